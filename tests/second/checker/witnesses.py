"""The witnesses that are about one frozen loop. Each takes c, its record e, and the goal."""

import numpy as np
from flint import ctx, fmpq

from tests.second.checker import calls, goals
from tests.second.checker.algebra import (
    eye,
    hurwitz,
    lyapunov,
    member,
    not_hurwitz,
    shaped,
    solve,
    zeros,
)
from tests.second.checker.cells import Polytope
from tests.second.checker.clock import Loop
from tests.second.checker.facts import witness_loop
from tests.second.checker.grammar import need
from tests.second.checker.level_sets import initial_boxes
from tests.second.checker.polynomials import ONE, ZERO
from tests.second.checker.runs import Path, fixed, matrix, point
from tests.second.checker.signals import places
from tests.second.checker.wiring import View


def too_slow(c, e, goal):
    need(not c.problem.least_delay, "the loop with no delay is none of the problem's")
    need(not_hurwitz(witness_loop(c, e) + eye(c.order) * e.rate), "fast enough")


def turn(angle):
    """e^(j angle), as the matrix that multiplies a real part above an imaginary one."""
    if not angle:
        return eye(2)
    cosine, sine = (calls.enclose(name, angle, 0) for name in ("cos", "sin"))
    return np.array([[cosine, -sine], [sine, cosine]], dtype=object)


QUARTER = np.array([[0, -1], [1, 0]], dtype=object)


class Frozen:
    def __init__(self, c, e, goal, view):
        need(e.bound >= 0, "the bound is negative")
        self.timing = fixed(goal.timing, e.period, e.delay)
        need(not c.problem.discrete or (e.delay / e.period).q == 1, "a delay of part of a step")
        self.loop, self.K = Loop(c, view, self.timing), member(e.K, c.gain_box())
        self.rho = Polytope(c).rho(e.at)
        self.cell, self.size = point(c, self.rho, e.period), len(self.loop.state)

    def slopes(self, signals, keys):
        return matrix(self.loop, self.cell, signals, self.K, keys)

    def map(self, inputs=()):
        """The flow, or the map of one period from just before a sample."""
        if not self.timing.digital:
            return self.slopes(self.loop.flows[0].signals, [*self.loop.state, *inputs])
        if self.loop.c.problem.discrete:
            return self.slopes(self.loop.jumps[0].signals, [*self.loop.state, *inputs])
        path = Path(self.loop, self.K, self.rho, inputs=inputs)
        with ctx.workprec(calls.CONSTANT_BITS):
            return calls.from_balls(path.between_samples(ZERO) * path.sample(ZERO))[: self.size]

    def respond(self, e, kind, count, outputs):
        """The square of the size of each input and of each output."""
        w, N = shaped(e.signal, count, 2), self.size
        need((w != 0).any(), "the signal is zero")
        inputs = [(kind, j) for j in range(count)] + [("e", key) for key in self.loop.state]
        lag, w = eye(2) - turn(-e.frequency * e.delay), w.T.reshape(-1, 1)

        def parts(M):
            on_state, on_input, on_error = np.hsplit(M, [N, N + count])
            return np.kron(eye(2), on_state) + np.kron(lag, on_error), np.kron(eye(2), on_input) @ w

        A, forced = parts(self.map(inputs))
        p = turn(e.frequency * e.period) if self.timing.digital else QUARTER * e.frequency
        x = solve(np.kron(p, eye(N)) - A, forced)
        C, through = parts(self.slopes(outputs, [*self.loop.state, *inputs]))
        return ((y * y).reshape(2, -1).sum(axis=0) for y in (w, C @ x + through))


def at_the_cut(c, e, goal):
    cut = goals.cut_at(c, goal.of)
    frozen = Frozen(c, e, goal, View(cut=cut))
    q, z = frozen.respond(e, "q", len(cut), frozen.loop.wiring.at_the_cut())
    need((q <= z * e.bound**2).all(), "the margin may be larger")


def from_w(c, e, goal, indices):
    need(c.w and indices, "no disturbance, or no output")
    frozen = Frozen(c, e, goal, View(disturbed=True))
    return frozen.respond(e, "w", c.w, [*map(frozen.loop.wiring.output, indices)])


