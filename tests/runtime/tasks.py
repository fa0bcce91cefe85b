"""Searches that misbehave, for another process to import."""

import os
import signal
import time
from functools import partial
from pathlib import Path

from lpvsym import InputError, run


def stuck(effort):
    """One step that never looks at the clock, and holds the interpreter's lock."""
    effort.checkpoint(os.getpid(), 1e6)  # its check would use all the time that there is
    return 3 ** (10**9)


def greedy(effort):
    held = b"x" * 300_000_000
    time.sleep(600)
    return held


def crashing(effort):
    os.kill(os.getpid(), signal.SIGTERM)


def refusing(effort):
    raise InputError("no such solver")


def chatty(effort):
    print("a library's banner", flush=True)
    effort.progress("halfway")
    return effort.run([os.getpid, partial(pow, 2, 10)], seconds=100)


def hanging(folder, effort):
    workers = effort.run([os.getpid, os.getpid], seconds=100)
    Path(folder, "draft").write_text(" ".join(map(str, {os.getpid(), os.getppid(), *workers})))
    Path(folder, "draft").replace(Path(folder, "pids"))
    return 3 ** (10**9)


def dies_at(step, *arguments):
    """The real search, which is killed as it begins the step after `step`."""
    *arguments, effort = arguments
    begun = []

    def progress(text):
        if step in begun:
            crashing(effort)
        begun.append(text)

    return run._search(*arguments, run.replace(effort, progress=progress))
