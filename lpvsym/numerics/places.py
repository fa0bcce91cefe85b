"""Points of a polytope: in floating point, and exactly as a witness names them.

This is the one place where the search tells a product of ranges from a hull of vertices. A point
has coordinates u in [0, 1]: each parameter's share of its range, or a weight for each vertex.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise, product

import numpy as np

from ..verifier.core.linalg import row_reduce
from ..verifier.core.matrix import Matrix
from ..verifier.model.problem import Ends, Point
from ..verifier.model.regions.cells import Cell
from ..verifier.model.regions.polytope import Hull, Polytope, Ranges
from .rounding import Array, decade, floats, on_grid

# An irrational end of a range is approached from inside to so many digits of the range's width.
END_DIGITS = 12

# A point this near the polytope, as a share of each parameter's range, is on it: a face that is
# not parallel to an axis holds hardly any floating-point numbers.
SLACK = 1e-9


@dataclass(frozen=True)
class InRanges:
    polytope: Ranges

    @cached_property
    def ends(self) -> tuple[Ends, ...]:
        """The ranges in which a witness may lie, in short numbers."""

        def inward(outer: Ends, inner: Ends) -> Ends:
            step = decade(outer[1] - outer[0] or 1) / 10**END_DIGITS
            low = inner[0] if inner[0] == outer[0] else on_grid(inner[0], step, math.ceil)
            return low, inner[1] if inner[1] == outer[1] else on_grid(inner[1], step, math.floor)

        return tuple(map(inward, self.polytope.bounds, self.polytope.inner))

    @property
    def dimension(self) -> int:
        return len(self.ends)

    @property
    def centre(self) -> Point:
        return tuple((low + high) / 2 for low, high in self.ends)

    def corners(self, most: int | None = None) -> list[Point]:
        return list(islice(product(*(sorted(set(ends)) for ends in self.ends)), most))

    def rho(self, u: Array) -> Array:
        low, width = np.array([(a, b - a) for a, b in self.ends], dtype=float).reshape(-1, 2).T
        return np.asarray(low + u * width)

    def random_corners(self, count: int, draw: np.random.Generator) -> Array:
        """All the corners, or `count` of them."""
        if self.polytope.corner_count() > count:
            return draw.integers(0, 2, (count, self.dimension)).astype(float)
        sides = [(0.0, 1.0) if low < high else (0.0,) for low, high in self.ends]
        return np.array(list(product(*sides))).reshape(self.polytope.corner_count(), -1)

    def evened(self, u: Array) -> Array:
        """Points of the unit cube, moved so that they spread over the polytope."""
        return u

    def witness(self, u: Array, digits: int) -> Point:
        """The exact point for u, rounded to so many decimal places."""
        step, pairs = (
            Fraction(1, 10**digits),
            zip(np.clip(u, 0, 1).tolist(), self.ends, strict=True),
        )
        return tuple(low + on_grid(x, step) * (high - low) for x, (low, high) in pairs)

    def coordinates(self, at: Sequence[float | Fraction]) -> Array:
        """The u of a point that is named as a witness is."""
        pairs = zip(at, self.ends, strict=True)
        return np.array([(x - a) / (b - a) if a < b else 0 for x, (a, b) in pairs], dtype=float)

    def in_cell(self, cell: Cell, u: Sequence[Fraction]) -> Point:
        """The point of a cell with these coordinates in [0, 1], or one of the polytope near it."""
        pairs = zip(cell.point(u), self.ends, strict=True)
        return tuple(min(max(x, low), high) for x, (low, high) in pairs)

    def named(self, rho: Point, roots: Sequence[Cell]) -> Iterator[Point]:
        """How a witness names rho, if the polytope holds it."""
        if self.holds(rho):
            yield rho

    def holds(self, at: Point) -> bool:
        return all(low <= x <= high for x, (low, high) in zip(at, self.ends, strict=True))


@dataclass(frozen=True)
class InHull:
    """As `InRanges`. The weights u need not add up to 1."""

    polytope: Hull

    @property
    def dimension(self) -> int:
        return len(self.polytope.vertices)

    @property
    def centre(self) -> Point:
        return (Fraction(1, self.dimension),) * self.dimension

    def corners(self, most: int | None = None) -> list[Point]:
        zeros, count = (Fraction(0),) * self.dimension, min(self.dimension, most or self.dimension)
        return [(*zeros[:k], Fraction(1), *zeros[k + 1 :]) for k in range(count)]

    @cached_property
    def _vertices(self) -> Array:
        return floats(Matrix.of(self.polytope.vertices))

    def rho(self, u: Array) -> Array:
        return np.asarray((u + 1e-300) / (u + 1e-300).sum(axis=-1, keepdims=True) @ self._vertices)

    def random_corners(self, count: int, draw: np.random.Generator) -> Array:
        if self.dimension <= count:
            return np.eye(self.dimension)
        return np.eye(self.dimension)[draw.choice(self.dimension, count, replace=False)]

    def evened(self, u: Array) -> Array:
        return u**4

    def witness(self, u: Array, digits: int) -> Point:
        u = np.maximum(u, 0) + 1e-300
        totals = [on_grid(x, Fraction(1, 10**digits)) for x in (np.cumsum(u) / u.sum()).tolist()]
        return tuple(b - a for a, b in pairwise([Fraction(0), *totals[:-1], Fraction(1)]))

    def coordinates(self, at: Sequence[float | Fraction]) -> Array:
        return np.array(at, dtype=float)

    def nearest(self, rho: Point | Array) -> tuple[Array, float]:
        """The weights of the point nearest to rho, and its distance in shares of the extents."""
        from scipy.optimize import nnls

        widths = np.ptp(self._vertices, axis=0)
        moved = (self._vertices - np.array(rho, dtype=float)) / np.where(widths > 0, widths, 1)
        system = np.vstack([np.ones(self.dimension), moved.T])
        weights, distance = nnls(system, np.eye(len(system))[0], maxiter=100 * self.dimension)
        return weights, float(distance)

    def in_cell(self, cell: Cell, u: Sequence[Fraction]) -> Point:
        if not cell.simplex:
            return self.witness(self.nearest(cell.point(u))[0], 8)
        weights, vertex, reach = [Fraction(0)] * self.dimension, cell.origin, Fraction(1)
        shares = [(i + x) / count for (i, count), x in zip(cell.part, u, strict=True)]
        for edge, x in zip((*cell.edges, cell.origin), (*shares, Fraction(0)), strict=True):
            weights[self.polytope.vertices.index(tuple(vertex.entries()[1:]))] = reach * (1 - x)
            vertex, reach = vertex + edge, reach * x
        return tuple(weights)

    def named(self, rho: Point, roots: Sequence[Cell]) -> Iterator[Point]:
        for root in (x for x in roots if x.simplex):
            columns = [root.origin, *root.edges, Matrix.of([(1, *rho)])]
            reduced, pivots, _ = row_reduce(Matrix.blocks([[M] for M in columns]).T)
            steps = list(pairwise(reduced[k, root.axes + 1] for k in range(root.axes + 1)))
            if len(pivots) == root.axes + 1 and all(0 <= b <= a for a, b in steps):
                yield self.in_cell(root, [b / a if a else a for a, b in steps])
                return

    def holds(self, at: Point) -> bool:
        return sum(at) == 1 and min(at) >= 0


Places = InRanges | InHull


def places_of(polytope: Polytope) -> Places:
    return InRanges(polytope) if isinstance(polytope, Ranges) else InHull(polytope)


def centre_of(polytope: Polytope) -> Point:
    """The rho at the centre."""
    return polytope.locate(places_of(polytope).centre)


def extent(polytope: Polytope) -> tuple[Array, Array]:
    """The least and the greatest value of each parameter."""
    least, greatest = np.array(polytope.bounds, dtype=float).reshape(-1, 2).T
    return least, greatest


def corner_points(polytope: Polytope, most: int = 64) -> Array:
    """The rho at each corner, or at a seeded sample of them."""
    places = places_of(polytope)
    rho = places.rho(places.random_corners(most, np.random.default_rng(0)))
    return np.clip(rho, *extent(polytope))


def contains(polytope: Polytope, rho: Array) -> bool:
    """Whether rho is in the polytope, give or take round-off."""
    (least, greatest), places = extent(polytope), places_of(polytope)
    slack = SLACK * (greatest - least) + 4 * np.spacing(np.abs(least + greatest) / 2)
    if not np.all((least - slack <= rho) & (rho <= greatest + slack)):
        return False
    varies = least < greatest
    if isinstance(places, InRanges) or not varies.any():
        return True
    distance = places.nearest(np.where(varies, rho, least))[1]
    return bool(distance <= np.linalg.norm(slack[varies] / (greatest - least)[varies]))


def projected(polytope: Polytope, kept: Sequence[int]) -> Polytope:
    """The values that the parameters with these indices take."""
    if isinstance(polytope, Hull):
        return Hull(tuple(dict.fromkeys(tuple(x[i] for i in kept) for x in polytope.vertices)))
    return Ranges(*(tuple(ends[i] for i in kept) for ends in (polytope.bounds, polytope.inner)))


def spread(places: Places, count: int) -> Array:
    """The centre, up to `count` vertices, and `count` other points: the same ones each time."""
    draw = np.random.default_rng(0)
    if places.dimension == 0:
        return np.zeros((1, 0))
    ends = places.random_corners(count, draw)
    inner = np.clip(draw.uniform(-0.2, 1.2, (count, places.dimension)), 0, 1)
    return np.concatenate([np.full((1, places.dimension), 0.5), ends, places.evened(inner)])


def cell_points(cell: Cell, t: Array) -> Array:
    """The rho at each row t of the cube [-1, 1]^d."""
    index, count = np.array(cell.part, dtype=float).reshape(-1, 2).T
    u = (index + (t + 1) / 2) / count
    edges = np.array([floats(edge)[0, 1:] for edge in cell.edges])
    reach = np.cumprod(u, axis=-1) if cell.simplex else u
    start = floats(cell.origin)[0, 1:]
    return np.asarray(start + reach @ edges.reshape(cell.axes, len(start)))
