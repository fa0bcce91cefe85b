"""The claim `quadratically_stable`: a common X, or dual matrices that rule one out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...numerics.nominal import affine_coefficients
from ...numerics.places import InHull, places_of, spread
from ...numerics.rounding import dyadic, log2, plus_transpose, transposed
from ...runtime.effort import Clock, GaveUp, OutOfTime, Oversized
from ...verifier.core.linalg import congruence, row_reduce
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Dissipation, DualPoint, NoCommonX, Partition
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box, Point, Problem
from ...verifier.rules import conditions_for, stability_goal
from ..draft import Draft
from ..lmi.inequality import MAX_CASES
from ..lmi.shortening import roundings
from ..lqr.boxes import corner
from ..lyapunov import CoarseHull, NotFound, Program, Solution, prove
from ..lyapunov.ladder import QUICK_SECONDS
from .timing_hints import provable_timing

CLAIM = "quadratically_stable"

# Corners may take the verifier this long, where nothing else proves the claim.
CORNER_SECONDS = 12.0

# A witness is sought among about so many true plants inside the polytope. Each that it uses costs
# the verifier an exact plant, so a few are tried first.
FEW_SAMPLES, SAMPLES = 4, 60


def common_x(loop: ClosedLoop, clock: Clock) -> Program:
    """The program for one X, on the verifier's hull."""
    goal, loop = stability_goal(loop.plant.problem, CLAIM), loop.continuous
    return Program(conditions_for(goal, loop, {}), loop, deadline=clock)


def on_samples(program: Program, count: int = SAMPLES) -> tuple[Program, list[Point]]:
    """The program on true plants, with their names as a witness gives them.

    Those of an affine plant are its corners.
    """
    plant = program.loop.plant
    places, polytope = places_of(plant.polytope), plant.polytope
    if not plant.is_affine(program.loop.select):
        corners = (x for cell in plant.roots[: 2 * count] for x in cell.corners())
        near = (x for rho in corners for x in places.named(rho, ()))
        inner = (places.witness(u, 2) for u in spread(places, count))
        names = list(dict.fromkeys([*places.corners(count), *near, *inner]))
    elif isinstance(places, InHull):  # a hull of many vertices is slow to locate
        return replace(program, points=polytope.corners()), places.corners(None)
    else:
        names = places.corners(None)
    return replace(program, points=[*map(polytope.locate, names)]), names


def corner_gain(program: Program, signs: Sequence[int]) -> Matrix:
    """The gain at a corner of a case, whose signs are for the inputs that act."""
    box, each = program.loop.box, program.expansions[0].layout.inequality
    found = np.ones(each.box.half.shape)
    if each.offsets:
        found[[x.number for x in each.offsets]] = np.reshape(signs, (len(each.offsets), -1))
    return corner(box, found[:, : box.half.shape[1]])


def guessed_x(draft: Draft) -> Dissipation | None:
    """An X that needs no semidefinite program."""
    found = None if draft.loop.timing.digital else common_x(draft.loop, draft.clock).guessed()
    return found.rounded() if found else None


def _of_digital_loop(draft: Draft, loop: ClosedLoop) -> Dissipation | Partition:
    try:
        return prove(stability_goal(draft.problem, CLAIM), loop, draft.effort)
    except NotFound:
        failure, is_needed = "no common X was found", draft.problem.rates is None
        raise GaveUp(provable_timing(draft, CLAIM, failure) if is_needed else failure) from None


def decide(draft: Draft, box: Box, every_box: bool = False) -> Dissipation | Partition | NoCommonX:
    """An X for `box`, or a witness in it; marked for every box, if asked and checkable."""
    loop, clock = replace(draft.loop, box=box).continuous, draft.clock
    if loop.timing.digital:
        return _of_digital_loop(draft, loop)
    program, is_affine = common_x(loop, clock), loop.plant.is_affine(loop.select)
    seconds = program.corner_seconds
    if seconds > QUICK_SECONDS and program.corners > 1:
        try:
            relaxed = program.checked_as(replace(program.form, relaxed=True)).central(clock)
            if relaxed.holds:
                return relaxed.rounded()
        except (OutOfTime, Oversized):
            raise
        except GaveUp:
            pass
    # The hull of an affine plant is the plant itself, so one program serves both ends.
    program, names = on_samples(program) if is_affine else (program, [])
    affordable = seconds <= CORNER_SECONDS * draft.budget.size_factor or program.corners == 1
    for before, found in program.first().attempts(clock):
        if found.holds and affordable:
            return found.rounded()
        if found.bound > 1e-6:
            if not affordable or program.cases(program.form) > MAX_CASES:
                raise GaveUp("an X may exist, but multipliers fail and the corners are too many")
        elif names and (witness := _witness(draft, _Dual(before, found, names), every_box)):
            return witness
    lift = None
    if is_affine and (reduced := _reachable(loop)):
        lift, program = (reduced[0], box), common_x(reduced[1], clock)
    for count in [FEW_SAMPLES, SAMPLES] if not is_affine else [SAMPLES] * bool(lift):
        sampled, names = on_samples(program, count)
        for before, found in sampled.first().attempts(clock, 1 if count < SAMPLES else 4):
            if found.bound > 1e-6 and not is_affine and count == SAMPLES:
                raise CoarseHull
            if not found.holds and (
                witness := _witness(draft, _Dual(before, found, names, lift), every_box)
            ):
                return witness
    raise GaveUp("the design is too close to the edge of quadratic stability to tell")


