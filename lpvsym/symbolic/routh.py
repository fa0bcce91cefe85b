"""The characteristic polynomial and the Hurwitz minors in SymPy's ring QQ[K, rho].

The limits below decide what is multiplied out. Each is applied before the work that it limits.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

from .algebra import BudgetSpent, HurwitzMinors

MAX_TERMS = 10_000
MAX_WORK = 200_000_000
MAX_PRODUCTS = 20_000
# Python reads no integer of more than 4300 digits.
MAX_DIGITS = 4000


def in_ring(ring: PolyRing, polynomial: Any) -> PolyElement:
    """One of FLINT's polynomials in SymPy's ring of the same variables."""
    return ring.from_dict(
        {tuple(map(int, power)): QQ(int(x.p), int(x.q)) for power, x in polynomial.terms()}
    )


def _is_readable(polynomial: PolyElement) -> bool:
    most = 10**MAX_DIGITS
    return all(max(abs(x.numerator), x.denominator) < most for x in polynomial.values())


class Coefficients:
    """c_0, ..., c_n as elements of `ring`, and the minors that are small enough."""

    def __init__(self, ring: PolyRing, coefficients: Sequence[Any]) -> None:
        self.ring, self.coefficients = ring, [in_ring(ring, c) for c in coefficients]
        self._minors = HurwitzMinors(self.coefficients, MAX_PRODUCTS)

    def _minor(self, order: int, shift: int = 0) -> PolyElement | None:
        if order == 1:
            return self.coefficients[1 + 2 * shift]
        try:
            minor = self._minors.minor(order, shift)
        except BudgetSpent:
            return None
        return minor if _is_readable(minor) else None

    @cached_property
    def routh(self) -> list[PolyElement | None]:
        """f_1, ..., f_n, with None for those that stay determinants."""
        found: list[PolyElement | None] = []
        for order in range(1, len(self.coefficients) - 1):  # each is larger than the one before
            found.append(None if found and found[-1] is None else self._minor(order))
        return [*found, self.coefficients[-1]]

    def table_entry(self, order: int, shift: int) -> PolyElement | None:
        """The minor, if it is multiplied out. The f_i have first call on the budget."""
        f = self.routh[order - 1]
        return self._minor(order, shift) if shift and f is not None else f
