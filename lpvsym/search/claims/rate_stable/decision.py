"""The claim `rate_stable`: a common X, else X(rho) of rising detail, else X(rho, K)."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, islice

from ....runtime.effort import MORE_TIME, SMALLER_MODEL, GaveUp, Oversized, attempt
from ....verifier.display.text import DOWN, rounded
from ....verifier.gone import VaryingX
from ....verifier.model.certificate import ByCommonX, ByUnstable
from ...draft import Draft
from ...margins.poles import rightmost_poles
from ...varying.ladder import Ladder, Rung
from ...varying.loops import Loops, decrease
from .evidence import candidates, fastest_gain_first, is_accepted
from .fastest import faster_and_faster, tried, worth_climbing
from .following_gain import gain_rungs

# A program that only improves a figure should have so few unknowns, and may have so many.
CHEAP, AFFORDABLE = 48, 72

# The rates that a reason offers are within this factor of the best for their shape of X.
GAP = 1.15


def ladder_for(draft: Draft) -> Ladder:
    loops = Loops.of(draft.plant, draft.box, draft.clock)
    return Ladder(loops, decrease(loops), draft.effort)


def _richer(draft: Draft, rung: Rung | None) -> list[VaryingX]:
    """The first shape that works has little slack, so the next often allows a faster gain."""
    found = tried(rung.start(), 1, draft.clock) if rung and rung.unknowns <= AFFORDABLE else None
    return list(candidates(draft, found)) if found else []


def _provable_share(draft: Draft, rungs: Sequence[Rung]) -> float:
    """A share of the rates that one of the smaller programs proves, or 0."""
    for follows_gain in (False, True):
        kind = [rung for rung in rungs if bool(rung.shape.gains) == follows_gain]
        for rung in islice(worth_climbing(kind, CHEAP), 1 if follows_gain else 2):
            gap = GAP if rung.unknowns <= AFFORDABLE else 1.5
            if shares := [x.share for x in faster_and_faster([rung], gap, 1, draft.clock)]:
                return shares[-1]
    return 0.0


def _why_not(draft: Draft, ladder: Ladder, rungs: Sequence[Rung]) -> str:
    problem = draft.problem
    moving = [pair for pair in zip(problem.parameters, problem.rates or (), strict=True) if pair[1]]
    share = attempt(partial(_provable_share, draft, rungs)) if moving else 0.0
    if isinstance(share, GaveUp):
        return "no X was found for these rates; slower ones, or narrower ranges, may help"
    if share == 0 and len(ladder.followed) < len(ladder.parameters):
        size = f"{len(ladder.parameters)} parameters, of which {len(ladder.followed)} fit"
        return str(Oversized("an X that follows every parameter", size, MORE_TIME))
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
    ladder, seen, refused = ladder_for(draft), [], False
    rungs = chain(ladder.rungs(), gain_rungs(ladder))
    for rung in rungs:
        seen.append(rung)
        if found := tried(rung.start(), 1, draft.clock):
            proofs: Iterable[VaryingX] = candidates(draft, found)
            if rung.shape.gains:
                more = attempt(lambda: _richer(draft, next(rungs, None)))
                proofs = fastest_gain_first([*proofs, *([] if isinstance(more, GaveUp) else more)])
            if proof := next((each for each in proofs if is_accepted(draft, each)), None):
                return proof
            refused = True
    if refused:
        raise GaveUp("an X was found in floating point, but no rounding of it could be checked")
    if seen:
        raise GaveUp(_why_not(draft, ladder, seen))
    size = f"{draft.problem.n} states, {len(ladder.parameters)} parameters"
    raise Oversized("an X that varies", size, SMALLER_MODEL)
