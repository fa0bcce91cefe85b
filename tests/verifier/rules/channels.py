"""Delay, margins and disturbances in the loop as stated. test_conditions.py explains the tables.

tests/verifier/earlier has the sample time, the held gain and the continuous loop's figures.
"""

import numpy as np

from tests.verifier.build import box, mat
from tests.verifier.rules.clock import I2, ahead, level, stepped
from tests.verifier.rules.documents import (
    FAILS,
    certificate,
    design,
    figure,
    partition,
    proof,
    proved,
    requiring,
    scalar,
    table,
)

SIGNALS = {"Bw": 1, "Cz": 1, "disturbances": "w", "outputs": "z"}
TOO_LARGE = "too large for the sizes"


def sampled(problem, *given, **others):
    return certificate(problem, sampled_stable=proof(*given, **others))


def margin(problem, bound, X=1, D=1, of=None, **weights):
    return proved(problem, "disk_margin", bound, X, {"D": D} | weights, of=of)


def two_sensors(sites):
    """The loop of x has the disk margin 2/3. The gain on y is 0, so any margin holds there."""
    required = requiring(disk_margin=0.5, margins_at=sites)
    return design("x y", A="1 0; 0 -1", B="1; 0", gain="2 0", required=required)


def peak(problem, bound, X, weights, size=(1,), **numbers):
    required = requiring(disturbance_limit=size, output_limit=[9])
    numbers = {name.replace("_", " "): x for name, x in numbers.items()}
    problem = problem | {"requirements": required}
    return proved(problem, "output_peak", bound, X, weights, numbers, of="z")


def fed_through(bound, M, square=2.02):
    """x' = -x + w and z = x + w, whose peak is 2."""
    weights = {"M": 1, "M in limit": M}
    return peak(scalar(Dzw=1, **SIGNALS), bound, 0.99, weights, rate=0.5, square_of_limit=square)


def squared(bound, X):
    """x' = -x + w^2 with |w| <= 2, whose peak is 4."""
    problem = design(equations="x'=u+w^2 z=x", gain=1, disturbances="w", outputs="z")
    return peak(problem, bound, X, {"M": 0.25}, [2], rate=0.5)


def noisy(bound, X, M=0.5, drop=0.5):
    """next(x) = x/2 + w, whose peak and L2 gain are 2."""
    return peak(HALVED, bound, X, {"M at the sample": M}, drop=drop)


def overshooting(overshoot):
    """x stays at 1 for the delay 0.5, so the rate 0.3 needs the overshoot exp(0.15) = 1.1618."""
    numbers = {"floor": 1, "overshoot": overshoot, "growth": "0.0001"}
    return proved(scalar(delay=0.5), "decay", 0.3, 1, {"S": 1.72}, numbers)


def sensor_noise(bound, scale):
    """x' = u and u = -(x + w), held for one second. So x follows -w, and its peak is 1."""
    signals = {"Cy": 1, "Dyw": 1, "Cz": 1, "sensors": "y", "disturbances": "w", "outputs": "z"}
    problem, X = design(A=0, B=1, Dc=-1, dt=(1, 1), **signals), ahead(scale * np.diag([1, 0.1]), 1)
    return peak(problem, bound, X, {"M at the sample": 0.5}, drop=0.5)


def by_speed(bound, R=0.13, M=0.4, plant=(), **changes):
    """x' = u + w, sampled every 0.1 s. z = x + u is the change of x since the sample: up to 0.2."""
    problem = scalar(**{"Dz": 1, "sample_time": 0.1} | SIGNALS | dict(plant))
    weights = {"S": 2, "M": 1, "R": R, "M in speed": M}
    numbers = {"speed": 0.5, "speed_by_the_error": 0.1, "limit_by_the_error": 1}
    numbers |= {"rate": 0.5, "square_of_limit": 0.001} | changes
    return peak(problem, bound, 0.5, weights, **numbers)


def moving(**others):
    return scalar(r=(0, 1), rates=[0.01], **others)


HALVED = stepped(1, 0.5, **SIGNALS)
# x' = -2x - x(t - delay) is stable for every delay. For the delay 1, its poles are -0.86 +- 2.07j.
DAMPED = {"a": -2, "k": 1}
# The gains 0.8 and 1.2 on its two inputs make the trace of its gain negative.
COUPLED = design("x y", "u v", A="0 0; 0 0", B=I2, gain="11 -10; 10 -9")
SKEWED = "10000 -10000; -10000 10001"
OPPOSED = scalar(Bw="1 -1", Cz=1, disturbances="v w", outputs="z")  # its peak is 2
HELD = scalar(0, "1+r", r=(0, 1), sample_time=0.1)
LATE_PI = design(A=0, B=1, controller_equations="u=-2*x-i i'=x", controller_states="i", delay=0.05)

