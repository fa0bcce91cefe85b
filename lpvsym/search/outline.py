"""A box about a hull of many vertices, along its principal axes, for the covers to work on.

Simplices cover a hull exactly, but their number soars with its dimension. The box reaches beyond
the hull, so the parts of it where the plant is far from the hull's are cut away.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ..numerics.places import cell_points
from ..numerics.plant import FloatPlant
from ..numerics.rounding import Array, decade, decimals, floats, on_grid
from ..runtime.effort import Clock
from ..verifier.core.linalg import inverse, row_reduce
from ..verifier.core.matrix import Matrix
from ..verifier.core.positivity import WHOLE
from ..verifier.model.certificate import HalfSpace, Outline
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Point
from ..verifier.model.regions.cells import Cell
from .refinement import Place, Refinement

# The outline keeps no more cells than this, and none of more axes.
MOST_CELLS, MOST_AXES = 24, 12

# A cell is kept whole if no diagonal entry of P* varies on it by more than this factor.
MOST_SPREAD = 2.0

# The linear program takes in its worst points in so many rounds.
ROUNDS = 4

# The digits of a half-space's normal. A thin hull needs many.
NORMAL_DIGITS = 9


def _frame(vertices: Sequence[Point]) -> Matrix | None:
    """The origin and the edges, as rows."""
    first = Matrix.of([vertices[0]])
    steps = Matrix.of(vertices) - Matrix.of([vertices[0]] * len(vertices))
    echelon, pivots, _ = row_reduce(steps)
    if not 0 < len(pivots) <= MOST_AXES:
        return None
    basis = echelon.part(range(len(pivots)), range(first.shape[1]))
    coordinates = steps.part(range(len(vertices)), pivots)
    cloud = floats(coordinates) - floats(coordinates).mean(axis=0)
    sizes = np.ptp(cloud, axis=0)
    axes = decimals(np.linalg.svd(cloud / sizes, full_matrices=False)[2] * sizes, 5)
    ends = []
    for values in (coordinates @ inverse(axes)).T.fractions():
        step = decade(max(values) - min(values)) / 100
        ends.append((on_grid(min(values), step, math.floor), on_grid(max(values), step, math.ceil)))
    origin = first + Matrix.of([[low for low, _ in ends]]) @ axes @ basis
    edges = Matrix.diagonal([high - low for low, high in ends]) @ axes @ basis
    return Matrix.blocks([[origin], [edges]]).reduced()


def best_side(vertices: Array, cell: Cell, t: Array, values: Array) -> tuple[HalfSpace, Array]:
    """The half-space whose height, added to these values at the points t, has the least maximum.

    Returns it with its height at each point. This is the S-procedure, by a linear program.
    """
    from scipy.optimize import linprog

    points, axes = cell_points(cell, t), cell.axes
    edges = np.array([floats(edge)[0, 1:] for edge in cell.edges])
    back, centre, unit = np.linalg.pinv(edges), points.mean(axis=0), np.ptp(values) or 1.0
    near, hull, scaled = (points - centre) @ back, (vertices - centre) @ back, values / unit
    # The unknowns are the normal, the least of it on the hull, and the maximum.
    on_hull = np.column_stack([-hull, np.ones(len(hull)), np.zeros(len(hull))])
    on_points = np.column_stack([near, -np.ones((len(near), 2))])
    chosen, normal = np.argsort(-scaled)[:: max(len(scaled) // 100, 1)], np.zeros(axes)
    most = 100 / np.maximum(np.ptp(near, axis=0), 1e-9)
    for _ in range(ROUNDS):
        found = linprog(
            np.eye(axes + 2)[-1],
            np.vstack([on_hull, on_points[chosen]]),
            np.concatenate([np.zeros(len(hull)), -scaled[chosen]]),
            bounds=[*zip(-most, most, strict=True), (None, None), (None, None)],
        )
        if found.x is None:
            break
        normal, misses = found.x[:axes], on_points @ found.x + scaled
        if misses.max() < 2e-3:
            break
        chosen = np.concatenate([chosen, np.argsort(-misses)[: 20 * axes]])
    side = HalfSpace(decimals((back @ normal)[None] * unit, NORMAL_DIGITS))
    row = floats(side.normal)[0]
    rounding = 1e-14 * np.abs(vertices).max(axis=0) @ np.abs(row)
    return side, points @ row - (vertices @ row).min() + rounding


def outline_of(plant: Plant, vertices: Sequence[Point], clock: Clock) -> Outline | None:
    if (frame := _frame(vertices)) is None:
        return None
    origin, *edges = (Matrix.of([[int(not k), *x]]) for k, x in enumerate(frame.fractions()))
    box = Cell(origin, tuple(edges), False, (WHOLE,) * len(edges))
    corners = np.array(list(product((-1.0, 1.0), repeat=box.axes)))
    cloud, model = floats(Matrix.of(vertices)), FloatPlant(plant)
    if not model.has_weights:
        return Outline(frame, None)

    def examine(wave: Sequence[Place]) -> Iterator[HalfSpace | int | None]:
        for _, part in wave:
            clock.check()
            cell = box.restricted(part)
            side, heights = best_side(cloud, cell, corners, np.zeros(len(corners)))
            if heights.max() < -1e-6 * np.ptp(heights):
                yield side
                continue
            costs = np.diagonal(model.lqr(cell_points(cell, corners))[1], axis1=1, axis2=2)
            logs = np.log(costs + 1e-9 * np.nanmax(costs, initial=1e-300))
            logs = np.nan_to_num(logs, nan=np.nanmax(logs, initial=0) + 5)
            kept = sum(leaf is None for leaf in trees.leaves.values()) + len(trees.pending)
            if (
                np.ptp(logs, axis=0).max() <= math.log(MOST_SPREAD)
                or kept + len(wave) >= MOST_CELLS
            ):
                yield None
            else:
                yield int(np.abs(logs.T @ corners).max(axis=0).argmax())

    trees = Refinement[HalfSpace | None](1, box.axes, examine)
    trees.run()
    return Outline(frame, trees.trees(trees.leaves)[0])
