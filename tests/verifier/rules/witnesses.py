"""Runs, responses and first values. test_conditions.py says what the tables are."""

from tests.verifier.build import unstable
from tests.verifier.earlier.edges import BLUR
from tests.verifier.rules.channels import HALVED, SIGNALS, two_sensors
from tests.verifier.rules.clock import by_period, seesaw, stepped
from tests.verifier.rules.documents import (
    certificate,
    design,
    leg,
    requiring,
    response,
    rule,
    run,
    scalar,
    shown,
    witness,
)
from tests.verifier.rules.level_sets import starting
from tests.verifier.rules.poles import oscillator

GROW, PERIOD, DELAY = "not shown to grow", "period is not a stated", "delay is not a stated"
STATED, FASTER, NO_GAIN = "not among the stated", "faster than its rate", "0 0"


def swing(**others):
    """A stiffness that jumps between 1 and 4 at each quarter turn doubles the swing in each half
    turn, of which the damping takes back a fifth. At the rate 0.1, it is stable.
    """
    return oscillator("0 1; -r -0.2", r=(1, 4), **others)


def pumped(back=0.003):
    """The quarter turns, with a ramp after each."""
    stops = (1.57, 1), (0.003, 1), (0.785, 4), (back, 4)
    return run(*(leg(time, [r], NO_GAIN) for time, r in stops))


def by_gain(claim, **others):
    """The same, with the offset of the gain in place of the parameter."""
    problem = oscillator("0 1; -2.5 -0.2", gain_tolerance="1.5 0", **others)
    found = run(leg(1.57, K="-1.5 0"), leg(0.785, K="1.5 0"))
    return certificate(problem, gains=("-1.5 0", "1.5 0"), **{claim: found})


def diverging(problem, *legs, claim="frozen_stable", **others):
    return certificate(problem, **{claim: run(*legs, **others)})


def first(problem, bound, x=1, name="input_peak", of="u", **timing):
    return shown(problem, name, witness("too_large", bound, x=x, **timing), of)


def first_output(problem, bound, **others):
    return first(problem, bound, name="output_peak", of="z", **others)


def swung(bound, equations="x'=u+w z=x", size=1, signal="1 0", **required):
    required = requiring(disturbance_limit=[size], output_limit=[9], **required)
    problem = design(equations=equations, gain=1, disturbances="w", outputs="z", required=required)
    return shown(problem, "output_peak", response(bound, signal=signal), "z")


def perturbed(problem, bound, frequency, of=None, **others):
    K = "0 " * len(problem["states"])
    return shown(problem, "disk_margin", response(bound, frequency, K=K, **others), of)


QUARTERS = run(leg(1.57, [1], NO_GAIN), leg(0.785, [4], NO_GAIN))
ENDS = leg(1, [0], NO_GAIN), leg(1, [1], NO_GAIN)
# It is unstable with no delay, and its delay of 1 makes it stable.
NEEDS_DELAY = oscillator("0 1; -1 0.1", "-0.5 0", delay=1, least_delay=1)
WITHOUT_DELAY = {"frozen_stable": unstable(NO_GAIN)}
# z = x + u is 0 at each sample, and at most 0.1 between them.
BALANCED = scalar(Cz=1, Dz=1, outputs="z", sample_time=0.1, required=starting(1))
LOADED = design(equations="x'=u-1", gain=1, trim={"u": 1}, required=starting(1))
FROM_REST = starting(9, disturbance_limit=[1], output_limit=[2])
# z = w - x passes high frequencies with the gain 1. A held w shows 1.46 at the samples.
WASHOUT = scalar(-1, 0, dt=(1, 1), Dzw=1, **SIGNALS | {"Cz": -1})

# Its loop gain is (z + 1) / (2z (z - 1)). At the frequency 1.5, 1 / |S - 1/2| is 0.60707.
HALF_LATE = scalar(dt=(1, 1), delay=0.5)

