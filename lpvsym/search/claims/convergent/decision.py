"""The claim `convergent`: storage matrices where there is hope of them, or a vertex that traps."""

from itertools import product

import numpy as np

from ....numerics.riccati import care, lyapunov
from ....numerics.rounding import floats, transposed
from ....runtime.effort import Clock, GaveUp, OutOfTime
from ....verifier.kernel.algebra.linalg import inverse
from ....verifier.kernel.certificate import PositiveReal, Trap
from ....verifier.kernel.problem import Box, Problem
from ...draft import Draft
from ...lqr.boxes import corner
from ...margins.poles import loop_family
from .storage import positive_real


def is_positive_real(problem: Problem, box: Box, clock: Clock) -> bool:
    """Whether samples of the return difference leave a proof any hope."""
    family, half, R = loop_family(problem, box.mid, clock), floats(box.half), floats(problem.R)
    A, B = family.at(family.spread(8))
    K, W = floats(box.mid) @ family.columns, floats(inverse(problem.R))
    Q = family.columns.T @ floats(problem.Q) @ family.columns
    offset = W @ transposed(B) @ care(A + B @ K, B @ W @ transposed(B), Q) - K
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (40, *half.shape))
    for loop, inputs, optimal in zip(A - B @ offset, B, offset, strict=True):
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
        H = R + R @ (signs * half @ family.columns - optimal)[:, None] @ response
        if np.linalg.eigvalsh(H + np.conj(transposed(H))).min() < 0:
            return False
    return True


def trap(draft: Draft) -> Trap | None:
    """Follow the signs of the gradient from many vertices, in search of one that stays."""
    problem, box = draft.problem, draft.box
    family, half, R = (
        loop_family(problem, box.mid, draft.clock),
        floats(box.half),
        floats(problem.R),
    )
    J, count = family.columns, max(16, min(256, 20_000 // problem.n**3))
    if 2**half.size <= count:
        starts = np.array(list(product((-1.0, 1.0), repeat=half.size))).reshape(-1, *half.shape)
    else:
        starts = np.random.default_rng(0).choice([-1.0, 1.0], (count, *half.shape))
    Q, T = J.T @ floats(problem.Q) @ J, np.linalg.inv(J)
    for u in family.spread(8):
        (A,), (B,) = family.at(u[None])
        signs = starts
        for _ in range(1 if len(starts) == 2**half.size else 6):
            draft.clock.check()
            loop, K = A - B @ (signs * half) @ J, (floats(box.mid) + signs * half) @ J
            P = lyapunov(loop, Q + transposed(K) @ R @ K)
            gradient = (R @ K - B.T @ P) @ lyapunov(transposed(loop), T @ T.T) @ J.T
            outward = gradient * signs < 0
            for found in signs[outward.all(axis=(1, 2))][:2]:
                witness = Trap(family.witness(u, 2), corner(box, found))
                if draft.accepts("convergent", witness, 10):
                    return witness
            signs = np.where(outward, signs, -signs)
    return None


def convergent(draft: Draft) -> PositiveReal | Trap:
    """For a box that encloses K* and whose gains all stabilise."""
    problem, box, enclosure = draft.problem, draft.box, draft.certificate.enclosure
    assert enclosure is not None
    cause = GaveUp(
        "the return difference is not positive real, and no vertex attracts: the gain may "
        "converge, or may stop on a face of the box"
    )
    if is_positive_real(problem, box, draft.clock):
        try:
            return positive_real(problem, box, enclosure.bounds, draft.effort)
        except OutOfTime:
            raise
        except GaveUp:
            cause = GaveUp(
                "samples suggest that the gain converges, but the slack is too thin for a proof "
                "of moderate size; a longer --time-limit or narrower ranges may give one"
            )
    if witness := trap(draft):
        return witness
    raise cause
