"""Limits, nonlinear terms and the slab. test_conditions.py says what the tables are.

x' = x + sat(u) with u = -2x and the limits +-1 returns exactly from |x| < 1. With N = -n, its
sector condition holds for n > 1 and T = X / (2 - n), and Nx keeps within the limits for X > n^2.
x' = -x + x^3 returns exactly from |x| < 1, too.
"""

import numpy as np

from tests.verifier.rules.clock import a_period_late, ahead
from tests.verifier.rules.documents import design, proved, requiring, scalar

STARTS, FLOW, LIMIT = "initial states, ", "flow, ", "limit, "


def starting(size, **others):
    return requiring(initial_states=(f"-{size}", size), **others)


def sector(n, T, where="flow"):
    return {f"T1 in {where}": T, f"N1 in {where}": -n}


def limited(size, X=1.2, n=1.05, T=1.25, limits=(-1, 1), name="region", bound=1, **others):
    given = {"saturation": [limits], "required": starting(size)} | others
    of = "u" if name == "input_peak" else None
    return proved(scalar(1, 2, **given), name, bound, X, sector(n, T), of=of)


def by_share(size, X, theta, T, limits=(-1, 1)):
    """With theta times the limit's argument -2x in place of Nx, so that n = 2 theta."""
    problem = scalar(1, 2, saturation=[limits], required=starting(size))
    return proved(problem, "region", 1, X, {"T1 in flow": T}, {"theta 1": theta})


def pushed_into_the_limit():
    """With w = 5 the limit always acts, and x diverges. Without the limit |x| stays below 5."""
    required = requiring(disturbance_limit=[5], output_limit=[9])
    given = {"disturbances": "w", "outputs": "z", "required": required}
    problem = design(equations="x'=x+sat(0.01*(u+w),-0.01,0.01)*100 z=x", gain=2, **given)
    weights = {"T1 in flow": 10**6, "M": 0.039}
    return proved(problem, "output_peak", 9, 0.02, weights, {"theta 1": 1, "rate": 0.5}, of="z")


def curved(equations, size, X, gain=0, weights=None, **slab):
    problem = design(equations=equations, gain=gain, required=starting(size))
    return proved(problem, "region", 1, X, weights, slab)


def cubic(size, X, **slab):
    return curved("x'=u-x+x^3", size, X, **slab)


def by_input(size, X, u1):
    return curved("x'=u^3-x", size, X, -1, u1=u1)


def clipped(high, weights=None):
    """With the upper limit 2, it does not return from x = 3."""
    weights = {"T1 in flow": 0.1} | (weights or {})
    return curved(f"x'=u-x+sat(x,-0.5,{high})^2", 3, 0.1, weights=weights, sat1=0.5)


def in_controller(size, X, xc1=0.95):
    """The cubic is the controller's, and so is the state that starts so far out."""
    required = requiring(initial_states=(f"0; -{size}", f"0; {size}"))
    given = {"controller_equations": "u=0 s'=s^3-s", "controller_states": "s"}
    problem = design(A=-1, B=1, required=required, **given)
    return proved(problem, "region", 1, f"1 0; 0 {X}", numbers={"xc1": xc1})


def loaded(bound, size=1, X=0.99, weights=None, **others):
    """x' = u - 1 and u = 1 - x, so the input reaches 1 + size."""
    given = {"equations": "x'=u-1", "gain": 1, "trim": {"u": 1}, "required": starting(size)}
    return proved(design(**given, **others), "input_peak", bound, X, weights, of="u")


def digital(name, of, bound, size=1):
    """x' = u and u = -1.5x, so |u| reaches 1.5. z = x - u is 2.5 after the first sample, but it is
    at most 1 before each.
    """
    problem = scalar(0, 1.5, dt=(1, 1), Cz=1, Dz=-1, outputs="z", required=starting(size))
    return proved(problem, name, bound, ahead(np.diag([0.99, 0.3]), 1), of=of)


