"""Weights that miss symmetry or semidefiniteness only by the rounding of doubles."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Context
from fractions import Fraction
from itertools import product

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ..numbers import bounded_matrix, bounded_result

# Room for numbers that were printed to 15 digits, and for sums of them.
_ROUNDING = Fraction(1, 10**14)
_Columns = list[list[Fraction]]


def beyond_rounding(W: Matrix, other: Matrix) -> tuple[int, int] | None:
    """The first entry in which `other` differs from the weight W by more than rounding.

    Rounding is relative to sqrt(W_ii W_jj), which follows the units. Cancellation leaves noise
    that is relative to the largest entry instead. In a matrix of short numbers, only tiny entries
    are taken for noise: diag(1e16, -1) was typed, and is indefinite.
    """
    n = W.shape[0]
    entries = set(W.entries())
    largest = max(map(abs, entries))
    if all(round(x, 11 - _exponent(x)) == x for x in entries):
        largest = min(largest, Fraction(1))
    change = other - W
    for i, j in product(range(n), repeat=2):
        if change.rows[i][j]:
            size = max(abs(W[i, i] * W[j, j]), largest**2)
            if change[i, j] ** 2 > (2 * n * _ROUNDING) ** 2 * size:
                return i, j
    return None


def mended(Q: Matrix) -> Matrix | None:
    """A semidefinite matrix within rounding of the symmetric Q, or None.

    An exact pivoted LDL' that stops at negligible pivots keeps a block Q_II > 0, and gives
    T'Q_II T with T = inv(Q_II) Q[I, :]. That is semidefinite for any T, and with this T its
    kernel holds that of Q. Pivots are first measured against their own diagonal entries, so that
    a weight that is merely small survives.
    """
    n = Q.shape[0]
    diagonal = [Q.rows[i][i] for i in range(n)]
    own = [0 if _is_noise(Q, j) else diagonal[j] for j in range(n)]
    for scales in (own, [max(diagonal)] * n):
        pivots, columns = _eliminate(Q, scales)
        if not pivots:
            continue
        sizes = [scale if scale > 0 else max(diagonal) for scale in scales]
        squares = [[Fraction(size, diagonal[i]) for i in pivots] for size in sizes]
        for choice in _choices(columns, squares):
            with suppress(InputError):  # too many digits: the next choice is shorter
                T = bounded_matrix(choice).T
                result = bounded_result(T.T @ Q.part(pivots, pivots) @ T)
                if beyond_rounding(Q, result) is None:
                    return result
    return None


def _is_noise(Q: Matrix, j: int) -> bool:
    """Whether Q_jj is far too small for its row, and so says nothing of that state's units."""
    row = Q.rows[j]
    larger = (i for i in range(len(row)) if Q.rows[i][i] > row[j])
    return any(row[i] ** 2 > 2 * Q.rows[i][i] * row[j] for i in larger)


def _eliminate(Q: Matrix, scales: Sequence[int]) -> tuple[list[int], _Columns]:
    """The pivots I and the columns of inv(Q_II) Q[I, :], by fraction-free elimination."""
    n = len(scales)
    rows = [list(row) for row in Q.rows]
    pivots: list[int] = []
    free = list(range(n))
    minor = 1  # det Q_II, by which `rows` is multiplied
    while sizes := {i: Fraction(rows[i][i], scales[i]) for i in free if scales[i] > 0}:
        k = max(sizes, key=sizes.__getitem__)
        if sizes[k] <= n * _ROUNDING * minor:
            break
        pivots.append(k)
        free.remove(k)
        top = rows[k]
        for row in rows:
            if row is not top:
                for j in free:
                    row[j] = (top[k] * row[j] - row[k] * top[j]) // minor
        minor = top[k]
    return pivots, [
        [Fraction(rows[i][j], minor) if j in free else Fraction(i == j) for i in pivots]
        for j in range(n)
    ]


def _choices(columns: _Columns, squares: _Columns) -> Iterator[_Columns]:
    """The columns of T, best first: as simple as they were before rounding, exact, and short.

    `squares` holds the square of each entry's natural size, Q_jj / Q_ii.
    """
    pairs = [list(zip(*pair, strict=True)) for pair in zip(columns, squares, strict=True)]
    simple = [_simplified(column, len(columns) * _ROUNDING) for column in pairs]
    yield [new or old for new, old in zip(simple, columns, strict=True)]
    yield columns
    short = [[round(t, 16 - _exponent(square) // 2) for t, square in column] for column in pairs]
    yield [new or old for new, old in zip(simple, short, strict=True)]
    yield short


def _simplified(column: Sequence[tuple[Fraction, ...]], tolerance: Fraction) -> list[Fraction]:
    """The column in ratios of short numbers if it is that close to them, else an empty list."""
    result = []
    for t, square in column:
        unit = Fraction(10) ** _exponent(t)
        guesses = (Fraction(0), (t / unit).limit_denominator(10**4) * unit)
        close = [guess for guess in guesses if (guess - t) ** 2 <= tolerance**2 * square]
        if not close:
            return []
        result.append(close[0])
    return result


def _exponent(value: Fraction) -> int:
    return Context(prec=3).divide(value.numerator, value.denominator).adjusted()
