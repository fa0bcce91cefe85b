"""The LQR gain, the observer's model and the Kalman gain of the frozen plant, in floating point.

With `dt`, the weights and the noises are per sample, as in `dlqr` and `dlqe` of the held plant.
"""

import numpy as np

from ...numerics.basis import balance
from ...numerics.plant import FloatPlant
from ...numerics.riccati import lqr
from ...numerics.rounding import Array, exactly, floats
from ...runtime.effort import GaveUp
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Function

# A gain that changes the loop by less than this share is round-off.
ROUND_OFF = 1e-14


def _scaled_lqr(
    A: Array, B: Array, Q: Array, R: Array, N: Array | None, discrete: bool
) -> tuple[Array, Array]:
    """As `lqr`, but solved in units that balance the equation at the first point."""
    moving = A[0] - discrete * np.eye(A.shape[-1])
    form = exactly(moving), exactly(B[0]), exactly(np.linalg.inv(R[0])), exactly(Q[0])
    row = np.diagonal(floats(balance(form)[0]))
    column, both = row[:, None], np.outer(row, row)
    K, P = lqr(column * A / row, column * B, Q / both, R, N if N is None else N / column, discrete)
    effect = np.abs(K) * np.abs(column * B).max(axis=-2)[..., None]
    return np.where(effect < ROUND_OFF * np.abs(column * moving / row).max(), 0, K * row), P * both


def _kalman_gain(model: FloatPlant, A: Array, C: Array, rho: Array) -> Array:
    """With `dt`, it is the gain of the correction, which comes before the prediction."""
    W, V = model.written("process_noise", rho), model.written("measurement_noise", rho)
    discrete = model.exact.problem.dt is not None
    dual, P = _scaled_lqr(A.mT, C.mT, W, V, None, discrete)
    return np.linalg.solve(V + C @ P @ C.mT, C @ P).mT if discrete else dual.mT


def ideal_matrices(model: FloatPlant, rho: Array) -> dict[str, Array]:
    """What the problem leaves open, at each row of rho: `gain`, and an `Observer`'s fields.

    A gain is NaN where its Riccati equation has no stabilising solution.
    """
    problem, (A, B), found = model.exact.problem, model.as_sampled(rho), {}
    if not problem.has_own_law:
        weights = (*model.weights(rho), model.cross_weight(rho))
        found["gain"] = _scaled_lqr(A, B, *weights, problem.dt is not None)[0]
    if problem.has_observer:
        C, D = model.sensors(rho)
        if problem.dt is not None and D.any():
            raise GaveUp(
                "a digital observer cannot correct by a sensor that sees the input directly, "
                "since that input is not known yet: model the sensor's lag as a state"
            )
        found |= {"A": A, "B": B, "C": C, "D": D}
        if problem.written.L is None:
            found["L"] = _kalman_gain(model, A, C, rho)
    return found


def stated_model(plant: Plant) -> dict[str, Function]:
    """The matrices of an observer's model that the problem states as they are."""
    problem, written = plant.problem, plant.problem.written
    if not problem.has_observer or written.equations or problem.actuators:
        return {}
    names = (
        {"C": "Cy"}
        if written.Cy and len(plant.design.entries("Cy")) == len(problem.sensors)
        else {}
    )
    if written.E is None and (problem.discrete or problem.dt is None):
        names |= {"A": "A", "B": "B"}
    known = (x for x in names if names[x] in plant.functions)
    return {
        x: written.matrices[names[x]] for x in known if not plant.uses(names[x]) & plant.unmeasured
    }
