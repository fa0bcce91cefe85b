"""Damping and cost, from both sides. test_conditions.py says what the tables are."""

import numpy as np

from tests.verifier.build import box
from tests.verifier.rules.clock import I2, drift, echo, lyapunov, stepped, text
from tests.verifier.rules.documents import FAILS, design, proved, scalar, shown, witness

LIGHT, FAR, RANGE = "may be damped more", "no pole is shown", "out of range"


def oscillator(A="0 1; -1 -1", gain="0 0", **others):
    """By default its poles are -0.5 +- 0.866j, with the damping 0.5."""
    return design("x v", A=A, B="0; 1", gain=gain, **others)


def polygon(problem, bound, X, angles, places=30):
    numbers = {f"angle {k}": x for k, x in enumerate(angles, 1)} | {"places": places}
    weights = {f"X {k + 2}": X for k in range(len(angles))}
    return proved(problem, "damping", bound, X, weights, numbers)


def pole(problem, bound, place, radius=0.001, **timing):
    K = "0 " * len(problem["states"])
    found = witness("lightly_damped", bound, K=K, pole=place, radius=radius, **timing)
    return shown(problem, "damping", found)


def regulated(a=0, k=2, Q=1, **others):
    """x' = u with Q = R = 1 has P* = 1 - N, and the gain 2 has P = 1.25 - N."""
    return scalar(a, k, Q=Q, R=1, **others)


def cost(bound, X=1.26, L=0.99, **others):
    return proved(regulated(**others), "cost_ratio", bound, X, {"L": L})


def delays(k, most):
    """x' = u and u = -kx, from 0.4 to `most` of a period late. For k = 0.2 and half a period, this
    X shows that the poles are within 0.8.
    """
    M = drift(0.5, 3) @ np.eye(3)[[0, 2, 2]] @ drift(0.5, 3) @ [[1, 0, 0], [0, 1, 0], [-0.2, 0, 0]]
    problem = scalar(0, k, dt=(1, 1), least_delay=0.4, delay=most)
    return polygon(problem, 0.001, text(lyapunov(M / 0.8)), (0.5, 1, 1.5, 2, 2.5))


def tolerant(bound):
    """The least damping is 0.49."""
    found = proved(oscillator(gain_tolerance="0 0.02"), "damping", bound, NORMAL)
    return found | {"box": box("0 -0.02", "0 0.02")}


def costly(bound, better=1, **others):
    return shown(regulated(**others), "cost_ratio", witness("costly", bound, better=better))


NORMAL = "1 0.5; 0.5 1"  # in this norm, the oscillator only turns and shrinks
# The poles +-0.5j have the damping 0.4037, and the pole -0.5 has 0.2155.
TURNING = oscillator("0 -0.5; 0.5 0", dt=(1, 1), discrete=True)
ABOUT_HALF, ABOUT_PI = (0.8, 1.5, 1.65, 2.3), (1, 2)
# x' = u with u = -1.5x has the poles 0 and 1 - 1.5 dt, and for dt = 1 this X parts their modes.
APART = "10 -3; -3 1"
# Its continuous loop is not damped at all, and its delay damps it.
DELAYED = oscillator("0 1; -1 0", "-0.5 0", delay=1, least_delay=1)

# fmt: off
HONEST = {
    "a cone": proved(oscillator(), "damping", 0.499, NORMAL),
    "a polygon": polygon(TURNING, 0.4, I2, ABOUT_HALF),
    "a negative pole": polygon(stepped(-0.5, 0), 0.215, 1, ABOUT_PI),
    "the map of a period": polygon(scalar(0, 1.5, dt=(1, 1)), 0.215, APART, ABOUT_PI),
    "the maps of a range of periods": polygon(scalar(0, 1.5, dt=(0.95, 1)), 0.1, APART, ABOUT_PI),
    "a pole": pole(oscillator(), 0.502, (-0.5, 0.866)),
    "its conjugate": pole(oscillator(), 0.502, (-0.5, -0.866)),
    "an unstable pole": pole(scalar(2), 0, (1.0001, 0)),
    "a digital pole": pole(TURNING, 0.406, (-0.693, 1.571), period=1),
    "a cost": cost(1.28),
    "a cost with a cross weight": cost(1.53, 0.755, 0.495, N=0.5),
    "a costly gain": costly(1.25),
    "the same with a cross weight": costly(1.5, N=0.5),
    "the maps of a range of delays": delays(0.2, 0.5),
    "a cone with a tolerance": tolerant(0.47),
    "a pole just within the radius": pole(scalar(2), 0, (1.1, 0), 0.101),
    "a digital pole just within it": pole(stepped(2, 0), 0, (0.6, 0), 0.098, period=1),
}

