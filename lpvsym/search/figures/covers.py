"""Figures of the frozen loops, which may have another proof on each piece of the envelope."""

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
from ..lmi.inequality import corner_count
from ..lyapunov import CONSTANT, AffineSpline, Axis, NotFound, Program, Spline, centre_in, tried
from ..lyapunov.ladder import SPLINE_CORNERS, Ladder
from ..lyapunov.pieces import blame, branch
from ..lyapunov.sensitivity import bounds_of
from .polynomials import by_polynomial, in_common_units, polynomial_form
from .prices import proof_or_prices
from .target import Target

# The shares of the verifier's time for a whole proof that a piece may take, with each form of X.
GENEROSITY, LINEAR_GENEROSITY = 0.05, 0.3

# The most unknowns of an X that follows several axes, and the most axes.
UNKNOWNS, MOST_AXES = 500, 4

# A polynomial X takes multipliers, which lose little on a box with up to so many corners.
FEW_CORNERS = 16

# One X is first tried for the whole of a plant with so many root cells.
MANY_CELLS = 4


def worst_loop(target: Target, witness: Witness | None) -> Target:
    """The target for one plant and one gain: the witness's, or else those in the middle."""
    plant, leg = target.loop.plant, getattr(witness, "legs", [witness])[0]
    rho = centre_in(plant, Region()) if leg is None else plant.polytope.locate(leg.at)
    K = target.loop.box.mid if leg is None else leg.K
    return replace(target, loop=replace(target.loop, box=Box(K, K)), region=Region(point_cell(rho)))


def _has_period_map(target: Target) -> bool:
    return target.name == "damping" and target.loop.timing.digital


def _constant_forms(base: Program, effort: Effort) -> Iterator[Program]:
    ladder = Ladder(base, replace(effort, size_factor=GENEROSITY))
    if not base.form.clock_degree:
        return ladder.constants()
    return iter([ladder.fitted(base.form) or replace(base, form=replace(base.form, relaxed=True))])


def _is_timed(base: Program) -> bool:
    """Whether the loop is late, or has the start that an X with a clock gets."""
    return base.start is not None or bool(base.loop.timing.age)


def _takes_polynomials(target: Target, base: Program) -> bool:
    """A cost ratio needs them. For another figure they pay in a continuous loop with few gains."""
    is_continuous = not (base.loop.timing.digital or base.loop.timing.age)
    has_few_corners = corner_count(base.view.half) <= FEW_CORNERS
    return target.name == "cost_ratio" or (is_continuous and has_few_corners)


def _followed(base: Program, cell: Cell, blames: Array) -> list[list[int]]:
    """The sets of axes along which X may be linear, in turn.

    That is the axis that is most to blame, once it has been halved. But a constant X serves only
    small pieces of a digital or a late loop, so there X follows as many axes as it can afford.
    """
    order = np.argsort(-blames[: cell.axes]).tolist()
    if not order or blames.argmax() >= cell.axes or cell.simplex:
        return []
    if not _is_timed(base):
        return [order[:1]] * (cell.part[order[0]][1] > 1)
    most = order[: max(min(UNKNOWNS // base.unknowns - 1, MOST_AXES), 1)]
    is_whole = all(count == 1 for _, count in cell.part)
    return [order[:1], most] if is_whole and len(most) > 2 else [most]


def _linear_form(ladder: Ladder, cell: Cell, axes: list[int]) -> Program | None:
    base = ladder.base
    bounds = bounds_of(base.loop.plant, base.region)
    indices = sorted(int(np.abs(floats(cell.edges[k])[0, 1:]).argmax()) for k in axes)
    lines = tuple(Axis(k, bounds[k]) for k in indices)
    shape = AffineSpline(lines, len(lines)) if lines[1:] else Spline(lines)
    return ladder.fitted(replace(base.form, shape=shape), SPLINE_CORNERS)


def _started(base: Program, clock: Clock) -> Program:
    """In the units of a solution for its central loop. A digital loop has no good guess of them."""
    centre = centre_in(base.loop.plant, base.region)
    one = replace(base, region=Region(point_cell(centre)))
    if not (found := one.central(clock)).holds:
        raise NotFound
    return replace(base, start=replace(found.centred(clock), cases=()))


def _piece(target: Target, like: Program, cell: Cell, part: Part) -> Dissipation | int:
    """The proof for one piece, or the axis along which to halve it."""
    loop = replace(like.loop, box=sub_box(target.loop.box, part))
    own, effort = replace(target, loop=loop, region=Region(cell)), target.effort
    base = own.posed(like, like.conditions.goal.bound, like.conditions.numbers)
    if base.form.clock_degree and not _has_period_map(target):
        base = tried(partial(_started, base, target.clock)) or base
    blames: Array | None = None
    for program in _constant_forms(base, effort):
        outcome = tried(partial(proof_or_prices, program, target.clock, cell))
        if isinstance(outcome, Dissipation):
            return outcome
        blames = outcome
    if blames is None or not blames.any():
        blames = blame(base.view, cell)

    ladder = Ladder(base, replace(effort, size_factor=LINEAR_GENEROSITY))
    if _takes_polynomials(target, base) and (polynomial := polynomial_form(ladder)):
        return by_polynomial(polynomial, cell, target.clock, blames)
    for axes in _followed(base, cell, blames):
        linear = _linear_form(ladder, cell, axes)
        outcome = tried(partial(proof_or_prices, linear, target.clock, cell)) if linear else None
        if isinstance(outcome, Dissipation):
            return outcome
        if _is_timed(base) and outcome is not None and outcome.any():
            blames = outcome
    return int(blames.argmax())


def _in_one_piece(target: Target, like: Program) -> Dissipation | None:
    """One X often serves all the cells of a table."""
    base = target.posed(like, like.conditions.goal.bound, like.conditions.numbers)
    program = Ladder(base, target.effort).on_one_cell()
    found = program.solve(target.clock) if program else None
    return found.rounded() if found else None


def cover(target: Target, like: Program, most: int) -> Dissipation | Pieces:
    """With at most so many pieces, each with the bound and the form of a program for one loop."""
    form = replace(like.form, shape=CONSTANT, halvings=0, relaxed=False)
    like, plant = replace(like, form=form, start=None), target.loop.plant
    like = in_common_units(like, target.stable) if target.name == "cost_ratio" else like
    is_table = len(plant.roots) >= MANY_CELLS and not _has_period_map(target)
    if is_table and (proof := tried(partial(_in_one_piece, target, like))):
        return proof
    return Pieces(branch(plant, partial(_piece, target, like), most, target.effort))
