"""Schedules that are tables, with their knots closest where K* bends most.

Linear interpolation over a length h is off by h^2 |K''| / 8, so knots that share the integral of
sqrt |K''| equally give equal errors (de Boor, A Practical Guide to Splines, chapter III).
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, decade, decimals, floats, on_grid
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Schedule
from ...verifier.model.problem import Table
from .samples import SampleGrid, Samples

Knots = tuple[tuple[Fraction, ...], ...]

# A row's scale spans at most this factor, which keeps the offsets' weight W R W well conditioned.
SCALE_SPAN = 1e4


@dataclass(frozen=True)
class Tabulator:
    """Makes tables of K* from samples on a fine grid.

    With a `profile`, which is the shape of each row's box, the box also gets a scale w(rho) that
    makes its loop error the same for every rho.
    """

    plant: FloatPlant
    grid: SampleGrid
    samples: Samples
    profile: Array | None = None

    def with_scale(self) -> "Tabulator":
        plain = self.scale(self.samples)
        bends = [self.grid.bends(k, self.samples.K) for k in range(len(self.grid.axes))]
        profile = sum(np.sqrt(x).mean(axis=1).sum(axis=0) for x in bends) ** 2
        return replace(self, profile=profile + 1e-9 / self._weights(plain).clip(1e-100).min(axis=0))

    def scale(self, samples: Samples) -> Array:
        """w at these samples. Its median on the grid is 1."""
        if self.profile is None:
            return np.ones((*samples.K.shape[:2], 1))
        own, usual = (
            (each.sensitivity * self.profile).sum(axis=2, keepdims=True) + 1e-300
            for each in (samples, self.samples)
        )
        scale: Array = np.median(usual, axis=0) / own
        return scale.clip(SCALE_SPAN**-0.5, SCALE_SPAN**0.5)

    def _weights(self, scale: Array) -> Array:
        """The loop error that a unit error at each sample makes, by widening the whole box."""
        weights: Array = (self.samples.sensitivity * scale).max(axis=0) / scale
        return weights

    def knots(self, error: float) -> Knots:
        """For each axis of the grid, knots between which a chord makes about this loop error."""
        grid, weights, found = self.grid, self._weights(self.scale(self.samples)), []
        for axis, (index, line) in enumerate(zip(grid.axes, grid.lines, strict=True)):
            bends = grid.bends(axis, self.samples.K) * grid.along(axis, weights)[1:-1]
            steps = np.diff(line)
            inner = np.sqrt(bends.sum(axis=(2, 3)).max(axis=1) / (4 * steps[:-1] * steps[1:]))
            density = np.pad(inner, 1, mode="edge") / math.sqrt(error)
            total = np.cumsum([0, *(steps * (density[:-1] + density[1:]) / 2 + 1e-9)])
            # The plant's own breakpoints part the cells anyway, so they are knots at no cost.
            low, high = self.plant.exact.polytope.bounds[index]
            given = sorted({x for x in self.plant.exact.breakpoints[index] if low < x < high})
            pieces = pairwise([low, *given, high])
            found.append((low, *(x for ends in pieces for x in _spaced(*ends, line, total))))
        return tuple(found)

    def schedule(self, knots: Knots, rounding: Array) -> tuple[Schedule, Samples]:
        """The least-squares fit at the knots and halfway between them, with those samples.

        Rounding moves each entry by about `rounding` times its sensitivity's inverse.
        """
        ends = [np.array(line, dtype=float) for line in knots]
        lines = [np.interp(np.arange(2 * len(x) - 1) / 2, np.arange(len(x)), x) for x in ends]
        grid = replace(self.grid, lines=tuple(lines))
        samples = Samples.at(self.plant, grid.points)
        K = samples.K.reshape(*grid.shape, *rounding.shape)
        for axis, (line, x) in enumerate(zip(lines, ends, strict=True)):
            hats = np.stack([np.interp(line, x, unit) for unit in np.eye(len(x))], axis=1)
            K = np.moveaxis(np.tensordot(np.linalg.pinv(hats), K, (1, axis)), 0, axis)
        scale = self.scale(samples).reshape(*grid.shape, -1, 1)[(np.s_[::2],) * len(knots)]
        names = tuple(self.plant.exact.problem.parameters[i] for i in grid.axes)
        scales = tuple(decimals(w, 2) for w in scale.reshape(-1, len(rounding), 1))
        pairs = zip(K.reshape(-1, *rounding.shape), scales, strict=True)
        gain = Table(names, knots, tuple(on_steps(M, 2 * rounding * floats(w)) for M, w in pairs))
        return Schedule(
            gain, None if self.profile is None else Table(names, knots, scales)
        ), samples


def _spaced(low: Fraction, high: Fraction, line: Array, total: Array) -> list[Fraction]:
    """The knots after `low`, up to `high`, with at most 1 of the integral `total` between them."""
    first, last = np.interp([float(low), float(high)], line, total)
    places = np.interp(np.linspace(first, last, math.ceil(last - first) + 1), total, line)
    gaps = np.minimum(np.diff(places)[:-1], np.diff(places)[1:])
    pairs = zip(places[1:-1].tolist(), gaps.tolist(), strict=True)
    inner = {on_grid(x, decade(gap / 4)) for x, gap in pairs if gap > 0}
    return [*sorted(x for x in inner if low < x < high), high]


def on_steps(M: Array, steps: Array) -> Matrix:
    """Each entry rounded to the power of ten at or below its step."""
    rows = (zip(*pair, strict=True) for pair in zip(M.tolist(), steps.tolist(), strict=True))
    return Matrix.of([on_grid(x, decade(step)) for x, step in row] for row in rows)
