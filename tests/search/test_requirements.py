"""`meets_requirements`, against closed forms and simulations with jumping rho and K."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import lpvsym
from tests.search.draws import matrices

DATA = Path(__file__).parents[1] / "data"
CLAIM = "meets_requirements"


def array(M):
    return np.array(M.fractions(), dtype=float)


def certified(A, B, lower, upper, parameters=None, **required):
    m, n = np.shape(lower)
    options = {"parameters": parameters} if parameters else {}
    problem = lpvsym.Problem.from_arrays(
        A, B, np.eye(n), np.eye(m), lower=lower, upper=upper, requirements=required, **options
    )
    return lpvsym.certify(problem, solver="none")


def scalar(**required):
    """x' = (a - k)x with a in [1, 2] and k in [2.4, 4.5]: the rate is 0.4, the peak 4.5 |x(0)|."""
    return certified([[[0]], [[1]]], [[1]], [[2.4]], [[4.5]], {"a": (1, 2)}, **required)


def paper(units=(1, 1), **required):
    """The paper's plant and box, with each state multiplied by its unit."""
    D = np.array([Fraction(unit) for unit in units])
    plant = lpvsym.Problem.from_file(DATA / "cases" / "paper-box.toml")
    A = [(D[:, None] * M.fractions() / D).tolist() for M in plant.A]
    B = (D[:, None] * plant.B[0].fractions()).tolist()
    lower, upper = ((M.fractions() / D).tolist() for M in (plant.box.lower, plant.box.upper))
    return certified(A, B, lower, upper, {"rho": plant.ranges[0]}, **required)


def simulated_peaks(verdict, step=0.1):
    """The greatest |u_i| from corners of the starts, as rho and K jump between vertices."""
    problem, draw = verdict.problem, np.random.default_rng(0)
    starts, corners = problem.requirements.initial_states, [*product(*problem.ranges)]
    lower, upper = array(verdict.box.lower), array(verdict.box.upper)
    ends = array(starts.lower), array(starts.upper)
    peaks = np.zeros(problem.m)
    for _ in range(12):
        x = np.where(draw.random((problem.n, 32)) < 0.5, *ends)
        for _ in range(8):
            A, B = matrices(problem, corners[draw.integers(len(corners))])
            K = np.where(draw.random(lower.shape) < 0.5, lower, upper)
            flow = expm((A - B @ K) * step)
            for _ in range(draw.integers(1, 20)):
                peaks, x = np.maximum(peaks, np.abs(K @ x).max(axis=1)), flow @ x
    return peaks


def provable(verdict):
    """The limits that are proved where the claim is undecided."""
    assert verdict.claims[CLAIM] == "undecided"
    return [float(x.proved) for x in verdict.requirements if x.requirement.key == "input_limit"]


@pytest.mark.parametrize(
    ("required", "status"),
    [
        ({"decay_rate": 0.3999}, "proved"),
        ({"decay_rate": 0.4}, "undecided"),
        ({"decay_rate": 0.4000001}, "refuted"),
        ({"input_limit": 9.02, "initial_states": [[-2, 1]]}, "proved"),
        ({"input_limit": 9, "initial_states": [[-2, 1]]}, "undecided"),
        ({"input_limit": 8.9999999, "initial_states": [[-2, 1]]}, "refuted"),
        ({"input_limit": 1e-20, "initial_states": [[0, 0]]}, "proved"),
        ({"input_limit": 1e30, "initial_states": [[1e-20, 1e-20]]}, "proved"),
        ({"decay_rate": 0.3, "input_limit": 8, "initial_states": [2]}, "refuted"),
        ({"decay_rate": 0.5, "input_limit": 10, "initial_states": [2]}, "refuted"),
    ],
)
def test_one_state_is_decided_up_to_the_edge(required, status):
    assert scalar(**required).claims[CLAIM] == status


def test_a_modest_requirement_does_not_lower_the_reported_rate():
    assert Fraction(38, 100) <= scalar(decay_rate=0.01).decay_rate < Fraction(4, 10)


