"""The goals of docs/certificate.md that are about the linearised loop. Each takes a Proof."""

from dataclasses import replace

import numpy as np
from flint import fmpq

from tests.second.checker.algebra import each, evaluate, eye, half, mid, semidefinite, symmetric
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import Declined, need
from tests.second.checker.inequality import Inequality, Term, derivative, form, square
from tests.second.checker.polynomials import ZERO, extent, size, variables
from tests.second.checker.signals import Signal, mapped, source, sources
from tests.second.checker.wiring import View


def stability(proof):
    loop, slack = proof.loop(View()), proof.number("slack", ZERO)
    need(slack >= 0, "the slack is negative")
    proof.falls(loop, flowing=form(slack, loop.xi))


def learning(proof):
    """Stability, from a proof of rate_stable that may have a learning rate."""
    if "alpha_max" not in proof.record.numbers:
        return stability(proof)
    c, alpha, slack = proof.c, proof.number("alpha_max"), proof.number("slack")
    proof.follows_gains = True
    stability(proof)
    own = c.adapts and c.schedule is None and not c.has("N") and len(c.measured) == c.p
    need(own and proof.weights["X"].terms, "no alpha_max here")
    need(alpha > 0 and slack > 0, "alpha_max or the slack is not positive")
    for cell in Polytope(c).root_cells():
        need(all(map(symmetric, cell.matrices("Q R"))), "a weight is not symmetric")
        need(alpha * drift(c, proof.record.X.terms, slack, cell) <= slack, "alpha_max is too large")
    return None


def norm(M):
    bound = each(size, np.atleast_2d(M))
    return max(*bound.sum(axis=0), *bound.sum(axis=1))


def drift(c, terms, slack, cell):
    C, t = c.box, np.array(variables(cell.d + c.m * c.n)[cell.d :])
    K = mid(C) + half(C) * t.reshape(c.m, c.n)
    values = [*cell.rho, *K.flat]
    X, (d, B, Q, R) = evaluate(terms, values), cell.numerators("B Q R")
    least = extent(d, cell.d)[0]
    y = norm(X.trace()) / slack
    q = norm(Q + K.T @ R @ K) * norm(X) / (least * slack)
    g = 2 * (norm(R @ K) + norm(B) * q) * y / least
    return g * sum(
        norm(evaluate(derivative(terms, c.p + k), values)) * h / (h + 1)
        for k, h in enumerate(half(C).flat)
    )


def decay_rate(proof):
    need(proof.goal.bound > 0, "the rate is not positive")
    loop = proof.loop(View())
    proof.falls(loop, proof.goal.bound)
    return loop


def decay(proof):
    loop = decay_rate(proof)
    floor, overshoot = proof.number("floor"), proof.number("overshoot")
    need(floor > 0 and overshoot > 0, "the floor or the overshoot is not positive")
    ceiling, I = proof.first_interval(loop, proof.goal.bound) * overshoot**2, eye(len(loop.state))
    for X in (proof.lyapunov(step.matrix, loop) for step in loop.flows):
        need(not X.terms, "a polynomial has no overshoot")
        for M in X.matrices:
            need(semidefinite(M - I * floor), "the floor is too high")
            need(semidefinite(I * (floor * ceiling) - M), "the overshoot is too small")


def radius(proof):
    c, b = proof.c, proof.goal.bound
    need(b >= 0 and c.on_states and not c.problem.dt, "no radius here")
    loop, D = proof.loop(View(pushed=True)), proof.weight("D", 1, "steady")
    supply = [term for x in loop.xi for term in form(b * b, [x], D)]
    proof.falls(loop, flowing=supply + [t for q in sources("q", c.m) for t in form(-1, [q], D)])


def cut_at(c, name):
    if name is None:
        return tuple(("input", j) for j in range(c.m))
    kind, names = ("input", c.problem.inputs) if name in c.problem.inputs else ("sensor", c.sensors)
    return ((kind, names.index(name)),)


def disk_margin(proof):
    b, cut = proof.goal.bound, cut_at(proof.c, proof.goal.of)
    need(0 < b < 2, "the margin is not between 0 and 2")
    loop, D = proof.loop(View(cut=cut)), proof.weight("D", len(cut), "steady", diagonal=True)
    supply = square("z", loop.wiring.at_the_cut(), D, factor=b) + form(
        -1, sources("q", len(cut)), D
    )
    proof.falls(loop, **{"sampled" if loop.timing.digital else "flowing": supply})


