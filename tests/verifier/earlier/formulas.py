"""Certificates of format 2, worked by hand: sound ones, and forgeries in the rows of forged.py.

Most are about x' = a(rho1) x + u with Q = R = 1. There a gain is stabilising if it is above a.
"""

from tests.verifier import build as b
from tests.verifier.build import mat, rule, texts
from tests.verifier.earlier.honest import ENCLOSED, I2, SPLIT, STABLE

UNIT, BOTH_SIGNS = [(0, 1)], [(-1, 1)]
FALLS, CLEAR = "the inequality fails", "not shown to keep clear of zero"


def written(A=None, ranges=UNIT, base=None, problem=None, **formulas):
    """The plant with formulas in place of its numbers. `problem` holds its other fields."""
    found = (base or b.plant(ranges=ranges)) | (problem or {})
    for name, x in ({"A": A} | formulas).items():
        formulas[name] = mat(x) if isinstance(x, str | int) else x
        if x is not None and name in "ABQRC":
            found[name.replace("C", "Q")] = [] if name in "AB" else None
    return found | {"formulas": formulas}


def table(points, *values, **others):
    listed = {"breakpoints": [texts(points)], "values": [*map(mat, values)]}
    return {"parameters": ["rho1"]} | listed | others


def certificate(problem, gains=None, **parts):
    top = {name: parts.pop(name) for name in ("schedule", "cuts", "halvings") if name in parts}
    return b.certificate(problem, gains, **parts) | top | {"version": 2}


def above(least, problem, multipliers=None, **parts):
    """Every gain from `least` to 9 is stabilising."""
    proof = b.common_x(1, multipliers)
    return certificate(problem, (least, 9), quadratically_stable=proof, **parts)


def unstable(K, problem, at=(0,), **parts):
    return certificate(problem, (K, 9), frozen_stable=b.unstable(K, at), **parts)


def enclosed(problem, lower, upper, L, U, **parts):
    proof = b.enclosure(lower, upper, L=L, U=U)
    return certificate(problem, well_posed=b.riccati(), enclosure=proof, **parts)


def well_posed(problem, U=9, dual=None, basis=1):
    proof = b.riccati({(0,): U}, dual and {(0,): dual}, basis)
    return certificate(problem, well_posed=proof)


def with_ranges(high, *true):
    return b.between(0, high, formulas={"ranges": [list(true)]})


def scheduled(gains=(-0.1, 0.1), gain="1+rho1", scale=2, problem=None, **parts):
    """K* - 1 - rho is between 0 and 0.005, and the sandwich shows that to within 0.05."""
    gain, scale = (x if isinstance(x, dict) else mat(x) for x in (gain, scale))
    problem = b.NARROW | {"scheduled": True} | (problem or {})
    return certificate(problem, gains, schedule={"gain": gain, "scale": scale}, **parts)


def offsets(lower=-0.0251, upper=0.0251):
    return ENCLOSED | {"enclosure": b.enclosure(lower, upper, **b.NARROW_FIT)}


def own(gain, tolerance=None, **problem):
    fields = {"Q": None, "R": None, "gain_tolerance": mat(tolerance)} | problem
    return written(base=b.between(0, 1), problem=fields, gain=gain)


def tabulated(X, cells=1, **options):
    return b.varying_x({}, **options) | {"X": X, "cover": [None] * cells}


def moving(rate, X, cells=1, **options):
    """The pole is -1, so X(rho) falls if rate |X'| < 2X."""
    proof = tabulated(X, cells, **options)
    return certificate(own("1+rho1", rates=[str(rate)]), (0, 0), rate_stable=proof)


def fading(rate):
    """The pole is -exp(-rho), and X = 21 - 10 rho falls if 10 rate < 2 exp(-2)."""
    problem = written("-exp(-rho1)", [(0, 2)], problem={"rates": [str(rate)]}, gain=0)
    return certificate(problem, (0, 0), rate_stable=b.varying_x({(0, 0): 21, (1, 0): -10}))


def slow_gain(problem=None, **parts):
    found = b.gain_swing(alpha_max="0.000000001")
    return found | {"problem": found["problem"] | (problem or {}), "version": 2} | parts


