"""The simplest schedule whose box of offsets keeps within a given loop error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, decade, floats, on_grid
from ...runtime.effort import Clock, GaveUp, OutOfTime, attempt
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Schedule
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ...verifier.model.regions.polytope import Ranges
from ..lqr.boxes import entrywise
from .polynomials import polynomial_matrix, variables
from .samples import Samples, first_grid, most_samples, moving_axes, resolved, scattered
from .tables import Knots, Tabulator

# Of the loop error that a box may make, the least padding takes this share, and rounding this.
PADDING_SHARE, ROUNDING_SHARE = 0.15, 0.05

# An entry to which the loop is not sensitive is padded by at most this share of its natural size.
NATURAL_SHARE = 0.02

# Twice the relative error of evaluating a schedule in single precision (docs/export.md), since the
# enclosure of K* may take half of the padding.
SINGLE_PRECISION = 4e-5

# Beyond this degree a table is the simpler schedule, where one can be had; and the highest degree.
TABLE_DEGREE, MOST_DEGREE = 5, 10
MOST_TERMS = 70

# The most cells in a table, since each needs proofs of its own.
MOST_CELLS = 150

# A table of more than so many cells gets a scale, if that saves this share of them.
SCALED_CELLS, SCALE_SAVING = 12, 0.3


@dataclass(frozen=True)
class ScheduleWithBox:
    """The samples of K* are within the box about the schedule, by `padding` or more.

    `error` is the loop error of the box's half-widths.
    """

    schedule: Schedule
    box: Box
    padding: Array
    error: float


def _cells(knots: Knots) -> int:
    return math.prod(len(line) - 1 for line in knots)


@dataclass(frozen=True)
class Fitter:
    """Fits schedules to the LQR gain of the plant that the controller believes in.

    Each wall of a box stands off from the samples by `margin` times their range, or more.
    """

    believed: Plant
    T: Matrix  # a basis in which the Riccati equation is well scaled
    margin: float
    clock: Clock

    @cached_property
    def plant(self) -> FloatPlant:
        return FloatPlant(self.believed, self.T)

    @cached_property
    def _is_box(self) -> bool:
        return isinstance(self.believed.polytope, Ranges) or len(moving_axes(self.plant)) < 2

    @cached_property
    def _tabulator(self) -> Tabulator | None:
        """A table covers the bounding box of vertices, so the plant must be well posed there."""
        if (grid := first_grid(self.plant)) is None:
            return None
        found = attempt(lambda: resolved(self.plant, grid, self.clock))
        if not isinstance(found, GaveUp):
            return Tabulator(self.plant, *found)
        if self._is_box or isinstance(found, OutOfTime):
            raise found
        return None

    @cached_property
    def samples(self) -> Samples:
        if self._is_box and self._tabulator and len(self._tabulator.grid.axes) < 3:
            return self._tabulator.samples
        found = Samples.at(self.plant, scattered(self.believed, min(most_samples(self.plant), 600)))
        return found + self._tabulator.samples if self._is_box and self._tabulator else found

    def _even(self, samples: Samples, scale: Array, error: float) -> Array:
        """Offsets that make about this loop error together, and an equal share of it each."""
        m, n = samples.K.shape[1:]
        even = error / (n * math.sqrt(m) * (samples.sensitivity * scale).max(axis=0))
        natural = NATURAL_SHARE * (samples.natural / scale).max(axis=0)
        found = np.where(natural > 1e-6 * even, np.minimum(even, natural), even)
        return np.where(np.isfinite(found), found, np.where(natural > 0, natural, error))

    def _with_box(self, schedule: Schedule, samples: Samples, error: float) -> ScheduleWithBox:
        plant, rho = FloatPlant(replace(self.believed, schedule=schedule)), samples.rho
        K_s, scale = plant.schedule(rho)
        offsets = (samples.K - K_s) / scale
        low, high = offsets.min(axis=0), offsets.max(axis=0)
        size = np.abs(K_s) if schedule.scale else np.abs(K_s).max(axis=0)
        for step in 1e-7 * np.eye(rho.shape[1])[list(moving_axes(self.plant))]:
            size = size + 1e7 * np.abs(plant.schedule(rho * (1 + step))[0] - K_s)
        # Single precision gets its room unless that alone would spoil the box.
        rounding = SINGLE_PRECISION * (size / scale).max(axis=0)
        least = self._even(samples, scale, PADDING_SHARE * error)
        padding = np.maximum(self.margin * (high - low), rounding.clip(least, 4 * least))

        def wall(end: float, room: float) -> Fraction:
            return on_grid(end + room, decade(room / 2), math.ceil)

        box = Box(-entrywise(wall, -low, padding), entrywise(wall, high, padding))
        return ScheduleWithBox(schedule, box, padding, samples.loop_error(floats(box.half) * scale))

    def _polynomials(self, degrees: range, error: float) -> Iterator[ScheduleWithBox]:
        samples = self.samples
        z = variables(self.believed, moving_axes(self.plant), samples.rho)
        rounding = self._even(samples, np.ones(1), ROUNDING_SHARE * error)
        for degree in degrees:
            self.clock.check()
            if degree > 1 and math.comb(len(z) + degree, degree) > MOST_TERMS:
                return
            schedule = Schedule(polynomial_matrix(z, samples.K, degree, rounding), None)
            yield self._with_box(schedule, samples, error)

    def _tables(self, error: float) -> Iterator[ScheduleWithBox]:
        tabulator, seen = self._tabulator, None
        if tabulator is None or not tabulator.grid.axes:
            return
        scaled, cells = tabulator.with_scale(), _cells(tabulator.knots(error))
        if cells > SCALED_CELLS and _cells(scaled.knots(error)) < (1 - SCALE_SAVING) * cells:
            tabulator = scaled
        rounding = self._even(self.samples, tabulator.scale(self.samples), ROUNDING_SHARE * error)
        for chord_error in np.geomspace(100 * error, error / 10, 25):
            self.clock.check()
            knots = tabulator.knots(chord_error)
            if _cells(knots) > MOST_CELLS:
                return
            if knots != seen:
                schedule, fresh = tabulator.schedule(seen := knots, rounding)
                yield self._with_box(schedule, tabulator.samples + fresh, error)

    def simplest(self, error: float) -> ScheduleWithBox:
        """The first schedule within this loop error, from a constant up; or else the closest."""
        low, high = range(TABLE_DEGREE + 1), range(TABLE_DEGREE + 1, MOST_DEGREE + 1)
        families = [self._tables(error), self._polynomials(high, error)]
        tried = []
        for family in (self._polynomials(low, error), *families[:: 1 if self._is_box else -1]):
            for candidate in family:
                if candidate.error <= error:
                    return candidate
                tried.append(candidate)
        return min(tried, key=lambda candidate: candidate.error)
