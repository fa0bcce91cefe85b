"""Quick tests of a design on the box about samples of K*, before any proof about K* is sought.

Every box that encloses K* holds that box, so a design that fails here is not worth certifying.
One that passes here has been proved nothing.
"""

from collections.abc import Callable
from functools import partial

from ...numerics.loop_basis import well_scaled
from ...numerics.places import corner_points, places_of, spread
from ...numerics.rounding import floats
from ...runtime.effort import Clock, Effort, GaveUp, OutOfTime, attempt
from ...verifier.errors import Rejected
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box, Problem
from ...verifier.model.statement import given_box
from ...verifier.rules import counted_claims
from ..claims.convergent.decision import is_positive_real
from ..claims.well_posed.hidden_modes import IllPosed
from ..claims.well_posed.segments import points_on_lines
from ..claims.well_posed.supersolutions import HiddenModeSearch
from ..draft import Draft
from ..figures.requirements import covers_jumps
from ..lqg.decision import is_chosen
from ..lqr.boxes import sampled_box
from ..lqr.survey import survey
from ..mesh import blank_draft, plant_for
from ..schedules.decision import screen_for
from ..screening import has_obvious_x, may_have_common_x, required_rate
from ..steps import settle_stability
from ..witnesses.poles import abscissa

# About the narrowest margin that an automatic box is given.
LEAST_MARGIN = 1e-4

# A plant that curves is screened at about so many points.
SAMPLES = 60


def _has_no_hidden_mode(plant: Plant, clock: Clock) -> bool:
    try:
        modes = HiddenModeSearch(plant, clock)
        modes.try_points(points_on_lines(plant, modes.kinds, clock))
    except IllPosed:
        return False
    except Rejected:
        raise GaveUp("the polytope has too many vertices") from None
    return True


def _box(plant: Plant, clock: Clock, margin: float) -> Box | None:
    """The given box, unless a sample of K* is outside it; or else the box about the samples."""
    box = given_box(plant.problem)
    if not plant.problem.adapts:
        return box
    seen = survey(plant.believed, clock)
    box = box or sampled_box(seen, margin)
    outside = (seen.least < floats(box.lower)).any() or (seen.greatest > floats(box.upper)).any()
    return None if outside else box


def _holds(plant: Plant, effort: Effort, convergence: bool, margin: float) -> bool:
    problem, clock, rate = plant.problem, effort.clock, required_rate(plant.problem)
    if (box := _box(plant, clock, margin)) is None:
        return False
    loop = ClosedLoop.of(plant, box).continuous
    if abscissa(loop, clock) > -rate:
        return False
    needs_x = problem.rates is None or covers_jumps(problem)
    # With one input, convergence follows from a common X.
    tested = convergence and problem.adapts and (problem.m > 1 or not needs_x)
    if tested and not is_positive_real(plant.believed, box, clock):
        return False
    if not needs_x or problem.dt:  # the X of a digital loop has no one form to try
        return True
    places = places_of(plant.polytope)
    rho = places.rho(spread(places, SAMPLES))
    if plant.is_affine(loop.select):
        rho = corner_points(plant.polytope, 4 * SAMPLES)
    view = well_scaled(loop, clock)
    screened = view.flow(rho), view.half, rate
    return has_obvious_x(*screened) or may_have_common_x(*screened, clock)


def may_pass(
    problem: Problem, effort: Effort, convergence: bool = True, margin: float = LEAST_MARGIN
) -> bool:
    """False if a claim fails in floating point; True if none does, or if that cannot tell."""
    plant = attempt(partial(plant_for, problem, effort.clock))
    if isinstance(plant, GaveUp):
        effort.clock.check()
        return False
    if is_chosen(problem):  # there is no loop to screen yet
        return True
    tests: list[Callable[[], bool]] = [partial(_holds, plant, effort, convergence, margin)]
    if problem.scheduled:
        tests = [lambda: screen_for(plant, None, effort).has_hope]
    if problem.adapts:
        tests.append(partial(_has_no_hidden_mode, plant.believed, effort.clock))
    for test in tests:
        outcome = attempt(test)
        if isinstance(outcome, OutOfTime):
            raise outcome
        if not isinstance(outcome, GaveUp) and not outcome:
            return False
    return True


def may_meet_options(problem: Problem, effort: Effort) -> bool:
    """As `may_pass`, for a given X, rates, sampling and requirements, by seeking their proofs."""

    def settled() -> Draft:
        plant = plant_for(problem, effort.clock)
        box = given_box(problem) or _box(plant, effort.clock, LEAST_MARGIN)
        return settle_stability(blank_draft(plant, effort, fit=True).put(box=box))

    draft = attempt(settled)
    effort.clock.check()
    if isinstance(draft, GaveUp):
        return True
    names = set(counted_claims(draft.certificate)) - {"well_posed"}
    if any(draft.gave_up(name, OutOfTime) for name in names):
        raise OutOfTime
    return all(draft.status(name) == "proved" for name in names)
