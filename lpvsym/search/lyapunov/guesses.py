"""Lyapunov matrices that need no semidefinite program."""

from collections.abc import Iterator

import numpy as np

from ...numerics.flows import exponential
from ...numerics.loop import FloatLoop
from ...numerics.riccati import care, lyapunov
from ...numerics.rounding import Array
from ...runtime.effort import GaveUp
from .scaling import time_scales
from .spline import Spline


def common_guesses(A: Array, B: Array, J: Array, half: Array) -> Iterator[Array]:
    """Lyapunov and Riccati solutions for the mean of the loops A - BEJ with |E| <= half, which
    often serve them all.
    """
    n, S, mean = A.shape[-1], time_scales(A), A.mean(axis=0)
    yield lyapunov(mean, np.linalg.inv(S @ S.T))
    yield np.eye(n)
    # Small gain: each deviation D = LR from the mean costs at most X LL' X + R'R.
    left, values, right = np.linalg.svd(S.T @ (A - mean)[:64] @ S)
    outer = (left * values[:, None] @ left.mT).mean(axis=0)
    inner = (right.mT * values[:, None] @ right).mean(axis=0)
    B, J = S.T @ B.mean(axis=0), J @ S
    by_input, by_state = np.linalg.norm(B, axis=0) + 1e-100, np.linalg.norm(J, axis=1) + 1e-100
    outer += B * (half @ by_state / by_input) @ B.T
    inner += J.T * (by_input @ half / by_state) @ J
    back = np.linalg.inv(S)
    for extra in (0.1, 0.01):
        yield care(mean, -back.T @ outer @ back, back.T @ (inner + extra * np.eye(n)) @ back)


def frozen_loops(view: FloatLoop, rho: Array, E: Array | None = None) -> Array:
    """Continuous loops. A digital one is taken by the bilinear map, which keeps its X."""
    if not view.exact.timing.digital:
        return view.matrix(rho, E)
    M, identity = view.period_map(rho, E), np.eye(view.order)
    return np.linalg.solve(M + identity, M - identity) * 2 / float(view.exact.timing.period[1])


def frozen_matrices(view: FloatLoop, rho: Array, centre: Array) -> Array:
    """The Lyapunov matrix of each frozen loop, for a weight that is the same for all."""
    S = time_scales(frozen_loops(view, centre[None]))
    X = lyapunov(frozen_loops(view, rho), np.linalg.inv(S @ S.T))
    if not np.isfinite(X).all():
        raise GaveUp("a frozen loop is not stable")
    if not view.exact.timing.digital:
        return X
    # That X is for the end of a period, at which a held input counts for nothing.
    flowed = exponential(view.slowest.flow(rho).P * float(view.exact.timing.period[1]))
    return np.asarray((X + flowed.mT @ X @ flowed) / 2)


def log_ratios(X: Array, Y: Array) -> Array:
    """The logarithms of the eigenvalues of X^-1 Y, the least first."""
    factor = np.linalg.inv(np.linalg.cholesky(X))
    return np.asarray(np.log(np.linalg.eigvalsh(factor @ Y @ factor.mT).clip(1e-300)))


def spline_guess(shape: Spline, view: FloatLoop, centre: Array) -> Array:
    """The frozen loop's matrix at the place of each coefficient.

    Each is scaled so that it grows as much as it shrinks from its neighbour.
    """
    X = frozen_matrices(view, shape.grid(np.append(centre, 0))[..., :-1], centre)
    for axis in range(len(shape.axes)):
        X = np.moveaxis(X, axis, 0)
        steps = log_ratios(X[:-1], X[1:])[..., [0, -1]].reshape(len(X) - 1, -1).mean(axis=1)
        growth = np.cumsum([0, *steps])
        scale = np.exp(np.median(growth) - growth).reshape(-1, *[1] * (X.ndim - 1))
        X = np.moveaxis(X * scale, 0, axis)
    return X.reshape(-1, view.order, view.order)
