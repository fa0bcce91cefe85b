"""The replay of a run that diverges."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import expm

from lpvsym import simulate
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.certificate import Claims, Diverges, Leg
from lpvsym.verifier.model.problem import Box
from tests.control import certified
from tests.control.loops import problem_of, searched

# Stiff for a quarter of a swing, and soft for the next: each such round doubles the state.
SPRING = """
[parameters]
k = [1, 4]
[plant]
A = [[0, 1], ["-k", 0]]
B = [0, 1]
[controller]
gain = [0, 0.1]
"""
# In a period T, x is multiplied by 1 - 2bT.
INTEGRATOR = '[parameters]\nb = [1, 2]\n[plant]\nA = [[0]]\nB = ["b"]\n[controller]\ngain = [2]\n'


def refuted(text, claim, *legs):
    problem = problem_of(text)
    zero = Matrix.zeros(problem.m, problem.n)
    run = tuple(Leg((Fraction(at),), zero, Fraction(time), *count) for at, time, *count in legs)
    return certified.checked(problem, Claims(**{claim: Diverges(run)}), box=Box(zero, zero))


def growth(run, length):
    """Of the state, over the last round."""
    before = run.x[run.time.searchsorted(run.time[-1] - length - 1e-7)]
    return np.linalg.norm(run.x[-1]) / np.linalg.norm(before)


def test_switching_grows_as_the_product_of_its_flows(tmp_path):
    verdict = refuted(SPRING, "switching_stable", (4, "0.8"), (1, "1.6"))
    run = simulate(verdict, output=tmp_path, format="none")
    stiff, soft = (expm(np.array([[0, 1], [-k, -0.1]]) * t) for k, t in ((4, 0.8), (1, 1.6)))
    assert growth(run, 2.4) == pytest.approx(
        np.abs(np.linalg.eigvals(soft @ stiff)).max(), rel=1e-5
    )
    assert 100 < growth(run, run.time[-1]) < 200 and run.to_json()["replay"] == "switching_stable"
    assert "replays the witness against switching_stable" in run.notes[0]
    assert (simulate(verdict, tmp_path / "scenario.toml").x == run.x).all()
    assert simulate(verdict, {"replay": "switching_stable", "duration": 1}).time[-1] == 1
    assert simulate(verdict, {"schedule": {"k": 1}}).to_json()["replay"] is None


@pytest.mark.parametrize(
    ("timing", "claim", "legs", "factor"),
    [
        ("sample_time = 0.6", "sampled_stable", [(2, "0.6")], 1.4),
        ("dt = [0.1, 0.7]", "switching_stable", [(2, "0.7", 3), (1, "0.1")], 1.8**3 * 0.8),
    ],
)
def test_a_sampled_run_has_the_periods_of_its_witness(timing, claim, legs, factor):
    run = simulate(refuted(INTEGRATOR + timing, claim, *legs))
    length = sum(float(time) * (count[0] if count else 1) for _, time, *count in legs)
    assert growth(run, length) == pytest.approx(factor, rel=1e-3)


def test_a_witness_within_rates_ramps():
    verdict = refuted(SPRING + "[rates]\nk = 3", "rate_stable", (4, "1"), (1, "1"))
    run = simulate(verdict)
    assert np.abs(np.diff(run.rho[:, 0]) / np.diff(run.time)) == pytest.approx(3, rel=1e-6)
    assert growth(run, 2) > 1.1


def test_an_unstable_frozen_loop_is_replayed():
    run = simulate(searched(INTEGRATOR.replace("[[0]]", "[[3]]")))
    assert run.to_json()["replay"] == "frozen_stable" and growth(run, run.time[-1]) >= 100
