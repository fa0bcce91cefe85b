"""The LQR cost f(K) = tr P_K of a frozen plant, with its derivatives and its minimiser."""

import warnings
from functools import cached_property

import numpy as np
from scipy.linalg import solve_continuous_are

from .arrays import Array
from .lyapunov import Lyapunov
from .plant import Plant


class Cost:
    """f at one rho and K. Its gradient is 2EY, with E = RK - B'P.

    P, Y and E are in the plant's states v. The derivatives are in the user's own gains, and the I
    in the equation of Y is that of the user's states: other units would give another flow.
    """

    def __init__(self, plant: Plant, rho: Array, K: Array) -> None:
        A, self._B = plant.at(rho)
        offset = (K - plant.K_mid) @ plant.T
        self._plant, self._KT = plant, plant.KT_mid + offset
        self.lyapunov = Lyapunov(A - self._B @ offset)

    @cached_property
    def P(self) -> Array:
        return self.lyapunov.P(self._plant.Q + self._KT.T @ self._plant.R @ self._KT)

    @cached_property
    def Y(self) -> Array:
        return self.lyapunov.Y(self._plant.identity)

    @cached_property
    def E(self) -> Array:
        return self._plant.R @ self._KT - self._B.T @ self.P

    @property
    def value(self) -> float:
        return float(np.vdot(self.P, self._plant.identity))

    @property
    def gradient(self) -> Array:
        return 2 * self.E @ self.Y @ self._plant.T.T

    @property
    def kleinman_step(self) -> Array:
        """The change that takes K to R^-1 B'P."""
        return -np.linalg.solve(self._plant.R, self.E) @ self._plant.T_inverse

    @property
    def curvature(self) -> Array:
        """2 R (x) Y on the gains row by row: positive definite, and the Hessian at K*."""
        Y = self._plant.T @ self.Y @ self._plant.T.T
        return 2 * (self._plant.R[:, None, :, None] * Y[None, :, None, :]).reshape(self.E.size, -1)

    @property
    def hessian(self) -> Array:
        """The Hessian of f on the gains, row by row."""
        T, size = self._plant.T, self.E.size
        source = self.E.T @ np.eye(size).reshape(-1, *self.E.shape) @ T
        dP = self.lyapunov.P(source + source.mT)
        cross = -2 * (self._B.T @ dP @ self.Y @ T.T).reshape(size, -1)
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
            change = Cost(plant, rho, K).kleinman_step
            K = K + change
            if not np.isfinite(K).all():
                return None
            size, whole = np.abs(change @ plant.T).max(), np.abs(plant.KT(K)).max()
            # Convergence is quadratic, so a small change that does not shrink is rounding.
            if size <= 1e-11 * whole or previous <= size <= 1e-5 * whole:
                return K
            previous = size
    return None


def _schur_gain(plant: Plant, rho: Array) -> Array | None:
    A, B = plant.at(rho)
    A = A + B @ plant.KT_mid
    try:
        with warnings.catch_warnings(action="ignore"):
            P = solve_continuous_are(A, B, plant.Q, plant.R)
        K: Array = np.linalg.solve(plant.R, B.T @ P) @ plant.T_inverse
        return K if plant.abscissa(rho, K) < 0 else None
    except (np.linalg.LinAlgError, ValueError):
        return None
