"""A tree in the strict grammar of a certificate's formulas, which a problem file may use too."""

import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from decimal import Context, Decimal
from fractions import Fraction

from ...errors import InputError
from ...verifier.budget.limits import DEFAULT_LIMITS
from ...verifier.display.text import short
from ...verifier.kernel.codec import exact
from .. import limits
from ..numbers import bounded
from .affine import Expression, rational
from .parser import hidden
from .tree import (
    BUILT_IN,
    Call,
    Interpolation,
    Name,
    Negative,
    Node,
    Number,
    Pi,
    Power,
    Product,
    Sum,
)

_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_ONE = Number(Fraction(1))
_MOST_ZEROS = 6  # a numeral with more is written with an exponent

# How tightly each kind of text binds.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def spelt(name: str) -> str:
    """The name as a formula holds it: in backticks, unless it is a plain word of its own."""
    plain = _WORD.fullmatch(name) and name not in BUILT_IN
    return name if plain else f"`{name.replace('`', '``')}`"


def numeral(value: Fraction) -> str:
    """A number as a decimal, or else as a quotient."""
    text = exact(value)
    if "/" in text:
        return text
    plain = Decimal(text).normalize(Context(prec=len(text)))
    padded = len(text) - len(plain.as_tuple().digits) > _MOST_ZEROS + 2
    return f"{plain:e}".replace("+", "") if padded else text


class Printer:
    """`names` are all the declared ones, the parameters among them."""

    def __init__(
        self,
        parameters: Sequence[str],
        names: Collection[str],
        evaluate: Callable[[Node], Expression],
    ) -> None:
        self._parameters = parameters
        self._names = names
        self._evaluate = evaluate

    def text(self, node: Node, least: int = _SUM, *, leading: bool = True) -> str:
        """In parentheses if it binds less than `least`, or would put a sign after an operator."""
        text, binding = self._bare(node)
        return f"({text})" if binding < least or (text[0] == "-" and not leading) else text

    def _bare(self, node: Node) -> tuple[str, int]:
        match node:
            case Number(value):
                text = numeral(value)
                return text, _PRODUCT if value < 0 or "/" in text else _ATOM
            case Name(name):
                return spelt(name), _ATOM
            case Pi():
                return self._built_in("pi"), _ATOM
            case Negative(operand):
                return "-" + self.text(operand, _POWER), _PRODUCT
            case Sum(first, rest):
                terms = ("+-"[minus] + self.text(x, _PRODUCT, leading=False) for minus, x in rest)
                return self.text(first) + "".join(terms), _SUM
            case Product(first, rest):
                factors = ("*/"[divides] + self.text(x, _POWER) for divides, x in rest)
                return self.text(first, _PRODUCT) + "".join(factors), _PRODUCT
            case Power(base, exponent):
                return self._power(base, exponent)
            case Call(function, argument):
                return f"{self._built_in(function)}({self.text(argument)})", _ATOM
            case Interpolation():
                return self._table(node)

    def _power(self, base: Node, exponent: Node) -> tuple[str, int]:
        """The grammar has whole powers alone. Roots come first, since they are defined at 0."""
        times = rational(self._evaluate(exponent).form)
        if times is None or times.denominator not in (1, 2, 4):
            return self._bare(Call("exp", Product(exponent, ((False, Call("log", base)),))))
        if abs(times) > DEFAULT_LIMITS.degree and rational(self._evaluate(base).form) is None:
            raise InputError(f"a power is above the limit of {DEFAULT_LIMITS.degree}")
        if times < 0:
            return self._bare(Product(_ONE, ((True, Power(base, Number(-times))),)))
        if times.denominator > 1:
            return self._power(Call("sqrt", base), Number(2 * times))
        return self._bare(base) if times == 1 else (f"{self.text(base, _ATOM)}^{times}", _POWER)

    def _table(self, table: Interpolation) -> tuple[str, int]:
        """The grammar has tables in a parameter alone, so a linear argument is undone."""
        points, values = self._breakpoints(table), table.values
        if any(self._evaluate(value).parameters for value in values):
            raise InputError("the values of interp1 must be constant; for two axes, use [grid]")
        form = self._evaluate(table.argument).form
        if (at := rational(form)) is not None:
            return self._bare(_looked_up(points, values, at))
        if form is None or len(form.keys() - {0}) > 1:
            raise InputError(
                "the last argument of interp1 must be one parameter, or a rational multiple of it "
                "plus a number"
            )
        breakpoints, index = table.breakpoints, max(form)
        if form != {index: 1}:
            way = 1 if form[index] > 0 else -1
            moved = (bounded((x - form.get(0, 0)) / form[index]) for x in points[::way])
            breakpoints, values = tuple(map(Number, moved)), values[::way]
        x, y = (",".join(map(self.text, items)) for items in (breakpoints, values))
        return (
            f"{self._built_in('interp1')}([{x}],[{y}],{spelt(self._parameters[index - 1])})",
            _ATOM,
        )

    def _breakpoints(self, table: Interpolation) -> list[Fraction]:
        if not 1 < len(table.breakpoints) <= limits.GRID_POINTS:
            raise InputError(f"interp1 needs from 2 to {limits.GRID_POINTS} breakpoints")
        points: list[Fraction] = []
        for node in table.breakpoints:
            value = self._evaluate(node)
            if value.parameters or (x := rational(value.form)) is None:
                raise InputError("the breakpoints of interp1 must be rational numbers")
            if points and x <= points[-1]:
                raise InputError(
                    f"the breakpoints must rise, and {short(x)} comes after {short(points[-1])}"
                )
            points.append(x)
        return points

    def _built_in(self, name: str) -> str:
        if name in self._names:
            raise hidden(name)
        return name


def _looked_up(points: Sequence[Fraction], values: Sequence[Node], at: Fraction) -> Node:
    if not points[0] <= at <= points[-1]:
        raise InputError(
            f"{short(at)} is beyond the table, from {short(points[0])} to {short(points[-1])}"
        )
    k = max(bisect_left(points, at), 1)
    share = bounded((at - points[k - 1]) / (points[k] - points[k - 1]))
    pairs = (1 - share, values[k - 1]), (share, values[k])
    left, right = (Product(Number(weight), ((False, value),)) for weight, value in pairs)
    return Sum(left, ((False, right),))
