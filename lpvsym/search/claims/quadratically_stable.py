"""The claim `quadratically_stable`: a common X, or dual matrices that rule one out."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...numerics.nominal import affine_coefficients
from ...numerics.rounding import dyadic, log2, plus_transpose, transposed
from ...runtime.effort import GaveUp, OutOfTime, Oversized
from ...verifier.core.linalg import congruence, row_reduce
from ...verifier.core.matrix import Matrix
from ...verifier.gone import CommonX
from ...verifier.model.certificate import DualPoint, NoCommonX
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ..draft import Draft
from ..lmi.common_lyapunov import Attempt, ProposedX, attempts, guess
from ..lmi.inequality import MAX_CASES
from ..lmi.shortening import roundings
from ..lmi.vertex_loops import CoarseHull, Frame
from ..lqr.boxes import corner

# Corners may take the verifier this long, where nothing else proves the claim.
CORNER_SECONDS = 12.0


def as_evidence(found: ProposedX) -> CommonX:
    piece = found.rounded()
    return CommonX(piece.X, piece.multipliers)


def guessed_x(draft: Draft) -> CommonX | None:
    """An X that needs no semidefinite program."""
    found = guess(Frame.of(draft.plant, None, draft.box, draft.clock))
    return as_evidence(found) if found else None


def decide(draft: Draft, box: Box, every_box: bool = False) -> CommonX | NoCommonX:
    """An X for `box`, or a witness in it; marked for every box, if asked and checkable."""
    plant, problem, clock = draft.plant, draft.problem, draft.clock
    frame = Frame.of(plant, None, box, clock)
    seconds = frame.corner_seconds
    try:
        for attempt in attempts(frame, True, clock) if seconds > 0.05 else ():
            if attempt.found:
                return as_evidence(attempt.found)
    except (OutOfTime, Oversized):
        raise
    except GaveUp:
        pass
    if frame.on_plant:  # the hull is the plant itself, so one program serves both ends
        frame = replace(frame, names=frame.sampled().names)
    for attempt in attempts(frame, False, clock):
        if attempt.found and seconds <= CORNER_SECONDS * draft.budget.generosity:
            return as_evidence(attempt.found)
        if attempt.solution.bound > 1e-6:
            if seconds > CORNER_SECONDS or len(frame.A) << problem.m + problem.n > MAX_CASES:
                raise GaveUp("an X may exist, but multipliers fail and the corners are too many")
        elif frame.on_plant and (witness := _witness(draft, attempt, None, every_box)):
            return witness
    for attempt in () if frame.on_plant else attempts(frame.sampled(), False, clock):
        if attempt.solution.bound > 1e-6:
            raise CoarseHull
        if witness := _witness(draft, attempt, None, every_box):
            return witness
    if frame.on_plant and (reduced := _reachable(plant, box)):
        subspace, small, small_box = reduced
        for attempt in attempts(Frame.of(small, None, small_box, clock).sampled(), False, clock):
            if attempt.found:
                break
            if witness := _witness(draft, attempt, (subspace, box), every_box):
                return witness
    raise GaveUp("the design is too close to the edge of quadratic stability to tell")


def _reachable(plant: Plant, box: Box) -> tuple[Matrix, Plant, Box] | None:
    """The least invariant subspace that holds the range of B, with the plant restricted to it.

    The rows of the first result span it. None if it is everything, or nothing.
    """
    problem, (loops, inputs) = plant.problem, affine_coefficients(plant)
    rows, rank = Matrix.blocks([[B.T] for B in inputs]), -1
    while True:
        reduced, pivots, _ = row_reduce(rows)
        if len(pivots) in (0, problem.n):
            return None
        V = reduced.part(range(len(pivots)), range(problem.n))
        if len(pivots) == rank:
            break
        rows, rank = Matrix.blocks([[V]] + [[V @ A.T] for A in loops]), len(pivots)
    small = replace(
        problem,
        states=tuple(problem.states[k] for k in pivots),
        A=tuple((A @ V.T).part(pivots, range(rank)) for A in loops),
        B=tuple(B.part(pivots, range(problem.m)) for B in inputs),
        Q=congruence(problem.Q, V.T) if problem.Q else None,
        formulas=None,
    )
    # Only the entries at the pivots move: they alone act on one coordinate each.
    half, mid = box.half.part(range(problem.m), pivots), box.mid @ V.T
    return V, Plant(small, plant.limits), Box(mid - half, mid + half)


def _dual_points(attempt: Attempt, lift: tuple[Matrix, Box] | None) -> Iterator[list[DualPoint]]:
    """The dual matrices in the user's states, rounded less and less."""
    frame, S = attempt.frame, attempt.frame.time_scales()
    values, vectors = np.linalg.eigh(plus_transpose(attempt.solution.duals[0]) / 2)
    factors = S @ (vectors * np.sqrt(np.maximum(values, 0))[:, None])
    back = frame.T_inverse if lift is None else lift[0].T @ frame.T_inverse
    places = []
    for vertex, signs in attempt.cases[0]:
        K = corner(frame.box, np.reshape(signs, frame.box.lower.shape))
        if lift is not None:
            pivots = row_reduce(lift[0])[1]
            picks = Matrix.identity(lift[0].shape[1]).part(pivots, range(lift[0].shape[1]))
            K = lift[1].mid + (K - frame.box.mid) @ picks
        places.append((frame.names[vertex], K))
    sizes = values[:, -1] / values.max()
    for least in (1e-4, 1e-12):
        kept = np.flatnonzero(sizes > least).tolist()
        # A little of the identity keeps each matrix definite when it is rounded.
        Z = factors[kept] @ transposed(factors[kept])
        Z = Z + least * 0.1 * values[kept, -1, None, None] * (S @ S.T) * (least > 1e-6)
        exact = [congruence(dyadic(plus_transpose(M), 56), back.T) for M in Z]
        scale = Fraction(10) ** -round(max(log2(max(M.entries())) for M in exact) * 0.30103)
        if lift is None and least > 1e-6:
            for rounded in list(zip(*(roundings(M * scale) for M in exact), strict=True))[2:10]:
                yield [DualPoint(*places[k], M) for k, M in zip(kept, rounded, strict=True)]
        for bits in (20, 50):
            grid = np.rint(factors[kept] * 2.0**bits / np.abs(factors).max()).astype(np.int64)
            roots = [Matrix(back.rows) @ Matrix(rows) for rows in grid.tolist()]
            yield [DualPoint(*places[k], M @ M.T) for k, M in zip(kept, roots, strict=True)]


def _witness(
    draft: Draft, attempt: Attempt, lift: tuple[Matrix, Box] | None, every_box: bool
) -> NoCommonX | None:
    for points in _dual_points(attempt, lift):
        if draft.accepts("quadratically_stable", plain := NoCommonX(tuple(points), False)):
            marked = replace(plain, every_box=True)
            return (
                marked if every_box and draft.accepts("quadratically_stable", marked, 1) else plain
            )
    return None