@pytest.mark.parametrize("units", [(1, 1), ("1e-6", "1e5")])
def test_the_limit_on_offer_is_proved_in_any_units(units):
    starts = [float(unit) for unit in units]
    (limit,) = provable(paper(units, input_limit=7, initial_states=starts))
    verdict = paper(units, input_limit=limit, initial_states=starts, decay_rate=0.001)
    assert verdict.claims[CLAIM] == "proved"
    assert 0.88 * limit < simulated_peaks(verdict)[0] < limit


def test_a_slow_pole_refutes():
    verdict = paper(decay_rate=0.05)
    witness = verdict.certificate.figure("decay_rate").witness
    assert (verdict.verdict, witness.rule) == ("refuted", "too_slow")
    A, B = matrices(verdict.problem, witness.at)
    assert -0.05 < np.linalg.eigvals(A - B @ array(witness.K)).real.max() < 0


def test_a_rate_that_only_frozen_loops_have_is_not_proved():
    """Every pole has real part below -0.49, but jumps in k slow the decay."""
    plant = [[[0, 1], [0, -1]], [[0, 0], [-1, 0]]], [[0], [1]], [[-1e-3] * 2], [[1e-3] * 2]
    verdict = certified(*plant, {"k": (1, 2)}, decay_rate=0.45)
    assert verdict.claims[CLAIM] != "proved"
    best = float(verdict.requirements[0].proved)
    assert certified(*plant, {"k": (1, 2)}, decay_rate=best).claims[CLAIM] == "proved"

    def slack(rate):
        """x'' + cx' + kx = 0 has a common X exactly if the roots of k differ by less than c."""
        low, high = (np.sqrt(k - rate + rate**2) for k in (1, 2))
        return 1 - 2 * rate - (high - low)

    assert 0.93 * brentq(slack, 0, 0.5) < best < brentq(slack, 0, 0.5)


def test_each_input_has_its_own_limit():
    A, B = [[[0, 1], [0, 0]], [[0, 0], [-1, 0]]], [[[1, 0], [0, 1e3]], [[0, 0], [0, 200]]]
    lower, upper = [[1, -0.2], [0, 1e-3]], [[1.5, 0.2], [5e-4, 2e-3]]
    starts = [[0.5, 1], [-0.2, 0.1]]

    def run(limits):
        return certified(
            A, B, lower, upper, {"k": (1, 3)}, input_limit=limits, initial_states=starts
        )

    ends = np.array(list(product(*starts))).T
    first = [
        max(np.abs(np.array(k) @ ends).max() for k in product(*zip(*rows, strict=True)))
        for rows in zip(lower, upper, strict=True)
    ]
    refuted = run([100, 0.999 * first[1]]).certificate.figure("input_peak", "u2").witness
    assert abs((array(refuted.K) @ array(refuted.x))[1, 0]) == pytest.approx(first[1])
    limits = provable(run([1.0001 * size for size in first]))
    verdict = run(limits)
    assert verdict.claims[CLAIM] == "proved"
    assert (simulated_peaks(verdict) < limits).all()


def test_multipliers_stand_in_for_the_corners_of_many_states():
    n = 10
    A, B = np.diag([0.1] * (n - 1), 1) - np.eye(n), np.ones((n, 1))
    box = np.zeros((1, n)), np.full((1, n), 0.05)
    starts = [[0, 1]] * (n - 1) + [[0, 0]]
    verdict = certified(A, B, *box, input_limit=0.6, initial_states=starts)
    assert "initial states" in verdict.certificate.figure("input_peak", "u1").proof.multipliers
    assert simulated_peaks(verdict)[0] < 0.6


def test_without_a_common_x_only_a_witness_decides():
    problem = lpvsym.Problem.from_file(DATA / "cases" / "switching-unstable.toml")
    slow = scalar(decay_rate=0.01).problem.requirements
    verdict = lpvsym.certify(replace(problem, requirements=slow), solver="none")
    assert verdict.claims[CLAIM] == "refuted"
    unstable = certified([[1]], [[1]], [[0.5]], [[3]], decay_rate=1e-9)
    assert unstable.claims[CLAIM] == "refuted"
