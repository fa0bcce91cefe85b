"""`certify --fit`, against SciPy's Riccati solver and a plain semidefinite program."""

import json
from fractions import Fraction
from itertools import product
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

import lpvsym
from lpvsym import InputError, Problem
from lpvsym.cli import main
from lpvsym.numerics.rounding import floats
from lpvsym.runtime.effort import Clock
from lpvsym.search.redesign import fit, robust_gain
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.plant import Plant
from tests.search.draws import matrices

PLANTS = Path(__file__).parents[1] / "data/plants"
MISSILE = PLANTS / "missile-autopilot.toml"


def fitted(problem):
    return lpvsym.certify(problem, solver="none", fit=True)


def missile(tmp_path, more):
    path = tmp_path / "missile.toml"
    path.write_text(MISSILE.read_text() + more)
    return path


def loops(verdict, stretch=1.0):
    mid, half = floats(verdict.box.mid), floats(verdict.box.half) * stretch
    for rho, signs in product(verdict.plant.polytope.corners(), product((-1, 1), repeat=mid.size)):
        A, B = matrices(verdict.problem, rho)
        yield A - B @ (mid + np.reshape(signs, mid.shape) * half)


def lqr(problem, rho):
    (A, B), R = matrices(problem, rho), floats(problem.R)
    P = solve_continuous_are(A, B, floats(problem.Q), R)
    return np.linalg.solve(R, B.T @ P), P


def assert_fitted(verdict):
    assert (verdict.verdict, verdict.certificate.fit) == ("proved", True)
    X = floats(verdict.X)
    assert all(np.linalg.eigvalsh(X @ A + A.T @ X)[-1] < 0 for A in loops(verdict))
    witness = verdict.certificate.claims.gains_enclosed
    rho = verdict.plant.polytope.locate(verdict.certificate.samples[witness.sample].at)
    entry = witness.row, witness.column
    assert (
        not verdict.box.lower[entry]
        < lqr(verdict.problem, rho)[0][entry]
        < verdict.box.upper[entry]
    )


@pytest.mark.parametrize("name", ["flexible-satellite", "two-mass-spring"])
def test_a_refuted_plant_gets_a_box_that_cannot_be_stretched(name):
    verdict = fitted(PLANTS / f"{name}.toml")
    assert_fitted(verdict)
    X, margin = cp.Variable((verdict.problem.n,) * 2, PSD=True), cp.Variable()
    falls = [X @ A + A.T @ X << -margin * np.eye(len(A)) for A in loops(verdict, 1.1)]
    cp.Problem(cp.Maximize(margin), [cp.trace(X) == 1, *falls]).solve(cp.CLARABEL)
    assert margin.value < 0


def test_the_bicycle_needs_no_brackets_of_the_lqr_gain(monkeypatch):
    monkeypatch.setattr(fit, "well_posed", lambda draft, *_: (draft, None))
    verdict = fitted(PLANTS / "whipple-bicycle.toml")
    assert verdict.certificate.enclosure is None
    assert_fitted(verdict)


def test_a_scalar_plant_gets_the_best_box():
    """x' = x + bu, b in [0.2, 4], is stable for K > 5, and K* is from 1.28 to 10.1."""
    problem = Problem.from_arrays([[1]], [[[0]], [[1]]], 1, 1, parameters={"b": (0.2, 4)})
    box = fitted(problem).box
    assert 5 < box.lower[0, 0] < 5.15
    assert 10 < box.upper[0, 0] < 10.3


def test_the_box_follows_the_units():
    def box(length, time):
        A = np.array([[[0, 1 / length], [0, 0]], [[-1, 0], [0, 0]], [[0, 0], [-length, 0]]]) * time
        Q, ranges = [1, 1 / length**2], {"Za": (0.5, 4), "Ma": (0, 106)}
        found = fitted(Problem.from_arrays(A, [0, length * time], Q, 1, parameters=ranges)).box
        return np.array([floats(found.lower), floats(found.upper)]) * [1, length]

    assert box(1024, 1 / 512) == pytest.approx(box(1, 1), rel=0.03)


def test_many_corners_are_left_to_multipliers():
    draw = np.random.default_rng(1)
    A, B = draw.normal(size=(5, 5)).round(1), draw.normal(size=(5, 3)).round(1)
    problem = Problem.from_arrays(A + np.eye(5), [0 * B, B], 1, 1, parameters={"b": (0.2, 2)})
    problem = fit.plant_for(problem, clock := Clock(np.inf))
    target = fit.sampled_box(fit.survey(problem, clock), 0.01)
    robust = robust_gain.robust_gain(problem, clock)
    grown = fit.largest_box(problem, robust, target, clock)
    T = floats(grown.loops.T)
    X = T.T @ grown.robust.X @ T
    signs = draw.choice((-1, 1), (2000, 3, 5))
    for b in (0.2, 2):
        M = X @ (A + np.eye(5) - b * B @ (grown.robust.K + signs * grown.half))
        assert np.linalg.eigvalsh(M + M.transpose(0, 2, 1)).max() < 0
    assert np.median(grown.half / floats(target.half)) > 0.1


