"""Which failures are blamed on the plant, and which are not."""

import math
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

import lpvsym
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
