"""The first process of a `Child`, which ends the others if they grow or their caller dies.

It runs `MODULE.serve(...)` in a second process, and itself only keeps watch. A thread could not do
that, since SCIP and FLINT hold the interpreter's lock for as long as they run.
"""

import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection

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


def _kill_larger_than(limit: int) -> bool:
    """End each descendant that holds more than so many bytes, and tell whether there was one."""
    import psutil

    found = False
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.memory_info().rss > limit:
                process.kill()
                found = True
    return found


def _serve(module: str, connection: Connection, *words: str) -> None:
    import_module(module).serve(connection, *words)


def _start(handle: str, module: str, *words: str) -> multiprocessing.Process:
    if sys.platform == "win32":
        connection = pickle.loads(bytes.fromhex(handle))
    else:
        connection = Connection(os.dup(0))
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # so that no solver reads from the pipe
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if it is ignored, no end can be waited for
        multiprocessing.set_start_method("fork")
    worker = multiprocessing.Process(target=_serve, args=(module, connection, *words))
    worker.start()
    connection.close()  # the caller then sees the pipe close as soon as the worker ends
    return worker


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
    worker, caller_lives, over_memory = _start(*words), _is_alive(int(caller)), False
    while caller_lives() and worker.is_alive():
        over_memory |= int(memory) > 0 and _kill_larger_than(int(memory))
        worker.join(_POLL)
    # The work stops when its pipe closes, which comes just before the caller's end shows.
    time.sleep(_POLL / 2)
    if caller_lives():  # then the caller ends the rest
        sys.exit(OVER_MEMORY if over_memory else 0)
    if sys.platform == "win32":
        kill_descendants(os.getpid())
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
