"""The records of a certificate, field for field as in the file (docs/certificate.md).

They hold data alone. What must be true of the data is derived by the rules.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar, Generic, TypeVar

from ..core.matrix import Matrix
from .problem import Box, Function, Point, Problem, Table

FORMAT = "lpvsym-certificate"
VERSION = 3

Leaf = TypeVar("Leaf")


@dataclass(frozen=True)
class Split(Generic[Leaf]):
    """An inner node of a tree: the cell is halved along `axis`."""

    axis: int
    low: "Split[Leaf] | Leaf"
    high: "Split[Leaf] | Leaf"


@dataclass(frozen=True)
class Term:
    """One term of a matrix polynomial: `coefficient` times the product of t_k ** power[k]."""

    power: tuple[int, ...]
    coefficient: Matrix


@dataclass(frozen=True)
class HalfSpace:
    """The rho with normal . rho no less than at every vertex. It holds their hull."""

    normal: Matrix


# A tree whose leaves may each lean on a half-space that holds the polytope.
Supported = Split[HalfSpace | None] | HalfSpace | None


@dataclass(frozen=True)
class Outline:
    """A box about the vertices: its origin and then its edges are the rows of `frame`.

    A leaf with a half-space lies outside it. The other leaves are the root cells.
    """

    frame: Matrix
    tree: Supported


@dataclass(frozen=True)
class Supersolution:
    """T'UT, with T the `basis`, makes the Riccati form negative on a cell."""

    basis: Matrix
    U: tuple[Term, ...]


@dataclass(frozen=True)
class Stabiliser:
    """One `feedback` gain with a common X for the whole polytope, in place of a cover."""

    feedback: Matrix
    X: Matrix


Stabilisable = tuple[Split[Supersolution] | Supersolution, ...] | Stabiliser


@dataclass(frozen=True)
class Sandwich:
    """T'LT < P* < T'UT on a cell, with a tree for each bound on each gain, row by row."""

    basis: Matrix
    U: tuple[Term, ...]
    L: tuple[Term, ...]
    tau: Matrix
    below: tuple[Supported, ...]
    above: tuple[Supported, ...]


@dataclass(frozen=True)
class Enclosure:
    """K*(rho) is within `bounds` for every rho."""

    bounds: Box
    cover: tuple[Split[Sandwich] | Sandwich, ...]


@dataclass(frozen=True)
class Sample:
    """K*(rho) is within `bounds` at one rho."""

    at: Point
    bounds: Box
    sandwich: Sandwich


@dataclass(frozen=True)
class Separator:
    """The gains with f_i <= 0 in a cell lie beyond a plane with normal w; `norm` >= |w|."""

    w: Matrix
    norm: Fraction


@dataclass(frozen=True)
class Clearance:
    """d_i >= distance, by a tree on the box widened by `reach`."""

    distance: Fraction
    reach: Fraction
    cover: tuple[Split[Separator] | Separator, ...]


@dataclass(frozen=True)
class Crossing:
    """d_i <= distance, as f_i <= 0 at this rho and K."""

    distance: Fraction
    at: Point
    K: Matrix


@dataclass(frozen=True)
class Distance:
    below: Clearance | None
    above: Crossing | None


@dataclass(frozen=True)
class Direction:
    """A complex number for each input, as a row of its real and imaginary parts."""

    direction: Matrix


@dataclass(frozen=True)
class ZeroExclusion:
    """Every d_i >= distance, by a cover for each input, with axes for the frequency and inputs."""

    distance: Fraction
    frequency: Fraction
    covers: tuple[tuple[Split[Direction] | Direction, ...], ...]


@dataclass(frozen=True)
class DualPoint:
    at: Point
    K: Matrix
    Z: Matrix


@dataclass(frozen=True)
class Evidence:
    """What a certificate offers for one claim. `rule` is its tag in the file."""

    rule: ClassVar[str]
    status: ClassVar[str]


