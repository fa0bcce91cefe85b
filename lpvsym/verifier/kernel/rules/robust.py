"""The matrix inequality that every rule about a box of gains comes down to."""

from collections.abc import Iterator
from itertools import product

from ..algebra.linalg import congruence, is_positive_definite
from ..algebra.matrix import Matrix, symmetrised
from ..errors import require


def corner_count(half: Matrix) -> int:
    """How many corners of |E| <= half have signs of rank one."""
    lines = sum(map(any, half.rows)) + sum(map(any, half.T.rows))
    return 1 << max(lines - 1, 0)


def rank_one_corners(half: Matrix) -> Iterator[Matrix]:
    """The matrices with entries s_i t_j half_ij, for vectors of signs s and t, each once."""
    row_signs = [(1, -1) if any(row) else (1,) for row in half.rows]
    column_signs = [(1, -1) if any(column) else (1,) for column in half.T.rows]
    if (1, -1) in row_signs:  # (-s, -t) gives the same corner as (s, t)
        row_signs[row_signs.index((1, -1))] = (1,)
    for s, t in product(product(*row_signs), product(*column_signs)):
        rows = ([s[i] * t[j] * x for j, x in enumerate(row)] for i, row in enumerate(half.rows))
        yield Matrix(rows, half.denominator)


def is_robustly_negative(
    F: Matrix, Y: Matrix, half: Matrix, J: Matrix, multipliers: Matrix | None
) -> bool:
    """F + Y'EJ + J'E'Y < 0 for every E with |E| <= half (§ Robust inequality)."""
    if multipliers is None:
        F, Y_t = -F, -Y.T
        return all(
            is_positive_definite(F + symmetrised(Y_t @ (E @ J))) for E in rank_one_corners(half)
        )
    require(multipliers.shape == half.shape, "the multipliers must have the shape of the box")
    require(min(multipliers.entries()) > 0, "a multiplier is not positive")
    m, n = half.shape
    on_J = [sum(multipliers[i, j] * half[i, j] ** 2 for i in range(m)) for j in range(n)]
    on_Y = [sum(1 / x for x in row) for row in multipliers.fractions()]
    worst = F + congruence(Matrix.diagonal(on_J), J) + congruence(Matrix.diagonal(on_Y), Y)
    return is_positive_definite(-worst)
