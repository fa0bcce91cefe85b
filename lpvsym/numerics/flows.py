"""Stacks of linear systems in time: their flows, a held input, and their eigenvalues."""

import numpy as np

from .rounding import Array


def eigenvalues(M: Array) -> Array:
    """Those of each matrix; NaN for one that is not finite."""
    finite = np.asarray(np.isfinite(M).all(axis=(-1, -2), keepdims=True))
    return np.where(finite[..., 0], np.linalg.eigvals(np.where(finite, M, 0)), np.nan + 0j)


def exponential(M: Array) -> Array:
    """exp(M) of each matrix."""
    from scipy.linalg import expm

    with np.errstate(all="ignore"):
        return np.asarray(expm(M))


def padded(M: Array, diagonal: float) -> Array:
    """[A B] as the square matrix [A B; 0 diagonal * I]."""
    rows, size = M.shape[-2:]
    below = np.broadcast_to(diagonal * np.eye(size)[rows:], (*M.shape[:-2], size - rows, size))
    return np.concatenate([M, below], axis=-2)


def zero_order_hold(A: Array, B: Array, period: float) -> tuple[Array, Array]:
    """The discrete A and B of a plant whose input is held for each period."""
    n = A.shape[-1]
    whole = exponential(padded(np.concatenate([A, B], axis=-1), 0) * period)
    return whole[..., :n, :n], whole[..., :n, n:]
