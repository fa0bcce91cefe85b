"""Polynomials on the cube [-1, 1]^d that may have a radius, and their coefficients.

An exact number is always an fmpq. A Poly stands for every function within `r` of `p`, and a
comparison of two constants is true only if it holds for all that they stand for.
"""

from functools import cache
from math import comb

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_poly

from tests.second.checker.grammar import need

ZERO, ONE = fmpq(0), fmpq(1)
WHOLE = (-ONE, ONE)


@cache
def ring(count):
    return fmpq_mpoly_ctx.get([f"t{k}" for k in range(max(count, 1))])


def poly(p, r=ZERO):
    if isinstance(p, fmpq_mpoly):
        if not p.is_constant():
            return Poly(p, r)
        p = sum(p.coeffs(), ZERO)
    return Poly(fmpq(p), r) if r else fmpq(p)


def variables(count):
    return [Poly(t, ZERO) for t in ring(count).gens()[:count]]


def split(x):
    return (x.p, x.r) if isinstance(x, Poly) else (x, ZERO)


def arithmetic(operation):
    def method(self, other):
        if isinstance(other, np.ndarray):
            return NotImplemented
        (p, r), (q, s) = split(self), split(other)
        if isinstance(p, fmpq_mpoly) and isinstance(q, fmpq_mpoly):
            a, b = p.context().nvars(), q.context().nvars()
            if a != b:
                p, q = (x.project_to_context(ring(max(a, b))) for x in (p, q))
        return poly(*operation(p, r, q, s))

    return method


def total(p):
    return sum(map(abs, p.coeffs())) if isinstance(p, fmpq_mpoly) else abs(p)


def times(p, r, q, s):
    return p * q, (r and r * (total(q) + s)) + (s and s * total(p))


class Poly:
    def __init__(self, p, r):
        self.p, self.r = p, r

    __add__ = __radd__ = arithmetic(lambda p, r, q, s: (p + q, r + s))
    __sub__ = arithmetic(lambda p, r, q, s: (p - q, r + s))
    __rsub__ = arithmetic(lambda p, r, q, s: (q - p, r + s))
    __mul__ = __rmul__ = arithmetic(times)

    def __neg__(self):
        return Poly(-self.p, self.r)

    def __abs__(self):
        return Poly(abs(self.p), self.r)

    def __pow__(self, k):
        return self * self ** (k - 1) if k else ONE

    def __truediv__(self, other):
        return self * (ONE / other)

    def __rtruediv__(self, other):
        c = abs(self.p)
        need(c > self.r, "a divisor may be zero")
        return poly(1 / self.p, self.r / (c * (c - self.r))) * other

    def __eq__(self, other):
        return not isinstance(difference := self - other, Poly) and difference == 0

    def __gt__(self, other):
        return least(self - other) > 0

    def __ge__(self, other):
        return least(self - other) >= 0

    def __lt__(self, other):
        return least(other - self) > 0

    def __le__(self, other):
        return least(other - self) >= 0


def radius(x):
    return split(x)[1]


def least(x):
    """The least value of a constant."""
    p, r = split(x)
    return p - r


def size(x):
    """A bound of |x| on the cube."""
    p, r = split(x)
    return total(p) + r


def terms(x, count):
    """{power: coefficient}, in `count` variables."""
    p = split(x)[0]
    if not isinstance(p, fmpq_mpoly):
        return {(0,) * count: fmpq(p)}
    padding = (0,) * count
    return {(*map(int, power), *padding)[:count]: value for power, value in p.terms()}


def centre(x):
    """The value at t = 0, without the radius."""
    p = split(x)[0]
    return p[(0,) * p.context().nvars()] if isinstance(p, fmpq_mpoly) else fmpq(p)


def moves_with(x):
    p = split(x)[0]
    degrees = p.degrees() if isinstance(p, fmpq_mpoly) else ()
    return {k for k, degree in enumerate(degrees) if degree > 0}


def slope(x, k):
    """The derivative by t_k of the polynomial, without its radius."""
    return poly(x.p.derivative(k)) if k in moves_with(x) else ZERO


def power_of_two(x):
    """The greatest one that is at most x."""
    power = fmpq(2) ** (x.p.bit_length() - x.q.bit_length())
    return power if power <= x else power / 2


def trimmed(x, bits):
    """Cut the coefficients to `bits` bits of the size, and add what is lost to the radius."""
    p, r = split(x)
    step = power_of_two(fmpq(size(x))) / 2**bits

    def rounded(value):
        return (value / step).trunc() * step

    if isinstance(p, fmpq_mpoly):
        q = p.context().from_dict({power: rounded(value) for power, value in p.terms()})
    else:
        q = rounded(p)
    return poly(q, ((r + total(p - q)) * 256 / step).ceil() * step / 256)


def from_monomials(basis):
    """The matrix that takes a polynomial's coefficients of 1, t, t^2 ... to those of the basis."""
    return fmpq_mat([[b[k] for b in basis] for k in range(len(basis))]).inv()


@cache
def to_chebyshev(degree):
    return from_monomials([fmpz_poly.chebyshev_t(k) for k in range(degree + 1)])


@cache
def to_bernstein(degree, low, high):
    """Coefficient j of t^k is the mean of the products of k out of j highs and the other lows."""

    def blossom(j, k):
        ways = range(max(0, k + j - degree), min(j, k) + 1)
        products = (comb(j, i) * comb(degree - j, k - i) * high**i * low ** (k - i) for i in ways)
        return sum(products) / comb(degree, k)

    return fmpq_mat([[blossom(j, k) for k in range(degree + 1)] for j in range(degree + 1)])


def degrees(entries, count):
    powers = [power for entry in entries for power in terms(entry, count)]
    return [max(power[k] for power in powers) for k in range(count)]


def coefficients(entries, count, change):
    """A row for each basis polynomial, at the degrees that the entries share, without radii."""
    highest = degrees(entries, count)
    table = np.full((*(degree + 1 for degree in highest), len(entries)), ZERO, dtype=object)
    for k, entry in enumerate(entries):
        for power, value in terms(entry, count).items():
            table[(*power, k)] = value
    for axis, degree in enumerate(highest):
        if degree:
            table = np.moveaxis(table, axis, 0)
            new = change(axis, degree) * fmpq_mat(table.reshape(degree + 1, -1).tolist())
            table = np.moveaxis(np.array(new.entries(), dtype=object).reshape(table.shape), 0, axis)
    return table.reshape(-1, len(entries))


def flat(arrays):
    return [entry for M in arrays for entry in np.ravel(M)]


def bernstein(arrays, part):
    """For each index of a Bernstein coefficient on the part, the list of all arrays' own."""
    entries = flat(arrays)
    table = coefficients(entries, len(part), lambda k, degree: to_bernstein(degree, *part[k]))
    for k, entry in enumerate(entries):
        if radius(entry):
            table[:, k] = [Poly(value, entry.r) for value in table[:, k]]
    blocks = np.split(table, np.cumsum([np.size(M) for M in arrays[:-1]], dtype=int), axis=1)
    blocks = [
        block.reshape(len(table), *np.shape(M)) for block, M in zip(blocks, arrays, strict=True)
    ]
    return list(zip(*blocks, strict=True))


def b_positive(g, part):
    return all(b > 0 for (b,) in bernstein([g], part))


def extent(g, count):
    """A lower and an upper bound of g on the cube."""
    found = [b for (b,) in bernstein([g], [WHOLE] * count)]
    return min(map(least, found)), -min(least(-b) for b in found)
