"""Equations, the trim, slopes and wiring. test_conditions.py says what the tables are."""

from tests.verifier.build import box, mat, plant
from tests.verifier.rules.documents import (
    FAILS,
    certificate,
    design,
    leg,
    proved,
    requiring,
    run,
    scalar,
    stable,
)

MOVED, SMOOTH, LOOP = "the trim is no equilibrium", "at the trim", "algebraic loop"


def alone(equations, **others):
    """A plant with no feedback."""
    return design(equations=equations, **({"gain": 0} | others))


def controlled(equations, **others):
    """x' = u, with a controller by equations."""
    return design(A=0, B=1, controller_equations=equations, **others)


def decaying(problem, rate, X=1):
    return proved(problem, "decay_rate", rate, X)


def observed(problem=None, **observer):
    """x' = x + u, with the gain 2 on the estimate. With L = 3, the error's pole is -2."""
    problem = problem or scalar(1, 2, L=3, controller_states="e")
    chosen = {name: mat(x) for name, x in ({"A": 1, "B": 1, "C": 1} | observer).items()}
    return stable(problem, "11 -10; -10 10") | {"observer": chosen}


# v' = -v^2 + u rests at v = r with u = r^2, where its pole is -2r.
DRAG = {"r": (1, 2), "rates": [0], "trim": {"x": "r", "u": "r^2"}}
# The pendulum x' = sin(x) + u rests at x = 3, where its pole is cos 3 = -0.98999.
TILTED = alone("x'=sin(x)+u", trim={"x": 3, "u": "-sin(1+2)"})
# With the integral i, the poles are those of s^2 + 2s + 1.
PI = controlled("u=-2*x-i i'=x", controller_states="i")
PI_X = "1 0.5; 0.5 1"
NOISY = scalar(
    1,
    2,
    Cy=1,
    Dy=1,
    Dyw=1,
    sensors="y",
    disturbances="w",
    controller_states="e",
    process_noise=3,
    measurement_noise=1,
    units=[["x", "m"]],
)
LAGGED = design("x a", A=1, B=1, actuators="a", equations="0.1*a'=u-a", gain="2 0")

# fmt: off
HONEST = {
    "a mass on the left": decaying(design(equations="2*x'=f f=u-x", gain=1), 0.99),
    "a trim that follows a constant": decaying(alone("x'=u-x^2", **DRAG, required=requiring(
        decay_rate=1, use_rates=True)), 1.99),
    "a trim that is irrational": decaying(TILTED, 0.9899),
    "a trim that is a root": decaying(alone("x'=r-x^2+u", r=(1, 2), rates=[0],
        trim={"x": "sqrt(r)"}, required=requiring(decay_rate=1, use_rates=True)), 1.99),
    "a trim that is a root of a root": stable(alone("x'=3-(x^2-1)^2+u", trim={
        "x": "sqrt(1+sqrt(3))"})),
    "a trim that is the root of a quotient": stable(alone("x'=1/r-x^2+u", r=(1, 2), rates=[0],
        trim={"x": "sqrt(1/r)"})),
    "a trim that is a product of roots": stable(alone("x'=6*x-x^3+u", trim={
        "x": "sqrt(2)*sqrt(3)"})),
    "a trim with a root and another call": stable(alone("x'=2*log(3)^2-x^2+u", trim={
        "x": "sqrt(2)*log(3)"})),
    "a trim of matrices": stable(scalar(-1, 0, trim={"x": 2, "u": 2})),
    "an input that takes the controller's trim": stable(
        design(A=-1, B=1, controller_equations="u=2", trim={"x": 2})),
    "a limit that is not reached at the trim": stable(scalar(1, 2, saturation=[(-0.001, 9)])),
    "a root that is smooth at the trim": decaying(alone("x'=u+1-sqrt(1+x)"), 0.49),
    "a controller by equations": stable(PI, PI_X),
    "a controller by matrices": stable(
        design(A=0, B=1, Ac=0, Bc=1, Cc=-1, Dc=-2, controller_states="i"), PI_X),
    "a sensor with a gain": decaying(design(A=0, B=1, Cy=3, Dc=-1, sensors="y"), 2.99),
    "an actuator": stable(LAGGED, "85 5; 5 2"),
    "an observer": observed(),
    "an observer of the certificate's own": observed(NOISY, L=3, D=1),
    "a plant that the controller does not measure": stable(
        design(A="r", B=1, r=(0, 1), measured="", controller_equations="u=-2*x")),
}