def l2_gain(proof):
    c, b = proof.c, proof.goal.bound
    need(b > 0 and c.w and c.problem.outputs, "no gain, no disturbance or no output")
    loop = proof.loop(View(disturbed=True))
    z = [*map(loop.wiring.output, range(len(c.problem.outputs)))]
    supply = square("z", z) + form(-b * b, sources("w", c.w))
    proof.falls(loop, **{"sampled" if c.problem.discrete else "flowing": supply})


def damping(proof):
    c, b = proof.c, proof.goal.bound
    need(0 < b < 1 and not proof.goal.timing.late, "no damping here")
    if proof.goal.timing.digital:
        raise Declined("the damping of a digital loop")
    loop, cosine = proof.loop(View()), fmpq(((1 - b * b) * 10**24).floor().isqrt(), 10**12)

    def second(signals):
        def renamed(key):
            return ("offset", key[1] + c.m) if key[0] == "offset" else ("second", key)

        return [Signal({renamed(key): node for key, node in x.slopes.items()}) for x in signals]

    X, x, Mx = (proof.lyapunov("X", loop),), loop.xi, loop.flows[0].signals
    terms = [Term(2 * cosine, x, X, Mx), Term(2 * cosine, second(x), X, second(Mx))]
    terms += [Term(2 * b, x, X, second(Mx)), Term(-2 * b, second(x), X, Mx)]
    reads = loop.wiring.reads()
    proof.holds(Inequality("half-plane", terms, reads + second(reads), copies=2))


def has_a_cost(c, timing):
    plain = c.on_states and not (timing.digital or timing.late)
    need(plain and c.has("Q") and c.has("R"), "no cost here")


def cost_ratio(proof):
    c, b = proof.c, proof.goal.bound
    has_a_cost(c, proof.goal.timing)
    need(b > 0, "the ratio is not positive")
    loop, free = proof.loop(View()), c.wiring(View(), "free")
    x, X, L = loop.xi, proof.lyapunov("X", loop), proof.weight("L", c.n, "lyapunov", free=True)

    def cost(sign, u, v):
        """That of u where v = u, and no more for any other v."""
        found = [Term(sign, x, (), mapped(c.entries("Q"), x))]
        found += [Term(2 * sign, x, (), mapped(c.entries("N"), u))] if c.has("N") else []
        Ru, Rv = mapped(c.entries("R"), u), mapped(c.entries("R"), v)
        return [*found, Term(2 * sign, v, (), Ru), Term(-sign, v, (), Rv)]

    u, v = [*map(loop.wiring.command, range(c.m))], sources("u", c.m)
    falling = [Term(2, x, (X,), loop.flows[0].signals)]
    proof.holds(Inequality("flow", falling, loop.wiring.reads()))
    proof.holds(Inequality("cost", falling + cost(1, u, v), loop.wiring.reads()))
    proof.holds(Inequality("least cost", [Term(-2, x, (L,), free.motion()), *cost(-1, v, v)]))
    one, (X, L) = [source("one")], (replace(W, traced=True) for W in (X, L))
    proof.holds(Inequality("ratio", form(1, one, X) + form(-b, one, L)))


def positive_real(proof):
    """The box of gains has K* above K."""
    c = proof.c
    x, v, X = sources("x", c.n), sources("v", c.m), proof.weight("X", c.n, "constant", free=True)

    def entries(name, rows, columns):
        return [[("derived", name, i, j) for j in range(columns)] for i in range(rows)]

    best, own = sources("offset", 2 * c.m)[: c.m], sources("offset", 2 * c.m)[c.m :]
    inputs = [a + b for a, b in zip(v, best, strict=True)]
    rows = [a + b for a, b in zip(entries("As", c.n, c.n), entries("Bs", c.n, c.m), strict=True)]
    error = mapped(entries("WRW", c.m, c.m), [a - b for a, b in zip(inputs, own, strict=True)])
    terms = [Term(2, x, (X,), mapped(rows, x + inputs)), Term(-2, v, (), error)]
    proof.holds(Inequality("positive real", terms, x))
