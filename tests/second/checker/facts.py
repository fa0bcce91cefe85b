"""The facts about gains and distances. Here and in the rules, c is the certificate's Model."""

import numpy as np

from tests.second.checker.algebra import (
    TIMES_J,
    eye,
    half,
    leverrier,
    member,
    mid,
    routh,
    shaped,
    zeros,
)
from tests.second.checker.cells import Polytope
from tests.second.checker.grammar import need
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
    need(not c.problem.dt, "a digital loop has no A_K")
    A, B = Polytope(c).point(at).at_point("As Bs")
    return A - B @ shaped(K, c.m, c.n) @ eye(c.order)[: c.n]


def witness_loop(c, e):
    return loop(c, e.at, member(e.K, c.gain_box()))


def enclosure(c, fact):
    region = Polytope(c, believed=True)
    for leaf, cell in region.covered(fact.cover):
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
    need(c.on_states and not c.problem.dt, "no distances here")
    need(len(items) == c.n, "a distance for each state")
    for i, item in enumerate(items, 1):
        if item.below is not None:
            clearance(c, item.below, i)
        if item.above is not None:
            crossing(c, item.above, i)


def pencil(c, cell, frequency, tau):
    """(1 - tau)^n times det(Phi) I over adj(Phi) M: the real part, and the imaginary part."""
    _, N, M = cell.numerators("As Bs")
    A, column, parts = N - M @ mid(c.box), zeros(c.n, c.m), [0, 0]
    for k, coefficient in enumerate(leverrier(A)[0]):
        power = c.n - k  # of s
        factor = (-1) ** (power // 2) * (frequency * (1 + tau)) ** power * (1 - tau) ** k
        parts[power % 2] += np.vstack([eye(c.m) * coefficient, column]) * factor
        column = A @ column + M * coefficient
    return parts


def zero_exclusion(c, fact):
    C, m = c.gain_box(), c.m
    need(c.on_states and not c.problem.dt, "no distances here")
    need(len(fact.covers) == m, "a cover for each input")
    need(fact.distance >= 0 and fact.frequency > 0, "the distance or the frequency")
    for k, cover in enumerate(fact.covers):
        for cell, found in Polytope(c).trees(cover, 2 * m - 1):
            tau, *rest = variables(cell.d + 2 * m - 1)[cell.d :]
            u = np.array([*rest[: 2 * k], 1, 0, *rest[2 * k :]], dtype=object).reshape(m, 2)
            real, imaginary = pencil(c, cell, fact.frequency, tau)
            v, x = np.split(real @ u + imaginary @ u @ TIMES_J, [m])
            for leaf, part in found:
                direction = shaped(leaf.direction, m, 2)
                for first, g in bernstein([(direction * v).sum(), direction @ x.T], part):
                    slack = first - (half(C) * abs(g)).sum()
                    clear = slack > 0 and slack**2 > fact.distance**2 * (g * g).sum()
                    need(clear, "a pole may be on the axis")
