"""The gain that the exported code applies, and the proof that rounding keeps it certified.

The code computes K_s(rho) + diag(w(rho)) D for a point D of the box, and then u = -Kx. The sums of
that product are exact for a gain within n roundings of K. So the gain that is really applied is
K_s + diag(w) (D + e), and all is well if D keeps |e| away from the walls.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from ...numerics.rounding import Array
from ...verifier.model.problem import Box
from .compiler import FormulaCompiler
from .error import Rounded, evaluate, roundings
from .precision import Precision
from .program import CONSTANT_BITS, Argument, Operator, StraightLine, ball, fraction
from .subdivision import Cell, Subdivision, upper_end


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
        places = self.program.needed([*self.gains, *self.scales])
        product = roundings(self.box.mid.shape[1], precision)
        walls = zip(self.box.lower.entries(), self.box.upper.entries(), strict=True)
        offsets = {
            Argument("K", k): Rounded(ball(low).union(ball(high)), arb(0))
            for k, (low, high) in enumerate(walls)
        }

        def bounds(rho: Sequence[arb]) -> Array:
            found, columns = evaluate(self.program, places, rho, offsets, precision), []
            for K, w in zip(self.gains, self.scales, strict=True):
                error, size = found[K].error, found[K].size
                shift = (error + product * (size + error)) / found[w].value.abs_lower()
                columns.append([*map(upper_end, (shift, error, size))])
            return np.array(columns).T

        subdivision = Subdivision([self.program.steps[x] for x in places], self.ranges, bounds)
        shift, error, _ = subdivision.run()
        return Rounding(shift, error, subdivision.seen[2])
