"""An X(rho, K) that follows the gain too, with the learning rate `alpha_max` that it allows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....numerics.places import corner_points
from ....numerics.rounding import Array, significant
from ....runtime.effort import Clock
from ....verifier.model.certificate import Dissipation, Monomials
from ....verifier.rules import Product, View, conditions_for, gain_drift
from ...lmi.inequality import RobustLMI
from ...lyapunov import Chebyshev, Ladder, Program, Solution, Variable
from ...lyapunov.sensitivity import gain_changes

# The three degrees that `Chebyshev` takes.
DEGREES = ((1, 1, 0), (2, 1, 1), (4, 1, 2), (4, 2, 1), (8, 2, 4), (4, 3, 2))


def follows_gain(program: Program) -> bool:
    return isinstance(program.form.shape, Chebyshev) and bool(program.form.shape.gains)


def _gains(base: Program) -> list[Variable]:
    """The entries of K that act on the loop, those that move it most first."""
    plant, box = base.loop.plant, base.loop.box
    sizes = gain_changes(base.view, corner_points(plant.polytope), base.centre)
    low, high = box.lower.entries(), box.upper.entries()
    order = np.argsort(-sizes, kind="stable").tolist()
    return [Variable.over(plant.problem.p + k, low[k], high[k]) for k in order if sizes[k] > 0]


def gain_programs(ladder: Ladder) -> Iterator[Program]:
    """None unless the verifier can bound the gain's speed, as it can for the paper's controller."""
    plant, most = ladder.base.loop.plant, ladder.most_unknowns
    if not plant.problem.adapts or plant.functions.keys() & {"gain", "N"} or plant.unmeasured:
        return
    gains, fewest, left = _gains(ladder.base)[:8], 1, 1.5 * most
    for degree, gain_degree, mixed in DEGREES:
        subsets = (
            sorted(gains[:k], key=lambda v: v.index) for k in range(len(gains), fewest - 1, -1)
        )
        shapes = (Chebyshev(ladder.followed, degree, tuple(x), gain_degree, mixed) for x in subsets)
        if program := ladder.first(shapes, min(most, left)):
            # A higher degree seldom makes up for the loss of several gains.
            count = len(program.form.shape.indices) - len(ladder.followed)
            fewest = max(fewest, count - (fewest == 1))
            left -= program.unknowns
            yield program


def fall(each: RobustLMI, multipliers: Array | None) -> float:
    """The greatest mu such that x'Xx falls by mu |x|^2 in the user's states, or 0.

    Of an inequality that no gain enters, the slack.
    """
    if not each.J.any():
        return each.slack(multipliers)
    try:
        factors = np.linalg.cholesky(-each.matrices(multipliers))
    except np.linalg.LinAlgError:
        return 0.0
    return float(np.linalg.norm(np.linalg.solve(factors, each.J.T), 2, axis=(-2, -1)).max() ** -2)


def _least_fall(found: Solution) -> Fraction:
    """The verifier multiplies the slack by the plant's denominator."""
    denominator = max(x.signals[0].max() for x in found.program.expansions[0].groups)
    mu = fall(found.system()[0], found.all_multipliers[0]) / denominator
    return significant(mu * 0.9999, 3, math.floor)


def widest(found: Solution, clock: Clock) -> Solution:
    """The X with the least trace for its fall, both in the user's states.

    The learning rate that the verifier allows goes with about the cube of their ratio.
    """
    program, half = found.program, Fraction(1, 2)
    c = conditions_for(program.conditions.goal, program.loop, {"slack": _least_fall(found) / 2})
    s, bound = c.fresh(1), c.constant("trace", Fraction(1))
    terms = Product(s, ("X",), half, s, View.TRACE), Product(s, bound, -half, s)
    c.require_negative("trace", program.loop, terms, states=s)
    start = found.again(c).first("trace").centred(clock, found.share)
    least = start.minimised("trace", clock, 2)
    return replace(least, multipliers=least.multipliers[:1]).moved_to(program)


def with_learning_rate(proof: Dissipation, short: Solution) -> Dissipation:
    loop, mu = short.program.loop, _least_fall(short)
    assert isinstance(proof.X, Monomials)
    drift = max(gain_drift(loop.plant, loop.box, proof.X, mu, x) for x in loop.plant.roots)
    if drift == 0:  # rounding took the gains out of X
        return proof
    alpha = significant(mu / drift, 3, math.floor)
    return replace(proof, numbers={"slack": mu, "alpha_max": alpha})
