"""The forms of X that the solver and the verifier can afford, from the cheapest to the richest."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...numerics.rounding import decade, on_grid
from ...runtime.effort import Effort
from ...verifier.model.problem import Ends, Table
from ...verifier.model.regions.polytope import Ranges
from ...verifier.rules import Motion
from ..lmi.inequality import MAX_CASES, is_definite
from .clocks import Detail, clock_details
from .guesses import frozen_matrices, log_ratios
from .polynomial import Chebyshev, Variable
from .program import MAX_ENTRIES, Program, tried
from .scaling import near
from .sensitivity import bounds_of, parameter_changes
from .solution import Solution
from .spline import CONSTANT, Axis, Spline
from .weights import Form, Shape

# The degrees of a polynomial. A plant that is not affine soon goes on to splines, whose programs
# are sparse; an affine one only if the high degree cannot be afforded.
DEGREES, HIGH_DEGREE = (2, 4, 8, 12), 8

# Of the forms in the clock that may do, so many are tried, and any others with so few unknowns.
CLOCKS, FEW_UNKNOWNS = 2, 120

# The most unknowns of X in one inequality.
UNKNOWNS = 160

# The most cells of a spline, and the most of those times the square of the unknowns on each, to
# which the solver's time is in proportion.
SPLINE_CELLS, SPLINE_WORK = 200, 150_000
FIRST_CELLS = 3

# Where the plant has more cells than this, X is first tried with fewer.
OWN_CELLS = 8

# The most unknowns of a spline in all.
ALL_UNKNOWNS = 2000

# The verifier's seconds, roughly. Below the first, multipliers are not worth trying. Beyond the
# others, no cell is halved, an X that varies takes multipliers, and no form is tried.
QUICK_SECONDS, CUT_SECONDS, CORNER_SECONDS, MOST_SECONDS = 0.05, 0.5, 2.5, 12.0

# The verifier may take so much longer for each cell of the plant, which no form can spare it.
CELL_SECONDS = 0.015

# Up to so many corners of the box are imposed one by one on a spline. Multipliers make its
# program smaller, and cost little on the thin boxes that go with it.
SPLINE_CORNERS = 4


@dataclass(frozen=True)
class Ladder:
    """Programs like `base`, in other forms. The sizes of the rates have no bearing on the list."""

    base: Program
    effort: Effort
    _seen: set[object] = field(default_factory=set)

    @property
    def most_unknowns(self) -> float:
        return UNKNOWNS * math.sqrt(self.effort.size_factor)

    def _unknowns(self, matrices: int) -> int:
        return matrices * math.comb(self.base.loop.order + 1, 2)

    @cached_property
    def _bounds(self) -> tuple[Ends, ...]:
        return bounds_of(self.base.loop.plant, self.base.region)

    @cached_property
    def parameters(self) -> tuple[Variable, ...]:
        """Those that X may follow. Those that move the loop most come first, and those that move
        only other signals last.
        """
        base, plant = self.base, self.base.loop.plant
        if base.conditions.goal.motion is Motion.ANY:
            return ()
        sizes = parameter_changes(base.view, self._bounds, base.centre).sum(axis=1)
        vectors = [x for each in base.conditions.inequalities for x in each.vectors]
        others = set[int]().union(*(x.uses for x in vectors))
        if any(source.group == "w" for x in vectors for source in x.sources):
            others |= plant.uses("Bw")
        return tuple(
            Variable.over(k, *self._bounds[k])
            for k in np.argsort(-sizes, kind="stable").tolist()
            if self._bounds[k][0] < self._bounds[k][1] and (sizes[k] > 0 or k in others)
        )

    def fitted(self, form: Form, most_corners: float = math.inf) -> Program | None:
        """The form, with corners or else with multipliers, and with as many halvings as the
        verifier can afford: up to three on each axis.
        """
        self.effort.clock.check()
        program, size_factor = replace(self.base, form=form), self.effort.size_factor

        def fits(form: Form, seconds: float) -> bool:
            few = form.relaxed or program.corners == 1 or program.cases(form) <= MAX_CASES
            small = few and program.entries(form) <= MAX_ENTRIES
            return small and program.checking_seconds(form) <= seconds * size_factor

        def cheapest() -> Program | None:
            for each in form, replace(form, relaxed=True):
                seconds = MOST_SECONDS if each.relaxed else CORNER_SECONDS
                seconds += CELL_SECONDS * len(program.loop.plant.roots)
                if (each.relaxed or program.corners <= most_corners) and fits(each, seconds):
                    most = max(min(len(x.cuts), 3 * len(set(x.cuts))) for x in program.expansions)
                    finer = (replace(each, halvings=k) for k in range(most, 0, -1))
                    return program.checked_as(
                        next((x for x in finer if fits(x, CUT_SECONDS)), each)
                    )
            return None

        return tried(cheapest)

    def constants(self) -> Iterator[Program]:
        """With multipliers and then with the corners of the box, as far as each is worth trying."""
        base = self.base
        if base.loop.timing.digital and not base.conditions.problem.discrete:
            for k, (degree, pieces) in enumerate(self._clocks):
                is_small = self._unknowns(degree * pieces + 1) <= FEW_UNKNOWNS
                if k < CLOCKS or is_small or not self.base.conditions.problem.p:
                    yield from filter(None, [self._clocked(CONSTANT, (degree, pieces))])
            return
        seconds = base.corner_seconds
        if seconds > QUICK_SECONDS and base.corners > 1:
            yield base.checked_as(replace(base.form, relaxed=True))
        if seconds <= MOST_SECONDS * self.effort.size_factor or base.corners == 1:
            yield base

    @cached_property
    def _clocks(self) -> Sequence[Detail]:
        return tried(lambda: clock_details(self.base)) or ()

    def _clocked(self, shape: Shape, clock: Detail) -> Program | None:
        form = replace(self.base.form, shape=shape, clock_degree=clock[0], clock_pieces=clock[1])
        return self.fitted(form, SPLINE_CORNERS)

    def like(self, X: Table) -> Program | None:
        """In the form and the units of a digital loop's X, with the degrees that it really has."""
        problem, base = self.base.conditions.problem, self.base
        written = Spline.of(X, problem)
        values = np.array([*map(base.view.moved, X.values)])
        *axes, clock = written.lowered(values).axes
        if clock.index != problem.p:
            return None
        shape = Spline(tuple(axes))
        # An inner coefficient of a definite polynomial need not be definite.
        sizes = np.array([M if is_definite(M) else near(values.mean(axis=0), M) for M in values])
        start = Solution(replace(base, fixed={"X": X}), {}, {"X": sizes})
        ladder = replace(self, base=replace(base, start=start))
        return ladder._clocked(shape, (clock.degree, len(clock.knots) - 1))

    def first(self, shapes: Iterable[Chebyshev], unknowns: float) -> Program | None:
        """The first shape that can be afforded, unless it has had its turn."""
        corners = math.inf if self._is_affine else SPLINE_CORNERS
        for shape in shapes:
            if self._unknowns(shape.count) <= unknowns and (
                program := self.fitted(replace(self.base.form, shape=shape), corners)
            ):
                if (key := (shape.variables, *shape.powers)) in self._seen:
                    return None
                self._seen.add(key)
                return program
        return None

    @property
    def _is_affine(self) -> bool:
        return self.base.loop.plant.is_affine(self.base.loop.select)

    @cached_property
    def linear(self) -> Program | None:
        """An affine X in as many parameters as can be afforded."""
        counts = range(min(len(self.parameters), 8), 0, -1)
        shapes = (Chebyshev(self.parameters[:k], 1) for k in counts)
        return self.first(shapes, 2 * self.most_unknowns)

    @property
    def followed(self) -> tuple[Variable, ...]:
        if self.base.loop.timing.digital or not self.linear:
            return self.parameters[:8]
        return self.parameters[: len(self.linear.form.shape.indices)]

    @property
    def _in_hull(self) -> bool:
        """Whether the region is a hull of vertices in several parameters."""
        whole, polytope = self.base.region.ranges is None, self.base.loop.plant.polytope
        return (
            whole and not isinstance(polytope, Ranges) and sum(a < b for a, b in self._bounds) > 1
        )

    def _polynomials(self, degrees: Sequence[int]) -> Iterator[Program]:
        parameters, most = self.followed, self.most_unknowns
        for degree in degrees if self.linear else ():
            if self._in_hull:
                # The products are nearly dependent on a polytope that fills little of its box.
                degree = min(degree, 5)
            shapes = [Chebyshev(parameters, d) for d in range(degree, degree // 2, -1)]
            if degree == 2:
                shapes += [Chebyshev(parameters[:k], 2) for k in range(len(parameters) - 1, 0, -1)]
            if program := self.first(shapes, most if degree <= 8 else most / 3):
                yield program

    def _refined(self, shape: Spline) -> Spline:
        """With one more knot, in the interval over which the frozen loop's X changes most.

        That is one of the plant's own, if any is near the middle.
        """
        base, changes = self.base, list[tuple[float, int, Ends]]()
        finer = Spline(tuple(replace(axis, degree=2) for axis in shape.axes))
        X = frozen_matrices(base.view, finer.grid(base.centre), base.centre)
        for number, axis in enumerate(shape.axes):
            moved = np.moveaxis(X, number, 0)
            spread = np.ptp(log_ratios(moved[:-1], moved[1:]), axis=-1)
            sums = spread.reshape(len(axis.knots) - 1, 2, -1).sum(axis=1).max(axis=1)
            changes += zip(sums.tolist(), [number] * len(sums), pairwise(axis.knots), strict=True)
        _, number, ends = max(changes)
        axis = shape.axes[number]
        knot = cut_near(sum(ends) / 2, ends, base.loop.plant.breakpoints[axis.index])
        axis = replace(axis, knots=tuple(sorted([*axis.knots, knot])))
        return Spline((*shape.axes[:number], axis, *shape.axes[number + 1 :]))

    def _coarsest(self, clock_degree: int) -> Spline:
        """One cell, in as many parameters as can be afforded.

        Unless that is all of them, constants are left out, since the proof can be cut along those.
        """
        most, sides = self.most_unknowns, clock_degree + 1
        count = sum(self._unknowns(2 * sides << k) <= most * math.sqrt(sides) for k in range(3))
        rates = self.base.conditions.goal.motion.rates(self.base.conditions.problem) or ()
        moving = [v for v in self.parameters if rates[v.index]]
        chosen = (moving if moving and count < len(self.parameters) else self.parameters)[:count]
        degree = 2 if len(chosen) == 1 and self._unknowns(3 * sides) <= most else 1
        return Spline(tuple(Axis(v.index, self._bounds[v.index], degree) for v in chosen))

    def on_one_cell(self) -> Program | None:
        """An X that is one polynomial in all the parameters that matter, if it is affordable."""
        shape = self._coarsest(self.base.form.clock_degree)
        if len(shape.axes) < len(self.parameters) or self._in_hull:
            return None
        return self.fitted(replace(self.base.form, shape=shape), SPLINE_CORNERS)

    def _with_own_knots(self, shape: Spline) -> Spline:
        """With the plant's breakpoints."""

        def knots(axis: Axis) -> tuple[Fraction, ...]:
            (low, high), own = axis.knots, self.base.loop.plant.breakpoints[axis.index]
            return low, *sorted({x for x in own if low < x < high}), high

        return Spline(tuple(replace(axis, knots=knots(axis)) for axis in shape.axes))

    def _splines(self, clock_degree: int = 0) -> Iterator[Spline]:
        """With more and more cells, among them the plant's own.

        A knot in a hull of vertices would make the proof cover its whole bounding box.
        """
        shape, size_factor = self._coarsest(clock_degree), self.effort.size_factor
        if not shape.axes:
            return
        if self.base.loop.timing.digital:  # no polynomial has had its turn
            yield shape
        if self._in_hull or self.base.region.cell is not None:
            return
        on_each = self._unknowns(shape.count * (clock_degree + 1))
        most_cells = min(
            SPLINE_WORK * size_factor / on_each**2, SPLINE_CELLS * min(size_factor, 1) ** 2
        )
        own, cells = self._with_own_knots(shape), min(FIRST_CELLS, max(int(most_cells), 2))
        while True:
            if shape.cells < own.cells <= min(max(3 * cells, OWN_CELLS), SPLINE_CELLS):
                shape, cells = own, max(own.cells, cells)
            elif cells > max(most_cells, min(own.cells, SPLINE_CELLS), 2):
                return
            while shape.cells < cells:
                shape = self._refined(shape)
            if self._unknowns(shape.count * (clock_degree + 1)) > ALL_UNKNOWNS * size_factor:
                return
            yield shape
            cells = shape.cells * (2 if shape.cells >= own.cells else 3)

    def _continuous(self) -> Iterator[Program]:
        yield from filter(None, [self.linear])
        highest, degrees = (
            1,
            DEGREES if self._is_affine else DEGREES[: 1 + (len(self.followed) > 1)],
        )
        for program in self._polynomials(degrees):
            highest = program.form.shape.degree_in(program.form.shape.indices)
            yield program
        shapes = self._splines() if highest < HIGH_DEGREE else iter(())
        while shape := tried(lambda: next(shapes, None)):
            linear = Spline(tuple(replace(axis, degree=1) for axis in shape.axes))
            forms = (replace(self.base.form, shape=x) for x in dict.fromkeys([shape, linear]))
            fitted = (self.fitted(form, SPLINE_CORNERS) for form in forms)
            if not (found := next(filter(None, fitted), None)):
                return
            yield found

    def _digital(self) -> Iterator[Program]:
        for clock in self._clocks[:CLOCKS]:
            shapes = self._splines(clock[0])
            while shape := tried(lambda: next(shapes, None)):  # noqa: B023
                if not (found := self._clocked(shape, clock)):
                    break
                yield found

    def varying(self) -> Iterator[Program]:
        """Those in which X follows rho."""
        if self.parameters:
            yield from self._digital() if self.base.loop.timing.digital else self._continuous()


def cut_near(wanted: float | Fraction, ends: Ends, breakpoints: Iterable[Fraction]) -> Fraction:
    """A breakpoint well within the ends if there is one, and else a short decimal."""
    low, high = ends
    inner = [x for x in breakpoints if abs(2 * x - low - high) < Fraction(4, 5) * (high - low)]
    short = on_grid(wanted, decade((high - low) / 8))
    return min(inner, key=lambda x: abs(x - short), default=short)
