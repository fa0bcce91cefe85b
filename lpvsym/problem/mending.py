"""Weights that miss symmetry or semidefiniteness only by the rounding of doubles."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Context
from fractions import Fraction
from itertools import product

from ..errors import InputError
from ..verifier.matrix import Matrix
from .numbers import bounded, bounded_matrix

# Room for numbers that were printed to 15 digits, and for sums of them.
_ROUNDING = Fraction(1, 10**14)


def beyond_rounding(W: Matrix, other: Matrix) -> tuple[int, int] | None:
    """The first entry in which `other` differs from the weight W by more than rounding.

    Rounding is relative to sqrt(W_ii W_jj), which follows the units. Cancellation leaves dust
    that is relative to the largest entry instead. In a matrix of short numbers, only tiny entries
    are taken for dust: diag(1e16, -1) was typed, and is indefinite.
    """
    n = W.shape[0]
    entries = set(W.entries())
    largest = max(map(abs, entries))
    if all(_rounded(x, 12) == x for x in entries):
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
    for scales in (diagonal, [max(diagonal)] * n):
        pivots, columns = _eliminate(Q, scales)
        if not pivots:
            continue
        for choice in _choices(Q, pivots, columns):
            with suppress(InputError):  # too many digits: the next choice is shorter
                T = bounded_matrix(choice).T
                rows = (T.T @ Q.part(pivots, pivots) @ T).fractions()
                result = bounded_matrix([list(map(bounded, row)) for row in rows])
                if beyond_rounding(Q, result) is None:
                    return result
    return None


def _eliminate(Q: Matrix, scales: Sequence[int]) -> tuple[list[int], list[list[Fraction]]]:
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


def _choices(
    Q: Matrix, pivots: list[int], columns: list[list[Fraction]]
) -> Iterator[list[list[Fraction]]]:
    """The columns of T, best first: as simple as they were before rounding, exact, and short."""
    simple = [_simplified(Q, pivots, j, column) for j, column in enumerate(columns)]
    yield [new or old for new, old in zip(simple, columns, strict=True)]
    yield columns
    short = [[_rounded(t, 20) for t in column] for column in columns]
    yield [new or old for new, old in zip(simple, short, strict=True)]
    yield short


def _simplified(Q: Matrix, pivots: list[int], j: int, column: list[Fraction]) -> list[Fraction]:
    """Column j in ratios of short numbers if it is that close to them, else an empty list."""
    result = []
    for i, t in zip(pivots, column, strict=True):
        unit = Fraction(10) ** Context(prec=3).divide(t.numerator, t.denominator).adjusted()
        slack = (Q.shape[0] * _ROUNDING) ** 2 * abs(Q[j, j]) / Q[i, i]
        guesses = (Fraction(0), (t / unit).limit_denominator(10**4) * unit)
        close = [guess for guess in guesses if (guess - t) ** 2 <= slack]
        if not close:
            return []
        result.append(close[0])
    return result


def _rounded(value: Fraction, digits: int) -> Fraction:
    return Fraction(Context(prec=digits).divide(value.numerator, value.denominator))
