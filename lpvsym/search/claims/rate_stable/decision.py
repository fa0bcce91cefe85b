"""The claim `rate_stable`: a common X, else X(rho) of rising degree, else X(rho, K)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import islice

from ....runtime.effort import GaveUp, OutOfTime, Oversized, attempt
from ....verifier.display.text import DOWN, rounded
from ....verifier.kernel.certificate import ByCommonX, ByUnstable, VaryingX
from ...draft import Draft
from ...lmi.inequality import Case
from ...margins.poles import rightmost_poles
from .degrees import MOST_SECONDS, Rung, rungs
from .polynomial_x import parameter_variables
from .program import ProposedVaryingX, proofs, solved, widest

# A program that only improves a figure should have so few unknowns, and may have so many.
CHEAP, AFFORDABLE = 48, 72


def _solved(
    draft: Draft, rung: Rung, share: float = 1.0, cases: list[list[Case]] | None = None
) -> ProposedVaryingX | None:
    outcome = attempt(partial(solved, rung.patches, share, rung.relaxed, draft.clock, cases))
    if isinstance(outcome, OutOfTime):
        raise outcome
    return None if isinstance(outcome, GaveUp) else outcome


def _learning_rate(proof: VaryingX) -> Fraction | float:
    return math.inf if proof.alpha_max is None else proof.alpha_max


def _candidates(draft: Draft, found: ProposedVaryingX) -> list[VaryingX]:
    """The shortest rounding of X and a longer one; for X(rho, K), of its widest version too."""
    options = [found]
    if found.patches.shape.gains:
        wider = attempt(partial(widest, found, draft.clock))
        options += [] if isinstance(wider, GaveUp) else [wider]
    return [proof for each in options for proof in islice(proofs(each), 0, 3, 2)]


def _accepted(draft: Draft, candidates: list[VaryingX]) -> VaryingX | None:
    """The verifier has the last word, since it expands in a lower degree where terms cancel."""
    best = max(map(_learning_rate, candidates), default=0)
    ordered = sorted(candidates, key=lambda proof: -min(_learning_rate(proof), 0.85 * best))
    seconds = 4 * MOST_SECONDS * draft.budget.generosity
    return next((each for each in ordered if draft.accepts("rate_stable", each, seconds)), None)


def _richer(draft: Draft, rung: Rung | None) -> list[VaryingX]:
    """The first shape that works has little slack, so the next often allows a faster gain."""
    found = _solved(draft, rung) if rung and rung.unknowns <= AFFORDABLE else None
    return _candidates(draft, found) if found else []


def _provable_share(draft: Draft, tried: Sequence[Rung]) -> float:
    """A share of the rates that a few of the smaller programs prove, or 0."""
    for follows_gain in (False, True):
        kind = [rung for rung in tried if rung.follows_gain == follows_gain]
        cheap = kind[:1] + [rung for rung in kind if rung.unknowns <= CHEAP]
        if cheap and (best := _solved(draft, cheap[-1], 0.0)):
            low, high = best.share(0.0), 1.0
            for _ in range(6 if cheap[-1].unknowns <= AFFORDABLE else 2):
                if not 0 < low < high / 1.15:
                    break
                middle = min(math.sqrt(low * high), 8 * low)
                if found := _solved(draft, cheap[-1], middle, best.cases):
                    best, low = found, found.share(middle)
                else:
                    high = middle
            return low
    return 0.0


def _why_not(draft: Draft, tried: Sequence[Rung]) -> str:
    problem = draft.problem
    moving = [pair for pair in zip(problem.parameters, problem.rates or (), strict=True) if pair[1]]
    share = attempt(partial(_provable_share, draft, tried)) if moving else 0.0
    if isinstance(share, GaveUp):
        return "no X was found for these rates; slower ones, or narrower ranges, may help"
    if share == 0 and len(tried[0].patches.shape.parameters) < len(
        parameter_variables(draft.plant)
    ):
        return str(Oversized("an X that follows every parameter"))
    if share == 0:
        return "no X was found, even for constant parameters; narrower ranges would help"
    part = Fraction(share * 0.99)
    slower = ", ".join(f"{name} = {rounded(rate * part, DOWN, 2)}" for name, rate in moving)
    return f"no X was found for these rates, but one was for {slower}"


def rate_stable(draft: Draft) -> ByCommonX | ByUnstable | VaryingX:
    """No rule refutes the claim by a moving rho, so rates that are too fast leave it open."""
    if draft.status("quadratically_stable") == "proved":
        return ByCommonX()
    if draft.status("frozen_stable") == "refuted":
        return ByUnstable()
    proved = draft.status("frozen_stable") == "proved"
    if not proved and rightmost_poles(draft.plant, draft.box, draft.clock)[0].real >= 0:
        raise GaveUp("a gain of the box seems not to be stabilising (see frozen_stable)")
    ladder, tried, refused = rungs(draft), [], False
    for rung in ladder:
        tried.append(rung)
        if found := _solved(draft, rung):
            candidates = _candidates(draft, found)
            if rung.follows_gain:
                more = attempt(lambda: _richer(draft, next(ladder, None)))
                candidates += [] if isinstance(more, GaveUp) else more
            if proof := _accepted(draft, candidates):
                return proof
            refused = True
    if refused:
        raise GaveUp("an X was found in floating point, but no rounding of it could be checked")
    raise GaveUp(_why_not(draft, tried)) if tried else Oversized("an X that varies")
