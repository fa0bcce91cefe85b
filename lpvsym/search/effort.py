"""How long the search may take, and where its independent tasks run."""

import os
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..verifier.errors import Rejected
from .alarm import alarm

Result = TypeVar("Result")


class GaveUp(Exception):
    """A search ended without a proof or a witness. The message says why, to the user."""


class OutOfTime(GaveUp):
    def __init__(self, *_: object) -> None:
        super().__init__("the time limit came first; a longer --time-limit may settle it")


class TooLarge(GaveUp):
    def __init__(self, what: str) -> None:
        super().__init__(what)

    def __str__(self) -> str:
        advice = "fewer states or parameters, or narrower ranges, would help"
        return f"{self.args[0]} would be too large; {advice}"


# What follows when a plant is beyond floating point: an overflow, a NaN where a number is needed,
# a failed factorisation (a ValueError too), or a rounded basis that is singular.
NUMERICAL_ERRORS = (ArithmeticError, ValueError, Rejected)


@dataclass(frozen=True)
class Clock:
    """A deadline on the wall clock, which other processes and machines share."""

    deadline: float

    def left(self) -> float:
        return self.deadline - time.time()

    def check(self, needed: float = 0) -> None:
        if self.left() <= needed:
            raise OutOfTime

    def share(self, fraction: float) -> "Clock":
        """A clock with this share of the time that is left."""
        return Clock(self.deadline - (1 - fraction) * max(self.left(), 0))


@contextmanager
def quiet() -> Iterator[None]:
    """Overflow and NaN are ordinary in a search: each result is tested before it is used."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def attempt(task: Callable[[], Result], clock: Clock | None = None) -> Result | GaveUp:
    """The task's result, or why it has none. With a clock, it is ended soon after the deadline."""
    try:
        with quiet(), alarm(clock.deadline + 0.3, OutOfTime) if clock else nullcontext():
            return task()
    except GaveUp as error:
        return error.with_traceback(None)
    except NUMERICAL_ERRORS:
        if os.environ.get("LPVSYM_DEBUG"):
            traceback.print_exc()
        return GaveUp("the plant is too ill-conditioned for the floating-point search")


@dataclass(frozen=True)
class Effort:
    """What one search may use.

    Optional work is bounded by counts, scaled by `generosity`, and never by the clock, so that
    the same input gives the same certificate. `pool` is given an estimate of the seconds that
    some tasks take, and returns an executor if it is worth using one.
    """

    clock: Clock
    generosity: float = 1.0
    pool: Callable[[float], Executor | None] = lambda seconds: None
    progress: Callable[[str], None] = lambda message: None

    def until(self, deadline: float) -> "Effort":
        return replace(self, clock=Clock(min(deadline, self.clock.deadline)))

    def run(self, tasks: Sequence[Callable[[], Result]], seconds: float) -> list[Result | GaveUp]:
        """The outcome of each task, in order. The tasks must be picklable."""
        executor = self.pool(seconds) if len(tasks) > 1 else None
        if executor is None:
            return [attempt(task) for task in tasks]
        try:
            futures = [executor.submit(attempt, task, self.clock) for task in tasks]
        except BrokenExecutor:
            return [attempt(task) for task in tasks]
        outcomes: list[Result | GaveUp] = []
        try:
            for future, task in zip(futures, tasks, strict=True):
                try:
                    outcomes.append(future.result(timeout=max(self.clock.left(), 0) + 0.3))
                except TimeoutError:
                    outcomes.append(OutOfTime())
                except Exception:  # a lost worker; an error of the task's own shows again here
                    outcomes.append(attempt(task))
        finally:
            for future in futures:
                future.cancel()
        return outcomes
