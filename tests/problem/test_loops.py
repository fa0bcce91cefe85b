"""Sensors, controllers with a state, clocks, limits and equations mean what the manual says."""

from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from lpvsym.problem.writer import to_toml
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.loop import ClosedLoop
from lpvsym.verifier.model.plant import Plant
from tests.problem.problem_files import matrix_at, plant_at, read

DATA = Path(__file__).parents[1] / "data"
FILES = sorted([*DATA.glob("loops/*.toml"), *DATA.glob("jobs/*.toml")])
FILES += [DATA.parents[1] / f"certificates/{job}.toml" for job in ("aircraft", "car", "crane")]
PLANT = '[plant]\nstates = ["x", "v"]\ninputs = ["u"]\nA = "[0 1; -1 -1]"\nB = [0, 1]\n'
GAIN = "[controller]\ngain = [1, 1]\n"
PI = PLANT + '[controller]\nequations = "u = -x - i; i\' = x"\n'

EVERYTHING = """
[grid]
p = [1, 2]
load = [0, 1]
[constants]
most = "pi"
[plant]
states = ["x", "v", "valve"]
inputs = ["valve", "u", "heat in"]
disturbances = ["gust"]
sensors = ["mix", "valve"]
outputs = ["z", "flow"]
A = [["[0 1; -1 -1]", "[0 1; -2 -1]"], ["[0 1; -3 -1]", "[0 1; -4 -1]"]]
B = [0, 1]
C = [[1, "p"]]
Dw = 0.5
Cz = [[1, 0]]
Dzw = 2
equations = "valve' = flow + `heat in`; flow = u - valve"
saturation = {lower = ["-most", -inf], upper = [2, inf]}
[controller]
measured = ["p"]
states = ["i"]
dt = [0.1, 0.2]
delay = [0.01, 0.05]
A = [1, 0.5]
B = [[1, 2]]
C = [-1, 0]
[requirements]
margins_at = ["u", "mix"]
gain_margin = 3
damping = "1/sqrt(2)"
initial_states = {x = "pi", i = [-1, 2]}
output_limit = [4, 5]
[units]
time = "s"
flow = "l/s"
i = "m s"
"""
OBSERVED = (
    PLANT + "dt = 0.1\nC = [[1, 0]]\n[observer]\ngain = [1, 2]\n[trim]\nu = 0\n"
    "[weights]\nQ = 1\nR = 1\nN = [0.5, 0]\n[requirements]\ninitial_states = {points = [1, 2]}"
)


def closed_loop(problem, *rho):
    loop = ClosedLoop.of(Plant(problem, DEFAULT_LIMITS))
    return loop.matrix(tuple(map(F, rho)), Matrix.zeros(problem.m, problem.n)).fractions()


@pytest.mark.parametrize("source", [*FILES, EVERYTHING, OBSERVED], ids=lambda x: str(x)[-24:])
def test_a_loop_is_written_back_as_it_was_read(tmp_path, source):
    problem = Problem.from_file(source) if isinstance(source, Path) else read(tmp_path, source)
    again = read(tmp_path, to_toml(problem))
    assert again == problem and again.requirements == problem.requirements


def test_every_key(tmp_path):
    problem = read(tmp_path, EVERYTHING)
    assert (problem.inputs, problem.actuators) == (("u", "heat in"), ("valve",))
    assert (problem.dt, problem.discrete) == ((F("0.1"), F("0.2")), False)
    assert (problem.least_delay, problem.delay) == (F("0.01"), F("0.05"))
    assert problem.written.saturation == (("-most", "2"), None)
    assert [matrix_at(problem, x, 1.5, 0).tolist() for x in ("Cy", "Dyw", "Dzw", "Ac", "Dc")] == [
        *([[1, 1.5]], [[0.5]], [[2]], [[0.75]], [[0, 0], [0, 0]])
    ]
    A, B = plant_at(problem, 2, 0)
    assert A.fractions() == [[0, 1, 0], [-3, -1, 1], [0, 0, -1]]
    assert B.fractions() == [[0, 0], [0, 0], [1, 1]]
    required = problem.requirements
    assert required.initial_states.upper.entries()[1:] == [0, 0, 2]
    assert required.lenient.initial_states.upper[0, 0] < required.initial_states.upper[0, 0]
    assert required.lenient.damping**2 < F(1, 2) < required.damping**2


