"""Related files are written together or not at all."""

import errno
import os
from pathlib import Path

import pytest

from lpvsym import InputError
from lpvsym.cli import main
from lpvsym.files.atomic import write_together

PAPER = Path(__file__).parents[2] / "certificates" / "paper.toml"
OLD = {"a.h": "old header", "a.c": "old source"}
NEW = {"a.h": "new header", "a.txt": "new notes", "a.c": "new source"}


def held(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def write(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return lambda: write_together({tmp_path / name: text for name, text in NEW.items()})


def test_all_are_written_and_nothing_else_is_left(write, tmp_path):
    write()
    assert held(tmp_path) == NEW


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "full"), KeyboardInterrupt()])
@pytest.mark.parametrize(
    ("step", "call"), [*(("fsync", k) for k in range(3)), *(("replace", k) for k in range(5))]
)
def test_any_failure_leaves_the_old_files(write, tmp_path, monkeypatch, step, call, error):
    real, calls = getattr(os, step), []

    def failing(*arguments):
        calls.append(arguments)
        shown = {text[:3] for name, text in held(tmp_path).items() if name in NEW}
        assert len(shown) <= 1, "a process killed now would leave old beside new"
        if len(calls) == call + 1:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, step, failing)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write()
    assert held(tmp_path) == OLD


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs a folder that takes no file")
def test_an_output_that_cannot_be_written_is_refused_before_the_search(monkeypatch, capsys):
    monkeypatch.setattr("lpvsym.run.run_certify", None)
    assert main(["certify", str(PAPER), "-o", "/proc/paper.cert.json"]) == 2
    assert "/proc/paper.cert.json: cannot be written" in capsys.readouterr().err
