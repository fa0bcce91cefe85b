"""Matrices of rational functions, with the denominator kept as a product (§ Denominators)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import chain
from math import gcd
from operator import or_

from ...core.matrix import Matrix
from ...core.polynomial import Pay, Polynomial, quotient

# The terms of a polynomial with no radius, in a form that can be hashed.
Factor = frozenset[tuple[int, int]]

# No bottom is changed in place, so the polynomials share one.
_NO_FACTORS = Counter[Factor]()


@dataclass(frozen=True)
class Ratio:
    """`top` over the product of the factors in `bottom`, each of which is positive.

    `expansion.Expansion` does the arithmetic, and counts its cost.
    """

    top: Matrix
    bottom: Counter[Factor] = field(default_factory=lambda: _NO_FACTORS)

    @property
    def T(self) -> Ratio:
        return Ratio(self.top.T, self.bottom)

    @property
    def size(self) -> int:
        """About how many machine words it holds, for the limits."""
        numbers = [self.top.denominator]
        for x in filter(None, chain(*self.top.rows)):
            numbers += (x,) if isinstance(x, int) else x.terms.values()
        return len(numbers) + sum(x.bit_length() >> 8 for x in numbers)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def cancelled(self, pay: Pay) -> Ratio:
        if not self.bottom:
            return Ratio(self.top.simplified(), self.bottom)
        top, bottom = self.top, self.bottom.copy()
        for factor in self.bottom:
            while bottom[factor] and (lower := divided(top, factor, pay)):
                top = lower
                bottom[factor] -= 1
        return Ratio(top.simplified(), +bottom)


def common_bottom(ratios: Sequence[Ratio]) -> Counter[Factor]:
    return reduce(or_, (x.bottom for x in ratios if x.bottom), _NO_FACTORS)


def primitive(entry: Polynomial) -> Factor:
    """The polynomial over the common divisor of its coefficients, with a positive leading one."""
    common = gcd(*entry.terms.values()) * (1 if entry.terms[max(entry.terms)] > 0 else -1)
    return frozenset((key, x // common) for key, x in entry.terms.items())


def divided(M: Matrix, factor: Factor, pay: Pay) -> Matrix | None:
    """M / factor, if that is a matrix of polynomials."""
    divisor, rows = Polynomial(dict(factor)), []
    for row in M.rows:
        rows.append([x and quotient(x, divisor, pay) for x in row])
        if None in rows[-1]:
            return None
    return Matrix(rows, M.denominator)
