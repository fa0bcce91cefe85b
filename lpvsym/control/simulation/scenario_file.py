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
from ...numerics.places import contains, extent
from ...numerics.rounding import Array
from ...problem.source import known_keys, load_toml, place, quoted
from ...verifier.display.text import printable
from ..controller.design import FloatDesign
from ..controller.values import listed, named, positive, reals, shaped, shown
from .defaults import default_start, trim_states, typical_scenario
from .replay import replay_scenario, witnesses
from .scenario import Scenario, Setpoint
from .scenario_timing import checked_duration, read_sampling
from .signal_tables import GivenTable, is_linear, read_table, signals_of
from .signals import Signal

_TABLES = ("schedule", "setpoint", "disturbance")
_VALUES = ("alpha", "duration", "x0", "xc0", "K0", "saturation", "sample_time", "delay", "replay")
_WITH_REPLAY = ("replay", "duration", "x0", "xc0")
_OTHER_WORDS = {
    **dict.fromkeys(("reference", "references", "ref", "target", "command", "r"), "setpoint"),
    **dict.fromkeys(("w", "noise", "load"), "disturbance"),
    **dict.fromkeys(("input_limit", "limit", "limits", "umax", "u_max"), "saturation"),
    **dict.fromkeys(("dt", "ts", "period"), "sample_time"),
    **dict.fromkeys(("parameters", "rho"), "schedule"),
    **dict.fromkeys(("initial_states", "initial_state"), "x0"),
    **dict.fromkeys(("t_end", "tf", "stop_time"), "duration"),
}


def read_scenario(design: FloatDesign, path: Path) -> tuple[Scenario, list[Path]]:
    """The scenario, with defaults for what it leaves out, and the files that were read."""
    document = load_toml(path)
    with place(path):
        scenario, logs = scenario_of(design, document, path.parent)
    return scenario, [path, *logs]


def scenario_of(
    design: FloatDesign, document: Mapping[str, Any], folder: Path
) -> tuple[Scenario, list[Path]]:
    """The scenario with these keys, and the logs that it names."""
    for key in document:
        if meant := _OTHER_WORDS.get(str(key).casefold()):
            raise InputError(f"unknown key {quoted(key)}; did you mean {quoted(meant)}?")
    given = known_keys(document, (*_VALUES, *_TABLES, "interpolation"))
    if "replay" in given:
        return _with_start(design, given, _replay(design, given)), []
    problem, typical = design.problem, typical_scenario(design)
    tables = _tables(design, given, folder)
    schedule = _schedule(design, tables.get("schedule"))
    rho = schedule.values[0]
    for key in (key for key in ("alpha", "K0") if key in given and not design.adapts):
        raise InputError(f"{key}: {design.unused('it is')}")
    with place("duration"):
        end = max((table.end for table in tables.values()), default=0) or typical.duration
        duration = positive(given.get("duration", end))
    sampling = read_sampling(problem, given)
    is_driven = "setpoint" in tables or "disturbance" in tables
    x0, xc0 = default_start(design, rho)
    if is_driven or "x0" in given:
        x0, xc0 = trim_states(design, rho)[: problem.n], None
    has_size = is_driven or (problem.requirements and problem.requirements.has_initial_states)
    scenario = Scenario(
        design.checked_alpha(given["alpha"]) if "alpha" in given else typical.alpha,
        checked_duration(problem, sampling, duration),
        x0,
        schedule,
        K0=design.checked_gain(given["K0"], rho) if "K0" in given else None,
        saturation=_saturation(design, given["saturation"]) if "saturation" in given else None,
        sampling=sampling,
        arbitrary_size=not has_size and "x0" not in given,
        xc0=xc0,
    )
    scenario = _with_start(design, given, _with_signals(design, tables, scenario))

    notes = [note for table in tables.values() for note in table.notes]
    used = {"alpha": shown(scenario.alpha)} if design.adapts else {}
    used |= {"duration": shown(scenario.duration), "x0": listed(scenario.x0)}
    if chosen := [f"{key} = {value}" for key, value in used.items() if key not in given]:
        notes.append(f"in place of what the scenario leaves out: {', '.join(chosen)}")
    logs = [table.log for table in tables.values() if table.log]
    return replace(scenario, notes=tuple(dict.fromkeys(notes))), logs


def _replay(design: FloatDesign, given: dict[str, Any]) -> Scenario:
    for key in (key for key in given if key not in _WITH_REPLAY):
        raise InputError(f"{key}: a replay takes this from its witness; leave out one of the two")
    found = witnesses(design.verdict)
    if not (isinstance(claim := given["replay"], str) and claim in found):
        others = f"it has one against {', '.join(found)}" if found else "it has none"
        raise InputError(
            f"replay: the certificate has no run against {quoted(str(claim))}; {others}"
        )
    scenario = replay_scenario(design, found[claim])
    if "duration" not in given:
        return scenario
    with place("duration"):
        duration = checked_duration(design.problem, scenario.sampling, positive(given["duration"]))
        return replay_scenario(design, found[claim], duration)


def _with_start(design: FloatDesign, given: dict[str, Any], scenario: Scenario) -> Scenario:
    counts = {"x0": design.problem.n, "xc0": len(design.problem.controller_states)}
    start = {"x0": scenario.x0, "xc0": scenario.xc0}
    for key in (key for key in counts if key in given):
        with place(key):
            if not counts[key]:
                raise InputError("the controller has no state")
            start[key] = shaped(given[key], 1, counts[key]).ravel()
    return replace(scenario, x0=np.asarray(start["x0"]), xc0=start["xc0"])


