"""Plants in their own formulas: what is read, and what it comes to."""

import math
from fractions import Fraction as F
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from scipy.io import loadmat

from lpvsym.problem import Problem
from lpvsym.problem.writer import to_toml
from lpvsym.verifier.model.codec import canonical
from lpvsym.verifier.model.statement import essence
from tests.problem.problem_files import (
    DESIGN,
    EVERYTHING,
    GRID,
    PAPER,
    VERTICES,
    changed,
    matrix_at,
    read,
)

DATA = Path(__file__).parents[1] / "data"
FILES = sorted([*DATA.glob("models/*.toml"), *DATA.glob("designs/*.toml")])


def with_entry(text, more=""):
    return changed(A=f"[['{text}', 1], [0, 'rho']]") + more


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_public_models_are_read_and_written_back(tmp_path, path):
    problem = Problem.from_file(path)
    assert problem.warnings == ()
    assert read(tmp_path, to_toml(problem)) == problem


@pytest.mark.parametrize(
    ("text", "formula", "value"),
    [
        ("1 / rho", "1/rho", 1 / 1.5),
        ("-rho**2", "-rho^2", -2.25),
        ("(-rho)^2", "(-rho)^2", 2.25),
        ("2*-rho*rho - -1", "2*(-rho)*rho-(-1)", -3.5),
        ("1/(2/rho)/(rho*3)", "1/(2/rho)/(rho*3)", 1 / 6),
        ("1 - (rho^2 - 1)", "1-(rho^2-1)", -0.25),
        ("3/rho^-2", "3/(1/rho^2)", 6.75),
        ("rho^0.5", "sqrt(rho)", 1.5**0.5),
        ("rho^(-3/2)", "1/sqrt(rho)^3", 1.5**-1.5),
        ("rho^1.4", "exp(1.4*log(rho))", 1.5**1.4),
        ("2^-rho", "exp(-rho*log(2))", 2**-1.5),
        (".5E+9*π", "500000000*pi", 5e8 * math.pi),
        ("1e-30*tanh(rho)", "1e-30*tanh(rho)", 1e-30 * math.tanh(1.5)),
        ("tan(rho/2)+cos(rho)", "tan(rho/2)+cos(rho)", math.tan(0.75) + math.cos(1.5)),
        ("sin(rho-1.5)/(rho-1.5)", "sin(rho-1.5)/(rho-1.5)", 1),
        ("interp1([0 1 2], [4 -2 1], rho)", "interp1([0,1,2],[4,-2,1],rho)", -0.5),
        ("interp1([0; 8], [0; 4], 8 - 4*rho)", "interp1([0,2],[4,0],rho)", 1),
        ("interp1([0, 4], [1, 9], 1)/rho", "(0.75*1+0.25*9)/rho", 2),
        ("interp1([0 3e9], [0 3], 1)/rho", "(2999999999/3e9*0+1/3e9*3)/rho", 1e-9 / 1.5),
    ],
)
def test_an_entry_in_the_strict_grammar(tmp_path, text, formula, value):
    problem = read(tmp_path, with_entry(text))
    assert problem.formulas.A[0][0] == formula
    assert matrix_at(problem, "A", 1.5)[0, 0] == pytest.approx(value, rel=1e-14, abs=0)
    assert read(tmp_path, to_toml(problem)) == problem


def test_a_call_has_no_space_and_a_declared_name_hides_a_built_in_one(tmp_path):
    text = changed(A='"[exp (rho) ; pi sin(rho)]"') + "[constants]\npi = 3\nexp = 2"
    A = matrix_at(read(tmp_path, text), "A", 1)
    assert pytest.approx(np.array([[2, 1], [3, math.sin(1)]])) == A


def test_constants_and_definitions_keep_their_names(tmp_path):
    more = '[definitions]\nq = "half*rho^2"\nhalf = "one/2"\n[constants]\none = 1\nunused = 2'
    formulas = read(tmp_path, with_entry("q/half", more)).formulas
    assert formulas.constants == (("one", "1"), ("half", "one/2"))
    assert (formulas.definitions, formulas.A[0][0]) == ((("q", "half*rho^2"),), "q/half")