def test_at_one_point_the_robust_gain_is_the_lqr_gain():
    problem = Problem.from_arrays([[0, 1], [3, -1]], [0, 2], [4, 1], 5)
    found = robust_gain.robust_gain(Plant(problem, DEFAULT_LIMITS), Clock(np.inf)).K
    assert found == pytest.approx(lqr(problem, ())[0], rel=0.005)


def test_the_loss_is_that_of_the_best_gain_on_a_grid(tmp_path, capsys):
    words = ["certify", str(MISSILE), "--fit", "--solver", "none", "-o", str(tmp_path / "c.json")]
    assert main([*words, "--json"]) == 0
    loss, verdict = json.loads(capsys.readouterr().out)["fit_loss"], lpvsym.verify(words[-1])
    sides = [
        np.linspace(float(verdict.box.lower[0, j]), float(verdict.box.upper[0, j]), 12)
        for j in (0, 1)
    ]

    def ratio(rho):
        A, B = matrices(verdict.problem, rho)
        gains = (np.array([K]) for K in product(*sides))
        costs = (solve_continuous_lyapunov((A - B @ K).T, -np.eye(2) - K.T @ K) for K in gains)
        return min(map(np.trace, costs)) / np.trace(lqr(verdict.problem, rho)[1])

    assert loss["ratio"] == pytest.approx(ratio(tuple(map(Fraction, loss["at"]))), rel=0.002)
    assert loss["ratio"] > 0.998 * max(map(ratio, verdict.plant.polytope.corners()))


@pytest.mark.parametrize(
    "more",
    [
        "[requirements]\ndecay_rate = 1\n",
        "[requirements]\ninput_limit = 90\ninitial_states = [1, 1]\n",
        "[controller]\nX = [[150, 12], [12, 3]]\n",
    ],
)
def test_the_box_serves_what_the_problem_asks(tmp_path, more):
    verdict = fitted(missile(tmp_path, more))
    assert len(verdict.counted) == 4
    assert_fitted(verdict)


def test_a_requirement_out_of_reach_leaves_a_stable_box(tmp_path):
    with pytest.warns(UserWarning, match="stability alone: none was found for meets_requirements"):
        verdict = fitted(
            missile(tmp_path, "[requirements]\ninput_limit = 0.1\ninitial_states = [1, 1]\n")
        )
    assert (verdict.verdict, verdict.claims["quadratically_stable"]) == ("refuted", "proved")


def test_an_input_that_does_nothing_is_no_obstacle():
    A = [[[0, 1], [0, 0]], [[-1, 0], [0, 0]], [[0, 0], [-1, 0]]]
    ranges = {"Za": (0.5, 4), "Ma": (0, 106)}
    verdict = fitted(Problem.from_arrays(A, [[0, 0], [1, 0]], 1, 1, parameters=ranges))
    assert_fitted(verdict)
    assert verdict.box.lower[0, 1] < 8.5  # as with one input: the robust gain has 12.5
    assert verdict.box.lower[1, 0] < 0 < verdict.box.upper[1, 0]


def test_a_box_that_passes_is_left_as_it_is():
    path = PLANTS / "cruise-control.toml"
    with pytest.warns(UserWarning, match="passes as it is"):
        assert fitted(path).data == lpvsym.certify(path, solver="none").data


def unreached_oscillator(**more):
    """No input reaches a lightly damped spring, so no gain gives it a common X."""
    A = [[[0, 1, 0], [0, -0.1, 0], [0, 0, 3]], [[0, 0, 0], [-1, 0, 0], [0, 0, 0]]]
    B = [[[0], [0], [0]], [[0], [0], [1]]]
    return Problem.from_arrays(A, B, 1, 1, parameters={"k": (1, 4)}, **more)


def test_without_a_robust_gain_the_refutation_stands():
    with pytest.warns(UserWarning, match="no gain was found.*lpvsym range"):
        verdict = fitted(unreached_oscillator())
    assert (verdict.verdict, verdict.certificate.fit) == ("refuted", False)


def test_slow_parameters_need_no_common_x():
    verdict = fitted(unreached_oscillator(rates={"k": 0.01}))
    assert (verdict.verdict, verdict.claims["quadratically_stable"]) == ("proved", "refuted")
    assert 3 < verdict.box.lower[0, 2] < 4  # the last state needs K3 > 3 at k = 1


def test_a_plant_that_is_not_well_posed_gets_no_box():
    with pytest.warns(UserWarning, match="needs well_posed"):
        verdict = fitted(PLANTS / "cart-pole-angle-only.toml")
    assert (verdict.claims["well_posed"], verdict.box) == ("refuted", None)


def test_a_given_box_is_bad_input():
    with pytest.raises(InputError, match="--fit chooses the box"):
        fitted(Problem.from_arrays([[1]], [1], 1, 1, lower=[[2]], upper=[[3]]))
