"""The proof of `meets_requirements`: each requirement in turn, or the best figure that holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from ....numerics.rounding import significant
from ....runtime.effort import GaveUp, OutOfTime, attempt
from ....verifier.core.matrix import Matrix
from ....verifier.display.margins import in_db_and_degrees
from ....verifier.display.text import DOWN, UP, rounded
from ....verifier.gone import (
    CommonX,
    DiskMargin,
    Ellipsoid,
    InputBound,
    OutputBound,
    WithinLimits,
    disturbed,
    required_margin,
    undisturbed,
)
from ....verifier.model.certificate import Dissipation
from ....verifier.model.loop import Signals
from ....verifier.model.problem import Box, Problem, Requirements
from ....verifier.model.timing import Timing
from ...dissipation.blocks import Supply
from ...dissipation.candidates import candidates, central, loops_of
from ...dissipation.storage import Storage, tried
from ...draft import Draft
from ...lmi.common_lyapunov import ProposedX
from ...margins.decay import in_frame, with_decay
from ...margins.disk import with_disk_margin
from ...margins.l2_gain import with_l2_gain
from ...margins.poles import rightmost_poles
from .ellipsoids import Input
from .peaks import ROOM, InputPeak, OutputPeak, any_disturbance
from .witnesses import applied_gains, first_input, row_of


@dataclass(frozen=True)
class Partial:
    """The proof so far, the draft with the facts that it needs, and what fell short."""

    draft: Draft
    proof: WithinLimits
    shortfalls: tuple[str, ...] = ()

    def short(self, reason: str) -> "Partial":
        return replace(self, shortfalls=(*self.shortfalls, reason))


def _within_rates(draft: Draft) -> bool:
    required = draft.problem.requirements
    return bool(required and required.use_rates and draft.problem.rates is not None)


def covers_jumps(problem: Problem) -> bool:
    """Whether some requirement must hold however fast the parameters move."""
    required = problem.requirements
    if required is None or (required.use_rates and problem.rates is not None):
        return False
    return any((required.decay_rate, required.input_limit, required.l2_gain, required.output_limit))


def _common_x(draft: Draft) -> CommonX | None:
    """The X that proofs can start from, if the requirements are on the continuous-time loop."""
    proof = draft.claims.quadratically_stable
    return proof if isinstance(proof, CommonX) and not Timing.of(draft.problem).age else None


def _guesses(draft: Draft, signals: Signals) -> Iterator[Storage]:
    return candidates(draft, loops_of(draft, signals), _within_rates(draft))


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


def _decaying(draft: Draft, rate: Fraction) -> Dissipation | None:
    if rate * Timing.of(draft.problem).age >= 1:
        return None
    found = central(_guesses(draft, undisturbed), lambda _: Supply(float(rate)), draft.clock)
    roundings = (tried(each.with_unit_diagonal().rounded) for each in found)
    return next((proof for proof, _ in filter(None, roundings)), None)


def _decay(state: Partial, required: Requirements) -> Partial:
    if (goal := required.decay_rate) is None:
        return state
    draft, low, high = state.draft, Fraction(0), goal
    if _common_x(draft):
        draft = _with_rate(draft, goal)
        state, low = replace(state, draft=draft), _decay_rate(draft)
    if low >= goal:
        return state
    if _within_rates(draft) or not _common_x(draft):
        if proof := _decaying(draft, goal):
            return replace(state, proof=replace(state.proof, decay=proof))
        for _ in range(4):
            middle = significant((low + high) / 2 if low else high / 3, 3)
            low, high = (middle, high) if _decaying(draft, middle) else (low, middle)
    if not low:
        return state.short("no decay rate could be proved (no slower pole was found)")
    best = rounded(low, DOWN, 4)
    return state.short(
        f"the greatest decay rate that could be proved is {best} (no slower pole was found)"
    )


def _ellipsoid(
    draft: Draft, found: ProposedX, i: int, limit: Fraction, starts: Box
) -> Ellipsoid | float:
    """The proof for one input of a fixed box, from a known common X; or else the least bound."""
    gains = row_of(draft.box, i)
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
    return best


def _input_bound(draft: Draft, i: int, limit: Fraction, starts: Box) -> InputBound | float:
    """The proof for one input of any loop, or else the least bound."""
    best = math.inf
    for storage in central(_guesses(draft, undisturbed), lambda _: Supply(), draft.clock):
        search = InputPeak.of(storage, i, starts, limit, draft.clock)
        for peak in search.peaks(storage):
            if peak.bound * ROOM >= limit:
                best = min(best, peak.bound)
            elif proof := tried(partial(search.rounded, peak, limit)):
                return proof
    return best


def _least_limit(name: str, bound: float) -> str:
    if bound == math.inf:
        return f"no invariant ellipsoid was found for {name}"
    return f"the least limit that could be proved for {name} is {rounded(Fraction(bound), UP, 4)}"


def _general(proof: Ellipsoid | InputBound) -> InputBound:
    if isinstance(proof, InputBound):
        return proof
    others = proof.state_multipliers, proof.input_multipliers
    return InputBound(Dissipation(proof.X, proof.multipliers), Fraction(0), *others)


def _inputs(state: Partial, required: Requirements) -> Partial:
    draft, starts, proofs = state.draft, required.initial_states, list[Ellipsoid | InputBound]()
    if starts is None:
        return state
    known = None if "gain" in draft.plant.functions else _common_x(draft)
    for i, limit in enumerate(required.input_limit or ()):
        found: Ellipsoid | InputBound | float = math.inf
        if known:
            found = _ellipsoid(draft, in_frame(draft, known), i, limit, starts)
        if isinstance(found, float) and (not known or _within_rates(draft)):
            other = _input_bound(draft, i, limit, starts)
            found = min(found, other * ROOM) if isinstance(other, float) else other
        if isinstance(found, float):
            first = max(first_input(row_of(box, i), starts)[0] for _, box in applied_gains(draft))
            least = _least_limit(draft.problem.inputs[i], found * 1.001)
            state = state.short(f"{least} (it reaches {rounded(first, DOWN, 4)})")
        else:
            proofs.append(found)
    plain = tuple(x for x in proofs if isinstance(x, Ellipsoid))
    if len(plain) == len(proofs):
        return replace(state, proof=replace(state.proof, ellipsoids=plain))
    return replace(state, proof=replace(state.proof, inputs=tuple(map(_general, proofs))))


def _invariant(draft: Draft) -> Iterator[tuple[Storage, Fraction]]:
    """For each kind of storage function, an invariant ellipsoid and the rate of its proof."""
    slowest = -rightmost_poles(draft.plant, draft.box, draft.clock)[0].real
    first = min(slowest / 2, 0.2 / float(Timing.of(draft.problem).age or 1e-300))
    for guess in _guesses(draft, disturbed) if first > 0 else ():
        for rate in (significant(first * share, 2) for share in (1, 0.25, 0.02)):
            if found := next(central([guess], partial(any_disturbance, rate), draft.clock), None):
                yield found, rate
                break


def _outputs(state: Partial, required: Requirements) -> Partial:
    draft, limits, sizes = (
        state.draft,
        required.output_limit or (),
        required.disturbance_limit or (),
    )
    proofs, best = dict[int, OutputBound](), [math.inf] * len(limits)
    for storage, rate in _invariant(draft) if limits else ():
        for i in (i for i in range(len(limits)) if i not in proofs):
            search = OutputPeak.of(storage, i, sizes, draft.clock)
            for peak in search.peaks(storage, rate):
                if peak.bound * ROOM >= limits[i]:
                    best[i] = min(best[i], peak.bound * ROOM * 1.001)
                elif proof := tried(partial(search.rounded, peak, limits[i])):
                    proofs[i] = proof
                    break
        if len(proofs) == len(limits):
            break
    for i in sorted(set(range(len(limits))) - set(proofs)):
        state = state.short(_least_limit(draft.problem.outputs[i], best[i]))
    return replace(
        state, proof=replace(state.proof, outputs=tuple(proofs[i] for i in sorted(proofs)))
    )


def _margin(state: Partial, required: Requirements) -> Partial:
    if (least := required_margin(required, state.draft.plant.limits)) is None:
        return state
    draft = with_disk_margin(state.draft, significant(least[1], 4, math.ceil))
    state, below = (
        replace(state, draft=draft),
        (draft.certificate.disk_margin or DiskMargin(None, None)).below,
    )
    if below is None:
        return state.short("no disk margin could be proved")
    best = in_db_and_degrees(below.bound, DOWN)
    met = below.bound >= least[1]
    return state if met else state.short(f"the greatest disk margin that could be proved is {best}")


def _gain(state: Partial, required: Requirements) -> Partial:
    if required.l2_gain is None:
        return state
    state = replace(state, draft=with_l2_gain(state.draft, required.l2_gain))
    found = state.draft.certificate.l2_gain
    if found is None or found.above is None:
        return state.short("no L2 gain could be proved")
    best, met = rounded(found.above.bound, UP), found.above.bound <= required.l2_gain
    return state if met else state.short(f"the least L2 gain that could be proved is {best}")


def within_limits(draft: Draft) -> Draft:
    """A bound that is merely too weak leaves the claim undecided, with the figure that holds."""
    required = draft.problem.requirements
    assert required is not None
    if covers_jumps(draft.problem) and draft.status("quadratically_stable") != "proved":
        advice = "; use_rates = true asks less" * (draft.problem.rates is not None)
        raise GaveUp(
            f"a proof needs quadratically_stable, as it covers parameters that jump{advice}"
        )
    state = Partial(draft, WithinLimits(()))
    for step in (_decay, _inputs, _outputs, _gain, _margin):
        state = step(state, required)
    if state.shortfalls:
        state.draft.clock.check()
        return state.draft.put(meets_requirements=GaveUp("; ".join(state.shortfalls)))
    return state.draft.put(meets_requirements=state.proof)
