"""Where the LQR gain K*(rho) lies: the Riccati sandwich, and the claim `gains_enclosed`."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ...core.matrix import Matrix
from ...core.positivity import bernstein_sign, is_dominant
from ...errors import require
from ...model.certificate import Certificate, Enclosure, Inside, Outside, Sample, Sandwich
from ...model.formulas.tables import check_terms, symmetric_polynomial
from ...model.plant import Plant
from ...model.problem import Box
from ...model.regions.cells import Cell, leaves, point_cell
from ...model.regions.outline import height
from ..ledger import Ledger
from .riccati import Regulator, check_supersolution, in_basis, regulator, riccati


def gain_bounds(
    lqr: Regulator, T: Matrix, U: Matrix, L: Matrix, tau: Matrix
) -> Iterator[tuple[Matrix, Matrix, Matrix]]:
    """For each entry of K*, row by row: polynomials low, high and a positive width, such that
    low <= width K* <= high (§ Sandwich).
    """
    _, B, W, _ = lqr.form
    G, D = (W @ (T @ B).T).times(lqr.factor), (U - L) * Fraction(1, 4)
    centre = G @ (U + L) @ T * Fraction(1, 2) - lqr.shift
    by_input, by_state = _diagonal(D, G.T), _diagonal(D, T)
    require(min(tau.entries()) > 0, "tau is not positive")
    for i, a in enumerate(by_input):
        for j, b in enumerate(by_state):
            radius = a * tau[i, j] + b * (1 / tau[i, j])
            yield centre.part([i], [j]) - radius, centre.part([i], [j]) + radius, lqr.widths[i]


def _diagonal(D: Matrix, V: Matrix) -> list[Matrix]:
    """v'Dv for each column v of V."""
    rows, DV = range(len(V.rows)), D @ V
    return [V.part(rows, [j]).T @ DV.part(rows, [j]) for j in range(V.shape[1])]


def check_sandwich(plant: Plant, cell: Cell, sandwich: Sandwich, bounds: Box) -> None:
    """L < P* < U on the cell, which puts K* strictly within the bounds (§ Sandwich)."""
    problem, lqr = plant.problem, regulator(plant, cell)
    form = in_basis(lqr.form, sandwich.basis)
    U = symmetric_polynomial(sandwich.U, problem.n, cell.axes)
    L = symmetric_polynomial(sandwich.L, problem.n, cell.axes)
    check_supersolution(form, U, cell.axes)
    require(is_dominant(riccati(form, L), cell.axes), "Ric(L) > 0 fails")
    lower, upper = bounds.lower.entries(), bounds.upper.entries()
    for k, (low, high, width) in enumerate(gain_bounds(lqr, sandwich.basis, U, L, sandwich.tau)):
        for side, slack, tree in (
            ("lower", low - width * lower[k], sandwich.below[k]),
            ("upper", width * upper[k] - high, sandwich.above[k]),
        ):
            found = (
                (
                    slack - height(problem.vertices, cell, leaf)
                    if leaf and problem.vertices
                    else slack,
                    part,
                )
                for part, leaf in leaves(tree, cell.axes)
            )
            holds = all(bernstein_sign(*pair) > 0 for pair in found)
            row, column = divmod(k, problem.n)
            require(holds, f"the {side} bound on K*[{row + 1}, {column + 1}] fails")


def owe_sandwich(ledger: Ledger, where: str, cell: Cell, sandwich: Sandwich, bounds: Box) -> None:
    count = ledger.problem.m * ledger.problem.n
    require(len(sandwich.below) == len(sandwich.above) == count, "each gain needs its two trees")
    check_terms(sandwich.U, cell.axes, ledger.limits)
    check_terms(sandwich.L, cell.axes, ledger.limits)
    what = f"{where}: U > 0, Ric(U) < 0 < Ric(L), and {2 * count} bounds on K*"
    ledger.owe(what, check_sandwich, ledger.believed, cell, sandwich, bounds)


def enclosure(ledger: Ledger, proof: Enclosure) -> None:
    """The outer ends of the gain brackets (§ Sandwich)."""
    for where, cell, _, sandwich in ledger.cells(ledger.believed, proof.cover):
        owe_sandwich(ledger, where, cell, sandwich, proof.bounds)


def samples(ledger: Ledger, proofs: Sequence[Sample]) -> None:
    """The inner ends of the gain brackets (§ Sandwich)."""
    for number, sample in enumerate(proofs, 1):
        cell = point_cell(ledger.locate(ledger.believed, sample.at))
        owe_sandwich(ledger, f"point {number}", cell, sample.sandwich, sample.bounds)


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
    ledger.owe("the bounds on K* are in the box", check_inside, ledger.box, proof)


def check_inside(box: Box, proof: Enclosure) -> None:
    require(box.holds(proof.bounds.lower), "a lower bound on K* is outside the box")
    require(box.holds(proof.bounds.upper), "an upper bound on K* is outside the box")


def outside(ledger: Ledger, witness: Outside) -> None:
    """At one sample, an entry of K* is beyond a wall of the box (§ Gains enclosed)."""
    found, entry = ledger.certificate.samples, (witness.row, witness.column)
    require(witness.sample < len(found), "there is no such sample")
    require(witness.row < ledger.problem.m and witness.column < ledger.problem.n, "no such entry")
    bounds = found[witness.sample].bounds
    ledger.owe("an entry of K* is outside the box", check_outside, ledger.box, bounds, entry)


def check_outside(box: Box, bounds: Box, entry: tuple[int, int]) -> None:
    beyond = bounds.upper[entry] <= box.lower[entry] or bounds.lower[entry] >= box.upper[entry]
    require(beyond, "the sample is not beyond a wall")
