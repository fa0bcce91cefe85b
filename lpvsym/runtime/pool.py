"""Worker processes that start only when the work repays it, and that end with the command."""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Self

from ..verifier.rules import Mapper, Obligation
from .termination import ENDING_SIGNALS

if TYPE_CHECKING:
    from concurrent.futures import Executor

# What the verifier gets through in a second, in its units of work, on a modest core.
WORK_PER_SECOND = 10_000_000

# Less work than this is done before a pool would be ready.
WORTHWHILE_SECONDS = 0.4 if sys.platform == "linux" else 3.0


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def most_jobs() -> int:
    """Windows can wait for 63 handles at once, and a `ProcessPoolExecutor` needs two itself."""
    return 61 if sys.platform == "win32" else sys.maxsize


def _serve() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import multiprocessing
    import threading

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in ENDING_SIGNALS:
        if callable(signal.getsignal(number)):  # a fork inherits the parent's handlers
            signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def mapper_of(executor: "Executor") -> Mapper:
    """The executor's `map`. What a lost worker leaves unchecked is checked here."""

    def run(check: Callable[[Obligation], int], items: Sequence[Obligation]) -> Iterator[int]:
        from concurrent.futures import BrokenExecutor

        done = 0
        try:
            for result in executor.map(check, items, chunksize=len(items) // 64 + 1):
                yield result
                done += 1
        except BrokenExecutor:
            yield from map(check, items[done:])

    return run


class Pool:
    """Up to `jobs` processes; None is one for each core, up to 8."""

    def __init__(self, jobs: int | None) -> None:
        self.jobs = min(jobs or min(usable_cores(), 8), most_jobs())
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor is not None:
            import multiprocessing

            for child in multiprocessing.active_children():
                child.kill()
            self._executor.shutdown(cancel_futures=True)

    def __call__(self, seconds: float) -> "Executor | None":
        """The pool, if tasks that take so long are worth sending to it."""
        least = WORTHWHILE_SECONDS if self._executor is None else 0.05
        if self.jobs == 1 or seconds < least:
            return None
        if self._executor is None:
            import multiprocessing
            from concurrent.futures import ProcessPoolExecutor

            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            try:
                self._executor = ProcessPoolExecutor(self.jobs, context, _serve)
            except (OSError, NotImplementedError):  # a system without semaphores
                self.jobs = 1
        return self._executor

    def mapper(self, work: int) -> Mapper:
        executor = self(work / WORK_PER_SECOND)
        return map if executor is None else mapper_of(executor)
