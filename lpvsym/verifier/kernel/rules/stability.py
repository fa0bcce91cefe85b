"""Proofs by a Lyapunov matrix, of `quadratically_stable`, `frozen_stable`, a radius and a decay."""

from fractions import Fraction
from functools import partial

from ..algebra.linalg import is_positive_semidefinite
from ..algebra.matrix import Matrix, symmetrised
from ..cells import Cell, Part, sub_box
from ..certificate import ByDistances, CommonX, Decay, Lyapunov, Piece, Pieces, Radius
from ..errors import require
from ..inequality import Blocks, Inequality, check_negative
from ..ledger import Ledger
from ..plant import Plant, loop
from ..problem import Box

_ZERO = Fraction(0)


def _decrease(
    rate: Fraction, slack: Fraction, one: Matrix, X: Matrix, K: Matrix, A: Matrix, B: Matrix
) -> Blocks:
    F, identity = symmetrised(X @ (A - B @ K)), Matrix.identity(len(X.rows))
    if rate or slack:
        F += (X * (2 * rate) + identity * slack).times(one)
    return Blocks(F, -B.T @ X, identity)


def decrease(n: int, rate: Fraction = _ZERO, slack: Fraction = _ZERO) -> Inequality:
    """X > 0 and A_K'X + XA_K + 2 rate X + slack I < 0 (§ Common X)."""
    return Inequality(loop, partial(_decrease, rate, slack), n, "X does not decrease")


def owe_everywhere(ledger: Ledger, what: str, proof: Lyapunov, inequality: Inequality) -> None:
    """The inequality with the proof's X and multipliers, on the polytope times the box."""
    what = f"{what}, by {'multipliers' if proof.multipliers else 'the corners of the box'}"
    arguments = ledger.plant, None, ledger.box, proof.X, inequality, proof.multipliers
    ledger.owe(what, check_negative, *arguments)


def common_x(ledger: Ledger, proof: CommonX) -> None:
    owe_everywhere(ledger, "X > 0, and x'Xx falls", proof, decrease(ledger.problem.n))


def given_x(ledger: Ledger, proof: CommonX) -> None:
    require(proof.X == ledger.problem.X, "X is not the one that the problem gives")
    common_x(ledger, proof)


def by_distances(ledger: Ledger, _: ByDistances) -> None:
    """A clearance shows f_i > 0 on the box, even at distance 0 (§ Clearance)."""
    cleared = [proof for proof in ledger.certificate.distances if proof.below is not None]
    require(len(cleared) == ledger.problem.n, "needs a clearance for every f_i")


def check_piece(plant: Plant, cell: Cell, box: Box, part: Part, piece: Piece) -> None:
    inequality = decrease(plant.problem.n)
    check_negative(plant, cell, sub_box(box, part), piece.X, inequality, piece.multipliers)


def pieces(ledger: Ledger, proof: Pieces) -> None:
    """An X for each cell of the polytope times the box (§ Pieces)."""
    plant, box, gains = ledger.plant, ledger.box, ledger.problem.m * ledger.problem.n
    for where, cell, part, piece in ledger.cells(plant, proof.cover, gains):
        ledger.owe(f"{where}: x'Xx falls", check_piece, plant, cell, box, part, piece)


def _widened(
    distance: Fraction, weight: Fraction, one: Matrix, X: Matrix, K: Matrix, A: Matrix, B: Matrix
) -> Blocks:
    (n, m), slack = B.shape, distance**2 / weight
    F, Y, J = _decrease(_ZERO, slack, one, X, K, A, B)
    F = Matrix.blocks([[F, Y.T], [Y, (Matrix.identity(m) * -(1 / weight)).times(one)]])
    return Blocks(
        F, Matrix.blocks([[Y, Matrix.zeros(m, m)]]), Matrix.blocks([[J, Matrix.zeros(n, m)]])
    )


def radius(ledger: Ledger, proof: Radius) -> None:
    """Every gain within the distance of the box is stabilising (§ Radius)."""
    require(proof.distance >= 0, "the distance is negative")
    require(proof.weight > 0, "the weight is not positive")
    size = ledger.problem.n + ledger.problem.m
    inequality = Inequality(
        loop, partial(_widened, proof.distance, proof.weight), size, "X does not decrease"
    )
    owe_everywhere(ledger, "x'Xx falls on the widened box", proof, inequality)


def check_overshoot(proof: Decay) -> None:
    X, floor = proof.X, Matrix.identity(len(proof.X.rows)) * proof.floor
    require(proof.overshoot > 0, "the overshoot is not positive")
    require(is_positive_semidefinite(X - floor), "X is below its floor")
    require(is_positive_semidefinite(floor * proof.overshoot**2 - X), "the overshoot is too small")


def decay(ledger: Ledger, proof: Decay) -> None:
    """x'Xx falls at twice the rate, and floor I <= X <= overshoot^2 floor I (§ Decay)."""
    require(proof.rate > 0, "the rate is not positive")
    ledger.owe("X is within the overshoot", check_overshoot, proof)
    inequality = decrease(ledger.problem.n, proof.rate)
    owe_everywhere(ledger, "x'Xx falls at the stated rate", proof, inequality)
