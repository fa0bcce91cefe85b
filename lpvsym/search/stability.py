"""The claims about one box: `frozen_stable`, `quadratically_stable` and those that follow."""

from dataclasses import replace
from fractions import Fraction

from ..runtime.effort import GaveUp, attempt
from ..verifier.kernel.certificate import (
    ByCommonX,
    ByUnstable,
    CommonX,
    Evidence,
    NoCommonX,
    Refutation,
    Undecided,
    Unstable,
)
from ..verifier.kernel.problem import Box
from .claims.convergent.decision import convergent
from .claims.frozen_stable import frozen_stable
from .claims.given_lyapunov import given_x
from .claims.meets_requirements.decision import meets_requirements
from .claims.quadratically_stable import decide, guessed_x
from .claims.rate_stable.decision import rate_stable
from .draft import Draft
from .lqr.boxes import core, inward
from .margins.poles import unstable_gain

OWN_MARGIN = "it fails only in the margin about K*, which lpvsym could not narrow enough"


def _core(draft: Draft) -> Box | None:
    """What is left of an automatic box without its margin; None for any other box."""
    automatic = draft.problem.box is None and not draft.certificate.fit
    return core(draft.certificate) if automatic else None


def _unstable(draft: Draft) -> Unstable | Undecided | None:
    """A witness that owes nothing to the margin of an automatic box."""
    inner = _core(draft)
    if inner is not None and (witness := unstable_gain(draft, inner, every_box=True)):
        return witness
    witness = unstable_gain(draft, draft.box, every_box=False)
    return Undecided(OWN_MARGIN) if witness and inner else witness


def _common_x(draft: Draft) -> CommonX | NoCommonX:
    found = attempt(lambda: decide(draft, draft.box))
    inner = _core(draft)
    if inner is not None and not isinstance(found, CommonX):
        within = attempt(lambda: decide(draft, inward(inner, 4), every_box=True))
        if isinstance(within, CommonX):
            raise GaveUp(OWN_MARGIN)
        found = found if isinstance(within, GaveUp) else within
    if isinstance(found, GaveUp):
        raise found
    return found


def _quadratic(draft: Draft) -> Draft | CommonX | NoCommonX:
    if isinstance(draft.claims.given_lyapunov, CommonX):
        return draft.claims.given_lyapunov
    if isinstance(guessed := attempt(lambda: guessed_x(draft)), CommonX):
        return guessed
    found = _unstable(draft)
    if isinstance(found, Unstable):
        return draft.put(frozen_stable=found, quadratically_stable=ByUnstable())
    if found is not None:
        return draft.put(frozen_stable=found, quadratically_stable=found)
    return _common_x(draft)


def _frozen(draft: Draft) -> Draft:
    if draft.status("quadratically_stable") == "proved":
        return draft.put(frozen_stable=ByCommonX())
    draft = draft.settle("frozen_stable", frozen_stable)
    witness = draft.claims.frozen_stable
    if not isinstance(witness, Unstable):
        return draft
    inner = _core(draft)
    if inner is not None:
        within = attempt(lambda: frozen_stable(_without_margin(draft, inner)))
        if isinstance(within, Draft):
            return draft.put(frozen_stable=Undecided(OWN_MARGIN))
        if isinstance(within, Unstable):
            draft = draft.put(frozen_stable=within)
    return draft.put(quadratically_stable=ByUnstable())


def _without_margin(draft: Draft, inner: Box) -> Draft:
    room = draft.box.half * Fraction(1, 10**5)
    return draft.put(box=inward(Box(inner.lower - room, inner.upper + room), 5))


def _convergent(draft: Draft) -> Evidence:
    if draft.claims.quadratically_stable == Undecided(OWN_MARGIN) and draft.problem.rates is None:
        raise GaveUp("it was not tried, as this box fails in its margin")
    if draft.status("quadratically_stable") == "refuted":  # leave time for the rates and brackets
        draft = replace(draft, budget=draft.budget.until(draft.clock.share(0.75).deadline))
    return convergent(draft)


def _requirements(draft: Draft) -> Draft | Evidence:
    found, inner = meets_requirements(draft), _core(draft)
    if inner is None or not isinstance(found, Refutation):
        return found
    within = attempt(lambda: meets_requirements(_without_margin(draft, inner)))
    return within if isinstance(within, Refutation) else Undecided(OWN_MARGIN)


def settle_stability(draft: Draft) -> Draft:
    """Every claim about the draft's box, once `gains_enclosed` is settled."""
    if draft.problem.X is not None:
        draft = draft.settle("given_lyapunov", given_x)
    draft = draft.settle("quadratically_stable", _quadratic)
    if draft.claims.frozen_stable is None:
        draft = _frozen(draft)
    if draft.status("gains_enclosed") == draft.status("frozen_stable") == "proved":
        if draft.problem.m == 1 and draft.status("quadratically_stable") == "proved":
            draft = draft.put(convergent=ByCommonX())
        else:
            draft = draft.settle("convergent", _convergent)
    if draft.problem.rates is not None:
        draft = draft.settle("rate_stable", rate_stable)
    if draft.problem.requirements is not None:
        draft = draft.settle("meets_requirements", _requirements)
    return draft