def limited(limit, evidence):
    """The gain 1 + rho + 2 Delta reaches 1.3."""
    return scheduled(
        problem={"requirements": b.requiring(limit=[limit])}, meets_requirements=evidence
    )


def line(constant, slope):
    return {(0,): constant, (1,): slope}


ARCH = written("4*rho1*(1-rho1)")  # at most 1, with the Bernstein coefficients 0, 2 and 0
PEAK = table((0, 0.5, 1), 0, 1, 0)
INVERSE = written("1/rho1", [(1, 2)])
HEAVY = written(base=b.plant(1, ranges=[(1, 2)]), E="rho1")
TRIANGLE = b.plant(vertices=[(0, 0), (1, 0), (0, 1)])
UNKNOWN = b.between(-1, 1, measured=[])  # believed to be 0, where K* = 1
KINKED = table((0, 0.5, 1), 2, 2, 1)  # X' is 0, and then -2
# On so wide a cell the sine is known only as 0 with the radius 1. The true a reaches 0.86.
WIDE = written("sin(rho1)*rho1/20", [(-20, 20)], problem={"rates": ["0"]})
# Each is 0, enclosed so loosely that the centre of one of them is huge and positive.
BLURS = ["(sqrt(2)^2-2)*1e60", "(2-sqrt(2)^2)*1e60"]
TWO_STATES = b.plant("-1 0; 0 -1", I2, ranges=UNIT)

