"""What the certificate does not cover in one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.rounding import Array, floats
from ..controller.values import shown, vector
from .runs import Run

_STABILITY = ("frozen_stable", "quadratically_stable", "rate_stable", "sampled_stable")


@dataclass(frozen=True)
class _Departure:
    """A way in which a run leaves the premises of some claims."""

    claims: tuple[str, ...]
    guarantee: str
    cause: str


def missing_guarantees(run: Run) -> dict[str, str]:
    """For each claim that is not proved, or does not cover this run, what is lost and why."""
    missing = dict(run.design.missing)
    for claims, sentence in _losses(run):
        for claim in claims:
            missing[claim] = "; ".join(filter(None, (missing.get(claim), sentence)))
    return missing


def warnings(run: Run) -> list[str]:
    """The same sentences, each once."""
    return [*run.design.missing.values(), *(sentence for _, sentence in _losses(run))]


def leaves_the_proof(run: Run) -> bool:
    return any(_losses(run))


def _losses(run: Run) -> Iterator[tuple[list[str], str]]:
    """For each departure, the proved claims that it loses, and a sentence."""
    status = run.design.verdict.claims
    for departure in _departures(run):
        if proved := [claim for claim in departure.claims if status.get(claim) == "proved"]:
            verb = "does" if len(proved) == 1 else "do"
            cause = f"{', '.join(proved)} {verb} not cover it: {departure.cause}"
            yield proved, f"no guarantee that {departure.guarantee} in this run ({cause})"
    if run.scenario.sampling and "sampled_stable" not in status:
        cause = "the problem has no sample_time, so its proofs are about continuous time"
        yield ["sampled_stable"], f"no guarantee that the sampled loop is stable ({cause})"


def _departures(run: Run) -> Iterator[_Departure]:
    problem, status = run.design.problem, run.design.verdict.claims
    if fast := "; ".join(too_fast(run)):
        claims = ("rate_stable",) * (status["quadratically_stable"] != "proved")
        yield _Departure(
            claims + ("sampled_stable",) * bool(run.scenario.sampling), "x decays", fast
        )
        if problem.requirements and (problem.requirements.use_rates or "sampled_stable" in status):
            yield _Departure(("meets_requirements",), "the requirements are met", fast)
    if np.isfinite(first := run.dynamic.saturated.min()):
        name = problem.inputs[int(run.dynamic.saturated.argmin())]
        cause = f"{name} saturates at t = {first:.4g}, and the proofs are about the linear loop"
        yield _Departure((*_STABILITY, "meets_requirements"), "x decays", cause)
    if slow := "; ".join(_too_slow(run)):
        yield _Departure(("sampled_stable", "meets_requirements"), "x decays", slow)
    if causes := "; ".join(_beyond_initial_states(run)):
        yield _Departure(("meets_requirements",), "the inputs keep to their limits", causes)
    if causes := "; ".join(_beyond_disturbance_limits(run)):
        yield _Departure(("meets_requirements",), "the outputs keep to their limits", causes)


def too_fast(run: Run) -> Iterator[str]:
    """For each parameter, the first time that the schedule moves it faster than its rate."""
    problem, schedule = run.design.problem, run.scenario.schedule
    if problem.rates is None:
        return
    spans = np.diff(schedule.time)
    jumps = (spans == 0) | (not schedule.linear)
    starts = np.where(jumps, schedule.time[1:], schedule.time[:-1])
    rates = vector(problem.rates)
    for name, rate, values in zip(problem.parameters, rates, schedule.values.T, strict=True):
        change = np.abs(np.diff(values))
        # The slack is for rounding: a schedule typed at the very rate keeps to it.
        allowed = np.where(jumps, 0, rate * spans * (1 + 1e-9))
        for k in np.flatnonzero((change > allowed) & (starts < run.scenario.duration))[:1]:
            motion = "jumps" if jumps[k] else f"moves at {change[k] / spans[k]:.6g}"
            yield f"at t = {shown(starts[k])}, {name} {motion}, beyond the rate {shown(rate)}"


def _too_slow(run: Run) -> Iterator[str]:
    """A sample time or a delay beyond the problem's. A pure delay is simulated by fine samples."""
    problem, sampling = run.design.problem, run.scenario.sampling
    if sampling is None or not (problem.sample_time or problem.delay):
        return
    period, delay = float(problem.sample_time or 0), float(problem.delay or 0)
    if not period and sampling.period + sampling.delay <= delay * (1 + 1e-12):
        return
    if sampling.period > period:
        yield f"the sample time {shown(sampling.period)} is above the problem's {shown(period)}"
    if sampling.delay > delay:
        yield f"the delay {shown(sampling.delay)} is above the problem's {shown(delay)}"


def _beyond_initial_states(run: Run) -> list[str]:
    """The limits on u are proved for the free motion from `initial_states`."""
    problem, scenario = run.design.problem, run.scenario
    wanted = problem.requirements
    if not (wanted and wanted.input_limit and wanted.initial_states):
        return []
    box = wanted.initial_states
    ends = zip(floats(box.lower).ravel(), floats(box.upper).ravel(), strict=True)
    causes = [
        f"{name} starts at {shown(x)}, outside [{shown(low)}, {shown(high)}] of initial_states"
        for name, x, (low, high) in zip(problem.states, scenario.x0, ends, strict=True)
        if not low <= x <= high
    ][:1]
    causes += ["it follows a set point"] * _follows(run)
    causes += ["it has a disturbance"] * bool(_disturbance_peaks(run).any())
    return causes and causes + _above(problem.inputs, run.dynamic.peaks, wanted.input_limit)


def _beyond_disturbance_limits(run: Run) -> list[str]:
    """The limits on z are proved from rest, for disturbances within their own limits."""
    problem, sizes = run.design.problem, _disturbance_peaks(run)
    wanted = problem.requirements
    if not (wanted and wanted.output_limit and wanted.disturbance_limit):
        return []
    excess = _above(problem.outputs, run.dynamic.output_peaks, wanted.output_limit)
    if not (excess or sizes.any()):
        return []
    causes = _above(problem.disturbances, sizes[: -problem.m], wanted.disturbance_limit)
    causes += ["it does not start from rest"] * bool(run.scenario.x0.any())
    causes += ["it follows a set point"] * _follows(run)
    causes += ["a disturbance is added to an input"] * bool(sizes[-problem.m :].any())
    return causes and causes + excess


def _follows(run: Run) -> bool:
    return bool(run.scenario.setpoint and run.scenario.setpoint.values.peaks(run.time[-1]).any())


def _disturbance_peaks(run: Run) -> Array:
    problem, signal = run.design.problem, run.scenario.disturbance
    return signal.peaks(run.time[-1]) if signal else np.zeros(len(problem.disturbances) + problem.m)


def _above(names: tuple[str, ...], peaks: Array | None, limits: tuple[Fraction, ...]) -> list[str]:
    if peaks is None:
        return []
    return [
        f"|{name}| reaches {peak:.5g}, above its limit {shown(limit)}"
        for name, peak, limit in zip(names, peaks, vector(limits), strict=True)
        if peak > limit
    ]
