"""The first process of a `Child`: `python -m lpvsym.runtime.child CALLER MEMORY FOLDER MODULE ...`.

It runs `MODULE.serve(...)` in a second process, and itself only keeps watch. A thread could not do
that, since SCIP and FLINT hold the interpreter's lock for as long as they run.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

# The exit code if a process was ended for its memory.
OVER_MEMORY = 12

# Seconds between looks. Arithmetic fills about 200 MB of fresh memory in this time, at most.
_POLL = 0.1


def kill_descendants(pid: int) -> None:
    """End what the process has started, directly or not. Windows has no process groups."""
    import psutil

    with suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def _kill_greedy(limit: int) -> bool:
    """End each descendant that holds more than so many bytes, and tell whether there was one."""
    import psutil

    found = False
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.memory_info().rss > limit:
                process.kill()
                found = True
    return found


def _serve(module: str, *words: str) -> None:
    import_module(module).serve(*words)


def _start(words: list[str]) -> Callable[[], bool]:
    """Start the work. The result tells whether it still runs."""
    if sys.platform == "win32":
        script = "import sys; from lpvsym.runtime.child import _serve; _serve(*sys.argv[1:])"
        command = [sys.executable, "-P", "-c", script, *words]
        process = subprocess.Popen(command, stdin=sys.stdin, stdout=sys.stdout, stderr=sys.stderr)
        return lambda: process.poll() is None
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if worker := os.fork():
        return lambda: os.waitpid(worker, os.WNOHANG) == (0, 0)
    _serve(*words)
    sys.exit()


def _is_alive(caller: int) -> Callable[[], bool]:
    if sys.platform != "win32":
        return lambda: os.getppid() == caller
    import psutil  # on Windows the parent's id outlives the parent

    with suppress(psutil.Error):
        alive: Callable[[], bool] = psutil.Process(caller).is_running
        return alive
    return lambda: False


def main() -> None:
    caller, memory, folder, *words = sys.argv[1:]
    working, wanted, greedy = _start(words), _is_alive(int(caller)), False
    while wanted() and working():
        greedy |= int(memory) > 0 and _kill_greedy(int(memory))
        time.sleep(_POLL)
    # The work stops when its input closes, which comes just before the caller's end shows.
    time.sleep(_POLL / 2)
    if wanted():  # then the caller ends the rest
        sys.exit(OVER_MEMORY if greedy else 0)
    if sys.platform == "win32":
        kill_descendants(os.getpid())
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
