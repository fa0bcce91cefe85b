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
from ...verifier.kernel.certificate import Clearance, CommonX, Crossing, Distance, Unstable
from ...verifier.kernel.plant import Plant
from ...verifier.kernel.problem import Box
from ..draft import Draft
from .distance_lower import ClearanceTrees
from .distance_upper import Hit, Rays
from .radius import radius
from .zero_exclusion import least_distance

# Bernstein coefficients for one d_i, at the default tolerance.
BUDGET = 25_000

# With more states, an exact f_i is dear, and only f_1 and the two that bound stability are tried.
ALL_CROSSINGS = 8

# What a global solver proposes: i, a point as a witness names it, and a gain.
Proposal = tuple[int, Sequence[float], Sequence[Sequence[float]]]


def _closer(*hits: Hit | None) -> Hit | None:
    return min(filter(None, hits), key=lambda hit: hit.length, default=None)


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
        patches = ClearanceTrees(plant, box, index, reach, budget, rays.clock)
        for share in (0.1, 0.3, 1):
            goal = min(hit.length * (1 - tolerance / 2) if hit else math.inf, float(reach))
            if patches.refine(goal, share * budget):
                break
            at, E = patches.nearest()
            other = rays.through(index, rays.family.places.coordinates(at), E, None)
            if other and (hit is None or other.length < 1.05 * hit.length):
                hit = _closer(hit, rays.polished(index, other))
            if hit and hit.length < reach / 4:
                break
        found = patches.clearance(tolerance)
        if found and (hit is None or hit.length >= reach / 4):
            return found, hit
        shorter = float(reach) / (4 if found else 20)
        reach = significant(min(hit.length, shorter) if hit else shorter, 3, math.ceil)
    return found, hit


def _bracket(
    plant: Plant, box: Box, index: int, tolerance: float, budget: float, clock: Clock
) -> Distance:
    rays = Rays(plant, box, clock)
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


def with_distances(draft: Draft, tolerance: float) -> Draft:
    problem, witness = draft.problem, draft.claims.frozen_stable
    known = _known(draft)
    if isinstance(witness, Unstable):
        known[witness.index - 1] = Distance(None, Crossing(Fraction(0), witness.at, witness.K))
        return draft.put(distances=tuple(known))
    if witness is None or witness.status != "proved":
        return draft
    budget = BUDGET * draft.budget.generosity * max(1, math.log10(1e-2 / tolerance)) ** 2
    indices = [
        i
        for i in range(1, problem.n + 1)
        if problem.n <= ALL_CROSSINGS or not 1 < i < problem.n - 1
    ]
    clock = draft.clock.share(0.6)
    tasks = [
        partial(_bracket, draft.plant, draft.box, i, tolerance, budget, clock) for i in indices
    ]
    for index, found in zip(indices, draft.effort.run(tasks, 0.01 * problem.n**2), strict=True):
        if isinstance(found, Distance):
            # One end at a time: the tree may be too dear to check, and the witness not.
            for end in (replace(found, below=None), replace(found, above=None)):
                draft = draft.improved("distances", partial(_with_end, index=index, end=end))
    return draft


def _least_is_known(draft: Draft) -> bool:
    """Whether no X could do much better than the bound for all d_i that the draft has."""
    proof, ends = draft.certificate.zero_exclusion, (d.above for d in _known(draft))
    return proof is not None and any(x and x.distance < 2 * proof.distance for x in ends)


def with_least_distance(draft: Draft, tolerance: float) -> Draft:
    """For one input, a bracket of the least d_i, unless the f_i have given a narrow one."""
    known = _known(draft)
    upper = min((float(d.above.distance) for d in known if d.above), default=math.inf)
    lower = min(d.below.distance if d.below else 0 for d in known)
    if (
        draft.problem.m > 1
        or draft.status("frozen_stable") != "proved"
        or lower >= upper * (1 - tolerance)
    ):
        return draft
    if upper == math.inf and lower > 0:
        return draft
    rays = Rays(draft.plant, draft.box, draft.clock)
    proof, index, above = least_distance(rays, upper, tolerance, draft.budget.generosity)
    if proof.distance > lower:
        draft = draft.put(zero_exclusion=proof)
    return _with_end(draft, index, Distance(None, above))


def with_radius(draft: Draft) -> Draft:
    """The bound from X, if it improves any lower end."""
    proof, known = draft.claims.quadratically_stable, _known(draft)
    pairs = (
        (d.below.distance if d.below else 0, d.above.distance if d.above else None) for d in known
    )
    loose = [low for low, high in pairs if low == 0 or (high and low < high / 2)]
    if not isinstance(proof, CommonX) or not loose or _least_is_known(draft):
        return draft
    found = radius(draft, proof)
    return draft.put(radius=found) if found.distance > min(loose) else draft


def with_proposals(draft: Draft, proposals: Sequence[Proposal], tolerance: float) -> Draft:
    """Upper ends from a solver's optimal points, where those are better."""
    if draft.status("frozen_stable") != "proved" or not proposals:
        return draft
    rays, known = Rays(draft.plant, draft.box, draft.clock), _known(draft)
    for index, at, K in proposals:
        old, E = known[index - 1], np.array(K) - floats(draft.box.mid)
        hit = rays.through(index, rays.family.places.coordinates(at), E, None)
        if hit and (old.above is None or hit.length < old.above.distance * (1 - tolerance / 4)):
            above = rays.exact(index, rays.polished(index, hit), tolerance)
            known[index - 1] = _best(old, replace(old, above=above))
    return draft.put(distances=tuple(known))
