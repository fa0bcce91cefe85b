"""The polytopes, and their points, root cells, trees and hulls.

A part holds an interval for each axis of a tree, which runs over [-1, 1] at the root.
"""

from copy import copy
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from tests.second.checker.algebra import box, exact, half, inverse, mid, shaped, zeros
from tests.second.checker.grammar import Refused, need
from tests.second.checker.polynomials import (
    ONE,
    WHOLE,
    ZERO,
    b_positive,
    bernstein,
    degrees,
    flat,
    variables,
)


def coordinates(part):
    """The root's coordinates, in those of the part."""
    t = variables(len(part))
    return [(a + b) / 2 + t[k] * (b - a) / 2 for k, (a, b) in enumerate(part)]


@dataclass(frozen=True)
class Root:
    """origin + the sum of u_k edge_k; in a simplex, edge k has u_0 ... u_k instead."""

    origin: tuple
    edges: tuple
    simplex: bool = False

    def __call__(self, part):
        rho, scale = np.array(self.origin, dtype=object), ONE
        for t, edge in zip(coordinates(part), self.edges, strict=True):
            scale = (scale if self.simplex else 1) * (1 + t) / 2
            rho = rho + np.array(edge, dtype=object) * scale
        return list(rho)

    @property
    def whole(self):
        return (WHOLE,) * len(self.edges)


def root(origin, edges, simplex=False):
    return Root(tuple(origin), tuple(map(tuple, edges)), simplex)


def of_ranges(ranges):
    widths = np.diag([b - a for a, b in ranges]) if ranges else []
    return root([a for a, _ in ranges], [edge for edge in widths if any(edge)])


def leaves(tree, part):
    """Each leaf with its part."""
    if not isinstance(tree, list):
        return [(tree, part)]
    axis, low, high = tree
    need(axis < len(part), "no such axis")
    (a, b), before, after = part[axis], part[:axis], part[axis + 1 :]
    return leaves(low, (*before, (a, (a + b) / 2), *after)) + leaves(
        high, (*before, ((a + b) / 2, b), *after)
    )


def sub_box(C, part):
    """The part of C that the last axes select."""
    ends = np.array(part[-C.lower.size :], dtype=object).reshape(*C.lower.shape, 2)
    return box(*(mid(C) + half(C) * ends[..., k] for k in (0, 1)))


def members(cell, wanted, halvings=0):
    """The hull of the wanted matrices on a cell."""
    arrays = cell.numerators(wanted)
    steps = list(pairwise(ONE * 2 * k / 2**halvings - 1 for k in range(2**halvings + 1)))
    axes = [steps if degree > 1 else [WHOLE] for degree in degrees(flat(arrays), cell.d)]
    for part in product(*axes):
        for d, *matrices in bernstein(arrays, part):
            need(d > 0, "a coefficient of the denominator is not positive")
            yield [M * (1 / d) for M in matrices]


@dataclass
class Leaf:
    """A region that is one cell."""

    c: object
    root: Root
    part: tuple

    def pieces(self, cuts):
        return [(self.root, self.part)]

    def hull(self, wanted):
        return members(self.c.cell(self.root, self.part), wanted)


