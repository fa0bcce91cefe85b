"""The gains that a late schedule applies while rho moves on: a widening, or boxes that hold it."""

import math
from collections.abc import Iterator

from ...numerics.rounding import decade, on_grid, significant
from ...runtime.effort import GaveUp, attempt
from ...verifier.core.matrix import Matrix
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Box
from ...verifier.rules import Motion, enclosing, holds_schedule, least_widening
from ..lqr.boxes import entrywise
from .vertex_loops import check_hull_size

# The most boxes. Beyond that, one box holds the whole schedule.
MOST_BOXES = 24


def _boxes(loop: ClosedLoop) -> tuple[Box, ...]:
    """They are of one size, so that they can share their multipliers."""
    check_hull_size(loop.plant, loop.schedule)
    boxes = [enclosing(loop.gains, *x.matrices) for x in loop.plant.hull(loop.schedule)]
    lower = entrywise(lambda *x: min(x), *(box.lower for box in boxes))
    upper = entrywise(lambda *x: max(x), *(box.upper for box in boxes))
    if len(boxes) > MOST_BOXES:
        boxes = [Box(lower, upper)]
    # Centres and half-widths are rounded to this share of each entry's size.
    step = entrywise(lambda a, b: decade(max(-a, b) or 1) / 10**5 * bool(a or b), lower, upper)
    half = entrywise(lambda *x: max(x), *(box.half for box in boxes))
    half = entrywise(lambda x, s: s and on_grid(x, s, math.ceil) + s, half, step)
    mids = (entrywise(lambda x, s: s and on_grid(x, s), box.mid, step) for box in boxes)
    return tuple(Box(mid - half, mid + half) for mid in dict.fromkeys(mids))


def held_gains(loop: ClosedLoop, motion: Motion) -> Iterator[tuple[Matrix | None, tuple[Box, ...]]]:
    """Each `widening` and `held` of a `Dissipation` that covers the loop, the tighter first."""
    if not holds_schedule(loop, motion):
        yield None, ()
        return
    if motion is Motion.WITHIN_RATES:
        least = attempt(lambda: least_widening(loop))
        if not isinstance(least, GaveUp):
            yield entrywise(lambda x: significant(x, 3, math.ceil), least), ()
    yield None, _boxes(loop)
