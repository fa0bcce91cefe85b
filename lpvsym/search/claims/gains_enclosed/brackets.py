"""Brackets for the least and the greatest value of each entry of K*."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from ....numerics.affine import control_form, gain_bounds
from ....numerics.rounding import Array, decade, decimals, floats, on_grid
from ....numerics.trees import witness_at
from ....runtime.effort import Clock, Effort, GaveUp
from ....verifier.kernel.algebra.matrix import Matrix
from ....verifier.kernel.algebra.positivity import symmetric_polynomial
from ....verifier.kernel.cells import Cell, point_cell
from ....verifier.kernel.certificate import Enclosure, Sample, Sandwich
from ....verifier.kernel.problem import Box, Point, Problem
from ...lqr.cover import MAX_VALUES, build_cover, term_values
from ...lqr.extremes import Extreme, greatest
from ...lqr.pointwise import fit_point
from ...lqr.riccati_bounds import Allowance, Outcome, RiccatiBounds, fit_cell
from ...lqr.survey import Survey
from ...refinement import Place
from ..well_posed.supersolutions import Watch


@dataclass(frozen=True)
class Aim:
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
    problem: Problem, cell: Cell, allowance: Allowance, error: Array, clock: Clock
) -> Outcome:
    form = control_form(problem, cell)
    if cell.axes == 0:
        return Outcome(fit_point(form, error / 100, clock), 0)
    return fit_cell(form, cell.axes, allowance, clock)


def bound_fits(
    problem: Problem, fits: Sequence[tuple[Cell, RiccatiBounds]], error: Array, clock: Clock
) -> tuple[Box, list[Sandwich], list[Extreme]]:
    """Bounds on K* over all these cells, with the sandwiches that show them.

    The extremes are listed entry by entry: the least value's, then the greatest's.
    """
    m, n, axes = problem.m, problem.n, fits[0][0].axes
    taus, polynomials = [decimals(fit.tau, 2) for _, fit in fits], []
    for (cell, fit), tau in zip(fits, taus, strict=True):
        clock.check()
        U, L = (symmetric_polynomial(terms, n, axes) for terms in (fit.U, fit.L))
        polynomials.append(list(gain_bounds(problem, cell, fit.basis, U, L, tau)))
    extremes, ends = [], []
    for k, allowed in enumerate(error.ravel().tolist()):
        clock.check()
        step = decade(allowed / (10 if axes else 100))
        for side, sign in enumerate((-1, 1)):
            found = greatest([pair[k][side] * sign for pair in polynomials], axes, 0.15 * allowed)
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


def sample(problem: Problem, at: Point, error: Array, clock: Clock) -> Sample:
    """K* at one point, to within a few hundredths of `error`."""
    cell = point_cell(problem.locate(at))
    fit = fit_point(control_form(problem, cell), error / 100, clock)
    bounds, (sandwich,), _ = bound_fits(problem, [(cell, fit)], error, clock)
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
    problem: Problem, ranked: Sequence[Point], error: Array, effort: Effort
) -> tuple[Sample, ...]:
    """The useful samples at the first of these points, as many as a certificate has room for."""
    most = max(min(MAX_VALUES // (16 * term_values(problem.n, 0)), 500_000 // problem.n**3), 2)
    tasks = [partial(sample, problem, at, error, effort.clock) for at in ranked[:most]]
    found = effort.run(tasks, len(tasks) * 4e-6 * problem.n**3)
    return useful_samples((each for each in found if not isinstance(each, GaveUp)), error)


@dataclass(frozen=True)
class Brackets:
    """The outer ends, the inner ends, and the survey with all that was seen on the way."""

    enclosure: Enclosure
    samples: tuple[Sample, ...]
    survey: Survey


def find_brackets(
    problem: Problem,
    watch: Watch,
    seen: Survey,
    error: Array | None,
    share: float,
    margin: float,
    effort: Effort,
) -> Brackets:
    """Brackets of width `error`, or else of this share of the automatic box's width."""

    def allowed() -> Array:
        return share * seen.widths(margin) if error is None else error

    def task(cell: Cell) -> partial[Outcome]:
        aim = Aim(seen.least, seen.greatest, allowed())
        return partial(fit_gains, problem, cell, aim, aim.error, effort.clock)

    def observe(place: Place, outcome: Outcome | None) -> None:
        nonlocal seen
        if outcome is not None and outcome.gains is not None:
            seen = seen.including(outcome.gains)
        watch(place, outcome)

    cover = build_cover(problem, watch.roots, task, effort, observe, problem.m)
    places = sorted(cover.fits)
    fits = [(cover.cell(place), cover.fits[place]) for place in places]
    bounds, sandwiches, extremes = bound_fits(problem, fits, allowed(), effort.clock)
    enclosure = Enclosure(bounds, cover.trees(dict(zip(places, sandwiches, strict=True))))

    varies = np.repeat((seen.greatest - seen.least > allowed() / 5).ravel(), 2)
    points = []
    for found, needed in zip(extremes, varies, strict=True):
        number, part = places[found.cell]
        u = [Fraction(i + x, count) for (i, count), x in zip(part, found.u, strict=True)]
        if needed or found is extremes[0]:
            points.append(witness_at(problem, watch.roots[number], u))
    ranked = sorted(dict.fromkeys(points), key=lambda at: -points.count(at))
    return Brackets(enclosure, samples_at(problem, ranked, allowed(), effort), seen)
