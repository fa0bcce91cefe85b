"""A loop with its timing, as flows and jumps: "The clock" of docs/proof-rules.md."""

from typing import NamedTuple

from tests.second.checker.grammar import Declined, need
from tests.second.checker.polynomials import ZERO
from tests.second.checker.signals import Signal, source

NEVER, LONGEST_QUEUE = (ZERO, ZERO), 64


class Timing(NamedTuple):
    periods: tuple = NEVER
    delays: tuple = NEVER
    digital: bool = False

    @property
    def late(self):
        return not self.digital and self.periods[1] + self.delays[1] > 0


def stated(c):
    problem = c.problem
    periods = tuple(problem.dt or (ZERO, problem.sample_time or ZERO))
    return Timing(periods, (problem.least_delay, problem.delay or ZERO), bool(problem.dt))


def plain(c):
    return stated(c) if c.problem.dt else Timing()


class Step(NamedTuple):
    """A flow, or a jump from the Lyapunov matrix `matrix` to `after`."""

    name: str
    clock: tuple
    matrix: str
    signals: list
    after: str | None = None

    @property
    def is_sample(self):
        return self.name.startswith("sample")


class Loop:
    def __init__(self, c, view, timing):
        self.c, self.timing, self.jumps = c, timing, []
        if not timing.digital:
            self.wiring = c.wiring(view, "late" if timing.late else "direct")
            self.state = self.wiring.state
            self.flows = [Step("flow", NEVER, "X", self.wiring.motion())]
        elif c.problem.discrete:
            self.step_by_step(view)
        else:
            self.hold(view)
        self.xi = [source(*key) for key in self.state]

    def queue(self, view, length):
        """Sets the state, and returns the inputs in it, with the new one last."""
        if length > LONGEST_QUEUE:
            raise Declined("so long a queue of inputs")
        self.wiring, m = self.c.wiring(view, "held" if length else "direct"), self.c.m
        self.state = self.wiring.state + [("held", k, j) for k in range(length) for j in range(m)]
        inputs = [source(*key) for key in self.state[self.c.order :]]
        return [*inputs, *map(self.wiring.sent, range(m))]

    def step_by_step(self, view):
        h, (least, most) = self.timing.periods[1], self.timing.delays
        need(
            (least / h).ceil() == (most / h).floor(), "a proof serves one delay of a discrete plant"
        )
        inputs = self.queue(view, int((most / h).floor()))
        self.flows = [Step("flow", (ZERO, h), "X", [Signal()] * len(self.state))]
        self.jumps = [Step("sample", (h, h), "X", self.wiring.motion() + inputs[self.c.m :], "X")]

    def hold(self, view):
        (shortest, h), (least, most) = self.timing.periods, self.timing.delays
        n, m, periods = self.c.n, self.c.m, self.timing.periods
        need(shortest == h or most <= shortest, "a delay is longer than a period that jitters")
        k = int((most / h).ceil())
        inputs = self.queue(view, k + 1)
        same = [source(*key) for key in self.wiring.state]
        flow = self.wiring.rates("plant") + [Signal()] * (len(self.state) - n)
        stepped = same[:n] + self.wiring.rates("controller")
        if least == most == k * h:
            self.flows = [Step("flow", (ZERO, h), "X", flow)]
            self.jumps = [Step("sample", periods, "X", stepped + inputs[m:], "X")]
            return
        first, last = least - (k - 1) * h, most - (k - 1) * h
        need(first >= 0, "the delays are not within one period")
        self.flows = [Step("flow", (first, h), "X", flow), Step("wait", (ZERO, last), "W", flow)]
        self.jumps = [
            Step("sample", periods, "X", stepped + inputs[:m] + inputs[2 * m :], "W"),
            Step("actuation", (first, last), "W", same + inputs[m : 2 * m] + inputs[m:-m], "X"),
        ]
        seen = stepped + inputs[-m:]
        if last >= shortest and any(x.holds("held") for x in seen):
            name = "sample at the actuation"
            self.jumps.append(Step(name, (last, last), "W", stepped + inputs[m:], "W"))
