"""Whether the rounding of the exported gain fits in what was certified, and what to say if not."""

from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...verifier.display.text import UP, rounded
from ...verifier.kernel.problem import Box
from ..controller.arrays import gain_names
from ..controller.box import GainBox
from ..controller.design import Design
from .law import Rounding
from .precision import DOUBLE, Precision


def figure(bound: float) -> str:
    """A bound in two digits, rounded up."""
    return rounded(Fraction(bound), UP, 2)


def check_room(design: Design, box: Box, rounding: Rounding, precision: Precision) -> None:
    """Refuse unless the middle of the box is further from the walls than rounding can move it."""
    names = gain_names(design.problem)
    for name, shift, half in zip(names, rounding.shift.tolist(), box.half.entries(), strict=True):
        if shift > half:
            other = "" if precision is DOUBLE else "export in double precision, or "
            raise InputError(
                f"in {precision.name} precision, rounding can move {name} by {figure(shift)}, and "
                f"the box leaves it only {rounded(half, digits=2)}: {other}certify a wider box"
            )


def narrowed(box: Box, rounding: Rounding, precision: Precision) -> GainBox:
    """The walls within which an adapting gain must stay."""
    shifts = list(map(Fraction, rounding.shift.tolist()))
    lower = [precision.above(x + e) for x, e in zip(box.lower.entries(), shifts, strict=True)]
    upper = [precision.below(x - e) for x, e in zip(box.upper.entries(), shifts, strict=True)]
    inner = GainBox(np.reshape(lower, box.mid.shape), np.reshape(upper, box.mid.shape))
    if not inner.holds_strictly(inner.mid.astype(precision.dtype)):
        raise InputError(
            f"in {precision.name} precision, rounding leaves the gain no room to adapt in the "
            "box: certify a wider box, or export with --static"
        )
    return inner