# fmt: off
HONEST = {
    "a delay that adds no energy": sampled(
        scalar(**DAMPED, delay=100), 1, {"S": "0.000001", "P": 2}),
    "the same with a rate": proved(
        scalar(**DAMPED, delay=1), "decay_rate", 0.4, 1, {"S": 0.001, "P": 0.67}),
    "a late controller with a state": sampled(LATE_PI, "1 0.5; 0.5 1", {"S": "10 0; 0 10"}),
    "parts of a delay": certificate(scalar(delay=0.99), sampled_stable=partition(
        1, 0.5, proof(1, {"S": 4}), proof(1, {"S": 1}))),
    "the longest delay": proved(scalar(), "delay", 0.99, 1, {"S": 1}),
    "a margin with a delay": margin(scalar(delay=0.5), 0.3, 1, 5, S=2),
    "the margin of a discrete loop": margin(stepped(1, 1), 0.66, 0.663),
    "a margin at a sensor": margin(two_sensors("x y"), 0.6, "1.3 0; 0 1", 4, of="x"),
    "a margin at a sensor that is not used": margin(two_sensors("x y"), 1, I2, of="y"),
    "a margin at one input": margin(two_sensors("u"), 0.6, "1.3 0; 0 1", of="u"),
    "a frozen D that follows the parameter": margin(moving(), 1, 1, table("r", (0, 1), 1, 1.1)),
    "the L2 gain of a discrete loop": proved(HALVED, "l2_gain", 2.01, 2),
    "the L2 gain between the samples": proved(
        scalar(-1, 0, dt=(1, 1), **SIGNALS | {"B": 0}), "l2_gain", 1.1, level(I2)),
    "the L2 gain from a reference": proved(
        design(A=0, B=1, Cz=1, outputs="z", references="c", controller_equations="u=3*c-x"),
        "l2_gain", 3.01),
    "the peak of a discrete loop": noisy(2.01, 0.249),
    "a disturbance that feeds through": fed_through(2.02, 1),
    "a disturbance in a slope": squared(4.1, 0.06),
    "two disturbances": peak(OPPOSED, 2.01, 0.249, {"M": "0.5 0; 0 0.5"}, [1, 1], rate=0.5),
    "an overshoot with a delay": overshooting(1.162),
    "noise that only the samples see": sensor_noise(5.5, 0.4),
    "a frozen loop holds no other gain": margin(HELD, 0.1, 1, 5, S=9),
    "a radius of two inputs": proved(
        design(inputs="u v", A=0, B="1 1", gain="1; 1"), "radius", 1.41, 1, {"D": 1}),
    "a bound by the speed": by_speed(0.28),
}

FALSE = [
    ("a delay that is not harmless", FAILS,
     sampled(scalar(-0.9, delay=100), 1, {"S": "0.000001", "P": 1})),
    ("P with no weight for the rate", FAILS,
     proved(scalar(**DAMPED, delay=1), "decay_rate", 0.9, 1, {"S": 0.001, "P": 1})),
    ("too long a delay for a controller with a state", FAILS,
     sampled(LATE_PI | {"delay": "0.7"}, "1 0.5; 0.5 1", {"S": "10 0; 0 10"})),
    ("the upper part of a delay", "part 1: flow", certificate(scalar(delay=1.6), sampled_stable=(
        partition(1, 0.5, proof(1, {"S": 4}), proof(1, {"S": 1}))))),
    ("a longest delay beyond pi/2", FAILS, proved(scalar(), "delay", 1.6, 1, {"S": 1})),
    ("the same with the sample time", FAILS,
     proved(scalar(sample_time=1.5), "delay", 0.99, 1, {"S": 1})),
    # With this delay, the loop is unstable at 3.15 times its gain. The margin 1.1 allows 3.44.
    ("the margin of the loop with no delay", FAILS, margin(scalar(delay=0.5), 1.1, 1, 2, S=2)),
    ("a discrete margin above 2/3", FAILS, margin(stepped(1, 1), 0.67, 0.663)),
    ("the margin of another sensor", FAILS, margin(two_sensors("x y"), 1, I2, of="x")),
    ("the same at the input", FAILS, margin(two_sensors("y u"), 1, I2, of="u")),
    ("a D that takes the perturbations to be equal", "not diagonal",
     margin(COUPLED, 0.5, SKEWED, SKEWED)),
    ("a discrete L2 gain below 2", FAILS, proved(HALVED, "l2_gain", 1.99, 2)),
    ("an L2 gain below 1 between the samples", FAILS, proved(
        scalar(-1, 0, dt=(1, 1), **SIGNALS | {"B": 0}), "l2_gain", 0.99, level(I2))),
    ("the reference counts", FAILS, proved(
        design(A=0, B=1, Cz=1, outputs="z", references="c", controller_equations="u=3*c-x"),
        "l2_gain", 2.99)),
    ("a level set that a step leaves", "sample, ", noisy(1.5, 0.45)),
    ("too heavy an M at the sample", TOO_LARGE, noisy(1.5, 0.45, 0.91)),
    ("an output that passes its bound in the set", "limit, ", noisy(1.99, 0.249)),
    ("no room for what feeds through", TOO_LARGE, fed_through(1.9, 1)),
    ("too light an M for it", "limit, ", fed_through(1.9, 0.75)),
    ("the slope of half the disturbance", "flow, ", squared(2.1, 0.24)),
    ("an M that takes the disturbances to be equal", "not diagonal",
     peak(OPPOSED, 1.5, 0.49, {"M": "0.5 -0.499; -0.499 0.5"}, [1, 1], rate=0.5)),
    ("the second disturbance's size", TOO_LARGE,
     peak(OPPOSED, 2.01, 0.249, {"M": "0.5 0; 0 0.5"}, [1, 1.1], rate=0.5)),
    ("an overshoot that leaves out the wait", "overshoot is too small", overshooting(1.161)),
    ("a level set that the noise leaves", "sample, ", sensor_noise(0.9, 15)),
    ("a V that does not drop at the sample", "sample, ", noisy(1.6, 0.4)),
    ("an error that passes the bound", "limit, ", by_speed(0.15)),
    ("a speed that passes its bound", "speed, ", by_speed(0.15, 0.5)),
    ("more than the whole limit for the error", "share of the limit",
     by_speed(0.15, limit_by_the_error=9)),
]