def late(size, X, growth=2.1):
    """The limited loop with the delay 0.01, which returns from |x| < exp(-0.01) at best."""
    problem = scalar(1, 2, saturation=[(-1, 1)], delay=0.01, required=starting(size))
    weights = sector(1.3, X / 0.7) | {"S": 60 * X}
    return proved(problem, "region", 1, X, weights, {"growth": growth})


def from_points(*points):
    return limited(1, required=requiring(initial_points=points))


def with_queue(size):
    document = a_period_late(0.9)
    problem = document["problem"] | {"requirements": starting(size)}
    return proved(problem, "region", 1, document["claims"]["quadratically_stable"]["X"])


def loaded_by_parameter(bound):
    """x' = u + r and u = -r - x, so the input reaches -2."""
    given = {
        "r": (0, 1),
        "rates": [0],
        "trim": {"u": "-r"},
        "required": starting(1, use_rates=True),
    }
    return proved(design(equations="x'=u+r", gain=1, **given), "input_peak", bound, 0.99, of="u")


def output(bound, size=1):
    problem = design(equations="x'=u z=1+x^2", gain=1, outputs="z", required=starting(size))
    return proved(problem, "output_peak", bound, 0.99, numbers={"x1": 1.01}, of="z")


# The load takes half of the input's room above, so it returns only from x > -0.5.
OFFSET = {"A": None, "B": None, "equations": "x'=x+u-0.5", "trim": {"u": 0.5}}

# fmt: off
HONEST = {
    "a limit": limited(0.9),
    "a limit, by a share of its argument": by_share(0.9, 1.2, 0.525, 1.25),
    "a level set in which no limit acts": by_share(0.49, 4.1, 1, 99),
    "a multiple of the initial states": limited(0.1, bound=9),
    "initial points": from_points(0.9, "-0.5"),
    "a limit about a trim": limited(0.45, 4.8, T=5, **OFFSET),
    "a stable plant returns from anywhere": proved(
        scalar(-1, 1, saturation=[(-1, 1)], required=starting(99)), "region", 1, "0.0001",
        {"T1 in flow": "0.0001"}),
    "a limit keeps its own bound": limited(0.9, name="input_peak"),
    "a cubic": cubic(0.9, 1.15, x1=0.95),
    "a cubic of the input": by_input(0.9, 1.15, 0.95),
    "a cubic in the controller": in_controller(0.9, 1.15),
    "the square of a limited signal": clipped(0.5),
    "an input about its trim": loaded(2.01),
    "a curved output": output(2.03),
    "a digital input": digital("input_peak", "u", 1.51),
    "an output between the samples": digital("output_peak", "z", 3.9),
    "a limit and a delay": late(0.7, 1.8),
    "an input that waits at its trim": with_queue(0.01),
    "an input about a trim that varies": loaded_by_parameter(2.01),
}

