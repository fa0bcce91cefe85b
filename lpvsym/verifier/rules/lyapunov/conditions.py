"""What a `Dissipation` must satisfy for one goal, as data: unknown weights and inequalities.

The verifier checks a proof against these conditions, and the search solves the very same ones.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from ...core.matrix import Matrix, scalar
from ...errors import Rejected, require
from ...model.design import Source, sources
from ...model.loop import ClosedLoop, Signals
from ...model.problem import Box, Ends, Problem
from ...model.signals import Forms
from ...model.timing import Timing
from .inequality import Inequality, Product, Sources, View

HALF = Fraction(1, 2)


class Motion(Enum):
    """How rho may move."""

    ANY = auto()
    WITHIN_RATES = auto()
    FROZEN = auto()  # the gain, the period and the delay are constant too

    @staticmethod
    def stated(problem: Problem) -> "Motion":
        return Motion.ANY if problem.rates is None else Motion.WITHIN_RATES

    @staticmethod
    def required(problem: Problem) -> "Motion":
        use_rates = problem.requirements is not None and problem.requirements.use_rates
        return Motion.stated(problem) if use_rates else Motion.ANY

    def rates(self, problem: Problem) -> tuple[Fraction, ...] | None:
        """A bound on the speed of each parameter, or None if they may jump."""
        if self is Motion.FROZEN:
            return (Fraction(0),) * problem.p
        return problem.rates if self is Motion.WITHIN_RATES else None


@dataclass(frozen=True)
class Goal:
    """What is to be proved: a row of `goals.GOALS`, for the loops with this motion and timing.

    A figure is to be as good as the `bound`, and may be that `of` one signal. With `slow_gain`,
    another rule bounds how fast the gain moves, so X may follow it.
    """

    name: str
    motion: Motion
    timing: Timing
    bound: Fraction = Fraction(0)
    of: str | None = None
    slow_gain: bool = False


class Structure(Enum):
    SYMMETRIC = auto()
    DIAGONAL = auto()
    FULL = auto()


class Unknown(NamedTuple):
    """A weight that the proof gives. One that is `optional` is 0 if the proof leaves it out.

    One that is `steady` must not change in time. A `lyapunov` matrix may, but not by jumps.
    """

    shape: tuple[int, int]
    structure: Structure = Structure.SYMMETRIC
    positive: bool = True
    steady: bool = False
    lyapunov: bool = False
    optional: bool = False


class WeightedSum(NamedTuple):
    """The diagonal of a constant weight, times these factors, adds up to at most `most`."""

    weight: str
    factors: tuple[Fraction, ...]
    most: Fraction


@dataclass
class Conditions:
    """`numbers`, `widening` and `held` are the proof's own. The rest is filled in by the goal.

    `given` has the weights that follow from the bound. `slab` bounds the offset of each variable
    that is a parameter of some slope, or a bounded source.
    """

    problem: Problem
    goal: Goal
    numbers: Mapping[str, Fraction]
    widening: Matrix | None = None
    held: tuple[Box, ...] = ()
    unknowns: dict[str, Unknown] = field(default_factory=dict)
    given: dict[str, Matrix] = field(default_factory=dict)
    inequalities: list[Inequality] = field(default_factory=list)
    sums: list[WeightedSum] = field(default_factory=list)
    slab: dict[Source, Fraction] = field(default_factory=dict)
    used_numbers: set[str] = field(default_factory=set)
    eigenvalues: Ends | None = None  # bounds on those of every Lyapunov matrix
    holds_gain: ClosedLoop | None = None  # the loop, if it holds a schedule while rho moves
    _squares: int = 0

    def number(self, name: str) -> Fraction:
        self.used_numbers.add(name)
        try:
            return self.numbers[name]
        except KeyError:
            raise Rejected(f"the proof needs the number {name!r}") from None

    def unknown(self, name: str, unknown: Unknown) -> tuple[str]:
        self.unknowns[name] = unknown
        return (name,)

    def lyapunov(self, name: str, order: int) -> tuple[str]:
        return self.unknown(name, Unknown((order, order), lyapunov=True))

    def constant(self, name: str, value: Fraction | Matrix) -> tuple[str]:
        self.given[name] = value if isinstance(value, Matrix) else scalar(value)
        return (name,)

    def fresh(self, count: int) -> Sources:
        """Sources that no other term has."""
        self._squares += 1
        return sources(f"square {self._squares:04}", count)

    def square(
        self,
        signal: Signals,
        weight: tuple[str, ...] = (),
        gain: Fraction = Fraction(1),
        view: View = View.NOW,
    ) -> list[Product]:
        """gain^2 signal' W signal, as the greatest value of 2 gain v'W signal - v'Wv."""
        v = self.fresh(len(signal))
        return [Product(v, weight, gain, signal, view), Product(v, weight, -HALF, v, view)]

    def size_of(self, variable: Source) -> Fraction:
        """A bound on a variable's offset. `level_sets.close_slab` shows that it holds."""
        if variable.group == "w":
            required = self.problem.requirements
            sizes = required.disturbance_limit if required else None
            require(sizes is not None, "a disturbance has no limit")
            return (sizes or ())[variable.number]
        self.slab[variable] = self.number(variable.label)
        require(self.slab[variable] > 0, f"the bound on {variable.label} is not positive")
        return self.slab[variable]

    def require_negative(
        self,
        name: str,
        loop: ClosedLoop,
        terms: Iterable[Product],
        clock: Ends | None = None,
        drifting: str | None = None,
        states: Sequence[Source] | None = None,
        gains: tuple[Box, Forms] | None = None,
    ) -> None:
        """By default the sum is a form in the loop's state, with the loop's own box of gains."""
        terms, design, p = tuple(terms), loop.plant.design, self.problem.p
        uses = {k for x in terms if not isinstance(x.right, tuple) for k in x.right.uses}
        extras = {
            k: ends
            for k, ends in ((p, clock), (p + 1, loop.wiring.actuation))
            if k in uses and ends
        }
        for k in sorted(k for k in uses if k >= design.first):
            size = self.size_of(*design.sources_in([k]))
            extras[k] = -size, size
        require(all(k < p or k in extras for k in uses), "dt has no value here")
        states = tuple(loop.states if states is None else states)
        box, reads = gains or (loop.gains, loop.reads.forms)
        self.inequalities.append(
            Inequality(name, terms, states, box, reads, clock, drifting, extras)
        )
