"""Figures of the frozen loops, which may have another proof on each piece of the envelope."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...verifier.core.positivity import Part
from ...verifier.model.certificate import Dissipation, Pieces, Witness
from ...verifier.model.problem import Box
from ...verifier.model.regions.cells import Cell, point_cell, sub_box
from ...verifier.rules import Region
from ..lyapunov import Program, Solution, tried
from ..lyapunov.ladder import Ladder
from ..lyapunov.pieces import blame, branch
from ..lyapunov.program import centre_in
from .target import Target


def worst_loop(target: Target, witness: Witness | None) -> Target:
    """The target for one plant and one gain: the witness's, or else those in the middle."""
    plant, leg = target.loop.plant, getattr(witness, "legs", [witness])[0]
    rho = centre_in(plant, Region()) if leg is None else plant.polytope.locate(leg.at)
    K = target.loop.box.mid if leg is None else leg.K
    return replace(target, loop=replace(target.loop, box=Box(K, K)), region=Region(point_cell(rho)))


def _piece(target: Target, like: Program, cell: Cell, part: Part) -> Dissipation | int:
    """The proof for one piece, or the axis along which to halve it."""
    loop = replace(like.loop, box=sub_box(target.loop.box, part))
    own = replace(target, loop=loop, region=Region(cell))
    base = own.posed(like, like.conditions.goal.bound, like.conditions.numbers)
    base = replace(base, start=None)
    ladder = Ladder(base, replace(target.effort, generosity=0.05))
    for program in [ladder.fitted(base.form)] if base.form.clock_degree else ladder.constants():
        found = program and program.solve(target.clock)
        if found and (proof := tried(found.rounded)):
            return proof
    return int(np.argmax(blame(base.view, cell)))


def cover(target: Target, like: Solution, most: int) -> Pieces:
    """With at most so many pieces, each with the bound and the form of a solution for one loop."""
    task = partial(_piece, target, replace(like.program, start=None))
    return Pieces(branch(target.loop.plant, task, most, target.effort))