# fmt: off
HONEST = {
    "jumps": certificate(swing(), switching_stable=QUARTERS),
    "ramps": certificate(swing(rates=[1000]), rate_stable=pumped()),
    "jumps of the gain": by_gain("switching_stable"),
    "jumps of a discrete plant": diverging(seesaw(), *ENDS, claim="switching_stable"),
    "steps within the rate": diverging(seesaw(rates=[1]), *ENDS, claim="rate_stable"),
    "a ramp of many steps": diverging(
        stepped("r", 0, r=(1, 2), rates=[0.25]), leg(1, [1], count=4), leg(1, [2], count=4),
        claim="rate_stable"),
    "an unstable loop under switching": certificate(
        scalar(2), frozen_stable=run(leg(1)), switching_stable=rule("by_unstable")),
    "uneven samples": diverging(by_period(), leg(1), leg(2), claim="switching_stable"),
    "too long a period": diverging(scalar(dt=(1, 2.1)), leg(2.1)),
    "too long a delay": diverging(scalar(0, 1.5, dt=(1, 1), delay=0.9), leg(1), delay=0.9),
    "two steps of delay": diverging(stepped(1, 0.62, 1, 2), leg(1), delay=2),
    "a run that decays slowly": shown(scalar(), "decay_rate", run(leg(1, count=3), rate=1.01)),
    "the upper end of the delay": shown(scalar(sample_time=1), "delay", run(leg(1), delay=1.01)),
    "the margin with a delay": perturbed(scalar(delay=0.5), 1.035, 3.14159, delay=0.5),
    "a discrete margin from above": perturbed(stepped(1, 1), 0.667, 3.14159, period=1),
    "the margin of a sampled loop": perturbed(scalar(sample_time=1), 0.667, 3.14159, period=1),
    "the margin at a sensor": perturbed(two_sensors("x y"), 0.667, 0, "x"),
    "the gain of a discrete loop": shown(HALVED, "l2_gain", response(0.668, 3, period=1)),
    "a sinusoid": swung(1),
    "a first input, about its trim": first(LOADED, 2, "-1"),
    "a first output": first_output(scalar(Cz=2, outputs="z", required=starting(1)), 2),
    "an initial point": first(scalar(required=requiring(initial_points=[1, 3])), 3, 3),
    "a margin with a period and a delay": perturbed(HALF_LATE, 0.608, 1.5, period=1, delay=0.5),
    "uneven samples with a delay": diverging(
        by_period(delay=0.5), leg(1), leg(2), delay=0.5, claim="switching_stable"),
    "two sample times": diverging(scalar(sample_time=3), leg(3), leg(2), claim="sampled_stable"),
}

FALSE = [
    ("jumps against a frozen loop", "one leg", by_gain("frozen_stable")),
    ("ramps that are too fast", FASTER, certificate(swing(rates=[0.1]), rate_stable=pumped())),
    ("a gain that jumps against rate_stable", "must be constant", by_gain("rate_stable", rates=[])),
    ("steps beyond the rate", FASTER, diverging(seesaw(rates=[0.01]), *ENDS, claim="rate_stable")),
    ("a stable loop, run backwards", "legs that last", diverging(scalar(), leg(-1))),
    ("a leg at another parameter", "outside the polytope",
     diverging(scalar("r", r=(0, 0.5)), leg(1, [0]), leg(1, [9]), claim="switching_stable")),
    ("a leg with another gain", "outside the box",
     diverging(scalar(), leg(1), leg(1, K=-9), claim="switching_stable")),
    ("a decay as a divergence", "is stable", diverging(scalar(), leg(1), rate=2)),
    ("a run that decays fast enough", GROW,
     shown(scalar(), "decay_rate", run(leg(1, count=3), rate=0.99))),
    ("a slow decay as the end of the delay", "is stable",
     shown(scalar(sample_time=1), "delay", run(leg(1), delay=0.5, rate=2))),
    ("two stable states have the trace 2", GROW, diverging(
        oscillator("-0.001 0; 0 -0.001"), leg(1, K=NO_GAIN))),
    ("a longer period", PERIOD, diverging(scalar(dt=(1, 1.9)), leg(2.1))),
    ("a shorter period", PERIOD, diverging(
        design(A=0, B=1, controller_equations="u=-x*(dt-0.6)", dt=(0.7, 1)), leg(0.5))),
    ("a longer delay", DELAY, diverging(scalar(0, 1.5, dt=(1, 1), delay=0.5), leg(1), delay=0.9)),
    ("a shorter delay", DELAY, diverging(stepped(-0.9, -0.3, 2, 2), leg(1), delay=1)),
    ("two steps of delay that are stable", GROW,
     diverging(stepped(1, 0.61, 1, 2), leg(1), delay=2)),
    ("a sample time against a claim that has none", GROW,
     diverging(scalar(sample_time=3), leg(3))),
    ("a delay that a continuous run would leave out", "needs samples",
     diverging(NEEDS_DELAY, leg(1, K=NO_GAIN), delay=1, claim="sampled_stable")),
    ("the continuous loop against a least delay", STATED,
     certificate(NEEDS_DELAY, **WITHOUT_DELAY, sampled_stable=rule("by_unstable"))),
    ("its pole as a slow one", STATED,
     shown(NEEDS_DELAY, "decay_rate", rule("too_slow", at=[], K=NO_GAIN, rate=0))),
    # Responses
    ("a margin with a delay that is not stated", DELAY,
     perturbed(scalar(delay=0.1), 1.035, 3.14159, delay=0.5)),
    ("a margin with a period that is not stated", PERIOD,
     perturbed(scalar(sample_time=0.1), 0.667, 3.14159, period=1)),
    ("a discrete margin below 2/3", "larger than the bound",
     perturbed(stepped(1, 1), 0.666, 3.14159, period=1)),
    ("the margin of another sensor", "larger than the bound",
     perturbed(two_sensors("x y"), 0.667, 0, "y")),
    ("a discrete gain above 2", "smaller than", shown(HALVED, "l2_gain", response(2.01, period=1))),
    ("samples of a response as its energy", "do not bound its energy",
     shown(WASHOUT, "l2_gain", response(1.4, 3.14159, period=1))),
    ("the response of a limited loop", "of a linear loop", swung(1, "x'=u+sat(w,-0.5,0.5) z=x")),
    ("the response of a curved output", "of a linear loop", swung(1, "x'=u+w z=sin(x)")),
    ("a disturbance beyond its lenient limit", "passes its limit",
     swung(1, lenient=requiring(disturbance_limit=[0.9], output_limit=[9]))),
    ("a lenient limit that is no limit", "passes its limit",
     swung(2, signal="2 0", lenient=requiring(disturbance_limit=[2], output_limit=[9]))),
    # First values
    ("the trim lowers the first input", "below the bound", first(LOADED, 2)),
    ("the first value of a limited input", "no linear function",
     first(scalar(saturation=[(-0.5, 0.5)], required=starting(1)), 1)),
    ("an output before its first input", "no linear function",
     first_output(BALANCED, 1, period=0.1)),
    ("a first value against a bound from rest", "from rest",
     first_output(scalar(required=FROM_REST, **SIGNALS), 9, x=9)),
    ("a start beyond the points", "not an initial state",
     first(scalar(required=requiring(initial_points=[1, 3])), 4, 4)),
    ("a start beyond the lenient box", "not an initial state",
     first(scalar(required=starting(1, lenient=starting(0.9))), 1)),
    ("a lenient box that is larger", "not an initial state",
     first(scalar(required=starting(1, lenient=starting(2))), 2, 2)),
    ("the response to a curved disturbance", "of a linear loop", swung(1, "x'=u+sin(w) z=x")),
]

