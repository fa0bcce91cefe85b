"""A look for a common X on samples of the plant. It proves nothing, and is quick."""

from dataclasses import replace
from fractions import Fraction

from ..numerics.rounding import Array
from ..runtime.effort import Clock
from ..verifier.model.loop import ClosedLoop
from ..verifier.model.problem import Problem
from ..verifier.rules import conditions_for, stability_goal
from .lyapunov import Form, Program, tried

# Multipliers stand in for the corners of a box that has more than so many.
MOST_CORNERS = 64


def required_rate(problem: Problem) -> float:
    return float((problem.requirements and problem.requirements.decay_rate) or 0)


def may_have_common_x(loop: ClosedLoop, rate: float, rho: Array, clock: Clock) -> bool:
    """False if the loops at these rows of rho have no X that shows this decay rate."""
    goal = replace(stability_goal(loop.plant.problem, "quadratically_stable"), timing=loop.timing)
    if rate:
        goal = replace(goal, name="decay_rate", bound=Fraction(rate))
    points = [tuple(map(Fraction, row)) for row in rho.tolist()]
    program = Program(conditions_for(goal, loop, {}), loop, points=points, deadline=clock)

    def holds() -> bool:
        if program.guessed():
            return True
        forms = [Form(relaxed=True)] * (program.corners > MOST_CORNERS) + [Form()]
        return any(replace(program, form=form).central(clock).holds for form in forms)

    return tried(holds) is not False
