"""From a goal to a proof: up the ladder of forms, and part by part where the goal allows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from ...runtime.effort import Clock, Effort
from ...verifier.model.certificate import Dissipation, Partition
from ...verifier.model.loop import ClosedLoop
from ...verifier.rules import Goal, Region, conditions_for
from .held import held_gains
from .ladder import Ladder
from .partition import NotFound, constants, split
from .program import Program, tried
from .sensitivity import at_point, bounds_of, probes
from .solution import Solution
from .spline import CONSTANT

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
    yield from _varying(iter(each))


def _varying(ways: Iterator[Ladder]) -> Iterator[Program]:
    """An X that follows rho is of no use with boxes that hold the gains of every rho."""
    ladder = next(ways, None)
    return ladder.varying() if ladder and not ladder.base.conditions.held else iter(())


def _holds_at_points(program: Program, clock: Clock) -> bool:
    """If the conditions fail for one frozen loop, no X that follows rho can help."""
    form, points = replace(program.form, shape=CONSTANT), probes(program.loop.plant, program.region)
    return all(replace(program, form=form, region=at_point(x)).solve(clock) for x in points)


def _with_longest_delay(loop: ClosedLoop) -> ClosedLoop:
    """A digital loop whose input may start to act within a period, with one delay for all."""
    if not loop.wiring.actuation:
        return loop
    return replace(loop, timing=replace(loop.timing, delay=(loop.timing.delay[1],) * 2))


@dataclass(frozen=True)
class _Leaves:
    """Finds the proof of one part."""

    goal: Goal
    effort: Effort
    numbers: Numbers | None
    common: bool

    def _programs(self, loop: ClosedLoop, region: Region) -> Iterator[Program]:
        goal = replace(self.goal, timing=loop.timing)
        rates, bounds = goal.motion.rates(loop.plant.problem), bounds_of(loop.plant, region)
        moves = any(rate and a < b for rate, (a, b) in zip(rates or (), bounds, strict=False))
        if self.common or goal != self.goal or (region != _WHOLE and not moves):
            return programs(goal, loop, self.effort, self.numbers, region)
        return _varying(ladders(goal, loop, self.effort, self.numbers, region))

    def _outcomes(self, loop: ClosedLoop, region: Region) -> Iterator[Solution | None]:
        """One for each form. The forms of a digital loop have been tried on a frozen one."""
        clock, is_probed = self.effort.clock, loop.timing.digital
        for program in self._programs(loop, region):
            yield (found := program.solve(clock))
            if not (found or is_probed) and program.form.shape.indices:
                if not _holds_at_points(program, clock):
                    raise NotFound
                is_probed = True

    def _forms_needed(self, loop: ClosedLoop, region: Region) -> int:
        """How many forms it takes to prove a loop that no cut could make easier."""
        for count, found in enumerate(self._outcomes(loop, region), 1):
            if found:
                return count
        raise NotFound

    def _middle(self, loop: ClosedLoop, region: Region) -> Region:
        """With each constant parameter at the middle of its range."""
        still, bounds = constants(self.goal, loop), bounds_of(loop.plant, region)
        pairs = enumerate(bounds)
        middle = tuple(((a + b) / 2,) * 2 if k in still else (a, b) for k, (a, b) in pairs)
        return region if middle == bounds else Region(ranges=middle)

    def __call__(self, loop: ClosedLoop, region: Region) -> Dissipation | None:
        """Over a range of delays, it is cheaper to halve the range than to enrich X much."""
        longest, middle, most = _with_longest_delay(loop), self._middle(loop, region), None
        if longest != loop:
            most = self._forms_needed(longest, middle) + 1
        found = filter(None, islice(self._outcomes(loop, region), most))
        proof = next(filter(None, (tried(x.rounded) for x in found)), None)
        if not (proof or most) and middle != region:
            self._forms_needed(loop, middle)
        return proof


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
