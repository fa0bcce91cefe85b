"""The greatest scale of the polytope at which every claim is proved.

Floating point finds the edge, so that few scales near it need the whole search. A scale that
fails is taken to rule out the greater ones, whose polytopes hold its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain, repeat

from ...runtime.effort import Clock, Effort, OutOfTime, attempt, silent
from ...verifier.display.text import short
from ...verifier.model.problem import Point, Problem
from ..lqg.decision import is_chosen
from ..plan import settle_claims
from ..steps import DEFAULT_MARGIN, Settled
from .bisection import Widest
from .scaling import scaled, short_scale
from .screen import may_meet_options, may_pass

# The greatest and the least scale that are tried, apart from 0.
CAP = Fraction(10)
FLOOR = Fraction(1, 10**6)

# The search ends once a scale fails that is within this factor of one that is proved.
CLOSE = Fraction(102, 100)


@dataclass(frozen=True)
class _Bracket:
    """`low` passed and `high` failed. `top` is `high`, or a smaller scale that took too long."""

    low: Fraction | None = None
    high: Fraction | None = None
    top: Fraction | None = None

    def within(self, factor: Fraction) -> bool:
        if self.top is None:
            return self.low == CAP
        return self.top <= (FLOOR if self.low is None else factor * self.low)

    def reopened(self) -> "_Bracket":
        """Without what was only a lack of time."""
        return replace(self, top=self.high)

    def below(self, drop: float, about: Point) -> Fraction:
        """A short scale that is less than `top` by a factor of `drop`, or a little less."""
        if self.top is None:
            return CAP
        low, high = float(self.top) / drop, float(self.top) / drop**0.8
        if low <= 1 < self.top and (self.low or 0) < 1:
            return Fraction(1)  # a design that passes as it is must not come back smaller
        return max(short_scale(low, high, about), FLOOR)


def _narrowed(
    passes: Callable[[Fraction], bool],
    edge: _Bracket,
    drops: Sequence[float],
    factor: Fraction,
    about: Point,
    clock: Clock,
) -> _Bracket:
    """Step down by each of `drops`, the last one repeated, until a scale passes; then bisect."""
    steps, found = chain(drops, repeat(drops[-1])), False
    while not edge.within(factor) and clock.left() > 0:
        drop = 1.0 if edge.top is None else next(steps)
        if edge.low and edge.top and (found or edge.top <= drop * edge.low):
            drop = float(edge.top / edge.low) ** 0.55
        elif edge.high is None:
            drop = max(drop, 4)
        scale = edge.below(drop, about)
        try:
            if passes(scale):
                edge, found = replace(edge, low=scale), True
            else:
                edge = _Bracket(edge.low, scale, scale)
        except OutOfTime:
            edge = replace(edge, top=scale)
    return edge


class _RangeSearch:
    """The trials of one problem, and the greatest of them that is proved so far."""

    def __init__(
        self,
        problem: Problem,
        margin: Fraction | None,
        about: Point,
        tolerance: float,
        effort: Effort,
    ) -> None:
        self.problem, self.margin, self.about = problem, margin, about
        self.tolerance, self.effort = tolerance, effort
        self.best: Settled | None = None
        self.seconds = 0.0  # what the best one took, which a greater scale will need too
        self.steep = False  # whether `convergent`, whose cost soars at the edge, ran out of time

    def _effort(self, scale: Fraction, clock: Clock) -> Effort:
        def progress(text: str) -> None:
            self.effort.progress(f"scale {short(scale)}: {text}")

        progress("a first look")
        return replace(self.effort.until(clock.deadline), progress=progress, checkpoint=silent)

    def screened(
        self,
        test: Callable[[Problem, Effort], bool],
        above: _Bracket,
        drops: Sequence[float],
        factor: Fraction,
        share: float,
    ) -> _Bracket:
        """The least scale that fails a quick test. One that passes it counts for nothing."""
        clock = self.effort.clock.share(share)

        def passes(scale: Fraction) -> bool:
            effort = self._effort(scale, clock.share(0.5))
            return test(scaled(self.problem, self.about, scale), effort)

        high = _narrowed(passes, above, drops, factor, self.about, clock.share(0.9)).high
        return _Bracket(None, high, high)

    def settled(self, scale: Fraction, share: float) -> Settled:
        clock = self.best.draft.clock if self.best else self.effort.clock
        problem, margin = scaled(self.problem, self.about, scale), self.margin
        effort = self._effort(scale, clock.share(share))
        if self.best:
            effort.clock.check(1.5 * self.seconds)
        # Near the edge the usual margin fails, and the plan would spend long on finding that out.
        wanted = DEFAULT_MARGIN if margin is None else float(margin)
        if scale and attempt(partial(may_pass, problem, effort, margin=wanted)) is False:
            margin = Fraction(min(wanted / 10, DEFAULT_MARGIN))
        found = settle_claims(problem, margin, self.tolerance, effort)
        return found.with_budget(self.effort)

    def proves(self, scale: Fraction, share: float) -> bool:
        before = self.effort.clock.left()
        found = self.settled(scale, share)
        unproved = [x for x in found.draft.open_claims if found.draft.status(x) != "skipped"]
        if not found.draft.open_claims:
            self.best, self.seconds = found, before - self.effort.clock.left()
            Widest(scale, None, True, found).keep(self.effort)
        elif all(found.draft.gave_up(claim, OutOfTime) for claim in unproved):
            self.steep |= unproved == ["convergent"]
            raise OutOfTime
        return found is self.best

    def certified(self, edge: _Bracket) -> _Bracket:
        """Proofs grow dear at the edge, so impatient trials secure a scale before patient ones."""
        clock, close = self.effort.clock, float(CLOSE) - 1e-9
        drops, halfway, end = [close, 1.1, 1.5, 3, 10], clock.share(0.5), clock.share(0.85)
        shares = chain([0.25], iter(lambda: 0.2 if self.best else 0.6, None))
        edge = _narrowed(
            lambda s: self.proves(s, next(shares)), edge, drops, CLOSE, self.about, halfway
        )
        if self.best:
            edge = edge.reopened()
        # The greatest drop turns into a bisection, which creeps up on the edge from below.
        drops = drops if self.best and not self.steep else drops[-1:]
        return _narrowed(partial(self.proves, share=0.85), edge, drops, CLOSE, self.about, end)


def widest(
    about: Point, problem: Problem, margin: Fraction | None, tolerance: float, effort: Effort
) -> Widest:
    """Scale the polytope about a point of it, by up to `CAP`."""
    search = _RangeSearch(problem, margin, about, tolerance, effort)
    edge = search.screened(may_pass, _Bracket(), (10, 3, 10), Fraction("1.005"), 0.3)
    options = problem.X, problem.rates, problem.requirements
    if (options != (None, None, None) or problem.is_sampled) and not (
        problem.scheduled or is_chosen(problem)
    ):
        edge = search.screened(may_meet_options, edge, (1.012, 2, 3, 10), Fraction("1.012"), 0.5)
    edge = search.certified(edge).reopened()
    settled = search.best or search.settled(Fraction(0), 1)
    return Widest(edge.low or Fraction(0), edge.high, not edge.within(CLOSE), settled)