FALSE = [
    ("too narrow a cone", FAILS, proved(oscillator(), "damping", 0.501, NORMAL)),
    ("poles in the opposite cone", "X is not positive",
     proved(oscillator("0 1; -1 1"), "damping", 0.4, "-1 0.5; 0.5 -1")),
    ("the least damping of a range", FAILS,
     proved(oscillator("0 1; -1 -r", r=(0.9, 1)), "damping", 0.46, NORMAL)),
    ("too small a polygon", "half-plane 3", polygon(TURNING, 0.41, I2, ABOUT_HALF)),
    ("the polygon's last side", "half-plane 3", polygon(stepped(-0.5, 0), 0.216, 1, ABOUT_PI)),
    ("the polygon's first side", "half-plane, ", polygon(stepped(1.01, 0), 0.1, 1, ABOUT_PI)),
    ("the longest period has too little", "half-plane 3",
     polygon(scalar(0, 1.5, dt=(0.95, 1.1)), 0.15, APART, ABOUT_PI)),
    ("a pole with more damping", LIGHT, pole(oscillator(), 0.499, (-0.5, 0.866))),
    ("a pole that is not there", FAR, pole(oscillator(), 0.2, (-0.1, 0.866))),
    ("a radius that reaches the true pole", LIGHT, pole(oscillator(), 0.2, (-0.1, 0.866), 0.9)),
    ("a negative radius", RANGE, pole(oscillator(), 0.2, (-0.4, 0.866), -0.5)),
    ("a real pole within a wide radius", LIGHT, pole(scalar(), 0.8, (-1.1, 0), 5)),
    ("an alias of a digital pole", RANGE, pole(TURNING, 0.1, (-0.693, 7.854), period=1)),
    ("the radius of a digital pole is relative", FAR,
     pole(stepped(-0.001, 0), 0.89, (-5, 3.14), 0.05, period=1)),
    ("the pole of the loop with no delay", "a late loop", pole(DELAYED, 0.01, (0, 0.707), delay=1)),
    ("the same as a loop with no delay", "delay is not a stated", pole(DELAYED, 0.01, (0, 0.707))),
    ("a ratio below X / L", "ratio, ", cost(1.2)),
    ("an X below the cost", "cost, ", cost(1.2, 1.18)),
    ("an L above the least cost", "least cost, ", cost(1.2, L=1.06)),
    ("a cross weight lowers the least cost", "least cost, ", cost(1.3, N=0.5)),
    ("a cross weight raises the cost", ": cost, ", cost(1.1, L=1.49, N=-0.5)),
    ("the cost of an unstable loop", "X is not positive", cost(1.2, -1.26, k=-2)),
    ("a negative cost that hides an unstable loop", "flow, ", cost(1.1, 0.5, 2, a=4, k=3, N=2)),
    ("a gain that is not so costly", "cost is below", costly(1.26)),
    ("no cost at all", "cost is below", costly(9, 0, a=-1, k=0, Q=0)),
    ("the least damping of a tolerance", FAILS, tolerant(0.491)),
    ("the least damping of a discrete range", "half-plane 3",
     polygon(stepped("-r", 0, r=(0, 0.5)), 0.216, 1, ABOUT_PI)),
    ("the conjugate alias", RANGE, pole(TURNING, 0.1, (-0.693, -7.854), period=1)),
]

UNPROVED = [
    ("a damping of 0", "between 0 and 1", proved(oscillator(), "damping", 0, NORMAL)),
    ("a bound of 1 on a pole", RANGE, pole(oscillator(), 1, (-0.5, 0.866))),
    ("too wide a digital radius", RANGE, pole(stepped(9, 0), 0.5, (2.2, 0), 0.6, period=1)),
    ("no places", RANGE, polygon(stepped(0.5, 0), 0.1, 1, ABOUT_PI, 0)),
    ("half a place", RANGE, polygon(stepped(0.5, 0), 0.1, 1, ABOUT_PI, 30.5)),
    ("a pole just beyond the radius", FAR, pole(scalar(2), 0, (1.1, 0), 0.099)),
    ("a digital pole just beyond it", FAR, pole(stepped(2, 0), 0, (0.6, 0), 0.097, period=1)),
]

BROKEN = [
    ("a damping of 1", "between 0 and 1", proved(scalar(), "damping", 1)),
    ("a damping all but 1", "too close to 1", proved(scalar(), "damping", "0." + "9" * 26)),
    ("the damping of a late loop", "a late loop", proved(scalar(delay=1), "damping", 0.9)),
    ("no angle", RANGE, polygon(TURNING, 0.4, I2, ())),
    ("angles that fall", RANGE, polygon(TURNING, 0.4, I2, (2, 1))),
    ("an angle of 0", RANGE, polygon(TURNING, 0.4, I2, (0, 1))),
    ("an angle beyond pi", RANGE, polygon(TURNING, 0.4, I2, (1, 4))),
    ("a side with no X", "needs the weight 'X 2'",
     proved(TURNING, "damping", 0.4, I2, numbers={"angle 1": 1, "places": 30})),
    ("two maps for one period", "at the instant", polygon(echo(1, 1, 1)["problem"], 0.1, 1, (1,))),
    ("a ratio of 0", "the bound is not positive", cost(0)),
    ("the cost of a late loop", "a continuous gain", cost(1.28, delay=0.5)),
    ("the cost of a digital loop", "a continuous gain", costly(1.25, dt=(1, 1))),
    ("a cost with no weights", "a cost needs weights", proved(scalar(), "cost_ratio", 2)),
    ("a better gain that does not stabilise", "does not stabilise", costly(9, "-1")),
    ("a delay that makes the loop unstable", FAILS, delays(1.5, 0.9)),
]
# fmt: on
