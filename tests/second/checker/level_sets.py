"""The goals that include the limits and the nonlinear terms. Each takes a Proof."""

import numpy as np

from tests.second.checker.algebra import box
from tests.second.checker.grammar import need
from tests.second.checker.inequality import Inequality, Term, form, square
from tests.second.checker.polynomials import ONE, ZERO, size
from tests.second.checker.signals import Signal, minus, source, sources
from tests.second.checker.wiring import View


def initial_boxes(wanted):
    if wanted is None:
        return []
    return (
        [wanted.initial_states]
        if wanted.initial_states
        else [box(x, x) for x in wanted.initial_points]
    )


def returns(proof, scale):
    boxes = initial_boxes(proof.c.problem.requirements)
    need(scale > 0 and boxes, "no initial states")
    loop = proof.loop(View(nonlinear=True))
    proof.falls(loop)
    level, one, count = proof.first_interval(loop) / scale**2, [source("one")], len(boxes[0].lower)
    start = sources("offset", count) + [Signal()] * (len(loop.state) - count)
    terms = square("start", start, proof.lyapunov("X", loop)) + form(-level, one)
    clock = loop.timing.periods
    for states in boxes:
        proof.holds(Inequality("initial states", terms, one, clock, states))
    return loop


def weighed(proof, name, sizes):
    """A constant, diagonal weight, and its form at these sizes."""
    M = proof.weight(name, len(sizes), "constant", diagonal=True)
    return M, M.given.diagonal() @ np.array(sizes, dtype=object) ** 2


def stays(proof):
    loop, limits = proof.loop(View(nonlinear=True, disturbed=True)), proof.c.problem.requirements
    w, supplies, rate, drop = sources("w", proof.c.w), {}, ZERO, ZERO
    if any(x.holds("w") for step in loop.flows for x in step.signals):
        rate, (M, most) = proof.number("rate"), weighed(proof, "M", limits.disturbance_limit)
        need(most <= 2 * rate, "a disturbance can leave the level set")
        supplies["flowing"] = form(-1, w, M)
    if any(x.holds("w") for step in loop.jumps for x in step.signals):
        drop, (M, most) = (
            proof.number("drop"),
            weighed(proof, "M at the sample", limits.disturbance_limit),
        )
        need(most <= drop, "a disturbance can leave the level set")
        supplies["sampled"] = form(-1, w, M)
    proof.falls(loop, rate, drop=drop, **supplies)
    return loop


def unhurried(proof, loop):
    """The wiring in which signals are bounded."""
    view = loop.wiring.view
    view = View(view.nonlinear, view.disturbed)
    return proof.c.wiring(view, "free") if loop.timing.late else loop.wiring


def bound(proof, loop, name, z, limit, of_controller):
    need(limit > 0, "a bound is not positive")
    wiring, v = unhurried(proof, loop), [source("v")]
    at_samples = loop.timing.digital and (of_controller or proof.c.problem.discrete)
    steps = [step for step in loop.jumps if step.is_sample] if at_samples else loop.flows
    bounded = sorted(key for key in z.slopes if key[0] in ("u", "w"))
    level = proof.number(f"square of {name}") if bounded else limit**2
    need(level > 0, "a square is not positive")
    for k, step in enumerate(steps):
        label, X = f"{name} in {step.name}" if k else name, proof.lyapunov(step.matrix, loop)
        terms = [Term(2, v, (), [z]), *form(-level, v), *form(-1, loop.xi, X)]
        if bounded:
            M, most = weighed(proof, f"M in {label}", [*map(proof.size, bounded)])
            need(level * (1 + most) <= limit**2, "the bounded sources pass the limit")
            terms += form(-1, [source(*key) for key in bounded], M)
        wanted = Inequality(label, terms, wiring.reads(), step.clock)
        proof.holds_with_limits(wanted, wiring, loop.xi, X)


def greatest(proof, nodes):
    """A bound on the size of these nodes, over the region and the periods."""
    return max(size(x) for (M,) in proof.region.hull(lambda get: [get((nodes,))]) for x in M.flat)


def limit(proof, loop, z, of_controller):
    b, wiring = proof.goal.bound, unhurried(proof, loop)
    if z.sat is None or greatest(proof, wiring.sats[z.sat][1:]) > b:
        bound(proof, loop, "limit", z, b - greatest(proof, (z.trim,)), of_controller)


def slab(proof, loop):
    wiring = unhurried(proof, loop)
    for kind, i in proof.slab:  # A bound may add to the list.
        if kind == "sat":
            side, node = list(proof.c.sats)[i]
            z = wiring.command(node) if side == "input" else wiring.formula(side, node)
        else:
            side = "plant" if kind == "x" else "controller"
            z = wiring.command(i) if kind == "u" else wiring.own(kind, i)
        width = proof.size((kind, i))
        gaps = tuple(minus(x, z.trim) for x in wiring.sats[z.sat][1:]) if z.sat is not None else ()
        if not gaps or greatest(proof, gaps) > width:
            bound(proof, loop, f"{kind}{i + 1}", z, width, side != "plant")


def region(proof):
    slab(proof, returns(proof, proof.goal.bound))


def input_peak(proof):
    loop, j = returns(proof, ONE), proof.c.problem.inputs.index(proof.goal.of)
    limit(proof, loop, unhurried(proof, loop).command(j), of_controller=True)
    slab(proof, loop)


def speed(proof, loop, z):
    """In place of the bound on z, whose sources are the state, its error and w."""
    xi, wiring, motion = loop.xi, loop.wiring, loop.flows[0].signals
    need(loop.timing.late and not wiring.sats and not proof.slab, "no speed here")
    a, b, c = map(proof.number, ("speed", "speed by the error", "limit by the error"))
    level, room = proof.number("square of limit"), proof.goal.bound - greatest(proof, (z.trim,))
    need(min(a, b) >= 0 and a + b < 1 and 0 <= c <= 1, "the shares of the speed")
    need(room > 0 and 0 < level <= room**2, "the square of the limit")
    X, R = proof.lyapunov("X", loop), proof.weight("R", len(xi), "steady")
    r, age = room**2 / level - 1, loop.timing.periods[1] + loop.timing.delays[1]
    e, v = [source("e", key) for key in loop.state], [source("v")]
    first = square("speed", motion, R) + form(-a, xi, X)
    second = [Term(2, v, (), [z]), *form(-level, v), *form(-1, xi, X)]
    for name, terms, by_error, left in (
        ("speed", first, b, 1 - a - b),
        ("limit", second, c * r, (1 - c) * r),
    ):
        terms += form(-by_error / age**2, e, R)
        if w := sorted({key for t in terms for x in t.right for key in x.slopes if key[0] == "w"}):
            M, most = weighed(proof, f"M in {name}", [*map(proof.size, w)])
            need(most <= left, "the disturbances take too large a share")
            terms += form(-1, [source(*key) for key in w], M)
        for gains in proof.boxes:
            proof.holds(Inequality(name, terms, wiring.reads(), gains=gains))
    need(not proof.slab, "no speed here")


def output_peak(proof):
    problem = proof.c.problem
    disturbed = problem.requirements is not None and problem.requirements.disturbance_limit
    loop = stays(proof) if disturbed else returns(proof, ONE)
    j = problem.outputs.index(proof.goal.of)
    if disturbed and "speed" in proof.record.numbers:
        speed(proof, loop, loop.wiring.output(j))
    else:
        limit(proof, loop, unhurried(proof, loop).output(j), of_controller=False)
    slab(proof, loop)
