"""The greatest multiple of the rates at which the claims that hold for constant parameters do."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...numerics.rounding import significant
from ...runtime.effort import Effort, GaveUp, OutOfTime, attempt, silent
from ...verifier.model.certificate import ByCommonX, Evidence
from ...verifier.model.problem import Problem
from ..claims.rate_stable.fastest import faster_proofs
from ..draft import Draft
from ..plan import settle_claims
from ..steps import Settled
from .bisection import CAP, Widest, bisected
from .scaling import with_rates

# The search ends once a multiple fails that is within this factor of one that is proved.
GAP = 1.1

# The share of the time that the search for X may take. The rest is for its check and the margins.
SEARCH_SHARE = 0.55


def _at(draft: Draft, problem: Problem, scale: Fraction) -> Draft:
    """The draft with other rates. Evidence that depends on them must then be replaced."""
    return replace(
        draft, certificate=replace(draft.certificate, problem=with_rates(problem, scale))
    )


def _with_proof(draft: Draft, proof_for: Callable[[Draft], Evidence | None]) -> Draft | None:
    proof = proof_for(draft)
    return draft.put(rate_stable=proof) if proof else None


def _by_varying_x(problem: Problem, still: Settled) -> Widest:
    """The limit that `rate_stable` sets, for the box that is proved for constant parameters."""
    draft = _at(still.draft, problem, Fraction(1))
    clock = draft.clock.share(SEARCH_SHARE)
    found = attempt(lambda: faster_proofs(draft, GAP, float(CAP), clock))
    hurried = clock.left() <= 0 or isinstance(found, OutOfTime)
    for share, proof_for in [] if isinstance(found, GaveUp) else reversed(found):
        scale = significant(share, 3, math.floor)
        outcome = attempt(partial(_with_proof, _at(draft, problem, scale), proof_for))
        if isinstance(outcome, Draft):
            return Widest(scale, None, hurried, replace(still, draft=outcome))
        hurried |= isinstance(outcome, OutOfTime)
    return Widest(Fraction(0), None, hurried, still)


def greatest_rates(
    problem: Problem, margin: Fraction | None, tolerance: float, effort: Effort
) -> Widest:
    """Scale the problem's rates by up to `CAP`. The scale is 0 if no other is proved."""

    def trial(scale: Fraction, effort: Effort) -> Settled:
        return settle_claims(with_rates(problem, scale), margin, tolerance, effort)

    still = trial(Fraction(0), replace(effort, checkpoint=silent)).with_budget(effort)
    at_rest = Widest(Fraction(0), None, still.draft.gave_up("rate_stable", OutOfTime), still)
    at_rest.keep(effort)
    if still.draft.status("rate_stable") != "proved":
        return at_rest
    if isinstance(still.draft.claims.rate_stable, ByCommonX):
        found = Widest(CAP, None, False, replace(still, draft=_at(still.draft, problem, CAP)))
    else:
        found = _by_varying_x(problem, still)
    if not (found.scale and _others_use_rates(still.draft)):
        return found
    excused = frozenset(still.draft.open_claims)
    outcome = attempt(partial(bisected, trial, at_rest, found.scale, GAP, excused))
    return replace(at_rest, hurried=True) if isinstance(outcome, GaveUp) else outcome


def _others_use_rates(draft: Draft) -> bool:
    """Whether evidence beside that of `rate_stable` depends on the rates."""
    required = draft.problem.requirements
    return draft.problem.is_sampled or bool(required and required.use_rates)
