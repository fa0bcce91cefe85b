"""Numbers in print: exact, cut off with dots, or rounded outward. None is silently changed."""

from collections.abc import Callable
from decimal import ROUND_DOWN, Context, Decimal
from fractions import Fraction

from ...verifier.core.matrix import Matrix
from ...verifier.display import text
from ...verifier.findings import Bracket
from .formula import Formula, MatrixFormula, fenced

_DOTS = r"\text{…}"


def _decimal(value: Decimal, dots: str = "") -> Formula:
    """With a power of ten where that saves zeros, or where `dots` would follow made-up zeros."""
    negative, digits, exponent = value.as_tuple()
    sign, power = "-" * negative, value.adjusted()
    assert isinstance(exponent, int)
    if power >= -4 and (exponent < 0 or (not dots and (exponent < 3 or power < 6))):
        return Formula(f"{value:f}{dots}")
    if digits == (1,) and not dots:
        return Formula(f"{sign}10^{{{power}}}")
    mantissa = Decimal((0, digits, 1 - len(digits)))
    return Formula(rf"{sign}{mantissa:f}{dots}{{\times}}10^{{{power}}}")


def _divide(value: Fraction, digits: int, rounding: str) -> Decimal:
    context = Context(prec=digits, rounding=rounding, Emax=10**9, Emin=-(10**9))
    quotient = context.divide(value.numerator, value.denominator)
    return context.normalize(quotient) if quotient == value or rounding != ROUND_DOWN else quotient


def is_decimal(value: Fraction) -> bool:
    return pow(10, value.denominator.bit_length(), value.denominator) == 0


def exact(value: Fraction) -> Formula:
    """All the digits of a finite decimal, and otherwise a quotient."""
    top, bottom = value.as_integer_ratio()
    if is_decimal(value):
        return _decimal(_divide(value, top.bit_length() + bottom.bit_length(), ROUND_DOWN))
    return Formula(f"{Decimal(top):f}/{Decimal(bottom):f}")  # str() refuses long integers


def cut(value: Fraction, longest: int = 10, digits: int = 4) -> Formula:
    """Exact if that takes at most `longest` digits; else its first digits and three dots.

    Cutting rounds towards zero, so it keeps the sign and never overstates a margin.
    """
    short = max(abs(value.numerator), value.denominator) < 10 ** (longest // 2)
    if _divide(value, longest, ROUND_DOWN) == value or (short and not is_decimal(value)):
        return exact(value)
    first = _divide(value, digits, ROUND_DOWN)
    return exact(value) if first == value else _decimal(first, _DOTS)


def bracket(ends: Bracket, digits: int = 6) -> Formula:
    """The interval, rounded outward. An end that is not known is infinite."""
    low, high = ends
    left = Formula(r"-\infty") if low is None else _decimal(_divide(low, digits, text.DOWN))
    right = Formula(r"\infty") if high is None else _decimal(_divide(high, digits, text.UP))
    return fenced(left, right, fences="[]")


def grid(M: Matrix, show: Callable[[Fraction], Formula] = exact) -> MatrixFormula:
    return MatrixFormula(tuple(tuple(map(show, line)) for line in M.fractions()), numeric=True)