def test_an_affine_plant_has_its_numbers_and_its_formulas(tmp_path):
    problem = read(tmp_path, with_entry("-rho/mass", "[constants]\nmass = 4"))
    assert (problem.A[1][0, 0], problem.formulas.A[0][0]) == (F(-1, 4), "-rho/mass")


def test_a_file_with_constants_keeps_the_hash_that_format_1_gave_it(tmp_path):
    problem = read(tmp_path, EVERYTHING)
    assert problem.formulas is not None
    digest = sha256(canonical(essence(problem))).hexdigest()
    assert digest == "7d8615513f94490914b8c347d2b9ededb81de1c1dc0e8d31e05d2aed16d16e23"


def test_an_affine_plant_is_read_even_if_a_certificate_cannot_hold_its_formulas(tmp_path):
    chain = "[constants]\nc0 = 1\n" + "\n".join(f'c{k + 1} = "c{k} + 1"' for k in range(500))
    problem = read(tmp_path, with_entry("c500", chain))
    assert (problem.A[0][0, 0], problem.formulas) == (501, None)


def test_an_irrational_range_is_covered_outward(tmp_path):
    problem = read(tmp_path, changed(rho='["-sqrt(2)", "pi/2"]'))
    ((low, high),) = problem.ranges
    assert 0 < low**2 - 2 < 1e-18
    assert 0 < 2 * high - F("3.14159265358979323846264338328") < 1e-18
    assert problem.formulas.ranges == (("-sqrt(2)", "pi/2"),)


def test_an_irrational_bound_is_rounded_to_the_safe_side_with_a_warning(tmp_path):
    more = (
        '[rates]\nrho = "sqrt(2)"\n[requirements]\ndecay_rate = "sqrt(2)"\n'
        'input_limit = "sqrt(2)"\ninitial_states = [["-sqrt(2)", "sqrt(2)"], [0, 0]]'
    )
    problem = read(tmp_path, PAPER + more)
    wanted = problem.requirements
    box = wanted.initial_states
    for above in (problem.rates[0], wanted.decay_rate, box.lower[0, 0], box.upper[0, 0]):
        assert 0 < above**2 - 2 < 1e-18
    assert 0 < 2 - wanted.input_limit[0] ** 2 < 1e-18
    assert len(problem.warnings) == 5


def test_the_lenient_end_of_each_irrational_requirement_is_kept_and_written_back(tmp_path):
    floors = ("decay_rate", "gain_margin", "phase_margin", "disturbance_limit")
    ceilings = ("input_limit", "l2_gain", "output_limit")
    table = "".join(f'{key} = "sqrt(2)"\n' for key in floors + ceilings)
    table += 'initial_states = [["-sqrt(2)", 1], ["sqrt(2)", "sqrt(2)"]]'
    problem = read(tmp_path, DESIGN.split("gain_margin")[0] + table)
    strict, lenient = problem.requirements, problem.requirements.lenient
    for key in floors + ceilings:
        ends = [np.ravel(getattr(x, key))[0] ** 2 for x in (strict, lenient)]
        below, above = ends if key in ceilings else ends[::-1]
        assert below < 2 < above < below + F(1, 10**18)
    box = lenient.initial_states
    assert box.lower[0, 0] ** 2 < 2 and box.upper[0, 0] == 1
    assert box.upper[1, 0] ** 2 < 2 < box.lower[1, 0] ** 2
    assert lenient.lenient is None
    assert read(tmp_path, to_toml(problem)).requirements == strict


def test_rational_requirements_have_no_lenient_end(tmp_path):
    assert read(tmp_path, DESIGN).requirements.lenient is None


