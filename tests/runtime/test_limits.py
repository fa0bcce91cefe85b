"""The time limit and the memory limit hold from any thread, and nothing is left running."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import psutil
import pytest

import lpvsym
from lpvsym import run
from lpvsym.cli import main
from lpvsym.runtime import pool, supervisor
from lpvsym.runtime.effort import Clock, Effort, OutOfMemory, OutOfTime
from lpvsym.runtime.supervisor import supervised
from lpvsym.search.final_check import cut_short
from lpvsym.verifier.rules.claims import statuses
from tests.models.processes import ended, eventually, hung_processes
from tests.runtime import tasks

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "data" / "cases"


def patient(**more):
    return Effort(Clock(time.time() + 600), **more)


def test_a_step_that_never_ends_is_ended_from_any_thread():
    kept = []
    effort = patient(checkpoint=lambda pid, _: kept.append(psutil.Process(pid)))
    with ThreadPoolExecutor(1) as thread:
        assert isinstance(thread.submit(supervised, tasks.stuck, effort).result(), OutOfTime)
    eventually(lambda: ended(kept[0]))


def test_a_step_that_takes_too_much_memory_is_ended(monkeypatch):
    monkeypatch.setattr(supervisor, "MEMORY", 200_000_000)
    assert isinstance(supervised(tasks.greedy, patient()), OutOfMemory)


def test_an_error_of_the_search_is_raised_here():
    with pytest.raises(lpvsym.InputError, match="no such solver"):
        supervised(tasks.refusing, patient())


def test_the_callers_executor_runs_the_tasks_and_hears_of_progress():
    heard = []
    with ThreadPoolExecutor(2) as executor:
        effort = patient(pool=lambda seconds: executor, progress=heard.append)
        assert supervised(tasks.chatty, effort) == [os.getpid(), 1024]
    assert heard == ["halfway"]


def test_nothing_outlives_a_killed_caller(tmp_path):
    script = f"""
from functools import partial
from lpvsym.runtime.effort import Clock, Effort
from lpvsym.runtime.pool import Pool
from lpvsym.runtime.supervisor import supervised
from tests.runtime.tasks import hanging
supervised(partial(hanging, {str(tmp_path)!r}), Effort(Clock(1e10), pool=Pool(2)))
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as caller:
        try:
            processes = hung_processes(tmp_path)
        finally:
            caller.kill()
    assert len(processes) >= 3
    eventually(lambda: all(map(ended, processes)))


def test_workers_do_not_outlive_a_killed_caller():
    script = """
import multiprocessing, os, time
from lpvsym.runtime.pool import Pool
pool = Pool(2)  # kept, or its workers would end as soon as it is collected
pool(seconds=100).submit(os.getpid).result()
print(*(worker.pid for worker in multiprocessing.active_children()), flush=True)
time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as caller:
        workers = [psutil.Process(int(pid)) for pid in caller.stdout.readline().split()]
        caller.kill()
    eventually(lambda: workers and all(map(ended, workers)))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"""
import lpvsym, lpvsym.run
lpvsym.run.SMALL = 0
print("started", flush=True)
print(lpvsym.certify({str(CASES / "paper.toml")!r}).verdict)
""")
    assert subprocess.check_output([sys.executable, script], text=True) == "started\nproved\n"


def test_a_process_of_its_own_gives_the_same_certificate(monkeypatch):
    here = lpvsym.certify(CASES / "paper.toml", solver="none")
    monkeypatch.setattr(run, "SMALL", 0)
    assert lpvsym.certify(CASES / "paper.toml", solver="none").data == here.data


def test_what_was_settled_before_the_end_is_kept(monkeypatch):
    monkeypatch.setattr(run, "SMALL", 0)
    monkeypatch.setattr(run, "_search", partial(tasks.dies_at, "quadratically_stable"))
    with pytest.warns(UserWarning, match="ended in mid-step"):
        verdict = lpvsym.certify(CASES / "paper.toml", solver="none")
    assert verdict.claims["well_posed"] == verdict.claims["gains_enclosed"] == "proved"
    assert verdict.claims["quadratically_stable"] == "undecided"
    assert "killed or crashed" in verdict.reasons["quadratically_stable"]


def test_a_refutation_is_kept_unless_its_box_was_on_trial(monkeypatch):
    certificate = lpvsym.verify(ROOT / "certificates" / "missile-autopilot.cert.json").certificate
    assert "refuted" in statuses(certificate).values()
    assert "refuted" not in statuses(cut_short([certificate], "ended")).values()
    monkeypatch.setattr(run, "SMALL", 0)
    monkeypatch.setattr(run, "_search", partial(tasks.dies_at, "distances"))
    plant = lpvsym.Problem.from_arrays([["a"]], [[1]], 1, 1, parameters={"a": (-5, 5)})
    with pytest.warns(UserWarning, match="ended in mid-step"):
        assert lpvsym.certify(plant, solver="none").claims["frozen_stable"] == "refuted"


@pytest.mark.parametrize(("seconds", "code"), [("600", 0), ("1e-9", 3)])
def test_range_in_a_process_of_its_own(seconds, code, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(run, "SMALL", 0)
    monkeypatch.setattr(supervisor, "GRACE", 0)
    monkeypatch.chdir(tmp_path)
    plant = '[parameters]\na = [-3, -2.9]\n[plant]\nA = [["a"]]\nB = [[1]]\n[weights]\nQ = 1\nR = 1'
    Path("a.toml").write_text(plant)
    assert main(["range", "a.toml", "--json", "--jobs", "1", "--time-limit", seconds]) == code
    assert json.loads(capsys.readouterr().out)["scale"] == {0: "10", 3: None}[code]


def test_too_many_parameters_are_refused_by_estimate():
    verdict = lpvsym.certify(CASES / "many-parameters.toml", solver="none", time_limit=600)
    assert "would be too large (32 parameters)" in verdict.reasons["gains_enclosed"]


def test_windows_gets_no_more_jobs_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert pool.Pool(200).jobs == 61
