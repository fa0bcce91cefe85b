"""Drawing in the plane of two gains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from ..numerics.rounding import Array
from .scene import Scene, Witness
from .style import BAND, UNSTABLE


@dataclass(frozen=True, eq=False)
class Plane:
    """Axes for the two gains in `pair`. All gains are given in full, row by row."""

    scene: Scene
    axes: Axes
    pair: list[int]

    def frame(self, points: Sequence[Array], padding: float = 0.15) -> None:
        """Label the axes, and fit them to the points and the box."""
        box = self.scene.box
        walls = [box.lower.ravel(), box.upper.ravel()] if box else []
        shown = np.vstack([*points, *walls])[:, self.pair]
        low, high = np.nanmin(shown, axis=0), np.nanmax(shown, axis=0)
        span = np.maximum(high - low, 1e-9 * np.abs(high))
        room = padding * np.where(span > 0, span, 1)
        self.axes.set(
            xlim=(low[0] - room[0], high[0] + room[0]),
            ylim=(low[1] - room[1], high[1] + room[1]),
            xlabel=self.scene.names[self.pair[0]],
            ylabel=self.scene.names[self.pair[1]],
        )
        self.axes.locator_params(nbins=5)

    def abscissa(self, base: Array, rhos: Array) -> tuple[Array, Array, Array]:
        """A grid over the frame, with the largest real part of a pole for any of `rhos`.

        The other gains are those of `base`.
        """
        count = int(np.clip(np.sqrt(4e5 / self.scene.problem.n**2 / len(rhos)), 24, 90))
        across, up = (
            np.linspace(*ends, count) for ends in (self.axes.get_xlim(), self.axes.get_ylim())
        )
        K = np.tile(base, (count, count, 1))
        K[..., self.pair] = np.stack(np.meshgrid(across, up), axis=-1)
        return across, up, np.max([self.scene.abscissa(rho, K) for rho in rhos], axis=0)

    def unstable(self, base: Array, rhos: Array, alpha: float = 1, **line: Any) -> Artist | None:
        """Shade the gains that are unstable for any of `rhos`, if the frame holds some."""
        across, up, height = self.abscissa(base, rhos)
        if not height.max() > 0:
            return None
        shade = UNSTABLE["facecolor"] if alpha == 1 else "black"
        self.axes.contourf(across, up, height, [0, np.inf], colors=[shade], alpha=alpha)
        if height.min() < 0:
            colour, dashes = line.get("color", UNSTABLE["edgecolor"]), line.get("linestyle", "-")
            self.axes.contour(
                across, up, height, [0], colors=[colour], linestyles=[dashes], linewidths=0.9
            )
        return Patch(**UNSTABLE)

    def outline(self) -> Artist:
        box = self.scene.box
        assert box is not None
        corner, size = box.lower.ravel()[self.pair], box.width[self.pair]
        rectangle = Rectangle(
            tuple(corner), *size, fill=False, edgecolor=BAND["edgecolor"], linewidth=1.3, zorder=2
        )
        return self.axes.add_patch(rectangle)

    def line(self, gains: Array, **style: Any) -> Artist:
        return self.axes.plot(*np.atleast_2d(gains)[:, self.pair].T, **style)[0]

    def witness(self, witness: Witness) -> Artist:
        """A cross at an unstable gain, joined to the nearest point of the box."""
        foot = self.scene.foot(witness.K)
        if (foot != witness.K).any():
            self.line(np.array([foot, witness.K]), color="black", linewidth=0.7)
            side = np.sign(witness.K - foot)[self.pair]
            self.axes.annotate(
                f"d{witness.index}",
                tuple(witness.K[self.pair]),
                (9 * side[0], 9 * side[1]) if side.any() else (9, 9),
                textcoords="offset points",
                ha="center",
                va="center",
            )
        return self.line(witness.K, color="black", marker="x", linestyle="", zorder=6)
