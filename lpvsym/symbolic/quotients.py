"""A plant's matrices as exact rational functions, in FLINT's polynomials.

The variables are the gains, row by row; then the parameters; and then one for each `Leaf`, such as
cos(q) or an entry of a table.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from ..verifier.model.plant import Plant
from .algebra import BudgetSpent
from .frozen import FrozenLoop
from .reading import (
    Array,
    Leaf,
    MatrixReading,
    Pattern,
    TableEntry,
    TransitionEntry,
    inner_point,
    leaf_value,
    open_loop,
)

# What one operation costs in Python, counted as products of two terms in FLINT.
_OVERHEAD = 50


def rational(x: Fraction | float) -> Any:
    return fmpq(*x.as_integer_ratio())


class Budget:
    """Counts products of two terms before they are made."""

    def __init__(self, products: float, terms: float) -> None:
        self.left, self.terms = products, terms

    def times(self, x: Any, y: Any) -> Any:
        self.left -= len(x) * len(y) + _OVERHEAD
        if self.left < 0 or max(len(x), len(y)) > self.terms:
            raise BudgetSpent("the formulas of the plant give them too many terms")
        return x * y


@dataclass(frozen=True)
class Quotient:
    """`top` over `bottom`, in lowest terms."""

    top: Any
    bottom: Any
    budget: Budget

    def _reduced(self, top: Any, bottom: Any) -> "Quotient":
        common = top.gcd(bottom) * bottom.leading_coefficient()
        return Quotient(top / common, bottom / common, self.budget)

    def __bool__(self) -> bool:
        return bool(self.top)

    def __add__(self, other: "Quotient") -> "Quotient":
        if not (self and other):
            return self or other
        times, common = self.budget.times, self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top = times(self.top, theirs) + times(other.top, mine)
        return self._reduced(top, times(self.bottom, theirs))

    def __neg__(self) -> "Quotient":
        return Quotient(-self.top, self.bottom, self.budget)

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        if not (self and other):
            return self and other
        times = self.budget.times
        return self._reduced(times(self.top, other.top), times(self.bottom, other.bottom))

    def __pow__(self, power: int) -> "Quotient":
        if power < 0:
            return self._reduced(self.bottom, self.top) ** -power
        one = self.bottom**0
        return reduce(Quotient.__mul__, [self] * power, Quotient(one, one, self.budget))


class RationalPlant(MatrixReading):
    """Each matrix is an array of `Quotient`. Any step raises `BudgetSpent` once the budget is."""

    def __init__(self, plant: Plant, budget: Budget) -> None:
        super().__init__(plant)
        problem, listing, self.frozen = plant.problem, Pattern(plant), FrozenLoop(plant)
        for name in ("A", "B", "E", "gain", "scale", "Q", "C", "R", "N"):
            listing.formula_rows(name)
        self.frozen.matrices(listing)
        open_loop(listing)
        self.budget, self.leaves, self._gains = budget, [*listing.leaves], problem.m * problem.n
        self.ring = fmpq_mpoly_ctx.get(("x", self._gains + problem.p + len(self.leaves)))
        self._one = self.ring.constant(1)

    def polynomial(self, x: Any) -> Quotient:
        return Quotient(x, self._one, self.budget)

    def number(self, value: Fraction) -> Quotient:
        return self.polynomial(self.ring.constant(rational(value)))

    def parameter(self, index: int) -> Quotient:
        return self.polynomial(self.ring.gen(self._gains + index))

    def call(self, node: Leaf | TransitionEntry) -> Quotient:
        return self.parameter(self.plant.problem.p + self.leaves.index(node))

    def tabulated(self, entry: TableEntry) -> Quotient:
        return self.call(entry)

    def inverse(self, matrix: Array, /) -> Array:
        """By the elimination of Gauss and Jordan."""
        indices = range(len(matrix))
        rows = [[*matrix[i], *(self.number(Fraction(i == j)) for j in indices)] for i in indices]
        for k in indices:
            best = min((i for i in indices[k:] if rows[i][k]), key=lambda i: len(rows[i][k].top))
            pivot, scale = rows[best], rows[best][k] ** -1
            rows[best], rows[k] = rows[k], [x * scale for x in pivot]
            for i, row in enumerate(rows):
                if i != k and row[k]:
                    rows[i] = [x - row[k] * y for x, y in zip(row, rows[k], strict=True)]
        return np.array(rows, dtype=object)[:, len(rows) :]

    @cached_property
    def K(self) -> Array:
        """The gains, which are the offsets if the plant has a schedule."""
        gains = [self.polynomial(self.ring.gen(k)) for k in range(self._gains)]
        return np.array(gains, dtype=object).reshape(self.plant.problem.m, -1)

    def denominator(self, entries: Iterable[Quotient]) -> Any:
        """The least common denominator, with the sign that makes it positive on the polytope.

        It divides a product of the plant's own denominators and det E. None of those vanishes on
        the polytope, which is connected, so one point gives the sign.
        """
        d = self._one
        for x in entries:
            d = d if x.bottom.is_one() else self.budget.times(d, x.bottom / d.gcd(x.bottom))
        if d.is_one():
            return d
        rho = inner_point(self.plant)
        leaves = [
            0 if isinstance(x, TransitionEntry) else leaf_value(self.plant, x, rho)
            for x in self.leaves
        ]
        point: list[Fraction | float] = [*[0] * self._gains, *rho, *leaves]
        return d if d(*map(rational, point)) > 0 else -d

    def over(self, d: Any, entries: Iterable[Quotient]) -> list[Any]:
        """The numerators over a common denominator."""
        return [self.budget.times(x.top, d / x.bottom) if x else x.top for x in entries]
