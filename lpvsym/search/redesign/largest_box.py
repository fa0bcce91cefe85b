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

from ...numerics.loop import Factored
from ...numerics.rounding import Array, exactly, floats
from ...runtime.effort import Clock, GaveUp, attempt
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ..lmi.affine import Affine, Operand, affine, full, stack, sym, symmetric, symmetric_blocks
from ..lmi.inequality import Case, RobustLMI, is_definite, negative, robustly_negative
from ..lmi.sdp import check_size, minimise
from ..lyapunov import VertexLoops
from ..screening import decrease, required_rate
from .robust_gain import RobustGain

# The climb ends once steps improve the entries by less than this share, on average.
STALL = 0.002

# Multipliers stand in for the corners of a box that has more than so many.
MAX_CORNERS = 64


@dataclass(frozen=True)
class RobustBox:
    """The box K +- half, with the gain and the X of `robust`."""

    plant: Plant
    robust: RobustGain
    half: Array
    clock: Clock

    @property
    def box(self) -> Box:
        K, half = exactly(self.robust.K), exactly(self.half)
        return Box(K - half, K + half)

    @cached_property
    def loops(self) -> VertexLoops:
        return self.robust.loops(self.plant, self.clock)

    @cached_property
    def decrease(self) -> RobustLMI:
        loops, rate = self.loops, required_rate(self.plant.problem)
        return decrease(Factored(loops.A, loops.B, loops.J), self.half, rate, self.robust.X)

    def hull(self, target: Box) -> Array:
        upper: Array = np.maximum(self.robust.K + self.half, floats(target.upper))
        lower: Array = np.minimum(self.robust.K - self.half, floats(target.lower))
        return upper - lower

    def score(self, target: Box) -> float:
        return float(np.log(self.half / self.hull(target) ** 2).mean())

    def shrunk(self) -> "RobustBox":
        """The largest copy of the box about its centre, up to the box itself, for which X holds."""
        each, used = self.decrease, 1.0
        roots = np.linalg.inv(np.linalg.cholesky(-each.value[0]))
        # Relative to the decrease at the centre, the worst corner uses up 1 - slack of it.
        for F, Y, root in zip(*each.value, roots, strict=True):
            alone = robustly_negative(F, Y, each.half, each.J).scaled(root.T)
            used = max(used, 1 - alone.worst(None, 1)[0][0])
        return replace(self, half=self.half / used * 0.9999)


def _pair(first: Affine, between: Affine, second: Affine) -> RobustLMI:
    """first * second >= between^2, entry by entry."""
    return negative(-symmetric_blocks([[first.entries(), between.entries()], [second.entries()]]))


def _bordered(M: Affine, rows: Affine, corner: Operand) -> Affine:
    """The matrix whose Schur complement is M + rows' corner^-1 rows."""
    return symmetric_blocks([[M, rows.T], [-corner]])


def _decrease(last: RobustBox, cases: list[Case], dX: Affine, dK: Affine, dH: Affine) -> Affine:
    """A bound on A_K'X + XA_K at these corners, once X, K and the half-widths have changed."""
    problem, loops, X = last.plant.problem, last.loops, last.robust.X
    m, n, S = problem.m, problem.n, loops.time_scales()
    signs = np.array([signs for _, signs in cases]).reshape(-1, m, n)
    A, B = (M[[vertex for vertex, _ in cases]] for M in (loops.A, loops.B))
    loop = A - B @ (signs * last.half) @ loops.J + required_rate(problem) * np.eye(n)
    change = (dK + dH * signs) @ loops.J @ S
    linear = sym(S.T @ (dX + X) @ loop @ S - S.T @ X @ B @ change)
    if problem.X is not None:
        return linear
    # -(a'b + b'a) <= (a - b)'(a - b) / 2, with each input's row weighted to balance a and b.
    by_X = np.linalg.norm(S.T @ X @ loops.B, axis=1).max(axis=0) + 1e-100
    by_K = np.linalg.norm(2 * last.half * np.linalg.norm(loops.J @ S, axis=1), axis=1)
    weight = np.sqrt(by_K / by_X)[:, None]
    return _bordered(linear, (S.T @ dX @ B).T * weight - change / weight, 2 * np.eye(m))


