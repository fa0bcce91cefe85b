"""The state of the sampled controller, and its step. Nothing here checks its arguments."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.rounding import Array
from .design import Design
from .sampled import Z_LIMIT, advance


@dataclass(frozen=True, eq=False)
class Stepper:
    """`z` places the gain in the box. With `alpha` 0 it stands still."""

    design: Design
    alpha: float
    z: Array

    @staticmethod
    def at(design: Design, alpha: float, K: Array) -> "Stepper":
        return Stepper(design, alpha, np.clip(design.box.coordinates(K), -Z_LIMIT, Z_LIMIT))

    @property
    def adapts(self) -> bool:
        return self.alpha > 0

    @property
    def K(self) -> Array:
        return self.design.box.gain(self.z)

    def step(self, x: Array, rho: Array, dt: float) -> tuple[Array, "Stepper"]:
        """u = -Kx, and the controller dt later."""
        z = advance(self.design.plant, self.design.box, self.z, rho, self.alpha * dt)
        return -self.K @ x, replace(self, z=z)
