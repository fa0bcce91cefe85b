"""The claim `convergent`: storage matrices where there is hope of them, or a vertex that traps."""

from itertools import product

import numpy as np

from ....numerics.loop_basis import well_scaled
from ....numerics.places import places_of, spread
from ....numerics.plant import FloatPlant
from ....numerics.riccati import lyapunov
from ....numerics.rounding import floats, transposed
from ....runtime.effort import Clock, GaveUp, OutOfTime
from ....verifier.model.certificate import PositiveReal, Trap
from ....verifier.model.loop import ClosedLoop
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Box
from ...draft import Draft
from ...lqr.boxes import corner
from .storage import positive_real


def is_positive_real(plant: Plant, box: Box, clock: Clock) -> bool:
    """Whether samples of the return difference leave a proof any hope."""
    view, places = (
        well_scaled(ClosedLoop.of(plant, box).continuous, clock),
        places_of(plant.polytope),
    )
    problem, moved, half = plant.problem, FloatPlant(plant, view.T), view.half
    rho = places.rho(spread(places, 8))
    (A, B, _), scale = view.flow(rho), moved.schedule(rho)[1]
    weights = scale * moved.weights(rho)[1] * transposed(scale)
    offset = (moved.lqr_offsets(rho) - floats(box.mid)) @ view.columns
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (40, *half.shape))
    for loop, inputs, optimal, R in zip(A - B @ offset, B, offset, weights, strict=True):
        clock.check()
        if not np.isfinite(loop).all():
            continue
        sizes = np.abs(np.linalg.eigvals(loop))
        frequencies = np.concatenate(
            [[0], sizes, np.geomspace(sizes.min() / 5, sizes.max() * 5, 30)]
        )
        response = np.linalg.solve(
            1j * frequencies[:, None, None] * np.eye(problem.n) - loop, inputs[None]
        )
        H = R + R @ (signs * half @ view.columns - optimal)[:, None] @ response
        if np.linalg.eigvalsh(H + np.conj(transposed(H))).min() < 0:
            return False
    return True


def trap(draft: Draft) -> Trap | None:
    """Follow the signs of the gradient from many vertices, in search of one that stays."""
    problem, box = draft.problem, draft.box
    plant, places = draft.plant.believed, places_of(draft.plant.believed.polytope)
    view = well_scaled(ClosedLoop.of(plant, box).continuous, draft.clock)
    moved, half = FloatPlant(plant, view.T), view.half
    J, count = view.columns, max(16, min(256, 20_000 // problem.n**3))
    if 2**half.size <= count:
        starts = np.array(list(product((-1.0, 1.0), repeat=half.size))).reshape(-1, *half.shape)
    else:
        starts = np.random.default_rng(0).choice([-1.0, 1.0], (count, *half.shape))
    T = view.rows
    for u in spread(places, 8):
        rho = places.rho(u)
        (A, B), (Q, R) = moved.open_loop(rho), moved.weights(rho)
        K_s, scale = moved.schedule(rho)
        signs = starts
        for _ in range(1 if len(starts) == 2**half.size else 6):
            draft.clock.check()
            K = K_s + scale * (floats(box.mid) + signs * half) @ J
            loop = A - B @ K
            P = lyapunov(loop, Q + transposed(K) @ R @ K)
            gradient = (R @ K - B.T @ P) @ lyapunov(transposed(loop), T @ T.T) @ J.T
            outward = gradient * signs < 0
            for found in signs[outward.all(axis=(1, 2))][:2]:
                witness = Trap(places.witness(u, 2), corner(box, found))
                if draft.accepts("convergent", witness, 10):
                    return witness
            signs = np.where(outward, signs, -signs)
    return None


def convergent(draft: Draft, most: int) -> PositiveReal | Trap:
    """For a box that encloses K* and whose gains all stabilise, by about `most` leaves."""
    plant, box, enclosure = draft.plant.believed, draft.box, draft.certificate.enclosure
    assert enclosure is not None
    cause = GaveUp(
        "the return difference is not positive real, and no vertex attracts: the gain may "
        "converge, or may stop on a face of the box"
    )
    if is_positive_real(plant, box, draft.clock):
        try:
            return positive_real(plant, box, enclosure.bounds, most, draft.effort)
        except OutOfTime:
            raise
        except GaveUp as error:
            cause = GaveUp(f"samples suggest that the gain converges, but {error}")
    if witness := trap(draft):
        return witness
    raise cause
