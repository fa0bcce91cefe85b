"""Each fault of a loop gets its file, its line and its cause, in the user's own names."""

import pytest

from lpvsym.errors import InputError
from tests.problem.problem_files import read

PID = "u = -2*x - i; i' = x"
MATRICES = '[plant]\nstates = ["x", "v"]\ninputs = ["u"]\nA = "[0 1; -1 -1]"\nB = [0, 1]\n'
WEIGHTS = "[weights]\nQ = 1\nR = 1\n"
GAIN = "[controller]\ngain = [1, 1]\n"
OBSERVER = "[observer]\nprocess_noise = 1\nmeasurement_noise = 1\n"
OWN_STATE = "C = [[1, 0]]\n[controller]\nA = -1\nB = 1\nC = -1\n"


def loop(plant="x' = v\nv' = u - k*x", controller=PID, keys="", timing="", more=""):
    """The plant's first equation is on line 6."""
    return (
        f'[parameters]\nk = [1, 2]\n[plant]\ninputs = ["u"]\nequations = """\n{plant}\n"""\n'
        f'{keys}\n[controller]\n{timing}\nequations = """\n{controller}\n"""\n{more}'
    )


def pushed(term, **options):
    return loop(f"x' = v\nv' = u - k*x + {term}", **options)


def required(text, start=MATRICES + GAIN):
    return f"{start}\n[requirements]\n{text}"


