"""The LQR cost f(K) = tr P_K of a frozen plant, with its derivatives and its minimiser."""

import warnings
from functools import cached_property

import numpy as np
from scipy.linalg import solve_continuous_are

from ...numerics.rounding import Array
from .centred import CentredPlant, Frozen
from .lyapunov import Lyapunov, StackedLyapunov

_BATCH_ENTRIES = 250_000  # of a stack of matrices: 2 MB, of which the solver holds a few


class Cost:
    """f at one rho and K, or its derivatives at stacks. The gradient is 2EY, with E = RK - B'P.

    P, Y and E are in the plant's states v. The derivatives are in the user's own gains, and the I
    in the equation of Y is that of the user's states: other units would give another flow. With a
    schedule, K is the offset that the box holds. In place of rho, the plant there may be given.
    """

    def __init__(self, plant: CentredPlant, rho: Array | Frozen, K: Array) -> None:
        A, self._B, self._Q, self.R, KT = rho if isinstance(rho, Frozen) else plant.frozen(rho)
        offset = (K - plant.K_mid) @ plant.T
        self._plant, self._KT = plant, KT + offset
        self.lyapunov = (StackedLyapunov if A.ndim > 2 else Lyapunov)(A - self._B @ offset)

    @cached_property
    def P(self) -> Array:
        return self.lyapunov.P(self._Q + self._KT.mT @ self.R @ self._KT)

    @cached_property
    def Y(self) -> Array:
        return self.lyapunov.Y(self._plant.identity)

    @cached_property
    def E(self) -> Array:
        return np.asarray(self.R @ self._KT - self._B.mT @ self.P)

    @property
    def value(self) -> float:
        return float(np.vdot(self.P, self._plant.identity))

    @property
    def gradient(self) -> Array:
        return np.asarray(2 * self.E @ self.Y @ self._plant.T.T)

    @property
    def kleinman_step(self) -> Array:
        """The change that takes K to R^-1 B'P."""
        return -np.linalg.solve(self.R, self.E) @ self._plant.T_inverse

    @property
    def curvature(self) -> Array:
        """2 R (x) Y on the gains row by row: positive definite, and the Hessian at K*."""
        Y = self._plant.T @ self.Y @ self._plant.T.T
        product = self.R[..., :, None, :, None] * Y[..., None, :, None, :]
        return np.asarray(2 * product.reshape(*Y.shape[:-2], self._plant.m * self._plant.n, -1))

    @property
    def hessian(self) -> Array:
        """The Hessian of f on the gains, row by row."""
        T, (*stack, m, n) = self._plant.T, self.E.shape
        source = self.E.mT @ (np.eye(m * n).reshape(m * n, *[1] * len(stack), m, n) @ T)
        dP = self.lyapunov.P(source + source.mT)
        cross = np.moveaxis((self._B.mT @ dP @ (self.Y @ T.T)).reshape(m * n, *stack, -1), 0, -2)
        return np.asarray(self.curvature - 2 * (cross + cross.mT))


def lqr_gain(plant: CentredPlant, rho: Array, *guesses: Array) -> Array | None:
    """K*(rho) as a point in the terms of the box, or None if no stabilising solution is found.

    Kleinman's iteration, from the first guess that stabilises or else from SciPy's solution.
    """
    with np.errstate(all="ignore"):
        K = next((K for K in guesses if plant.abscissa(rho, K) < 0), None)
        K = _schur_gain(plant, rho) if K is None else K
    found = None if K is None else lqr_gains(plant, rho[None], K)
    return None if found is None else found[0]


def lqr_gains(plant: CentredPlant, rhos: Array, K: Array) -> Array | None:
    """K* for each of a stack of rho, from a K that stabilises at all of them. None if one fails."""
    batch = max(_BATCH_ENTRIES // plant.n**3, 1)
    try:
        with np.errstate(all="ignore"):
            starts = range(0, len(rhos), batch)
            return np.concatenate([_kleinman(plant, rhos[k : k + batch], K) for k in starts])
    except np.linalg.LinAlgError:
        return None


def _kleinman(plant: CentredPlant, rhos: Array, K: Array) -> Array:
    A, B, Q, R, KT_mid = (
        np.broadcast_to(M, (len(rhos), *M.shape[-2:])) for M in plant.frozen(rhos)
    )
    KT = KT_mid + (K - plant.K_mid) @ plant.T
    left, previous = np.arange(len(rhos)), np.full(len(rhos), np.inf)
    for _ in range(100):
        old = KT[left]
        loops = StackedLyapunov(A[left] - B[left] @ (old - KT_mid[left]))
        P = loops.P(Q[left] + old.mT @ R[left] @ old)
        KT[left] = new = np.linalg.solve(R[left], B[left].mT @ P)
        size, whole = np.abs(new - old).max(axis=(1, 2)), np.abs(new).max(axis=(1, 2))
        # Convergence is quadratic, so a small change that does not shrink is rounding.
        done = (size <= 1e-11 * whole) | ((previous <= size) & (size <= 1e-5 * whole))
        if not np.isfinite(size).all():
            break
        if done.all():
            return np.asarray(plant.K_mid + (KT - KT_mid) @ plant.T_inverse)
        left, previous = left[~done], size[~done]
    raise np.linalg.LinAlgError("Kleinman's iteration does not converge")


def _schur_gain(plant: CentredPlant, rho: Array) -> Array | None:
    A, B, Q, R, KT = plant.frozen(rho)
    try:
        with warnings.catch_warnings(action="ignore"):
            P = solve_continuous_are(A + B @ KT, B, Q, R)
        K: Array = plant.K_mid + (np.linalg.solve(R, B.T @ P) - KT) @ plant.T_inverse
        return K if plant.abscissa(rho, K) < 0 else None
    except (np.linalg.LinAlgError, ValueError):
        return None
