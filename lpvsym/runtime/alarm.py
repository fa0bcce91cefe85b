"""Ending a long step of arithmetic at the deadline. Such steps never look at the clock."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# Code that holds no lock and changes no shared state, so that it can be left at any point.
_PURE = ("lpvsym.verifier.", "fractions", "lpvsym.numerics.polynomials", "lpvsym.numerics.riccati")


def _is_free() -> bool:
    """Whether this thread may use the timer signal, and nobody else does."""
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
        and signal.getitimer(signal.ITIMER_REAL)[0] == 0
    )


@contextmanager
def alarm(deadline: float, error: type[Exception]) -> Iterator[None]:
    """Raise the error in such a step after this `time.time()`, where the system allows."""

    def ring(_: int, frame: FrameType | None) -> None:
        if frame is not None and frame.f_globals.get("__name__", "").startswith(_PURE):
            raise error

    if not _is_free():
        yield
        return
    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(max(deadline - time.time(), 0.05), 1e8), 0.05)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
