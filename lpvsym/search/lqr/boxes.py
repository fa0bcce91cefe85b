"""The automatic box of gains, and exact gains of a box from floating-point offsets."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ...numerics.rounding import Array, decade, exactly, floats, on_grid
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Certificate
from ...verifier.model.problem import Box
from ...verifier.rules import inner_ends
from .survey import Survey


def entrywise(function: Callable[..., Fraction], *matrices: Matrix | Array) -> Matrix:
    tables = [M.fractions() if isinstance(M, Matrix) else M.tolist() for M in matrices]
    return Matrix.of(list(map(function, *rows)) for rows in zip(*tables, strict=True))


def core(certificate: Certificate) -> Box | None:
    """The gains that every box about K* holds; where the inner ends cross, their midpoint."""
    inner = inner_ends(certificate)
    if inner is None:
        return None
    return Box(entrywise(min, inner.lower, inner.mid), entrywise(max, inner.upper, inner.mid))


def automatic_box(certificate: Certificate, seen: Survey, margin: float) -> Box:
    """The enclosure's bounds, widened by the margin and rounded outward to short decimals.

    The inner ends set the walls wherever the brackets are narrow, so that the box does not
    depend on how tight these happen to be.
    """
    enclosed, sampled = certificate.enclosure and certificate.enclosure.bounds, core(certificate)
    outer, inner = enclosed or sampled, sampled or enclosed
    assert isinstance(outer, Box) and isinstance(inner, Box)
    width = floats(inner.upper - inner.lower)
    pad = np.maximum(margin * width, (seen.floor(margin) - width) / 2)
    pad = np.maximum(pad, margin * seen.floor(margin))

    def wall(outer_end: Fraction, inner_end: Fraction, room: float) -> Fraction:
        end = max(outer_end, inner_end + Fraction(room / 10)) + Fraction(room)
        return on_grid(end, decade(0.35 * room), math.ceil)

    return Box(
        -entrywise(wall, -outer.lower, -inner.lower, pad),
        entrywise(wall, outer.upper, inner.upper, pad),
    )


def gain_at(box: Box, shares: Array, digits: int) -> Matrix:
    """The gain mid + shares * half of the box, rounded to so many digits of the box's width."""

    def entry(low: Fraction, high: Fraction, share: float) -> Fraction:
        if low == high:
            return low
        value = (low + high + Fraction(share) * (high - low)) / 2
        rounded = on_grid(value, decade(high - low) / 10**digits)
        return min(max(rounded, low), high)

    return entrywise(entry, box.lower, box.upper, shares)


def corner(box: Box, signs: Array) -> Matrix:
    """The vertex of the box with these signs."""
    return entrywise(lambda low, high, s: low if s < 0 else high, box.lower, box.upper, signs)


def inward(box: Box, digits: int) -> Box:
    """The box with its walls rounded inward to so many digits of its width."""

    def wall(end: Fraction, other: Fraction) -> Fraction:
        if end == other:
            return end
        return on_grid(
            end, decade(abs(end - other)) / 10**digits, math.ceil if end < other else math.floor
        )

    return Box(entrywise(wall, box.lower, box.upper), entrywise(wall, box.upper, box.lower))


def sampled_box(seen: Survey, margin: float) -> Box:
    """The automatic box, as far as the samples tell."""
    width = seen.greatest - seen.least
    room = np.maximum(margin * width, (seen.floor(margin) - width) / 2)
    return inward(Box(exactly(seen.least - room), exactly(seen.greatest + room)), 5)
