"""Certificates that break one condition each.

A row is (what is wrong, the cause of the rejection, the certificate). In FALSE each states
something untrue. In UNPROVED the statement may be true, or mean nothing, but the rule does not
show it. In both, nothing else stands in the way. In BROKEN the checks cannot go on past the fault.
"""

from fractions import Fraction

from tests.verifier import build as b
from tests.verifier.build import between, certificate, plant, rule
from tests.verifier.earlier.honest import (
    ENCLOSED,
    ENDS,
    I2,
    ON_A_LINE,
    SPLIT,
    STABLE,
    TWO,
    TWO_BOX,
    WELL_POSED,
    two_sampled,
)

NO_INPUT, ANY_GAIN = "0; 0", ("0 0", "1 1")
OUTSIDE, OFF_BOX = "outside the polytope", "outside the box"
FIRST_ENTRY = rule("outside", sample=0, row=0, column=0)


def well_posed(problem, evidence):
    return certificate(problem, well_posed=evidence)


def bounded(problem=None, **options):
    proof = b.enclosure(**options)
    return certificate(problem or plant(), well_posed=b.riccati(), enclosure=proof)


def sampled(gains=None, sample=None, problem=None, **claims):
    samples = [sample or b.sample()]
    return certificate(problem or plant(), gains, well_posed=WELL_POSED, samples=samples, **claims)


def scalar(a=0, **parts):
    """The gain is in [2, 3], so the slowest pole is a - 2."""
    return certificate(a if isinstance(a, dict) else plant(a), (2, 3), **parts)


def quadratic(problem, gains, evidence):
    return certificate(problem, gains, quadratically_stable=evidence)


def given(a, X, evidence):
    return scalar(plant(a, X=X), given_lyapunov=evidence)


def required(evidence, *requirements, a=0, **facts):
    problem = plant(a, requirements=b.requiring(*requirements))
    return scalar(problem, meets_requirements=evidence, **facts)


def converging(gains, evidence, **parts):
    return certificate(plant(), gains, **({"well_posed": WELL_POSED} | parts), convergent=evidence)


def no_decrease(K=2, x=1, at=()):
    return rule("no_decrease", at=at, K=K, x=x)


def every_box(sign, **claims):
    """|K*| runs from 1 to 2 while a <= 3/4, so the tightest boxes are quadratically stable."""
    mirrored = [b.sample(-1.2, -0.8, at=[0]), b.sample(-2.2, -1.8, at=[0.75], L=1.9, U=2.1)]
    problem, samples = between(0, 0.75, B=sign), ENDS if sign > 0 else mirrored
    return certificate(problem, (-3, 3), well_posed=ON_A_LINE, samples=samples, **claims)


def loosely(sign, **claims):
    """K* is 1 or -1, but its sample is so loose that the crossed ends take in unstable gains."""
    sample = b.sample(-1.2, 1.2, L=-0.9)
    return sampled((-3, 3), sample, plant(B=sign), **claims)


