"""The rules of meets_requirements."""

import numpy as np

from tests.second.checker import calls, dissipation
from tests.second.checker.algebra import box, eye, half, member, mid, not_hurwitz, robust, zeros
from tests.second.checker.cells import Polytope
from tests.second.checker.dissipation import dissipates, disturbed, holds, undisturbed
from tests.second.checker.facts import witness_loop
from tests.second.checker.grammar import Record, need
from tests.second.checker.polynomials import ONE, ZERO


def required_margins(wanted):
    """The disk margin that each of the three requirements asks for."""
    found = [] if wanted.disk_margin is None else [wanted.disk_margin]
    if wanted.gain_margin is not None:
        x = calls.enclose("log", ONE * 10, 0) * wanted.gain_margin / 40
        found.append(2 * calls.enclose("tanh", x, 0))
    if wanted.phase_margin is not None:
        x = calls.pi() * wanted.phase_margin / 360
        found.append(2 * calls.enclose("sin", x, 0) / calls.enclose("cos", x, 0))
    return found


def usable_rates(c):
    return c.problem.rates if c.problem.requirements.use_rates else None


def bounded(c, proof, wanted, row, limit, H, multipliers):
    """|(k + dK)x| < limit on the ellipsoid, where `row` takes k and d from the wanted matrices."""
    V, last = np.split(eye(c.n + 1), [c.n])

    def blocks(X, d, *numerators):
        k, weights = row(*numerators)
        return np.block([[-X * d, k.T], [k, -eye(1) * (d * limit**2)]]), weights.T @ last

    holds(c, proof.X, [], wanted, (blocks, H, V), multipliers)


def input_stays(c, proof, i, limit, multipliers):
    def row(Ks, W):
        return (Ks + W @ mid(c.box))[[i]], W[[i]][:, [i]]

    bounded(c, proof, "Ks W", row, limit, half(c.box)[[i]], multipliers)


def input_bound(c, bound, i):
    wanted, proof, rates = c.problem.requirements, bound.proof, usable_rates(c)
    dissipates(c, proof, undisturbed, rates)
    if c.tau > 0:
        need(bound.growth >= 0, "the growth is negative")
        no_gain, gamma = box(*zeros(2, c.m, c.n)), dissipation.gamma_of(c, c.h, 0)
        test = dissipation.condition_4(c.n, no_gain, -bound.growth / 2, proof.S, gamma)
        holds(c, proof.X, [], dissipation.whole_gains(undisturbed), test, None, rates)
    V, last = np.split(eye(c.n + 1), [c.n])
    centre, r = mid(wanted.initial_states), half(wanted.initial_states)
    for X in getattr(proof.X, "values", [proof.X]):
        F = np.block([[-X, X @ centre], [centre.T @ X, eye(1) * (bound.growth * c.tau - 1)]])
        need(robust(F, X @ V, r, last, bound.state_multipliers), "a state is outside")
    input_stays(c, proof, i, wanted.input_limit[i], bound.input_multipliers)


def output_bound(c, bound, i):
    wanted, proof, C = c.problem.requirements, bound.proof, c.box
    limit, sizes = wanted.output_limit[i], np.array(wanted.disturbance_limit, dtype=object)
    need(len(bound.weights) == len(sizes), "a weight for each disturbance")
    need(sizes**2 @ bound.weights <= 2 * bound.rate, "a disturbance can leave the ellipsoid")
    M = eye(len(sizes)) * bound.weights
    dissipates(c, proof, disturbed, usable_rates(c), bound.rate, M)
    if proof.S is None or "Dz" not in c.functions:

        def matrices(get):
            return get("Dz") @ get("Ks") - get("Cz"), get("Dz") @ get("W")

        def row(k, d):
            return (k + d @ mid(C))[[i]], d[[i]]

        bounded(c, proof, matrices, row, limit, half(C), bound.output_multipliers)
        return
    need(len(bound.parts) == c.m + 1 and min(bound.parts) > 0, "a positive part for each term")
    first, *parts = bound.parts
    multipliers = bound.output_multipliers
    bounded(c, proof, "Cz", lambda Cz: (Cz[[i]], zeros(1, c.m)), first, half(C), multipliers)
    for j, part in enumerate(parts):
        input_stays(c, proof, j, part, None)
    for (Dz,) in Polytope(c).hull("Dz"):
        need(first + abs(Dz[i]) @ parts <= limit, "the parts pass the limit")


