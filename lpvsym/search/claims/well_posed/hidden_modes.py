"""Witnesses against `well_posed`: a rational rho with a hidden mode that is not stable."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any

from flint import fmpq_mat

from ....numerics.rounding import simplest
from ....numerics.trees import centre_of, named_in, witness_at
from ....verifier.kernel.algebra.linalg import row_reduce
from ....verifier.kernel.algebra.matrix import Matrix
from ....verifier.kernel.algebra.routh import is_hurwitz
from ....verifier.kernel.cells import Cell
from ....verifier.kernel.certificate import HiddenMode
from ....verifier.kernel.problem import Point, Problem


class IllPosed(Exception):
    """Ends the search for a proof: here is a witness."""

    def __init__(self, witness: HiddenMode) -> None:
        self.witness = witness


def to_flint(M: Matrix) -> Any:
    return fmpq_mat([list(row) for row in M.rows]) / M.denominator


def from_flint(M: Any) -> Matrix:
    top, bottom = M.numer_denom()
    return Matrix(([int(x) for x in row] for row in top.tolist()), int(bottom))


def krylov(A: Any, B: Any) -> Any:
    """The rows of [B, AB, A^2 B, ...]'."""
    rows, block = [], B
    for _ in range(A.nrows()):
        rows += block.transpose().tolist()
        block = A * block
    return fmpq_mat(rows)


def _kernel(M: Any) -> Matrix | None:
    """Rows in echelon form that span {w: Mw = 0}."""
    columns, nullity = M.numer_denom()[0].nullspace()
    if nullity == 0:
        return None
    return from_flint(fmpq_mat(columns.transpose().tolist()[:nullity]).rref()[0])


def _restricted(W: Matrix, A: Matrix) -> Matrix:
    """The M with WA = MW, for W in reduced echelon form."""
    return (W @ A).part(range(len(W.rows)), row_reduce(W)[1])


def pair(problem: Problem, rho: Point, unseen: bool) -> tuple[Matrix, Matrix]:
    """(A, B), or the pair that is stabilisable when (A, Q) is detectable."""
    A, B = problem.plant(rho)
    return (A.T, problem.Q) if unseen else (A, B)


def hidden_mode_at(problem: Problem, at: Point, kinds: Sequence[bool]) -> HiddenMode | None:
    for unseen in kinds:
        A, B = pair(problem, problem.locate(at), unseen)
        W = _kernel(krylov(to_flint(A), to_flint(B)))
        if W is None:
            continue
        M = to_flint(_restricted(W, A))
        # One rational factor at a time, so that the message names no more states than it must.
        for factor, _ in M.charpoly().factor()[1]:
            value = M * 0
            for c in reversed(factor.coeffs()):
                value = value * M + to_flint(Matrix.identity(M.nrows())) * c
            inner = _kernel(value.transpose())
            assert inner is not None
            rows = row_reduce(inner @ W)[0]
            if not is_hurwitz(modes := _restricted(rows, A)):
                return HiddenMode(at, unseen, rows, modes)
    return None


def _ends(problem: Problem, most: int) -> list[Point]:
    """Some vertices, as witnesses name them."""
    if problem.ranges is not None:
        return list(islice(product(*(sorted(set(ends)) for ends in problem.ranges)), most))
    count = problem.corner_count()
    return [tuple(Fraction(i == k) for i in range(count)) for k in range(min(count, most))]


def obvious_points(problem: Problem) -> list[Point]:
    return list(dict.fromkeys([*_ends(problem, 32 if problem.n <= 20 else 1), centre_of(problem)]))


def simplest_points(problem: Problem, root: Cell, cell: Cell) -> Iterator[Point]:
    """The centre of a cell, and a point of the polytope near it with the simplest coordinates."""
    yield witness_at(problem, root, [Fraction(2 * i + 1, 2 * count) for i, count in cell.part])
    if cell.axes <= 6:
        rho = tuple(simplest(min(x), max(x)) for x in zip(*cell.corners(), strict=True))
        yield from named_in(problem, [root], rho)
