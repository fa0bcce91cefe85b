"""Whole runs: costs, states and the guarantees that go with them."""

import tomllib

import numpy as np
import pytest

from lpvsym import Problem
from lpvsym.control.controller.design import FloatDesign
from lpvsym.control.simulation.caveats import missing_guarantees
from lpvsym.control.simulation.defaults import default_scenario
from lpvsym.control.simulation.notes import notes
from lpvsym.control.simulation.runs import simulate
from lpvsym.control.simulation.scenario import Scenario
from lpvsym.control.simulation.scenario_file import as_toml, read_scenario
from lpvsym.control.simulation.signals import Signal
from tests.control import certified
from tests.control.reference import Reference

ARBITRARY = "; its size is arbitrary"


def run(verdict, alpha, duration, x0, time, rows, linear=False, K0=None):
    schedule = Signal(np.array(time, float), np.array(rows, float).reshape(len(time), -1), linear)
    K0 = None if K0 is None else np.array(K0, float)
    return simulate(
        FloatDesign.of(verdict), Scenario(alpha, duration, np.array(x0, float), schedule, K0)
    )


@pytest.mark.parametrize(
    ("make", "alpha", "x0", "K0", "rows", "linear", "centre"),
    [
        (certified.paper, 100, [10, -10], [[-0.5, 5]], [0.5, 2, 0.5, 0.5], False, [1.25]),
        (certified.paper, 1, [1, 3], [[-0.9, 4.6]], [0.5, 2, 1, 1.5], True, [1.25]),
        (
            *(certified.varying_b, 30, [1, -2, 3], [[0.5, 0, 0], [0, 0.2, 0.7]]),
            *([[1, 0], [0, 1], [0.5, 0.5], [0, 0]], True, [1 / 3, 1 / 3]),
        ),
    ],
)
def test_the_costs_agree_with_one_plain_integration(make, alpha, x0, K0, rows, linear, centre):
    time, reference = [0, 0.7, 2, 3], Reference(make())
    outcome = run(make(), alpha, 3, x0, time, rows, linear, K0)
    central = reference.lqr(centre)
    gains = {"dynamic": None, "fixed": lambda rho: central, "scheduled": reference.lqr}
    for name, response in outcome.responses.items():
        x, K, cost = reference.run(x0, K0, alpha, time, rows, linear, gains[name])
        assert response.cost == pytest.approx(cost, rel=1e-5)
        assert response.x[-1] == pytest.approx(x, rel=1e-4, abs=1e-8)
        assert response.peaks == pytest.approx(np.abs(response.u).max(axis=0), rel=1e-3)
        if name == "dynamic":
            assert response.K[-1] == pytest.approx(K, abs=1e-5)
            assert response.u == pytest.approx(-np.einsum("tij,tj->ti", response.K, response.x))


def test_switching_destabilises_a_box_of_stabilising_gains():
    time = np.cumsum([0] + [0.8, 1.6] * 10)[:-1]
    outcome = run(certified.switching(), 1, 24, [1, 0], time, [4, 1] * 10, K0=[[0, 0]])
    assert np.linalg.norm(outcome.dynamic.x[-1]) == pytest.approx(303.5, abs=0.05)
    assert "quadratically_stable" in missing_guarantees(outcome)


def test_a_run_that_overflows_has_no_cost():
    time = np.cumsum([0] + [0.8, 1.6] * 700)[:-1]
    outcome = run(certified.switching(), 1e-9, time[-1], [1e100, 0], time, [4, 1] * 700)
    assert outcome.dynamic.cost is None


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [certified.paper, certified.varying_b, certified.fitted])
def test_the_lyapunov_function_never_rises_under_random_switching(make, seed):
    verdict, generator = make(), np.random.default_rng(seed)
    corners = np.array(verdict.plant.polytope.corners(), dtype=float)
    time = np.append(0, np.sort(generator.uniform(0, 3, 7)))
    rows = corners[generator.integers(len(corners), size=8)]
    x0, K0 = generator.normal(size=verdict.problem.n), Reference(verdict).inside(generator)
    x = run(verdict, 10.0 ** (2 * seed - 2), 3, x0, time, rows, K0=K0).dynamic.x
    V = np.einsum("ti,ij,tj->t", x, certified.array(verdict.X), x)
    assert np.all(np.diff(V) <= 1e-13 * V[:-1]) and V[-1] < V[0]


