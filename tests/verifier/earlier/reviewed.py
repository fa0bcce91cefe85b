"""Certificates about sampling, margins and disturbances, worked by hand: sound ones, and forgeries.

Most are about x' = ax + bu + w, z = x, with a gain of the user's own. For a = 0 and b = K = 1, the
sampled inequality with X = S = 1 is -x^2 - (1 - gamma^2)(x - e)^2 < 0. So it holds up to the sample
time pi/2, and the loop diverges from 2 on. Its L2 gain and peak gain are 1. For a = 1 and K = 2,
the sensitivity less 1/2 is (s - 3) / (2s + 2), so the disk margin is 2/3.
"""

from tests.verifier import build as b
from tests.verifier.build import mat, texts

FACTS = ("disk_margin", "sample_time_max", "l2_gain", "schedule", "decay")


def design(a=0, gain=1, B=1, Dz=None, signals=True, required=None, h=None, delay=None, **others):
    formulas = {"gain": mat(gain)} if gain is not None else {}
    if signals:
        formulas |= {"Bw": mat(1), "Cz": mat(1)} | ({"Dz": mat(Dz)} if Dz else {})
        others |= {"disturbances": ["w"], "outputs": ["z"]}
    times = {name: str(x) for name, x in (("sample_time", h), ("delay", delay)) if x is not None}
    return b.plant(a, B, formulas=formulas, requirements=required, **times, **others)


def requiring(rate=None, limit=None, use_rates=False, **figures):
    spelt = {name: texts(x) if isinstance(x, list) else str(x) for name, x in figures.items()}
    return b.requiring(rate, limit) | spelt | {"use_rates": use_rates}


def certificate(problem, gains=(0, 0), **parts):
    claims = {name: x for name, x in parts.items() if name not in FACTS}
    facts = {name: x for name, x in parts.items() if name in FACTS}
    return b.certificate(problem, gains, **claims) | facts | {"version": 2}


def table(low, high, *values):
    return {
        "parameters": ["rho1"],
        "breakpoints": [texts((low, high))],
        "values": [*map(mat, values)],
    }


def storage(X=1, S=None, widening=None, held=()):
    found = {"X": X if isinstance(X, dict) else mat(X), "multipliers": None, "S": mat(S)}
    return found | {"widening": mat(widening), "held": [b.box(*ends) for ends in held]}


def sampled(problem, gains=(0, 0), X=1, S=1, widening=None, held=(), **parts):
    proof = {"rule": "sampled_x", "proof": storage(X, S, widening, held)}
    return certificate(problem, gains, sampled_stable=proof, **parts)


def diverges(period=2.1, delay=0, rate=0, P="1 0; 0 -0.1"):
    """With the period 2.1, x is multiplied by -1.1, and the waiting input becomes -x."""
    found = b.record(at=(), K=0, rate=rate)
    return found | {"rule": "diverges", "period": str(period), "delay": str(delay), "P": mat(P)}


def response(bound, frequency=0, signal="1 0"):
    found = {"bound": str(bound), "frequency": str(frequency), "signal": mat(signal)}
    return found | b.record(at=(), K=0)


def disk(below=None, above=None, X=1.3, scalings=(1,)):
    leaf = {"X": X if isinstance(X, dict) else mat(X), "scalings": texts(scalings)}
    cover = below and {"bound": str(below), "cover": [leaf | {"multipliers": None}]}
    return {"below": cover, "above": above}


def proved(bound, X=1, S=None):
    return {"bound": str(bound), "proof": storage(X, S)}


def gain(below=None, above=None):
    return {"below": below, "above": above}


def within(decay=None, inputs=(), outputs=()):
    found = {"rule": "within_limits", "ellipsoids": [], "decay": decay}
    return found | {"inputs": list(inputs), "outputs": list(outputs)}


def input_bound(X, S=None, growth=0):
    unused = dict.fromkeys(("state_multipliers", "input_multipliers"))
    return {"proof": storage(X, S), "growth": str(growth)} | unused


def output_bound(X=0.9, S=None, rate=0.5, weights=(1,), parts=()):
    found = {"proof": storage(X, S), "rate": str(rate), "output_multipliers": None}
    return found | {"weights": texts(weights), "parts": texts(parts)}


def meeting(required, evidence=None, plant=(), **parts):
    problem = design(required=required, **dict(plant))
    return certificate(problem, meets_requirements=evidence or within(), **parts)


def inverse(h, rate=None, gain="1/rho1"):
    """b = rho in [1, 10] with the gain 1 / rho. Every frozen loop is x' = -x. But the gain 1 that
    is held while rho jumps to 10 diverges from h = 0.2 on. The gain's greatest slope is 1.
    """
    return design(0, gain, [0, 1], h=h, ranges=[(1, 10)], rates=rate and [rate])


