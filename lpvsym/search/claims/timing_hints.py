"""For a timing that has no proof: the rates, the period or the delay that have one."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ...numerics.rounding import significant
from ...runtime.effort import Effort, GaveUp, attempt
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.problem import Problem
from ...verifier.rules import Motion, stability_goal
from ..draft import Draft
from ..lyapunov import prove

# The shares of a stated value that are tried until one has a proof.
SHARES = (0.4, 0.1, 0.005)

# The bisection stops within this factor of the greatest share that has a proof.
CLOSE = 1.5

# One hint may take this share of the time that is left, and of the usual size of a program.
HINT_SHARE = 0.35

# A problem with a share of some stated value, and the words for its new value.
Variant = Callable[[Problem, float], tuple[Problem, str]]


def _less(value: Fraction, share: float) -> Fraction:
    return significant(value * Fraction(share), 2)


def slower_rates(problem: Problem, share: float) -> tuple[Problem, str]:
    rates = tuple(_less(x, share) for x in problem.rates or ())
    pairs = zip(problem.parameters, rates, strict=True)
    words = ", ".join(f"{name} = {float(rate):g}" for name, rate in pairs if rate)
    return replace(problem, rates=rates), f"the rates {words}"


def _shorter_period(problem: Problem, share: float) -> tuple[Problem, str]:
    if problem.dt is None:
        period = _less(problem.sample_time or Fraction(0), share)
        return replace(problem, sample_time=period), f"sample_time = {float(period):g}"
    low, high = min(problem.dt[0], _less(problem.dt[1], share)), _less(problem.dt[1], share)
    words = f"[{float(low):g}, {float(high):g}]" if low < high else f"{float(high):g}"
    return replace(problem, dt=(low, high)), f"dt = {words}"


def _shorter_delay(problem: Problem, share: float) -> tuple[Problem, str]:
    delay = _less(problem.delay or Fraction(0), share)
    shorter = replace(problem, delay=delay, least_delay=min(problem.least_delay, delay))
    return shorter, f"a delay of {float(delay):g}"


def _brief(draft: Draft) -> Effort:
    effort = draft.effort.until(draft.clock.share(HINT_SHARE).deadline)
    return replace(effort, size_factor=effort.size_factor * HINT_SHARE)


def _is_proved(loop: ClosedLoop, problem: Problem, claim: str, effort: Effort) -> bool:
    other = ClosedLoop.of(replace(loop.plant, problem=problem), loop.box)
    return not isinstance(
        attempt(lambda: prove(stability_goal(problem, claim), other, effort)), GaveUp
    )


def greatest_proved(draft: Draft, claim: str, variant: Variant) -> str | None:
    """The words for nearly the greatest share that has a proof, as far as time allows."""
    effort = _brief(draft)

    def is_proved(share: float) -> bool:
        return _is_proved(draft.loop, variant(draft.problem, share)[0], claim, effort)

    low, high = 0.0, 1.0
    for share in SHARES:
        if is_proved(share):
            low = share
            break
        high = share
    while low and high > CLOSE * low:
        share = math.sqrt(low * high)
        low, high = (share, high) if is_proved(share) else (low, share)
    return variant(draft.problem, low)[1] if low else None


def _with_fixed_period(draft: Draft) -> str | None:
    """A given gain that runs at exactly its sample time is a digital loop, with a sharper proof."""
    problem, period = draft.problem, draft.problem.sample_time
    if not (period and problem.own_gain):
        return None
    digital = replace(problem, sample_time=None, dt=(period, period))
    claim = "quadratically_stable" if problem.rates is None else "rate_stable"
    effort = _brief(draft)
    if not _is_proved(draft.loop, digital, claim, effort):
        return None
    return f"a fixed period has one: write dt = {float(period):g} in place of sample_time"


def provable_timing(draft: Draft, claim: str, failure: str) -> str:
    """The words for a failure, with each single change that was found to have a proof."""
    problem, variants = draft.problem, list[Variant]()
    if stability_goal(problem, claim).motion is Motion.WITHIN_RATES and any(problem.rates or ()):
        variants.append(slower_rates)
    # With another dt, a difference equation or a design of lpvsym's would be another controller.
    if problem.sample_time or (problem.dt and problem.own_gain and not problem.discrete):
        variants.append(_shorter_period)
    if problem.delay:
        variants.append(_shorter_delay)
    found = [*filter(None, (greatest_proved(draft, claim, variant) for variant in variants))]
    hints = [f"there is one for {', or for '.join(found)}"] * bool(found)
    return "; ".join([failure, *hints, *filter(None, [_with_fixed_period(draft)])])
