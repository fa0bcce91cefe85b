"""Goals about the level set V <= 1 of the loop with its limits and nonlinear terms (§ Level sets).

The set is invariant, holds the initial states or the trim, and keeps some signals within bounds.
"""

from fractions import Fraction

from ...errors import require
from ...model.design import Source, sources
from ...model.formulas.formula import Node
from ...model.loop import ClosedLoop, Flow
from ...model.problem import Box
from ...model.signals import Forms
from ...model.trim import interval
from ..channels.disturbance import bounded, stay_inside
from ..channels.saturation import with_sectors
from ..channels.speed import bound_by_speed
from .conditions import HALF, Conditions
from .dissipation import dissipate, first_interval
from .inequality import Product


def _return_from_starts(c: Conditions, loop: ClosedLoop, scale: Fraction) -> None:
    """V falls, and starts below 1 at each initial state times the scale."""
    required, wiring, one = c.problem.requirements, loop.wiring, sources("one", 1)
    require(required is not None and required.has_initial_states, "there is no initial state")
    require(scale > 0, "the scale is not positive")
    assert required is not None
    dissipate(c, loop)
    level = c.constant("level", first_interval(c, loop) / scale**2)
    reads, clock = (
        Forms.of(wiring, map(wiring.unit, one)),
        loop.timing.period if loop.jumps else None,
    )
    box = required.initial_states
    for starts in [box] if box else [Box(x, x) for x in required.initial_points]:
        given = [*map(wiring.unit, sources("offset", len(starts.lower.rows)))]
        start = loop.vector(given + [{} for _ in loop.states[len(given) :]])
        terms = *c.square(start, ("X",)), Product(one, level, -HALF, one)
        c.require_negative("initial states", loop, terms, clock, states=one, gains=(starts, reads))


def _is_limited(loop: ClosedLoop, signal: Node, size: Fraction, about_trim: bool) -> bool:
    """Whether the signal is a saturation, whose limits keep it, or its offset, within the size."""
    design = loop.plant.design
    while signal.kind == "name":
        (signal,) = signal.arguments
    if signal.kind != "sat":
        return False
    rest = design.at_trim(signal) if about_trim else design.build.zero
    limits = (design.build.subtract(x, rest) for x in signal.arguments[1:])
    return all(abs(end) <= size for x in limits for end in interval(loop.plant, x))


def _bound_offset(c: Conditions, loop: ClosedLoop, name: str, signal: Node, size: Fraction) -> None:
    """The signal's offset from its trim is below the size wherever V <= 1."""
    design, late = loop.plant.design, bool(loop.timing.age)
    require(size > 0, "the trim itself is beyond the bound")
    at_samples = c.problem.discrete or bool(design.groups_in(signal) & {"y", "xc", "offset"})
    at_samples |= (
        signal in design.inputs or signal in design.saturations[design.plant_saturations :]
    )
    if loop.jumps and at_samples:
        events = [Flow(jump.name, jump.clock, jump.X) for jump in loop.jumps if jump.restarts_clock]
    else:
        events = loop.flows
    loop = loop.opened if late else loop  # there an input is that of an earlier time
    offset = loop.vector([loop.wiring.form(signal)])
    for k, (event, clock, X) in enumerate(events):
        label, v = f"{name} in {event}" if k else name, c.fresh(1)
        terms = [
            Product(loop.states, (X,), -HALF, loop.states),
            Product(v, (), Fraction(1), offset),
        ]
        terms = with_sectors(c, loop, label, terms, clock, X)
        vectors = (term.right for term in terms if not isinstance(term.right, tuple))
        found = {x for vector in vectors for x in vector.sources}
        outside = tuple(sorted(x for x in found if x.group == "w" or (late and x.group == "u")))
        square = c.number(f"square of {name}") if outside else size**2
        require(square > 0, f"the square of {name} is not positive")
        if outside:
            terms.append(bounded(c, f"M in {label}", outside, size**2 / square - 1))
        terms.append(Product(v, c.constant(f"square of {name}", square), -HALF, v))
        c.require_negative(label, loop, terms, clock)


def _bound_signal(c: Conditions, loop: ClosedLoop, signal: Node, from_rest: bool = False) -> None:
    """The signal itself keeps within the goal's bound."""
    if not _is_limited(loop, signal, c.goal.bound, about_trim=False):
        rest = max(map(abs, interval(loop.plant, loop.plant.design.at_trim(signal))))
        if from_rest and "speed" in c.numbers:
            bound_by_speed(c, loop, signal, c.goal.bound - rest)
        else:
            _bound_offset(c, loop, "limit", signal, c.goal.bound - rest)


def close_slab(c: Conditions, loop: ClosedLoop) -> None:
    """Each variable that the conditions take to be bounded is so, wherever V <= 1."""
    design, done = loop.plant.design, set[Source]()
    while waiting := c.slab.keys() - done:
        done.add(variable := min(waiting))
        signals = {"u": design.inputs, "sat": design.saturations}.get(variable.group)
        signal = signals[variable.number] if signals else design.variable(variable)
        if not _is_limited(loop, signal, c.slab[variable], about_trim=True):
            _bound_offset(c, loop, variable.label, signal, c.slab[variable])


def region(c: Conditions, loop: ClosedLoop) -> None:
    loop = loop.connected(nonlinear=True)
    _return_from_starts(c, loop, c.goal.bound)
    close_slab(c, loop)


def input_peak(c: Conditions, loop: ClosedLoop) -> None:
    loop = loop.connected(nonlinear=True)
    _return_from_starts(c, loop, Fraction(1))
    _bound_signal(c, loop, loop.plant.design.inputs[c.problem.inputs.index(str(c.goal.of))])
    close_slab(c, loop)


def output_peak(c: Conditions, loop: ClosedLoop) -> None:
    """From rest under the disturbances, if those have limits; and else from the initial states."""
    required = c.problem.requirements
    disturbed = required is not None and required.disturbance_limit is not None
    loop = loop.connected(nonlinear=True, disturbed=disturbed)
    if disturbed:
        stay_inside(c, loop)
    else:
        _return_from_starts(c, loop, Fraction(1))
    signal = loop.plant.design.outputs[c.problem.outputs.index(str(c.goal.of))]
    _bound_signal(c, loop, signal, from_rest=disturbed)
    close_slab(c, loop)