def scaled(rate, widening):
    """The gain is rho times an offset in [0.9, 1.1], for rho in [1, 1.1], and h = 0.1."""
    problem = design(gain=None, h=0.1, ranges=[(1, 1.1)], rates=[rate], scheduled=True)
    schedule = {"gain": mat(0), "scale": mat("rho1")}
    return sampled(problem, (0.9, 1.1), widening=widening, schedule=schedule)


def peaks(limit, size=1):
    return requiring(disturbance_limit=[size], output_limit=[limit])


def large_output(bound, signal="1 0", output=0):
    return {"rule": "large_output", "output": output, "response": response(bound, 0, signal)}


def unstable(required):
    witness = b.unstable(0)
    return meeting(required, {"rule": "by_unstable"}, {"gain": -1}, frozen_stable=witness)


def late(limit, bound, a=1, K=2):
    """With a = 1 and the delay 0.1, x = 1 grows to 1.105 before any input, so |u| passes 2.2."""
    return meeting(
        requiring(limit=[limit]), within(inputs=[bound]), {"a": a, "gain": K, "delay": 0.1}
    )


def fed_through(limit, parts):
    """z = x + u, which is 0 in continuous time, but not between samples."""
    bound = output_bound(0.5, 2, parts=parts)
    return meeting(peaks(limit), within(outputs=[bound]), {"Dz": 1, "h": 0.1})


UNSTABLE_PLANT = {"a": 1, "gain": 2}
MOVING = {"ranges": [(0, 1)], "rates": [0.01]}
SLOW_X = table(0, 1, 1, 1.1)
# x1 - x2 follows x' = -0.01 x + u with the gain 1, which diverges at this sample time.
FAST_DIFFERENCE = design("-0.01 0; 0 -0.01", "0.5 -0.5", "1; -1", signals=False, h=3)
SMALL_MARGIN, LARGE_GAIN = {"rule": "small_margin"}, {"rule": "large_gain"}


def margins(required, below=0.6):
    return meeting(requiring(**required), None, UNSTABLE_PLANT, disk_margin=disk(below))


def small_margin(required):
    found = disk(above=response(0.67))
    return meeting(requiring(**required), SMALL_MARGIN, UNSTABLE_PLANT, disk_margin=found)


def longest(below=None, above=None, **plant):
    return certificate(design(**plant), sample_time_max=gain(below, above))


def diverging(h, *witness, **fields):
    return certificate(design(h=h), sampled_stable=diverges(*witness, **fields))


def disk_of(*ends, **fields):
    return certificate(design(1, 2), disk_margin=disk(*ends, **fields))


HONEST = {
    "sampled": sampled(design(h=1.5707)),
    "delayed": sampled(design(delay=0.999)),
    "sampled and delayed": sampled(design(h=0.785, delay=0.5)),
    "a held schedule, by its hull": sampled(inverse(0.1), S=10, held=[(0.1, 0.1), (1, 1)]),
    "a held schedule, by its slope": sampled(inverse(1, 0.01), widening=0.01),
    "a held scale": scaled(1, 0.123),
    "a held irrational schedule": sampled(inverse(0.1, 0.01, "pi/3/rho1"), widening=0.00105),
    "sampled with X(rho)": sampled(design(h=1, **MOVING), X=SLOW_X),
    "sampled too slowly": diverging(2.1),
    "sampled and unstable": certificate(
        design(gain=-1, h=1), frozen_stable=b.unstable(0), sampled_stable={"rule": "by_unstable"}
    ),
    "the longest sample time": longest(proved(1.57, S=1), diverges()),
    "a disk margin": disk_of(0.6, response(0.6667)),
    "a disk margin by a table": certificate(
        design(1, 2, ranges=[(0, 1)], rates=[1000]), disk_margin=disk(0.6, X=table(0, 1, 1.3, 1.31))
    ),
    "an L2 gain": certificate(design(), l2_gain=gain(response(0.7071, 1, "3 4"), proved(1.001))),
    "an L2 gain within rates": certificate(
        design(**MOVING), l2_gain=gain(None, proved(1.1, SLOW_X))
    ),
    # The margin 0.6 allows 5.376 dB and 33.398 degrees; 0.67 allows 6.05 dB and 37.04 degrees.
    "required margins": margins({"disk_margin": 0.6, "gain_margin": 5.37, "phase_margin": 33.39}),
    "too little phase margin": small_margin({"phase_margin": 37.05, "gain_margin": 1}),
    "a required L2 gain": meeting(requiring(l2_gain=1.1), l2_gain=gain(None, proved(1.1))),
    "too much L2 gain": meeting(requiring(l2_gain=0.9), LARGE_GAIN, l2_gain=gain(response(1))),
    "a peak bound": meeting(peaks(1.06), within(outputs=[output_bound()])),
    "a peak bound with a held input": fed_through(3, (1.5, 1.5)),
    "too large an output": meeting(peaks(0.9), large_output(1)),
    "a sampled decay": meeting(requiring(0.5), within(storage(1, 4)), {"h": 0.1}),
    "a decay within rates": meeting(
        requiring(0.9, use_rates=True), within(storage(SLOW_X)), MOVING
    ),
    # With the period 1.9, x is multiplied by -0.9, which is the rate 0.055.
    "too slow when sampled": meeting(requiring(0.5), diverges(1.9, rate=0.2), {"h": 1.9}),
    "an input limit with a delay": late(3, input_bound(0.5, 2, 2.1)),
    "requirements of an unstable loop": unstable(requiring(l2_gain=1)),
}

