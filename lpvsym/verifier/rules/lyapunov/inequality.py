"""The one inequality: a sum of terms is negative definite in the loop's sources (§ The inequality).

Each term is a source, times a weight, times a signal. Only the signal depends on the plant, so the
inequality is linear in the plant's matrices, as the hulls and the Bernstein coefficients need.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from fractions import Fraction
from functools import cache, cached_property, reduce
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from ...core.definite import Blocks, is_negative_definite
from ...core.linalg import is_positive_definite
from ...core.matrix import ONE, Matrix, scalar, symmetrised
from ...core.polynomial import degrees
from ...core.positivity import Part
from ...errors import Rejected, require
from ...limits.counter import projected
from ...model.certificate import Monomials, Weight
from ...model.codec import exact
from ...model.design import Source
from ...model.loop import Rows, Signals
from ...model.plant import Plant, Vertex
from ...model.problem import Box, Ends, Table
from ...model.regions.cells import Cell, varying_gain
from ...model.signals import Forms
from ...model.timing import CLOCK
from .weights import followed, weight_at

Sources = tuple[Source, ...]


class View(Enum):
    """How a term takes its weights."""

    NOW = auto()
    RESTARTED = auto()  # with the clock at 0
    TRACE = auto()


class Product(NamedTuple):
    """The term 2 factor left' W right, where W is the product of the named weights.

    A weight of one entry is a scalar, and no weight is 1. An inequality about complex signals has
    two copies of each source, and `copies` says of which one each side is.
    """

    left: Sources
    weights: tuple[str, ...]
    factor: Fraction
    right: Sources | Signals
    view: View = View.NOW
    copies: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Inequality:
    """The sum of the terms is negative wherever the sources are not all 0.

    The sources "offset" are -K times the `reads`, for each K of the box. The weight that is named
    as `drifting` adds its derivative in time, as a form in the `states`. `clock` is the range of
    the time since the sample, and `extras` has that of each further parameter, by its index.
    """

    name: str
    terms: tuple[Product, ...]
    states: Sources
    box: Box
    reads: Forms
    clock: Ends | None = None
    drifting: str | None = None
    extras: Mapping[int, Ends] = field(default_factory=dict)

    @cached_property
    def vectors(self) -> tuple[Signals, ...]:
        return tuple(dict.fromkeys(x.right for x in self.terms if not isinstance(x.right, tuple)))

    @cached_property
    def _sources(self) -> set[Source]:
        plain = (x for term in self.terms for x in (term.left, term.right) if isinstance(x, tuple))
        found = {*self.states, *chain(*plain, *(x.sources for x in self.vectors))}
        return found | self.reads.sources if any(x.group == "offset" for x in found) else found

    @cached_property
    def columns(self) -> Sources:
        """The sources of the matrix, in one copy."""
        others = (x for x in self._sources if x.group != "offset" and x not in self.states)
        return (*self.states, *sorted(others))

    @cached_property
    def offsets(self) -> Sources:
        """Those that occur. Only their rows of the box count."""
        return tuple(sorted(x for x in self._sources if x.group == "offset"))

    @property
    def copies(self) -> int:
        return 1 + max(max(term.copies) for term in self.terms)

    @property
    def weights(self) -> set[str]:
        return {name for term in self.terms for name in term.weights}

    @cached_property
    def select(self) -> Rows:
        """The rows of all the vectors, over the columns and over the offsets."""
        return Rows(self.vectors, self.columns, self.offsets or (Source("offset", 0),))

    @cached_property
    def rows(self) -> dict[Signals, range]:
        """Where each vector is among the selected rows."""
        ends = pairwise(accumulate(map(len, self.vectors), initial=0))
        return {vector: range(*pair) for vector, pair in zip(self.vectors, ends, strict=True)}

    def used(self, K: Matrix) -> Matrix:
        """The rows of a gain that count; one row of zeros if none does."""
        rows = K.part([x.number for x in self.offsets] or [0], range(K.shape[1]))
        return rows if self.offsets else rows * 0

    @cached_property
    def J(self) -> Matrix:
        """The reads, over the columns of one copy."""
        return self.reads.numbers(self.columns)

    def further_ranges(self, p: int, tables: Sequence[Table]) -> list[list[Ends]]:
        """Boxes of the clock and the further parameters, on which the tables are polynomials."""
        on_clock = [
            x.breakpoints[x.parameters.index(CLOCK)] for x in tables if CLOCK in x.parameters
        ]
        ranges, zero = dict(self.extras), (Fraction(0), Fraction(0))
        if on_clock:
            require(self.clock is not None, "a weight follows a clock that the loop does not have")
            ranges[p] = self.clock or zero
        others = [ranges.get(k, zero) for k in range(p + 1, max(ranges, default=0) + 1)]
        low, high = ranges.get(p, zero)
        cuts = sorted({x for x in chain(*on_clock) if low < x < high})
        return [[pair, *others] for pair in pairwise([low, *cuts, high])] if ranges else [[]]


def _for_each_copy(M: Matrix, copies: int) -> Matrix:
    zero = M * 0
    return Matrix.blocks([[M if i == j else zero for j in range(copies)] for i in range(copies)])


def _times(left: Matrix, right: Matrix) -> Matrix:
    return right.times(left) if left.shape == (1, 1) else left @ right


def _factors(inequality: Inequality, weight: Callable[[str, View], Matrix]) -> list[Matrix]:
    """For each term, its factor times its weights."""
    return [
        reduce(_times, (weight(name, x.view) for name in x.weights), scalar(x.factor))
        for x in inequality.terms
    ]


def _blocks(
    inequality: Inequality,
    factors: Sequence[Matrix],
    K: Matrix,
    half: Matrix,
    one: Matrix,
    selected: Sequence[Matrix],
) -> Blocks:
    """With the selected matrices times `one`, and the gain K give or take `half`."""
    columns, copies, J = inequality.columns, inequality.copies, inequality.J
    K, half, place = (
        inequality.used(K),
        inequality.used(half),
        {x: k for k, x in enumerate(columns)},
    )
    width, height = len(columns), len(K.rows)
    size = copies * width
    F, Y = Matrix.zeros(size, size), Matrix.zeros(size, copies * height)
    for W, (left, _, _, right, _, (i, j)) in zip(factors, inequality.terms, strict=True):
        rows = [i * width + place[x] for x in left]
        if isinstance(right, tuple):
            W = Matrix.identity(len(left)).times(W) if W.shape == (1, 1) else W
            F += W.times(one).placed(rows, [j * width + place[x] for x in right], F.shape)
            continue
        P, H = (M.part(inequality.rows[right], range(M.shape[1])) for M in selected)
        closed = P if K.is_zero() else P - H @ (K @ J)
        F += _times(W, closed).placed(rows, range(j * width, (j + 1) * width), F.shape)
        if not half.is_zero():
            Y -= _times(W, H).placed(rows, range(j * height, (j + 1) * height), Y.shape)
    return Blocks(symmetrised(F), Y.T, _for_each_copy(half, copies), _for_each_copy(J, copies))


@dataclass(frozen=True)
class Instance:
    """An inequality with its weights, of which those in `positive` must be positive definite.

    `rates` bounds how fast each parameter moves.
    """

    plant: Plant
    inequality: Inequality
    weights: Mapping[str, Weight]
    positive: frozenset[str]
    rates: tuple[Fraction, ...]

    def _check_constants(self) -> None:
        for name in sorted(self.positive):
            if isinstance(W := self.weights[name], Matrix):
                require(is_positive_definite(W), f"{name} is not positive definite")

    def check_on_hull(self, cell: Cell | None, multipliers: Matrix | None) -> None:
        """For constant weights, at each member of a hull of the cell, or of the polytope."""
        inequality, plant, box = self.inequality, self.plant, self.inequality.box
        self._check_constants()

        def weight(name: str, view: View) -> Matrix:
            W = self.weights[name]
            assert isinstance(W, Matrix)
            return W.trace() if view is View.TRACE else W

        if all(vector.is_constant for vector in inequality.vectors):
            members = [Vertex((), plant.at((), inequality.select))]
        else:
            members = plant.hull(inequality.select, cell)
        factors = _factors(inequality, weight)
        for rho, selected in projected(members, len(members)):
            blocks = _blocks(inequality, factors, box.mid, box.half, ONE, selected)
            if not is_negative_definite(blocks, (), multipliers):
                pairs = zip(plant.problem.parameters, rho, strict=False)
                place = ", ".join(f"{repr(name)[1:-1]} = {exact(x)}" for name, x in pairs)
                raise Rejected("the inequality fails" + (place and f" at {place}"))

    @cached_property
    def moving_gains(self) -> Matrix:
        """The box's half-widths in the gains that a weight follows. Each such gain is an axis."""
        polynomials = [W for W in self.weights.values() if isinstance(W, Monomials)]
        return followed(self.plant.problem, self.inequality.box, polynomials)

    def check_on_part(self, cell: Cell, part: Part, multipliers: Matrix | None) -> None:
        """For any weights, on a part of the cube of the cell's axes and the gains that move."""
        inequality, problem, box = self.inequality, self.plant.problem, self.inequality.box
        self._check_constants()
        K, now = varying_gain(box.mid, self.moving_gains, cell.axes), cell.coordinates()[1:]

        @cache
        def weight(name: str, view: View) -> Matrix:
            at = [*now[: problem.p], scalar(0)] if view is View.RESTARTED else now
            W = weight_at(problem, self.weights[name], at, K)
            return W.trace() if view is View.TRACE else W

        named = dict.fromkeys((name, x.view) for x in inequality.terms for name in x.weights)
        slopes = self._slopes_in_time(now, K)
        entries = (x for M in (*(weight(*x) for x in named), *slopes) for x in chain(*M.rows))
        pinned = tuple(k for k, used in enumerate(degrees(entries)[: cell.axes]) if used)
        d, selected, _ = self.plant.on(cell, inequality.select, pinned)
        factors, half = _factors(inequality, weight), box.half - self.moving_gains
        blocks = _blocks(inequality, factors, K, half, d, selected)
        states = range(len(inequality.states))
        by_clock, *by_rho = (M.times(d).placed(states, states, blocks.F.shape) for M in slopes)
        blocks = blocks._replace(
            F=blocks.F + by_clock, drifts=[x for x in by_rho if not x.is_zero()]
        )
        varying = (
            x for x in named if x[0] in self.positive and not isinstance(self.weights[x[0]], Matrix)
        )
        holds = is_negative_definite(blocks, part, multipliers, [weight(*x) for x in varying])
        require(holds, "the inequality fails, or a weight is not shown to be positive definite")

    def _slopes_in_time(self, now: Sequence[Matrix], K: Matrix) -> list[Matrix]:
        """How the drifting weight changes with the clock, and with each parameter at its rate."""
        problem, name, size = (
            self.plant.problem,
            self.inequality.drifting,
            len(self.inequality.states),
        )
        if name is None:
            return [Matrix.zeros(size, size)]
        speeds = [(CLOCK, Fraction(1)), *zip(problem.parameters, self.rates, strict=True)]
        W = self.weights[name]
        return [weight_at(problem, W, now, K, along) * speed for along, speed in speeds if speed]
