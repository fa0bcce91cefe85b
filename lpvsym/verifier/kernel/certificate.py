"""The records of a certificate, field for field as in the file (docs/certificate.md).

They hold data alone. What must be true of the data is derived by the rules.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Generic, TypeVar

from .algebra.matrix import Matrix
from .problem import Box, Function, Point, Problem, Table, since_format_2

FORMAT = "lpvsym-certificate"
VERSION = 2  # the latest; a certificate is written in the first version that can hold it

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

    since: ClassVar[int] = 2
    normal: Matrix


# A tree whose leaves may each lean on a half-space that holds the polytope.
Supported = Split[HalfSpace | None] | HalfSpace | None


@dataclass(frozen=True)
class Outline:
    """A box about the vertices: its origin and then its edges are the rows of `frame`.

    A leaf with a half-space lies outside it. The other leaves are the root cells.
    """

    since: ClassVar[int] = 2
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

    since: ClassVar[int] = 2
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
class Piece:
    """A Lyapunov matrix for one cell. Without multipliers, the corners are checked."""

    X: Matrix
    multipliers: Matrix | None


@dataclass(frozen=True)
class Storage:
    """Z shows that the return difference is positive real on a cell.

    K* is within `bounds` there, by `sandwich`; without the two, within the enclosure's bounds.
    """

    Z: Matrix
    multipliers: Matrix | None
    bounds: Box | None
    sandwich: Sandwich | None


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
class Radius:
    """Every d_i >= distance, by a Lyapunov matrix."""

    distance: Fraction
    weight: Fraction
    X: Matrix
    multipliers: Matrix | None


@dataclass(frozen=True)
class Decay:
    """|x(t)| <= overshoot exp(-rate t) |x(0)|, by a matrix X >= floor I."""

    rate: Fraction
    overshoot: Fraction
    floor: Fraction
    X: Matrix
    multipliers: Matrix | None


@dataclass(frozen=True)
class Ellipsoid:
    """x'Xx < 1 is invariant, holds the initial states, and keeps one input within its limit."""

    X: Matrix
    multipliers: Matrix | None
    state_multipliers: Matrix | None
    input_multipliers: Matrix | None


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
    since: ClassVar[int] = 1  # the first format version that has this rule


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
class Riccati(Proof):
    """Well posed. Without covers of their own: by the enclosure, and by Q > 0."""

    rule = "riccati"
    stabilisable: Stabilisable | None
    detectable: Stabilisable | None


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

    rule, since = "algebraic_mode", 2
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

    rule, since = "by_frozen_stable", 2
    detectable: Stabilisable | None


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
class ByDistances(Proof):
    rule = "by_distances"


@dataclass(frozen=True)
class Pieces(Proof):
    rule = "pieces"
    cover: tuple[Split[Piece] | Piece, ...]


@dataclass(frozen=True)
class Unstable(Refutation):
    """f_index <= 0 at this rho and K; `index` counts from 1."""

    rule = "unstable"
    at: Point
    K: Matrix
    index: int
    every_box: bool


@dataclass(frozen=True)
class CommonX(Proof):
    rule = "common_x"
    X: Matrix
    multipliers: Matrix | None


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
    cover: tuple[Split[Storage] | Storage, ...]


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
class Multipliers:
    """The multipliers of one leaf, in place of those of the whole proof."""

    since: ClassVar[int] = 2
    multipliers: Matrix


@dataclass(frozen=True)
class VaryingX(Proof):
    """x'Xx falls by `margin` |x|^2.

    X is a polynomial in rho and then the gains, row by row, or a table in rho.
    """

    rule = "varying_x"
    X: tuple[Term, ...] | Table
    margin: Fraction
    alpha_max: Fraction | None
    multipliers: Matrix | None
    cover: tuple[Split[Multipliers | None] | Multipliers | None, ...]


@dataclass(frozen=True)
class Dissipation:
    """x'Xx is a storage function. An X that is a table has a `cover`, as in `VaryingX`.

    S weighs the error of a sampled loop. A schedule that such a loop holds while rho moves stays
    within the box widened by `widening`; or else within the convex hull of the boxes `held`.
    """

    since: ClassVar[int] = 2
    X: Matrix | Table
    multipliers: Matrix | None
    cover: tuple[Split[Multipliers | None] | Multipliers | None, ...] = since_format_2(())
    S: Matrix | None = since_format_2(None)
    widening: Matrix | None = since_format_2(None)
    held: tuple[Box, ...] = since_format_2(())


@dataclass(frozen=True)
class SampledX(Proof):
    rule, since = "sampled_x", 2
    proof: Dissipation


@dataclass(frozen=True)
class Diverges(Refutation):
    """At this rho and K, sampled with this period and delay, P shows a decay slower than `rate`."""

    rule, since = "diverges", 2
    at: Point
    K: Matrix
    period: Fraction
    delay: Fraction
    rate: Fraction
    P: Matrix


@dataclass(frozen=True)
class Response:
    """At this rho and K, the input Re(signal exp(j frequency t)) shows the `bound`.

    The two columns of `signal` are its real and its imaginary part.
    """

    since: ClassVar[int] = 2
    bound: Fraction
    at: Point
    K: Matrix
    frequency: Fraction
    signal: Matrix


@dataclass(frozen=True)
class DiskPiece:
    """A storage function and a scaling of each input, for one cell of the polytope and the box."""

    X: Matrix | Table
    scalings: tuple[Fraction, ...]
    multipliers: Matrix | None


