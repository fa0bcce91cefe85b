"""Scenario files (docs/simulate.md)."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...problem.source import known_keys, load_toml, place, quoted, unknown
from ..controller.design import Design
from ..controller.values import listed, named, positive, reals, shaped, shown
from .logs import read_log
from .scenario import Scenario, default_scenario, schedule_keys
from .trajectory import Schedule

_KEYS = ("alpha", "duration", "x0", "K0", "schedule", "interpolation")
_INTERPOLATIONS = {"steps": False, "step": False, "linear": True}


def read_scenario(design: Design, path: Path) -> tuple[Scenario, list[Path]]:
    """The scenario, with defaults for what it leaves out, and the files that were read."""
    document = load_toml(path)
    with place(path):
        table = known_keys(document, _KEYS)
        default, given = default_scenario(design), table.get("schedule")
        linear = _is_linear(table)
        sources, notes = [path], list[str]()
        if isinstance(given, str):
            sources.append(_beside(path, given))
            with place(sources[-1]):
                log = read_log(sources[-1], schedule_keys(design))
                values = np.reshape(list(log.columns.values()), (-1, len(log.time))).T
                schedule = _checked(design, Schedule(log.time, values, linear))
                notes += log.notes
        elif given is not None:
            with place("schedule"):
                schedule = _checked(design, _typed(design, given, linear))
        elif design.problem.p and len(design.plant.polytope.corners) > 1:
            keys = ", ".join(["time", *schedule_keys(design)])
            raise InputError(f'needs a [schedule] with the lists {keys}, or schedule = "log.csv"')
        else:
            schedule = default.schedule

        end = schedule.time[-1] or default.duration
        if len(schedule.time) > 1 and not (schedule.linear or isinstance(given, str)):
            end += schedule.time[-1] - schedule.time[-2]  # or the last step would never be taken
        alpha = design.checked_alpha(table.get("alpha", default.alpha))
        with place("duration"):
            duration = positive(table.get("duration", end))
        with place("x0"):
            x0 = shaped(table.get("x0", default.x0), 1, design.problem.n).ravel()
        K0 = design.checked_gain(table["K0"]) if "K0" in table else None
    used = {"alpha": shown(alpha), "duration": shown(duration), "x0": listed(x0)}
    if chosen := [f"{key} = {value}" for key, value in used.items() if key not in table]:
        notes.append(f"in place of what the scenario leaves out: {', '.join(chosen)}")
    return Scenario(alpha, duration, x0, schedule, K0, tuple(notes)), sources


def _beside(path: Path, name: str) -> Path:
    """A log's path is relative to the scenario, and may have been typed on Windows."""
    return path.parent / name.replace("\\", "/")


def _is_linear(table: dict[str, Any]) -> bool:
    word = str(table.get("interpolation", "steps"))
    if word.strip().casefold() not in _INTERPOLATIONS:
        raise unknown("interpolation", word, ["steps", "linear"])
    return _INTERPOLATIONS[word.strip().casefold()]


def _typed(design: Design, given: object, linear: bool) -> Schedule:
    keys = schedule_keys(design)
    if not isinstance(given, dict):
        raise InputError("must be a table of lists, or the name of a CSV file")
    # Parameters may differ in case alone, so their exact names are taken first.
    table = {key: value for key, value in given.items() if key in keys}
    rest = {key: value for key, value in given.items() if key not in keys}
    if strays := [key for key in rest if key in _KEYS[:4]]:
        raise InputError(f"{strays[0]} belongs above the [schedule] line")
    table |= known_keys(rest, ["time", "interpolation", *(k for k in keys if k not in table)])
    with place("time"):
        time = reals(table.get("time", 0))
        if not len(time) or time[0] != 0:
            raise InputError("must start at 0")
        for k in np.flatnonzero(np.diff(time) <= 0)[:1]:
            raise InputError(f"must rise, and {shown(time[k + 1])} follows {shown(time[k])}")
    values = np.empty((len(time), len(keys)))
    for k, key in enumerate(keys):
        if key not in table:
            raise InputError(f"the parameter {quoted(key)} has no list")
        with place(key):
            column = reals(table[key])
            if isinstance(table[key], list) and len(column) != len(time):
                raise InputError(f"has {len(column)} values for {len(time)} times")
        values[:, k] = column
    return Schedule(time, values, _is_linear(table) if "interpolation" in table else linear)


def _checked(design: Design, schedule: Schedule) -> Schedule:
    """The schedule, if its rows are in the polytope. By convexity, all between them is too."""
    polytope, names = design.plant.polytope, design.problem.parameters
    for t, rho in zip(schedule.time, schedule.values, strict=True):
        if not polytope.holds(rho):
            found = f"at t = {shown(t)}, {named(names, rho)} is outside the polytope"
            k = int(np.argmax(np.maximum(polytope.least - rho, rho - polytope.greatest)))
            if polytope.least[k] <= rho[k] <= polytope.greatest[k]:
                raise InputError(f"{found}, which is the hull of the problem's vertices")
            ends = f"[{shown(polytope.least[k])}, {shown(polytope.greatest[k])}]"
            raise InputError(f"{found}, where {names[k]} is in {ends}")
    values = np.clip(schedule.values, polytope.least, polytope.greatest)
    return Schedule(schedule.time, values, schedule.linear)
