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
from ...verifier.model.problem import Box
from .compiler import FormulaCompiler
from .error import Rounded, evaluate, roundings
from .precision import Precision
from .program import (
    CONSTANT_BITS,
    Argument,
    Operator,
    Parameter,
    StraightLine,
    TableValue,
    ball,
    fraction,
)

Cell = tuple[tuple[Fraction, Fraction], ...]

# A cell is cut until its bound is within this factor of the greatest that any point has shown.
_CLOSE = 1.5
# The steps that all cells together may cost: about two seconds, after which the bound is only
# looser. While there is no bound at all, several times as many. A table is worth ten steps.
_MOST_STEPS, _PATIENCE, _LOOKUP_STEPS = 100_000, 8, 10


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
class AppliedGain:
    """The places in `program` of each gain, row by row, and of its K_s and its w."""

    program: StraightLine
    gains: tuple[int, ...]
    schedule: tuple[int, ...]
    scales: tuple[int, ...]
    box: Box
    ranges: Cell  # of the measured parameters

    @staticmethod
    def of(compiler: FormulaCompiler, box: Box, adapts: bool) -> "AppliedGain":
        """Unless the gain adapts, D is the middle of the box."""
        program, (m, n) = compiler.program, box.mid.shape
        rows = compiler.written("gain") or [[program.number(0)] * n] * m
        schedule = tuple(place for row in rows for place in row)
        scales = tuple(w for (w,) in compiler.written("scale") or [[program.number(1)]] * m)
        scales, gains = tuple(w for w in scales for _ in range(n)), []
        for k, middle in enumerate(box.mid.entries()):
            D = program.add(Argument("K", k)) if adapts else program.number(middle)
            offset = program.apply(Operator.MULTIPLY, scales[k], D)
            gains.append(program.apply(Operator.ADD, schedule[k], offset))
        return AppliedGain(program, tuple(gains), schedule, scales, box, compiler.ranges)

    def certified(self, rho: Sequence[Fraction], precision: Precision) -> tuple[list[float], ...]:
        """The least and the greatest certified gains at the clipped rho, rounded outward."""
        places = self.program.needed([*self.schedule, *self.scales])
        rho = [min(max(x, low), high) for x, (low, high) in zip(rho, self.ranges, strict=True)]
        with ctx.workprec(CONSTANT_BITS):
            found = evaluate(self.program, places, [*map(ball, rho)], {}, precision)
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
        return _Bisection(self, precision).run()


class _Bisection:
    """Cuts the ranges where the bound is loosest, since a ball over a wide cell says little."""

    def __init__(self, gain: AppliedGain, precision: Precision) -> None:
        self._gain, self._precision, self._work = gain, precision, 0
        self._places = gain.program.needed([*gain.gains, *gain.scales])
        steps = [gain.program.steps[place] for place in self._places]
        self._cost = sum(_LOOKUP_STEPS if isinstance(step, TableValue) else 1 for step in steps)
        used = (step.index for step in steps if isinstance(step, Parameter))
        self._axes = [k for k in used if gain.ranges[k][0] < gain.ranges[k][1]]
        walls = zip(gain.box.lower.entries(), gain.box.upper.entries(), strict=True)
        self._offsets = {
            Argument("K", k): Rounded(ball(low).union(ball(high)), arb(0))
            for k, (low, high) in enumerate(walls)
        }
        self._seen = self._bounds(_centre(gain.ranges, self._axes))

    def run(self) -> Rounding:
        order, done, whole = count(), [], self._gain.ranges
        waiting = [(-np.inf, next(order), whole, self._bounds(whole))]
        while waiting and self._axes and np.isfinite(self._seen).all():
            priority, _, cell, found = waiting[0]
            if self._work > _MOST_STEPS * (1 if priority > -np.inf else _PATIENCE):
                break
            heapq.heappop(waiting)
            if self._excess(found) <= _CLOSE:
                done.append(found)
                continue
            for half in _halves(cell, self._axis(cell)):
                self._seen = np.maximum(self._seen, self._bounds(_centre(half, self._axes)))
                found = self._bounds(half)
                heapq.heappush(waiting, (-self._excess(found), next(order), half, found))
        shift, error, _ = np.max([*done, *(found for *_, found in waiting)], axis=0)
        return Rounding(shift, error, self._seen[2])

    def _bounds(self, cell: Cell) -> Array:
        """The fields of `Rounding` for this cell, as rows."""
        gain, rho = self._gain, [ball(low).union(ball(high)) for low, high in cell]
        found = evaluate(gain.program, self._places, rho, self._offsets, self._precision)
        product, columns = roundings(gain.box.mid.shape[1], self._precision), []
        for K, w in zip(gain.gains, gain.scales, strict=True):
            error, size = found[K].error, found[K].size
            shift = (error + product * (size + error)) / found[w].value.abs_lower()
            columns.append([_above(shift), _above(error), _above(size)])
        self._work += self._cost
        return np.array(columns).T

    def _excess(self, found: Array) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(found[0] / self._seen[0], nan=0, posinf=np.inf).max())

    def _axis(self, cell: Cell) -> int:
        """The axis whose width matters most or, if none stands out, that was cut least."""

        def merit(k: int) -> tuple[float, Fraction]:
            (low, high), (least, greatest) = cell[k], self._gain.ranges[k]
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


def _above(value: arb) -> float:
    if not value.is_finite():
        return np.inf
    return 0.0 if value.is_zero() else float(np.nextafter(float(value.upper()), np.inf))
