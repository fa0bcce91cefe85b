"""A Lyapunov matrix that is one polynomial in rho and in some gains."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.rounding import Array
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Term
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Problem
from ...verifier.model.regions.cells import Cell
from ..lmi.shortening import roundings
from .shape import Basis, Variable

Power = tuple[int, ...]


def _powers(count: int, degree: int) -> list[Power]:
    """The exponents of so many variables with at most this sum, zero first."""
    if count == 0:
        return [()]
    return [(k, *rest) for k in range(degree + 1) for rest in _powers(count - 1, degree - k)]


def _chebyshev(variable: Variable, degree: int) -> list[Fraction]:
    """The coefficients of T_degree(z) in powers of v."""
    in_z = [int(c) for c in chebyshev.cheb2poly([0] * degree + [1])]
    return [
        sum(
            (
                c * variable.scale**k * math.comb(k, j) * (-variable.centre) ** (k - j)
                for k, c in enumerate(in_z)
                if k >= j
            ),
            Fraction(0),
        )
        for j in range(degree + 1)
    ]


@dataclass(frozen=True)
class Polynomial:
    """A `Shape` whose basis functions are products of Chebyshev polynomials of the variables.

    A product has at most `degree` in the parameters, and `gain_degree` in the gains. A product
    with a gain in it has at most `mixed_degree` in the parameters.
    """

    parameters: tuple[Variable, ...]
    degree: int
    gains: tuple[Variable, ...] = ()
    gain_degree: int = 0
    mixed_degree: int = 0

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.parameters + self.gains

    @cached_property
    def powers(self) -> list[Power]:
        count = len(self.parameters)
        return [
            first + second
            for second in _powers(len(self.gains), self.gain_degree)
            for first in _powers(count, self.mixed_degree if any(second) else self.degree)
        ]

    @property
    def count(self) -> int:
        return len(self.powers)

    def roots(self, plant: Plant) -> list[Cell]:
        return plant.roots

    def basis(self, root: Cell) -> Basis:
        return Basis(tuple(range(self.count)), self.variables, self._values)

    def _values(self, z: Array, along: int | None) -> Array:
        powers = np.array(self.powers)
        values = np.ones((len(z), len(powers)))
        for k, column in enumerate(powers.T):
            series: Array = np.eye(column.max() + 1)
            series = chebyshev.chebder(series) if k == along else series
            values *= chebyshev.chebval(z[:, k], series).T[:, column]
        return values

    def guess(self, lyapunov_at: Callable[[Array], Array], centre: Array, n: int) -> Array:
        return np.array([np.eye(n) * (k == 0) for k in range(self.count)])

    def roundings(self, precise: Sequence[Matrix]) -> Iterator[tuple[Matrix, ...]]:
        return zip(*(roundings(M, precise[0]) for M in precise), strict=True)

    def written(self, coefficients: Sequence[Matrix], problem: Problem) -> tuple[Term, ...]:
        zero, count = coefficients[0] * 0, problem.p + problem.m * problem.n
        found: dict[Power, Matrix] = defaultdict(lambda: zero)
        for power, coefficient in zip(self.powers, coefficients, strict=True):
            factors = map(_chebyshev, self.variables, power)
            for picks in product(*map(enumerate, factors)):
                exponents = {v.index: k for v, (k, _) in zip(self.variables, picks, strict=True)}
                key = tuple(exponents.get(index, 0) for index in range(count))
                found[key] += coefficient * math.prod(weight for _, weight in picks)
        return tuple(Term(key, M.reduced()) for key, M in sorted(found.items()) if not M.is_zero())
