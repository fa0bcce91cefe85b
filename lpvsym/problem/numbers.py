"""Typed decimals and floats as exact numbers of a bounded size."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from math import lcm
from numbers import Rational, Real

from ..errors import InputError
from ..verifier.core.matrix import Matrix
from ..verifier.model.codec import exact
from . import limits

TOO_LONG = f"a number has more than the limit of {limits.DIGITS} digits"
_LONGEST = 10**limits.DIGITS
_LARGEST = 10**limits.EXPONENT


def short_enough(value: Fraction) -> Fraction:
    """The number itself, if a certificate can hold it. Each step of arithmetic must pass this."""
    top, bottom = abs(value.numerator), value.denominator
    if top.bit_length() + bottom.bit_length() < limits.DIGITS:
        return value
    if max(top, bottom) >= _LONGEST or len(exact(abs(value))) > limits.DIGITS + 1:
        raise InputError(TOO_LONG)
    return value


def bounded(value: Fraction) -> Fraction:
    """The number itself, if it can also be an entry: one that has a double near it."""
    if abs(short_enough(value).numerator) > value.denominator * _LARGEST:
        raise InputError(f"a number is larger than the limit of 1e{limits.EXPONENT}")
    return value


def decimal(text: str | Decimal) -> Fraction:
    """The exact value of a decimal numeral."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise InputError(TOO_LONG) from None
    if not value.is_finite():
        raise InputError(f"{'nan' if value.is_nan() else 'inf'} is not a finite number")
    if not value:
        return Fraction(0)
    if max(abs(value.adjusted()), len(value.as_tuple().digits)) > limits.DIGITS:
        raise InputError(TOO_LONG)
    return short_enough(Fraction(value))


def number(value: object) -> Fraction:
    """An integer, fraction or Decimal as it is, and a float as its shortest decimal form."""
    if isinstance(value, Decimal):
        return bounded(decimal(value))
    if isinstance(value, Rational) and not isinstance(value, bool):
        return bounded(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, Real) and not isinstance(value, bool):
        return bounded(decimal(str(value)))
    kinds = {bool: "true or false", list: "a list", dict: "a table", complex: "a complex number"}
    found = kinds.get(type(value), f"a value of type {type(value).__name__}")
    raise InputError(f"a real number is needed, not {found}")


def bounded_matrix(rows: Sequence[Sequence[Fraction | int]]) -> Matrix:
    """The matrix of bounded numbers, if it is as short over one denominator."""
    too_long = InputError(
        f"over a common denominator, the entries pass the limit of {limits.DIGITS} digits"
    )
    common = 1
    for denominator in {x.denominator for row in rows for x in row}:
        common = lcm(common, denominator)
        if common >= _LONGEST:
            raise too_long
    M = Matrix.of(rows)
    if any(abs(x) >= _LONGEST for row in M.rows for x in row):
        raise too_long
    return M


def bounded_result(M: Matrix) -> Matrix:
    """A computed matrix in lowest terms, if it is within the limits for a typed one."""
    return bounded_matrix([list(map(bounded, row)) for row in M.fractions()])
