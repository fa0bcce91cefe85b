"""A witness against `well_posed` at an irrational point of a segment, as polynomials along it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from ....runtime.effort import Clock
from ....verifier.core.matrix import Matrix
from ....verifier.core.polynomial import lift
from ....verifier.errors import Rejected
from ....verifier.limits.caps import DEFAULT_LIMITS
from ....verifier.model.certificate import AlgebraicMode
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Point
from ....verifier.model.regions.cells import segment
from ....verifier.rules import check_algebraic_mode, pair

Rows = list[list[Any]]  # of polynomials in t, which runs from -1 to 1 along the segment

# The root is enclosed to so many decimal places, in turn.
PLACES = (6, 16, 40)


def _polynomials(M: Matrix) -> Rows:
    def entry(terms: dict[int, int]) -> Any:
        return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)], M.denominator)

    return [[entry(lift(x).terms) for x in row] for row in M.rows]


def _product(left: Rows, right: Rows) -> Rows:
    columns = list(zip(*right, strict=True))
    return [
        [sum(x * y for x, y in zip(row, column, strict=True)) for column in columns] for row in left
    ]


def _hidden_rows(A: Rows, B: Rows, g: Any, clock: Clock) -> tuple[Rows, list[int], Any]:
    """Rows W with W [B, AB, ...] = 0 modulo g, by fraction-free elimination.

    In the columns that are returned, W is the polynomial that is returned times the identity.
    """
    n, rows, block = len(A), list[list[Any]](), B
    for _ in range(n):
        rows += map(list, zip(*block, strict=True))
        block = _product(A, block)
    pivots: dict[int, list[Any]] = {}
    previous = fmpq_poly([1])
    for column in range(n):
        clock.check()
        if (top := next((row for row in rows if row[column] % g != 0), None)) is not None:
            rows = [row for row in rows if row is not top]
            for row in (*rows, *pivots.values()):
                pairs, factor = zip(row, top, strict=True), row[column]
                row[:] = [(top[column] * x - factor * y) // previous for x, y in pairs]
            pivots[column], previous = top, top[column]
    free = [column for column in range(n) if column not in pivots]
    W = [[-pivots[j][k] if j in pivots else previous * (j == k) for j in range(n)] for k in free]
    return W, free, previous


def _fractions(polynomial: Any) -> tuple[Fraction, ...]:
    return tuple(Fraction(int(x.p), int(x.q)) for x in polynomial.coeffs()) or (Fraction(0),)


def _coefficients(rows: Rows) -> tuple[Matrix, ...]:
    entries = [[_fractions(x) for x in row] for row in rows]
    count = max(len(x) for row in entries for x in row)
    return tuple(
        Matrix.of([x[k] if k < len(x) else 0 for x in row] for row in entries) for k in range(count)
    )


def _intervals(g: Any, root: float) -> Iterator[tuple[Fraction, Fraction]]:
    """Ever shorter intervals of decimals about the root, by Newton's method."""
    t = Fraction(root)
    for places in PLACES:
        step = Fraction(1, 10**places)
        for _ in range(3):
            x = fmpq(t.numerator, t.denominator)
            move = g(x) / g.derivative()(x)
            t = round((t - Fraction(int(move.p), int(move.q))) / step**2) * step**2
        yield (t // step - 1) * step, (t // step + 2) * step


def algebraic_mode(
    plant: Plant, ends: Sequence[Point], unseen: bool, g: Any, root: float, clock: Clock
) -> AlgebraicMode | None:
    """The witness at a root of the irreducible g, if a mode that is not stable is hidden there."""
    start, end = map(plant.polytope.locate, ends)
    A, B = map(_polynomials, plant.on(segment(start, end), pair(unseen), (0,)).matrices)
    W, free, c = _hidden_rows(A, B, g, clock)
    if not W:
        return None
    g, middle = fmpq_poly(g.numer()), sum([*_intervals(g, root)][-1], Fraction(0)) / 2
    unit = 1 / max(c.coeffs(), key=abs)
    unit *= 1 if unit * c(fmpq(middle.numerator, middle.denominator)) > 0 else -1
    W, c = [[x * unit for x in row] for row in W], c * unit
    modes = [[row[k] for k in free] for row in _product(W, A)]
    # A mode on the imaginary axis shows only once the multiples of g are taken out.
    for M in (modes, [[x % g for x in row] for row in modes]):
        parts = _fractions(g), _fractions(c), _coefficients(W), _coefficients(M)
        exact = (Matrix.of([parts[0]]), Matrix.of([parts[1]]), *parts[2], *parts[3])
        longest = max(max(x.length, x.denominator.bit_length()) for x in exact)
        short = longest < 1.5 * DEFAULT_LIMITS.digits
        for interval in _intervals(g, root) if short else ():
            clock.check()
            with suppress(Rejected):
                witness = AlgebraicMode(ends[0], ends[1], unseen, interval, *parts)
                check_algebraic_mode(plant, start, end, witness)
                return witness
    return None