# fmt: off
HONEST = {
    "a denominator": above(1.01, INVERSE),
    "a negative denominator": above(1.01, written("-1/rho1", [(-2, -1)])),
    "names": above(1.01, written("q/rho1^2", [(1, 2)], constants=[["c", "2"], ["pi", "c/2"]],
                                 definitions=[["q", "pi*rho1"]])),
    "a name in backticks": above(1.01, written("`a``b`", constants=[["a`b", "1"]])),
    "pi hidden late": above(3.15, written("a-pi", constants=[["a", "pi"], ["pi", "0"]])),
    "halvings": above(1.01, ARCH, halvings=1),
    "cuts": above(1.01, ARCH, cuts=[["7", "0.5", "0.5"]]),
    "pieces of a curve": certificate(
        ARCH, (1.01, 9), frozen_stable=b.pieces([0, b.piece(), b.piece()])),
    "a curve's peak": unstable(1, ARCH, [0.5]),
    "a clearance over a denominator": certificate(
        INVERSE, (2, 3), distances=[b.clearance(0.5, 0.5, -0.7, 0.7)]),
    "a radius over a denominator": certificate(INVERSE, (2, 3), radius=b.radius(0.99, 1)),
    "a mass": certificate(HEAVY, (2, 3), decay=b.decay(0.49)),
    "a mass matrix": certificate(
        written(base=TWO_STATES, E="2 rho1; rho1 1"), ("0 0; 0 0", "0.1 0.1; 0.1 0.1"),
        quadratically_stable=b.common_x(I2)),
    "a table": above(1.01, written(PEAK)),
    "interp1": above(1.01, written("interp1([0,1/2,1],[0,1,0],rho1)")),
    "a table on a hull": certificate(
        written(PEAK, base=TRIANGLE), (1.01, 9),
        frozen_stable=rule("pieces", cover=[b.piece()] * 2)),
    "a curve on a hull": above(0.51, written("rho1*rho2", base=TRIANGLE)),
    "pi": above(3.1416, written("pi")),
    "pi refutes": unstable(3.1415, written("pi")),
    "a special angle": certificate(
        written("sin(pi/6)", B="cos(pi/2)"), well_posed=b.hidden_mode(0.5, at=[0])),
    "one call": above(1.1, written("cos(rho1)", BOTH_SIGNS)),
    "two calls": above(1.5, written("sin(rho1)+cos(rho1)", [(0, 1.5)])),
    "sin(g)/g": above(2.2, written("sin(2*rho1)/rho1", BOTH_SIGNS)),
    "sin(g)/g at 0": unstable(2, written("sin(2*rho1)/rho1", BOTH_SIGNS)),
    "a wide cell": above(1.01, WIDE),
    "a swept axis rises": enclosed(
        written("exp(-rho1)-1", [(-0.1, 0.1)]), 0.84, 1.16, **b.NARROW_FIT),
    "an axis of Q is not swept": enclosed(
        written(None, [(-0.2, 0.2)], Q="exp(-rho1)"), 0.84, 1.16, line(0.95, -0.1),
            line(1.05, -0.1)),
    # With R = rho^2, P* = rho and K* = 1/rho.
    "a varying R": enclosed(
        written(None, [(0.9, 1.1)], R="rho1^2"), 0.85, 1.2, line(0.98, 0.1), line(1.02, 0.1)),
    # With B = 1/rho, P* = rho and K* = 1.
    "a rational B": enclosed(
        written(None, [(0.9, 1.1)], B="1/rho1"), 0.97, 1.03, line(0.98, 0.1), line(1.02, 0.1)),
    "Q by its factor": well_posed(written(-1, BOTH_SIGNS, C="rho1"), dual=1),
    "numbers and formulas": above(1.01, b.between(0, 1, formulas={"A": mat("2*rho1/2"),
        "C": mat(-1)})),
    "an irrational end": above(3.1417, with_ranges(3.1416, "0", "pi")),
    "within an irrational end": unstable(3.1415, with_ranges(3.1416, "0", "pi"), [3.1415]),
    "not measured": certificate(
        UNKNOWN, (0.8, 1.2), **ENCLOSED, samples=[b.sample(at=[0])],
        frozen_stable=b.unstable(0.8, [1], every_box=False)),
    "every box, not measured": certificate(
        b.between(-2, 2, measured=[]), (0, 3), well_posed=b.riccati(2), samples=[b.sample(at=[0])],
        frozen_stable=b.unstable(1, [2], every_box=True)),
    "the mean of the vertices": certificate(
        b.plant([0, 1], vertices=[[-0.2], [0.1], [0.1]], measured=[]), (0.8, 1.2), **ENCLOSED,
        **STABLE, samples=[b.sample(at=[0])], convergent=rule("by_common_x")),
    "a schedule": scheduled(**offsets(), **STABLE, convergent=rule("by_common_x")),
    "a schedule's storage": scheduled(**offsets(), **STABLE, convergent=b.positive_real()),
    "a schedule's trap": scheduled(
        (0.01, 0.2), well_posed=b.riccati({(0,): 9}), convergent=b.trap(0.01, [0])),
    "a schedule's limit": limited(1.31, b.within_limits(0.99)),
    "a schedule passes its limit": limited(1.29, rule("too_large", K=0.1, x=1, at=[0.1])),
    "a scale that varies": scheduled((-0.9, 9), scale=table((-1, 1), 0.5, 1.5), **STABLE),
    "an own gain": certificate(own("1+rho1", 0.99), (-0.99, 0.99), **STABLE),
    "an own table fails between its points": certificate(
        written(base=ARCH, gain=table((0, 1), 0.5, 0.5), A="4*rho1*(1-rho1)"), (0, 0),
        frozen_stable=b.unstable(0, [0.5])),
    "a tabulated X": moving(0.99, KINKED, 2),
    "an X of degree 2": moving(0.99, table((0, 1), 2, 2, 1, degree=2)),
    "a leaf's multipliers": certificate(
        b.plant(1.99, rates=[]), (2, 3),
        rate_stable=b.varying_x({(0,): 1}, tree={"multipliers": mat(2)}) | {"multipliers": mat(9)}),
    "X pins an axis": fading(0.02),
    "a slow gain with formulas": slow_gain({"B": [], "formulas": {"B": mat("0; sqrt(1.01)")}}),
}

