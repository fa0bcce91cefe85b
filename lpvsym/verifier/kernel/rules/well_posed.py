"""The claim `well_posed`: stabilisable and detectable for every rho, as believed."""

from collections.abc import Sequence
from dataclasses import replace

from ..algebra.linalg import is_positive_definite, is_positive_semidefinite
from ..algebra.matrix import Matrix
from ..algebra.positivity import check_terms, symmetric_polynomial
from ..algebra.ratio import Ratio
from ..cells import Cell
from ..certificate import ByFrozenStable, Riccati, Stabilisable, Stabiliser, Supersolution
from ..errors import require
from ..inequality import check_negative
from ..ledger import Ledger
from ..plant import Local, Plant, Select, open_loop
from ..problem import Box
from .riccati import check_supersolution, control_form, in_basis, observer_form
from .stability import decrease


def state_weight(at: Local) -> Sequence[Ratio]:
    require(at.Q.top == at.Q.top.T, "Q is not symmetric")
    return (at.Q,)


def input_weight(at: Local) -> Sequence[Ratio]:
    require(at.R.top == at.R.top.T, "R is not symmetric")
    return (at.R,)


def _observer(at: Local) -> Sequence[Ratio]:
    return at.A.T, *state_weight(at)


def pair(unseen: bool) -> Select:
    """(A, B), or the pair that is stabilisable when (A, Q) is detectable."""
    return _observer if unseen else open_loop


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


def check_stabiliser(plant: Plant, proof: Stabiliser, dual: bool) -> None:
    """A - BK is Hurwitz on the whole polytope; or A' - QK is (§ Well posed)."""
    inequality = replace(decrease(plant.problem.n), select=pair(dual))
    check_negative(plant, None, Box(proof.feedback, proof.feedback), proof.X, inequality, None)


def _owe_covers(
    ledger: Ledger, stabilisable: Stabilisable | None, detectable: Stabilisable | None
) -> None:
    problem, plant, definite = ledger.problem, ledger.believed.unscheduled, detectable is None
    if problem.Q is None or problem.R is None:
        for number, root in enumerate(ledger.believed.roots, 1):
            ledger.owe(f"root cell {number}: the weights", check_weights, plant, root, definite)
    elif definite:
        ledger.owe("Q > 0", check_definite_weight, problem.Q)
    for name, cover, dual in (
        ("stabilisable", stabilisable, False),
        ("detectable", detectable, True),
    ):
        if isinstance(cover, Stabiliser):
            ledger.owe(f"one gain shows it {name}", check_stabiliser, plant, cover, dual)
        elif cover is not None:
            for where, cell, _, leaf in ledger.cells(plant, cover):
                check_terms(leaf.U, cell.axes)
                ledger.owe(f"{where}: {name}", check_cell, plant, cell, leaf, dual)


def riccati(ledger: Ledger, proof: Riccati) -> None:
    """A supersolution on each cell, for the plant and for its dual (§ Well posed).

    The enclosure's supersolutions serve too: they need no premise, though its bounds on K* do.
    """
    if proof.stabilisable is None:
        require(ledger.certificate.enclosure is not None, "needs a cover or an enclosure")
    _owe_covers(ledger, proof.stabilisable, proof.detectable)


def by_frozen_stable(ledger: Ledger, proof: ByFrozenStable) -> None:
    """A plant that some gain stabilises is stabilisable (§ Well posed)."""
    _owe_covers(ledger, None, proof.detectable)