# fmt: off
FALSE = [
    # The problem and the box
    ("with Q = -5 the Riccati equation has no real root", "Q is not positive semidefinite",
     well_posed(plant(-2, Q=-5), b.riccati(1, 0.5))),
    ("the user's box holds K = -1", "not the box that the problem gives",
     scalar(plant(box=b.box(-1, 3)), **STABLE)),
    ("fit hides that the user's box misses K*", "a given box cannot be a fitted one",
     scalar(plant(box=b.box(2, 3)), fit=True, well_posed=WELL_POSED, **STABLE)),
    # riccati
    ("no input, and no proof", "needs a cover or an enclosure",
     well_posed(plant(1, 0), b.riccati())),
    ("no input", "Ric(U) < 0 fails", well_posed(plant(1, 0), b.riccati(1))),
    ("a hidden integrator: zero margin", "Ric(U) < 0 fails",
     well_posed(plant(0, 0, Q=0), b.riccati(1, 1))),
    ("no input, and a negative U", "U is not positive definite",
     well_posed(plant(1, 0), b.riccati(-1))),
    ("the input vanishes between two good vertices", "Ric(U) < 0 fails",
     well_posed(plant(1, [0, 1], ranges=[(-1, 1)]), b.riccati({(0,): 10}))),
    ("the pole -1 + 2 rho comes from off the diagonal", "Ric(U) < 0 fails",
     well_posed(plant(["-1 0; 0 -1", "0 2; 2 0"], NO_INPUT, ranges=[(-1, 1)]),
                b.riccati({(0,): I2}, basis=I2))),
    ("a skew term of U hides the poles 1 +- 2i", "a coefficient is not symmetric",
     well_posed(plant(["-1 2; -2 -1", "2 0; 0 2"], NO_INPUT, ranges=[(-1, 1)]),
                b.riccati({(0,): I2, (1,): "0 1; -1 0"}, basis=I2))),
    ("only the last leaf is unstable", "cell 1.2: stabilisable: Ric(U) < 0 fails",
     well_posed(between(-9, 1, B=0), rule("riccati", detectable=None, stabilisable=[
         [0, b.supersolution({(0,): 1}), b.supersolution({(0,): 1})]]))),
    ("only the last simplex of a square is unstable", "cell 2.1: stabilisable: Ric(U) < 0 fails",
     well_posed(plant([-9, -10, 10], 0, vertices=[(0, 0), (1, 0), (1, 1), (0, 1)]),
                rule("riccati", detectable=None, stabilisable=[b.supersolution({(0, 0): 1})] * 2))),
    ("Q = 0 sees nothing, and no proof", "Q is singular", well_posed(plant(1, Q=0), b.riccati(3))),
    ("Q = 0 sees nothing", "detectable: Ric(U) < 0 fails",
     well_posed(plant(1, Q=0), b.riccati(3, 1))),
    # hidden_mode
    ("the input reaches the mode", "not hidden", well_posed(plant(1), b.hidden_mode(1))),
    ("Q sees the mode", "not hidden", well_posed(plant(1), b.hidden_mode(1, unseen=True))),
    ("a stable mode may hide", "modes are stable", well_posed(plant(-1, 0), b.hidden_mode(-1))),
    ("rho is above its range", OUTSIDE, well_posed(between(-2, -1, B=0), b.hidden_mode(1, at=[1]))),
    ("rho is below its range", OUTSIDE,
     well_posed(plant([0, -1], 0, ranges=[(1, 2)]), b.hidden_mode(0, at=[0]))),
    ("a weight is negative", OUTSIDE,
     well_posed(plant([0, 1], 0, vertices=[[-2], [-1]]), b.hidden_mode(1, at=[-2, 3]))),
    ("the weights add up to 0", OUTSIDE,
     well_posed(plant([0, 1], 0, vertices=[[-2], [-1]]), b.hidden_mode(0, at=[0, 0]))),
    ("the weights add up to 2", OUTSIDE,
     well_posed(plant([-3, 1], 0, vertices=[[1], [2]]), b.hidden_mode(0, at=[1, 1]))),
    # The sandwich
    ("with Q = 0 the best gain is 0, not 2", "enclosure: needs well_posed proved",
     certificate(plant(1, Q=0), enclosure=b.enclosure(1.8, 2.2, L=1.9, U=2.1))),
    ("the same, from a refuted premise", "samples: needs well_posed proved",
     certificate(plant(1, Q=0), well_posed=b.hidden_mode(1, unseen=True),
                 samples=[b.sample(1.8, 2.2, L=1.9, U=2.1)])),
    ("U is below P* = 1", "Ric(U) < 0 fails", bounded(lower=0.3, upper=0.6, L=0.4, U=0.5)),
    ("L is above P* = 1", "Ric(L) > 0 fails", bounded(lower=1.9, upper=2.2, L=2, U=2.1)),
    ("the root -1 is not the stabilising one", "U is not positive definite",
     bounded(lower=-1.2, upper=-0.8, L=-0.9, U=-1.1)),
    ("a negative tau turns the bounds round", "tau is not positive", bounded(lower=1.05, tau=-1)),
    ("one tau of two is negative", "tau is not positive",
     two_sampled(bounds=("0.8 0.05", "1.2 0.2"), tau="1 -1")),
    ("K2* = 0 < 0.05", "the lower bound on K*[1, 2] fails",
     two_sampled(bounds=("0.8 0.05", "1.2 0.2"))),
    ("K* = 1 < 1.05", "the lower bound on K*[1, 1] fails", bounded(lower=1.05)),
    ("K* = 1 > 0.95", "the upper bound on K*[1, 1] fails", bounded(upper=0.95)),
    ("K* < 0.91 in the first leaf", "the lower bound",
     bounded(b.NARROW, lower=0.91, **b.NARROW_FIT, below=SPLIT)),
    ("K* > 1.1 in the last leaf", "the upper bound",
     bounded(b.NARROW, upper=1.1, **b.NARROW_FIT, above=SPLIT)),
    ("a sample with K* = 1 < 1.05", "samples: point 1: ", sampled(sample=b.sample(1.05))),
    ("K* = 2 is not reached in the range", OUTSIDE,
     certificate(b.NARROW, well_posed=ON_A_LINE, samples=ENDS)),
    # gains_enclosed
    ("K* = 1 is below the box", "a lower bound on K* is outside",
     certificate(plant(), (1.05, 2), **ENCLOSED)),
    ("K* = 1 is above the box", "an upper bound on K* is outside",
     certificate(plant(), (0.5, 0.95), **ENCLOSED)),
    ("only the bracket crosses the lower wall", "not beyond a wall",
     sampled((0.9, 2), gains_enclosed=FIRST_ENTRY)),
    ("only the bracket crosses the upper wall", "not beyond a wall",
     sampled((0.5, 1.1), gains_enclosed=FIRST_ENTRY)),
    # common_x
    ("-x^2 falls as x grows", "X is not positive definite",
     scalar(5, quadratically_stable=b.common_x(-1))),
    ("a pole at 0: zero margin", "the inequality fails",
     scalar(2, quadratically_stable=b.common_x())),
    ("the same by multipliers", "the inequality fails",
     scalar(2, quadratically_stable=b.common_x(1, 2))),
    ("the last vertex is unstable", "the inequality fails at rho1 = 2.5",
     scalar(between(0, 2.5), quadratically_stable=b.common_x())),
    ("B is too weak at the first vertex", "the inequality fails at rho1 = 0.1",
     scalar(plant(1, [0, 1], ranges=[(0.1, 1)]), quadratically_stable=b.common_x())),
    ("only the corner (-0.6, 0.6) is unstable", "the inequality fails",
     quadratic(plant("-1 0; 0 -1", "1; -1"), ("-0.6 -0.6", "0.6 0.6"), b.common_x(I2))),
    ("one multiplier of two is negative", "a multiplier is not positive",
     quadratic(plant("2.2 0; 0 -9", "1; 0"), TWO_BOX, b.common_x(I2, "-1 9"))),
    ("a negative multiplier hides K = 2", "a multiplier is not positive",
     scalar(2.2, quadratically_stable=b.common_x(1, -1))),
    # frozen_stable
    ("unstable, and no X", "needs quadratically_stable proved",
     scalar(5, frozen_stable=rule("by_common_x"))),
    ("unstable, and X is undecided", "needs quadratically_stable proved",
     scalar(5, frozen_stable=rule("by_common_x"),
            quadratically_stable=rule("undecided", reason=""))),
    ("unstable, and X is refuted", "needs quadratically_stable proved",
     scalar(5, frozen_stable=rule("by_common_x"), quadratically_stable=b.no_common_x(2))),
    ("unstable, and no distances", "needs a clearance for every f_i",
     scalar(5, frozen_stable=rule("by_distances"))),
    ("f_1 = K2 is clear, but f_2 = K1 is not", "needs a clearance for every f_i",
     certificate(plant("0 1; 0 0", "0; 1"), ("-1 1", "1 2"), frozen_stable=rule("by_distances"),
                 distances=[b.clearance(0, 0, "0 0", 0), b.crossing(0, "0 1")])),
    ("the lower half of the gains is unstable", "cell 1.1: flow",
     scalar(2.2, frozen_stable=b.pieces([0, b.piece(), b.piece()]))),
    ("the upper half of the gains is unstable", "cell 1.2: flow",
     scalar(plant(-2.9, -1), frozen_stable=b.pieces([0, b.piece(), b.piece()]))),
    ("the upper half of the range is unstable", "cell 1.2: flow",
     scalar(between(0, 2.1), frozen_stable=b.pieces([0, b.piece(), b.piece()]))),
    ("a piece with a negative X", "X is not positive definite",
     scalar(5, frozen_stable=b.pieces(b.piece(-1)))),
    ("an unstable gain below the box", OFF_BOX, scalar(frozen_stable=b.unstable(0))),
    ("an unstable gain above the box", OFF_BOX, scalar(plant(-4, -1), frozen_stable=b.unstable(5))),
    ("one entry of the gain is below the box", OFF_BOX,
     certificate(TWO, TWO_BOX, frozen_stable=b.unstable("0 0", index=2))),
    ("an unstable rho", OUTSIDE, scalar(between(0, 1), frozen_stable=b.unstable(2, [3]))),
    ("the witness is stable", "f_1 is not shown to be <= 0", scalar(frozen_stable=b.unstable(2))),
    ("a minor past the last is zero", "no such f_i", scalar(frozen_stable=b.unstable(2, index=2))),
    # every_box
    ("K is below the inner ends", "beyond an inner end",
     every_box(1, frozen_stable=b.unstable(0, [0], every_box=True))),
    ("K is above the inner ends", "beyond an inner end",
     every_box(-1, frozen_stable=b.unstable(0, [0], every_box=True))),
    ("the K of a Z is beyond the inner ends", "beyond an inner end",
     every_box(1, quadratically_stable=b.no_common_x(0, at=[0], every_box=True))),
    ("only some of the crossed interval is unstable", "in every box: f_1 is not shown",
     loosely(1, frozen_stable=b.unstable(-0.5, every_box=True))),
    ("Z fails at the upper crossed end", "in every box: the sum",
     loosely(1, quadratically_stable=b.no_common_x(-0.5, every_box=True))),
    ("Z fails at the lower crossed end", "in every box: the sum",
     loosely(-1, quadratically_stable=b.no_common_x(0.5, every_box=True))),
    # no_common_x, by_unstable
    ("Z = 0 fits any plant", "every Z is zero", scalar(quadratically_stable=b.no_common_x(2, 0))),
    ("a negative Z", "a Z is not positive semi", scalar(quadratically_stable=b.no_common_x(2, -1))),
    ("diag(0, -1) has no negative leading minor", "a Z is not positive semi",
     quadratic(plant("-1 0; 0 -1", NO_INPUT), ANY_GAIN, b.no_common_x("0 0", "0 0; 0 -1"))),
    ("a skew Z hides the poles -1 +- 4i", "must be symmetric",
     quadratic(plant("-1 4; -4 -1", NO_INPUT), ANY_GAIN, b.no_common_x("0 0", "1 -0.5; 0.5 1"))),
    ("the sum is negative", "the sum is not", scalar(quadratically_stable=b.no_common_x(2))),
    ("the gain of a Z", OFF_BOX, scalar(quadratically_stable=b.no_common_x(0))),
    ("the rho of a Z", OUTSIDE,
     scalar(between(0, 1), quadratically_stable=b.no_common_x(2, at=[3]))),
    ("no unstable gain", "needs frozen_stable refuted",
     scalar(quadratically_stable=rule("by_unstable"), frozen_stable=b.pieces(b.piece()))),
    # convergent
    ("two inputs and a trap", "one input only",
     b.frozen("trapped-two-inputs", convergent=rule("by_common_x"))),
    ("one input and a trap, with no X", "needs quadratically_stable proved",
     b.frozen("trapped-one-input", convergent=rule("by_common_x"))),
    ("a common X, but K* is outside", "needs gains_enclosed proved",
     converging((2, 3), rule("by_common_x"), **STABLE)),
    ("a storage matrix, but K* is outside", "needs gains_enclosed proved",
     converging((2, 3), b.positive_real(1.5), enclosure=b.enclosure(), **STABLE)),
    ("no storage matrix suits a trap", "the inequality fails",
     b.frozen("trapped-two-inputs", convergent=b.positive_real(I2))),
    ("the flow points in at the lower wall", "does not point out",
     converging((0.5, 2), b.trap(0.5))),
    ("the flow points in at the upper wall", "does not point out", converging((0.5, 2), b.trap(2))),
    ("a falling gain is no vertex", "does not point out", converging((0.5, 2), b.trap(1.5))),
    ("a rising gain is no vertex", "does not point out", converging((0.5, 2), b.trap(0.75))),
    ("the lower vertex is K* itself", "does not point out", converging((1, 2), b.trap(1))),
    ("the upper vertex is K* itself", "does not point out", converging((0.5, 1), b.trap(1))),
    ("a trap at another rho", OUTSIDE,
     certificate(b.NARROW, (0.5, 2), well_posed=ON_A_LINE, convergent=b.trap(0.5, [-3]))),
    # given_lyapunov
    ("another X is proved", "not the one that the problem gives", given(0, -1, b.common_x())),
    ("the given X does not fall", "the inequality fails", given(5, 1, b.common_x())),
    ("the given X is definite", "the given X is positive", given(0, 1, rule("indefinite"))),
    ("nothing falls at x = 0", "x is zero", given(0, 1, no_decrease(x=0))),
    ("the given X does fall", "x'Xx falls there", given(0, 1, no_decrease())),
    ("it rises at another gain", OFF_BOX, given(0, 1, no_decrease(K=0))),
    ("it rises at another rho", OUTSIDE,
     scalar(between(0, 1, X=1), given_lyapunov=no_decrease(at=[3]))),
    # Distances. With a = 0, f_1 = K and d_1 = 2.
    ("the tree stops short of the distance", "0 <= distance <= reach",
     scalar(distances=[b.clearance(3, 1, 0, 0)])),
    ("a negative distance hides K = 2", "0 <= distance <= reach",
     scalar(2.2, distances=[b.clearance(-1, 0)], frozen_stable=rule("by_distances"))),
    ("a short norm", "a norm is below |w|", scalar(distances=[b.clearance(3, 3, -1, 0.6)])),
    ("a negative norm", "a norm is below |w|", scalar(distances=[b.clearance(3, 3, -1, -1)])),
    ("d_1 >= 2.01", "leaf 1 fails", scalar(distances=[b.clearance(2.01, 3)])),
    ("d_1 >= 2.01, above the box", "leaf 1 fails",
     scalar(plant(-5, -1), distances=[b.clearance(2.01, 3, 1)])),
    ("f_1 = 0 on a wall: zero margin", "leaf 1 fails",
     scalar(2, distances=[b.clearance(0, 0, 0, 0)], frozen_stable=rule("by_distances"))),
    ("d_1 <= 1.99", "further away", scalar(distances=[b.crossing(1.99, 0)])),
    ("d_1 <= 1.99, above the box", "further away",
     scalar(plant(-5, -1), distances=[b.crossing(1.99, 5)])),
    ("d_1 <= -2", "further away", scalar(distances=[b.crossing(-2, 0)])),
    ("a stable gain is no crossing", "f_1 is positive", scalar(distances=[b.crossing(1.5, 0.5)])),
    ("a crossing at another rho", OUTSIDE, scalar(between(0, 1),
                 distances=[b.crossing(0, 2, [2])])),
    ("a radius of 2.01", "the inequality fails", scalar(radius=b.radius(2.01))),
    ("a radius of 3.01", "the inequality fails", scalar(-1, radius=b.radius(3.01, 3))),
    ("a radius about an unstable box", "X is not positive", scalar(5, radius=b.radius(1, 1, -1))),
    # Decay. The slowest solution is exp(-2t).
    ("a rate of 2.01", "the inequality fails", scalar(decay=b.decay(2.01))),
    ("|x(0)| <= 0.99 |x(0)|", "overshoot is too small", scalar(decay=b.decay(overshoot=0.99))),
    ("a high floor", "X is below its floor", scalar(decay=b.decay(overshoot=0.5, floor=4))),
    ("a negative overshoot", "overshoot is not positive", scalar(decay=b.decay(overshoot=-1))),
    # rate_stable
    ("unstable at any rate", "needs quadratically_stable proved",
     scalar(plant(5, rates=[]), rate_stable=rule("by_common_x"))),
    ("stable at any rate", "needs frozen_stable refuted",
     scalar(plant(rates=[]), rate_stable=rule("by_unstable"))),
    ("a negative X(rho)", "not shown to be positive",
     scalar(plant(5, rates=[]), rate_stable=b.varying_x({(0,): -1}))),
    ("X(rho) rises in the last leaf", "the inequality fails",
     scalar(between(0, 2.1, rates=[0]), rate_stable=b.varying_x({(0, 0): 1}, tree=SPLIT))),
    ("a negative margin hides K = 2", "slack is negative",
     scalar(plant(2.2, rates=[]), rate_stable=b.varying_x({(0,): 1}, -1))),
    ("a fast rho pumps the swing", "the inequality fails",
     certificate(b.swing(1000), b.SWING_BOX, rate_stable=b.varying_x(b.SWING_X))),
    ("a fast gain pumps the swing", "needs alpha_max", b.gain_swing()),
    # meets_requirements. The input reaches 3.
    ("a rate of 3, with no proof", "is not shown to be met", required(b.within_limits(), 3)),
    ("a rate of 3, from one of 1.9", "is not shown to be met",
     required(b.within_limits(), 3, decay=b.decay())),
    ("a limit with no proof", "is not shown to be met", required(b.within_limits(), None, [1])),
    ("the input passes 2.9", "limit, by", required(b.within_limits(0.99), None, [2.9])),
    ("the ellipsoid misses x = 1", "initial states, by",
     required(b.within_limits(2), None, [2.5], (0, 1))),
    ("the ellipsoid just misses the starts", "initial states, by",
     required(b.within_limits(1.01), None, [2.99])),
    ("the ellipsoid misses x = -1", "initial states, by",
     required(b.within_limits(2), None, [2.5], (-1, 0))),
    ("the state leaves the ellipsoid", "the inequality fails",
     required(b.within_limits(0.9), None, [9], a=5)),
    ("a rate of 2 is just met", "shown to fail", required(rule("too_slow", at=[], K=2, rate=2), 2)),
    ("no rate is required", "shown to fail",
     required(rule("too_slow", at=[], K=2, rate=2), None, [9])),
    ("the pole is -2", "decays faster", required(rule("too_slow", at=[], K=2, rate=0.5), 1)),
    ("a slow gain", OFF_BOX, required(rule("too_slow", at=[], K=0.5, rate=0.5), 1)),
    ("a slow rho", OUTSIDE,
     scalar(between(0, 1, requirements=b.requiring(0.5)),
            meets_requirements=rule("too_slow", at=[2], K=2, rate=0))),
    ("a limit of 3 is just met", "shown to fail",
     required(rule("too_large", K=3, x=1), None, [3])),
    ("a large gain", OFF_BOX, required(rule("too_large", K=4, x=1), None, [3])),
    ("a large state", "not an initial state", required(rule("too_large", K=3, x=2), None, [3])),
]

