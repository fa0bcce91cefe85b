"""A search in a process of its own, which is ended if it passes its time or its memory.

The search looks at its clock between steps, but one step of exact arithmetic on a large plant can
take minutes and gigabytes. Only a process can be stopped in the middle of such a step, from any
thread and on any system. The caller's `Effort` still hears of progress and checkpoints, and its
executor still runs the tasks: the two sides pass these through the child's pipe.
"""

import gc
import math
import os
import pickle
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from itertools import count
from multiprocessing.connection import Connection
from subprocess import TimeoutExpired
from typing import Any, TypeVar

from . import RARE_COLLECTIONS
from .effort import Effort, GaveUp, OutOfMemory, OutOfTime
from .pool import Pool
from .process import Child
from .watchdog import OVER_MEMORY

Result = TypeVar("Result")

# The most bytes that one process of the search may hold. The largest semidefinite program that
# the search poses needs about half of this.
MEMORY = 2_000_000_000

# A search that sees its deadline has so many seconds to wind up and hand back what it has.
GRACE = 0.8

# The seconds that a child gets to end by itself, once it has answered.
_EXIT_SECONDS = 0.3


class _Crashed(GaveUp):
    def __init__(self) -> None:
        super().__init__("the search's process was killed or crashed; LPVSYM_DEBUG=1 may show why")


class _Message(Enum):
    """What the search's process tells the caller."""

    PROGRESS = auto()
    CHECKPOINT = auto()
    SUBMIT = auto()
    CANCEL = auto()
    RETURNED = auto()
    RAISED = auto()


@dataclass(frozen=True)
class _Job:
    """`pool` is the caller's own kind of pool, which the child starts anew. With `lent`, the
    child's tasks go to the caller's executor instead."""

    task: Callable[[Effort], object]
    effort: Effort
    pool: Pool | None
    lent: bool


def supervised(task: Callable[[Effort], Result], effort: Effort) -> Result | GaveUp:
    """`task(effort)`, or why its process was ended. The task and its result must be picklable.

    Where no process can be started, the task runs here, with its own looks at the clock alone.
    """
    own = effort.pool if isinstance(effort.pool, Pool) else None
    executor = None if own else effort.pool(math.inf)
    job = _Job(task, effort, own and Pool(own.jobs), executor is not None)
    try:
        child = Child(__name__, memory=MEMORY)
    except OSError:
        return task(effort)
    caller = _Caller(child, effort, executor)
    try:
        outcome: Result | GaveUp = caller.outcome(job)
        return outcome
    finally:
        caller.close()


class _Caller:
    """Our side of the pipe."""

    def __init__(self, child: Child, effort: Effort, executor: Executor | None) -> None:
        self.child, self.effort, self.executor = child, effort, executor
        self.tasks: dict[int, Future[bytes]] = {}
        self.check_seconds = 0.0  # what the last checkpoint will take to verify

    def _seconds_left(self) -> float:
        return self.effort.clock.left() + GRACE - self.check_seconds

    def outcome(self, job: _Job) -> Any:
        self.child.send(job)
        for kind, *words in self.child.messages(self._seconds_left):
            match kind:
                case _Message.PROGRESS:
                    self.effort.progress(*words)
                case _Message.CHECKPOINT:
                    self.effort.checkpoint(*words)
                    self.check_seconds = words[1]
                case _Message.SUBMIT:
                    self._submit(*words)
                case _Message.CANCEL:
                    self.tasks.pop(words[0], Future()).cancel()
                case _Message.RETURNED:
                    # A child that ends by itself is counted in our processor time.
                    with suppress(TimeoutExpired):
                        self.child.process.wait(_EXIT_SECONDS)
                    return words[0]
                case _Message.RAISED:
                    raise words[0]
        if self._seconds_left() <= 0:
            return OutOfTime()
        return OutOfMemory() if self.child.process.wait() == OVER_MEMORY else _Crashed()

    def _submit(self, number: int, call: bytes) -> None:
        def answer(future: Future[bytes]) -> None:
            self.tasks.pop(number, None)
            lost = future.cancelled() or future.exception() is not None
            self.child.send((number, None if lost else future.result()))

        assert self.executor is not None
        try:
            future = self.tasks[number] = self.executor.submit(_run_pickled, call)
        except BrokenExecutor:
            self.child.send((number, None))
        else:
            future.add_done_callback(answer)

    def close(self) -> None:
        self.child.end()
        for future in list(self.tasks.values()):
            future.cancel()


def _run_pickled(call: bytes) -> bytes:
    return pickle.dumps(pickle.loads(call)())


class _LentExecutor(Executor):
    """The caller's executor, as the search's process sees it."""

    def __init__(self, say: Callable[..., None], connection: Connection) -> None:
        self.say, self.numbers = say, count()
        self.waiting: dict[int, Future[Any]] = {}
        threading.Thread(target=self._listen, args=(connection,), daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        number, future = next(self.numbers), Future[Any]()
        self.waiting[number] = future
        future.add_done_callback(lambda _: future.cancelled() and self.say(_Message.CANCEL, number))
        self.say(_Message.SUBMIT, number, pickle.dumps(partial(fn, *args, **kwargs)))
        return future

    def _listen(self, connection: Connection) -> None:
        while True:
            number, result = connection.recv()
            future = self.waiting.pop(number)
            if not future.set_running_or_notify_cancel():
                continue
            if result is None:
                future.set_exception(BrokenExecutor())
            else:
                future.set_result(pickle.loads(result))


def serve(connection: Connection) -> None:
    """The search's side: do one job, and say what came of it."""

    def say(*message: object) -> None:
        connection.send(message)

    gc.set_threshold(*RARE_COLLECTIONS)
    try:
        job: _Job = connection.recv()
        lent = _LentExecutor(say, connection) if job.lent else None
        effort = replace(
            job.effort,
            pool=job.pool or (lambda seconds: lent),
            progress=partial(say, _Message.PROGRESS),
            checkpoint=partial(say, _Message.CHECKPOINT),
        )
        with job.pool or nullcontext():
            result = job.task(effort)
        say(_Message.RETURNED, result)
    except MemoryError:
        say(_Message.RETURNED, OutOfMemory())
    except Exception as error:
        error.add_note(f"In the search's process:\n{traceback.format_exc()}")
        say(_Message.RAISED, error)
    os._exit(0)  # freeing every object first would take long
