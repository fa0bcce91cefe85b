"""Two tests that a polynomial, or a matrix of polynomials, is positive on a cube."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from math import comb, prod

from ..cells import WHOLE, Interval, Part
from ..certificate import Term
from ..errors import require
from .linalg import is_positive_definite
from .matrix import Matrix, symmetric
from .polynomial import (
    Polynomial,
    Table,
    Terms,
    change_basis,
    constant_term,
    degrees,
    key_of,
    radius,
)


def symmetric_polynomial(terms: Sequence[Term], size: int, axes: int) -> Matrix:
    """The sum of terms that have passed `check_terms`, as one matrix of polynomials."""
    stack = Matrix.blocks([[term.coefficient] for term in terms])
    keys = [key_of(term.power) for term in terms]
    by_row = (zip(*stack.rows[i::size], strict=True) for i in range(size))
    rows = ([Polynomial(dict(zip(keys, c, strict=True))) for c in row] for row in by_row)
    return Matrix(rows, stack.denominator)


def check_terms(terms: Sequence[Term], axes: int) -> None:
    require(len(terms) > 0, "a polynomial has no term")
    require(len({term.power for term in terms}) == len(terms), "a polynomial repeats a power")
    for term in terms:
        require(len(term.power) == axes, f"a power needs {axes} exponents")
        require(term.coefficient.rows == term.coefficient.T.rows, "a coefficient is not symmetric")


def _chebyshev_table(degree: int) -> Table:
    """t^k in Chebyshev polynomials, times 2^degree."""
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


def is_clearly_positive(M: Matrix) -> bool:
    """M > 0, by its leading 64 bits, less what the others could take away (§ Dominance)."""
    halves = [row[i].bit_length() // 2 for i, row in enumerate(M.rows)]
    leading = symmetric(len(halves), lambda i, j: M.rows[i][j] << 64 >> halves[i] + halves[j])
    return is_positive_definite(leading - Matrix.identity(len(halves)) * len(halves))


@lru_cache(maxsize=512)
def _bernstein_table(degree: int, interval: Interval) -> Table:
    """t^k in the Bernstein basis of the interval, each column times a positive number."""
    index, count = interval
    low, high = 2 * index - count, 2 * index + 2 - count

    def weight(k: int, j: int) -> int:
        steps = range(min(k, j) + 1)
        total = sum(comb(k, i) * comb(degree - k, j - i) * high**i * low ** (k - i) for i in steps)
        return int(total * count ** (degree - k))

    return [[(j, weight(k, j)) for j in range(degree + 1)] for k in range(degree + 1)]


def _bernstein_tables(matrices: Sequence[Matrix], part: Part) -> list[Table]:
    found = degrees([x for M in matrices for row in M.rows for x in row], len(part))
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
    return Polynomial({0: terms.get(key, 0)}, error * scale) if error else terms.get(key, 0)


def bernstein_coefficients(matrices: Sequence[Matrix], part: Part) -> Iterator[list[Matrix]]:
    """The matrices' Bernstein coefficients on a part, in one common basis (§ Bernstein)."""
    tables = _bernstein_tables(matrices, part)
    changed = [
        [[(change_basis(x, tables), radius(x)) for x in row] for row in M.rows] for M in matrices
    ]
    for key, scale in sorted(change_basis(1, tables).items()):
        pick = partial(_coefficient, key, scale)
        yield [
            Matrix((map(pick, row) for row in rows), M.denominator * scale)
            for M, rows in zip(matrices, changed, strict=True)
        ]


def bounds(f: Matrix) -> tuple[Fraction, Fraction]:
    """Numbers below and above a 1 x 1 matrix on the cube (§ Bernstein)."""
    if f.is_exact:
        return f[0, 0], f[0, 0]
    ends = [
        Fraction(constant_term(c.rows[0][0]) + sign * radius(c.rows[0][0]), c.denominator)
        for (c,) in bernstein_coefficients([f], (WHOLE,) * len(degrees(f.rows[0])))
        for sign in (-1, 1)
    ]
    return min(ends), max(ends)
