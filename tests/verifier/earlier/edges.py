"""Certificates just inside and just outside a condition, and some with several inputs or states.

ACCEPTED maps names to sound certificates. REFUSED has the rows of forged.py. The plants are those
of reviewed.py, where a loop x' = -gx passes the sampled inequality with X = 1 if and only if
0 < g (1 + gamma^2 S^2) < 2S.
"""

from fractions import Fraction

from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.rules.requirements import _disk_margin
from tests.verifier import build as b
from tests.verifier.build import mat, rule
from tests.verifier.earlier import formulas as f
from tests.verifier.earlier import outlines as o
from tests.verifier.earlier import reviewed as r
from tests.verifier.earlier.honest import I2, SPLIT, STABLE
from tests.verifier.earlier.reviewed import FAILS, JUMPS, SLOW_X, design, meeting, requiring, within

BLUR = "(2^150*(1-tanh(200))-2^-11)"  # known only as 0, with a radius of 0.0005
JUMPING = {"ranges": [(0, 1)]}


def changed(document, **fields):
    """With these fields of the problem, or these formulas in place of its numbers."""
    problem = document["problem"]
    written = {name: mat(fields.pop(name)) for name in ("A", "Bw", "Cz", "Dz") if name in fields}
    fields |= {"formulas": problem["formulas"] | written} | ({"A": []} if "A" in written else {})
    return document | {"problem": problem | fields}


def hidden(A, modes, B="0", W=1):
    base = b.plant("; ".join(" ".join("0" for _ in B.split(";")) for _ in B.split(";")), B)
    return f.certificate(f.written(A, base=base), well_posed=b.hidden_mode(modes, W))


def tolerant(document, tolerance):
    box = b.box(";".join(f"-{x.strip()}" for x in tolerance.split(";")), tolerance)
    return changed(document, gain_tolerance=mat(tolerance)) | {"box": box}


def held(S=1, **proof):
    """The gain is within 0.1 of rho in [1, 1.1], which moves by 0.1 in one sample time."""
    problem = design(gain="rho1", h=0.1, ranges=[(1, 1.1)], rates=[1])
    return tolerant(r.sampled(problem, S=S, **proof), "0.1")


def two_inputs(limit, bound, **plant):
    """x' = u1 + u2 + w and z = x + u2, with the gains 0.5, and 0.4 to 0.6."""
    plant |= {"B": "1 1", "gain": "0.5; 0.5", "Dz": "0 1"}
    return tolerant(meeting(r.peaks(limit), within(outputs=[bound]), plant), "0; 0.1")


def two_states(tree_axis):
    """The loop with the disk margin 2/3, beside a state that decays by itself."""
    found = r.disk(0.6, X="1.3 0; 0 1")
    (leaf,) = found["below"]["cover"]
    found["below"]["cover"] = [[tree_axis, leaf, leaf]]
    problem = design("1 0; 0 -1", "2 0", "1; 0", signals=False)
    return r.certificate(problem, ("0 0", "0 0"), disk_margin=found)


def two_loops(bound):
    """Two loops apart. At frequency 0, |w| / |z| is 2/3 in the first and 1 in the second."""
    witness = r.response(bound, 0, "1 0; 1 0") | {"K": mat("0 0; 0 0")}
    problem = design(I2, "2 0; 0 3", I2, signals=False)
    return r.certificate(problem, ("0 0; 0 0",) * 2, disk_margin=r.disk(above=witness))


def two_signals(document):
    """x' = -x + w1 + w2 and z = (x, 2x)."""
    return changed(document, Bw="1 1", Cz="1; 2", disturbances=["v", "w"], outputs=["y", "z"])


def amplified(bound, signal="1 0"):
    return r.certificate(design(), l2_gain=r.gain(r.response(bound, 0, signal)))


def just_below(decibels):
    """A disk margin that is not shown to allow this gain, nor shown not to."""
    return _disk_margin("gain_margin", Fraction(decibels), DEFAULT_LIMITS)[0]


def slowly(rate):
    """x is multiplied by -0.9 in 1.9 s. That is the rate 0.05545."""
    return meeting(requiring(0.5), r.diverges(1.9, rate=rate), {"h": 1.9})