EQUATIONS = [
    (pushed("drag"), 'plant.equations, line 7: "v\' = u - k*x + drag": unknown name "drag"'),
    (pushed("sin(t)"), "cannot use the time"),
    (loop("x_dot = v\nv' = u - x"), "If it is a state, write x' in place of x_dot"),
    (loop(keys='sensors = ["x"]', controller="u = -v"), "reads the plant's sensors"),
    (
        pushed("a\na = 2*b\nb = a + x"),
        'line 9: "b = a + x": "a" depends on itself, which is an alg',
    ),
    (pushed("ζ\nζ = ζ + x"), '"ζ" depends on itself'),
    (loop(controller="u = -i; i = i + dt*x", timing="dt = 0.1"), "is a state, with next(x)"),
    (
        pushed("0\ny = x + u", keys='sensors = ["y"]', controller="u = -y"),
        'line 14: "u = -y": the input "u" passes on the sensor "y"',
    ),
    (pushed("0\ny = v'", keys='sensors = ["y"]', controller="u = -y"), "algebraic loop"),
    (pushed("a\na = x\na = v"), 'line 9: "a = v": "a" is defined twice'),
    (pushed("0\nk = 2"), '"k" is a parameter or a constant, and cannot be defined'),
    (pushed("0\nx = 2*v"), '"x" is a state, so only its x\' can be given'),
    (pushed("0\nk' = 1"), '"k" is a parameter or a constant, and has no derivative'),
    (pushed("0\nx + v = 0"), '3 of them define no signal, for 2 state(s) of their own ("x", "v")'),
    (pushed("x'^2"), "line 7: \"v' = u - k*x + x'^2\": it is not linear in the derivatives"),
    (loop("x' = v\n(k - 1.5)*v' = u"), "their mass matrix is singular at k = 1.5"),
    (loop("x' + v' = u\n2*x' + 2*v' = x"), "mass matrix is singular"),
    (loop("x' = v\nv' + u"), 'line 7: "v\' + u": an equation needs ='),
    (loop("x' = v = u"), "more than one ="),
    (loop("x'' = u; v'' = x"), 'leave their order open: "x", "x_dot", "v", "v_dot"'),
    (loop("x''' = u"), "a third derivative"),
    (pushed("2 x"), "write * for a product"),
    (pushed("x % 2"), "a comment starts with #"),
    (pushed("u(n)\nn = 2*x"), '"n" is a signal: write * for a product'),
    (pushed("sat(x, 1)"), "write sat(x, low, high)"),
    (pushed("sat(x, -v, v)"), 'parameters alone, and not "v"'),
    (pushed("interp1([0, 1], [0, 1], x)"), "must be one parameter"),
    (
        pushed("x*interp1([0, 1.5], [0, 1], k)"),
        'line 7: "v\' = u - k*x + x*interp1([0, 1.5], [0, 1], k)": "k" reaches 2',
    ),
    (pushed("x/(k - 1.5)"), 'x/(k - 1.5)": a denominator is zero at k = 1.5'),
    (pushed("v*sqrt(v^2)"), "sqrt has no slope at the trim"),
    (pushed("v*log(x)"), "the argument of log is not positive, with the signals at their trim"),
    (pushed("v/x"), "a denominator is zero, with the signals at their trim"),
    (loop("next(x) = u"), "next(x) needs a period: give dt in [plant]"),
    (loop(keys="dt = 0.1"), "put dt in [controller]"),
    (loop(timing="dt = 0.1"), "such as next(i) = i + dt*(...)"),
    (loop(controller="u = -i; i += x", timing="dt = 0.1"), "as next(i) = i + ..."),
    (loop(controller="u = x[n-1] - x", timing="dt = 0.1"), "needs a state of its own"),
    (loop(controller="u = -x - x'"), 'makes "x" a state of the controller'),
    (loop(controller="w = -x"), 'must define the input "u"'),
    (
        loop(controller="u = -k*x", timing="measured = []"),
        'line 13: "u = -k*x": uses the parameter "k"',
    ),
    (loop(controller="u = -i; i' + j' = x; j' = v"), "needs an equation of its own"),
    (loop(timing="sample_time = 0.1"), "needs its exact period: give dt"),
    (loop(keys='states = ["x", "z"]'), '"z" has no equation for z\''),
    (loop(keys='sensors = ["speed"]'), 'plant.sensors: unknown state or signal "speed"'),
    (loop(keys='sensors = ["u"]'), '"u" is used twice'),
    (loop(keys='disturbances = ["k"]'), '"k" is both a signal and a parameter or a constant'),
    (loop(keys="C = [[1, 0]]"), "plant.C goes with A and B"),
    (loop().replace('inputs = ["u"]', ""), "plant.inputs must name an input"),
    (MATRICES + 'equations = "v\' = 1"\n' + GAIN, "1 of them define no signal, for 0 state(s)"),
    (MATRICES + 'C = [[1, 0]]\nsensors = "y"\nequations = "y = v"\n' + GAIN, '"y" is both one of'),
]
SWITCHES = [
    (pushed("max(x, 0)"), "for max(x, low), write sat(x, low, high)"),
    (pushed("np.clip(x, -1, 1)"), '"clip" is a switch, which no proof covers: write sat('),
    (pushed("v*abs(v)"), "2*sat(x, 0, X) - x"),
    (pushed("sign(v)"), "sat(x/width, -1, 1)"),
    (loop(controller="u = -i\ni' = x if u < 1 else 0"), "In place of conditional integration"),
    (loop(controller="u = -i\nif (u < 1) i' = x"), "back-calculation"),
    (loop(controller="u = x > 0 ? -1 : 1"), "is a switch"),
]
TRIMS = [
    (pushed("1"), 'line 7: "v\' = u - k*x + 1": the trim is no equilibrium'),
    (pushed("sin(1)^2 + cos(1)^2 - 1"), "unless by an identity between functions"),
    (pushed("1", more="[trim]\ni = 0.999"), "as exact formulas"),
    (
        loop(more='[trim]\nx = 1\nu = "k"\n[rates]\nk = 0'),
        'line 13: "i\' = x": the trim is no equilibrium: "i" does not stay',
    ),
    (MATRICES + GAIN + "[trim]\nx = 1", "the trim is no equilibrium: Ax + Bu moves it"),
    (pushed("k", more='[trim]\ni = "k"'), 'If "k" is constant, give it the rate 0 in [rates]'),
    (
        required("decay_rate = 1", pushed("k", more='[trim]\ni = "k"\n[rates]\nk = 0')),
        "add use_rates = true",
    ),
    (
        "[parameters]\nk = [1, 2]\n[rates]\nk = 0\n[trim]\nx = 'k'\nu = 'k'\n"
        + (MATRICES + GAIN + "measured = []"),
        'depend on the parameter "k", which is not in controller.measured',
    ),
    (loop(more="[trim]\nz = 1"), 'trim: unknown state or input "z"'),
    (
        loop(more='[trim]\nx = "1/(k - 2)"\n[rates]\nk = 0'),
        "trim.x: a denominator is zero at k = 2",
    ),
    (
        loop(controller="u = sat(-x, 0, 1)"),
        'line 13: "u = sat(-x, 0, 1)": the trim must be strictly',
    ),
    (
        pushed("k", controller="u = sat(-k - x, -1.5, 1)", more="[rates]\nk = 0"),
        "is not between -1.5 and 1 at k = ",
    ),
    (
        MATRICES + "saturation = {lower = 0, upper = 1}\n" + WEIGHTS + OBSERVER,
        "plant.saturation: the trim",
    ),
    (MATRICES + "saturation = [-2, 2]\n" + GAIN, "write saturation = {lower = ..., upper = ...}"),
    (MATRICES + "saturation = -1\n" + GAIN, "must be below the upper"),
    (MATRICES + "saturation = {lower = -1, upper = inf}\n" + GAIN, "needs both limits or none"),
]
TIMINGS = [
    (MATRICES + GAIN + 'dt = "pi/100"', 'controller.dt: "pi/100": a rational number is needed'),
    (MATRICES + GAIN + "dt = 0.1\nsample_time = 0.1", "sample_time contradicts controller.dt"),
    (MATRICES + GAIN + "dt = [0.2, 0.1]", "the lower end 0.2 is above the upper"),
    (MATRICES + GAIN + "dt = [0, 0.1]", "the shortest period must be positive"),
    (MATRICES + GAIN + "dt = [0.1, 0.2]\ndelay = 0.15", "at most the shortest period"),
    (MATRICES + GAIN + "delay = [0.1, 0.2, 0.3]", "a pair [low, high]"),
    (MATRICES + WEIGHTS + "[controller]\ndt = [0.1, 0.2]", "jitter needs a law of your own"),
    (MATRICES + "dt = 0.1\n" + GAIN + "dt = 0.2", "must equal plant.dt, 0.1"),
    (MATRICES + "dt = 0.1\n" + GAIN + "delay = 0.15", "a multiple of a discrete plant's dt"),
    (MATRICES + "dt = 0.1\nTs = 0.1\n" + GAIN, "given twice"),
    (MATRICES + "dt = [0.1, 0.2]\n" + GAIN, "period cannot vary"),
]
CONTROLLERS = [
    (MATRICES + OWN_STATE + "sample_time = 0.1", "needs its exact period: give dt"),
    (MATRICES + OWN_STATE + "gain = [1, 1]", "give the law once"),
    (MATRICES + OWN_STATE + 'X = "eye(2)"', "X is for a continuous controller with no state"),
    (MATRICES + OWN_STATE + 'references = ["r"]', "are for its equations"),
    (MATRICES + OWN_STATE + 'states = ["x"]', '"x" is used twice'),
    (MATRICES + OWN_STATE + OBSERVER, "[observer] serves a gain or the weights"),
    (MATRICES + OWN_STATE.replace("B = 1", ""), "controller.B is missing"),
    (MATRICES + OWN_STATE + "D = [1, 2]", "must be 1 x 1 (inputs x sensors)"),
    (MATRICES + "D = 1\n" + OWN_STATE + "D = 1", 'passes on the sensor "y1"'),
    (MATRICES + "dt = 1\nD = 1\n" + OWN_STATE + "D = 1", "algebraic loop"),
    (MATRICES + "D = 1\n" + GAIN, "plant.D needs C"),
    (
        "[parameters]\nk = [1, 2]\n" + MATRICES + OWN_STATE + 'D = "k"\nmeasured = []',
        'controller.D: uses the parameter "k", which is not in controller.measured',
    ),
    (MATRICES + "C = [[1, 0]]\nD = 1\n" + GAIN + "dt = 1\n" + OBSERVER, "corrects before"),
    (MATRICES + WEIGHTS + "[observer]\n", "observer: is empty"),
    (MATRICES + WEIGHTS + OBSERVER + "gain = 1", "give your own gain, or the noises"),
    (MATRICES + WEIGHTS + OBSERVER.replace("t_noise = 1", "t_noise = 0"), "not positive definite"),
    (MATRICES + WEIGHTS + "[controller]\ndt = 1\nlower = [0, 0]\nupper = [1, 1]", "nothing adapts"),
    (MATRICES + WEIGHTS + "N = [2, 0]", "weights.N is too large for Q and R"),
]
REQUIREMENTS = [
    (required("damping = 0.5", MATRICES + GAIN + "delay = 0.1"), "give dt in [controller]"),
    (required("damping = 1.5"), "a ratio of at most 1"),
    (required("cost_ratio = 1.1"), "needs the table [weights]"),
    (required("cost_ratio = 0.1", MATRICES + WEIGHTS), "for 10% more cost, write 1.1"),
    (required("cost_ratio = 2", MATRICES + WEIGHTS + OBSERVER), "for continuous state feedback"),
    (required("cost_ratio = 2", MATRICES + WEIGHTS + GAIN + "dt = 1"), "continuous state feedback"),
    (required('margins_at = ["w"]\ngain_margin = 6'), 'unknown input or sensor "w"'),
    (required('margins_at = ["u"]'), "none is required"),
    (required("initial_states = {z = 1}"), 'unknown state "z"'),
    (required("initial_states = {x = -1}"), "write [-1, -1]"),
    (required('initial_states = {points = [["pi", 0]]}'), "a rational number is needed"),
    (required("initial_states = {points = [[1, 0, 0]]}"), "a column for each state"),
    (required("output_limit = 1"), "disturbance_limit or initial_states is missing"),
    (
        required(
            "l2_gain = 2",
            loop(controller="u = r - x", keys='outputs = "x"', timing='dt = 1\nreferences = "r"'),
        ),
        'l2_gain: "r" is sampled directly',
    ),
    (
        required("l2_gain = 2", MATRICES + "Cz = [[1, 0]]\nDw = 1\n" + OWN_STATE + "dt = 1"),
        'l2_gain: "w1" is sampled directly',
    ),
]
FAULTS = EQUATIONS + SWITCHES + TRIMS + TIMINGS + CONTROLLERS + REQUIREMENTS


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_the_message_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    assert cause in str(caught.value)
    assert all(x.startswith(str(tmp_path / "plant.toml")) for x in caught.value.messages)


