"""Expressions and their arithmetic. Each operation writes its result in the verifier's grammar."""

from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

from ...errors import InputError
from ...verifier.limits.caps import DEFAULT_LIMITS
from . import affine
from .affine import Affine
from .printer import numeral, spelt


class Precedence(IntEnum):
    SUM = 0
    PRODUCT = 1  # and a minus sign
    POWER = 2
    ATOM = 3


@dataclass(frozen=True, slots=True)
class Expression:
    """`text` is its formula for a certificate, and `precedence` that of its last operation.

    `form` is None unless it is affine with rational coefficients. `names` are the declared names
    that it uses, in the order typed, and `parameters` those that it depends on through any.
    """

    text: str
    precedence: Precedence
    form: Affine | None
    names: tuple[str, ...] = ()
    parameters: frozenset[str] = frozenset()

    @property
    def rational(self) -> Fraction | None:
        """Its value, if that is one rational number."""
        return affine.rational(self.form)

    def operand(self, least: Precedence) -> str:
        return self.text if self.precedence >= least else f"({self.text})"

    def term(self) -> str:
        """Its text after + or -."""
        return f"({self.text})" if self.text[0] == "-" else self.operand(Precedence.PRODUCT)

    def __neg__(self) -> "Expression":
        text = "-" + self.operand(Precedence.POWER)
        return made_of(text, Precedence.PRODUCT, affine.scaled(self.form, Fraction(-1)), self)

    def __add__(self, other: "Expression") -> "Expression":
        form = affine.plus(self.form, other.form)
        return made_of(f"{self.text}+{other.term()}", Precedence.SUM, form, self, other)

    def __sub__(self, other: "Expression") -> "Expression":
        form = affine.plus(self.form, (-other).form)
        return made_of(f"{self.text}-{other.term()}", Precedence.SUM, form, self, other)

    def __mul__(self, other: "Expression") -> "Expression":
        return self._product("*", other, affine.times(self.form, other.form))

    def __truediv__(self, other: "Expression") -> "Expression":
        return self._product("/", other, affine.times(self.form, affine.inverse(other.form)))

    def _product(self, sign: str, other: "Expression", form: Affine | None) -> "Expression":
        text = self.operand(Precedence.PRODUCT) + sign + other.operand(Precedence.POWER)
        return made_of(text, Precedence.PRODUCT, form, self, other)

    def __pow__(self, exponent: "Expression") -> "Expression":
        """The grammar has whole powers alone. Roots come before exp, as they are defined at 0."""
        value = exponent.rational
        if value is None or value.denominator not in (1, 2, 4):
            result = call("exp", exponent * call("log", self))
        else:
            result = self._power(value)
        return made_of(result.text, result.precedence, result.form, self, exponent)

    def _power(self, exponent: Fraction) -> "Expression":
        if abs(exponent) > DEFAULT_LIMITS.degree and self.rational is None:
            raise InputError(f"a power is above the limit of {DEFAULT_LIMITS.degree}")
        if exponent < 0:
            return ONE / self._power(-exponent)
        if exponent.denominator > 1:
            return call("sqrt", self)._power(2 * exponent)
        if exponent == 1:
            return self
        form = affine.power(self.form, exponent.numerator)
        return made_of(f"{self.operand(Precedence.ATOM)}^{exponent}", Precedence.POWER, form, self)


def made_of(
    text: str, precedence: Precedence, form: Affine | None, *operands: Expression
) -> Expression:
    names = tuple(dict.fromkeys(name for x in operands for name in x.names))
    parameters = frozenset[str]().union(*(x.parameters for x in operands))
    return Expression(text, precedence, form, names, parameters)


def literal(value: Fraction) -> Expression:
    text = numeral(value)
    precedence = Precedence.PRODUCT if text[0] == "-" or "/" in text else Precedence.ATOM
    return Expression(text, precedence, affine.constant(value))


def named(name: str, value: Expression) -> Expression:
    """The name of a constant or a definition that has this value."""
    return replace(value, text=spelt(name), precedence=Precedence.ATOM, names=(name,))


def parameter(name: str, index: int) -> Expression:
    """The first parameter has the index 1."""
    form = {index: Fraction(1)}
    return Expression(spelt(name), Precedence.ATOM, form, (name,), frozenset([name]))


def signal(name: str, moves: bool = True) -> Expression:
    """A name of the equations. One that `moves` with the state counts among the parameters."""
    return Expression(spelt(name), Precedence.ATOM, None, (), frozenset([name] * moves))


def call(function: str, argument: Expression) -> Expression:
    return made_of(f"{function}({argument.text})", Precedence.ATOM, None, argument)


ZERO, ONE = literal(Fraction(0)), literal(Fraction(1))
PI = Expression("pi", Precedence.ATOM, None)
