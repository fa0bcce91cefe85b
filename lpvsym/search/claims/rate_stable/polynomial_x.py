"""A Lyapunov matrix that is a polynomial in rho and in some gains: its unknowns and its terms."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from ....numerics.nominal import affine_coefficients
from ....numerics.rounding import Array, decade, on_grid, significant
from ....verifier.kernel.algebra.matrix import Matrix
from ....verifier.kernel.certificate import Term
from ....verifier.kernel.plant import Plant
from ....verifier.kernel.problem import Box, Problem

Power = tuple[int, ...]


@dataclass(frozen=True)
class Variable:
    """z = scale (v - centre) spans about [-1, 1], for entry `index` of v = (rho, K row by row).

    The two numbers are short decimals, so that a polynomial in z is a short one in v.
    """

    index: int
    centre: Fraction
    scale: Fraction

    @staticmethod
    def over(index: int, low: Fraction, high: Fraction) -> "Variable":
        centre = on_grid((low + high) / 2, decade((high - low) / 5))
        return Variable(index, centre, significant(2 / (high - low), 2, math.floor))

    def chebyshev(self, degree: int) -> list[Fraction]:
        """The coefficients of T_degree(z) in powers of v."""
        in_z = [int(c) for c in chebyshev.cheb2poly([0] * degree + [1])]
        return [
            sum(
                (
                    c * self.scale**k * math.comb(k, j) * (-self.centre) ** (k - j)
                    for k, c in enumerate(in_z)
                    if k >= j
                ),
                Fraction(0),
            )
            for j in range(degree + 1)
        ]


def parameter_variables(plant: Plant) -> tuple[Variable, ...]:
    """The parameters that vary and that the plant depends on."""
    columns, (A, B) = plant.polytope.bounds, affine_coefficients(plant)
    return tuple(
        Variable.over(i, min(values), max(values))
        for i, values in enumerate(columns)
        if min(values) < max(values) and not (A[i + 1].is_zero() and B[i + 1].is_zero())
    )


def gain_variables(problem: Problem, box: Box, entries: Sequence[int]) -> tuple[Variable, ...]:
    low, high = box.lower.entries(), box.upper.entries()
    return tuple(Variable.over(problem.p + k, low[k], high[k]) for k in sorted(entries))


def _powers(count: int, degree: int) -> list[Power]:
    """The exponents of so many variables with at most this sum, zero first."""
    if count == 0:
        return [()]
    return [(k, *rest) for k in range(degree + 1) for rest in _powers(count - 1, degree - k)]


@dataclass(frozen=True)
class Shape:
    """X is a sum of unknown matrices times products of Chebyshev polynomials of the variables.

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

    @property
    def powers(self) -> list[Power]:
        count = len(self.parameters)
        return [
            first + second
            for second in _powers(len(self.gains), self.gain_degree)
            for first in _powers(count, self.mixed_degree if any(second) else self.degree)
        ]

    def values(self, z: Array, along: int | None = None) -> Array:
        """Each product (a column) at each point z (a row); or its derivative in one variable."""
        powers = np.array(self.powers)
        values = np.ones((len(z), len(powers)))
        for k, column in enumerate(powers.T):
            series: Array = np.eye(column.max() + 1)
            series = chebyshev.chebder(series) if k == along else series
            values *= chebyshev.chebval(z[:, k], series).T[:, column]
        return values

    def terms(self, coefficients: Sequence[Matrix], count: int) -> tuple[Term, ...]:
        """The polynomial in powers of all `count` entries of v, as a certificate holds it."""
        zero = coefficients[0] * 0
        found: dict[Power, Matrix] = defaultdict(lambda: zero)
        for power, coefficient in zip(self.powers, coefficients, strict=True):
            factors = (v.chebyshev(k) for v, k in zip(self.variables, power, strict=True))
            for picks in product(*map(enumerate, factors)):
                exponents = {v.index: k for v, (k, _) in zip(self.variables, picks, strict=True)}
                key = tuple(exponents.get(index, 0) for index in range(count))
                found[key] += coefficient * math.prod(weight for _, weight in picks)
        return tuple(Term(key, M.reduced()) for key, M in sorted(found.items()) if not M.is_zero())
