"""Covering the polytope times the box with a tree, when each leaf is a search of its own."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...numerics.affine import root_cells
from ...numerics.rounding import Array, floats
from ...numerics.trees import depth
from ...runtime.effort import Effort, GaveUp, Oversized
from ...verifier.budget.limits import DEFAULT_LIMITS
from ...verifier.kernel.cells import Cell, Part
from ...verifier.kernel.certificate import Leaf, Split
from ...verifier.kernel.problem import Problem
from ..refinement import Place, Refinement
from .common_lyapunov import guesses
from .vertex_loops import Frame


def branch(
    problem: Problem, task: Callable[[Cell, Part], Leaf | int], most: int, effort: Effort
) -> tuple[Split[Leaf] | Leaf, ...]:
    """Halve until `task` gives a leaf everywhere; it gives an axis where it fails.

    The task takes a cell and a part of the axes of the gains, and must be picklable.
    """
    roots, gain_axes = root_cells(problem, DEFAULT_LIMITS), problem.m * problem.n
    axes = roots[0].axes
    limit = most * effort.generosity

    def examine(wave: Sequence[Place]) -> Iterator[Leaf | int]:
        done, to_do = len(trees.leaves), len(wave) + len(trees.pending)
        if done + to_do > limit or depth(wave[0][1]) > 2 * math.log2(limit):
            raise Oversized("the proof")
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
    S, problem, mid = frame.time_scales(), frame.problem, frame.box.mid
    X = next(guesses(frame))
    left = S.T @ X if np.isfinite(X).all() else S.T
    sizes = []
    for axis in range(cell.axes):
        ends = ([side * (k == axis) for k in range(cell.axes)] for side in (-1, 1))
        low, high = (problem.closed_loop(tuple(cell.image(t).entries()[1:]), mid) for t in ends)
        change = left @ floats(frame.T @ (high - low) @ frame.T_inverse) @ S
        sizes.append(np.linalg.norm(change + change.T, 2) / 2)
    by_input = np.linalg.norm(left @ frame.B, axis=1).max(axis=0)
    by_gain = floats(frame.box.half) * np.outer(by_input, np.linalg.norm(frame.J @ S, axis=1))
    return np.concatenate([sizes, by_gain.ravel()])
