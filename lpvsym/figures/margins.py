"""A map of the frozen loops' disk margin over the envelope, for each signal that is cut."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..numerics.rounding import Array
from .frozen import FINE, allowed
from .labels import titled
from .scene import Scene
from .style import LIMIT, LINES, PROVED, RAMP, Plate, canvas, label, legend

_WORK = 120_000  # loops times the square of their order, for each signal
_MOST_ACROSS = 17  # points along each axis of a map
_MOST_BASES = 8  # values of all else, of which each point shows the worst


def margin_map(scene: Scene) -> Plate | None:
    if not scene.varying or not any(scene.coarse(name).margins.any() for name in scene.cuts):
        return None
    count = len(scene.cuts)
    down, across = (count, 1) if scene.column else (1, count)
    figure = canvas(scene.column, 0.6 + 1.8 * down, sampled=True)
    entries: dict[str, Artist] = {}
    shown, remarks = scene.varying[:2], []
    for name, axes in zip(scene.cuts, np.ravel(figure.subplots(down, across)), strict=True):
        rhos, margins = _sampled(scene, name, shown)
        entries |= (_map if shown[1:] else _curve)(scene, axes, name, rhos[..., shown], margins)
        axes.set_title(f"at {label(name)}", loc="left")
        axes.set_xlabel(titled(scene.problem, scene.problem.parameters[shown[0]]))
        least = min(margins.min(), scene.response(name, *scene.weakest(name), FINE).margins[0])
        remarks.append(f"{least:.3g} ({', '.join(allowed(least))}) at {label(name)}")
    if entries:
        legend(figure, [(handle, key) for key, handle in entries.items()], scene.column)
    caption = f"The disk margin of {scene.frozen_loops}, one signal at a time."
    if len(scene.varying) > 2 or (scene.box and scene.box.width.any()):
        caption += " Each point has the least that was found over all that is not on an axis."
    caption += f" The least found is {'; '.join(remarks)}."
    if required := _levels(scene, scene.cuts[0]).get("required"):
        caption += (
            f" The requirements ask for {required[0]:.3g} ({', '.join(allowed(required[0]))})."
        )
    caption += " The margin of an unstable loop is 0." * (not scene.is_stable)
    return Plate("margins", caption, figure)


def _sampled(scene: Scene, name: str, shown: list[int]) -> tuple[Array, Array]:
    """A grid of rho with the least margin at each; for a hull of vertices, a list."""
    (rhos, gains), margins = scene.pairs, scene.coarse(name).margins
    if not scene.is_box and shown[1:]:
        order = np.argsort(-margins)  # the least is drawn last
        return rhos[order], margins[order]
    bases = np.hstack([rhos, gains])[np.argsort(margins, kind="stable")]
    bases[:, shown] = 0
    bases = bases[np.sort(np.unique(bases, axis=0, return_index=True)[1])[:_MOST_BASES]]
    points = max(_WORK // scene.loop.order**2 // len(bases), 1) ** (1 / len(shown))
    count = int(np.clip(points, 5, _MOST_ACROSS if shown[1:] else 3 * _MOST_ACROSS))
    lines = (np.linspace(scene.least[k], scene.greatest[k], count) for k in shown)
    grid = np.stack(np.meshgrid(*lines), axis=-1)
    every = np.tile(bases, (*grid.shape[:-1], 1, 1))
    every[..., shown] = grid[..., None, :]
    rhos, gains = np.hsplit(every.reshape(-1, bases.shape[1]), [scene.problem.p])
    found = scene.response(name, rhos, gains).margins.reshape(every.shape[:-1])
    return every[..., 0, :], found.min(axis=-1)


def _levels(scene: Scene, name: str) -> dict[str, tuple[float, dict[str, Any]]]:
    """The disk margins that are required and that are proved at this signal."""
    standings = [x for x in scene.verdict.requirements if x.requirement.figure == "disk_margin"]
    required = [x.requirement.strict for x in standings if x.requirement.of in (name, None)]
    brackets = [scene.verdict.disk_margin_at(name), scene.verdict.disk_margin_at(None)]
    if name not in scene.problem.inputs:
        del brackets[1]
    proved = [low for low, _ in filter(None, brackets) if low]
    pairs = ("required", required, LIMIT), ("proved", proved, PROVED)
    return {key: (float(max(values)), style) for key, values, style in pairs if values}


def _curve(scene: Scene, axes: Axes, name: str, x: Array, margins: Array) -> dict[str, Artist]:
    drawn: dict[str, Artist] = {"sampled": axes.plot(x[:, 0], margins, **LINES[0])[0]}
    for key, (level, style) in _levels(scene, name).items():
        drawn[key] = axes.axhline(level, **style)
    axes.set(ylabel="disk margin", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.margins(x=0)
    return drawn


def _map(scene: Scene, axes: Axes, name: str, xy: Array, margins: Array) -> dict[str, Artist]:
    x, y, levels = xy[..., 0], xy[..., 1], _levels(scene, name)
    ends = [margins.min(), margins.max(), *(level for level, _ in levels.values())]
    pad = max(0.05 * np.ptp(ends), 0.005)
    colours: dict[str, Any] = {
        "cmap": RAMP,
        "vmin": max(min(ends) - pad, 0),
        "vmax": max(ends) + pad,
    }
    if scene.is_box:
        marks: Any = axes.pcolormesh(x, y, margins, rasterized=True, **colours)
        axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        if np.ptp(margins) > 0.01:
            axes.clabel(axes.contour(x, y, margins, 4, colors="white", linewidths=0.6), fontsize=7)
    else:
        marks = axes.scatter(x, y, 18, margins, **colours)
    bar = axes.figure.colorbar(marks, label="disk margin", pad=0.02, aspect=14)
    for level, style in levels.values():
        bar.ax.axhline(level, color="white", linewidth=3)
        bar.ax.axhline(level, **style)
    axes.set_ylabel(titled(scene.problem, scene.problem.parameters[scene.varying[1]]))
    axes.ticklabel_format(scilimits=(-4, 7))
    return {key: Line2D([], [], **style) for key, (_, style) in levels.items()}
