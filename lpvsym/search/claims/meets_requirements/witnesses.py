"""Witnesses against `meets_requirements`, each with the facts that it leans on."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from ....numerics.nominal import nominal
from ....numerics.places import places_of, spread
from ....numerics.rounding import significant
from ....verifier.core.matrix import Matrix
from ....verifier.gone import (
    DiskMargin,
    L2Gain,
    LargeGain,
    LargeOutput,
    SmallMargin,
    required_margin,
)
from ....verifier.model.certificate import (
    ByUnstable,
    Diverges,
    Refutation,
    TooLarge,
    TooSlow,
    Unstable,
)
from ....verifier.model.plant import schedule
from ....verifier.model.problem import Box, Point, Requirements
from ...dissipation.frozen import FrozenLoops
from ...dissipation.responses import to_one_output
from ...dissipation.storage import tried
from ...draft import Draft
from ...lqr.boxes import entrywise
from ...margins.disk import worst_margin
from ...margins.l2_gain import worst_gain
from ...margins.poles import rightmost_poles
from ..sampled_stable import diverging

CLAIM = "meets_requirements"

# A schedule's first input is tried at so many vertices, and as many other points.
POINTS = 24

Sections = dict[str, object]


def row_of(box: Box, i: int) -> Box:
    columns = range(box.lower.shape[1])
    return Box(box.lower.part([i], columns), box.upper.part([i], columns))


def first_input(gains: Box, starts: Box) -> tuple[Fraction, Matrix, Matrix]:
    """The greatest |kx| over a row of gains and the starts, with its k and x: term by term."""
    ends = zip(
        *(M.entries() for box in (gains, starts) for M in (box.lower, box.upper)), strict=True
    )
    choices = [list(product(four[:2], four[2:])) for four in ends]
    extremes = ([pick(pairs, key=math.prod) for pairs in choices] for pick in (max, min))
    worst = max(extremes, key=lambda pairs: abs(sum(map(math.prod, pairs))))
    k, x = Matrix.of([[k for k, _ in worst]]), Matrix.of([x] for _, x in worst)
    return abs((k @ x)[0, 0]), k, x


def applied_gains(draft: Draft) -> Iterator[tuple[Point | None, Box]]:
    """The box of the gains themselves: at some points, if there is a schedule."""
    plant, box, places = draft.plant, draft.box, places_of(draft.plant.polytope)
    if "gain" not in plant.functions:
        yield None, box
        return
    for at in dict.fromkeys(places.witness(u, 2) for u in spread(places, POINTS)):
        K_s, W = nominal(plant, plant.polytope.locate(at), schedule)
        yield at, Box(K_s + W @ box.lower, K_s + W @ box.upper)


def _too_large(draft: Draft, required: Requirements) -> Refutation | None:
    limits, starts, box = required.input_limit, required.initial_states, draft.box
    if limits is None or starts is None:
        return None
    for (at, gains), (i, limit) in product(applied_gains(draft), enumerate(limits)):
        size, k, x = first_input(row_of(gains, i), starts)
        if size > limit:
            own, rows = row_of(box, i), box.mid.fractions()
            walls = k, row_of(gains, i).lower, own.lower, own.upper
            rows[i] = entrywise(
                lambda x, end, low, high: low if x == end else high, *walls
            ).entries()
            if draft.accepts(CLAIM, witness := TooLarge(Matrix.of(rows), x, at)):
                return witness
    return None


def _too_slow(draft: Draft, required: Requirements) -> Refutation | None:
    if (goal := required.decay_rate) is None:
        return None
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


def _unstable(draft: Draft, required: Requirements) -> Refutation | None:
    """A loop that is unstable, in continuous time or sampled, or too slow once it is sampled."""
    if draft.status("frozen_stable") == "refuted":
        return ByUnstable() if draft.accepts(CLAIM, ByUnstable()) else None
    if isinstance(witness := draft.claims.sampled_stable, Diverges):
        return witness if draft.accepts(CLAIM, witness) else None
    goal = required.decay_rate
    return diverging(draft, significant(goal * Fraction(999, 1000), 5)) if goal else None


def _large_output(draft: Draft, required: Requirements) -> Refutation | None:
    sizes = np.array(required.disturbance_limit or (), dtype=float)
    for i, limit in enumerate(required.output_limit or ()):
        loops = FrozenLoops.of(draft.plant, draft.box, draft.clock)
        channel = to_one_output(loops.family.plant, i, sizes)
        found = channel.witness(loops, lambda size: significant(size * (1 - 1e-6), 5, math.floor))
        if found.bound > limit and draft.accepts(CLAIM, witness := LargeOutput(i, found)):
            return witness
    return None


def witness_against(draft: Draft) -> Sections:
    """The refutation, if one is found; and the ends of the brackets that were looked at."""
    required, found = draft.problem.requirements, Sections()
    assert required is not None
    for search in (_too_large, _too_slow, _unstable, _large_output):
        if witness := tried(partial(search, draft, required)):
            return {CLAIM: witness}
    least = required_margin(required, draft.plant.limits)
    if least and (above := tried(partial(worst_margin, draft))):
        found["disk_margin"] = DiskMargin(None, above)
        if above.bound < least[0]:
            return found | {CLAIM: SmallMargin()}
    if required.l2_gain and (below := tried(partial(worst_gain, draft))):
        found["l2_gain"] = L2Gain(below, None)
        if below.bound > required.l2_gain:
            return found | {CLAIM: LargeGain()}
    return found