def limits(sizes, peaks, **plant):
    required = requiring(disturbance_limit=sizes, output_limit=peaks)
    return r.certificate(design(required=required, **plant))


def unreached(interval, A="rho1", B=0, ranges=f.BOTH_SIGNS, **changes):
    """x' = rho x has no input, and g has its root at rho = t = 0.5."""
    parts = {"start": ranges[0][:1], "end": ranges[0][1:], "g": (-1, 2), "W": [1], "modes": [0, 1]}
    document = o.at_root(interval=interval, **parts | changes)
    return document | {"problem": f.written(A, base=b.plant(0, B, ranges=ranges))}


def with_cover(document, cover):
    document["claims"]["sampled_stable"]["proof"]["cover"] = cover
    return document


def all_sizes():
    """Each matrix of a problem, with 3 states, 2 inputs, 4 disturbances and 5 outputs."""

    def ones(height, width):
        return ";".join([" ".join("1" * width)] * height)

    shapes = {"Bw": (3, 4), "Cz": (5, 3), "Dz": (5, 2), "C": (6, 3)}
    names = {"disturbances": list("abcd"), "outputs": list("efghi"), "scheduled": True}
    base = b.plant("-1 0 0; 0 -1 0; 0 0 -1", ones(3, 2), sample_time="0.01", **names)
    problem = f.written(base=base, **{name: ones(*shape) for name, shape in shapes.items()})
    zero, X = "0 0 0; 0 0 0", "1 0 0; 0 1 0; 0 0 1"
    covers = {"stabilisable": zero, "detectable": "0 0 0; 0 0 0; 0 0 0"}
    covers = {name: {"feedback": mat(K), "X": mat(X)} for name, K in covers.items()}
    schedule = {"gain": mat(zero), "scale": mat("0.01; 0.01")}
    parts = {"held": [(zero, zero)], "schedule": schedule, "well_posed": rule("riccati") | covers}
    return r.sampled(problem, (zero, ones(2, 3)), X, X, **parts)


def in_a_plane(A, frame, tree=None, vertices=((0, 0), (1, 0), (0, 1)), cells=1):
    """Every gain from 1.01 to 9 is stabilising on each root cell."""
    problem, proof = f.written(A, base=b.plant(vertices=vertices)), [b.piece()] * cells
    document = f.certificate(problem, (1.01, 9), frozen_stable=rule("pieces", cover=proof))
    return document | {"outline": {"frame": mat(frame), "tree": tree}}


def believing(ranges, at, **others):
    """x' = x has no input, which refutes well_posed at any believed rho."""
    problem = b.plant(1, 0, ranges=ranges, **{"measured": []} | others)
    return f.certificate(problem, well_posed=b.hidden_mode(1, at=at))


def two_scales(scale):
    problem = b.plant(0, "1 1", ranges=f.UNIT, scheduled=True)
    schedule = {"gain": mat("1; 1"), "scale": mat(scale)}
    parts = {"well_posed": b.riccati({(0,): 9}), "convergent": b.trap("0; 0", [0])}
    return f.certificate(problem, ("0; 0", "1; 1"), schedule=schedule, **parts)


SQUARE, FLAT = "0 0; 1 0; 0 1", ((0, 5), (1, 5))
OWN_ON_A_HULL = f.written(base=o.SEGMENT, problem={"Q": None, "R": None}, gain=2)
WAITING = r.diverges(0.5, 1.2, P="1 0 0 0 0; 0 1 0 0 0; 0 0 -1 0 0; 0 0 0 -2 0; 0 0 0 0 -3")
WITHIN_RATES = {"l2_gain": r.gain(None, r.proved(1.1, SLOW_X))}
NO_ENDS = r.gain()