def amplified(c, e, goal):
    need(e.period == 0 or c.problem.discrete, "a sampled loop has no transfer function")
    w, z = from_w(c, e, goal, range(len(c.problem.outputs)))
    need(z.sum() >= w.sum() * e.bound**2, "the gain may be smaller")


def is_linear(signals):
    return not any(
        x.holds("dead") or any(isinstance(key, tuple) for key in places(x.slopes.values()))
        for x in signals
    )


def both_ends(c):
    wanted = c.problem.requirements
    need(wanted is not None, "there are no requirements")
    return [wanted, wanted.lenient or wanted]


def shaken(c, e, goal):
    j, wiring = c.problem.outputs.index(goal.of), c.wiring(View(True, True), "free")
    signals = [*wiring.motion(), *map(wiring.command, range(c.m)), wiring.output(j)]
    need(is_linear(signals), "the loop is not linear")
    w, (z,) = from_w(c, e, goal, [j])
    for wanted in both_ends(c):
        need(wanted.disturbance_limit, "there is no limit on the disturbances")
        need((w <= np.array(wanted.disturbance_limit) ** 2).all(), "a disturbance is too large")
    need(z >= e.bound**2, "the output stays below the bound")


def first_value(c, e, goal, signal):
    frozen, view = Frozen(c, e, goal, View()), View(nonlinear=True)
    for wanted in both_ends(c):
        boxes = [x for x in initial_boxes(wanted) if x.lower.shape == e.x.shape]
        need(any(((x.lower <= e.x) & (e.x <= x.upper)).all() for x in boxes), "no initial state")
    direct = frozen.loop.wiring.feed == "direct"
    z = signal(c.wiring(view, "direct" if direct else "free"))
    need(is_linear([z]) and not z.holds("u"), "the signal is not linear in the state")
    ((trim,),) = frozen.cell.at_point(lambda get: [get(((z.trim,),))])[0]
    value = trim + (frozen.slopes([z], frozen.loop.state[: len(e.x)]) @ e.x).item()
    need(abs(value) >= e.bound, "the signal is smaller")


def first_input(c, e, goal):
    first_value(c, e, goal, lambda wiring: wiring.command(c.problem.inputs.index(goal.of)))


def first_output(c, e, goal):
    need(not both_ends(c)[0].disturbance_limit, "the loop starts from rest")
    first_value(c, e, goal, lambda wiring: wiring.output(c.problem.outputs.index(goal.of)))


def lightly_damped(c, e, goal):
    frozen, (sigma, omega), r = Frozen(c, e, goal, View()), e.pole, e.radius
    need(not frozen.timing.late and e.bound < 1 and r > 0, "no damping here")
    z, near, N = eye(2) * sigma + QUARTER * omega, r, frozen.size
    if frozen.timing.digital:
        need(2 * r <= 1 and abs(omega) <= fmpq(314159265358, 10**11), "the pole is not placed")
        size = calls.enclose("exp", sigma, 0) if sigma else ONE
        z, near, r = turn(omega) * size, 2 * r, r * size
    pencil = np.kron(z, eye(N)) - np.kron(eye(2), frozen.map())
    real, imaginary = (M.trace() for M in np.vsplit(solve(pencil, eye(2 * N)[:, :N]), 2))
    need(r * r * (real * real + imaginary * imaginary) >= N * N, "no pole is near")
    a, s = near - sigma, abs(omega) - near
    need(a <= 0 or (s > 0 and a * a * (1 - e.bound**2) <= (e.bound * s) ** 2), "well damped")


def costly(c, e, goal):
    goals.has_a_cost(c, goal.timing)
    frozen = Frozen(c, e, goal, View())
    A, B, Q, R, Ks, W = frozen.cell.at_point("A B Q R Ks W")
    N = frozen.cell.at_point("N")[0] if c.has("N") else zeros(c.n, c.m)

    def cost(K):
        need(hurwitz(A - B @ K), "a gain does not stabilise")
        return lyapunov(A - B @ K, Q + K.T @ R @ K - N @ K - K.T @ N.T).trace()

    best = cost(shaped(e.better, c.m, c.n))
    need(best > 0 and cost(Ks + W @ frozen.K) >= best * e.bound, "the cost may be smaller")
