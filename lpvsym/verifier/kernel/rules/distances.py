"""Brackets for d_i, the distance from the box to the gains with f_i <= 0."""

from collections.abc import Sequence
from fractions import Fraction

from ..algebra.matrix import ONE, Matrix
from ..algebra.polynomial import constant_term, magnitude, radius, variable
from ..algebra.positivity import bernstein_coefficients, bernstein_sign, bounds
from ..algebra.routh import faddeev_leverrier, routh_polynomial
from ..cells import Cell, Part, varying_gain
from ..certificate import Clearance, Crossing, Direction, Distance, Separator, ZeroExclusion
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


def characteristic_rows(plant: Plant, box: Box, cell: Cell) -> list[Matrix]:
    """For one input, det(sI - d A_K) is the sum of s^(n-k) rows[k] [1, K - mid]'."""
    A, B = plant.on(cell, loop).matrices
    A = A - B @ box.mid
    rows = [Matrix([[1] + [0] * len(A.rows)])]
    for k, (c, M) in enumerate(faddeev_leverrier(A), 1):
        adjugate = Matrix(M.rows, A.denominator ** (k - 1))
        rows.append(Matrix.blocks([[Matrix([[c]], A.denominator**k), (adjugate @ B).T]]))
    return rows


def check_zero_exclusion(
    plant: Plant,
    box: Box,
    proof: ZeroExclusion,
    cell: Cell,
    found: Sequence[tuple[Part, Direction]],
) -> None:
    """No gain within the distance of the box puts a pole on the imaginary axis (§ Zero exclusion).

    On the last axis, t stands for s = j frequency (1 + t) / (1 - t).
    """
    t, n = Matrix([[variable(cell.axes)]]), plant.problem.n
    values, falling, j = Matrix.zeros(2, n + 1), ONE, Matrix([[0, -1], [1, 0]])
    for row in characteristic_rows(plant, box, cell):  # by Horner's rule, times (1 - t)^n
        values = (j @ values).times(ONE + t) * proof.frequency + Matrix([[1], [0]]) @ row.times(
            falling
        )
        falling = falling @ (ONE - t)
    half, distance = Matrix.blocks([[ONE * 0, box.half]]), proof.distance
    for number, (part, leaf) in enumerate(found, 1):
        for (g,) in bernstein_coefficients([leaf.direction @ values], part):
            sizes = Matrix([[0, *map(magnitude, g.rows[0][1:])]])
            slack = constant_term(g.rows[0][0]) - radius(g.rows[0][0]) - (half @ sizes.T)[0, 0]
            holds = slack > 0 and slack**2 > distance**2 * (sizes @ sizes.T)[0, 0]
            require(holds, f"leaf {number} does not keep clear of zero")


def zero_exclusion(ledger: Ledger, proof: ZeroExclusion) -> None:
    require(ledger.problem.m == 1, "this rule holds for one input only")
    require(
        proof.distance >= 0 and proof.frequency > 0, "the distance or the frequency is too small"
    )
    for number, root, tree in ledger.trees(ledger.plant, proof.cover):
        found = list(ledger.leaves(tree, root.axes + 1))
        what = f"root cell {number}, {len(found)} leaves: no pole crosses the axis"
        ledger.owe(what, check_zero_exclusion, ledger.plant, ledger.box, proof, root, found)
