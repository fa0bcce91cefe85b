"""What a certificate is about: the plant, the polytope, the weights and the user's own choices."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

from .algebra.matrix import Matrix

Point = tuple[Fraction, ...]
Ends = tuple[Fraction, Fraction]


def since_format_2(default: Any) -> Any:
    """A field that format 1 lacks. At its default it is left out of files, and so of hashes."""
    return field(default=default, metadata={"since": 2})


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
    """What the loop must meet (docs/margins.md). `initial_states` is a box of n x 1 matrices.

    An irrational figure is rounded towards asking for more. `lenient` then has the same figures
    rounded the other way, and a witness must beat those.
    """

    decay_rate: Fraction | None
    input_limit: tuple[Fraction, ...] | None
    initial_states: Box | None
    disk_margin: Fraction | None = since_format_2(None)
    gain_margin: Fraction | None = since_format_2(None)  # in dB
    phase_margin: Fraction | None = since_format_2(None)  # in degrees
    l2_gain: Fraction | None = since_format_2(None)
    disturbance_limit: tuple[Fraction, ...] | None = since_format_2(None)
    output_limit: tuple[Fraction, ...] | None = since_format_2(None)
    use_rates: bool = since_format_2(False)
    lenient: "Requirements | None" = since_format_2(None)


@dataclass(frozen=True)
class Table:
    """A matrix at each point of a grid, the last parameter moving fastest, and linear between.

    A Lyapunov matrix may have a higher `degree`. Then each interval holds degree + 1 Bernstein
    coefficients along each axis, and neighbours share those at their ends.
    """

    since: ClassVar[int] = 2
    parameters: tuple[str, ...]
    breakpoints: tuple[tuple[Fraction, ...], ...]
    values: tuple[Matrix, ...]
    degree: int = since_format_2(1)


# A matrix that depends on the parameters: rows of formulas, or a table.
Function = tuple[tuple[str, ...], ...] | Table


@dataclass(frozen=True)
class Formulas:
    """The design as the user wrote it: E x' = Ax + Bu + Bw w, z = Cz x + Dz u, u = -gain x.

    `constants` and then `definitions` are pairs of a name and a formula in earlier names.
    `ranges` are the true ends where some are irrational. `C` stands for Q = C'C.
    """

    constants: tuple[tuple[str, str], ...] = since_format_2(())
    definitions: tuple[tuple[str, str], ...] = since_format_2(())
    ranges: tuple[tuple[str, str], ...] | None = since_format_2(None)
    A: Function | None = since_format_2(None)
    B: Function | None = since_format_2(None)
    Q: Function | None = since_format_2(None)
    C: Function | None = since_format_2(None)
    R: Function | None = since_format_2(None)
    E: Function | None = since_format_2(None)
    Bw: Function | None = since_format_2(None)
    Cz: Function | None = since_format_2(None)
    Dz: Function | None = since_format_2(None)
    gain: Function | None = since_format_2(None)


@dataclass(frozen=True)
class Problem:
    """The record of a problem. `plant.Plant` is the one way from here to the matrices.

    The polytope is either the box `ranges` (empty for a plant without parameters) or the convex
    hull of `vertices`. The other of the two is None.

    An affine A is A[0] + sum of rho_i A[i], and B alike; a constant weight is Q or R. Any other
    is empty or None here, and stands in `formulas`. A matrix in both places must be the same.
    `measured` is None if all parameters are, and `scheduled` asks for a schedule of lpvsym's own.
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
    formulas: Formulas | None = since_format_2(None)
    disturbances: tuple[str, ...] = since_format_2(())
    outputs: tuple[str, ...] = since_format_2(())
    units: tuple[tuple[str, str], ...] = since_format_2(())
    measured: tuple[str, ...] | None = since_format_2(None)
    scheduled: bool = since_format_2(False)
    gain_tolerance: Matrix | None = since_format_2(None)
    sample_time: Fraction | None = since_format_2(None)
    delay: Fraction | None = since_format_2(None)

    @property
    def n(self) -> int:
        return len(self.states)

    @property
    def m(self) -> int:
        return len(self.inputs)

    @property
    def p(self) -> int:
        return len(self.parameters)

    @property
    def own_gain(self) -> Function | None:
        """The user's own gain. With one, nothing adapts."""
        return self.formulas.gain if self.formulas else None

    @property
    def is_sampled(self) -> bool:
        return self.sample_time is not None or self.delay is not None
