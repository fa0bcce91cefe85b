"""The claims `well_posed` and `gains_enclosed`, and the brackets of K* that they rest on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ....numerics.places import places_of
from ....numerics.rounding import Array, exactly, floats
from ....runtime.effort import GaveUp, NotSought, Oversized, attempt
from ....verifier.errors import Rejected
from ....verifier.model.certificate import ByFrozenStable, Inside, Outside, Riccati
from ....verifier.model.loop import ClosedLoop
from ....verifier.model.problem import Box
from ...draft import Draft
from ...lqr.survey import Survey, survey
from ...witnesses.poles import abscissa
from ..well_posed.factors import weight_factors
from ..well_posed.hidden_modes import IllPosed
from ..well_posed.segments import Irrational
from ..well_posed.supersolutions import HiddenModeSearch, supersolutions
from .brackets import Brackets, find_brackets, sample, samples_at, useful_samples

# Above so many states, a design that fails anyway gets brackets of only this share of its box.
FEW_STATES, COARSE = 3, 0.01

# From so many states times parameters on, it gets no outer ends if those need a cell halved.
DEAR_COVER = 10


@dataclass(frozen=True)
class WellPosedPlant:
    """What later steps reuse to tighten the brackets of a well-posed plant."""

    modes: HiddenModeSearch
    seen: Survey


def _wall_error(draft: Draft, seen: Survey, share: float) -> Array:
    """How wide the brackets may be in a given box: less, where K* comes near a wall."""
    lower, upper = floats(draft.box.lower), floats(draft.box.upper)
    gap = np.minimum(seen.least - lower, upper - seen.greatest)
    error = share * (upper - lower)
    if (gap < 0).any():
        gap = np.where(gap == gap.min(), -gap, np.inf)
    # A wall about a schedule moves out if the brackets come too near it.
    allowed: Array = np.clip(gap if draft.certificate.schedule else gap / 3, error * 1e-6, error)
    return allowed


def _with_brackets(draft: Draft, found: Brackets, **more: Riccati) -> Draft:
    draft = draft.put(**more, enclosure=found.enclosure)
    return draft.improved("samples", lambda draft: draft.put(samples=found.samples))


def _fails_anyway(draft: Draft, seen: Survey) -> bool:
    """Whether samples show that the box misses K*, or that every box about K* is unstable."""
    box, sampled = draft.certificate.box, Box(exactly(seen.least), exactly(seen.greatest))
    if box is not None and not (box.holds(sampled.lower) and box.holds(sampled.upper)):
        return True
    return abscissa(ClosedLoop.of(draft.plant, box or sampled).continuous, draft.clock) > 0


def _prove(draft: Draft, share: float, margin: float) -> tuple[Draft, WellPosedPlant | None]:
    """By the enclosure; or, where that fails, by supersolutions, with inner ends alone."""
    plant, effort = draft.plant.believed, draft.effort
    try:
        modes = HiddenModeSearch(plant, draft.clock)
    except Rejected:
        size = f"{plant.polytope.corner_count()} vertices in {plant.problem.p} parameters"
        remedy = "give the parameters ranges that hold the vertices"
        raise Oversized("the cover of the polytope", size, remedy) from None
    detectable = supersolutions(modes, True, effort) if modes.singular_weight else None
    seen = attempt(lambda: survey(plant, draft.clock))

    def enclose(seen: Survey) -> tuple[Draft, WellPosedPlant]:
        wanted, may_halve = share, True
        is_large = plant.outline or (plant.problem.n > FEW_STATES and plant.problem.p)
        if is_large and effort.size_factor == 1 and share < COARSE and _fails_anyway(draft, seen):
            if plant.outline:
                raise NotSought
            wanted, may_halve = COARSE, plant.problem.n * plant.problem.p < DEAR_COVER
        error = _wall_error(draft, seen, wanted) if draft.certificate.box else None
        most = effort.until(draft.clock.share(0.8).deadline)
        found = find_brackets(plant, modes, seen, error, wanted, margin, most, may_halve)
        proved = _with_brackets(
            draft, found, well_posed=Riccati(None, detectable, weight_factors(plant))
        )
        return proved, WellPosedPlant(modes, found.survey)

    outcome = seen if isinstance(seen, GaveUp) else attempt(partial(enclose, seen))
    if not isinstance(outcome, GaveUp):
        return outcome
    if isinstance(outcome, Irrational):
        raise outcome
    proof = Riccati(supersolutions(modes, False, effort), detectable, weight_factors(plant))
    draft = draft.put(well_posed=proof, gains_enclosed=outcome)
    if isinstance(seen, GaveUp):
        return draft, None
    found = samples_at(plant, seen.extremes, share * seen.widths(margin), draft.effort)
    return draft.improved("samples", lambda draft: draft.put(samples=found)), WellPosedPlant(
        modes, seen
    )


def well_posed(draft: Draft, share: float, margin: float) -> tuple[Draft, WellPosedPlant | None]:
    """Settle `well_posed`, with brackets of this share of the box's width if they can be had."""
    draft.budget.progress("well_posed")
    try:
        most = draft.hurried(0.85)
        outcome = attempt(partial(_prove, most, share, margin))
    except IllPosed as error:
        witness = error.witness
        return draft.settle("well_posed", lambda _: witness), None
    if isinstance(outcome, GaveUp):
        return draft.put(well_posed=outcome), None
    return replace(outcome[0], budget=draft.budget), outcome[1]


