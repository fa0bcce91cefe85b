"""How much each parameter and each gain moves the frozen loops, which says what X should follow
and where a region should be cut.
"""

from fractions import Fraction

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.places import centre_of
from ...numerics.rounding import Array
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Ends, Point
from ...verifier.model.regions.cells import box_cell
from ...verifier.rules import Region
from .guesses import frozen_loops, frozen_matrices
from .scaling import time_scales

# A parameter's range is sampled at so many points.
STEPS = 9


def bounds_of(plant: Plant, region: Region) -> tuple[Ends, ...]:
    if region.cell is not None:
        return tuple((min(x), max(x)) for x in zip(*region.cell.corners(), strict=True))
    return region.ranges or plant.polytope.bounds


def centre_in(plant: Plant, region: Region) -> Point:
    if region.cell is not None:
        return region.cell.point([Fraction(1, 2)] * region.cell.axes)
    if region.ranges is not None:
        return tuple((low + high) / 2 for low, high in region.ranges)
    return centre_of(plant.polytope)


def probes(plant: Plant, region: Region, most: int = 4) -> list[Point]:
    """The centre of a region and some of its corners, from the first to the last."""
    cell = box_cell(region.ranges) if region.ranges else region.cell
    corners = (cell or plant.polytope).corners()
    picks = np.linspace(0, len(corners) - 1, most).round().astype(int)
    return list(dict.fromkeys([centre_in(plant, region), *(corners[k] for k in picks)]))


def at_point(rho: Point) -> Region:
    return Region(ranges=tuple((x, x) for x in rho))


def changes_along(view: FloatLoop, lines: Array, centre: Array) -> Array:
    """How much the loop changes over each step of some lines of rho, for its time scales."""
    S = time_scales(frozen_loops(view, centre[None]))
    steps = (np.diff(frozen_loops(view, lines, E), axis=-3) for E in (view.half, -view.half))
    return np.asarray(sum(np.linalg.norm(np.nan_to_num(S.T @ M @ S), axis=(-1, -2)) for M in steps))


def parameter_changes(view: FloatLoop, bounds: tuple[Ends, ...], centre: Array) -> Array:
    """The greatest change over each step of each parameter's range, on three lines."""
    ends = np.array(bounds, dtype=float).reshape(-1, 2)
    starts = np.array([centre, *(0.2 * centre + 0.8 * ends.T)])
    lines = np.tile(starts[None, :, None], (len(ends), 1, STEPS, 1))
    for index, (low, high) in enumerate(ends):
        lines[index, ..., index] = np.linspace(low, high, STEPS)
    if not len(ends):
        return np.zeros((0, STEPS - 1))
    return np.asarray(changes_along(view, lines, centre).max(axis=1))


def gain_changes(view: FloatLoop, rho: Array, centre: Array) -> Array:
    """How much of a Lyapunov matrix's decrease each gain of a continuous loop can use up."""
    _, B, J = view.continuous.flow(rho)
    S, X = time_scales(view.matrix(rho)), frozen_matrices(view, centre, centre)
    by_input = np.linalg.norm(S.T @ X @ B, axis=-2).max(axis=0)
    return np.asarray(view.half * np.outer(by_input, np.linalg.norm(J @ S, axis=1))).ravel()


def halfway(ends: Ends, changes: Array) -> float:
    """The value up to which half of the changes over a range have come about."""
    total = np.cumsum([0, *(changes + changes.mean() + 1e-300)])
    share = Fraction(float(np.interp(total[-1] / 2, total, np.linspace(0, 1, len(total)))))
    return float(ends[0] + (ends[1] - ends[0]) * share)
