"""The claim `sampled_stable`, and the bracket of the longest sample time."""

import math
from dataclasses import replace
from fractions import Fraction

from ...numerics.rounding import significant
from ...runtime.effort import GaveUp
from ...verifier.display.text import DOWN, rounded
from ...verifier.gone import ProvedBound, SampledX, SampleTime, undisturbed
from ...verifier.model.certificate import ByUnstable, Diverges
from ...verifier.model.timing import Timing
from ..dissipation.blocks import Supply
from ..dissipation.candidates import candidates, central, loops_of
from ..dissipation.divergence import Divergence
from ..dissipation.frozen import FrozenLoops
from ..dissipation.storage import Storage, tried
from ..draft import Draft
from ..margins.poles import rightmost_poles

# The first period to try, as a share of the one at which a frozen loop diverges, and the factor by
# which it falls until a proof is found, after so many falls.
FIRST_SHARE, FALL, FALLS = 0.4, 0.4, (0, 1, 5, 10)

# The bisection stops within this factor of the longest period that can be proved.
CLOSE = 1.12


def _divergence(draft: Draft, rate: Fraction = Fraction(0)) -> Divergence:
    loops = FrozenLoops.of(draft.plant, draft.box, draft.clock)
    return Divergence(loops, Timing.of(draft.problem).delay, rate)


def diverging(draft: Draft, rate: Fraction = Fraction(0)) -> Diverges | None:
    """A frozen loop that fails within the problem's timing: with its very period, if one does."""
    period, search = draft.problem.sample_time, _divergence(draft, rate)
    if period is None:
        return None
    found = tried(lambda: search.at(period)) or tried(search.first)
    return found if found and found.period <= period else None


def _storage(draft: Draft, timing: Timing, like: Storage | None = None) -> Storage | None:
    """A solution for this timing: of any kind, or of the kind of an earlier one."""
    within_rates = draft.problem.rates is not None
    if like is None:
        guesses = candidates(draft, loops_of(draft, undisturbed, timing), within_rates)
    else:
        plain = replace(like.loops, timing=timing, widening=None, held=())
        ways = plain.with_held_gains(like.loops.widening is not None)
        guesses = (replace(like, loops=x) for x in ways if bool(x.held) == bool(like.loops.held))
    return next(central(guesses, lambda _: Supply(), draft.clock), None)


def _longest(draft: Draft, failing: float) -> ProvedBound | None:
    """Nearly the longest period that can be proved, below one that is known to fail."""
    timing, low, high, best = Timing.of(draft.problem), Fraction(0), failing, None
    # With no proof even for a short period, each longer one would only cost its time.
    for share in (FIRST_SHARE * FALL**k for k in FALLS):
        low = significant(failing * share, 2)
        if best := _storage(draft, replace(timing, period=low)):
            break
        high = float(low)
    if best is None:
        return None
    proved = [(low, best)]
    while high > CLOSE * low and len(proved) < 6:
        period = significant(math.sqrt(low * high), 3)
        if found := _storage(draft, replace(timing, period=period), proved[-1][1]):
            low = period
            proved.append((low, found))
        else:
            high = float(period)
    for period, storage in reversed(proved):
        if rounding := tried(storage.with_unit_diagonal().rounded):
            return ProvedBound(period, rounding[0])
    return None


def sampled_witness(draft: Draft) -> dict[str, object]:
    witness = ByUnstable() if draft.status("frozen_stable") == "refuted" else diverging(draft)
    return {"sampled_stable": witness} if witness else {}


def sampled_proof(draft: Draft) -> SampledX:
    """With no proof, the reason names a shorter period that has one."""
    timing = Timing.of(draft.problem)
    if found := _storage(draft, timing):
        return SampledX(found.with_unit_diagonal().rounded()[0])
    shorter = tried(lambda: _longest(draft, float(timing.period))) if timing.period else None
    if shorter is not None:
        longest = rounded(shorter.bound, DOWN)
        raise GaveUp(
            f"no frozen loop seems to diverge, but the longest sample time "
            f"that could be proved is {longest}"
        )
    if draft.problem.rates is None and draft.status("quadratically_stable") != "proved":
        raise GaveUp("a proof needs quadratically_stable, or [rates] if the parameters are slow")
    raise GaveUp(
        "no frozen loop was seen to diverge, but no proof was found"
        + ("; a shorter delay may have one" if timing.delay else ", even for a short sample time")
    )


def with_sample_time(draft: Draft) -> Draft:
    """The draft with the bracket `sample_time_max`, as far as time allows."""
    if draft.status("frozen_stable") == "refuted":
        return draft.put(sample_time_max=SampleTime(None, None))
    proof, period = draft.claims.sampled_stable, draft.problem.sample_time
    below = ProvedBound(period, proof.proof) if period and isinstance(proof, SampledX) else None
    above = tried(_divergence(draft).first)
    if isinstance(proof, Diverges) and (above is None or proof.period < above.period):
        above = proof
    draft = draft.put(sample_time_max=SampleTime(below, above))

    def longer(draft: Draft) -> Draft:
        found = _longest(draft, float(above.period) if above else _slowest_time(draft))
        better = found is not None and (below is None or found.bound > below.bound)
        return draft.put(sample_time_max=SampleTime(found, above)) if better else draft

    return draft.improved("sample time", longer)


def _slowest_time(draft: Draft) -> float:
    """Where no period fails, ten of the slowest time constants stand in for one that does."""
    return -10 / rightmost_poles(draft.plant, draft.box, draft.clock)[0].real
