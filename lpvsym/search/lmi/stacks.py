"""Blocks of one size as a linear map of the unknowns, in the form that the solvers take.

A Lyapunov matrix enters a block as left' X right. Written out, that is n^2/2 dense matrices for
each block. Kept as a product, its part of the Schur complement is a sum of Kronecker products of
n x n matrices (Gahinet and Nemirovski, Mathematical Programming 77, 1997), which costs far less.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from ...numerics.rounding import Array, plus_transpose

# What the calls for one stack of products and for each of them take, in operations.
STACK_OVERHEAD, PRODUCT_OVERHEAD = 3e6, 7e5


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


@lru_cache(maxsize=2)
def _symmetries(n: int) -> tuple[Array, Array]:
    """For each X[i, j] and Y[k, l], its four places among U[i, k] V[j, l], and a factor."""
    orders = _upper(n), _upper(n)[::-1]
    places = [(i * n**3 + j * n)[:, None] + k * n**2 + l for i, j in orders for k, l in orders]
    shares = 1 / (1 + np.equal(*_upper(n)))
    return np.array(places), 2 * np.outer(shares, shares)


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
    def _shared(self) -> list[tuple[Array, Array]]:
        """For each product: its blocks, and the products from there on that share some of them.

        A block has only few coefficients of a table.
        """
        used = np.asarray(self.right.any(axis=(2, 3)))
        return [
            (np.flatnonzero(own), t + np.flatnonzero(used[own, t:].any(axis=0)))
            for t, own in enumerate(used.T)
        ]

    @property
    def operations(self) -> float:
        """About those of `add_schur`."""
        n, size = self.left.shape[1:]
        each = 4 * n**2 * (n**2 + 6 * size)
        pairs = (len(u) * (len(blocks) * each + 30 * n**4) for blocks, u in self._shared)
        return STACK_OVERHEAD + PRODUCT_OVERHEAD * len(self.left) + sum(pairs)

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
        """The trace of X U' Y V has the slope U[k, i] V[l, j] in X[i, j] and Y[k, l]."""
        (count, _, n, size), runs = self.right.shape, [slice(x[0], x[-1] + 1) for x in self.columns]
        both = np.stack([np.broadcast_to(self.left, self.right.shape), self.right], axis=1)
        both = (both.reshape(count, -1, size) @ R.mT).reshape(both.shape)
        places, shares = _symmetries(n)
        for t, (blocks, others) in enumerate(self._shared):
            own = both[blocks]
            sides = own[:, :, others].reshape(len(blocks), 2, -1, size)
            U, V = (
                (M @ own[:, None, k, t].mT).reshape(2 * len(blocks), -1, n * n).swapaxes(0, 1)
                for k, M in enumerate((sides, sides[:, ::-1]))
            )
            for u, slopes in zip(others, U.mT @ V, strict=True):
                M = slopes.take(places).sum(axis=0) * shares
                H[runs[u], runs[t]] += M
                if t != u:
                    H[runs[t], runs[u]] += M.T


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
