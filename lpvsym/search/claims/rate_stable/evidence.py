"""From an X in floating point to the evidence for `rate_stable` that the verifier accepts."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np

from ....numerics.rounding import floats
from ....runtime.effort import GaveUp, attempt
from ....verifier.gone import VaryingX
from ....verifier.model.problem import Table
from ...draft import Draft
from ...varying.ladder import MOST_SECONDS
from ...varying.program import Proposed, rounded
from .following_gain import fall, widest, with_learning_rate


def _proofs(found: Proposed) -> Iterator[VaryingX]:
    """The shortest rounding, and longer ones. The learning rate needs nearly all of the slack."""
    diagonal = np.diagonal(floats(found.program.loops.restored(found.X[0])))
    found = found.scaled(10.0 ** -np.floor(np.log10(np.abs(diagonal).min())))
    follows_gain = bool(found.program.shape.gains)
    for X, multipliers, cover, short in (
        rounded(found, 0.97, fall) if follows_gain else rounded(found)
    ):
        proof = VaryingX(X, Fraction(0), None, multipliers, cover)
        yield with_learning_rate(proof, short) if follows_gain else proof


def candidates(draft: Draft, found: Proposed) -> Iterator[VaryingX]:
    """The shortest rounding of X and a longer one; for X(rho, K), of its widest version too."""
    yield from islice(_proofs(found), 0, 3, 2)
    if found.program.shape.gains:
        wider = attempt(partial(widest, found, draft.clock))
        yield from () if isinstance(wider, GaveUp) else islice(_proofs(wider), 0, 3, 2)


def fastest_gain_first(proofs: list[VaryingX]) -> list[VaryingX]:
    """The order is kept among those that allow nearly the greatest learning rate."""

    def learning_rate(proof: VaryingX) -> Fraction | float:
        return math.inf if proof.alpha_max is None else proof.alpha_max

    best = max(map(learning_rate, proofs), default=0)
    return sorted(proofs, key=lambda proof: -min(learning_rate(proof), 0.85 * best))


def is_accepted(draft: Draft, proof: VaryingX) -> bool:
    """The verifier expands in a lower degree where terms cancel, as rounding can make them do in a
    polynomial. In a table they do not, and its check is too long to be made twice.
    """
    seconds = 4 * MOST_SECONDS * draft.budget.generosity
    return isinstance(proof.X, Table) or draft.accepts("rate_stable", proof, seconds)
