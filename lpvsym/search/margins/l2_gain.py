"""The bracket of the L2 gain from w to z: the worst frozen loop, and the bounded-real lemma."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.rounding import significant
from ...runtime.effort import Clock, GaveUp, OutOfTime
from ...verifier.gone import L2Gain, ProvedBound, gain_uses_rates, with_outputs
from ...verifier.model.certificate import Response
from ..dissipation.blocks import Supply
from ..dissipation.candidates import candidates, central, loops_of
from ..dissipation.frozen import FrozenLoops
from ..dissipation.responses import from_w_to_z
from ..dissipation.storage import Storage, tried
from ..draft import Draft
from ..lmi.affine import scalar

# An upper end within this factor of the lower one needs no richer storage function.
CLOSE = 1.03

# The most programs that lower the gain of one storage function, each posed about the last.
STEPS = 5

# The search ends once so many kinds of storage function in a row have gained next to nothing.
PATIENCE = 3

# The verifier's estimate for a table may be so many seconds.
CHECK_SECONDS = 60


def worst_gain(draft: Draft) -> Response:
    """The witness of a lower end."""
    loops = FrozenLoops.of(draft.plant, draft.box, draft.clock)
    channel = from_w_to_z(loops.family.plant)
    found = channel.witness(loops, lambda size: significant(size * (1 - 1e-6), 5, math.floor))
    # A response that is zero on paper is noise in floating point.
    return (
        found
        if draft.accepts("l2_gain", L2Gain(found, None))
        else replace(found, bound=Fraction(0))
    )


def _any_gain(storage: Storage) -> Supply:
    """The supply for which some gain is proved: M and N are unknown multiples of I."""
    (by_w, by_z), (M, N) = storage.weights_of_w_and_z(), storage.supply.weights
    sizes = (
        max([*last, 1e-9 * x]) if len(last) else x for last, x in ((M, by_w.max()), (N, by_z.min()))
    )
    pairs = zip(sizes, (by_w, by_z), strict=True)
    on_w, on_z = (scalar("weight", 1.0) * (size * np.eye(len(x))) for size, x in pairs)
    return Supply(M=on_w, N=on_z)


def _gain(storage: Storage) -> float:
    M, N = storage.supply.weights
    return math.sqrt(M[0] / N[0])


def _least(storage: Storage, clock: Clock) -> list[Storage]:
    """Solutions with a lower and lower gain."""
    found = [storage]
    while len(found) <= STEPS:
        last, square = found[-1], scalar("square", 1.0)
        supply = Supply(M=square * np.diag(last.supply.weights[0]), N=last.supply.N)
        better = last.optimal(square, supply, clock)
        if better is None or _gain(better) >= _gain(last):
            break
        found.append(better)
        if _gain(better) > 0.9 * _gain(last) and better.room > last.room / 10:
            break
    return found


def _rounded(draft: Draft, storage: Storage) -> ProvedBound:
    """With N = I, as the verifier has it."""
    bound, (M, N) = significant(_gain(storage), 5, math.ceil), storage.supply.weights
    storage = storage.scaled(1 / N[0])
    supply = replace(storage.supply, M=np.eye(len(M)) * float(bound) ** 2)
    found = ProvedBound(bound, replace(storage, supply=supply).rounded()[0])
    # The verifier may expand a table in a lower degree than the search did, which is stricter.
    if len(storage.X) > 1 and not draft.accepts("l2_gain", L2Gain(None, found), CHECK_SECONDS):
        raise GaveUp("the verifier refuses the table")
    return found


def with_l2_gain(draft: Draft, goal: Fraction | None = None) -> Draft:
    """The draft with the bracket `l2_gain`. With a goal, the search stops on either side of it."""
    known = draft.certificate.l2_gain or L2Gain(None, None)
    if draft.status("frozen_stable") == "refuted":
        return draft.put(l2_gain=known)
    below = known.below or tried(lambda: worst_gain(draft))
    draft, least = draft.put(l2_gain=replace(known, below=below)), below.bound if below else 0
    enough = float(goal or CLOSE * least)
    if least > enough or (known.above and known.above.bound <= enough):
        return draft
    guesses = candidates(draft, loops_of(draft, with_outputs), gain_uses_rates(draft.problem))
    best, idle = known.above, 0
    with suppress(OutOfTime):  # the best bound so far is kept
        for storage in central(guesses, _any_gain, draft.clock):
            known_gain = best.bound if best else math.inf
            lower = [x for x in _least(storage, draft.clock) if _gain(x) * 1.002 < known_gain]
            found = next(
                filter(None, (tried(partial(_rounded, draft, x)) for x in lower[::-1])), None
            )
            if found and (better := tried(partial(draft.put, l2_gain=L2Gain(below, found)))):
                draft, best = better, found
            idle = idle + 1 if best and CLOSE * best.bound > known_gain else 0
            if best and (best.bound <= enough or idle == PATIENCE):
                break
    return draft
