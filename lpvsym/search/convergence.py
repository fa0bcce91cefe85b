"""The claim `convergent`: a storage matrix for each cell, or a vertex that traps the gain."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ..verifier.cells import Cell, Part, sub_box
from ..verifier.certificate import ByCommonX, PositiveReal, Storage, Trap
from ..verifier.linalg import inverse
from ..verifier.problem import Box, Problem
from .boxes import corner
from .branching import branch, sways
from .draft import Draft
from .effort import Clock, GaveUp, OutOfTime
from .frame import Frame
from .gains import bound_fits, fit_gains
from .inequality import Inequality, symmetric_terms, weights_of
from .lyapunov import FIXED, guesses, is_definite, short_multipliers
from .numbers import Array, floats, symmetrised, transposed
from .poles import loop_family
from .riccati import care, lyapunov
from .sdp import NOISE, check_size, maximise_margin


def _passivity(frame: Frame, box: Box, terms: Array) -> Inequality:
    """The verifier's inequality for Z, with K in `box` and K* in the frame's box."""
    R, (m, n) = floats(frame.problem.R), box.lower.shape
    constant = (np.arange(len(terms)) == 0)[None, :, None, None] * np.ones((len(frame.A), 1, 1, 1))
    BZ = transposed(frame.B)[:, None] @ terms
    coupling = BZ - constant * (
        floats(frame.problem.R @ (box.mid - frame.box.mid) @ frame.T_inverse)
    )
    ZA = symmetrised(terms @ frame.A[:, None])
    F = np.block([[ZA, transposed(coupling)], [coupling, -2 * R * constant]])
    Y = np.block([[0 * BZ, -R * constant], [-BZ, R * constant]])
    half = np.concatenate([floats(box.half), floats(frame.box.half)])
    S = np.zeros((n + m, n + m))
    S[:n, :n], S[n:, n:] = frame.time_scales(), np.linalg.inv(np.linalg.cholesky(R)).T
    return Inequality(F, Y, half, np.hstack([frame.J, np.zeros((n, m))])).scaled(S)


def _storage(problem: Problem, cell: Cell, box: Box, optimal: Box, clock: Clock) -> Storage | None:
    frame, n = Frame.of(problem, cell, optimal, clock), problem.n

    def given(Z: Array) -> Inequality:
        return _passivity(frame, box, np.array([0 * Z, Z]))

    def rounded(Z: Array, multipliers: Array | None) -> Storage:
        margin, exact = given(Z).margin(FIXED, multipliers), None
        if multipliers is not None:
            exact = short_multipliers(given(Z), FIXED, multipliers, 0.7 * margin)
            multipliers = floats(exact)
        short = frame.short(Z, lambda Z: given(Z).margin(FIXED, multipliers) > 0.3 * margin)
        return Storage(short, exact, None, None)

    seconds = given(np.eye(n)).case_count * (6e-5 + 1e-6 * (n + problem.m) ** 3)
    for Z in filter(is_definite, guesses(frame)):
        for scale in (1, 0.25, 0.05):
            each = given(Z * scale)
            if np.linalg.eigvalsh(each.at(FIXED)[0]).max() < 0:
                multipliers = each.best_multipliers(FIXED) if seconds > 0.02 else None
                if each.margin(FIXED, multipliers) > NOISE:
                    return rounded(Z * scale, multipliers)
    check_size(len(frame.A), n * (n + 1) // 2, n + problem.m)
    terms = symmetric_terms(n)
    each = _passivity(frame, box, terms)
    for relaxed in [True] * (seconds > 0.02) + [False] * (seconds < 1.0):
        solution = maximise_margin([replace(each, relaxed=relaxed)], weights_of(np.eye(n)), clock)
        if solution.margin > NOISE:
            return rounded(np.tensordot(solution.x, terms, 1), solution.multipliers[0])
    return None


def _leaf(
    problem: Problem, box: Box, enclosed: Box, clock: Clock, cell: Cell, part: Part
) -> Storage | int:
    """A storage matrix, with the enclosure's bounds on a root cell and its own on any other."""
    gains, optimal, sandwich = sub_box(box, part), enclosed, None
    if any(count > 1 for _, count in cell.part):
        error = floats(box.half) / 20
        outcome = fit_gains(
            problem, cell, lambda low, high: error + (high - low) / 20, error, clock
        )
        if outcome.fit is None:
            return outcome.axis
        optimal, (sandwich,), _ = bound_fits(problem, [(cell, outcome.fit)], error, clock)
    if found := _storage(problem, cell, gains, optimal, clock):
        return replace(found, bounds=optimal, sandwich=sandwich) if sandwich else found
    own = sways(Frame.of(problem, cell, optimal, clock), cell)
    sizes = sways(Frame.of(problem, cell, gains, clock), cell)
    # Halving the cell also narrows the bounds on K*, by about the axis's share of the change.
    sizes[: cell.axes] += (
        own[cell.axes :].sum() * own[: cell.axes] / (own[: cell.axes].sum() + 1e-300)
    )
    return int(np.argmax(sizes))


def _is_positive_real(problem: Problem, box: Box, clock: Clock) -> bool:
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


def convergent(draft: Draft) -> ByCommonX | PositiveReal | Trap:
    """For a box that encloses K* and whose gains all stabilise."""
    problem, box, enclosure = draft.problem, draft.box, draft.certificate.enclosure
    if problem.m == 1 and draft.status("quadratically_stable") == "proved":
        return ByCommonX()
    assert enclosure is not None
    cause = GaveUp(
        "the return difference is not positive real, and no vertex attracts: the gain may "
        "converge, or may stop on a face of the box"
    )
    if _is_positive_real(problem, box, draft.clock):
        task = partial(_leaf, problem, box, enclosure.bounds, draft.clock)
        try:
            return PositiveReal(branch(problem, task, 150, draft.effort))
        except OutOfTime:
            raise
        except GaveUp as error:
            cause = error
    if witness := trap(draft):
        return witness
    raise cause
