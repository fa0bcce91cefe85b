"""The LQR schedule and the Kalman filter that lpvsym chooses, against SciPy."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, signal

import lpvsym
from lpvsym.numerics.plant import FloatPlant
from lpvsym.numerics.rounding import floats
from lpvsym.problem.document import problem_fields

LOOPS = Path(__file__).parents[1] / "data" / "loops"
CART = """
[parameters]
m = [1, 3]
[plant]
A = "[0 1; 0 -0.5/m]"
B = [0, "1/m"]
C = [[1, 0]]
"""
WEIGHTS = "[weights]\nQ = [4, 1]\nR = 1\n"
NOISES = "[observer]\nprocess_noise = [0.1, 1]\nmeasurement_noise = 0.01\n"


def certified(source):
    if isinstance(source, str):
        source = lpvsym.Problem(**problem_fields(tomllib.loads(source)))
    return lpvsym.certify(source, solver="none")


def chosen(verdict, name, *rho):
    return FloatPlant(verdict.plant).written(name, np.array(rho))


def cart(m, dt=None):
    A, B, C = np.array([[0, 1], [0, -0.5 / m]]), np.array([[0], [1 / m]]), np.array([[1.0, 0]])
    return signal.cont2discrete((A, B, C, 0), dt)[:3] if dt else (A, B, C)


def close(expected):
    """Within the 1% that the docs promise, of an entry plus a tenth of its greatest size."""
    return pytest.approx(expected, rel=0.015, abs=1e-9)


def test_a_discrete_plant_gets_the_gain_of_dlqr_at_each_speed():
    verdict = certified(LOOPS / "apollo-tustin.toml")
    assert verdict.verdict == "proved" and "well_posed" not in verdict.claims
    assert chosen(verdict, "gain", 4)[0] == close([0.221235, 0.005896, 1.236652, 0.032147])
    assert chosen(verdict, "gain", 25)[0] == close([0.04883, 0.007692, 0.676781, 0.079155])


def test_a_delay_line_needs_no_gain():
    verdict = certified(LOOPS / "drake-8034.toml")
    assert verdict.verdict == "proved" and not chosen(verdict, "gain").any()


def test_a_held_plant_gets_the_discrete_gain():
    """The continuous gain, [472.4, 41.7], would diverge."""
    verdict = certified(LOOPS / "elevator-design.toml")
    assert verdict.verdict == "proved"
    assert chosen(verdict, "gain")[0] == pytest.approx([57.578, 0.41936], rel=1e-4)


def test_doyles_loop_is_stable_and_has_no_margin():
    verdict = certified(LOOPS / "doyle-lqg.toml")
    assert verdict.claims["frozen_stable"] == "proved"
    assert verdict.claims["meets_requirements"] == "refuted"
    assert pytest.approx(np.full((1, 2), 33.685959), rel=1e-5) == chosen(verdict, "L").T


def test_a_cross_weight_moves_the_gain_and_spoils_the_margin():
    verdict = certified(LOOPS / "bike-cross-weight.toml")
    proved = {name for name, status in verdict.claims.items() if status == "proved"}
    assert proved >= {"well_posed", "gains_enclosed", "frozen_stable"}
    assert verdict.claims["meets_requirements"] == "refuted"
    K_s, scale = FloatPlant(verdict.plant).schedule(np.array([4.0]))
    offset = (np.array([[9.061479, 27.087563]]) - K_s) / scale
    lower, upper = floats(verdict.certificate.box.lower), floats(verdict.certificate.box.upper)
    assert (lower < offset).all() and (offset < upper).all()


@pytest.mark.parametrize("dt", [None, 0.05])
def test_the_gain_and_the_filter_follow_the_parameter(dt):
    verdict = certified(CART + WEIGHTS + NOISES + (f"[controller]\ndt = {dt}\n" if dt else ""))
    assert verdict.verdict == "proved"
    Q, W, V = np.diag([4.0, 1]), np.diag([0.1, 1]), 0.01
    for m in (1, 1.37, 2.2, 3):
        A, B, C = cart(m, dt)
        if dt:
            P, S = linalg.solve_discrete_are(A, B, Q, 1), linalg.solve_discrete_are(A.T, C.T, W, V)
            K, L = B.T @ P @ A / (1 + B.T @ P @ B), S @ C.T / (V + C @ S @ C.T)
        else:
            K = B.T @ linalg.solve_continuous_are(A, B, Q, 1)
            L = linalg.solve_continuous_are(A.T, C.T, W, V) @ C.T / V
        for name, expected in {"gain": K, "L": L, "Ao": A, "Bo": B, "Co": C}.items():
            assert chosen(verdict, name, m) == close(expected)


def test_the_users_own_gains_are_kept():
    own_gain = certified(CART + NOISES + "[controller]\ngain = [2, 3]\n").certificate
    assert own_gain.schedule is None and own_gain.observer.L is not None
    verdict = certified(CART + WEIGHTS + "[observer]\ngain = [[8], [12]]\n")
    assert verdict.verdict == "proved" and verdict.certificate.observer.L is None


def test_an_observer_has_the_believed_plant():
    verdict = certified(CART + WEIGHTS + NOISES + "[controller]\nmeasured = []\n")
    assert verdict.claims["frozen_stable"] == "proved"
    assert chosen(verdict, "Ao", 3) == close(cart(2)[0])


def test_equations_are_designed_for_at_their_trim():
    text = """
    [plant]
    inputs = ["torque"]
    equations = '''
    theta' = omega
    omega' = 9*sin(theta) + torque
    '''
    [controller]
    dt = 0.01
    """
    verdict = certified(text + WEIGHTS)
    A, B = signal.cont2discrete((np.array([[0, 1], [9, 0]]), np.eye(2)[:, 1:], np.eye(2), 0), 0.01)[
        :2
    ]
    P = linalg.solve_discrete_are(A, B, np.diag([4, 1]), 1)
    assert verdict.verdict == "proved"
    assert chosen(verdict, "gain") == pytest.approx(B.T @ P @ A / (1 + B.T @ P @ B), rel=1e-4)


@pytest.mark.parametrize(
    ("plant", "rest", "words"),
    [
        ('A = "[2 0; 0 -1]"\nB = [0, 1]', "", "no input can move the mode s = 2 (in x1)"),
        ('A = "[0 1; 1 0]"\nB = [0, "3*b - 1"]', "", "mode s = 1 (in x1, x2) at b = 0.3333"),
        ('A = "[1 0; 1 -1]"\nB = [1, 0]\nC = [[0, "b"]]', NOISES, "no sensor sees the mode s = 1"),
    ],
)
def test_a_mode_that_no_gain_can_move_is_named(plant, rest, words):
    text = f"[parameters]\nb = [0, 1]\n[plant]\n{plant}\n{WEIGHTS}{rest}[controller]\ndt = 0.1\n"
    verdict = certified(text)
    assert verdict.verdict == "undecided" and words in verdict.reasons["frozen_stable"]


def test_an_integrator_with_no_weight_is_named():
    text = '[plant]\nA = "[0 1; 0 -1]"\nB = [0, 1]\n[weights]\nQ = [0, 1]\nR = 1\n'
    reason = certified(text + "[controller]\ndt = 0.1\n").reasons["frozen_stable"]
    assert "Q gives no weight to the mode s = 0 (in x1)" in reason
