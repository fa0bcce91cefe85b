"""A lower end for every d_i at once, from a Lyapunov matrix."""

import math
from dataclasses import replace

import numpy as np

from ...numerics.rounding import Array, floats, significant, transposed
from ...runtime.effort import Clock, GaveUp, attempt
from ...verifier.kernel.certificate import CommonX, Radius
from ..draft import Draft
from ..lmi.common_lyapunov import FIXED, Found, corner_seconds, is_definite, short_multipliers
from ..lmi.inequality import Inequality, symmetric_terms, weights_of
from ..lmi.sdp import maximise_margin
from .decay import in_frame

# Beyond this many states, the X of the stability proof has to do.
OWN_X_STATES = 12


def _room(found: Found) -> tuple[float, float]:
    """The distance that this X shows, and the weight for it, by a search in one dimension."""
    frame, X = found.frame, found.X
    each = frame.decrease(np.array([0 * X, X]), False)
    room = np.linalg.inv(np.linalg.cholesky(-each.matrices(FIXED, found.multipliers)))
    G, J = room @ (X @ frame.B)[:, None], room @ frame.J.T
    pushes, pulls = G @ transposed(G), J @ transposed(J)
    heaviest = 1 / max(np.linalg.eigvalsh(pushes).max(), 1e-300)

    def distance(weight: float) -> float:
        rest = np.linalg.inv(np.linalg.cholesky(np.eye(len(X)) - weight * pushes))
        return math.sqrt(weight / np.linalg.eigvalsh(rest @ pulls @ transposed(rest)).max())

    return max((distance(x * heaviest), x * heaviest) for x in (0.5, 0.7, 0.85, 0.95, 0.99))


def _widened(found: Found, terms: Array, weight: float, room: Array) -> Inequality:
    """The verifier's inequality as a Schur complement; `room` has a term of distance^2 / weight."""
    frame, (n, m) = found.frame, found.frame.B.shape[1:]
    each = frame.decrease(terms, found.multipliers is not None)
    G = each.Y * math.sqrt(weight)
    corner = np.zeros((*G.shape[:2], m, m))
    corner[:, 0] = -np.eye(m)
    F = np.block(
        [[each.F + room[:, None, None] * (frame.J.T @ frame.J), transposed(G)], [G, corner]]
    )
    S = np.eye(n + m)
    S[:n, :n] = frame.time_scales()
    Y, J = np.block([each.Y, 0 * corner]), np.block([frame.J, np.zeros((n, m))])
    return Inequality(F, Y, each.half, J, each.relaxed).scaled(S)


def _own_x(found: Found, clock: Clock) -> Found:
    """The X that shows the greatest distance, mixed with a little of the known one."""
    n, (distance, weight) = len(found.X), _room(found)
    terms = np.concatenate([symmetric_terms(n), np.zeros((1, n, n))])
    last = np.eye(len(terms))[-1]
    each = _widened(found, terms, weight, last * distance**2 / weight)
    start = np.append(weights_of(found.X), 1)
    best = maximise_margin([each], start, clock, cost=-last, least=1e-6)
    X, (multipliers,) = 0.97 * np.tensordot(best.x, terms, 1) + 0.03 * found.X, best.multipliers
    if multipliers is not None and found.multipliers is not None:
        multipliers = 0.97 * multipliers + 0.03 * found.multipliers
    better = Found(found.frame, X, multipliers)
    return better if is_definite(X) and _room(better)[0] > distance else found


def radius(draft: Draft, proof: CommonX) -> Radius:
    found = in_frame(draft, proof)
    if found.multipliers is None and corner_seconds(found.frame) > 0.01:
        each = found.frame.decrease(np.array([0 * found.X, found.X]), False)
        each = each.scaled(found.frame.time_scales())
        if each.margin(FIXED, best := each.best_multipliers(FIXED)) > 0:
            found = replace(found, multipliers=best)
    if draft.problem.n <= OWN_X_STATES:
        better = attempt(lambda: _own_x(found, draft.clock))
        found = found if isinstance(better, GaveUp) else better
    reached, weight = _room(found)
    distance, rounded = significant(reached * 0.99, 3, math.floor), significant(weight, 6)
    room = np.array([float(distance**2 / rounded), 0])

    def widened(X: Array) -> Inequality:
        return _widened(found, np.array([0 * X, X]), float(rounded), room)

    margin, exact = widened(found.X).margin(FIXED, found.multipliers), None
    if not margin > 1e-13:
        raise GaveUp("the bound from X is lost in rounding")
    if found.multipliers is not None:
        exact = short_multipliers(widened(found.X), FIXED, found.multipliers, 0.7 * margin)
    multipliers = floats(exact) if exact else None
    X = found.frame.short(
        found.X, lambda X: is_definite(X) and widened(X).margin(FIXED, multipliers) > 0.3 * margin
    )
    return Radius(distance, rounded, X, exact)
