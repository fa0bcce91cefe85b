"""The problem, its points, and its cells and trees, as docs/certificate.md defines them."""

from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
from sympy import QQ

from tests.second.algebra import (
    definite,
    exact,
    eye,
    half,
    inverse,
    mid,
    polynomials,
    robust,
    semidefinite,
    shaped,
    sym,
    symmetric,
)
from tests.second.grammar import need

UNIT, CENTRED = (QQ(0), QQ(1)), (QQ(-1), QQ(1))


def sizes(problem):
    """m and n."""
    return len(problem.inputs), len(problem.states)


def check_box(box, rows, columns):
    shaped(box.lower, rows, columns)
    shaped(box.upper, rows, columns)


def check_problem(problem):
    p, (m, n) = len(problem.parameters), sizes(problem)
    for names in problem.parameters, problem.states, problem.inputs:
        need(len(set(names)) == len(names), "a name is repeated")
    need((problem.ranges is None) != (problem.vertices is None), "ranges or vertices")
    if problem.ranges is not None:
        need(len(problem.ranges) == p, "one range for each parameter")
        need(all(len(r) == 2 and r[0] <= r[1] for r in problem.ranges), "a bad range")
    else:
        need(p >= 1 and problem.vertices, "no vertex, or no parameter")
        need(all(len(vertex) == p for vertex in problem.vertices), "a bad vertex")
    need(len(problem.A) == len(problem.B) == p + 1, "p + 1 matrices")
    for A, B in zip(problem.A, problem.B, strict=True):
        shaped(A, n, n)
        shaped(B, n, m)
    need(semidefinite(shaped(problem.Q, n, n)), "Q")
    need(definite(shaped(problem.R, m, m)), "R")
    need(problem.X is None or symmetric(shaped(problem.X, n, n)), "X")
    if problem.rates is not None:
        need(len(problem.rates) == p and all(rate >= 0 for rate in problem.rates), "rates")
    if (wanted := problem.requirements) is not None:
        need(any(value is not None for value in vars(wanted).values()), "no requirement")
        need(wanted.decay_rate is None or wanted.decay_rate > 0, "decay_rate")
        need((wanted.input_limit is None) == (wanted.initial_states is None), "limit and states")
        if wanted.input_limit is not None:
            need(len(wanted.input_limit) == m and min(wanted.input_limit) > 0, "input_limit")
            check_box(wanted.initial_states, n, 1)
            need((half(wanted.initial_states) >= 0).all(), "initial_states")


def matrices(problem, rho):
    """A(rho) and B(rho), where rho holds numbers or polynomials."""
    return [
        sum((M * value for M, value in zip(family[1:], rho, strict=True)), family[0])
        for family in (problem.A, problem.B)
    ]


def closed_loop(problem, rho, K):
    A, B = matrices(problem, rho)
    return A - B @ K


def corners(problem):
    return problem.vertices or list(product(*problem.ranges))


def point(problem, at):
    if problem.ranges is not None:
        need(len(at) == len(problem.ranges), "a point has the wrong length")
        need(all(a <= x <= b for x, (a, b) in zip(at, problem.ranges, strict=True)), "outside")
        return at
    need(len(at) == len(problem.vertices) and min(at) >= 0 and sum(at) == 1, "bad weights")
    return list(np.array(at, dtype=object) @ np.array(problem.vertices, dtype=object))


def root_cells(problem):
    """A list of (d, the map from u to rho)."""
    if problem.ranges is not None:

        def from_ranges(u):
            rest = iter(u)
            return [a + next(rest) * (b - a) if a < b else a for a, b in problem.ranges]

        return [(sum(a < b for a, b in problem.ranges), from_ranges)]
    v = np.array(list(dict.fromkeys(map(tuple, problem.vertices))), dtype=object)
    edges = v - v[0]
    d = exact(edges).rank()
    if d == 0:
        return [(0, simplex(v))]
    cells = []
    for chosen in map(list, combinations(range(1, len(v)), d)):
        E = edges[chosen]
        if exact(E).rank() == d:
            weights = edges @ E.T @ inverse(E @ E.T)
            if (weights.sum(axis=1) <= 1).all():
                cells.append((d, simplex(v[[0, *chosen]])))
    return cells


def simplex(w):
    def from_cube(u):
        rho, scale = w[0], QQ(1)
        for k, value in enumerate(u):
            scale = scale * value
            rho = rho + (w[k + 1] - w[k]) * scale
        return list(rho)

    return from_cube


def leaves(tree, part):
    """Each leaf with its part."""
    if not isinstance(tree, list):
        return [(tree, part)]
    axis, low, high = tree
    need(axis < len(part), "no such axis")
    a, b = part[axis]
    before, after = part[:axis], part[axis + 1 :]
    return leaves(low, [*before, (a, (a + b) / 2), *after]) + leaves(
        high, [*before, ((a + b) / 2, b), *after]
    )


def covered(problem, cover, gain_axes=()):
    """Each leaf of a cover, with its cell."""
    roots = root_cells(problem)
    need(len(cover) == len(roots), "one tree for each root cell")
    return [
        (leaf, SimpleNamespace(d=d, root=root, part=part))
        for tree, (d, root) in zip(cover, roots, strict=True)
        for leaf, part in leaves(tree, [UNIT] * d + list(gain_axes))
    ]


def in_coordinates(cell):
    """rho as polynomials in the cell's own coordinates t."""
    t = polynomials(cell.d).gens
    return cell.root(
        [(a + b) / 2 + t[k] * (b - a) / 2 for k, (a, b) in enumerate(cell.part[: cell.d])]
    )


def cell_corners(cell):
    return [cell.root(u) for u in product(*cell.part[: cell.d])]


def axes_of(box, reach=0):
    return list(zip((box.lower - reach).flat, (box.upper + reach).flat, strict=True))


def sub_box(problem, cell):
    ends = np.array(cell.part[cell.d :], dtype=object).reshape(*sizes(problem), 2)
    return SimpleNamespace(lower=ends[..., 0], upper=ends[..., 1])


def gain_box(certificate):
    need(certificate.box is not None, "there is no box")
    return certificate.box


def member(M, box):
    shaped(M, *box.lower.shape)
    need((box.lower <= M).all() and (box.upper >= M).all(), "outside the box")
    return M


def decrease(problem, proof, points, box, G=lambda B: 0):
    """Decrease(proof.X, proof.multipliers, points, box, G), where G may depend on B(rho)."""
    n, X = len(problem.states), proof.X
    need(definite(shaped(X, n, n)), "X is not positive definite")
    for rho in points:
        A, B = matrices(problem, rho)
        F = sym(X @ (A - B @ mid(box))) + G(B)
        need(robust(F, -B.T @ X, half(box), eye(n), proof.multipliers), "X does not decrease")
