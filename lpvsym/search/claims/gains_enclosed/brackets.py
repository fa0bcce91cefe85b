"""Brackets for the least and the greatest value of each entry of K*."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from ....numerics.nominal import calls_functions
from ....numerics.places import cell_points, places_of
from ....numerics.plant import FloatPlant
from ....numerics.rounding import Array, decade, decimals, floats, on_grid
from ....runtime.effort import Clock, Effort, GaveUp, NotSought
from ....verifier.core.matrix import Matrix
from ....verifier.model.certificate import Enclosure, Sample, Sandwich
from ....verifier.model.formulas.tables import symmetric_polynomial
from ....verifier.model.plant import Plant, open_loop
from ....verifier.model.problem import Box, Point
from ....verifier.model.regions.cells import Cell, point_cell
from ....verifier.model.regions.polytope import Hull
from ....verifier.rules import gain_bounds, regulator
from ...lqr.cover import MAX_VALUES, build_cover, term_values
from ...lqr.extremes import Extreme, Within, greatest
from ...lqr.pointwise import fit_point
from ...lqr.riccati_bounds import Allowance, CellFit, RiccatiBounds, fit_cell
from ...lqr.survey import Survey
from ..well_posed.supersolutions import HiddenModeSearch

# On cells that reach beyond a hull, a bracket may be as wide as so many paddings of the box.
BEYOND_HULL = 5


@dataclass(frozen=True)
class Accuracy:
    """Bounds may miss the range `least` to `greatest` by `error`, entry by entry."""

    least: Array
    greatest: Array
    error: Array

    def __call__(self, low: Array, high: Array) -> Array:
        """The error allowed on a cell: more, where its gains are far from both extremes."""
        slack = np.maximum(np.minimum(low - self.least, self.greatest - high), 0)
        allowed: Array = 0.3 * self.error + 0.3 * slack
        return allowed


def fit_gains(
    plant: Plant, cell: Cell, allowance: Allowance, error: Array, clock: Clock
) -> CellFit:
    lqr = regulator(plant, cell)
    if cell.axes == 0:
        return CellFit(fit_point(lqr, error / 100, clock), 0)
    return fit_cell(lqr, cell.axes, allowance, clock)


def bound_fits(
    plant: Plant,
    fits: Sequence[tuple[Cell, RiccatiBounds]],
    error: Array,
    clock: Clock,
    seen: Survey | None = None,
) -> tuple[Box, list[Sandwich], list[Extreme]]:
    """Bounds on K* over all these cells, with the sandwiches that show them.

    The extremes are listed entry by entry: the least value's, then the greatest's. With the
    survey of a hull that has an outline, the bounds are for the hull alone.
    """
    m, n, axes = plant.problem.m, plant.problem.n, fits[0][0].axes
    taus, polynomials = [decimals(fit.tau, 2) for _, fit in fits], []
    for (cell, fit), tau in zip(fits, taus, strict=True):
        clock.check()
        U, L = (symmetric_polynomial(terms, n, axes) for terms in (fit.U, fit.L))
        polynomials.append(list(gain_bounds(regulator(plant, cell), fit.basis, U, L, tau)))
    extremes, ends = [], []
    for k, allowed in enumerate(error.ravel().tolist()):
        clock.check()
        step = decade(allowed / (10 if axes else 100))
        for side, sign in enumerate((-1, 1)):
            quotients, gap, within = [(x[k][side] * sign, x[k][2]) for x in polynomials], 0.15, None
            if seen is not None and isinstance(plant.polytope, Hull):
                attained = sign * (seen.least, seen.greatest)[side].flat[k]
                vertices = floats(Matrix.of(plant.polytope.vertices))
                gap, within = 0.5, Within(vertices, [cell for cell, _ in fits], attained)
            found = greatest(quotients, axes, gap * allowed, within)
            extremes.append(found)
            ends.append(sign * (on_grid(found.bound, step, math.floor) + step))
    bounds = Box(
        *(Matrix.of(ends[side::2][i * n : i * n + n] for i in range(m)) for side in (0, 1))
    )
    sandwiches = [
        Sandwich(
            fit.basis,
            fit.U,
            fit.L,
            taus[number],
            *(tuple(found.trees[number] for found in extremes[side::2]) for side in (0, 1)),
        )
        for number, (_, fit) in enumerate(fits)
    ]
    return bounds, sandwiches, extremes


def sample(plant: Plant, at: Point, error: Array, clock: Clock) -> Sample:
    """K* at one point, to within a few hundredths of `error`."""
    cell = point_cell(plant.polytope.locate(at))
    fit = fit_point(regulator(plant, cell), error / 100, clock)
    bounds, (sandwich,), _ = bound_fits(plant, [(cell, fit)], error, clock)
    return Sample(at, bounds, sandwich)


def useful_samples(samples: Iterable[Sample], error: Array) -> tuple[Sample, ...]:
    """Those of the samples, in turn, that move an inner end by a tenth of the error or more."""
    kept: list[Sample] = []
    for new in samples:
        lowers = [floats(old.bounds.upper - new.bounds.upper) for old in kept]
        raises = [floats(new.bounds.lower - old.bounds.lower) for old in kept]
        if not kept or any((np.min(x, axis=0) > error / 10).any() for x in (lowers, raises)):
            kept.append(new)
    return tuple(kept)


def samples_at(
    plant: Plant, ranked: Sequence[Point], error: Array, effort: Effort
) -> tuple[Sample, ...]:
    """The useful samples at the first of these points, as many as a certificate has room for."""
    problem = plant.problem
    most = max(min(MAX_VALUES // (16 * term_values(problem.n, 0)), 500_000 // problem.n**3), 2)
    tasks = [partial(sample, plant, at, error, effort.clock) for at in ranked[:most]]
    found = effort.run(tasks, len(tasks) * 4e-6 * problem.n**3)
    return useful_samples((each for each in found if not isinstance(each, GaveUp)), error)


@dataclass(frozen=True)
class Brackets:
    """The outer ends, the inner ends, and the survey with all that was seen on the way."""

    enclosure: Enclosure
    samples: tuple[Sample, ...]
    survey: Survey


def _checked_extreme(
    plant: Plant, cell: Cell, u: tuple[Fraction, ...], k: int
) -> tuple[Fraction, ...]:
    """u, or a better place for the k-th extreme. Where an axis sweeps the range of one call of a
    function, the bound's own coordinates do not say where that is.
    """
    if not cell.axes or not calls_functions(plant):
        return u
    trials = np.array([u], dtype=float)
    for axis in range(cell.axes):
        line = np.repeat(trials[:1], 66, axis=0)
        line[1:, axis] = np.linspace(0, 1, 65)
        gains = FloatPlant(plant).lqr_offsets(cell_points(cell, 2 * line - 1)).reshape(66, -1)
        trials = line[[np.nan_to_num(gains[:, k // 2] * (k % 2 - 0.5), nan=-np.inf).argmax()]]
    return tuple(map(Fraction, trials[0].tolist()))


def find_brackets(
    plant: Plant,
    modes: HiddenModeSearch,
    seen: Survey,
    error: Array | None,
    share: float,
    margin: float,
    effort: Effort,
    may_halve: bool = True,
) -> Brackets:
    """Brackets of width `error`, or else of this share of the automatic box's width.

    Unless it `may_halve` a cell that has no fit, the search ends at the first.
    """

    beyond = isinstance(plant.polytope, Hull) and not plant.roots[0].simplex  # cells pass the hull

    def allowed() -> Array:
        widths = seen.widths(margin)
        wanted = share * widths if error is None else error
        return np.maximum(wanted, BEYOND_HULL * margin * widths) if beyond else wanted

    def task(cell: Cell) -> partial[CellFit]:
        wanted = Accuracy(seen.least, seen.greatest, allowed())
        return partial(fit_gains, plant, cell, wanted, wanted.error, effort.clock)

    def observe(cell: Cell, outcome: CellFit | None) -> None:
        nonlocal seen
        if outcome is not None and outcome.gains is not None and not beyond:
            seen = seen.including(outcome.gains)
        modes(cell, outcome)
        if not may_halve and (outcome is None or outcome.fit is None):
            raise NotSought

    cover = build_cover(plant, task, effort, observe)
    places = sorted(cover.fits)
    fits = [(cover.cell(place), cover.fits[place]) for place in places]
    bounds, sandwiches, extremes = bound_fits(
        plant, fits, allowed(), effort.clock, seen if beyond else None
    )
    enclosure = Enclosure(bounds, cover.trees(dict(zip(places, sandwiches, strict=True))))

    varies = np.repeat((seen.greatest - seen.least > allowed() / 5).ravel(), 2)
    points = []
    for k, (found, needed) in enumerate(zip(extremes, varies, strict=True)):
        if plant.schedule is None and (needed or k == 0):  # nothing shows the offsets' inner ends
            cell, u = plant.roots[places[found.cell][0]].restricted(places[found.cell][1]), found.u
            u = u if plant.is_affine(open_loop) else _checked_extreme(plant, cell, u, k)
            points.append(places_of(plant.polytope).in_cell(cell, u))
    ranked = sorted(dict.fromkeys(points), key=lambda at: -points.count(at))
    ranked = list(seen.extremes) if beyond else ranked
    return Brackets(enclosure, samples_at(plant, ranked, allowed(), effort), seen)
