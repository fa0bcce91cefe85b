"""A search in a process of its own, which is ended if it passes its time or its memory.

The search looks at its clock between steps, but one step of exact arithmetic on a large plant can
take minutes and gigabytes. Only a process can be stopped in the middle of such a step, from any
thread and on any system. The caller's `Effort` still hears of progress and checkpoints, and its
executor still runs the tasks: the two sides pass these as pickles through the child's pipes.
"""

import gc
import math
import os
import pickle
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from itertools import count
from queue import Empty, SimpleQueue
from subprocess import TimeoutExpired
from typing import IO, Any, TypeVar

from . import RARE_COLLECTIONS
from .child import OVER_MEMORY
from .effort import Effort, GaveUp, OutOfMemory, OutOfTime
from .pool import Pool
from .process import Child

Result = TypeVar("Result")

# The most bytes that one process of the search may hold. The largest semidefinite program that
# the search poses needs about half of this.
MEMORY = 2_000_000_000

# A search that sees its deadline has so many seconds to wind up and hand back what it has.
GRACE = 0.8


# Windows notices Ctrl-C only between waits, so none is longer than this.
_CTRL_C = 0.2

# The seconds that a child gets to end by itself, once it has answered.
_LAST_WORDS = 0.3


class _Crashed(GaveUp):
    def __init__(self) -> None:
        super().__init__("the search's process was killed or crashed; LPVSYM_DEBUG=1 may show why")


class _Says(Enum):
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


def _send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(len(data).to_bytes(8) + data)
    pipe.flush()


def _messages(pipe: IO[bytes]) -> Iterator[bytes]:
    """Each whole message, until the pipe closes."""
    with suppress(OSError, ValueError):
        while (size := int.from_bytes(pipe.read(8))) and len(data := pipe.read(size)) == size:
            yield data


def _in_background(work: Callable[[], object]) -> None:
    threading.Thread(target=work, daemon=True).start()


def supervised(task: Callable[[Effort], Result], effort: Effort) -> Result | GaveUp:
    """`task(effort)`, or why its process was ended. The task and its result must be picklable.

    Where no process can be started, the task runs here, with its own looks at the clock alone.
    """
    own = effort.pool if isinstance(effort.pool, Pool) else None
    executor = None if own else effort.pool(math.inf)
    job = pickle.dumps(_Job(task, effort, own and Pool(own.jobs), executor is not None))
    try:
        child = Child(__name__, memory=MEMORY, output=True)
    except OSError:
        return task(effort)
    caller = _Caller(child, effort, executor)
    try:
        outcome: Result | GaveUp = caller.outcome(job)
        return outcome
    finally:
        caller.close()


class _Caller:
    """Our side of the pipes. Threads do the reading and writing, so a stuck child blocks nobody."""

    def __init__(self, child: Child, effort: Effort, executor: Executor | None) -> None:
        self.child, self.effort, self.executor = child, effort, executor
        self.inbox, self.outbox = SimpleQueue[bytes](), SimpleQueue[bytes]()
        self.tasks: dict[int, Future[bytes]] = {}

    def _read(self) -> None:
        assert self.child.process.stdout is not None
        for data in _messages(self.child.process.stdout):
            self.inbox.put(data)
        self.inbox.put(b"")

    def _write(self) -> None:
        assert self.child.process.stdin is not None
        with suppress(OSError, ValueError):
            while data := self.outbox.get():
                _send(self.child.process.stdin, data)

    def outcome(self, job: bytes) -> Any:
        self.outbox.put(job)
        _in_background(self._read)
        _in_background(self._write)
        reserved = 0.0
        while (left := self.effort.clock.left() + GRACE - reserved) > 0:
            try:
                data = self.inbox.get(timeout=min(left, _CTRL_C))
            except Empty:
                continue
            if not data:
                return OutOfMemory() if self.child.process.wait() == OVER_MEMORY else _Crashed()
            says, *words = pickle.loads(data)
            match says:
                case _Says.PROGRESS:
                    self.effort.progress(*words)
                case _Says.CHECKPOINT:
                    self.effort.checkpoint(*words)
                    reserved = words[1]
                case _Says.SUBMIT:
                    self._submit(*words)
                case _Says.CANCEL:
                    self.tasks.pop(words[0], Future()).cancel()
                case _Says.RETURNED:
                    # A child that ends by itself is counted in our processor time.
                    with suppress(TimeoutExpired):
                        self.child.process.wait(_LAST_WORDS)
                    return words[0]
                case _Says.RAISED:
                    raise words[0]
        return OutOfTime()

    def _submit(self, number: int, call: bytes) -> None:
        def answer(future: Future[bytes]) -> None:
            self.tasks.pop(number, None)
            lost = future.cancelled() or future.exception() is not None
            self.outbox.put(pickle.dumps((number, None if lost else future.result())))

        assert self.executor is not None
        try:
            future = self.tasks[number] = self.executor.submit(_run_pickled, call)
        except BrokenExecutor:
            self.outbox.put(pickle.dumps((number, None)))
        else:
            future.add_done_callback(answer)

    def close(self) -> None:
        self.child.end()
        self.outbox.put(b"")
        for future in list(self.tasks.values()):
            future.cancel()


def _run_pickled(call: bytes) -> bytes:
    return pickle.dumps(pickle.loads(call)())


class _LentExecutor(Executor):
    """The caller's executor, as the search's process sees it."""

    def __init__(self, say: Callable[..., None], answers: Iterator[bytes]) -> None:
        self.say, self.numbers = say, count()
        self.waiting: dict[int, Future[Any]] = {}
        _in_background(partial(self._listen, answers))

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        number, future = next(self.numbers), Future[Any]()
        self.waiting[number] = future
        future.add_done_callback(lambda _: future.cancelled() and self.say(_Says.CANCEL, number))
        self.say(_Says.SUBMIT, number, pickle.dumps(partial(fn, *args, **kwargs)))
        return future

    def _listen(self, answers: Iterator[bytes]) -> None:
        for number, result in map(pickle.loads, answers):
            future = self.waiting.pop(number)
            if not future.set_running_or_notify_cancel():
                continue
            if result is None:
                future.set_exception(BrokenExecutor())
            else:
                future.set_result(pickle.loads(result))


def serve(folder: str) -> None:
    """The search's side: do one job, and say what came of it."""
    # The pipes move off the standard streams, where a library could print or read.
    messages, pipe = _messages(os.fdopen(os.dup(0), "rb")), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def say(*message: object) -> None:
        _send(pipe, pickle.dumps(message))

    gc.set_threshold(*RARE_COLLECTIONS)
    try:
        job: _Job = pickle.loads(next(messages))
        lent = _LentExecutor(say, messages) if job.lent else None
        effort = replace(
            job.effort,
            pool=job.pool or (lambda seconds: lent),
            progress=partial(say, _Says.PROGRESS),
            checkpoint=partial(say, _Says.CHECKPOINT),
        )
        with job.pool or nullcontext():
            result = job.task(effort)
        say(_Says.RETURNED, result)
    except MemoryError:
        say(_Says.RETURNED, OutOfMemory())
    except Exception as error:
        error.add_note(f"In the search's process:\n{traceback.format_exc()}")
        say(_Says.RAISED, error)
    os._exit(0)  # freeing every object first would take long
