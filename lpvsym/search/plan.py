"""The order of the search: the claims first, and then a bounded effort on the brackets."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..runtime.effort import Effort, GaveUp, attempt
from ..verifier.model.certificate import Inside, Undecided
from ..verifier.model.problem import Problem
from ..verifier.rules import claims_of, counted_claims
from .claims.gains_enclosed.position import (
    WellPosedPlant,
    refined,
    tightened,
    well_posed_by_stability,
    widest_bracket,
)
from .claims.well_posed.hidden_modes import IllPosed
from .claims.well_posed.segments import Irrational
from .distances.brackets import has_distances, with_distances, with_least_distance
from .draft import Draft
from .figures.margins import start_decay
from .lqg.decision import is_chosen, settle_chosen
from .lqr.boxes import automatic_box, sampled_box
from .lqr.survey import survey
from .mesh import blank_draft, plant_for, undecided
from .schedules.decision import settle_scheduled
from .stability import FailsInPadding, is_lost_schedule
from .steps import CLAIM_TOLERANCE, DEFAULT_MARGIN, STEPS, Settled, Stage, settle, settle_stability

# The claims that the width of the automatic box bears on.
_ON_THE_BOX = tuple(claim for claim, step in STEPS.items() if step.padding_matters)

# The figures that the verdict does not need get at most this share of the time limit.
FIGURES_SHARE = 0.5

# Above so many states, a sample foresees little of the check. The figures then also leave it this
# share of the time that the claims took.
TIMED_STATES, CHECK_SHARE = 20, 0.7

# Under the default time limit, the distances and the decay rate are sought on so many root cells.
DISTANCE_CELLS, DECAY_CELLS = 32, 200


def _open_claims(draft: Draft) -> int:
    """How many claims a narrower box might yet prove, an undecided one counting twice."""
    counted = set(_ON_THE_BOX) & set(counted_claims(draft.certificate))
    needed = counted | ({"quadratically_stable"} if "switching_stable" in counted else set())
    if any(getattr(getattr(draft.claims, name), "every_box", False) for name in needed):
        return 0
    score = 0
    for name in counted:
        evidence = getattr(draft.claims, name)
        if draft.status(name) == "undecided":
            score += 2
        elif draft.status(name) == "refuted" and evidence.rule == "trap":
            score += 1
    return score


def _on_automatic_box(
    draft: Draft, posed: WellPosedPlant, margin: float, on_box: Callable[[Draft], Draft]
) -> Settled:
    """Narrow the padding, and the brackets with it, while that may change a claim."""

    def trial(margin: float, tighten: bool) -> Settled:
        base = (
            tightened(draft, posed, None, min(margin / 5, CLAIM_TOLERANCE), margin)
            if tighten
            else draft
        )
        boxed = base.put(box=automatic_box(base.certificate, posed.seen, margin))
        return Settled(on_box(boxed.put(gains_enclosed=Inside())), posed, margin)

    best = attempt(partial(trial, margin, False))
    if isinstance(best, GaveUp):
        return _without_box(draft.put(gains_enclosed=best))
    for narrower in (min(margin / 10, 0.01), min(margin / 100, 0.001), min(margin / 1000, 1e-4)):
        if not _open_claims(best.draft) or narrower < 5e-5 or best.draft.clock.left() < 0:
            break
        # The best draft so far keeps its time to be checked.
        deadline = best.draft.clock.deadline
        draft = replace(draft, budget=draft.budget.until(deadline))
        found = attempt(partial(trial, narrower, True))
        if isinstance(found, GaveUp):
            break
        if _open_claims(found.draft) < _open_claims(best.draft):
            best = Settled(replace(found.draft, budget=best.draft.budget), posed, narrower)
        elif not any(found.draft.gave_up(name, FailsInPadding) for name in _ON_THE_BOX):
            break
    return best


def _without_enclosure(draft: Draft, posed: WellPosedPlant | None, margin: float) -> Settled:
    """A box about the sampled gains can still be proved stable, or refuted with every other."""
    if posed is not None and draft.certificate.samples:
        box = attempt(partial(automatic_box, draft.certificate, posed.seen, margin))
        if not isinstance(box, GaveUp):
            return Settled(settle_stability(draft.put(box=box)), posed, margin)
    if draft.status("well_posed") == "undecided" and not draft.gave_up("well_posed", Irrational):
        seen = attempt(partial(survey, draft.plant.believed, draft.clock))
        if not isinstance(seen, GaveUp):
            draft = settle_stability(draft.put(box=sampled_box(seen, margin)))
            return _by_stability(Settled(draft, None, margin))
    return _without_box(draft)


def _by_stability(state: Settled) -> Settled:
    draft = state.draft
    if (draft.status("well_posed"), draft.status("frozen_stable")) == ("undecided", "proved"):
        cause = draft.causes["well_posed"]
        with suppress(IllPosed):
            draft = draft.improved("well_posed", well_posed_by_stability)
        if draft.status("well_posed") == "proved":
            draft = draft.put(gains_enclosed=cause)
    return replace(state, draft=draft)


def _without_box(draft: Draft) -> Settled:
    if draft.status("well_posed") == "proved":
        names = set(claims_of(draft.certificate)) - {"well_posed", "gains_enclosed", "convergent"}
        draft = draft.put(**dict.fromkeys(names, Undecided("no box of gains was found")))
    return Settled(draft, None)


def settle_claims(
    problem: Problem, margin: Fraction | None, tolerance: float, effort: Effort
) -> Settled:
    """A draft in which every claim is proved, refuted, undecided or skipped."""
    plant = attempt(partial(plant_for, problem, effort.clock))
    if isinstance(plant, GaveUp):
        return Settled(undecided(problem, effort, plant))
    if is_chosen(problem):
        return Settled(settle_chosen(plant, effort))
    if (
        problem.scheduled
        and problem.adapts
        and (scheduled := settle_scheduled(plant, margin, effort))
    ):
        return scheduled
    wanted = DEFAULT_MARGIN if margin is None else max(float(margin), 1e-6)
    share = min(max(tolerance, CLAIM_TOLERANCE), max(wanted / 10, CLAIM_TOLERANCE))
    blank = blank_draft(plant, effort)
    state = settle(Stage.PLANT, Settled(blank, None, wanted, share))
    if blank.certificate.box is not None:
        return _by_stability(
            settle(Stage.LOOPS, settle(Stage.POSITION, replace(state, margin=None)))
        )
    draft, posed = state.draft, state.posed
    if draft.certificate.enclosure is None:
        return _without_enclosure(draft, posed, wanted)
    assert posed is not None
    return _on_automatic_box(draft, posed, wanted, settle_stability)


def with_figures(settled: Settled, tolerance: float, thorough: bool = False) -> Draft:
    """The distances, the decay rate and narrower brackets, in a bounded share of the time.

    No claim changes. Unless `thorough`, a figure is left out where its cells would be too many.
    """
    draft, posed = settled.draft, settled.posed
    if not draft.has_loop:
        return draft
    cells = 0 if thorough else len(draft.plant.roots) / draft.budget.size_factor

    def add(draft: Draft) -> Draft:
        add_decay = start_decay(draft) if cells <= DECAY_CELLS else None
        if has_distances(draft) and cells <= DISTANCE_CELLS and not is_lost_schedule(draft):
            draft = draft.improved("distances", partial(with_distances, tolerance=tolerance))
            draft = with_least_distance(draft, tolerance)
        return draft.improved("decay rate", add_decay) if add_decay else draft

    whole, left = draft.budget.clock.deadline - draft.started, max(draft.clock.left(), 1e-9)
    kept = CHECK_SHARE * (time.time() - draft.started) * (draft.problem.n > TIMED_STATES)
    found = attempt(lambda: draft.within(min(FIGURES_SHARE * whole, left - kept) / left, add))
    draft = draft if isinstance(found, GaveUp) else found
    if posed and tolerance < CLAIM_TOLERANCE and widest_bracket(draft) > tolerance:
        draft = draft.improved("brackets", partial(refined, posed=posed, tolerance=tolerance))
    return draft
