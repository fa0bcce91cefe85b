"""Arithmetic on c_0 + sum of c_i rho_i with rational c_i. None stands for any other value."""

from collections.abc import Mapping
from fractions import Fraction

from ...errors import InputError
from .. import limits
from ..numbers import TOO_LONG, short_enough

# As {i: c_i}, without the zeros.
Affine = Mapping[int, Fraction]

_ZERO = Fraction(0)


def constant(value: Fraction) -> Affine:
    return {0: value} if value else {}


def rational(form: Affine | None) -> Fraction | None:
    """The form's value, if it is one number."""
    return None if form is None or any(form.keys()) else form.get(0, _ZERO)


def plus(left: Affine | None, right: Affine | None) -> Affine | None:
    if left is None or right is None:
        return None
    sums = {index: short_enough(left.get(index, _ZERO) + c) for index, c in right.items()}
    return {index: c for index, c in {**left, **sums}.items() if c}


def scaled(form: Affine | None, factor: Fraction) -> Affine | None:
    if form is None:
        return None
    return {index: short_enough(c * factor) for index, c in form.items()} if factor else {}


def times(left: Affine | None, right: Affine | None) -> Affine | None:
    if (factor := rational(right)) is not None:
        return scaled(left, factor)
    return None if (factor := rational(left)) is None else scaled(right, factor)


def inverse(form: Affine | None) -> Affine | None:
    value = rational(form)
    if value == 0:
        raise InputError("division by zero")
    return None if value is None else {0: 1 / value}


def power(base: Affine | None, exponent: int) -> Affine | None:
    """For an exponent of 0, or of 2 or more."""
    if base is not None and exponent == 0:
        return constant(Fraction(1))
    if (value := rational(base)) is None:
        return None
    bits = max(abs(value.numerator), value.denominator).bit_length() - 1
    if bits * exponent > 4 * limits.DIGITS:
        raise InputError(TOO_LONG)
    return constant(short_enough(value**exponent))
