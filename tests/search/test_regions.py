"""Regions of attraction, against published figures and simulations from their edges."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lpvsym
from lpvsym.numerics.rounding import floats
from lpvsym.search.figures.margins import greatest_region
from lpvsym.verifier.check import verify
from lpvsym.verifier.model.file import write_certificate
from lpvsym.verifier.model.problem import Table
from tests.search.drafts import draft_of

LOOPS = Path(__file__).parents[1] / "data" / "loops"


def region_of(text):
    """The greatest region that the search finds, once the verifier has checked it."""
    certificate = greatest_region(draft_of(text)).certificate
    return verify(write_certificate(certificate)).certificate.figure("region")


def test_the_saddle_of_hu_lin_and_chen():
    found = region_of((LOOPS / "saturated-saddle.toml").read_text())
    assert 0.99 * 4.3715 < found.bound < 4.3716


def test_a_pendulum_with_a_limit_on_its_torque():
    """On samples, one ellipsoid holds 1.42 times the box."""
    assert 0.9 * 1.42 < region_of((LOOPS / "pendulum-torque-limit.toml").read_text()).bound < 1.42


def test_a_box_that_is_too_large_is_undecided_with_the_multiple_that_is_proved(tmp_path):
    """x' = x + sat(-2x) returns exactly from |x| < 1."""
    text = "[plant]\nA = [[1]]\nB = [[1]]\nsaturation = 1\n[controller]\ngain = [[2]]\n"
    (path := tmp_path / "p.toml").write_text(text + "[requirements]\ninitial_states = [2]")
    verdict = lpvsym.certify(path, solver="none")
    assert verdict.verdict == "undecided" and 0.48 < verdict.scale < 0.5


# Each term is 0 at the trim, as a formula and as a function.
TERMS = {
    "sin(x)": lambda x, v: np.sin(x),
    "x^3": lambda x, v: x**3,
    "(exp(x) - 1)": lambda x, v: np.expm1(x),
    "x*v": lambda x, v: x * v,
    "tanh(v)*cos(x)": lambda x, v: np.tanh(v) * np.cos(x),
}


class DrawnLoop:
    """v' = ax + b term(x, v) + u, under a PD controller with uneven limits. Odd seeds have dt."""

    def __init__(self, seed):
        draw = np.random.default_rng(seed)
        self.a, self.b, self.low, self.high = draw.uniform(0.4, 1.2, 4).round(2)
        self.kp, self.kd = draw.uniform(3, 5, 2).round(1)
        self.term, self.dt = [*TERMS][seed % len(TERMS)], 0.1 * (seed % 2)

    def __str__(self):
        lines = ["[plant]", "inputs = ['u']", 'equations = """', "x' = v"]
        lines += [f"v' = {self.a}*x + {self.b}*{self.term} + u", '"""', "[controller]"]
        lines += [f"equations = 'u = sat(-{self.kp}*x - {self.kd}*v, -{self.low}, {self.high})'"]
        lines += [f"dt = {self.dt}"] * bool(self.dt)
        return "\n".join([*lines, "[requirements]", "initial_states = [1, 1]"])

    def input(self, state):
        return np.clip(-self.kp * state[0] - self.kd * state[1], -self.low, self.high)

    def advanced(self, states):
        """The columns after the time 0.1."""

        def slope(_, flat):
            x, v = now = flat.reshape(2, -1)
            u = self.input(states if self.dt else now)
            return np.concatenate([v, self.a * x + self.b * TERMS[self.term](x, v) + u])

        return solve_ivp(slope, (0, 0.1), states.ravel(), rtol=1e-8).y[:, -1].reshape(2, -1)


@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_loop_returns_from_the_edge_of_its_region(seed):
    loop = DrawnLoop(seed)
    found = region_of(str(loop))
    X = found.proof.X  # just before a sample; no input is held at the start
    X = floats(X.values[-1] if isinstance(X, Table) else X)[:2, :2]
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 24))
    edge = np.linalg.solve(np.linalg.cholesky(X).T, [turns.real, turns.imag])
    corners = float(found.bound) * np.array([[1, 1, -1, -1], [1, -1, 1, -1]])
    states = np.hstack([edge, corners])
    assert np.abs(loop.input(edge)).max() >= min(loop.low, loop.high)
    for _ in range(300):
        states = loop.advanced(states)
        assert np.einsum("ik,ij,jk->k", states, X, states).max() < 10
    assert np.abs(states).max() < 1e-3


TANKS = '''
[parameters]
a = [0.9, 1.1]
[plant]
inputs = ["q1", "q2"]
outputs = ["h2"]
equations = """
2*h1' = q1 - 0.5*a*sqrt(h1)
3*h2' = q2 + 0.5*a*sqrt(h1) - 0.6*sqrt(h2)
"""
saturation = {{lower = [0, 0], upper = [2, 2]}}
[trim]
h1 = 1
h2 = 2
q1 = "0.5*a"
q2 = "0.6*sqrt(2) - 0.5*a"
[weights]
Q = 1
R = 2
[controller]
dt = 0.5
{delay}[rates]
a = 0
[requirements]
initial_states = [0.2, 0.3]
use_rates = true
'''


@pytest.mark.filterwarnings("error:the verifier refused")
@pytest.mark.parametrize("delay", ["", "delay = [0.5, 0.7]\n"])
def test_two_tanks_whose_first_slabs_would_reach_below_empty(delay, tmp_path):
    (path := tmp_path / "p.toml").write_text(TANKS.format(delay=delay))
    assert lpvsym.certify(path, time_limit=600).verdict == "proved"
