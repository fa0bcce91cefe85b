"""Arithmetic on Bernstein coefficients, for many cells at once.

An array has an axis for the cell, then one for each axis of the cube, and then those of a value.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from ...numerics.polynomials import halved
from ...numerics.rounding import Array, floats
from ...verifier.model.regions.cells import Cell

# An interpolated coefficient this far below the greatest is a zero, which keeps a program sparse.
ROUND_OFF = 1e-11


def _binomials(degrees: Sequence[int]) -> Array:
    lines = (np.array([math.comb(d, k) for k in range(d + 1)], dtype=float) for d in degrees)
    return np.asarray(reduce(np.multiply.outer, lines, np.ones(())))


@cache
def _rule(degree: int) -> tuple[Array, Array]:
    """Points of [0, 1], and the map from a polynomial's values there to its coefficients."""
    u, k = np.sin(np.linspace(0, np.pi / 2, degree + 1))[:, None] ** 2, np.arange(degree + 1)
    return u.ravel(), np.linalg.inv(_binomials([degree]) * u**k * (1 - u) ** (degree - k))


def nodes(degrees: Sequence[int]) -> Array:
    """The points of the unit cube whose values `interpolated` takes."""
    lines = np.meshgrid(*(_rule(degree)[0] for degree in degrees), indexing="ij")
    return np.reshape(lines, (len(degrees), math.prod(k + 1 for k in degrees))).T


def coordinates(cells: Sequence[Cell], u: Array) -> Array:
    """The coordinates of each cell at points of the unit cube."""
    rows = np.array([[floats(M)[0, 1:] for M in (x.origin, *x.edges)] for x in cells])
    parts = np.array([x.part for x in cells], dtype=float).reshape(len(cells), 1, -1, 2)
    reach, simplex = (parts[..., 0] + u) / parts[..., 1], cells[0].simplex
    reach[..., :simplex] = np.cumprod(reach[..., :simplex], axis=-1)
    return np.asarray(rows[:, :1] + reach @ rows[:, 1:])


def interpolated(values: Array, degrees: Sequence[int]) -> Array:
    """From values with the axes (cell, node, function)."""
    table = values.reshape(len(values), *(k + 1 for k in degrees), -1)
    for axis, degree in enumerate(degrees, 1):
        table = np.moveaxis(np.tensordot(_rule(degree)[1], table, (1, axis)), 0, axis)
    return np.where(np.abs(table) > ROUND_OFF * np.abs(table).max(), table, 0)


def multiplied(f: Array, g: Array, axes: int) -> Array:
    """The product, entry by entry. The axes of the values broadcast."""
    first, second = (np.array(x.shape[1 : axes + 1], dtype=int) - 1 for x in (f, g))
    if not np.minimum(first, second).any():
        return np.asarray(f * g)
    if first.sum() > second.sum():
        return multiplied(g, f, axes)

    def weights(degrees: Array) -> Array:
        return _binomials(degrees.tolist())[(..., *[None] * (f.ndim - axes - 1))]

    f, g = f * weights(first), g * weights(second)
    values = np.broadcast_shapes(f.shape[axes + 1 :], g.shape[axes + 1 :])
    found = np.zeros((max(len(f), len(g)), *(first + second + 1), *values))
    for index in np.ndindex(f.shape[1 : axes + 1]):
        place = (slice(i, i + d + 1) for i, d in zip(index, second, strict=True))
        found[:, *place] += f[:, *(slice(i, i + 1) for i in index)] * g
    return np.asarray(found / weights(first + second))


def elevated(f: Array, degrees: Sequence[int]) -> Array:
    """The same polynomial in these degrees."""
    sides = [degree + 2 - side for degree, side in zip(degrees, f.shape[1:], strict=False)]
    return multiplied(f, np.ones((1, *sides, *[1] * (f.ndim - len(sides) - 1))), len(sides))


def listed(f: Array, axes: int, cuts: Sequence[int]) -> Array:
    """The coefficients on every part of every cell, when each is halved along these axes."""
    for axis in cuts:
        f = np.concatenate(halved(f, axis + 1))
    return f.reshape(-1, *f.shape[axes + 1 :])
