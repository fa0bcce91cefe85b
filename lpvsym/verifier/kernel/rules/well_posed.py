"""The claim `well_posed`: stabilisable and detectable for every rho."""

from ...budget import work
from ...budget.limits import bits
from ..algebra.linalg import is_positive_definite
from ..algebra.matrix import Matrix
from ..algebra.positivity import check_terms, symmetric_polynomial
from ..algebra.routh import is_hurwitz
from ..cells import Cell
from ..certificate import HiddenMode, Riccati, Supersolution
from ..errors import require
from ..ledger import Ledger
from ..problem import Point, Problem
from .gains import Form, check_supersolution, control_form, in_basis


def observer_form(problem: Problem, cell: Cell) -> Form:
    """AU + UA' - UQU: its supersolutions show that (A, Q) is detectable."""
    n = problem.n
    return cell.evaluate(problem.A).T, Matrix.identity(n), problem.Q, Matrix.zeros(n, n)


def check_cell(problem: Problem, cell: Cell, proof: Supersolution, dual: bool) -> None:
    form = observer_form(problem, cell) if dual else control_form(problem, cell)
    U = symmetric_polynomial(proof.U, problem.n, cell.axes)
    check_supersolution(in_basis(form, proof.basis), U, cell.axes)


def _check_definite_weight(Q: Matrix) -> None:
    require(is_positive_definite(Q), "Q is singular, so detectability needs a cover")


def riccati(ledger: Ledger, proof: Riccati) -> None:
    """A supersolution on each cell, for the plant and for its dual (§ Well posed)."""
    problem = ledger.problem
    if proof.stabilisable is None:
        require(ledger.certificate.enclosure is not None, "needs a cover or an enclosure")
    if proof.detectable is None:
        ledger.owe(
            "Q > 0", work.elimination(problem.n, bits(problem.Q)), _check_definite_weight, problem.Q
        )
    for name, cover, dual in (
        ("stabilisable", proof.stabilisable, False),
        ("detectable", proof.detectable, True),
    ):
        if cover is not None:
            for where, cell, _, leaf in ledger.cells(cover):
                check_terms(leaf.U, cell.axes)
                cost = work.riccati(ledger, cell, leaf.basis, leaf.U, dual)
                ledger.owe(f"{where}: {name}", cost, check_cell, problem, cell, leaf, dual)


def check_hidden_mode(problem: Problem, rho: Point, witness: HiddenMode) -> None:
    """WA = MW and WB = 0, W of full row rank, M not Hurwitz; or the dual (§ Hidden mode)."""
    A, B = problem.plant(rho)
    if witness.unseen:
        A, B = A.T, problem.Q
    W, M = witness.W, witness.modes
    require(is_positive_definite(W @ W.T), "the rows of W are dependent")
    require(W @ A == M @ W, "the rows of W do not span an invariant subspace")
    require((W @ B).is_zero(), "the modes are not hidden")
    require(not is_hurwitz(M), "the hidden modes are stable")


def hidden_mode(ledger: Ledger, witness: HiddenMode) -> None:
    rho, size, n = ledger.locate(witness.at), len(witness.W.rows), ledger.problem.n
    fits = witness.W.shape == (size, n) and witness.modes.shape == (size, size)
    require(fits, f"W must be r x {n}, and modes r x r")
    cost = work.hidden_mode(ledger, rho, witness)
    ledger.owe("a hidden mode is not stable", cost, check_hidden_mode, ledger.problem, rho, witness)
