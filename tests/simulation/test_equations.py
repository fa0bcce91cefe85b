"""Loops with states, clocks, limits and nonlinear terms, against SciPy and python-control."""

import re

import control
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lpvsym import InputError, simulate
from lpvsym.control.simulation.batch import run_many
from tests.control import loops
from tests.control.loops import ACCURATE, ARM, CART, searched, stated

ARM_RUN = {"duration": 2, "x0": [-0.5, 0, 0], "schedule": {"lift": 0.4, "J": 1.1}}


def at(run, times):
    return run.time.searchsorted(np.asarray(times) - 1e-7)


def test_a_pid_with_jitter_a_delay_limits_and_a_reference():
    driven = {"setpoint": {"time": [0, 1], "shift": [0, -0.9]}, "disturbance": {"load": 0.3}}
    run = simulate(stated(ARM), ARM_RUN | driven)
    periods = run._run.scenario.sampling.periods
    assert 0.02 <= periods.min() < 0.021 < 0.029 < periods.max() <= 0.03
    periods = np.append(periods[:70], periods[-1])  # the last one is that before the first sample
    pid, samples = loops.ArmPid(0.4), np.append(0, periods[:-1].cumsum())
    x, u = loops.arm_run(pid, periods, [-0.5, 0, 0], 0.4, 1.1, lambda t: -0.9 * (t >= 1), 0.3)
    assert run.x[at(run, samples)] == pytest.approx(x[:-1], abs=1e-5)
    assert run.u[at(run, samples + 0.01), 0] == pytest.approx(u, abs=1e-5)
    assert (u.min(), u.max()) == (-1.1, 3.3) and (run.z[:, 0] == pytest.approx(run.x[:, 2]))
    assert run.u[0] == run.xc[0] == pytest.approx(2 * np.sin(0.4))
    assert run.to_json()["K"] is None and "limits acts, first at t = 0" in run.notes[-1]


def test_a_cart_and_pole_with_uneven_limits():
    x0 = [0, 0, 0.35, 0]
    run = simulate(stated(CART), {"duration": 4, "x0": x0})
    expected = solve_ivp(loops.cart_rates, (0, 4), x0, t_eval=run.time, **ACCURATE).y.T
    assert run.x == pytest.approx(expected, abs=1e-6) and run.u.max() == 8
    assert run.z[:, 0] == pytest.approx([loops.cart_rates(0, x)[1] for x in expected], abs=1e-5)


def test_a_run_that_escapes_ends_with_a_note():
    """x' = x^2 - x from 2 is 1/(1 - exp(t)/2), which escapes at log 2."""
    text = "[plant]\ninputs = ['u']\nequations = \"x' = x^2 + u\"\n[controller]\ngain = [1]"
    run = simulate(stated(text), {"duration": 1, "x0": 2})
    early = run.time < 0.68
    assert run.x[early, 0] == pytest.approx(1 / (1 - np.exp(run.time[early]) / 2), rel=1e-4)
    assert run.to_json()["x"] is None and "cannot be followed beyond t = 0.69" in run.notes[-1]


def test_many_runs_at_once_agree_with_single_ones():
    starts = np.array([[0, 0, 0.35, 0], [1, -1, 0, 0.5], [0, 0, 1.2, 0]])
    batch = run_many(stated(CART).loop, starts, np.zeros(0))
    assert batch.returns.tolist() == [True, True, False]
    for k, x0 in enumerate(starts[:2]):
        found = solve_ivp(loops.cart_rates, batch.time[[0, -1]], x0, t_eval=batch.time, **ACCURATE)
        assert batch.offsets[:, k] == pytest.approx(found.y.T, abs=0.02)

    rho, trim = np.array([[0.4, 1.1], [0.2, 1]]), [0.4, 0, 2 * np.sin(0.4)]
    batch = run_many(stated(ARM).loop, np.array([[-0.9, 0, 0], [0, 0, 0]]), rho, 0.6)
    x, u = loops.arm_run(loops.ArmPid(0.4), [0.03] * 20, np.add(trim, [-0.9, 0, 0]), *rho[0])
    assert batch.offsets[-1, 0, :3] + trim == pytest.approx(x[-1], abs=1e-3)
    assert batch.u[-1, 0] == pytest.approx(u[-1], abs=1e-3)
    assert np.abs(batch.offsets[:, 1]).max() < 1e-14


