"""The plant and the controller as signals: "The loop" of docs/certificate.md."""

from dataclasses import dataclass
from functools import reduce, wraps

from tests.second.checker.formulas import MOVING, factors, with_sinc
from tests.second.checker.grammar import Declined, need
from tests.second.checker.signals import (
    HALF,
    NOUGHT,
    UNIT,
    Mass,
    Signal,
    constant,
    inner,
    mapped,
    minus,
    over,
    places,
    plus,
    slopes_on,
    source,
    total,
)


@dataclass(frozen=True)
class View:
    """What a goal asks of the loop. `cut` lists pairs of "input" or "sensor" and an index."""

    nonlinear: bool = False
    disturbed: bool = False
    cut: tuple = ()
    pushed: bool = False
    whole_gains: bool = False


def once(method):
    """Worked out once, and refused if it needs itself."""

    @wraps(method)
    def remembered(self, *arguments):
        key = method, arguments
        if key not in self.known:
            self.known[key] = None
            self.known[key] = method(self, *arguments)
        need(self.known[key] is not None, "a signal depends on itself")
        return self.known[key]

    return remembered


def rank(a):
    held = {key[0] for key in places([a.value]) if isinstance(key, tuple)}
    return "w" not in held, "u" not in held, not a.slopes, bool(places(a.slopes.values()))


