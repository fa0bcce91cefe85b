"""Figures of the frozen loops, which may have another proof on each piece of the envelope."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.rounding import Array, floats
from ...runtime.effort import Clock, Effort
from ...verifier.core.positivity import Part
from ...verifier.model.certificate import Dissipation, Pieces, Witness
from ...verifier.model.problem import Box
from ...verifier.model.regions.cells import Cell, point_cell, sub_box
from ...verifier.rules import Region
from ..lyapunov import CONSTANT, Axis, Program, Solution, Spline, centre_in, tried
from ..lyapunov.ladder import SPLINE_CORNERS, Ladder
from ..lyapunov.pieces import blame, branch
from ..lyapunov.sensitivity import bounds_of
from .prices import axis_prices
from .target import Target

# The shares of the verifier's time for a whole proof that a piece may take, with each form of X.
GENEROSITY, LINEAR_GENEROSITY = 0.05, 0.3

# A linear X has up to so many unknowns, and follows no axis with less than this share of the blame.
UNKNOWNS, LEAST_BLAME = 280, 0.2

# The dual matrices are priced at the corners of a cell with up to so many axes.
PRICED_AXES = 6


def worst_loop(target: Target, witness: Witness | None) -> Target:
    """The target for one plant and one gain: the witness's, or else those in the middle."""
    plant, leg = target.loop.plant, getattr(witness, "legs", [witness])[0]
    rho = centre_in(plant, Region()) if leg is None else plant.polytope.locate(leg.at)
    K = target.loop.box.mid if leg is None else leg.K
    return replace(target, loop=replace(target.loop, box=Box(K, K)), region=Region(point_cell(rho)))


def _constant_forms(base: Program, effort: Effort) -> Iterator[Program]:
    ladder = Ladder(base, replace(effort, size_factor=GENEROSITY))
    if not base.form.clock_degree:
        return ladder.constants()
    return iter([ladder.fitted(base.form) or replace(base, form=replace(base.form, relaxed=True))])


def _linear_form(base: Program, effort: Effort, cell: Cell, blames: Array) -> Program | None:
    """An X that is linear along the axis that is most to blame, once that has been halved.

    A constant X serves only small pieces of a digital loop. There it follows more axes, at once.
    """
    order = np.argsort(-blames[: cell.axes]).tolist()
    if base.form.clock_degree:
        count = max(int(math.log2(max(UNKNOWNS / base.unknowns, 1))), 1)
        axes = [k for k in order[:count] if blames[k] > LEAST_BLAME * blames.max()]
    else:
        axes = [k for k in order[:1] if cell.part[k][1] > 1]
    if not axes or blames.argmax() >= cell.axes or cell.simplex:
        return None
    bounds = bounds_of(base.loop.plant, base.region)
    indices = {int(np.abs(floats(cell.edges[k])[0, 1:]).argmax()) for k in axes}
    shape = Spline(tuple(Axis(k, bounds[k]) for k in sorted(indices)))
    ladder = Ladder(base, replace(effort, size_factor=LINEAR_GENEROSITY))
    return ladder.fitted(replace(base.form, shape=shape), SPLINE_CORNERS)


def _attempt(program: Program, clock: Clock, cell: Cell) -> Dissipation | Array | None:
    """The proof; or else, if the dual matrices tell, how much each axis is to blame."""
    if guess := tried(program.guessed):
        return guess.rounded()
    for units, found in program.first().attempts(clock, 2):  # noqa: B007
        if found.holds:
            return found.rounded()
    is_hull = not any(x.roots for x in program.expansions)
    return axis_prices(units, found, cell) if is_hull and cell.axes <= PRICED_AXES else None


def _piece(target: Target, like: Program, cell: Cell, part: Part) -> Dissipation | int:
    """The proof for one piece, or the axis along which to halve it."""
    loop = replace(like.loop, box=sub_box(target.loop.box, part))
    own = replace(target, loop=loop, region=Region(cell))
    base = own.posed(like, like.conditions.goal.bound, like.conditions.numbers)
    blames: Array | None = None
    for program in _constant_forms(base, target.effort):
        outcome = tried(partial(_attempt, program, target.clock, cell))
        if isinstance(outcome, Dissipation):
            return outcome
        blames = outcome
    if blames is None or not blames.any():
        blames = blame(base.view, cell)
    linear = _linear_form(base, target.effort, cell, blames)
    found = linear.solve(target.clock) if linear else None
    return (found and tried(found.rounded)) or int(blames.argmax())


def cover(target: Target, like: Solution, most: int) -> Pieces:
    """With at most so many pieces, each with the bound and the form of a solution for one loop."""
    form = replace(like.program.form, shape=CONSTANT, halvings=0, relaxed=False)
    task = partial(_piece, target, replace(like.program, form=form, start=None))
    return Pieces(branch(target.loop.plant, task, most, target.effort))
