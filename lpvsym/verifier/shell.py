"""A command's dealings with its shell: patterns in file names, and streams that fail."""

import os
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from errno import EBADF, EINVAL, EPIPE
from glob import glob
from typing import Any, TextIO

# The second is what a shell reports for a program that wrote to a pipe whose reader had left.
UNWRITABLE, CLOSED_PIPE = 2, 141


def matches(word: str) -> list[str]:
    """The files that a pattern such as *.toml names, since the shells of Windows pass it on."""
    return [word] if os.path.lexists(word) else sorted(glob(word)) or [word]


class OutputLost(BaseException):
    """Ends the command. It is no `Exception`, so nothing takes it for a fault in a certificate."""


class _Stream:
    """A standard stream, which is None if it was closed. What it cannot take is dropped."""

    def __init__(self, stream: TextIO | None, essential: bool) -> None:
        self.stream, self.essential = stream, essential
        if stream is not None and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # for Greek names on an ASCII console

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def isatty(self) -> bool:
        return self.stream is not None and self.stream.isatty()

    def flush(self) -> None:
        """Nothing waits: each write is flushed, so that a failure shows before the exit code."""

    def write(self, text: str) -> int:
        try:
            if self.stream is None:
                raise OSError(EBADF, "it is closed")
            self.stream.write(text)
            self.stream.flush()
        except OSError as error:
            self._discard()
            if self.essential:
                raise OutputLost(error) from None
        return len(text)

    def _discard(self) -> None:
        """Python would write the rest of the buffer as it exits, fail, and change the code."""
        if self.stream is not None:
            with suppress(OSError), open(os.devnull, "wb") as null:
                os.dup2(null.fileno(), self.stream.fileno())


def with_guarded_streams(command: Callable[[], int]) -> int:
    """The command's exit code, unless its result could not be printed.

    A failure of standard error loses messages, and changes nothing else.
    """
    with redirect_stderr(_Stream(sys.stderr, essential=False)):
        try:
            with redirect_stdout(_Stream(sys.stdout, essential=True)):
                return command()
        except OutputLost as lost:
            (error,) = lost.args
            if error.errno == EPIPE or (error.errno == EINVAL and sys.platform == "win32"):
                return CLOSED_PIPE
            print(f"lpvsym: standard output cannot be written: {error.strerror}", file=sys.stderr)
            return UNWRITABLE
