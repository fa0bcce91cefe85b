"""The steps for the claims about one box, which take care not to refute its padding alone."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from ..runtime.effort import GaveUp, NotSought, OutOfMemory, OutOfTime, Oversized, attempt
from ..verifier.model.certificate import (
    ByCommonX,
    ByUnstable,
    ByWiderClaim,
    Dissipation,
    Diverges,
    Evidence,
    NoCommonX,
    Proof,
    Unstable,
)
from ..verifier.model.problem import Box
from ..verifier.model.statement import given_box
from .claims.convergent.decision import convergent
from .claims.frozen_stable import frozen_stable
from .claims.meets_requirements.witnesses import run_against, witnesses_against
from .claims.quadratically_stable import decide, guessed_x
from .claims.rate_stable.decision import rate_stable
from .claims.sampled_stable import sampled_proof
from .claims.switching_stable import switching_stable
from .draft import Draft
from .figures.requirements import within_limits
from .lqr.boxes import core, inward
from .lyapunov import CoarseHull
from .witnesses.poles import abscissa, unstable_gain
from .witnesses.runs import diverging_run, frozen_run

# The leaves that a proof of convergence may have; and those, once the design cannot be proved
# anyway, unless the user asks for more time. Such a schedule is mostly one that waits for rates,
# so it keeps the greater number.
MOST_LEAVES, FEW_LEAVES = 150, 10

# With more gains, the convergence and the distances of such a schedule are not sought at all.
FEW_GAINS = 6

# The share of the time that a proof may take, where a witness is sought after it.
PROOF_SHARE = 0.9

# With rates a common X is only a short cut, and its search has this share of its step's time.
SHORT_CUT_SHARE = 0.5


class FailsInPadding(GaveUp):
    """The claim holds or is open on the range of K*, and fails on the automatic box about it."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "it fails only in the padding around the LQR gains, which could not be narrowed "
            "enough; --fit looks for a box that passes"
        )


def _core(draft: Draft) -> Box | None:
    """What is left of an automatic box without its padding; None for any other box."""
    automatic = given_box(draft.problem) is None and not draft.certificate.fit
    return core(draft.certificate) if automatic else None


def _unstable(draft: Draft) -> Unstable | Diverges | FailsInPadding | None:
    """A witness that owes nothing to the padding of an automatic box."""
    inner = _core(draft)
    if inner is not None and (witness := unstable_gain(draft, inner, every_box=True)):
        return witness
    witness = unstable_gain(draft, draft.box, every_box=False)
    return FailsInPadding() if witness and inner else witness


def _common_x(draft: Draft) -> Evidence:
    if draft.plant.schedule and draft.problem.adapts:
        # The box is thin, so its middle mostly has no X if it has none; and that has no corners.
        alone = attempt(lambda: decide(draft, Box(draft.box.mid, draft.box.mid)))
        if isinstance(alone, NoCommonX):
            return alone
    found = attempt(lambda: decide(draft, draft.box))
    inner = _core(draft)
    if inner is not None and not isinstance(found, Proof | CoarseHull):
        within = attempt(lambda: decide(draft, inward(inner, 4), every_box=True))
        if isinstance(within, Proof):
            raise FailsInPadding
        found = found if isinstance(within, GaveUp) else within
    if isinstance(found, GaveUp):
        raise found
    return found


def quadratic(draft: Draft) -> Draft | Evidence:
    if isinstance(draft.claims.given_lyapunov, Dissipation):
        return draft.claims.given_lyapunov
    if isinstance(guessed := attempt(lambda: guessed_x(draft)), Dissipation):
        return guessed
    found = _unstable(draft)
    if isinstance(found, Unstable | Diverges):
        return draft.put(frozen_stable=found, quadratically_stable=ByUnstable())
    if found is not None:
        # The padding spoils a proof, but the gains within it may still have no common X.
        inner = inward(_core(draft) or draft.box, 4)
        within = attempt(lambda: decide(draft, inner, every_box=True))
        refuted = isinstance(within, NoCommonX)
        return draft.put(frozen_stable=found, quadratically_stable=within if refuted else found)
    return _common_x(draft.hurried(SHORT_CUT_SHARE) if draft.problem.rates else draft)


def frozen(draft: Draft) -> Draft:
    if draft.status("quadratically_stable") == "proved":
        return draft.put(frozen_stable=ByCommonX())
    if draft.status("rate_stable") == "proved":
        return draft.put(frozen_stable=ByWiderClaim())
    draft = draft.settle("frozen_stable", frozen_stable)
    if draft.status("frozen_stable") != "refuted":
        return draft
    inner = _core(draft)
    if inner is not None:
        within = attempt(lambda: frozen_stable(_without_padding(draft, inner)))
        if isinstance(within, Draft):
            return draft.put(frozen_stable=FailsInPadding())
        if isinstance(within, Unstable):
            draft = draft.put(frozen_stable=within)
    wider = ["rate_stable", *["sampled_stable"] * draft.loop.timing.allows_continuous]
    earlier = [name for name in wider if draft.status(name) == "undecided"]
    return draft.put(**dict.fromkeys(["quadratically_stable", *earlier], ByUnstable()))


def _without_padding(draft: Draft, inner: Box) -> Draft:
    room = draft.box.half * Fraction(1, 10**5)
    return draft.put(box=inward(Box(inner.lower - room, inner.upper + room), 5))


