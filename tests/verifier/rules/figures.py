"""Figures, and the requirements that they settle. test_conditions.py says what the tables are."""

from tests.verifier.build import unstable
from tests.verifier.rules import channels, level_sets, poles, witnesses
from tests.verifier.rules.channels import SIGNALS, two_sensors
from tests.verifier.rules.clock import stepped
from tests.verifier.rules.documents import (
    certificate,
    figure,
    leg,
    proof,
    proved,
    requiring,
    response,
    rule,
    run,
    scalar,
    shown,
)
from tests.verifier.rules.level_sets import starting
from tests.verifier.rules.witnesses import NEEDS_DELAY, QUARTERS, WITHOUT_DELAY, pumped, swing

UNMET, NONE = "is not shown to be met", "no requirement is shown to fail"


def settled(document, name, required=None, **figures):
    """The document, with these requirements beside its own, and this rule for them."""
    own = document["problem"]["requirements"] or requiring()
    added = {key: x for key, x in (required or requiring(**figures)).items() if x is not None}
    return document | {
        "problem": document["problem"] | {"requirements": own | added},
        "claims": document["claims"] | {"meets_requirements": rule(name)},
    }


def met(document, **figures):
    return settled(document, "all_met", **figures)


def failed(document, **figures):
    return settled(document, "one_fails", **figures)


def at_sensors(*sites):
    found = {"x": proof("1.3 0; 0 1", {"D": 4}), "y": proof("1 0; 0 1", {"D": 1})}
    figures = (figure("disk_margin", 0.6, found[site], of=site) for site in sites)
    return met(certificate(two_sensors("x y"), *figures))


def rounded(key, strict, lenient):
    return {key: strict, "lenient": requiring(**{key: lenient})}


CONE, POLE = poles.HONEST["a cone"], poles.HONEST["a pole"]  # the damping is in [0.499, 0.502]
COST, COSTLY = poles.HONEST["a cost"], poles.HONEST["a costly gain"]  # it is in [1.25, 1.28]
DECAY = proved(scalar(), "decay", 0.9, numbers={"floor": 1, "overshoot": 1})
JUMPS = certificate(swing(), switching_stable=QUARTERS)
RAMPS = certificate(swing(rates=[1000]), rate_stable=pumped())
# The disk margin 0.667 is 6.024 dB and 36.887 degrees.
SMALL_MARGIN = witnesses.HONEST["a discrete margin from above"]
# It returns only from |x| < 1, but from rest its output keeps within 2.
FROM_REST = channels.peak(
    scalar(**SIGNALS | {"A": None, "B": None, "Bw": None, "Cz": None},
           equations="x'=u+x^3+w/100 z=x"), 2, 4.1, {"M": 1}, rate=0.5, x1=0.5)  # fmt: skip

# fmt: off
HONEST = {
    "a damping that is just met": met(CONE, damping=0.499),
    "a cost that is just met": met(COST, cost_ratio=1.28),
    "a rate by the decay": met(DECAY, decay_rate=0.9),
    "a margin at each sensor": at_sensors("x", "y"),
    "the initial states": met(level_sets.HONEST["a limit"]),
    "the initial states, by an input's peak": met(level_sets.loaded(2.01), input_limit=[2.01]),
    "the initial states, by an output's peak": met(level_sets.output(2.03), output_limit=[2.03]),
    "an output from rest": met(FROM_REST),
    "too little damping": failed(POLE, damping=0.503),
    "too little, even for the lenient end": failed(POLE, **rounded("damping", 0.504, 0.503)),
    "too much cost": failed(COSTLY, cost_ratio=1.24),
    "too little gain margin": failed(SMALL_MARGIN, gain_margin=6.03),
    "too large a first input": failed(
        witnesses.first(witnesses.LOADED, 2, "-1"), input_limit=[1.9]),
    "jumps against a rate": failed(JUMPS, decay_rate=0.01),
    "ramps against a rate within the rates": failed(RAMPS, decay_rate=0.01, use_rates=True),
    "ramps against a rate under jumps": failed(RAMPS, decay_rate=0.01),
    "one unstable loop against a margin": failed(
        witnesses.HONEST["too long a period"], damping=0.1),
    "a growing run against a margin": failed(
        shown(scalar(2), "decay_rate", run(leg(1))), damping=1),
    "an unstable loop against the initial states": failed(
        certificate(scalar(2, required=starting(1)), frozen_stable=unstable(0))),
}

