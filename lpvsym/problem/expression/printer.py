"""A tree in the strict grammar of a certificate's formulas, which a problem file may use too."""

import re
from collections.abc import Callable, Collection
from decimal import Context, Decimal
from fractions import Fraction

from ...verifier.kernel.codec import exact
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
    short = Decimal(text).normalize(Context(prec=len(text)))
    padded = len(text) - len(short.as_tuple().digits) > _MOST_ZEROS + 2
    return f"{short:e}".replace("+", "") if padded else text


class Printer:
    """`names` are the declared ones, and `rational` gives a tree's value if it is one number."""

    def __init__(self, names: Collection[str], rational: Callable[[Node], Fraction | None]) -> None:
        self._names = names
        self._rational = rational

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
            case Interpolation(breakpoints, values, argument):
                x, y = (",".join(map(self.text, items)) for items in (breakpoints, values))
                return f"{self._built_in('interp1')}([{x}],[{y}],{self.text(argument)})", _ATOM

    def _power(self, base: Node, exponent: Node) -> tuple[str, int]:
        """The grammar has whole powers alone. Roots come first, since they are defined at 0."""
        times = self._rational(exponent)
        if times is None or times.denominator not in (1, 2, 4):
            return self._bare(Call("exp", Product(exponent, ((False, Call("log", base)),))))
        if times < 0:
            return self._bare(Product(_ONE, ((True, Power(base, Number(-times))),)))
        if times.denominator > 1:
            return self._power(Call("sqrt", base), Number(2 * times))
        return self._bare(base) if times == 1 else (f"{self.text(base, _ATOM)}^{times}", _POWER)

    def _built_in(self, name: str) -> str:
        if name in self._names:
            raise hidden(name)
        return name