# fmt: off
ACCEPTED = {
    "a sample time as long as the delay": r.sampled(design(h=0.5, delay=0.5)),
    "a delay of 0": r.sampled(design(delay=0), S=None),
    "held boxes are whole gains": r.sampled(r.inverse(0.15), S=10, held=[(0.1, 0.1), (1, 1)]),
    "held boxes with a tolerance": held(held=[(0.9, 1.1), (1, 1.2)]),
    "a widening with a tolerance": held(widening=0.79),
    "a tolerance of 0": tolerant(r.sampled(design(h=1)), "0"),
    "a short sample time": r.longest(r.proved(0.5, S=1)),
    "the least rate that diverges": slowly(0.0555),
    "two waiting inputs": r.certificate(
        design(I2, "0 0", "0; 0", signals=False, h=1, delay=2), ("0 0", "0 0"),
        sampled_stable=WAITING | {"K": mat("0 0")}),
    "divergence against an L2 gain": meeting(requiring(l2_gain=1), r.diverges(), {"h": 2.1}),
    "instability against a margin": r.unstable(requiring(gain_margin=1)),
    "the disk margin itself": r.disk_of(None, r.response("2/3")),
    "a disk margin on each gain": two_states(1),
    "a perturbation of two inputs": two_loops(1),
    "the gain of two signals": two_signals(amplified(3.162, "1 0; 1 0")),
    "a required gain within rates": meeting(
        requiring(l2_gain=1.1, use_rates=True), None, r.MOVING, **WITHIN_RATES),
    "a gain within rates that is not required": r.certificate(
        design(required=requiring(0.5), **r.MOVING), **WITHIN_RATES),
    "a proof of a decay that is not required": meeting(
        requiring(l2_gain=1.1), within(r.storage()), l2_gain=r.gain(None, r.proved(1.1))),
    "the least growth": r.late(3, r.input_bound(0.5, 2, 2.041)),
    "an output of the second input": two_inputs(0.68, r.output_bound(0.79)),
    "the same when sampled": two_inputs(
        2.35, r.output_bound(0.5, 2, parts=(1.5, 0.75, 0.85)), h=0.1),
    "a sampled output with no Dz": meeting(
        r.peaks(1.5), within(outputs=[r.output_bound(0.5, 2)]), {"h": 0.1}),
    "a sinusoid at its limit": meeting(
        r.peaks(1.9, 0.5), r.large_output(2, "0.3 0.4"), {"gain": 0.25}),
    "a root on the whole segment": o.at_root(interval=(-1, 1)),
    "a mode that is 0 at an end": unreached((0, 1)),
    "a half-space with no vertices": o.second(b.certificate(
        b.plant(ranges=f.UNIT), well_posed=b.riccati(),
        enclosure=b.enclosure(L={(0,): 0.9}, U={(0,): 1.1}, above=o.side(9)))),
    "an outline for an own gain": f.certificate(OWN_ON_A_HULL, (0, 0), **STABLE)
        | {"outline": {"frame": mat("0; 1"), "tree": None}},
    "a weight that reaches 0": f.well_posed(f.written(-1, Q="rho1"), dual=1),
    "a distance of 0 by zero exclusion": o.excluded(0),
    "a clearance that halves the second input's gain": b.certificate(
        b.plant(0, "1 1"), ("2; 2", "3; 3"),
        distances=[{"above": None, "below": {
            "distance": "0", "reach": "0", "cover": [[1, *[b.record(w="0; 0", norm=0)] * 2]]}}]),
    "an irrational hidden mode": hidden("pi", "3.14159265358"),
    "an irrational mode beside a state that is reached": hidden(
        "pi 0; 1 -pi", "3.141592656", B="0; 1", W="2 0"),
    "the last axis of three inputs": o.three_inputs(4),
    "0 to the power 0": f.above(1.01, f.written("rho1^0")),
    "cuts at the ends of a triangle": f.certificate(
        f.written("rho1+rho2", base=f.TRIANGLE), (1.01, 9), cuts=[["0", "1"], []],
        frozen_stable=b.pieces(b.piece())),
    "all sizes differ": all_sizes(),
    "an outline of a triangle": in_a_plane(
        "rho1*rho2/4", "0 0; 2 0; 0 2", [0, [1, None, None], [1, None, o.side("-1 -1")]], cells=3),
    "an outline along one parameter": in_a_plane("rho1", "0 5; 1 0", vertices=FLAT),
    "an outline gives way to a table": in_a_plane(f.PEAK, SQUARE, cells=2),
    "an outline gives way to the belief": o.outlined(
        "0; 1", problem=o.SEGMENT | {"measured": []}, proof=b.riccati(9)),
    "the believed mean": believing((), [2], vertices=[[0], [1], [5]]),
    "one of two is measured": believing([(0, 1), (1, 5)], [1, 3], measured=["rho1"]),
    "a true range of one point": believing([(0, 2)], [1], formulas={"ranges": [["1", "1"]]}),
    "a true range that is exact": f.above(1.01, f.with_ranges(1, "0", "1")),
    "pi is hidden in the same text": f.above(
        0.1, f.written("pi", constants=[["a", "pi"], ["pi", "0"]])),
    "a table X with cuts of its own": f.moving(0.99, f.KINKED, 3) | {"cuts": [["0.25"]]},
    "a table X with a tolerance": tolerant(f.moving(0.89, f.KINKED, 2), "0.1"),
    "no Dz for two inputs": r.certificate(
        design(0, "0.5; 0.5", "1 1"), ("0; 0", "0; 0"), l2_gain=r.gain(None, r.proved(1.1))),
}

