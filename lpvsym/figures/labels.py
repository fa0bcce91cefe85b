"""The names of signals and gains on an axis, with their units, and which gains to show first."""

import numpy as np

from ..control.controller.values import gain_names
from ..numerics.rounding import Array
from ..verifier.kernel.problem import Problem
from .style import label


def titled(problem: Problem, name: str) -> str:
    unit = dict(problem.units).get(name)
    return f"{label(name)} ({label(unit, 12)})" if unit else label(name)


def gain_labels(problem: Problem, prefix: str = "") -> list[str]:
    """The gains row by row. Each has its input's unit over its state's, if both have one."""
    units = dict(problem.units)
    pairs = [(units.get(u), units.get(x)) for u in problem.inputs for x in problem.states]
    return [
        f"{prefix}{name} ({label(u, 8)} per {label(x, 8)})" if u and x else f"{prefix}{name}"
        for name, (u, x) in zip(gain_names(problem), pairs, strict=True)
    ]


def by_movement(gains: Array, width: Array | float) -> list[int]:
    """The columns, by how far they move for their size. The box's width hides rounding about 0."""
    low, high = gains.min(axis=0), gains.max(axis=0)
    size = np.maximum(np.maximum(high, -low) + width, 1e-300)
    return [int(k) for k in np.argsort(-((high - low) / size).round(6), kind="stable")]