def test_a_controller_has_no_hidden_minus_sign(tmp_path):
    text = PLANT + "C = [[1, 0]]\n[controller]\nA = -5\nB = 2\nC = 3\nD = 7"
    assert closed_loop(read(tmp_path, text)) == [[0, 1, 0], [6, -1, 3], [2, 0, -5]]


def test_a_gain_is_in_the_order_of_the_states_and_d_in_that_of_the_sensors(tmp_path):
    text = PLANT + 'sensors = ["v", "x"]\n[controller]\n'
    assert closed_loop(read(tmp_path, text + "gain = [2, 3]")) == [[0, 1], [-3, -4]]
    assert closed_loop(read(tmp_path, text + "D = [-3, -2]")) == [[0, 1], [-3, -4]]


def test_labels_put_a_controllers_columns_in_the_order_of_the_sensors(tmp_path):
    (tmp_path / "D.csv").write_text("x,v\n-2,-3\n")
    text = PLANT + 'sensors = ["v", "x"]\n[controller]\nD = "D.csv"'
    assert closed_loop(read(tmp_path, text)) == [[0, 1], [-3, -4]]


def spring(equations, keys=""):
    plant = f'[plant]\ninputs = ["u"]\n{keys}\nequations = """{equations}"""\n'
    return f"[constants]\nm = 2\n{plant}{GAIN}"


@pytest.mark.parametrize(
    "equations",
    [
        "x' = v\nm*v' = u - 3*x - v",
        "\n  # the position\n  x' = v   # m/s; x'' = 1\n\n  m*v' + v + 3*x = u  # it's `so`\n",
        "% MATLAB\nx' = v;  % speed\nv' = (u - 3*x ...\n   - v)/m;",
        "x' = v; v' = (u -\n 3*x\n - v)/m; // C",
        "x' = v\nm*v' = u \\\\\n - 3*x\n - v",
        "x′ = v\nm·v’ = u − 3×x – v",
        "ẋ = v\nm*v̇ = u - 3*x - v",
        "dx/dt = v\nm*dv/dt = u - 3*x - v",
        "d(x)/dt = v\nm*d/dt(v) = u - 3*x - v",
        "der(x) := v\nm*diff(v, t) == u - 3*x - v",
        "x'(t) = v(t)\nm*v'(t) = u(t) - 3*x(t) - v(t)",
        "v = x'\nu = m*v' + v + 3*x",
        "x' = v\n0 = force - m*a\na = v'\nforce = u - 3*x - x'",
        "m*x'' + x' + 3*x = u",
        "m*ẍ + ẋ + 3*x = u",
        "x' = v\nm*x'' + x' + 3*x = u",
        "x' = v\nm*v' = sat (u, -1, 1) - 3*sin(x) - v + x*v**2",
    ],
)
def test_equations_as_people_type_them(tmp_path, equations):
    problem = read(tmp_path, spring(equations))
    A, B = plant_at(problem)
    assert (A.fractions(), B.fractions()) == ([[0, 1], [-1.5, -0.5]], [[0], [0.5]])
    assert read(tmp_path, to_toml(problem)) == problem


@pytest.mark.parametrize(
    "equations",
    [
        "next(x) = x + dt*v; next(v) = v + dt*u/m",
        "x[k+1] = x[k] + dt*v[k]; m*(v[k+1] - v[k])/dt = u[k]",
        "x(n+1) = x(n) + dx; dx = v(n)*dt; v(n + 1) = v(n) + 0.25*u(n) + dx/dt - v",
    ],
)
def test_difference_equations(tmp_path, equations):
    A, B = plant_at(read(tmp_path, spring(equations, "Ts = 0.5")))
    assert (A.fractions(), B.fractions()) == ([[1, 0.5], [0, 1]], [[0], [0.25]])


