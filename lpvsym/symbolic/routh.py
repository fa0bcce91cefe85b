"""The characteristic polynomial and the Hurwitz minors in SymPy's ring QQ[K, rho].

The limits below decide what is multiplied out. Each is applied before the work that it limits.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx
from sympy import QQ, ImmutableMatrix, Symbol
from sympy.polys.rings import PolyElement, PolyRing

from ..verifier.kernel.problem import Problem
from .algebra import BudgetSpent, HurwitzMinors, Rows, characteristic_coefficients
from .size import digits_per_degree, term_bound, work_bound

MAX_TERMS = 10_000
MAX_WORK = 200_000_000
# Past this, FLINT does the ring's arithmetic for the c_k.
MAX_PYTHON_WORK = 250_000
MAX_PRODUCTS = 20_000
# Python reads no integer of more than 4300 digits.
MAX_DIGITS = 4000


def obstacle(problem: Problem) -> str | None:
    """Why the c_k of this plant are not multiplied out, if they are not."""
    if term_bound(problem) > MAX_TERMS or work_bound(problem) > MAX_WORK:
        return (
            f"with n = {problem.n}, m = {problem.m} and p = {problem.p}, each of the {problem.n} "
            f"coefficients of the characteristic polynomial can have {term_bound(problem):,} terms"
        )
    if problem.n * digits_per_degree(problem) > MAX_DIGITS:
        return f"the characteristic polynomial can have numbers of over {MAX_DIGITS} digits"
    return None


def _coefficients_by_flint(ring: PolyRing, matrices: Sequence[Rows]) -> list[PolyElement]:
    context = fmpq_mpoly_ctx.get(("x", ring.ngens))

    def there(x: PolyElement) -> Any:
        return context.from_dict({k: fmpq(a.numerator, a.denominator) for k, a in x.items()})

    def back(x: Any) -> PolyElement:
        return ring.from_dict({tuple(map(int, k)): QQ(int(a.p), int(a.q)) for k, a in x.terms()})

    A, B, K = ([[there(x) for x in row] for row in M] for M in matrices)
    return [back(c) for c in characteristic_coefficients(A, B, K, there(ring.one))]


class Expansion:
    """1, c_1, ..., c_n as elements of `ring`, and the minors that are small enough."""

    def __init__(
        self,
        problem: Problem,
        symbols: Sequence[Symbol],
        A: ImmutableMatrix,
        B: ImmutableMatrix,
        K: ImmutableMatrix,
    ) -> None:
        self.ring = PolyRing(symbols, QQ)
        matrices = self.rows(A), self.rows(B), self.rows(K)
        if work_bound(problem) > MAX_PYTHON_WORK:
            self.coefficients = _coefficients_by_flint(self.ring, matrices)
        else:
            self.coefficients = characteristic_coefficients(*matrices, self.ring.one)
        self._digits = digits_per_degree(problem)
        self._minors = HurwitzMinors(self.coefficients, MAX_PRODUCTS)

    def rows(self, M: ImmutableMatrix) -> list[list[Any]]:
        return [[self.ring(x) for x in row] for row in M.tolist()]

    def _minor(self, order: int, shift: int = 0) -> PolyElement | None:
        degree = order * (order + 1) // 2 + 2 * shift
        if order == 1:
            return self.coefficients[degree]
        try:
            return self._minors.minor(order, shift) if degree * self._digits <= MAX_DIGITS else None
        except BudgetSpent:
            return None

    @cached_property
    def routh(self) -> list[PolyElement | None]:
        """f_1, ..., f_n, with None for those that stay determinants."""
        return [*map(self._minor, range(1, len(self.coefficients) - 1)), self.coefficients[-1]]

    def table_entry(self, order: int, shift: int) -> PolyElement | None:
        """The minor, if it is multiplied out. The f_i have first call on the budget."""
        f = self.routh[order - 1]
        return self._minor(order, shift) if shift and f is not None else f
