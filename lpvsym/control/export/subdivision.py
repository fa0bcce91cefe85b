"""Bounds on the whole range of the parameters, from bounds on its cells."""

import heapq
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import count

import numpy as np
from flint import arb

from ...numerics.rounding import Array
from .program import Parameter, Step, TableValue, ball

Cell = tuple[tuple[Fraction, Fraction], ...]

# A cell is cut until its bound is within this factor of the greatest that any point has shown.
_CLOSE = 1.5
# The steps that all cells together may cost: about two seconds, after which the bound is only
# looser. While there is no bound at all, several times as many. A table is worth ten steps.
_MOST_STEPS, _PATIENCE, _LOOKUP_STEPS = 100_000, 8, 10


class Subdivision:
    """Cuts the ranges where the bound is loosest, since a ball over a wide cell says little.

    `bounds` works out the `steps` on a ball for each parameter, and gives rows of upper bounds. The
    cuts are to make the first row tight. `seen` has the greatest bounds at single points.
    """

    def __init__(
        self, steps: Sequence[Step], ranges: Cell, bounds: Callable[[Sequence[arb]], Array]
    ) -> None:
        self._ranges, self._on_balls, self._work = ranges, bounds, 0
        self._cost = sum(_LOOKUP_STEPS if isinstance(step, TableValue) else 1 for step in steps)
        used = dict.fromkeys(step.index for step in steps if isinstance(step, Parameter))
        self._axes = [k for k in used if ranges[k][0] < ranges[k][1]]
        self.seen = self._bounds(_centre(ranges, self._axes))

    def run(self) -> Array:
        order, done = count(), []
        waiting = [(-np.inf, next(order), self._ranges, self._bounds(self._ranges))]
        while waiting and self._axes and np.isfinite(self.seen).all():
            priority, _, cell, found = waiting[0]
            if self._work > _MOST_STEPS * (1 if priority > -np.inf else _PATIENCE):
                break
            heapq.heappop(waiting)
            if self._excess(found) <= _CLOSE:
                done.append(found)
                continue
            for half in _halves(cell, self._axis(cell)):
                self.seen = np.maximum(self.seen, self._bounds(_centre(half, self._axes)))
                found = self._bounds(half)
                heapq.heappush(waiting, (-self._excess(found), next(order), half, found))
        return np.asarray(np.max([*done, *(found for *_, found in waiting)], axis=0))

    def _bounds(self, cell: Cell) -> Array:
        self._work += self._cost
        return self._on_balls([ball(low).union(ball(high)) for low, high in cell])

    def _excess(self, found: Array) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(found[0] / self.seen[0], nan=0, posinf=np.inf).max())

    def _axis(self, cell: Cell) -> int:
        """The axis whose width matters most or, if none stands out, that was cut least."""

        def merit(k: int) -> tuple[float, Fraction]:
            (low, high), (least, greatest) = cell[k], self._ranges[k]
            without = self._excess(self._bounds(_centre(cell, [k])))
            return max(without, _CLOSE), (greatest - least) / (high - low)

        return min(self._axes, key=merit) if self._axes[1:] else self._axes[0]


def _centre(cell: Cell, axes: Sequence[int]) -> Cell:
    """The cell with these axes shrunk to their middle."""
    middles = ((low + high) / 2 for low, high in cell)
    return tuple((x, x) if k in axes else cell[k] for k, x in enumerate(middles))


def _halves(cell: Cell, axis: int) -> list[Cell]:
    low, high = cell[axis]
    middle = (low + high) / 2
    return [(*cell[:axis], ends, *cell[axis + 1 :]) for ends in ((low, middle), (middle, high))]


def upper_end(value: arb) -> float:
    if not value.is_finite():
        return np.inf
    return 0.0 if value.is_zero() else float(np.nextafter(float(value.upper()), np.inf))
