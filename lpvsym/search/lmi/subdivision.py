"""Covering the polytope times the box with a tree, when each leaf is a search of its own."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...numerics.rounding import Array, floats
from ...numerics.trees import depth, grow
from ...runtime.effort import Effort, GaveUp, Oversized
from ...verifier.budget.limits import DEFAULT_LIMITS
from ...verifier.kernel.cells import WHOLE, Cell, Part, halves, root_cells
from ...verifier.kernel.certificate import Leaf, Split
from ...verifier.kernel.problem import Problem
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
    splits: list[dict[Part, int]] = [{} for _ in roots]
    found: list[dict[Part, Leaf]] = [{} for _ in roots]
    pending = [(number, (WHOLE,) * (axes + gain_axes)) for number in range(len(roots))]
    # Deep cells come first, so that a hopeless place shows early.
    deepest = 2 * math.log2(most * effort.generosity)
    while pending:
        done = sum(map(len, found))
        if done + len(pending) > most * effort.generosity or depth(pending[0][1]) > deepest:
            raise Oversized("the proof")
        effort.progress(f"{done} cells done, {len(pending)} to do")
        width = 4 if done < 8 else 12
        wave, pending = pending[:width], pending[width:]
        tasks = [partial(task, roots[k].restricted(part), part[axes:]) for k, part in wave]
        # A tree that has grown is likely to go on, which repays starting a pool.
        seconds = 0.05 * (len(wave) + sum(map(len, splits)))
        for (k, part), outcome in zip(wave, effort.run(tasks, seconds), strict=True):
            if isinstance(outcome, GaveUp):
                raise outcome
            if isinstance(outcome, int):
                splits[k][part] = outcome
                pending[:0] = [(k, half) for half in halves(part, outcome)]
            else:
                found[k][part] = outcome
    return tuple(grow(*pair, axes + gain_axes) for pair in zip(splits, found, strict=True))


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
