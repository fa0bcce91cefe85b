"""The claim `rate_stable`: a Lyapunov matrix that follows rho, and perhaps the gain."""

from collections.abc import Sequence
from fractions import Fraction

from ..algebra.linalg import congruence
from ..algebra.matrix import Matrix
from ..algebra.polynomial import magnitude
from ..algebra.positivity import bounds, check_terms
from ..algebra.ratio import Ratio
from ..cells import Cell, varying_gain
from ..certificate import Multipliers, Split, Term, VaryingX
from ..errors import require
from ..inequality import Inequality, Varying, check_negative, followed, lyapunov_at
from ..ledger import Ledger
from ..plant import Local, Plant
from ..problem import Box, Table
from ..tables import check_table
from .stability import decrease
from .well_posed import input_weight, state_weight


def owe_inequality(
    ledger: Ledger,
    what: str,
    plant: Plant,
    box: Box,
    X: Matrix | tuple[Term, ...] | Table,
    inequality: Inequality,
    multipliers: Matrix | None,
    cover: Sequence[Split[Multipliers | None] | Multipliers | None] | None = None,
) -> None:
    """The inequality on the polytope times the box.

    A varying X is checked on each leaf of the cover, or on each root cell (§ Bounded rates).
    """
    problem = ledger.problem
    if isinstance(X, Matrix):
        ledger.owe(what, check_negative, plant, None, box, X, inequality, multipliers)
        return
    if isinstance(X, Table):
        check_table(X, problem.parameters)
        require(all(M.rows == M.T.rows for M in X.values), "a coefficient is not symmetric")
        plant = plant.cut_by(X)
    else:
        check_terms(X, problem.p + problem.m * problem.n)
    gain_axes = sum(x != 0 for row in followed(problem, box, X).rows for x in row)
    for number, root, tree in ledger.trees(
        plant, [None] * len(plant.roots) if cover is None else cover
    ):
        for k, (part, leaf) in enumerate(ledger.leaves(tree, root.axes + gain_axes), 1):
            own = leaf.multipliers if leaf else multipliers
            arguments = plant, root, box, Varying(X, part), inequality, own
            ledger.owe(f"cell {number}.{k}: {what}", check_negative, *arguments)


def _norm(M: Matrix) -> Fraction:
    """A bound on the spectral norm of a polynomial matrix on the cube."""
    sizes = Matrix(map(magnitude, row) for row in M.rows)
    return Fraction(max(map(sum, sizes.rows + sizes.T.rows)), M.denominator)


def _in_gradient(at: Local) -> Sequence[Ratio]:
    return at.B, *state_weight(at), *input_weight(at)


def gain_drift(plant: Plant, box: Box, X: Sequence[Term], margin: Fraction, cell: Cell) -> Fraction:
    """A bound on how fast the gain moves X, for a learning rate of 1 (§ Learning rate)."""
    problem, K = plant.problem, varying_gain(box.mid, box.half, cell.axes)
    d, (B, Q, R), _ = plant.on(cell, _in_gradient)
    least, M = bounds(d)[0], lyapunov_at(problem, X, cell, K)
    Y = _norm(Matrix([[sum(row[i] for i, row in enumerate(M.rows))]], M.denominator)) / margin
    P = _norm(Q + congruence(R, K)) / least * _norm(M) / margin
    gradient = 2 * (_norm(R @ K) + _norm(B) * P) / least * Y
    slopes = (lyapunov_at(problem, X, cell, K, problem.p + k) for k in range(problem.m * problem.n))
    pairs = zip(box.half.entries(), slopes, strict=True)
    return gradient * sum(half / (half + 1) * _norm(slope) for half, slope in pairs)


def check_learning_rate(
    plant: Plant, box: Box, X: Sequence[Term], margin: Fraction, alpha: Fraction, cell: Cell
) -> None:
    require(alpha > 0 and margin > 0, "alpha_max and the margin must be positive")
    drift = gain_drift(plant, box, X, margin, cell)
    require(alpha * drift <= margin, "alpha_max is too large for the margin")


def varying_x(ledger: Ledger, proof: VaryingX) -> None:
    plant, box, X, alpha = ledger.plant, ledger.box, proof.X, proof.alpha_max
    require(proof.margin >= 0, "the margin is negative")
    inequality = decrease(ledger.problem.n, slack=proof.margin)
    owe_inequality(
        ledger, "X > 0, and x'Xx falls", plant, box, X, inequality, proof.multipliers, proof.cover
    )
    if alpha is None:
        require(
            followed(ledger.problem, box, X).is_zero(), "an X that follows the gain needs alpha_max"
        )
        return
    papers = "gain" not in plant.functions and not plant.unmeasured and not isinstance(X, Table)
    require(papers, "alpha_max needs a polynomial X, a fixed box, and every parameter measured")
    for number, root in enumerate(plant.roots, 1):
        what = f"root cell {number}: the gain is slow enough"
        ledger.owe(what, check_learning_rate, plant, box, X, proof.margin, alpha, root)
