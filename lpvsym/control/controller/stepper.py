"""The state of the sampled controller, and its step. Nothing here checks its arguments."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.rounding import Array
from .design import FloatDesign
from .equations import Actuation, Instant, Parameters, linearised
from .sampled import Z_LIMIT, advance


@dataclass(frozen=True, eq=False)
class Stepper:
    """`z` places the gain, or its offset, in the box. With `alpha` 0 that is the box's middle.

    `rho` is what the controller believed at the last step whose measurements were finite. The rho
    of a method lists all the parameters, and those that are not measured are ignored. A `state` of
    None is the trim, at the rho of the next step.
    """

    design: FloatDesign
    alpha: float
    z: Array
    rho: Array
    references: Array
    state: Array | None = None

    @staticmethod
    def at(design: FloatDesign, alpha: float, D: Array) -> "Stepper":
        """A controller that starts from the point D of the box, at the centre of the polytope."""
        z = np.clip(design.box.coordinates(D), -Z_LIMIT, Z_LIMIT) if alpha else np.zeros(D.size)
        references = np.zeros(len(design.problem.references))
        return Stepper(design, alpha, z, design.believed(design.centre), references)

    @property
    def adapts(self) -> bool:
        return self.alpha > 0

    @property
    def D(self) -> Array:
        return self.design.box.gain(self.z) if self.adapts else self.design.box.mid

    @property
    def K(self) -> Array:
        return self.design.gain(self.rho, self.D)

    @property
    def xc(self) -> Array:
        """The controller's state, with the trim worked out."""
        equations = self.design.equations
        if self.state is not None:
            return self.state
        return Parameters(equations, self.rho).trim(equations.formulas.group("xc"))

    @property
    def linearised_gain(self) -> Array:
        """The K of u = u0 - K[y - y0; xc - xc0], where no limit acts."""
        equations, problem = self.design.equations, self.design.problem
        parameters = Parameters(equations, self.rho, float(max(problem.dt or [0])))
        w, free = np.zeros(len(problem.exogenous)), np.zeros(equations.limit_count)

        def commands(signals: Array) -> Array:
            y, xc = np.split(signals, [len(problem.sensor_names)], axis=-1)
            return Instant(parameters, {"y": y, "xc": xc, "w": w}, Actuation(), free).commands

        trim = parameters.trim(equations.formulas.group("y") + equations.formulas.group("xc"))
        return 0 - linearised(commands, trim)[:, :-1]

    def measuring(self, rho: Array) -> "Stepper":
        """With this rho, unless it is not finite."""
        if not self._is_finite(rho):
            return self
        return replace(self, rho=self.design.believed(rho))

    def signals(self, y: Array, dt: float) -> Instant:
        """The controller's signals for these sensors. dt is clipped to the stated periods."""
        problem = self.design.problem
        shortest, longest = map(float, problem.dt or (0, 0))
        period = min(dt, longest) if dt > shortest else shortest
        w = np.append(np.zeros(len(problem.disturbances)), self.references)
        parameters = Parameters(self.design.equations, self.rho, period)
        return Instant(parameters, {"y": y, "xc": self.xc, "w": w}, Actuation(self.K))

    def adapted(self, rho: Array, dt: float) -> "Stepper":
        """With the gain as it is dt later."""
        now = self.measuring(rho)
        if not (self.adapts and self._is_finite(rho)):
            return now
        z = advance(self.design.frozen(now.rho), self.design.box, self.z, self.alpha * dt)
        return replace(now, z=z)

    def step(self, y: Array, rho: Array, dt: float) -> tuple[Array, "Stepper"]:
        """The inputs, and the controller after the step. A state that would not be finite stays."""
        now = self.measuring(rho)
        with np.errstate(all="ignore"):
            signals = now.signals(y, dt)
            u, state = signals.commands, signals.updates
        is_usable = np.isfinite(state).all() and np.isfinite(y).all()
        return u, replace(self.adapted(rho, dt), state=state if is_usable else now.xc)

    def _is_finite(self, rho: Array) -> bool:
        return bool(np.isfinite(rho[self.design.measured]).all())
