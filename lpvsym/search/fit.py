"""A box that is proved stable, for a plant whose box about all LQR gains is not."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..errors import InputError
from ..verifier.cells import root_cells
from ..verifier.certificate import Certificate, Claims, Riccati
from ..verifier.check import counted_claims
from ..verifier.limits import DEFAULT_LIMITS
from ..verifier.problem import Box, Problem
from .boxes import inward
from .draft import Draft
from .effort import Effort, GaveUp, OutOfTime, attempt
from .enclosed import Posed, gains_enclosed
from .growth import largest_box
from .hidden import IllPosed
from .numbers import exactly
from .plan import CLAIM_TOLERANCE, DEFAULT_MARGIN, Settled, settle_claims
from .robust_gain import NoGain, robust_gain
from .stability import settle_stability
from .survey import survey
from .well_posed import Watch, supersolutions

# The box keeps this share of its greatest size, so that X holds with a margin.
KEPT = 0.97

Judge = Callable[[Box], Draft | None]


def open_claims(draft: Draft) -> list[str]:
    """The claims of the verdict that are not proved."""
    return [name for name in counted_claims(draft.certificate) if draft.status(name) != "proved"]


def _between(safe: Box, bold: Box, share: float) -> Box:
    """The box that lies this share of the way, with its walls as short decimals."""
    step = Fraction(share)
    lower, upper = (
        a + (b - a) * step for a, b in ((safe.lower, bold.lower), (safe.upper, bold.upper))
    )
    return inward(Box(lower, upper), 2)


def _furthest(judge: Judge, safe: Box, bold: Box, first: float, steps: int) -> Draft | None:
    """The draft for the passing box that is nearest to `bold`, trying `first` and then bisecting."""
    low, high, share, best = 0.0, first if first == KEPT else 1.0, first, None
    for _ in range(steps):
        if found := judge(_between(safe, bold, share)):
            low, best = share, found
        else:
            high = share
        if low >= 0.9 * high:
            break
        share = (low + high) / 2 if best or high > 0.2 else high / 4
    return best


def _unboxed(draft: Draft) -> Draft:
    """What the draft says of the plant alone, to be given a fitted box."""
    old = draft.certificate
    claims = Claims(well_posed=old.claims.well_posed)
    certificate = Certificate(old.problem, True, None, claims, old.enclosure, old.samples)
    kept = ("well_posed", "enclosure", "samples")
    return Draft(certificate, draft.budget, {k: v for k, v in draft.work.items() if k in kept})


def _without_brackets(draft: Draft) -> Draft:
    """`well_posed` alone, which is far cheaper than the brackets of K* that usually show it."""
    problem = draft.problem
    try:
        watch = Watch(problem, root_cells(problem, DEFAULT_LIMITS), draft.clock)
        covers = partial(supersolutions, problem, watch, effort=draft.effort)
        proof = Riccati(covers(False), covers(True) if watch.singular_weight else None)
    except IllPosed as error:
        return draft.put(well_posed=error.witness)
    return draft.put(well_posed=proof)


def _sampled_box(draft: Draft) -> Box:
    seen = survey(draft.problem, draft.clock)
    room = seen.floor(DEFAULT_MARGIN) / 2
    return Box(exactly(seen.least - room), exactly(seen.greatest + room))


def _fitted(plant: Draft, aim: Problem, target: Box) -> Draft:
    """A box for which the claims of `aim` hold. That is the problem, or one that asks less."""
    wanted = counted_claims(Certificate(aim, fit=True))

    def judge(box: Box) -> Draft | None:
        if plant.clock.left() <= 0:
            return None
        trial = replace(plant, budget=plant.budget.until(plant.budget.clock.share(0.6).deadline))
        found = settle_stability(trial.put(box=box))
        passes = all(found.status(name) == "proved" for name in wanted)
        return replace(found, budget=plant.budget) if passes else None

    plant.budget.progress("a robust gain")
    try:
        robust = robust_gain(aim, plant.clock)
    except NoGain as error:
        # Slow parameters need no common X, and the gain that came nearest may do.
        K = exactly(error.nearest.K)
        around = Box(K - target.half, K + target.half)
        if aim.rates is not None and (found := _furthest(judge, Box(K, K), around, 0.5, 6)):
            return found
        raise
    plant.budget.progress("the largest box")
    grown = largest_box(aim, robust, target, plant.clock.share(0.4))
    # The climb does not know of input limits. The robust gain keeps them.
    limited = aim.requirements is not None and aim.requirements.input_limit is not None
    K = exactly(robust.K if limited else grown.robust.K)
    found = _furthest(judge, Box(K, K), grown.frame.box, KEPT, 7)
    if found is None:
        plant.clock.check()
        raise GaveUp("a robust gain was found, but no box about it could be proved")
    if aim.rates is not None:
        return _furthest(judge, found.box, target, 0.5, 3) or found
    return found


def _placed(draft: Draft, posed: Posed | None) -> Draft:
    """With `gains_enclosed` settled, and `convergent` too if K* is inside after all."""
    if posed is None:
        return draft
    return draft.settle(
        "gains_enclosed", partial(gains_enclosed, posed=posed, share=CLAIM_TOLERANCE)
    )


def settle_fitted(
    problem: Problem,
    margin: Fraction | None,
    tolerance: float,
    effort: Effort,
    report: Callable[[str], None],
) -> Settled:
    """As `settle_claims` where that proves the design or no box is found; `report` hears why."""
    if problem.box is not None:
        raise InputError("--fit chooses the box, so leave out controller.lower and upper")
    usual = settle_claims(
        problem, margin, tolerance, effort.until(effort.clock.share(0.5).deadline)
    )
    usual = replace(usual, draft=replace(usual.draft, budget=effort))
    if not open_claims(usual.draft):
        report("no box was fitted: the box about all LQR gains passes as it is")
        return usual
    if not open_claims(same := usual.draft.put(fit=True)):
        return replace(usual, draft=same)
    if usual.draft.status("well_posed") == "undecided":
        usual = replace(usual, draft=usual.draft.improved("well_posed", _without_brackets))
    if usual.draft.status("well_posed") != "proved":
        report("no box was fitted: that needs well_posed to be proved")
        return usual

    plant = _unboxed(usual.draft)

    def search(aim: Problem) -> Draft | GaveUp:
        return attempt(
            lambda: _fitted(plant, aim, usual.draft.certificate.box or _sampled_box(plant))
        )

    found, bare = search(plant.problem), replace(plant.problem, X=None, requirements=None)
    if isinstance(found, GaveUp) and not isinstance(found, OutOfTime) and bare != plant.problem:
        found = search(bare)
        if isinstance(found, Draft) and (unmet := open_claims(found)):
            report(f"the box is fitted for stability alone: none was found for {', '.join(unmet)}")
    if isinstance(found, GaveUp):
        advice = "; `lpvsym range` finds a range that passes" * isinstance(found, NoGain)
        report(f"no box was fitted: {found}{advice}")
        return usual
    return Settled(_placed(found, usual.posed), usual.posed)
