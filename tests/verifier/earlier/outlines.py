"""Outlines, stabilisers, algebraic modes and zero exclusion by hand, in the rows of forged.py."""

from tests.verifier import build as b
from tests.verifier.build import mat, rule, texts
from tests.verifier.earlier.honest import STABLE


def second(document, **top):
    return document | top | {"version": 2}


def side(normal):
    return {"normal": mat(normal)}


# x' = rho x + u on the hull of 0 and 1. U = 9 is a supersolution wherever rho < 4.4.
SEGMENT = b.plant([0, 1], vertices=[(0,), (1,)])
LOOSE = b.riccati({(0,): 9})


def outlined(frame, tree=None, problem=SEGMENT, proof=LOOSE):
    outline = {"frame": mat(frame), "tree": tree}
    return second(b.certificate(problem, well_posed=proof), outline=outline)


def enclosed(upper, leaf):
    """On the outline [0, 2], U = 1.5 + 2 rho is above K*: that is 3.5 at most on the hull."""
    bounds = {"L": {(0,): 0}, "U": {(0,): 3.5, (1,): 2}}
    proof = b.enclosure(-1, upper, above=leaf, **bounds)
    return outlined("0; 2", proof=b.riccati()) | {"enclosure": proof}


def stabilised(problem, K=2, X=1, dual=None):
    proofs = [x and {"feedback": mat(x), "X": mat(X)} for x in (K, dual)]
    proof = rule("riccati", stabilisable=proofs[0], detectable=proofs[1])
    return second(b.certificate(problem, well_posed=proof))


def by_stability(problem, **claims):
    proof = rule("by_frozen_stable", detectable=None)
    return second(b.certificate(problem, (2, 3), well_posed=proof, **claims))


def at_root(A="0 2; 1 0", B=("0; -1", "1; 0"), **changes):
    """With rho = t + 2 and g = rho^2 - 2, the row (1, rho) has WB = 0 and WA = rho W + (0, -g)."""
    problem = b.plant(A, list(B), ranges=[(1, 3)])
    parts = {"interval": (-0.6, -0.58), "g": (2, 4, 1), "c": (1,), "start": (1,), "end": (3,)}
    parts |= {"W": ["1 2", "0 1"], "modes": [2, 1]} | changes
    spelt = {k: [*map(mat, x)] if k in ("W", "modes") else texts(x) for k, x in parts.items()}
    return second(
        b.certificate(problem, well_posed={"rule": "algebraic_mode", "unseen": False} | spelt)
    )


def excluded(distance, problem=SEGMENT, frequency=1, direction="1 0.001", **claims):
    """The gains [2, 3] are 1 away from K = rho, which puts a pole at 0."""
    proof = {"distance": str(distance), "frequency": str(frequency)}
    proof["covers"] = [[{"direction": mat(direction)}]]
    return second(b.certificate(problem, (2, 3), **(claims or STABLE)), zero_exclusion=proof)


def two_inputs(distance, directions=("1 0.001; 0 0", "0 0; 1 0.001")):
    """x' = u1 + u2 with gains in [2, 3]. The pole is 0 at 4 / sqrt(2) = 2.83 from the box."""
    covers = [[{"direction": mat(direction)}] for direction in directions]
    proof = {"distance": str(distance), "frequency": "1", "covers": covers}
    stable = b.certificate(b.plant(0, "1 1"), ("2; 2", "3; 3"), **STABLE)
    return second(stable, zero_exclusion=proof)


def three_inputs(axis):
    """x' = u1 + u2 + u3, with a cut along one of the five axes of each input's cover."""
    rows = ("1 0.001; 0 0; 0 0", "0 0; 1 0.001; 0 0", "0 0; 0 0; 1 0.001")
    covers = [[[axis, *[{"direction": mat(direction)}] * 2]] for direction in rows]
    stable = b.certificate(b.plant(0, "1 1 1"), ("2; 2; 2", "3; 3; 3"), **STABLE)
    return second(stable, zero_exclusion={"distance": "1", "frequency": "1", "covers": covers})


# The input of x' = x + (1 - rho/2) u is lost at rho = 2.
WEAK = b.plant(1, [1, -0.5], vertices=[(0,), (2,)])
# rho2 is 0, so A = 9 + rho1 is affine and no gain stabilises it. At rho2 = 1 or -1 every gain does.
FLAT = b.plant(vertices=[(0, 0), (1, 0)], formulas={"A": mat("9+rho1-99*rho2^2")}) | {"A": []}
FIRST_HALF = b.riccati({(0,): 99})
NEGATED = {"A": "0 -2; -1 0", "modes": [-2, -1]}  # the hidden mode is -sqrt(2)

