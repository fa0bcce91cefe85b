"""Figures of the frozen loops, which may have another proof on each piece of the envelope."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.rounding import Array, floats
from ...verifier.core.positivity import Part
from ...verifier.model.certificate import Dissipation, Pieces, Witness
from ...verifier.model.problem import Box
from ...verifier.model.regions.cells import Cell, point_cell, sub_box
from ...verifier.rules import Region
from ..lyapunov import Axis, Program, Solution, Spline, tried
from ..lyapunov.ladder import SPLINE_CORNERS, Ladder
from ..lyapunov.pieces import blame, branch
from ..lyapunov.program import centre_in
from ..lyapunov.sensitivity import bounds_of
from .target import Target

# The shares of the verifier's time for a whole proof that a piece may take, with each form of X.
GENEROSITY, LINEAR_GENEROSITY = 0.05, 0.3

# A linear X has up to so many unknowns, and follows no axis with less than this share of the blame.
UNKNOWNS, LEAST_BLAME = 280, 0.2


def worst_loop(target: Target, witness: Witness | None) -> Target:
    """The target for one plant and one gain: the witness's, or else those in the middle."""
    plant, leg = target.loop.plant, getattr(witness, "legs", [witness])[0]
    rho = centre_in(plant, Region()) if leg is None else plant.polytope.locate(leg.at)
    K = target.loop.box.mid if leg is None else leg.K
    return replace(target, loop=replace(target.loop, box=Box(K, K)), region=Region(point_cell(rho)))


def _linear(base: Program, cell: Cell, blames: Array) -> Spline:
    """A table that is linear along the axes that matter most, as many as can be afforded."""
    bounds, order = bounds_of(base.loop.plant, base.region), np.argsort(-blames[: cell.axes])
    count = max(int(math.log2(max(UNKNOWNS / base.unknowns, 1))), 1)
    axes = (k for k in order[:count].tolist() if blames[k] > LEAST_BLAME * blames.max())
    indices = {int(np.abs(floats(cell.edges[k])[0, 1:]).argmax()) for k in axes}
    return Spline(tuple(Axis(k, bounds[k]) for k in sorted(indices)))


def _forms(target: Target, base: Program, cell: Cell, blames: Array) -> Iterator[Program]:
    """An X that is constant on the piece; and then, if a parameter is to blame, a linear one."""
    plain = replace(base.form, halvings=0, relaxed=False)
    ladder = Ladder(replace(base, form=plain), replace(target.effort, generosity=GENEROSITY))
    if plain.clock_degree:
        yield ladder.fitted(plain) or replace(base, form=replace(plain, relaxed=True))
    else:
        yield from ladder.constants()
    if blames.argmax() < cell.axes:
        linear = replace(plain, shape=_linear(base, cell, blames))
        generous = Ladder(ladder.base, replace(target.effort, generosity=LINEAR_GENEROSITY))
        yield from filter(None, [generous.fitted(linear, SPLINE_CORNERS)])


def _piece(target: Target, like: Program, cell: Cell, part: Part) -> Dissipation | int:
    """The proof for one piece, or the axis along which to halve it."""
    loop = replace(like.loop, box=sub_box(target.loop.box, part))
    own = replace(target, loop=loop, region=Region(cell))
    base = own.posed(like, like.conditions.goal.bound, like.conditions.numbers)
    base = replace(base, start=None)
    blames = blame(base.view, cell)
    for program in _forms(own, base, cell, blames):
        found = program.solve(target.clock)
        if found and (proof := tried(found.rounded)):
            return proof
    return int(blames.argmax())


def cover(target: Target, like: Solution, most: int) -> Pieces:
    """With at most so many pieces, each with the bound and the form of a solution for one loop."""
    task = partial(_piece, target, replace(like.program, start=None))
    return Pieces(branch(target.loop.plant, task, most, target.effort))
