"""Cleaning up when the process is told to end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# What `kill` and `timeout` send, and what a closed terminal does. Windows has only the first.
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def cleanup_on_termination() -> Iterator[None]:
    """If a signal would end the process in this block, leave the block first, as Ctrl-C does.

    The signal then ends the process. One that the program ignores or handles is left alone.
    """
    received: list[int] = []

    def leave(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second must not interrupt the cleanup
            raise SystemExit(128 + number)

    may_handle = threading.current_thread() is threading.main_thread()
    fatal = [x for x in ENDING_SIGNALS if may_handle and signal.getsignal(x) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, leave)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
