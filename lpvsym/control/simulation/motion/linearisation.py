"""The loop of one scenario at a stack of times, and its affine model about given states.

Its state y lists the plant's and the controller's states in the basis of the design's `loop`, then
the held inputs if there are samples, and then a 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....numerics.rounding import Array
from ....verifier.display.nonlinear import is_curved
from ...controller.design import FloatDesign
from ...controller.equations import Actuation, Instant, Parameters, applied, linearised
from ..scenario import Scenario
from ..setpoints import equilibria

Gain = Callable[[Array], Array]  # a stack of K for an array of rising times


@dataclass(frozen=True, eq=False)
class DrivenLoop:
    """The true plant under a scenario's signals. `gain` is the K of a state feedback."""

    design: FloatDesign
    scenario: Scenario
    gain: Gain

    @property
    def order(self) -> int:
        """Of the plant and the controller."""
        return len(self.design.equations.states)

    @property
    def basis(self) -> Array:
        return self.design.loop.rows[: self.order, : self.order]

    @property
    def inverse(self) -> Array:
        return self.design.loop.columns[: self.order, : self.order]

    @cached_property
    def is_curved(self) -> bool:
        """Whether the loop is nonlinear even where no limit acts."""
        return is_curved(self.design.equations.formulas)

    @property
    def has_limits(self) -> bool:
        return bool(self.design.equations.formulas.saturations or self.scenario.saturation)

    def flowing(self, time: Array) -> "LoopAtTimes":
        """Between samples, or for a discrete plant, in the step that follows a sample."""
        return LoopAtTimes(self, time, is_sample=False)

    def sampling(self, time: Array) -> "LoopAtTimes":
        return LoopAtTimes(self, time, is_sample=True)


class LoopAtTimes:
    """Each y is a stack with a state for each time. `modes` are those of an `Instant`."""

    def __init__(self, loop: DrivenLoop, time: Array, is_sample: bool) -> None:
        self._loop, self._is_sample = loop, is_sample
        design, scenario, problem = loop.design, loop.scenario, loop.design.problem
        sampling, rho = scenario.sampling, scenario.schedule.at(time)
        dt = sampling.elapsed(time) if sampling else 0.0
        self._parameters = Parameters(design.equations, rho, dt)
        self._w, at_inputs = scenario.exogenous(problem, time)
        self._aim = np.zeros(problem.n + problem.m)
        if scenario.setpoint:
            self._aim = equilibria(design, scenario.setpoint, rho, time)[0]
        K = feedforward = None
        if design.feeds_back_state and (is_sample or not sampling):
            K = loop.gain(time)
            feedforward = self._aim[..., problem.n :] + applied(K, self._aim[..., : problem.n])
        self.K, self._actuation = K, Actuation(K, feedforward, scenario.saturation, at_inputs)
        # A discrete plant with no delay gets the input of this very sample.
        is_direct = is_sample and problem.discrete and sampling and not sampling.delay
        self._holds_inputs = sampling is not None and not is_direct

    def instant(self, y: Array, modes: Array | None = None) -> Instant:
        problem, order = self._loop.design.problem, self._loop.order
        states = y[..., :order] @ self._loop.inverse.T
        given = {"x": states[..., : problem.n], "xc": states[..., problem.n :], "w": self._w}
        if self._holds_inputs:
            given["u"] = y[..., order : order + problem.m]
        return Instant(self._parameters, given, self._actuation, modes)

    def positions(self, y: Array, modes: Array | None = None) -> Array:
        """Those of the limits that act on the flow, or at the sample."""
        now = self.instant(y, modes)
        self._results(now)
        return now.positions

    def flow(self, y: Array, modes: Array) -> tuple[Array, Array]:
        """F and W near y: y' = Fy, or next(y) = Fy, and the cost's rate is y'Wy."""

        def signals(y: Array) -> Array:
            now = self.instant(y, modes)
            return np.concatenate([self._results(now), self._errors(now)], axis=-1)

        order, size = self._loop.order, y.shape[-1]
        found, F = linearised(signals, y[:, :-1]), np.zeros((len(y), size, size))
        if self._loop.design.problem.discrete:
            F[:] = np.eye(size)
        F[:, :order], errors = found[:, :order], found[:, order:]
        has_cost = self._loop.design.plant.has_weights and not self._loop.design.problem.dt
        return F, errors.mT @ self._weight @ errors if has_cost else np.zeros(F.shape)

    def sample(self, y: Array, modes: Array) -> Array:
        """The matrix that takes a state near y to the states after the sample, and its inputs."""
        return linearised(lambda y: self._results(self.instant(y, modes)), y[:, :-1])

    def cost(self, y: Array) -> float:
        """The sum of x'Qx + 2x'Nu + u'Ru over the times."""
        errors = self._errors(self.instant(y))
        return float(np.sum(errors * applied(self._weight, errors)))

    def _results(self, now: Instant) -> Array:
        """The rates of the states; or at a sample, their next values and then the inputs."""
        formulas, problem = self._loop.design.equations.formulas, self._loop.design.problem
        if self._is_sample:
            x, xc = now.vector(formulas.group("x")), now.vector(formulas.group("xc"))
            xc = now.updates if problem.dt else xc
        else:
            x, xc = now.plant_rates, now.vector(formulas.group("xc"))
            xc = xc * problem.discrete if problem.dt else now.updates
        states = np.concatenate([x, xc], axis=-1) @ self._loop.basis.T
        return np.concatenate([states, now.commands], axis=-1) if self._is_sample else states

    def _errors(self, now: Instant) -> Array:
        """How far x and u are from the trim, or from the equilibrium of the set point."""
        formulas = self._loop.design.equations.formulas
        trim = self._parameters.trim(formulas.group("x") + formulas.group("u"))
        signals = np.concatenate([now.vector(formulas.group("x")), now.inputs], axis=-1)
        return np.asarray(signals - (trim + self._aim))

    @cached_property
    def _weight(self) -> Array:
        plant, rho = self._loop.design.plant, self._parameters.rho
        (Q, R), N = plant.weights(rho), plant.cross_weight(rho)
        N = np.zeros((*Q.shape[:-1], R.shape[-1])) if N is None else N
        return np.block([[Q, N], [N.mT, R]])
