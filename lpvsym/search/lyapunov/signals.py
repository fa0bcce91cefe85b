"""The signals of one inequality in floating point: on a hull, or on each cell as polynomials.

In the user's states A - BK can lose every digit to cancellation. So the signals are closed at the
middle of the box and moved into the basis exactly, and only then rounded.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ...numerics.nominal import calls_functions
from ...numerics.plant import FloatPlant
from ...numerics.polynomials import Series
from ...numerics.rounding import Array, floats
from ...runtime.effort import SMALLER_MODEL, Clock, Oversized
from ...verifier.core.matrix import Matrix
from ...verifier.model.loop import Rows
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Point
from ...verifier.model.regions.cells import Cell, box_cell, point_cell, varying_gain
from ...verifier.model.signals import Vector
from ...verifier.rules import Region
from .bernstein import ROUND_OFF, coordinates, listed, nodes

# The most numbers in the members of one hull, or in the coefficients on one cell.
MAX_ENTRIES = 4_000_000

# Fewer cells than this are all expanded exactly.
MANY_CELLS = 40


@dataclass(frozen=True)
class ClosedSignals:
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
        if (found := self._known.get((cell, None)) or self._known.get((cell, pinned))) is None:
            d, selected, _ = self.plant.on(cell, self.select, pinned)
            M = d
            if self.left is not None:
                (P, H), K = selected, self._used(varying_gain(self.mid, self.moving, cell.axes))
                closed = P if K.is_zero() else P - H @ (K @ self.J)
                M = self.left @ Matrix.blocks([[closed @ self.right, H * -self.besides]])
            axes = cell.axes + self.gain_axes
            found = self._known[cell, pinned] = Series.of(d, axes), Series.of(M, axes)
        return found

    def _in_floats(self, rho: Array) -> Array:
        assert self.left is not None
        at, select = FloatPlant(self.plant).at(rho), self.select
        vectors = (x for x in select.vectors if isinstance(x, Vector))
        rows = [x.matrix(at, select.columns + select.offsets) for x in vectors]
        rows = [np.broadcast_to(M, (*rho.shape[:-1], *M.shape[-2:])) for M in rows]
        P, H = np.split(np.concatenate(rows, axis=-2), [len(select.columns)], axis=-1)
        closed = P @ floats(self.right) - H @ floats(self._used(self.mid) @ self.J @ self.right)
        both = np.concatenate([closed, H * -float(self.besides)], axis=-1)
        return np.asarray(floats(self.left) @ both)

    def prepare(self, cells: Sequence[Cell]) -> None:
        """Exact arithmetic is too slow for the cells of a large table. A few of them show the
        numerators' degrees, and all are interpolated in floating point, in one degree more.
        """
        if len(cells) < MANY_CELLS or self.left is None or self.gain_axes:
            return
        if not all(isinstance(x, Vector) for x in self.select.vectors):  # the map of one period
            return
        if (cells[-1], None) in self._known or calls_functions(self.plant):
            return
        some = [self.on(cell) for cell in cells[:: len(cells) // 5]]
        degrees = np.max([M.powers.max(axis=0) for _, M in some], axis=0) + 1
        u, powers = nodes(degrees), np.array([*np.ndindex(*degrees + 1)])
        rho = coordinates(cells, u)
        denominators = self._denominators(cells, rho, [d for d, _ in some])
        values = self._in_floats(rho) * np.array([d.at(2 * u - 1) for d in denominators])
        monomials = np.prod((2 * u[:, None] - 1) ** powers, axis=-1)
        terms = np.einsum("kj,cjrs->ckrs", np.linalg.inv(monomials), values)
        terms[np.abs(terms) < ROUND_OFF * np.abs(values).max(axis=(1, 3), keepdims=True)] = 0
        for cell, d, own in zip(cells, denominators, terms, strict=True):
            used = own.any(axis=(1, 2)) | ~powers.any(axis=1)
            if (powers[used] < degrees).all():
                self._known[cell, None] = d, Series(powers[used], own[used])

    def _denominators(self, cells: Sequence[Cell], rho: Array, some: list[Series]) -> list[Series]:
        """Cells share one if their points `rho` agree in the parameters that `some` have."""
        axes = np.flatnonzero(np.any([d.powers.any(axis=0) for d in some], axis=0))
        moving = np.flatnonzero(sum(np.abs(floats(cells[0].edges[k])[0, 1:]) for k in axes))
        keys = [points[:, moving].tobytes() for points in rho]
        shared = {
            key: self.on(cell)[0] for key, cell in dict(zip(keys, cells, strict=True)).items()
        }
        return [shared[key] for key in keys]

    def at(self, points: Sequence[Point]) -> Array:
        """The signals of true plants."""
        if not self.plant.is_affine(self.select):
            return self._in_floats(np.array(points, dtype=float))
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
            return self.at(
                [x for each in cells for x in each.corners()] or plant.polytope.corners()
            )
        members, count, cells = [], 0, plant.roots if whole else region.cells(plant)
        self.prepare(cells)
        for cell in cells:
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
def shared(signals: ClosedSignals) -> ClosedSignals:
    """The first of all that are equal, with the cells that it has expanded."""
    return signals