FALSE = [
    # Corners do not decide.
    ("the peak is between the corners", FALLS, above(0.99, ARCH)),
    ("the same with halvings", FALLS, above(1, ARCH, halvings=3)),
    ("the same in a piece", FALLS, certificate(ARCH, (0.99, 9), frozen_stable=b.pieces(b.piece()))),
    ("the peak is on an edge of the hull", FALLS, above(0.25, written("rho1*rho2", base=TRIANGLE))),
    ("the peak is a breakpoint", FALLS, above(1, written(PEAK))),
    ("the same in a hull", FALLS, above(1, written(PEAK, base=TRIANGLE))),
    ("the same in interp1", FALLS, above(1, written("interp1([0,1/2,1],[0,1,0],rho1)"))),
    ("1/rho reaches 1", FALLS, above(1, INVERSE)),
    ("a negative denominator turns the sign", FALLS, above(0, written("-1/rho1", [(-2, -1)]))),
    ("the mass halves the decay", FALLS, certificate(HEAVY, (2, 3), decay=b.decay(0.51))),
    ("a negative mass", FALLS, above(1, written(base=b.plant(), E=-1))),
    ("a radius of 1.01", FALLS, certificate(INVERSE, (2, 3), radius=b.radius(1.01, 1))),
    ("a clearance of 1.01", "leaf 1 fails",
     certificate(INVERSE, (2, 3), distances=[b.clearance(1.01, 2, -0.7, 0.7)])),
    ("K* = 1/rho reaches 1.11", "the upper bound", enclosed(
        written(None, [(0.9, 1.1)], R="rho1^2"), 0.85, 1.11, line(0.98, 0.1), line(1.02, 0.1))),
    ("K* = 1 with a rational B", "the lower bound", enclosed(
        written(None, [(0.9, 1.1)], B="1/rho1"), 1, 1.03, line(0.98, 0.1), line(1.02, 0.1))),
    # Functions, and the axis of one call
    ("pi > 3.1415", FALLS, above(3.1415, written("pi"))),
    ("pi < 3.1416", "f_1 is not shown", unstable(3.1416, written("pi"))),
    ("pi is still pi in an earlier constant", FALLS,
     above(3, written("a-pi", constants=[["a", "pi"], ["pi", "0"]]))),
    ("sin(pi/4) is no special angle", FALLS, above(0.7, written("sin(pi/4)"))),
    ("nor is cos(pi rho)", FALLS, above(0.99, written("cos(pi*rho1)"))),
    ("the cosine peaks inside", FALLS, above(0.99, written("cos(rho1)", BOTH_SIGNS))),
    ("sin(2 rho)/rho reaches 2", FALLS, above(2, written("sin(2*rho1)/rho1", BOTH_SIGNS))),
    ("two calls run opposite ways", FALLS, above(1, written("exp(rho1)-exp(-rho1)", BOTH_SIGNS))),
    ("a call runs against its parameter", FALLS, above(0.3, written("rho1-exp(-rho1)"))),
    ("a call in B runs against A", FALLS, above(2, written("rho1", B="exp(-rho1)"))),
    # A radius counts in every test of a sign.
    ("a radius in the corners", FALLS, above(0.5, WIDE)),
    ("a radius with multipliers", FALLS, above(0.5, WIDE, 0.235)),
    ("a radius in a clearance", "leaf 1 fails",
     certificate(WIDE, (0.5, 9), distances=[b.clearance(0, 0, 0, 0)])),
    ("a radius with a varying X", FALLS,
     certificate(WIDE, (0.5, 9), rate_stable=b.varying_x({(0, 0): 1}))),
    ("a radius in dominance", "Ric(U) < 0 fails",
     well_posed(written("sin(rho1)*rho1/20-0.5", [(-20, 20)], B=0))),
    ("a radius off the diagonal", FALLS, certificate(
        written("-0.5 sin(rho1)*rho1/20; sin(rho1)*rho1/20 -0.5", gain="0 0; 0 0",
                base=TWO_STATES | {"ranges": [["-20", "20"]]}),
        ("0 0; 0 0", "0 0; 0 0"), quadratically_stable=b.common_x(I2))),
    *(row for a in BLURS for row in [
        (f"{a} is unstable", "f_1 is not shown", unstable(1, written(a))),
        (f"{a} is stable", FALLS, above(-1, written(a))),
        (f"{a} crosses", "f_1 is positive",
         certificate(written(a), (1, 9), distances=[b.crossing(0, 1, [0])])),
        (f"{a} has no X", "the sum is not",
         certificate(written(a), (1, 9), quadratically_stable=b.no_common_x(1, at=[0]))),
        (f"{a} fails a given X", "x'Xx falls there",
         certificate(written(a, problem={"X": mat(1)}), (1, 9),
                     given_lyapunov=rule("no_decrease", at=[0], K=1, x=1))),
        (f"{a} is too slow", "decays faster",
         certificate(written(a, problem={"requirements": b.requiring(0.5)}), (1, 9),
                     meets_requirements=rule("too_slow", at=[0], K=1, rate=0))),
        (f"a gain of {a} is too large", "shown to fail",
         certificate(written(-1, gain=a, problem={"requirements": b.requiring(limit=[1])}), (0, 0),
                     meets_requirements=rule("too_large", at=[0], K=0, x=1))),
    ]),
    ("an input known only as 0 with a radius", "not hidden",
     certificate(written(1, B="1-tanh(200)"), well_posed=b.hidden_mode(1, at=[0]))),
    # The statement
    ("the range stops short of pi", "a range is not covered",
     above(3.141, with_ranges(3.14, "0", "pi"))),
    ("the range starts after its true end", "a range is not covered",
     above(0.5, b.plant([0, -1], ranges=UNIT, formulas={"ranges": [["-1", "1"]]}))),
    ("a witness beyond pi", "outside the polytope",
     unstable(3.1416, with_ranges(3.1416, "0", "pi"), [3.1416])),
    ("a witness in the bounding box", "outside the polytope",
     unstable(0.9, written("rho1*rho2", base=TRIANGLE), [-1, 1, 1])),
    ("Q < 0 between the corners", "Q is not shown to be positive semi",
     well_posed(written(-1, BOTH_SIGNS, Q="rho1^2-0.5"), dual=0.1)),
    ("Q = rho^2 sees nothing at 0", "Q is singular", well_posed(written(1, C="rho1"))),
    # The believed and the true plant
    ("only the believed plant is stable", FALLS, above(0.8, UNKNOWN)),
    ("the same in a piece", FALLS,
     certificate(UNKNOWN, (0.8, 9), frozen_stable=b.pieces(b.piece()))),
    ("the same in a clearance", "leaf 1 fails",
     certificate(UNKNOWN, (0.8, 9), distances=[b.clearance(0, 0, 0, 0)])),
    ("a sample that the controller never believes", "outside the polytope",
     certificate(UNKNOWN, well_posed=b.riccati(2),
                 samples=[b.sample(1.8, 2.2, [0.75], L=1.9, U=2.1)])),
    ("a trap that the controller never believes", "outside the polytope",
     certificate(UNKNOWN, (0.8, 1.2), well_posed=b.riccati(2), convergent=b.trap(0.8, [-1]))),
    ("a hidden mode that the controller never believes", "outside the polytope",
     certificate(b.between(-3, 1, B=0, measured=[]), well_posed=b.hidden_mode(1, at=[1]))),
    # Schedules
    *((f"{how} is not measured", "not measured", scheduled(**STABLE, **parts)) for how, parts in [
        ("the gain's parameter", {"problem": {"measured": []}}),
        ("a table's axis", {"gain": table((-1, 1), 0, 2), "problem": {"measured": []}}),
        ("the scale's parameter", {"gain": 1, "scale": "2+rho1", "problem": {"measured": []}}),
        ("a definition's parameter", {"gain": "k", "problem": {
            "measured": [], "formulas": {"definitions": [["q", "rho1"], ["k", "1+q"]]}}}),
    ]),
    ("an own gain's parameter is not measured", "not measured",
     certificate(own("1+rho1", measured=[]), (0, 0), **STABLE)),
    ("the scale doubles the box", FALLS, scheduled((-0.5, 1), **STABLE)),
    ("the offset of K* is 0, not above 0.001", "the lower bound", scheduled(**offsets(0.001))),
    ("the offset of K* reaches 0.0024", "the upper bound", scheduled(**offsets(upper=0.002))),
    ("the flow on the offset points in", "does not point out",
     scheduled(well_posed=b.riccati({(0,): 9}), convergent=b.trap(0.1, [0]))),
    ("the scheduled input reaches 1.3", "limit, by", limited(1.29, b.within_limits(0.99))),
    ("an offset is no gain", "shown to fail",
     scheduled((-5.1, -4.9), 6, 1, {"requirements": b.requiring(limit=[2])},
               meets_requirements=rule("too_large", K=-5, x=1))),
    ("a schedule beside the user's box", "asks for no schedule",
     scheduled(problem={"scheduled": False, "box": b.box(-0.1, 0.1)}, **STABLE)),
    ("the same, with a schedule asked for", "exclude one another",
     scheduled(problem={"box": b.box(-0.1, 0.1)}, **STABLE)),
    ("the tolerance is left out", "not the box", certificate(own("1+rho1", 1), (0, 0), **STABLE)),
    ("the tolerance reaches the pole", FALLS, certificate(own("1+rho1", 1), (-1, 1), **STABLE)),
]

