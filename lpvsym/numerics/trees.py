"""Trees from their leaves, and witnesses from points of cells."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from ..verifier.kernel.algebra.linalg import row_reduce
from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.algebra.polynomial import lift
from ..verifier.kernel.cells import WHOLE, Cell, Part, halves
from ..verifier.kernel.certificate import Leaf, Split
from ..verifier.kernel.problem import Point, Problem
from ..verifier.kernel.rules.riccati import Form


def grow(splits: Mapping[Part, int], found: Mapping[Part, Leaf], axes: int) -> Split[Leaf] | Leaf:
    """The tree that halves each part in `splits` along its axis, and ends in the leaves found."""

    def node(part: Part) -> Any:
        if part not in splits:
            return found.get(part)
        return Split(splits[part], *map(node, halves(part, splits[part])))

    tree: Split[Leaf] | Leaf = node((WHOLE,) * axes)
    return tree


def depth(part: Part) -> int:
    return sum(count.bit_length() - 1 for _, count in part)


def witness_at(problem: Problem, root: Cell, u: Sequence[Fraction]) -> Point:
    """How a witness names the point of a root cell with coordinates u in [0, 1]^d."""
    if not root.simplex:
        point = sum((edge * x for edge, x in zip(root.edges, u, strict=True)), root.origin)
        return tuple(point.entries()[1:])
    corners = problem.corners()
    weights = [Fraction(0)] * len(corners)
    vertex, reach = root.origin, Fraction(1)
    for edge, x in zip((*root.edges, root.origin), (*u, Fraction(0)), strict=True):
        weights[corners.index(tuple(vertex.entries()[1:]))] = reach * (1 - x)
        vertex, reach = vertex + edge, reach * x
    return tuple(weights)


def named_in(problem: Problem, roots: Sequence[Cell], rho: Point) -> Iterator[Point]:
    """How a witness names rho, if one of these root cells holds it."""
    if problem.ranges is not None:
        if all(low <= x <= high for x, (low, high) in zip(rho, problem.ranges, strict=True)):
            yield rho
        return
    for root in roots:
        columns = [root.origin, *root.edges, Matrix.of([(1, *rho)])]
        reduced, pivots, _ = row_reduce(Matrix.blocks([[M] for M in columns]).T)
        steps = list(pairwise(reduced[k, root.axes + 1] for k in range(root.axes + 1)))
        if len(pivots) == root.axes + 1 and all(0 <= b <= a for a, b in steps):
            yield witness_at(problem, root, [b / a if a else a for a, b in steps])
            return


def centre_of(problem: Problem) -> Point:
    """The centre of the polytope, as a witness names it."""
    if problem.ranges is not None:
        return tuple((low + high) / 2 for low, high in problem.ranges)
    return (Fraction(1, problem.corner_count()),) * problem.corner_count()


def at_centre(form: Form) -> Form:
    """The form at the centre of its cell."""
    A, B, W, Q = (
        Matrix(([lift(x).terms.get(0, 0) for x in row] for row in M.rows), M.denominator)
        for M in form
    )
    return A, B, W, Q