def test_a_run_that_is_cut_short_is_not_said_to_stay_away(monkeypatch):
    monkeypatch.setattr("lpvsym.control.simulation.batch._MOST_STEPS", 5)
    batch = run_many(stated(CART).loop, np.array([[1.0, 0, 0, 0]]), np.zeros(0))
    assert batch.ends_early and batch.offsets[-1, 0, 0] > 0.5 and batch.returns.all()


def test_a_continuous_observer():
    run, (A, B, C) = (
        simulate(searched(loops.LQG), {"duration": 3, "x0": [1, 0]}),
        (loops.A, loops.B, loops.C),
    )
    K, L = (
        control.lqr(A, B, np.diag([9, 1]), 0.1)[0],
        control.lqe(A, np.eye(2), C, np.diag([1, 4]), 0.01)[0],
    )
    loop = control.feedback(control.ss(A, B, C, 0), control.ss(A - B @ K - L @ C, L, K, 0))
    expected = control.initial_response(loop, np.linspace(0, 3, 1001), [1, 0, 0, 0])
    rows = at(run, expected.time)
    assert np.hstack([run.x, run.xc])[rows] == pytest.approx(expected.states.T, abs=2e-3)
    x, u = run.x, run.u[:, 0]
    rate = 9 * x[:, 0] ** 2 + x[:, 1] ** 2 + 0.1 * u**2
    assert run.to_json()["cost"] == {
        "dynamic": pytest.approx(np.trapezoid(rate, run.time), rel=1e-4)
    }


DISCRETE = """
[plant]
dt = 0.1
A = [[1, 0.1], [-0.2, 0.9]]
B = [0, 0.1]
C = [[1, 0]]
D = [[0.5]]
saturation = 0.3
[weights]
Q = 1
R = 2
[controller]
A = [[0.5]]
B = [[1]]
C = [[-0.4]]
D = [[0]]
"""


@pytest.mark.parametrize("late", [0, 1, 3])
def test_a_discrete_plant_whose_sensor_sees_its_input(late):
    text = DISCRETE + f"delay = [{late / 10}, {late / 10}]" * bool(late)
    run = simulate(stated(text), {"duration": 2.95, "x0": [1, 0], "xc0": 0.2})
    x, xc, sent, cost, states = np.array([1.0, 0]), 0.2, [0] * late, 0, []
    for k in range(30):
        states.append([*x, xc])
        sent.append(np.clip(-0.4 * xc, -0.3, 0.3))
        u = sent[k]
        cost, xc = cost + x @ x + 2 * u**2, 0.5 * xc + x[0] + 0.5 * u
        x = np.array([[1, 0.1], [-0.2, 0.9]]) @ x + [0, 0.1 * u]
    assert run.time == pytest.approx(np.arange(31) / 10) and min(sent) == -0.3
    assert np.hstack([run.x, run.xc])[:-1] == pytest.approx(np.array(states), abs=1e-12)
    assert run.to_json()["cost"]["dynamic"] == pytest.approx(cost, rel=1e-12)
    batch = run_many(stated(text).loop, np.array([[1, 0, 0.2]]), np.zeros(0), 3)
    assert batch.offsets[:-1, 0] == pytest.approx(np.array(states), abs=1e-12)