UNPROVED = [
    ("the hull of a curve is loose", FALLS, above(1.01, ARCH)),
    ("X is a function of rho, not of a swept axis", FALLS, fading(0.1)),
    ("X falls too fast in its second cell", "cell 2.1", moving(1, KINKED, 2)),
    ("X of degree 2 falls twice as fast at its end", FALLS,
     moving(1, table((0, 1), 2, 2, 1, degree=2))),
    ("X is 0 at a breakpoint", "not shown to be positive",
     certificate(own(-1, rates=["0"]), (0, 0), rate_stable=tabulated(table((0, 1), -1, -2)))),
    ("alpha_max with a schedule", "alpha_max needs",
     slow_gain({"scheduled": True}, schedule={"gain": mat("0 0"), "scale": None})),
    ("alpha_max with a parameter that is not measured", "alpha_max needs",
     certificate(b.between(0, 1, rates=[0], measured=[]), (2, 3),
                 rate_stable=b.varying_x({(0, 0): 1}, 1, 1))),
    ("alpha_max with an unsymmetric weight", "Q is not symmetric",
     slow_gain({"Q": None, "formulas": {"Q": mat("1 1; 0 1")}})),
    ("R < 0", "R is not shown to be positive", well_posed(written(-9, R="-1-rho1"), 1)),
    ("an own gain has no K*", "no such claim",
     certificate(own(2, Q=mat(1), R=mat(1)), (0, 0), well_posed=b.riccati({(0,): 9}))),
    ("an own gain is not fitted", "cannot be a fitted one", certificate(own(2), (0, 0), fit=True)),
    ("a negative tolerance", "a tolerance is negative", certificate(own(2, -1), (1, -1))),
    ("a tolerance of no gain", "needs a gain", certificate(b.plant(gain_tolerance=mat(1)))),
    ("no weights", "neither weights nor a gain", certificate(written() | {"R": None})),
    ("two state weights", "both Q and C", certificate(written(Q=1, C=1))),
    ("Q is not C'C", "do not give its numbers", certificate(b.plant(formulas={"C": mat(2)}))),
    ("a stranger is measured", "is no parameter", certificate(b.plant(measured=["v"]))),
    ("half a vertex is measured", "all measured", certificate(TRIANGLE | {"measured": ["rho1"]})),
    ("measured twice", "is repeated", certificate(UNKNOWN | {"measured": ["rho1"] * 2})),
    ("two units", "is repeated", certificate(b.plant(units=[["x1", "m"], ["x1", "km"]]))),
    ("a constant hides a parameter", "is repeated",
     certificate(written("rho1", constants=[["rho1", "0"]]))),
    ("a constant that varies", "depends on a parameter",
     certificate(written("c", constants=[["c", "rho1"]]))),
    ("true ends for a hull", "do not match",
     certificate(TRIANGLE | {"formulas": {"ranges": [["0", "1"]]}})),
    ("the believed value is beyond the true range", "middle of a range",
     certificate(with_ranges(9, "0", "1") | {"measured": []}, well_posed=b.riccati(99))),
    ("the believed value is below the true range", "middle of a range",
     certificate(with_ranges(9, "8", "9") | {"measured": []}, well_posed=b.riccati(99))),
    ("a sample time of 0", "sample time is not positive", certificate(b.plant(sample_time="0"))),
    ("a negative delay", "delay is negative", certificate(b.plant(delay="-1"))),
    ("cuts of no parameter", "needs its cuts", certificate(b.plant(), cuts=[["1"]])),
    ("a plant of degree 2", "only a Lyapunov matrix",
     certificate(written(table((0, 1), 0, 1, 0, degree=2)))),
    ("breakpoints that fall", "do not rise", certificate(written(table((0, 2, 1), 0, 1, 0)))),
    ("the same in a definition that is not used", "do not rise",
     certificate(written(definitions=[["q", "interp1([0,2,1],[0,1,0],rho1)"]]))),
    ("a table of one point", "two breakpoints", certificate(written(table((0,), 0)))),
    ("a spare value", "too few or many", certificate(written(table((0, 1), 0, 1, 2)))),
    ("a table that ends early", "beyond its table", above(3, written(table((0, 0.5), 0, 1)))),
    ("interp1 of a constant list", "depends on a parameter",
     certificate(written("interp1([0,1],[0,rho1],rho1)"))),
]