@dataclass(frozen=True)
class Proof(Evidence):
    status = "proved"


@dataclass(frozen=True)
class Refutation(Evidence):
    status = "refuted"


@dataclass(frozen=True)
class Undecided(Evidence):
    rule = status = "undecided"
    reason: str


@dataclass(frozen=True)
class Monomials:
    """A matrix polynomial in rho and then the gains, row by row."""

    terms: tuple[Term, ...]


# A Lyapunov matrix or a multiplier. A table may follow the clock of a digital loop, too.
Weight = Matrix | Table | Monomials


@dataclass(frozen=True)
class Multipliers:
    """The multipliers of one leaf, in place of those of the whole inequality."""

    multipliers: Matrix


@dataclass(frozen=True)
class Dissipation(Proof):
    """x'Xx is a Lyapunov function, or a storage function, for the goal that this record serves.

    The goal's conditions name the `weights` of its channels and the `numbers` that it needs. An
    inequality may have `multipliers` for the box of gains, and a cover that cuts up its cells.
    A schedule that is held while rho moves stays within the box widened by `widening`, or else
    within the convex hull of the boxes `held`.
    """

    rule = "dissipation"
    X: Weight
    weights: Mapping[str, Weight] = field(default_factory=dict)
    numbers: Mapping[str, Fraction] = field(default_factory=dict)
    multipliers: Mapping[str, Matrix] = field(default_factory=dict)
    covers: Mapping[str, tuple[Split[Multipliers | None] | Multipliers | None, ...]] = field(
        default_factory=dict
    )
    widening: Matrix | None = None
    held: tuple[Box, ...] = ()


@dataclass(frozen=True)
class Partition(Proof):
    """A proof for each side of one value of a constant: a parameter, the period or the delay.

    `along` counts the parameters from 0. The period and the delay come after them.
    """

    rule = "partition"
    along: int
    at: Fraction
    low: "Dissipation | Partition"
    high: "Dissipation | Partition"


@dataclass(frozen=True)
class Pieces(Proof):
    """For frozen loops: a proof for each leaf of a cover of the polytope times the box."""

    rule = "pieces"
    cover: tuple[Split[Dissipation] | Dissipation, ...]


LyapunovProof = Dissipation | Partition | Pieces


@dataclass(frozen=True)
class Passivity:
    """The return difference is positive real on a cell.

    K* is within `bounds` there, by `sandwich`; without the two, within the enclosure's bounds.
    """

    proof: Dissipation
    bounds: Box | None = None
    sandwich: Sandwich | None = None


@dataclass(frozen=True)
class Factors:
    """The state weight is outer' inner outer, which shows that it is semidefinite."""

    outer: tuple[tuple[str, ...], ...]
    inner: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Riccati(Proof):
    """Well posed. Without covers of their own: by the enclosure, and by Q > 0."""

    rule = "riccati"
    stabilisable: Stabilisable | None
    detectable: Stabilisable | None
    factors: Factors | None = None


@dataclass(frozen=True)
class HiddenMode(Refutation):
    """The coordinates Wx follow `modes` whatever the input; or the dual, which Q cannot see."""

    rule = "hidden_mode"
    at: Point
    unseen: bool
    W: Matrix
    modes: Matrix


@dataclass(frozen=True)
class AlgebraicMode(Refutation):
    """A hidden mode at a root of g in `interval`. t runs from -1 at `start` to 1 at `end`.

    g, c, W and `modes` list the coefficients of polynomials in t. The modes are those of modes / c.
    """

    rule = "algebraic_mode"
    start: Point
    end: Point
    unseen: bool
    interval: tuple[Fraction, Fraction]
    g: tuple[Fraction, ...]
    c: tuple[Fraction, ...]
    W: tuple[Matrix, ...]
    modes: tuple[Matrix, ...]


