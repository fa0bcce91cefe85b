"""Dissipates, the witnesses against it, and the three brackets that they give."""

import numpy as np
from flint import fmpq

from tests.second.checker.algebra import (
    TIMES_J,
    box,
    check_box,
    definite,
    diagonal,
    eye,
    half,
    leverrier,
    member,
    mid,
    semidefinite,
    shaped,
    sym,
    symmetric,
    within,
    zeros,
)
from tests.second.checker.calls import exponential
from tests.second.checker.cells import Polytope, members, sub_box
from tests.second.checker.grammar import need
from tests.second.checker.inequality import beside, check_x, chosen, on_hull, on_parts, tabulated
from tests.second.checker.polynomials import WHOLE, extent, poly, radius, slope, split

NONE = zeros(0, 0)


def undisturbed(get):
    return get("A"), get("B"), zeros(len(get("A")), 0)


def disturbed(get):
    return get("A"), get("B"), get("Bw")


def with_outputs(get):
    A, B, Bw = disturbed(get)
    Dw = zeros(len(get("Cz")), Bw.shape[1])
    return np.vstack([A, get("Cz")]), np.vstack([B, get("Dz")]), np.vstack([Bw, Dw])


def at_the_input(get):
    A, B = get("A"), get("B")
    n, m = B.shape
    return np.vstack([A, zeros(m, n)]), np.vstack([B, eye(m)]), np.vstack([B, eye(m) / 2])


def with_schedule(signals):
    """P, G, H' and Pw."""

    def wanted(get):
        P, H, Pw = signals(get)
        return P, H @ get("Ks"), H @ get("W"), Pw

    return wanted


def whole_gains(signals):
    def wanted(get):
        P, H, Pw = signals(get)
        return P, zeros(*P.shape), H, Pw

    return wanted


def condition_4(n, gains, rate=0, S=None, gamma=0, M=NONE, N=NONE):
    """Its blocks, H and J."""
    S = NONE if S is None else S
    sizes = np.cumsum([n, len(S), len(M), len(S), len(N)])
    Ex, Ee, Ew, Edx, Ez = np.split(eye(sizes[-1]), sizes[:-1])
    J = Ex - Ee if len(S) else Ex

    def blocks(X, d, P, G, H, Pw):
        L = np.hstack([Ex.T @ X + (Edx.T @ S * gamma if len(S) else 0), Ez.T @ N])
        motion = P @ Ex - (G + H @ mid(gains)) @ J + Pw @ Ew
        return sym(L @ motion) - diagonal(X * (-2 * rate), S, M, S, N) * d, -(L @ H).T

    return blocks, half(gains), J


def holds(c, X, cover, wanted, test, multipliers, rates=None):
    """Blocks, H and J on the whole polytope."""
    region = beside(c, X)
    if isinstance(X, np.ndarray):
        on_hull(region.hull(wanted), X, *test, multipliers)
        return
    for cell, found in region.trees(cover or [None] * len(region.roots())):
        parts = chosen(found, multipliers)
        on_parts(cell, parts, *tabulated(c, cell, X, rates), wanted, *test)


def gamma_of(c, h, rate):
    y = rate * (h + c.tau)
    need(0 <= y < 2, "the rate is too high for the sample time")
    return (c.tau + fmpq(63662, 100000) * h) * (2 + y) / (2 - y)


def dissipates(c, proof, signals, rates, rate=0, M=NONE, N=NONE, h=None):
    """`rates` is None unless they may be used."""
    h, C = c.h if h is None else h, c.gain_box()
    check_x(c, proof.X)
    constant = isinstance(proof.X, np.ndarray)
    need(rates is not None or (constant and proof.widening is None), "the rates may not be used")
    need((proof.S is not None) == (h + c.tau > 0), "S is for a sampled loop")
    need(proof.S is None or symmetric(shaped(proof.S, c.n, c.n)), "S is not symmetric")
    for each in proof.held:
        check_box(each, c.m, c.n)
    need(proof.widening is None or proof.widening.shape == (c.m, c.n), "the widening's shape")
    gamma, wanted, boxes = gamma_of(c, h, rate), with_schedule(signals), [C]
    if proof.S is not None and c.uses("Ks", "W"):
        if proof.widening is None:
            wanted, boxes = whole_gains(signals), proof.held
            for Ks, W in Polytope(c).hull("Ks W"):
                ends = Ks + W @ C.lower, Ks + W @ C.upper
                need(any(all(within(K, x) for K in ends) for x in boxes), "a gain is in no box")
        else:
            need((proof.widening >= staleness(c, h + c.tau)).all(), "the held gain moves further")
            boxes = [box(C.lower - proof.widening, C.upper + proof.widening)]
    for gains in boxes:
        test = condition_4(c.n, gains, rate, proof.S, gamma, M, N)
        holds(c, proof.X, proof.cover, wanted, test, proof.multipliers, rates)


