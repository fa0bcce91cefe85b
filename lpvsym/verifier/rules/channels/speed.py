"""How far the state of a late loop can have moved since its sample, from rest (§ Speed).

signals   e = x(now) - x(at the sample in use), which is the integral of x' over at most the age
bound     x''Rx' <= 1 wherever V <= 1, so that e'Re <= age^2 at each time
source    Jensen's inequality, as in Razumikhin's method
"""

from fractions import Fraction

from ...errors import require
from ...model.design import Source, sources
from ...model.formulas.formula import Node
from ...model.loop import ClosedLoop
from ..lyapunov.conditions import HALF, Conditions, Unknown
from ..lyapunov.inequality import Product
from . import held_gain
from .disturbance import bounded


def bound_by_speed(c: Conditions, loop: ClosedLoop, signal: Node, size: Fraction) -> None:
    """The signal's offset is below the size, in a late loop that starts at rest and has V <= 1."""
    age, x, e = loop.timing.age, loop.states, sources("late", loop.order)
    require(age > 0, "only a late loop has a bound on its speed")
    by_state, by_error = c.number("speed"), c.number("speed by the error")
    require(by_state >= 0 <= by_error < 1 - by_state, "the shares of the speed are out of range")
    square = c.number("square of limit")
    require(size > 0 < square <= size**2, "the square of limit is out of range")
    spare, of_error = size**2 / square - 1, c.number("limit by the error")
    require(0 <= of_error <= 1, "the error's share of the limit is out of range")
    R = c.unknown("R", Unknown((loop.order, loop.order), steady=True))

    def disturbances(name: str, found: frozenset[Source], most: Fraction) -> list[Product]:
        w = tuple(sorted(source for source in found if source.group == "w"))
        return [bounded(c, f"M in {name}", w, most)] if w else []

    for each in held_gain.loops(c, loop):
        terms = c.square(each.flow, R)
        terms.append(Product(x, ("X",), -by_state / 2, x))
        terms.append(Product(e, R, -by_error / age**2 / 2, e))
        terms += disturbances("speed", each.flow.sources, 1 - by_state - by_error)
        c.require_negative("speed", each, terms)
        z, v = each.vector([each.wiring.form(signal)]), c.fresh(1)
        terms = [Product(x, ("X",), -HALF, x), Product(v, (), Fraction(1), z)]
        terms.append(Product(e, R, -of_error * spare / age**2 / 2, e))
        terms += disturbances("limit", z.sources, (1 - of_error) * spare)
        terms.append(Product(v, c.constant("square of limit", square), -HALF, v))
        c.require_negative("limit", each, terms)
    require(not (c.slab or loop.wiring.saturations), "a bound on the speed needs a linear loop")
