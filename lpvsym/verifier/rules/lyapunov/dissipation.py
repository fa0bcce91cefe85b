"""The dissipation inequality of a loop, for V = x'Xx and a supply s (§ Dissipation):

    V' + 2 rate V + s < 0  along each flow,        next(V) - V + s < 0  across each jump.

The supplies of the loop's own channels, its sampling and its saturations, are always added.
"""

from collections.abc import Callable
from fractions import Fraction

from ...core.matrix import scalar
from ...core.positivity import bounds
from ...errors import require
from ...model.formulas.elementary import Elementary
from ...model.loop import ClosedLoop
from ...model.wiring import Drive
from ..channels import held_gain, sampling
from ..channels.saturation import with_sectors
from .conditions import HALF, Conditions
from .inequality import Product, View

# The terms of a supply, for one loop.
Supply = Callable[[ClosedLoop], list[Product]]

_ZERO = Fraction(0)


def no_supply(_: ClosedLoop) -> list[Product]:
    return []


def below_exp(x: Fraction) -> Fraction:
    """A number at most exp(x), and close to it."""
    return bounds(Elementary(80).exp(scalar(x)))[0] if x else Fraction(1)


def dissipate(
    c: Conditions,
    loop: ClosedLoop,
    rate: Fraction = _ZERO,
    in_flow: Supply = no_supply,
    at_sample: Supply = no_supply,
    drop: Fraction = _ZERO,
) -> None:
    """At a sample, V also falls by the share `drop`. A discrete plant has no flow to fall in."""
    require(rate >= 0 and 0 <= drop < 1, "a rate of decay is out of range")
    kept, x = 1 - drop, loop.states
    if c.problem.discrete:
        kept *= below_exp(-2 * rate * loop.timing.period[1])
    for each in held_gain.loops(c, loop):
        for name, clock, X in each.flows:
            weight = c.lyapunov(X, loop.order)
            terms = [Product(x, weight, _ZERO if c.problem.discrete else rate, x)]
            if not c.problem.discrete:
                terms = [Product(x, weight, Fraction(1), each.flow), *terms[: bool(rate)]]
                terms += sampling.supply(c, each, rate) + in_flow(each)
            c.require_negative(name, each, with_sectors(c, each, name, terms, clock, X), clock, X)
    for name, clock, X, next_X, restarts, result in loop.jumps:
        terms = c.square(result, (next_X,), view=View.RESTARTED if restarts else View.NOW)
        terms.append(Product(x, (X,), -HALF * (kept if restarts else 1), x))
        terms += at_sample(loop) if restarts else []
        c.require_negative(name, loop, with_sectors(c, loop, name, terms, clock, X), clock)


def first_interval(c: Conditions, loop: ClosedLoop, rate: Fraction = _ZERO) -> Fraction:
    """A factor by which V may have to start lower, as a late input leaves the plant alone at first
    (§ First interval).
    """
    if not (loop.timing.age and loop.timing.delay[1]):
        return Fraction(1)
    growth, alone, x = c.number("growth"), loop.connected(drive=Drive.NOTHING), loop.states
    require(growth >= 0, "the growth is negative")
    terms = [Product(x, ("X",), Fraction(1), alone.flow), Product(x, ("X",), -growth / 2, x)]
    terms += sampling.stored(c, alone, rate)
    name = "first interval"
    c.require_negative(name, alone, with_sectors(c, alone, name, terms, None, "X"), None, "X")
    return (1 - growth * loop.timing.delay[1]) * below_exp(-2 * rate * loop.timing.delay[1])