REFUSED = [
    ("a mode rounded too far", "with these modes", hidden("pi", "3.141592657")),
    ("one mode of two is misstated", "with these modes",
     hidden("pi 0; 0 1", "3.14159265358 0; 0 2", B="0; 0", W=I2)),
    ("a rational mode that is rounded", "with these modes", hidden("1/3", "0.333333333333333")),
    ("a row that another state drives", "invariant subspace",
     hidden("pi pi; 0 0", "3.14159265358", B="0; 1", W="1 0")),
    ("modes that only their rounding makes unstable", "hidden modes are stable",
     hidden("-1e-12 pi; -pi 0", "0 3.14159265358; -3.14159265358 0", B="0; 0", W=I2)),
    ("modes that their rounding makes stable", "hidden modes are stable",
     hidden("0 pi; -pi 0", "-0.000000000001 3.14159265358; -3.14159265358 0", B="0; 0", W=I2)),
    ("an invariant row that is only nearly so", "not invariant at the root",
     changed(o.at_root() | {"problem": o.at_root()["problem"] | {"formulas": {}}},
             A="sin(20*rho1) 2; 1 0")),
    # Sampling
    ("a weight with a pole", "rate is too high",
     meeting(requiring(20), within(r.storage(1, 1)), {"h": 0.1})),
    ("a widening that reaches a gain of 0", FAILS, held(10, widening=0.91)),
    ("a widening that reaches a gain of 2", FAILS, held(widening=0.8)),
    ("held boxes without the least gain", "none of the boxes", held(held=[(0.91, 1.2)])),
    ("held boxes without the greatest gain", "none of the boxes", held(held=[(0.9, 1.19)])),
    ("an irrational scale", "no known slope",
     r.scaled(1, 0.2) | {"schedule": {"gain": mat(0), "scale": mat("rho1*pi/3")}}),
    ("a cover of two cells for one", "a tree for each of 1",
     with_cover(r.sampled(design(h=1, **r.MOVING), X=SLOW_X), [None, None])),
    ("a rate that is not shown", "not shown to grow", slowly(0.0554)),
    ("a form that stays level", "not shown to grow", r.diverging(2, 2, P="1 0; 0 0")),
    ("a period of 0", "legs that last", r.diverging(1, 0)),
    # Margins and gains
    ("a margin of 0", "between 0 and 2", r.disk_of("0")),
    ("a margin of 2", "between 0 and 2", r.disk_of(2)),
    ("a third gain", "splits axis 2", two_states(2)),
    ("a margin by a table of a stranger", "not a parameter", r.disk_of(0.6, X=SLOW_X)),
    ("a perturbation too large in one input", "larger than the bound", two_loops(0.99)),
    ("a blurred perturbation", "larger than the bound",
     changed(r.disk_of(None, r.response("2/3")), A=f"1+{BLUR}")),
    ("a blurred pole", "must be nonsingular", changed(amplified(0), A=f"1+{BLUR}")),
    ("a blurred gain", "smaller than", changed(amplified(1), Cz=f"1+{BLUR}")),
    ("the gain of two signals is sqrt(10)", "smaller than",
     two_signals(amplified(3.163, "1 0; 1 0"))),
    ("an L2 gain of 2", FAILS,
     r.certificate(design(gain=0.5), l2_gain=r.gain(None, r.proved(1.9, 2)))),
    ("an L2 gain of 0", "bound is not positive",
     r.certificate(design(), l2_gain=r.gain(None, r.proved(0)))),
    ("an L2 gain by X(rho) with no rates", JUMPS, r.certificate(design(**JUMPING), **WITHIN_RATES)),
    # Requirements
    ("use_rates with no rates", JUMPS,
     meeting(requiring(0.9, use_rates=True), within(r.storage(SLOW_X)), JUMPING)),
    ("the greater of two margins", "is not shown to be met",
     r.margins({"disk_margin": 0.5, "gain_margin": 5.38})),
    ("a margin that may fall short", "is not shown to be met",
     r.margins({"gain_margin": 5}, just_below(5))),
    ("a margin that may be met", "shown to fail", meeting(
        requiring(gain_margin=7), r.SMALL_MARGIN, r.UNSTABLE_PLANT,
        disk_margin=r.disk(above=r.response(just_below(7))))),
    ("no margin is required", "shown to fail", r.small_margin({"l2_gain": 1})),
    ("no bracket of the margin", "shown to fail",
     meeting(requiring(disk_margin=1), r.SMALL_MARGIN)),
    ("no upper end of the margin", "shown to fail",
     meeting(requiring(disk_margin=1), r.SMALL_MARGIN, disk_margin=NO_ENDS)),
    ("no gain is required", "shown to fail",
     meeting(requiring(1), r.LARGE_GAIN, l2_gain=r.gain(r.response(1)))),
    ("no bracket of the gain", "shown to fail", meeting(requiring(l2_gain=1), r.LARGE_GAIN)),
    ("no lower end of the gain", "shown to fail",
     meeting(requiring(l2_gain=1), r.LARGE_GAIN, l2_gain=NO_ENDS)),
    ("no upper end of the gain", "is not shown to be met", meeting(requiring(l2_gain=1))),
    ("offsets above the schedule", "limit, by",
     f.limited(1.29, b.within_limits(0.99)) | {"box": b.box(0, 0.1)}),
    ("the largest gain is the lower end", "limit, by", b.certificate(
        b.plant(B=-1, requirements=b.requiring(limit=[2.9])), (-3, -2),
        meets_requirements=b.within_limits(0.99))),
    ("no gain acts before the first input", "first interval, by",
     tolerant(r.late(3, r.input_bound(0.5, 2, 2)), "0.1")),
    ("the second input's tolerance", "limit, by",
     two_inputs(0.67, r.output_bound(0.79))),
    ("a part of 0", "not as its format version", r.fed_through(3, (1.5, 0))),
    ("too heavy a weight", "M is too large",
     meeting(r.peaks(9, 0.5), within(outputs=[r.output_bound(weights=(4.1,))]))),
    ("a blurred output", "stays below",
     changed(meeting(r.peaks(0.9), r.large_output(1)), Cz=f"1+{BLUR}")),
    ("a second output of one", "not as its format version",
     meeting(r.peaks(0.9), r.large_output(1, output=1))),
    ("a sinusoid past its limit", "disturbance passes",
     meeting(r.peaks(0.4, 0.5), r.large_output(0.5, "0.3 0.41"))),
    ("one of two past its limit", "disturbance passes", two_signals(meeting(
        requiring(disturbance_limit=[1, 1], output_limit=[2, 9]), r.large_output(3, "1 0; 2 0")))),
    # Witnesses and weights
    ("a slow loop has an X", "the sum is not",
     b.certificate(b.plant(1.6), (2, 3), quadratically_stable=b.no_common_x(2))),
    ("a split of a gain that X does not follow", "splits axis 0",
     b.certificate(b.plant(rates=[]), (2, 3), rate_stable=b.varying_x({(0,): 1}, tree=SPLIT))),
    *((f"the interval {ends}", "not within the segment", o.at_root(interval=ends))
      for ends in [(0, 0), (-1.5, 0), (-1, 1.5)]),
    ("a root at an end", "does not change sign", unreached((0.5, 1))),
    ("a mode that is stable on a part", "may be stable", unreached((-0.5, 0.6))),
    ("a c of 0", "c is not shown", unreached((0, 1), c=(0,), modes=[0])),
    ("a c that changes sign", "c is not shown", unreached((-0.5, 0.6), c=(0, 1), modes=[0, 0, 1])),
    ("a frequency of 0", "the distance or the frequency", o.excluded(1, frequency=0)),
    ("a distance that is just reached", "leaf 1 does not keep", o.excluded(1)),
    ("a blurred distance", "leaf 1 does not keep", o.excluded(1.9999, f.written(BLUR))),
    ("no c", "has no coefficient", o.at_root(c=())),
    ("t is no swept axis", "not invariant", unreached((0, 1), "sin(rho1)", ranges=[(-20, 20)])),
    ("a blurred input", "not hidden at the root", unreached((0, 1)) | {"problem": f.written(
        "rho1", base=b.plant(0, "0 0", ranges=f.BOTH_SIGNS), B=f"0 {BLUR}")}),
    *((f"R = {R} reaches 0", "R is not shown", o.stabilised(f.written(R=R)))
      for R in ("rho1", "1-rho1")),
    # The plant
    ("the far corner of an outline", f.FALLS, in_a_plane("2*rho2-2*rho1", SQUARE)),
    ("a leaf that holds a vertex", "does not part its leaf",
     in_a_plane(0, "0 0; 1 0; 0 2", [0, [1, None, o.side("-1 0")], None], cells=2)),
    ("the first edge moves a constant", "same at all vertices",
     in_a_plane(0, "0 5; 0 1; 1 0", vertices=FLAT)),
    ("one negative scale of two", "scale is not shown", two_scales("1; -0.1")),
    ("a scale of 0", "scale is not shown", two_scales("1; rho1")),
    ("a range that starts at a parameter", "depends on a parameter",
     f.certificate(f.with_ranges(1, "rho1", "1"))),
    ("true ends the wrong way round", "not covered", f.certificate(f.with_ranges(1, "1", "0"))),
    ("a true end that may be below", "not covered", f.certificate(f.with_ranges(1, BLUR, "1"))),
    ("a true end that may be above", "not covered",
     f.certificate(f.with_ranges(1, "0", f"1+{BLUR}"))),
    ("1/pi as a breakpoint", "must be rational",
     f.certificate(f.written("interp1([0,1/pi],[0,1],rho1)"))),
    ("pi over a parameter is no special angle", f.FALLS,
     f.above(0.5, f.written("sin(pi/rho1)", [(1, 3)]))),
    ("a blurred denominator", f.FALLS, f.above(1, f.written(f"1/(1+{BLUR})-0.0001"))),
    ("a blurred denominator, refuted", "f_1 is not shown",
     f.unstable(1, f.written(f"1/(1+{BLUR})+0.0001"))),
    # The statement
    ("a sampled claim with no sampling", "no such claim", r.sampled(design(), S=None)),
    ("an outline with a Q that varies", "and a constant Q",
     o.outlined("0; 1", problem=f.written(base=o.SEGMENT, Q="1+rho1"))),
    ("R is not its formula", "of R do not give", f.certificate(b.plant(formulas={"R": mat(2)}))),
    ("half of A beside its formula", "need 2 matrices",
     f.certificate(f.written(0) | {"A": [mat(0)]})),
    ("ragged formulas", "one shape", f.certificate(f.written("1 0; 0", base=f.TWO_STATES))),
    ("a C with no rows", "one shape", f.certificate(f.written(C=[]))),
    ("one negative tolerance", "a tolerance is negative",
     changed(two_states(1), gain_tolerance=mat("1 -1"))),
    ("too many halvings", "halvings limit", f.above(2, f.ARCH, halvings=9)),
    *((f"the figure {figure}", "out of range", r.certificate(design(required=requiring(**figure))))
      for figure in [{"l2_gain": 0}, {"phase_margin": 180}]),
    ("a disturbance of size 0", "out of range", limits([0], [1])),
    ("an output limit of 0", "out of range", limits([1], [0])),
    ("a limit for no output", "needs a limit",
     r.certificate(design(required=requiring(disturbance_limit=[1])))),
    ("limits of no disturbance", "needs a limit", limits([], [1], signals=False, outputs=["z"])),
]
# fmt: on