HONEST = {
    "outline": outlined("-1; 3"),
    "pruned-outline": outlined("0; 8", [0, None, side(-1)]),
    "half-space": enclosed(3.6, side(-2)),
    "stabiliser": stabilised(SEGMENT),
    "two-stabilisers": stabilised(b.plant([0, 1], Q="1/2", vertices=[(0,), (1,)]), dual=3),
    "by-frozen-stable": by_stability(SEGMENT, **STABLE),
    "algebraic-mode": at_root(),
    "zero-exclusion": excluded(0.99),
    "zero-exclusion-of-two-inputs": two_inputs(1.99),
}

# fmt: off
FALSE = [
    ("an outline that misses the lost input", "a vertex is outside the outline",
     outlined("0; 1", problem=WEAK, proof=FIRST_HALF)),
    ("an outline that starts late", "a vertex is outside the outline",
     outlined("1; -1", problem=WEAK, proof=FIRST_HALF)),
    ("corners at which the plant is no longer affine", "is the same at all vertices",
     second(b.certificate(FLAT, (2, 3), frozen_stable=b.pieces(b.piece())),
            outline={"frame": mat("0 -1; 1 0; 0 2"), "tree": None})),
    ("pruning the lost input", "does not part its leaf",
     outlined("0; 2", [0, None, side(-1)], WEAK, FIRST_HALF)),
    ("pruning by a plane that only touches", "does not part its leaf",
     outlined("0; 2", [0, None, side(0)], WEAK, FIRST_HALF)),
    ("a half-space lowers no bound below K*(1)", "the upper bound", enclosed(2.4, side(-2))),
    ("a gain that the lost input cannot apply", "X does not decrease", stabilised(WEAK, 9)),
    ("a stabiliser with a negative X", "X is not positive", stabilised(WEAK, "-1", -1)),
    ("no weight sees the mode", "X does not decrease",
     stabilised(b.plant([0, 1], Q=0, vertices=[(0,), (1,)]), dual=3)),
    ("stabilisable by a box that was not proved", "needs frozen_stable proved", by_stability(WEAK)),
    ("stable gains, but no weight", "Q is singular",
     by_stability(b.plant([0, 1], Q=0, vertices=[(0,), (1,)]), **STABLE)),
    ("no root on this part of the line", "g does not change sign",
     at_root(start=(2,), end=(3,), g=(17, 10, 1), W=["1 2.5", "0 0.5"], modes=[2.5, 0.5])),
    ("a root beyond the segment", "not within the segment",
     at_root(start=(2,), end=(3,), g=(17, 10, 1), W=["1 2.5", "0 0.5"], modes=[2.5, 0.5],
             interval=(-2.18, -2.17))),
    ("an input that does reach the mode", "not hidden at the root", at_root(B=("1; -1", "1; 0"))),
    ("a row that is no eigenvector", "not invariant at the root", at_root(A="0 12; 1 0")),
    ("a stable hidden mode", "may be stable", at_root(**NEGATED)),
    ("a stable mode with its sign in c", "c is not shown", at_root(A=NEGATED["A"], c=(-1,))),
    ("rows that vanish at the root", "not shown to be independent",
     at_root(A="0 12; 1 0", W=["2 0", "4 0", "1 0"])),
    ("further than the nearest unstable gain", "does not keep clear of zero", excluded(1.01)),
    ("a direction that points away", "does not keep clear of zero",
     excluded(1.01, direction="-1 0.001")),
    ("clear of zero only while one input rests", "does not keep clear of zero", two_inputs(2.9)),
    ("no cover at all", "a cover for each input", two_inputs(9, ())),
    ("no pole crosses, as all are unstable", "needs frozen_stable proved",
     excluded(0.5, b.plant(5), direction="-1 0.001", frozen_stable=rule("undecided", reason=""))),
]

UNPROVED = [
    ("without its half-space the bound is too high", "the upper bound", enclosed(3.6, None)),
    ("the second input's cover fails", "does not keep clear of zero",
     two_inputs(1.99, ["1 0.001; 0 0"] * 2)),
    ("the second input has no cover", "a cover for each input", two_inputs(1.99, ["1 0.001; 0 0"])),
    ("the highest frequencies fail", "does not keep clear of zero",
     excluded(0.5, b.plant(0), direction="1 -0.001")),
    ("a negative distance", "the distance or the frequency", excluded(-0.5)),
    ("the lower half of the axis", "the distance or the frequency",
     excluded(0.5, frequency=-1, direction="1 -0.001")),
    ("ranges outlined", "an outline needs vertices", outlined("0; 1", problem=b.between(0, 1))),
]

BROKEN = [
    ("an outline with no edge", "no basis", outlined("0")),
    ("an outline with an edge twice", "no basis", outlined("0; 1; 1")),
    ("one number for two inputs", "direction must be 2 x 2", two_inputs(1, ["1 0.001"] * 2)),
    ("a sixth axis for three inputs", "axis", three_inputs(5)),
    ("a mode with no rows", "W must be r x 2", at_root(W=[])),
    ("a mode with no g", "has no coefficient", at_root(g=())),
]
# fmt: on
