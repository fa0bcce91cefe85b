"""Problems that mean nothing, or two things. test_conditions.py says what the tables are."""

from tests.verifier.build import box, mat, plant
from tests.verifier.rules.documents import certificate, design, requiring, scalar, stable

STARTS = {"initial_states": (-1, 1)}
SIGNALS = {"Bw": 1, "Cz": 1, "disturbances": "w", "outputs": "z"}
CONTROLLER = {"Ac": 0, "Bc": 1, "Cc": 1, "Dc": 1, "controller_states": "i"}
OBSERVER = {"L": 1, "controller_states": "e"}
LENIENT = "the lenient requirements are others"


def asking(**required):
    return scalar(required=requiring(**required), **SIGNALS)


def dynamic(**changes):
    return design(A=0, B=1, **CONTROLLER | changes)


# fmt: off
PROBLEMS = [
    ("two sensors of one name", "is repeated", scalar(sensors="x x")),
    ("two trims of one name", "is repeated",
     scalar() | {"formulas": scalar()["formulas"] | {"trim": [["x", "0"]] * 2}}),
    ("more rows than outputs", "do not match their names", scalar(Cz="1; 1", outputs="z")),
    ("rows that differ in number", "do not match their names",
     scalar(Cz="1; 1", Dz=1, outputs="y z")),
    ("no input", "no state, or no input", design(inputs="", controller_equations="f=1")),
    ("a given X with dt", "X is for a continuous", scalar(X=1, dt=(1, 1))),
    ("a given X with a state", "X is for a continuous", dynamic(X=1)),
    ("a gain beside equations", "exclude one another", scalar(controller_equations="u=-x")),
    ("a box with dt", "a box needs a gain that adapts", plant(box=box(0, 0), dt=["1", "1"])),
    ("an observer of a controller by matrices", "an observer needs a gain", dynamic(L=1)),
    ("an observer of a controller by equations", "an observer needs a gain",
     design(A=0, B=1, L=1, controller_equations="u=-e e'=x", controller_states="e")),
    ("an observer with no state", "a state for each", scalar(L=1)),
    ("a controller with no Bc", "all four matrices", dynamic(Bc=None)),
    ("a reference for a gain", "a reference is unused", scalar(references="c")),
    ("limits for two inputs", "needs its limits", scalar(saturation=[None, None])),
    ("a tolerance on an observer", "a tolerance needs a gain",
     scalar(gain_tolerance=0, **OBSERVER)),
    ("a least delay above the delay", "the delay is negative", scalar(delay=1, least_delay=2)),
    ("a negative least delay", "the delay is negative", scalar(delay=1, least_delay=-1)),
    ("a sample time beside dt", "sample_time excludes", scalar(dt=(1, 1), sample_time=1)),
    ("a sample time for a state", "sample_time excludes", dynamic(sample_time=1)),
    ("a period of 0", "dt is not positive", scalar(dt=(0, 1))),
    ("periods the wrong way round", "dt is not positive", scalar(dt=(2, 1))),
    ("a parameter that is the clock", "the clock's name",
     scalar(dt=(1, 1), r=(0, 1)) | {"parameters": ["time since the sample"]}),
    ("a discrete plant with no dt", "needs one dt", scalar(discrete=True)),
    ("a discrete plant with jitter", "needs one dt", scalar(discrete=True, dt=(1, 2))),
    ("half a step of delay", "a multiple of dt", scalar(discrete=True, dt=(2, 2), delay=1)),
    ("half a step of least delay", "a multiple of dt",
     scalar(discrete=True, dt=(2, 2), delay=2, least_delay=1)),
    ("a trim of a stranger", "a trim is for one", scalar(trim={"v": 1})),
    ("a trim of two signals", "a trim is for one", scalar(inputs="x", trim={"x": 0})),
    ("a trim of an estimate", "an estimate has no trim", scalar(trim={"e": 0}, **OBSERVER)),
    ("only the place of a margin", "nothing is required", asking(margins_at="u", use_rates=True)),
    ("a damping above 1", "out of range", asking(damping=1.1)),
    ("a cost ratio of 0", "out of range", asking(cost_ratio=0)),
    ("a box and points", "a box, or points", asking(**STARTS, initial_points=[1])),
    ("a start of two states", "wrong length", asking(initial_points=["1; 1"])),
    ("starts of two lengths", "wrong length",
     dynamic(required=requiring(initial_points=[1, "1; 1"]))),
    ("an output's limit from nowhere", "needs a limit", asking(output_limit=[1])),
    ("a margin at a stranger", "margins_at names", asking(disk_margin=1, margins_at="z")),
    ("a margin twice", "margins_at names", asking(disk_margin=1, margins_at="u u")),
    ("a lenient figure of another kind", LENIENT, asking(damping=1, lenient=requiring(l2_gain=1))),
    ("a lenient motion", LENIENT, asking(damping=1, lenient=requiring(damping=1, use_rates=True))),
    ("lenient twice", LENIENT,
     asking(damping=1, lenient=requiring(damping=1, lenient=requiring(damping=1)))),
]

BROKEN = [(why, cause, certificate(problem) | {"box": None}) for why, cause, problem in PROBLEMS]
BROKEN += [
    ("numbers beside formulas", "both by numbers and by formulas",
     stable(scalar(5) | {"A": [mat(0)]})),
    ("numbers that a curve does not give", "do not give its numbers",
     stable(scalar("r^2", r=(0, 1)) | {"A": "by its formulas"})),
    ("a common X that leaves out the least delay", "leaves out the delay",
     stable(scalar(delay=2, least_delay=2)) | {"asks_common_x": True}),
    ("weights with dt, and no gain yet", "no controller to speak of",
     stable(plant(-1, dt=["1", "1"]))),
    ("switching, where the problem has rates", "no such claim",
     certificate(scalar(rates=[]), switching_stable={"rule": "by_common_x"})),
    ("a sampled claim beside dt", "no such claim",
     certificate(scalar(dt=(1, 1), delay=1), sampled_stable={"rule": "by_unstable"})),
]

HONEST = {
    "numbers by their formulas": stable(scalar("r/2", r=(0, 1)) | {"A": "by its formulas"}),
}
# fmt: on
