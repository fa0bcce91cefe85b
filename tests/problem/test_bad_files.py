"""One bad file a row, with what its message must say."""

import re

import pytest

from lpvsym.cli import main
from lpvsym.errors import InputError
from lpvsym.problem import Problem
from tests.problem.problem_files import DESIGN, GRID, PAPER, VERTICES, changed, read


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


def required(table):
    return f"{PAPER}[requirements]\n{table}"


HULL = 'names = ["rho", "k"]\nvertices = [[1, 0], [0, 1], [1, 1]]'
ENTRY = "plant.A, row 2, column 1: "
BAD = [
    # The text
    ("", "is empty"),
    (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
    (PAPER.encode("utf-16")[:-1], "not a text file"),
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
    (plant("C = [1, 0]"), "a gain needs each state among the sensors, or an observer"),
    (plant("dt = true"), "plant.dt must be the period itself"),
    (required("decay_rate = 1\nlenient.decay_rate = 2"), "lenient: decay_rate asks for more"),
    (limit_from("[1, 1]\nlenient.input_limit = 0.5"), "lenient: input_limit asks for more"),
    (limit_from("[1, 1]\nlenient.initial_states = [1, 2]"), "initial_states asks for more"),
    (required("decay_rate = 1\nlenient.l2_gain = 2"), 'lenient: unknown key "l2_gain"'),
    (PAPER + "N = [1, 0, 0]", "weights.N has the wrong shape"),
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
    (changed(A='["[1]", "[1]"]', rho=None), "call them A_vertices and B_vertices"),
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
    # Formulas
    (entry('"sin (rho)"'), "no space before the parenthesis"),
    (entry('"atan(rho)"'), 'the function "atan" is not known; known: sin, cos'),
    (entry('"cosd(rho)"'), "write cos(x*pi/180)"),
    (entry('"sqrt(2,5)"'), "takes one argument"),
    (entry('"rho^1.4"') + "[constants]\nexp = 1", 'your own "exp" hides it'),
    (entry('"interp1([0, 3], [1], rho)"'), "2 breakpoints and 1 values"),
    (entry('"interp1([0, 3], [1, 2], rho, 0)"'), "interpolates linearly"),
    (entry('"interp1([0, 3], [1, 2], rho^2)"'), "must be one parameter"),
    (entry('"interp1([0, 3], [1, rho], rho)"'), "must be constant"),
    (entry('"interp1([0, pi], [1, 2], rho)"'), "must be rational"),
    (entry('"interp1([0, 3, 3], [1, 2, 3], rho)"'), "must rise, and 3 comes after 3"),
    (entry('"interp1([1, 3], [1, 2], rho)"'), '"rho" reaches 0.5, beyond its table'),
    (entry('"interp1([1, 3], [1, 2], 4)"'), "4 is beyond the table"),
    (
        entry(repr("+".join(f"1/(rho+{k})" for k in range(65)))),
        "its denominator, is above the limit",
    ),
    (entry('"rho^65"'), "is above the limit of 64"),
    (entry('"rho^(10^9)"'), "limit of 64"),
    (entry('"exp(-1e4*rho)"'), "exp is beyond the limit of 700 at rho = 1"),
    (entry('"pi*1e300*1e99"'), "limit of 1e300"),
    (PAPER + '[definitions]\nd = "sin(d)"', "definitions.d is defined in terms of itself"),
    (changed(rho='[0, "rho^2"]'), 'entry 2: must be constant, and depends on the parameter "rho"'),
    (changed(rho='["pi", "pi"]'), "the ends cannot be told apart"),
    (changed(rho='[0, "log(0)"]'), "parameters.rho: the argument of log"),
    (controller('X = [["pi", 0], [0, 1]]'), "type it as a decimal, 3.1415926535897932"),
    # The domain
    (entry('"1/(rho - 1)"'), ENTRY + '"1/(rho-1)": a denominator is zero at rho = 1'),
    (entry('"1/(rho - 0.5)"'), "a denominator is zero at rho = 0.5"),
    (entry('"1/(rho - 1.2345)^2"'), "a denominator is zero at rho = 1.2345"),
    (entry('"1/(rho^4 - 4*rho^2 + 4)"'), "a denominator is zero near rho = 1.41421"),
    (entry('"(rho - 1)/(rho - 1)"'), "a denominator is zero at rho = 1"),
    (entry('"1/cos(pi/2)"'), "a denominator is zero"),
    (entry('"tan(rho)"'), "tan is infinite near rho = 1.5708"),
    (entry('"sqrt(1.9 - rho)"'), "the argument of sqrt is negative at rho = 2"),
    (entry('"log(rho - 0.5)"'), "the argument of log is not positive at rho = 0.5"),
    (entry('"d"') + '[definitions]\nd = "1/(rho - 2)"', 'in "d": a denominator is zero at rho = 2'),
    (parameters(HULL).replace("-rho", "1/(rho + k - 2)"), "is zero at rho = 1, k = 1"),
    (plant('E = "[1 rho; rho 1]"'), "plant.E is singular at rho = 1"),
    (plant('E = "[1 0; 0 0]"'), "plant.E is singular; algebraic equations"),
    (changed(R='"rho - 0.5"'), "weights.R is not positive definite at rho = 0.5"),
    (changed(R='"1 + cos(2*rho)"'), "weights.R is not positive definite near rho = 1.57"),
    (changed(Q='"[1 rho; rho 3.9]"'), "weights.Q is not positive semidefinite at rho = 2"),
    (changed(Q='"[9 rho; 1 9]"'), 'Q is not symmetric: row 1, column 2 is "rho"'),
    (changed(Q='"[9 interp1([0 1 2], [1 1 2], rho); 1 9]"'), "Q is not symmetric"),
    (parameters(HULL).replace("-rho", "interp1([0 0.5 1], [1 2 1], k)/(rho+k)"), "the whole box"),
    # Grids and vertices
    (GRID.replace("[1, 2, 4]", "[1, 4, 2]"), "grid.V, entry 3: the breakpoints must rise"),
    (GRID.replace("[1, 2, 4]", "[1, 2]"), "plant.A has the wrong shape for the grid: V has 2"),
    (GRID.replace("[1, 2, 4]", "[1]"), "two breakpoints or more"),
    (GRID.replace("[1, 2, 4]", str([*range(2049)])), "4098 points are more than the limit"),
    (GRID.replace("[0 1; -6 0]", "[0 1]"), "plant.A at V = 4, h = 10 has the wrong shape"),
    (GRID.replace("-6 0", "-V 0"), "plant.A at V = 4, h = 10, row 2, column 1: must be constant"),
    (GRID.replace("6*eye", "-eye"), "weights.Q at V = 4, h = 10 is not positive semidefinite"),
    (changed(Q="[1, 2, 3]") + "[grid]\nrho = [0, 1, 2]", "must be a list of 2 (the diagonal"),
    (GRID + "[parameters]\nV = [1, 5]", '"V" reaches 5, beyond its table, which runs from 1 to 4'),
    (changed(R='["[1]", "[2]"]'), "weights.R: is a list of matrices, which needs [grid]"),
    (VERTICES.replace(', [0, "pi"]', ""), "A_vertices has 3 matrices, and B_vertices has 2"),
    (VERTICES.replace("[0 1; -1 0]", "[0 1]"), "plant.A_vertices, vertex 1 has the wrong shape"),
    (VERTICES.replace("[0; 2]", "[0; 2; 1]"), "plant.B_vertices, vertex 2 has the wrong shape"),
    (VERTICES.replace(', "[5 6]"', ""), "gain: has 2 matrices, and there are 3 vertices"),
    (VERTICES + "[parameters]\nk = [0, 1]", "leave out [parameters]"),
    (VERTICES.replace("[plant]", "[plant]\nA = 1"), "give A or A_vertices, not both"),
    (VERTICES + 'measured = ["w2"]', "all the parameters are measured, or none"),
    (f"[plant]\nA_vertices = {[*range(34)]}", "34 vertices are more than the limit of 33"),
    # The keys of a design
    (plant("Bw = [[1, 0]]"), "plant.Bw has the wrong shape"),
    (plant("Cz = [1, 0]\nDz = [1, 2]"), "plant.Dz has the wrong shape"),
    (plant("Dz = 1"), "plant.Dz needs Cz"),
    (plant('outputs = ["y"]'), "plant.outputs: unknown state or signal"),
    (plant('Bw = [1, 0]\ndisturbances = ["u1"]'), '"u1" is used twice'),
    (plant("sample_time = 0.1"), "a discrete-time plant has dt in [plant]"),
    (PAPER + '[units]\nroh = "m"', 'units: unknown parameter or signal "roh"; did you mean "rho"'),
    (PAPER + "[units]\nrho = 1", "a unit is a short text"),
    (controller('measured = ["k"]'), 'controller.measured: unknown parameter "k"'),
    (controller("measured = false"), "or [] for none"),
    (controller("schedule = true"), 'must be "auto"'),
    (controller('gain = [1, 1]\nschedule = "auto"'), "gain and schedule contradict"),
    (controller("gain = [1, 1]\nlower = [0, 0]\nupper = [2, 2]"), "gain and lower contradict"),
    (controller("gain = [1, 1]\nmargin = 0.1"), "gain and margin contradict"),
    (controller('schedule = "auto"\nlower = [0, 0]\nupper = [2, 2]'), "schedule and lower"),
    (controller("gain = [1, 1, 1]"), "controller.gain has the wrong shape"),
    (DESIGN.replace("50 + v^2", "mass"), 'gain, entry 2: uses the parameter "mass", which is not'),
    (GRID.replace("[[1, 2], [3, 4], [5, 6]]", str([[[1, 2], [1, 3]]] * 3)), 'parameter "h"'),
    (controller("gain_tolerance = 1"), "gain_tolerance needs gain"),
    (controller("gain = [1, 1]\ngain_tolerance = [1, -1]"), "must not be negative"),
    (controller("sample_time = 0"), "controller.sample_time must be positive"),
    (controller("delay = -1"), "controller.delay must not be negative"),
    (controller("decay = 1"), "is decay_rate, in [requirements]"),
    (required("margin = 0.5"), "a loop's margin is disk_margin"),
    (required("disk_margin = 0.5\ngain_margin = 6"), "give disk_margin, or gain_margin"),
    (required("disk_margin = 6"), "disk_margin must be below 2"),
    (required("phase_margin = 90"), "phase_margin must be below 90"),
    (required("l2_gain = 1"), "l2_gain needs disturbances: plant.Bw is missing"),
    (DESIGN.replace("output_limit = [1, 3]", ""), "output_limit is missing"),
    (DESIGN.replace("[1, 3]", "[1, 3, 1]"), "one for each output"),
    (required("decay_rate = 1\nuse_rates = true"), "use_rates needs the table [rates]"),
    (required('use_rates = "yes"'), "true or false"),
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


def test_all_faults_are_reported_at_once_and_none_that_follows_from_another(tmp_path, capsys):
    text = changed(A='[["-roh", "c"], [true, 1]]', B="[1, 2, 3]", R="0") + (
        '[constants]\nc = "1/0"\n[controller]\nmargn = 1\ngain = ["1/(rho - 1)", 0]\n'
        "[rates]\nrho = -1\n[requirements]\ndecay_rate = 0"
    )
    (path := tmp_path / "plant.toml").write_text(text)
    assert main(["certify", str(path)]) == 2
    lines = capsys.readouterr().err.splitlines()
    assert [line.removeprefix(f"lpvsym: {path}: ")[:24] for line in lines] == [
        "controller: unknown key ",
        'constants.c: "1/0": divi',
        "rates.rho must not be ne",
        "plant.A, row 1, column 1",
        "plant.A, row 2, column 1",
        "plant.B has the wrong sh",
        "weights.R is not positiv",
        "requirements.decay_rate ",
        "controller.gain, entry 1",
    ]


def test_a_file_full_of_faults_gets_twenty_messages(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, changed(A=str([["k"] * 100] * 100)))
    assert len(caught.value.messages) == 21
    assert caught.value.messages[-1].endswith("there are more faults than these")


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("tan(-(rho + 70))", "tan is infinite near rho = 0.685835"),  # 22.5 pi - 70
        ("tan(rho + 691)", "tan is infinite near rho = 1.72118"),  # 220.5 pi - 691
        ("tan(rho + 800)", "the argument of tan is beyond the limit of 700"),
        ("exp(-351*rho)", "the argument of exp is beyond the limit of 700"),
        ("exp(rho + 699)", "the argument of exp is beyond the limit of 700"),
    ],
)
def test_a_fault_far_from_zero(tmp_path, formula, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, entry(f'"{formula}"'))


def test_a_denominator_that_changes_sign_is_refused_when_the_work_is_spent(tmp_path, monkeypatch):
    monkeypatch.setattr("lpvsym.problem.domain.descent._WORK", 3000)
    with pytest.raises(InputError, match="a denominator is zero between") as caught:
        read(tmp_path, entry('"1/(rho^2 - 2)"'))
    low, high = map(float, re.findall(r"rho = ([\d.]+)", str(caught.value)))
    assert low < 2**0.5 < high


@pytest.mark.parametrize(
    "text",
    [
        entry('"tan(rho + 70.3) + exp(-350*rho)"'),
        entry('"1/((rho - 1)^2 + 1e-12)"'),
        entry('"sqrt(rho - 0.5) + sqrt((rho - 1.3)^2)"'),
        changed(Q='"[(rho - 1.3)^2 0; 0 0]"', R='"2 + sin(9*rho)"'),
        parameters(HULL).replace("-rho", "1/(rho + k)"),
        plant('E = "[cos(rho) -sin(rho); sin(rho) cos(rho)]"'),
    ],
)
def test_what_only_comes_near_a_fault_is_read(tmp_path, text):
    assert read(tmp_path, text).formulas is not None