def test_an_adapting_gain_with_a_cross_weight_on_a_nonlinear_plant():
    run = simulate(searched(loops.CROSS), {"duration": 3, "x0": [15, 1], "schedule": {"b": 1.2}})
    A, B, Q, R, N = loops.cross_matrices(1.2)
    K = control.lqr(A, B, Q, R, N)[0]

    def rates(t, y):
        x = y[:2] - [1, 0]
        u = np.clip(-K @ x, -4, 4)
        dp = 1 - y[0] ** 2 + y[1] + u[0]
        return dp, (-3 * y[1] + 1.2 * u[1] - dp) / 2, x @ Q @ x + 2 * x @ N @ u + u @ R @ u

    *x, cost = solve_ivp(rates, (0, 3), [15, 1, 0], **ACCURATE).y[:, -1]
    assert run.K[-1] == pytest.approx(K, abs=1e-6) and run.u.min() == -4
    assert run.x[-1] == pytest.approx(x, abs=1e-6)
    costs = run.to_json()["cost"]
    assert costs["dynamic"] == pytest.approx(cost, rel=1e-5) == costs["scheduled"]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (ARM, {"sample_time": 0}, "sample_time: must be positive, as a controller with dt"),
        (ARM, {"sample_time": [0.03, 0.02]}, "a pair [low, high]"),
        (ARM, {"xc0": [1, 2]}, "xc0: needs 1 numbers, and has 2"),
        (ARM, {"setpoint": {"angle": 1}}, 'unknown key "angle"'),
        (ARM, {"alpha": 1}, "the problem gives its own controller, so nothing adapts"),
        (ARM, {"replay": "frozen_stable"}, "a replay takes this from its witness"),
        (CART, {"xc0": 1}, "xc0: the controller has no state"),
        (CART, {"replay": "rate_stable"}, 'no run against "rate_stable"; it has none'),
        (DISCRETE, {"sample_time": 0.2}, "a discrete plant runs at its own dt"),
        (DISCRETE, {"delay": 0.15}, "must be a multiple of 0.1"),
        (DISCRETE, {"setpoint": {"x1": 1}}, "equations that use `references`"),
        (DISCRETE.replace("dt = 0.1", ""), {"sample_time": 0.1}, "State its period as dt"),
    ],
)
def test_what_has_no_meaning_for_a_loop_is_refused(text, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        simulate(stated(text), (ARM_RUN if text is ARM else {}) | keys)


CLAMPED = """
[parameters]
aim = [1, 2]
[plant]
inputs = ["u"]
equations = "x' = u"
[controller]
dt = 0.1
references = ["r"]
equations = '''
u = sat(2*(aim + r - x) + sum, -1, 1)
next(sum) = sum + dt*(aim - x)
'''
[trim]
x = "aim"
[rates]
aim = 0
[requirements]
initial_states = [0.4]
use_rates = true
"""


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, None),
        ({"x0": 1.5 - 0.4}, None),
        ({"x0": 0.4}, "x starts at -1.1 from its trim, outside [-0.4, 0.4]"),
        ({"xc0": 0.1}, "sum starts at 0.1 from its trim, outside [0, 0]"),
        ({"setpoint": {"r": 1}}, "it follows a set point"),
        ({"sample_time": 0.05}, "the sample time 0.05 differs from the problem's 0.1"),
        ({"delay": 0.01}, "the delay 0.01 differs from the problem's 0"),
        ({"schedule": {"time": [0, 1], "aim": [1, 2]}}, "aim moves, and the trim with it"),
    ],
)
def test_a_run_that_leaves_the_region_or_the_clock_says_so(keys, cause):
    verdict = searched(CLAMPED)
    assert verdict.verdict == "proved"
    missing = simulate(verdict, {"duration": 2, "schedule": {"aim": 1.5}} | keys).missing_guarantees
    assert cause in missing["meets_requirements"] if cause else "meets_requirements" not in missing


def test_a_nonlinear_loop_without_a_region_covers_no_run():
    assert (
        "no initial_states" in simulate(searched(loops.CROSS)).missing_guarantees["frozen_stable"]
    )


@pytest.mark.parametrize("text", [ARM, CLAMPED, DISCRETE])
def test_the_default_scenario_reads_back(text, tmp_path):
    first = simulate(stated(text), output=tmp_path, format="none")
    again = simulate(stated(text), tmp_path / "scenario.toml")
    assert (again.x == first.x).all() and (again.xc == first.xc).all()
    header = (tmp_path / "trajectory.csv").read_text().partition("\n")[0]
    assert header.endswith(stated(text).problem.controller_states[-1]) and "K1" not in header
