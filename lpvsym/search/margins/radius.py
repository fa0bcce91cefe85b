"""A lower end for every d_i at once, from a Lyapunov matrix."""

import math
from dataclasses import replace

import numpy as np

from ...numerics.rounding import Array, significant, transposed
from ...runtime.effort import Clock, GaveUp, attempt
from ...verifier.gone import CommonX, Radius
from ..draft import Draft
from ..lmi.affine import Expression, Operand, scalar, symmetric, symmetric_blocks
from ..lmi.common_lyapunov import ProposedX
from ..lmi.inequality import Inequality, is_definite, robustly_negative
from ..lmi.sdp import minimise
from .decay import in_frame

# Beyond this many states, the X of the stability proof has to do.
OWN_X_STATES = 12


def _room(found: ProposedX) -> tuple[float, float]:
    """The distance that this X shows, and the weight for it, by a search in one dimension."""
    frame, X = found.frame, found.X
    each = frame.decrease(X)
    room = np.linalg.inv(np.linalg.cholesky(-each.matrices(found.multipliers)))
    G, J = room @ (X @ frame.B)[:, None], room @ frame.J.T
    pushes, pulls = G @ transposed(G), J @ transposed(J)
    heaviest = 1 / max(np.linalg.eigvalsh(pushes).max(), 1e-300)

    def distance(weight: float) -> float:
        rest = np.linalg.inv(np.linalg.cholesky(np.eye(len(X)) - weight * pushes))
        return math.sqrt(weight / np.linalg.eigvalsh(rest @ pulls @ transposed(rest)).max())

    return max((distance(x * heaviest), x * heaviest) for x in (0.5, 0.7, 0.85, 0.95, 0.99))


def _widened(found: ProposedX, X: Expression, weight: float, room: Operand) -> Inequality:
    """The verifier's inequality as a Schur complement, where `room` is distance^2 / weight."""
    frame, (n, m) = found.frame, found.frame.B.shape[1:]
    each, states = frame.decrease(X, found.multipliers is not None), np.eye(n + m)[:n]
    F = symmetric_blocks(
        [[each.F + room * (frame.J.T @ frame.J), each.Y.T * math.sqrt(weight)], [-np.eye(m)]]
    )
    S = np.eye(n + m)
    S[:n, :n] = frame.time_scales()
    widened = robustly_negative(F, each.Y @ states, each.half, frame.J @ states, each.relaxed)
    return widened.scaled(S)


def _own_x(found: ProposedX, clock: Clock) -> ProposedX:
    """The X that shows the greatest distance, mixed with a little of the known one."""
    distance, weight = _room(found)
    unknown, growth = symmetric("X", found.X), scalar("growth", 1.0)
    each = _widened(found, unknown, weight, growth * distance**2 / weight)
    best = minimise(-growth, [each], 1e-6, clock)
    X, (multipliers,) = 0.97 * best[unknown] + 0.03 * found.X, best.multipliers
    if multipliers is not None and found.multipliers is not None:
        multipliers = 0.97 * multipliers + 0.03 * found.multipliers
    better = ProposedX(found.frame, X, multipliers)
    return better if is_definite(X) and _room(better)[0] > distance else found


def radius(draft: Draft, proof: CommonX) -> Radius:
    found = in_frame(draft, proof)
    if found.multipliers is None and found.frame.corner_seconds > 0.01:
        each = found.frame.scaled_decrease(found.X)
        if each.slack(best := each.best_multipliers()) > 0:
            found = replace(found, multipliers=best)
    if draft.problem.n <= OWN_X_STATES:
        better = attempt(lambda: _own_x(found, draft.clock))
        found = found if isinstance(better, GaveUp) else better
    reached, weight = _room(found)
    distance, rounded = significant(reached * 0.99, 3, math.floor), significant(weight, 6)

    def system(X: Array) -> list[Inequality]:
        return [_widened(found, X, float(rounded), float(distance**2 / rounded))]

    if not system(found.X)[0].slack(found.multipliers) > 1e-13:
        raise GaveUp("the bound from X is lost in rounding")
    X, (multipliers,) = found.frame.short(found.X, system, [found.multipliers])
    return Radius(distance, rounded, X, multipliers)
