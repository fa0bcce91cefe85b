"""The gains that may be applied, entry by entry along one parameter, with K* among them."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist

from ..numerics.rounding import Array
from .labels import by_movement, gain_labels, titled
from .scene import Scene
from .style import BAND, LINES, Plate, canvas, legend

_MOST_PANELS = 12
_POINTS = 201  # enough for the knots of a table to show


def schedule(scene: Scene) -> Plate | None:
    moves = scene.adapts or scene.verdict.plant.uses("gain")
    is_shown = scene.scheduled and moves and scene.leading is not None
    return band(scene, "schedule") if is_shown else None


def band(scene: Scene, name: str) -> Plate:
    problem, box, rhos = scene.problem, scene.box, scene.line(_POINTS)
    assert scene.leading is not None

    def applied(gains: Array) -> Array:
        return scene.applied(rhos, gains).reshape(len(rhos), -1)

    lines = {"LQR gain K*": applied(scene.optimum(rhos))}
    if scene.scheduled:
        lines["schedule"] = applied(np.zeros(len(scene.names)))
    lines = {key: K for key, K in lines.items() if np.isfinite(K).any()}
    walls = [applied(K.ravel()) for K in (box.lower, box.upper)] if box and box.width.any() else []
    K = np.nan_to_num([*lines.values()][-1])
    chosen = sorted(by_movement(K, box.width if box else 0)[:_MOST_PANELS])

    across = min(len(chosen), 2 if scene.column or len(chosen) == 4 else 3)
    down = math.ceil(len(chosen) / across)
    figure = canvas(scene.column, 0.7 + down * (1.0 if scene.column else 1.3))
    x, titles, entries = rhos[:, scene.leading], gain_labels(problem), dict[str, Artist]()
    for place, k in enumerate(chosen):
        axes = figure.add_subplot(down, across, place + 1)
        for key, values in lines.items():
            style = LINES[2] if key != "schedule" and scene.scheduled else LINES[0]
            entries[key] = axes.plot(x, values[:, k], zorder=4 - len(axes.lines), **style)[0]
        if walls:
            entries["gains allowed"] = axes.fill_between(x, walls[0][:, k], walls[1][:, k], **BAND)
        axes.set_title(titles[k], loc="left", pad=2, y=1)
        axes.yaxis.get_offset_text().set(x=1, horizontalalignment="right")
        axes.margins(x=0, y=0.1)
        axes.locator_params(nbins=4)
        if place >= len(chosen) - across:
            axes.set_xlabel(titled(problem, problem.parameters[scene.leading]))
    legend(figure, [(handle, key) for key, handle in entries.items()], scene.column)
    return Plate(name, " ".join(_caption(scene, rhos, bool(walls), len(chosen))), figure)


def _caption(scene: Scene, rhos: Array, has_band: bool, count: int) -> Iterator[str]:
    subject = "the schedule" if scene.scheduled else "the LQR gain K*"
    yield f"Each entry of {subject} against the parameter."
    if has_band:
        yield "The band holds the gains that the controller may apply."
    if count < len(scene.names):
        yield f"Of {len(scene.names)} entries, the {count} that vary most are shown."
    if scene.sweep is None:
        yield f"The parameters run straight from {scene.where(rhos[0])} to {scene.where(rhos[-1])}."
