"""A sample time and a delay, as an error on the state of the continuous loop (§ Sampling).

signals   e = x(now) - x(at the sample in use), which is driven by x'
supply    gamma^2 x''Sx' - e'Se; and for a delay alone, also  c x'Px - (x - e)'P(x - e)
source    Wirtinger's inequality (Mirkin, IEEE TAC 52, 2007); a delay adds no energy
"""

from fractions import Fraction

from ...errors import require
from ...model.design import sources
from ...model.loop import ClosedLoop
from ...model.timing import Timing
from ..lyapunov.conditions import HALF, Conditions, Unknown
from ..lyapunov.inequality import Product

TWO_OVER_PI = Fraction("0.63662")  # rounded up


def _weighting(timing: Timing, rate: Fraction) -> Fraction:
    """At least exp(rate * age)."""
    exponent = rate * timing.age
    require(0 <= exponent < 2, "the rate is too high for the sample time and the delay")
    return (2 + exponent) / (2 - exponent)


def error_gain(timing: Timing, rate: Fraction) -> Fraction:
    """gamma: the gain from x' to e, in the L2 norm with the weight exp(2 rate t)."""
    return (timing.delay[1] + TWO_OVER_PI * timing.period[1]) * _weighting(timing, rate)


def stored(c: Conditions, loop: ClosedLoop, rate: Fraction) -> list[Product]:
    """The positive terms of the supply: what the channel takes in."""
    shape, timing, x = (loop.order, loop.order), loop.timing, loop.states
    terms = c.square(
        loop.flow, c.unknown("S", Unknown(shape, steady=True)), error_gain(timing, rate)
    )
    if not timing.period[1]:
        P = c.unknown("P", Unknown(shape, steady=True, optional=True))
        terms.append(Product(x, P, _weighting(timing, rate) ** 2 / 2, x))
    return terms


def supply(c: Conditions, loop: ClosedLoop, rate: Fraction) -> list[Product]:
    if not loop.timing.age:
        return []
    x, e = loop.states, sources("late", loop.order)
    terms = [*stored(c, loop, rate), Product(e, ("S",), -HALF, e)]
    if not loop.timing.period[1]:
        terms += [
            Product(a, ("P",), k, b)
            for a, k, b in ((x, -HALF, x), (e, Fraction(1), x), (e, -HALF, e))
        ]
    return terms
