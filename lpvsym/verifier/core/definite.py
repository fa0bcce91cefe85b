"""The one judgement: a symmetric matrix of polynomials, with radii, is negative definite on a part
of a cube, for every gain of a box (§ The judgement). At a point, the cube has no axis.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ..errors import require
from ..limits.counter import projected
from .linalg import congruence, is_positive_definite
from .matrix import Matrix, symmetrised
from .positivity import Part, bernstein_coefficients


class Blocks(NamedTuple):
    """F + Y'EJ + J'E'Y + the sum of s_k drifts_k, for any |E| <= half and |s_k| <= 1.

    `half` and J are constant.
    """

    F: Matrix
    Y: Matrix
    half: Matrix
    J: Matrix
    drifts: Sequence[Matrix] = ()


def is_negative_definite(
    blocks: Blocks, part: Part, multipliers: Matrix | None, positive: Sequence[Matrix] = ()
) -> bool:
    """Whether the blocks are shown to be negative definite, and the others positive definite."""
    F, Y, half, J, drifts = blocks
    matrices = [F, Y, *drifts, *positive]
    for F_k, Y_k, *others in bernstein_coefficients(matrices, part) if part else [matrices]:
        if not all(map(is_positive_definite, others[len(drifts) :])):
            return False
        signs = product(*((drift, -drift) for drift in others[: len(drifts)]))
        for signed in projected(signs, 1 << len(drifts)):
            if not _for_every_gain(sum(signed, F_k), Y_k, half, J, multipliers):
                return False
    return True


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
    for signs in projected(product(*row_signs, *column_signs), corner_count(half)):
        s, t = signs[: len(row_signs)], signs[len(row_signs) :]
        rows = ([s[i] * t[j] * x for j, x in enumerate(row)] for i, row in enumerate(half.rows))
        yield Matrix(rows, half.denominator)


def _for_every_gain(
    F: Matrix, Y: Matrix, half: Matrix, J: Matrix, multipliers: Matrix | None
) -> bool:
    """By the corners of the box, or by the S-procedure (§ Robust inequality)."""
    if multipliers is None:
        F, Y_t = -F, -Y.T
        if half.is_zero():
            return is_positive_definite(F)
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
