"""Enclosures of the elementary functions: Taylor series, with Cauchy's bound on the tail."""

from itertools import count, islice

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from tests.second.checker.algebra import each
from tests.second.checker.grammar import need
from tests.second.checker.polynomials import (
    ONE,
    ZERO,
    centre,
    extent,
    moves_with,
    poly,
    radius,
    size,
    trimmed,
)

PRECISION, CONSTANT_BITS, VARYING_BITS = 400, 200, 40
MOST_TERMS, GREATEST_EXPONENT = 200, 10_000


def from_arb(x):
    need(x.is_finite(), "a value is not finite")
    return poly(x.mid().fmpq(), x.rad().fmpq())


def pi():
    with ctx.workprec(CONSTANT_BITS):
        return from_arb(arb.pi())


def series(name, c):
    """The Taylor coefficients about c."""
    x, found, factorial = arb(c), [], arb(1)
    waves = [x.sin(), x.cos(), -x.sin(), -x.cos()]
    for k in count():
        factorial *= k or 1
        if name == "sinc" and c == 0:
            found.append(waves[(k + 1) % 4] / factorial / (k + 1))
        elif k == 0:
            found.append(1 / x if name == "inverse" else getattr(x, name)())
        elif name in ("sin", "cos"):
            found.append(waves[(k + (name == "cos")) % 4] / factorial)
        elif name == "sinc":  # x sinc x = sin x
            found.append((waves[k % 4] / factorial - found[-1]) / x)
        elif name == "tanh":  # y' = 1 - y^2
            found.append(((k == 1) - sum(map(arb.__mul__, found, reversed(found)))) / k)
        elif name == "exp":
            found.append(found[-1] / k)
        elif name == "log":
            found.append(-((-1 / x) ** k) / k)
        else:
            found.append(found[-1] * ((fmpq(1, 2) if name == "sqrt" else -ONE) - k + 1) / (k * x))
        yield from_arb(found[-1])


def disk(name, c):
    """The widest argument that gets a series; and R and M, where M/R^k bounds coefficient k > 0."""
    if name == "tanh":  # It is at most 1 in size within pi/4 of the real axis.
        return fmpq(1, 6), fmpq(3, 4), arb(1)
    if name == "sqrt":
        return c * 2 / 5, c, arb(c).sqrt()
    if name in ("log", "inverse"):
        return c / 2, c, arb(1) if name == "log" else 1 / arb(c)
    return 8, fmpq(24), arb(24 + (c if name == "exp" else 0)).exp()


def enclose(name, x, d):
    """The function of a polynomial x in d variables."""
    low, high = extent(x, d)
    need(name != "sqrt" or low >= 0, "sqrt of what may be negative")
    need(name not in ("log", "inverse") or low > 0, f"{name} of what may not be positive")
    need(name != "exp" or max(-low, high) < GREATEST_EXPONENT, "too costly")
    bits, c = VARYING_BITS if moves_with(x) else CONSTANT_BITS, centre(x)
    if name == "sinc" and abs(c) < 1 and x != c:
        c = ZERO  # About a small c, the recurrence loses its digits.
    with ctx.workprec(PRECISION):
        (widest, R, M), width = disk(name, c), size(x - c)
        if width > widest or not R:
            if name in ("sin", "cos", "sinc"):
                return poly(ZERO, ONE)
            a, b = (next(series(name, end)) for end in (low, high))
            return trimmed((a + b) / 2 + poly(ZERO, size(a - b) / 2), CONSTANT_BITS)
        total, power, tail = ZERO, ONE, size(from_arb(M)) / (1 - width / R)
        for coefficient in islice(series(name, c), MOST_TERMS):
            total, tail = total + coefficient * power, tail * width / R
            if tail * 2 ** (bits + 8) <= size(total):
                break
            power = trimmed(power * (x - c), bits + 40)
    return trimmed(total + poly(ZERO, tail), bits)


def to_balls(M):
    return arb_mat(each(lambda x: arb(centre(x)) + arb(radius(x)) * arb(0, 1), M).tolist())


def from_balls(M):
    return each(from_arb, np.array(M.tolist(), dtype=object))
