"""Scenario files, and the same keys from Python (docs/simulate.md)."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array
from ...problem.source import known_keys, load_toml, place, quoted
from ...verifier.display.text import printable
from ..controller.design import NOTHING_ADAPTS, Design
from ..controller.values import listed, named, positive, real, reals, shaped, shown
from .defaults import default_scenario, default_state
from .scenario import Sampling, Scenario, Setpoint
from .signal_tables import Table, is_linear, read_table, signals_of
from .signals import Signal

_TABLES = ("schedule", "setpoint", "disturbance")
_VALUES = ("alpha", "duration", "x0", "K0", "saturation", "sample_time", "delay")
_OTHER_WORDS = {
    **dict.fromkeys(("reference", "ref", "target", "command", "r"), "setpoint"),
    **dict.fromkeys(("w", "noise", "load"), "disturbance"),
    **dict.fromkeys(("input_limit", "limit", "limits", "umax", "u_max"), "saturation"),
    **dict.fromkeys(("dt", "ts", "period"), "sample_time"),
    **dict.fromkeys(("parameters", "rho"), "schedule"),
    **dict.fromkeys(("initial_states", "initial_state"), "x0"),
    **dict.fromkeys(("t_end", "tf", "stop_time"), "duration"),
}
_MOST_SAMPLES = 10_000_000


def read_scenario(design: Design, path: Path) -> tuple[Scenario, list[Path]]:
    """The scenario, with defaults for what it leaves out, and the files that were read."""
    document = load_toml(path)
    with place(path):
        scenario, logs = scenario_of(design, document, path.parent)
    return scenario, [path, *logs]


def scenario_of(
    design: Design, document: Mapping[str, Any], folder: Path
) -> tuple[Scenario, list[Path]]:
    """The scenario with these keys, and the logs that it names."""
    for key in document:
        if meant := _OTHER_WORDS.get(str(key).casefold()):
            raise InputError(f"unknown key {quoted(key)}; did you mean {quoted(meant)}?")
    given = known_keys(document, (*_VALUES, *_TABLES, "interpolation"))
    problem, default = design.problem, default_scenario(design)
    tables = _tables(design, given, folder)
    notes = [note for table in tables.values() for note in table.notes]
    schedule = _schedule(design, tables.get("schedule"))
    setpoint = disturbance = None
    if table := tables.get("setpoint"):
        signals = tuple(table.columns)
        full = table.signal(np.zeros(problem.n + len(problem.outputs)))
        setpoint = Setpoint(signals, replace(full, values=full.values[:, signals]))
    if table := tables.get("disturbance"):
        disturbance = table.signal(np.zeros(len(problem.disturbances) + problem.m))

    for key in (key for key in ("alpha", "K0") if key in given and not design.adapts):
        raise InputError(f"{key}: {NOTHING_ADAPTS.format('it is')}")
    alpha = design.checked_alpha(given["alpha"]) if "alpha" in given else default.alpha
    with place("duration"):
        end = max((table.end for table in tables.values()), default=0) or default.duration
        duration = positive(given.get("duration", end))
    driven = bool(setpoint or disturbance)
    with place("x0"):
        start = np.zeros(problem.n) if driven else default_state(design)
        x0 = shaped(given.get("x0", start), 1, problem.n).ravel()
    used = {"alpha": shown(alpha), "duration": shown(duration), "x0": listed(x0)}
    if not design.adapts:
        del used["alpha"]
    if chosen := [f"{key} = {value}" for key, value in used.items() if key not in given]:
        notes.append(f"in place of what the scenario leaves out: {', '.join(chosen)}")
    scenario = Scenario(
        alpha,
        duration,
        x0,
        schedule,
        design.checked_gain(given["K0"], schedule.values[0]) if "K0" in given else None,
        setpoint,
        disturbance,
        _saturation(design, given["saturation"]) if "saturation" in given else None,
        _sampling(design, given, duration),
        not (driven or (problem.requirements and problem.requirements.initial_states))
        and "x0" not in given,
        tuple(dict.fromkeys(notes)),
    )
    return scenario, [table.log for table in tables.values() if table.log]


def _tables(design: Design, given: dict[str, Any], folder: Path) -> dict[str, Table]:
    tables, linear = {}, is_linear(given)
    for key, signals in signals_of(design).items():
        if key not in given:
            continue
        with place(key):
            inside = given[key] if isinstance(given[key], Mapping) else ()
            for stray in (word for word in _VALUES if word in inside and word not in signals.keys):
                raise InputError(f"{stray} belongs above the [{key}] line")
            tables[key] = read_table(given[key], signals, folder, linear)
            if key != "schedule" and not tables[key].columns:
                raise InputError(f"needs a list for one of {', '.join(signals.keys)}")
    return tables


def _schedule(design: Design, table: Table | None) -> Signal:
    """The parameters, if their rows are in the polytope. By convexity, all between them is too."""
    polytope, names = design.plant.polytope, signals_of(design)["schedule"].keys
    if table is None:
        if (design.measured & (polytope.least < polytope.greatest)).any():
            keys = ", ".join(["time", *compress(names, design.measured)])
            raise InputError(f'needs a [schedule] with the lists {keys}, or schedule = "log.csv"')
        return Signal.constant(polytope.centre)
    signal = table.signal(polytope.centre)
    doubtful = ((signal.values < polytope.least) | (signal.values > polytope.greatest)).any(axis=1)
    for row in np.flatnonzero(doubtful | (not polytope.is_box)):
        if not polytope.holds(rho := signal.values[row]):
            with place(table.log or "schedule"):
                raise _outside(design, signal.time[row], rho)
    np.clip(signal.values, polytope.least, polytope.greatest, out=signal.values)
    return signal


def _outside(design: Design, time: float, rho: Array) -> InputError:
    polytope, names = design.plant.polytope, design.problem.parameters
    found = f"at t = {shown(time)}, {named(names, rho)} is outside the polytope"
    k = int(np.argmax(np.maximum(polytope.least - rho, rho - polytope.greatest)))
    if polytope.least[k] <= rho[k] <= polytope.greatest[k]:
        return InputError(f"{found}, which is the hull of the problem's vertices")
    ends = f"[{shown(polytope.least[k])}, {shown(polytope.greatest[k])}]"
    return InputError(f"{found}, where {names[k]} is in {ends}")


def _saturation(design: Design, given: object) -> tuple[Array, Array]:
    """One limit for all inputs or one for each, either way; or a table of lower and upper."""

    def limits(values: object) -> Array:
        numbers = reals(values)
        if len(numbers) not in (1, design.problem.m):
            raise InputError(
                f"has {len(numbers)} numbers for {design.problem.m} input(s); for limits that "
                "differ either way, write saturation = {lower = ..., upper = ...}"
            )
        return np.broadcast_to(numbers, design.problem.m)

    with place("saturation"):
        if not isinstance(given, Mapping):
            upper = limits(given)
            positive(float(upper.min()))
            return -upper, upper
        table = known_keys(given, ("lower", "upper"))
        if len(table) < 2:
            raise InputError("needs both lower and upper")
        lower, upper = limits(table["lower"]), limits(table["upper"])
        for k in np.flatnonzero(lower >= upper)[:1]:
            raise InputError(
                f"lower must be below upper, and is not for {design.problem.inputs[k]}"
            )
        return lower, upper


def _sampling(design: Design, given: dict[str, Any], duration: float) -> Sampling | None:
    """The problem's own, unless the scenario has one. sample_time = 0 drops the delay too."""
    values = {key: float(getattr(design.problem, key) or 0) for key in ("sample_time", "delay")}
    for key in (key for key in values if key in given):
        with place(key):
            values[key] = real(given[key])
            if values[key] < 0:
                raise InputError(f"must not be negative, and is {shown(values[key])}")
    if "sample_time" in given and not values["sample_time"] and "delay" not in given:
        return None
    sampling = Sampling.of(values["sample_time"], values["delay"])
    if sampling and duration > _MOST_SAMPLES * sampling.period:
        raise InputError(
            f"a sample time of {sampling.period:g} gives more than {_MOST_SAMPLES:,} samples in "
            f"{shown(duration)}; shorten the duration, or set sample_time = 0 for continuous time"
        )
    return sampling


