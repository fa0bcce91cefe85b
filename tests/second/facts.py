"""The facts of docs/certificate.md. Here and in the rules, c is the certificate."""

import numpy as np

from tests.second.algebra import b_positive, eye, polynomials, routh, semidefinite, shaped
from tests.second.grammar import need
from tests.second.plant import (
    axes_of,
    closed_loop,
    corners,
    covered,
    decrease,
    gain_box,
    in_coordinates,
    point,
    sizes,
)
from tests.second.riccati import sandwich


def inner_ends(c):
    """lo and hi."""
    return (
        np.min([sample.bounds.upper for sample in c.samples], axis=0),
        np.max([sample.bounds.lower for sample in c.samples], axis=0),
    )


def enclosure(c, fact):
    for leaf, cell in covered(c.problem, fact.cover):
        sandwich(c.problem, leaf, cell.d, in_coordinates(cell), fact.bounds)


def sample(c, fact):
    sandwich(c.problem, fact.sandwich, 0, point(c.problem, fact.at), fact.bounds)


def clearance(c, fact, i):
    (m, n), C = sizes(c.problem), gain_box(c)
    need(0 <= fact.distance <= fact.reach, "the distance is out of reach")
    f = {}
    for leaf, cell in covered(c.problem, fact.cover, axes_of(C, fact.reach)):
        w, variables = shaped(leaf.w, m, n), polynomials(len(cell.part))
        need(leaf.norm >= 0 and leaf.norm**2 >= (w * w).sum(), "the norm is too small")
        K = np.array(variables.gens[cell.d :], dtype=object).reshape(m, n)
        if cell.root not in f:
            loop = closed_loop(c.problem, cell.root(variables.gens[: cell.d]), K)
            f[cell.root] = routh(loop, i, variables.to_domain())
        support = np.maximum(w * C.lower, w * C.upper).sum()
        g = f[cell.root] + (w * K).sum() - support - fact.distance * leaf.norm
        need(b_positive(g, cell.part), "a separator does not separate")


def crossing(c, fact, i):
    C, K = gain_box(c), shaped(fact.K, *sizes(c.problem))
    need(routh(closed_loop(c.problem, point(c.problem, fact.at), K), i) <= 0, "no crossing")
    gap = np.maximum(np.maximum(C.lower - K, K - C.upper), 0)
    need(fact.distance >= 0 and fact.distance**2 >= (gap * gap).sum(), "the crossing is further")


def distances(c, items):
    gain_box(c)
    need(len(items) == len(c.problem.states), "a distance for each state")
    for i, item in enumerate(items, 1):
        if item.below is not None:
            clearance(c, item.below, i)
        if item.above is not None:
            crossing(c, item.above, i)


def radius(c, fact):
    need(fact.distance >= 0 and fact.weight > 0, "the radius's distance or weight")

    def G(B):
        return (
            fact.X @ B @ B.T @ fact.X * fact.weight + eye(len(B)) * fact.distance**2 / fact.weight
        )

    decrease(c.problem, fact, corners(c.problem), gain_box(c), G)


def decay(c, fact):
    need(fact.rate > 0 and fact.overshoot > 0, "the decay's rate or overshoot")
    decrease(c.problem, fact, corners(c.problem), gain_box(c), lambda B: fact.X * 2 * fact.rate)
    floor = eye(len(fact.X)) * fact.floor
    need(semidefinite(fact.X - floor), "the floor is too high")
    need(semidefinite(floor * fact.overshoot**2 - fact.X), "the overshoot is too small")
