"""How long the search may take, and where its independent tasks run."""

import os
import re
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..verifier.errors import Rejected

Result = TypeVar("Result")


class GaveUp(Exception):
    """A search ended without a proof or a witness. The message says why, to the user."""


class OutOfTime(GaveUp):
    def __init__(self, *_: object) -> None:
        super().__init__("the time limit came first; a longer --time-limit may settle it")


class NotSought(GaveUp):
    def __init__(self, *_: object) -> None:
        super().__init__("not sought, as the design fails anyway; a longer --time-limit seeks it")


class OutOfMemory(GaveUp):
    def __init__(self, *_: object) -> None:
        super().__init__("the search ran out of memory; fewer states or parameters would help")


class Oversized(GaveUp):
    """Names what is too large, with its size, and the step that makes it smaller or allows it."""

    def __init__(self, what: str, size: str, remedy: str) -> None:
        super().__init__(what, size, remedy)

    def __str__(self) -> str:
        return "{} would be too large ({}); {}".format(*self.args)


# The remedies that several searches share.
MORE_TIME = "a longer --time-limit allows a larger one"
SMALLER_MODEL = "fix a parameter that matters little as a constant, or reduce the model's order"


# Python and SciPy have no exception type for a number that is not finite. They raise a
# ValueError with these words, and every other ValueError is a mistake in the program.
_NOT_FINITE = re.compile(r"\bNaNs?\b|math domain error|expected a (positive|nonnegative) input")


def is_numerical(error: Exception) -> bool:
    """Whether the error is what follows when a plant is beyond floating point.

    That is an overflow, a failed factorisation, a NaN where a number is needed, or a rounded
    matrix that exact arithmetic finds singular.
    """
    if isinstance(error, ArithmeticError | np.linalg.LinAlgError | Rejected):
        return True
    return isinstance(error, ValueError) and _NOT_FINITE.search(str(error)) is not None


@contextmanager
def skipping_numerical_failure() -> Iterator[None]:
    """Leave a step that floating point cannot take, and go on after it."""
    try:
        yield
    except Exception as error:
        if not is_numerical(error):
            raise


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


def attempt(task: Callable[[], Result]) -> Result | GaveUp:
    """The task's result, or why it has none."""
    try:
        with quiet():
            return task()
    except GaveUp as error:
        return error.with_traceback(None)
    except MemoryError:
        return OutOfMemory()
    except Exception as error:
        if not is_numerical(error):
            raise
        if os.environ.get("LPVSYM_DEBUG"):
            traceback.print_exc()
        return GaveUp("the plant is too ill-conditioned for the floating-point search")


def no_pool(seconds: float) -> None:
    return None


def silent(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Effort:
    """What one search may use.

    Optional work is bounded by counts, scaled by `size_factor`, so that the same input gives the
    same certificate unless a step meets its deadline. `pool` is given the estimated seconds that
    some tasks take, and returns an executor if it is worth using one. `checkpoint` is given what
    should be kept if the search is ended in mid-step, and the seconds that its check will take.
    That check is shared among so many `checkers`.
    """

    clock: Clock
    size_factor: float = 1.0
    pool: Callable[[float], Executor | None] = no_pool
    progress: Callable[[str], None] = silent
    checkpoint: Callable[[Any, float], None] = silent
    checkers: int = 1

    def __reduce__(self) -> tuple[Any, ...]:
        """In another process, an effort has no pool and nobody listens to it."""
        return partial(Effort, checkers=self.checkers), (self.clock, self.size_factor)

    def until(self, deadline: float) -> "Effort":
        return replace(self, clock=Clock(min(deadline, self.clock.deadline)))

    def start(
        self, task: Callable[[], Result], seconds: float
    ) -> Callable[[Clock], Result | GaveUp]:
        """Send a picklable task to the pool, if that pays. The result waits for it, or runs it."""
        return partial(_outcome, _submitted(self.pool(seconds), task), task)

    def run(self, tasks: Sequence[Callable[[], Result]], seconds: float) -> list[Result | GaveUp]:
        """The outcome of each task, in order. The tasks must be picklable."""
        executor = self.pool(seconds) if len(tasks) > 1 else None
        futures = [_submitted(executor, task) for task in tasks]
        try:
            return [_outcome(*pair, self.clock) for pair in zip(futures, tasks, strict=True)]
        finally:
            for future in filter(None, futures):
                future.cancel()


def _submitted(
    executor: Executor | None, task: Callable[[], Result]
) -> Future[Result | GaveUp] | None:
    try:
        return None if executor is None else executor.submit(attempt, task)
    except BrokenExecutor:
        return None


def _outcome(
    future: Future[Result | GaveUp] | None, task: Callable[[], Result], clock: Clock
) -> Result | GaveUp:
    if future is None:
        return attempt(task)
    try:
        return future.result(timeout=max(clock.left(), 0) + 0.3)
    except TimeoutError:
        return OutOfTime()
    except Exception:  # a lost worker; an error of the task's own shows again here
        return attempt(task)