def as_toml(design: Design, scenario: Scenario) -> str:
    """The file of a default scenario, with comments for whoever edits it."""
    problem, names = design.problem, {key: x.keys for key, x in signals_of(design).items()}
    lines = [
        f"# A scenario for {printable(problem.name)}. Edit it, and name it after the certificate:",
        "#   lpvsym simulate CERTIFICATE scenario.toml -o FOLDER",
        f"duration = {shown(scenario.duration)}",
        f"x0 = {listed(scenario.x0)}  # {printable(', '.join(problem.states))}"
        + "; its size is arbitrary" * scenario.arbitrary_size,
    ]
    if design.adapts:
        rho = scenario.schedule.values[0]
        lines.insert(2, f"alpha = {shown(scenario.alpha)}  # the learning rate")
        lines.append(f"# K0 = [{', '.join(map(listed, design.gain(rho, design.start(rho))))}]")
    if (problem.sample_time or problem.delay) and not scenario.sampling:
        lines.append("sample_time = 0  # continuous time; without this line, the problem's own")
    if scenario.saturation:
        lines.append(f"saturation = {listed(scenario.saturation[1])}  # the problem's input_limit")
    for key, signal in (("schedule", scenario.schedule), ("disturbance", scenario.disturbance)):
        if signal and names[key]:
            kind = "linear" if signal.linear else "steps"
            lines += ["", f"[{key}]", f'interpolation = "{kind}"  # "steps" or "linear"']
            lines.append(f"time = {listed(signal.time)}")
            columns = zip(names[key], signal.values.T, strict=True)
            lines += [f"{_toml_key(name)} = {listed(values)}" for name, values in columns]
    lines += [
        "",
        "# [setpoint]",
        "# time = [0, 1]",
        f"# {_toml_key(names['setpoint'][0])} = [0, 1]",
    ]
    return "\n".join(lines) + "\n"


def _toml_key(name: str) -> str:
    if re.fullmatch("[A-Za-z0-9_]+", name):
        return name
    return json.dumps(name, ensure_ascii=False).replace("\x7f", r"\u007f")