FALSE = [
    ("the mass halves the rate", FAILS, decaying(design(equations="2*x'=f f=u-x", gain=1), 1.01)),
    ("the pole at the least trim", FAILS, decaying(alone("x'=u-x^2", **DRAG, required=requiring(
        decay_rate=1, use_rates=True)), 2.01)),
    ("the pole at an irrational trim", FAILS, decaying(TILTED, 0.99)),
    ("a limit hides no pole", FAILS, stable(scalar(1, 0.5, saturation=[(-1, 1)]))),
    ("the slope of a root", FAILS, decaying(alone("x'=u+1-sqrt(1+x)"), 0.51)),
    ("an integral with the wrong sign", FAILS,
     stable(controlled("u=-2*x+i i'=x", controller_states="i"), PI_X)),
    ("the sensor's gain", FAILS, decaying(design(A=0, B=1, Cy=3, Dc=-1, sensors="y"), 3.01)),
    ("an observer with a wrong model", FAILS, observed(A=9)),
    ("an observer that leaves out the sensor's D", FAILS, observed(NOISY, L=3)),
    # The trim
    ("a constant push", "this equation does not hold", stable(alone("x'=1-x+u"))),
    ("a push in the second equation", "line 2: " + MOVED,
     stable(alone("x'=u-x y'=1-y", states="x y", gain="0 0"), "1 0; 0 1")),
    ("a push that is 0 at both ends and in the middle", MOVED,
     stable(alone("x'=r^3-r-x+u", r=(-1, 1)))),
    ("a push that rounds to 0", MOVED, stable(alone("x'=1-tanh(200)-x+u"))),
    ("a root that is not squared", MOVED, stable(alone("x'=2-x+u", trim={"x": "sqrt(2)"}))),
    ("a root that is cubed", MOVED, stable(alone("x'=2-x^3+u", trim={"x": "sqrt(2)"}))),
    ("a root to the fourth", MOVED, stable(alone("x'=2-x^4+u", trim={"x": "sqrt(2)"}))),
    ("the square of another root", MOVED, stable(alone("x'=3-x^2+u", trim={"x": "sqrt(2)"}))),
    ("the square of a logarithm", MOVED, stable(alone("x'=2-x^2+u", trim={"x": "log(2)"}))),
    ("the root of a quotient, less its divisor", MOVED,
     stable(alone("x'=1-x^2+u", r=(1, 2), rates=[0], trim={"x": "sqrt(1/r)"}))),
    ("a later call, as if it were a high power of a root", MOVED,
     stable(alone(f"x'=0*sqrt(2)+log(3)-{2**512}-x+u"))),
    ("matrices whose second row does not rest", "Ax + Bu moves it", stable(
        design("x y", A="-1 0; 0 -1", B="1; 0", gain="0 0", trim={"y": 1}), "1 0; 0 1")),
    ("two calls that differ", MOVED, stable(alone("x'=sin(3)-sin(3.1)-x+u"))),
    ("a push in the second cell of a table", "root cell 2",
     stable(alone("x'=interp1([0,1,2],[0,0,1],r)-x+u", r=(0, 2)))),
    ("matrices that do not rest", "Ax + Bu moves it", stable(scalar(-1, 0, trim={"x": 2}))),
    ("an integral that winds up", "'i' does not stay",
     stable(controlled("u=-2*x-i i'=x-1", controller_states="i"), PI_X)),
    ("an input that is not at its trim", "'u' does not stay",
     stable(controlled("u=1-x", trim={"u": 0}))),
    ("a discrete plant that steps away", MOVED, stable(
        alone("next(x)=x/2+u", dt=(1, 1), discrete=True, trim={"x": 1}))),
    ("a trim that one period alone keeps", "'u' does not stay", certificate(
        controlled("u=dt-1-x", dt=(1, 2), trim={"u": 0}))),
    ("a trim above a limit", "inside the limits", stable(scalar(1, 2, saturation=[(-2, -1)]))),
    ("a trim on the lower limit", "inside the limits", stable(scalar(1, 2, saturation=[(0, 1)]))),
    ("a trim on the upper limit", "inside the limits", stable(scalar(1, 2, saturation=[(-1, 0)]))),
    ("a limit that comes down to the trim", "inside the limits",
     stable(design(equations="x'=x+sat(u,-1,r)", gain=2, r=(0, 1)))),
    ("a trim that moves", "rate is not 0", stable(alone("x'=u-x^2", **DRAG | {"rates": [1]}))),
    ("a trim that jumps", "rate is not 0", stable(alone("x'=u-x^2", **DRAG | {"rates": None}))),
    ("an input's trim that jumps", "rate is not 0",
     stable(design(equations="x'=u-r", controller_equations="u=r-x", r=(0, 1)))),
    ("a requirement under jumps of the trim", "needs use_rates",
     decaying(alone("x'=u-x^2", **DRAG, required=requiring(decay_rate=1)), 1.99)),
    # Each of these is x' = x for x > 0.
    *((f"no derivative of {term}", SMOOTH, stable(alone(f"x'=u-x+2*{term}")))
      for term in ("sqrt(x^2)", "x*x/x", "x^3/x^2")),
    ("a corner in the controller", SMOOTH, stable(controlled("u=2*sqrt(x^2)-x"))),
    ("a corner in a sensor", SMOOTH,
     stable(design(equations="x'=u y=x-2*sqrt(x^2)", sensors="y", Dc=-1))),
    # What the controller knows
    ("equations that use what is not measured", "not measured",
     stable(design(A="r", B=1, r=(0, 9), measured="", controller_equations="u=-(r+1)*x"))),
    ("an update that uses what is not measured", "not measured", stable(
        controlled("u=-2*x-i i'=r*x", controller_states="i", r=(1, 1.1), measured=""), PI_X)),
    ("an observer that uses what is not measured", "not measured",
     observed(scalar(1, 2, L=3, controller_states="e", r=(1, 1), measured=""), A="r")),
    ("an observer's gain in place of the user's", "needs one gain",
     observed(scalar(1, 2, L=3, controller_states="e"), L=0)),
]

