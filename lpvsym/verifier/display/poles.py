"""Approximate poles, to word a message. No verdict depends on them."""

from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from fractions import Fraction

from ..core.matrix import Matrix
from ..core.routh import characteristic, routh_polynomial
from .text import rounded

Complex = tuple[Decimal, Decimal]

_PRECISION = 100
# The iteration has settled once no root moves in so many of its digits. Simple roots then double
# their digits with each sweep, so that a few sweeps more reach the working precision.
_SETTLED_DIGITS, _POLISHING_SWEEPS, _MOST_SWEEPS = 14, 4, 2000
# A part of a pole is shown to three digits, so it must exceed its error by this factor.
_RESOLVED = 10**4


@dataclass(frozen=True)
class Pole:
    """A pole, or a conjugate pair, to three digits.

    `real` is None where it is too small beside the imaginary part for its sign to be known.
    """

    real: Fraction | None
    imaginary: Fraction

    def __str__(self) -> str:
        real = "~0" if self.real is None else rounded(self.real)
        return f"{real} ± {rounded(self.imaginary)}i" if self.imaginary else real


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _size(z: Complex) -> Decimal:
    return abs(z[0]) + abs(z[1])


def _sweep(c: list[Decimal], roots: list[Complex]) -> list[Decimal]:
    """Move each root by its Weierstrass correction, and return the sizes of the moves."""
    moves = []
    for k, z in enumerate(roots):
        top, bottom = (c[0], Decimal(0)), (c[0], Decimal(0))
        for i, (x, other) in enumerate(zip(c[1:], roots, strict=True)):
            real, imaginary = _times(top, z)
            top = real + x, imaginary
            if i != k:
                bottom = _times(bottom, (z[0] - other[0], z[1] - other[1]))
        size = bottom[0] ** 2 + bottom[1] ** 2 or Decimal(1)
        move = _times(top, (bottom[0] / size, -bottom[1] / size))
        roots[k] = z[0] - move[0], z[1] - move[1]
        moves.append(_size(move))
    return moves


def _roots(c: list[Decimal]) -> list[tuple[Complex, Decimal]]:
    """The roots of a monic polynomial with c_n != 0, by the Durand-Kerner iteration.

    Each comes with an estimate of its error: the degree times its last move.
    """
    roots: list[Complex] = []
    radii = (abs(x) ** (Decimal(1) / k) for k, x in enumerate(c[1:], 1))
    start = max(radii, default=Decimal(0)), Decimal(0)
    for _ in c[1:]:
        start = _times(start, (Decimal("0.4"), Decimal("0.9")))
        roots.append(start)
    for _ in range(_MOST_SWEEPS):
        pairs = zip(_sweep(c, roots), roots, strict=True)
        if all(move * 10**_SETTLED_DIGITS <= _size(z) for move, z in pairs):
            break
    for _ in range(_POLISHING_SWEEPS):
        moves = _sweep(c, roots)
    noise = Decimal(10) ** (-_PRECISION // 2)  # a double root is known to half of the digits
    return [(z, len(roots) * move + noise * _size(z)) for z, move in zip(roots, moves, strict=True)]


def _three_digits(part: Decimal, error: Decimal) -> Fraction:
    """Zero where the part cannot be told from its error."""
    return Fraction(Context(prec=3).plus(part) if abs(part) > _RESOLVED * error else 0)


def rightmost_pole(A: Matrix) -> Pole | None:
    """The eigenvalue with the greatest real part, unless the iteration does not find it.

    Irrational entries are taken at the centres of their intervals.
    """
    n, poles, A = len(A.rows), [], A.centre()
    with localcontext(Context(prec=_PRECISION, Emax=10**9, Emin=-(10**9))):
        c = [x / Decimal(A.denominator) ** k for k, x in enumerate(characteristic(A, n))]
        while c[-1] == 0:
            poles.append((Fraction(c.pop()), Fraction(0)))
        for (x, y), error in _roots(c):
            poles.append((_three_digits(x, error), _three_digits(abs(y), error)))
            if not any(poles[-1]):
                return None
    real, imaginary = max(poles)
    # By Orlando's formula, f_(n-1) is zero if a pair lies on the imaginary axis.
    is_known = real or not imaginary or routh_polynomial(A, n - 1).is_zero()
    return Pole(real if is_known else None, imaginary)
