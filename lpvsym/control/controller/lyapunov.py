"""Both Lyapunov equations of a matrix, from one factorisation, as the exported C solves them."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgetrf, dgetrs

from .arrays import Array

Indices = NDArray[np.intp]


@cache
def _packing(n: int) -> tuple[Indices, Indices, Indices, Indices, Indices]:
    """The upper triangle's rows and columns, each entry's place in it, and the operator's terms.

    Equation (i, j) of AY + YA' has the terms A[i, k] Y[k, j] and A[j, k] Y[k, i].
    """
    i, j = np.triu_indices(n)
    place = np.zeros((n, n), dtype=np.intp)
    place[i, j] = place[j, i] = np.arange(len(i))
    targets = np.arange(len(i))[:, None] * len(i) + np.array([place[j], place[i]])
    sources = np.array([i, j])[:, :, None] * n + np.arange(n)
    return i, j, place, targets.ravel(), sources.ravel()


class Lyapunov:
    """The map Y -> AY + YA' on the upper triangle. Right-hand sides may be stacks."""

    def __init__(self, A: Array) -> None:
        self._i, self._j, self._place, targets, sources = _packing(len(A))
        size = len(self._i)
        operator = np.bincount(targets, A.ravel()[sources], size * size).reshape(size, size)
        self._factors = dgetrf(operator)[:2]

    def Y(self, W: Array) -> Array:
        """The solution of AY + YA' + W = 0."""
        packed, _ = dgetrs(*self._factors, -W[..., self._i, self._j].T)
        return np.asarray(packed.T[..., self._place])

    def P(self, W: Array) -> Array:
        """The solution of A'P + PA + W = 0.

        This map is the adjoint of the other if entries off the diagonal count twice.
        """
        count = 1 + (self._i != self._j)
        packed, _ = dgetrs(*self._factors, -(W[..., self._i, self._j] * count).T, trans=1)
        return np.asarray((packed.T / count)[..., self._place])


def solve_each(A: Array, W: Array) -> Array:
    """The P with A'P + PA + W = 0, for each pair of a stack of A and a stack of W."""
    i, j, place, targets, sources = _packing(A.shape[1])
    count, size = len(A), len(i)
    slots = (np.arange(count)[:, None] * size**2 + targets).ravel()
    operators = np.bincount(slots, A.mT.reshape(count, -1)[:, sources].ravel(), count * size**2)
    packed = np.linalg.solve(operators.reshape(count, size, size), -W[:, i, j, None])
    return np.asarray(packed[:, place, 0])
