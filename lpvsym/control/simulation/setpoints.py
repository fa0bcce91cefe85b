"""The equilibrium at which a gain on the state aims for a set point: static feedforward."""

import numpy as np

from ...numerics.rounding import Array
from ..controller.design import FloatDesign
from ..controller.equations import Parameters, applied
from .scenario import Setpoint
from .signals import without_repeats

_RANK = 1e-11  # singular values below this share of the largest are rounding
_AT_REST = 1e-7


def equilibria(
    design: FloatDesign, setpoint: Setpoint, rho: Array, time: Array
) -> tuple[Array, Array]:
    """For each time, the offsets of x and u from the trim that meet the set point, and whether the
    linearised plant can rest there.

    Of all that meet it, they have the least |Ax + Bu|, and of those the least size. The plant is
    the one that the controller believes in, so an error remains if the true one differs.
    """
    problem, n, size = design.problem, design.problem.n, design.problem.n + design.problem.m
    rhos, rows = without_repeats(design.believed(rho))
    A, B = design.plant.open_loop(rhos)
    motion = _unit_rows(np.concatenate([A - np.eye(n) * problem.discrete, B], axis=2))
    signals = np.tile(np.eye(n, size), (len(rhos), 1, 1))
    if problem.outputs:
        outputs = np.concatenate(design.plant.outputs(rhos), axis=2)
        signals = np.concatenate([signals, outputs], axis=1)
    chosen = signals[:, setpoint.signals]
    meeting = np.linalg.pinv(chosen, rtol=_RANK)
    free = np.eye(size) - meeting @ chosen
    solution = meeting - free @ np.linalg.pinv(motion @ free, rtol=_RANK) @ motion @ meeting
    formulas = design.equations.formulas
    trim = Parameters(design.equations, rhos).trim(formulas.group("x") + formulas.outputs)
    wanted = setpoint.values.at(time) - trim[:, setpoint.signals][rows]
    aim = applied(solution[rows], wanted)
    drift = np.hstack([applied(motion[rows], aim), applied(chosen[rows], aim) - wanted])
    return aim, np.abs(drift).max(axis=1) <= _AT_REST * np.abs(aim).max(axis=1)


def _unit_rows(M: Array) -> Array:
    sizes = np.linalg.norm(M, axis=-1, keepdims=True)
    return np.asarray(M / np.where(sizes > 0, sizes, 1))