FAILS, JUMPS = "the inequality fails", "the claim covers jumps"

# Each has one condition that fails: (what is wrong, the verifier's cause, the certificate).
FORGED = [
    ("a period that diverges", FAILS, sampled(design(h=2.1))),
    ("2/pi rounded down", FAILS, sampled(design(h=1.5708))),
    ("a delay that diverges", FAILS, sampled(design(delay=1.6))),
    ("the delay left out of gamma", FAILS, sampled(design(h=1.5, delay=0.9))),
    ("a negative X", "X is not positive", sampled(design(gain=-1, h=0.1), X=-1)),
    ("X(rho) for jumps", JUMPS, sampled(design(h=1, ranges=[(0, 1)]), X=SLOW_X)),
    (
        "X(rho) that moves too fast",
        FAILS,
        sampled(design(h=1, ranges=[(0, 1)], rates=[99]), X=SLOW_X),
    ),
    ("a part of the schedule", "none of the boxes", sampled(inverse(1), held=[(0.1, 0.1)])),
    ("the held gain at another rho", FAILS, sampled(inverse(1), held=[(0.1, 0.1), (1, 1)])),
    (
        "a slope under jumps",
        JUMPS,
        certificate(
            inverse(1, 0.01) | {"requirements": requiring(0.01)},
            meets_requirements=within(storage(1, 1, 0.01)),
        ),
    ),
    ("too little widening", "moves further", sampled(inverse(1, 0.01), widening=0.0099)),
    ("a widening that is not used", FAILS, sampled(inverse(1, 9), widening=9)),
    ("the scale's own motion", "moves further", scaled(1, 0.122)),
    ("a scale that may halve", "too fast", scaled(11, 0)),
    (
        "the slope of a remainder",
        "no known slope",
        sampled(inverse(0.01, 0.01, "1/(pi+rho1)"), widening=0.01),
    ),
    ("divergence of a stable loop", "not shown to grow", diverging(1.9, 1.9)),
    ("a longer period", "period is not a stated", diverging(1)),
    ("a slow decay as divergence", "is stable", diverging(1.9, 1.9, rate=0.2)),
    ("an unstated delay", "delay is not a stated", diverging(2.1, delay=0.001)),
    ("a lower end that diverges", FAILS, longest(proved(2.1, S=1))),
    ("a lower end with no delay", FAILS, longest(proved(1.5, S=1), delay=0.9)),
    ("a period of zero", "not positive", longest(proved(0))),
    ("an upper end that is stable", "not shown to grow", longest(None, diverges(1.9))),
    ("too large a margin", FAILS, disk_of(0.67)),
    ("a negative margin", "between 0 and 2", disk_of(-0.6)),
    ("too small an upper end", "larger than the bound", disk_of(None, response(0.66))),
    ("a negative upper end", "is negative", disk_of(None, response(-1))),
    ("no signal", "signal is zero", disk_of(None, response(0, 0, "0 0"))),
    (
        "a response at a pole",
        "must be nonsingular",
        certificate(design(gain=0), l2_gain=gain(response(0))),
    ),
    ("too small an L2 gain", FAILS, certificate(design(), l2_gain=gain(None, proved(1)))),
    ("a negative L2 gain", "not positive", certificate(design(), l2_gain=gain(None, proved(-2)))),
    (
        "too large a response",
        "smaller than",
        certificate(design(), l2_gain=gain(response(0.7072, 1))),
    ),
    (
        "rates for a gain under jumps",
        JUMPS,
        meeting(requiring(l2_gain=1.1), None, MOVING, l2_gain=gain(None, proved(1.1, SLOW_X))),
    ),
    (
        "rates for a decay under jumps",
        JUMPS,
        meeting(requiring(0.9), within(storage(SLOW_X)), MOVING),
    ),
    ("too little margin", "is not shown to be met", margins({"disk_margin": 0.61})),
    ("too little gain margin", "is not shown to be met", margins({"gain_margin": 5.38})),
    ("too little phase margin", "is not shown to be met", margins({"phase_margin": 33.4})),
    ("no margin at all", "is not shown to be met", meeting(requiring(disk_margin=0.1))),
    (
        "a margin that may do",
        "shown to fail",
        small_margin({"phase_margin": 37.03}),
    ),
    (
        "a margin that is just met",
        "shown to fail",
        small_margin({"disk_margin": 0.67}),
    ),
    (
        "too much L2 gain",
        "is not shown to be met",
        meeting(requiring(l2_gain=1.05), l2_gain=gain(None, proved(1.1))),
    ),
    (
        "an L2 gain that is just met",
        "shown to fail",
        meeting(requiring(l2_gain=1), LARGE_GAIN, l2_gain=gain(response(1))),
    ),
    (
        "the decay in continuous time",
        "is not shown to be met",
        meeting(requiring(0.9), None, {"h": 1.9}, decay=b.decay(0.95)),
    ),
    ("gamma with no weight", FAILS, meeting(requiring(0.2), within(storage(1, 1)), {"h": 1.3})),
    (
        "a rate beyond the weight's bound",
        "rate is too high",
        meeting(requiring(90), within(storage(1, 0.01)), {"a": -99, "gain": 0, "h": 0.1}),
    ),
    (
        "a fast enough decay",
        "shown to fail",
        meeting(requiring(0.2), diverges(1.9, rate=0.2), {"h": 1.9}),
    ),
    ("no first interval", FAILS, late(2.1, input_bound(0.95, 3.8))),
    (
        "no room for the first interval",
        "initial states, by",
        late(2.1, input_bound(0.95, 3.8, 2.1)),
    ),
    (
        "a storage that shrinks at first",
        "growth is negative",
        late(0.99, input_bound(1.1, 4, -4), -3, 1),
    ),
    ("an output with no proof", "is not shown to be met", meeting(peaks(0.9))),
    (
        "too small a peak",
        "limit, by",
        meeting(peaks(1.05), within(outputs=[output_bound()])),
    ),
    (
        "a larger disturbance",
        "M is too large",
        meeting(peaks(1.06, 2), within(outputs=[output_bound()])),
    ),
    ("an ellipsoid that is left", FAILS, meeting(peaks(0.9), within(outputs=[output_bound(1.3)]))),
    ("parts that add up to more", "limit, by", fed_through(2.9, (1.5, 1.5))),
    ("too small a part in x", "limit, by", fed_through(3, (1, 1.5))),
    ("too small a part in u", "u1, by", fed_through(3, (1.5, 1))),
    (
        "an output within its limit",
        "shown to fail",
        meeting(peaks(1), large_output(1)),
    ),
    (
        "too large a disturbance",
        "disturbance passes",
        meeting(peaks(1.1), large_output(1.2, "0.9 0.9")),
    ),
    ("an output that is not reached", "stays below", meeting(peaks(1.1), large_output(1.2))),
    ("a negative requirement", "out of range", certificate(design(required=requiring(l2_gain=-1)))),
    (
        "a limit for no disturbance",
        "needs a limit",
        certificate(design(required=requiring(output_limit=[1]))),
    ),
]