FALSE = [
    ("starts outside the level set", STARTS, limited(1.1)),
    ("too large a multiple", STARTS, limited(0.1, bound=11)),
    ("the second point is too far out", STARTS, from_points(0.9, "-1.1")),
    ("a level set beyond the lower limit", "low limit 1",
     limited(1.1, 0.8, T=0.84, limits=(-1, 5))),
    ("a level set beyond the upper limit", "high limit 1",
     limited(1.1, 0.8, T=0.84, limits=(-5, 1))),
    ("a share of the argument beyond the lower limit", "low limit 1",
     by_share(1.1, 0.8, 0.525, 0.84, (-1, 5))),
    ("the whole argument beyond the upper limit", "high limit 1",
     by_share(1.1, 0.8, 1, 99, (-5, 1))),
    ("too small a share of the argument", FLOW, by_share(1.1, 0.8, 0.425, 0.7)),
    ("a sector in which the loop is unstable", FLOW, limited(1.1, 0.8, 0.85, 0.7)),
    ("the limits, and not the room to them", "high limit 1", limited(0.9, **OFFSET)),
    ("a level set beyond the slab", "x1, ", cubic(1.1, 0.8, x1=0.95)),
    ("a slab in which the loop is unstable", FLOW, cubic(1.1, 0.8, x1=1.2)),
    ("the lower half of the slab", FLOW, curved("x'=u-x-x^2", 1.1, 0.8, x1=1.2)),
    ("the upper half of the slab", FLOW, curved("x'=u-x+x^2", 1.1, 0.8, x1=1.2)),
    ("an input beyond the slab", "u1, ", by_input(1.1, 0.8, 0.95)),
    ("a controller beyond the slab", "xc1, ", in_controller(1.1, 0.8)),
    ("a controller that starts too far out", STARTS, in_controller(1.1, 1.15)),
    ("a limited signal beyond the slab", "sat1, ", clipped(2, {"T1 in sat1": 1})),
    ("the trim counts towards the peak", LIMIT, loaded(1.99)),
    ("a trim beyond the bound", "the trim itself", loaded(0.5, 0.1, 99)),
    ("a curved output passes its bound", LIMIT, output(1.99)),
    ("a digital input passes its bound", LIMIT, digital("input_peak", "u", 1.49)),
    ("a digital loop starts outside the level set", STARTS, digital("input_peak", "u", 1.51, 1.1)),
    ("an output that is small only at the samples", LIMIT, digital("output_peak", "z", 2.3)),
    ("the greatest trim counts", LIMIT, loaded_by_parameter(1.99)),
    ("an output from starts outside the level set", STARTS, output(2.03, 2)),
    ("an input's peak beyond the slab", "x1, ", proved(
        design(equations="x'=u+x^3", gain=1, required=starting(1.1)), "input_peak", 2, 0.8,
        numbers={"x1": 0.95}, of="u")),
]

UNPROVED = [
    ("a negative multiple", "the scale is not positive", limited(0.9, bound=-1)),
    ("no room for the first interval", STARTS, late(0.74, 1.8)),
    ("too little growth in the first interval", "first interval, ", late(0.7, 1.8, 2)),
]

BROKEN = [
    ("a limit that is left out", "needs the weight 'T1 in flow'",
     proved(scalar(1, 2, saturation=[(-1, 1)], required=starting(9)), "region", 1, 0.01)),
    ("a share of an argument that a disturbance moves", "limit 1 in flow", pushed_into_the_limit()),
    ("a negative T", "T1 in flow is not positive", limited(1.1, 0.8, 0.85, -0.7)),
    ("the linearisation alone", "needs the number 'x1'", cubic(9, 0.01)),
    ("a slab with no inside", "bound on x1 is not positive", cubic(9, 0.01, x1=0)),
    ("a slab with a pole", "keep clear of zero", curved("x'=u-x/(1+x)", 2, 0.2, x1=2.3)),
    ("a limited signal that is taken to be small", "'T1 in sat1'", clipped(2)),
    ("a bound below the upper limit", "'T1 in limit'",
     limited(0.9, limits=(-1, 1.5), name="input_peak")),
    ("a bound below the lower limit", "'T1 in limit'",
     limited(0.9, limits=(-1.5, 1), name="input_peak")),
    ("a bound that only the offset keeps", "the trim itself",
     loaded(1, 0.1, 99, sector(1, 99), saturation=[(0, 2)])),
    ("the square of a derivative in an output", "not linear in the derivatives", proved(
        design(equations="x'=u z=x'^2", gain=1, outputs="z", required=starting(1)),
        "output_peak", 2, 0.99, of="z")),
    ("no initial state", "there is no initial state", proved(scalar(), "region", 1)),
    ("limits that are near 0, and far from the trim", "'T1 in sat1'", proved(
        design(equations="x'=u-x+0.4+(sat(x,-0.5,0.5)-0.4)^2", gain=0, trim={"x": 0.4},
               required=starting(1)), "region", 1, 0.9, {"T1 in flow": 1}, {"sat1": 0.5})),
    ("no initial state among the requirements", "there is no initial state",
     proved(scalar(required=requiring(damping=1)), "region", 1)),
    ("an output's peak from nowhere", "there is no initial state",
     proved(scalar(Cz=1, outputs="z"), "output_peak", 1, of="z")),
]
# fmt: on
