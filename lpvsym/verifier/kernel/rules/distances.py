"""Brackets for d_i, the distance from the box to the gains with f_i <= 0."""

from collections.abc import Sequence
from fractions import Fraction

from ..algebra.matrix import Matrix
from ..algebra.positivity import bernstein_sign, bounds
from ..algebra.routh import routh_polynomial
from ..cells import Cell, Part, varying_gain
from ..certificate import Clearance, Crossing, Distance, Separator
from ..errors import require
from ..ledger import Ledger
from ..plant import Plant, loop
from ..problem import Box, Point


def widened_gain(box: Box, reach: Fraction, first_axis: int) -> Matrix:
    """The gain as a polynomial that ranges over the box widened by `reach`."""
    m, n = box.lower.shape
    return varying_gain(box.mid, box.half + Matrix.of([[reach] * n] * m), first_axis)


def routh_on_cell(plant: Plant, cell: Cell, K: Matrix, index: int) -> Matrix:
    """f_index of d A_K, which has the sign of f_index of A_K (§ Denominators)."""
    A, B = plant.on(cell, loop).matrices
    return routh_polynomial(A - B @ K, index)


def check_clearance(
    plant: Plant,
    box: Box,
    index: int,
    proof: Clearance,
    cell: Cell,
    found: Sequence[tuple[Part, Separator]],
) -> None:
    """f_i + w.K - max_C(w.K) - distance |w| > 0 on each leaf (§ Clearance)."""
    K = widened_gain(box, proof.reach, cell.axes)
    f = routh_on_cell(plant, cell, K, index)
    gains = Matrix(([x] for row in K.rows for x in row), K.denominator)
    walls = list(zip(box.lower.entries(), box.upper.entries(), strict=True))
    for number, (part, leaf) in enumerate(found, 1):
        w = leaf.w.entries()
        require(leaf.norm >= 0 and leaf.norm**2 >= sum(x * x for x in w), "a norm is below |w|")
        support = sum(max(x * low, x * high) for x, (low, high) in zip(w, walls, strict=True))
        slack = f + Matrix.of([w]) @ gains - Matrix.of([[support + proof.distance * leaf.norm]])
        require(bernstein_sign(slack, part) > 0, f"leaf {number} fails")


def check_crossing(plant: Plant, box: Box, index: int, rho: Point, witness: Crossing) -> None:
    """f_i <= 0 at a gain that is no further from the box than the distance (§ Crossing)."""
    K = witness.K
    sides = zip((box.lower - K).entries(), (K - box.upper).entries(), strict=True)
    squared = sum(max(below, above, Fraction(0)) ** 2 for below, above in sides)
    require(witness.distance >= 0 and witness.distance**2 >= squared, "the gain is further away")
    f = routh_polynomial(plant.closed_loop(rho, K), index)
    require(bounds(f)[1] <= 0, f"f_{index} is positive at the witness")


def _owe_clearance(ledger: Ledger, index: int, proof: Clearance) -> None:
    plant, box, gains = ledger.plant, ledger.box, ledger.problem.m * ledger.problem.n
    require(0 <= proof.distance <= proof.reach, "0 <= distance <= reach fails")
    for number, root, tree in ledger.trees(plant, proof.cover):
        found = list(ledger.leaves(tree, root.axes + gains))
        what = f"lower end of d_{index}, root cell {number}, {len(found)} leaves"
        ledger.owe(what, check_clearance, plant, box, index, proof, root, found)


def distances(ledger: Ledger, proofs: Sequence[Distance]) -> None:
    """The two ends of each bracket (§ Clearance, § Crossing)."""
    require(len(proofs) == ledger.problem.n, "there must be one for each f_i, or none")
    for index, proof in enumerate(proofs, 1):
        box = ledger.box
        if proof.below is not None:
            _owe_clearance(ledger, index, proof.below)
        if (witness := proof.above) is not None:
            rho, what = ledger.locate(ledger.plant, witness.at), f"upper end of d_{index}"
            ledger.owe(what, check_crossing, ledger.plant, box, index, rho, witness)
