"""The claims `well_posed` and `gains_enclosed`, and the brackets of K* that they rest on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..verifier.cells import root_cells
from ..verifier.certificate import Inside, Outside, Riccati, Undecided
from ..verifier.errors import Rejected
from ..verifier.limits import DEFAULT_LIMITS
from ..verifier.matrix import Matrix
from .boxes import entrywise
from .draft import Draft
from .effort import GaveUp, OutOfTime, TooLarge, attempt
from .family import Family
from .gains import find_brackets, sample, useful_samples
from .hidden import IllPosed
from .lines import Irrational
from .numbers import Array, floats
from .survey import Survey, survey
from .well_posed import Watch, supersolutions


@dataclass(frozen=True)
class Posed:
    """What later steps reuse to tighten the brackets of a well-posed plant."""

    watch: Watch
    seen: Survey


def _wall_error(draft: Draft, seen: Survey, share: float) -> Array:
    """How wide the brackets may be in a given box: less, where K* comes near a wall."""
    lower, upper = floats(draft.box.lower), floats(draft.box.upper)
    gap = np.minimum(seen.least - lower, upper - seen.greatest)
    error = share * (upper - lower)
    if (gap < 0).any():
        gap = np.where(gap == gap.min(), -gap, np.inf)
    return np.clip(gap / 3, error * 1e-6, error)


def _with_brackets(
    draft: Draft, posed: Posed, error: Array | None, share: float, margin: float, **more: Riccati
) -> tuple[Draft, Posed]:
    found = find_brackets(
        draft.problem, posed.watch, posed.seen, error, share, margin, draft.effort
    )
    draft = draft.put(**more, enclosure=found.enclosure)
    return draft.improved("samples", lambda d: d.put(samples=found.samples)), replace(
        posed, seen=found.survey
    )


def well_posed(draft: Draft, share: float, margin: float) -> tuple[Draft, Posed | None]:
    """Settle `well_posed`, with brackets of this share of the box's width if they can be had."""
    problem, posed = draft.problem, None

    def task(draft: Draft) -> Draft:
        nonlocal posed
        try:
            watch = Watch(problem, root_cells(problem, DEFAULT_LIMITS), draft.clock)
        except Rejected:
            raise TooLarge("the cover of the polytope by simplices") from None
        detectable = (
            supersolutions(problem, watch, True, draft.effort) if watch.singular_weight else None
        )

        def enclose() -> tuple[Draft, Posed]:
            seen = survey(problem, draft.clock)
            error = _wall_error(draft, seen, share) if problem.box else None
            proof = Riccati(None, detectable)
            return _with_brackets(draft, Posed(watch, seen), error, share, margin, well_posed=proof)

        outcome = attempt(enclose)
        if isinstance(outcome, OutOfTime | Irrational):
            raise outcome
        if isinstance(outcome, GaveUp):
            proof = Riccati(supersolutions(problem, watch, False, draft.effort), detectable)
            return draft.put(well_posed=proof, gains_enclosed=Undecided(str(outcome)))
        draft, posed = outcome
        return draft

    try:
        return draft.settle("well_posed", task), posed
    except IllPosed as error:
        witness = error.witness
        return draft.settle("well_posed", lambda _: witness), None


def tightened(
    draft: Draft, posed: Posed, error: Array | None, share: float, margin: float
) -> Draft:
    """The draft with narrower brackets: those of width `error`, or of this share."""
    return _with_brackets(draft, posed, error, share, margin)[0]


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


def gains_enclosed(draft: Draft, posed: Posed, share: float) -> Draft:
    """Narrow the brackets that straddle a wall, until K* is on one side of it."""
    error = _wall_error(draft, posed.seen, share)
    for _ in range(4):
        if evidence := _position(draft):
            return draft.put(gains_enclosed=evidence)
        assert draft.certificate.enclosure is not None
        bounds, box = draft.certificate.enclosure.bounds, draft.box
        straddles = (floats(bounds.lower - box.lower) < 0) | (floats(box.upper - bounds.upper) < 0)
        error = np.where(straddles, error / 30, error)
        draft = tightened(draft, posed, error, share, 0)
    if evidence := _position(draft):
        return draft.put(gains_enclosed=evidence)
    raise GaveUp("K* comes too near a wall of the box to tell, and may lie on it: move that wall")


def bracket_widths(draft: Draft) -> Array:
    """The wider of the two brackets of each entry, as a share of the box's width."""
    certificate = draft.certificate
    assert certificate.enclosure is not None
    outer, found = certificate.enclosure.bounds, [s.bounds for s in certificate.samples]
    low = [floats(bounds.upper - outer.lower) for bounds in found] or [np.inf]
    high = [floats(outer.upper - bounds.lower) for bounds in found] or [np.inf]
    widths: Array = np.maximum(np.min(low, axis=0), np.min(high, axis=0))
    return widths / floats(draft.box.upper - draft.box.lower)


def refined(draft: Draft, posed: Posed, tolerance: float) -> Draft:
    """Brackets as narrow as the tolerance asks, if that keeps every claim as it is."""
    error = tolerance * floats(draft.box.upper - draft.box.lower)
    old = draft.certificate
    effort = replace(
        draft.effort, clock=draft.clock.share(0.5), generosity=3 * draft.budget.generosity
    )
    found = find_brackets(draft.problem, posed.watch, posed.seen, error, tolerance, 0, effort)
    assert old.enclosure is not None
    # Bounds that reach past the old ones are of no use to a proof that leans on those.
    before, after = old.enclosure.bounds, found.enclosure.bounds
    if (
        entrywise(max, before.lower, after.lower) != after.lower
        or entrywise(min, before.upper, after.upper) != after.upper
    ):
        if draft.claims.convergent is not None and draft.claims.convergent.rule == "positive_real":
            return draft.put(samples=old.samples + found.samples)
        if draft.status("gains_enclosed") == "proved" and not (
            draft.box.holds(after.lower) and draft.box.holds(after.upper)
        ):
            return draft.put(samples=old.samples + found.samples)
    return draft.put(enclosure=found.enclosure, samples=old.samples + found.samples)


def with_points(draft: Draft, points: Sequence[Sequence[float]], tolerance: float) -> Draft:
    """Inner ends from a solver's optimal points, where the brackets are still too wide."""
    if (
        not points
        or draft.certificate.enclosure is None
        or bracket_widths(draft).max() <= tolerance
    ):
        return draft
    problem, old = draft.problem, draft.certificate.samples
    family = Family.of(problem, Matrix.identity(problem.n))
    error = tolerance * floats(draft.box.upper - draft.box.lower)
    places = dict.fromkeys(family.witness(family.coordinates(list(at)), 5) for at in points)
    fresh = [sample(problem, at, error, draft.clock) for at in places]
    kept = useful_samples([*old, *fresh], error)
    return draft.put(samples=old + tuple(found for found in kept if found not in old))
