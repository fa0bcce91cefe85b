"""The witness against a cost ratio: a frozen loop, and a gain that costs much less there."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.plant import FloatPlant
from ...numerics.riccati import lyapunov
from ...numerics.rounding import Array, decimals, floats, plus_transpose
from ...verifier.model.certificate import Costly
from .population import Candidate, FrozenLoops


def greatest_cost_ratio(loops: FrozenLoops) -> Iterator[Candidate]:
    """tr P_K / tr P* in the user's states, against the LQR gain of the true plant."""
    plant = FloatPlant(loops.view.exact.plant, loops.view.T)
    if not plant.has_weights:
        return

    def trace(P: Array) -> Array:
        return np.asarray(np.trace(plant.rows.T @ P @ plant.rows, axis1=-2, axis2=-1))

    def cost(rho: Array, closed: Array, K: Array) -> Array:
        (Q, R), N = plant.weights(rho), plant.cross_weight(rho)
        weight = Q + K.mT @ R @ K - (0 if N is None else plus_transpose(N @ K))
        return trace(lyapunov(closed, weight))

    def own_cost(rho: Array, E: Array) -> Array:
        return cost(rho, loops.view.matrix(rho, E), -loops.view.inputs(rho, E))

    def ratio(_: FloatLoop, rho: Array, E: Array) -> Array:
        return np.asarray(own_cost(rho, E) / trace(plant.lqr(rho)[1]))

    for at, K, rho, E in loops.roundings(loops.worst(ratio, cost=4).points[0]):
        (A, B), optimal = plant.open_loop(rho), plant.lqr(rho)[0] @ plant.rows
        for digits in (4, 8, 14) if np.isfinite(optimal).all() else ():
            better = decimals(optimal, digits)
            gain = floats(better @ plant.inverse)
            if np.isfinite(value := own_cost(rho, E) / cost(rho, A - B @ gain, gain)):
                yield Candidate(float(value), partial(Costly, at=at, K=K, better=better))
