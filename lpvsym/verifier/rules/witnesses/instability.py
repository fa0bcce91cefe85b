"""Witnesses against `frozen_stable`, `quadratically_stable` and `given_lyapunov`."""

from collections.abc import Sequence
from itertools import product
from math import prod

from ...core.linalg import is_positive_definite, is_positive_semidefinite
from ...core.matrix import Matrix, symmetrised
from ...core.positivity import WHOLE, bernstein_sign, bounds
from ...core.routh import routh_polynomial
from ...errors import Rejected, require
from ...limits.counter import projected
from ...model.certificate import DualPoint, Indefinite, NoCommonX, NoDecrease, Unstable
from ...model.loop import ClosedLoop
from ...model.problem import Box, Point
from ...model.regions.cells import varying_gain
from ..ledger import Ledger
from ..lqr.gains import inner_ends


def unavoidable(inner: Box | None, K: Matrix) -> Box:
    """A box about K that meets every box that encloses K* (§ Every box).

    An entry of K must lie between its inner ends. Where those cross, the entry is replaced by
    the whole interval between them.
    """
    if inner is None:
        raise Rejected("every_box needs samples")
    lower, upper = K.fractions(), K.fractions()
    for i, j in product(*map(range, K.shape)):
        if inner.lower[i, j] <= inner.upper[i, j]:
            require(inner.lower[i, j] <= K[i, j] <= inner.upper[i, j], "K is beyond an inner end")
        else:
            lower[i][j], upper[i][j] = inner.upper[i, j], inner.lower[i, j]
    return Box(Matrix.of(lower), Matrix.of(upper))


def check_unstable(loop: ClosedLoop, rho: Point, gains: Box, index: int) -> None:
    """f_index <= 0 for all these gains, so none of them stabilises (§ Unstable gain)."""
    f = routh_polynomial(loop.matrix(rho, varying_gain(gains.mid, gains.half, 0)), index)
    whole = (WHOLE,) * sum(x != 0 for x in gains.half.entries())
    require(bernstein_sign(-f, whole) >= 0, f"f_{index} is not shown to be <= 0 at the witness")


def unstable(ledger: Ledger, witness: Unstable) -> None:
    loop, K, index = ledger.loop.continuous, witness.K, witness.index
    require(1 <= index <= loop.order, "there is no such f_i")
    rho = ledger.locate(ledger.plant, witness.at, K)
    ledger.owe(f"f_{index} <= 0 at the witness", check_unstable, loop, rho, Box(K, K), index)
    if witness.every_box:
        gains = unavoidable(inner_ends(ledger.certificate), K)
        ledger.owe("and so in every box", check_unstable, loop, rho, gains, index)


def check_no_common_x(loop: ClosedLoop, points: Sequence[DualPoint]) -> None:
    """Z_v >= 0, not all zero, and the sum of A_v Z_v + Z_v A_v' is >= 0 (§ No common X)."""
    require(not all(point.Z.is_zero() for point in points), "every Z is zero")
    total = points[0].Z * 0
    for point in points:
        require(is_positive_semidefinite(point.Z), "a Z is not positive semidefinite")
        total = total + loop.matrix(loop.plant.polytope.locate(point.at), point.K) @ point.Z
    require(is_positive_semidefinite(symmetrised(total)), "the sum is not positive semidefinite")


def check_every_box(loop: ClosedLoop, points: Sequence[DualPoint], inner: Box | None) -> None:
    """The same, wherever the entries with crossed inner ends lie between those (§ Every box)."""
    boxes = [unavoidable(inner, point.K) for point in points]
    half, n = boxes[0].half, loop.plant.problem.n
    ends = [{x, -x} for row in half.rows for x in row]
    for corner in projected(product(*ends), prod(map(len, ends))):
        E = Matrix((corner[i : i + n] for i in range(0, len(corner), n)), half.denominator)
        moved = [DualPoint(v.at, box.mid + E, v.Z) for v, box in zip(points, boxes, strict=True)]
        check_no_common_x(loop, moved)


def no_common_x(ledger: Ledger, witness: NoCommonX) -> None:
    loop, points = ledger.loop.continuous, witness.points
    require(len(points) > 0, "there is no point")
    for point in points:
        ledger.locate(ledger.plant, point.at, point.K)
    ledger.owe(f"{len(points)} matrices Z rule out any X", check_no_common_x, loop, points)
    if witness.every_box:
        inner = inner_ends(ledger.certificate)
        ledger.owe("and so in every box", check_every_box, loop, points, inner)


def check_indefinite(X: Matrix) -> None:
    require(not is_positive_definite(X), "the given X is positive definite")


def indefinite(ledger: Ledger, _: Indefinite) -> None:
    """The given X is not positive definite (§ Given X)."""
    ledger.owe("X > 0 fails", check_indefinite, ledger.problem.X)


def check_no_decrease(loop: ClosedLoop, rho: Point, X: Matrix, witness: NoDecrease) -> None:
    """x'Xx does not fall at one nonzero x (§ Given X)."""
    x = witness.x
    require(not x.is_zero(), "x is zero")
    require(bounds(x.T @ X @ loop.matrix(rho, witness.K) @ x)[0] >= 0, "x'Xx falls there")


def no_decrease(ledger: Ledger, witness: NoDecrease) -> None:
    rho = ledger.locate(ledger.plant, witness.at, witness.K)
    ledger.owe(
        "x'Xx does not fall",
        check_no_decrease,
        ledger.loop.continuous,
        rho,
        ledger.problem.X,
        witness,
    )
