"""The best bound of a figure that is a coefficient of its conditions, by bisection."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...numerics.rounding import significant
from ...runtime.effort import OutOfTime
from ...verifier.rules import FIGURES
from ..lyapunov import Program, Solution, tried
from .target import Numbers, Target

# With no solution yet, the bounds to try, as shares of the limit.
FALLS = (0.5, 0.15, 0.01, 1e-5)

# The search ends once so many forms of X in a row have gained nothing.
PATIENCE = 2

# The semidefinite programs for a loop with so many states. A larger one gets fewer.
PROGRAMS, STATES, FEWEST_PROGRAMS = 16, 12, 2

# A known X only shows where those programs should start, which it need do within this factor.
ROUGHLY = 1.6


class Solved(NamedTuple):
    bound: Fraction
    solution: Solution


def short_bound(target: Target, merit: float, digits: int = 4) -> Fraction:
    """A short bound whose merit is no greater."""
    rounding = math.floor if FIGURES[target.name].greater_is_better else math.ceil
    return significant(target.merit(merit), digits, rounding)


@dataclass
class Bisection:
    """Towards a `limit` that no proof reaches, until the bracket is within the factor `close`."""

    target: Target
    numbers: Callable[[Fraction], Numbers]
    limit: float | Fraction
    close: float
    best: Solved | None = None
    programs: int = 0
    beyond_guesses: float = math.inf  # the least merit for which no guess of X has served

    @property
    def _low(self) -> float:
        return self.target.merit(self.best.bound) if self.best else 0.0

    @property
    def _may_solve(self) -> bool:
        most = max(PROGRAMS * min(STATES / self.target.loop.order, 1) ** 3, FEWEST_PROGRAMS)
        return self.programs < most * self.target.effort.size_factor

    def _solution(self, form: Program, bound: Fraction) -> Solution | None:
        target = self.target
        start = self.best.solution if self.best else None
        program = target.posed(form, bound, self.numbers(bound), start)
        if not program.free:
            return program.first().checked(0.3)
        if not program.fixed and target.merit(bound) < self.beyond_guesses:
            if guess := tried(program.guessed):
                return guess
            self.beyond_guesses = target.merit(bound)
        if not (program.fixed or self._may_solve):
            return None
        self.programs += not program.fixed
        found = program.central(target.clock)
        return found if found.holds else None

    def _holds(self, form: Program, merit: float) -> bool:
        self.target.clock.check()
        bound = short_bound(self.target, merit)
        if found := tried(lambda: self._solution(form, bound)):
            self.best = Solved(bound, found)
        return found is not None

    def _raise(self, form: Program, is_first: bool) -> None:
        """The first form is tried at the limit, and a later one just beyond the best so far."""
        high = top = self.target.merit(self.limit)
        if is_first and not self._holds(form, top / self.close**0.5):
            high = top / self.close**0.5
        if self.best is None:
            for share in FALLS if is_first else FALLS[2:3]:
                if self._holds(form, top * share):
                    break
                high = top * share
        elif not is_first and not self._holds(form, self._low * self.close):
            return
        is_first_guess = form.fixed and self.target.loop.order <= STATES
        close = ROUGHLY if is_first_guess else self.close
        while self.best and high > self._low * close and (form.fixed or self._may_solve):
            if not self._holds(form, middle := self._low**0.4 * high**0.6):
                high = middle

    def run(self, forms: Iterable[Program]) -> Solved | None:
        """The best bound over these forms of X, as far as time allows."""
        idle, tried_free = 0, False
        with suppress(OutOfTime):
            for form in forms:
                before = self._low
                self._raise(form, not tried_free)
                tried_free |= not form.fixed
                idle = idle + 1 if 0 < self._low == before else 0
                is_close = self._low * self.close >= self.target.merit(self.limit)
                if is_close or idle == PATIENCE or not self._may_solve:
                    break
        return self.best
