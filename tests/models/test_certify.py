"""What a solver can and cannot do to a whole run of `lpvsym certify`."""

import json
import os
import signal
import subprocess
import sys
import time
from fractions import Fraction

import pytest

from lpvsym.cli import main
from lpvsym.models.runner import SolverRun
from tests.models.processes import ended, eventually, hung_processes
from tests.symbolic.plants import PAPER_FILE

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the mock solvers are scripts")


@pytest.fixture
def command(tmp_path):
    folder = tmp_path / "work"
    folder.mkdir()
    (folder / "plant.toml").write_text(PAPER_FILE)
    return ["certify", str(folder / "plant.toml"), "-o", str(folder / "plant.cert.json"), "--json"]


def pairs(result):
    """Each of the solver's optima with its proved bracket."""
    solver = result["solver"]
    values = [*solver["gain_min"][0], *solver["gain_max"][0], *solver["distances"]]
    brackets = [*result["gain_min"][0], *result["gain_max"][0], *result["distances"]]
    return [(x, *map(Fraction, ends)) for x, ends in zip(values, brackets, strict=True)]


def test_scip_agrees_with_every_bracket_of_the_paper(command, capsys):
    # Named, it gets the whole time limit, so a busy machine cannot fail this test.
    assert main([*command, "--solver", "scip_direct"]) == 0
    out, err = capsys.readouterr()
    assert all(low - 1e-4 <= x <= high + 1e-4 for x, low, high in pairs(json.loads(out)))
    assert all("phase margin" in line for line in err.splitlines())


def test_a_wrong_solver_is_called_wrong_and_changes_nothing(command, mock, capsys):
    assert main([*command, "--solver", mock("mock_wrong")]) == 0
    out, err = capsys.readouterr()
    assert all(not low <= x <= high for x, low, high in pairs(json.loads(out)))
    assert err.count("outside the proved bracket") == 6


def test_the_time_limit_ends_a_hanging_solver(command, mock, capsys, monkeypatch, tmp_path):
    collect, waits, hung = SolverRun.collect, [], []

    def at_the_deadline(run, deadline):
        """Skip the wait, once the solver hangs."""
        waits.append(deadline - time.time())
        hung.extend(hung_processes(tmp_path))
        return collect(run, time.time())

    monkeypatch.setattr(SolverRun, "collect", at_the_deadline)
    assert main([*command, "--solver", mock("mock_hang"), "--time-limit", "600"]) == 0
    assert all(x is None for x, _, _ in pairs(json.loads(capsys.readouterr().out)))
    assert len(waits) == 1 and waits[0] < 600
    eventually(lambda: all(map(ended, hung)))


@pytest.mark.parametrize(
    ("number", "code", "message"),
    [(signal.SIGINT, 130, "lpvsym: interrupted\n"), (signal.SIGTERM, -signal.SIGTERM, "")],
)
def test_a_signal_leaves_no_process_and_no_file(number, code, message, command, mock, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "lpvsym", *command, "--solver", mock("mock_hang")],
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job, as a test run may be, would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as caller:
        try:
            processes = hung_processes(tmp_path)
        finally:
            caller.send_signal(number)
        assert caller.communicate()[1] == message
    assert caller.returncode == code
    eventually(lambda: all(map(ended, processes)))
    assert not list(scratch.iterdir())
    assert [path.name for path in (tmp_path / "work").iterdir()] == ["plant.toml"]
