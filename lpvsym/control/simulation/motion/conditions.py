"""The true plant with its set points and disturbances, at the times that an integrator asks for."""

import numpy as np

from ....numerics.rounding import Array
from ...controller.design import Design
from ..scenario import Scenario
from ..setpoints import equilibria


class Conditions:
    """Stacks, with an entry for each time. States are the plant's own, v, with x = Tv.

    Each K is a stack of applied gains, in the user's states.
    """

    def __init__(self, design: Design, scenario: Scenario, times: Array) -> None:
        self._plant = plant = design.plant
        self._rho, self._times, self._scenario = scenario.schedule.at(times), times, scenario
        self._v_rest, self._u_rest = np.zeros((1, plant.n)), np.zeros((1, plant.m))
        if scenario.setpoint:
            x, self._u_rest, _ = equilibria(design, scenario.setpoint, self._rho, times)
            self._v_rest = x @ plant.T_inverse.T

    def command(self, K: Array) -> Array:
        """The matrix that takes (v, 1) to u = u_rest - K (x - x_rest)."""
        KT = self._plant.KT(K)
        offset = self._u_rest[:, :, None] + KT @ self._v_rest[:, :, None]
        return np.concatenate([-KT, offset], axis=2)

    def system(self, K: Array, G: Array) -> tuple[Array, Array]:
        """F and W for y = (v, c) under u = -Kx + Gc, where c is constant and its last entry is 1.

        Then y' = Fy, and y'Wy is the cost of the distance from the set point's equilibrium.
        """
        plant, n, size = self._plant, self._plant.n, self._plant.n + G.shape[-1]
        (loop, B), (K_s, w) = plant.at(self._rho), plant.schedule(self._rho)
        F = np.zeros((len(B), size, size))
        F[:, :n, :n] = loop - B @ (((K - K_s) / w - plant.K_mid) @ plant.T)
        B = B / w.mT
        F[:, :n, n:] = B @ G
        if self._scenario.disturbance:
            values = self._scenario.disturbance.at(self._times)[:, :, None]
            F[:, :n, -1:] += B @ values[:, -plant.m :]
            if values.shape[1] > plant.m:
                F[:, :n, -1:] += plant.in_v.disturbance(self._rho) @ values[:, : -plant.m]
        states, inputs = np.zeros((len(self._v_rest), n, size)), np.empty((len(B), plant.m, size))
        states[:, :, :n], states[:, :, -1] = np.eye(n), -self._v_rest
        inputs[:, :, :n], inputs[:, :, n:] = -plant.KT(K), G
        inputs[:, :, -1] -= self._u_rest
        Q, R = plant.weights(self._rho)
        return F, states.mT @ Q @ states + inputs.mT @ (R @ inputs)