UNPROVED = [
    ("only the way back is too fast", FASTER,
     certificate(swing(rates=[1000]), rate_stable=pumped(0.0029))),
    ("a pole at 0 does not grow", GROW, diverging(scalar(1), leg(1))),
    ("a negative rate", "the rate is negative",
     shown(scalar(3), "decay_rate", run(leg(1), rate=-1))),
    ("two legs with a delay and no dt", "a delay needs dt", diverging(
        scalar(sample_time=5, delay=1), leg(5), leg(5), delay=1, claim="sampled_stable")),
    ("a negative bound", "the bound is negative", first(LOADED, -1)),
    ("too small a margin for this frequency", "larger than the bound",
     perturbed(HALF_LATE, 0.607, 1.5, period=1, delay=0.5)),
    ("only the first leg is too fast", FASTER, diverging(
        scalar("3+r", r=(0, 1), rates=[1]), leg(0.9, [0]), leg(1, [1]), claim="rate_stable")),
]

BROKEN = [
    ("no leg", "legs that last", diverging(scalar())),
    ("no leg for a sample time", "is stable", shown(scalar(), "sample_time", run())),
    ("a count of 0", "legs that last", diverging(stepped(2, 0), leg(1, count=0))),
    ("a delay beyond the shorter period", "the delay is too long", diverging(
        scalar(dt=(1, 3), delay=1), leg(1), leg(3), delay=1, claim="switching_stable")),
    ("half a step of delay", "one delay of a discrete",
     diverging(stepped(1, 0.62, 1, 2), leg(1), delay=1.5)),
    ("a leg with no end", "too large", diverging(scalar(), leg("9" * 900))),
    ("a continuous witness against a digital loop", PERIOD, perturbed(stepped(1, 1), 2, 0)),
    ("a signal for two inputs", "of the wrong length",
     perturbed(scalar(), 2, 0, signal="1 0; 1 0")),
    ("a sinusoid with no limit", "no disturbance has a limit",
     shown(scalar(required=starting(1), **SIGNALS), "output_peak", response(1), "z")),
    ("a first value with no starts", "nothing is required", first(scalar(), 1)),
    ("the first value of a curved output", "no linear function", first_output(
        design(equations="x'=u z=sin(x)", gain=1, outputs="z", required=starting(1)), 1)),
    ("a pole that may be stable", "a periodic run grows: ", diverging(scalar(f"1+{BLUR}"), leg(1))),
]
# fmt: on
