"""A process that can always be ended, with all that it started, and that never outlives us.

It is a new interpreter and no `multiprocessing.Process`: a fork is unsafe beside the caller's
threads, and a spawned process runs the caller's script again unless that has a `__main__` guard.
The two sides exchange objects through a `multiprocessing.Pipe`.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.reduction import ForkingPickler
from typing import Any

from . import ONE_THREAD
from .watchdog import kill_descendants

# Windows notices Ctrl-C only between waits, so none is longer than this many seconds.
_LONGEST_WAIT = 0.2


class Child:
    """Runs `module.serve(connection, *words)`, with a temporary folder that goes when it does.

    With `memory`, each of the child's processes is ended once it holds more than so many bytes.
    """

    def __init__(self, module: str, *words: str, memory: int = 0) -> None:
        self._connection, theirs = Pipe()
        self._sending = threading.Lock()
        # The child's end of the pipe is its standard input; on Windows, a pickled handle.
        if sys.platform == "win32":
            stdin, handle = subprocess.DEVNULL, ForkingPickler.dumps(theirs).hex()
        else:
            stdin, handle = theirs.fileno(), ""
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._folder = tempfile.mkdtemp(prefix="lpvsym-")
        watchdog = ["lpvsym.runtime.watchdog", str(os.getpid()), str(memory), self._folder, handle]
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", *watchdog, module, *words],
                stdin=stdin,
                stdout=subprocess.DEVNULL,
                stderr=None if os.environ.get("LPVSYM_DEBUG") else subprocess.DEVNULL,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": path, "TMPDIR": self._folder},
                # Ctrl-C is for the caller alone, on POSIX and on Windows.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except BaseException:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        finally:
            theirs.close()

    def send(self, message: object) -> None:
        """Send from a thread, so that a stuck child blocks nobody. The order is not kept."""
        data = ForkingPickler.dumps(message)

        def deliver() -> None:
            with self._sending, suppress(OSError):
                self._connection.send_bytes(data)

        threading.Thread(target=deliver, daemon=True).start()

    def messages(self, seconds_left: Callable[[], float]) -> Iterator[Any]:
        """Each message of the child, until none is waiting and it has ended or the time is up."""
        with suppress(EOFError, OSError):  # its end of the pipe has closed
            while True:
                wait = min(seconds_left(), _LONGEST_WAIT) if self.process.poll() is None else 0
                if self._connection.poll(max(wait, 0)):
                    yield self._connection.recv()
                elif wait <= 0:
                    return

    def end(self) -> None:
        """Kill every process of the child, and remove its folder."""
        with suppress(OSError):
            if sys.platform == "win32":
                kill_descendants(self.process.pid)
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
