"""Sparse polynomials with array coefficients, in floating point: the verifier's, but fast."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..runtime.effort import SMALLER_MODEL, Oversized
from ..verifier.core.matrix import Matrix
from ..verifier.core.polynomial import MASK, WIDTH, lift, radius
from .rounding import Array

Powers = NDArray[np.int64]

# The most pairs of terms in one product, which keeps its work arrays within about 1 GB.
MAX_PRODUCTS = 20_000_000


@dataclass(frozen=True)
class Series:
    """The sum of values[k] t^powers[k], or of values[k] T_powers[k](t) in Chebyshev form.

    The rows of `powers` are distinct, and the first is zero.
    """

    powers: Powers
    values: NDArray[Any]

    @staticmethod
    def of(M: Matrix, axes: int) -> "Series":
        entries = [lift(x).terms for row in M.rows for x in row]
        keys = sorted({0}.union(*entries))
        powers = [[key >> WIDTH * axis & MASK for axis in range(axes)] for key in keys]
        values = [[terms.get(key, 0) / M.denominator for terms in entries] for key in keys]
        shaped = np.array(powers, dtype=np.int64).reshape(len(keys), axes)
        return Series(shaped, np.array(values).reshape(len(keys), *M.shape))

    def at(self, points: Array) -> Array:
        monomials = np.prod(points[:, None, :] ** self.powers, axis=2)
        return np.tensordot(monomials, self.values, 1)

    def size(self) -> Array:
        size: Array = np.abs(self.values).sum(axis=0)
        return size

    def __add__(self, other: "Series") -> "Series":
        powers = np.concatenate([self.powers, other.powers])
        return _collected(powers, np.concatenate([self.values, other.values]))

    def __matmul__(self, other: "Series") -> "Series":
        sides = self.powers.max(axis=0) + other.powers.max(axis=0) + 1
        if math.prod(sides.tolist()) >> 63 or len(self.powers) * len(other.powers) > MAX_PRODUCTS:
            raise Oversized("a polynomial", f"{len(sides)} parameters", SMALLER_MODEL)
        strides = np.cumprod([1, *sides], dtype=np.int64)[:-1]
        keys = ((self.powers @ strides)[:, None] + other.powers @ strides).ravel()
        if math.prod(sides.tolist()) <= 4 * len(keys):
            present = np.bincount(keys) > 0
            distinct, places = np.flatnonzero(present), (np.cumsum(present) - 1)[keys]
        else:
            distinct, places = np.unique(keys, return_inverse=True)
        (_, height, _), width = self.values.shape, other.values.shape[2]
        values = np.zeros((len(distinct), height, width))
        for i, j in np.ndindex(height, width):
            products = self.values[:, i] @ other.values[:, :, j].T
            values[:, i, j] = np.bincount(places, products.ravel())
        return Series(distinct[:, None] // strides % sides, values)

    def apply(self, linear: Callable[[Any], Any]) -> "Series":
        return Series(self.powers, linear(self.values))

    def to_chebyshev(self) -> "Series":
        return self._converted(chebyshev.poly2cheb)

    def to_monomials(self) -> "Series":
        """From Chebyshev form. Python integers stay exact."""
        return self._converted(chebyshev.cheb2poly)

    def _converted(self, convert: Callable[[Any], Any]) -> "Series":
        series = self
        for axis in range(self.powers.shape[1]):
            table = _table(convert, int(series.powers[:, axis].max()))
            rows = table[series.powers[:, axis]]
            term, exponent = np.nonzero(rows)
            powers, weights = series.powers[term], rows[term, exponent]
            powers[:, axis] = exponent
            if self.values.dtype == object:
                weights = weights.astype(np.int64).astype(object)
            series = _collected(powers, series.values[term] * weights[:, None, None])
        return series

    def bernstein(self, degrees: Array | int = 0) -> Array:
        """The Bernstein coefficients of a 1 x 1 series on the whole cube, one axis a variable.

        The degree along each axis is at least that in `degrees`.
        """
        return self.bernstein_matrices(degrees)[..., 0, 0]

    def bernstein_matrices(self, degrees: Array | int = 0) -> Array:
        """As `bernstein`, for a series of any shape, whose rows and columns come last."""
        sides = np.maximum(self.powers.max(axis=0), degrees).astype(int) + 1
        dense = np.zeros((*sides, *self.values.shape[1:]))
        dense[tuple(self.powers.T)] = self.values
        for side in sides.tolist():
            dense = np.tensordot(dense, _bernstein_table(side - 1), (0, 0))
        return np.moveaxis(dense, (0, 1), (-2, -1))


def _collected(powers: Powers, values: NDArray[Any]) -> Series:
    """The terms, with those of equal power added up."""
    if powers.shape[1] == 0:
        return Series(powers[:1], values.sum(axis=0, keepdims=True))
    order = np.lexsort(powers.T)
    powers = powers[order]
    starts = np.flatnonzero(np.r_[True, (powers[1:] != powers[:-1]).any(axis=1)])
    return Series(powers[starts], np.add.reduceat(values[order], starts))


def radii(M: Matrix) -> Array:
    """How far each entry may be from its polynomial."""
    return np.array([[radius(x) / M.denominator for x in row] for row in M.rows])


@cache
def _table(convert: Callable[[Any], Any], degree: int) -> Array:
    table = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1):
        table[k, : k + 1] = convert([0] * k + [1])
    return table


@cache
def _bernstein_table(degree: int) -> Array:
    def weight(k: int, j: int) -> float:
        terms = (
            math.comb(k, i) * math.comb(degree - k, j - i) * (-1) ** (k + i) for i in range(j + 1)
        )
        return float(sum(terms) / math.comb(degree, j))

    return np.array([[weight(k, j) for j in range(degree + 1)] for k in range(degree + 1)])


@cache
def _halving_table(degree: int) -> Array:
    return np.array(
        [[math.comb(j, k) / 2**j for j in range(degree + 1)] for k in range(degree + 1)]
    )


def halved(coefficients: Array, axis: int) -> tuple[Array, Array]:
    """Bernstein coefficients on the lower and on the upper half along an axis."""
    table = _halving_table(coefficients.shape[axis] - 1)
    moved = np.swapaxes(coefficients, axis, -1)
    return np.swapaxes(moved @ table, axis, -1), np.swapaxes(moved @ table[::-1, ::-1], axis, -1)


def chebyshev_values(powers: Powers, points: Array) -> Array:
    """T_power(point), a row for each point and a column for each power."""
    values = np.ones((len(points), len(powers)))
    for axis in range(powers.shape[1]):
        column = powers[:, axis]
        values *= chebyshev.chebvander(points[:, axis], int(column.max()))[:, column]
    return values


def nodes(count: int, axes: int) -> Array:
    """The first points of an evenly spread sequence with the Chebyshev density on the cube."""
    ratio = 2.0
    for _ in range(40):  # the generalised golden ratio
        ratio = (1 + ratio) ** (1 / (axes + 1))
    steps = ratio ** -np.arange(1, axes + 1)
    return np.cos(np.pi * ((0.5 + np.arange(count)[:, None] * steps) % 1))
