"""A rigorous bound on a program's rounding error, by forward error analysis in ball arithmetic.

For a cell of the parameters, each step gets a ball that holds its true values, and a bound on how
far its computed value is from the true one. These things are assumed of the target:

- + - * / round to nearest. To fuse two of them, or to keep more digits, does no harm.
- Each function of math.h is within LIBM_ULPS units in the last place.
- Each parameter is passed as the number of the format that is nearest to its true value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import assert_never

import numpy as np
from flint import arb

from ...numerics.rounding import Array
from .precision import Precision
from .program import (
    ON_BALLS,
    Argument,
    Constant,
    Operation,
    Operator,
    Parameter,
    StraightLine,
    TableCell,
    TableValue,
    central,
)

# Common C libraries aim at 1 or 2 for these functions.
LIBM_ULPS = 4
UNBOUNDED = arb.pos_inf()


@dataclass(frozen=True)
class Rounded:
    """True values lie in the ball `value`, and each is computed to within `error`."""

    value: arb
    error: arb

    @property
    def size(self) -> arb:
        return self.value.abs_upper()

    @property
    def reach(self) -> arb:
        """A ball that holds the true and the computed values, and all between."""
        return self.value + arb(0, 1) * self.error


def _through(slope: Callable[[arb], arb]) -> Callable[[Rounded], arb]:
    """The mean value theorem."""
    return lambda x: slope(x.reach).abs_upper() * x.error


def _quotient(x: Rounded, y: Rounded) -> arb:
    return (x.error + (x.value / y.value).abs_upper() * y.error) / y.reach.abs_lower()


def _root(x: Rounded) -> arb:
    """|sqrt a - sqrt b| is at most |a - b| / sqrt a, and at most sqrt |a - b| even at 0."""
    least = x.value.lower()
    return x.error / least.sqrt() if least > x.error else x.error.sqrt()


# For each operator: what the errors of its operands do to the exact result, and how many
# roundings its own error comes to. A unit in the last place is at most two roundings.
_RULES: dict[Operator, tuple[Callable[..., arb], int]] = {
    Operator.ADD: (lambda x, y: x.error + y.error, 1),
    Operator.SUBTRACT: (lambda x, y: x.error + y.error, 1),
    Operator.MULTIPLY: (lambda x, y: x.error * y.size + y.error * (x.size + x.error), 1),
    Operator.DIVIDE: (_quotient, 1),
    Operator.NEGATE: (lambda x: x.error, 0),
    Operator.SIN: (_through(arb.cos), 2 * LIBM_ULPS),
    Operator.COS: (_through(arb.sin), 2 * LIBM_ULPS),
    Operator.TAN: (_through(lambda x: 1 + x.tan() * x.tan()), 2 * LIBM_ULPS),
    Operator.EXP: (_through(arb.exp), 2 * LIBM_ULPS),
    Operator.LOG: (_through(lambda x: 1 / x), 2 * LIBM_ULPS),
    Operator.SQRT: (_root, 2 * LIBM_ULPS),
    Operator.TANH: (lambda x: x.error, 2 * LIBM_ULPS),
    Operator.SINC: (lambda x: x.error / 2, 2 * LIBM_ULPS + 2),
    Operator.SATURATE: (lambda x, low, high: x.error + low.error + high.error, 2),
}


@dataclass(frozen=True)
class _Block:
    """The part of a grid that a cell may touch.

    The computed shares are exact for some position near the true one. Along each axis, `slips`
    bounds the distance between the two, in widths of the block's narrowest interval. `trims`
    holds the shares of the first and the last interval that lie outside the cell.
    """

    shape: tuple[int, ...]
    part: tuple[slice, ...]
    slips: tuple[arb, ...]
    trims: tuple[tuple[arb, arb], ...]


def roundings(count: int, precision: Precision) -> arb:
    """The relative error of so many roundings in a row (Higham's gamma)."""
    total = arb(precision.unit) * count
    return total / (1 - total)


def evaluate(
    program: StraightLine,
    places: Sequence[int],
    rho: Sequence[arb],
    arguments: Mapping[Argument, Rounded],
    precision: Precision,
) -> dict[int, Rounded]:
    """The steps at `places`, which `StraightLine.needed` gave. An error may be UNBOUNDED."""
    found: dict[int, Rounded] = {}
    blocks: dict[int, _Block] = {}
    for place in places:
        match step := program.steps[place]:
            case Constant(value):
                written = precision.nearest(central(value))
                error = abs(value - written) + precision.tiny * (0 < abs(written) < precision.tiny)
            case Parameter(index):
                value = rho[index]
                error = value.abs_upper() * precision.unit + precision.tiny
            case Argument():
                value, error = arguments[step].value, arguments[step].error + precision.tiny
            case Operation(operator, operands):
                inputs, (carried, count) = [found[k] for k in operands], _RULES[operator]
                value, error = ON_BALLS[operator](*(x.value for x in inputs)), carried(*inputs)
                if operator is Operator.MULTIPLY and operands[0] == operands[1]:
                    value = value.nonnegative_part()
                error += (value.abs_upper() + error) * roundings(count, precision) + precision.tiny
            case TableCell(operands):
                blocks[place] = _block(step, [found[k] for k in operands], precision)
                continue
            case TableValue((grid,), values):
                value, error = _looked_up(values, blocks[grid], precision)
            case _:
                assert_never(step)
        # A NaN fails the comparison too.
        bounded = value.abs_upper() + error.abs_upper() < precision.huge
        found[place] = Rounded(value, error.abs_upper() if bounded else UNBOUNDED)
    return found


def _block(grid: TableCell, positions: Sequence[Rounded], precision: Precision) -> _Block:
    parts, slips, trims = [], [], []
    for points, x in zip(grid.breakpoints, positions, strict=True):
        # A share takes three roundings of an interval's width, which is at most twice the size of
        # its greater end; and the ends are rounded too.
        relative = roundings(8, precision)
        slack = x.error + (abs(points[0]).max(abs(points[-1])) * relative + 4 * precision.tiny)
        low, high, last = x.value.lower() - slack, x.value.upper() + slack, len(points) - 1
        first = sum(point < low for point in points[1:last])
        end = last - sum(point > high for point in points[1:last])
        slip = x.error + abs(points[first]).max(abs(points[end])) * relative + 4 * precision.tiny
        narrowest = reduce(arb.min, (points[k + 1] - points[k] for k in range(first, end)))
        parts.append(slice(first, end + 1))
        slips.append(slip / narrowest)
        trims.append(
            (_share(low, *points[first : first + 2]), _share(high, points[end], points[end - 1]))
        )
    return _Block(tuple(map(len, grid.breakpoints)), tuple(parts), tuple(slips), tuple(trims))


def _share(x: arb, start: arb, end: arb) -> arb:
    """At most how far x is along the way from start to end."""
    return ((x - start) / (end - start)).lower().max(arb(0)).min(arb(1))


def _hull(values: Array) -> arb:
    return reduce(arb.min, values.flat).union(reduce(arb.max, values.flat))


def _looked_up(values: Sequence[arb], block: _Block, precision: Precision) -> tuple[arb, arb]:
    """The table's values on the cell; and the error of the weighted sum, and of the slips.

    A multilinear function has its extremes at corners: those of the block's cells, once trimmed.
    """
    near = np.array(values, dtype=object).reshape(block.shape)[block.part]
    hull, axes, trimmed = _hull(near), near.ndim, near.copy()
    size = hull.abs_upper() + 1
    error = hull.abs_upper() * roundings(2 * axes + 2 + 2**axes, precision)
    error += reduce(arb.max, (value.rad() for value in near.flat)) * 2
    error += size * precision.tiny * 2**axes * (2 * axes + 3)
    for axis, slip in enumerate(block.slips):
        error += slip * reduce(arb.max, map(abs, np.diff(near, axis=axis).flat))
        rows, (before, after) = np.moveaxis(trimmed, axis, 0), block.trims[axis]
        first = rows[:1] + (rows[1:2] - rows[:1]) * before
        rows[-1:] = rows[-1:] + (rows[-2:-1] - rows[-1:]) * after
        rows[:1] = first
    return _hull(trimmed), error