def test_every_key_of_a_design(tmp_path):
    problem = read(tmp_path, DESIGN)
    assert matrix_at(problem, "E", 20, 1500).tolist() == [[1, 0], [0, 1500]]
    assert matrix_at(problem, "Bw", 20, 1500).tolist() == [[0], [400]]
    assert matrix_at(problem, "Dz", 20, 1500).tolist() == [[0], [0.001]]
    assert matrix_at(problem, "R", 20, 1500).tolist() == [[0.05]]
    assert matrix_at(problem, "gain", 20, 1500).tolist() == [[100, 450]]
    assert (problem.disturbances, problem.outputs) == (("wind",), ("z1", "z2"))
    assert problem.units == (("v", "m/s"), ("wind", "°"))
    assert (problem.measured, problem.gain_tolerance.fractions()) == (("v",), [[F(1, 2)] * 2])
    assert (problem.sample_time, problem.delay) == (F(1, 100), F(1, 500))
    wanted = problem.requirements
    assert (wanted.gain_margin, wanted.phase_margin, wanted.l2_gain) == (6, 30, 5)
    assert (wanted.disturbance_limit, wanted.output_limit, wanted.use_rates) == ((2,), (1, 3), True)


def test_the_number_0_will_do_for_Dz(tmp_path):
    assert read(tmp_path, DESIGN.replace("[0, 0.001]", "0")).formulas.Dz is None


def test_keys_at_their_defaults_change_nothing(tmp_path):
    more = '[controller]\nmeasured = "rho"\ndelay = 0\n[requirements]\nuse_rates = false\n[units]'
    assert read(tmp_path, PAPER + more) == read(tmp_path, PAPER)


def test_the_parameters_of_vertices_are_their_convex_weights(tmp_path):
    problem = read(tmp_path, VERTICES)
    assert (problem.parameters, problem.vertices) == (("w2", "w3"), ((0, 0), (1, 0), (0, 1)))
    weights = np.array([0.5, 0.2, 0.3])
    assert matrix_at(problem, "A", 0.2, 0.3)[1, 0] == pytest.approx(weights @ [-1, -2, -4])
    assert matrix_at(problem, "B", 0.2, 0.3)[1, 0] == pytest.approx(weights @ [1, 2, math.pi])
    assert matrix_at(problem, "gain", 0.2, 0.3)[0, 0] == pytest.approx(weights @ [1, 3, 5])


def test_a_grid_in_nested_lists_has_its_own_axes_first(tmp_path):
    problem = read(tmp_path, GRID)
    assert (problem.parameters, problem.ranges) == (("V", "h"), ((1, 4), (0, 10)))
    assert matrix_at(problem, "A", 2, 0).tolist() == [[0, 1], [-3, 0]]
    assert matrix_at(problem, "A", 3, 5)[1, 0] == -(3 + 4 + 5 + 6) / 4
    assert matrix_at(problem, "Q", 4, 10).tolist() == [[6, 0], [0, 6]]
    assert problem.own_gain.parameters == ("V",)
    assert matrix_at(problem, "gain", 3, 0).tolist() == [[4, 5]]


def test_a_grid_in_a_mat_file_has_the_matrix_first():
    problem = Problem.from_file(DATA / "models/short-period.toml")
    axes = [120, 150, 180, 210, 240], [0, 3000, 6000, 9000]
    for key in "AB":
        values = np.moveaxis(loadmat(DATA / "models/short-period.mat")[key], (0, 1), (2, 3))
        expected = RegularGridInterpolator(axes, values)((160, 7000))
        assert matrix_at(problem, key, 160, 7000) == pytest.approx(expected)


def test_a_number_or_a_flat_list_at_each_breakpoint(tmp_path):
    text = '[grid]\nv = "1:3"\n[plant]\nA = "eye(2)"\nB = [[0, 1], [0, 2], [0, 4]]\n'
    problem = read(tmp_path, text + "[weights]\nQ = [[1, 2], [3, 4], [5, 6]]\nR = [1, 2, 8]")
    found = [matrix_at(problem, key, 2.5).tolist() for key in "BQR"]
    assert (found, problem.warnings) == ([[[0], [3]], [[4, 0], [0, 5]], [[5]]], ())


def test_a_square_input_matrix_that_could_be_a_column_at_each_breakpoint_gets_a_warning(tmp_path):
    text = '[grid]\nv = [1, 2]\n[plant]\nA = ["eye(2)", "zeros(2)"]\nB = [[0, 1], [0, 2]]\n'
    problem = read(tmp_path, text + "[weights]\nQ = 1\nR = 1")
    assert problem.m == 2
    assert "taken for one 2 x 2 matrix" in problem.warnings[0]