def convergence(draft: Draft) -> Draft:
    if draft.problem.m == 1 and draft.status("quadratically_stable") == "proved":
        return draft.put(convergent=ByCommonX())
    return draft.settle("convergent", _convergent)


def _convergent(draft: Draft) -> Evidence:
    if draft.gave_up("quadratically_stable", FailsInPadding) and draft.problem.rates is None:
        raise GaveUp("not checked: the padding around the LQR gains makes the box fail")
    if draft.status("quadratically_stable") == "refuted":  # leave time for the brackets
        draft = draft.hurried(0.75)
    if is_lost_schedule(draft):
        raise NotSought
    brief = _cannot_be_proved(draft) and not draft.plant.schedule and draft.budget.size_factor == 1
    return convergent(draft, FEW_LEAVES if brief else MOST_LEAVES)


def is_lost_schedule(draft: Draft) -> bool:
    """Whether this is a large schedule that cannot be proved, under the default time limit."""
    is_large = draft.problem.m * draft.problem.n > FEW_GAINS and draft.plant.schedule is not None
    return is_large and draft.budget.size_factor == 1 and _cannot_be_proved(draft)


def _cannot_be_proved(draft: Draft) -> bool:
    no_common_x = draft.status("quadratically_stable") == "refuted" and not draft.problem.rates
    return no_common_x or any(draft.status(name) == "refuted" for name in draft.open_claims)


def _witnessed(draft: Draft, claim: str, search: Callable[[Draft], Draft]) -> Draft:
    """The draft with what a search for a witness finds, unless only the padding fails."""
    found, inner = search(draft), _core(draft)
    if inner is None or found.status(claim) != "refuted":
        return found
    within = attempt(lambda: search(_without_padding(draft, inner)))
    if isinstance(within, GaveUp) or within.status(claim) != "refuted":
        raise FailsInPadding
    return within.put(box=draft.box)


def _with_run(draft: Draft, claim: str, find: Callable[[Draft, str], Diverges | None]) -> Draft:
    def search(draft: Draft) -> Draft:
        run = find(draft, claim)
        return draft.put(**{claim: run}) if run else draft

    return _witnessed(draft, claim, search)


def switching(draft: Draft) -> Draft:
    """If the search for a common X was cut short, that is why the claim is open."""
    cause = draft.causes.get("quadratically_stable")
    if isinstance(cause, FailsInPadding):
        raise cause

    def search(draft: Draft) -> Draft:
        return draft.put(switching_stable=switching_stable(draft))

    found = attempt(lambda: _witnessed(draft, "switching_stable", search))
    if isinstance(found, GaveUp):
        raise cause if isinstance(cause, OutOfTime | OutOfMemory | Oversized) else found
    return found


def _proved_or_diverging(draft: Draft, claim: str, proof: Callable[[Draft], Evidence]) -> Draft:
    """A run that diverges is sought once the proof has failed, in the time that was kept for it."""

    def proved(draft: Draft) -> Draft:
        return draft.put(**{claim: proof(draft)})

    outcome = attempt(lambda: draft.within(PROOF_SHARE, proved))
    if not isinstance(outcome, GaveUp):
        return outcome
    found = attempt(lambda: _with_run(draft, claim, diverging_run))
    if isinstance(found, GaveUp) or found.status(claim) != "refuted":
        raise found if isinstance(found, FailsInPadding) else outcome
    return found


def within_rates(draft: Draft) -> Draft | Evidence:
    if draft.status("quadratically_stable") == "proved":
        return ByCommonX()
    if draft.status("frozen_stable") == "refuted":
        return ByUnstable()
    if draft.status("sampled_stable") == "proved" and draft.loop.timing.allows_continuous:
        return ByWiderClaim()
    return _proved_or_diverging(draft, "rate_stable", rate_stable)


def sampled(draft: Draft) -> Draft | Evidence:
    if draft.status("frozen_stable") == "refuted" and draft.loop.timing.allows_continuous:
        return ByUnstable()
    if draft.status("sampled_stable") != "refuted":
        draft = _with_run(draft, "sampled_stable", frozen_run)
    if draft.status("sampled_stable") == "refuted":
        return draft
    return _proved_or_diverging(draft, "sampled_stable", sampled_proof)


def requirements(draft: Draft) -> Draft:
    claim = "meets_requirements"
    draft = _witnessed(draft, claim, witnesses_against)
    if draft.status(claim) == "refuted":
        return draft
    required = draft.problem.requirements
    if not (required and required.decay_rate):
        return within_limits(draft)
    draft = draft.within(PROOF_SHARE, within_limits)
    if draft.status(claim) != "undecided":
        return draft
    return draft.improved(claim, partial(_witnessed, claim=claim, search=run_against))


def with_quick_refutations(draft: Draft) -> Draft:
    """Frozen loops that miss the timing or a requirement. They come before any long proof.

    If a loop is unstable even without those, `frozen_stable` has the plainer witness.
    """
    problem = draft.problem
    if not (problem.is_sampled or problem.requirements):
        return draft
    if abscissa(draft.loop.continuous, draft.clock) >= 0:
        return draft
    if problem.is_sampled:
        run = partial(_with_run, claim="sampled_stable", find=frozen_run)
        draft = draft.improved("sampled_stable", run)
    if problem.requirements:
        claim = "meets_requirements"
        draft = draft.improved(claim, partial(_witnessed, claim=claim, search=witnesses_against))
    return draft