FALSE = [
    ("more damping than is proved", UNMET, met(CONE, damping=0.51)),
    ("less cost than is proved", UNMET, met(COST, cost_ratio=1.2)),
    ("a proof that reaches only the lenient end", UNMET,
     met(CONE, **rounded("damping", 0.51, 0.4))),
    ("a witness is no proof", UNMET, met(POLE, damping=0.502)),
    ("one figure for another", UNMET, met(DECAY, cost_ratio=0.9)),
    ("the second requirement is open", "damping " + UNMET,
     met(proved(poles.oscillator(), "decay_rate", 0.4, poles.NORMAL), decay_rate=0.4, damping=0.9)),
    ("a margin at one sensor of two", UNMET, settled(
        certificate(two_sensors("x y"),
            figure("disk_margin", 1, proof("1 0; 0 1", {"D": 1}), of="y")),
        "all_met", disk_margin=1)),
    ("a part of the initial states", UNMET, met(level_sets.limited(1.8, bound=0.5))),
    ("the initial states, by a peak from rest", "initial_states " + UNMET,
     met(FROM_REST, initial_states=(-2, 2))),
    ("the initial states, by a peak's witness", "initial_states " + UNMET,
     met(witnesses.first(scalar(2, required=starting(1)), 1))),
    ("a weak proof refutes nothing", NONE, failed(CONE, damping=0.4995)),
    ("a witness that only reaches the cost", NONE, failed(COSTLY, cost_ratio=1.25)),
    ("a cost that the lenient end allows", NONE,
     failed(COSTLY, **rounded("cost_ratio", 1.24, 1.26))),
    ("a lenient end that asks for more", NONE, failed(POLE, **rounded("damping", 0.4, 0.9))),
    ("a lenient margin that asks for more", NONE,
     failed(SMALL_MARGIN, **rounded("phase_margin", 30, 40))),
    ("a gain margin that the lenient end allows", NONE,
     failed(SMALL_MARGIN, **rounded("gain_margin", 6.03, 6.02))),
    ("an input that the lenient end allows", NONE, failed(
        witnesses.first(witnesses.LOADED, 2, "-1"), input_limit=[1.9],
        lenient=starting(1, input_limit=[2]))),
    ("jumps against a frozen requirement", NONE, failed(JUMPS, damping=0.01)),
    ("ramps against a frozen requirement", NONE, failed(RAMPS, damping=0.01)),
    ("a slow run is no unstable one", NONE,
     failed(witnesses.HONEST["a run that decays slowly"], damping=0.1)),
    ("the continuous loop against a least delay", NONE,
     failed(certificate(NEEDS_DELAY, **WITHOUT_DELAY), decay_rate=0.001)),
    ("no figure at all", NONE, failed(certificate(scalar()), damping=0.1)),
]

UNPROVED = [
    ("a witness that only reaches the damping", NONE, failed(POLE, damping=0.502)),
    ("a figure twice", "given twice", DECAY | {"figures": DECAY["figures"] * 2}),
    ("a rate of one signal", "no such signal", proved(scalar(), "decay_rate", 0.9, of="u")),
    ("a margin at all inputs, where a sensor's is asked", "no such signal",
     channels.margin(two_sensors("y"), 0.6, "1.3 0; 0 1")),
    ("a sample time to choose, beside dt", "no sample time to choose",
     shown(scalar(dt=(1, 1)), "sample_time", run(leg(3)))),
]

BROKEN = [
    ("a figure that is none", "there is no figure 'speed'", proved(scalar(), "speed", 1)),
    ("a bound with no proof", "go together", certificate(scalar(), figure("decay_rate", 9))),
    ("a proof of no bound", "go together",
     certificate(scalar(), figure("decay_rate", None, proof()))),
    ("a response against the damping", "no witness for this figure",
     shown(scalar(), "damping", response(0))),
    ("a peak of no signal", "no such signal",
     proved(scalar(required=starting(1)), "input_peak", 2)),
    ("a longest delay below the least", "below the least",
     proved(stepped(1, 0.5, 2, 2), "delay", 1)),
    ("a sample time for a controller with a state", "no sample time to choose",
     proved(channels.LATE_PI, "sample_time", 0.1)),
]
# fmt: on