def _reachable(loop: ClosedLoop) -> tuple[Matrix, ClosedLoop] | None:
    """The least invariant subspace that holds the range of B, with the plant restricted to it.

    The rows of the first result span it. None if it is everything, or nothing.
    """
    plant, problem, box = loop.plant, loop.plant.problem, loop.box
    if loop.order > problem.n or not plant.design.fed_back:
        return None
    loops, inputs = affine_coefficients(plant)
    rows, rank = Matrix.blocks([[B.T] for B in inputs]), -1
    while True:
        reduced, pivots, _ = row_reduce(rows)
        if len(pivots) in (0, problem.n):
            return None
        V = reduced.part(range(len(pivots)), range(problem.n))
        if len(pivots) == rank:
            break
        rows, rank = Matrix.blocks([[V]] + [[V @ A.T] for A in loops]), len(pivots)
    small = Problem(
        problem.name,
        problem.parameters,
        tuple(problem.states[k] for k in pivots),
        problem.inputs,
        problem.ranges,
        problem.vertices,
        A=tuple((A @ V.T).part(pivots, range(rank)) for A in loops),
        B=tuple(B.part(pivots, range(problem.m)) for B in inputs),
        Q=congruence(problem.Q, V.T) if problem.Q else None,
        R=problem.R,
        box=None,
        X=None,
        rates=None,
        requirements=None,
    )
    # Only the entries at the pivots move: they alone act on one coordinate each.
    half, mid = box.half.part(range(problem.m), pivots), box.mid @ V.T
    return V, ClosedLoop.of(Plant(small, plant.limits), Box(mid - half, mid + half))


class _Dual(NamedTuple):
    """A solution on the plants with these `names`, and the one in whose units it was `posed`.

    With `lift`, it is of the loop on the subspace that some rows span, and the box is the whole.
    """

    posed: Solution
    found: Solution
    names: Sequence[Point]
    lift: tuple[Matrix, Box] | None = None


def _dual_points(dual: _Dual) -> Iterator[list[DualPoint]]:
    """The dual matrices in the user's states, rounded less and less."""
    program, S, lift = dual.found.program, dual.posed.congruences[0], dual.lift
    values, vectors = np.linalg.eigh(plus_transpose(dual.found.duals[0]) / 2)
    factors = S @ (vectors * np.sqrt(np.maximum(values, 0))[:, None])
    back = program.view.inverse if lift is None else lift[0].T @ program.view.inverse
    places = []
    for vertex, signs in dual.found.cases[0]:
        K = corner_gain(program, signs)
        if lift is not None:
            pivots = row_reduce(lift[0])[1]
            picks = Matrix.identity(lift[0].shape[1]).part(pivots, range(lift[0].shape[1]))
            K = lift[1].mid + (K - program.loop.box.mid) @ picks
        places.append((dual.names[vertex], K))
    sizes = values[:, -1] / values.max()
    for least in (1e-4, 1e-12):
        kept = np.flatnonzero(sizes > least).tolist()
        # A little of the identity keeps each matrix definite when it is rounded.
        Z = factors[kept] @ transposed(factors[kept])
        Z = Z + least * 0.1 * values[kept, -1, None, None] * (S @ S.T) * (least > 1e-6)
        exact = [congruence(dyadic(plus_transpose(M), 56), back.T) for M in Z]
        scale = Fraction(10) ** -round(max(log2(max(M.entries())) for M in exact) * 0.30103)
        if lift is None and least > 1e-6:
            for rounded in islice(zip(*(roundings(M * scale) for M in exact), strict=True), 2, 10):
                yield [DualPoint(*places[k], M) for k, M in zip(kept, rounded, strict=True)]
        for bits in (20, 50):
            grid = np.rint(factors[kept] * 2.0**bits / np.abs(factors).max()).astype(np.int64)
            roots = [Matrix(back.rows) @ Matrix(rows) for rows in grid.tolist()]
            yield [DualPoint(*places[k], M @ M.T) for k, M in zip(kept, roots, strict=True)]


def _witness(draft: Draft, dual: _Dual, every_box: bool) -> NoCommonX | None:
    for points in _dual_points(dual):
        if draft.accepts(CLAIM, plain := NoCommonX(tuple(points), False)):
            marked = replace(plain, every_box=True)
            return marked if every_box and draft.accepts(CLAIM, marked, 1) else plain
    return None
