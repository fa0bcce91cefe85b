"""Where the LQR gain K*(rho) lies: the Riccati sandwich, and the claim `gains_enclosed`."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ...budget import work
from ..algebra.linalg import congruence, inverse, is_positive_definite
from ..algebra.matrix import Matrix, symmetrised
from ..algebra.polynomial import lift
from ..algebra.positivity import bernstein_sign, check_terms, is_dominant, symmetric_polynomial
from ..cells import Cell, leaves, point_cell
from ..certificate import Certificate, Enclosure, Inside, Outside, Sample, Sandwich
from ..errors import require
from ..ledger import Ledger
from ..problem import Box, Problem

# (A, B, W, Q) stands for the Riccati form A'P + PA - PBWB'P + Q.
Form = tuple[Matrix, Matrix, Matrix, Matrix]


def control_form(problem: Problem, cell: Cell) -> Form:
    return cell.evaluate(problem.A), cell.evaluate(problem.B), inverse(problem.R), problem.Q


def in_basis(form: Form, T: Matrix) -> Form:
    """The form for the states Tx, in which T'PT becomes P."""
    A, B, W, Q = form
    T_inverse = inverse(T)
    return T @ A @ T_inverse, T @ B, W, congruence(Q, T_inverse)


def riccati(form: Form, P: Matrix) -> Matrix:
    A, B, W, Q = form
    return symmetrised(P @ A) + Q + congruence(-W, B.T @ P)


def check_supersolution(form: Form, U: Matrix, axes: int) -> None:
    """Ric(U) < 0 and U > 0 on the cell, so (A, B) is stabilisable there (§ Supersolution)."""
    require(is_dominant(riccati(form, U), axes, -1), "Ric(U) < 0 fails")
    centre = Matrix(([lift(x).terms.get(0, 0) for x in row] for row in U.rows), U.denominator)
    require(is_positive_definite(centre), "U is not positive definite")


def gain_bounds(
    form: Form, T: Matrix, U: Matrix, L: Matrix, tau: Matrix
) -> Iterator[tuple[Matrix, Matrix]]:
    """For each entry of K*, row by row, a polynomial below it and one above it (§ Sandwich)."""
    _, B, W, _ = form
    G, D = W @ B.T, (U - L) * Fraction(1, 4)
    centre = G @ (U + L) @ T * Fraction(1, 2)
    by_input, by_state = _diagonal(D, G.T), _diagonal(D, T)
    require(min(tau.entries()) > 0, "tau is not positive")
    for i, a in enumerate(by_input):
        for j, b in enumerate(by_state):
            radius = a * tau[i, j] + b * (1 / tau[i, j])
            yield centre.part([i], [j]) - radius, centre.part([i], [j]) + radius


def _diagonal(D: Matrix, V: Matrix) -> list[Matrix]:
    """v'Dv for each column v of V."""
    rows, DV = range(len(V.rows)), D @ V
    return [V.part(rows, [j]).T @ DV.part(rows, [j]) for j in range(V.shape[1])]


def check_sandwich(problem: Problem, cell: Cell, sandwich: Sandwich, bounds: Box) -> None:
    """L < P* < U on the cell, which puts K* strictly within the bounds (§ Sandwich)."""
    form = in_basis(control_form(problem, cell), sandwich.basis)
    U = symmetric_polynomial(sandwich.U, problem.n, cell.axes)
    L = symmetric_polynomial(sandwich.L, problem.n, cell.axes)
    check_supersolution(form, U, cell.axes)
    require(is_dominant(riccati(form, L), cell.axes), "Ric(L) > 0 fails")
    lower, upper = bounds.lower.entries(), bounds.upper.entries()
    for k, (low, high) in enumerate(gain_bounds(form, sandwich.basis, U, L, sandwich.tau)):
        for side, slack, tree in (
            ("lower", low - Matrix.of([[lower[k]]]), sandwich.below[k]),
            ("upper", Matrix.of([[upper[k]]]) - high, sandwich.above[k]),
        ):
            holds = all(bernstein_sign(slack, part) > 0 for part, _ in leaves(tree, cell.axes))
            row, column = divmod(k, problem.n)
            require(holds, f"the {side} bound on K*[{row + 1}, {column + 1}] fails")


def owe_sandwich(ledger: Ledger, where: str, cell: Cell, sandwich: Sandwich, bounds: Box) -> None:
    problem, count = ledger.problem, ledger.problem.m * ledger.problem.n
    require(len(sandwich.below) == len(sandwich.above) == count, "each gain needs its two trees")
    check_terms(sandwich.U, cell.axes)
    check_terms(sandwich.L, cell.axes)
    trees = sandwich.below + sandwich.above
    parts = [part for tree in trees for part, _ in ledger.leaves(tree, cell.axes)]
    what = f"{where}: U > 0, Ric(U) < 0 < Ric(L), and {2 * count} bounds on K*"
    cost = work.sandwich(ledger, cell, sandwich, bounds, parts)
    ledger.owe(what, cost, check_sandwich, problem, cell, sandwich, bounds)


def enclosure(ledger: Ledger, proof: Enclosure) -> None:
    """The outer ends of the gain brackets (§ Sandwich)."""
    ledger.need("well_posed")
    for where, cell, _, sandwich in ledger.cells(proof.cover):
        owe_sandwich(ledger, where, cell, sandwich, proof.bounds)


def samples(ledger: Ledger, proofs: Sequence[Sample]) -> None:
    """The inner ends of the gain brackets (§ Sandwich)."""
    for number, sample in enumerate(proofs, 1):
        ledger.need("well_posed")
        cell = point_cell(ledger.locate(sample.at))
        owe_sandwich(ledger, f"point {number}", cell, sample.sandwich, sample.bounds)
    ledger.spend(work.inner_ends(ledger))


def inner_ends(certificate: Certificate) -> Box | None:
    """min K* < lower and upper < max K*, entry by entry. The two ends may cross."""
    found = [sample.bounds for sample in certificate.samples]
    if not found:
        return None
    rows, columns = range(certificate.problem.m), range(certificate.problem.n)
    lower = Matrix.of([min(b.upper[i, j] for b in found) for j in columns] for i in rows)
    upper = Matrix.of([max(b.lower[i, j] for b in found) for j in columns] for i in rows)
    return Box(lower, upper)


def inside(ledger: Ledger, _: Inside) -> None:
    """The enclosure's bounds are in the box (§ Gains enclosed)."""
    proof = ledger.certificate.enclosure
    require(proof is not None, "needs an enclosure")
    ledger.owe("the bounds on K* are in the box", work.SMALL, _check_inside, ledger.box, proof)


def _check_inside(box: Box, proof: Enclosure) -> None:
    require(box.holds(proof.bounds.lower), "a lower bound on K* is outside the box")
    require(box.holds(proof.bounds.upper), "an upper bound on K* is outside the box")


def outside(ledger: Ledger, witness: Outside) -> None:
    """At one sample, an entry of K* is beyond a wall of the box (§ Gains enclosed)."""
    found, entry = ledger.certificate.samples, (witness.row, witness.column)
    require(witness.sample < len(found), "there is no such sample")
    require(witness.row < ledger.problem.m and witness.column < ledger.problem.n, "no such entry")
    bounds = found[witness.sample].bounds
    ledger.owe(
        "an entry of K* is outside the box", work.SMALL, _check_outside, ledger.box, bounds, entry
    )


def _check_outside(box: Box, bounds: Box, entry: tuple[int, int]) -> None:
    beyond = bounds.upper[entry] <= box.lower[entry] or bounds.lower[entry] >= box.upper[entry]
    require(beyond, "the sample is not beyond a wall")
