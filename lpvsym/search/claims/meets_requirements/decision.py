"""The claim `meets_requirements`: witnesses first, then a decay rate and an ellipsoid an input."""

import math
from fractions import Fraction
from functools import partial
from itertools import product

from ....numerics.rounding import significant
from ....runtime.effort import GaveUp, OutOfTime, attempt
from ....verifier.display.text import DOWN, UP, rounded
from ....verifier.kernel.algebra.matrix import Matrix
from ....verifier.kernel.certificate import (
    CommonX,
    Ellipsoid,
    TooLarge,
    TooSlow,
    Undecided,
    Unstable,
    WithinLimits,
)
from ....verifier.kernel.problem import Box, Requirements
from ...draft import Draft
from ...lmi.common_lyapunov import ProposedX
from ...margins.decay import in_frame, with_decay
from ...margins.poles import rightmost_poles
from .ellipsoids import Input

CLAIM = "meets_requirements"


def _row(box: Box, i: int) -> Box:
    columns = range(box.lower.shape[1])
    return Box(box.lower.part([i], columns), box.upper.part([i], columns))


def _first_input(gains: Box, starts: Box) -> tuple[Fraction, Matrix, Matrix]:
    """The greatest |kx| over a row of gains and the starts, with its k and x: term by term."""
    ends = zip(
        *(M.entries() for box in (gains, starts) for M in (box.lower, box.upper)), strict=True
    )
    choices = [list(product(four[:2], four[2:])) for four in ends]
    extremes = ([pick(pairs, key=math.prod) for pairs in choices] for pick in (max, min))
    worst = max(extremes, key=lambda pairs: abs(sum(map(math.prod, pairs))))
    k, x = Matrix.of([[k for k, _ in worst]]), Matrix.of([x] for _, x in worst)
    return abs((k @ x)[0, 0]), k, x


def _too_large(box: Box, limits: tuple[Fraction, ...], starts: Box) -> TooLarge | None:
    for i, limit in enumerate(limits):
        size, k, x = _first_input(_row(box, i), starts)
        if size > limit:
            rows = box.mid.fractions()
            return TooLarge(Matrix.of([*rows[:i], k.entries(), *rows[i + 1 :]]), x)
    return None


def _too_slow(draft: Draft, goal: Fraction) -> TooSlow | None:
    if isinstance(witness := draft.claims.frozen_stable, Unstable):
        return TooSlow(witness.at, witness.K, Fraction(0))
    for pole in rightmost_poles(draft.plant, draft.box, draft.clock):
        if -pole.real < goal:
            middle = (max(Fraction(-pole.real), Fraction(0)) + goal) / 2
            rates = (significant(middle, digits) for digits in range(1, 20))
            rate = next((r for r in rates if abs(r - middle) < (goal - middle) / 2), middle)
            for at, K in dict.fromkeys(pole.points()):
                if draft.accepts(CLAIM, slow := TooSlow(at, K, rate)):
                    return slow
    return None


def _decay_rate(draft: Draft) -> Fraction:
    return draft.certificate.decay.rate if draft.certificate.decay else Fraction(0)


def _with_rate(draft: Draft, goal: Fraction) -> Draft:
    """The best decay rate, which the summary shows; then the goal, which may be just beyond it."""
    for task in (with_decay, partial(with_decay, goal=goal)):
        if _decay_rate(draft) < goal:
            found = attempt(partial(task, draft))
            if isinstance(found, Draft):
                draft = max(draft, found, key=_decay_rate)
            elif isinstance(found, OutOfTime):
                raise found
    return draft


def _ellipsoid(
    draft: Draft, found: ProposedX, i: int, limit: Fraction, starts: Box
) -> Ellipsoid | str:
    """The proof for one input, or what can be said in its place."""
    gains = _row(draft.box, i)
    if starts.lower.is_zero() and starts.upper.is_zero():
        # The origin sets no size for the ellipsoid, so a start that is surely harmless does.
        size = Input(gains, Box(*[Matrix([[1]] * draft.problem.n)] * 2)).rough(found).peak
        step = Matrix([[1]] * draft.problem.n) * (limit / Fraction(4 * size))
        starts = Box(-step, step)
    single, best = Input(gains, starts), math.inf
    for bound in single.bounds(found, draft):
        if bound.peak < limit:
            proof = attempt(partial(single.rounded, bound, limit))
            if isinstance(proof, Ellipsoid):
                return proof
        else:
            best = bound.peak
    name, first = draft.problem.inputs[i], rounded(_first_input(gains, starts)[0], DOWN, 4)
    if best == math.inf:
        return f"the ellipsoid for {name} is too ill-conditioned to round"
    provable = rounded(Fraction(best * 1.001), UP, 4)
    return f"the least limit that could be proved for {name} is {provable} (it reaches {first})"


def _within_limits(draft: Draft, required: Requirements, proof: CommonX) -> Draft:
    shortfalls, ellipsoids = [], []
    if required.decay_rate is not None:
        draft = _with_rate(draft, required.decay_rate)
        if _decay_rate(draft) < required.decay_rate:
            best = rounded(_decay_rate(draft), DOWN, 4)
            shortfalls.append(
                f"the greatest decay rate that could be proved is {best} (no slower pole was found)"
            )
    if required.input_limit is not None and required.initial_states is not None:
        found = in_frame(draft, proof)
        for i, limit in enumerate(required.input_limit):
            outcome = _ellipsoid(draft, found, i, limit, required.initial_states)
            if isinstance(outcome, str):
                shortfalls.append(outcome)
            else:
                ellipsoids.append(outcome)
    if shortfalls:
        return draft.put(meets_requirements=Undecided("; ".join(shortfalls)))
    return draft.put(meets_requirements=WithinLimits(tuple(ellipsoids)))


def meets_requirements(draft: Draft) -> Draft | TooSlow | TooLarge:
    """A bound that is merely too weak leaves the claim undecided, with the figure that holds."""
    required = draft.problem.requirements
    assert required is not None
    goal, limits, starts = required.decay_rate, required.input_limit, required.initial_states
    if limits and starts and (large := _too_large(draft.box, limits, starts)):
        return large
    if goal and isinstance(slow := attempt(partial(_too_slow, draft, goal)), TooSlow):
        return slow
    proof = draft.claims.quadratically_stable
    if not isinstance(proof, CommonX):
        raise GaveUp("a proof needs quadratically_stable, as it covers parameters that jump")
    return _within_limits(draft, required, proof)
