"""The claim `rate_stable`: X(rho) of rising detail, else X(rho, K)."""

from fractions import Fraction
from functools import partial
from itertools import islice

from ....runtime.effort import MORE_TIME, SMALLER_MODEL, GaveUp, Oversized, attempt
from ....verifier.display.text import DOWN, rounded
from ....verifier.model.certificate import Dissipation, Partition
from ....verifier.rules import stability_goal
from ...draft import Draft
from ...lyapunov import NotFound, Program, prove
from ...witnesses.poles import abscissa
from ..timing_hints import provable_timing
from .evidence import best_proof
from .fastest import faster_and_faster, ladder_for, worth_trying
from .following_gain import gain_programs

# A program that only improves a figure may have so many unknowns.
AFFORDABLE = 72

# The rates that a reason offers are within this factor of the best for their form of X.
GAP = 1.15


def _following_gain(draft: Draft) -> Dissipation | None:
    """The first form that works has little slack, so the next often allows a faster gain."""
    programs = gain_programs(ladder_for(draft))
    for program in programs:
        if found := program.solve(draft.clock):
            richer = next(programs, None)
            more = (
                attempt(partial(richer.solve, draft.clock))
                if richer and richer.unknowns <= AFFORDABLE
                else None
            )
            others = [] if more is None or isinstance(more, GaveUp) else [more]
            if proof := best_proof([found, *others], draft):
                return proof
    return None


def _provable_share(draft: Draft) -> float:
    """A share of the rates that one of the smaller programs proves, or 0."""
    ladder = ladder_for(draft)
    for programs, count in (ladder.varying(), 2), (gain_programs(ladder), 1):
        for program in islice(worth_trying(programs), count):
            gap = GAP if program.unknowns <= AFFORDABLE else 1.5
            if shares := [x.share for x in faster_and_faster([program], gap, 1, draft.clock)]:
                return shares[-1]
    return 0.0


def _why_not(draft: Draft) -> GaveUp:
    problem, ladder = draft.problem, ladder_for(draft)
    first: Program | None = next(ladder.varying(), None) or next(gain_programs(ladder), None)
    if first is None and ladder.parameters:
        size = f"{problem.n} states, {len(ladder.parameters)} parameters"
        return Oversized("an X that varies", size, SMALLER_MODEL)
    moving = [pair for pair in zip(problem.parameters, problem.rates or (), strict=True) if pair[1]]
    share = attempt(partial(_provable_share, draft)) if moving else 0.0
    if isinstance(share, GaveUp):
        return GaveUp("no X was found for these rates; slower ones, or narrower ranges, may help")
    if share == 0 and len(ladder.followed) < len(ladder.parameters):
        size = f"{len(ladder.parameters)} parameters, of which {len(ladder.followed)} fit"
        return Oversized("an X that follows every parameter", size, MORE_TIME)
    if share == 0:
        return GaveUp("no X was found, even for constant parameters; narrower ranges would help")
    part = Fraction(share * 0.99)
    slower = ", ".join(f"{name} = {rounded(rate * part, DOWN, 2)}" for name, rate in moving)
    return GaveUp(f"no X was found for these rates, but one was for {slower}")


def rate_stable(draft: Draft) -> Dissipation | Partition:
    """For a loop that has no common X."""
    loop = draft.loop.continuous
    if draft.status("frozen_stable") != "proved" and abscissa(loop, draft.clock) >= 0:
        raise GaveUp("a gain of the box seems not to be stabilising (see frozen_stable)")
    try:
        return prove(stability_goal(draft.problem, "rate_stable"), loop, draft.effort, common=False)
    except NotFound:
        if loop.timing.digital:
            raise GaveUp(provable_timing(draft, "rate_stable", "no X was found")) from None
    if proof := _following_gain(draft):
        return proof
    raise _why_not(draft)
