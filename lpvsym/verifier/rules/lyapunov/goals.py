"""The table of goals that a Lyapunov function can prove, each with its conditions."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from ...core.matrix import Matrix
from ...errors import require
from ...model.design import sources
from ...model.loop import ClosedLoop
from ...model.problem import Box
from ..channels.disturbance import l2_gain
from ..channels.margin import disk_margin
from ..lqr.cost import cost_ratio
from .conditions import HALF, Conditions, Goal, Unknown
from .dissipation import dissipate, first_interval
from .inequality import Product
from .level_sets import input_peak, output_peak, region
from .pole_regions import damping


def _stability(c: Conditions, loop: ClosedLoop) -> None:
    """With the number "slack", V falls by at least that much times |x|^2."""
    slack = c.number("slack") if "slack" in c.numbers else Fraction(0)
    require(slack >= 0, "the slack is negative")
    terms = [Product(loop.states, (), slack / 2, loop.states)] if slack else []
    dissipate(c, loop, in_flow=lambda _: terms)


def _decay_rate(c: Conditions, loop: ClosedLoop) -> None:
    require(c.goal.bound > 0, "the rate is not positive")
    dissipate(c, loop, c.goal.bound)


def _decay(c: Conditions, loop: ClosedLoop) -> None:
    """The rate with its overshoot, by floor I <= X <= overshoot^2 floor I (§ Decay)."""
    _decay_rate(c, loop)
    floor, overshoot = c.number("floor"), c.number("overshoot")
    require(floor > 0 and overshoot > 0, "the floor or the overshoot is not positive")
    c.eigenvalues = floor, floor * overshoot**2 * first_interval(c, loop, c.goal.bound)


def _radius(c: Conditions, loop: ClosedLoop) -> None:
    """Every gain within the bound of the box is stabilising (§ Radius)."""
    require(c.goal.bound >= 0, "the distance is negative")
    require(
        bool(loop.plant.design.fed_back and not loop.jumps), "a distance needs a continuous gain"
    )
    x, q, D = (
        loop.states,
        sources("push", c.problem.m),
        c.unknown("D", Unknown((1, 1), steady=True)),
    )
    terms = [Product(x, D, c.goal.bound**2 / 2, x), Product(q, D, -HALF, q)]
    dissipate(c, loop.connected(pushed=True), in_flow=lambda _: terms)


GOALS: Mapping[str, Callable[[Conditions, ClosedLoop], None]] = {
    "stability": _stability,
    "decay": _decay,
    "decay_rate": _decay_rate,
    "radius": _radius,
    "disk_margin": disk_margin,
    "l2_gain": l2_gain,
    "damping": damping,
    "cost_ratio": cost_ratio,
    "region": region,
    "input_peak": input_peak,
    "output_peak": output_peak,
}


def conditions_for(
    goal: Goal,
    loop: ClosedLoop,
    numbers: Mapping[str, Fraction],
    widening: Matrix | None = None,
    held: tuple[Box, ...] = (),
) -> Conditions:
    """The goal's conditions on this loop, which has the goal's timing or a part of it."""
    conditions = Conditions(loop.plant.problem, goal, numbers, widening, held)
    GOALS[goal.name](conditions, loop)
    return conditions