class Polytope:
    """The true polytope, or the believed one, or a box that a partition has cut from it."""

    def __init__(self, c, believed=False, schedule=True):
        problem, self.c, self.halvings, self.whole = c.problem, c, c.halvings, self
        self.vertices, self.ranges, self.true_ends = problem.vertices, problem.ranges, c.true_ends
        if self.vertices:
            self.ranges = [(min(x), max(x)) for x in zip(*self.vertices, strict=True)]
        if believed and len(c.measured) < c.p:
            self.believe()
        sources = [c.breakpoints["plant"], dict(zip(problem.parameters, c.cuts, strict=False))]
        sources += [c.breakpoints["schedule"]] * schedule
        self.cuts = [
            {x for source in sources for x in source.get(name, ())} for name in problem.parameters
        ]

    def narrowed(self, k, ends):
        found = copy(self)
        found.vertices, found.halvings = None, 0
        found.ranges = [*self.ranges[:k], ends, *self.ranges[k + 1 :]]
        return found

    def pieces(self, cuts):
        """The root and the part of each cell, with these pairs of a name and further cuts."""
        found, names = copy(self), self.c.problem.parameters
        found.cuts = [
            own.union(*(points for axis, points in cuts if axis == name))
            for name, own in zip(names, self.cuts, strict=True)
        ]
        return [(each, each.whole) for each in found.roots()]

    def believe(self):
        if self.vertices:
            means = [sum(x) / len(x) for x in zip(*self.vertices, strict=True)]
            self.vertices, self.ranges = None, [(x, x) for x in means]
            self.true_ends = self.ranges
            return
        self.ranges = list(self.ranges)
        for k, name in enumerate(self.c.problem.parameters):
            if name not in self.c.measured:
                x, (low, high) = sum(self.ranges[k]) / 2, self.true_ends[k]
                need(low <= x <= high, "the believed value is beyond the true ends")
                self.ranges[k] = x, x

    def rho(self, at):
        if self.vertices:
            need(len(at) == len(self.vertices) and min(at) >= 0 and sum(at) == 1, "bad weights")
            return np.array(at, dtype=object) @ np.array(self.vertices, dtype=object)
        need(len(at) == self.c.p, "a point has the wrong length")
        for ranges in self.ranges, self.true_ends:
            need(all(a <= x <= b for x, (a, b) in zip(at, ranges, strict=True)), "outside")
        return np.array(at, dtype=object)

    def point(self, at):
        return self.c.cell(root(self.rho(at), []), ())

    def segment(self, start, end):
        start, end = self.rho(start), self.rho(end)
        return self.c.cell(root(start, [end - start]), (WHOLE,))

    def bounding_box(self):
        whole = of_ranges(self.ranges)
        return self.c.cell(whole, whole.whole)

    def height(self, side, rho):
        normal, vertices = shaped(side.normal, 1, self.c.p)[0], self.c.problem.vertices
        return normal @ rho - min(normal @ v for v in vertices) if vertices else ZERO

    def boxes(self):
        """The root cells of the bounding box."""
        intervals = [
            list(pairwise([a, *sorted(x for x in cuts if a < x < b), b]))
            for (a, b), cuts in zip(self.ranges, self.cuts, strict=True)
        ]
        return [of_ranges(ranges) for ranges in product(*intervals)]

    def roots(self):
        boxes = self.boxes()
        if not self.vertices or len(boxes) > 1:
            return boxes
        return self.outlined() if self.c.outline and not any(self.cuts) else self.simplices()

    def simplices(self):
        v = np.array(list(dict.fromkeys(map(tuple, self.vertices))), dtype=object)
        edges = v - v[0]
        d, found = exact(edges).rank(), []
        if d == 0:
            return [root(v[0], [])]
        for chosen in map(list, combinations(range(1, len(v)), d)):
            E = edges[chosen]
            if exact(E).rank() == d and ((edges @ E.T @ inverse(E @ E.T)).sum(axis=1) <= 1).all():
                found.append(root(v[0], np.diff(v[[0, *chosen]], axis=0), simplex=True))
        return found

    def outlined(self):
        origin, E = self.c.outline.frame[0], self.c.outline.frame[1:]
        offsets = np.array(self.vertices, dtype=object) - origin
        u = offsets @ E.T @ inverse(E @ E.T) if len(E) else zeros(len(offsets), 0)
        inside = (u @ E == offsets).all() and (u >= 0).all() and (u <= 1).all()
        need(inside, "a vertex is outside the outline")
        fixed = [low == high for low, high in self.ranges]
        need((E[:, fixed] == 0).all(), "the outline moves a parameter that is fixed")
        frame, found = root(origin, E), []
        for side, part in leaves(self.c.outline.tree, frame.whole):
            if side is None:
                low, high = (np.array(part, dtype=object).reshape(-1, 2).T + 1) / 2
                found.append(root(origin + low @ E, (E.T * (high - low)).T))
            else:
                height = self.height(side, frame(frame.whole))
                need(b_positive(-height, part), "a pruned leaf may meet the hull")
        return found

    def root_cells(self):
        return [self.c.cell(each, each.whole) for each in self.roots()]

    def trees(self, cover, further=0):
        """Each root cell, with the leaves of its tree and their parts."""
        roots = self.roots()
        need(len(cover) == len(roots), "one tree for each root cell")
        return [
            (self.c.cell(each, each.whole), leaves(tree, each.whole + (WHOLE,) * further))
            for tree, each in zip(cover, roots, strict=True)
        ]

    def split(self, cover, further=0):
        """Each leaf, with the root and the part of its own cell, and its whole part."""
        return [
            (leaf, (each, part[: len(each.whole)]), part)
            for each, (_, found) in zip(self.roots(), self.trees(cover, further), strict=True)
            for leaf, part in found
        ]

    def covered(self, cover):
        return [(leaf, self.c.cell(*piece)) for leaf, piece, _ in self.split(cover)]

    def is_affine(self, wanted):
        cell = self.whole.bounding_box()
        try:
            entries = flat(cell.matrices(wanted))
        except Refused:
            return False
        return all(
            x.bottom.is_one() and x.top.total_degree() <= 1 and x.variables() <= set(range(cell.d))
            for x in entries
        )

    def hull(self, wanted):
        if self.is_affine(wanted):
            corners = self.vertices or product(*self.ranges)
            return [
                self.c.cell(root(rho, []), ()).at_point(wanted) for rho in {*map(tuple, corners)}
            ]
        return [x for cell in self.root_cells() for x in members(cell, wanted, self.halvings)]
