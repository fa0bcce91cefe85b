"""An X(rho, K) that follows the gain too, with the learning rate `alpha_max` that it allows."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....numerics.rounding import Array, floats, significant
from ....runtime.effort import Clock
from ....verifier.gone import VaryingX
from ....verifier.rules import gain_drift
from ...lmi.affine import scalar
from ...lmi.inequality import Inequality
from ...lmi.sdp import minimise
from ...varying.ladder import Ladder, Rung
from ...varying.loops import Loops
from ...varying.polynomial import Polynomial
from ...varying.program import Proposed
from ...varying.shape import Variable

# The three degrees that `Polynomial` takes.
DEGREES = ((1, 1, 0), (2, 1, 1), (4, 1, 2), (4, 2, 1), (8, 2, 4), (4, 3, 2))


def _gains(loops: Loops) -> list[Variable]:
    """The entries of K that act on the loop, those that move it most first."""
    box, S, p = loops.box, loops.time_scales, loops.plant.problem.p
    corners = np.array(loops.plant.polytope.corners()[:64], dtype=float)
    left = S.T @ loops.lyapunov_at(loops.centre) @ loops.at(corners)[1]
    by_input, by_state = (
        np.linalg.norm(left, axis=1).max(axis=0),
        np.linalg.norm(loops.J @ S, axis=1),
    )
    sizes, low, high = (
        (floats(box.half) * np.outer(by_input, by_state)).ravel(),
        box.lower.entries(),
        box.upper.entries(),
    )
    order = np.argsort(-sizes, kind="stable").tolist()
    return [Variable.over(p + k, low[k], high[k]) for k in order if sizes[k] > 0]


def gain_rungs(ladder: Ladder) -> Iterator[Rung]:
    """None unless the verifier can bound the gain's speed, as it can for the paper's controller."""
    plant, most = ladder.loops.plant, ladder.most_unknowns
    if "gain" in plant.functions or plant.unmeasured:
        return
    gains, fewest, left = _gains(ladder.loops)[:8], 1, 1.5 * most
    for degree, gain_degree, mixed in DEGREES:
        subsets = (
            sorted(gains[:k], key=lambda v: v.index) for k in range(len(gains), fewest - 1, -1)
        )
        shapes = (
            Polynomial(ladder.followed, degree, tuple(x), gain_degree, mixed) for x in subsets
        )
        if rung := ladder.first(shapes, min(most, left)):
            # A higher degree seldom makes up for the loss of several gains.
            fewest = max(fewest, len(rung.shape.gains) - (fewest == 1))
            left -= rung.unknowns
            yield rung


def fall(decrease: Inequality, multipliers: Array | None) -> float:
    """The greatest mu such that x'Xx falls by mu |x|^2 in the user's states, or 0."""
    try:
        factors = np.linalg.cholesky(-decrease.matrices(multipliers))
    except np.linalg.LinAlgError:
        return 0.0
    columns = np.linalg.solve(factors, decrease.J.T)
    return float(np.linalg.norm(columns, 2, axis=(-2, -1)).max() ** -2)


def widest(found: Proposed, clock: Clock) -> Proposed:
    """The X with the greatest fall for its trace, both in the user's states.

    The learning rate that the verifier allows goes with about the cube of their ratio.
    """
    program = replace(found.program, guess=found.X)
    (decrease, positive), _, cases = program.posed(found.share)
    growth, T = scalar("growth", 1.0), floats(program.loops.T)
    mean = program.patches[0].lyapunov(program.unknowns).mean()
    trace = (mean @ (T @ T.T / np.abs(T @ T.T).max())).trace()
    more = growth * (found.slack(fall) * decrease.J.T @ decrease.J)
    system = [replace(decrease, F=decrease.F + more), positive]
    least = max(found.slack() / 50, 1e-7)
    return program.found(minimise(-growth, system, least, clock, trace, cases), found.share)


def with_learning_rate(proof: VaryingX, short: Proposed) -> VaryingX:
    loops, mu = short.program.loops, significant(short.slack(fall) * 0.9999, 3, math.floor)
    assert isinstance(proof.X, tuple)
    drift = max(gain_drift(loops.plant, loops.box, proof.X, mu, x) for x in loops.plant.roots)
    if drift == 0:  # rounding took the gains out of X
        return proof
    return replace(proof, margin=mu, alpha_max=significant(mu / drift, 3, math.floor))