UNPROVED = [
    ("R < 0", "R is not positive definite", well_posed(plant(-1, Q=0.75, R=-1), b.riccati(1))),
    ("R = 0", "R is not positive definite", certificate(plant(R=0))),
    ("Q = diag(0, -1)", "Q is not positive semi", certificate(plant(I2, NO_INPUT, "0 0; 0 -1"))),
    ("an unsymmetric Q", "must be symmetric", certificate(plant(I2, NO_INPUT, "1 0; 1 1"))),
    ("an unsymmetric given X", "X is not symmetric", certificate(plant(I2, I2, X="1 0; 1 1"))),
    ("a box with no interior", "lower < upper", certificate(plant(), (1, 1))),
    ("a box that is flat in one entry", "lower < upper",
     certificate(plant(I2, I2), (I2, "2 1; 1 1"))),
    ("an empty box", "lower < upper", certificate(plant(), (3, 2), **STABLE)),
    ("a given box is left out", "not the box", certificate(plant(box=b.box(2, 3)))),
    ("an empty range", "a range is empty", certificate(between(1, 0))),
    ("a negative rate", "a rate is negative", certificate(between(0, 1, rates=[-0.5]))),
    ("a rate is left out", "needs a rate", certificate(between(0, 1, rates=[]))),
    ("a range is left out", "needs a range", certificate(between(0, 1) | {"ranges": []})),
    ("two polytopes", "both ranges and", certificate(between(0, 1) | {"vertices": [["5"]]})),
    ("no vertex", "neither", certificate(between(0, 1) | {"ranges": None, "vertices": []})),
    ("a vertex in no space", "neither", certificate(plant() | {"ranges": None, "vertices": [[]]})),
    ("a long vertex", "wrong length", certificate(plant([0, 1], vertices=[[0], [1, 2]]))),
    ("a spare term of A", "need 1 matrices each", certificate(plant([0, 1]))),
    ("a spare term of B", "need 1 matrices each", certificate(plant(0, [0, 1]))),
    ("two states of one name", "is repeated", certificate(plant(I2, I2, states=["x", "x"]))),
    ("two inputs of one name", "is repeated", certificate(plant(I2, I2, inputs=["u", "u"]))),
    ("two parameters of one name", "is repeated",
     certificate(plant(ranges=[(0, 1)] * 2, parameters=["a", "a"]))),
    ("empty requirements", "nothing is required", certificate(plant(requirements=b.requiring()))),
    ("a required rate of 0", "out of range",
     certificate(plant(requirements=b.requiring("0")))),
    ("a limit of 0", "out of range", certificate(plant(requirements=b.requiring(1, [0])))),
    ("one limit of two is 0", "out of range",
     certificate(plant(0, "1 1", requirements=b.requiring(1, [1, 0])))),
    ("a spare limit", "a positive limit", certificate(plant(requirements=b.requiring(1, [1, 1])))),
    ("a limit from nowhere", "needs initial_states",
     certificate(plant(requirements=b.requiring(1, [1]) | {"initial_states": None}))),
    ("no start", "no initial state", certificate(plant(requirements=b.requiring(1, [1], (1, 0))))),
    ("a claim that is not raised", "no such claim",
     scalar(**STABLE, rate_stable=rule("by_common_x"))),
    ("a repeated power", "repeats a power", well_posed(plant(), rule(
        "riccati", detectable=None, stabilisable=[b.supersolution(2) | {"U": b.terms(2) * 2}]))),
    ("L = P*", "Ric(L) > 0 fails", bounded(L=1)),
    ("U = P*", "Ric(U) < 0 fails", bounded(U=1)),
    ("the lower bound is L", "the lower bound", bounded(lower=0.9)),
    ("the upper bound is U", "the upper bound", bounded(upper=1.1)),
    ("a spare tree", "needs its two trees", certificate(plant(), well_posed=b.riccati(), enclosure=(
        b.enclosure() | {"cover": [b.sandwich() | {"above": [None, None]}]}))),
    ("a spare tree on both sides", "needs its two trees", certificate(
        plant(), well_posed=b.riccati(), enclosure=b.enclosure() | {
            "cover": [b.sandwich() | dict.fromkeys(("below", "above"), (None, None))]})),
    ("a spare tree below", "needs its two trees", certificate(plant(), well_posed=b.riccati(),
     enclosure=b.enclosure() | {"cover": [b.sandwich() | {"below": [None, None]}]})),
    ("inner ends that meet do not cross", "beyond an inner end",
     certificate(between(0, 1.875), (0, 5), well_posed=ON_A_LINE,
                 samples=[b.sample(at=[0]), b.sample(1.2, 4.2, [1.875], L=3.9, U=4.1)],
                 frozen_stable=b.unstable(1, [1.875], every_box=True))),
    ("4ZK* < (Z - K + K*)^2 at K = 3.6 and K* = 0.8", "the inequality fails",
     converging((0.5, 3.6), b.positive_real(), **ENCLOSED, **STABLE)),
    ("1.9^2 < 4", "overshoot is too small", scalar(decay=b.decay(overshoot=1.9, X=4))),
    ("all of the fall as a margin", "the inequality fails",
     scalar(plant(rates=[]), rate_stable=b.varying_x({(0,): 1}, 4))),
    ("X = 1 + rho rises with rho", "the inequality fails",
     scalar(between(0, 1, rates=[4.1]), rate_stable=b.varying_x({(0, 0): 1, (1, 0): 1}))),
    ("X = 2 - rho rises as rho falls", "the inequality fails",
     scalar(between(0, 1, rates=[2.1]), rate_stable=b.varying_x({(0, 0): 2, (1, 0): -1}))),
    ("one distance for two states", "one for each f_i",
     certificate(plant("0 1; 0 0", "0; 1"), ("1 1", "2 2"),
                 distances=[b.clearance(0, 0, "0 0", 0)])),
    ("a negative radius", "the distance is negative", scalar(radius=b.radius(-0.5))),
    ("a decay rate of 0", "the rate is not positive", scalar(decay=b.decay(0))),
    ("a common X, but frozen_stable is left out", "needs frozen_stable proved",
     converging((0.5, 2), rule("by_common_x"), **ENCLOSED, quadratically_stable=b.common_x())),
    ("a storage matrix, but frozen_stable is left out", "needs frozen_stable proved",
     converging((0.5, 2), b.positive_real(), **ENCLOSED)),
    ("a leaf's own bounds miss K* = 1", "the lower bound on K*",
     converging((0.5, 2), b.positive_real(1, None, b.box(1.05, 1.2), b.sandwich()),
                **ENCLOSED, **STABLE)),
    ("a trap with no K*", "needs well_posed proved",
     certificate(plant(1, Q=0), (3, 4), convergent=b.trap(3))),
    ("a trap with an infinite cost", "does not stabilise", converging((-2, 2), b.trap(-2))),
    ("too fast a gain", "alpha_max is too large",
     b.gain_swing(alpha_max=b.gain_swing_alpha() * Fraction(1001, 1000))),
    ("a gain at rest", "must be positive", b.gain_swing(alpha_max=0)),
]

