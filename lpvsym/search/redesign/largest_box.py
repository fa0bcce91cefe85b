"""A box with a common X that is as large, and as near to a target box, as it can be.

For each entry, w is the box's width, and h that of the least interval that holds both the box
and the target. The box maximises the product of w / h^2, which is greatest for the target
itself. So it has the greatest volume among the boxes in its hull, and no change of units moves it.

The inequality is bilinear in X and the walls. Each step bounds the product of their changes
by a square, which leaves a semidefinite program. The steps climb to a local maximum.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...numerics.rounding import Array, exactly, floats, symmetrised, transposed
from ...runtime.effort import Clock, GaveUp, attempt
from ...verifier.kernel.problem import Box, Problem
from ..lmi.common_lyapunov import FIXED, fixed, is_definite
from ..lmi.inequality import Case, Inequality, symmetric_terms
from ..lmi.sdp import check_size, maximise_margin
from ..lmi.vertex_loops import Frame
from .robust_gain import Robust, required_rate, unknowns

# The climb ends once steps improve the entries by less than this share, on average.
STALL = 0.002

# Multipliers stand in for the corners of a box that has more than so many.
MAX_CORNERS = 64


@dataclass(frozen=True)
class Grown:
    """The box K +- half, with the gain and the X of `robust`."""

    problem: Problem
    robust: Robust
    half: Array
    clock: Clock

    @cached_property
    def frame(self) -> Frame:
        K, half = exactly(self.robust.K), exactly(self.half)
        box = Box(K - half, K + half)
        return Frame.of(self.problem, self.problem, box, self.clock, self.robust.T)

    @cached_property
    def decrease(self) -> Inequality:
        return fixed(self.frame, self.robust.X, False, required_rate(self.problem))

    def hull(self, target: Box) -> Array:
        upper: Array = np.maximum(self.robust.K + self.half, floats(target.upper))
        lower: Array = np.minimum(self.robust.K - self.half, floats(target.lower))
        return upper - lower

    def score(self, target: Box) -> float:
        return float(np.log(self.half / self.hull(target) ** 2).mean())

    def shrunk(self) -> "Grown":
        """The largest copy of the box about its centre, up to the box itself, for which X holds."""
        each, used = self.decrease, 1.0
        roots = np.linalg.inv(np.linalg.cholesky(-each.at(FIXED)[0]))
        # Relative to the decrease at the centre, the worst corner uses up 1 - margin of it.
        for F, Y, root in zip(each.F, each.Y, roots, strict=True):
            alone = replace(each, F=F[None], Y=Y[None]).scaled(root.T)
            used = max(used, 1 - alone.worst(FIXED, None, 1)[0][0])
        return replace(self, half=self.half / used * 0.9999)


def _by_entry(terms: Array) -> Array:
    """The terms of a matrix, as one 1 x 1 inequality for each of its entries."""
    return np.moveaxis(terms.reshape(len(terms), -1, 1, 1), 1, 0)


def _pair(first: Array, between: Array, second: Array) -> Inequality:
    """first * second >= between^2, entry by entry."""
    a, b, c = map(_by_entry, (first, between, second))
    return Inequality.plain(-np.block([[a, b], [b, c]]))


def _bordered(M: Array, rows: Array, corner: Array) -> Array:
    """The matrix whose Schur complement is M + rows' corner^-1 rows."""
    corner = np.broadcast_to(corner, (*rows.shape[:-1], rows.shape[-2]))
    return np.block([[M, transposed(rows)], [rows, -corner]])


def _decrease(last: Grown, cases: list[Case], dX: Array, dK: Array, dH: Array) -> Array:
    """A bound on A_K'X + XA_K at these corners, once X, K and the half-widths have changed."""
    problem, frame, X = last.problem, last.frame, last.robust.X
    m, n, S = problem.m, problem.n, frame.time_scales()
    one = np.eye(len(dX))[0][:, None, None]
    signs = np.array([signs for _, signs in cases]).reshape(-1, 1, m, n)
    A, B = (M[[vertex for vertex, _ in cases], None] for M in (frame.A, frame.B))
    loop = A - B @ (signs * last.half) @ frame.J + required_rate(problem) * np.eye(n)
    change = (dK + signs * dH) @ frame.J @ S
    linear = symmetrised(S.T @ (one * X + dX) @ loop @ S - S.T @ X @ B @ change)
    if problem.X is not None:
        return linear
    # -(a'b + b'a) <= (a - b)'(a - b) / 2, with each input's row weighted to balance a and b.
    by_X = np.linalg.norm(S.T @ X @ frame.B, axis=1).max(axis=0) + 1e-100
    by_K = np.linalg.norm(2 * last.half * np.linalg.norm(frame.J @ S, axis=1), axis=1)
    weight = np.sqrt(by_K / by_X)[:, None]
    return _bordered(
        linear, weight * (transposed(B) @ dX @ S) - change / weight, 2 * one * np.eye(m)
    )