def _by_multipliers(
    last: RobustBox, centres: Affine, dX: Affine, growth: Affine
) -> list[RobustLMI]:
    """The verifier's bound on all corners at once, added to the bound at the box's centre.

    With lambda half^2 = a and 1 / lambda = c, it is linear in a and, by a tangent, in the sum of
    c over a row. The unknowns are a, c and one over that sum, each as a share of the last.
    """
    loops, (m, n) = last.loops, last.half.shape
    a, c = full("a", np.zeros((m, n))), full("c", np.zeros((m, n)))
    inverses, S = full("inverses", np.zeros((m, 1))), loops.time_scales()
    multipliers, states = last.decrease.best_multipliers(), np.eye(centres.shape[-1])[:n]
    sums, J = (1 / multipliers).sum(axis=1, keepdims=True), loops.J @ S @ states
    on_states = J.T @ ((a * (multipliers * last.half**2)).T @ np.ones((m, 1)) * J)
    on_inputs = (S.T @ (dX + last.robust.X) @ loops.B).T * np.sqrt(sums) @ states
    bound = _bordered(centres + on_states, on_inputs, inverses * np.eye(m))
    tangent = (c / multipliers / sums) @ np.ones((n, 1)) + inverses - 2
    return [negative(bound), _pair(a, growth, c), negative(tangent.entries())]


def _step(last: RobustBox, target: Box, active: list[Case]) -> tuple[RobustBox, list[Case]]:
    """A better box with its X, and the corners that held it back."""
    problem, K, X, half = last.plant.problem, last.robust.K, last.robust.X, last.half
    m, n, hull, zeros = problem.m, problem.n, last.hull(target), np.zeros(K.shape)
    dX = symmetric("dX", 0 * X) if problem.X is None else affine(0 * X)
    dK, dH = full("dK", zeros) * half, full("dH", zeros) * half
    below, above = full("below", zeros) * hull, full("above", zeros) * hull
    thinness, growth = full("thinness", zeros), 1 + dH / half
    if 2 ** (m + n - 1) > MAX_CORNERS:
        cases = [(vertex, (0,) * K.size) for vertex in range(len(last.loops.A))]
        check_size(len(cases), n * (n + 1) // 2 + 7 * m * n, n + 2 * m)
        system = _by_multipliers(last, _decrease(last, cases, dX, dK, dH), dX, growth)
    else:
        worst = last.decrease.worst(None, 8 * MAX_CORNERS)
        cases = list(dict.fromkeys([*active, *(case for _, case in worst)]))
        system = [negative(_decrease(last, cases, dX, dK, dH))]

    # The hull runs from K - below to K + above, and thinness is at least the old w over the new.
    reaches = (
        dH + half - dK - below,
        dH + half + dK - above,
        -below + K - floats(target.lower),
        -above + floats(target.upper) - K,
    )
    system += [
        negative(-dX - 0.8 * X),
        _pair(thinness, affine(zeros + 1), growth),
        negative(stack([(reach / hull).entries() for reach in reaches])),
    ]
    counts = [min(len(cases), max(len(active) + 2 * n, 600 // n**2))]
    counts += [each.vertices for each in system[1:]]
    solution = minimise(
        (thinness + 2 * (below + above) / hull).total(),
        system,
        1e-7,
        last.clock,
        normal=dX.trace() if problem.X is None else None,
        cases=[[(k, (0,)) for k in range(count)] for count in counts],
    )
    X, K, half = X + solution[dX], K + solution[dK], half + solution[dH]
    if not (is_definite(X) and half.min() > 0):
        raise GaveUp("the semidefinite solver found no usable answer")
    pulls = np.trace(solution.duals[0], axis1=1, axis2=2)
    imposed = zip(solution.cases[0], pulls, strict=False)
    held = [cases[k] for (k, _), pull in imposed if pull > 1e-3 * pulls.max()]
    robust = RobustGain.of(K, last.robust.T, X / np.abs(X).max())
    return RobustBox(last.plant, robust, half, last.clock).shrunk(), held


def largest_box(plant: Plant, robust: RobustGain, target: Box, clock: Clock) -> RobustBox:
    """Climb from a small box about a gain whose X holds on the whole polytope."""
    point = RobustBox(plant, robust, 0 * robust.K, clock)
    best = last = replace(point, half=point.hull(target) / 2).shrunk()
    active: list[Case] = []
    idle = 0
    for _ in range(min(80, 20_000 // plant.problem.n**3)):
        outcome = attempt(partial(_step, last, target, active))
        if isinstance(outcome, GaveUp):
            break
        last, active = outcome
        idle = 0 if last.score(target) > best.score(target) + STALL else idle + 1
        best = max(best, last, key=lambda grown: grown.score(target))
        if idle == 3:
            break
    return best