def staleness(c, age):
    """The bound under "Held gain" in docs/proof-rules.md."""
    speeds, r = zeros(c.m, c.n + 1), zeros(c.m, c.n)
    for root in Polytope(c).boxes():
        cell = c.cell(root, root.whole)
        d, Ks, W = cell.numerators("Ks W", pinned=range(cell.d))
        need(not any(map(radius, [d, *W.flat])), "d or W has a remainder")
        # How fast each coordinate may move.
        pace = [2 * np.dot(c.problem.rates, edge) / np.dot(edge, edge) for edge in root.edges]
        for (i, j), entry in np.ndenumerate(np.column_stack([Ks, W.diagonal()])):
            N, floor = poly(split(entry)[0]), extent(d * W[i, i], cell.d)[0]
            need(floor > 0 < extent(W[i, i], cell.d)[0], "the scale is not positive")
            slopes = (extent(slope(N, k) * d - N * slope(d, k), cell.d) for k in range(cell.d))
            speed = sum(v * max(-low, high) for v, (low, high) in zip(pace, slopes, strict=True))
            speeds[i, j] = max(speeds[i, j], speed / floor)
            if j < c.n:
                r[i, j] += 2 * radius(entry) / extent(W[i, i], cell.d)[0]
    moves, shrinks = speeds[:, :-1] * age, speeds[:, -1:] * age
    need((shrinks < 1).all(), "the scale moves too fast")
    return (moves + shrinks * np.maximum(abs(c.box.lower), abs(c.box.upper)) + r) / (1 - shrinks)


def applied(c, e, signals):
    """P, H, Pw and the applied gain, at a witness."""
    *matrices, Ks, W = Polytope(c).point(e.at).at_point(lambda x: [*signals(x), x("Ks"), x("W")])
    return *matrices, Ks + W @ member(e.K, c.gain_box())


def response(c, e, signals):
    """The square of the size of each entry of w and of z, and a positive factor that z has."""
    P, H, Pw, K = applied(c, e, signals)
    n, w, omega = c.n, shaped(e.signal, Pw.shape[1], 2), e.frequency
    need(e.bound >= 0 and (w != 0).any(), "a negative bound, or no signal")
    A, output = np.split(P - H @ K, [n])
    (*_, last), N = leverrier(A @ A + eye(n) * omega**2)
    need(abs(last) > 0, "a pole at the frequency")
    v = N @ Pw[:n] @ w
    x = A @ v + v @ TIMES_J * omega
    z = output @ x + Pw[n:] @ w * last
    return (w * w).sum(axis=1), (z * z).sum(axis=1), last * last


def diverges(c, e, h):
    need(0 < e.period <= h and 0 <= e.delay <= c.tau, "the period or the delay")
    need(e.rate >= 0, "the rate is negative")
    (A, B, _, K), n, m = applied(c, e, undisturbed), c.n, c.m
    q = int((e.delay / e.period).floor())
    size, first = n + (q + 1) * m, e.delay - q * e.period
    need(symmetric(shaped(e.P, size, size)) and not semidefinite(-e.P), "P is nowhere positive")
    x, *inputs = np.split(eye(size), range(n, size, m))
    inputs.append(-K @ x)
    for time, u in (first, inputs[0]), (e.period - first, inputs[1]):
        x = exponential(np.block([[A, B], [zeros(m, n + m)]]) * time)[:n] @ np.vstack([x, u])
    Phi, y = np.vstack([x, *inputs[1:]]), e.rate * e.period
    need(definite(Phi.T @ e.P @ Phi - e.P / (1 + y + y * y / 2) ** 2), "the loop does not diverge")


def disk_margin(c, fact):
    C, wanted = c.gain_box(), with_schedule(at_the_input)
    if (below := fact.below) is not None:
        need(0 < below.bound < 2, "the margin is not between 0 and 2")
        for leaf, cell, part in Polytope(c).covered(below.cover, c.m * c.n):
            need(len(leaf.scalings) == c.m, "a scaling for each input")
            check_x(c, leaf.X)
            M = eye(c.m) * leaf.scalings
            test = condition_4(c.n, sub_box(C, part), M=M, N=M * below.bound**2)
            if isinstance(leaf.X, np.ndarray):
                on_hull(members(cell, wanted), leaf.X, *test, leaf.multipliers)
            else:
                parts = [(leaf.multipliers, (WHOLE,) * cell.d)]
                on_parts(cell, parts, cell.table(leaf.X), [], wanted, *test)
    if fact.above is not None:
        w, z, factor = response(c, fact.above, at_the_input)
        need((w * factor <= z * fact.above.bound**2).all(), "the margin may be larger")


def sample_time_max(c, fact):
    c.gain_box()
    if fact.below is not None:
        need(fact.below.bound > 0, "the sample time is not positive")
        dissipates(c, fact.below.proof, undisturbed, c.problem.rates, h=fact.below.bound)
    if fact.above is not None:
        need(fact.above.rate == 0, "a slow loop does not diverge")
        diverges(c, fact.above, fact.above.period)


def l2_gain(c, fact):
    c.gain_box()
    problem, wanted = c.problem, c.problem.requirements
    need(problem.disturbances and problem.outputs, "no disturbance, or no output")
    if fact.below is not None:
        w, z, factor = response(c, fact.below, with_outputs)
        need(z.sum() >= w.sum() * factor * fact.below.bound**2, "the gain may be smaller")
    if fact.above is not None:
        need(fact.above.bound > 0, "the gain is not positive")
        jumps = wanted is not None and wanted.l2_gain is not None and not wanted.use_rates
        M, N = eye(len(problem.disturbances)) * fact.above.bound**2, eye(len(problem.outputs))
        dissipates(c, fact.above.proof, with_outputs, None if jumps else problem.rates, M=M, N=N)
