"""How slowly the gain must adapt for a Lyapunov matrix to follow it (§ Learning rate)."""

from collections.abc import Sequence
from fractions import Fraction

from ...core.linalg import congruence
from ...core.matrix import Matrix
from ...core.polynomial import magnitude
from ...core.positivity import bounds
from ...errors import require
from ...model.certificate import Monomials, Weight
from ...model.formulas.ratio import Ratio
from ...model.plant import Local, Plant
from ...model.problem import Box
from ...model.regions.cells import Cell, varying_gain
from ..ledger import Ledger
from ..lyapunov.weights import weight_at
from .well_posed import input_weight, state_weight


def _norm(M: Matrix) -> Fraction:
    """A bound on the spectral norm of a polynomial matrix on the cube."""
    sizes = Matrix(map(magnitude, row) for row in M.rows)
    return Fraction(max(map(sum, sizes.rows + sizes.T.rows)), M.denominator)


def _in_gradient(at: Local) -> Sequence[Ratio]:
    return at.B, *state_weight(at), *input_weight(at)


def gain_drift(plant: Plant, box: Box, X: Monomials, slack: Fraction, cell: Cell) -> Fraction:
    """A bound on how fast the gain moves X, for a learning rate of 1 (§ Learning rate)."""
    problem, K = plant.problem, varying_gain(box.mid, box.half, cell.axes)
    d, (B, Q, R), _ = plant.on(cell, _in_gradient)
    rho = cell.coordinates()[1:]
    least, M = bounds(d)[0], weight_at(problem, X, rho, K)
    Y = _norm(M.trace()) / slack
    P = _norm(Q + congruence(R, K)) / least * _norm(M) / slack
    gradient = 2 * (_norm(R @ K) + _norm(B) * P) / least * Y
    slopes = (weight_at(problem, X, rho, K, k) for k in range(problem.m * problem.n))
    pairs = zip(box.half.entries(), slopes, strict=True)
    return gradient * sum(half / (half + 1) * _norm(slope) for half, slope in pairs)


def check_learning_rate(
    plant: Plant, box: Box, X: Monomials, slack: Fraction, alpha: Fraction, cell: Cell
) -> None:
    require(alpha > 0 and slack > 0, "alpha_max and the slack must be positive")
    drift = gain_drift(plant, box, X, slack, cell)
    require(alpha * drift <= slack, "alpha_max is too large for the slack")


def owe_learning_rate(ledger: Ledger, X: Weight, slack: Fraction, alpha: Fraction) -> None:
    plant = ledger.plant
    papers = ledger.problem.adapts and not (
        plant.functions.keys() & {"gain", "N"} or plant.unmeasured
    )
    require(
        papers and isinstance(X, Monomials),
        "alpha_max needs a polynomial X, a fixed box, no N, and every parameter measured",
    )
    for number, root in enumerate(plant.roots, 1):
        what = f"root cell {number}: the gain is slow enough"
        ledger.owe(what, check_learning_rate, plant, ledger.box, X, slack, alpha, root)