def as_input_bound(ellipsoid):
    proof = Record(cover=[], held=[], S=None, widening=None, **vars(ellipsoid))
    return Record(proof=proof, growth=ZERO, **vars(ellipsoid))


def end(fact, side):
    need(fact is not None and getattr(fact, side) is not None, "an end of a bracket is missing")
    return getattr(fact, side).bound


def within_limits(c, e):
    wanted = c.problem.requirements
    c.gain_box()
    if wanted.decay_rate is not None and e.decay is not None:
        dissipates(c, e.decay, undisturbed, usable_rates(c), wanted.decay_rate)
    elif wanted.decay_rate is not None:
        need(c.h + c.tau == 0, "a sampled decay needs its own proof")
        need(c.decay is not None and c.decay.rate >= wanted.decay_rate, "the decay is too slow")
    inputs = e.inputs or [*map(as_input_bound, e.ellipsoids)]
    need(len(inputs) == len(wanted.input_limit or []), "an ellipsoid for each limit")
    need(len(e.outputs) == len(wanted.output_limit or []), "a bound for each output")
    for i, bound in enumerate(inputs):
        input_bound(c, bound, i)
    for i, bound in enumerate(e.outputs):
        output_bound(c, bound, i)
    for margin in required_margins(wanted):
        need(margin <= end(c.disk_margin, "below"), "the margin is too small")
    if wanted.l2_gain is not None:
        need(wanted.l2_gain >= end(c.l2_gain, "above"), "the L2 gain is too large")


def too_slow(c, e):
    wanted = c.problem.requirements.decay_rate
    need(wanted is not None and e.rate < wanted, "the rate is not below the required one")
    need(not_hurwitz(witness_loop(c, e) + eye(c.n) * e.rate), "fast enough")


def too_large(c, e):
    wanted, K = c.problem.requirements, member(e.K, c.gain_box())
    need(wanted.input_limit is not None, "there is no input limit")
    if e.at is None:
        need("Ks" not in c.functions, "an offset needs its point")
    else:
        Ks, W = Polytope(c).point(e.at).at_point("Ks W")
        K = Ks + W @ K
    u = K @ member(e.x, wanted.initial_states)
    need((abs(u.ravel()) > np.array(wanted.input_limit, dtype=object)).any(), "within the limits")


def small_margin(c, e):
    bound = end(c.disk_margin, "above")
    need(any(x > bound for x in required_margins(c.problem.requirements)), "the margin may do")


def large_gain(c, e):
    wanted = c.problem.requirements.l2_gain
    need(wanted is not None and end(c.l2_gain, "below") > wanted, "the L2 gain may do")


def large_output(c, e):
    wanted, bound = c.problem.requirements, e.response.bound
    need(e.output < len(wanted.output_limit or []), "no such limit")
    w, z, factor = dissipation.response(c, e.response, dissipation.with_outputs)
    need((w <= np.array(wanted.disturbance_limit) ** 2).all(), "a disturbance passes its limit")
    need(z[e.output] >= factor * bound**2, "the output stays below the bound")
    need(bound > wanted.output_limit[e.output], "the output is within its limit")


def diverges(c, e):
    wanted = c.problem.requirements
    slow = wanted.decay_rate is not None and e.rate < wanted.decay_rate
    stable = wanted.l2_gain is not None or wanted.output_limit is not None
    need(slow or (e.rate == 0 and stable), "no requirement excludes this rate")
    dissipation.diverges(c, e, c.h)


def by_unstable(c, e):
    given = {name for name, x in vars(c.problem.requirements).items() if x is not None}
    need(given - {"input_limit", "initial_states", "use_rates"}, "no requirement needs stability")