class Wiring:
    """`feed` is what the plant gets: "direct", "late", "held", "free", or "trim"."""

    def __init__(self, c, view, feed):
        self.c, self.view, self.feed, self.known = c, view, feed, {}
        # By the number of each sat, its argument and its limits.
        self.sats, self.positive, self.divisors = {}, [], []
        self.state = [("x", i) for i in range(c.n)] + [("xc", i) for i in range(c.order - c.n)]

    def variable(self, key, slopes, trim):
        value = plus(trim, ("place", key)) if self.view.nonlinear else trim
        return Signal(slopes, trim, value)

    def own(self, kind, i):
        if kind == "w" and not self.view.disturbed:
            return Signal()
        return self.variable((kind, i), {(kind, i): UNIT}, self.c.trims.get((kind, i), NOUGHT))

    def limited(self, k, a, low, high):
        self.sats[k] = a, low, high
        slopes = (a - source("dead", k) if self.view.nonlinear else a).slopes
        found = self.variable(("sat", k), slopes, a.trim)
        found.sat = k
        return found

    def formula(self, side, node):
        if not any(part[0] in MOVING for part in inner(node)):
            return constant(node)
        match node:
            case "variable", "u", j:
                return self.applied(j)
            case "variable", "y", j:
                return self.read(j)
            case "variable", kind, i:
                return self.own(kind, i)
            case "signal", name:
                return self.named(side, name)
            case "rate", kind, i:
                trim = self.own(kind, i).trim if self.c.steps(side) else NOUGHT
                return Signal(
                    {("rate", kind, i): UNIT}, trim, ("rate",) if self.view.nonlinear else trim
                )
            case "sat", a, low, high:
                return self.limited(self.c.sats[side, node], self.formula(side, a), low, high)
            case "sum", nodes:
                return total(self.formula(side, x) for x in nodes)
            case "call", function, argument:
                a = self.formula(side, argument)
                need(not a.holds("rate"), "a derivative within a function")
                self.positive += [a.trim] * (function in ("sqrt", "log"))
                self.divisors += [("call", "cos", a.trim)] * (function == "tan")
                return a.through(function)
        return self.product(side, with_sinc(node, self.c.scope) or factors(node))

    def product(self, side, pairs):
        found = []
        for node, k in pairs:
            a = self.formula(side, node)
            need(k == 1 or not a.holds("rate"), "a power of a derivative")
            if k < 0:
                self.divisors.append(a.trim)
                a = a.reciprocal()
            found += [a] * abs(k)
        need(sum(a.holds("rate") for a in found) <= 1, "a product of derivatives")
        # Any order is sound. This one leaves the fewest variables to the slab, as lpvsym's does.
        found.sort(key=lambda a: (not a.holds("rate"), rank(a)))
        return reduce(Signal.__mul__, found, constant(UNIT))

    @once
    def named(self, side, name):
        return self.formula(side, self.c.signals[side][name])

    def row(self, i, *pairs):
        """Row i of a sum of matrices times signals. A signal is asked for only if it is used."""
        return total(
            get(j).scaled(node)
            for name, get in pairs
            if self.c.has(name)
            for j, node in enumerate(self.c.entries(name)[i])
            if node != NOUGHT
        )

    def actuator(self, j):
        if not self.c.problem.actuators:
            return self.applied(j)
        found = self.by_name(self.c.problem.actuators[j])
        need(not found.holds("rate"), "a derivative in an actuator")
        return found

    def by_name(self, name):
        need(name in self.c.atoms["plant"], "no such variable or signal")
        return self.formula("plant", self.c.atoms["plant"][name])

    def linear(self, i, *names):
        getters = (lambda j: self.own("x", j)), self.actuator, (lambda j: self.own("w", j))
        return self.row(i, *zip(names, getters, strict=True))

    @once
    def residuals(self, side):
        """Signals that are 0, and are linear in that side's derivatives."""
        c, kind = self.c, "x" if side == "plant" else "xc"

        def rate(j):
            return self.formula(side, ("rate", kind, j))

        found = [self.formula(side, a) - self.formula(side, b) for a, b in c.equations[side]]
        if side == "controller":
            return found or [rate(i) - x for i, x in enumerate(self.controller_rates())]
        left = [self.row(i, ("E", rate)) if c.has("E") else rate(i) for i in range(c.k)]
        return [x - self.linear(i, "A", "B", "Bw") for i, x in enumerate(left)] + found

    @once
    def rates(self, side):
        """The derivative or the next value of each state of that side."""
        kind, found = "x" if side == "plant" else "xc", self.residuals(side)
        keys = [("rate", *key) for key in self.state if key[0] == kind]
        need(len(found) == len(keys), "an equation for each state")
        mass = slopes_on(found, keys)
        rest = [
            Signal() - Signal({k: v for k, v in x.slopes.items() if k[0] != "rate"}) for x in found
        ]
        columns = [[i for i, row in enumerate(mass) if row[j] != NOUGHT] for j in range(len(keys))]
        if sorted(columns) == [[i] for i in range(len(keys))]:
            return [rest[i].scaled(over(mass[i][j])) for j, (i,) in enumerate(columns)]
        mass, indices = Mass(mass), range(len(keys))
        return mapped([[("inverse", mass, i, j) for j in indices] for i in indices], rest)

    def solved(self, x):
        """A signal of the plant, with its derivatives put in."""
        if not x.holds("rate"):
            return x
        parts = (
            (self.rates("plant")[key[2]] if key[0] == "rate" else source(*key)).scaled(slope)
            for key, slope in x.slopes.items()
        )
        return Signal(total(parts).slopes, x.trim, x.value)

    def listed(self, j, names, *matrices):
        by_rows = max((len(self.c.entries(x)) for x in matrices if self.c.has(x)), default=0)
        return self.linear(j, *matrices) if j < by_rows else self.solved(self.by_name(names[j]))

    @once
    def sensor(self, j):
        if not self.c.problem.sensors:
            return self.own("x", j)
        return self.listed(j, self.c.problem.sensors, "Cy", "Dy", "Dyw")

    def output(self, j):
        return self.listed(j, self.c.problem.outputs, "Cz", "Dz", "Dzw")

    def perturbed(self, place, a):
        return a + source("q", self.view.cut.index(place)) if place in self.view.cut else a

    def read(self, j):
        return self.perturbed(("sensor", j), self.sensor(j))

    def at_the_cut(self):
        """z = a + q/2"""
        leaving = self.late if self.feed == "late" else self.command
        return [
            (leaving if kind == "input" else self.sensor)(j) + source("q", k).scaled(HALF)
            for k, (kind, j) in enumerate(self.view.cut)
        ]

    @once
    def state_reads(self):
        if not self.c.on_states:
            return [source(*key) for key in self.state]
        return [self.perturbed(("sensor", j), source("x", i)) for i, j in enumerate(self.c.read_at)]

    def reads(self):
        found = self.state_reads()
        return [*map(self.earlier, found)] if self.feed == "late" else found

    def innovation(self, j):
        found = self.read(j).offset() - self.row(j, ("model C", lambda i: self.own("xc", i)))
        return found - self.row(j, ("model D", lambda i: self.command(i).offset()))

    @once
    def estimate(self, i):
        found = self.own("xc", i)
        return found + self.row(i, ("L", self.innovation)) if self.c.problem.dt else found

    def controller_rates(self):
        c, indices = self.c, range(self.c.order - self.c.n)
        if not c.observed:
            return [
                self.row(i, ("Ac", lambda j: self.own("xc", j)), ("Bc", self.read)) for i in indices
            ]
        terms = [("model A", self.estimate), ("model B", lambda j: self.command(j).offset())]
        return [
            self.row(i, *terms, *[("L", self.innovation)] * (not c.problem.dt)) for i in indices
        ]

    def law(self, j):
        c, trim = self.c, constant(self.c.trims.get(("u", j), NOUGHT))
        if c.formulas.controller_equations:
            need(c.problem.inputs[j] in c.signals["controller"], "an input has no equation")
            return self.named("controller", c.problem.inputs[j])
        if c.has("Dc"):
            return self.row(j, ("Cc", lambda i: self.own("xc", i)), ("Dc", self.read))
        if c.observed:
            return trim - self.row(j, ("Ks", self.estimate))
        offset = source("offset", j) + (source("q", j) if self.view.pushed else Signal())
        scheduled = self.row(j, ("Ks", self.state_reads().__getitem__))
        return trim - scheduled + offset.scaled(("scale", j) if c.has("W") else UNIT)

    @once
    def command(self, j):
        """The controller's output."""
        found, limits = self.law(j), self.c.saturation[j]
        need(not found.holds("rate"), "an input depends on a derivative")
        return found if limits is None else self.limited(self.c.sats["input", j], found, *limits)

    def sent(self, j):
        return self.perturbed(("input", j), self.command(j))

    def earlier(self, a):
        errors = Signal({("e", key): x for key, x in a.slopes.items() if key in self.state})
        return Signal((a - errors).slopes, a.trim, a.value)

    @once
    def form(self, j):
        """The linear form that a late input is, before any limit."""
        command = self.command(j)
        a = command if command.sat is None else self.sats[command.sat][0]
        if any(kind == "sensor" for kind, _ in self.view.cut):
            raise Declined("the margin at a sensor of a late loop")
        linear = all(key in self.state or key[0] == "offset" for key in a.slopes)
        need(linear and not places(a.slopes.values()), "a late input is no linear form")
        return a if self.c.on_states else a + source("offset", j)

    @once
    def late(self, j):
        a, k = self.earlier(self.form(j)), self.command(j).sat
        if self.view.whole_gains:
            a = Signal({("offset", j): UNIT}, a.trim, a.value)
        if k is None:
            return a
        need(not self.c.named_in(self.sats[k][1:]), "the limit of a late input varies")
        used = k in self.dead_zones(self.rates("controller"))
        need(not used, "the controller uses the limit of a late input")
        for other in range(self.c.m):
            self.form(other)
        return self.limited(k, a, *self.sats[k][1:])

    def dead_zones(self, signals):
        """The numbers of those that occur, also through another's argument."""
        found = {key[1] for x in signals for key in x.slopes if key[0] == "dead"}
        return found.union(*(self.dead_zones([self.sats[k][0]]) for k in found))

    @once
    def applied(self, j):
        """The plant's input."""
        trim = self.c.trims.get(("u", j), NOUGHT)
        match self.feed:
            case "trim":
                return constant(trim)
            case "direct":
                sent = self.sent(j)
            case "late":
                sent = self.perturbed(("input", j), self.late(j))
            case "held":
                sent = source("held", 0, j)
            case "free":
                sent = source("u", j)
        found = self.variable(("u", j), sent.slopes, trim)
        found.sat = sent.sat
        return found

    def motion(self):
        return self.rates("plant") + self.rates("controller")

    def held_law(self):
        """K_s and W of a late loop."""
        forms = [*map(self.form, range(self.c.m))]
        gains = [[minus(NOUGHT, x) for x in row] for row in slopes_on(forms, self.state)]
        return tuple(map(tuple, gains)), slopes_on(forms, [("offset", j) for j in range(self.c.m)])