BROKEN = [
    ("W = 0 fits any plant", "rows of W are dependent", well_posed(plant(), b.hidden_mode(1, W=0))),
    ("the mode is -1", "invariant subspace", well_posed(plant(-1, 0), b.hidden_mode(1))),
    ("a negative weight", "D is not positive", scalar(radius=b.radius(3, -1))),
    ("no box", "needs a box", certificate(plant(), **STABLE)),
    ("an empty cover", "a tree for each of 1", scalar(5, frozen_stable=rule("pieces", cover=[]))),
    ("an empty cover is not null", "a tree for each of 1",
     well_posed(plant(1, 0), rule("riccati", stabilisable=[], detectable=None))),
    ("an empty enclosure", "a tree for each of 1",
     certificate(plant(1, 0), well_posed=b.riccati(), enclosure=b.enclosure() | {"cover": []})),
    ("one simplex of a square", "a tree for each of 2",
     well_posed(plant([-9, -10, 10], 0, vertices=[(0, 0), (1, 0), (1, 1), (0, 1)]),
                b.riccati({(0, 0): 1}))),
    ("a split of no axis", "splits axis 1 of a cube with 1",
     scalar(frozen_stable=b.pieces([1, b.piece(), b.piece()]))),
    ("an empty polynomial", "has no term", well_posed(plant(), b.riccati({}))),
    ("an empty L", "has no term", bounded(L={})),
    ("an empty U", "has no term", bounded(U={})),
    ("an empty X(rho)", "has no term", scalar(plant(rates=[]), rate_stable=b.varying_x({}))),
    ("a point's proof for a range", "a power needs 1 exponents", bounded(between(0, 5))),
    ("ragged powers in U", "a power needs 0", bounded(U={(): 2, (1,): 0})),
    ("ragged powers in L", "a power needs 0", bounded(L={(): 0, (1,): 0})),
    ("a singular basis", "must be nonsingular", well_posed(plant(1, 0), b.riccati(1, basis=0))),
    ("tau = 0", "tau is not positive", bounded(tau=0)),
    ("inside, with no enclosure", "needs an enclosure", scalar(gains_enclosed=rule("inside"))),
    ("a sample is no enclosure", "needs an enclosure",
     sampled((0.5, 2), gains_enclosed=rule("inside"))),
    ("outside, with no sample", "no such sample", scalar(gains_enclosed=FIRST_ENTRY)),
    ("a second row", "no such entry",
     two_sampled(TWO_BOX, gains_enclosed=FIRST_ENTRY | {"row": 1})),
    ("a second column", "no such entry",
     sampled((2, 3), gains_enclosed=FIRST_ENTRY | {"column": 1})),
    ("a multiplier of 0", "not positive", scalar(quadratically_stable=b.common_x(1, 0))),
    ("a spare multiplier", "shape of the box", scalar(quadratically_stable=b.common_x(1, "1 1"))),
    ("f_0", "no such f_i", scalar(frozen_stable=b.unstable(2, index=0))),
    ("no rho", "one value for each", scalar(between(0, 5), frozen_stable=b.unstable(2))),
    ("one weight for two vertices", "one weight for each",
     scalar(plant([0, 1], vertices=[[5], [6]]), frozen_stable=b.unstable(2, [1]))),
    ("every box, with no sample", "needs samples",
     scalar(5, frozen_stable=b.unstable(2, every_box=True))),
    ("no Z", "there is no point",
     scalar(quadratically_stable=rule("no_common_x", points=[], every_box=False))),
    ("a wide W", "W must be r x 1", well_posed(plant(1, 0), b.hidden_mode(1, "1 0"))),
    ("two modes for one row", "modes r x r", well_posed(plant(1, 0), b.hidden_mode(I2))),
    ("bounds on trust", "go together",
     converging((0.5, 2), b.positive_real(bounds=b.box(1, 1.1)), **ENCLOSED, **STABLE)),
    ("a sandwich with no bounds", "go together",
     converging((0.5, 2), b.positive_real(sandwich=b.sandwich()), **ENCLOSED, **STABLE)),
    ("an unsymmetric storage matrix", "X: it is not symmetric",
     b.frozen("trapped-two-inputs", convergent=b.positive_real("1 1; 0 1"))),
    ("a weight of 0", "not as its format version", scalar(radius=b.radius(1, 0))),
    ("an overshoot of 0", "overshoot is not positive", scalar(decay=b.decay(overshoot=0))),
    ("a semidefinite X", "X is not positive definite", scalar(quadratically_stable=b.common_x(0))),
    ("a moving gain with no margin", "must be positive", b.gain_swing(0, 1)),
    ("no limit to pass", "shown to fail", required(rule("too_large", K=3, x=1), 1)),
    ("the decay of an unstable loop", "the floor or", scalar(5, decay=b.decay(1, 1, -1, -1))),
    ("a skew X hides the poles 1 +- 4i", "X: it is not symmetric",
     quadratic(plant("1 4; -4 1", NO_INPUT), ANY_GAIN, b.common_x("1 0.5; -0.5 1"))),
]
# fmt: on
