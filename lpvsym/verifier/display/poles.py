"""Approximate poles, to word a message. No verdict depends on them."""

from decimal import Context, Decimal, localcontext
from fractions import Fraction

from ..kernel.algebra.matrix import Matrix
from ..kernel.algebra.routh import characteristic
from .text import rounded

Complex = tuple[Decimal, Decimal]


def _times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _roots(c: list[Decimal]) -> list[Complex]:
    """The roots of a monic polynomial with c_n != 0, by the Durand-Kerner iteration."""
    roots: list[Complex] = []
    radii = (abs(x) ** (Decimal(1) / k) for k, x in enumerate(c[1:], 1))
    start = max(radii, default=Decimal(0)), Decimal(0)
    for _ in c[1:]:
        start = _times(start, (Decimal("0.4"), Decimal("0.9")))
        roots.append(start)
    for _ in range(2000):
        settled = True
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
            settled &= (abs(move[0]) + abs(move[1])) * 10**14 <= abs(z[0]) + abs(z[1])
        if settled:
            break
    return roots


def rightmost_pole(A: Matrix) -> str:
    """The eigenvalue with the greatest real part, to three digits."""
    n = len(A.rows)
    with localcontext(Context(prec=100, Emax=10**9, Emin=-(10**9))):
        c = [x / Decimal(A.denominator) ** k for k, x in enumerate(characteristic(A, n))]
        zeros = []
        while c[-1] == 0:
            zeros.append((c.pop(), Decimal(0)))
        pole = max(zeros + _roots(c))
        noise = (abs(pole[0]) + abs(pole[1])) / 10**11
        real, imaginary = (Fraction(x if abs(x) > noise else 0) for x in pole)
    text = rounded(real, digits=3)
    return f"{text} ± {rounded(abs(imaginary), digits=3)}i" if imaginary else text
