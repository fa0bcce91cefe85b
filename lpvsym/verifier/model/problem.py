"""What a certificate is about: the plant, the polytope, the weights and the user's own choices."""

from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property

from ..core.matrix import Matrix

Point = tuple[Fraction, ...]
Ends = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Box:
    """The matrices between `lower` and `upper`, entry by entry."""

    lower: Matrix
    upper: Matrix

    @cached_property
    def mid(self) -> Matrix:
        return (self.upper + self.lower) * Fraction(1, 2)

    @cached_property
    def half(self) -> Matrix:
        return (self.upper - self.lower) * Fraction(1, 2)

    def holds(self, K: Matrix) -> bool:
        return all(min(row) >= 0 for row in (K - self.lower).rows + (self.upper - K).rows)


@dataclass(frozen=True)
class Requirements:
    """What the loop must meet (docs/margins.md).

    The initial states are the box `initial_states`, or the convex hull of `initial_points`. Each
    is a column of offsets from the trim: of the plant's states, or of those and the controller's.

    An irrational figure is rounded towards asking for more. `lenient` then has the same figures
    rounded the other way, and a witness must beat those.
    """

    decay_rate: Fraction | None
    input_limit: tuple[Fraction, ...] | None
    initial_states: Box | None
    disk_margin: Fraction | None = None
    gain_margin: Fraction | None = None  # in dB
    phase_margin: Fraction | None = None  # in degrees
    l2_gain: Fraction | None = None
    disturbance_limit: tuple[Fraction, ...] | None = None
    output_limit: tuple[Fraction, ...] | None = None
    use_rates: bool = False
    margins_at: tuple[str, ...] = ()
    damping: Fraction | None = None
    cost_ratio: Fraction | None = None
    initial_points: tuple[Matrix, ...] = ()
    lenient: "Requirements | None" = None

    @property
    def has_initial_states(self) -> bool:
        return self.initial_states is not None or bool(self.initial_points)


@dataclass(frozen=True)
class Table:
    """A matrix at each point of a grid, the last parameter moving fastest, and linear between.

    A Lyapunov matrix may have a higher `degree`. Then each interval holds degree + 1 Bernstein
    coefficients along each axis, and neighbours share those at their ends.
    """

    parameters: tuple[str, ...]
    breakpoints: tuple[tuple[Fraction, ...], ...]
    values: tuple[Matrix, ...]
    degree: int = 1


# A matrix that depends on the parameters: rows of formulas, or a table.
Function = tuple[tuple[str, ...], ...] | Table


@dataclass(frozen=True)
class Formulas:
    """The design as the user wrote it. A discrete system has next(x) in place of x'.

        plant        E x' = A x + B u + Bw w,   y = Cy x + Dy u + Dyw w,   z = Cz x + Dz u + Dzw w
        controller   u = -gain x,   or   xc' = Ac xc + Bc y,   u = Cc xc + Dc y
        cost         x'Qx + 2 x'Nu + u'Ru,   with Q = C'C if C is given

    `constants` and then `definitions` are pairs of a name and a formula in earlier names, and
    `trim` pairs the name of a state or an input with a formula. `ranges` are the true ends where
    some are irrational. `saturation` has the two limits of each input, or None for a free one.
    The `equations` add to the plant's matrices. `L` is the user's own gain of an observer.
    """

    constants: tuple[tuple[str, str], ...] = ()
    definitions: tuple[tuple[str, str], ...] = ()
    ranges: tuple[tuple[str, str], ...] | None = None
    A: Function | None = None
    B: Function | None = None
    Q: Function | None = None
    C: Function | None = None
    R: Function | None = None
    E: Function | None = None
    Bw: Function | None = None
    Cz: Function | None = None
    Dz: Function | None = None
    gain: Function | None = None
    N: Function | None = None
    Cy: Function | None = None
    Dy: Function | None = None
    Dyw: Function | None = None
    Dzw: Function | None = None
    Ac: Function | None = None
    Bc: Function | None = None
    Cc: Function | None = None
    Dc: Function | None = None
    L: Function | None = None
    process_noise: Function | None = None
    measurement_noise: Function | None = None
    equations: tuple[str, ...] = ()
    controller_equations: tuple[str, ...] = ()
    trim: tuple[tuple[str, str], ...] = ()
    saturation: tuple[tuple[str, str] | None, ...] = ()

    @property
    def matrices(self) -> dict[str, Function]:
        """Those that are given, by name."""
        names = (x.name for x in fields(self) if x.type == Function | None)
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


@dataclass(frozen=True)
class Problem:
    """The record of a problem. `plant.Plant` is the one way from here to the matrices.

    The polytope is either the box `ranges` (empty for a plant without parameters) or the convex
    hull of `vertices`. The other of the two is None.

    An affine A is A[0] + sum of rho_i A[i], and B alike; a constant weight is Q or R. Any other
    is empty or None here. Where `formulas` has the same matrix, these numbers derive from it.
    `measured` is None if all parameters are, and `scheduled` asks for a schedule of lpvsym's own.

    The plant's matrices are about the first of the `states`, and their columns for u are the
    `actuators`, by default the inputs. With no `sensors`, each state is one. The controller runs
    with a period within `dt`, and its input acts after a time from `least_delay` to `delay`.
    """

    name: str
    parameters: tuple[str, ...]
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    ranges: tuple[Ends, ...] | None
    vertices: tuple[Point, ...] | None
    A: tuple[Matrix, ...]
    B: tuple[Matrix, ...]
    Q: Matrix | None
    R: Matrix | None
    box: Box | None
    X: Matrix | None
    rates: tuple[Fraction, ...] | None
    requirements: Requirements | None
    formulas: Formulas | None = None
    disturbances: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    units: tuple[tuple[str, str], ...] = ()
    measured: tuple[str, ...] | None = None
    scheduled: bool = False
    gain_tolerance: Matrix | None = None
    sample_time: Fraction | None = None
    delay: Fraction | None = None
    least_delay: Fraction = Fraction(0)
    dt: Ends | None = None
    discrete: bool = False
    sensors: tuple[str, ...] = ()
    actuators: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    controller_states: tuple[str, ...] = ()

    @property
    def n(self) -> int:
        """The plant's order. That of the loop is `ClosedLoop.order`."""
        return len(self.states)

    @property
    def m(self) -> int:
        return len(self.inputs)

    @property
    def p(self) -> int:
        return len(self.parameters)

    @property
    def written(self) -> Formulas:
        return self.formulas or Formulas()

    @property
    def sensor_names(self) -> tuple[str, ...]:
        return self.sensors or self.states

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The names of the entries of w."""
        return self.disturbances + self.references

    @property
    def own_gain(self) -> Function | None:
        return self.written.gain

    @property
    def has_observer(self) -> bool:
        return self.written.L is not None or self.written.process_noise is not None

    @property
    def has_own_law(self) -> bool:
        """Whether the user gives the feedback law: as a gain, as matrices or as equations."""
        return bool(self.own_gain or self.written.Dc or self.written.controller_equations)

    @property
    def adapts(self) -> bool:
        """Whether the gain follows the LQR gradient inside a box, as in the paper."""
        return not (self.has_own_law or self.has_observer or self.dt)

    @property
    def is_sampled(self) -> bool:
        """Whether a continuous controller has a sample time or a delay."""
        return self.dt is None and (self.sample_time is not None or self.delay is not None)
