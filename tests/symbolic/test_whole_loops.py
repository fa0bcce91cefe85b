"""Routh's conditions and the linearisation, for loops with a state, a clock or equations."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm, solve_continuous_are, solve_continuous_lyapunov

from lpvsym import InputError, Problem
from lpvsym.cli import main
from lpvsym.symbolic import Derivation, Linearisation
from lpvsym.symbolic.expressions import der, next_value, sat
from lpvsym.symbolic.text import routh_json, routh_lines
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.certificate import Observer
from lpvsym.verifier.model.plant import Plant
from tests.symbolic.plants import read

LOOPS = Path(__file__).parents[1] / "data" / "loops"

DIGITAL_PI = """
[parameters]
kp = [0, 60]
[plant]
inputs = ["u"]
sensors = ["x"]
equations = "x' = v; 2*v' = u - 3*v - sin(x)"
[controller]
dt = 0.1
delay = [{0}, {0}]
equations = "u = sat(-kp*x - integral, -5, 5); next(integral) = integral + dt*x"
"""


def pi_map(kp, delay):
    """From one sample to the next, on x, v, the integral and the two inputs before."""
    F = np.array([[0, 1, 0], [-0.5, -1.5, 0.5], [0, 0, 0]])
    whole, part = divmod(round(delay * 100), 10)
    inputs = np.array([[-kp, 0, -1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
    x = np.eye(2, 5)
    for time, u in ((part / 100, inputs[whole + 1]), (0.1 - part / 100, inputs[whole])):
        x = expm(F * time)[:2] @ np.vstack([x, u])
    return np.vstack([x, [0.1, 0, 1, 0, 0], inputs[:2]])


def conditions(printed, values):
    """The printed f_i as numbers, from the JSON alone."""
    values = {sp.Symbol(name): x for name, x in values.items()}
    for name, time in printed.get("transitions", {}).items():
        F = np.array(sp.Matrix(printed["flow"]).subs(values), dtype=float)
        found = np.ndenumerate(expm(F * float(sp.sympify(time).subs(values))))
        values |= {sp.Symbol(f"{name}{i + 1}_{j + 1}"): x for (i, j), x in found}
    # With the numbers put in as it is read, a long formula takes no time.
    names = vars(sp) | {str(x): values.get(x, x) for x in (*sp.symbols("c:9"), *values)}
    return [float(sp.S(eval(text, names)).doit()) for text in printed["routh"]]


@pytest.mark.parametrize("delay", [0, 0.04, 0.1, 0.13])
def test_a_digital_loop_is_stable_exactly_where_the_conditions_hold(delay, tmp_path):
    printed = routh_json(Derivation(read(DIGITAL_PI.format(delay), tmp_path)))
    radii = {kp: max(abs(np.linalg.eigvals(pi_map(kp, delay)))) for kp in (0, 5, 20, 45, 90)}
    stable = {kp: min(conditions(printed, {"kp": kp})) > 0 for kp in radii}
    assert stable == {kp: radius < 1 for kp, radius in radii.items()}
    assert set(stable.values()) == {True, False} and printed["gains"] == []


def test_a_discrete_loop_has_jurys_triangle():
    # z^2 + K2 z + K1 is stable for K1 < 1 and |K2| < 1 + K1.
    printed = routh_json(Derivation(Problem.from_file(LOOPS / "drake-8034.toml")))
    assert sp.sympify(printed["routh"]) == sp.sympify(["2 - 2*K1", "1 + K1 + K2", "1 + K1 - K2"])


def test_jitter_leaves_the_period_as_a_symbol():
    derivation = Derivation(Problem.from_file(LOOPS / "uneven-samples.toml"))
    printed, offsets = routh_json(derivation), {"Delta1": 0, "Delta2": 0}
    assert min(conditions(printed, offsets | {"dt": 1.729})) > 0  # Zhang and others: 1.7294
    assert min(conditions(printed, offsets | {"dt": 1.73})) < 0
    assert "say nothing of a period that varies" in "".join(routh_lines(derivation))


def test_a_controller_with_a_state_is_part_of_the_polynomial(tmp_path):
    text = '[parameters]\nk = [1, 9]\n[plant]\nA = "[0 1; 0 -1]"\nB = [0, 1]\nC = [[1, 0]]\n'
    derivation = Derivation(read(text + '[controller]\nA = -2\nB = 1\nC = "-k"', tmp_path))
    assert derivation.routh_polynomials == tuple(sp.sympify(["3", "6 - k", "k"]))  # s(s+1)(s+2) + k
    assert derivation.loop_states == ("x1", "x2", "xc1")
    with pytest.raises(InputError, match="a continuous gain on the states"):
        _ = derivation.gramian_equations


def test_an_observer_needs_its_certificate(capsys):
    assert main(["routh", str(LOOPS / "doyle-lqg.toml")]) == 2
    assert "certify first" in capsys.readouterr().err


def test_an_observer_adds_its_own_poles():
    # With K = L' = (4, 4), the regulator and the observer each have s^2 + 2s + 1.
    problem = Problem.from_arrays(
        [[1, 1], [0, 1]], [0, 1], gain=[4, 4], plant={"C": [[1, 0]]}, observer={"gain": [4, 4]}
    )
    model = Observer((("1", "1"), ("0", "1")), (("0",), ("1",)), (("1", "0"),))
    derivation = Derivation(Plant(problem, DEFAULT_LIMITS, observer=model))
    assert derivation.coefficients == (4, 6, 4, 1)


def test_the_command_says_what_it_leaves_out(capsys):
    assert main(["routh", str(LOOPS / "pendulum-torque-limit.toml")]) == 0
    assert "linearisation at the trim" in capsys.readouterr().out
    assert main(["routh", str(LOOPS / "long-delay.toml")]) == 0
    assert "leave out the sample time and the delay" in capsys.readouterr().out
    assert main(["routh", str(LOOPS / "servo-pid.toml"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["transitions"] == {"Phi": "1/200"}


def test_the_cross_weight_is_in_the_cost():
    A, B, N = np.array([[0, 1], [2, -1]]), np.array([[0], [1]]), np.array([[0.5], [0.25]])
    derivation = Derivation(Problem.from_arrays(A, B, 1, 2, N=N))
    P = solve_continuous_are(A, B, np.eye(2), 2, s=N)
    solved = dict(zip(derivation.P, P.flat, strict=True))
    residuals = [float(x.lhs.subs(solved)) for x in derivation.care_equations]
    assert residuals == pytest.approx([0] * 3, abs=1e-9)

    def cost(K):
        weight = np.eye(2) + 2 * K.T @ K - N @ K - (N @ K).T
        return np.trace(solve_continuous_lyapunov((A - B @ K).T, -weight))

    K = np.array([[5.0, 1.0]])
    slopes = [(cost(K + h) - cost(K - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    values = dict(zip(derivation.K, (5, 1), strict=True))
    equations = [x.subs(values) for x in derivation.cost_equations + derivation.gramian_equations]
    for gradient in derivation.closed_form_gradient, derivation.gradient.subs(sp.solve(equations)):
        assert [*map(float, gradient.subs(values))] == pytest.approx(slopes)


CART = """
[constants]
M = 2
g = 10
[plant]
inputs = ["force"]
equations = '''
theta' = omega
(M + 1)*v' + cos(theta)*omega' = sat(force, -4, 3) + sin(theta)*omega^2
cos(theta)*v' + omega' = g*sin(theta)
'''
[weights]
Q = 1
R = 1
"""


def test_the_linearisation_has_its_mass_matrix_divided_out(tmp_path):
    found, (M, g) = Linearisation(read(CART, tmp_path)), sp.symbols("M g")
    A, B = (sp.simplify(found.plant_matrices[name]) for name in "AB")
    assert A.tolist() == [[0, 0, 1], [-g / M, 0, 0], [g + g / M, 0, 0]]
    assert list(B) == [0, 1 / M, -1 / M]
    assert found.mass_matrix.tolist() == [[1, 0, 0], [0, M + 1, 1], [0, 1, 1]]


def test_the_quasi_linear_form_is_the_nonlinear_plant(tmp_path):
    form = Linearisation(read(CART, tmp_path)).quasi_linear_plant
    values = dict(zip(sp.symbols("theta v omega force M g"), (0.7, 1, -2, 5, 2, 10), strict=True))
    rates = (form.matrix * form.right).subs(form.meanings).subs(values)
    mass, pushes = [[3, np.cos(0.7)], [np.cos(0.7), 1]], [3 + 4 * np.sin(0.7), 10 * np.sin(0.7)]
    found = rates.replace(sat, lambda x, low, high: min(max(x, low), high))
    assert [*map(float, found)] == pytest.approx([-2, *np.linalg.solve(mass, pushes)])


def test_the_equations_keep_their_sides_and_names():
    found = Linearisation(Problem.from_file(LOOPS / "cruise-pi.toml"))
    v, v0, m, steady, integral, throttle = sp.symbols("v v0 m steady integral throttle")
    assert found.plant_equations[0].lhs == m * der(v)
    _, limit, step = found.controller_equations
    assert limit.args == (throttle, sat(sp.Symbol("wanted"), 0, 1))
    assert step.lhs == next_value(integral) and step.rhs.has(sp.Symbol("dt"))
    assert found.trim == {v: v0, integral: steady, throttle: steady}
    matrices = {name: M[0] for name, M in found.controller_matrices.items()}
    assert matrices == {"Ac": 1, "Bc": sp.S("-1/100"), "Cc": 1, "Dc": sp.S("-1/2")}
