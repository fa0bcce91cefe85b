"""Elementary functions of a polynomial, as a polynomial with a radius (§ Elementary functions).

Each takes and gives a 1 x 1 matrix. Each comes down to one power series with a bounded tail.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from math import isqrt

from ...core.matrix import ONE, Matrix, between, scalar, truncated
from ...core.polynomial import lift, magnitude, radius
from ...core.positivity import bounds
from ...errors import require

HALF = Fraction(1, 2)

# The greatest argument of exp, sin and cos; a series about 0 needs as many bits to spare.
LARGEST = 700

# A series would need too many terms for an argument that moves further than this on a cell.
WIDEST = 8


def size(x: Matrix) -> Fraction:
    return Fraction(magnitude(x.rows[0][0]), x.denominator)


def _split(x: Matrix) -> tuple[Fraction, Matrix]:
    """The value at the centre of the cube, and the rest."""
    return x.centre()[0, 0], x - x.centre()


@dataclass(frozen=True)
class Elementary:
    """The functions, to about so many `bits`. `multiply` is the product, which may be metered."""

    bits: int
    multiply: Callable[[Matrix, Matrix], Matrix] = Matrix.__matmul__

    def shortened(self, x: Matrix) -> Matrix:
        """x without the digits and the terms that are small beside it, unless it is exact."""
        if radius(x.rows[0][0]):
            places = x.denominator.bit_length() - magnitude(x.rows[0][0]).bit_length()
            x = truncated(x, self.bits + places)
        return x.simplified()

    def _series(self, x: Matrix, ratio: Callable[[int], Fraction]) -> Matrix:
        """1 + r_1 x + r_1 r_2 x^2 + ..., where |r_k| falls, or else |r_k| <= 1 and |x| <= 1/2.

        Once each term is at most half of the one before, the tail is at most the last term.
        """
        total = term = ONE
        for k in count(1):
            term = truncated(self.multiply(term, x) * ratio(k), self.bits + 8)
            total += term
            if not lift(term.rows[0][0]).terms and size(x) * abs(ratio(k)) <= HALF:
                break
        return total + between(-size(term), size(term))

    def _finer(self, x: Matrix) -> "Elementary":
        require(size(x) <= LARGEST, f"the argument of a function is beyond {LARGEST}")
        return replace(self, bits=self.bits + 3 * int(size(x)))

    def _exp(self, x: Matrix) -> Matrix:
        return self.shortened(self._finer(x)._series(x, lambda k: Fraction(1, k)))

    def _cos(self, x: Matrix) -> Matrix:
        square = self.multiply(x, x)
        return self._finer(x)._series(square, lambda k: Fraction(-1, (2 * k - 1) * 2 * k))

    def _sinc(self, x: Matrix) -> Matrix:
        square = self.multiply(x, x)
        return self._finer(x)._series(square, lambda k: Fraction(-1, 2 * k * (2 * k + 1)))

    def _log(self, x: Matrix) -> Matrix:
        """log(1 + x) for |x| <= 1/2."""
        return self.multiply(x, self._series(x, lambda k: Fraction(-k, k + 1)))

    def _monotone(self, function: Callable[[Matrix], Matrix], x: Matrix) -> Matrix:
        """On a cell too wide for the series: anything between the values at the two ends."""
        ends = [value for end in bounds(x) for value in bounds(function(scalar(end)))]
        return between(min(ends), max(ends))

    def _rotated(self, cosine: Matrix, sine: Matrix, u: Matrix) -> Matrix:
        """cosine cos(u) + sine sin(u), for a unit vector (cosine, sine)."""
        if size(u) > WIDEST:
            return between(Fraction(-1), Fraction(1))
        return cosine @ self._cos(u) + sine @ self.multiply(u, self._sinc(u))

    def cos(self, x: Matrix) -> Matrix:
        c, u = x.centre(), x - x.centre()
        return self._rotated(self._cos(c), -c @ self._sinc(c), u)

    def sin(self, x: Matrix) -> Matrix:
        c, u = x.centre(), x - x.centre()
        return self._rotated(c @ self._sinc(c), self._cos(c), u)

    def sinc(self, x: Matrix) -> Matrix:
        """sin(x)/x, which is 1 at 0."""
        wide = size(x - x.centre()) > WIDEST
        return between(Fraction(-1), Fraction(1)) if wide else self._sinc(x)

    def exp(self, x: Matrix) -> Matrix:
        c, u = x.centre(), x - x.centre()
        return self._monotone(self.exp, x) if size(u) > WIDEST else self._exp(c) @ self._exp(u)

    def exprel(self, x: Matrix) -> Matrix:
        """(exp(x) - 1)/x, which is 1 at 0."""
        if size(x - x.centre()) > WIDEST:
            return self._monotone(self.exprel, x)
        return self._finer(x)._series(x, lambda k: Fraction(1, k + 1))

    def logrel(self, x: Matrix) -> Matrix:
        """log(1 + x)/x, which is 1 at 0."""
        if size(x) <= HALF:
            return self._series(x, lambda k: Fraction(-k, k + 1))
        low, high = bounds(x)
        if low <= 0 <= high:
            return self._monotone(self.logrel, x)
        sign = 1 if low > 0 else -1
        return self.multiply(self.log(ONE + x), self.reciprocal(x * sign)) * sign

    def reciprocal(self, x: Matrix) -> Matrix:
        require(bounds(x)[0] > 0, "a denominator is not shown to keep clear of zero")
        c, u = _split(x)
        if size(u) > c / 2:
            return self._monotone(self.reciprocal, x)
        return self._series(u * (1 / c), lambda k: Fraction(-1)) * (1 / c)

    def log(self, x: Matrix) -> Matrix:
        require(bounds(x)[0] > 0, "the argument of log is not shown to be positive")
        c, u = _split(x)
        if size(u) > c / 2:
            return self._monotone(self.log, x)
        power = c.numerator.bit_length() - c.denominator.bit_length()  # c / 2^power is in (1/2, 2)
        power += c > Fraction(2) ** power * 3 / 2
        at_centre = self._log(scalar(c / Fraction(2) ** power - 1)) - self._log(-ONE * HALF) * power
        return at_centre + self._log(u * (1 / c))

    def sqrt(self, x: Matrix) -> Matrix:
        require(bounds(x)[0] >= 0, "the argument of sqrt is not shown to be at least 0")
        c, u = _split(x)
        if x.is_zero():
            return x
        if size(u) > c * 2 / 5:
            return self._monotone(self.sqrt, x)
        root = Fraction(isqrt(c.numerator * c.denominator << 32), c.denominator << 16)
        return self._series(x * root**-2 - ONE, lambda k: Fraction(3 - 2 * k, 2 * k)) * root

    def tanh(self, x: Matrix) -> Matrix:
        c, u = _split(x)
        if size(u) > HALF / 3:
            return self._monotone(self.tanh, x)
        if abs(c) > self.bits:  # then 1 - |tanh x| < 2 exp(-2|x|) < 2^-bits
            return between(1 - HALF**self.bits, Fraction(1)) * (1 if c > 0 else -1)
        return ONE - self.reciprocal(self.shortened(self.exp(x * 2)) + ONE) * 2

    def pi(self) -> Matrix:
        """Machin's formula, 16 arctan(1/5) - 4 arctan(1/239)."""
        first, second = (
            self._series(scalar(y * y), lambda k: Fraction(1 - 2 * k, 1 + 2 * k)) * y
            for y in (Fraction(1, 5), Fraction(1, 239))
        )
        return first * 16 - second * 4