BROKEN = [
    ("a scale for two inputs", "scale must be 1 x 1", certificate(
        written("rho1", problem={"scheduled": True}),
        schedule={"gain": mat(0), "scale": mat("1; 1")})),
    ("a supersolution on a second axis", "splits axis 1 of a cube with 1", certificate(
        b.between(0, 1), well_posed=b.riccati() | {
            "stabilisable": [[1, *[b.supersolution({(0,): 9}, 1)] * 2]]})),
    ("a pole inside the range", CLEAR, above(2, written("1/rho1", BOTH_SIGNS))),
    ("a pole at an end", CLEAR, above(2, written("-1/rho1"))),
    ("a pole that cancels", CLEAR, above(2, written("rho1/rho1"))),
    ("a pole times 0", CLEAR, above(2, written("0*rho1^-1"))),
    ("a pole of tan", CLEAR, above(2, written("-tan(rho1)", [(0, 2)]))),
    ("sin(g)/g^2", CLEAR, above(2, written("-sin(rho1)/rho1^2"))),
    ("sin(g + 1)/g", CLEAR, above(2, written("-sin(rho1+1)/rho1"))),
    ("a divisor that is 0 by an identity", CLEAR, above(2, written("1/(sqrt(2)^2-2)"))),
    # Each factor keeps its sign, but their product is enclosed too loosely to show it.
    ("a loose denominator", CLEAR, above(8, written("rho1*(1.5+sin(rho1))^-2", [(-20, 20)]))),
    ("the same in a call", CLEAR, above(8, written("sin(rho1*(1.5+sin(rho1))^-2)", [(-20, 20)]))),
    ("the same in a range", CLEAR, certificate(with_ranges(9, "0", "(1+2^159*(1-tanh(200)))^-2"))),
    ("a singular mass", CLEAR, certificate(
        written(base=TWO_STATES, E="1 rho1; rho1 1"), ("0 0; 0 0", "1 1; 1 1"),
        quadratically_stable=b.common_x(I2))),
    ("a mass that is singular everywhere", "a denominator is zero", certificate(
        written(base=TWO_STATES, E="1 rho1; 1 rho1"), ("0 0; 0 0", "1 1; 1 1"),
        quadratically_stable=b.common_x(I2))),
    ("a division by 0", "a denominator is zero", above(2, written("1/cos(pi/2)"))),
    ("log of 0", "log is not shown", above(2, written("log(rho1)"))),
    ("sqrt of less than 0", "sqrt is not shown", above(2, written("sqrt(rho1-1e-30)"))),
    ("a huge argument", "beyond 700", above(2, written("-exp(701)"))),
    ("a table that starts late", "beyond its table", above(3, written(table((0.5, 1), 0, 1)))),
    ("an X that ends early", "beyond its table", moving(0, table((0, 0.5), 1, 1), 2)),
    ("an X without its second cell", "a tree for each of 2", moving(9, KINKED)),
    ("an unsymmetric table X", "not symmetric", certificate(
        TWO_STATES | {"rates": ["0"]}, ("0 0; 0 0", "1 1; 1 1"),
        rate_stable=tabulated(table((0, 1), I2, "1 1; 0 1")))),
    ("an X of degree 0", "too few or many", moving(0, table((0, 1), 1, degree=0))),
    ("alpha_max with a table", "alpha_max needs", certificate(
        b.between(0, 1, rates=[0]), (2, 3), rate_stable=tabulated(table((0, 1), 1, 1),
            alpha_max=1))),
    ("a cover without the cuts", "a tree for each of 2",
     certificate(written(PEAK), (2, 3), frozen_stable=b.pieces(b.piece()))),
    ("a split of a believed parameter", "splits axis 0", certificate(
        UNKNOWN, well_posed=b.riccati(), enclosure=b.enclosure(below=SPLIT))),
    ("breakpoints that repeat", "do not rise", certificate(
        written("interp1([0,0],[0,1],rho1)", [(0, 0)]))),
    ("an irrational breakpoint", "must be rational",
     certificate(written("interp1([0,pi],[0,1],rho1)"))),
    ("a table of a stranger", "not a parameter",
     certificate(written(PEAK | {"parameters": ["v"]}))),
    ("a table with no breakpoints", "needs its breakpoints",
     certificate(written(PEAK | {"breakpoints": []}))),
    ("a table with no values", "must have one shape", certificate(written(PEAK | {"values": []}))),
    ("a ragged table", "must have one shape", certificate(written(table((0, 1), 1, I2)))),
    ("a table of another size", "B must be 2 x 1", certificate(written(table((0, 1), I2, I2)))),
    ("no rows", "must have one shape", certificate(written([]))),
    ("an empty row", "must have one shape", certificate(written(C=[[]]))),
    ("an empty gain", "must have one shape", certificate(own([]), (0, 0))),
    ("a wide scale", "scale must be 1 x 1", scheduled(scale="1 1")),
    ("no A", "B must be 0 x 1", certificate(written() | {"A": []})),
    ("no Cz for an L2 gain", "'z' is never defined", certificate(
        own(2, disturbances=["w"], outputs=["z"]), (0, 0)) | {"l2_gain": {"above": None, "below": {
            "bound": "1", "frequency": "0", "signal": mat("1 0"), "at": ["0"], "K": mat(0)}}}),
    ("an unsymmetric R", "R is not symmetric", well_posed(
        written(base=TWO_STATES, R="2 rho1; 0 2"), I2, basis=I2)),
    ("a range that moves", "depends on a parameter", certificate(with_ranges(1, "0", "rho1"))),
    ("a trap at an irrational plant", "not rational", certificate(
        written("sqrt(2)"), (5, 6), well_posed=b.riccati({(0,): 9}), convergent=b.trap(5, [0]))),
    *((f"the formula {text!r}", cause, certificate(written([[text]]))) for cause, some in {
        "it is incomplete": ["", "1+", "(1", "sin(1", "-"],
        "unexpected": ["1 + 1", "2rho1", "+1", "1.", "1)", "2^2^2", "rho1^2)", "sin()",
            "`", "\u0663"],
        "unknown name": ["v", "abs(1)", "sinc(1)", "rho1(1)", "`pi`", "`sin`(1)"],
        "a whole number": ["2^0.5", "2^(2)", "2^", "2^rho1", "2^10000"],
        "must be a parameter": ["interp1([0,1],[0,1],1)"],
        "differ in length": ["interp1([0,1],[0],rho1)"],
    }.items() for text in some),
    ("a scale that reaches 0", "scale is not shown to be positive",
     scheduled(scale="0.1+rho1", **offsets())),
    ("a negative scale", "scale is not shown to be positive", scheduled(scale=-1, **offsets())),
    ("a schedule in place of the user's gain", "asks for no schedule",
     certificate(own(0), (0, 0), schedule={"gain": mat(2), "scale": None}, **STABLE)),
    ("the numbers are not the formulas", "do not give its numbers",
     above(2, b.between(0, 1, formulas={"A": mat("5*rho1")}))),
]
# fmt: on
