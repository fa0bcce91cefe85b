"""Enclosures of the flow of x' = Mx, for a constant M and for one that varies in time (§ Flows)."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, count
from math import isqrt, lcm

from ...core.matrix import Matrix, between, truncated
from ...core.polynomial import ball, degrees, integral, lift, magnitude, radius
from ...errors import require

# The most binary digits before the point in an entry of a flow.
LARGEST_BITS = 400


def _sizes(M: Matrix) -> Matrix:
    return Matrix((map(magnitude, row) for row in M.rows), M.denominator)


def _errors(sizes: Matrix) -> Matrix:
    """Any matrix whose entries are within these sizes."""
    return Matrix(([ball(0, magnitude(x)) for x in row] for row in sizes.rows), sizes.denominator)


def _norm(M: Matrix) -> Fraction:
    """A bound on the greatest row sum, on the whole cube."""
    return Fraction(max(map(sum, _sizes(M).rows)), M.denominator)


def short_product(left: Matrix, right: Matrix, places: int) -> Matrix:
    found = truncated(left @ right, places)
    require(_norm(found) < 1 << LARGEST_BITS, "a flow grows too large")
    return found


def chained(maps: Sequence[Matrix], places: int) -> Matrix:
    """The product of maps that act in turn. Multiplying halves keeps the radii small."""
    if len(maps) == 1:
        return maps[0]
    first, second = maps[: len(maps) // 2], maps[len(maps) // 2 :]
    return short_product(chained(second, places), chained(first, places), places)


def power(M: Matrix, exponent: int, places: int) -> Matrix:
    if exponent == 1:
        return M
    half = power(M, exponent // 2, places)
    return chained([half, half, *[M] * (exponent % 2)], places)


def exponential(M: Matrix, places: int) -> Matrix:
    """exp(M) at each point of the cube, by Taylor's series with scaling and squaring."""
    size, moving = (
        len(M.rows),
        [k for k, line in enumerate(zip(M.rows, M.T.rows, strict=True)) if any(chain(*line))],
    )
    if len(moving) < size:  # a state that neither moves nor moves another stays as it is
        still = Matrix.diagonal([k not in moving for k in range(size)])
        if not moving:
            return still
        return still + exponential(M.part(moving, moving), places).placed(moving, moving, M.shape)
    require(_norm(M) < 1 << LARGEST_BITS, "a flow grows too large")
    squarings = int(_norm(M)).bit_length() + max(isqrt(places) // 2, 1)
    Y, finer = M * Fraction(1, 1 << squarings), places + squarings
    total = term = Matrix.identity(size)
    bound, norm = Fraction(1), _norm(Y)  # of the term; and once that is small, of the tail
    for k in count(1):
        term, bound = truncated(term @ Y * Fraction(1, k), finer), bound * norm / k
        total += term
        if bound * (1 << finer) <= 1:
            break
    reached = Matrix([any(row) and any(column) for column in M.T.rows] for row in M.rows)
    total += reached.times(between(Fraction(-1, 1 << finer), Fraction(1, 1 << finer)))
    return truncated(power(total, 1 << squarings, finer), places)


def is_short(M: Matrix) -> bool:
    """Whether `transition` needs few terms. The test does not depend on the states' units."""
    sizes = _sizes(M) * 2
    for _ in range(3):
        sizes = sizes @ sizes
    return sizes.trace()[0, 0] <= len(M.rows)


def transition(M: Matrix, places: int) -> Matrix:
    """The map from x(-1) to x(1) for x' = M(t) x, by the Peano-Baker series."""
    sizes = _sizes(M) * 2
    total = term = bound = Matrix.identity(len(M.rows))
    for k in count(1):
        slope = M @ term
        scale = lcm(*range(1, max(degrees(chain(*slope.rows), 1)) + 2))
        rows = ([integral(x, scale) for x in row] for row in slope.rows)
        term = truncated(Matrix(rows, slope.denominator * scale), places)
        total += term
        bound = _sizes(truncated(bound @ sizes * Fraction(1, k), 2 * places))
        if _norm(bound) * (1 << places) <= 1:
            break
    total += _errors(bound @ exponential(sizes, places))
    at_end = ([ball(sum(lift(x).terms.values()), radius(x)) for x in row] for row in total.rows)
    return truncated(Matrix(at_end, total.denominator), places)