@dataclass(frozen=True)
class ByFrozenStable(Proof):
    """Well posed, as a gain of the box stabilises. Without a cover, detectable by Q > 0."""

    rule = "by_frozen_stable"
    detectable: Stabilisable | None
    factors: Factors | None = None


@dataclass(frozen=True)
class Inside(Proof):
    rule = "inside"


@dataclass(frozen=True)
class Outside(Refutation):
    rule = "outside"
    sample: int
    row: int
    column: int


@dataclass(frozen=True)
class ByCommonX(Proof):
    """The claim follows from `quadratically_stable`."""

    rule = "by_common_x"


@dataclass(frozen=True)
class ByWiderClaim(Proof):
    """`frozen_stable` follows from `rate_stable`, and that from `sampled_stable`."""

    rule = "by_wider_claim"


@dataclass(frozen=True)
class ByDistances(Proof):
    rule = "by_distances"


@dataclass(frozen=True)
class Unstable(Refutation):
    """f_index <= 0 at this rho and K; `index` counts from 1."""

    rule = "unstable"
    at: Point
    K: Matrix
    index: int
    every_box: bool


@dataclass(frozen=True)
class NoCommonX(Refutation):
    rule = "no_common_x"
    points: tuple[DualPoint, ...]
    every_box: bool


@dataclass(frozen=True)
class ByUnstable(Refutation):
    """The witness against `frozen_stable` refutes this claim too."""

    rule = "by_unstable"


@dataclass(frozen=True)
class PositiveReal(Proof):
    rule = "positive_real"
    cover: tuple[Split[Passivity] | Passivity, ...]


@dataclass(frozen=True)
class Trap(Refutation):
    rule = "trap"
    at: Point
    K: Matrix


@dataclass(frozen=True)
class Indefinite(Refutation):
    """The given X is not positive definite."""

    rule = "indefinite"


@dataclass(frozen=True)
class NoDecrease(Refutation):
    """The given x'Xx does not fall at this rho, K and x."""

    rule = "no_decrease"
    at: Point
    K: Matrix
    x: Matrix


@dataclass(frozen=True)
class Leg:
    """A stretch of a run: `count` flows of this `time`. A sampled loop has a sample after each."""

    at: Point
    K: Matrix
    time: Fraction
    count: int = 1


@dataclass(frozen=True)
class Diverges(Refutation):
    """The run that repeats these legs decays more slowly than `rate`; at 0, it diverges.

    Where rho must keep to its rates, it moves in a line from each leg's point to the next one's.
    Otherwise it jumps there.
    """

    rule = "diverges"
    legs: tuple[Leg, ...]
    delay: Fraction = Fraction(0)
    rate: Fraction = Fraction(0)


@dataclass(frozen=True)
class TooSlow(Refutation):
    """At this rho and K, a pole of the continuous loop has real part >= -rate."""

    rule = "too_slow"
    at: Point
    K: Matrix
    rate: Fraction


@dataclass(frozen=True)
class Frozen(Refutation):
    """One frozen loop, which shows the `bound`. The period 0 is that of a continuous loop."""

    bound: Fraction
    at: Point
    K: Matrix
    period: Fraction = field(default=Fraction(0), kw_only=True)
    delay: Fraction = field(default=Fraction(0), kw_only=True)


@dataclass(frozen=True)
class Response(Frozen):
    """By the input Re(signal exp(j frequency t)). Its columns are the real and imaginary parts."""

    rule = "response"
    frequency: Fraction
    signal: Matrix


@dataclass(frozen=True)
class LightlyDamped(Frozen):
    """By a pole within `radius` of the `pole`, which is a real and an imaginary part.

    For a digital loop, those are of the pole's logarithm, and the radius is relative to its size.
    """

    rule = "lightly_damped"
    pole: tuple[Fraction, Fraction]
    radius: Fraction


@dataclass(frozen=True)
class Costly(Frozen):
    """By the cost of another stabilising gain, which is a whole gain and no offset."""

    rule = "costly"
    better: Matrix


