"""The gain that the exported code applies, and the proof that rounding keeps it certified.

The code computes K_s(rho) + diag(w(rho)) D for a point D of the box, and then u = -Kx. The sums of
that product are exact for a gain within n roundings of K. So the gain that is really applied is
K_s + diag(w) (D + e), and all is well if D keeps |e| away from the walls.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import numpy as np
from flint import arb, ctx

from ...numerics.rounding import Array
from ...verifier.kernel.problem import Box
from .error import evaluate, roundings
from .formulas import Formulas
from .precision import Precision
from .program import CONSTANT_BITS, Offset, Operator, Parameter, Program, ball, fraction

Cell = tuple[tuple[Fraction, Fraction], ...]

# A cell is cut until its bound is within this factor of the greatest that any point has shown.
_CLOSE = 1.5
# The steps that all cells together may cost: a few seconds. Fewer cells give a looser bound.
_MOST_STEPS = 400_000


@dataclass(frozen=True)
class Rounding:
    """Bounds for each gain, row by row, that hold on the whole range. They may be infinite.

    `shift` bounds |e|. `error` bounds the error of the computed K alone, without the product's.
    `size` is the largest |K| that was seen, and is no bound.
    """

    shift: Array
    error: Array
    size: Array


@dataclass(frozen=True, eq=False)
class Law:
    """The places in `program` of each gain, row by row, and of its K_s and its w."""

    program: Program
    gains: tuple[int, ...]
    schedule: tuple[int, ...]
    scales: tuple[int, ...]
    box: Box
    ranges: Cell  # of the measured parameters

    @staticmethod
    def of(formulas: Formulas, box: Box, adapts: bool) -> "Law":
        """Unless the gain adapts, D is the middle of the box."""
        program, (m, n) = formulas.program, box.mid.shape
        rows = formulas.written("gain") or [[program.number(0)] * n] * m
        schedule = tuple(place for row in rows for place in row)
        scales = tuple(w for (w,) in formulas.written("scale") or [[program.number(1)]] * m)
        scales, gains = tuple(w for w in scales for _ in range(n)), []
        for k, middle in enumerate(box.mid.entries()):
            D = program.add(Offset(k)) if adapts else program.number(middle)
            offset = program.apply(Operator.MULTIPLY, scales[k], D)
            gains.append(program.apply(Operator.ADD, schedule[k], offset))
        return Law(program, tuple(gains), schedule, scales, box, formulas.ranges)

    def certified(self, rho: Sequence[Fraction], precision: Precision) -> tuple[list[float], ...]:
        """The least and the greatest certified gains at the clipped rho, rounded outward."""
        places = self.program.needed([*self.schedule, *self.scales])
        rho = [min(max(x, low), high) for x, (low, high) in zip(rho, self.ranges, strict=True)]
        with ctx.workprec(CONSTANT_BITS):
            found = evaluate(self.program, places, [*map(ball, rho)], (), precision)
            lower, upper = (
                [
                    found[K].value + found[w].value * ball(wall)
                    for K, w, wall in zip(self.schedule, self.scales, walls.entries(), strict=True)
                ]
                for walls in (self.box.lower, self.box.upper)
            )
            return (
                [precision.below(fraction(K.lower())) for K in lower],
                [precision.above(fraction(K.upper())) for K in upper],
            )

    def rounding(self, precision: Precision) -> Rounding:
        """By bisection of the ranges, since a ball over a wide cell says little."""
        places = self.program.needed([*self.gains, *self.scales])
        steps = (self.program.steps[place] for place in places)
        axes = [step.index for step in steps if isinstance(step, Parameter)]
        walls = zip(self.box.lower.entries(), self.box.upper.entries(), strict=True)
        offsets = [ball(low).union(ball(high)) for low, high in walls]
        product = roundings(self.box.mid.shape[1], precision)

        def bounds(cell: Cell) -> Array:
            rho = [ball(low).union(ball(high)) for low, high in cell]
            found, rows = evaluate(self.program, places, rho, offsets, precision), []
            for K, w in zip(self.gains, self.scales, strict=True):
                error, size = found[K].error, found[K].size
                shift = (error + product * (size + error)) / found[w].value.abs_lower()
                rows.append([_above(shift), _above(error), _above(size)])
            return np.array(rows).T

        def centre(cell: Cell) -> Cell:
            return tuple(((low + high) / 2,) * 2 for low, high in cell)

        def excess(found: Array) -> float:
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(found[0] / seen[0], nan=0, posinf=np.inf).max())

        ranges = self.ranges
        axes = [k for k in axes if ranges[k][0] < ranges[k][1]]
        seen, order, done = bounds(centre(ranges)), count(), []
        waiting = [(0.0, next(order), 0, ranges, bounds(ranges))]
        for _ in range(_MOST_STEPS // (4 * len(places)) if axes else 0):
            if not waiting or not np.isfinite(seen).all():
                break
            _, _, depth, cell, found = heapq.heappop(waiting)
            if excess(found) <= _CLOSE:
                done.append(found)
                continue
            for half in _halves(cell, axes[depth % len(axes)]):
                seen, found = np.maximum(seen, bounds(centre(half))), bounds(half)
                heapq.heappush(waiting, (-excess(found), next(order), depth + 1, half, found))
        shift, error, _ = np.max([*done, *(found for *_, found in waiting)], axis=0)
        return Rounding(shift, error, seen[2])


def _halves(cell: Cell, axis: int) -> list[Cell]:
    low, high = cell[axis]
    middle = (low + high) / 2
    return [(*cell[:axis], ends, *cell[axis + 1 :]) for ends in ((low, middle), (middle, high))]


def _above(value: arb) -> float:
    if not value.is_finite():
        return np.inf
    return 0.0 if value.is_zero() else float(np.nextafter(float(value.upper()), np.inf))
