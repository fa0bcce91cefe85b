"""What a certificate is about: the plant, the polytope, the weights and the user's own choices."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod

from .algebra.matrix import Matrix
from .errors import require

Point = tuple[Fraction, ...]


@dataclass(frozen=True)
class Box:
    """The matrices between `lower` and `upper`, entry by entry."""

    lower: Matrix
    upper: Matrix

    @cached_property
    def mid(self) -> Matrix:
        return (self.upper + self.lower) * Fraction(1, 2)

    @cached_property
    def half(self) -> Matrix:
        return (self.upper - self.lower) * Fraction(1, 2)

    def holds(self, K: Matrix) -> bool:
        return all(min(row) >= 0 for row in (K - self.lower).rows + (self.upper - K).rows)


@dataclass(frozen=True)
class Requirements:
    """A least decay rate, and limits on |u_i| from a box of initial states (n x 1)."""

    decay_rate: Fraction | None
    input_limit: tuple[Fraction, ...] | None
    initial_states: Box | None


@dataclass(frozen=True)
class Problem:
    """x' = A(rho) x + B(rho) u, with A(rho) = A[0] + sum of rho_i A[i], and B alike.

    The polytope is either the box `ranges` (empty for a plant without parameters) or the convex
    hull of `vertices`. The other of the two is None.
    """

    name: str
    parameters: tuple[str, ...]
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    ranges: tuple[tuple[Fraction, Fraction], ...] | None
    vertices: tuple[Point, ...] | None
    A: tuple[Matrix, ...]
    B: tuple[Matrix, ...]
    Q: Matrix
    R: Matrix
    box: Box | None
    X: Matrix | None
    rates: tuple[Fraction, ...] | None
    requirements: Requirements | None

    @property
    def n(self) -> int:
        return len(self.states)

    @property
    def m(self) -> int:
        return len(self.inputs)

    @property
    def p(self) -> int:
        return len(self.parameters)

    def corner_count(self) -> int:
        if self.ranges is None:
            return len(self.vertices or ())
        return prod(len(set(ends)) for ends in self.ranges)

    def corners(self) -> list[Point]:
        """Points whose convex hull is the polytope."""
        if self.ranges is None:
            return list(self.vertices or ())
        return list(product(*(sorted(set(ends)) for ends in self.ranges)))

    def plant(self, rho: Point) -> tuple[Matrix, Matrix]:
        """A(rho) and B(rho)."""
        A, B = self.A[0], self.B[0]
        for value, A_i, B_i in zip(rho, self.A[1:], self.B[1:], strict=True):
            A, B = A + A_i * value, B + B_i * value
        return A, B

    def closed_loop(self, rho: Point, K: Matrix) -> Matrix:
        A, B = self.plant(rho)
        return A - B @ K

    def locate(self, at: Point) -> Point:
        """The rho of a witness: `at` itself in a box, else the vertices weighted by `at`."""
        if self.ranges is not None:
            require(len(at) == self.p, "the witness needs one value for each parameter")
            pairs = zip(at, self.ranges, strict=True)
            require(all(a <= x <= b for x, (a, b) in pairs), "the witness is outside the polytope")
            return at
        require(len(at) == self.corner_count(), "the witness needs one weight for each vertex")
        require(min(at) >= 0 and sum(at) == 1, "the witness is outside the polytope")
        return tuple((Matrix.of([at]) @ Matrix.of(self.corners())).entries())
