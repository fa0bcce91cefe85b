"""Formulas, a mass matrix, schedules, own gains and outputs, against the same written in NumPy."""

import warnings
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov

from lpvsym import InputError, simulate
from lpvsym.control.controller.design import FloatDesign
from lpvsym.control.simulation import runs
from lpvsym.control.simulation.caveats import missing_guarantees
from lpvsym.control.simulation.defaults import default_scenario
from lpvsym.control.simulation.scenario_file import as_toml, read_scenario, scenario_of
from lpvsym.verifier.model.certificate import AllMet
from lpvsym.verifier.model.problem import Requirements
from tests.control import certified, scheduled
from tests.control.certified import Controller
from tests.control.scheduled import HALF, matrices

RAMP = {"time": [0, 1], "v": [1, 3], "k": 2, "interpolation": "linear"}
BASE = {"duration": 1, "x0": [1, -1], "schedule": RAMP}
ACCURATE = {"rtol": 1e-8, "atol": 1e-10}


def integrated(gain, flow=lambda v, D: 0 * D, first=(0, 0, 0, 0)):
    """The last x and the cost along RAMP, where the true k is 2."""

    def rate(t, y):
        v, x, D = 1 + 2 * t, y[:2], y[3:].reshape(2, 2)
        (A, B, Q, R), u = matrices(v, k=2), -np.array(gain(v, D)) @ x
        return [*(A @ x + B @ u), x @ Q @ x + u @ R @ u, *flow(v, D).ravel()]

    y = solve_ivp(rate, (0, 1), [1, -1, 0, *first], **ACCURATE).y[:, -1]
    return y[:2], y[2]


def applied(v, D):
    K_s, w = scheduled.schedule(v)
    return K_s + w * D


def test_the_offset_follows_the_believed_gradient_while_the_true_plant_moves():
    def flow(v, D):
        (A, B, Q, R), K = matrices(v, k=1.5), applied(v, D)
        P = solve_continuous_lyapunov((A - B @ K).T, -Q - K.T @ R @ K)
        gradient = 2 * (R @ K - B.T @ P) @ solve_continuous_lyapunov(A - B @ K, -np.eye(2))
        ab = (HALF + D) * (HALF - D)
        return -20 * ab / (ab + HALF) * scheduled.schedule(v)[1] * gradient

    first = np.array([[0.1, -0.1], [0.05, 0.1]])
    run = simulate(scheduled.adapting(), BASE | {"alpha": 20, "K0": applied(1, first)})
    x, cost = integrated(applied, flow, first.ravel())
    assert run.x[-1] == pytest.approx(x, rel=1e-5)
    expected = {
        "dynamic": cost,
        "fixed": integrated(lambda v, D: scheduled.lqr(2))[1],
        "scheduled": integrated(lambda v, D: scheduled.lqr(v))[1],
        "static": integrated(applied)[1],
    }
    assert run.to_json()["cost"] == pytest.approx(expected, rel=1e-6)
    assert "the controller believes k = 1.5, and the plant differs" in run.notes


def test_sampled_gains_are_those_of_the_controller():
    run = simulate(
        scheduled.adapting(), BASE | {"alpha": 20, "sample_time": 0.1, "K0": applied(1, 0.1)}
    )
    with warnings.catch_warnings(action="ignore"):
        # Its K0 is the gain at the centre.
        controller = Controller(scheduled.adapting(), 20, applied(2, 0.1))
    for k in run.time.searchsorted(np.arange(10) / 10):
        assert run.u[k] == pytest.approx(controller.step(run.x[k], run.rho[k, 1:], 0.1))


def test_an_own_gain_without_weights_has_no_cost_and_no_learning_rate():
    verdict = scheduled.own_gain(weights=False)
    run = simulate(verdict, BASE)
    assert run.x[-1] == pytest.approx(integrated(lambda v, D: scheduled.gain(v))[0], rel=1e-5)
    assert run.to_json()["cost"] == {"dynamic": None} and run.to_json()["alpha"] is None
    assert "the given gain" in str(run) and "cost" not in str(run) and not run.missing_guarantees
    with pytest.raises(InputError, match="alpha: the problem gives its own gain"):
        simulate(verdict, BASE | {"alpha": 1})


