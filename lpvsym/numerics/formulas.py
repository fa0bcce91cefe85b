"""Formulas and tables in floating point, at a whole stack of points."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from ..verifier.model.formulas.formula import Node
from .rounding import Array


def _over_argument(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """f(x) / x, which is 1 at 0."""
    return lambda x: np.where(x == 0, 1, function(x) / np.where(x == 0, 1, x))


_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "name": lambda x: x,
    "pi": lambda: np.array(np.pi),
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "sat": np.clip,
    "sinc": _over_argument(np.sin),
    "exprel": _over_argument(np.expm1),
    "logrel": _over_argument(np.log1p),
    "interp1": lambda x, *lists: np.interp(x, *np.reshape(lists, (2, -1))),
}


def evaluated(
    node: Node, rho: Array, known: dict[Node, Array], tables: Callable[[str], Array] | None = None
) -> Array:
    """A formula at each rho, whose last axis lists the parameters.

    `known` saves repeats, and may give the values of variables. `tables` gives a matrix at these
    rho by its name, for a formula that has an entry of one.
    """
    if node not in known:
        arguments = [evaluated(x, rho, known, tables) for x in node.arguments]
        if node.kind == "number":
            known[node] = np.array(float(node.value))
        elif node.kind == "parameter":
            known[node] = rho[..., node.value]
        elif node.kind == "^":
            known[node] = arguments[0] ** float(node.value)
        elif node.kind == "entry":
            assert tables is not None
            name, row, column = node.value
            known[node] = tables(name)[..., row, column]
        else:
            known[node] = _FUNCTIONS[node.kind](*arguments)
    return known[node]


def interpolated(axes: list[tuple[int, Array]], values: Array, rho: Array) -> Array:
    """A table whose axes are pairs of a parameter's index and breakpoints. It holds its ends."""
    picks: list[tuple[tuple[Array, ...], Array]] = [((), np.ones(rho.shape[:-1]))]
    for index, points in axes:
        k = np.clip(np.searchsorted(points, rho[..., index]) - 1, 0, len(points) - 2)
        share = np.clip((rho[..., index] - points[k]) / (points[k + 1] - points[k]), 0, 1)
        picks = [
            ((*place, k + side), weight * (share if side else 1 - share))
            for place, weight in picks
            for side in (0, 1)
        ]
    return np.asarray(sum(values[place] * weight[..., None, None] for place, weight in picks))
