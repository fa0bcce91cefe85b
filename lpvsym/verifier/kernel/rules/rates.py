"""The claim `rate_stable`: a Lyapunov matrix that follows rho, and perhaps the gain."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product

from ...budget import work
from ..algebra.linalg import congruence, is_positive_definite
from ..algebra.matrix import Matrix, symmetrised
from ..algebra.polynomial import magnitude
from ..algebra.positivity import bernstein_coefficients, check_terms
from ..cells import Cell, Part, varying_gain
from ..certificate import Term, VaryingX
from ..errors import require
from ..ledger import Ledger
from ..problem import Box, Problem
from .robust import is_robustly_negative


def derivative(terms: Sequence[Term], k: int) -> list[Term]:
    return [
        Term((*t.power[:k], t.power[k] - 1, *t.power[k + 1 :]), t.coefficient * t.power[k])
        for t in terms
        if t.power[k]
    ]


def substitute(terms: Sequence[Term], values: Sequence[Matrix], n: int) -> Matrix:
    """The polynomial at `values`, one 1 x 1 matrix for each variable."""
    total = Matrix.zeros(n, n)
    for term in terms:
        monomial = Matrix([[1]])
        for value, exponent in zip(values, term.power, strict=True):
            for _ in range(exponent):
                monomial = monomial @ value
        total = total + term.coefficient.times(monomial)
    return total


def followed(problem: Problem, box: Box, X: Sequence[Term]) -> Matrix:
    """The box's half-widths in the gains that X depends on, and zero in the others."""
    used = map(any, zip(*(term.power[problem.p :] for term in X), strict=True))
    return Matrix(([x * next(used) for x in row] for row in box.half.rows), box.half.denominator)


def _variables(cell: Cell, K: Matrix) -> list[Matrix]:
    return cell.coordinates()[1:] + [Matrix([[x]], K.denominator) for row in K.rows for x in row]


def check_varying_x(
    problem: Problem, box: Box, proof: VaryingX, cell: Cell, parts: Sequence[Part]
) -> None:
    """X > 0 and A_K'X + XA_K + sum of rho_i' dX/drho_i + margin I < 0 (§ Bounded rates)."""
    n, moving = problem.n, followed(problem, box, proof.X)
    K = varying_gain(box.mid, moving, cell.axes)
    values, identity = _variables(cell, K), Matrix.identity(n)
    X, B = substitute(proof.X, values, n), cell.evaluate(problem.B)
    F = symmetrised(X @ (cell.evaluate(problem.A) - B @ K)) + identity * proof.margin
    Y, half = -B.T @ X, box.half - moving
    rates = enumerate(problem.rates or ())
    drifts = [substitute(derivative(proof.X, i), values, n) * rate for i, rate in rates]
    drifts = [drift for drift in drifts if not drift.is_zero()]
    for part in parts:
        for X_b, F_b, Y_b, *drifts_b in bernstein_coefficients([X, F, Y, *drifts], part):
            require(is_positive_definite(X_b), "X is not shown to be positive definite")
            for signed in product(*((drift, -drift) for drift in drifts_b)):
                worst = sum(signed, F_b)
                holds = is_robustly_negative(worst, Y_b, half, identity, proof.multipliers)
                require(holds, "x'Xx is not shown to fall")


def _norm(M: Matrix) -> Fraction:
    """A bound on the spectral norm of a polynomial matrix on the cube."""
    sizes = Matrix(map(magnitude, row) for row in M.rows)
    return Fraction(max(map(sum, sizes.rows + sizes.T.rows)), M.denominator)


def gain_drift(
    problem: Problem, box: Box, X: Sequence[Term], margin: Fraction, cell: Cell
) -> Fraction:
    """A bound on how fast the gain moves X, for a learning rate of 1 (§ Learning rate)."""
    n, K = problem.n, varying_gain(box.mid, box.half, cell.axes)
    values = _variables(cell, K)
    M = substitute(X, values, n)
    Y = _norm(Matrix([[sum(row[i] for i, row in enumerate(M.rows))]], M.denominator)) / margin
    P = _norm(problem.Q + congruence(problem.R, K)) * _norm(M) / margin
    gradient = 2 * (_norm(problem.R @ K) + _norm(cell.evaluate(problem.B)) * P) * Y
    slopes = (substitute(derivative(X, problem.p + k), values, n) for k in range(problem.m * n))
    pairs = zip(box.half.entries(), slopes, strict=True)
    return gradient * sum(half / (half + 1) * _norm(slope) for half, slope in pairs)


def check_learning_rate(
    problem: Problem, box: Box, proof: VaryingX, alpha: Fraction, cell: Cell
) -> None:
    require(alpha > 0 and proof.margin > 0, "alpha_max and the margin must be positive")
    drift = gain_drift(problem, box, proof.X, proof.margin, cell)
    require(alpha * drift <= proof.margin, "alpha_max is too large for the margin")


def varying_x(ledger: Ledger, proof: VaryingX) -> None:
    problem, box, alpha = ledger.problem, ledger.box, proof.alpha_max
    check_terms(proof.X, problem.p + problem.m * problem.n)
    require(proof.margin >= 0, "the margin is negative")
    moving = followed(problem, box, proof.X)
    require(alpha is not None or moving.is_zero(), "an X that follows the gain needs alpha_max")
    gain_axes = sum(x != 0 for row in moving.rows for x in row)
    for number, root, tree in ledger.trees(proof.cover):
        parts = [part for part, _ in ledger.leaves(tree, root.axes + gain_axes)]
        cost, rate_cost = work.varying_x(ledger, proof, box.half - moving, root.axes, parts)
        what = f"root cell {number}, {len(parts)} leaves: X > 0, and x'Xx falls"
        ledger.owe(what, cost, check_varying_x, problem, box, proof, root, parts)
        if alpha is not None:
            what = f"root cell {number}: the gain is slow enough"
            ledger.owe(what, rate_cost, check_learning_rate, problem, box, proof, alpha, root)
