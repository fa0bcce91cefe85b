"""The maps of a loop along a path of its parameters, and the witness `diverges`."""

from itertools import pairwise
from math import factorial

import numpy as np
from flint import arb, ctx

from tests.second.checker import calls
from tests.second.checker.algebra import each, eye, member, zeros
from tests.second.checker.cells import Polytope, root
from tests.second.checker.clock import Loop, Timing
from tests.second.checker.grammar import CLOCK, need
from tests.second.checker.polynomials import ONE, WHOLE, ZERO, Poly, poly, size, split, trimmed
from tests.second.checker.proofs import FROZEN, RATES
from tests.second.checker.signals import slopes_on
from tests.second.checker.wiring import View

SERIES_TERMS, MOST_SQUARINGS = 14, 60


def matrix(loop, cell, signals, K, keys):
    """The slopes on these sources, with the gain put in."""
    offsets, reads = [("offset", j) for j in range(len(K))], loop.wiring.reads()[: K.shape[1]]
    P, H, J = cell.at_point(
        lambda get: map(
            get, (slopes_on(signals, keys), slopes_on(signals, offsets), slopes_on(reads, keys))
        )
    )
    return P - H @ K @ J


def point(c, rho, period):
    return c.cell(root(rho, []), (), ((CLOCK, period, period),))


def at_time(x, t):
    p, r = split(x)
    return poly(p(t, *[ZERO] * (p.context().nvars() - 1)), r) if hasattr(p, "context") else x


def integral(x, t):
    """From -1 to t."""
    p, r = split(x)
    found = Poly(p.integral(0), ZERO) if hasattr(p, "context") else p * t
    found = found - at_time(found, -ONE) + poly(ZERO, 2 * r)
    return trimmed(found, 60) if size(found) else ZERO


def peano_baker(M, t):
    """The map of x' = M(t)x from -1 to 1, where each row sum of M is at most 1/2."""
    found = term = eye(len(M))
    for _ in range(SERIES_TERMS):
        term = each(lambda x: integral(x, t), M @ term)
        found = found + term
    return each(lambda x: at_time(x, ONE) + poly(ZERO, ONE / factorial(SERIES_TERMS)), found)


class Path:
    """One leg, or one period: rho moves from `start` at the speed `speed`, with the gain K.

    The maps act on the state and then on `inputs`, which are held.
    """

    def __init__(self, loop, K, start, speed=0, inputs=()):
        self.loop, self.K, self.start, self.speed = loop, K, start, start * 0 + speed
        self.keys = [*loop.state, *inputs]

    def rho(self, time):
        return self.start + self.speed * time

    def square(self, cell, signals, held):
        rest = eye(len(self.keys))[len(signals) :] * held
        return np.vstack([matrix(self.loop, cell, signals, self.K, self.keys), rest])

    def jump(self, step, time):
        cell = point(self.loop.c, self.rho(time), self.loop.timing.periods[1])
        return calls.to_balls(self.square(cell, step.signals, 1))

    def flow(self, begin, end):
        c, signals = self.loop.c, self.loop.flows[0].signals
        if c.problem.discrete or begin == end:
            return calls.to_balls(eye(len(self.keys)))
        if not any(self.speed):
            M = self.square(point(c, self.start, ZERO), signals, 0)
            return calls.to_balls(M * (end - begin)).exp()
        cuts = zip(Polytope(c).cuts, self.start, self.speed, strict=True)
        crossings = {(x - rho) / speed for each, rho, speed in cuts if speed for x in each}
        times = [begin, *sorted(t for t in crossings if begin < t < end), end]
        if len(times) == 2:
            line = root(self.rho(begin), [self.speed * (end - begin)])
            cell = c.cell(line, (WHOLE,))
            M = self.square(cell, signals, 0) * ((end - begin) / 2)
            if each(size, M).sum(axis=1).max() <= ONE / 2:
                return calls.to_balls(peano_baker(M, cell.enclosures[0]))
            times = [begin, (begin + end) / 2, end]
        found = calls.to_balls(eye(len(self.keys)))
        for pair in pairwise(times):
            found = self.flow(*pair) * found
        return found

    def between_samples(self, begin):
        """From just after a sample to just before the next."""
        end, steps = begin + self.loop.timing.periods[1], {x.name: x for x in self.loop.jumps}
        if "actuation" not in steps:
            return self.flow(begin, end)
        acts = begin + steps["actuation"].clock[0]
        return self.flow(acts, end) * self.jump(steps["actuation"], acts) * self.flow(begin, acts)

    def sample(self, time):
        return self.jump(self.loop.jumps[0], time)


def fixed(timing, period, delay):
    """The timing of one period and one delay, which must be among those of `timing`."""
    need(timing.periods[0] <= period <= timing.periods[1], "not one of the periods")
    need(timing.delays[0] <= delay <= timing.delays[1], "not one of the delays")
    return Timing((period, period), (delay, delay), period > 0)


def leg_map(c, leg, timing, delay, start, speed):
    K = member(leg.K, c.gain_box())
    if not timing.periods[1]:
        need(delay == 0, "a run with a delay needs a period")
        path = Path(Loop(c, View(), fixed(timing, ZERO, delay)), K, start, speed)
        return path.flow(ZERO, leg.time * leg.count)
    need(not c.problem.discrete or (delay / leg.time).q == 1, "a delay of part of a step")
    path = Path(Loop(c, View(), fixed(timing, leg.time, delay)), K, start, speed)
    if not any(path.speed):
        return (path.sample(ZERO) * path.between_samples(ZERO)) ** leg.count
    found = calls.to_balls(eye(len(path.keys)))
    for k in range(leg.count):
        found = path.sample((k + 1) * leg.time) * path.between_samples(k * leg.time) * found
    return found


def diverges(c, e, timing, motion):
    legs, times = e.legs, {leg.time for leg in e.legs}
    need(legs and e.rate >= 0, "no leg, or a negative rate")
    need(min(times) > 0 and all(leg.count for leg in legs), "a leg takes no time")
    need(len(legs) == 1 or motion != FROZEN, "a frozen loop has one leg")
    need(len(legs) == 1 or timing.digital or not e.delay, "a late run has one leg")
    need(len(times) == 1 or e.delay < min(times), "the delay is as long as a period")
    points, whole = [Polytope(c).rho(leg.at) for leg in legs], None
    with ctx.workprec(calls.PRECISION):
        for leg, start, end in zip(legs, points, points[1:] + points[:1], strict=True):
            speed = zeros(c.p)
            if motion == RATES:
                speed = (end - start) / (leg.time * leg.count)
                need(all(abs(speed) <= np.array(c.problem.rates)), "the run is too fast")
            found = leg_map(c, leg, timing, e.delay, start, speed)
            found *= arb(e.rate * leg.time * leg.count).exp()
            whole = found if whole is None else found * whole
        for _ in range(MOST_SQUARINGS):
            if abs(whole.trace()) > whole.nrows():
                return
            whole *= whole
    need(False, "the run is not shown to grow")