UNPROVED = [
    ("an S that moves", "may not change in time",
     sampled(moving(delay=0.5), 1, {"S": table("r", (0, 1), 2, 2.1)})),
    ("a D that follows the clock", "may not change in time",
     margin(stepped(1, 1), 0.5, 0.663, level(1))),
    ("a widening with no schedule", "no schedule is held",
     sampled(scalar(delay=0.5), 1, {"S": 2}, widening=0)),
    ("held boxes with no schedule", "no schedule is held",
     sampled(scalar(delay=0.5), 1, {"S": 2}, held=[box(1, 1)])),
    ("a P that moves", "may not change in time", sampled(
        moving(**DAMPED, delay=1), 1, {"S": 0.001, "P": table("r", (0, 1), 2, 2.1)})),
    ("an error that just passes the bound", "limit, ", by_speed(0.279)),
    ("a speed that just passes its bound", "speed, ", by_speed(0.28, 0.139)),
    ("too heavy an M for the speed", TOO_LARGE, by_speed(0.28, M=0.41)),
]

BROKEN = [
    ("a hold that is taken to add no energy", "no weight 'P'",
     sampled(scalar(**DAMPED, sample_time=100), 1, {"S": "0.000001", "P": 2})),
    ("a margin with no S", "needs the weight 'S'", margin(scalar(delay=0.5), 1.1)),
    ("held boxes of another shape", "the wrong shape",
     sampled(HELD, 1, {"S": 9}, held=[box("1 1", "2 2")])),
    ("the L2 gain of sampled noise", "sampled directly", proved(
        design(A=0, B=1, Cy=1, Dyw=1, Dc=-1, sensors="y", dt=(1, 1), **SIGNALS), "l2_gain", 9)),
    ("a drop of 1", "out of range", noisy(9, 0.2, 1, 1)),
    ("a negative drop", "out of range", noisy(9, 0.2, drop=-1)),
    ("a negative rate", "out of range", peak(scalar(**SIGNALS), 9, 1, {"M": 1}, rate=-1)),
    ("a negative square", "square of limit is not positive", fed_through(1.9, 1, -2)),
    ("an M that is a table", "M must be constant", peak(scalar(**SIGNALS), 9, 0.5, {
        "M": {"parameters": [], "breakpoints": [], "values": [mat(1)]}}, rate=0.5)),
    ("the radius of a digital loop", "a continuous gain", proved(stepped(1, 1), "radius", 0.1)),
    ("the radius of a controller with a state", "a continuous gain",
     certificate(LATE_PI, figure("radius", 0.1, proof(I2)))),
    ("the distances of a controller with a state", "a gain on the states", certificate(
        LATE_PI, distances=[{"below": None, "above": {"distance": "0", "at": [], "K": mat(0)}}])),
    ("an L2 gain of no output", "no w or no z",
     proved(scalar(Bw=1, disturbances="w"), "l2_gain", 1)),
    ("an L2 gain of no input", "no w or no z", proved(scalar(Cz=1, outputs="z"), "l2_gain", 1)),
    ("the speed of a loop that is not late", "only a late loop",
     by_speed(0.28, plant={"sample_time": None})),
    ("the speed of a limited loop", "needs a linear loop",
     by_speed(0.28, plant={"saturation": [(-1, 1)]})),
    *((f"the share {share}", "shares of the speed", by_speed(0.28, **share))
      for share in ({"speed": 0.9}, {"speed": -1}, {"speed_by_the_error": -1})),
    *((f"the square {x}", "square of limit is out", by_speed(0.28, square_of_limit=x))
      for x in (0, 0.08)),
    ("a negative share of the limit", "share of the limit", by_speed(0.28, limit_by_the_error=-1)),
]
# fmt: on
