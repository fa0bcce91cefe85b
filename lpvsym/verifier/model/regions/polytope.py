"""The set of parameter values: a product of ranges, or the convex hull of vertices (§ Cells)."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import comb, prod

from ...core.linalg import row_reduce
from ...core.matrix import Matrix
from ...core.positivity import WHOLE
from ...errors import require
from ...limits.caps import Limits
from ...limits.counter import capped, hold, pay, projected
from ..problem import Ends, Point
from .cells import Cell, box_cell

# For each parameter, values at which a cell must end.
Cuts = Sequence[Sequence[Fraction]]


@dataclass(frozen=True)
class Ranges:
    """A proof covers `bounds`, and a witness lies in `inner`. They differ at an irrational end."""

    bounds: tuple[Ends, ...]
    inner: tuple[Ends, ...]

    def corner_count(self) -> int:
        return prod(len(set(ends)) for ends in self.bounds)

    def corners(self) -> list[Point]:
        """Points whose convex hull is the polytope."""
        hold(self.corner_count() * (1 + len(self.bounds) // 8))
        return list(product(*(sorted(set(ends)) for ends in self.bounds)))

    def locate(self, at: Point) -> Point:
        """The rho of a witness, which names it by its values."""
        require(len(at) == len(self.bounds), "the witness needs one value for each parameter")
        pairs = zip(at, self.inner, strict=True)
        require(all(a <= x <= b for x, (a, b) in pairs), "the witness is outside the polytope")
        return at

    def roots(self, cuts: Cuts, limits: Limits) -> list[Cell]:
        """Cells that cover the polytope, the last parameter moving fastest; never none."""
        inside = [
            {str(x): x for x in values if low < x < high}.values()  # text hashes safely
            for (low, high), values in zip(self.bounds, cuts, strict=True)
        ]
        limits.check("cells", prod(len(values) + 1 for values in inside))
        pairs = zip(self.bounds, inside, strict=True)
        sides = [list(pairwise([low, *sorted(values), high])) for (low, high), values in pairs]
        with capped(limits, "polytope"):
            return [box_cell(x) for x in projected(product(*sides), prod(map(len, sides)))]


@dataclass(frozen=True)
class Hull:
    vertices: tuple[Point, ...]

    @property
    def bounds(self) -> tuple[Ends, ...]:
        pay(30 * len(self.vertices) * len(self.vertices[0]))
        return tuple((min(values), max(values)) for values in zip(*self.vertices, strict=True))

    def corner_count(self) -> int:
        return len(self.vertices)

    def corners(self) -> list[Point]:
        return list(self.vertices)

    def locate(self, at: Point) -> Point:
        """The rho of a witness, which names it by a weight for each vertex."""
        require(len(at) == len(self.vertices), "the witness needs one weight for each vertex")
        weights = Matrix.of([at])
        (shares,), whole = weights.rows, weights.denominator
        require(min(shares) >= 0 and sum(shares) == whole, "the witness is outside the polytope")
        return tuple((weights @ Matrix.of(self.vertices)).entries())

    def roots(self, cuts: Cuts, limits: Limits) -> list[Cell]:
        """Simplices; or, where a cut passes through the hull, cells of its bounding box."""
        if any(a < x < b for (a, b), values in zip(self.bounds, cuts, strict=True) for x in values):
            return Ranges(self.bounds, self.bounds).roots(cuts, limits)
        with capped(limits, "polytope"):
            distinct = {str(vertex): vertex for vertex in self.vertices}  # text hashes safely
            points = [Matrix.of([(1, *vertex)]) for vertex in distinct.values()]
            d = len(row_reduce(Matrix.blocks([[point] for point in points]).T)[1]) - 1
            return _simplices(points, d)


def _simplices(points: list[Matrix], d: int) -> list[Cell]:
    """The first point joined to each d independent others that lie in a facet away from it."""
    cells = []
    for others in projected(combinations(points[1:], d), comb(len(points) - 1, d)):
        chain = [points[0], *others]
        weights, columns, _ = row_reduce(Matrix.blocks([[point] for point in chain + points]).T)
        # Row 0 now holds each point's barycentric weight on the first point.
        if columns == list(range(d + 1)) and min(weights.rows[0]) >= 0:
            edges = tuple(chain[k + 1] - chain[k] for k in range(d))
            cells.append(Cell(points[0], edges, d, (WHOLE,) * d))
    return cells


Polytope = Ranges | Hull
