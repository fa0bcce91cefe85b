"""The claim `well_posed`: stabilisable and detectable for every rho, as believed."""

from collections.abc import Sequence

from ..algebra.linalg import is_positive_definite, is_positive_semidefinite
from ..algebra.matrix import Matrix
from ..algebra.positivity import check_terms, symmetric_polynomial
from ..algebra.ratio import Ratio
from ..algebra.routh import is_hurwitz
from ..cells import Cell
from ..certificate import HiddenMode, Riccati, Supersolution
from ..errors import require
from ..ledger import Ledger
from ..plant import Local, Plant, open_loop
from ..problem import Point
from .riccati import check_supersolution, control_form, in_basis, observer_form


def state_weight(at: Local) -> Sequence[Ratio]:
    require(at.Q.top == at.Q.top.T, "Q is not symmetric")
    return (at.Q,)


def input_weight(at: Local) -> Sequence[Ratio]:
    require(at.R.top == at.R.top.T, "R is not symmetric")
    return (at.R,)


def check_weights(plant: Plant, cell: Cell, definite: bool) -> None:
    """R > 0 on the cell, and Q >= 0, or Q > 0 if `definite` (§ Weights)."""
    for _, (R,) in plant.hull(input_weight, cell):
        require(is_positive_definite(R), "R is not shown to be positive definite")
    for _, (Q,) in plant.hull(state_weight, cell) if definite or "C" not in plant.functions else ():
        require(is_positive_semidefinite(Q), "Q is not shown to be positive semidefinite")
        require(
            not definite or is_positive_definite(Q), "Q is singular, so detectability needs a cover"
        )


def check_definite_weight(Q: Matrix) -> None:
    require(is_positive_definite(Q), "Q is singular, so detectability needs a cover")


def check_cell(plant: Plant, cell: Cell, proof: Supersolution, dual: bool) -> None:
    form = observer_form(plant, cell) if dual else control_form(plant, cell)
    U = symmetric_polynomial(proof.U, plant.problem.n, cell.axes)
    check_supersolution(in_basis(form, proof.basis), U, cell.axes)


def riccati(ledger: Ledger, proof: Riccati) -> None:
    """A supersolution on each cell, for the plant and for its dual (§ Well posed).

    The enclosure's supersolutions serve too: they need no premise, though its bounds on K* do.
    """
    problem, plant, definite = ledger.problem, ledger.believed.unscheduled, proof.detectable is None
    if proof.stabilisable is None:
        require(ledger.certificate.enclosure is not None, "needs a cover or an enclosure")
    if problem.Q is None or problem.R is None:
        for number, root in enumerate(ledger.believed.roots, 1):
            ledger.owe(f"root cell {number}: the weights", check_weights, plant, root, definite)
    elif definite:
        ledger.owe("Q > 0", check_definite_weight, problem.Q)
    for name, cover, dual in (
        ("stabilisable", proof.stabilisable, False),
        ("detectable", proof.detectable, True),
    ):
        if cover is not None:
            for where, cell, _, leaf in ledger.cells(plant, cover):
                check_terms(leaf.U, cell.axes)
                ledger.owe(f"{where}: {name}", check_cell, plant, cell, leaf, dual)


def check_hidden_mode(plant: Plant, rho: Point, witness: HiddenMode) -> None:
    """WA = MW and WB = 0, W of full row rank, M not Hurwitz; or the dual (§ Hidden mode)."""
    A, B = plant.at(rho, open_loop)
    if witness.unseen:
        A, B = A.T, plant.at(rho, state_weight)[0]
    W, M = witness.W, witness.modes
    require(is_positive_definite(W @ W.T), "the rows of W are dependent")
    require(W @ A == M @ W, "the rows of W do not span an invariant subspace")
    require((W @ B).is_zero(), "the modes are not hidden")
    require(not is_hurwitz(M), "the hidden modes are stable")


def hidden_mode(ledger: Ledger, witness: HiddenMode) -> None:
    plant, size, n = ledger.believed, len(witness.W.rows), ledger.problem.n
    rho = ledger.locate(plant, witness.at)
    fits = witness.W.shape == (size, n) and witness.modes.shape == (size, size)
    require(fits, f"W must be r x {n}, and modes r x r")
    ledger.owe("a hidden mode is not stable", check_hidden_mode, plant, rho, witness)
