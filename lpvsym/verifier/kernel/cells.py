"""Cells: images of the cube [-1, 1]^d that the verifier works out itself (§ Cells)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product
from math import comb
from typing import Any

from ..budget.limits import Limits, bits, weighted
from .algebra.linalg import row_reduce
from .algebra.matrix import Matrix
from .algebra.polynomial import variable
from .certificate import Leaf, Split
from .errors import require
from .problem import Box, Point, Problem

# (index, count) is the index-th of `count` equal pieces of [-1, 1]; a part has one an axis.
Interval = tuple[int, int]
Part = tuple[Interval, ...]
WHOLE: Interval = (0, 1)


@dataclass(frozen=True)
class Cell:
    """A part of a box or of a simplex. Points are rows (1, rho), and edges are rows (0, step).

    With u in [0, 1]^d, a box is origin + sum of u_k edge_k, and a simplex is
    origin + sum of u_1 ... u_k edge_k.
    """

    origin: Matrix
    edges: tuple[Matrix, ...]
    simplex: bool
    part: Part

    @property
    def axes(self) -> int:
        return len(self.edges)

    def restricted(self, part: Part) -> "Cell":
        return Cell(self.origin, self.edges, self.simplex, part[: self.axes])

    def image(self, t: Sequence[Any]) -> Matrix:
        """The row (1, rho) at t, whose entries are integers or polynomials."""
        point, reach = self.origin, Matrix([[1]])
        for edge, (index, count), t_k in zip(self.edges, self.part, t, strict=True):
            u = Matrix([[t_k + (2 * index + 1)]], 2 * count)
            reach = reach @ u if self.simplex else u
            point = point + edge.times(reach)
        return point

    def corners(self) -> list[Point]:
        """Points whose convex hull holds the cell."""
        images = (self.image(t).entries()[1:] for t in product((-1, 1), repeat=self.axes))
        return list(dict.fromkeys(map(tuple, images)))

    def coordinates(self) -> list[Matrix]:
        """1, rho_1, ..., rho_p as 1 x 1 polynomials in t."""
        row = self.image([variable(axis) for axis in range(self.axes)])
        return [Matrix([[x]], row.denominator) for x in row.rows[0]]

    def evaluate(self, affine: Sequence[Matrix]) -> Matrix:
        """affine[0] + sum of rho_i affine[i], as a polynomial in t."""
        pairs = zip(affine[1:], self.coordinates()[1:], strict=True)
        return sum((M.times(rho) for M, rho in pairs if not M.is_zero()), affine[0])


def point_cell(rho: Point) -> Cell:
    return Cell(Matrix.of([(1, *rho)]), (), False, ())


def root_cells(problem: Problem, limits: Limits) -> list[Cell]:
    """Cells that cover the polytope; never none."""
    count, height = len(problem.vertices or problem.parameters), problem.p + 1
    limits.check("polytope", 100 * count * height)  # or `bits` itself would take long
    length = bits(problem.ranges, problem.vertices)
    limits.check("polytope", weighted(50 * count * height, length))
    if problem.ranges is None:
        distinct = {str(vertex): vertex for vertex in problem.corners()}  # text hashes safely
        return _simplices([Matrix.of([(1, *v)]) for v in distinct.values()], length, limits)
    origin = Matrix.of([[1] + [low for low, _ in problem.ranges]])
    steps = Matrix.diagonal([0] + [high - low for low, high in problem.ranges])
    edges = tuple(Matrix([row], steps.denominator) for row in steps.rows if any(row))
    return [Cell(origin, edges, False, (WHOLE,) * len(edges))]


def _simplices(points: list[Matrix], length: int, limits: Limits) -> list[Cell]:
    """The first point joined to each d independent others that lie in a facet away from it."""
    count, height = len(points), points[0].shape[1]
    rank = min(count, height)
    cost = 1000 + (count + rank) * (60 + weighted(height * (2 * rank + 4), rank * length // 2))
    limits.check("polytope", cost)
    _, columns, _ = row_reduce(Matrix.blocks([[point] for point in points]).T)
    d = len(columns) - 1
    limits.check("polytope", cost * comb(count - 1, d))
    cells = []
    for others in combinations(points[1:], d):
        chain = [points[0], *others]
        weights, columns, _ = row_reduce(Matrix.blocks([[point] for point in chain + points]).T)
        # Row 0 now holds each point's barycentric weight on the first point.
        if columns == list(range(d + 1)) and min(weights.rows[0]) >= 0:
            edges = tuple(chain[k + 1] - chain[k] for k in range(d))
            cells.append(Cell(points[0], edges, True, (WHOLE,) * d))
    return cells


def halves(part: Part, axis: int) -> tuple[Part, Part]:
    require(axis < len(part), f"a tree splits axis {axis} of a cube with {len(part)} axes")
    index, count = part[axis]
    low, high = ((*part[:axis], (2 * index + k, 2 * count), *part[axis + 1 :]) for k in (0, 1))
    return low, high


def leaves(tree: Split[Leaf] | Leaf, axes: int) -> Iterator[tuple[Part, Leaf]]:
    """Each leaf with its part of the cube. The parts cover the cube, whatever the tree."""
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