def _by_multipliers(
    last: Grown, centres: Array, dX: Array, growth: Array, own: list[Array]
) -> list[Inequality]:
    """The verifier's bound on all corners at once, added to the bound at the box's centre.

    With lambda half^2 = a and 1 / lambda = c, it is linear in a and, by a tangent, in the sum of
    c over a row. The unknowns `own` are a, c and one over that sum, each as a share of the last.
    """
    frame, (a, c, inverses) = last.frame, own
    S, one = frame.time_scales(), np.eye(len(dX))[0][:, None, None]
    multipliers, J = last.decrease.best_multipliers(FIXED), frame.J @ S
    sums = (1 / multipliers).sum(axis=1, keepdims=True)
    on_states = J.T @ ((a * multipliers * last.half**2).sum(axis=1)[..., None] * J)
    on_inputs = np.sqrt(sums) * (transposed(frame.B)[:, None] @ (one * last.robust.X + dX) @ S)
    extra = (0, centres.shape[-1] - len(S))
    bound = _bordered(
        centres + np.pad(on_states, ((0, 0), extra, extra)),
        np.pad(on_inputs, ((0, 0), (0, 0), (0, 0), extra)),
        inverses * np.eye(len(sums)),
    )
    tangent = (c / multipliers / sums).sum(axis=2, keepdims=True) + inverses - 2 * one
    return [Inequality.plain(bound), _pair(a, growth, c), Inequality.plain(_by_entry(tangent))]


def _step(last: Grown, target: Box, active: list[Case]) -> tuple[Grown, list[Case]]:
    """A better box with its X, and the corners that held it back."""
    problem, K, X, half = last.problem, last.robust.K, last.robust.X, last.half
    m, n, hull = problem.m, problem.n, last.hull(target)
    entries, relaxed = np.eye(m * n).reshape(-1, m, n), 2 ** (m + n - 1) > MAX_CORNERS
    shapes = symmetric_terms(n)[1:] if problem.X is None else np.zeros((0, n, n))
    dX, dK, dH, below, above, thinness, *own = unknowns(
        shapes,
        *(entries * unit for unit in (half, half, hull, hull, 1)),
        *((entries, entries, np.eye(m)[..., None]) if relaxed else ()),
    )
    one = np.eye(len(dX))[0][:, None, None]
    growth = one + dH / half
    if relaxed:
        cases = [(vertex, (0,) * K.size) for vertex in range(len(last.frame.A))]
        check_size(len(cases), len(dX), n + 2 * m)
        system = _by_multipliers(last, _decrease(last, cases, dX, dK, dH), dX, growth, own)
    else:
        worst = last.decrease.worst(FIXED, None, 8 * MAX_CORNERS)
        cases = list(dict.fromkeys([*active, *(case for _, case in worst)]))
        system = [Inequality.plain(_decrease(last, cases, dX, dK, dH))]

    # The hull runs from K - below to K + above, and thinness is at least the old w over the new.
    reaches = (
        one * half + dH - dK - below,
        one * half + dH + dK - above,
        one * (K - floats(target.lower)) - below,
        one * (floats(target.upper) - K) - above,
    )
    system += [
        Inequality.plain(np.array([-dX - 0.8 * one * X])),
        _pair(thinness, one + 0 * dH, growth),
        Inequality.plain(np.concatenate([_by_entry(reach / hull) for reach in reaches])),
    ]
    counts = [min(len(cases), max(len(active) + 2 * n, 600 // n**2))]
    counts += [len(each.F) for each in system[1:]]
    solution = maximise_margin(
        system,
        one.ravel(),
        last.clock,
        normal=np.trace(dX, axis1=1, axis2=2) if problem.X is None else None,
        cases=[[(k, (0,)) for k in range(count)] for count in counts],
        cost=(thinness + 2 * (below + above) / hull).sum(axis=(1, 2)),
        least=1e-7,
    )
    X, K, half = (old + np.tensordot(solution.x, d, 1) for old, d in ((X, dX), (K, dK), (half, dH)))
    if not (is_definite(X) and half.min() > 0):
        raise GaveUp("the semidefinite solver found no usable answer")
    pulls = np.trace(solution.duals[0], axis1=1, axis2=2)
    imposed = zip(solution.cases[0], pulls, strict=False)
    held = [cases[k] for (k, _), pull in imposed if pull > 1e-3 * pulls.max()]
    robust = Robust.of(K, last.robust.T, X / np.abs(X).max())
    return Grown(problem, robust, half, last.clock).shrunk(), held


def largest_box(problem: Problem, robust: Robust, target: Box, clock: Clock) -> Grown:
    """Climb from a small box about a gain whose X holds on the whole polytope."""
    point = Grown(problem, robust, 0 * robust.K, clock)
    best = last = replace(point, half=point.hull(target) / 2).shrunk()
    active: list[Case] = []
    idle = 0
    for _ in range(min(80, 20_000 // problem.n**3)):
        outcome = attempt(partial(_step, last, target, active))
        if isinstance(outcome, GaveUp):
            break
        last, active = outcome
        idle = 0 if last.score(target) > best.score(target) + STALL else idle + 1
        best = max(best, last, key=lambda grown: grown.score(target))
        if idle == 3:
            break
    return best
