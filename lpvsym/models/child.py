"""The entry point of the solver's process group: `python -m lpvsym.models.child`.

SCIP holds the interpreter while it runs, so no thread could notice that the caller has gone.
The first process therefore only keeps watch, and a fork of it does the work.
"""

import os
import shutil
import signal
import sys
import time
from pathlib import Path


def _watch(caller: int, worker: int, folder: Path) -> None:
    """End the whole group when the caller or the worker ends."""
    while os.getppid() == caller and os.waitpid(worker, os.WNOHANG) == (0, 0):
        time.sleep(0.05)
    # The worker stops when its input closes, which comes just before the caller's end shows.
    time.sleep(0.05)
    if os.getppid() != caller:
        shutil.rmtree(folder, ignore_errors=True)
    os.killpg(os.getpid(), signal.SIGKILL)


def main() -> None:
    name, folder, caller = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
    if hasattr(os, "fork"):
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if worker := os.fork():
            _watch(caller, worker, folder)
    from .worker import serve

    serve(name, folder)


if __name__ == "__main__":
    main()
