"""Disturbances and references w, of bounded energy or of bounded size (§ L2 gain, § Peak bounds).

signals   w, and the outputs z
supply    z'z - bound^2 w'w for the L2 gain;  -w'Mw, with a diagonal M, for a peak
source    the bounded-real lemma; Abedor, Nagpal and Poolla, IJRNC 6, 1996
"""

from fractions import Fraction

from ...errors import require
from ...model.design import sources
from ...model.loop import ClosedLoop
from ...model.signals import Vector
from ..lyapunov.conditions import HALF, Conditions, Structure, Unknown, WeightedSum
from ..lyapunov.dissipation import Supply, dissipate, no_supply
from ..lyapunov.inequality import Product, Sources


def outputs(loop: ClosedLoop) -> Vector:
    """z."""
    problem = loop.plant.problem
    require(bool(problem.exogenous and problem.outputs), "the problem has no w or no z")
    return loop.vector(map(loop.wiring.form, loop.plant.design.outputs))


def is_sampled(loop: ClosedLoop) -> bool:
    """Whether some w reaches a jump."""
    return any(x.group == "w" for jump in loop.jumps for x in jump.result.sources)


def l2_gain(c: Conditions, loop: ClosedLoop) -> None:
    require(c.goal.bound > 0, "the bound is not positive")
    loop, w = loop.connected(disturbed=True), sources("w", len(c.problem.exogenous))
    square = c.constant("square", c.goal.bound**2)

    def supply(loop: ClosedLoop) -> list[Product]:
        return [*c.square(outputs(loop)), Product(w, square, -HALF, w)]

    if c.problem.discrete:
        dissipate(c, loop, at_sample=supply)
    else:
        require(not is_sampled(loop), "a signal that is sampled directly has no L2 gain")
        dissipate(c, loop, in_flow=supply)


def bounded(c: Conditions, name: str, signals: Sources, most: Fraction) -> Product:
    """The term -q'Mq, where q'Mq is at most `most` while each signal keeps within its size."""
    count = len(signals)
    M = c.unknown(name, Unknown((count, count), Structure.DIAGONAL, steady=True))
    c.sums.append(WeightedSum(name, tuple(c.size_of(x) ** 2 for x in signals), most))
    return Product(signals, M, -HALF, signals)


def stay_inside(c: Conditions, loop: ClosedLoop) -> None:
    """No w within its limits takes the disturbed loop out of V <= 1."""
    w, zero = sources("w", len(c.problem.exogenous)), Fraction(0)

    def supply(name: str, most: Fraction) -> Supply:
        term = bounded(c, name, w, most)
        return lambda _: [term]

    flows = any(x.group == "w" for x in loop.flow.sources)
    rate, drop = c.number("rate") if flows else zero, c.number("drop") if is_sampled(loop) else zero
    in_flow = supply("M", 2 * rate) if flows else no_supply
    at_sample = supply("M at the sample", drop) if is_sampled(loop) else no_supply
    dissipate(c, loop, rate, in_flow, at_sample, drop)
