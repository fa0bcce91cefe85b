"""The signals of one inequality in floating point: on a hull, or on each cell as polynomials.

In the user's states A - BK can lose every digit to cancellation. So the signals are closed at the
middle of the box and moved into the basis exactly, and only then rounded.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.polynomials import Series
from ...numerics.rounding import Array, floats
from ...runtime.effort import SMALLER_MODEL, Clock, Oversized
from ...verifier.core.matrix import Matrix
from ...verifier.model.loop import Rows
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Point
from ...verifier.model.regions.cells import Cell, box_cell, point_cell, varying_gain
from ...verifier.rules import Region
from .bernstein import listed

# The most numbers in the members of one hull, or in the coefficients on one cell.
MAX_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Signals:
    """The rows `left` [(P - HKJ) `right`, -H], for the selected P and H.

    K is `mid`, with an axis of its own for each entry of `moving`. H is left out as 0 unless
    the box has gains that vary `besides` those.
    """

    plant: Plant
    select: Rows
    J: Matrix
    mid: Matrix
    moving: Matrix
    besides: bool
    left: Matrix | None
    right: Matrix
    _known: dict[object, tuple[Series, Series]] = field(default_factory=dict, compare=False)

    @property
    def gain_axes(self) -> int:
        return sum(map(bool, self.moving.entries()))

    def _used(self, K: Matrix) -> Matrix:
        return K.part([x.number for x in self.select.offsets], range(K.shape[1]))

    def on(self, cell: Cell, pinned: tuple[int, ...] = ()) -> tuple[Series, Series]:
        """The denominator and the numerators."""
        if (found := self._known.get(key := (cell, pinned))) is None:
            d, selected, _ = self.plant.on(cell, self.select, pinned)
            M = d
            if self.left is not None:
                (P, H), K = selected, self._used(varying_gain(self.mid, self.moving, cell.axes))
                closed = P if K.is_zero() else P - H @ (K @ self.J)
                M = self.left @ Matrix.blocks([[closed @ self.right, H * -self.besides]])
            axes = cell.axes + self.gain_axes
            found = self._known[key] = Series.of(d, axes), Series.of(M, axes)
        return found

    def at(self, points: Sequence[Point]) -> Array:
        """The signals of true plants. Those of a curved plant are worked out in floating point."""
        if not self.plant.is_affine(self.select):
            assert self.left is not None
            at, select = FloatPlant(self.plant).at(np.array(points, dtype=float)), self.select
            rows = [x.matrix(at, select.columns + select.offsets) for x in select.vectors]
            rows = [np.broadcast_to(M, (len(points), *M.shape[-2:])) for M in rows]
            P, H = np.split(np.concatenate(rows, axis=1), [len(select.columns)], axis=2)
            K = self._used(self.mid) @ self.J
            closed = P @ floats(self.right) - H @ floats(K @ self.right)
            return np.asarray(
                floats(self.left) @ np.concatenate([closed, H * -float(self.besides)], axis=2)
            )
        bounds = self.plant.polytope.bounds
        cell, moves = box_cell(bounds), [(k, a, b) for k, (a, b) in enumerate(bounds) if a < b]
        t = [[float((2 * rho[k] - a - b) / (b - a)) for k, a, b in moves] for rho in points]
        d, M = self.on(cell, tuple(range(cell.axes)))
        return np.asarray(M.at(np.reshape(t, (len(points), cell.axes))) / d.values[0])

    def hull(self, region: Region, clock: Clock) -> Array:
        """The members of the verifier's hull."""
        plant, whole = self.plant, region == Region()
        if all(vector.is_constant for vector in self.select.vectors):
            return self.on(point_cell(()))[1].values
        if plant.is_affine(self.select):
            cells = [] if whole else region.cells(plant)
            self.check_size(sum(1 << x.axes for x in cells) or plant.polytope.corner_count())
            return self.at([x for each in cells or [plant.polytope] for x in each.corners()])
        members, count = [], 0
        for cell in plant.roots if whole else region.cells(plant):
            clock.check()
            pair = self.on(cell)
            degrees = np.maximum(*(x.powers.max(axis=0) for x in pair))
            cuts = np.flatnonzero(degrees > 1).tolist() * (plant.halvings * whole)
            self.check_size(count := count + (math.prod((degrees + 1).tolist()) << len(cuts)))
            d, M = (listed(x.bernstein_matrices(degrees)[None], cell.axes, cuts) for x in pair)
            members.append(M / d)
        return np.concatenate(members)

    def check_size(self, count: int) -> None:
        width = len(self.right.rows)
        if count * max(width * (len(self.left.rows) if self.left else 1), 50) > MAX_ENTRIES:
            size = f"{count:,} vertices, {self.plant.problem.n} states"
            raise Oversized("the hull of the plant", size, SMALLER_MODEL)


@lru_cache(maxsize=32)
def shared(signals: Signals) -> Signals:
    """The first of all that are equal, with the cells that it has expanded."""
    return signals
