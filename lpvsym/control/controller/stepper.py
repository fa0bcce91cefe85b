"""The state of the sampled controller, and its step. Nothing here checks its arguments."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.rounding import Array
from .design import Design
from .sampled import Z_LIMIT, advance


@dataclass(frozen=True, eq=False)
class Stepper:
    """`z` places the gain, or its offset, in the box. With `alpha` 0 that is the box's middle.

    `rho` is what the controller believed at the last step whose measurements were finite. The rho
    of a method lists all the parameters, and those that are not measured are ignored.
    """

    design: Design
    alpha: float
    z: Array
    rho: Array

    @staticmethod
    def at(design: Design, alpha: float, D: Array) -> "Stepper":
        """A controller that starts from the point D of the box, at the centre of the polytope."""
        z = np.clip(design.box.coordinates(D), -Z_LIMIT, Z_LIMIT) if alpha else np.zeros(D.size)
        return Stepper(design, alpha, z, design.believed(design.plant.polytope.centre))

    @property
    def adapts(self) -> bool:
        return self.alpha > 0

    @property
    def D(self) -> Array:
        return self.design.box.gain(self.z) if self.adapts else self.design.box.mid

    @property
    def K(self) -> Array:
        return self.design.plant.gain(self.rho, self.D)

    def gain(self, rho: Array) -> Array:
        """The gain that the next step applies at rho."""
        return self._measuring(rho)[0].K

    def step(self, x: Array, rho: Array, dt: float) -> tuple[Array, "Stepper"]:
        """u = -Kx, and the controller dt later."""
        now, is_finite = self._measuring(rho)
        if not (is_finite and self.adapts):
            return -now.K @ x, now
        z = advance(self.design.plant, self.design.box, self.z, now.rho, self.alpha * dt)
        return -now.K @ x, replace(now, z=z)

    def _measuring(self, rho: Array) -> tuple["Stepper", bool]:
        if not np.isfinite(rho[self.design.measured]).all():
            return self, False
        return replace(self, rho=self.design.believed(rho)), True
