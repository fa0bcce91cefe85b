"""Different ways to type the same problem give the same problem."""

import subprocess
import sys
from fractions import Fraction as F

import pytest

from lpvsym.verifier.core.matrix import Matrix
from tests.problem.problem_files import EVERYTHING, PAPER, changed, plant_at, read


def test_the_paper(tmp_path):
    problem = read(tmp_path, PAPER)
    assert [M.fractions() for M in problem.A] == [[[0, 1], [F(-1, 5), 1]], [[-1, 0], [0, 0]]]
    assert [M.fractions() for M in problem.B] == [[[1], [F(1, 2)]], [[0], [0]]]
    assert (problem.Q.fractions(), problem.R.fractions()) == ([[1, 0], [0, 1]], [[2]])
    assert (problem.ranges, problem.vertices) == (((F(1, 2), 2),), None)
    assert (problem.states, problem.inputs) == (("x1", "x2"), ("u1",))
    assert (problem.warnings, problem.sources) == ((), (tmp_path / "plant.toml",))


def test_every_key(tmp_path):
    problem = read(tmp_path, EVERYTHING)
    assert problem.name == r"a_b & 50% \input{x} <script>"
    assert (problem.ranges, len(problem.vertices), problem.vertices[1]) == (None, 5, (1, F(1, 3)))
    A, B = plant_at(problem, 2, 5)
    assert A.fractions() == [[0, 1, 0], [F(-2, 3), -5, F(1, 1000)], [F(1, 4), -3, -1]]
    assert B.fractions() == [[0, 0], [F(16, 3), 0], [0, 1]]
    assert problem.Q.fractions() == [[1, F(1, 10), 0], [F(1, 10), F(1, 100), 0], [0, 0, 4]]
    assert problem.R.fractions() == [[1, 0], [0, F(1, 7)]]
    assert (problem.box.upper[1, 2], problem.X[2, 2], problem.margin) == (F(5, 2), -1, F(1, 50))
    assert problem.rates == (F(1, 10), 0)
    wanted = problem.requirements
    assert (wanted.decay_rate, wanted.input_limit) == (F(1, 2), (10, 20))
    assert wanted.initial_states.lower.fractions() == [[-1], [0], [2]]