# The checks that follow would fail too, on data of the wrong size.
MALFORMED = [
    ("no scaling", "a matrix is a list", disk_of(0.6, scalings=())),
    (
        "no weight",
        "a matrix is a list",
        meeting(peaks(2), within(outputs=[output_bound(weights=())])),
    ),
    ("no outputs", "no w or no z", certificate(design(signals=False), l2_gain=gain(response(1)))),
    (
        "an endless exponential",
        "too large",
        certificate(design(999, h=2.1), sampled_stable=diverges()),
    ),
    ("a held input left out", "not as its format version", fed_through(1.5, (1.5,))),
    ("a negative part", "bound on u1 is not positive", fed_through(0.1, (1.5, -1.5))),
    (
        "a negative rate",
        "rate is negative",
        meeting(requiring(0.01), diverges(1.9, rate=-2), {"h": 1.9}),
    ),
    (
        "the L2 gain in continuous time",
        "needs the weight 'S'",
        certificate(design(h=1), l2_gain=gain(None, proved(1.1))),
    ),
    ("a schedule taken as fresh", "needs a widening", sampled(inverse(1))),
    (
        "a lower triangle of S that hides the input",
        "S: it is not symmetric",
        sampled(FAST_DIFFERENCE, ("0 0", "0 0"), X="1 0; 0 1", S="2 2; 4 4"),
    ),
    ("a continuous-time proof", "needs the weight 'S'", sampled(design(h=2.1), S=None)),
]
