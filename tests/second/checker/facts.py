"""The facts about gains and distances. Here and in the rules, c is the certificate's Model."""

import numpy as np

from tests.second.checker.algebra import (
    eye,
    half,
    leverrier,
    member,
    mid,
    routh,
    semidefinite,
    shaped,
    sym,
    zeros,
)
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import need
from tests.second.checker.inequality import check_x, everywhere, on_hull
from tests.second.checker.polynomials import b_positive, bernstein, variables
from tests.second.checker.riccati import sandwich


def inner_ends(c):
    """lo and hi."""
    return (
        np.min([sample.bounds.upper for sample in c.samples], axis=0),
        np.max([sample.bounds.lower for sample in c.samples], axis=0),
    )


def loop(c, at, K):
    """A_K at the point `at`."""
    A, B = Polytope(c).point(at).at_point("As Bs")
    return A - B @ shaped(K, c.m, c.n)


def witness_loop(c, e):
    return loop(c, e.at, member(e.K, c.gain_box()))


def enclosure(c, fact):
    region = Polytope(c, believed=True)
    for leaf, cell, _ in region.covered(fact.cover):
        sandwich(region, cell, leaf, fact.bounds)


def samples(c, items):
    region = Polytope(c, believed=True)
    for sample in items:
        sandwich(region, region.point(sample.at), sample.sandwich, sample.bounds)


def clearance(c, fact, i):
    C = c.gain_box()
    need(0 <= fact.distance <= fact.reach, "the distance is out of reach")
    for cell, found in Polytope(c).trees(fact.cover, c.m * c.n):
        t = iter(variables(cell.d + c.m * c.n)[cell.d :])
        offsets = [width and width * next(t) for width in (half(C) + fact.reach).flat]
        K = mid(C) + np.reshape(offsets, (c.m, c.n))
        _, A, B = cell.numerators("As Bs")
        f = routh(A - B @ K, i)
        for leaf, part in found:
            w = shaped(leaf.w, c.m, c.n)
            need(leaf.norm >= 0 and leaf.norm**2 >= (w * w).sum(), "the norm is too small")
            support = np.maximum(w * C.lower, w * C.upper).sum()
            g = f + (w * K).sum() - support - fact.distance * leaf.norm
            need(b_positive(g, part), "a separator does not separate")


def crossing(c, fact, i):
    C, K = c.gain_box(), fact.K
    need(routh(loop(c, fact.at, K), i) <= 0, "no crossing")
    gap = np.maximum(np.maximum(C.lower - K, K - C.upper), 0)
    need(fact.distance >= 0 and fact.distance**2 >= (gap * gap).sum(), "the crossing is further")


def distances(c, items):
    c.gain_box()
    need(len(items) == c.n, "a distance for each state")
    for i, item in enumerate(items, 1):
        if item.below is not None:
            clearance(c, item.below, i)
        if item.above is not None:
            crossing(c, item.above, i)


def zero_exclusion(c, fact):
    C, n = c.gain_box(), c.n
    need(c.m == 1, "more than one input")
    need(fact.distance >= 0 and fact.frequency > 0, "the distance or the frequency")
    for cell, found in Polytope(c).trees(fact.cover, 1):
        tau, (_, N, M) = variables(cell.d + 1)[-1], cell.numerators("As Bs")
        centre, *moved = (
            np.array(leverrier(N - M @ (mid(C) + E))[0]) for E in [0, *eye(n)[:, None]]
        )
        # Row k is the real and the imaginary part of (1 - tau)^n s^(n - k).
        turns = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)], dtype=object)
        powers = [
            turns[(n - k) % 4] * ((fact.frequency * (1 + tau)) ** (n - k) * (1 - tau) ** k)
            for k in range(n + 1)
        ]
        z = np.array([centre, *(each - centre for each in moved)]) @ np.array(powers)
        for leaf, part in found:
            for (g,) in bernstein([z @ shaped(leaf.direction, 1, 2)[0]], part):
                slack = g[0] - half(C)[0] @ abs(g[1:])
                clear = slack > 0 and slack**2 > fact.distance**2 * (g[1:] @ g[1:])
                need(clear, "a determinant may be zero")


def radius(c, fact):
    C, I = c.gain_box(), eye(c.n)
    need(fact.distance >= 0 and fact.weight > 0, "the radius's distance or weight")

    def blocks(X, d, A, B):
        Y, corner = -B.T @ X, sym(X @ (A - B @ mid(C))) + I * fact.distance**2 / fact.weight
        F = np.block([[corner, Y.T], [Y, -eye(c.m) / fact.weight]])
        return F, np.hstack([Y, zeros(c.m, c.m)])

    check_x(c, fact.X)
    J = eye(c.n + c.m)[: c.n]
    on_hull(Polytope(c).hull("As Bs"), fact.X, blocks, half(C), J, fact.multipliers)


def decay(c, fact):
    need(fact.rate > 0 and fact.overshoot > 0, "the decay's rate or overshoot")
    everywhere(c, fact, fact.rate)
    floor = eye(c.n) * fact.floor
    need(semidefinite(fact.X - floor), "the floor is too high")
    need(semidefinite(floor * fact.overshoot**2 - fact.X), "the overshoot is too small")
