"""The explanation of a counterexample, and the words for the loop that is its witness."""

from dataclasses import dataclass
from fractions import Fraction

from ..core.matrix import Matrix
from ..findings import Findings
from ..model.plant import Plant, schedule
from ..model.problem import Point
from .controller import has_gain, has_tolerance, nouns
from .poles import Pole, rightmost_pole
from .text import listed, matrix, point, short
from .timing import time_unit, untimed


@dataclass(frozen=True)
class Explanation:
    """What a counterexample shows. Each part is plain text, with no capital and no full stop.

    `finding` is short and holds no numbers, and `example` says the same of the witness itself.
    `scope` names the boxes or the schedule for which that is shown, if lpvsym chose them.
    """

    finding: str
    example: str
    scope: str = ""
    remedy: str = ""

    def _with_scope(self, words: str) -> str:
        return words.strip() + f" ({self.scope})" * bool(self.scope)

    @property
    def in_short(self) -> str:
        return self._with_scope(self.finding)

    @property
    def in_full(self) -> str:
        return self._with_scope(self.example) + f": {self.remedy}" * bool(self.remedy)


def where_in(plant: Plant, at: Point) -> str:
    return point(plant.problem.parameters, plant.polytope.locate(at))


def applied_gain(verdict: Findings, at: Point | None, K: Matrix) -> Matrix:
    """The gain of a witness, whose K is an offset wherever there is a schedule."""
    if at is None or verdict.schedule is None:
        return K
    K_s, W = verdict.plant.at(verdict.plant.polytope.locate(at), schedule)
    return K_s + W @ K


def gain_of(verdict: Findings, at: Point | None, K: Matrix) -> str:
    problem = verdict.problem
    if not has_gain(problem):
        return nouns(verdict).box
    shown = matrix(applied_gain(verdict, at, K))
    if problem.adapts:
        return f"the gain {shown} of {nouns(verdict).box}"
    if K.is_zero() or not has_tolerance(problem):
        name = "given" if problem.own_gain else "scheduled"
        return f"the {name} gain {shown}" + " and its observer" * problem.has_observer
    return f"the gain {shown}, within the tolerance,"


def pole_of(verdict: Findings, at: Point, K: Matrix) -> Pole | None:
    return rightmost_pole(verdict.loop.matrix(verdict.plant.polytope.locate(at), K))


def scope_of(verdict: Findings, every_box: bool = False) -> str:
    """A box that lpvsym chose could have been another, so say which boxes the witness covers."""
    problem = verdict.problem
    if not problem.adapts:
        chosen = ["schedule"] * (not problem.has_own_law) + ["observer"] * problem.has_observer
        return f"for this {listed(chosen)}" if chosen else ""
    if verdict.schedule:
        return "for this schedule" if every_box else "for this schedule and its band"
    if every_box:
        return "for this box, and for every box that encloses K*"
    return "" if problem.box else "for this box"


def timing_of(verdict: Findings, period: Fraction, delay: Fraction) -> str:
    """A space and the timing of one loop, wherever the problem allows another."""
    problem, unit = verdict.problem, time_unit(verdict.problem)
    if not (period or delay):
        return untimed(problem)
    parts = [f"the period {short(period)}{unit}"] * bool(period)
    return f" at {listed(parts + [f'the delay {short(delay)}{unit}'] * bool(delay))}"
