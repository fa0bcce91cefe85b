"""NumPy arrays, SymPy matrices and python-control systems."""

from fractions import Fraction as F

import control
import numpy as np
import pytest
import scipy.sparse
import sympy

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from tests.problem.problem_files import PAPER, read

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
        (sympy.Matrix([[rho**2, 1], [0, 1]]), BOX, "row 1, column 1: not affine"),
        (sympy.Matrix([[sympy.cos(rho), 1], [0, 1]]), BOX, "not affine"),
        (sympy.Matrix([[k, 1], [0, 1]]), BOX, 'unknown name "k"'),
        (sympy.eye(2) * sympy.E, {"parameters": {"E": (0, 1)}}, "E is not a rational number"),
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
    plants = map(problem.plant, problem.corners())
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
        ([spring(1, 1), spring(2, 1, dt=0.1)], "system 2: .* discrete-time"),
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
