"""A quick look for a common X, on a stack of loops P - HEJ with |E| <= half. It proves nothing.

The loops need not be those of any certificate: K*(rho) itself is screened too.
"""

from functools import partial

import numpy as np

from ..numerics.loop import Factored
from ..numerics.rounding import Array
from ..runtime.effort import Clock
from ..verifier.model.problem import Problem
from .lmi.affine import Expression, sym, symmetric
from .lmi.inequality import RobustLMI, corner_count, is_definite, negative, robustly_negative
from .lmi.sdp import NOISE, maximise_slack
from .lyapunov import tried
from .lyapunov.guesses import common_guesses
from .lyapunov.scaling import time_scales

# Multipliers are tried before the corners of a box that has more than so many.
MOST_CORNERS = 64


def required_rate(problem: Problem) -> float:
    return float((problem.requirements and problem.requirements.decay_rate) or 0)


def decrease(
    loops: Factored, half: Array, rate: float, X: Expression, relaxed: bool = False
) -> RobustLMI:
    """A_K'X + XA_K + 2 rate X < 0, with its slack relative to the time scales."""
    F, Y = sym(X @ loops.P + rate * X), -loops.H.mT @ X
    return robustly_negative(F, Y, half, loops.J, relaxed).scaled(time_scales(loops.P))


def has_obvious_x(loops: Factored, half: Array, rate: float) -> bool:
    """Whether an X that needs no semidefinite program shows this decay rate."""

    def holds(X: Array) -> bool:
        each = decrease(loops, half, rate, X)
        return each.slack(each.best_multipliers() if half.any() else None) > 0

    faster = loops.P + rate * np.eye(loops.P.shape[-1])
    guesses = filter(is_definite, common_guesses(faster, loops.H, loops.J, half))
    return bool(tried(lambda: any(map(holds, guesses))))


def may_have_common_x(
    loops: Factored, half: Array, rate: float, clock: Clock, relaxed: bool = False
) -> bool:
    """False if no X shows this decay rate; True if one does, or if floating point cannot tell.

    If `relaxed`, multipliers stand in for the corners of the box, which asks a little more.
    """
    X = symmetric("X", np.eye(loops.P.shape[-1]))

    def holds(relaxed: bool) -> bool:
        system = [decrease(loops, half, rate, X, relaxed), negative(-X)]
        return maximise_slack(system, clock, X.trace()).slack > -NOISE

    ways = [True] if relaxed else [True] * (corner_count(half) > MOST_CORNERS) + [False]
    return any(tried(partial(holds, way)) is not False for way in ways)
