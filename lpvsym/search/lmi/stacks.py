"""Blocks of one size as a linear map of the unknowns, in the form that the solvers take.

A Lyapunov matrix enters a block as left' X right. Written out, that is n^2/2 dense matrices for
each block. Kept as a product, its part of the Schur complement is a sum of Kronecker products of
n x n matrices (Gahinet and Nemirovski, Mathematical Programming 77, 1997), which costs far less.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np

from ...numerics.rounding import Array, plus_transpose

# What the calls for one stack of products and for one pair of them take, in operations.
STACK_OVERHEAD, PAIR_OVERHEAD = 4e6, 2e5


@cache
def triangle(size: int) -> tuple[Array, Array, Array]:
    """The entries of a symmetric matrix, row by row, and weights that keep its norm."""
    rows, columns = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def _on_unknowns(M: Array) -> Array:
    """The slopes of tr(XM) in the upper triangle of a symmetric X, over the last two axes."""
    rows, columns = _upper(M.shape[-1])
    return np.asarray((M[..., rows, columns] + M[..., columns, rows]) / (1 + (rows == columns)))


@cache
def _upper(size: int) -> tuple[Array, Array]:
    return np.triu_indices(size)


@dataclass(frozen=True, eq=False)
class Products:
    """In block k, the sum over t of left[t]' X_t right[k, t] and its transpose.

    The upper triangle of the symmetric X_t is x[columns[t]], a run of neighbouring unknowns.
    """

    columns: Array
    left: Array
    right: Array

    @cached_property
    def _places(self) -> Array:
        """Where each entry of each X_t is among the unknowns."""
        (rows, columns), index = _upper(n := self.left.shape[1]), np.zeros((n, n), dtype=int)
        index[rows, columns] = index[columns, rows] = range(len(rows))
        return self.columns[:, index]

    @cached_property
    def _pairs(self) -> dict[tuple[int, int], Array]:
        """The blocks that two products share. A block has few coefficients of a table."""
        used = self.right.any(axis=(2, 3)).T
        pairs = combinations_with_replacement(range(len(used)), 2)
        return {(t, u): k for t, u in pairs if len(k := np.flatnonzero(used[t] & used[u]))}

    @cached_property
    def operations(self) -> float:
        """About those of `add_schur`."""
        (_, _, n, size), used = self.right.shape, self.right.any(axis=(2, 3)).astype(float)
        shared = np.triu(used.T @ used)
        per_pair = PAIR_OVERHEAD + 100 * n**4
        return float(
            STACK_OVERHEAD
            + (shared > 0).sum() * per_pair
            + shared.sum() * 4 * n**2 * (n**2 + 20 * size)
        )

    def value(self, x: Array) -> Array:
        count, *_, size = self.right.shape
        left = (x[self._places] @ self.left).reshape(-1, size)
        return plus_transpose(left.T @ self.right.reshape(count, -1, size))

    def adjoint(self, M: Array) -> Array:
        """The inner products with symmetric blocks, which may have leading axes; like `columns`."""
        count, *_, size = self.right.shape
        sums = self._by_row @ M.reshape(*M.shape[:-3], count * size, size)
        return 2 * _on_unknowns(sums.reshape(*M.shape[:-3], *self.left.shape) @ self.left.mT)

    @cached_property
    def _by_row(self) -> Array:
        return self.right.transpose(1, 2, 0, 3).reshape(self.left[..., 0].size, -1)

    def add_schur(self, R: Array, H: Array) -> None:
        (count, width, n, size), pairs = self.right.shape, self._pairs
        both = np.concatenate([np.broadcast_to(self.left, self.right.shape), self.right], axis=2)
        both = (both.reshape(count, -1, size) @ R.mT).reshape(count, width, 2 * n, size)
        counts, blocks = [*map(len, pairs.values())], np.concatenate([*pairs.values()])
        first, second = (both[blocks, x] for x in np.repeat([*pairs], counts, axis=0).T)
        gram = (first @ second.mT).reshape(-1, 2, n, 2, n)
        # tr(XU'YV') has the slopes U[i, k] V[j, l] in X[i, j] and Y[k, l], up to their symmetry.
        U, V = (x.swapaxes(1, 2).reshape(-1, n * n) for x in (gram[:, 0], gram[:, 1, :, ::-1]))
        ends = pairwise(2 * np.cumsum([0, *counts]))
        sums = np.array([U[a:b].T @ V[a:b] for a, b in ends]).reshape(-1, n, n, n, n)
        halfway = _on_unknowns(sums.transpose(0, 2, 4, 1, 3))
        runs = [slice(x[0], x[-1] + 1) for x in self.columns]
        for (t, u), M in zip(pairs, 2 * _on_unknowns(halfway.transpose(0, 3, 1, 2)), strict=True):
            H[runs[t], runs[u]] += M
            if t != u:
                H[runs[u], runs[t]] += M.T


@dataclass(frozen=True, eq=False)
class Stack:
    """Blocks constant[k] + the sum of x[columns[i]] terms[k, :, i, :] + the products."""

    constant: Array
    terms: Array
    columns: Array
    products: Products | None = None

    @property
    def size(self) -> int:
        return int(self.constant.shape[-1])

    def change(self, dx: Array) -> Array:
        plain: Array = dx[self.columns] @ self.terms
        return plain + self.products.value(dx) if self.products else plain

    def add_adjoint(self, M: Array, total: Array) -> None:
        """Add the inner product of each unknown's blocks with these."""
        total[self.columns] += (self.terms @ M[..., None]).sum(axis=(0, 1))[:, 0]
        if each := self.products:
            np.add.at(total, each.columns, each.adjoint(M))

    def add_schur(self, R: Array, H: Array) -> None:
        """Add the inner products of the unknowns' blocks, each after the congruence R."""
        (count, size, width, _), (rows, columns, weights) = self.terms.shape, triangle(self.size)
        M = (R @ self.terms.reshape(count, size, width * size)).reshape(count, size * width, size)
        M = (M @ R.mT).reshape(self.terms.shape)
        packed = M[:, rows, :, columns]
        packed *= weights[:, None, None]
        packed = packed.reshape(count * len(rows), width)
        H[np.ix_(self.columns, self.columns)] += packed.T @ packed
        if each := self.products:
            each.add_schur(R, H)
            mixed = each.adjoint(R.mT @ np.moveaxis(M, 2, 0) @ R)
            for run, own in zip(each.columns, mixed.swapaxes(0, 1), strict=True):
                H[self.columns, run[0] : run[-1] + 1] += own
                H[run[0] : run[-1] + 1, self.columns] += own.T
