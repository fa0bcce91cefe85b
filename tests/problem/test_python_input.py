"""NumPy arrays, SymPy matrices and python-control systems."""

import json
import tomllib
from fractions import Fraction as F
from itertools import product

import control
import numpy as np
import pytest
import scipy.sparse
import sympy

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from lpvsym.run import Options
from tests.problem.problem_files import DESIGN, PAPER, VERTICES, matrix_at, plant_at, read

A_0, A_1 = np.array([[0, 1], [-0.2, 1]]), np.array([[-1, 0], [0, 0]])
B = np.array([[1], [0.5]])
BOX = {"name": "paper", "parameters": {"rho": (0.5, 2)}}
rho, k = sympy.symbols("rho k", real=True)


@pytest.mark.parametrize(
    "matrices",
    [
        ([A_0, A_1], B, np.eye(2), np.array([[2]])),
        (np.stack([A_0, A_1]).astype(np.float32), B.ravel(), np.ones(2), np.int64(2)),
        ((scipy.sparse.csr_array(A_0), A_1), [B, 0 * B], 1, np.array(2.0)),
        ([["-rho", 1], [F(-1, 5), 1]], (1, "1/2"), [1, 1], np.float64(2)),
        (sympy.Matrix([[-rho, 1], [-0.2, 1]]), sympy.Matrix(B), sympy.eye(2), sympy.Integer(2)),
    ],
)
def test_arrays_give_the_problem_of_the_file(tmp_path, matrices):
    assert Problem.from_arrays(*matrices, **BOX) == read(tmp_path, PAPER)


def test_options_are_the_keys_of_the_file(tmp_path):
    text = """name = "problem"
        parameters = {names = ["rho"], vertices = [[0.5], [2]]}
        plant = {A = "[-rho 1; -0.2 1]", B = [1, 0.5], states = ["k", "v"], inputs = ["f"]}
        weights = {C = [1, 0], R = 2}
        controller = {lower = [0, 0], upper = [1, 2], X = [[1, 0], [0, 1]], margin = 0.1}
        rates = {rho = 3}
        requirements = {decay_rate = 0.1, input_limit = 1, initial_states = [1, 1]}"""
    problem = Problem.from_arrays(
        [A_0, A_1],
        B,
        C=[1, 0],
        R=2,
        parameters=[rho],
        vertices=np.array([0.5, 2]),
        states=[k, "v"],
        inputs=["f"],
        lower=np.zeros(2),
        upper=[1, 2],
        X=np.eye(2),
        margin=0.1,
        rates={rho: 3},
        requirements={"decay_rate": 0.1, "input_limit": 1, "initial_states": np.ones(2)},
    )
    assert problem == read(tmp_path, text)


def test_sympy_floats_and_odd_symbols():
    odd = sympy.Symbol(r"\omega - 1")
    A = sympy.Matrix([[(0.1 + 0.2) * odd / k - sympy.Rational(1, 3)]])
    problem = Problem.from_sympy(A, 1, 1, 1, parameters={odd: (0, 1)}, constants={k: 2})
    assert problem.parameters == (r"\omega - 1",)
    assert [M[0, 0] for M in problem.A] == [F(-1, 3), F("0.15000000000000002")]