def well_posed_by_stability(draft: Draft) -> Draft:
    """An open `well_posed`, once `frozen_stable` has shown that the plant is stabilisable."""
    modes = HiddenModeSearch(draft.plant.believed, draft.clock)
    detectable = supersolutions(modes, True, draft.effort) if modes.singular_weight else None
    return draft.put(well_posed=ByFrozenStable(detectable, weight_factors(draft.plant)))


def tightened(
    draft: Draft, posed: WellPosedPlant, error: Array | None, share: float, margin: float
) -> Draft:
    """The draft with narrower brackets: those of width `error`, or of this share."""
    found = find_brackets(
        draft.plant.believed, posed.modes, posed.seen, error, share, margin, draft.effort
    )
    return _with_brackets(draft, found)


def _position(draft: Draft) -> Inside | Outside | None:
    box, enclosure = draft.box, draft.certificate.enclosure
    if enclosure and box.holds(enclosure.bounds.lower) and box.holds(enclosure.bounds.upper):
        return Inside()
    for number, found in enumerate(draft.certificate.samples):
        for entry in product(range(draft.problem.m), range(draft.problem.n)):
            if (
                found.bounds.upper[entry] <= box.lower[entry]
                or found.bounds.lower[entry] >= box.upper[entry]
            ):
                return Outside(number, *entry)
    return None


def gains_enclosed(draft: Draft, posed: WellPosedPlant, share: float) -> Draft:
    """Narrow the brackets that straddle a wall, until K* is on one side of it."""
    error = _wall_error(draft, posed.seen, share)
    for _ in range(4):
        if evidence := _position(draft):
            return draft.put(gains_enclosed=evidence)
        if draft.certificate.enclosure is None:
            return draft
        bounds, box = draft.certificate.enclosure.bounds, draft.box
        straddles = (floats(bounds.lower - box.lower) < 0) | (floats(box.upper - bounds.upper) < 0)
        error = np.where(straddles, error / 30, error)
        draft = tightened(draft, posed, error, share, 0)
    if evidence := _position(draft):
        return draft.put(gains_enclosed=evidence)
    raise GaveUp("K* comes too near a wall of the box to tell, and may lie on it: move that wall")


def widest_bracket(draft: Draft) -> float:
    """The width of the widest gain bracket, as a share of the box's; 0 without an enclosure."""
    enclosure, found = draft.certificate.enclosure, [s.bounds for s in draft.certificate.samples]
    if enclosure is None or not found:
        return 0 if enclosure is None else np.inf
    low = np.min([floats(bounds.upper - enclosure.bounds.lower) for bounds in found], axis=0)
    high = np.min([floats(enclosure.bounds.upper - bounds.lower) for bounds in found], axis=0)
    return float((np.maximum(low, high) / floats(draft.box.upper - draft.box.lower)).max())


def refined(draft: Draft, posed: WellPosedPlant, tolerance: float) -> Draft:
    """Brackets as narrow as the tolerance asks. Every claim stays as it is."""
    old, error = draft.certificate, tolerance * floats(draft.box.upper - draft.box.lower)
    effort = replace(
        draft.effort, clock=draft.clock.share(0.5), size_factor=3 * draft.budget.size_factor
    )
    found = find_brackets(
        draft.plant.believed, posed.modes, posed.seen, error, tolerance, 0, effort
    )
    assert old.enclosure is not None
    # Other proofs lean on the old bounds, so the new ones must not reach past them.
    before, after = old.enclosure.bounds, found.enclosure.bounds
    if before.holds(after.lower) and before.holds(after.upper):
        draft = draft.put(enclosure=found.enclosure)
    return draft.put(samples=old.samples + found.samples)


def with_points(draft: Draft, points: Sequence[Sequence[float]], tolerance: float) -> Draft:
    """Inner ends from a solver's optimal points, where the brackets are still too wide."""
    if not points or widest_bracket(draft) <= tolerance:
        return draft
    plant, old = draft.plant.believed, draft.certificate.samples
    where = places_of(plant.polytope)
    error = tolerance * floats(draft.box.upper - draft.box.lower)
    places = dict.fromkeys(where.witness(where.coordinates(at), 5) for at in points)
    fresh = [sample(plant, at, error, draft.clock) for at in places]
    kept = useful_samples([*old, *fresh], error)
    return draft.put(samples=old + tuple(found for found in kept if found not in old))
