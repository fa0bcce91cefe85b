"""The shapes of X(rho) that the solver and the verifier can afford, from the simplest up."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...numerics.places import places_of, spread
from ...numerics.rounding import floats
from ...runtime.effort import Effort, OutOfTime, attempt
from ..lmi.inequality import MAX_CASES, checking_seconds
from .coefficients import Patch, Root, free_half, patches
from .loops import Condition, Loops
from .polynomial import Polynomial
from .program import Program
from .shape import Shape, Variable
from .spline import Spline

# The degrees of a polynomial. A plant that is not affine soon goes on to splines, whose programs
# are sparse; an affine one only if the high degree cannot be afforded.
DEGREES, HIGH_DEGREE = (2, 4, 8, 12), 8

# The most unknowns in one inequality, and the most numbers in all of them.
UNKNOWNS = 160
ENTRIES = 20_000_000

# The most cells of a spline, and the most of those times the square of the unknowns on each, to
# which the solver's time is in proportion.
SPLINE_CELLS, SPLINE_WORK = 200, 150_000
FIRST_CELLS = 3

# The verifier's seconds, roughly, beyond which no cell is halved, and no shape is tried.
CUT_SECONDS = 0.5
MOST_SECONDS = 6.0

# Up to so many corners of the box are imposed one by one on a spline. Multipliers make its
# program smaller, and cost little on the thin boxes that go with it.
SPLINE_CORNERS = 4


@dataclass(frozen=True)
class Rung:
    """One program to try. If it is `relaxed`, multipliers stand in for the corners of the box."""

    roots: Sequence[Root]
    relaxed: bool
    cuts: tuple[int, ...] = ()

    @property
    def shape(self) -> Shape:
        return self.roots[0].shape

    @property
    def unknowns(self) -> int:
        n = self.roots[0].loops.plant.problem.n
        return self.shape.count * n * (n + 1) // 2

    @cached_property
    def _patches(self) -> list[Patch]:
        return patches(self.roots, self.cuts)

    @property
    def corners(self) -> int:
        half = free_half(self.roots[0].loops, self.shape)
        return 1 << max(int(half.any(axis=0).sum() + half.any(axis=1).sum()) - 1, 0)

    def fits(self, seconds: float) -> bool:
        size, corners = self.roots[0].condition.J.shape[1], 1 if self.relaxed else self.corners
        signed = [patch.count << len(patch.rates) for patch in self._patches]
        unknowns = self.unknowns * len(self._patches[0].numbers) // self.shape.count
        if max(signed) * corners > MAX_CASES or sum(signed) * unknowns * size**2 > ENTRIES:
            return False
        # Expanding a coefficient costs about as much as four of its corners.
        return checking_seconds(sum(signed) * (corners + 4), size, np.zeros((1, 1))) <= seconds

    def refined(self, seconds: float) -> "Rung":
        """With as many halvings as fit: up to three on an axis of rho, and one on a gain's."""
        curved = np.flatnonzero(np.max([root.degrees for root in self.roots], axis=0) > 1).tolist()
        own = [axis for axis in curved if axis < self.roots[0].cell.axes]
        cuts = (*own, *own, *curved)
        finer = (replace(self, cuts=cuts[:k]) for k in range(len(cuts), 0, -1))
        return next((rung for rung in finer if rung.fits(seconds)), self)

    def start(self) -> Program:
        return Program.of(self.roots, self.cuts, self.relaxed)


