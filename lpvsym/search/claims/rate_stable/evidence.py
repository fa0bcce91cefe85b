"""From an X in floating point to the evidence for `rate_stable` that the verifier accepts."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice

from ....runtime.effort import GaveUp, attempt
from ....verifier.model.certificate import Dissipation
from ....verifier.model.problem import Table
from ...draft import Draft
from ...lyapunov import Solution
from ...lyapunov.ladder import MOST_SECONDS
from ...lyapunov.rounding import short_proofs
from .following_gain import fall, follows_gain, widest, with_learning_rate


def _proofs(found: Solution) -> Iterator[Dissipation]:
    """The shortest rounding, and a longer one. The learning rate needs nearly all of the slack."""
    if not follows_gain(found.program):
        return (proof for proof, _ in islice(short_proofs(found, 0.5), 0, 3, 2))
    return (with_learning_rate(*x) for x in islice(short_proofs(found, 0.97, fall), 0, 3, 2))


def _candidates(draft: Draft, found: Solution) -> Iterator[Dissipation]:
    """The roundings of X; for X(rho, K), of its widest version too."""
    yield from _proofs(found)
    if follows_gain(found.program):
        wider = attempt(partial(widest, found, draft.clock))
        yield from () if isinstance(wider, GaveUp) else _proofs(wider)


def _fastest_gain_first(proofs: list[Dissipation]) -> list[Dissipation]:
    """The order is kept among those that allow nearly the greatest learning rate."""

    def learning_rate(proof: Dissipation) -> Fraction | float:
        return proof.numbers.get("alpha_max", math.inf)

    best = max(map(learning_rate, proofs), default=0)
    return sorted(proofs, key=lambda proof: -min(learning_rate(proof), 0.85 * best))


def _is_accepted(draft: Draft, proof: Dissipation) -> bool:
    """The verifier expands in a lower degree where terms cancel, as rounding can make them do in a
    polynomial. In a table they do not, and its check is too long to be made twice.
    """
    seconds = 4 * MOST_SECONDS * draft.budget.size_factor
    return isinstance(proof.X, Table) or draft.accepts("rate_stable", proof, seconds)


def best_proof(solutions: list[Solution], draft: Draft) -> Dissipation | None:
    proofs = (proof for found in solutions for proof in _candidates(draft, found))
    ordered = _fastest_gain_first([*proofs]) if follows_gain(solutions[0].program) else proofs
    return next((proof for proof in ordered if _is_accepted(draft, proof)), None)
