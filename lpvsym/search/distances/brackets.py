"""Brackets for the d_i, within a bounded effort."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.rounding import floats, significant
from ...runtime.effort import Clock, Oversized
from ...verifier.model.certificate import Clearance, Crossing, Distance, Unstable
from ...verifier.model.loop import ClosedLoop
from ..draft import Draft
from ..figures.margins import with_radius
from .clearance import ClearanceTrees
from .crossings import Hit, Rays, closer
from .zero_exclusion import SEVERAL_INPUTS, least_distance

# Bernstein coefficients for one d_i, at the default tolerance.
BUDGET = 25_000

# With more states, an exact f_i is dear, and only f_1 and the two that bound stability are tried.
ALL_CROSSINGS = 8

# The bound from X stands in where the trees fail. It has this share of a figure's effort.
RADIUS_EFFORT = 0.4

# It is not sought where zero exclusion has met its goal, but for the rounding.
NEAR = 0.99 * SEVERAL_INPUTS

# A tree that is this far below its goal on a third of its budget gains little from the rest.
FAR_SHORT = 0.7

# What a global solver proposes: i, a point as a witness names it, and a gain.
Proposal = tuple[int, Sequence[float], Sequence[Sequence[float]]]


def _trees(
    rays: Rays, index: int, hit: Hit | None, tolerance: float, budget: float
) -> tuple[Clearance | None, Hit | None]:
    """Refine the trees towards the nearest hit, and shoot again where they are weakest."""
    plant, box = rays.plant, rays.box
    far = 10 * max(np.abs(floats(box.lower)).max(), np.abs(floats(box.upper)).max())
    if "gain" in plant.functions:  # the box holds offsets, which say nothing of the gains' size
        far = max(far, 10 * rays.natural.min())
    reach = significant(hit.length if hit else far, 3, math.ceil)
    for _ in range(3):
        patches = ClearanceTrees(rays.loop, index, reach, budget, rays.clock)
        for share in (0.1, 0.3, 1):
            goal = min(hit.length * (1 - tolerance / 2) if hit else math.inf, float(reach))
            if patches.refine(goal, share * budget):
                break
            at, E = patches.nearest()
            other = rays.through(index, rays.places.coordinates(at), E, None)
            if other and (hit is None or other.length < 1.05 * hit.length):
                hit = closer(hit, rays.polished(index, other))
            is_far_short = share > 0.1 and 0 < patches.weakest.distance < FAR_SHORT * goal
            if hit and (hit.length < reach / 4 or is_far_short):
                break
        found = patches.clearance(tolerance)
        if found and (hit is None or hit.length >= reach / 4):
            return found, hit
        shorter = float(reach) / (4 if found else 20)
        reach = significant(min(hit.length, shorter) if hit else shorter, 3, math.ceil)
    return found, hit


def _bracket(
    loop: ClosedLoop, index: int, tolerance: float, budget: float, clock: Clock
) -> Distance:
    rays = Rays(loop, clock)
    below, hit = None, rays.nearest(index)
    with suppress(Oversized):
        below, hit = _trees(rays, index, hit, tolerance, budget)
    return Distance(below, rays.exact(index, hit, tolerance) if hit else None)


def _best(old: Distance, new: Distance) -> Distance:
    below = max(filter(None, (old.below, new.below)), key=lambda x: x.distance, default=None)
    above = min(filter(None, (old.above, new.above)), key=lambda x: x.distance, default=None)
    return Distance(below, above)


def _known(draft: Draft) -> list[Distance]:
    return list(draft.certificate.distances) or [Distance(None, None)] * draft.problem.n


def _with_end(draft: Draft, index: int, end: Distance) -> Draft:
    known = _known(draft)
    known[index - 1] = _best(known[index - 1], end)
    return draft.put(distances=tuple(known))


def has_distances(draft: Draft) -> bool:
    """Whether the loop is a continuous one with a gain on the plant's states."""
    return draft.has_loop and draft.problem.dt is None and bool(draft.plant.design.fed_back)


