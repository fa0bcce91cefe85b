"""Straight-line programs: the floating-point operations of the exported formulas, in their order.

`statements` writes a program as C, and `error` bounds its rounding. Both read the same steps, so
the bound is about the code that ships. A step names earlier steps by their places in the program.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import partial, reduce

from flint import arb, ctx, fmpq

# Constants are worked out to so many bits, and so are rounded only once that counts.
CONSTANT_BITS = 192


class Operator(Enum):
    """Each value is the operator's name in C, and for a function in a formula too."""

    ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE = "+", "-", "*", "/", "negate"
    SIN, COS, TAN, EXP, LOG, SQRT, TANH = "sin", "cos", "tan", "exp", "log", "sqrt", "tanh"
    SINC, SATURATE = "sinc", "sat"


# Ball arithmetic: each result holds the operator's value at every point of its operands. The
# verifier has shown that no true argument of sqrt is negative.
ON_BALLS: dict[Operator, Callable[..., arb]] = {
    Operator.ADD: operator.add,
    Operator.SUBTRACT: operator.sub,
    Operator.MULTIPLY: operator.mul,
    Operator.DIVIDE: operator.truediv,
    Operator.NEGATE: operator.neg,
    Operator.SIN: arb.sin,
    Operator.COS: arb.cos,
    Operator.TAN: arb.tan,
    Operator.EXP: arb.exp,
    Operator.LOG: arb.log,
    Operator.SQRT: lambda x: x.nonnegative_part().sqrt(),
    Operator.TANH: arb.tanh,
    Operator.SINC: arb.sinc,
    Operator.SATURATE: lambda x, low, high: x.max(low).min(high),
}


def ball(value: Fraction) -> arb:
    with ctx.workprec(CONSTANT_BITS):
        return arb(fmpq(value.numerator, value.denominator))


def fraction(point: arb) -> Fraction:
    """The number of a finite ball with no radius, such as an end of another ball."""
    mantissa, exponent = point.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def central(value: arb) -> float:
    """The float that stands for a constant. It is 0 where that may be so, as for cos(pi/2)."""
    return 0.0 if value.contains(0) else float(value.mid())


@dataclass(frozen=True, eq=False)
class Constant:
    value: arb


@dataclass(frozen=True)
class Parameter:
    """An entry of the argument rho, clipped to its range."""

    index: int


@dataclass(frozen=True)
class Argument:
    """An entry of an array that the C function is given, or with no index, a number."""

    name: str
    index: int | None = None


@dataclass(frozen=True)
class Operation:
    operator: Operator
    operands: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class TableCell:
    """The cell of a table in which the `operands` lie, with one of them along each axis."""

    operands: tuple[int, ...]
    breakpoints: tuple[tuple[arb, ...], ...]


@dataclass(frozen=True, eq=False)
class TableValue:
    """Multilinear interpolation in the grid `operands[0]`, whose last axis moves fastest."""

    operands: tuple[int]
    values: tuple[arb, ...]


Step = Constant | Parameter | Argument | Operation | TableCell | TableValue


def operands(step: Step) -> tuple[int, ...]:
    return step.operands if isinstance(step, Operation | TableCell | TableValue) else ()


class StraightLine:
    """A growing list of steps. Constants are folded, and operations with 0 and 1 left out."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._places: dict[Step, int] = {}

    def add(self, step: Step) -> int:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return self._places[step]

    def number(self, value: Fraction | int) -> int:
        return self.add(Constant(ball(Fraction(value))))

    def constant(self, place: int) -> arb | None:
        step = self.steps[place]
        return step.value if isinstance(step, Constant) else None

    def is_zero(self, place: int) -> bool:
        value = self.constant(place)
        return value is not None and bool(value.is_zero())

    def apply(self, operator: Operator, *places: int) -> int:
        known = [self.constant(place) for place in places]
        if all(value is not None for value in known):
            with ctx.workprec(CONSTANT_BITS):
                return self.add(Constant(ON_BALLS[operator](*known)))
        zero, one, minus_one = ([x is not None and x == k for x in known] for k in (0, 1, -1))
        if operator is Operator.MULTIPLY:
            for this, other in ((0, 1), (1, 0)):
                if zero[this] or one[this]:
                    return places[this if zero[this] else other]
                if minus_one[this]:
                    return self.apply(Operator.NEGATE, places[other])
        first = self.steps[places[0]]
        if isinstance(first, Operation) and first.operator is operator is Operator.NEGATE:
            return first.operands[0]
        if operator is Operator.ADD:
            if any(zero):
                return places[zero[0]]
            second = self.steps[places[1]]
            if isinstance(second, Operation) and second.operator is Operator.NEGATE:
                return self.apply(Operator.SUBTRACT, places[0], *second.operands)
        return self.add(Operation(operator, places))

    def dot(self, left: Sequence[int], right: Sequence[int]) -> int:
        """The sum of the products, in their order."""
        products = map(partial(self.apply, Operator.MULTIPLY), left, right)
        return reduce(partial(self.apply, Operator.ADD), products)

    def needed(self, results: Sequence[int]) -> list[int]:
        """The steps on which the results depend, in order."""
        wanted = set(results)
        for place in reversed(range(len(self.steps))):
            if place in wanted:
                wanted.update(operands(self.steps[place]))
        return sorted(wanted)
