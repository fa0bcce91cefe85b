"""Between floating point and exact numbers."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..verifier.core.matrix import Matrix

Array = NDArray[Any]
Rounding = Callable[[Fraction], int]


def floats(M: Matrix) -> Array:
    return np.array([[x / M.denominator for x in row] for row in M.rows], dtype=float)


def exactly(M: Array) -> Matrix:
    return Matrix.of([Fraction(x) for x in row] for row in M.tolist())


def dyadic(M: Array, bits: int) -> Matrix:
    """M on a grid of a power of two, with `bits` binary digits in its largest entry."""
    shift = bits - math.frexp(float(np.abs(M).max()))[1]
    rows = ([int(x) for x in row] for row in np.rint(np.ldexp(M, shift)).tolist())
    return Matrix(rows) * Fraction(2) ** -shift


def log2(value: Fraction) -> float:
    return math.log2(abs(value.numerator)) - math.log2(value.denominator)


def decade(size: float | Fraction) -> Fraction:
    """The greatest power of ten that is not above a positive size."""
    return Fraction(10) ** math.floor(log2(Fraction(size)) / math.log2(10) + 1e-12)


def on_grid(value: float | Fraction, step: Fraction, rounding: Rounding = round) -> Fraction:
    top, bottom = value.as_integer_ratio()
    count = rounding(Fraction(top * step.denominator, bottom * step.numerator))
    return Fraction(count * step.numerator, step.denominator)


def significant(value: float | Fraction, digits: int, rounding: Rounding = round) -> Fraction:
    """The value as a decimal with so many significant digits."""
    if value == 0:
        return Fraction(0)
    return on_grid(value, decade(abs(Fraction(value))) / 10 ** (digits - 1), rounding)


def decimals(M: Array, digits: int) -> Matrix:
    return Matrix.of([significant(x, digits) for x in row] for row in M.tolist())


def root_above(square: Fraction, digits: int) -> Fraction:
    """A decimal with so many digits that is at least the square root."""
    if square == 0:
        return square
    step = Fraction(10) ** (math.floor(log2(square) / math.log2(100)) - digits + 1)
    return (math.isqrt(math.ceil(square / step**2) - 1) + 1) * step


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator in [low, high]."""
    if low <= 0 <= high:
        return Fraction(0)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low) if low > 0 else math.floor(high))
    whole = math.floor(low)
    return whole + 1 / simplest(1 / (high - whole), 1 / (low - whole))


def transposed(M: Array) -> Array:
    """The transpose of each matrix in a stack."""
    return np.swapaxes(M, -1, -2)


def plus_transpose(M: Array) -> Array:
    return M + transposed(M)
