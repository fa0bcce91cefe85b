"""One figure of some loops, as the goals and the programs that would prove a bound on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import NamedTuple

from ...runtime.effort import Clock, Effort
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Dissipation, LyapunovProof, Weight
from ...verifier.model.formulas.formula import Node
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Problem, Table
from ...verifier.model.timing import CLOCK, Timing
from ...verifier.rules import (
    FIGURES,
    Conditions,
    Goal,
    Motion,
    Region,
    conditions_for,
    goal_of,
    is_linear,
)
from ..lyapunov import Ladder, Program, Solution, Spline, tried
from ..lyapunov.held import held_gains
from ..lyapunov.search import ladders

Numbers = Mapping[str, Fraction]

# An X that is linear in the clock loses much of any figure. It is tried only with so many unknowns.
MANY_UNKNOWNS = 400

# Beyond so many forms of an X that does not follow rho, a finer clock gains little. A digital
# loop's delay takes a proof for each period, and tries only one.
CONSTANT_FORMS = 3


class Proved(NamedTuple):
    bound: Fraction
    proof: LyapunovProof


def _follows_rho(X: Weight) -> bool:
    return not isinstance(X, Matrix) and not (isinstance(X, Table) and X.parameters == (CLOCK,))


@dataclass(frozen=True)
class Target:
    """The figure `name`, of the signal `of`, for the loops in a region. It is picklable.

    `stable` is the proof that these loops are stable, if there is one in a single part.
    """

    name: str
    of: str | None
    loop: ClosedLoop
    effort: Effort
    stable: Dissipation | None = None
    region: Region = field(default_factory=Region)
    timing: Timing | None = None  # in place of that of the figure

    @property
    def problem(self) -> Problem:
        return self.loop.plant.problem

    @property
    def clock(self) -> Clock:
        return self.effort.clock

    @property
    def is_from_rest(self) -> bool:
        """Whether this is a peak under disturbances."""
        required = self.problem.requirements
        return self.name == "output_peak" and bool(required and required.disturbance_limit)

    @property
    def signal(self) -> Node:
        """That of a peak."""
        design, problem = self.loop.plant.design, self.problem
        if self.name == "input_peak":
            return design.inputs[problem.inputs.index(str(self.of))]
        return design.outputs[problem.outputs.index(str(self.of))]

    @property
    def is_linear(self) -> bool:
        """Whether the loop and the signal of a peak have no limit and no nonlinear term."""
        loop = self.loop.connected(nonlinear=True, disturbed=self.is_from_rest)
        signal = loop.vector([loop.wiring.form(self.signal)])
        return is_linear(loop, [loop.flow, *(jump.result for jump in loop.jumps), signal])

    @property
    def has_gramians(self) -> bool:
        """Whether this is a linear loop's peak from rest, whose settings need little tuning."""
        return self.is_from_rest and self.is_linear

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
        return replace(self, loop=loop, region=region, timing=loop.timing, stable=None)

    def _is_rich_enough(self, program: Program) -> bool:
        form, X = program.form, self.stable.X if self.stable else None
        if form.clock_degree == 1 and program.unknowns < MANY_UNKNOWNS:
            return self.problem.discrete
        if isinstance(X, Table) and isinstance(form.shape, Spline) and form.shape.axes:
            axes = Spline.of(X, self.problem).axes
            return (
                form.shape.cells >= Spline(tuple(x for x in axes if x.index < self.problem.p)).cells
            )
        return True

    def ladders(self, bound: Fraction, numbers: Numbers) -> list[Ladder]:
        return list(ladders(self.goal(bound), self.loop, self.effort, numbers, self.region))

    def programs(self, bound: Fraction, numbers: Numbers) -> Iterator[Program]:
        """For each form of X, the cheapest first; but none that stability alone found too poor."""
        goal, stable = self.goal(bound), self.stable
        each = self.ladders(bound, numbers)
        each = each if stable is None or stable.held else each[:1]
        has_periods = self.name == "delay" and goal.timing.digital and self.problem.p
        for ladder in () if self._varying_x(goal) else each:
            rich = filter(self._is_rich_enough, ladder.constants())
            constant = islice(rich, 1 if has_periods else CONSTANT_FORMS)
            while program := tried(partial(next, constant, None)):
                yield program
        if each and not each[0].base.conditions.held:
            yield from filter(self._is_rich_enough, each[0].varying())

    def _varying_x(self, goal: Goal) -> Weight | None:
        """The X that proves stability, if it had to follow rho and this goal's must too."""
        X = self.stable.X if self.stable and goal.motion is Motion.WITHIN_RATES else None
        return X if X is not None and _follows_rho(X) else None

    def like_stable(self, bound: Fraction, numbers: Numbers) -> Iterator[Program]:
        """In the form and the units of the table that proves a digital loop stable, if one does."""
        goal = self.goal(bound)
        if goal.timing.digital and isinstance(X := self._varying_x(goal), Table):
            yield from filter(None, (x.like(X) for x in self.ladders(bound, numbers)[:1]))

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
