"""Thinner and thinner boxes about K*(rho), until the claims hold or no thinner box can help."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...numerics.basis import proof_basis
from ...numerics.nominal import central_form
from ...numerics.rounding import decade, on_grid
from ...runtime.effort import Effort, NotSought, attempt
from ...verifier.model.certificate import Inside
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from ...verifier.rules import counted_claims
from ..claims.gains_enclosed.position import well_posed
from ..draft import Draft
from ..lqr.boxes import entrywise
from ..mesh import blank_draft, meshed
from ..steps import DEFAULT_MARGIN, STEPS, Settled, settle_stability
from .candidates import Fitter, ScheduleWithBox
from .screen import Screen

# The loop errors that a box may make, in the order in which they are tried. Below 0.5, the gain
# converges from anywhere in the box. Without a common X, rates want a thin box from the start.
LOOP_ERRORS = (0.25, 0.1, 0.04, 0.015)

# The padding of the offsets' range, unless the problem gives one. K* must be enclosed to within a
# part of it, so the paper's box's would make the proof dear.
MARGIN = 0.1

# The bounds on K* are sought to this share of the box's width, or to the padding.
BRACKETS = 0.3


def _holding(box: Box, bounds: Box, candidate: ScheduleWithBox) -> Box:
    """The box, widened where K* comes nearer to a wall than the samples showed."""

    def wall(end: Fraction, bound: Fraction, padding: float) -> Fraction:
        needed = bound + Fraction(padding / 2)
        return end if end >= needed else on_grid(needed, decade(padding / 2), math.ceil)

    lower = -entrywise(wall, -box.lower, -bounds.lower, candidate.padding)
    return Box(lower, entrywise(wall, box.upper, bounds.upper, candidate.padding))


def enclosed(plant: Plant, candidate: ScheduleWithBox, effort: Effort) -> Draft:
    """A draft with the candidate's schedule and box, and with the claims about K* settled."""
    scheduled = meshed(replace(plant, schedule=candidate.schedule, cuts=()), effort.clock)
    draft = blank_draft(scheduled, effort).put(box=candidate.box)
    draft, _ = well_posed(draft, BRACKETS, DEFAULT_MARGIN)
    if (enclosure := draft.certificate.enclosure) is None:
        return draft
    draft = draft.put(box=_holding(draft.box, enclosure.bounds, candidate))
    return draft.put(gains_enclosed=Inside())


def shortfall(draft: Draft, screen: Screen) -> tuple[int, int]:
    """How many claims a thinner box might yet prove, and how many of those are refuted.

    This is where a candidate is judged: by the claims that count and whose step says that the
    padding matters, so a new claim or requirement is aimed at with no change here.
    """
    names = [x for x in counted_claims(draft.certificate) if STEPS[x].padding_matters]
    statuses = [
        draft.status(name)
        for name in names
        if draft.status(name) in ("undecided", "refuted")
        and not draft.gave_up(name, NotSought)
        and (name != "switching_stable" or screen.has_common_x)
    ]
    return (len(statuses), statuses.count("refuted")) if screen.stabilises else (0, 0)


def screen_for(plant: Plant, margin: Fraction | None, effort: Effort) -> Screen:
    believed, clock = plant.believed, effort.clock
    T = proof_basis(central_form(believed), clock)
    return Screen(
        plant, Fitter(believed, T, MARGIN if margin is None else float(margin), clock), clock
    )


def _candidates(screen: Screen) -> Iterator[ScheduleWithBox]:
    """The first that passes the screen, or the thinnest; and then ones that are much thinner."""
    needs_rates = screen.plant.problem.rates is not None and not screen.has_common_x
    errors, enough = LOOP_ERRORS[needs_rates:], math.inf
    for error in errors:
        if error > enough and error != errors[-1]:
            continue
        candidate = screen.fitter.simplest(error)
        last = error == errors[-1] or candidate.error > error
        if candidate.error < 2 * enough and (last or screen.passes(candidate)):
            enough = candidate.error / 4
            yield candidate
        if last:
            return


def settle_scheduled(plant: Plant, margin: Fraction | None, effort: Effort) -> Settled | None:
    """The claims for the simplest schedule that passes. None if K* cannot even be sampled."""
    best: tuple[tuple[int, int], Draft] | None = None

    def search() -> None:
        nonlocal best
        screen = screen_for(plant, margin, effort)
        for candidate in _candidates(screen):
            # The best draft so far keeps its time to be checked.
            within = effort.until(best[1].clock.deadline) if best else effort
            draft = enclosed(plant, candidate, within)
            if draft.status("well_posed") == "refuted":
                best = (0, 0), blank_draft(plant, effort).put(well_posed=draft.claims.well_posed)
                return
            draft = replace(settle_stability(draft), budget=effort)
            best = best or ((len(STEPS), 0), draft)
            missing, refuted = shortfall(draft, screen)
            missing += len(STEPS) * (
                draft.status("gains_enclosed") != "proved" and draft is not best[1]
            )
            if (missing, refuted) < best[0]:
                best = (missing, refuted), draft
            if not best[0][0]:
                return

    attempt(search)
    return Settled(best[1]) if best else None
