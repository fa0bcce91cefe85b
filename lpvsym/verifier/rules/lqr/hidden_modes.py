"""Witnesses against `well_posed`: a mode that is not stable, and that no input or weight meets."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain

from ...core.linalg import inverse, is_positive_definite
from ...core.matrix import Matrix, scalar
from ...core.polynomial import magnitude, radius, variable
from ...core.positivity import bounds, is_dominant
from ...core.routh import is_never_hurwitz
from ...errors import require
from ...model.certificate import AlgebraicMode, HiddenMode
from ...model.formulas.ratio import divided, primitive
from ...model.plant import Plant
from ...model.problem import Point
from ...model.regions.cells import segment
from ..ledger import Ledger
from .well_posed import pair


def _check_shapes(n: int, W: Sequence[Matrix], modes: Sequence[Matrix]) -> None:
    size = len(W[0].rows) if W else 0
    fits = {M.shape for M in W} == {(size, n)} and {M.shape for M in modes} == {(size, size)}
    require(fits, f"W must be r x {n}, and modes r x r")


def check_hidden_mode(plant: Plant, rho: Point, witness: HiddenMode) -> None:
    """WA = MW and WB = 0, W of full row rank, M not Hurwitz; or the dual (§ Hidden mode).

    An M that is irrational has a radius, and the witness holds it rounded.
    """
    (A, B), W, modes = plant.at(rho, pair(witness.unseen)), witness.W, witness.modes
    require(is_positive_definite(W @ W.T), "the rows of W are dependent")
    right = W.T @ inverse(W @ W.T)
    M, outside = (W @ A @ right).simplified(), Matrix.identity(len(A.rows)) - right @ W
    slack = 0 if M.is_exact else max(map(abs, modes.entries())) / 10**9
    errors = M - modes
    near = max(map(magnitude, chain(*errors.rows))) <= slack * errors.denominator
    invariant = near and (W @ A @ outside).is_zero()
    require(invariant, "the rows of W do not span an invariant subspace with these modes")
    require((W @ B).is_zero(), "the modes are not hidden")
    require(is_never_hurwitz(M) and is_never_hurwitz(modes), "the hidden modes are stable")


def hidden_mode(ledger: Ledger, witness: HiddenMode) -> None:
    rho = ledger.locate(ledger.believed, witness.at)
    _check_shapes(ledger.problem.n, [witness.W], [witness.modes])
    ledger.owe("a hidden mode is not stable", check_hidden_mode, ledger.believed, rho, witness)


def polynomial_at(coefficients: Sequence[Matrix | Fraction], t: Matrix) -> Matrix:
    """The sum of coefficients[k] t^k."""
    terms = [x if isinstance(x, Matrix) else scalar(x) for x in reversed(coefficients)]
    return reduce(lambda total, term: total.times(t) + term, terms).simplified()


def check_algebraic_mode(plant: Plant, start: Point, end: Point, witness: AlgebraicMode) -> None:
    """The same at a root of g: identities modulo g, and inequalities near it (§ Algebraic mode)."""
    (low, high), t = witness.interval, Matrix([[variable(0)]])
    require(-1 <= low < high <= 1, "the interval is not within the segment")
    ends = [polynomial_at(witness.g, scalar(x))[0, 0] for x in (low, high)]
    require(ends[0] * ends[1] < 0, "g does not change sign")
    A, B = plant.on(segment(start, end), pair(witness.unseen), (0,)).matrices
    g, c, W, M = (polynomial_at(x, t) for x in (witness.g, witness.c, witness.W, witness.modes))

    def vanishes(F: Matrix) -> bool:
        exact = not any(radius(x) for row in F.rows for x in row)
        return exact and divided(F, primitive(g.rows[0][0]), lambda _: None) is not None

    require(vanishes((W @ A).times(c) - M @ W), "the rows of W are not invariant at the root")
    require(vanishes(W @ B), "the modes are not hidden at the root")
    near = (scalar(low + high) + t * (high - low)) * Fraction(1, 2)
    c, W, M = (polynomial_at(x, near) for x in (witness.c, witness.W, witness.modes))
    require(bounds(c)[0] > 0, "c is not shown to be positive")
    require(is_dominant(W @ W.T, 1), "the rows of W are not shown to be independent")
    require(is_never_hurwitz(M), "the hidden modes may be stable")


def algebraic_mode(ledger: Ledger, witness: AlgebraicMode) -> None:
    start, end = (ledger.locate(ledger.believed, at) for at in (witness.start, witness.end))
    _check_shapes(ledger.problem.n, witness.W, witness.modes)
    require(bool(witness.g and witness.c), "g or c has no coefficient")
    what = "a hidden mode is not stable at a root"
    ledger.owe(what, check_algebraic_mode, ledger.believed, start, end, witness)
