import json
import os
import signal
import subprocess
import sys
import time
from math import sqrt

import pytest
from pyomo.opt import SolverResults, TerminationCondition

from lpvsym import InputError
from lpvsym.models import distance_model
from lpvsym.models.runner import SolverRun
from lpvsym.models.solvers import SolverFailure, find_solver
from lpvsym.verifier.model.certificate import Certificate
from tests.models.processes import ended, eventually, hung_processes
from tests.symbolic.plants import PRINTED_BOX, paper

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the mock solvers are scripts")

PROBLEM = paper(**PRINTED_BOX)
JOB = Certificate(PROBLEM, box=PROBLEM.box)
NOTHING = {"gain_min": [[None, None]], "gain_max": [[None, None]], "distances": [None, None]}


def solved(name):
    with SolverRun(name) as run:
        run.check_available(time.time() + 60)
        run.submit(JOB)
        return run.collect(time.time() + 100)


def test_scip_finds_the_papers_optima_in_silence(capfd):
    result = solved("auto")
    assert result.name == "scip"
    assert result.gain_min[0] == pytest.approx([-0.93324087, 4.49998262], abs=2e-4)
    assert result.gain_max[0] == pytest.approx([-0.23929857, 5.96812890], abs=2e-4)
    expected = [161 * sqrt(5) / 500, 79 * sqrt(101) / 10100]
    assert result.distances == pytest.approx(expected, rel=3e-4)
    assert {round(rho, 2) for (rho,) in result.gain_points} == {0.5, 2}
    index, (rho,), ((K1, K2),) = result.crossings[0]
    assert index == 1 and K1 + K2 / 2 + rho - 1 == pytest.approx(0, abs=1e-4)
    assert capfd.readouterr() == ("", "")


def test_a_missing_solver_is_named_with_those_installed():
    with pytest.raises(InputError, match=r"'no_such_solver' is not installed.*installed: scip"):
        solved("no_such_solver")


@pytest.mark.parametrize("name", ["mock_crash", "mock_nan", "mock_garbage"])
def test_a_broken_solver_gives_nothing(name, mock):
    assert solved(mock(name)).to_json() == {"name": name, **NOTHING}


def test_a_solvers_error_is_named(mock):
    (note,) = solved(mock("mock_crash")).notes()
    assert note.startswith("mock_crash gave no answer for 6 of the models: ApplicationError")


def test_a_lie_is_passed_on_and_one_hang_starves_nothing(mock):
    found = json.loads(json.dumps(solved(mock("mock_hang_once")).to_json(), allow_nan=False))
    assert None not in found["distances"]
    assert found["gain_min"] == found["gain_max"] != NOTHING["gain_min"]


@pytest.mark.parametrize("name", ["mock_hang", "mock_mute"])
def test_a_hanging_solver_is_left_behind_and_killed(name, mock, tmp_path):
    with SolverRun(mock(name)) as run:
        run.check_available(time.time())
        run.submit(JOB)
        processes = hung_processes(tmp_path)
        assert run.collect(time.time() + 0.1).to_json() == {"name": name, **NOTHING}
    eventually(lambda: all(map(ended, processes)))


@pytest.mark.parametrize("number", [signal.SIGTERM, 9])
def test_nothing_outlives_a_killed_caller(number, mock, tmp_path):
    script = f"""
import time
from lpvsym.models.runner import SolverRun
with SolverRun({mock("mock_mute")!r}):
    time.sleep(120)
"""
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment) as caller:
        try:
            processes = hung_processes(tmp_path)
        finally:
            caller.send_signal(number)
    eventually(lambda: all(map(ended, processes)))
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("module", "absent"), [("runner", ["pyomo", "sympy", "numpy"]), ("worker", ["sympy", "scipy"])]
)
def test_imports_stay_lean(module, absent):
    script = f"import sys, lpvsym.models.{module}; print(sys.modules.keys() & {absent})"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


class Claiming:
    """A solver's interface that returns these bounds on the optimum, with this status."""

    def __init__(self, status, lower, upper):
        self.results = SolverResults()
        self.results.solver.termination_condition = TerminationCondition(status)
        self.results.problem.lower_bound, self.results.problem.upper_bound = lower, upper

    def available(self, exception_flag):
        return True

    def solve(self, model, **options):
        return self.results


@pytest.mark.parametrize(
    ("name", "interface"), [("gurobi", "gurobi_direct_minlp"), ("maingo", "appsi_maingo")]
)
def test_an_optimum_needs_the_solvers_own_bound_to_agree(name, interface, monkeypatch):
    def outcome(*claim):
        monkeypatch.setattr("pyomo.environ.SolverFactory", {interface: Claiming(*claim)}.get)
        return find_solver(name).solve(distance_model(PROBLEM, PROBLEM.box, 1), 1)

    assert outcome("optimal", 0.9999, 1) == "optimal"
    assert outcome("optimal", 0.5, 1) == outcome("unknown", 0.5, None) == "unfinished"
    with pytest.raises(SolverFailure, match="licensingProblems"):
        outcome("licensingProblems", None, None)
