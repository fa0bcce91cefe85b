"""Cells: images of the cube [-1, 1]^d that the verifier works out itself (§ Cells)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

from ...core.matrix import Matrix
from ...core.polynomial import variable
from ...core.positivity import WHOLE, Part
from ...errors import require
from ...limits.counter import projected
from ..certificate import Leaf, Split
from ..problem import Box, Point


@dataclass(frozen=True)
class Cell:
    """A part of a box or of a simplex. Points are rows (1, rho), and edges are rows (0, step).

    With u in [0, 1]^d, a box is origin + sum of u_k edge_k, and a simplex is
    origin + sum of u_1 ... u_k edge_k. `simplex` counts the leading axes that form one.
    """

    origin: Matrix
    edges: tuple[Matrix, ...]
    simplex: int
    part: Part

    @property
    def axes(self) -> int:
        return len(self.edges)

    def restricted(self, part: Part) -> "Cell":
        return Cell(self.origin, self.edges, self.simplex, part[: self.axes])

    def times_box(self, ranges: Sequence[tuple[Fraction, Fraction]]) -> "Cell":
        """The cell with further coordinates, which move over these ranges."""
        if not ranges:
            return self
        box, count = box_cell(ranges), self.origin.shape[1]
        width, further = count + len(ranges), range(1, len(ranges) + 1)
        own = [M.placed([0], range(count), (1, width)) for M in (self.origin, *self.edges)]
        new = [
            M.part([0], further).placed([0], range(count, width), (1, width))
            for M in (box.origin, *box.edges)
        ]
        return Cell(own[0] + new[0], (*own[1:], *new[1:]), self.simplex, self.part + box.part)

    def image(self, t: Sequence[Any]) -> Matrix:
        """The row (1, rho) at t, whose entries are integers or polynomials."""
        point, reach = self.origin, Matrix([[1]])
        for k, (edge, (index, count), t_k) in enumerate(zip(self.edges, self.part, t, strict=True)):
            u = Matrix([[t_k + (2 * index + 1)]], 2 * count)
            reach = reach @ u if k < self.simplex else u
            point = point + edge.times(reach)
        return point

    def corners(self) -> list[Point]:
        """Points whose convex hull holds the cell."""
        ends = projected(product((-1, 1), repeat=self.axes), 1 << self.axes)
        images = (self.image(t).entries()[1:] for t in ends)
        return list(dict.fromkeys(map(tuple, images)))

    def point(self, u: Sequence[Fraction]) -> Point:
        """The rho at t = 2u - 1."""
        pairs = zip(self.part, u, strict=True)
        ends = [(i * x.denominator + x.numerator, k * x.denominator) for (i, k), x in pairs]
        return tuple(self.restricted(tuple(ends)).image([-1] * self.axes).entries()[1:])

    def coordinates(self) -> list[Matrix]:
        """1, rho_1, ..., rho_p as 1 x 1 polynomials in t."""
        row = self.image([variable(axis) for axis in range(self.axes)])
        return [Matrix([[x]], row.denominator) for x in row.rows[0]]


def point_cell(rho: Point) -> Cell:
    return Cell(Matrix.of([(1, *rho)]), (), 0, ())


def segment(start: Point, end: Point) -> Cell:
    origin = Matrix.of([(1, *start)])
    return Cell(origin, (Matrix.of([(1, *end)]) - origin,), 0, (WHOLE,))


def box_cell(ranges: Sequence[tuple[Fraction, Fraction]]) -> Cell:
    """The product of ranges, with an axis for each that is more than a point."""
    origin = Matrix.of([[1] + [low for low, _ in ranges]])
    steps = Matrix.diagonal([0] + [high - low for low, high in ranges])
    edges = tuple(Matrix([row], steps.denominator) for row in steps.rows if any(row))
    return Cell(origin, edges, 0, (WHOLE,) * len(edges))


def halves(part: Part, axis: int) -> tuple[Part, Part]:
    require(axis < len(part), f"a tree splits axis {axis} of a cube with {len(part)} axes")
    index, count = part[axis]
    low, high = ((*part[:axis], (2 * index + k, 2 * count), *part[axis + 1 :]) for k in (0, 1))
    return low, high


def leaves(tree: Split[Leaf] | Leaf, axes: int) -> Iterator[tuple[Part, Leaf]]:
    """Each leaf with its part of the cube. The parts cover the cube, whatever the tree."""
    return iter(projected(_leaves(tree, axes), _leaf_count(tree)))


def _leaf_count(tree: Split[Leaf] | Leaf) -> int:
    return _leaf_count(tree.low) + _leaf_count(tree.high) if isinstance(tree, Split) else 1


def _leaves(tree: Split[Leaf] | Leaf, axes: int) -> Iterator[tuple[Part, Leaf]]:
    stack: list[tuple[Part, Split[Leaf] | Leaf]] = [((WHOLE,) * axes, tree)]
    while stack:
        part, node = stack.pop()
        if isinstance(node, Split):
            low, high = halves(part, node.axis)
            stack += [(high, node.high), (low, node.low)]
        else:
            yield part, node


def sub_box(box: Box, part: Part) -> Box:
    """The part of a box of gains, whose axes are its entries, row by row."""
    m, n = box.lower.shape
    sides = zip(box.lower.entries(), box.upper.entries(), part, strict=True)
    ends = [[a + (b - a) * Fraction(i + k, count) for k in (0, 1)] for a, b, (i, count) in sides]
    return Box(
        *(Matrix.of([ends[i * n + j][k] for j in range(n)] for i in range(m)) for k in (0, 1))
    )


def varying_gain(mid: Matrix, half: Matrix, first_axis: int) -> Matrix:
    """mid + half t, entry by entry, with a new variable for each nonzero entry of `half`."""
    axes = iter(range(first_axis, first_axis + len(half.entries())))
    rows = ([x and variable(next(axes)) * x for x in row] for row in half.rows)
    return mid + Matrix(rows, half.denominator)
