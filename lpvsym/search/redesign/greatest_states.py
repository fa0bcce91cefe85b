"""The greatest multiple of the initial states at which every claim is proved."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...numerics.rounding import significant
from ...runtime.effort import Effort, GaveUp, OutOfTime, attempt, silent
from ...verifier.model.certificate import Figure
from ...verifier.model.problem import Problem
from .. import stability
from ..draft import Draft
from ..figures.margins import greatest_region
from ..plan import settle_claims
from ..steps import Settled
from .bisection import CAP, Widest, bisected
from .scaling import with_states

# The search ends once a multiple fails that is within this factor of one that is proved.
GAP = 1.02

# The figures that depend on the initial states.
_OF_THE_STATES = ("region", "input_peak", "output_peak")


def _at(given: Settled, scale: Fraction, effort: Effort) -> Settled:
    """The requirements for a multiple of the states. Every other claim stays as it is."""
    old, region = given.draft.certificate, given.draft.certificate.figure("region")
    kept = tuple(x for x in old.figures if x.name not in _OF_THE_STATES)
    new = replace(old, problem=with_states(old.problem, scale), figures=kept)
    draft = replace(given.draft, certificate=new, budget=effort).put(meets_requirements=None)
    if region and region.bound and region.bound >= scale:
        same = Figure("region", None, region.bound / scale, region.proof)
        draft = draft.improved("region", partial(Draft.put_figure, figure=same))
    return replace(given, draft=draft.settle("meets_requirements", stability.requirements))


def greatest_states(
    problem: Problem, margin: Fraction | None, tolerance: float, effort: Effort
) -> Widest:
    """The scale is 0 if none is proved, and the claims are then those of the problem as given."""
    first = replace(effort, clock=effort.clock.share(0.6), checkpoint=silent)
    given = settle_claims(problem, margin, tolerance, first).with_budget(effort)
    unproved = given.draft.open_claims
    hurried = any(given.draft.gave_up(name, OutOfTime) for name in unproved)
    best = Widest(Fraction(not unproved), None, hurried, given)
    best.keep(effort)
    if set(unproved) - {"meets_requirements"}:
        return best
    effort.progress("the greatest region")
    draft = attempt(lambda: given.draft.within(0.7, greatest_region))
    region = None if isinstance(draft, GaveUp) else draft.certificate.figure("region")
    if isinstance(draft, GaveUp) or region is None or region.bound is None:
        return replace(best, hurried=hurried or isinstance(draft, OutOfTime))
    most = min(significant(region.bound, 4, math.floor), CAP)
    best = replace(best, failed=Fraction(1) if unproved and most > 1 and not hurried else None)
    return bisected(partial(_at, replace(given, draft=draft)), best, most, GAP)
