"""The LQR gain K*(rho), entry by entry, against its box."""

import numpy as np
from matplotlib.figure import Figure

from ..numerics.rounding import Array
from .band import band
from .scene import Scene
from .style import BAND, Plate, canvas

_MOST_PANELS = 6
_MOST_ROWS = 40


def gains(scene: Scene) -> Plate | None:
    if (
        (len(scene.names) == 2 and not scene.scheduled)
        or not scene.adapts
        or np.isnan(scene.optima).all()
    ):
        return None
    if scene.box is not None and not scene.box.width.all():
        return None
    if scene.sweep is not None and len(scene.names) <= _MOST_PANELS and not scene.scheduled:
        return band(scene, "gains")
    if scene.box is None:
        return None
    lower, upper = scene.box.lower.ravel(), scene.box.upper.ravel()
    shares = (scene.optima - lower) / (upper - lower)
    rows = sorted(np.argsort(-np.ptp(np.nan_to_num(shares), axis=0), kind="stable")[:_MOST_ROWS])
    caption = "Each entry of the LQR gain K* against its interval of the box, scaled to one width."
    if scene.scheduled:
        caption += " The box is that of the offsets from the schedule."
    if len(shares) > 1:
        caption += f" The marks are K* at {len(shares)} points of the polytope."
    if len(rows) < len(lower):
        caption += f" Of {len(lower)} entries, the {len(rows)} that vary most are shown."
    names = [scene.names[k].split()[0] for k in rows]
    return Plate(
        "gains", caption, _bars(names, lower[rows], upper[rows], shares[:, rows], scene.column)
    )


def _bars(names: list[str], lower: Array, upper: Array, shares: Array, column: bool) -> Figure:
    """One row a gain, with the walls' values at either side."""
    figure = canvas(column, 0.65 + 0.15 * len(names))
    axes, rows = figure.subplots(), np.arange(len(names))
    axes.barh(rows, 1, height=0.7, **BAND)
    marks = np.broadcast_to(rows, shares.shape).ravel()
    axes.plot(shares.ravel(), marks, "|", color="black", markersize=5, markeredgewidth=0.7)
    digits = 3 + np.log10(np.maximum(np.abs(lower), np.abs(upper)) / (upper - lower)).clip(0, 12)
    low, high = (
        [f"{x:.{int(d)}g}" for x, d in zip(ends, digits, strict=True)] for ends in (lower, upper)
    )
    axes.set_yticks(rows, low)
    axes.secondary_yaxis("right").set_yticks(rows, high)
    for row, name in enumerate(names):
        offset = (-12 - 4.5 * max(map(len, low)), 0)
        axes.annotate(
            name,
            (0, row),
            offset,
            axes.get_yaxis_transform(),
            "offset points",
            ha="right",
            va="center",
        )
    axes.use_sticky_edges = False
    axes.margins(x=0.03)
    axes.set_ylim(len(names) - 0.4, -0.6)
    if np.ptp(axes.get_xlim()) < 3:
        axes.set_xticks([0, 1], ["lower", "upper"])
    else:  # K* is far outside a fitted box, and two labels would collide
        axes.set_xticks([0.5], ["box"])
    axes.set_xlabel("K*, and the box with its bounds")
    return figure
