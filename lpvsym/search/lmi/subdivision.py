"""Covering the polytope times the box with a tree, when each leaf is a search of its own."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...numerics.places import cell_points
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, floats, plus_transpose
from ...numerics.trees import depth
from ...runtime.effort import MORE_TIME, Effort, GaveUp, Oversized
from ...verifier.core.positivity import Part
from ...verifier.model.certificate import Leaf, Split
from ...verifier.model.plant import Plant
from ...verifier.model.regions.cells import Cell
from ..refinement import Place, Refinement
from .common_lyapunov import guesses
from .vertex_loops import Frame


def branch(
    plant: Plant, task: Callable[[Cell, Part], Leaf | int], most: int, effort: Effort
) -> tuple[Split[Leaf] | Leaf, ...]:
    """Halve until `task` gives a leaf everywhere; it gives an axis where it fails.

    The task takes a cell and a part of the axes of the gains, and must be picklable.
    """
    roots, gain_axes = plant.roots, plant.problem.m * plant.problem.n
    axes = roots[0].axes
    limit = (most + 2 * len(roots) - 2) * effort.generosity
    # An affine plant that fails on so small a cell is hopeless; another may have a narrow peak.
    deepest = 2 * math.log2(limit) + (0 if plant.is_affine() else 16)

    def examine(wave: Sequence[Place]) -> Iterator[Leaf | int]:
        done, to_do = len(trees.leaves), len(wave) + len(trees.pending)
        if done + to_do > limit or depth(wave[0][1]) > deepest:
            raise Oversized("the proof", f"over {int(limit)} pieces, or very thin ones", MORE_TIME)
        effort.progress(f"{done} cells done, {to_do} to do")
        tasks = [partial(task, roots[k].restricted(part), part[axes:]) for k, part in wave]
        # A tree that has grown is likely to go on, which repays starting a pool.
        for outcome in effort.run(tasks, 0.05 * (len(wave) + len(trees.splits))):
            if isinstance(outcome, GaveUp):
                raise outcome
            yield outcome

    trees = Refinement[Leaf](len(roots), axes + gain_axes, examine)
    trees.run(width=lambda: 4 if len(trees.leaves) < 8 else 12)
    return trees.trees(trees.leaves)


def sways(frame: Frame, cell: Cell) -> Array:
    """How much of a Lyapunov matrix's decrease each axis of the cell and the box can use up."""
    S, moved = frame.time_scales(), FloatPlant(frame.plant, frame.T)
    X = next(guesses(frame))
    left = S.T @ X if np.isfinite(X).all() else S.T
    sizes = []
    for axis in range(cell.axes):
        line = np.linspace(-1, 1, 2 if frame.on_plant else 5)[:, None] * np.eye(cell.axes)[axis]
        loops = moved.loop(cell_points(cell, line), frame.box.mid)[0]
        changes = plus_transpose(left @ (loops[1:] - loops[0]) @ S)
        sizes.append(np.linalg.norm(changes, 2, axis=(1, 2)).max() / 2)
    by_input = np.linalg.norm(left @ frame.B, axis=1).max(axis=0)
    by_gain = floats(frame.box.half) * np.outer(by_input, np.linalg.norm(frame.J @ S, axis=1))
    return np.concatenate([sizes, by_gain.ravel()])