@dataclass(frozen=True)
class Ladder:
    """The rungs for one condition. The sizes of the rates have no bearing on the list."""

    loops: Loops
    condition: Condition
    effort: Effort
    _seen: set[object] = field(default_factory=set)

    @property
    def most_unknowns(self) -> float:
        return UNKNOWNS * math.sqrt(self.effort.generosity)

    def _unknowns(self, matrices: int) -> int:
        return matrices * math.comb(self.loops.plant.problem.n + 1, 2)

    @cached_property
    def parameters(self) -> tuple[Variable, ...]:
        """Those that vary and that the loops depend on. Those that move them most come first."""
        loops, polytope, found = self.loops, self.loops.plant.polytope, []
        places, S = places_of(polytope), loops.time_scales
        starts = places.rho(spread(places, 3))
        for index, (low, high) in enumerate(polytope.bounds):
            rho = np.repeat(starts[:, None], 8, axis=1)
            rho[..., index] = np.linspace(float(low), float(high), 8)
            A, B = loops.at(rho)
            sizes = (
                np.linalg.norm(np.nan_to_num(S.T @ np.diff(M, axis=1) @ S), axis=(2, 3)).sum(axis=1)
                for M in (A, B @ floats(loops.box.half) @ loops.J)
            )
            if (sway := float(sum(size.max() for size in sizes))) > 0:
                found.append((sway, Variable.over(index, low, high)))
        return tuple(v for _, v in sorted(found, key=lambda pair: -pair[0]))

    def _rung(self, shape: Shape, most_corners: float = math.inf) -> Rung | None:
        self.effort.clock.check()
        cells, generosity = shape.roots(self.loops.plant), self.effort.generosity
        roots = [Root(self.loops, shape, self.condition, cell) for cell in cells]
        for rung in (Rung(roots, False), Rung(roots, True)):
            if (rung.relaxed or rung.corners <= most_corners) and rung.fits(
                MOST_SECONDS * generosity
            ):
                return rung.refined(CUT_SECONDS * generosity)
        return None

    def first(self, shapes: Iterable[Polynomial], unknowns: float) -> Rung | None:
        """The first shape that can be afforded, unless it has had its turn."""
        corners = math.inf if self.loops.plant.is_affine() else SPLINE_CORNERS
        for shape in shapes:
            if self._unknowns(shape.count) <= unknowns and (rung := self._rung(shape, corners)):
                if (key := (shape.variables, *shape.powers)) in self._seen:
                    return None
                self._seen.add(key)
                return rung
        return None

    @cached_property
    def linear(self) -> Rung | None:
        """An affine X in as many parameters as can be afforded."""
        counts = range(min(len(self.parameters), 8), 0, -1)
        shapes = (Polynomial(self.parameters[:k], 1) for k in counts)
        return self.first(shapes, 2 * self.most_unknowns)

    @property
    def followed(self) -> tuple[Variable, ...]:
        return self.linear.shape.parameters if self.linear else self.parameters[:8]

    def _polynomials(self, degrees: Sequence[int]) -> Iterator[Rung]:
        parameters, root, most = self.followed, self.loops.plant.roots[0], self.most_unknowns
        for degree in degrees if self.linear else ():
            if root.simplex and root.axes > 1:
                # The products are nearly dependent on a polytope that fills little of its box.
                degree = min(degree, 5)
            shapes = [Polynomial(parameters, d) for d in range(degree, degree // 2, -1)]
            if degree == 2:
                shapes += [Polynomial(parameters[:k], 2) for k in range(len(parameters) - 1, 0, -1)]
            if rung := self.first(shapes, most if degree <= 8 else most / 3):
                yield rung

    def _splines(self) -> Iterator[Rung]:
        """From the plant's own cells on, with twice as many cells each time.

        A knot in a hull of vertices would make the proof cover its whole bounding box.
        """
        loops, plant, most = self.loops, self.loops.plant, self.most_unknowns
        count = sum(self._unknowns(2 << k) <= most for k in range(min(len(self.parameters), 3)))
        if not count or (
            plant.roots[0].simplex and sum(a < b for a, b in plant.polytope.bounds) > 1
        ):
            return
        parameters, knots = self.parameters[:count], []
        for v in parameters:
            low, high = plant.polytope.bounds[v.index]
            knots.append(
                (low, *sorted({x for x in plant.breakpoints[v.index] if low < x < high}), high)
            )
        degree = 2 if count == 1 and self._unknowns(3) <= most else 1
        shape = Spline(parameters, tuple(knots), degree)
        work = SPLINE_WORK * self.effort.generosity / self._unknowns((degree + 1) ** count) ** 2
        most_cells = max(min(work, SPLINE_CELLS), shape.cells)
        cells = max(shape.cells, min(FIRST_CELLS, int(most_cells)))
        while cells <= most_cells:
            while shape.cells < cells:
                shape = shape.refined(loops.lyapunov_at, loops.centre)
            if (rung := self._rung(shape, SPLINE_CORNERS)) is None:
                return
            yield rung
            cells = 2 * shape.cells

    def rungs(self) -> Iterator[Rung]:
        yield from filter(None, [self.linear])
        plant, highest = self.loops.plant, 1
        degrees = DEGREES if plant.is_affine() else DEGREES[: 1 + (len(self.followed) > 1)]
        for rung in self._polynomials(degrees):
            highest = rung.shape.degree
            yield rung
        if highest >= HIGH_DEGREE:
            return
        splines = self._splines()
        while isinstance(outcome := attempt(lambda: next(splines, None)), Rung):
            yield outcome
        if isinstance(outcome, OutOfTime):
            raise outcome
