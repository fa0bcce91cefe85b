"""The greatest multiple of something in a problem at which its claims are proved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from ...numerics.rounding import significant
from ...runtime.effort import Effort, OutOfTime, silent
from ...verifier.display.text import short
from ..steps import Settled

# The greatest multiple of rates or of states that is tried. The least is its inverse.
CAP = Fraction(10**6)


@dataclass(frozen=True)
class Widest:
    """The claims at `scale`, which is 0 if no other passes, and the least scale that failed.

    `failed` is None where none did. With `hurried`, the time ran out before the two were close.
    """

    scale: Fraction
    failed: Fraction | None
    hurried: bool
    settled: Settled

    def keep(self, effort: Effort) -> None:
        """Make this the result, should the search be ended in mid-step."""
        checking = self.settled.draft.budget.clock.deadline - self.settled.draft.clock.deadline
        effort.checkpoint(replace(self, hurried=True), checking)


def bisected(
    trial: Callable[[Fraction, Effort], Settled],
    best: Widest,
    most: Fraction,
    gap: float,
    excused: frozenset[str] = frozenset(),
) -> Widest:
    """From `most` down, until a scale fails that is within the factor `gap` of one that passes.

    `best` is what is known so far. A trial passes if its only open claims are `excused`.
    """
    effort, high = best.settled.draft.budget, best.failed
    scale = most if most < CAP and high is None else _next_scale(best.scale, high, most)
    while not (best.scale >= most or (high and high <= max(gap * best.scale, 1 / float(CAP)))):
        effort.progress(f"the multiple {short(scale)}")
        within = replace(effort, clock=best.settled.draft.clock.share(0.6), checkpoint=silent)
        found = trial(scale, within)
        if excused.issuperset(unproved := found.draft.open_claims):
            best = Widest(scale, high, False, found.with_budget(effort))
            best.keep(effort)
        elif within.clock.left() <= 0 or any(found.draft.gave_up(x, OutOfTime) for x in unproved):
            return replace(best, failed=high, hurried=True)
        else:
            high = scale
        scale = _next_scale(best.scale, high, most)
    return replace(best, failed=high)


def _next_scale(low: Fraction, high: Fraction | None, most: Fraction) -> Fraction:
    if high is None:
        return min(max(8 * low, low**2) or Fraction(1), most)
    return significant(math.sqrt(low * high) if low else high / 8, 3)
