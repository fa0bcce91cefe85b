"""x, u, K and rho against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..control.controller.design import Design
from ..control.controller.values import gain_names, shown
from ..control.simulation.runs import Run
from ..numerics.rounding import Array
from .style import LINES, SHADE, Plate, canvas, label

_UNEVEN = 30  # signals that differ more than this in size cannot share a scale
_HUGE = 1e150  # beyond this, Matplotlib's own arithmetic can overflow
_NAMED_GAINS = 4


def history(run: Run, column: bool) -> Plate:
    problem, box, response = run.design.problem, run.design.box, run.dynamic
    names, K = gain_names(problem), response.K.reshape(len(run.time), -1)
    separate = len(names) <= 2
    count = 2 + (len(names) if separate else 1) + bool(problem.p)
    figure = canvas(column, 0.5 + count * (0.95 if column else 1.0))
    panels = list(figure.subplots(count, sharex=True))
    caption = (
        f"The closed loop under the dynamic controller, with alpha = {shown(run.scenario.alpha)}."
    )

    _signals(panels[0], run.time, response.x, problem.states, "x", column)
    _signals(panels[1], run.time, response.u, problem.inputs, "u", column)
    if separate:
        for k, axes in enumerate(panels[2 : 2 + len(names)]):
            axes.axhspan(box.lower.flat[k], box.upper.flat[k], color=SHADE, linewidth=0)
            axes.plot(run.time, K[:, k], **LINES[0])
            if run.comparisons["scheduled"]:
                axes.plot(
                    run.time, run.comparisons["scheduled"].K.reshape(K.shape)[:, k], **LINES[2]
                )
            axes.set_ylabel(names[k])
        _key(panels[2], ["K", "K*"][: 1 + bool(run.comparisons["scheduled"])], column)
        caption += " The band is the box"
        caption += (
            ", and the dotted line is the LQR gain K* of the moment."
            if run.comparisons["scheduled"]
            else "."
        )
    else:
        shares = (K - box.lower.ravel()) / box.width
        moving = sorted(np.argsort(-np.ptp(shares, axis=0).round(6), kind="stable")[:_NAMED_GAINS])
        panels[2].axhspan(0, 1, color="0.93", linewidth=0)
        _lines(panels[2], run.time, shares, names, moving, column)
        panels[2].set_yticks([0, 1], ["lower", "upper"])
        panels[2].set_ylabel("K in its box")
        caption += " Each gain is drawn between its own walls of the box."
        if len(moving) < len(names):
            caption += (
                f" The {len(moving)} that move most are named, and the rest are thin and grey."
            )
    if problem.p:
        # Each time twice, so that a step is drawn upright.
        time = np.repeat(run.time, 2)[1:]
        just_before = np.where(np.arange(len(time)) % 2, np.nextafter(time, 0), time)
        rho = run.scenario.schedule.at(just_before)
        _parameters(panels[-1], time, rho, run.design, column)
    if response.cost is None:
        caption += " The states diverge, and are drawn as far as the numbers reach."
    panels[-1].set(xlabel="time", xlim=(0, run.time[-1]))
    figure.align_ylabels(panels)
    return Plate("trajectory", caption, figure)


def _parameters(axes: Axes, time: Array, rho: Array, design: Design, column: bool) -> None:
    """One parameter as it is, or several, each between the ends of its own range."""
    names, polytope = design.problem.parameters, design.plant.polytope
    if len(names) == 1:
        _signals(axes, time, rho, names, "ρ", column)
        return
    ranges = zip(names, polytope.least, polytope.greatest, strict=True)
    labels = [f"{label(name, 14)} [{low:.3g}, {high:.3g}]" for name, low, high in ranges]
    width = polytope.greatest - polytope.least
    shares = (rho - polytope.least) / np.where(width > 0, width, 1)
    _lines(axes, time, shares, labels, range(min(len(names), len(LINES))), column)
    axes.set_yticks([0, 1], ["least", "greatest"])
    axes.set(ylabel="ρ in its range", ylim=(-0.1, 1.1))


def _signals(
    axes: Axes, time: Array, values: Array, names: Sequence[str], symbol: str, column: bool
) -> None:
    values = np.where(np.abs(values) < _HUGE, values, np.nan)
    peaks = np.abs(np.nan_to_num(values)).max(axis=0)
    labels = [label(name, 14) for name in names]
    if peaks.max() > _UNEVEN * peaks[peaks > 0].min(initial=np.inf):
        values, symbol = values / np.where(peaks > 0, peaks, 1), f"{symbol} / peak"
        labels = [f"{name} ({peak:.3g})" for name, peak in zip(labels, peaks, strict=True)]
    _lines(axes, time, values, labels, range(min(len(names), len(LINES))), column)
    axes.set_ylabel(labels[0] if len(names) == 1 else symbol)


def _lines(
    axes: Axes, time: Array, values: Array, names: Sequence[str], named: Sequence[int], column: bool
) -> None:
    """The `named` columns with a line style and a key, over the others in grey."""
    for k, style in zip(named, LINES, strict=False):
        axes.plot(time, values[:, k], zorder=3, **style)
    if len(names) > 1:
        _key(axes, [names[k] for k in named], column)
    if len(named) < len(names):
        axes.plot(time, np.delete(values, named, axis=1), color="0.65", linewidth=0.5)


def _key(axes: Axes, labels: Sequence[str], column: bool) -> None:
    """A legend above the axes, for the lines drawn so far."""
    across = int((2.8 if column else 5.5) / (0.4 + 0.058 * max(map(len, labels))))
    axes.legend(
        axes.get_lines(),
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=max(across, 1),
        borderaxespad=0,
        labelspacing=0.2,
        handletextpad=0.4,
        columnspacing=0.9,
    )
