"""Two tests that a polynomial, or a matrix of polynomials, is positive on a cube."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from math import comb, prod

from ..limits.counter import hold, pay, projected
from .linalg import is_clearly_positive
from .matrix import Matrix, symmetric
from .polynomial import (
    Basis,
    Polynomial,
    Terms,
    ball,
    change_basis,
    constant_term,
    degrees,
    is_affine,
    magnitude,
    radius,
)

# (index, count) is the index-th of `count` equal pieces of [-1, 1]; a part has one an axis.
Interval = tuple[int, int]
Part = tuple[Interval, ...]
WHOLE: Interval = (0, 1)


def _chebyshev_table(degree: int) -> Basis:
    """t^k in Chebyshev polynomials, times 2^degree."""
    pay(3 * degree**2)
    return [
        [
            (k - 2 * i, comb(k, i) * (1 if 2 * i == k else 2) << degree - k)
            for i in range(k // 2 + 1)
        ]
        for k in range(degree + 1)
    ]


def is_dominant(F: Matrix, axes: int, sign: int = 1) -> bool:
    """The mean of a symmetric F outweighs its rest, so sign F > 0 on the cube (§ Dominance)."""
    size = len(F.rows)
    tables = [_chebyshev_table(degree) for degree in degrees(chain(*F.rows), axes)]

    scale = 1 << sum(len(table) - 1 for table in tables)

    def split(i: int, j: int) -> tuple[int, int]:
        series = change_basis(F.rows[i][j], tables)
        mean = series.get(0, 0)
        rest = sum(map(abs, series.values())) - abs(mean)
        return sign * mean, rest + radius(F.rows[i][j]) * scale

    pairs = symmetric(size, split).rows
    rest = Matrix.diagonal([sum(rest for _, rest in row) for row in pairs])
    return is_clearly_positive(Matrix([mean for mean, _ in row] for row in pairs) - rest)


@lru_cache(maxsize=512)
def _bernstein_table(degree: int, interval: Interval) -> Basis:
    """t^k in the Bernstein basis of the interval, each column times a positive number."""
    index, count = interval
    pay(5 * (degree + 1) ** 3)
    low, high = 2 * index - count, 2 * index + 2 - count

    def weight(k: int, j: int) -> int:
        steps = range(min(k, j) + 1)
        total = sum(comb(k, i) * comb(degree - k, j - i) * high**i * low ** (k - i) for i in steps)
        return int(total * count ** (degree - k))

    return [[(j, weight(k, j)) for j in range(degree + 1)] for k in range(degree + 1)]


def _bernstein_tables(matrices: Sequence[Matrix], part: Part) -> list[Basis]:
    entries = [x for M in matrices for row in M.rows for x in row]
    found = degrees(entries, len(part))
    length = max(M.denominator for M in matrices).bit_length() + 2 * sum(found)
    hold(prod(degree + 1 for degree in found) * (1 + sum(map(bool, entries))), length)
    return [_bernstein_table(*pair) for pair in zip(found, part, strict=True)]


def bernstein_sign(f: Matrix, part: Part) -> int:
    """The sign of the least Bernstein coefficient of a 1 x 1 matrix on a part (§ Bernstein)."""
    ((entry,),) = f.rows
    tables = _bernstein_tables([f], part)
    nonzero = change_basis(entry + -radius(entry), tables).values()
    if min(nonzero, default=0) < 0:
        return -1
    return int(len(nonzero) == prod(map(len, tables)))


def _coefficient(key: int, scale: int, entry: tuple[Terms, int]) -> Polynomial | int:
    terms, error = entry
    return ball(terms.get(key, 0), error * scale)


def bernstein_coefficients(matrices: Sequence[Matrix], part: Part) -> Iterator[list[Matrix]]:
    """The matrices' Bernstein coefficients on a part, in one common basis (§ Bernstein)."""
    tables = _bernstein_tables(matrices, part)
    changed = [
        [[(change_basis(x, tables), radius(x)) for x in row] for row in M.rows] for M in matrices
    ]
    scales = sorted(change_basis(1, tables).items())
    for key, scale in projected(scales, len(scales)):
        pick = partial(_coefficient, key, scale)
        yield [
            Matrix((map(pick, row) for row in rows), M.denominator * scale)
            for M, rows in zip(matrices, changed, strict=True)
        ]


def bounds(f: Matrix) -> tuple[Fraction, Fraction]:
    """Numbers below and above a 1 x 1 matrix on the cube (§ Bernstein)."""
    ((entry,),) = f.rows
    if is_affine(entry):
        centre = constant_term(entry)
        spread = magnitude(entry) - abs(centre)
        return Fraction(centre - spread, f.denominator), Fraction(centre + spread, f.denominator)
    ends = [
        Fraction(constant_term(c.rows[0][0]) + sign * radius(c.rows[0][0]), c.denominator)
        for (c,) in bernstein_coefficients([f], (WHOLE,) * len(degrees(f.rows[0])))
        for sign in (-1, 1)
    ]
    return min(ends), max(ends)
