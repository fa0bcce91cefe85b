"""The one inequality: these blocks are negative definite on this region and this box of gains.

Each rule about a Lyapunov or a storage matrix only supplies its blocks (§ The inequality).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from .algebra.linalg import congruence, is_positive_definite
from .algebra.matrix import ONE, Matrix, symmetrised
from .algebra.polynomial import degrees
from .algebra.positivity import bernstein_coefficients
from .cells import Cell, Part, varying_gain
from .certificate import Term
from .codec import exact
from .errors import require
from .plant import Plant, Select
from .problem import Box, Point, Problem, Table
from .tables import interpolated


class Blocks(NamedTuple):
    """F + Y'EJ + J'E'Y, where E is the gain less the centre of its box. J is constant."""

    F: Matrix
    Y: Matrix
    J: Matrix


@dataclass(frozen=True)
class Inequality:
    """`blocks(one, X, K, *matrices)` must be linear in the 1 x 1 `one` and the selected matrices,
    taken together: a term with no selected matrix in it is multiplied by `one`.

    `size` is that of F, and `cause` is what to say if it fails. If `definite`, X > 0 too.
    """

    select: Select
    blocks: Callable[..., Blocks]
    size: int
    cause: str
    definite: bool = True


@dataclass(frozen=True)
class Varying:
    """An X that follows rho within the problem's rates, to be checked on a part of a root cell.

    Its derivative in time is added to the top left block of F. The part has an axis for each
    axis of the cell, and then for each gain that X follows.
    """

    X: tuple[Term, ...] | Table
    part: Part


def check_negative(
    plant: Plant,
    cell: Cell | None,
    box: Box,
    X: Matrix | Varying,
    inequality: Inequality,
    multipliers: Matrix | None,
) -> None:
    """The inequality holds on the cell times the box; with no cell, on the whole polytope."""
    if isinstance(X, Varying):
        assert cell is not None
        half, cases = _on_coefficients(plant, cell, box, X, inequality)
    else:
        require(not inequality.definite or is_positive_definite(X), "X is not positive definite")
        half, hull = box.half, plant.hull(inequality.select, cell)
        cases = ((v.near, inequality.blocks(ONE, X, box.mid, *v.matrices)) for v in hull)
    for rho, (F, Y, J) in cases:
        if not is_robustly_negative(F, Y, half, J, multipliers):
            pairs = zip(plant.problem.parameters, rho, strict=False)
            place = ", ".join(f"{repr(name)[1:-1]} = {exact(x)}" for name, x in pairs)
            require(False, inequality.cause + (place and f" at {place}"))


def _on_coefficients(
    plant: Plant, cell: Cell, box: Box, varying: Varying, inequality: Inequality
) -> tuple[Matrix, Iterator[tuple[Point, Blocks]]]:
    """The half-widths that X does not follow, and the blocks' Bernstein coefficients."""
    problem, moving = plant.problem, followed(plant.problem, box, varying.X)
    K = varying_gain(box.mid, moving, cell.axes)
    X = lyapunov_at(problem, varying.X, cell, K)
    rates = [(i, rate) for i, rate in enumerate(problem.rates or ()) if rate]
    drifts = [lyapunov_at(problem, varying.X, cell, K, along=i) * rate for i, rate in rates]
    used = degrees((x for M in (X, *drifts) for row in M.rows for x in row), cell.axes)
    d, tops, _ = plant.on(cell, inequality.select, tuple(k for k in range(cell.axes) if used[k]))
    F, Y, J = inequality.blocks(d, X, K, *tops)
    corner = Matrix.identity(len(F.rows)).part(range(problem.n), range(len(F.rows)))
    drifts = [congruence(drift.times(d), corner) for drift in drifts if not drift.is_zero()]

    def cases() -> Iterator[tuple[Point, Blocks]]:
        for X_k, F_k, Y_k, *drifts_k in bernstein_coefficients([X, F, Y, *drifts], varying.part):
            require(is_positive_definite(X_k), "X is not shown to be positive definite")
            for signed in product(*((drift, -drift) for drift in drifts_k)):
                yield (), Blocks(sum(signed, F_k), Y_k, J)

    return box.half - moving, cases()


def followed(problem: Problem, box: Box, X: Sequence[Term] | Table) -> Matrix:
    """The box's half-widths in the gains that X depends on, and zero in the others."""
    if isinstance(X, Table):
        return box.half * 0
    used = map(any, zip(*(term.power[problem.p :] for term in X), strict=True))
    return Matrix(([x * next(used) for x in row] for row in box.half.rows), box.half.denominator)


def lyapunov_at(
    problem: Problem, X: Sequence[Term] | Table, cell: Cell, K: Matrix, along: int | None = None
) -> Matrix:
    """X on the cell with the gain K; or its derivative in one entry of (rho, K row by row)."""
    values = cell.coordinates()[1:] + [Matrix([[x]], K.denominator) for row in K.rows for x in row]
    total = Matrix.zeros(problem.n, problem.n)
    if isinstance(X, Table):
        axes = [problem.parameters.index(name) for name in X.parameters]
        if along is not None and along not in axes:
            return total
        return interpolated(
            X, [values[i] for i in axes], None if along is None else axes.index(along)
        )
    for term in X:
        monomial = ONE if along is None else ONE * term.power[along]
        for k, (value, exponent) in enumerate(zip(values, term.power, strict=True)):
            for _ in range(exponent - (k == along)):
                monomial = monomial @ value
        total += term.coefficient.times(monomial)
    return total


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
