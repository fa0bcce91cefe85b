"""The greatest scale of the polytope at which every claim is proved.

Floating point finds the edge, so that few scales near it need the whole search. A scale that
fails is taken to rule out the greater ones, whose polytopes hold its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from ..verifier.problem import Point, Problem
from ..verifier.text import short
from .effort import Effort, OutOfTime
from .plan import Settled, settle_claims
from .scaling import scaled, short_scale
from .screen import may_meet_options, may_pass, open_claims, ran_out

# The greatest and the least scale that are tried, apart from 0.
CAP = Fraction(10)
FLOOR = Fraction(1, 10**6)

# The search ends once a scale fails that is within this factor of one that is proved.
CLOSE = Fraction(102, 100)


@dataclass(frozen=True)
class Widest:
    """The claims at `scale`, which is 0 if no other passes, and the least scale that failed.

    `failed` is None where none did. With `hurried`, the time ran out before the two were close.
    """

    scale: Fraction
    failed: Fraction | None
    hurried: bool
    settled: Settled


@dataclass(frozen=True)
class _Edge:
    """`low` passed and `high` failed. `top` is `high`, or a smaller scale that took too long."""

    low: Fraction | None = None
    high: Fraction | None = None
    top: Fraction | None = None

    def within(self, factor: Fraction) -> bool:
        if self.low is None:
            return self.top is not None and self.top <= FLOOR
        return self.top is None or self.top <= factor * self.low


def _next_scale(edge: _Edge, drop: float, about: Point) -> Fraction:
    """The middle of the bracket or, with nothing passed yet, its top divided by about `drop`."""
    if edge.top is None:
        return CAP
    top = float(edge.top)
    reach = drop if edge.low is None else math.sqrt(top / edge.low) ** 1.1
    low, high = top / reach, top / reach**0.8
    if low <= 1 < top:  # a design that passes as it is must not come back smaller
        return Fraction(1)
    return max(short_scale(low, high, about), FLOOR)


def _narrowed(
    passes: Callable[[Fraction], bool],
    above: _Edge,
    drops: list[float],
    factor: Fraction,
    about: Point,
    has_time: Callable[[], bool],
) -> _Edge:
    """Step down from a failure by each of `drops`, until a scale passes, and then bisect."""
    edge = _Edge(None, above.high, above.high)
    while not edge.within(factor) and has_time():
        drop = drops[0]
        drops = drops[1:] or drops if edge.top else drops
        scale = _next_scale(edge, drop, about)
        try:
            edge = replace(edge, low=scale) if passes(scale) else _Edge(edge.low, scale, scale)
        except OutOfTime:
            edge, drops = replace(edge, top=scale), [max(drop, 4) for drop in drops]
    return edge


def widest(
    problem: Problem, margin: Fraction | None, about: Point, tolerance: float, effort: Effort
) -> Widest:
    """Scale the polytope about a point of it, by up to `CAP`."""
    best: Settled | None = None

    def trial(scale: Fraction, share: float, within: Effort = effort) -> Effort:
        clock = within.clock if best is None else best.draft.clock
        limited = within.until(clock.share(share).deadline)
        return replace(
            limited, progress=lambda text: effort.progress(f"scale {short(scale)}: {text}")
        )

    def screened(
        test: Callable[[Problem, Effort], bool],
        above: _Edge,
        drops: list[float],
        factor: str,
        share: float,
    ) -> _Edge:
        within = effort.until(effort.clock.share(share).deadline)

        def passes(scale: Fraction) -> bool:
            effort.progress(f"scale {short(scale)}: a first look")
            return test(scaled(problem, about, scale), trial(scale, 0.5, within))

        return _narrowed(
            passes, above, drops, Fraction(factor), about, lambda: within.clock.left() > 0.05
        )

    def settled(scale: Fraction, share: float) -> Settled:
        found = settle_claims(scaled(problem, about, scale), margin, tolerance, trial(scale, share))
        return replace(found, draft=replace(found.draft, budget=effort))

    def proved(scale: Fraction) -> bool:
        nonlocal best
        found = settled(scale, 0.55)
        unproved = open_claims(found.draft)
        if not unproved:
            best = found
        elif all(ran_out(found.draft, x) or found.draft.status(x) == "skipped" for x in unproved):
            raise OutOfTime
        return not unproved

    def has_time() -> bool:
        clock = effort.clock if best is None else best.draft.clock
        return clock.left() > spare

    spare = effort.clock.left() / 12
    edge = screened(may_pass, _Edge(), [10, 3, 10], "1.005", 0.3)
    if (problem.X, problem.rates, problem.requirements) != (None, None, None):
        edge = screened(may_meet_options, edge, [1.012, 2, 3, 10], "1.012", 0.5)
    edge = _narrowed(proved, edge, [float(CLOSE) - 1e-9, 1.07, 1.5, 3, 10], CLOSE, about, has_time)
    hurried = not replace(edge, top=edge.high).within(CLOSE) or (
        edge.high is None and edge.low != CAP
    )
    return Widest(edge.low or Fraction(0), edge.high, hurried, best or settled(Fraction(0), 1))