def test_a_parameter_that_is_not_measured_may_be_left_out_or_stand_beside_a_log(tmp_path):
    (log := tmp_path / "v.csv").write_text("time,v\n0,1\n1,3\n")
    verdict, table = scheduled.own_gain(weights=False), {"log": log, "interpolation": "linear"}
    assert simulate(verdict, BASE | {"schedule": table}).rho[-1].tolist() == [1.5, 3]
    assert (
        simulate(verdict, BASE | {"schedule": table | {"k": 2}}).x == simulate(verdict, BASE).x
    ).all()
    with pytest.raises(InputError, match='the parameter "v" has no list'):
        simulate(verdict, BASE | {"schedule": {"k": 2}})


@cache
def with_outputs():
    matrices = {"Bw": (("v",), ("1",)), "Cz": (("1", "v"),), "Dz": (("0", "1/2"),)}
    given = scheduled.own_gain(weights=False)
    formulas = replace(given.problem.formulas, **matrices)
    problem = replace(given.problem, formulas=formulas, disturbances=("wind",), outputs=("y",))
    return certified.by_common_x(problem, [[1, 0], [0, 1]], box=given.certificate.box)


def test_a_disturbance_enters_through_the_mass_matrix_and_an_output_takes_a_set_point():
    scenario = {"duration": 15, "schedule": {"v": 2}, "setpoint": {"y": 3}}
    assert simulate(with_outputs(), scenario).z[-1] == pytest.approx([3])
    run = simulate(
        with_outputs(), {"duration": 15, "schedule": {"v": 2}, "disturbance": {"wind": 4}}
    )
    (A, B, _, _), K = matrices(2), np.array(scheduled.gain(2))
    x = np.linalg.solve(B @ K - A, np.linalg.solve([[1.2, 0], [0.1, 1]], [8, 4]))
    assert run.x[-1] == pytest.approx(x)
    assert run.z[-1] == pytest.approx([x[0] + 2 * x[1] - (K @ x)[1] / 2])
    assert run.to_json()["peak_output"]["dynamic"] == pytest.approx(np.abs(run.z).max(axis=0))


@cache
def promised():
    """A design whose verdict is edited to state what a run is to be held against."""
    wanted = Requirements(
        None, None, None, disturbance_limit=(Fraction(1),), output_limit=(Fraction(5),)
    )
    verdict, tenth = with_outputs(), Fraction(1, 10)
    problem = replace(verdict.problem, requirements=wanted, sample_time=tenth, delay=tenth / 2)
    claims = verdict.certificate.claims
    claims = replace(
        claims, sampled_stable=claims.quadratically_stable, meets_requirements=AllMet()
    )
    edited = copy(verdict)
    vars(edited)["certificate"] = replace(verdict.certificate, problem=problem, claims=claims)
    return FloatDesign.of(edited)


@pytest.mark.parametrize(
    ("change", "claim", "cause"),
    [
        ({}, None, None),
        ({"sample_time": 0.05, "delay": 0}, None, None),
        ({"sample_time": 0.2}, "sampled_stable", "the sample time 0.2 is above the problem's 0.1"),
        ({"delay": 0.06}, "sampled_stable", "the delay 0.06 is above the problem's 0.05"),
        (
            {"disturbance": {"wind": -2}},
            "meets_requirements",
            "|wind| reaches 2, above its limit 1",
        ),
        ({"disturbance": {"time": [0, 1], "wind": [1, 2]}}, None, None),
        ({"disturbance": {"u1": 1}}, "meets_requirements", "a disturbance is added to an input"),
        ({"x0": [1, 0]}, "meets_requirements", "it does not start from rest"),
        ({"saturation": 1e-3}, "frozen_stable", "saturates at t = "),
    ],
)
def test_a_run_that_leaves_what_was_proved_says_so(change, claim, cause, tmp_path):
    keys = {"duration": 1, "schedule": {"v": 2}, "disturbance": {"wind": 1}} | change
    missing = missing_guarantees(
        runs.simulate(promised(), scenario_of(promised(), keys, tmp_path)[0])
    )
    assert cause in missing[claim] if claim else not missing


def test_the_default_scenario_has_the_problems_sampling_and_disturbances(tmp_path):
    (path := tmp_path / "s.toml").write_text(as_toml(promised(), default_scenario(promised())))
    scenario, _ = read_scenario(promised(), path)
    assert (scenario.sampling.period, scenario.sampling.delay) == (0.1, 0.05)
    assert scenario.disturbance.values[:, 0].tolist() == [1, -1, 0] and not scenario.x0.any()
    assert not missing_guarantees(runs.simulate(promised(), scenario))
