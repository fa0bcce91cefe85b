"""Matrices that are known point by point, as polynomials or tables with short decimals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...runtime.effort import Clock
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Function, Table
from ...verifier.model.regions.polytope import Ranges
from ..mesh import short_middle
from ..schedules.candidates import MOST_CELLS, MOST_DEGREE, MOST_TERMS
from ..schedules.polynomials import polynomial_matrix, variables
from ..schedules.samples import SampleGrid, moving_axes, scattered
from ..schedules.tables import on_steps

# The polynomials are fitted and judged at about so many points.
POINTS = 300

# Beyond this degree a table is the simpler function, where one can be had.
TABLE_DEGREE = 3

# The error of an entry is relative to its size at that point, plus this share of its greatest.
FLOOR = 0.1

# Each entry is rounded to this share of its greatest size.
ROUNDING = 1e-5

# An entry that stays below this share of the greatest in its matrix is round-off.
ROUND_OFF = 1e-13


@dataclass(frozen=True)
class Approximator:
    """`exact` gives named matrices at each row of rho. The `believed` plant sets the region.

    The errors of a matrix are relative to its difference from its entry in `references`, or else 0.
    """

    believed: Plant
    exact: Callable[[Array], dict[str, Array]]
    references: Mapping[str, Array]
    clock: Clock

    @cached_property
    def _axes(self) -> tuple[int, ...]:
        return moving_axes(FloatPlant(self.believed))

    @cached_property
    def _rho(self) -> Array:
        return scattered(self.believed, POINTS if self._axes else 1)

    @cached_property
    def _values(self) -> dict[str, Array]:
        found = self.exact(self._rho)
        sizes = {name: np.abs(M).max(axis=0) for name, M in found.items()}
        return {
            name: M * (sizes[name] > ROUND_OFF * sizes[name].max()) for name, M in found.items()
        }

    def _size(self, name: str) -> Array:
        """The greatest size of each entry. That of a zero is too large for any error to count."""
        size = np.abs(self._values[name] - self.references.get(name, 0)).max(axis=0)
        return np.where(size > ROUND_OFF * size.max(), size, size.max() or 1)

    def _error(self, name: str, values: Array, approximate: Array) -> Array:
        """The greatest relative error of an entry, at each point."""
        scale = np.abs(values - self.references.get(name, 0)) + FLOOR * self._size(name)
        return np.asarray((np.abs(approximate - values) / scale).max(axis=(-1, -2)))

    def _polynomial(self, name: str, degrees: range, tolerance: float) -> tuple[Function, float]:
        """That of the least degree within the tolerance, or else the closest; with its error."""
        z, values, tried = variables(self.believed, self._axes, self._rho), self._values[name], []
        for degree in degrees:
            self.clock.check()
            rows = polynomial_matrix(z, values, degree, ROUNDING / 2 * self._size(name))
            nodes = [[*map(self.believed.scope.parse, row)] for row in rows]
            fitted = FloatPlant(self.believed).at(self._rho).table(nodes)
            tried.append((rows, float(self._error(name, values, fitted).max())))
            if tried[-1][1] <= tolerance or math.comb(len(z) + degree + 1, len(z)) > MOST_TERMS:
                break
        return min(tried, key=lambda pair: pair[1])

    def _on_grid(self, lines: list[list[Fraction]]) -> tuple[SampleGrid, dict[str, Array]]:
        centre = np.array(self.believed.polytope.bounds, dtype=float).mean(axis=1)
        grid = SampleGrid(centre, self._axes, tuple(np.array(line, dtype=float) for line in lines))
        return grid, self.exact(grid.points)

    def _chord_errors(self, names: list[str], knots: list[list[Fraction]]) -> list[Array]:
        """For each axis, the error of linear interpolation in the middle of each interval."""
        halved = [sorted({*line, *((a + b) / 2 for a, b in pairwise(line))}) for line in knots]
        (grid, values), errors = self._on_grid(halved), []
        for axis in range(len(knots)):
            along = {name: grid.along(axis, values[name]) for name in names}
            each = [self._error(x, M[1::2], (M[:-1:2] + M[2::2]) / 2) for x, M in along.items()]
            errors.append(np.max(each, axis=(0, 2)))
        return errors

    def _tables(self, names: list[str], tolerance: float) -> tuple[dict[str, Function], float]:
        """Tables with the same knots, which are halved where a chord is too far off."""
        knots = []
        for index in self._axes:
            low, high = self.believed.polytope.bounds[index]
            inner = (x for x in self.believed.breakpoints[index] if low < x < high)
            knots.append(sorted({low, high, *inner}))
        while True:
            self.clock.check()
            errors, finer = self._chord_errors(names, knots), [list(line) for line in knots]
            ranked = [(e, axis, k) for axis, row in enumerate(errors) for k, e in enumerate(row)]
            for error, axis, k in sorted(ranked, reverse=True):
                cells = math.prod(len(line) - (i != axis) for i, line in enumerate(finer))
                if error > max(tolerance, max(ranked)[0] / 4) and cells <= MOST_CELLS:
                    finer[axis].append(short_middle(*knots[axis][k : k + 2]))
            if finer == knots:
                break
            knots = [*map(sorted, finer)]
        values = self._on_grid(knots)[1]
        parameters = tuple(self.believed.problem.parameters[index] for index in self._axes)

        def table(name: str) -> Function:
            matrices = (on_steps(M, ROUNDING * self._size(name)) for M in values[name])
            return Table(parameters, tuple(map(tuple, knots)), tuple(matrices))

        return {name: table(name) for name in names}, float(max(ranked)[0])

    def functions(self, tolerance: float) -> tuple[dict[str, Function], float]:
        """Each matrix, within this relative error if that can be had; and the greatest error."""
        is_box = isinstance(self.believed.polytope, Ranges) or len(self._axes) < 2
        tabulates = is_box and 0 < len(self._axes) <= 3
        degrees = range((TABLE_DEGREE if tabulates else MOST_DEGREE) + 1)
        found = {name: self._polynomial(name, degrees, tolerance) for name in self._values}
        if tabulates and (rest := [name for name in found if found[name][1] > tolerance]):
            tables, error = self._tables(rest, tolerance)
            found |= {name: (tables[name], error) for name in rest if error < found[name][1]}
        functions = {name: function for name, (function, _) in found.items()}
        return functions, max(error for _, error in found.values())
