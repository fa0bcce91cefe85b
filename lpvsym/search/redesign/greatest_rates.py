"""The greatest multiple of the rates at which the claims that hold for constant parameters do."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...numerics.rounding import significant
from ...runtime.effort import Effort, GaveUp, OutOfTime, attempt, silent
from ...verifier.display.text import short
from ...verifier.gone import VaryingX
from ...verifier.model.certificate import ByCommonX
from ...verifier.model.problem import Problem
from ..claims.rate_stable.decision import CHEAP, ladder_for
from ..claims.rate_stable.evidence import candidates, fastest_gain_first, is_accepted
from ..claims.rate_stable.fastest import faster_and_faster, worth_climbing
from ..claims.rate_stable.following_gain import gain_rungs
from ..draft import Draft
from ..plan import settle_claims
from ..steps import Settled
from ..varying.program import Proposed
from .parameter_range import Widest
from .scaling import with_rates
from .screen import open_claims

# The greatest multiple that is tried.
CAP = Fraction(10**6)

# The search ends once a multiple fails that is within this factor of one that is proved.
GAP = 1.1

# The share of the time that the search for X may take. The rest is for its check and the margins.
CLIMBING = 0.55


def _at(draft: Draft, problem: Problem, scale: Fraction) -> Draft:
    """The draft with other rates. Evidence that depends on them must then be replaced."""
    return replace(
        draft, certificate=replace(draft.certificate, problem=with_rates(problem, scale))
    )


def _proof(draft: Draft, found: Proposed) -> VaryingX | None:
    proofs = candidates(draft, found)
    ordered = fastest_gain_first(list(proofs)) if found.program.shape.gains else proofs
    return next((each for each in ordered if is_accepted(draft, each)), None)


def _by_varying_x(problem: Problem, still: Settled) -> Widest:
    """The limit that `rate_stable` sets, for the box that is proved for constant parameters."""
    draft, climbed = _at(still.draft, problem, Fraction(1)), list[Proposed]()
    clock = draft.clock.share(CLIMBING)

    def climb() -> None:
        ladder = ladder_for(draft)
        for rungs in (ladder.rungs(), gain_rungs(ladder)):
            rungs = worth_climbing(() if climbed else rungs, CHEAP)
            for found in faster_and_faster(rungs, GAP, float(CAP), clock):
                draft.budget.progress(f"rates times {found.share:.3g}")
                climbed.append(found)

    hurried = isinstance(attempt(climb), OutOfTime)
    for found in reversed(climbed):
        scale = significant(found.share, 3, math.floor)
        faster = _at(draft, problem, scale)

        def proved(faster: Draft = faster, found: Proposed = found) -> Draft | None:
            proof = _proof(faster, found)
            return faster.put(rate_stable=proof) if proof else None

        if isinstance(outcome := attempt(proved), Draft):
            return Widest(scale, None, hurried, replace(still, draft=outcome))
        hurried |= isinstance(outcome, OutOfTime)
    return Widest(Fraction(0), None, hurried, still)


def _by_all_claims(
    problem: Problem, margin: Fraction | None, tolerance: float, still: Widest, most: Fraction
) -> Widest:
    """A bisection by whole searches, from `most` down, for claims that depend on the rates too."""
    best, effort = still, still.settled.draft.budget
    excused = set(open_claims(still.settled.draft))
    high: Fraction | None = None
    scale = most if most < CAP else Fraction(1)
    while True:
        effort.progress(f"rates times {short(scale)}")
        within = replace(effort, clock=best.settled.draft.clock.share(0.6), checkpoint=silent)
        found = settle_claims(with_rates(problem, scale), margin, tolerance, within)
        if not set(open_claims(found.draft)) - excused:
            found = replace(found, draft=replace(found.draft, budget=effort))
            best = Widest(scale, high, False, found)
            checking = effort.clock.deadline - found.draft.clock.deadline
            effort.checkpoint(replace(best, hurried=True), checking)
        elif any(found.draft.gave_up(name, OutOfTime) for name in open_claims(found.draft)):
            return replace(best, failed=high, hurried=True)
        else:
            high = scale
        if best.scale == most or (high and high <= max(GAP * float(best.scale), 1 / float(CAP))):
            return replace(best, failed=high)
        if high is None:
            scale = min(max(8 * scale, scale**2), most)
        else:
            scale = significant(math.sqrt(best.scale * high) if best.scale else high / 8, 3)


def greatest_rates(
    problem: Problem, margin: Fraction | None, tolerance: float, effort: Effort
) -> Widest:
    """Scale the problem's rates by up to `CAP`. The scale is 0 if no other is proved."""
    still = settle_claims(
        with_rates(problem, Fraction(0)), margin, tolerance, replace(effort, checkpoint=silent)
    )
    still = replace(still, draft=replace(still.draft, budget=effort))
    found = at_rest = Widest(
        Fraction(0), None, still.draft.gave_up("rate_stable", OutOfTime), still
    )
    effort.checkpoint(
        replace(found, hurried=True), effort.clock.deadline - still.draft.clock.deadline
    )
    if still.draft.status("rate_stable") != "proved":
        return found
    if isinstance(still.draft.claims.rate_stable, ByCommonX):
        found = Widest(CAP, None, False, replace(still, draft=_at(still.draft, problem, CAP)))
    else:
        found = _by_varying_x(problem, still)
    required = problem.requirements
    if not found.scale or not (problem.is_sampled or (required and required.use_rates)):
        return found
    outcome = attempt(partial(_by_all_claims, problem, margin, tolerance, at_rest, found.scale))
    return replace(at_rest, hurried=True) if isinstance(outcome, GaveUp) else outcome
