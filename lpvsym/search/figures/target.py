"""One figure of some loops, as the goals and the programs that would prove a bound on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from ...runtime.effort import Clock, Effort
from ...verifier.model.certificate import LyapunovProof, Weight
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Problem
from ...verifier.model.timing import Timing
from ...verifier.rules import FIGURES, Conditions, Goal, Region, conditions_for, goal_of
from ..lyapunov import Program, Solution, programs
from ..lyapunov.held import held_gains

Numbers = Mapping[str, Fraction]


class Proved(NamedTuple):
    bound: Fraction
    proof: LyapunovProof


@dataclass(frozen=True)
class Target:
    """The figure `name`, of the signal `of`, for the loops in a region. It is picklable."""

    name: str
    of: str | None
    loop: ClosedLoop
    effort: Effort
    region: Region = field(default_factory=Region)
    timing: Timing | None = None  # in place of that of the figure

    @property
    def problem(self) -> Problem:
        return self.loop.plant.problem

    @property
    def clock(self) -> Clock:
        return self.effort.clock

    def within_share(self, share: float) -> "Target":
        """With this share of the time that is left."""
        return replace(self, effort=self.effort.until(self.clock.share(share).deadline))

    def merit(self, bound: float | Fraction) -> float:
        """The bound, or its reciprocal if less is better. It is its own inverse."""
        return float(bound) if FIGURES[self.name].greater_is_better else 1 / float(bound)

    def goal(self, bound: Fraction) -> Goal:
        goal = goal_of(self.problem, self.name, bound, self.of)
        return goal if self.timing is None else replace(goal, timing=self.timing)

    def part(self, loop: ClosedLoop, region: Region) -> "Target":
        """For one part of a `Partition`, which has its own part of the timing."""
        return replace(self, loop=loop, region=region, timing=loop.timing)

    def programs(
        self, bound: Fraction, numbers: Numbers, start: Solution | None = None
    ) -> Iterator[Program]:
        """For each form of X, the cheapest first."""
        return programs(self.goal(bound), self.loop, self.effort, numbers, self.region, start)

    def conditions(self, like: Program, bound: Fraction, numbers: Numbers) -> Conditions:
        """Those of a program, for another bound and other numbers."""
        goal, held = self.goal(bound), (like.conditions.widening, like.conditions.held)
        loop = replace(self.loop, timing=goal.timing)
        if held[0] is not None and goal.timing != like.loop.timing:
            held = next(held_gains(loop, goal.motion))
        return conditions_for(goal, loop, numbers, *held)

    def posed(
        self,
        like: Program,
        bound: Fraction,
        numbers: Numbers,
        start: Solution | None = None,
        fixed: Mapping[str, Weight] | None = None,
    ) -> Program:
        """A program of the same form."""
        conditions = self.conditions(like, bound, numbers)
        return replace(
            like,
            conditions=conditions,
            loop=replace(self.loop, timing=conditions.goal.timing),
            region=self.region,
            start=start or like.start,
            fixed=like.fixed if fixed is None else fixed,
            deadline=self.clock,
        )
