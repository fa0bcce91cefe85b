"""Proofs of `frozen_stable` where no common X exists."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.basis import shortened
from ...numerics.loop import FloatLoop
from ...numerics.loop_basis import well_scaled
from ...numerics.places import cell_points, places_of
from ...numerics.polynomials import nodes
from ...numerics.rounding import on_grid
from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized
from ...verifier.core.matrix import Matrix
from ...verifier.core.positivity import Part
from ...verifier.model.certificate import (
    ByDistances,
    Dissipation,
    Distance,
    LyapunovProof,
    Pieces,
    Unstable,
)
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Box
from ...verifier.model.regions.cells import Cell, sub_box
from ...verifier.rules import Region, conditions_for, stability_goal
from ..distances.clearance import Touches, positive_on_box
from ..draft import Draft
from ..lqr.boxes import corner
from ..lyapunov import Program, Solution, prove
from ..lyapunov.guesses import frozen_matrices
from ..lyapunov.ladder import QUICK_SECONDS
from ..lyapunov.pieces import blame, branch
from ..witnesses.poles import failing_indices

# If samples show less blame than this along every axis, they have missed what makes a cell fail.
FLAT = 1e-3

# The most pieces of a proof, and the verifier's seconds for the corners of each.
MOST_PIECES, CORNER_SECONDS = 400, 0.06


def _witness_in(loop: ClosedLoop, cell: Cell, clock: Clock) -> Unstable | None:
    """An unstable loop among samples of a cell. A narrow peak shows as the cells close in on it."""
    t, view = (
        np.concatenate([np.zeros((1, cell.axes)), nodes(40 * cell.axes, cell.axes)]),
        FloatLoop(loop),
    )
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(t), *view.half.shape))
    growth = view.poles(cell_points(cell, t), signs * view.half).real.max(axis=1)
    if growth[k := growth.argmax()] < 0:
        return None
    for step in (Fraction(1, 10), Fraction(1, 10**4)):
        u = [on_grid((x + 1) / 2, step) for x in t[k].tolist()]
        at, K = places_of(loop.plant.polytope).in_cell(cell, u), corner(loop.box, signs[k])
        for index in failing_indices(loop, at, K, clock):
            return Unstable(at, K, index, False)
    return None


def _program(loop: ClosedLoop, T: Matrix, cell: Cell, clock: Clock) -> Program:
    """T suits the whole range. It is adapted to the cell in floating point, which is quick."""
    conditions = conditions_for(stability_goal(loop.plant.problem, "frozen_stable"), loop, {})
    view, centre = FloatLoop(loop, T), cell_points(cell, np.zeros(cell.axes))
    basis = shortened(np.linalg.cholesky(frozen_matrices(view, centre, centre)).T) @ T
    return Program(conditions, loop, region=Region(cell), deadline=clock, basis=basis)


def _solution(program: Program, clock: Clock) -> Solution | None:
    if found := program.guessed(CORNER_SECONDS):
        return found
    seconds = program.corner_seconds * (program.corners > 1)
    ways = [True] * (seconds > QUICK_SECONDS) + [False] * (seconds <= CORNER_SECONDS)
    forms = (replace(program.form, relaxed=x) for x in ways)
    return next(
        filter(None, (program.checked_as(x).solve(clock, guess=False) for x in forms)), None
    )


def _piece(whole: ClosedLoop, T: Matrix, clock: Clock, cell: Cell, part: Part) -> Dissipation | int:
    loop = replace(whole, box=sub_box(whole.box, part))
    is_affine = loop.plant.is_affine(loop.select)
    if not is_affine and (witness := _witness_in(loop, cell, clock)):
        raise Touches(witness)
    program = _program(loop, T, cell, clock)
    if found := _solution(program, clock):
        return found.rounded()
    shares = blame(program.view, cell)
    # No halving of the gains can help a cell on which a single gain has no X.
    single = replace(loop, box=Box(loop.box.mid, loop.box.mid))
    if 0 < cell.axes <= np.argmax(shares) and not _program(single, T, cell, clock).solve(clock):
        shares = shares[: cell.axes]
    if not is_affine and cell.axes and shares.max() < FLAT:
        return min(range(cell.axes), key=lambda axis: cell.part[axis][1])
    return int(np.argmax(shares))


def _by_distances(draft: Draft, loop: ClosedLoop) -> Draft | None:
    """The signs of the f_i are about a gain on the plant's own states."""
    if loop.order > draft.problem.n or not loop.plant.design.fed_back:
        return None
    try:
        distances = tuple(Distance(below, None) for below in positive_on_box(loop, draft.effort))
    except Oversized:
        return None
    return draft.put(distances=distances, frozen_stable=ByDistances())


def frozen_stable(draft: Draft) -> Draft | LyapunovProof | Unstable:
    """By the signs of the f_i where those can be expanded, and else by an X for each piece."""
    loop = draft.loop.continuous
    try:
        if loop.timing.digital:
            return prove(stability_goal(draft.problem, "frozen_stable"), loop, draft.effort)
        task = partial(_piece, loop, well_scaled(loop, draft.clock).basis, draft.clock)
        return _by_distances(draft, loop) or Pieces(
            branch(loop.plant, task, MOST_PIECES, draft.effort)
        )
    except Touches as error:
        return error.witness
    except OutOfTime:
        raise
    except GaveUp as cause:
        raise GaveUp(f"no unstable gain was found, but {cause}") from None