@pytest.mark.parametrize(
    "text",
    [
        loop(),
        pushed("1", more="[trim]\ni = 1"),
        required(
            "decay_rate = 1\nuse_rates = true", pushed("k", more='[trim]\ni = "k"\n[rates]\nk = 0')
        ),
        pushed("0\ny = x + u", keys='sensors = ["y"]', controller="u = -y", timing="dt = 0.1"),
        loop(controller="u = -x - x^3", timing="dt = 0.1"),
        loop(controller="u = -x - i; next(i) = sat(i + dt*x, -1, 1)", timing="dt = [0.1, 0.2]"),
        pushed("sat(v, -most, most)\nmost = 2*k"),
        MATRICES + "saturation = 1\n" + WEIGHTS + OBSERVER,
        pushed("sat(v/0.1, -1, 1) + x - sat(x, -1, 1)"),
        required("l2_gain = 2", MATRICES + "Cz = [[1, 0]]\nBw = [0, 1]\n" + OWN_STATE + "dt = 1"),
        required("l2_gain = 2", MATRICES + "dt = 1\nCz = [[1, 0]]\nDw = 1\n" + OWN_STATE),
        required("damping = 0.5", MATRICES + GAIN + "delay = 0.1\ndt = 0.01"),
    ],
)
def test_what_the_messages_advise_is_read(tmp_path, text):
    assert not read(tmp_path, text).warnings
