"""A run against time: one panel for each signal, with a line for each controller."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..control.controller.values import shown
from ..control.simulation.caveats import leaves_the_proof
from ..control.simulation.results import controller_names
from ..control.simulation.runs import Run
from ..control.simulation.signals import Signal
from ..numerics.rounding import Array
from ..verifier.display.controller import nouns
from ..verifier.display.timing import time_unit
from .labels import by_movement, gain_labels, time_label, titled
from .style import BAND, LIMIT, LINES, Plate, canvas, legend

_MOST = {"states": 8, "outputs": 3, "inputs": 3, "gains": 3, "parameters": 3, "disturbances": 2}
_MOST |= {"states of the controller": 2}
_HUGE = 1e150  # beyond this, Matplotlib's own arithmetic can overflow
_ROOM = 1.5  # how far a comparison may widen a panel, in spans of the certified controller's line
_COLUMNS = 1000  # of pixels, in each of which a long run keeps its least and its greatest value
_STYLES = {
    "dynamic": LINES[0] | {"zorder": 4},
    "fixed": LINES[1],
    "scheduled": LINES[2],
    "static": LINES[3],
    "set point": LINES[4] | {"linewidth": 0.9},
}


@dataclass(frozen=True, eq=False)
class _Panel:
    """`lines` are those of _STYLES, at the run's times. A `given` signal has its own times."""

    title: str
    lines: dict[str, Array] = field(default_factory=dict)
    given: tuple[Signal, int] | None = None
    limits: tuple[float, ...] = ()
    gain: int | None = None
    held: bool = False


