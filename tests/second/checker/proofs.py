"""The three records that prove a goal, and Falls with what the loop adds to it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from tests.second.checker import calls, held, inequality
from tests.second.checker.algebra import definite, shaped, symmetric
from tests.second.checker.cells import Leaf, Polytope, sub_box
from tests.second.checker.clock import Loop, Timing
from tests.second.checker.grammar import CLOCK, need
from tests.second.checker.inequality import Inequality, Term, Weight, form, square
from tests.second.checker.polynomials import ONE, ZERO, least
from tests.second.checker.signals import minus, source, times

ANY, RATES, FROZEN = "any", "within the rates", "frozen"


class Goal(NamedTuple):
    """`conditions` takes a Proof."""

    conditions: object
    timing: Timing
    motion: str
    bound: object = None
    of: str | None = None


def prove(c, record, goal, region=None, gains=None):
    region, gains = region or Polytope(c), gains or c.gain_box()
    if record.rule == "dissipation":
        proof = Proof(c, record, goal, region, gains)
        goal.conditions(proof)
        proof.finish()
    elif record.rule == "pieces":
        need(goal.motion == FROZEN, "pieces need a frozen loop")
        for leaf, piece, part in region.split(record.cover, c.m * c.n):
            prove(c, leaf, goal, Leaf(c, *piece), sub_box(gains, part))
    else:
        partition(c, record, goal, region, gains)


def partition(c, record, goal, region, gains):
    k, timing = record.along, goal.timing
    need(k <= c.p + 1, "nothing to cut")
    low, high = [*region.ranges, timing.periods, timing.delays][k]
    need(low < record.at < high, "the cut is not inside its range")
    if k < c.p:
        still = goal.motion == FROZEN or (goal.motion == RATES and c.problem.rates[k] == 0)
        need(still, "a cut along a parameter that moves")
    need(k != c.p or (goal.motion == FROZEN and timing.digital), "a cut along a period that moves")
    for side, ends in (record.low, (low, record.at)), (record.high, (record.at, high)):
        if k < c.p:
            prove(c, side, goal, region.narrowed(k, ends), gains)
        else:
            narrowed = timing._replace(**{"periods" if k == c.p else "delays": ends})
            prove(c, side, goal._replace(timing=narrowed), region, gains)


def decayed(exponent):
    """A number that is at most e^-exponent."""
    return least(calls.enclose("exp", -exponent, 0)) if exponent else ONE


class Proof:
    """A Dissipation that is being checked. It notes each part that the conditions ask for."""

    def __init__(self, c, record, goal, region, gains):
        self.c, self.record, self.goal, self.region, self.gains = c, record, goal, region, gains
        self.weights, self.numbers, self.inequalities, self.slab = {}, set(), set(), []
        self.follows_gains, self.holds_a_schedule = goal.motion == FROZEN, False

    def finish(self):
        record = self.record
        need(set(record.weights) == set(self.weights) - {"X"}, "a weight that nothing asks for")
        need(set(record.numbers) == self.numbers, "a number that nothing asks for")
        need({*record.multipliers, *record.covers} <= self.inequalities, "no such inequality")
        idle = record.widening is None and not record.held
        need(self.holds_a_schedule or idle, "no schedule is held")

    def number(self, name, default=None):
        if name not in self.record.numbers:
            need(default is not None, f"the number {name} is missing")
            return default
        self.numbers.add(name)
        return self.record.numbers[name]

    def weight(self, name, size, kind="other", free=False, diagonal=False, rows=None):
        """`kind` is "lyapunov", "steady", "constant" or "other". With `rows`, it is not square."""
        if name in self.weights:
            return self.weights[name]
        c, motion = self.c, self.goal.motion
        given = self.record.X if name == "X" else self.record.weights.get(name)
        need(given is not None, f"the weight {name} is missing")
        W = self.weights[name] = Weight(given, free)
        if hasattr(given, "terms"):
            need(c.order == c.n, "a polynomial beside a controller's state")
            powers = [tuple(term.power) for term in given.terms]
            need(powers and len(set(powers)) == len(powers), "a power is repeated, or none given")
            need({*map(len, powers)} == {c.p + c.m * c.n}, "a power has the wrong length")
        elif not W.is_constant:
            c.check_table(given, graded=True, further=[CLOCK] * self.goal.timing.digital)
        for M in W.matrices:
            shaped(M, rows or size, size)
            need(rows or symmetric(M), f"{name} is not symmetric")
            need(not diagonal or (np.diag(M.diagonal()) == M).all(), f"{name} is not diagonal")
        need(free or not W.is_constant or definite(given), f"{name} is not positive definite")
        may = {"lyapunov": motion != ANY, "steady": motion == FROZEN}.get(kind, True)
        need(may or not W.parameters(c.problem.parameters), f"{name} follows what may move")
        need(kind != "steady" or CLOCK not in W.cuts, f"{name} follows the clock")
        need(kind != "constant" or W.is_constant, f"{name} is not constant")
        need(self.follows_gains or max(W.powers(), default=-1) < c.p, f"{name} follows the gain")
        return W

    def lyapunov(self, name, loop):
        return self.weight(name, len(loop.state), "lyapunov")

    def rates(self):
        names, rates = self.c.problem.parameters, self.c.problem.rates
        return dict(zip(names, rates, strict=True)) if self.goal.motion == RATES else {}

    def size(self, variable):
        """Half the width of the slab in this variable."""
        kind, i = variable
        if kind == "w":
            return self.c.problem.requirements.disturbance_limit[i]
        if variable not in self.slab:
            self.slab.append(variable)
        need(self.number(f"{kind}{i + 1}") > 0, "the slab is empty")
        return self.number(f"{kind}{i + 1}")

    def holds(self, wanted):
        self.inequalities.add(wanted.name)
        inequality.check(self, wanted)

    def holds_with_limits(self, wanted, wiring, xi, X):
        """The same, with the supply of each saturation that occurs."""
        terms, name = list(wanted.terms), wanted.name
        for k in sorted(wiring.dead_zones([x for term in terms for x in term.right])):
            (a, low, high), q = wiring.sats[k], source("dead", k)
            T = self.weight(f"T{k + 1} in {name}", 1)
            terms.append(Term(-2, [q], (T,), [q - a]))
            v, bounded = source("v"), []
            if f"theta {k + 1}" in self.record.numbers:
                theta = self.number(f"theta {k + 1}")
                terms.append(Term(-2 * theta, [q], (T,), [a]))
                bounded += [Term(2 * theta, [v], (), [a])] if theta else []
            if f"N{k + 1} in {name}" in self.record.weights:
                N = self.weight(f"N{k + 1} in {name}", len(xi), free=True, rows=1)
                terms.append(Term(-2, [q], (T, N), xi))
                bounded.append(Term(2, [v], (N,), xi))
            if bounded:
                for side, limit in ("low", low), ("high", high):
                    gap = minus(limit, a.trim)
                    within = [*bounded, Term(-1, [v], (), [v.scaled(times(gap, gap))])]
                    label = f"{side} limit {k + 1} in {name}"
                    self.holds(Inequality(label, within + form(-1, xi, X), clock=wanted.clock))
        self.holds(replace(wanted, terms=terms))

    def loop(self, view):
        """Sets `boxes`, each of which the flow is checked for."""
        loop, self.boxes = Loop(self.c, view, self.goal.timing), [self.gains]
        late = self.goal.timing.late and self.goal.motion != FROZEN
        if late and self.c.named_in(law := loop.wiring.held_law()):
            self.holds_a_schedule = True
            if self.record.widening is not None:
                need(self.goal.motion == RATES and not self.record.held, "no widening here")
                self.boxes = [held.widened(self, law)]
            else:
                self.boxes = held.boxes(self, law)
                return Loop(self.c, replace(view, whole_gains=True), self.goal.timing)
        return loop

    def lateness(self, loop, rate, motion):
        """The positive and the negative terms that a late loop adds to the supply."""
        h, tau, size = self.goal.timing.periods[1], self.goal.timing.delays[1], len(loop.state)
        y = rate * (h + tau)
        need(y < 2, "the rate is too high for the sample time")
        g, S = (2 + y) / (2 - y), self.weight("S", size, "steady")
        e = [source("e", key) for key in loop.state]
        gained = square("speed", motion, S, factor=(tau + fmpq(63662, 100000) * h) * g)
        if h or "P" not in self.record.weights:
            return gained, form(-1, e, S)
        P, earlier = self.weight("P", size, "steady"), [*map(loop.wiring.earlier, loop.xi)]
        return gained + form(g * g, loop.xi, P), form(-1, e, S) + form(-1, earlier, P)

    def falls(self, loop, rate=ZERO, flowing=(), sampled=(), drop=ZERO):
        need(rate >= 0 and 0 <= drop < 1, "a negative rate, or a drop that is no share")
        xi, wiring, discrete = loop.xi, loop.wiring, self.c.problem.discrete
        for step in loop.flows:
            X = self.lyapunov(step.matrix, loop)
            moves = any(self.rates().get(x) for x in X.parameters(self.c.problem.parameters))
            if discrete and CLOCK not in X.cuts and not moves:
                self.inequalities.add(step.name)
                continue
            terms = [Term(2, xi, (X,), step.signals), *flowing]
            terms += form(0 if discrete else 2 * rate, xi, X)
            if loop.timing.late:
                gained, lost = self.lateness(loop, rate, step.signals)
                terms += gained + lost
            for gains in self.boxes:
                wanted = Inequality(step.name, terms, wiring.reads(), step.clock, gains, (X, xi, 1))
                self.holds_with_limits(wanted, wiring, xi, X)
        kept = (1 - drop) * (decayed(2 * rate * loop.timing.periods[1]) if discrete else 1)
        for step in loop.jumps:
            X, after = self.lyapunov(step.matrix, loop), self.lyapunov(step.after, loop)
            terms = square("next", step.signals, replace(after, restarted=step.is_sample))
            terms += form(-kept, xi, X) + list(sampled) if step.is_sample else form(-1, xi, X)
            wanted = Inequality(step.name, terms, wiring.reads(), step.clock)
            self.holds_with_limits(wanted, wiring, xi, X)

    def first_interval(self, loop, rate=ZERO):
        """The factor eta."""
        tau, xi = loop.timing.delays[1], loop.xi
        if not (loop.timing.late and tau):
            return ONE
        growth, X = self.number("growth"), self.lyapunov("X", loop)
        need(growth >= 0, "the growth is negative")
        wiring = self.c.wiring(loop.wiring.view, "trim")
        terms = [Term(2, xi, (X,), wiring.motion()), *form(-growth, xi, X)]
        terms += self.lateness(loop, rate, wiring.motion())[0]
        wanted = Inequality("first interval", terms, wiring.reads(), moving=(X, xi, 1))
        self.holds_with_limits(wanted, wiring, xi, X)
        return (1 - growth * tau) * decayed(2 * rate * tau)
