"""What a box costs against the scheduled LQR gain, at sampled parameters. It is not proved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..verifier.codec import encode
from ..verifier.linalg import inverse
from ..verifier.matrix import Matrix
from ..verifier.problem import Box, Point, Problem
from .draft import Draft
from .effort import Clock, GaveUp, attempt
from .family import Family
from .numbers import Array, floats, transposed
from .poles import loop_family
from .riccati import care


@dataclass(frozen=True)
class Loss:
    """The greatest f_K / f_K* among so many constant parameters, and where it is.

    f_K = tr P_K is the cost that the controller descends, and K the best gain found in the box.
    """

    ratio: float
    at: Point
    samples: int

    def to_json(self) -> dict[str, Any]:
        return {"ratio": self.ratio, "at": encode(self.at), "samples": self.samples}


def optimal_gains(family: Family, K: Matrix, places: Array) -> tuple[Array, Array]:
    """K* and tr P* in the user's states, from the family of the loops with the gain K."""
    problem, J = family.problem, family.columns
    (loops, B), W, T = family.at(places), floats(inverse(problem.R)), np.linalg.inv(J)
    P = care(loops + B @ floats(K) @ J, B @ W @ transposed(B), J.T @ floats(problem.Q) @ J)
    return W @ transposed(B) @ P @ T, np.trace(P @ T @ T.T, axis1=1, axis2=2)


def _least_cost(
    problem: Problem, box: Box, loop: Array, B: Array, J: Array, optimal: Array
) -> float:
    """Descend from the gain of the box that is nearest to K*. `loop` is A - B mid."""
    from scipy.linalg import solve_continuous_lyapunov as lyapunov
    from scipy.optimize import minimize

    mid, half, R = floats(box.mid), floats(box.half), floats(problem.R)
    Q, starts = J.T @ floats(problem.Q) @ J, np.linalg.inv(J.T @ J)

    def log_cost(shares: Array) -> tuple[float, Array]:
        offset = shares.reshape(half.shape) * half
        A, K = loop - B @ offset @ J, (mid + offset) @ J
        P = lyapunov(A.T, -Q - K.T @ R @ K)
        cost = np.trace(P @ starts)
        gradient = 2 * (R @ K - B.T @ P) @ lyapunov(A, -starts) @ J.T
        return np.log(cost), (gradient * half / cost).ravel()

    start = np.clip((optimal - mid) / half, -1, 1).ravel()
    bounds, options = [(-1, 1)] * half.size, {"maxfun": 200}
    return float(np.exp(minimize(log_cost, start, jac=True, bounds=bounds, options=options).fun))


def sampled_loss(problem: Problem, box: Box, clock: Clock) -> Loss:
    """For a box whose gains all stabilise: at the centre, the vertices and seeded other points."""
    family = loop_family(problem, box.mid, clock)
    places, J = np.unique(family.spread(32 if problem.n <= 10 else 4), axis=0), family.columns
    loops, B = family.at(places)
    gains, least = optimal_gains(family, box.mid, places)
    ratios = {}
    for k in np.flatnonzero(least > 0).tolist():
        clock.check()
        ratios[k] = _least_cost(problem, box, loops[k], B[k], J, gains[k]) / float(least[k])
    if not (ratios and np.isfinite(list(ratios.values())).all()):
        raise GaveUp("the LQR cost is zero, or beyond floating point")
    worst = max(ratios, key=ratios.__getitem__)
    at = problem.locate(family.witness(places[worst], 3))
    return Loss(max(ratios[worst], 1.0), at, len(ratios))


def fit_loss(draft: Draft) -> Loss | None:
    """The loss of a fitted box, if it is stable and the time allows."""
    if not (draft.certificate.fit and draft.status("frozen_stable") == "proved"):
        return None
    found = attempt(lambda: sampled_loss(draft.problem, draft.box, draft.clock))
    return None if isinstance(found, GaveUp) else found
