"""Proofs of `frozen_stable` where no common X exists."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized
from ...verifier.kernel.cells import Cell, Part, sub_box
from ...verifier.kernel.certificate import ByDistances, Distance, Piece, Pieces, Unstable
from ...verifier.kernel.problem import Box, Problem
from ..draft import Draft
from ..lmi.common_lyapunov import solve
from ..lmi.subdivision import branch, sways
from ..lmi.vertex_loops import Frame
from ..margins.distance_lower import Touches, positive_on_box


def _piece(problem: Problem, box: Box, clock: Clock, cell: Cell, part: Part) -> Piece | int:
    gains = sub_box(box, part)
    frame = Frame.of(problem, cell, gains, clock)
    if found := solve(frame, clock, seconds=0.06):
        return found.rounded()
    blame = sways(frame, cell)
    # No halving of the gains can help a cell on which a single gain has no X.
    single = replace(frame, box=Box(gains.mid, gains.mid))
    if 0 < cell.axes <= np.argmax(blame) and not solve(single, clock):
        blame = blame[: cell.axes]
    return int(np.argmax(blame))


def frozen_stable(draft: Draft) -> Draft | Pieces | Unstable:
    """By the signs of the f_i where those can be expanded, and else by an X for each piece."""
    problem = draft.problem
    try:
        cleared = positive_on_box(problem, draft.box, draft.effort)
        distances = tuple(Distance(below, None) for below in cleared)
        return draft.put(distances=distances, frozen_stable=ByDistances())
    except Touches as error:
        return error.witness
    except Oversized:
        pass
    try:
        return Pieces(
            branch(problem, partial(_piece, problem, draft.box, draft.clock), 400, draft.effort)
        )
    except OutOfTime:
        raise
    except GaveUp:
        raise GaveUp(
            "no unstable gain was found, but the box is too near one, or the plant too large, "
            "for a proof; narrower ranges would help"
        ) from None
