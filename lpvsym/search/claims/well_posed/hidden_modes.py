"""Witnesses against `well_posed`: a rational rho with a hidden mode that is not stable."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from flint import fmpq_mat

from ....numerics.nominal import nominal
from ....numerics.places import places_of
from ....numerics.rounding import significant, simplest
from ....verifier.core.linalg import row_reduce
from ....verifier.core.matrix import Matrix
from ....verifier.core.positivity import WHOLE
from ....verifier.core.routh import is_hurwitz
from ....verifier.errors import Rejected
from ....verifier.model.certificate import AlgebraicMode, HiddenMode
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Point
from ....verifier.model.regions.cells import Cell
from ....verifier.rules import check_hidden_mode, pair


class IllPosed(Exception):
    """Ends the search for a proof: here is a witness."""

    def __init__(self, witness: HiddenMode | AlgebraicMode) -> None:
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


def _subspaces(W: Matrix, A: Matrix) -> Iterator[Matrix]:
    """One rational factor at a time, so that a message names no more states than it must.

    The whole of W comes last: its parts may lean on an irrational entry.
    """
    M = to_flint(_restricted(W, A))
    for factor, _ in M.charpoly().factor()[1]:
        value = M * 0
        for c in reversed(factor.coeffs()):
            value = value * M + to_flint(Matrix.identity(M.nrows())) * c
        inner = _kernel(value.transpose())
        assert inner is not None
        yield row_reduce(inner @ W)[0]
    yield W


def hidden_mode_at(plant: Plant, at: Point, kinds: Sequence[bool]) -> HiddenMode | None:
    rho = plant.polytope.locate(at)
    for unseen in kinds:
        A, B = nominal(plant, rho, pair(unseen))
        W = _kernel(krylov(to_flint(A), to_flint(B)))
        if W is None:
            continue
        for rows in _subspaces(W, A):
            if is_hurwitz(modes := _restricted(rows, A)):
                continue
            short = Matrix.of([significant(x, 12) for x in row] for row in modes.fractions())
            for stated in (short, modes):
                with suppress(Rejected):  # only irrational modes may be rounded, and W never
                    check_hidden_mode(plant, rho, witness := HiddenMode(at, unseen, rows, stated))
                    return witness
    return None


def obvious_points(plant: Plant) -> list[Point]:
    places = places_of(plant.polytope)
    return list(dict.fromkeys([*places.corners(32 if plant.problem.n <= 20 else 1), places.centre]))


def simplest_points(plant: Plant, cell: Cell) -> Iterator[Point]:
    """The centre of a cell, and a point of the polytope near it with the simplest coordinates."""
    places = places_of(plant.polytope)
    yield places.in_cell(cell, [Fraction(1, 2)] * cell.axes)
    if cell.axes <= 6:
        rho = tuple(simplest(min(x), max(x)) for x in zip(*cell.corners(), strict=True))
        yield from places.named(rho, [cell.restricted((WHOLE,) * cell.axes)])
