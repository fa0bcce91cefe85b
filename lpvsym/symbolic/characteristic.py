"""The characteristic polynomial of the closed loop, with its denominator cleared.

    c_0 det(sI - A + BK) = c_0 s^n + c_1 s^(n-1) + ... + c_n

Each c_k is a polynomial in the gains, the parameters and the leaves of the formulas. c_0 has no
gain in it and is positive on the polytope, so the Hurwitz minors keep their signs.

For a discrete loop, z = (1 + s)/(1 - s) takes the unit disk to the left half plane, and the c_k
are those of (1 - s)^n times its polynomial in z. That c_0 is positive is then a condition too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, lcm, log10
from typing import Any

import numpy as np
from flint import fmpz_poly

from ..verifier.model.plant import Plant
from .algebra import BudgetSpent
from .quotients import Budget, Quotient, RationalPlant
from .reading import Rows
from .size import affine_terms, term_bound, work_bound

# An affine plant is refused by a bound on the work, and another by a count of it. The bound is
# about this many times what the count would be.
_BOUND_OVER_COUNT = 10


@dataclass(frozen=True)
class Characteristic:
    """c_0, ..., c_n in the ring of `rational`."""

    rational: RationalPlant
    coefficients: tuple[Any, ...]


def characteristic(plant: Plant, terms: int, work: int, digits: float = inf) -> Characteristic:
    """Raises `BudgetSpent`, with the reason, for a plant that is past one of these limits."""
    n, m, p = plant.problem.n, plant.problem.m, plant.problem.p
    if term_bound(plant) > terms or work_bound(plant) > work:
        raise BudgetSpent(
            f"with n = {n}, m = {m} and p = {p}, each of the {n} coefficients of the "
            f"characteristic polynomial can have {term_bound(plant):,} terms"
        )
    budget = Budget(inf, inf) if affine_terms(plant) else Budget(work / _BOUND_OVER_COUNT, terms)
    rational = RationalPlant(plant, budget)
    rows = [[*A_i, *-B_i] for A_i, B_i in zip(*rational.frozen.matrices(rational), strict=True)]
    d = rational.denominator(x for row in rows for x in row)
    joined = [rational.over(d, row) for row in rows]
    if len(rows) * _digits([d, *(x for row in joined for x in row)], n * (m + p + 1)) > digits:
        raise BudgetSpent(f"the characteristic polynomial can have numbers of over {digits} digits")
    found = _faddeev_leverrier(rational, joined, d)
    leading = rational.denominator(found)
    coefficients = leading, *rational.over(leading, found)
    if max(map(len, coefficients)) > terms:
        raise BudgetSpent("the formulas of the loop give them too many terms")
    is_discrete = rational.frozen.is_discrete
    return Characteristic(rational, _bilinear(coefficients) if is_discrete else coefficients)


def _bilinear(coefficients: Sequence[Any]) -> tuple[Any, ...]:
    """From the sum of a_k z^(n-k) to that of a_k (1 + s)^(n-k) (1 - s)^k.

    If every root is inside the unit circle, the result's c_0 has the sign of a_0.
    """
    n = len(coefficients) - 1
    factors = [fmpz_poly([1, 1]) ** (n - k) * fmpz_poly([1, -1]) ** k for k in range(n + 1)]
    pairs = list(zip(coefficients, factors, strict=True))
    return tuple(sum(a * factor[power] for a, factor in pairs) for power in range(n, -1, -1))


def _digits(polynomials: Sequence[Any], summands: int) -> float:
    """About how many digits the numbers gain with each factor of a product of these."""
    numbers = [x for polynomial in polynomials for x in polynomial.coeffs()]
    common = lcm(*(int(x.q) for x in numbers))
    return log10(max(common, int(max(map(abs, numbers)) * common)) * summands)


def _product(left: Rows, right: Rows, budget: Budget) -> list[list[Any]]:
    columns, zero = range(len(right[0])), right[0][0] * 0
    rows = ([(x, right[k]) for k, x in enumerate(row) if x] for row in left)
    return [
        [sum((budget.times(x, y[j]) for x, y in row if y[j]), zero) for j in columns]
        for row in rows
    ]


def _faddeev_leverrier(rational: RationalPlant, joined: Rows, d: Any) -> list[Quotient]:
    """The coefficients of s^(n-1), ..., s^0 in det(sI - A_K), for [A -B] = `joined` / d.

    N_1 = I, c_k = -tr(A_K N_k)/k, N_(k+1) = A_K N_k + c_k I. The N_k are the coefficients of the
    adjugate, so in lowest terms they are no larger than the result. The powers of A_K in
    Berkowitz's method would be of degree n in the gains.
    """
    states, budget, bottom = range(len(joined)), rational.budget, d**0
    J = np.array([[*map(rational.number, row)] for row in rational.frozen.reads.fractions()])
    K = [[x.top for x in row] for row in rational.times(rational.K, J)]
    N, found = [[bottom * int(i == j) for j in states] for i in states], []
    for k in range(1, len(joined) + 1):
        N, bottom = _product(joined, N + _product(K, N, budget), budget), budget.times(bottom, d)
        c = sum(N[i][i] for i in states) / -k
        found.append(rational.polynomial(c) * rational.polynomial(bottom) ** -1)
        for i in states:
            N[i][i] = N[i][i] + c
        common = bottom
        for x in (x for row in N for x in row):
            common = common if common.is_one() else common.gcd(x)
        if not common.is_one():
            N, bottom = [[x / common for x in row] for row in N], bottom / common
    return found
