"""The characteristic polynomial and the Routh polynomials f_1 ... f_n of an exact matrix."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice, zip_longest
from math import prod
from typing import Any

from ..limits.counter import foresee, hold, projected
from .linalg import determinant
from .matrix import Matrix
from .polynomial import degrees
from .positivity import bounds


def faddeev_leverrier(A: Matrix) -> Iterator[tuple[Any, Matrix]]:
    """c_k of det(sI - N), N the numerators of A, and M_k, for k = 1 ... n. N M_n = -c_n I."""
    N = Matrix(A.rows)
    M = identity = Matrix.identity(len(A.rows))
    for k in range(1, len(A.rows) + 1):
        product = N @ M
        c = sum(row[i] for i, row in enumerate(product.rows)) // -k
        yield c, M
        M = product + identity.times(Matrix([[c]]))


def characteristic(A: Matrix, count: int) -> list[Any]:
    """1, c_1, ..., c_count of det(sI - N), N the numerators of A."""
    return [1, *(c for c, _ in projected(islice(faddeev_leverrier(A), count), count))]


def _by_cofactors(rows: Sequence[Sequence[Any]]) -> Any:
    """A determinant without division, for polynomial entries."""

    diagonal = (degrees([row[i]]) for i, row in enumerate(rows))
    hold(prod(1 + sum(along) for along in zip_longest(*diagonal, fillvalue=0)))  # as a dense one
    foresee(50 << len(rows))  # there is a minor for a good share of all sets of rows

    @cache
    def minor(left: tuple[int, ...]) -> Any:
        column = [rows[k][-len(left)] for k in left]
        if len(left) == 1:
            return column[0]
        return sum(
            x * (-1) ** i * minor(left[:i] + left[i + 1 :]) for i, x in enumerate(column) if x
        )

    return minor(tuple(range(len(rows))))


def _hurwitz_minor(c: Sequence[Any], size: int) -> Any:
    indices = range(1, size + 1)
    rows = [[c[2 * j - i] if 0 <= 2 * j - i < len(c) else 0 for j in indices] for i in indices]
    if all(isinstance(x, int) for x in c):
        return determinant(Matrix(rows)).numerator
    return _by_cofactors(rows)


def routh_polynomial(A: Matrix, index: int) -> Matrix:
    """f_index of A, as a 1 x 1 matrix: a Hurwitz minor, or c_n for the last index."""
    n = len(A.rows)
    c = characteristic(A, min(n, 2 * index - 1))
    if index == n:
        return Matrix([[c[n]]], A.denominator**n)
    return Matrix([[_hurwitz_minor(c, index)]], A.denominator ** (index * (index + 1) // 2))


def _minors(A: Matrix) -> Iterator[tuple[Fraction, Fraction]]:
    """Bounds on positive multiples of f_n, f_1, ..., f_(n-1)."""
    n = len(A.rows)
    c = characteristic(A, n)
    yield bounds(Matrix([[c[n]]]))
    yield from (bounds(Matrix([[_hurwitz_minor(c, size)]])) for size in range(1, n))


def is_hurwitz(A: Matrix) -> bool:
    """Whether every matrix that A may stand for is shown to be Hurwitz."""
    return all(low > 0 for low, _ in _minors(A))


def is_never_hurwitz(A: Matrix) -> bool:
    """Whether it is shown that none is. With a radius, this is not the opposite of `is_hurwitz`."""
    return any(high <= 0 for _, high in _minors(A))
