"""Matrices that are given by their coefficients: tables, which are polynomials between
neighbouring breakpoints, and lists of monomials.
"""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import prod

from ...core.matrix import ONE, Matrix, scalar
from ...core.polynomial import Polynomial, key_of
from ...core.positivity import bounds
from ...errors import require
from ...limits.caps import Limits
from ..certificate import Term
from ..problem import Table


def check_breakpoints(points: Sequence[Fraction]) -> None:
    require(len(points) > 1, "a table needs two breakpoints or more")
    require(all(a < b for a, b in pairwise(points)), "the breakpoints do not rise")


def check_table(table: Table, parameters: Sequence[str]) -> None:
    names = table.parameters
    require(len(set(names) & set(parameters)) == len(names), "a table's axis is not a parameter")
    require(len(table.breakpoints) == len(names), "each axis of a table needs its breakpoints")
    for points in table.breakpoints:
        check_breakpoints(points)
    count = prod(table.degree * (len(points) - 1) + 1 for points in table.breakpoints)
    require(table.degree > 0 and len(table.values) == count, "a table has too few or many values")


def weights(
    points: Sequence[Fraction], rho: Matrix, degree: int = 1, slope: bool = False
) -> list[tuple[int, Matrix]]:
    """The values that matter along one axis, each with its Bernstein polynomial or its slope."""
    low, high = bounds(rho)
    k = min(bisect_right(points, low), len(points) - 1) - 1
    require(k >= 0 and high <= points[k + 1], "a parameter is beyond its table")
    width = points[k + 1] - points[k]
    share, basis = (rho - scalar(points[k])) * (1 / width), [ONE]
    for left in reversed(range(degree)):
        up = scalar(degree / width) if slope and not left else share
        down = -up if slope and not left else ONE - share
        inner = (up.times(a) + down.times(b) for a, b in pairwise(basis))
        basis = [down.times(basis[0]), *inner, up.times(basis[-1])]
    return [(k * degree + j, weight) for j, weight in enumerate(basis)]


def interpolated(table: Table, rho: Sequence[Matrix], along: int | None = None) -> Matrix:
    """The table at these values of its own parameters; or its derivative along one of its axes."""
    pairs = enumerate(zip(table.breakpoints, rho, strict=True))
    axes = [weights(points, x, table.degree, k == along) for k, (points, x) in pairs]
    places = [0]
    for points, axis in zip(table.breakpoints, axes, strict=True):
        count = table.degree * (len(points) - 1) + 1
        places = [place * count + index for place in places for index, _ in axis]
    total = Matrix.blocks([[table.values[place]] for place in places])
    for axis in axes:  # each product sums over the axis that changes slowest of those left
        total = Matrix.blocks([[weight for _, weight in axis]]) @ total.reshaped(len(axis))
    return total.reshaped(len(table.values[0].rows)).simplified()


def symmetric_polynomial(terms: Sequence[Term], size: int, axes: int) -> Matrix:
    """The sum of terms that have passed `check_terms`, as one matrix of polynomials."""
    stack = Matrix.blocks([[term.coefficient] for term in terms])
    keys = [key_of(term.power) for term in terms]
    by_row = (zip(*stack.rows[i::size], strict=True) for i in range(size))
    rows = ([Polynomial(dict(zip(keys, c, strict=True))) for c in row] for row in by_row)
    return Matrix(rows, stack.denominator)


def check_terms(terms: Sequence[Term], axes: int, limits: Limits) -> None:
    require(len(terms) > 0, "a polynomial has no term")
    require(len({term.power for term in terms}) == len(terms), "a polynomial repeats a power")
    for term in terms:
        require(len(term.power) == axes, f"a power needs {axes} exponents")
        limits.check("degree", max(term.power, default=0))
        require(term.coefficient.rows == term.coefficient.T.rows, "a coefficient is not symmetric")
