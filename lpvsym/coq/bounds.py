"""A decay rate and an overshoot from a common X, by bisection in exact arithmetic."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

from ..verifier.core.definite import Blocks, is_negative_definite
from ..verifier.core.linalg import is_positive_semidefinite
from ..verifier.core.matrix import Matrix, symmetrised
from ..verifier.model.loop import ClosedLoop

# The significant digits of each figure.
DIGITS = 3


def greatest_rate(loop: ClosedLoop, X: Matrix, multipliers: Matrix | None) -> Fraction:
    """The rate with sym(X A_K) + 2 rate X < 0. There is one, as that is strict at the rate 0."""
    identity, box = Matrix.identity(loop.order), loop.box
    blocks = [
        (symmetrised(X @ loop.closed(A, B, box.mid)), -B.T @ X)
        for _, (A, B) in loop.plant.hull(loop.select)
    ]

    def is_too_fast(rate: Fraction) -> bool:
        shifted = (Blocks(F + X * (2 * rate), Y, box.half, identity) for F, Y in blocks)
        return not all(is_negative_definite(each, (), multipliers) for each in shifted)

    return _threshold(is_too_fast)[0]


def greatest_floor(X: Matrix) -> Fraction:
    """The floor with floor I <= X."""
    identity = Matrix.identity(len(X.rows))
    return _threshold(lambda floor: not is_positive_semidefinite(X - identity * floor))[0]


def least_overshoot(X: Matrix, floor: Fraction) -> Fraction:
    """The c with X <= c^2 floor I."""
    identity = Matrix.identity(len(X.rows))
    return _threshold(lambda c: is_positive_semidefinite(identity * (c * c * floor) - X))[1]


def _threshold(is_past: Callable[[Fraction], bool]) -> tuple[Fraction, Fraction]:
    """The neighbouring decimals between which a test of positive numbers turns true for good."""
    least, most, unit = 10 ** (DIGITS - 1), 10**DIGITS, Fraction(1)
    while is_past(least * unit):
        unit /= 10
    while not is_past(most * unit):
        unit *= 10
    first = bisect_left(range(most), True, least, key=lambda k: is_past(k * unit))
    return (first - 1) * unit, first * unit
