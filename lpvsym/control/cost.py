"""The LQR cost f(K) = tr P_K of a frozen plant, with its derivatives and its minimiser."""

import warnings
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_continuous_are
from scipy.linalg.lapack import dgetrf, dgetrs

from .plant import Array, Plant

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
    """Both Lyapunov equations of A_K, from one factorisation on the upper triangle.

    The exported C code solves them in the same way. Right-hand sides may be stacks.
    """

    def __init__(self, plant: Plant, rho: Array, K: Array) -> None:
        self._i, self._j, self._place, targets, sources = _packing(plant.n)
        size = len(self._i)
        terms = plant.balanced_loop(rho, K).ravel()[sources]
        operator = np.bincount(targets, terms, size * size).reshape(size, size)
        self._factors = dgetrf(operator)[:2]
        self._unit = plant.scale[self._i] * plant.scale[self._j]

    def Y(self, W: Array) -> Array:
        """The solution of A_K Y + Y A_K' + W = 0."""
        return self._solve(W, self._unit, 0)

    def P(self, W: Array) -> Array:
        """The solution of A_K'P + P A_K + W = 0."""
        return self._solve(W, np.where(self._i == self._j, 1, 0.5) / self._unit, 1)

    def _solve(self, W: Array, unit: Array, transpose: int) -> Array:
        packed, _ = dgetrs(*self._factors, (-W[..., self._i, self._j] / unit).T, trans=transpose)
        return np.asarray((packed.T * unit)[..., self._place])


class Cost:
    """f at one rho and K: its gradient is 2EY, with E = RK - B'P."""

    def __init__(self, plant: Plant, rho: Array, K: Array) -> None:
        self._plant, self._K, self._B = plant, K, plant.at(rho)[1]
        self.lyapunov = Lyapunov(plant, rho, K)

    @cached_property
    def P(self) -> Array:
        return self.lyapunov.P(self._plant.Q + self._K.T @ self._plant.R @ self._K)

    @cached_property
    def Y(self) -> Array:
        return self.lyapunov.Y(np.eye(self._plant.n))

    @cached_property
    def E(self) -> Array:
        return self._plant.R @ self._K - self._B.T @ self.P

    @property
    def gradient(self) -> Array:
        return 2 * self.E @ self.Y

    @property
    def curvature(self) -> Array:
        """2 R (x) Y on the gains row by row: positive definite, and the Hessian at K*."""
        product = self._plant.R[:, None, :, None] * self.Y[None, :, None, :]
        return 2 * product.reshape(self._K.size, -1)

    @property
    def hessian(self) -> Array:
        """The Hessian of f on the gains, row by row."""
        directions = np.eye(self._K.size).reshape(-1, *self._K.shape)
        source = self.E.T @ directions
        dP = self.lyapunov.P(source + source.mT)
        cross = -2 * (self._B.T @ dP @ self.Y).reshape(self._K.size, -1)
        return self.curvature + cross + cross.T


def lqr_gain(plant: Plant, rho: Array, *guesses: Array) -> Array | None:
    """K*(rho), or None if no stabilising solution is found.

    Kleinman's iteration, from the first guess that stabilises or else from SciPy's solution.
    """
    with np.errstate(all="ignore"):
        K = next((K for K in guesses if plant.abscissa(rho, K) < 0), None)
        K = _schur_gain(plant, rho) if K is None else K
        if K is None:
            return None
        previous = np.inf
        for _ in range(100):
            change = np.linalg.solve(plant.R, Cost(plant, rho, K).E)
            K = K - change
            if not np.isfinite(K).all():
                return None
            size, whole = np.abs(change * plant.scale).max(), np.abs(K * plant.scale).max()
            # Convergence is quadratic, so a small change that does not shrink is rounding.
            if size <= 1e-11 * whole or previous <= size <= 1e-5 * whole:
                return K
            previous = size
    return None


def _schur_gain(plant: Plant, rho: Array) -> Array | None:
    A, B = plant.at(rho)
    try:
        with warnings.catch_warnings(action="ignore"):
            P = solve_continuous_are(A, B, plant.Q, plant.R)
        K: Array = np.linalg.solve(plant.R, B.T @ P)
        return K if plant.abscissa(rho, K) < 0 else None
    except (np.linalg.LinAlgError, ValueError):
        return None
