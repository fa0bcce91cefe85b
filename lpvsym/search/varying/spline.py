"""A Lyapunov matrix that is a table: a polynomial on each cell of a grid, and continuous."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from ...numerics.rounding import Array, decade, on_grid
from ...verifier.core.matrix import Matrix
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Problem, Table
from ...verifier.model.regions.cells import Cell
from ..lmi.shortening import roundings
from .shape import Basis, Variable


def _log_ratios(X: Array, Y: Array) -> Array:
    """The logarithms of the eigenvalues of X^-1 Y, the least first."""
    factor = np.linalg.inv(np.linalg.cholesky(X))
    found: Array = np.log(np.linalg.eigvalsh(factor @ Y @ factor.mT).clip(1e-300))
    return found


@dataclass(frozen=True)
class Spline:
    """A `Shape` whose coefficients are the Bernstein coefficients of X between the `knots`."""

    parameters: tuple[Variable, ...]
    knots: tuple[tuple[Fraction, ...], ...]
    degree: int
    gains: tuple[Variable, ...] = ()
    gain_degree: int = 0

    @property
    def sides(self) -> tuple[int, ...]:
        return tuple(self.degree * (len(line) - 1) + 1 for line in self.knots)

    @property
    def count(self) -> int:
        return math.prod(self.sides)

    @property
    def cells(self) -> int:
        return math.prod(len(line) - 1 for line in self.knots)

    def roots(self, plant: Plant) -> list[Cell]:
        return plant.cut_by(self.written((), plant.problem)).roots

    def basis(self, root: Cell) -> Basis:
        inside, variables, picks = root.point([Fraction(1, 2)] * root.axes), [], []
        for variable, line in zip(self.parameters, self.knots, strict=True):
            k = bisect_right(line, inside[variable.index]) - 1
            low, high = line[k : k + 2]
            variables.append(Variable(variable.index, (low + high) / 2, 2 / (high - low)))
            picks.append(range(k * self.degree, (k + 1) * self.degree + 1))
        numbers = np.ravel_multi_index(tuple(np.array(list(product(*picks))).T), self.sides)
        return Basis(tuple(np.ravel(numbers).tolist()), tuple(variables), self._values)

    def _values(self, z: Array, along: int | None) -> Array:
        values = np.ones((len(z), 1))
        for k, u in enumerate((z.T[:, :, None] + 1) / 2):
            line = np.ones((len(z), 1))
            for step in range(self.degree):
                low, high = np.pad(line, ((0, 0), (0, 1))), np.pad(line, ((0, 0), (1, 0)))
                slope = k == along and step == self.degree - 1
                line = (high - low) * self.degree / 2 if slope else low * (1 - u) + high * u
            values = (values[:, :, None] * line[:, None]).reshape(len(z), -1)
        return values

    def _on_grid(self, lyapunov_at: Callable[[Array], Array], centre: Array) -> Array:
        """The Lyapunov matrix at the place of each coefficient, with the axes of the grid."""
        rho = np.tile(centre, (*self.sides, 1))
        lines = [
            np.interp(np.arange(side) / self.degree, np.arange(len(x)), np.array(x, dtype=float))
            for side, x in zip(self.sides, self.knots, strict=True)
        ]
        for variable, values in zip(self.parameters, np.ix_(*lines), strict=True):
            rho[..., variable.index] = values
        return lyapunov_at(rho)

    def guess(self, lyapunov_at: Callable[[Array], Array], centre: Array, n: int) -> Array:
        """Each matrix is scaled so that it grows as much as it shrinks from its neighbour."""
        X = self._on_grid(lyapunov_at, centre)
        for axis in range(len(self.knots)):
            X = np.moveaxis(X, axis, 0)
            steps = _log_ratios(X[:-1], X[1:])[..., [0, -1]].reshape(len(X) - 1, -1).mean(axis=1)
            growth = np.cumsum([0, *steps])
            scale = np.exp(np.median(growth) - growth).reshape(-1, *[1] * (X.ndim - 1))
            X = np.moveaxis(X * scale, 0, axis)
        return X.reshape(-1, n, n)

    def refined(self, lyapunov_at: Callable[[Array], Array], centre: Array) -> "Spline":
        """With one more knot, in the interval over which the Lyapunov matrix changes most."""
        X, changes = replace(self, degree=2)._on_grid(lyapunov_at, centre), []
        for axis, line in enumerate(self.knots):
            moved = np.moveaxis(X, axis, 0)
            spread = np.ptp(_log_ratios(moved[:-1], moved[1:]), axis=-1).reshape(
                len(line) - 1, 2, -1
            )
            changes += [(x, axis, k) for k, x in enumerate(spread.sum(axis=1).max(axis=1).tolist())]
        _, axis, k = max(changes)
        low, high = self.knots[axis][k : k + 2]
        line = tuple(
            sorted([*self.knots[axis], on_grid((low + high) / 2, decade((high - low) / 4))])
        )
        return replace(self, knots=(*self.knots[:axis], line, *self.knots[axis + 1 :]))

    def roundings(self, precise: Sequence[Matrix]) -> Iterator[tuple[Matrix, ...]]:
        return zip(*map(roundings, precise), strict=True)

    def written(self, coefficients: Sequence[Matrix], problem: Problem) -> Table:
        names = tuple(problem.parameters[v.index] for v in self.parameters)
        return Table(names, self.knots, tuple(coefficients), self.degree)
