"""The names of signals and gains on an axis, with their units, and which gains to show first."""

import numpy as np

from ..control.controller.values import gain_names
from ..numerics.rounding import Array
from ..verifier.display.text import printable
from ..verifier.model.problem import Problem
from .fonts import legible
from .style import label

_LONGEST_UNIT = 24


def _with_unit(name: str, unit: str | None) -> str:
    """A unit that does not fit is left out, since a part of it would be another unit."""
    shown = legible(printable(unit or ""))
    return f"{name} ({shown})" if 0 < len(shown) <= _LONGEST_UNIT else name


def titled(problem: Problem, name: str) -> str:
    return _with_unit(label(name), dict(problem.units).get(name))


def time_label(problem: Problem) -> str:
    return titled(problem, "time")


def gain_labels(problem: Problem, prefix: str = "") -> list[str]:
    """The gains row by row. Each has its input's unit over its state's, if both have one."""
    units = dict(problem.units)
    pairs = [(units.get(u), units.get(x)) for u in problem.inputs for x in problem.states]
    return [
        _with_unit(prefix + name, u and x and f"{u} per {x}")
        for name, (u, x) in zip(gain_names(problem), pairs, strict=True)
    ]


def by_movement(gains: Array, width: Array | float) -> list[int]:
    """The columns, by how far they move for their size. The box's width hides rounding about 0."""
    low, high = gains.min(axis=0), gains.max(axis=0)
    size = np.maximum(np.maximum(high, -low) + width, 1e-300)
    return [int(k) for k in np.argsort(-((high - low) / size).round(6), kind="stable")]
