"""Whole jobs: scheduled digital loops with limits, and with several requirements at once.

tests/test_tutorial.py has the car, and benchmarks/jobs.py the times.
"""

import math
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import lpvsym

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.filterwarnings("error:the verifier refused")


@pytest.fixture(autouse=True)
def default_effort(monkeypatch):
    """So that no clock decides."""
    monkeypatch.setattr("lpvsym.run.DEFAULT_TIME_LIMIT", 600)


def certify(problem):
    return lpvsym.certify(problem, solver="none", time_limit=600)


def test_the_aircraft_meets_every_requirement():
    verdict = certify(ROOT / "certificates/aircraft.toml")
    assert verdict.verdict == "proved"
    assert 2 * math.tan(math.radians(20)) <= verdict.disk_margin[0] < 0.927 < verdict.disk_margin[1]


def crane_run(rope, load, hoist):
    """The greatest swing and the last position of a crane with sines and cosines, from 10 m."""
    x, step, peak = np.array([10.0, 0, 0, 0]), 0.05, 0.0

    def rates(x, rope, force):
        _, speed, swing, turn = x
        sin, cos = math.sin(swing), math.cos(swing)
        pull = load * sin * (9.81 * cos + rope * turn**2)
        acceleration = (force - 100 * speed + pull) / (2000 + load * sin**2)
        return np.array([speed, acceleration, turn, -(9.81 * sin + cos * acceleration) / rope])

    for _ in range(1600):
        force = min(max(x @ [-110, -1100, 0, 5000 + 600 * rope], -1000), 1000)
        x = x + step * rates(x + step / 2 * rates(x, rope, force), rope, force)
        rope, peak = min(max(rope + hoist * step, 2), 20), max(peak, abs(x[2]))
    return peak, x[0]


def test_the_crane_keeps_its_swing_and_arrives():
    assert certify(ROOT / "certificates/crane.toml").verdict == "proved"
    ropes = (2, 0), (20, 0), (2, 0.2), (20, -0.2)
    runs = [crane_run(rope, load, hoist) for (rope, hoist), load in product(ropes, (200, 2000))]
    peaks, ends = np.array(runs).T
    assert 0.087 / 2 < peaks.max() < 0.087 and np.abs(ends).max() < 0.01


def test_a_peak_is_proved_in_parts_where_one_ellipsoid_fails():
    """x' = a(w - x) has the peak 1. At the rate r, an ellipsoid gives a / (2 sqrt(r (a - r)))."""
    lag = {"A": [[0]], "B": ["a"], "Bw": ["a"], "Cz": [[1]], "gain": [[1]]}
    required = {"disturbance_limit": 1, "output_limit": 1.3, "use_rates": True}
    problem = lpvsym.Problem.from_arrays(
        **lag, parameters={"a": (1, 100)}, rates={"a": 0}, requirements=required
    )
    verdict = certify(problem)
    assert verdict.verdict == "proved"
    assert verdict.certificate.figure("output_peak", "z1").proof.along == 0