def history(run: Run, column: bool) -> Plate:
    groups = {
        "states": list(_states(run)),
        "states of the controller": list(_controller_states(run)),
        "outputs": list(_outputs(run)),
        "inputs": list(_inputs(run)),
        "disturbances": list(_disturbances(run)),
        "parameters": list(_parameters(run)),
        "gains": list(_gains(run)),
    }
    panels = [panel for kind, group in groups.items() for panel in group[: _MOST[kind]]]
    across = 1 + (len(panels) > 6) if column else 1 + (len(panels) > 4) + (len(panels) > 12)
    down = math.ceil(len(panels) / across)
    figure = canvas(column, min(0.75 + down * (0.75 if column else 1.0), 7.2))
    entries: dict[str, Artist] = {}
    for k, panel in enumerate(panels):  # down each column in turn, so that time lines up
        axes = figure.add_subplot(down, across, k % down * across + k // down + 1)
        entries |= _draw(run, axes, panel)
        if k % down == down - 1:
            axes.set_xlabel(time_label(run.design.problem))
        elif k < len(panels) - 1:
            axes.tick_params(labelbottom=False)
    names = controller_names(run)
    order = [key for key in (*_STYLES, "limit", "gains allowed") if key in entries]
    legend(figure, [(entries[key], names.get(key, key)) for key in order], column)
    return Plate("trajectory", " ".join(_caption(run, groups)), figure)


def _caption(run: Run, groups: dict[str, list[_Panel]]) -> Iterator[str]:
    scenario = run.scenario
    if scenario.replay:
        yield "The run of the counterexample, replayed in floating point."
    elif run.design.adapts:
        yield f"The closed loop under the dynamic controller, with alpha = {shown(scenario.alpha)}."
    else:
        yield f"The closed loop under {nouns(run.design.verdict).box}."
    if sampling := scenario.sampling:
        unit = time_unit(run.design.problem)
        when = f"{sampling.delay:g}{unit} later" if sampling.delay else "at once"
        yield f"Samples are {sampling.period:g}{unit} apart, and act {when}."
    if any(run.comparisons.values()):
        yield "The other controllers are for comparison, and may run out of a panel."
    for kind, group in groups.items():
        if len(group) > _MOST[kind]:
            which = "{} that move most" if kind == "gains" else "first {}"
            yield f"Of {len(group)} {kind}, the {which.format(_MOST[kind])} are shown."
    if scenario.arbitrary_size:
        yield "The size of the first state is arbitrary, and the states and inputs scale with it."
    if leaves_the_proof(run):
        yield "This run leaves the conditions of the proof."
    if run.dynamic.peaks is None:
        yield "The states diverge, and are drawn as far as the numbers reach."


def _of_each(run: Run, signal: str, k: int) -> dict[str, Array]:
    found = ((name, response) for name, response in run.responses.items() if response)
    return {name: getattr(r, signal).reshape(len(run.time), -1)[:, k] for name, r in found}


def _setpoint(run: Run, index: int) -> tuple[Signal, int] | None:
    setpoint = run.scenario.setpoint
    if setpoint is None or index not in setpoint.signals:
        return None
    return setpoint.values, setpoint.signals.index(index)


def _states(run: Run) -> Iterator[_Panel]:
    problem = run.design.problem
    for k, name in enumerate(problem.states):
        if name not in problem.outputs or _setpoint(run, k):  # an output has its own panel
            yield _Panel(titled(problem, name), _of_each(run, "x", k), _setpoint(run, k))


def _controller_states(run: Run) -> Iterator[_Panel]:
    problem = run.design.problem
    for k, name in enumerate(problem.controller_states):
        lines = {"dynamic": run.dynamic.xc[:, k]}
        yield _Panel(titled(problem, name), lines, held=problem.dt is not None)


def _outputs(run: Run) -> Iterator[_Panel]:
    problem, wanted = run.design.problem, run.design.problem.requirements
    for k, name in enumerate(problem.outputs):
        limit = float(wanted.output_limit[k]) if wanted and wanted.output_limit else None
        limits = () if limit is None else (-limit, limit)
        given = _setpoint(run, problem.n + k)
        yield _Panel(titled(problem, name), _of_each(run, "z", k), given, limits)


def _inputs(run: Run) -> Iterator[_Panel]:
    problem, wanted = run.design.problem, run.design.problem.requirements
    for k, name in enumerate(problem.inputs):
        limits = [ends[k] for ends in run.scenario.saturation or ()]
        if wanted and wanted.input_limit:
            limits += [side * float(wanted.input_limit[k]) for side in (-1, 1)]
        lines, held = _of_each(run, "u", k), bool(run.scenario.sampling)
        yield _Panel(titled(problem, name), lines, limits=tuple(set(limits)), held=held)


def _disturbances(run: Run) -> Iterator[_Panel]:
    problem, signal = run.design.problem, run.scenario.disturbance
    titles = [titled(problem, name) for name in problem.disturbances]
    titles += [f"added to {titled(problem, name)}" for name in problem.inputs]
    for k, title in enumerate(titles):
        if signal and signal.values[:, k].any():
            yield _Panel(title, given=(signal, k))
    for k, name in enumerate(problem.references):
        if (references := run.scenario.references) and references.values[:, k].any():
            yield _Panel(titled(problem, name), given=(references, k))


def _parameters(run: Run) -> Iterator[_Panel]:
    problem, signal = run.design.problem, run.scenario.schedule
    moves = np.ptp(signal.values, axis=0) > 0
    for k in np.flatnonzero(moves if moves.any() else ~moves).tolist():
        yield _Panel(titled(problem, problem.parameters[k]), given=(signal, k))


def _gains(run: Run) -> Iterator[_Panel]:
    """Those that move most come first. A given gain that stands still is left out."""
    if not run.design.has_gain:
        return
    K, titles = run.dynamic.K.reshape(len(run.time), -1), gain_labels(run.design.problem)
    order = by_movement(K, run.design.box.width)
    for k in sorted(order[: _MOST["gains"]]) + order[_MOST["gains"] :]:
        if run.design.adapts or np.ptp(K[:, k]):
            yield _Panel(titles[k], _of_each(run, "K", k), gain=k, held=bool(run.scenario.sampling))


def _draw(run: Run, axes: Axes, panel: _Panel) -> dict[str, Artist]:
    drawn: dict[str, Artist] = {}
    shape = "steps-post" if panel.held else "default"
    main, others = list[Array](), list[Array]()
    for name, values in panel.lines.items():
        time, values = _thinned(run.time, values)
        drawn[name] = axes.plot(time, values, drawstyle=shape, **_STYLES[name])[0]
        (main if name == "dynamic" else others).append(values)
    if panel.given:
        signal, k = panel.given
        used = signal.time.searchsorted(run.time[-1])
        time, values = _thinned(signal.time[:used], signal.values[:used, k])
        time, values = (
            np.append(time, run.time[-1]),
            np.append(values, signal.at(run.time[-1:])[0, k]),
        )
        shape = "default" if signal.linear else "steps-post"
        line = axes.plot(
            time, values, drawstyle=shape, **_STYLES["set point" if main else "dynamic"]
        )
        drawn |= {"set point": line[0]} if main else {}
        main.append(values)
    if panel.gain is not None and run.design.box.width[panel.gain]:
        time = np.union1d(_thinned(run.time, panel.lines["dynamic"])[0], run.time[-1:])
        rho, box = run.scenario.schedule.at(time), run.design.box
        corners = (np.broadcast_to(D, (len(time), *D.shape)) for D in (box.lower, box.upper))
        walls = [run.design.gain(rho, D).reshape(len(time), -1)[:, panel.gain] for D in corners]
        drawn["gains allowed"] = axes.fill_between(time, walls[0], walls[1], **BAND)
        main += walls
    ends = _frame(main, others, np.array(panel.limits))
    for limit in panel.limits:
        if ends[0] < limit < ends[1]:
            drawn["limit"] = axes.axhline(limit, **LIMIT)
    axes.set(xlim=(-0.01 * run.time[-1], run.time[-1]), ylim=ends)
    axes.set_title(panel.title, loc="left", pad=2, y=1)
    axes.yaxis.get_offset_text().set(x=1, horizontalalignment="right")
    axes.locator_params(nbins=4)
    return drawn


def _frame(main: list[Array], others: list[Array], limits: Array) -> tuple[float, float]:
    """All of the main lines, as much of the others as leaves them readable, and near limits."""
    own, every = (np.concatenate(lines) for lines in (main, main + others))
    own, every = np.nan_to_num(own), every[np.isfinite(every)]
    span = np.ptp(own) or abs(own[0]) or 1
    low, high = own.min() - _ROOM * span, own.max() + _ROOM * span
    every = np.concatenate([own, every, limits[(low <= limits) & (limits <= high)]])
    low, high = max(every.min(), low), min(every.max(), high)
    pad = 0.08 * max(high - low, 1e-6 * abs(high)) if high > low else 0.1 * span
    return low - pad, high + pad


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """No more points than a picture can show, with every peak kept."""
    if len(time) > 10 * _COLUMNS:
        cuts = np.unique(time.searchsorted(np.linspace(0, time[-1], _COLUMNS, endpoint=False)))
        parts = list(zip(cuts, np.split(values, cuts[1:]), strict=True))
        rows = np.unique([[k, k + part.argmin(), k + part.argmax()] for k, part in parts])
        rows = np.append(rows, len(time) - 1)
        time, values = time[rows], values[rows]
    return time, np.where(np.abs(values) < _HUGE, values, np.nan)
