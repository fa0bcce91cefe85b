"""Witnesses against `well_posed`: a rational rho with a hidden mode that is not stable."""

import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice, product
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly

from ..verifier.cells import Cell
from ..verifier.certificate import HiddenMode
from ..verifier.linalg import row_reduce
from ..verifier.matrix import Matrix
from ..verifier.problem import Point, Problem
from ..verifier.routh import is_hurwitz
from .effort import Clock
from .numbers import simplest
from .trees import centre_of, witness_at

# Above this many states, the search along lines is too slow.
LINE_STATES = 12


class IllPosed(Exception):
    """Ends the search for a proof: here is a witness."""

    def __init__(self, witness: HiddenMode) -> None:
        self.witness = witness


def to_flint(M: Matrix) -> Any:
    return fmpq_mat([list(row) for row in M.rows]) / M.denominator


def from_flint(M: Any) -> Matrix:
    top, bottom = M.numer_denom()
    return Matrix(([int(x) for x in row] for row in top.tolist()), int(bottom))


def _krylov(A: Any, B: Any) -> Any:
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


def _pair(problem: Problem, rho: Point, unseen: bool) -> tuple[Matrix, Matrix]:
    A, B = problem.plant(rho)
    return (A.T, problem.Q) if unseen else (A, B)


def hidden_mode_at(problem: Problem, at: Point, kinds: Sequence[bool]) -> HiddenMode | None:
    for unseen in kinds:
        A, B = _pair(problem, problem.locate(at), unseen)
        W = _kernel(_krylov(to_flint(A), to_flint(B)))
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


def _between(a: Point, b: Point, share: Fraction) -> Point:
    return tuple(x + share * (y - x) for x, y in zip(a, b, strict=True))


def _rank_drops(problem: Problem, a: Point, b: Point, unseen: bool) -> list[Fraction]:
    """The rational places on a segment where the Krylov matrix may lose rank.

    They are among the roots of the determinant of a random square compression of it.
    """
    n, draw = problem.n, random.Random(0)
    (A, B), (A_end, B_end) = (
        map(to_flint, _pair(problem, problem.locate(x), unseen)) for x in (a, b)
    )

    def krylov(share: Any) -> Any:
        return _krylov(A + (A_end - A) * share, B + (B_end - B) * share)

    rank = krylov(fmpq(3571, 10007)).rank()
    if rank == 0:
        return []

    def mixer(height: int, width: int) -> Any:
        return fmpq_mat(height, width, [draw.randint(-99, 99) for _ in range(height * width)])

    left, right = mixer(rank, n * B.ncols()), mixer(n, rank)
    polynomial, known = fmpq_poly([]), fmpq_poly([1])
    for k in range(rank * n + 2):  # Newton's interpolation, until it predicts two values
        miss = (left * krylov(k) * right).det() - polynomial(k)
        polynomial += known * (miss / known(k))
        known *= fmpq_poly([-k, 1])
        if k > polynomial.degree() + 2 and polynomial.degree() >= 0:
            break
    roots = polynomial.roots() if polynomial.degree() > 0 else []
    return sorted(Fraction(int(x.p), int(x.q)) for x, _ in roots if 0 < x < 1)


def points_on_lines(problem: Problem, kinds: Sequence[bool], clock: Clock) -> Iterator[Point]:
    """Candidates on segments between vertices, and from the centre to them."""
    if problem.n > LINE_STATES:
        return
    for a, b in islice(combinations(reversed(obvious_points(problem)), 2), 40):
        for unseen in kinds:
            clock.check()
            yield from (_between(a, b, share) for share in _rank_drops(problem, a, b, unseen))


def simplest_points(problem: Problem, root: Cell, cell: Cell) -> Iterator[Point]:
    """The centre of a cell, and a point of the polytope near it with the simplest coordinates."""
    yield witness_at(problem, root, [Fraction(2 * i + 1, 2 * count) for i, count in cell.part])
    if cell.axes > 6:
        return
    rho = tuple(simplest(min(x), max(x)) for x in zip(*cell.corners(), strict=True))
    if not root.simplex:
        yield rho
        return
    columns = [root.origin, *root.edges, Matrix.of([(1, *rho)])]
    reduced, pivots, _ = row_reduce(Matrix.blocks([[M] for M in columns]).T)
    reach = [reduced[k, root.axes + 1] for k in range(root.axes + 1)]
    steps = list(zip(reach, reach[1:], strict=False))
    if len(pivots) == root.axes + 1 and all(0 <= b <= a for a, b in steps):
        yield witness_at(problem, root, [b / a if a else a for a, b in steps])