def with_distances(draft: Draft, tolerance: float) -> Draft:
    problem, witness = draft.problem, draft.claims.frozen_stable
    known = _known(draft)
    if isinstance(witness, Unstable):
        known[witness.index - 1] = Distance(None, Crossing(Fraction(0), witness.at, witness.K))
        return draft.put(distances=tuple(known))
    if witness is None or witness.status != "proved":
        return draft
    budget = BUDGET * draft.budget.size_factor * max(1, math.log10(1e-2 / tolerance)) ** 2
    indices = [
        i
        for i in range(1, problem.n + 1)
        if problem.n <= ALL_CROSSINGS or not 1 < i < problem.n - 1
    ]
    clock = draft.clock.share(0.6)
    tasks = [partial(_bracket, draft.loop.continuous, i, tolerance, budget, clock) for i in indices]
    for index, found in zip(indices, draft.effort.run(tasks, 0.01 * problem.n**2), strict=True):
        if isinstance(found, Distance):
            # One end at a time: the tree may be too dear to check, and the witness not.
            for end in (replace(found, below=None), replace(found, above=None)):
                draft = draft.improved("distances", partial(_with_end, index=index, end=end))
    return draft


def _least(draft: Draft) -> tuple[Fraction, float]:
    """The bracket of the least d_i."""
    known, excluded = _known(draft), draft.certificate.zero_exclusion
    radius = draft.certificate.figure("radius")
    lower = min(d.below.distance if d.below else Fraction(0) for d in known)
    upper = min((float(d.above.distance) for d in known if d.above), default=math.inf)
    common = excluded.distance if excluded else None, radius.bound if radius else None
    return max([lower, *filter(None, common)]), upper


def with_least_distance(draft: Draft, tolerance: float) -> Draft:
    """A lower end for every d_i. Zero exclusion is quicker than a matrix X, so it goes first."""
    draft = draft.improved("distances", partial(_with_zero_exclusion, tolerance=tolerance))
    return draft.improved("distances", _with_radius)


def _with_zero_exclusion(draft: Draft, tolerance: float) -> Draft:
    lower, upper = _least(draft)
    enough = 1 - tolerance if draft.problem.m == 1 else SEVERAL_INPUTS
    narrow = lower >= upper * enough or (upper == math.inf and lower > 0)
    if narrow or draft.status("frozen_stable") != "proved":
        return draft
    rays = Rays(draft.loop.continuous, draft.clock)
    proof, index, above = least_distance(rays, upper, tolerance, draft.budget.size_factor)
    if proof.distance > lower:
        draft = draft.put(zero_exclusion=proof)
    return _with_end(draft, index, Distance(None, above))


def _with_radius(draft: Draft) -> Draft:
    """The bound from X, if it may improve any lower end by much."""
    known = _known(draft)
    pairs = (
        (d.below.distance if d.below else 0, d.above.distance if d.above else None) for d in known
    )
    loose = [low for low, high in pairs if low == 0 or (high and low < high / 2)]
    lower, upper = _least(draft)
    excluded = draft.certificate.zero_exclusion is not None and lower > NEAR * upper
    if draft.status("quadratically_stable") != "proved" or not loose or excluded:
        return draft
    brief = replace(draft.budget, size_factor=RADIUS_EFFORT * draft.budget.size_factor)
    return replace(with_radius(replace(draft, budget=brief)), budget=draft.budget)


def with_proposals(draft: Draft, proposals: Sequence[Proposal], tolerance: float) -> Draft:
    """Upper ends from a solver's optimal points, where those are better."""
    if draft.status("frozen_stable") != "proved" or not proposals:
        return draft
    rays, known = Rays(draft.loop.continuous, draft.clock), _known(draft)
    for index, at, K in proposals:
        old, E = known[index - 1], np.array(K) - floats(draft.box.mid)
        hit = rays.through(index, rays.places.coordinates(at), E, None)
        if hit and (old.above is None or hit.length < old.above.distance * (1 - tolerance / 4)):
            above = rays.exact(index, rays.polished(index, hit), tolerance)
            known[index - 1] = _best(old, replace(old, above=above))
    return draft.put(distances=tuple(known))