@dataclass(frozen=True)
class DiskCover:
    bound: Fraction
    cover: tuple[Split[DiskPiece] | DiskPiece, ...]


@dataclass(frozen=True)
class ProvedBound:
    bound: Fraction
    proof: Dissipation


@dataclass(frozen=True)
class DiskMargin:
    """The ends of a bracket of the least disk margin of the frozen loops."""

    below: DiskCover | None
    above: Response | None


@dataclass(frozen=True)
class SampleTime:
    """The ends of a bracket of the longest sample time, with the problem's delay."""

    below: ProvedBound | None
    above: Diverges | None


@dataclass(frozen=True)
class L2Gain:
    """The ends of a bracket of the L2 gain from w to z."""

    below: Response | None
    above: ProvedBound | None


@dataclass(frozen=True)
class InputBound:
    """As `Ellipsoid`, for any loop. Until the first input acts, the storage rises at `growth`."""

    proof: Dissipation
    growth: Fraction
    state_multipliers: Matrix | None
    input_multipliers: Matrix | None


@dataclass(frozen=True)
class OutputBound:
    """No disturbance takes the state from rest out of x'Xx <= 1, where one output keeps its limit.

    For a sampled loop with a Dz, `parts` bounds the output's term in x, and then each input.
    """

    proof: Dissipation
    rate: Fraction
    weights: tuple[Fraction, ...]
    parts: tuple[Fraction, ...]
    output_multipliers: Matrix | None


@dataclass(frozen=True)
class WithinLimits(Proof):
    """Each requirement has its proof, here or among the facts.

    The limited inputs have either `ellipsoids` or `inputs`.
    """

    rule = "within_limits"
    ellipsoids: tuple[Ellipsoid, ...]
    decay: Dissipation | None = since_format_2(None)
    inputs: tuple[InputBound, ...] = since_format_2(())
    outputs: tuple[OutputBound, ...] = since_format_2(())


@dataclass(frozen=True)
class SmallMargin(Refutation):
    """The upper end of the disk margin is below the required one."""

    rule, since = "small_margin", 2


@dataclass(frozen=True)
class LargeGain(Refutation):
    """The lower end of the L2 gain is above the required one."""

    rule, since = "large_gain", 2


@dataclass(frozen=True)
class LargeOutput(Refutation):
    """A sinusoid within the disturbances' limits takes this output (from 0) past its own."""

    rule, since = "large_output", 2
    output: int
    response: Response


@dataclass(frozen=True)
class TooSlow(Refutation):
    """At this rho and K a pole has real part >= -rate."""

    rule = "too_slow"
    at: Point
    K: Matrix
    rate: Fraction


@dataclass(frozen=True)
class TooLarge(Refutation):
    """This K and initial state x ask for more than an input's limit."""

    rule = "too_large"
    K: Matrix
    x: Matrix
    at: Point | None = since_format_2(None)  # where a schedule is evaluated


# The records that hold an X with its multipliers.
Lyapunov = CommonX | Piece | Radius | Decay | Ellipsoid


@dataclass(frozen=True)
class Claims:
    well_posed: Riccati | ByFrozenStable | HiddenMode | AlgebraicMode | Undecided | None = None
    gains_enclosed: Inside | Outside | Undecided | None = None
    frozen_stable: ByCommonX | ByDistances | Pieces | Unstable | Undecided | None = None
    quadratically_stable: CommonX | NoCommonX | ByUnstable | Undecided | None = None
    convergent: ByCommonX | PositiveReal | Trap | Undecided | None = None
    given_lyapunov: CommonX | Indefinite | NoDecrease | Undecided | None = None
    rate_stable: ByCommonX | VaryingX | ByUnstable | Undecided | None = None
    meets_requirements: (
        WithinLimits
        | TooSlow
        | TooLarge
        | Diverges
        | SmallMargin
        | LargeGain
        | LargeOutput
        | ByUnstable
        | Undecided
        | None
    ) = None
    sampled_stable: SampledX | Diverges | ByUnstable | Undecided | None = since_format_2(None)


@dataclass(frozen=True)
class Schedule:
    """The gain is K = gain(rho) + diag(scale(rho)) Delta, and the box holds the offsets Delta."""

    gain: Function
    scale: Function | None


@dataclass(frozen=True)
class Certificate:
    """A whole certificate. With `fit`, the box was chosen for stability and not to hold K*.

    With a schedule, or a gain of the user's own, every K and every bound on K* is an offset.
    `cuts` lists further values of each parameter at which the root cells part. A rule about the
    whole polytope bounds the plant on 2 ** `halvings` pieces of each axis along which it curves.
    """

    problem: Problem
    fit: bool = False
    box: Box | None = None
    claims: Claims = Claims()
    enclosure: Enclosure | None = None
    samples: tuple[Sample, ...] = ()
    distances: tuple[Distance, ...] = ()
    radius: Radius | None = None
    decay: Decay | None = None
    schedule: Schedule | None = since_format_2(None)
    cuts: tuple[tuple[Fraction, ...], ...] = since_format_2(())
    halvings: int = since_format_2(0)
    outline: Outline | None = since_format_2(None)
    zero_exclusion: ZeroExclusion | None = since_format_2(None)
    disk_margin: DiskMargin | None = since_format_2(None)
    sample_time_max: SampleTime | None = since_format_2(None)
    l2_gain: L2Gain | None = since_format_2(None)
