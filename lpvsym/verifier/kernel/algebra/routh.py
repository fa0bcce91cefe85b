"""The characteristic polynomial and the Routh polynomials f_1 ... f_n of an exact matrix."""

from collections.abc import Sequence
from typing import Any

from .linalg import determinant
from .matrix import Matrix


def characteristic(A: Matrix, count: int) -> list[Any]:
    """1, c_1, ..., c_count of det(sI - N), N the numerators of A, by Faddeev and LeVerrier."""
    N = Matrix(A.rows)
    identity = Matrix.identity(len(A.rows))
    coefficients, M = [1], identity
    for k in range(1, count + 1):
        M = N @ M
        coefficients.append(sum(row[i] for i, row in enumerate(M.rows)) // -k)
        M = M + identity.times(Matrix([[coefficients[k]]]))
    return coefficients


def _by_cofactors(rows: Sequence[Sequence[Any]]) -> Any:
    """A determinant without division, for polynomial entries."""
    if len(rows) == 1:
        return rows[0][0]
    total = 0
    for i, row in enumerate(rows):
        if row[0]:
            minor = [other[1:] for k, other in enumerate(rows) if k != i]
            total += row[0] * (-1) ** i * _by_cofactors(minor)
    return total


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


def is_hurwitz(A: Matrix) -> bool:
    n = len(A.rows)
    c = characteristic(A, n)
    return all(_hurwitz_minor(c, size) > 0 for size in range(1, n + 1))
