"""A weight that is a table: a polynomial on each cell of a grid, and continuous."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import pairwise, product, starmap

import numpy as np

from ...numerics.rounding import Array
from ...verifier.core.matrix import Matrix
from ...verifier.model.problem import Problem, Table
from ...verifier.model.timing import CLOCK
from ..lmi.shortening import roundings


@dataclass(frozen=True)
class Axis:
    """A table has this degree between the knots in one parameter. The clock follows the last."""

    index: int
    knots: tuple[Fraction, ...]
    degree: int = 1

    @cached_property
    def ends(self) -> Array:
        return np.array(self.knots, dtype=float)

    @property
    def side(self) -> int:
        """How many coefficients lie along it."""
        return self.degree * (len(self.knots) - 1) + 1

    @property
    def places(self) -> Array:
        """Where each coefficient has most weight."""
        steps = np.arange(self.side) / self.degree
        return np.asarray(np.interp(steps, np.arange(len(self.knots)), self.ends))

    def interval(self, inside: Array) -> int:
        return int(np.searchsorted(self.ends[1:-1], inside[self.index], "right"))

    def bernstein(self, interval: int, points: Array, slope: bool) -> Array:
        """The Bernstein polynomials of an interval, or their slopes, with a row for each point."""
        start, end = self.ends[interval : interval + 2]
        u, line = (points[:, [self.index]] - start) / (end - start), np.ones((len(points), 1))
        for left in reversed(range(self.degree)):
            low, high = (np.hstack(pair) for pair in ((line, 0 * u), (0 * u, line)))
            last = slope and not left
            line = (high - low) * self.degree / (end - start) if last else low + (high - low) * u
        return line

    def elevated(self, line: Sequence[Matrix], degree: int) -> list[Matrix]:
        """The coefficients of the same function in a higher degree."""
        found = [line[0]]
        for start in range(0, self.side - 1, self.degree):
            own = list(line[start : start + self.degree + 1])
            for d in range(self.degree + 1, degree + 1):
                pairs = enumerate(pairwise(own), 1)
                inner = [
                    (a * Fraction(k, d) + b * Fraction(d - k, d)).reduced() for k, (a, b) in pairs
                ]
                own = [own[0], *inner, own[-1]]
            found += own[1:]
        return found


@dataclass(frozen=True)
class Spline:
    """The sum of Bernstein coefficients times basis functions. With no axis, it is constant."""

    axes: tuple[Axis, ...] = ()

    @staticmethod
    def of(table: Table, problem: Problem) -> "Spline":
        indices = map((*problem.parameters, CLOCK).index, table.parameters)
        pairs = zip(indices, table.breakpoints, strict=True)
        return Spline(tuple(Axis(index, knots, table.degree) for index, knots in pairs))

    @property
    def sides(self) -> tuple[int, ...]:
        return tuple(axis.side for axis in self.axes)

    @property
    def count(self) -> int:
        """How many basis functions there are."""
        return math.prod(self.sides)

    @property
    def cells(self) -> int:
        return math.prod(len(axis.knots) - 1 for axis in self.axes)

    @property
    def indices(self) -> tuple[int, ...]:
        """The variables that it follows."""
        return tuple(axis.index for axis in self.axes)

    @property
    def unity(self) -> Array:
        """The coefficients of the function 1."""
        return np.ones(self.count)

    def degree_in(self, indices: Collection[int], along: int | None = None) -> int:
        """The degree along a line on which these variables move; or that of a slope."""
        return sum(x.degree - (x.index == along) for x in self.axes if x.index in indices)

    def numbers(self, inside: Array) -> tuple[int, ...]:
        """The basis functions that do not vanish on the cell about a point."""
        found = [0]
        for axis in self.axes:
            first = axis.interval(inside) * axis.degree
            found = [k * axis.side + first + j for k in found for j in range(axis.degree + 1)]
        return tuple(found)

    def functions(self, inside: Array, points: Array, along: int | None = None) -> Array:
        """Those functions, or their slopes in one variable, with a row for each point."""

        def times(values: Array, axis: Axis) -> Array:
            line = axis.bernstein(axis.interval(inside), points, axis.index == along)
            return np.asarray(values[:, :, None] * line[:, None]).reshape(len(points), -1)

        return reduce(times, self.axes, np.ones((len(points), 1)))

    def grid(self, centre: Array) -> Array:
        """The place of each coefficient, on a grid. The other variables are at the centre."""
        points = np.tile(centre, (*self.sides, 1))
        for axis, values in zip(self.axes, np.ix_(*(x.places for x in self.axes)), strict=True):
            points[..., axis.index] = values
        return points

    def lowered(self, coefficients: Array) -> "Spline":
        """With the least degree on each axis that these coefficients need."""
        table, size = coefficients.reshape(*self.sides, -1), np.abs(coefficients).max()

        def least(k: int, axis: Axis) -> Axis:
            first = table.take(range(axis.degree + 1), k)
            flat = (
                d
                for d in range(1, axis.degree)
                if np.abs(np.diff(first, d + 1, k)).max() < 1e-9 * size
            )
            return replace(axis, degree=next(flat, axis.degree))

        return Spline(tuple(starmap(least, enumerate(self.axes))))

    def carried_to(self, other: "Spline", coefficients: Array, centre: Array) -> Array:
        """Coefficients for another spline, by linear interpolation between the places of these."""
        points, shares = other.grid(centre).reshape(other.count, -1), np.ones((other.count, 1))
        for axis in self.axes:
            hats = [np.interp(points[:, axis.index], axis.places, x) for x in np.eye(axis.side)]
            shares = (shares[:, :, None] * np.transpose(hats)[:, None]).reshape(other.count, -1)
        return np.asarray(np.tensordot(shares, coefficients, 1))

    def roundings(self, precise: Sequence[Matrix]) -> Iterator[tuple[Matrix, ...]]:
        """The coefficients to more and more digits."""
        return zip(*map(roundings, precise), strict=True)

    def outline(self, problem: Problem) -> Table:
        """A table with these knots and no values."""
        names = tuple((*problem.parameters, CLOCK)[index] for index in self.indices)
        degree = max((axis.degree for axis in self.axes), default=1)
        return Table(names, tuple(axis.knots for axis in self.axes), (), degree)

    def written(self, coefficients: Sequence[Matrix], problem: Problem) -> Table | Matrix:
        """As a certificate holds it. A table has one degree, to which each axis is elevated."""
        if not self.axes:
            return coefficients[0]
        outline, values = self.outline(problem), list(coefficients)
        for axis in self.axes:  # each in turn goes from the slowest place to the fastest
            step = len(values) // axis.side
            values = [
                M for k in range(step) for M in axis.elevated(values[k::step], outline.degree)
            ]
        return Table(outline.parameters, outline.breakpoints, tuple(values), outline.degree)


CONSTANT = Spline()


@dataclass(frozen=True)
class AffineSpline(Spline):
    """A spline that is affine in its first `flat` axes together, on one cell of those.

    Its coefficients are the values at the centre and at the middle of each upper face, so it
    follows k parameters with k + 1 matrices, where a spline takes 2^k.
    """

    flat: int = 0

    @cached_property
    def _rest(self) -> Spline:
        return Spline(self.axes[self.flat :])

    @property
    def count(self) -> int:
        return (self.flat + 1) * self._rest.count

    def numbers(self, inside: Array) -> tuple[int, ...]:
        own = self._rest.numbers(inside)
        return tuple(k * self._rest.count + j for k in range(self.flat + 1) for j in own)

    def functions(self, inside: Array, points: Array, along: int | None = None) -> Array:
        axes = self.axes[: self.flat]
        is_flat = along in self.indices[: self.flat]
        lines = [x.bernstein(0, points, is_flat) * (not is_flat or x.index == along) for x in axes]
        offsets = np.array([line[:, 1] - line[:, 0] for line in lines]).T
        own = np.hstack([(not is_flat) - offsets.sum(axis=1, keepdims=True), offsets])
        rest = self._rest.functions(inside, points, along)
        return np.asarray(own[:, :, None] * rest[:, None]).reshape(len(points), -1)

    def grid(self, centre: Array) -> Array:
        points = np.array([self._rest.grid(centre)] * (self.flat + 1))
        for k, axis in enumerate(self.axes[: self.flat], 1):
            points[..., axis.index], points[k, ..., axis.index] = axis.ends.mean(), axis.ends[1]
        return points

    def carried_to(self, other: Spline, coefficients: Array, centre: Array) -> Array:
        if other == self:
            return coefficients
        return self._rest.carried_to(other, coefficients[: self._rest.count], centre)

    def written(self, coefficients: Sequence[Matrix], problem: Problem) -> Table | Matrix:
        step = self._rest.count
        middle, *faces = (coefficients[k : k + step] for k in range(0, self.count, step))
        corners = [
            sum(
                ((face[j] - M) * sign for face, sign in zip(faces, signs, strict=True)), M
            ).reduced()
            for signs in product((-1, 1), repeat=self.flat)
            for j, M in enumerate(middle)
        ]
        return Spline(self.axes).written(corners, problem)
