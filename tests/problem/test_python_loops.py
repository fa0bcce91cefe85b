"""Whole loops from Python: plant= and controller=, SymPy's equations and discrete systems."""

from fractions import Fraction as F

import control
import numpy as np
import pytest
import scipy.signal
import sympy as sp
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from tests.problem.problem_files import plant_at, read
from tests.problem.test_loops import closed_loop

t, k, m = sp.symbols("t k m")
x, v, u, i = (sp.Function(name) for name in "xvui")
MOTOR = control.ss([[0, 1], [0, -1]], [[0], [1]], [[1, 0]], 0, inputs="u", outputs="angle")


def test_the_flat_c_is_the_weights_and_the_sensors_is_in_plant(tmp_path):
    text = """name = "problem"
        plant = {A = "[0 1; 0 0]", B = [0, 1], C = [[1, 0]], saturation = 2}
        weights = {C = [[3, 4]], R = 1}
        observer = {process_noise = 1, measurement_noise = 2}
        controller = {dt = 0.1}"""
    problem = Problem.from_arrays(
        np.eye(2, k=1),
        [0, 1],
        R=1,
        C=[[3, 4]],
        plant={"C": np.eye(1, 2), "saturation": 2},
        observer={"process_noise": np.eye(2), "measurement_noise": 2},
        controller={"dt": 0.1},
    )
    assert problem == read(tmp_path, text)


@pytest.mark.parametrize("make", [control.tf, scipy.signal.TransferFunction])
def test_the_loop_is_python_controls_with_positive_feedback(make):
    problem = Problem.from_arrays(plant=MOTOR, controller=make([-2, -1], [1, 4]))
    expected = control.feedback(MOTOR, control.tf([-2, -1], [1, 4]), sign=1).poles()
    poles = np.linalg.eigvals(np.array(closed_loop(problem), float))
    assert np.sort_complex(poles) == pytest.approx(np.sort_complex(expected))
    assert (problem.sensors, problem.inputs, problem.dt) == (("angle",), ("u",), None)


def test_a_system_brings_its_period():
    tenth, digital = (F(1, 10),) * 2, control.ss(0.5, 1, -1, 0, dt=0.1)
    held = Problem.from_arrays(plant=MOTOR, controller={"system": digital, "delay": 0.05})
    assert (held.dt, held.discrete, held.delay) == (tenth, False, F(1, 20))
    for problem in (
        Problem.from_arrays(plant=MOTOR.sample(0.1), controller=digital),
        Problem.from_arrays(plant=MOTOR.sample(0.1), controller=control.ss([], [], [], -1)),
        Problem.from_statespace([MOTOR.sample(0.1), (2 * MOTOR).sample(0.1)], 1, 1),
        Problem.from_statespace(control.ss(1, 1, 1, 0, dt=True), 1, 1, plant={"dt": 0.1}),
    ):
        assert (problem.dt, problem.discrete) == (tenth, True)


def test_sympys_equations_are_those_of_the_file(tmp_path):
    text = """name = "problem"
        parameters = {m = [1, 2]}
        plant = {inputs = ["u"], sensors = ["x"], equations = "x' = v; m*v' = u - sin(x)"}
        controller = {dt = 0.1, equations = "u = sat(-i - 2*x, -1, 1); next(i) = dt*x + i"}"""
    problem = Problem.from_sympy(
        parameters={m: (1, 2)},
        plant={
            "inputs": [u(t)],
            "sensors": [x(t)],
            "equations": [sp.Eq(x(t).diff(t), v(t)), sp.Eq(m * v(t).diff(t), u(t) - sp.sin(x(t)))],
        },
        controller={
            "dt": 0.1,
            "equations": [
                sp.Eq(u(k), sp.Function("sat")(-2 * x(k) - i(k), -1, 1)),
                sp.Eq(i(k + 1), i(k) + sp.Symbol("dt") * x(k)),
            ],
        },
    )
    assert problem == read(tmp_path, text)


def test_lagranges_equations_of_a_cart_and_pole():
    position, angle, force = dynamicsymbols("position angle force")
    speed, swing = position.diff(t), angle.diff(t)
    energy = (3 * speed**2 + swing**2) / 2 + speed * swing * sp.cos(angle) - 10 * sp.cos(angle)
    equations = LagrangesMethod(energy, [position, angle]).form_lagranges_equations()
    plant = {"inputs": [force], "equations": equations - sp.Matrix([force, 0])}
    with pytest.raises(InputError, match="leave their order open"):
        Problem.from_sympy(Q=1, R=1, plant=plant, states=[position, angle])
    states = [position, angle, "position_dot", "angle_dot"]
    problem = Problem.from_sympy(Q=1, R=1, plant=plant, states=states)
    A, B = plant_at(problem)  # [3 1; 1 1] q'' = [force; 10 angle]
    assert A.fractions() == [[0, 0, 1, 0], [0, 0, 0, 1], [0, -5, 0, 0], [0, 15, 0, 0]]
    assert B.entries() == [0, 0, 0.5, -0.5]


def test_an_equation_of_matrices():
    state = sp.Matrix([x(t), v(t)])
    equation = sp.Eq(state.diff(t), sp.Matrix([[0, 1], [-2, -3]]) * state + sp.Matrix([0, u(t)]))
    problem = Problem.from_sympy(Q=1, R=1, plant={"inputs": "u", "equations": equation})
    assert plant_at(problem)[0].fractions() == [[0, 1], [-2, -3]]


def equation(right):
    return {"plant": {"inputs": "u", "equations": [sp.Eq(x(t).diff(t), right)]}, "gain": 1}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (equation(sp.Max(u(t), -1)), r"for max\(x, low\), write sat"),
        (equation(sp.Piecewise((u(t), x(t) > 0), (0, True))), "is a switch"),
        (equation(u(t - 1)), r"u\(t - 1\) is not known"),
        (equation(sp.Derivative(x(t) ** 2, t)), "call doit"),
        (equation(u(t) + m), 'equation 1: .* unknown name "m"'),
        ({"plant": {"inputs": "u", "equations": [x(t) == 1]}}, "SymPy's Eq"),
        ({"plant": MOTOR, "A": 1}, "plant: A is given twice"),
        ({"plant": MOTOR, "saturation": 1}, 'write plant={"saturation"'),
        ({"plant": MOTOR, "gain": [1, 1], "dt": 0.1}, "for a digital controller"),
        ({"plant": {"system": MOTOR, "Ts": 0.1}}, "has dt = 0, and dt = 0.1 is given"),
        ({"plant": np.eye(2)}, "a dictionary or a system"),
        ({"plant": {"system": MOTOR, "dt": 0.1}}, "sample the system at that period"),
        ({"plant": MOTOR, "controller": {"system": control.ss(1, 1, 1, 0), "dt": 1}}, "has dt = 0"),
        ({"plant": MOTOR.sample(1), "controller": control.ss(1, 1, 1, 0)}, "must equal plant.dt"),
        ({"plant": MOTOR, "controller": control.ss(1, 1, 1, 0, dt=True)}, "with no period"),
        (
            {
                "plant": {"A": np.eye(2), "B": [0, 1], "states": ["x", "v"]},
                "controller": control.ss([], [], [], [[1, 2]], inputs=["v", "x"]),
            },
            "has the input_labels",
        ),
    ],
)
def test_bad_loops(options, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_arrays(**options)
