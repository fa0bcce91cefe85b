"""A Lyapunov matrix that is one polynomial in rho and in some gains."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.rounding import Array, decade, on_grid, significant
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Monomials, Term
from ...verifier.model.problem import Problem
from ..lmi.shortening import roundings

Power = tuple[int, ...]


@dataclass(frozen=True)
class Variable:
    """z = scale (v - centre) spans about [-1, 1], for entry `index` of v = (rho, K row by row)."""

    index: int
    centre: Fraction
    scale: Fraction

    @staticmethod
    def over(index: int, low: Fraction, high: Fraction) -> "Variable":
        """With short decimals, so that a polynomial in z is a short one in v."""
        centre = on_grid((low + high) / 2, decade((high - low) / 5))
        return Variable(index, centre, significant(2 / (high - low), 2, math.floor))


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
class Chebyshev:
    """Its basis functions are products of Chebyshev polynomials. The methods are a `Spline`'s.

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

    @property
    def indices(self) -> tuple[int, ...]:
        return tuple(x.index for x in self.variables)

    @property
    def unity(self) -> Array:
        return np.asarray(np.eye(self.count)[0])

    def degree_in(self, indices: Collection[int], along: int | None = None) -> int:
        powers = np.array(self.powers) - [x == along for x in self.indices]
        used = [x in indices for x in self.indices]
        return int(powers[powers.min(axis=1, initial=0) >= 0][:, used].sum(axis=1).max())

    def numbers(self, inside: Array) -> tuple[int, ...]:
        return tuple(range(self.count))

    def functions(self, inside: Array, points: Array, along: int | None = None) -> Array:
        values = np.ones((len(points), self.count))
        for x, exponents in zip(self.variables, np.array(self.powers).T, strict=True):
            series: Array = np.eye(exponents.max() + 1)
            series = chebyshev.chebder(series) * float(x.scale) if x.index == along else series
            z = (points[:, x.index] - float(x.centre)) * float(x.scale)
            values *= chebyshev.chebval(z, series).T[:, exponents]
        return values

    def roundings(self, precise: Sequence[Matrix]) -> Iterator[tuple[Matrix, ...]]:
        return zip(*(roundings(M, precise[0]) for M in precise), strict=True)

    def written(self, coefficients: Sequence[Matrix], problem: Problem) -> Monomials:
        zero, count = coefficients[0] * 0, problem.p + problem.m * problem.n
        found: dict[Power, Matrix] = defaultdict(lambda: zero)
        for power, coefficient in zip(self.powers, coefficients, strict=True):
            factors = map(_chebyshev, self.variables, power)
            for picks in product(*map(enumerate, factors)):
                exponents = {v.index: k for v, (k, _) in zip(self.variables, picks, strict=True)}
                key = tuple(exponents.get(index, 0) for index in range(count))
                found[key] += coefficient * math.prod(weight for _, weight in picks)
        terms = (Term(key, M.reduced()) for key, M in sorted(found.items()) if not M.is_zero())
        return Monomials(tuple(terms))