@pytest.mark.parametrize(
    ("A", "options", "cause"),
    [
        (sympy.Matrix([[k, 1], [0, 1]]), BOX, 'unknown name "k"'),
        (sympy.Matrix([[1 / (rho - 1), 1], [0, 1]]), BOX, "column 1: .* is zero at rho = 1"),
        (sympy.eye(2) * sympy.Abs(rho), BOX, 'the function "Abs" is not known'),
        (sympy.eye(2) * sympy.I, {"parameters": {"I": (0, 1)}}, "I is not a finite real number"),
        (sympy.eye(2) * sympy.pi, {"parameters": {"pi": (0, 1)}}, 'your own "pi" hides it'),
        (np.zeros((2, 2, 3)), {"grid": {"V": [1, 2, 3]}}, "V has 3 breakpoints.* a list of 2"),
        (sympy.MatrixSymbol("M", 2, 2), {}, "as_explicit"),
        (A_0 * 1j, {}, "not a complex number"),
        (A_0 * np.nan, {}, "nan is not a finite number"),
        (A_0 > 0, {}, "not true or false"),
        (np.ma.masked_less(A_0, 0), {}, "masked"),
        (np.broadcast_to(0.0, (10**5, 10**5)), {}, "larger than any limit"),
        (object(), {}, "a real number is needed"),
        ([A_0, A_1], {}, "no parameters are declared"),
        ([A_0, A_1], {"parameters": ["rho"]}, "unless vertices are given"),
        ([A_0, A_1], {**BOX, "vertices": [0, 1]}, "a list of names"),
        (A_0, {"margn": 1}, 'did you mean "margin"'),
        (A_0, {"dt": 0.1}, "discrete-time"),
    ],
)
def test_bad_arguments(A, options, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_arrays(A, B, 1, 1, **options)


def spring(stiffness, gain, **options):
    return control.ss([[0, 1], [-stiffness, 0]], [[0], [gain]], [[1, 0]], 0, **options)


@pytest.mark.parametrize(
    ("points", "parameters", "is_box"),
    [
        ([(1, 1)], (), True),
        ([(1, 1), (1, 1), (0.3, 1)], ("w3",), True),
        ([(1, 1), (2, 1), (1, 0.7)], ("w2", "w3"), False),
        ([(1, 1), (2, 1), (1, 0.7), (2, 0.7)], ("w2", "w3"), True),
        ([(1, 1), (2, 1), (1, 0.7), (3, 0.2), (-1, 0.1)], ("w2", "w3"), False),
    ],
)
def test_the_corners_are_exactly_the_systems(points, parameters, is_box):
    problem = Problem.from_statespace([spring(*point) for point in points], 1, 1)
    assert (problem.parameters, problem.vertices is None) == (parameters, is_box)
    plants = (plant_at(problem, *x) for x in problem.vertices or product(*problem.ranges))
    found = {(-A[1, 0], B[1, 0]) for A, B in plants}
    assert found == {(F(str(a)), F(str(b))) for a, b in points}


def test_the_names_of_a_system():
    named = spring(1, 1, states=["p", "v"], inputs="force")
    problem = Problem.from_statespace(named, 1, 1)
    assert (problem.states, problem.inputs) == (("p", "v"), ("force",))
    assert Problem.from_statespace(named, 1, 1, inputs=["f"]).inputs == ("f",)
    assert Problem.from_statespace(spring(1, 1), 1, 1).states == ("x1", "x2")


@pytest.mark.parametrize(
    ("systems", "cause"),
    [
        ([spring(1, 1), spring(2, 1, dt=0.1)], "system 2: has another dt than system 1"),
        ([spring(1, 1, dt=True)], "discrete-time"),
        ([control.tf(1, [1, 1])], "not a TransferFunction"),
        ([spring(1, 1), control.ss(1, 1, 1, 0)], r"system 2: .* \(1, 1\), and system 1 has"),
        ([spring(1, 1, states=["p", "v"]), spring(1, 1, states=["v", "p"])], "another order"),
        ([], "systems are needed"),
    ],
)
def test_bad_systems(systems, cause):
    with pytest.raises(InputError, match=cause):
        Problem.from_statespace(systems, 1, 1)


def test_numpy_scalars_are_options_too():
    options = Options("none", np.int64(5), np.float32(0.5))
    assert json.dumps([options.time_limit, options.tolerance]) == "[5.0, 0.5]"


def test_numpy_scalars_are_numbers_and_flags(tmp_path):
    problem = Problem.from_arrays(
        [A_0, A_1],
        B,
        np.int8(1),
        np.float16(2),
        name=np.str_("paper"),
        parameters={"rho": (np.float32(0.5), np.uint64(2))},
        rates={"rho": np.float32(0.1)},
        requirements={"decay_rate": np.longdouble(1), "use_rates": np.True_},
    )
    more = "[rates]\nrho = 0.1\n[requirements]\ndecay_rate = 1\nuse_rates = true"
    assert problem == read(tmp_path, PAPER + more)


@pytest.mark.parametrize(
    "entry",
    [
        -2 * (k + 3) / (7 * rho**2) - 1 / rho,
        sympy.Rational(-1, 3) * rho * sympy.pi + sympy.E,
        1 / sympy.sqrt(rho) - rho ** sympy.Rational(1, 3) + 2**rho + rho**-1.5,
        sympy.exp(-rho) * sympy.log(rho + 1, 10) / sympy.tanh(rho),
        sympy.tan(sympy.pi / 2 - rho) + sympy.cosh(rho) - sympy.sinc(rho - 1),
        -0.1 * sympy.sin(rho) ** 2 / (rho * k),
    ],
    ids=str,
)
def test_any_sympy_expression_of_the_functions(entry):
    problem = Problem.from_sympy(entry, 1, 1, 1, constants={k: sympy.sqrt(2)}, **BOX)
    expected = float(entry.subs({rho: 1.25, k: sympy.sqrt(2)}))
    assert matrix_at(problem, "A", 1.25)[0, 0] == pytest.approx(expected, rel=1e-13)


def test_a_design_has_the_keys_of_the_file(tmp_path):
    v, mass, area, pressure = sympy.symbols("v mass area pressure")
    problem = Problem.from_sympy(
        sympy.Matrix([[0, 1], [-pressure * sympy.cos(v / 20), -area / v]]),
        [0, 1],
        [sympy.Function("interp1")((0, 20, 40), (1, 2, 4), v), 0],
        1 / v,
        name="design",
        parameters={v: (10, 10 * sympy.pi), mass: (1000, 2000)},
        constants={area: 2},
        definitions={pressure: v**2 / 2},
        E=sympy.diag(1, mass),
        Bw=[0, area * pressure],
        Cz=np.diag([1, 0]),
        Dz=[0, 0.001],
        disturbances=[sympy.Symbol("wind")],
        measured=[v],
        gain=[100, "50 + v^2"],
        gain_tolerance=0.5,
        sample_time=0.01,
        delay=0.002,
        rates={v: 1, mass: 0},
        requirements=tomllib.loads(DESIGN)["requirements"],
        units={v: "m/s", "wind": "°"},
    )
    assert problem == read(tmp_path, DESIGN)


def test_vertices_have_the_keys_of_the_file(tmp_path):
    problem = Problem.from_arrays(
        name="vertices",
        A_vertices=np.array([[[0, 1], [-a, 0]] for a in (1, 2, 4)]),
        B_vertices=[[0, 1], [0, 2], [0, sympy.pi]],
        gain=np.arange(1, 7).reshape(3, 1, 2),
    )
    assert problem == read(tmp_path, VERTICES)


def test_arrays_and_systems_on_a_grid():
    grid = {"a": np.array([1.0, 2, 4]), "b": (1, 2)}
    systems = [[spring(a * b, b) for b in grid["b"]] for a in grid["a"]]
    A, B = (np.array([[getattr(x, key) for x in row] for row in systems]) for key in "AB")
    problem = Problem.from_arrays(A, B, 1, 1, grid=grid)
    assert problem == Problem.from_statespace(systems, 1, 1, grid=grid)
    assert matrix_at(problem, "A", 3, 1.5)[1, 0] == -4.5
    with pytest.raises(InputError, match="nested 2 deep"):
        Problem.from_statespace(systems[0], 1, 1, grid=grid)
    systems[2][1] = spring(1, 1, dt=0.1)
    with pytest.raises(InputError, match=r"systems\[2\]\[1\]: has another dt"):
        Problem.from_statespace(systems, 1, 1, grid=grid)


def test_coordinates_that_are_no_convex_weights_get_a_warning():
    assert Problem.from_statespace([spring(k, 1) for k in (1, 3, 2)], 1, 1).warnings == ()
    (warning,) = Problem.from_statespace([spring(k, 1) for k in (1, 0.99, 7.2)], 1, 1).warnings
    assert "not convex weights: system 3 is at w2 = -620" in warning


def test_a_matrix_for_each_system_is_not_taken_for_terms():
    with pytest.raises(InputError, match="Bw: must be one matrix"):
        Problem.from_statespace([spring(1, 1), spring(2, 1)], 1, 1, Bw=[B, 2 * B])
