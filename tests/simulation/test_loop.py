"""Set points, disturbances, saturation, sampling and long logs, against SciPy's integrator."""

import warnings
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lpvsym import InputError, Problem, simulate
from lpvsym.control.simulation.motion import flow
from tests.control import certified
from tests.control.certified import Controller
from tests.control.reference import Reference

K0 = [[-0.5, 5]]
RAMP = {"time": [0, 3], "rho": [0.5, 2], "interpolation": "linear"}
BASE = {"alpha": 10, "duration": 3, "x0": [1, -1], "K0": K0, "schedule": RAMP}
ACCURATE = {"method": "DOP853", "rtol": 1e-8, "atol": 1e-10}


def rho_at(t):
    return [0.5 + t / 2]


def rest(reference, rho, x1):
    """The x and u at which the paper's plant stands still with this x1."""
    A, B = reference.plant(rho)
    x2, u = np.linalg.solve(np.column_stack([A[:, 1], B]), -A[:, 0] * x1)
    return np.array([x1, x2]), np.array([u])


@pytest.mark.parametrize("limits", [(-1e9, 1e9), (-1.5, 4)])
def test_a_set_point_a_disturbance_and_saturation_in_continuous_time(limits):
    reference = Reference(certified.paper())
    scenario = BASE | {
        "setpoint": {"time": [0, 1], "x1": [0, 0.5]},
        "disturbance": {"time": [0, 2], "u1": [0, 1]},
        "saturation": dict(zip(("lower", "upper"), limits, strict=True)),
    }
    run = simulate(certified.paper(), scenario)

    def rate(t, y, x1, w):
        x, K, (A, B) = y[:2], y[None, 2:4], reference.plant(rho_at(t))
        x_rest, u_rest = rest(reference, rho_at(t), x1)
        u = np.clip(u_rest - K @ (x - x_rest), *limits)
        cost = (x - x_rest) @ reference.Q @ (x - x_rest) + (u - u_rest) @ reference.R @ (u - u_rest)
        dK = -10 * reference.M(K) @ reference.gradient(K, rho_at(t)).ravel()
        return [*(A @ x + B @ (u + w)), *dK, cost]

    y = [1, -1, *K0[0], 0]
    for start, inputs in enumerate([(0, 0), (0.5, 0), (0.5, 1)]):
        y = solve_ivp(rate, (start, start + 1), y, args=inputs, **ACCURATE).y[:, -1]
    assert run.x[-1] == pytest.approx(y[:2], rel=1e-5)
    assert run.to_json()["cost"]["dynamic"] == pytest.approx(y[-1], rel=1e-5)
    assert (run.u.max() == 4) == (limits[1] == 4)
    assert ("u1 saturates at t = 0" in str(run)) == (limits[1] == 4)
    assert ("does not cover" in str(run) or "do not cover" in str(run)) == (limits[1] == 4)


def test_the_state_settles_at_the_set_point():
    scenario = {"duration": 60, "schedule": {"rho": 1}, "setpoint": {"x2": 3}}
    run = simulate(certified.paper(), scenario)
    assert run.x[0].tolist() == [0, 0] and run.x[-1, 1] == pytest.approx(3, rel=1e-5)
    assert not any("no constant input" in note for note in run.notes)
    run = simulate(certified.paper(), scenario | {"setpoint": {"x1": 1, "x2": 3}})
    assert "at t = 0, no constant input holds the plant" in run.notes[-1]


def test_a_stiff_loop_leaves_its_limit_without_chatter():
    """x' = u with |u| <= 1 falls straight from 1, and then as exp(-1e5 t) from x = 1e-5."""
    problem = Problem.from_arrays([[0]], [1], 1e10, 1, lower=9e4, upper=11e4)
    scenario = {"x0": [1], "duration": 2, "saturation": 1}
    run = simulate(certified.by_common_x(problem, [[1]]), scenario)
    assert run.x[:, 0] == pytest.approx(np.maximum(1 - run.time, 0), abs=1e-5)
    assert run.x.min() >= 0 and run.x[-1, 0] < 1e-30


