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
from .partition import NotFound, constants, split
from .program import Program, tried
from .sensitivity import bounds_of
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
class _Leaves:
    """Finds the proof of one part."""

    goal: Goal
    effort: Effort
    numbers: Numbers | None
    common: bool

    def _programs(self, loop: ClosedLoop, region: Region) -> Iterator[Program]:
        goal = replace(self.goal, timing=loop.timing)
        found = programs(goal, loop, self.effort, self.numbers, region)
        is_whole = region == _WHOLE and goal == self.goal
        return (x for x in found if self.common or x.form.shape.indices or not is_whole)

    def _solutions(self, loop: ClosedLoop, region: Region) -> Iterator[Solution]:
        return filter(None, (x.solve(self.effort.clock) for x in self._programs(loop, region)))

    def __call__(self, loop: ClosedLoop, region: Region) -> Dissipation | None:
        proofs = (tried(x.rounded) for x in self._solutions(loop, region))
        if proof := next(filter(None, proofs), None):
            return proof
        # No cut can help if the middle of the constants has no proof.
        still, ranges = constants(self.goal, loop), enumerate(bounds_of(loop.plant, region))
        middle = tuple(((a + b) / 2,) * 2 if k in still else (a, b) for k, (a, b) in ranges)
        if middle != bounds_of(loop.plant, region) and not any(
            self._solutions(loop, Region(ranges=middle))
        ):
            raise NotFound
        return None


def prove(
    goal: Goal,
    loop: ClosedLoop,
    effort: Effort,
    numbers: Numbers | None = None,
    common: bool = True,
) -> Dissipation | Partition:
    """A proof of the goal with these numbers, or else `NotFound`.

    Unless a `common` X may exist, no X that is the same for all rho is tried.
    """
    return split(goal, loop, effort, _Leaves(goal, effort, numbers, common))
