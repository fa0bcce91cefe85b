"""One bad file a row, with what its message must say."""

import pytest

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from tests.problem.problem_files import PAPER, changed, read


def entry(text):
    return changed(A=f'[["-rho", 1], [{text}, 1]]')


def parameters(table):
    return PAPER.replace("rho = [0.5, 2]", table)


def plant(line):
    return PAPER.replace("[weights]", f"{line}\n[weights]")


def controller(table):
    return f"{PAPER}[controller]\n{table}"


def limit_from(states):
    return f"{PAPER}[requirements]\ninput_limit = 1\ninitial_states = {states}"


ENTRY = "plant.A, row 2, column 1: "
BAD = [
    # The text
    ("", "is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
    (PAPER.encode("utf-16")[:-1], "not a text file"),
    (changed(name='"Gießler"').encode("cp1252"), "line 1 is not in UTF-8"),
    ("#" * 4_000_001, "limit of 4 MB"),
    ("a = [" + "0," * 400_001 + "]", "limit of 400000 values"),
    ("a = " + "[" * 5000, "nested too deeply"),
    ("a" + ".a" * 100_000 + " = 1", "too many dots"),
    ("a" + '."a"' * 100_000 + " = 1", "too many dots"),
    ('{"format": "lpvsym"}', "looks like JSON"),
    (f"```toml\n{PAPER}```", "remove the lines"),
    (PAPER + "R = 3\n", "is given twice"),
    (changed(A="[-rho 1; -0.2 1]"), "MATLAB-style matrix in quotes"),
    (changed(B="[1 0.5]"), "separate entries with commas"),
    (changed(R=".5"), "digit on both sides"),
    (changed(R="0,5"), "decimal mark is a point"),
    (changed(name="“paper”"), "plain quotes"),
    (entry("1/3"), "arithmetic in quotes"),
    (parameters("ρ° = [0.5, 2]"), "key with such letters in quotes"),
    # Keys
    (PAPER.replace("weights", "wieghts"), 'unknown key "wieghts"; did you mean "weights"?'),
    (controller("margn = 1"), 'controller: unknown key "margn"; did you mean "margin"?'),
    (PAPER + "zzz = 1", 'weights: unknown key "zzz"; known: "Q", "C", "R"'),
    (PAPER + "[Plant]", "plant is given twice"),
    (plant("C = [1, 0]"), "no use for the sensors' matrix C"),
    (plant("dt = 0.1"), "discrete-time systems are not supported"),
    (PAPER + "N = [1, 0]", "cross weight"),
    ("rates = 1\n" + PAPER, "rates: must be a table"),
    (PAPER.replace("[plant]", "[[plant]]"), "plant: must be a table"),
    (PAPER.split("[weights]")[0], "[weights] is missing"),
    (changed(B=None), "plant.B is missing"),
    (changed(Q=None), "weights.Q is missing"),
    (changed(R=None), "weights.R is missing"),
    # Entries
    (entry('"rh0"'), ENTRY + '"rh0": unknown name "rh0"; did you mean "rho"?'),
    (parameters(""), "declare it in [parameters] or [constants]"),
    (entry('"rho²"'), "write a power with ^"),
    (changed(A='"\u03bc"').replace("rho", "\u00b5"), r"look alike, but are '\u03bc' and '\xb5'"),
    (changed(A="'''[1 5%\n 0 1]'''"), 'unexpected "%"'),
    (changed(A='["[1]", "[1]"]', rho=None), "no parameters are declared"),
    (entry('"2 rho"'), "write * for a product"),
    (entry('"0,5"'), "decimal mark is a point"),
    (entry('"2^3^2"'), "ambiguous"),
    (entry('"(1 + rho"'), "incomplete"),
    (entry('""'), "incomplete"),
    (entry('"1/(rho - rho)"'), "division by zero"),
    (entry('"0^-1"'), "division by zero"),
    (entry('"rho.real"'), 'unexpected "."'),
    (entry('"9**9**9"'), "limit of 400 digits"),
    (entry("1e999999999"), ENTRY + "a number has more than the limit of 400 digits"),
    (entry('"1e-99999999999999999999"'), "limit of 400 digits"),
    (entry("1e99999999999999999999"), "400 digits"),
    (entry("9" * 5000), "400 digits"),
    (entry('"2^-1000"'), "limit of 400 digits"),  # 302 digits as a fraction, 1000 as a decimal
    (entry("1e301"), "limit of 1e300"),
    (entry('"1e300*rho*10"'), "limit of 1e300"),
    (changed(B='["1/3^500", "1/7^300"]'), "plant.B: over a common denominator"),
    (changed(B="[1e300, 1e-300]"), "plant.B: over a common denominator"),
    (entry(f'"{"(" * 99}1{")" * 99}"'), "nested deeper"),
    (entry(f'"{"1+" * 20_000}1"'), "limit of 30000 characters"),
    (entry("nan"), ENTRY + "nan is not a finite number"),
    (entry("-inf"), "inf is not a finite number"),
    (entry("true"), ENTRY + "a real number is needed, not true or false"),
    (entry("2020-01-01"), "a real number is needed"),
    # Shapes
    (changed(A="[[1, 2, 3], [4, 5, 6]]"), "plant.A has the wrong shape: it is 2 x 3"),
    (changed(A="[[1, 2], [3]]"), "plant.A: rows 1 and 2 differ in length: 2 and 1"),
    (changed(A="[[1, 2], 3]"), "row 2 must be a list"),
    (changed(A="[]"), "plant.A: is empty"),
    (changed(A="[[[1, 0], [0, 1]]]"), "a list of matrices needs 2"),
    (changed(A='["[1 0; 0 1]", "[1]"]'), "plant.A_1 has the wrong shape"),
    (changed(A='"[1 2; 3 4"'), "must end with ]"),
    (changed(A='"[1,, 2; 3 4]"'), "missing before a comma"),
    (changed(A='"[[1, 2], [3, 4]]"'), "one pair of brackets"),
    (changed(B="[[1, 0.5]]"), "plant.B has the wrong shape: it is 1 x 2, and must be 2 x m"),
    (changed(B="[1, 2, 3]"), "it is a list of 3, and must be 2 x 1"),
    (changed(A=str([[0] * 201] * 201)), "201 states are more than the limit of 200"),
    (changed(B=str([[0] * 51] * 2)), "51 inputs are more than the limit of 50"),
    # Weights
    (changed(Q="[[1, 1]]"), "weights.Q has the wrong shape"),
    (changed(Q="[1, 1, 1]"), "must be a list of 2"),
    (changed(Q='[1, "rho"]'), 'weights.Q, entry 2: depends on the parameter "rho"'),
    (changed(Q="[0, -1]"), "Q is not positive semidefinite: row 2, column 2"),
    (changed(Q="[[1, 2], [2, 1]]"), "Q is not positive semidefinite"),
    (changed(Q="[[0, 1], [1, 0]]"), "Q is not positive semidefinite"),
    (changed(Q="[[1, 1], [1, 0.999999999]]"), "Q is not positive semidefinite"),
    (changed(Q="[1e16, -1]"), "Q is not positive semidefinite"),
    (changed(Q="-1e-20"), "Q is not positive semidefinite"),
    (changed(Q="[[1, 0.1], [0, 1]]"), "Q is not symmetric: row 1, column 2 is 0.1"),
    (changed(R="0"), "R is not positive definite"),
    (changed(B="[[1, 0], [0, 1]]", R="[[1, 1], [1, 1]]"), "R is not positive definite"),
    (PAPER + "C = [1, 0]", "not both"),
    (changed(Q=None) + "C = [1, 0, 0]", "weights.C has the wrong shape"),
    (changed(Q=None) + "C = [1e-250, 0]", "in Q = C'C: a number has more than"),
    # Parameters, constants and names
    (changed(rho="[2, 0.5]"), "parameters.rho: the lower end 2 is above the upper, 0.5"),
    (changed(rho="[0, 1, 2]"), "parameters.rho has the wrong shape"),
    (changed(rho="1"), "a fixed value goes in [constants]"),
    (parameters('names = ["rho", "k"]'), "parameters.vertices is missing"),
    (parameters("vertices = [[0], [1]]"), "parameters.names is missing"),
    (parameters('names = ["rho"]\nvertices = []'), "parameters.vertices: is empty"),
    (parameters('names = ["rho"]\nvertices = [[0, 1]]'), "vertices has the wrong shape"),
    (parameters('names = ["rho"]\nvertices = [0]\nk = [0, 1]'), 'unknown key "k"'),
    (parameters('names = ["rho", "rho"]\nvertices = [[0, 1]]'), '"rho" is used twice'),
    (parameters(f'names = ["rho"]\nvertices = {[0] * 4097}'), "limit of 4096"),
    (parameters("\n".join(f"p{i} = [0, 1]" for i in range(33))), "limit of 32"),
    (PAPER.replace("rho", "K2"), '"K2" is the name of a gain'),
    (PAPER + "[constants]\nrho = 1", '"rho" is used twice'),
    (PAPER + '[constants]\na = "b"\nb = "2*a"', "defined in terms of itself"),
    (PAPER + "[constants]\na = [1]", "constants.a: a real number is needed, not a list"),
    (changed(name="3"), "name: a name must be text"),
    (changed(name=f'"{"n" * 201}"'), "limit of 200 characters"),
    (plant('states = ["a"]'), "plant.states must have 2 names, and has 1"),
    (plant('states = ["a", "a"]'), '"a" is used twice'),
    (plant('inputs = ["x1"]'), '"x1" is used twice'),
    ('inputs = ["f"]\n' + plant('inputs = ["g"]'), "inputs is given twice"),
    (parameters('"a\\nb" = [2, 1]'), "parameters.a\\nb: the lower end 2 is above"),
    # The optional tables
    (controller("lower = [0, 0]"), "controller.upper is missing"),
    (controller("lower = [0, 1]\nupper = [1, 1]"), "row 1, column 2: 1 must be below"),
    (controller("lower = [[0], [0]]\nupper = [1, 1]"), "lower has the wrong shape"),
    (controller("X = [1, 1]"), "controller.X has the wrong shape"),
    (controller("X = [[1, 1e-17], [0, 1]]"), "controller.X is not symmetric"),
    (controller("margin = -1"), "controller.margin must be positive"),
    (PAPER + "[rates]", 'rates: "rho" is missing'),
    (PAPER + "[rates]\nroh = 1", 'unknown parameter "roh"; did you mean "rho"?'),
    (PAPER + "[rates]\nrho = -1", "rates.rho must not be negative"),
    (PAPER + "[requirements]\ndecay_rate = 0", "decay_rate must be positive"),
    (PAPER + "[requirements]\ninput_limit = 1", "initial_states is missing"),
    (limit_from("[1, 1]").replace("limit = 1", "limit = 0"), "input_limit must be positive"),
    (limit_from("[1, 1]").replace("limit = 1", "limit = [1, 1]"), "one for each input"),
    (limit_from("[-1, 1]"), "half-widths, which cannot be negative"),
    (limit_from("[[0, 1], [1, 0]]"), "state 2: the lower end 1 is above"),
    (limit_from("[[0, 1]]"), "initial_states has the wrong shape"),
    (limit_from("{ lower = [0, 0] }"), "initial_states.upper is missing"),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_the_message_names_the_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, content)
    message = str(caught.value)
    assert message.startswith(f"{tmp_path / 'plant.toml'}: ")
    assert cause in message
    assert all(line.isprintable() for line in caught.value.messages)


@pytest.mark.parametrize("name", ["missing.toml", "."])
def test_a_file_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        Problem.from_file(tmp_path / name)


def test_an_entry_is_never_run(tmp_path):
    trace = tmp_path / "trace"
    with pytest.raises(InputError):
        read(tmp_path, entry(f"\"open('{trace}', 'w')\""))
    assert not trace.exists()
