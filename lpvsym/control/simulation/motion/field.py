"""The right-hand side of the gain's flow in the coordinates z, with its Jacobian."""

from dataclasses import dataclass

import numpy as np

from ....numerics.rounding import Array
from ...controller.box import GainBox
from ...controller.cost import Cost
from ...controller.design import FloatDesign
from ...controller.flow import z_rate

_LEAST_SLOPE = 1e-12  # of dK/dz, in widths of the box: the Jacobian's scaling divides by it


@dataclass(frozen=True, eq=False)
class Field:
    """z' = -2 alpha grad f / (1 + 2 dK/dz), for one rho and z or for stacks of them."""

    design: FloatDesign
    alpha: float

    @property
    def box(self) -> GainBox:
        return self.design.box

    def rate(self, rho: Array, z: Array) -> Array:
        return self.alpha * z_rate(self.design.frozen(rho), self.box, z)

    def linearised(self, rho: Array, z: Array) -> tuple[Array, Array, Array]:
        """The rate, and a vector d and a symmetric S for which the Jacobian is d_i S_ij / d_j."""
        cost = Cost(self.design.frozen(rho), self.box.gain(z))
        gradient, slope = cost.gradient.reshape(z.shape), self.box.slope(z)
        factor = 2 / (1 + 2 * slope)
        own = factor**2 * gradient * slope * np.tanh(z / 2)
        root = np.sqrt(factor * np.maximum(slope, _LEAST_SLOPE * self.box.width))
        # A gain at a wall no longer moves with its z, however far that winds up.
        free = np.where(slope > _LEAST_SLOPE * self.box.width, root, 0)
        S = cost.hessian * free[..., None] * free[..., None, :]
        S += own[..., None] * np.eye(z.shape[-1])
        return -self.alpha * factor * gradient, factor / root, -self.alpha * S

    def speed(self, rho: Array, z: Array) -> float:
        """About the inverse of the shortest time in which z, or its rate, changes much."""
        rate, _, S = self.linearised(rho, z)
        return float(np.abs(S).sum(axis=1).max() + (np.abs(rate) / (1 + np.abs(z))).max())

    def noise(self, rho: Array, K: Array) -> Array:
        """How far rounding moves the point at which the gradient vanishes, in widths of the box.

        An integrator that is asked for more than this in a narrow box takes steps without end.
        """
        nudges = K * np.random.default_rng(0).normal(scale=1e-15, size=(3, *K.shape))
        step, *nudged = (Cost(self.design.frozen(rho), K + x).kleinman_step for x in (0, *nudges))
        error = np.abs(np.array(nudged) - step).max(axis=0).ravel()
        return np.asarray(np.minimum(100 * error / self.box.width, 0.01))
