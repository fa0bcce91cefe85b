"""The equilibrium at which the controller aims for a set point: the usual static feedforward."""

import numpy as np

from ...numerics.rounding import Array
from ..controller.design import Design
from .scenario import Setpoint

_RANK = 1e-11  # singular values below this share of the largest are rounding
_AT_REST = 1e-7


def equilibria(
    design: Design, setpoint: Setpoint, rho: Array, times: Array
) -> tuple[Array, Array, Array]:
    """For each time, the x and u that meet the set point, and whether the plant can rest there.

    Of all that meet it, they have the least |Ax + Bu|, and of those the least size. The plant is
    the one that the controller believes in, so an error remains if the true one differs.
    """
    plant, n = design.plant, design.problem.n
    rhos, rows = np.unique(rho, axis=0, return_inverse=True)
    A, B = plant.loop(rhos, np.zeros((plant.m, n))), plant.at(rhos)[1]
    motion = _unit_rows(plant.T @ np.concatenate([A @ plant.T_inverse, B], axis=2))
    chosen = np.eye(n, n + plant.m)[list(setpoint.signals)]
    meeting = np.linalg.pinv(chosen, rtol=_RANK)
    free = np.eye(n + plant.m) - meeting @ chosen
    solution = meeting - free @ np.linalg.pinv(motion @ free, rtol=_RANK) @ motion @ meeting
    y = solution[rows.ravel()] @ setpoint.values.at(times)[:, :, None]
    drift = np.abs(motion[rows.ravel()] @ y).max(axis=(1, 2))
    return y[:, :n, 0], y[:, n:, 0], drift <= _AT_REST * np.abs(y).max(axis=(1, 2))


def _unit_rows(M: Array) -> Array:
    sizes = np.linalg.norm(M, axis=-1, keepdims=True)
    return np.asarray(M / np.where(sizes > 0, sizes, 1))
