"""Proofs by a Lyapunov matrix, of `quadratically_stable`, `frozen_stable` and the margins."""

from collections.abc import Callable

from ...budget import work
from ...display.text import point
from ..algebra.linalg import is_positive_definite, is_positive_semidefinite
from ..algebra.matrix import Matrix, symmetrised
from ..cells import Cell, Part, sub_box
from ..certificate import ByCommonX, ByDistances, CommonX, Decay, Lyapunov, Piece, Pieces, Radius
from ..errors import require
from ..ledger import Ledger
from ..problem import Box, Point, Problem
from .robust import corner_count, is_robustly_negative


def check_decrease(
    problem: Problem,
    region: Problem | Cell,
    box: Box,
    piece: Lyapunov,
    extra: Callable[[Point], Matrix] | None = None,
) -> None:
    """X > 0 and (A - BK)'X + X(A - BK) + extra < 0 on the region times the box (§ Common X)."""
    X, identity = piece.X, Matrix.identity(problem.n)
    require(is_positive_definite(X), "X is not positive definite")
    for rho in region.corners():
        A, B = problem.plant(rho)
        F = symmetrised(X @ (A - B @ box.mid))
        if extra is not None:
            F = F + extra(rho)
        holds = is_robustly_negative(F, -B.T @ X, box.half, identity, piece.multipliers)
        require(holds, f"X does not decrease{point(problem.parameters, rho)}")


def owe_at_corners(ledger: Ledger, what: str, proof: Lyapunov, check: Callable[..., None]) -> None:
    """Owe `check(problem, box, proof)`, which calls `check_decrease` on the whole polytope."""
    problem, box, count = ledger.problem, ledger.box, ledger.problem.corner_count()
    how = "by multipliers" if proof.multipliers else f"and {corner_count(box.half)} gains"
    cost = work.at_corners(ledger, proof)
    ledger.owe(f"{what} at {count} vertices {how}", cost, check, problem, box, proof)


def check_common_x(problem: Problem, box: Box, proof: Lyapunov) -> None:
    check_decrease(problem, problem, box, proof)


def common_x(ledger: Ledger, proof: CommonX) -> None:
    owe_at_corners(ledger, "X > 0, and x'Xx falls", proof, check_common_x)


def given_x(ledger: Ledger, proof: CommonX) -> None:
    require(proof.X == ledger.problem.X, "X is not the one that the problem gives")
    common_x(ledger, proof)


def by_common_x(ledger: Ledger, _: ByCommonX) -> None:
    """A common X covers constant parameters, and bounded rates too (§ Common X)."""
    ledger.need("quadratically_stable")


def by_distances(ledger: Ledger, _: ByDistances) -> None:
    """A clearance shows f_i > 0 on the box, even at distance 0 (§ Clearance)."""
    cleared = [proof for proof in ledger.certificate.distances if proof.below is not None]
    require(len(cleared) == ledger.problem.n, "needs a clearance for every f_i")


def pieces(ledger: Ledger, proof: Pieces) -> None:
    """An X for each cell of the polytope times the box (§ Pieces)."""
    problem, box = ledger.problem, ledger.box
    for where, cell, part, piece in ledger.cells(proof.cover, problem.m * problem.n):
        cost = work.piece(ledger, cell, part, piece)
        ledger.owe(f"{where}: x'Xx falls", cost, _check_piece, problem, cell, box, part, piece)


def _check_piece(problem: Problem, cell: Cell, box: Box, part: Part, piece: Piece) -> None:
    check_decrease(problem, cell, sub_box(box, part), piece)


def check_radius(problem: Problem, box: Box, proof: Radius) -> None:
    """Every gain within the distance of the box is stabilising (§ Radius)."""
    require(proof.distance >= 0, "the distance is negative")
    require(proof.weight > 0, "the weight is not positive")

    def extra(rho: Point) -> Matrix:
        G = proof.X @ problem.plant(rho)[1]
        room = Matrix.identity(problem.n) * (proof.distance**2 / proof.weight)
        return G @ G.T * proof.weight + room

    check_decrease(problem, problem, box, proof, extra)


def radius(ledger: Ledger, proof: Radius) -> None:
    owe_at_corners(ledger, "x'Xx falls on the widened box", proof, check_radius)


def check_decay(problem: Problem, box: Box, proof: Decay) -> None:
    """x'Xx falls at twice the rate, and floor I <= X <= overshoot^2 floor I (§ Decay)."""
    X, floor = proof.X, Matrix.identity(problem.n) * proof.floor
    require(proof.rate > 0, "the rate is not positive")
    require(proof.overshoot > 0, "the overshoot is not positive")
    require(is_positive_semidefinite(X - floor), "X is below its floor")
    require(is_positive_semidefinite(floor * proof.overshoot**2 - X), "the overshoot is too small")
    check_decrease(problem, problem, box, proof, lambda _: X * (2 * proof.rate))


def decay(ledger: Ledger, proof: Decay) -> None:
    owe_at_corners(ledger, "x'Xx falls at the stated rate", proof, check_decay)
