"""The equilibrium at which the controller aims for a set point: the usual static feedforward."""

import numpy as np

from ...numerics.rounding import Array
from ..controller.design import Design
from .scenario import Setpoint
from .signals import without_repeats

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
    rhos, rows = without_repeats(design.believed(rho))
    A, B = plant.in_v.open_loop(rhos)
    motion = _unit_rows(plant.T @ np.concatenate([A @ plant.T_inverse, B], axis=2))
    signals = np.tile(np.eye(n, n + plant.m), (len(rhos), 1, 1))
    if design.problem.outputs:
        C, D = plant.in_v.outputs(rhos)
        signals = np.concatenate(
            [signals, np.concatenate([C @ plant.T_inverse, D], axis=2)], axis=1
        )
    chosen = signals[:, setpoint.signals]
    meeting = np.linalg.pinv(chosen, rtol=_RANK)
    free = np.eye(n + plant.m) - meeting @ chosen
    solution = meeting - free @ np.linalg.pinv(motion @ free, rtol=_RANK) @ motion @ meeting
    wanted = setpoint.values.at(times)[:, :, None]
    y = solution[rows] @ wanted
    drift = np.abs(np.hstack([motion[rows] @ y, chosen[rows] @ y - wanted])).max(axis=(1, 2))
    return y[:, :n, 0], y[:, n:, 0], drift <= _AT_REST * np.abs(y).max(axis=(1, 2))


def _unit_rows(M: Array) -> Array:
    sizes = np.linalg.norm(M, axis=-1, keepdims=True)
    return np.asarray(M / np.where(sizes > 0, sizes, 1))
