"""The settings of a linear loop's peak from rest, from the Gramians of some frozen loops.

For one frozen loop and one rate, the least invariant ellipsoid solves a Lyapunov equation (Abedor,
Nagpal and Poolla, IJRNC 6, 1996). That gives the best rate, and the size of each cause of the peak.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.loop import System
from ...numerics.loop_basis import adapted
from ...numerics.riccati import lyapunov
from ...numerics.rounding import Array
from ...verifier.model.design import sources
from ...verifier.model.problem import Point
from ...verifier.rules import outputs
from ..lyapunov import NotFound, centre_in
from ..lyapunov.sensitivity import probes
from .target import Target

# The rates that are tried, as shares of the decay of the slowest pole.
RATE_SHARES = np.geomspace(0.05, 0.8, 13)

# The error is taken to cause at least this share of the speed, as a full R must bear it.
LEAST_ERROR = 0.08


class Peak(NamedTuple):
    """Of the worst frozen loop, at the best `rate`.

    The output has a part from the `state`, a `direct` one from w, and one from the late input's
    `error`. That is due to the state and to w in the ratio `speed`, and to itself by `feedback`.
    """

    rho: Point
    rate: float
    state: float
    direct: float
    error: float = 0.0
    speed: float = 1.0
    feedback: float = 0.0


def _ellipsoids(system: System, rate: float) -> Array:
    """The inverse of each X, for disturbances within the unit ball."""
    A, BB = system.A, system.B @ system.B.mT
    if not system.period:
        return lyapunov(A.mT + rate * np.eye(A.shape[-1]), BB / (2 * rate))
    kept = np.exp(-2 * rate * system.period)
    return lyapunov(A.mT / np.sqrt(kept), BB / (1 - kept), discrete=True)


def _size(row: Array, P: Array) -> Array:
    return np.asarray(np.sqrt(np.abs(np.einsum("...i,...ij,...j", row, P, row))))


def frozen_peak(target: Target) -> Peak:
    plant, required = target.loop.plant, target.problem.requirements
    assert required is not None
    sizes, k = (
        np.array(required.disturbance_limit, dtype=float),
        plant.problem.outputs.index(str(target.of)),
    )
    view = adapted(target.loop, target.clock, centre_in(plant, target.region))
    points = probes(plant, target.region, 16)
    rho = np.array(points, dtype=float).reshape(len(points), -1)
    system = view.continuous.disturbed(rho)
    system = system._replace(B=system.B * sizes * np.sqrt(len(sizes)))
    if not (slowest := -system.poles.real.max()) > 0:
        raise NotFound
    slowest = min(
        slowest, 0.25 / float(target.loop.timing.age or target.loop.timing.period[1] or 1e-300)
    )
    each = {rate: _ellipsoids(system, rate) for rate in slowest * RATE_SHARES}
    peaks = {rate: _size(system.C[:, k], P) for rate, P in each.items()}
    rate = min(peaks, key=lambda x: peaks[x].max())
    worst = int(peaks[rate].argmax())
    found = Peak(
        points[worst],
        float(rate),
        float(peaks[rate][worst]),
        float(np.abs(system.D[worst, k]) @ sizes),
    )
    if not (age := float(target.loop.timing.age)):
        return found
    late = view.of(target.loop.connected(disturbed=True))
    e = sources("late", view.order)
    A_late, C_late = (
        M[..., view.order :] @ view.columns
        for M in (late.flow(rho, e).P, late.signals(outputs(late.exact), rho, None, e))
    )
    feedback = float(np.clip(age * np.abs(np.linalg.eigvals(A_late)).max(), LEAST_ERROR, 0.9))
    row = age * C_late[worst, k]
    by_state, by_w = (
        _size(row @ system.A[worst], each[rate][worst]),
        np.linalg.norm(row @ system.B[worst]),
    )
    error = float(by_state + by_w) / (1 - feedback)
    return found._replace(
        error=error, speed=float(by_state / (by_w + 0.01 * by_state + 1e-300)), feedback=feedback
    )