def _with_signals(
    design: FloatDesign, tables: dict[str, GivenTable], scenario: Scenario
) -> Scenario:
    names = signals_of(design)
    found = {
        key: tables[key].signal(np.zeros(len(names[key].keys)))
        for key in tables.keys() - {"schedule"}
    }
    scenario = replace(scenario, disturbance=found.get("disturbance"))
    if "setpoint" not in found or not design.feeds_back_state:
        return replace(scenario, references=found.get("setpoint"))
    signals, full = tuple(tables["setpoint"].columns), found["setpoint"]
    return replace(
        scenario, setpoint=Setpoint(signals, replace(full, values=full.values[:, signals]))
    )


def _tables(design: FloatDesign, given: dict[str, Any], folder: Path) -> dict[str, GivenTable]:
    tables, linear = {}, is_linear(given)
    for key, signals in signals_of(design).items():
        if key not in given:
            continue
        with place(key):
            if key == "setpoint" and not signals.keys:
                raise InputError(
                    "this controller takes none. Write it as equations that use `references`, so "
                    "that its feedforward is part of what is proved"
                )
            inside = given[key] if isinstance(given[key], Mapping) else ()
            for stray in (word for word in _VALUES if word in inside and word not in signals.keys):
                raise InputError(f"{stray} belongs above the [{key}] line")
            tables[key] = read_table(given[key], signals, folder, linear)
            if key != "schedule" and not tables[key].columns:
                raise InputError(f"needs a list for one of {', '.join(signals.keys)}")
    return tables


def _schedule(design: FloatDesign, table: GivenTable | None) -> Signal:
    """The parameters, if their rows are in the polytope. By convexity, all between them is too."""
    (least, greatest), names = extent(design.polytope), signals_of(design)["schedule"].keys
    if table is None:
        if (design.measured & (least < greatest)).any():
            keys = ", ".join(["time", *compress(names, design.measured)])
            raise InputError(f'needs a [schedule] with the lists {keys}, or schedule = "log.csv"')
        return Signal.constant(design.centre)
    signal = table.signal(design.centre)
    doubtful = ((signal.values < least) | (signal.values > greatest)).any(axis=1)
    for row in np.flatnonzero(doubtful | bool(design.problem.vertices)):
        if not contains(design.polytope, rho := signal.values[row]):
            with place(table.log or "schedule"):
                raise _outside(design, signal.time[row], rho)
    np.clip(signal.values, least, greatest, out=signal.values)
    return signal


def _outside(design: FloatDesign, time: float, rho: Array) -> InputError:
    (least, greatest), names = extent(design.polytope), design.problem.parameters
    found = f"at t = {shown(time)}, {named(names, rho)} is outside the polytope"
    k = int(np.argmax(np.maximum(least - rho, rho - greatest)))
    if least[k] <= rho[k] <= greatest[k]:
        return InputError(f"{found}, which is the hull of the problem's vertices")
    ends = f"[{shown(least[k])}, {shown(greatest[k])}]"
    return InputError(f"{found}, where {names[k]} is in {ends}")


def _saturation(design: FloatDesign, given: object) -> tuple[Array, Array]:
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


def as_toml(design: FloatDesign, scenario: Scenario) -> str:
    """The file of a default scenario, with comments for whoever edits it."""
    problem, names = design.problem, {key: x.keys for key, x in signals_of(design).items()}
    lines = [
        f"# A scenario for {printable(problem.name)}. Edit it, and name it after the certificate:",
        "#   lpvsym simulate CERTIFICATE scenario.toml -o FOLDER",
        f"duration = {shown(scenario.duration)}",
        f"x0 = {listed(scenario.x0)}  # {printable(', '.join(problem.states))}"
        + "; its size is arbitrary" * scenario.arbitrary_size,
    ]
    if scenario.xc0 is not None and problem.controller_states:
        lines.append(
            f"xc0 = {listed(scenario.xc0)}  # {printable(', '.join(problem.controller_states))}"
        )
    if scenario.replay:
        about = "rho, the gain and the timing are those of the witness against this claim"
        return "\n".join([*lines, f'replay = "{scenario.replay}"  # {about}', ""])
    if design.adapts:
        rho = scenario.schedule.values[0]
        lines.insert(2, f"alpha = {shown(scenario.alpha)}  # the learning rate")
        lines.append(f"# K0 = [{', '.join(map(listed, design.gain(rho, design.start(rho))))}]")
    if (problem.sample_time or problem.delay) and not scenario.sampling:
        lines.append("sample_time = 0  # continuous time; without this line, the problem's own")
    if scenario.saturation:
        lines.append(f"saturation = {listed(scenario.saturation[1])}  # the problem's input_limit")
    signals = scenario.schedule, scenario.references, scenario.disturbance
    for key, signal in zip(_TABLES, signals, strict=True):
        if signal and names[key]:
            kind = "linear" if signal.linear else "steps"
            lines += ["", f"[{key}]", f'interpolation = "{kind}"  # "steps" or "linear"']
            lines.append(f"time = {listed(signal.time)}")
            columns = zip(names[key], signal.values.T, strict=True)
            lines += [f"{_toml_key(name)} = {listed(values)}" for name, values in columns]
    if names["setpoint"] and not scenario.references:
        example = f"# {_toml_key(names['setpoint'][0])} = [0, 1]"
        lines += ["", "# [setpoint]", "# time = [0, 1]", example]
    return "\n".join(lines) + "\n"


def _toml_key(name: str) -> str:
    if re.fullmatch("[A-Za-z0-9_]+", name):
        return name
    return json.dumps(name, ensure_ascii=False).replace("\x7f", r"\u007f")