def test_a_pulse_far_shorter_than_a_row_is_integrated_at_its_times():
    time, rows, K0 = [0, 1, 1 + 1e-5, 3], [0.5, 2, 0.5, 0.5], [[-0.5, 5]]
    outcome = run(certified.paper(), 1, 3, [1, 1], time, rows, K0=K0)
    x, _, _ = Reference(certified.paper()).run([1, 1], K0, 1, time, rows)
    without, _, _ = Reference(certified.paper()).run([1, 1], K0, 1, [0, 3], [0.5])
    assert np.linalg.norm(outcome.dynamic.x[-1] - x) < 0.05 * np.linalg.norm(without - x)
    assert set(time) <= set(outcome.time) and np.all(np.diff(outcome.time) > 0)


def test_the_dynamic_controller_wins_some_runs_and_loses_others():
    ratios = []
    for x0, rows in (([10, -10], [0.5, 2, 0.5]), ([5, 1], [0.5, 0.5, 0.5])):
        outcome = run(certified.paper(), 100, 6, x0, [0, 2, 4], rows)
        ratios.append(outcome.dynamic.cost / outcome.comparisons["fixed"].cost)
    assert ratios[0] > 1.1 and ratios[1] < 0.99


@pytest.mark.parametrize(
    ("rows", "linear", "cause"),
    [
        ([1, 1, 2], False, "at t = 2, rho jumps, beyond the rate 0.1"),
        ([1, 1.1, 1.4], True, "at t = 1, rho moves at 0.3, beyond the rate 0.1"),
        ([1, 1.1, 1.2], True, None),
        ([1, 1, 1], False, None),
    ],
)
def test_a_schedule_faster_than_the_rates_loses_rate_stable(rows, linear, cause):
    missing = missing_guarantees(run(certified.slow(), 0.3, 3, [1, 1], [0, 1, 2], rows, linear))
    assert "rate_stable covers" in missing["quadratically_stable"]
    assert cause in missing["rate_stable"] if cause else "rate_stable" not in missing


def test_a_common_x_covers_a_schedule_faster_than_the_rates():
    verdict = certified.varying_b(rates={"a": 1, "b": 1})
    outcome = run(verdict, 1, 2, [1, 1, 1], [0, 1], [[0, 0], [0, 1]])
    assert "b jumps" in notes(outcome)[0] and "quadratically_stable covers" in notes(outcome)[0]


def test_a_fitted_box_runs_and_says_what_is_lost():
    outcome = run(certified.fitted(), 100, 3, [1, 1], [0], [0.5])
    assert "fitted for stability alone" in missing_guarantees(outcome)["convergent"]
    assert "holds no LQR gain" in notes(outcome)[0] and "K1 against a wall" in notes(outcome)[1]
    assert outcome.comparisons["scheduled"].K[0] == pytest.approx(
        Reference(certified.fitted()).lqr([0.5])
    )


@pytest.mark.parametrize(
    "make", [certified.paper, certified.varying_b, certified.slow, certified.trapped_two_inputs]
)
def test_the_default_scenario_is_covered_and_reads_back(make, tmp_path):
    design, path = FloatDesign.of(make()), tmp_path / "scenario.toml"
    scenario = default_scenario(design)
    path.write_text(as_toml(design, scenario).replace("# K0", "K0"))
    again, _ = read_scenario(design, path)
    assert as_toml(design, again) == as_toml(design, scenario).replace(ARBITRARY, "")
    assert not again.notes
    assert tomllib.loads(path.read_text())["alpha"] <= (make().alpha_max or 1e6)
    outcome = simulate(design, again)
    assert missing_guarantees(outcome) == design.missing
    assert np.linalg.norm(outcome.dynamic.x[-1]) < 0.1 * np.linalg.norm(scenario.x0)


def test_a_grid_too_coarse_for_the_cost_is_reported(monkeypatch):
    ramp = (certified.paper(), 1, 30, [1, 1], [0, 30], [0.5, 2], True)
    assert not notes(run(*ramp))
    monkeypatch.setattr("lpvsym.control.simulation.runs.blocks", lambda *_: [np.array([0.0, 30])])
    monkeypatch.setattr("lpvsym.control.simulation.runs.with_moves", lambda _, times, flow: times)
    monkeypatch.setattr("lpvsym.control.simulation.motion.trajectory._REFINEMENTS", 1)
    assert "have not settled" in notes(run(*ramp))[0]


def test_a_fixed_gain_that_does_not_stabilise_is_reported():
    """The LQR gain at a = 0 is 1, and a - 1 > 0 at a = 2."""
    problem = Problem.from_arrays([["a"]], [1], 1, 1, parameters={"a": (-2, 2)}, lower=3, upper=5)
    outcome = run(certified.by_common_x(problem, [[1]]), 1, 2, [1], [0, 1], [0.9, 2], K0=[[4]])
    assert notes(outcome) == ["the fixed LQR gain does not stabilise the plant at t = 1, a = 2"]
