"""Whether the rounding of the exported gain fits in what was certified, and what to say if not."""

from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array
from ...verifier.display.text import DOWN, UP, rounded, short
from ...verifier.model.problem import Box
from ..controller.box import GainBox
from ..controller.design import FloatDesign
from ..controller.values import gain_names
from .gain import Rounding
from .precision import DOUBLE, SINGLE, Precision

# A gain with no tolerance is exported, with a warning, if it is computed to this share of the
# largest entry of its row: unless its formula loses five digits of double precision, or three of
# single.
_NEGLIGIBLE = {DOUBLE: 1e-10, SINGLE: 1e-4}


def figure(bound: float | Fraction) -> str:
    """A bound in two digits, rounded up."""
    return rounded(Fraction(bound), UP, 2)


def uncovered(design: FloatDesign, box: Box, rounding: Rounding, precision: Precision) -> Array:
    """For each gain, whether rounding can move it from the middle of the box beyond a wall.

    That is refused, except in the last digits of a fixed gain that has no tolerance.
    """
    names, half = gain_names(design.problem), box.half.entries()
    start = f"in {precision.name} precision, rounding"
    other = "" if precision is DOUBLE else ", or export in double precision"
    for k in np.flatnonzero(~np.isfinite(rounding.shift)):
        raise InputError(
            f"{start} cannot be bounded for {names[k]}: within the parameters' ranges its formula "
            f"overflows, or comes too near a pole. Write it in another form{other}"
        )
    beyond = np.array([x > room for x, room in zip(rounding.shift.tolist(), half, strict=True)])
    rows = np.repeat(rounding.size.reshape(box.mid.shape).max(axis=1), design.problem.n)
    excused = np.array([not room for room in half]) & (
        rounding.error <= _NEGLIGIBLE[precision] * rows
    )
    for k in np.flatnonzero(beyond & ~excused):
        found = f"{start} can move {names[k]} by {figure(rounding.shift[k])}"
        if design.adapts:
            room = rounded(half[k], DOWN, 2)
            raise InputError(f"{found}, and the box leaves it {room}. Certify a wider box{other}")
        if not can_tolerate(design):
            raise InputError(
                f"{found}, which is too much. Write its formula in another form{other}"
            )
        raise InputError(
            f"{found}, and its gain_tolerance is {short(half[k])}. "
            f"{sufficient_tolerance(box, rounding)}{other * (not half[k])}"
        )
    return beyond


def can_tolerate(design: FloatDesign) -> bool:
    """Whether the problem may have a gain_tolerance."""
    return design.problem.own_gain is not None and design.feeds_back_state


def sufficient_tolerance(box: Box, rounding: Rounding) -> str:
    """Advice that names one tolerance for all the gains, and the least for each."""
    pairs = zip(rounding.shift.tolist(), box.half.entries(), strict=True)
    needed = [max(Fraction(figure(shift)), room) for shift, room in pairs]
    n = box.mid.shape[1]
    rows = (", ".join(map(figure, needed[k : k + n])) for k in range(0, len(needed), n))
    each = f" (or, entry by entry, [[{'], ['.join(rows)}]])" * (len(set(needed)) > 1)
    return f"Certify again with gain_tolerance = {figure(max(needed))} under [controller]{each}"


def narrowed(box: Box, rounding: Rounding, precision: Precision) -> GainBox:
    """The walls within which an adapting gain must stay."""
    shifts = list(map(Fraction, rounding.shift.tolist()))
    lower = [precision.above(x + e) for x, e in zip(box.lower.entries(), shifts, strict=True)]
    upper = [precision.below(x - e) for x, e in zip(box.upper.entries(), shifts, strict=True)]
    inner = GainBox(np.reshape(lower, box.mid.shape), np.reshape(upper, box.mid.shape))
    if not inner.holds_strictly(inner.mid.astype(precision.dtype)):
        raise InputError(
            f"in {precision.name} precision, rounding leaves the gain no room to adapt in the "
            "box. Certify a wider box, or export with --static"
        )
    return inner