SAME = {
    "byte-order mark": PAPER.encode("utf-8-sig"),
    **{code: PAPER.encode(code) for code in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252 comment": ("# 20 °C\n" + PAPER).encode("cp1252"),
    "CRLF": PAPER.replace("\n", "\r\n"),
    "CR": PAPER.replace("\n", "\r"),
    "minus": PAPER.replace("-", "−"),
    "dash": PAPER.replace("-", "–"),
    "hard spaces": PAPER.replace(" ", "\u00a0"),
    "case": PAPER.replace("[plant]", "[PLANT]").replace("[par", "[Par").replace("Q =", "q ="),
    "quotes in a comment": PAPER.replace("[plant]", "[plant] # it's \"A"),
    "MATLAB": changed(A='"[-rho 1; -0.2 1]"', B='"[1; .5];"'),
    "MATLAB with commas": changed(A='" [0 - rho, 1; -1/5, (2 -1);]"', B='"[1 0.5]\'"'),
    "MATLAB on lines": changed(A="'''[\n−rho ...\n +1\n-2e−1 1\n]'''"),
    "MATLAB with comments": changed(A="'''[-rho ... % [1/s]\n 1; % 2 3\n-0.2 1] % A'''"),
    "terms": changed(A='[[[0, 1], [-0.2, 1]], "[-1 0; 0 0]"]'),
    "short forms": changed(B='[1, "1/2"]', Q="1", R="2", rho='"[0.5 2]"'),
    "diagonals": changed(Q="[1, 1.0]", R="[2]"),
    "C": changed(Q=None) + "C = [[0.6, 0.8], [-0.8, 0.6]]",
    "constants": changed(A='[["a", 1], ["-1/c", 1]]', rho='["c/10", 2]')
    + '[constants]\na = "-rho"\nc = "d + 1"\nd = 4',
    "empty tables": PAPER + "[controller]\n[requirements]\n[constants]",
}


@pytest.mark.parametrize("form", SAME)
def test_other_forms_of_the_paper(tmp_path, form):
    assert read(tmp_path, SAME[form]) == read(tmp_path, PAPER)


@pytest.mark.parametrize(
    ("text", "constant", "slope"),
    [
        ("-2^2", -4, 0),
        ("2**3**2", 512, 0),
        ("2^-1*4", 2, 0),
        ("1 - 2 - 3", -4, 0),
        ("8/4/2", 1, 0),
        ("1 - -rho", 1, 1),
        ("2*-rho + 1", 1, -2),
        ("(1 - rho)/4*2", F(1, 2), F(-1, 2)),
        ("3×rho^1 − 0.1·2", F(-1, 5), 3),
        ("(rho - rho)*rho", 0, 0),
        ("1/6e300", F(1, 6 * 10**300), 0),
        ("(-1)^(10^100)", 1, 0),
        ("0.1234567890123456789012345678901", F(1234567890123456789012345678901, 10**31), 0),
    ],
)
def test_arithmetic(tmp_path, text, constant, slope):
    problem = read(tmp_path, changed(A=f'[["{text}", 1], [0, 1]]'))
    assert (problem.A[0][0, 0], problem.A[1][0, 0]) == (constant, slope)


@pytest.mark.parametrize(
    "name", ["lambda", "E", "I", "S", "s", "gamma", "ρ", "ρ̇", "pi", "K3", "names", r"a & 5% \b{x}"]
)
def test_names_of_parameters(tmp_path, name):
    text = PAPER.replace("rho =", f"'{name}' =").replace('"-rho"', f"'-{name}'")
    problem = read(tmp_path, text)
    assert (problem.parameters, problem.A[1][0, 0]) == ((name,), -1)


@pytest.mark.parametrize("name", ["ρ", "ρ̇", "größe_2"])
def test_a_key_in_any_alphabet_needs_no_quotes(tmp_path, name):
    text = f"{PAPER}[rates] # per second\n  rho=3".replace("rho", name)
    problem = read(tmp_path, text)
    assert (problem.parameters, problem.A[1][0, 0], problem.rates) == ((name,), -1, (3,))


def test_a_name_that_looks_like_arithmetic_needs_backticks(tmp_path):
    text = changed(A='[["`rho-1`", "rho-1"], [0, 0]]', rho='[0, 1]\n"rho-1" = [0, 1]')
    assert plant_at(read(tmp_path, text), 5, 7)[0].fractions()[0] == [7, 4]


def test_names_keep_their_typography(tmp_path):
    assert read(tmp_path, changed(name='"Lotka–Volterra # 2"')).name == "Lotka–Volterra # 2"


def test_names_at_the_top_and_by_default(tmp_path):
    problem = read(tmp_path, 'states = ["p", "v"]\ninputs = "f"\n' + changed(name=None))
    assert (problem.name, problem.states, problem.inputs) == ("plant", ("p", "v"), ("f",))


def test_no_parameters(tmp_path):
    problem = read(tmp_path, "[plant]\nA = -1\nB = [1, 2]\n[weights]\nQ = 0\nR = 3")
    assert (problem.ranges, problem.vertices, problem.n, problem.m) == ((), None, 1, 2)
    assert problem.R.fractions() == [[3, 0], [0, 3]]


def test_a_range_of_zero_width(tmp_path):
    assert read(tmp_path, changed(rho="[1, 1]")).ranges == ((1, 1),)


def test_an_unused_parameter_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, changed(A="[[0, 1], [0, 0]]")).warnings
    assert '"rho"' in warning


@pytest.mark.parametrize(
    "box", ["[1, 2]", "[[-1, 1], [-2, 2]]", '"[-1 1; -2 2]"', "{lower = [-1, -2], upper = [1, 2]}"]
)
def test_initial_states(tmp_path, box):
    text = f"{PAPER}[requirements]\ninput_limit = 3\ninitial_states = {box}"
    wanted = read(tmp_path, text).requirements
    assert (wanted.decay_rate, wanted.input_limit) == (None, (3,))
    assert wanted.initial_states.upper == -wanted.initial_states.lower == Matrix([[1], [2]])


def test_a_file_is_read_without_the_numerical_libraries(tmp_path):
    path = read(tmp_path, EVERYTHING).sources[0]
    program = (
        "import sys; before = set(sys.modules)\n"
        "from lpvsym.problem import Problem; Problem.from_file(sys.argv[1])\n"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program, path], text=True).split()
    packages = {x for x in set(loaded) - sys.stdlib_module_names if "cython" not in x}
    assert {x for x in packages if "mypyc" not in x} == {"lpvsym", "charset_normalizer"}
