"""The line of progress on a terminal."""

import io
import re
import threading
import time

import pytest

from lpvsym.cli.console import progress_line


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.shows_step = lambda: is_terminal, threading.Event()

    def write(self, text):
        super().write(text)
        if "cells" in text:
            self.shows_step.set()


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_alone_sees_the_step_and_the_time_left(monkeypatch, is_terminal):
    monkeypatch.setattr("sys.stderr", stream := Stream(is_terminal))
    with progress_line(time.time() + 1000) as progress:
        progress("frozen_stable: 3 cells done")
        stream.shows_step.wait(60 * is_terminal)
    if is_terminal:
        *_, shown, cleared, rest = stream.getvalue().split("\r")
        assert re.fullmatch(r" *\d+ s, \d{3,4} s left  frozen_stable: 3 cells done *", shown)
        assert not (cleared + rest).strip()
    else:
        assert not stream.getvalue()
