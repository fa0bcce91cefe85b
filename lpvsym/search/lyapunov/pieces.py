"""Covering the polytope times the box with a tree, when each leaf is a search of its own."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.places import cell_points
from ...numerics.rounding import Array, plus_transpose
from ...numerics.trees import depth
from ...runtime.effort import MORE_TIME, Effort, GaveUp, Oversized
from ...verifier.core.positivity import Part
from ...verifier.model.certificate import Leaf, Split
from ...verifier.model.plant import Plant, open_loop
from ...verifier.model.regions.cells import Cell
from ..refinement import Place, Refinement
from .guesses import frozen_matrices
from .scaling import time_scales
from .sensitivity import gain_changes


def branch(
    plant: Plant, task: Callable[[Cell, Part], Leaf | int], most: int, effort: Effort
) -> tuple[Split[Leaf] | Leaf, ...]:
    """Halve until `task` gives a leaf everywhere; it gives an axis where it fails.

    The task takes a cell and a part of the axes of the gains, and must be picklable.
    """
    roots, gain_axes = plant.roots, plant.problem.m * plant.problem.n
    axes, seconds = roots[0].axes, 0.003 * max(plant.problem.n, 4) ** 2  # those of one task
    limit = (most + 2 * len(roots) - 2) * effort.size_factor
    # An affine plant that fails on so small a cell is hopeless; another may have a narrow peak.
    deepest = 2 * math.log2(limit) + (0 if plant.is_affine(open_loop) else 16)

    def examine(wave: Sequence[Place]) -> Iterator[Leaf | int]:
        done, to_do = len(trees.leaves), len(wave) + len(trees.pending)
        if done + to_do > limit or depth(wave[0][1]) > deepest:
            raise Oversized("the proof", f"over {int(limit)} pieces, or very thin ones", MORE_TIME)
        effort.progress(f"{done} cells done, {to_do} to do")
        tasks = [partial(task, roots[k].restricted(part), part[axes:]) for k, part in wave]
        # A tree that has grown is likely to go on, which repays starting a pool.
        for outcome in effort.run(tasks, seconds * (len(wave) + len(trees.splits))):
            if isinstance(outcome, GaveUp):
                raise outcome
            yield outcome

    trees = Refinement[Leaf](len(roots), axes + gain_axes, examine)
    trees.run(width=lambda: max(4, min(len(roots), 12)) if len(trees.leaves) < 8 else 12)
    return trees.trees(trees.leaves)


def blame(view: FloatLoop, cell: Cell) -> Array:
    """How much of a Lyapunov matrix's decrease each axis of the cell and the box can use up."""
    t = np.linspace(-1, 1, 5)[None, :, None] * np.eye(cell.axes)[:, None]
    lines, centre = cell_points(cell, t), cell_points(cell, np.zeros(cell.axes))
    rho = np.array([centre, *lines.reshape(5 * cell.axes, len(centre))])
    S, loops = time_scales(view.matrix(rho)), view.matrix(lines)
    left = S.T @ frozen_matrices(view, centre, centre)
    changes = np.linalg.norm(plus_transpose(left @ (loops - loops[:, :1]) @ S), 2, axis=(2, 3))
    return np.concatenate([changes.max(axis=1) / 2, gain_changes(view, rho, centre)])