UNPROVED = [
    ("a logarithm of 0", SMOOTH, stable(alone("x'=u-x+x*x*log(x)"))),
    ("no observer yet", "no controller to speak of",
     certificate(scalar(1, 0, L=3, controller_states="e"), frozen_stable=run(leg(1)))),
    ("a signal with a parameter's name", "the name of a parameter",
     certificate(alone("r'=u", states="r", r=(0, 1)))),
    ("a state that is defined", "cannot be defined here", certificate(alone("x'=u x=1"))),
    ("a state with an input's name", "a name is repeated", certificate(alone("u'=u", states="u"))),
    ("a reference with a sensor's name", "a name is repeated",
     certificate(controlled("u=-x", references="x"))),
    ("next in a differential equation", "next belongs", certificate(alone("next(x)=u"))),
    ("a derivative in a difference equation", "has no derivative",
     certificate(alone("x'=u", dt=(1, 1), discrete=True))),
    ("a limit that follows a parameter", "a limit is not constant",
     certificate(scalar(r=(1, 2), saturation=[(-1, "r")]))),
    ("a derivative that drives an actuator", LOOP, certificate(
        design("x y", A=0, B=1, actuators="a", equations="a=y' y'=u", gain="0 0"))),
    ("a derivative in the controller's output", LOOP,
     certificate(controlled("u=i' i'=x", controller_states="i"))),
    ("a sensor of the derivative", LOOP,
     certificate(design(equations="x'=u y=x'", sensors="y", Dc=-1))),
    ("a digital observer with a D", LOOP,
     observed(scalar(1, 2, L=3, controller_states="e", dt=(1, 1)), D=1) | {"claims": {}}),
    ("two equations for one state of the controller", "an equation of its own",
     certificate(controlled("u=i i'=x i'=-x", controller_states="i"))),
]

