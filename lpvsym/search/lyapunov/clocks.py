"""How finely X must follow the clock of a digital loop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...verifier.model.problem import Point
from ...verifier.rules import Goal, Motion, conditions_for
from .program import Program
from .sensitivity import at_point, probes
from .weights import Form

# The degree in the clock, and the number of its pieces.
Detail = tuple[int, int]
DETAILS = ((1, 1), (2, 1), (4, 1), (4, 2), (4, 4), (4, 8), (4, 16))

# The cells of the clock are halved so often for the test of one frozen loop.
HALVINGS = 3


def _hardest_point(base: Program) -> Point:
    """The centre or the corner at which the flow bends most in one period, for its decay."""
    points = probes(base.loop.plant, base.region, 32)
    rho = np.array(points, dtype=float).reshape(len(points), -1)
    speed = np.abs(np.linalg.eigvals(base.view.slowest.flow(rho).P)).max(axis=1)
    bend = speed + 0.1 / float(base.loop.timing.period[1])
    return points[
        int(np.argmax(bend**2 / np.maximum(-base.view.poles(rho).real.max(axis=1), 1e-30)))
    ]


def clock_details(base: Program) -> Sequence[Detail]:
    """From the least that proves the hardest frozen loop stable. None do if that has no proof."""
    loop, problem = base.loop, base.conditions.problem
    if problem.discrete:  # X follows the clock only to take up the drift of rho
        return [(int(any(base.conditions.goal.motion.rates(problem) or ())), 1)]
    if not problem.p:
        return DETAILS
    stable = conditions_for(Goal("stability", Motion.FROZEN, loop.timing), loop, {})
    probe = Program(stable, loop, region=at_point(_hardest_point(base)), deadline=base.deadline)
    for k, (degree, pieces) in enumerate(DETAILS):
        form = Form(halvings=HALVINGS, clock_degree=degree, clock_pieces=pieces)
        if replace(probe, form=form).solve(base.deadline):
            return DETAILS[k:]
    return ()
