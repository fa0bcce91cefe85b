"""The claim `well_posed`: stabilisable and detectable for every rho, as believed."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.linalg import is_positive_definite, is_positive_semidefinite
from ...core.matrix import Matrix, symmetrised
from ...errors import require
from ...model.certificate import (
    ByFrozenStable,
    Factors,
    Riccati,
    Stabilisable,
    Stabiliser,
    Supersolution,
)
from ...model.formulas.ratio import Ratio
from ...model.formulas.tables import check_terms, symmetric_polynomial
from ...model.plant import Local, Plant, Select, open_loop
from ...model.regions.cells import Cell
from ..ledger import Ledger
from .riccati import check_supersolution, control_form, in_basis, observer_form


def state_weight(at: Local) -> Sequence[Ratio]:
    _, Q, _ = at.without_cross_weight
    require(Q.top == Q.top.T, "Q is not symmetric")
    return (Q,)


def input_weight(at: Local) -> Sequence[Ratio]:
    require(at.R.top == at.R.top.T, "R is not symmetric")
    return (at.R,)


def _observer(at: Local) -> Sequence[Ratio]:
    return at.without_cross_weight[0].T, *state_weight(at)


def pair(unseen: bool) -> Select:
    """(A, B), or the pair that is stabilisable when (A, Q) is detectable."""
    return _observer if unseen else open_loop


@dataclass(frozen=True)
class _Inner:
    """Selects the inner factor of Q, once the factors are shown to give Q."""

    factors: Factors

    def __call__(self, at: Local) -> Sequence[Ratio]:
        texts, parse = (self.factors.outer, self.factors.inner), at.plant.scope.parse
        require(all(len({*map(len, x)}) == 1 and all(x) for x in texts), "a factor is no matrix")
        outer, inner = (at.table([[*map(parse, row)] for row in x]) for x in texts)
        product = at.times(outer.T, at.times(inner, outer))
        require(at.plus(product, -state_weight(at)[0]).top.is_zero(), "the factors do not give Q")
        return (inner,)


def check_weights(plant: Plant, cell: Cell, definite: bool, factors: Factors | None = None) -> None:
    """R > 0 on the cell, and Q >= 0, or Q > 0 if `definite` (§ Weights)."""
    for _, (R,) in plant.hull(input_weight, cell):
        require(is_positive_definite(R), "R is not shown to be positive definite")
    if not definite and "C" in plant.functions and "N" not in plant.functions:
        return
    for _, (Q,) in plant.hull(state_weight if definite or not factors else _Inner(factors), cell):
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
    require(is_positive_definite(proof.X), "X is not positive definite")
    for _, (A, B) in plant.hull(pair(dual)):
        falls = is_positive_definite(-symmetrised(proof.X @ (A - B @ proof.feedback)))
        require(falls, "X does not decrease")


def _owe_covers(
    ledger: Ledger, stabilisable: Stabilisable | None, proof: Riccati | ByFrozenStable
) -> None:
    problem, plant, detectable = ledger.problem, ledger.believed.unscheduled, proof.detectable
    definite = detectable is None
    if problem.Q is None or problem.R is None or "N" in plant.functions:
        for number, root in enumerate(ledger.believed.roots, 1):
            ledger.owe(
                f"root cell {number}: the weights",
                check_weights,
                plant,
                root,
                definite,
                proof.factors,
            )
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
                check_terms(leaf.U, cell.axes, ledger.limits)
                ledger.owe(f"{where}: {name}", check_cell, plant, cell, leaf, dual)


def riccati(ledger: Ledger, proof: Riccati) -> None:
    """A supersolution on each cell, for the plant and for its dual (§ Well posed).

    The enclosure's supersolutions serve too: they need no premise, though its bounds on K* do.
    """
    if proof.stabilisable is None:
        require(ledger.certificate.enclosure is not None, "needs a cover or an enclosure")
    _owe_covers(ledger, proof.stabilisable, proof)


def by_frozen_stable(ledger: Ledger, proof: ByFrozenStable) -> None:
    """A plant that some gain stabilises is stabilisable (§ Well posed)."""
    _owe_covers(ledger, None, proof)