BROKEN = [
    ("the root of a negative number", "at least 0", stable(alone("x'=2+sqrt(-2)^2-x+u"))),
    ("a pole of tan at the trim", SMOOTH,
     stable(alone("x'=u-(x-pi/2)^2*tan(x)", trim={"x": "pi/2"}))),
    ("a name with no equation", "'y' is never defined", certificate(alone("x'=u", sensors="x y"))),
    ("a signal that depends on itself", LOOP, certificate(alone("x'=f f=g+u g=f"))),
    ("a sensor of the input", LOOP,
     certificate(design(A=0, B=1, Cy=1, Dy=1, Dc=-1, sensors="y"))),
    ("the same with dt, in a discrete plant", LOOP,
     certificate(design(A=0, B=1, Cy=1, Dy=1, Dc=-1, sensors="y", dt=(1, 1), discrete=True))),
    ("the derivative of an input", "'u' is no state", certificate(alone("x'=u'"))),
    ("two equations for one state", "one equation with a derivative",
     certificate(alone("x'=u x'=-x"))),
    ("no equation for a state", "one equation with a derivative",
     certificate(alone("x'=u", states="x y", gain="0 0"))),
    ("no equation for a state of the controller", "needs one equation",
     certificate(controlled("u=i", controller_states="i"))),
    ("the square of a derivative", "not linear in the derivatives", certificate(alone("x'^2=u"))),
    ("a derivative times itself", "not linear in the derivatives",
     certificate(alone("x'*(1+x')=u"))),
    ("one equation for two states of the controller", "an equation of its own",
     certificate(controlled("u=i i'+j'=x j'=-j", controller_states="i j"))),
    ("a product of two derivatives", "not linear in the derivatives",
     certificate(alone("x'*y'=u y'=-y", states="x y", gain="0 0"))),
    ("a derivative inside sat", "not linear in the derivatives",
     certificate(alone("x'=sat(x'+u,-1,1)"))),
    ("the same in a sensor", "a derivative inside sat",
     certificate(alone("x'=u y=sat(x',-1,1)", sensors="x y"))),
    ("a mass that reaches 0", "keep clear of zero", stable(alone("r*x'=u-x", r=(0, 1)))),
    ("equations that repeat one another", "nonsingular",
     stable(alone("x'+y'=-x 2*x'+2*y'=u", states="x y", gain="0 0"), "1 0; 0 1")),
    ("a table of a state", "interp1", certificate(alone("x'=u+interp1([0,1],[0,1],x)"))),
    ("a table of signals", "depends on a parameter",
     certificate(alone("x'=u+interp1([0,1],[0,x],r)", r=(0, 1)))),
    ("a gain on a state that no sensor reads", "among the sensors",
     certificate(scalar(Cy=2, sensors="y"))),
    ("sin(x)/x of a signal", "no known slope", stable(alone("x'=u+1-sin(x)/x-x"))),
    ("an observer with no gain", "needs one gain", observed(
        scalar(1, 2, process_noise=1, controller_states="e")) | {"observer": {
            "A": mat(1), "B": mat(1), "C": mat(1)}}),
    ("a late input that is no gain", "a late input must be a gain", proved(
        controlled("u=-x-x^3", delay=0.1, required=requiring(initial_states=(-1, 1))), "region",
        1)),
    ("a late input that reads a disturbance", "a late input must be a gain", proved(
        design(equations="x'=u y=x+w z=x", sensors="y", disturbances="w", outputs="z", Dc=-1,
               delay=0.1), "l2_gain", 9)),
    ("a late limit that the controller uses itself", "both now and late", proved(
        controlled("u=sat(-x-i,-1,1) i'=u", controller_states="i", delay=0.1,
                   required=requiring(initial_states=(-1, 1))), "region", 1)),
    ("a box for a controller by equations", "not the box",
     stable(controlled("u=x")) | {"box": box(2, 3)}),
    ("no B beside A", "matrices each", certificate(plant() | {"B": []})),
    ("a limit on a number", "two plain limits", certificate(alone("x'=u+sat(0,-1,1)"))),
    ("a limit that moves with a signal", "two plain limits",
     certificate(alone("x'=sat(u,-1,1+x)"))),
    ("a signal that is defined twice", "cannot be defined here",
     certificate(alone("x'=f f=u f=-u"))),
    ("an observer that nobody asked for", "asks for no observer", observed(PI) | {"claims": {}}),
]
# fmt: on
