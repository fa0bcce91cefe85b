"""From a goal to a proof: up the ladder of forms, and part by part where the goal allows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from ...runtime.effort import Effort
from ...verifier.model.certificate import Dissipation, Partition
from ...verifier.model.loop import ClosedLoop
from ...verifier.rules import Goal, Region, conditions_for
from .held import held_gains
from .ladder import Ladder
from .partition import split
from .program import Program, tried
from .solution import Solution

Numbers = Mapping[str, Fraction]

_WHOLE = Region()


def ladders(
    goal: Goal,
    loop: ClosedLoop,
    effort: Effort,
    numbers: Numbers | None = None,
    region: Region = _WHOLE,
    start: Solution | None = None,
) -> Iterator[Ladder]:
    """One for each way to cover a held schedule."""
    loop = replace(loop, timing=goal.timing)
    ways = held_gains(loop, goal.motion)
    while way := tried(lambda: next(ways, None)):
        conditions = conditions_for(goal, loop, {} if numbers is None else numbers, *way)
        base = Program(conditions, loop, region=region, start=start, deadline=effort.clock)
        yield Ladder(base, effort)


def programs(
    goal: Goal,
    loop: ClosedLoop,
    effort: Effort,
    numbers: Numbers | None = None,
    region: Region = _WHOLE,
    start: Solution | None = None,
) -> Iterator[Program]:
    """Each form that can be afforded, the cheapest first. The loop takes the goal's timing."""
    each = list(ladders(goal, loop, effort, numbers, region, start))
    for ladder in each:
        yield from tried(lambda: list(ladder.constants())) or ()  # noqa: B023
    if each and not each[0].base.conditions.held:
        yield from each[0].varying()


def solutions(
    goal: Goal,
    loop: ClosedLoop,
    effort: Effort,
    numbers: Numbers | None = None,
    region: Region = _WHOLE,
    start: Solution | None = None,
) -> Iterator[Solution]:
    """A solution of each form that has one."""
    found = (x.solve(effort.clock) for x in programs(goal, loop, effort, numbers, region, start))
    return filter(None, found)


@dataclass(frozen=True)
class _FirstProof:
    goal: Goal
    effort: Effort
    numbers: Numbers | None

    def __call__(self, loop: ClosedLoop, region: Region) -> Dissipation | None:
        goal = replace(self.goal, timing=loop.timing)
        found = solutions(goal, loop, self.effort, self.numbers, region)
        return next(filter(None, (tried(x.rounded) for x in found)), None)


def prove(
    goal: Goal, loop: ClosedLoop, effort: Effort, numbers: Numbers | None = None
) -> Dissipation | Partition:
    """A proof of the goal, with these numbers. GaveUp if none is found."""
    return split(goal, loop, effort, _FirstProof(goal, effort, numbers))
