import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path

import pytest

import lpvsym
from lpvsym.cli import console, main

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "data" / "cases"
QUIET = ("--solver", "none")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for path in CASES.glob("*.toml"):
        shutil.copy(path, tmp_path)

    def run(*words):
        return main(words), *capsys.readouterr()

    return run


def test_certify_prints_what_verify_prints(run):
    code, out, err = run("certify", "paper.toml", "--json", *QUIET)
    certified = json.loads(out)
    assert (code, certified.pop("solver"), certified.pop("fit_loss")) == (0, None, None)
    assert err.count("\n") == 1 and "phase margin of only 7.0" in err
    assert certified.pop("sampled_margin") is not None
    assert certified.pop("gain_loss") is None
    code, out, _ = run("verify", "paper.cert.json", "--problem", "paper.toml", "--json")
    assert (code, json.loads(out)) == (0, certified | {"file": "paper.cert.json"})
    assert Fraction(certified["box"]["lower"][0][0]) < Fraction(certified["gain_min"][0][0][0])
    assert len(Path("paper.cert.json").read_bytes()) < 20_000


def test_the_summary_says_where_the_certificate_went_and_what_to_run(run):
    code, out, _ = run("certify", "paper.toml", "-o", "my design.json", *QUIET)
    assert code == 0 and out.startswith("PROVED")
    assert "lpvsym verify 'my design.json' --problem paper.toml" in out
    assert "wider than the tolerance" not in out


def test_a_refuted_summary_names_the_next_command(run):
    code, out, _ = run("certify", str(ROOT / "certificates" / "missile-autopilot.toml"), *QUIET)
    assert code == 1 and "lpvsym range" in out and "--fit" in out
    assert run("verify", "missile-autopilot.cert.json")[0] == 1


def test_undecided_is_exit_3_in_both_commands(run):
    assert run("certify", "paper.toml", "--time-limit", "1e-9", *QUIET)[0] == 3
    assert run("verify", "paper.cert.json")[0] == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "paper.toml"], "is an input of this command"),
        (["-o", "."], "is a folder"),
        (["-o", "missing/a.json"], "does not exist"),
        (["--time-limit", "nan"], "the time limit must be"),
        (["--time-limit", "0"], "the time limit must be"),
        (["--tolerance", "2"], "the tolerance must be"),
        (["--solver", "no_such_solver"], "installed: scip"),
    ],
)
def test_bad_usage_loses_nothing(run, words, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, out, err = run("certify", "paper.toml", *words)
    assert (code, out) == (2, "") and cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_certificate_of_another_problem_is_rejected(run):
    run("certify", "paper.toml", *QUIET)
    code, _, err = run("verify", "paper.cert.json", "--problem", "switching-unstable.toml")
    assert code == 4 and "another problem" in err


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_sweep_goes_on_after_a_bad_file(run, jobs):
    Path("bad.toml").write_text("[plant")
    files = ["paper.toml", "bad.toml", "trapped-two-inputs.toml"]
    code, out, err = run("certify", *files, "-o", "out", "--jobs", jobs, *QUIET)
    rows = [line.split()[:3] for line in out.splitlines()[1:]]
    assert code == 2 and "bad.toml" in err
    assert rows == [
        ["paper.toml", "proved", "out/paper.cert.json"],
        ["bad.toml", "bad", "input"],
        ["trapped-two-inputs.toml", "refuted", "convergent"],
    ]
    assert (
        Path("out/paper.cert.json").read_bytes() == lpvsym.certify("paper.toml", solver="none").data
    )


def test_a_sweep_refuses_two_problems_of_one_name(run):
    code, _, err = run("certify", "paper.toml", str(CASES / "paper.toml"), *QUIET)
    assert code == 2 and "would both be written" in err


def test_processes_give_the_same_bytes(run, monkeypatch):
    monkeypatch.setattr("lpvsym.runtime.pool.WORTHWHILE_SECONDS", 0)
    for jobs in "12":
        assert run("certify", "switching-unstable.toml", "-o", jobs, "--jobs", jobs, *QUIET)[0] == 1
    assert Path("1").read_bytes() == Path("2").read_bytes()
    assert run("verify", "1", "--jobs", "2") == run("verify", "1", "--jobs", "1")
    Path("1").write_text(Path("1").read_text().replace('"R":[["10000"]]', '"R":[["9"]]'))
    assert run("verify", "1", "--jobs", "2") == run("verify", "1", "--jobs", "1")
    assert run("verify", "1", "--jobs", "2")[0] == 4


def test_another_lmi_solver_gets_the_programs(tmp_path, monkeypatch):
    import cvxpy

    solvers, solve = [], cvxpy.Problem.solve

    def recorded(program, *arguments, **options):
        solvers.append(options.get("solver") or arguments[0])
        return solve(program, *arguments, **options)

    monkeypatch.setattr(cvxpy.Problem, "solve", recorded)
    assert lpvsym.certify(CASES / "paper.toml", solver="none", lmi_solver="scs").verdict == "proved"
    assert set(solvers) == {"SCS"}


def test_an_unknown_lmi_solver_is_refused_with_those_installed(tmp_path, capsys):
    words = ["certify", str(CASES / "paper.toml"), "-o", str(tmp_path / "a.json")]
    assert main([*words, "--lmi-solver", "osqp"]) == 2
    assert "no semidefinite solver 'osqp'; those installed are " in capsys.readouterr().err


def test_the_api_takes_any_executor(tmp_path, monkeypatch):
    monkeypatch.setattr("lpvsym.verifier.rules.ledger.SAMPLE_OF_WORK", 1)

    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    source, target = CASES / "paper.toml", tmp_path / "a.json"
    with Counting(2) as executor:
        verdict = lpvsym.certify(source, target, solver="none", executor=executor)
        searched = executor.tasks
        assert lpvsym.verify(target, source, executor=executor) == verdict
        assert 0 < searched < executor.tasks
    assert verdict.data == lpvsym.certify(source, solver="none").data


def test_the_api_names_what_is_wrong(tmp_path):
    with pytest.raises(lpvsym.InputError, match="cannot be read"):
        lpvsym.verify(tmp_path / "missing.json")
    with pytest.raises(lpvsym.InputError, match="a Problem or a file name"):
        lpvsym.certify({"A": 1})
    with pytest.raises(lpvsym.Rejected, match="not valid JSON"):
        lpvsym.verify(CASES / "paper.toml")


def test_verify_imports_no_third_party_package():
    """-S leaves site-packages off the path."""
    words = ["verify", "certificates/paper.cert.json"]
    done = subprocess.run(
        [sys.executable, "-S", "-m", "lpvsym", *words], cwd=ROOT, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_line_of_progress_hears_of_each_claim_and_its_cells(run, monkeypatch):
    """test_progress.py shows that a terminal gets what the line hears."""
    heard = []
    monkeypatch.setattr(console, "progress_line", lambda _: nullcontext(heard.append))
    assert run("certify", "paper.toml", *QUIET)[0] == 0
    assert {"well_posed", "quadratically_stable", "checking the certificate"} <= {*heard}
    assert any(x.startswith("the Riccati equation") and "cells done" in x for x in heard)
