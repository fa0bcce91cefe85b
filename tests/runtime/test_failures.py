"""Which failures are blamed on the plant, and which are not."""

import math
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import lpvsym
from lpvsym.cli import main
from lpvsym.runtime import ONE_THREAD
from lpvsym.runtime.effort import Clock, GaveUp, attempt
from lpvsym.search.lmi.affine import symmetric
from lpvsym.search.lmi.inequality import negative
from lpvsym.search.lmi.sdp import maximise_slack

NAN = np.full((2, 2), np.nan)


@pytest.mark.parametrize(
    "task",
    [
        lambda: Fraction(math.nan),
        lambda: Fraction(math.inf),
        lambda: round(math.nan),
        lambda: math.log(0),
        lambda: math.sqrt(-1),
        lambda: np.linalg.cholesky(-np.eye(2)),
        lambda: scipy.linalg.schur(NAN),
        lambda: maximise_slack([negative(symmetric("X", np.eye(2)) + NAN)], Clock(math.inf)),
    ],
)
def test_a_numerical_failure_is_a_reason_to_give_up(task):
    outcome = attempt(task)
    assert isinstance(outcome, GaveUp) and "ill-conditioned" in str(outcome)


@pytest.mark.parametrize(
    "task",
    [lambda: np.eye(2) @ np.eye(3), lambda: max([])],
)
def test_a_mistake_in_the_program_is_not_blamed_on_the_plant(task):
    with pytest.raises(ValueError):
        attempt(task)


class PanicException(BaseException):
    """As PyO3 raises it for a panic in Rust."""


def panic(*arguments):
    raise PanicException("Eigval error")


def test_a_panic_of_clarabel_goes_to_scs_or_is_a_failed_solve(monkeypatch):
    monkeypatch.setattr("clarabel.DefaultSolver", panic)
    inequality = negative(symmetric("X", np.eye(2)))
    assert maximise_slack([inequality], Clock(math.inf)).slack > 0.9
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    outcome = attempt(lambda: maximise_slack([inequality], Clock(math.inf)))
    assert isinstance(outcome, GaveUp) and "Eigval error" in str(outcome)


@pytest.mark.parametrize("debug", ["", "1"])
def test_no_internal_error_reads_as_refuted(debug, monkeypatch, capsys):
    monkeypatch.setenv("LPVSYM_DEBUG", debug)
    monkeypatch.setattr("lpvsym.cli.init.run", panic)
    assert main(["init"]) == 70
    assert ("Traceback" in capsys.readouterr().err) == bool(debug)


def test_the_blas_that_scipy_loads_later_has_one_thread_too():
    script = """
from lpvsym.runtime.threads import one_blas_thread
import numpy, threadpoolctl
with one_blas_thread():
    import scipy.linalg
    assert {x["num_threads"] for x in threadpoolctl.threadpool_info()} <= {1}
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | dict.fromkeys(ONE_THREAD, "2"), check=True
    )


def test_a_clarabel_that_cannot_be_imported_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    spring = lpvsym.Problem.from_arrays(
        [[[0, 1], [0, -0.1]], [[0, 0], [-1, 0]]],
        [0, 1],
        1,
        1,
        parameters={"r": (1, 2)},
        lower=[[-0.01, -0.01]],
        upper=[[0.01, 0.01]],
    )
    verdict = lpvsym.certify(spring, solver="none")
    assert "clarabel cannot be imported" in verdict.reasons["quadratically_stable"]
