"""K*(rho) in floating point, with how much an error in each of its entries matters to the loop."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ...numerics.places import cell_points
from ...numerics.plant import FloatPlant
from ...numerics.polynomials import nodes
from ...numerics.rounding import Array
from ...runtime.effort import Clock, GaveUp
from ...verifier.model.plant import Plant

# The most samples, times the square of the number of states: about half a second of work.
SAMPLE_WORK = 100_000

# The first grid has so many points on each axis, by the number of axes. More axes get no grid.
FIRST_GRID = (1, 33, 13, 7, 5, 3, 3)

# A grid is refined until leaving out one of its lines would make at most this loop error.
RESOLUTION = 0.02

# An interval is halved at most so often. A gain that needs more is probably unbounded.
REFINEMENTS = 12


@dataclass(frozen=True)
class Samples:
    """K* at each `rho`, in the user's states.

    `response[k, f, j]` is the size of row j of (sI - A + BK*)^-1 B R^-1/2 at one of a few
    frequencies. `natural` is the size that the cost matrix P* gives to each entry of a gain.
    """

    rho: Array
    K: Array
    R: Array
    response: Array
    natural: Array

    @staticmethod
    def at(plant: FloatPlant, rho: Array) -> "Samples":
        (A, B), (K, P), R = plant.open_loop(rho), plant.lqr(rho), plant.weights(rho)[1]
        if not np.isfinite(K).all():
            raise GaveUp("the Riccati equation has no usable solution at some point")
        loop, inputs = A - B @ K, B @ np.linalg.inv(np.linalg.cholesky(R)).mT
        poles = np.abs(np.linalg.eigvals(loop))
        response = []
        for frequency in (0 * poles[:, 0], *poles.T):
            shifted = 1j * frequency[:, None, None] * np.eye(A.shape[-1]) - loop
            response.append(
                np.linalg.norm(plant.columns @ np.linalg.solve(shifted, inputs), axis=2)
            )
        by_input = np.einsum("kij,kji->ki", K, B @ np.linalg.inv(R))
        by_state = np.einsum("aj,kab,bj->kj", plant.rows, P, plant.rows)
        natural = np.sqrt(np.abs(by_input[:, :, None] * by_state[:, None]))
        return Samples(rho, K @ plant.rows, np.array(R), np.stack(response, axis=1), natural)

    def __add__(self, other: "Samples") -> "Samples":
        names = [field.name for field in fields(self)]
        return Samples(*(np.concatenate([getattr(self, x), getattr(other, x)]) for x in names))

    @cached_property
    def sensitivity(self) -> Array:
        """The loop error that a unit error in each entry of the gain makes, at each sample."""
        by_input = np.sqrt(np.einsum("kii->ki", self.R))
        found: Array = by_input[:, :, None] * self.response.max(axis=1)[:, None]
        return found

    def loop_error(self, error: Array) -> float:
        """A bound on |R^1/2 D (sI - A + BK*)^-1 B R^-1/2| for |D| <= error, at the samples.

        It is the relative change of the return difference. Below 1, the gain K* + D stabilises
        and the flow converges from it (the small-gain theorem).
        """
        rows = self.response @ np.broadcast_to(error, self.K.shape).mT
        return float(np.sqrt(((rows @ np.abs(self.R)) * rows).sum(axis=2).max()))


@dataclass(frozen=True)
class SampleGrid:
    """The product of `lines`, one for each parameter of `axes`. The others stay at `centre`."""

    centre: Array
    axes: tuple[int, ...]
    lines: tuple[Array, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.lines))

    @property
    def points(self) -> Array:
        rho = np.tile(self.centre, (*self.shape, 1))
        for index, values in zip(self.axes, np.ix_(*self.lines), strict=True):
            rho[..., index] = values
        return rho.reshape(int(np.prod(self.shape)), len(self.centre))

    def along(self, axis: int, values: Array) -> Array:
        """Values at the points, with the axes (place on this line, place on the others, ...)."""
        moved = np.moveaxis(values.reshape(*self.shape, *values.shape[1:]), axis, 0)
        return moved.reshape(self.shape[axis], -1, *values.shape[1:])

    def bends(self, axis: int, values: Array) -> Array:
        """How far each inner value on a line is from the chord of its neighbours, as `along`."""
        line, K = self.lines[axis], self.along(axis, values)
        share = ((line[1:-1] - line[:-2]) / (line[2:] - line[:-2]))[:, None, None, None]
        found: Array = np.abs(K[1:-1] - K[:-2] * (1 - share) - K[2:] * share)
        return found


def moving_axes(plant: FloatPlant) -> tuple[int, ...]:
    return tuple(i for i, (low, high) in enumerate(plant.exact.polytope.bounds) if low < high)


def most_samples(plant: FloatPlant) -> int:
    return min(SAMPLE_WORK // plant.exact.problem.n**2, 5000)


def first_grid(plant: FloatPlant) -> SampleGrid | None:
    """Chebyshev points and the plant's own breakpoints, on the polytope's bounding box."""
    bounds, axes = np.array(plant.exact.polytope.bounds, dtype=float), moving_axes(plant)
    if len(axes) >= len(FIRST_GRID):
        return None
    shares, lines = np.sin(np.linspace(0, np.pi / 2, FIRST_GRID[len(axes)])) ** 2, []
    for index in axes:
        low, high = bounds[index]
        kinks = np.array([x for x in plant.exact.breakpoints[index] if low < x < high], dtype=float)
        line = np.clip(low + (high - low) * shares, low, high)
        apart = np.abs(line[:, None] - kinks).min(axis=1, initial=np.inf) > (high - low) / 1000
        lines.append(np.unique([low, high, *line[apart][1:-1], *kinks]))
    return SampleGrid(bounds.reshape(-1, 2).mean(axis=1), axes, tuple(lines))


def resolved(plant: FloatPlant, grid: SampleGrid, clock: Clock) -> tuple[SampleGrid, Samples]:
    """The grid with lines added where K* bends, and its samples."""
    samples = Samples.at(plant, grid.points)
    for _ in range(REFINEMENTS):
        clock.check()
        wanted = []
        for axis, line in enumerate(grid.lines):
            weighted = grid.bends(axis, samples.K) * grid.along(axis, samples.sensitivity)[1:-1]
            errors = np.pad(weighted.sum(axis=(2, 3)).max(axis=1), 1)
            errors, middles = np.maximum(errors[:-1], errors[1:]), (line[:-1] + line[1:]) / 2
            wanted += [(e, axis, x) for e, x in zip(errors, middles, strict=True) if e > RESOLUTION]
        lines = [list(line) for line in grid.lines]
        wanted.sort(reverse=True)
        # Room is kept for the worst places, which need several halvings.
        room = (most_samples(plant) + len(samples.K)) / 2
        for _, axis, x in wanted:
            if np.prod([len(line) + (k == axis) for k, line in enumerate(lines)]) <= room:
                lines[axis].append(x)
        finer = replace(grid, lines=tuple(map(np.unique, lines)))
        if finer.shape == grid.shape:
            break
        grid, samples = finer, Samples.at(plant, finer.points)
    return grid, samples


def scattered(plant: Plant, count: int) -> Array:
    """About so many points of the polytope, with its faces and corners well represented."""
    roots, found = plant.roots, []
    each = max(count // len(roots), 4)
    for root in roots:
        t = np.clip(1.2 * nodes(each, root.axes), -1, 1)
        t[: each // 8] = np.sign(t[: each // 8])
        found.append(cell_points(root, t))
    if plant.polytope.corner_count() <= count:
        found.append(np.array(plant.polytope.corners(), dtype=float))
    return np.concatenate(found)
