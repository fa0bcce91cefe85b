"""The LQR cost f(K) = tr P_K of a frozen plant, with its derivatives."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.riccati import Lyapunov
from ...numerics.rounding import Array


class LqrProblem(NamedTuple):
    """An LQR problem, or a stack of them, in the states v with x = Tv.

    A is the loop at the point `mid` of the box. The inputs are in units of the schedule's scale, so
    that a change of the point is the same change of the gain. There the cost is v'(Q + KT'R KT)v.
    A cross weight N is folded in, as x'Qx + 2x'Nu + u'Ru = x'(Q - NS)x + (u + Sx)'R(u + Sx) for
    S = R^-1 N': so KT is (K - S)T.
    """

    A: Array
    B: Array
    Q: Array
    R: Array
    KT: Array
    mid: Array
    T: Array
    T_inverse: Array

    @property
    def identity(self) -> Array:
        """The covariance of v when x has the covariance I."""
        return self.T_inverse @ self.T_inverse.T


class Cost:
    """f at a point D of the box, or its derivatives at stacks. The gradient is 2EY.

    E = RK - N' - B'P, and P, Y and E are in the states v. The derivatives are in the user's own
    gains, and the I in the equation of Y is that of the user's states: other units would give
    another flow.
    """

    def __init__(self, plant: LqrProblem, D: Array) -> None:
        offset = (D - plant.mid) @ plant.T
        self._plant, self.R, self._KT = plant, plant.R, plant.KT + offset
        self.lyapunov = Lyapunov(plant.A - plant.B @ offset)

    @cached_property
    def P(self) -> Array:
        return self.lyapunov.P(self._plant.Q + self._KT.mT @ self.R @ self._KT)

    @cached_property
    def Y(self) -> Array:
        return self.lyapunov.Y(self._plant.identity)

    @cached_property
    def E(self) -> Array:
        return np.asarray(self.R @ self._KT - self._plant.B.mT @ self.P)

    @property
    def value(self) -> float:
        return float(np.vdot(self.P, self._plant.identity))

    @property
    def gradient(self) -> Array:
        return np.asarray(2 * self.E @ self.Y @ self._plant.T.T)

    @property
    def kleinman_step(self) -> Array:
        """The change that takes K to R^-1 (B'P + N')."""
        return -np.linalg.solve(self.R, self.E) @ self._plant.T_inverse

    @property
    def curvature(self) -> Array:
        """2 R (x) Y on the gains row by row: positive definite, and the Hessian at K*."""
        Y = self._plant.T @ self.Y @ self._plant.T.T
        product = self.R[..., :, None, :, None] * Y[..., None, :, None, :]
        return np.asarray(2 * product.reshape(*Y.shape[:-2], self._plant.mid.size, -1))

    @property
    def hessian(self) -> Array:
        """The Hessian of f on the gains, row by row."""
        T, B, (*stack, m, n) = self._plant.T, self._plant.B, self.E.shape
        source = self.E.mT @ (np.eye(m * n).reshape(m * n, *[1] * len(stack), m, n) @ T)
        dP = self.lyapunov.P(source + source.mT)
        cross = np.moveaxis((B.mT @ dP @ (self.Y @ T.T)).reshape(m * n, *stack, -1), 0, -2)
        return np.asarray(self.curvature - 2 * (cross + cross.mT))
