"""A box that is proved stable, for a plant whose box about all LQR gains is not."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...errors import InputError
from ...numerics.basis import balance
from ...numerics.nominal import central_form
from ...numerics.places import places_of, spread
from ...numerics.plant import FloatPlant
from ...numerics.rounding import exactly, floats
from ...runtime.effort import Effort, GaveUp, OutOfTime, attempt
from ...verifier.model.certificate import Certificate, Claims, Outside, Riccati
from ...verifier.model.problem import Box, Problem, Requirements
from ...verifier.rules import counted_claims
from ..claims.gains_enclosed.brackets import sample
from ..claims.gains_enclosed.position import WellPosedPlant, gains_enclosed, well_posed
from ..claims.well_posed.factors import weight_factors
from ..claims.well_posed.hidden_modes import IllPosed
from ..claims.well_posed.supersolutions import HiddenModeSearch, supersolutions
from ..draft import Draft
from ..lqr.boxes import inward, sampled_box
from ..lqr.survey import survey
from ..mesh import blank_draft, plant_for
from ..plan import settle_claims
from ..steps import CLAIM_TOLERANCE, DEFAULT_MARGIN, Settled, settle_stability
from .largest_box import largest_box
from .robust_gain import NoGain, frozen_gain, robust_gain
from .screen import may_pass

# The box keeps this share of its greatest size, so that X holds with some slack.
KEPT = 0.97

Judge = Callable[[Box], Draft | None]


def _between(safe: Box, bold: Box, share: float) -> Box:
    """The box that lies this share of the way, with its walls as short decimals."""
    step = Fraction(share)
    lower, upper = (
        a + (b - a) * step for a, b in ((safe.lower, bold.lower), (safe.upper, bold.upper))
    )
    return inward(Box(lower, upper), 2)


def _furthest(judge: Judge, safe: Box, bold: Box, first: float, steps: int) -> Draft | None:
    """The passing box that is nearest to `bold`: `first` is tried, and then a bisection."""
    low, high, share, best = 0.0, max(first, KEPT), first, None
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
    blank = blank_draft(draft.plant, draft.budget, fit=True).certificate
    certificate = replace(blank, claims=claims, enclosure=old.enclosure, samples=old.samples)
    kept = ("well_posed", "enclosure", "samples")
    checks = dict(pair for pair in draft.checks.items() if pair[0] in kept)
    return replace(draft, certificate=certificate, checks=checks, causes={})


def _without_brackets(draft: Draft) -> Draft:
    """`well_posed` alone, which is far cheaper than the brackets of K* that usually show it."""
    try:
        modes = HiddenModeSearch(draft.plant.believed, draft.clock)
        covers = partial(supersolutions, modes, effort=draft.effort)
        detectable = covers(True) if modes.singular_weight else None
        proof = Riccati(covers(False), detectable, weight_factors(draft.plant))
    except IllPosed as error:
        return draft.put(well_posed=error.witness)
    return draft.put(well_posed=proof)


def _with_common_x(judge: Judge, plant: Draft, aim: Problem, target: Box) -> Draft:
    plant.budget.progress("a robust gain")
    aimed = replace(plant.plant, problem=aim)
    robust = robust_gain(aimed, plant.clock)
    plant.budget.progress("the largest box")
    grown = largest_box(aimed, robust, target, plant.clock.share(0.4))
    # The climb knows of the decay rate alone. The robust gain keeps the input limits, and as a
    # regulator of least cost it has good margins.
    required = aim.requirements
    limited = aim.is_sampled or required not in (
        None,
        Requirements(required.decay_rate if required else None, None, None),
    )
    K = exactly(robust.K if limited else grown.robust.K)
    found = _furthest(judge, Box(K, K), grown.box, KEPT, 7)
    if found is None:
        plant.clock.check()
        raise GaveUp("a robust gain was found, but no box about it could be proved")
    return found


def _fitted(plant: Draft, aim: Problem, target: Box) -> Draft:
    """A box for which the claims of `aim` hold. That is the problem, or one that asks less."""
    wanted = counted_claims(Certificate(aim, fit=True))

    def judge(box: Box) -> Draft | None:
        if plant.clock.left() <= 0:
            return None
        found = settle_stability(plant.put(box=box).hurried(0.6))
        passes = all(found.status(name) == "proved" for name in wanted)
        # A box in which the gain may hardly move is no better than a smaller one.
        slowed = "alpha_max" in getattr(found.claims.rate_stable, "numbers", ())
        return replace(found, budget=plant.budget) if passes and not slowed else None

    try:
        found = _with_common_x(judge, plant, aim, target)
    except NoGain:
        # Slow parameters need no common X.
        gain = None if aim.rates is None else frozen_gain(plant.plant, plant.clock)
        if gain is None:
            raise
        K = exactly(gain)
        slow = _furthest(judge, Box(K, K), Box(K - target.half, K + target.half), 0.25, 4)
        if slow is None:
            raise
        found = slow
    return (aim.rates is not None and _furthest(judge, found.box, target, 0.5, 5)) or found


def _placed(draft: Draft, posed: WellPosedPlant | None) -> Draft:
    """Refute `gains_enclosed` by the entry of K* that lies furthest outside, if one is found."""
    believed, box = draft.plant.believed, draft.box
    mid, half = floats(box.mid), floats(box.half)
    if not draft.certificate.samples:
        places = places_of(believed.polytope)
        u, model = spread(places, 32), FloatPlant(believed, balance(central_form(believed))[0])
        beyond = np.abs(model.lqr_offsets(places.rho(u)) - mid) / half
        at = places.witness(u[np.nan_to_num(beyond).max(axis=(1, 2)).argmax()], 3)
        draft = draft.put(samples=(sample(believed, at, CLAIM_TOLERANCE * half, draft.clock),))
    found = [each.bounds for each in draft.certificate.samples]
    gaps = np.array(
        [np.maximum(floats(b.lower - box.upper), floats(box.lower - b.upper)) for b in found]
    )
    if gaps.max() > 0:
        place = np.unravel_index((gaps / half).argmax(), gaps.shape)
        return draft.put(gains_enclosed=Outside(*map(int, place)))
    if posed is None:
        raise GaveUp("no sample of K* is outside the box, and its range is not known")
    return gains_enclosed(draft, posed, CLAIM_TOLERANCE)


def _with_brackets(draft: Draft) -> tuple[Draft, WellPosedPlant | None]:
    """The verdict does not need the range of K*, so it is sought last, in half of the time left."""
    found, posed = well_posed(draft.hurried(0.5), CLAIM_TOLERANCE, DEFAULT_MARGIN)
    return (replace(found, budget=draft.budget), posed) if posed else (draft, None)


def _search(plant: Draft, report: Callable[[str], None]) -> Draft:
    """Where no box serves a given X or the requirements, one that is stable is still of use."""
    if plant.status("well_posed") in ("skipped", "undecided"):
        plant = plant.improved("well_posed", _without_brackets)
    if plant.status("well_posed") != "proved":
        raise GaveUp("that needs well_posed to be proved")
    problem = plant.problem
    target = sampled_box(survey(plant.plant.believed, plant.clock), DEFAULT_MARGIN)
    bare = replace(problem, X=None, requirements=None)
    try:
        return _fitted(plant, problem, target)
    except GaveUp as error:
        if bare == problem or isinstance(error, OutOfTime):
            raise
    found = _fitted(plant, bare, target)
    if unmet := found.open_claims:
        report(f"the box is fitted for stability alone: none was found for {', '.join(unmet)}")
    return found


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
    if problem.own_gain is not None or problem.scheduled:
        key = "schedule" if problem.scheduled else "gain"
        raise InputError(f"--fit chooses a fixed box, so leave out controller.{key}, or --fit")
    if not problem.adapts:
        raise InputError(
            "--fit chooses a box for a gain that adapts, and none does with dt, an observer or a "
            "controller of your own; lpvsym range finds the range that passes"
        )
    meshed = attempt(partial(plant_for, problem, effort.clock))
    if isinstance(meshed, GaveUp):
        return settle_claims(problem, margin, tolerance, effort)
    plain, plant, usual, posed = meshed.problem, blank_draft(meshed, effort, fit=True), None, None
    if attempt(lambda: may_pass(plain, plant.hurried(0.2).budget, convergence=False)) is True:
        usual = settle_claims(plain, margin, tolerance, plant.hurried(0.6).budget)
        usual = usual.with_budget(effort)
        if not usual.draft.open_claims:
            report("no box was fitted: the box about all LQR gains passes as it is")
            return usual
        if not (same := usual.draft.put(fit=True)).open_claims:
            return replace(usual, draft=same)
        plant, posed = _unboxed(usual.draft), usual.posed
    found = attempt(lambda: _search(plant, report))
    if isinstance(found, GaveUp):
        advice = "; try `lpvsym range` for a narrower one" * isinstance(found, NoGain)
        report(f"no box was fitted: {found}{advice}")
        return usual or settle_claims(plain, margin, tolerance, effort)
    if usual is None:
        found, posed = _with_brackets(found)
    return Settled(found.settle("gains_enclosed", partial(_placed, posed=posed)), posed)
