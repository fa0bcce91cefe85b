"""A process that can always be ended, with all that it started, and that never outlives us."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from . import ONE_THREAD
from .child import kill_descendants


class Child:
    """Runs `module.serve(folder, *words)` in a new interpreter, whose input is a pipe.

    `folder` is a temporary folder that goes when the child does. With `memory`, each of the child's
    processes is ended once it holds more than so many bytes. With `output`, what it prints goes
    to a pipe too.
    """

    def __init__(self, module: str, *words: str, memory: int = 0, output: bool = False) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="lpvsym-"))
        folder = str(self.folder)
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        watch = ["lpvsym.runtime.child", str(os.getpid()), str(memory), folder]
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", *watch, module, folder, *words],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE if output else subprocess.DEVNULL,
                stderr=None if os.environ.get("LPVSYM_DEBUG") else subprocess.DEVNULL,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": path, "TMPDIR": folder},
                # Ctrl-C is for the caller alone, on POSIX and on Windows.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise

    def end(self) -> None:
        """Kill every process of the child, and remove its folder."""
        with suppress(OSError):
            if sys.platform == "win32":
                kill_descendants(self.process.pid)
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self.folder, ignore_errors=True)
