"""Proofs of `frozen_stable` where no common X exists."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.places import cell_points, places_of
from ...numerics.plant import FloatPlant
from ...numerics.polynomials import nodes
from ...numerics.rounding import floats, on_grid
from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized
from ...verifier.core.positivity import Part
from ...verifier.gone import Piece
from ...verifier.model.certificate import ByDistances, Distance, Pieces, Unstable
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ...verifier.model.regions.cells import Cell, sub_box
from ..draft import Draft
from ..lmi.common_lyapunov import solve
from ..lmi.subdivision import branch, sways
from ..lmi.vertex_loops import Frame
from ..lqr.boxes import corner
from ..margins.distance_lower import Touches, positive_on_box
from ..margins.poles import failing_indices

# If samples show less sway than this along every axis, they have missed what makes a cell fail.
FLAT = 1e-3


def _witness_in(plant: Plant, cell: Cell, gains: Box, clock: Clock) -> Unstable | None:
    """An unstable loop among samples of a cell. A narrow peak shows as the cells close in on it."""
    t = np.concatenate([np.zeros((1, cell.axes)), nodes(40 * cell.axes, cell.axes)])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(t), *gains.half.shape))
    A, B = FloatPlant(plant).loop(cell_points(cell, t), gains.mid)
    growth = np.linalg.eigvals(A - B @ (signs * floats(gains.half))).real.max(axis=1)
    if growth[k := growth.argmax()] < 0:
        return None
    for step in (Fraction(1, 10), Fraction(1, 10**4)):
        u = [on_grid((x + 1) / 2, step) for x in t[k].tolist()]
        at, K = places_of(plant.polytope).in_cell(cell, u), corner(gains, signs[k])
        for index in failing_indices(plant, at, K, clock):
            return Unstable(at, K, index, False)
    return None


def _piece(plant: Plant, box: Box, clock: Clock, cell: Cell, part: Part) -> Piece | int:
    gains = sub_box(box, part)
    if not plant.is_affine() and (witness := _witness_in(plant, cell, gains, clock)):
        raise Touches(witness)
    frame = Frame.of(plant, cell, gains, clock)
    if found := solve(frame, clock, seconds=0.06):
        return found.rounded()
    blame = sways(frame, cell)
    # No halving of the gains can help a cell on which a single gain has no X.
    single = replace(frame, box=Box(gains.mid, gains.mid))
    if 0 < cell.axes <= np.argmax(blame) and not solve(single, clock):
        blame = blame[: cell.axes]
    if not frame.on_plant and cell.axes and blame.max() < FLAT:
        return min(range(cell.axes), key=lambda axis: cell.part[axis][1])
    return int(np.argmax(blame))


def frozen_stable(draft: Draft) -> Draft | Pieces | Unstable:
    """By the signs of the f_i where those can be expanded, and else by an X for each piece."""
    plant = draft.plant
    try:
        cleared = positive_on_box(plant, draft.box, draft.effort)
        distances = tuple(Distance(below, None) for below in cleared)
        return draft.put(distances=distances, frozen_stable=ByDistances())
    except Touches as error:
        return error.witness
    except Oversized:
        pass
    try:
        return Pieces(
            branch(plant, partial(_piece, plant, draft.box, draft.clock), 400, draft.effort)
        )
    except Touches as error:
        return error.witness
    except OutOfTime:
        raise
    except GaveUp as cause:
        raise GaveUp(f"no unstable gain was found, but {cause}") from None
