"""A run as a CSV table, as JSON and as a summary to read."""

import csv
import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...numerics.rounding import Array
from ...verifier.display.text import printable
from ..controller.values import distinct, gain_names, shown
from .caveats import missing_guarantees, warnings
from .motion.trajectory import Trajectory
from .notes import notes
from .runs import Run
from .signal_tables import signals_of

_PART = 4096  # rows of the table that are turned to text at a time
_CONTROLLERS = {
    "dynamic": "dynamic (certified box)",
    "fixed": "fixed LQR gain at the centre",
    "scheduled": "scheduled LQR gain",
    "static": "the schedule alone",
}


def controller_names(run: Run) -> dict[str, str]:
    design, name = run.design, "the given controller"
    if design.adapts:
        name = "the gain of the witness" if run.scenario.offsets else _CONTROLLERS["dynamic"]
    elif design.has_gain:
        name = "the given gain" if design.problem.own_gain else "the certified schedule"
        name += ", with its observer" * design.problem.has_observer
    return _CONTROLLERS | {"dynamic": name}


def as_csv(run: Run) -> Iterator[bytes]:
    """The certified controller's run, as far as its numbers are finite, in parts."""
    problem, scenario, response = run.design.problem, run.scenario, run.dynamic
    names = ["time", *problem.parameters, *problem.states, *problem.inputs]
    names += [*gain_names(problem) * run.design.has_gain, *problem.outputs]
    signals = []
    if scenario.setpoint:
        names += [signals_of(run.design)["setpoint"].headings[k] for k in scenario.setpoint.signals]
        signals.append(scenario.setpoint.values)
    if scenario.references:
        names += problem.references
        signals.append(scenario.references)
    if scenario.disturbance:
        names += signals_of(run.design)["disturbance"].headings
        signals.append(scenario.disturbance)
    names += problem.controller_states
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(distinct(map(_inert, names)))
    yield header.getvalue().encode()
    for first in range(0, len(run.time), _PART):
        rows = slice(first, first + _PART)
        time = run.time[rows]
        columns = [time, scenario.schedule.at(time), response.x[rows], response.u[rows]]
        columns += [response.K[rows].reshape(len(time), -1), response.z[rows]]
        columns += [*(signal.at(time) for signal in signals), response.xc[rows]]
        table = np.column_stack(columns)
        finite = table[np.isfinite(table).all(axis=1).cumprod() > 0]
        yield "".join(",".join(map(repr, row)) + "\n" for row in finite.tolist()).encode()
        if len(finite) < len(table):
            return


def _inert(name: str) -> str:
    """A name that no spreadsheet takes for a formula, even one that splits at semicolons."""
    parts = printable(name).split(";")
    return ";".join(f"'{x}" if x.lstrip(' "').startswith(tuple("=+-@")) else x for x in parts)


def as_json(run: Run) -> dict[str, Any]:
    """Floats throughout, and None for what overflowed or does not exist."""
    responses, sampling = run.responses.items(), run.scenario.sampling
    return {
        "cost": {name: response and response.cost for name, response in responses},
        "peak_input": {name: response and _listed(response.peaks) for name, response in responses},
        "peak_output": {name: found and _listed(found.output_peaks) for name, found in responses},
        "x": _listed(run.dynamic.x[-1]),
        "xc": _listed(run.dynamic.xc[-1]),
        "K": run.dynamic.K[-1].tolist() if run.design.has_gain else None,
        "alpha": run.scenario.alpha or None,
        "duration": run.scenario.duration,
        "sample_time": sampling and sampling.period,
        "delay": sampling and sampling.delay,
        "replay": run.scenario.replay,
        "missing_guarantees": missing_guarantees(run),
        "notes": notes(run),
        "certificate_sha256": run.design.verdict.certificate_sha256,
    }


def _listed(values: Array | None) -> list[float] | None:
    return None if values is None or not np.isfinite(values).all() else list(values.tolist())


def as_text(run: Run) -> str:
    problem, scenario = run.design.problem, run.scenario
    peaks = [f"peak |{printable(name)}|" for name in problem.inputs + problem.outputs]
    rows = [["controller", *["cost", ""] * run.design.plant.has_weights, *peaks]]
    for name, response in run.responses.items():
        rows.append([controller_names(run)[name], *_cells(response, run.dynamic)])
    widths = [max(len(row[k]) for row in rows if k < len(row)) for k in range(len(rows[0]))]
    table = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    K = "; ".join(map(_numbers, run.dynamic.K[-1]))
    title = f"{problem.name}: t = 0 to {shown(scenario.duration)}"
    title += f", alpha = {shown(scenario.alpha)}" * bool(scenario.alpha)
    if sampling := scenario.sampling:
        shortest = f"{sampling.shortest:g} to " * (sampling.shortest < sampling.period)
        title += f", sample time {shortest}{sampling.period:g}, delay {sampling.delay:g}"
    lines = [
        title,
        "",
        *table,
        "",
        f"last x  {_last(run.dynamic.x)}",
        *[f"last xc {_last(run.dynamic.xc)}"] * bool(problem.controller_states),
        *[f"last K  [{K}]"] * run.design.has_gain,
        *(f"warning: {sentence}" for sentence in warnings(run)),
        *(f"note: {note}" for note in notes(run)),
    ]
    return "\n".join(map(printable, lines))


def _last(rows: Array) -> str:
    return "not reached" if _listed(rows[-1]) is None else f"[{_numbers(rows[-1])}]"


def _cells(response: Trajectory | None, dynamic: Trajectory) -> list[str]:
    if response is None:
        return ["no such gain"]
    if response.peaks is None or response.output_peaks is None:
        return ["does not finish"]
    peaks = [f"{peak:.5g}" for peak in (*response.peaks, *response.output_peaks)]
    if response.cost is None:
        return peaks
    change = ""
    if response is not dynamic and dynamic.cost and math.isfinite(response.cost / dynamic.cost):
        percent = round(100 * (response.cost / dynamic.cost - 1), 2) + 0.0
        change = f"({percent:+.2f}%)" if abs(percent) < 1e5 else f"({percent:+.3g}%)"
    return [f"{response.cost:.6g}", change, *peaks]


def _numbers(values: Array) -> str:
    return ", ".join(f"{value:.6g}" for value in values)