@pytest.mark.parametrize(("delay", "limit"), [(0, 1e9), (0.03, 4), (0.25, 1e9)])
def test_the_sampled_loop_applies_the_inputs_of_the_controllers_step(delay, limit, monkeypatch):
    monkeypatch.setattr("lpvsym.control.simulation.grid._BLOCK", 300)
    extra = {"sample_time": 0.1, "delay": delay, "saturation": limit, "setpoint": {"x1": 0.5}}
    run, reference = simulate(certified.paper(), BASE | extra), Reference(certified.paper())
    with warnings.catch_warnings(action="ignore"):
        controller = Controller(certified.paper(), 10, K0)

    def rate(t, x, u):
        A, B = reference.plant(rho_at(t))
        return A @ x + B @ u

    x, u, sent = np.array([1.0, -1]), np.zeros(1), {}
    for tick, following in pairwise(range(301)):  # in hundredths
        if tick % 10 == 0:
            x_rest, u_rest = rest(reference, rho_at(tick / 100), 0.5)
            output = controller.step(x - x_rest, rho_at(tick / 100), 0.1)
            sent[tick + round(100 * delay)] = np.clip(u_rest + output, -limit, limit)
        u = sent.get(tick, u)
        assert run.u[run.time.searchsorted(tick / 100, "right") - 1] == pytest.approx(u, abs=1e-7)
        x = solve_ivp(rate, (tick / 100, following / 100), x, args=(u,), **ACCURATE).y[:, -1]
    assert run.x[-1] == pytest.approx(x, rel=1e-7)
    assert "the problem has no sample_time" in run.missing_guarantees["sampled_stable"]


@pytest.mark.parametrize(
    ("make", "alpha", "kind"),
    [
        (certified.paper, 100, "steps"),
        (certified.paper, 3e3, "linear"),
        (certified.fitted, 300, "linear"),
        (certified.varying_b, 30, "steps"),
    ],
)
def test_a_noisy_log_is_followed_with_all_its_rows_at_once(make, alpha, kind, monkeypatch):
    monkeypatch.setattr(flow, "_graded", None)
    monkeypatch.setattr("lpvsym.control.simulation.grid._BLOCK", 10**6)
    problem, reference, generator = make().problem, Reference(make()), np.random.default_rng(0)
    time, corners = np.arange(18) / 100, np.array(make().plant.polytope.corners(), dtype=float)
    rows = generator.dirichlet(np.full(len(corners), 30), len(time)) @ corners
    x0, start = generator.normal(size=problem.n), reference.inside(generator)
    table = {"time": time, "interpolation": kind} | dict(
        zip(problem.parameters, rows.T, strict=True)
    )
    scenario = {"alpha": alpha, "duration": time[-1], "x0": x0, "K0": start, "schedule": table}
    run = simulate(make(), scenario)
    x, K, cost = reference.run(x0, start, alpha, time, rows, kind == "linear")
    assert np.all(np.abs(run.K[-1] - K) <= 1e-4 * (reference.upper - reference.lower))
    assert run.x[-1] == pytest.approx(x, abs=1e-5)
    assert run.to_json()["cost"]["dynamic"] == pytest.approx(cost, rel=1e-5)


def test_blocks_and_detours_do_not_change_a_run(monkeypatch):
    time = np.arange(200) / 100
    scenario = BASE | {"schedule": {"time": time, "rho": 1.25 + 0.7 * np.sin(3 * time)}}
    whole = simulate(certified.paper(), scenario)
    monkeypatch.setattr("lpvsym.control.simulation.grid._BLOCK", 300)
    monkeypatch.setattr("lpvsym.control.simulation.motion.collocation._ROUNDS", 2)
    parts = simulate(certified.paper(), scenario)
    rows = [run.time.searchsorted(time) for run in (whole, parts)]
    assert parts.K[rows[1]] == pytest.approx(whole.K[rows[0]], abs=1e-5)
    assert parts.to_json()["cost"] == pytest.approx(whole.to_json()["cost"], rel=1e-6)


def test_python_writes_only_when_asked_and_names_bad_arguments(tmp_path):
    assert simulate(certified.paper(), BASE).to_json()["files"] == []
    run = simulate(certified.paper(), BASE, tmp_path / "run", format="none")
    assert [path.name for path in tmp_path.glob("run/[!.]*")] == run.to_json()["files"]
    assert run.rho[[0, -1], 0].tolist() == [0.5, 2]
    with pytest.raises(InputError, match="scenario: x0: needs 2 numbers"):
        simulate(certified.paper(), BASE | {"x0": np.ones(3)})
    with pytest.raises(InputError, match="a scenario's path or a dict is needed, not a list"):
        simulate(certified.paper(), [1])
