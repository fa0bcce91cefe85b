"""Full and closed streams, patterns in file names, and the libraries' threads."""

import errno
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.cli.console import next_steps

ROOT = Path(__file__).parents[2]
PAPER = ROOT / "certificates" / "paper.cert.json"
COMMANDS = ["-m lpvsym verify", "-m lpvsym.verifier"]
linux = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is full")


def shell(command, rest, **streams):
    line = f"'{sys.executable}' {command} {rest}"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run(line, shell=True, cwd=ROOT, text=True, **streams)


@linux
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("redirection", [">/dev/full", ">&-", ">/dev/full 2>&1", "--help >&-"])
def test_a_result_that_cannot_be_printed_is_no_verdict(command, redirection):
    done = shell(command, f"'{PAPER}' {redirection}")
    assert done.returncode == 2
    assert "standard output cannot be written" in done.stderr or "2>&1" in redirection


@linux
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_lost_message_changes_neither_the_code_nor_the_json(command, redirection):
    done = shell(command, f"README.md --json {redirection}")
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (4, "rejected")


@linux
@pytest.mark.parametrize("command", COMMANDS)
def test_a_reader_that_has_left_ends_the_command_in_silence(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = shell(command, f"'{PAPER}'", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_on_windows_a_closed_pipe_is_an_invalid_argument(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    assert main(["verify", str(PAPER), "--jobs", "1"]) == 0  # loads what depends on the platform
    monkeypatch.setattr(sys, "stdout", Closed())
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["verify", str(PAPER), "--jobs", "1"]) == 141


def test_a_pattern_that_the_shell_left_is_expanded(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("b.toml", "a.toml", "[a].toml"):
        shutil.copy(PAPER.with_name("paper.toml"), name)

    def files(*words):
        assert main([*words, "--json", "--jobs", "1"]) == 0
        return [json.loads(line)["file"] for line in capsys.readouterr().out.splitlines()]

    assert files("certify", "*.toml", "--solver", "none") == ["[a].toml", "a.toml", "b.toml"]
    assert files("verify", "?.cert.json") == ["a.cert.json", "b.cert.json"]
    assert files("verify", "[a].cert.json") == ["[a].cert.json"]
    assert main(["certify", "*.tml"]) == 2 and "*.tml" in capsys.readouterr().err


def test_every_command_limits_the_threads_of_blas(tmp_path):
    script = f"""
import threadpoolctl, lpvsym.cli
assert lpvsym.cli.main(["export", {str(PAPER)!r}, "-o", {str(tmp_path)!r}]) == 0
assert {{pool["num_threads"] for pool in threadpoolctl.threadpool_info()}} == {{1}}
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=environment, check=True)


def test_the_next_commands_can_be_pasted_on_windows(monkeypatch):
    verdict = lpvsym.verify(PAPER)
    monkeypatch.setattr(sys, "platform", "win32")
    lines = next_steps(verdict, Path(r"plants\a.toml"), Path(r"C:\My Plants\a.cert.json"))
    command = r'lpvsym verify "C:\My Plants\a.cert.json" --problem plants\a.toml'
    assert any(line.endswith(command) for line in lines)


def test_a_certificate_has_no_line_ending_for_git_to_convert():
    assert b"\n" not in lpvsym.certify(PAPER.with_name("paper.toml"), solver="none").data