def test_the_listed_states_come_first_and_the_others_as_their_derivatives_appear(tmp_path):
    text = "[plant]\ninputs = 'u'\nequations = \"a' = c; b' = a; c' = d; d' = u\"\n{}\n"
    weights = "[weights]\nQ = 1\nR = 1"
    assert read(tmp_path, text.format("") + weights).states == ("a", "b", "c", "d")
    assert read(tmp_path, text.format("states = ['c']") + weights).states == ("c", "a", "b", "d")


def test_the_mass_matrix_comes_from_the_derivatives(tmp_path):
    A, B = plant_at(read(tmp_path, spring("3*x' + v' = u; x' + v' = x")))
    assert (A.fractions(), B.fractions()) == ([[-0.5, 0], [1.5, 0]], [[0.5], [-0.5]])


def test_a_declared_name_hides_a_built_in_one(tmp_path):
    text = spring("next(x) = x + dt*v; next(v) = u + limit; limit = 0*x", "dt = 0.5")
    assert plant_at(read(tmp_path, text.replace("m = 2", "dt = 7")))[0][0, 1] == 7


def test_an_input_that_does_nothing_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, spring("x' = v; v' = -x")).warnings
    assert warning == 'no equation of the plant uses the input "u"'


@pytest.mark.parametrize(
    ("value", "lower", "upper"),
    [
        ("[1, 2]", [-1, -2], [1, 2]),
        ("{v = 2}", [0, -2], [0, 2]),
        ("{i = [3, 4], x = 1}", [-1, 0, 3], [1, 0, 4]),
    ],
)
def test_a_box_of_initial_states(tmp_path, value, lower, upper):
    box = read(
        tmp_path, f"{PI}[requirements]\ninitial_states = {value}"
    ).requirements.initial_states
    assert (box.lower.entries(), box.upper.entries()) == (lower, upper)


def test_initial_points(tmp_path):
    text = PI + "[requirements]\ninitial_states = {points = [[1, 2], [3, 4], [5, 6]]}"
    points = read(tmp_path, text).requirements.initial_points
    assert [x.fractions() for x in points] == [[[1], [2]], [[3], [4]], [[5], [6]]]


@pytest.mark.parametrize(
    ("beside", "stated", "cause"),
    [
        ({"Ts": 0.1}, "", "give that period as dt in [{}]"),
        ({"Ts": 0.1}, "dt = 0.2", "Correct dt"),
        ({"Ts": 0}, "dt = 0.2", "takes these matrices to be discrete-time"),
        ({"D": 2}, "", "Give it as D in [{}]"),
        ({"Ts": 0.1}, "dt = 0.1", None),
        ({"Ts": 1 / 60}, 'dt = "1/60"', None),
        ({"Ts": 0.1}, 'Ts = "data.mat:sys.Ts"', None),
        ({"Ts": -1, "D": 0}, "dt = 0.3", None),
        ({"Ts": 0.1}, "dt = 0", None),
    ],
)
@pytest.mark.parametrize("table", ["plant", "controller"])
@pytest.mark.usefixtures("sound_mat_files")
def test_a_system_in_a_mat_file_is_what_it_says(tmp_path, table, beside, stated, cause):
    savemat(tmp_path / "data.mat", {"sys": {key: np.array([[0.5]]) for key in "ABC"} | beside})
    loaded = "".join(f'{key} = "data.mat:sys.{key}"\n' for key in "ABC") + stated
    if table == "plant":
        text = f"[controller]\nD = 0\n[plant]\n{loaded}"
    else:
        text = f"[plant]\nA = 1\nB = 1\n[controller]\n{loaded}"
    if cause is None:
        problem, is_digital = read(tmp_path, text), stated != "dt = 0"
        assert bool(problem.dt) == is_digital
        assert problem.discrete == (is_digital and table == "plant")
        return
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    assert cause.format(table) in str(caught.value) and len(caught.value.messages) == 1
