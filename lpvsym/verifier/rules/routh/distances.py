"""Brackets for d_i, the distance from the box to the gains with f_i <= 0."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, count
from operator import mul

from ...core.matrix import ONE, Matrix
from ...core.polynomial import constant_term, magnitude, radius, variable
from ...core.positivity import Part, bernstein_coefficients, bernstein_sign, bounds
from ...core.routh import faddeev_leverrier, routh_polynomial
from ...errors import require
from ...model.certificate import Clearance, Crossing, Direction, Distance, Separator, ZeroExclusion
from ...model.loop import ClosedLoop
from ...model.problem import Box, Point
from ...model.regions.cells import Cell, varying_gain
from ..ledger import Ledger


def widened_gain(box: Box, reach: Fraction, first_axis: int) -> Matrix:
    """The gain as a polynomial that ranges over the box widened by `reach`."""
    m, n = box.lower.shape
    return varying_gain(box.mid, box.half + Matrix.of([[reach] * n] * m), first_axis)


def routh_on_cell(loop: ClosedLoop, cell: Cell, K: Matrix, index: int) -> Matrix:
    """f_index of d A_K, which has the sign of f_index of A_K (§ Denominators)."""
    A, B = loop.plant.on(cell, loop.select).matrices
    return routh_polynomial(loop.closed(A, B, K), index)


def check_clearance(
    loop: ClosedLoop,
    index: int,
    proof: Clearance,
    cell: Cell,
    found: Sequence[tuple[Part, Separator]],
) -> None:
    """f_i + w.K - max_C(w.K) - distance |w| > 0 on each leaf (§ Clearance)."""
    box = loop.box
    K = widened_gain(box, proof.reach, cell.axes)
    f = routh_on_cell(loop, cell, K, index)
    gains = Matrix(([x] for row in K.rows for x in row), K.denominator)
    walls = list(zip(box.lower.entries(), box.upper.entries(), strict=True))
    for number, (part, leaf) in enumerate(found, 1):
        w = leaf.w.entries()
        require(leaf.norm >= 0 and leaf.norm**2 >= sum(x * x for x in w), "a norm is below |w|")
        support = sum(max(x * low, x * high) for x, (low, high) in zip(w, walls, strict=True))
        slack = f + Matrix.of([w]) @ gains - Matrix.of([[support + proof.distance * leaf.norm]])
        require(bernstein_sign(slack, part) > 0, f"leaf {number} fails")


def check_crossing(loop: ClosedLoop, index: int, rho: Point, witness: Crossing) -> None:
    """f_i <= 0 at a gain that is no further from the box than the distance (§ Crossing)."""
    K, box = witness.K, loop.box
    sides = zip((box.lower - K).entries(), (K - box.upper).entries(), strict=True)
    squared = sum(max(below, above, Fraction(0)) ** 2 for below, above in sides)
    require(witness.distance >= 0 and witness.distance**2 >= squared, "the gain is further away")
    f = routh_polynomial(loop.matrix(rho, K), index)
    require(bounds(f)[1] <= 0, f"f_{index} is positive at the witness")


def _loop_of_gain(ledger: Ledger) -> ClosedLoop:
    require(bool(ledger.plant.design.fed_back), "a distance needs a gain on the states")
    return ledger.loop.continuous


def _owe_clearance(ledger: Ledger, index: int, proof: Clearance) -> None:
    loop, gains = _loop_of_gain(ledger), ledger.problem.m * ledger.problem.n
    require(0 <= proof.distance <= proof.reach, "0 <= distance <= reach fails")
    for number, root, tree in ledger.trees(ledger.plant.roots, proof.cover):
        found = list(ledger.leaves(tree, root.axes + gains))
        what = f"lower end of d_{index}, root cell {number}, {len(found)} leaves"
        ledger.owe(what, check_clearance, loop, index, proof, root, found)


def distances(ledger: Ledger, proofs: Sequence[Distance]) -> None:
    """The two ends of each bracket (§ Clearance, § Crossing)."""
    require(len(proofs) == ledger.problem.n, "there must be one for each f_i, or none")
    for index, proof in enumerate(proofs, 1):
        if proof.below is not None:
            _owe_clearance(ledger, index, proof.below)
        if (witness := proof.above) is not None:
            rho, what = ledger.locate(ledger.plant, witness.at), f"upper end of d_{index}"
            ledger.owe(what, check_crossing, _loop_of_gain(ledger), index, rho, witness)


def transfer_terms(loop: ClosedLoop, cell: Cell) -> list[Matrix]:
    """The coefficients, from s^n down, of det(sI - A) I above adj(sI - A) B.

    A is d times the loop at the centre of the box, and B is d B_s.
    """
    A, B = loop.plant.on(cell, loop.select).matrices
    A, identity = loop.closed(A, B, loop.box.mid), Matrix.identity(B.shape[1])
    terms = [Matrix.blocks([[identity], [Matrix.zeros(*B.shape)]])]
    for k, (c, M) in enumerate(faddeev_leverrier(A), 1):
        c_k, adjugate = Matrix([[c]], A.denominator**k), Matrix(M.rows, A.denominator ** (k - 1))
        terms.append(Matrix.blocks([[identity.times(c_k)], [adjugate @ B]]))
    return terms


def check_zero_exclusion(
    loop: ClosedLoop,
    proof: ZeroExclusion,
    cell: Cell,
    largest: int,
    found: Sequence[tuple[Part, Direction]],
) -> None:
    """No gain within the distance of the box has a pole on the imaginary axis whose mode moves
    the input `largest` most (§ Zero exclusion).

    After the cell's axes comes t, for s = j frequency (1 + t) / (1 - t). Then come the real and
    imaginary parts of the other inputs. A complex column is kept as two rows.
    """
    box, (m, n) = loop.box, loop.box.half.shape
    t, others = Matrix([[variable(cell.axes)]]), map(variable, count(cell.axes + 1))
    u = Matrix([1, 0] if i == largest else [next(others), next(others)] for i in range(m)).T
    values, falling, j = Matrix.zeros(2, m + n), ONE, Matrix([[0, -1], [1, 0]])
    for term in transfer_terms(loop, cell):  # by Horner's rule, times (1 - t)^n
        values = (j @ values).times(ONE + t) * proof.frequency + u @ term.T.times(falling)
        falling = falling @ (ONE - t)
    half, over = list(chain(*box.half.rows)), box.half.denominator
    squared = (proof.distance * over) ** 2
    for number, (part, leaf) in enumerate(found, 1):
        seen = (leaf.direction @ values).rows
        g = Matrix([[sum(seen[i][i] for i in range(m)), *chain(*(row[m:] for row in seen))]])
        for (coefficient,) in bernstein_coefficients([g], part):
            first, *rest = coefficient.rows[0]
            sizes = list(map(magnitude, rest))
            slack = (constant_term(first) - radius(first)) * over - sum(map(mul, half, sizes))
            holds = slack > 0 and slack**2 > squared * sum(map(mul, sizes, sizes))
            require(holds, f"leaf {number} does not keep clear of zero")


def zero_exclusion(ledger: Ledger, proof: ZeroExclusion) -> None:
    loop, m = _loop_of_gain(ledger), ledger.problem.m
    require(len(proof.covers) == m, "there must be a cover for each input")
    require(
        proof.distance >= 0 and proof.frequency > 0, "the distance or the frequency is too small"
    )
    for largest, cover in enumerate(proof.covers):
        for number, root, tree in ledger.trees(ledger.plant.roots, cover):
            found = list(ledger.leaves(tree, root.axes + 2 * m - 1))
            what = f"input {largest + 1}, root cell {number}, {len(found)} leaves: no pole crosses"
            ledger.owe(what, check_zero_exclusion, loop, proof, root, largest, found)