@dataclass(frozen=True)
class TooLarge(Frozen):
    """By the signal's value at the initial state x."""

    rule = "too_large"
    x: Matrix


Witness = Diverges | TooSlow | Response | LightlyDamped | Costly | TooLarge


@dataclass(frozen=True)
class Figure:
    """A bracket of one figure of the loop, which may be that `of` one signal.

    The proof shows that the figure is as good as `bound`, and the witness that it is no better
    than the witness says. Either end may be missing.
    """

    name: str
    of: str | None = None
    bound: Fraction | None = None
    proof: LyapunovProof | None = None
    witness: Witness | None = None


@dataclass(frozen=True)
class AllMet(Proof):
    """The figures show that each requirement is met."""

    rule = "all_met"


@dataclass(frozen=True)
class OneFails(Refutation):
    """A figure, or a loop that is not stable, shows that some requirement is not met."""

    rule = "one_fails"


@dataclass(frozen=True)
class Claims:
    well_posed: Riccati | ByFrozenStable | HiddenMode | AlgebraicMode | Undecided | None = None
    gains_enclosed: Inside | Outside | Undecided | None = None
    frozen_stable: (
        ByCommonX
        | ByWiderClaim
        | ByDistances
        | LyapunovProof
        | Unstable
        | Diverges
        | Undecided
        | None
    ) = None
    quadratically_stable: Dissipation | Partition | NoCommonX | ByUnstable | Undecided | None = None
    switching_stable: ByCommonX | Diverges | ByUnstable | Undecided | None = None
    convergent: ByCommonX | PositiveReal | Trap | Undecided | None = None
    given_lyapunov: Dissipation | Indefinite | NoDecrease | Undecided | None = None
    rate_stable: (
        ByCommonX
        | ByWiderClaim
        | Dissipation
        | Partition
        | Diverges
        | ByUnstable
        | Undecided
        | None
    ) = None
    meets_requirements: AllMet | OneFails | Undecided | None = None
    sampled_stable: Dissipation | Partition | Diverges | ByUnstable | Undecided | None = None


@dataclass(frozen=True)
class Schedule:
    """The gain is K = gain(rho) + diag(scale(rho)) Delta, and the box holds the offsets Delta."""

    gain: Function
    scale: Function | None


@dataclass(frozen=True)
class Observer:
    """The model that an observer runs, with its gain L unless the problem gives that.

    In offsets from the trim, with e = y - Cx - Du:  x' = Ax + Bu + Le,  and the gain acts on x.
    A digital one corrects and then predicts:  the gain acts on v = x + Le,  next(x) = Av + Bu.
    """

    A: Function
    B: Function
    C: Function
    D: Function | None = None
    L: Function | None = None


@dataclass(frozen=True)
class Certificate:
    """A whole certificate. With `fit`, the box was chosen for stability and not to hold K*.

    With a schedule, or a gain of the user's own, every K and every bound on K* is an offset.
    `cuts` lists further values of each parameter at which the root cells part. A rule about the
    whole polytope bounds the plant on 2 ** `halvings` pieces of each axis along which it curves.
    If `asks_common_x`, the claim `quadratically_stable` counts in place of `switching_stable`.
    """

    problem: Problem
    fit: bool = False
    box: Box | None = None
    distances: tuple[Distance, ...] = ()
    claims: Claims = Claims()
    figures: tuple[Figure, ...] = ()
    enclosure: Enclosure | None = None
    samples: tuple[Sample, ...] = ()
    zero_exclusion: ZeroExclusion | None = None
    schedule: Schedule | None = None
    observer: Observer | None = None
    cuts: tuple[tuple[Fraction, ...], ...] = ()
    halvings: int = 0
    outline: Outline | None = None
    asks_common_x: bool = False

    def figure(self, name: str, of: str | None = None) -> Figure | None:
        return next((x for x in self.figures if (x.name, x.of) == (name, of)), None)
