"""What the certificate does not cover in one run."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.places import contains
from ...numerics.rounding import Array
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.model.problem import Requirements
from ...verifier.model.regions.polytope import Hull
from ..controller.values import shown, vector
from .defaults import trim_states
from .runs import Run
from .signals import Signal

_STABILITY = (
    *("frozen_stable", "quadratically_stable", "switching_stable", "rate_stable"),
    "sampled_stable",
)
_EVERY_CLAIM = (*_STABILITY, "meets_requirements")
_ROUNDING = 1e-9  # of a first state that is typed as a corner of the initial states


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
    if run.scenario.sampling and not (run.design.problem.dt or "sampled_stable" in status):
        cause = "the problem has no sample_time, so its proofs are about continuous time"
        yield ["sampled_stable"], f"no guarantee that the sampled loop is stable ({cause})"


def _departures(run: Run) -> Iterator[_Departure]:
    problem, status = run.design.problem, run.design.verdict.claims
    if fast := "; ".join(too_fast(run)):
        claims = ("rate_stable",) * (status.get("quadratically_stable") != "proved")
        yield _Departure(
            claims + ("sampled_stable",) * bool(run.scenario.sampling), "x decays", fast
        )
        if problem.requirements and (problem.requirements.use_rates or "sampled_stable" in status):
            yield _Departure(("meets_requirements",), "the requirements are met", fast)
    saturated = run.dynamic.limited[-problem.m :]
    if np.isfinite(first := saturated.min()):
        proved = (
            "the loop without that limit" if is_nonlinear(run.design.verdict) else "the linear loop"
        )
        cause = f"saturates at t = {first:.4g}, and the proofs are about {proved}"
        yield _Departure(
            _EVERY_CLAIM, "x decays", f"{problem.inputs[int(saturated.argmin())]} {cause}"
        )
    if slow := "; ".join(_too_slow(run)):
        yield _Departure(("sampled_stable", "meets_requirements"), "x decays", slow)
    if causes := "; ".join([*_off_the_clock(run), *_moving_trim(run)]):
        yield _Departure(_EVERY_CLAIM, "x decays", causes)
    yield from _from_the_start(run)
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
    if sampling is None or not problem.is_sampled:
        return
    period, delay = float(problem.sample_time or 0), float(problem.delay or 0)
    if not period and sampling.period + sampling.delay <= delay * (1 + 1e-12):
        return
    if sampling.period > period:
        yield f"the sample time {shown(sampling.period)} is above the problem's {shown(period)}"
    if sampling.delay > delay:
        yield f"the delay {shown(sampling.delay)} is above the problem's {shown(delay)}"
    if sampling.delay < (least := float(problem.least_delay)) and period:
        yield f"the delay {shown(sampling.delay)} is below the problem's {shown(least)}"


def _off_the_clock(run: Run) -> Iterator[str]:
    """With `dt`, not even a shorter period or delay than the problem's is covered."""
    problem, sampling = run.design.problem, run.scenario.sampling
    if not (problem.dt and sampling):
        return
    delays = problem.least_delay, problem.delay or Fraction(0)
    found = ("sample time", sampling.periods, problem.dt), ("delay", [sampling.delay], delays)
    for name, values, ends in found:
        low, high = map(float, ends)
        if wrong := [x for x in values if not low * (1 - 1e-12) <= x <= high * (1 + 1e-12)]:
            stated = f"{shown(low)} to " * (low < high) + shown(high)
            yield f"the {name} {wrong[0]:g} differs from the problem's {stated}"


def _moving_trim(run: Run) -> Iterator[str]:
    values, names = run.scenario.schedule.values, run.design.problem.parameters
    for k in sorted(run.design.equations.formulas.trim_parameters):
        if k < len(names) and np.ptp(values[:, k]):
            yield f"{names[k]} moves, and the trim with it"


def _from_the_start(run: Run) -> Iterator[_Departure]:
    """The return of a nonlinear loop, and the limits on u and z, are proved for the free motion
    from `initial_states`. The other claims about a nonlinear loop hold only near its trim.
    """
    verdict, problem, wanted = (
        run.design.verdict,
        run.design.problem,
        run.design.problem.requirements,
    )
    has_starts = wanted is not None and wanted.has_initial_states
    causes = _outside_initial_states(run, wanted) if wanted and has_starts else []
    causes += ["it follows a set point"] * _follows(run)
    causes += ["it has a disturbance"] * bool(_disturbance_peaks(run).any())
    if is_nonlinear(verdict) and not _is_bounded_from_rest(run):
        if not (has_starts and verdict.scale and verdict.scale >= 1):
            cause = "the loop is not linear, and no initial_states are proved to return"
            yield _Departure(_STABILITY, "x decays", cause)
        elif causes:
            yield _Departure(_EVERY_CLAIM, "x returns to the trim", "; ".join(causes))
    if wanted and has_starts and causes and wanted.input_limit:
        excess = _above(problem.inputs, run.dynamic.peaks, wanted.input_limit)
        yield _Departure(
            ("meets_requirements",), "the inputs keep to their limits", "; ".join(causes + excess)
        )
    if wanted and causes and wanted.output_limit and not wanted.disturbance_limit:
        excess = _above(problem.outputs, run.dynamic.output_peaks, wanted.output_limit)
        yield _Departure(
            ("meets_requirements",), "the outputs keep to their limits", "; ".join(causes + excess)
        )


def _first_offsets(run: Run) -> Array:
    """Of the plant's and the controller's states, from their trim."""
    trim = trim_states(run.design, run.scenario.schedule.values[0])
    offsets = np.append(run.dynamic.x[0], run.dynamic.xc[0]) - trim
    return np.where(np.abs(offsets) > _ROUNDING * np.abs(trim), offsets, 0)


def _outside_initial_states(run: Run, wanted: Requirements) -> list[str]:
    problem, offsets = run.design.problem, _first_offsets(run)

    def padded(values: list[Fraction]) -> tuple[Fraction, ...]:
        """A state that is not named starts at its trim."""
        return (*values, *[Fraction(0)] * (len(offsets) - len(values)))

    if (box := wanted.initial_states) is None:
        hull = Hull(tuple(padded(x.entries()) for x in wanted.initial_points))
        return ["it starts outside the hull of initial_states"] * (not contains(hull, offsets))
    lower, upper = (vector(padded(M.entries())) for M in (box.lower, box.upper))
    names, room = problem.states + problem.controller_states, _ROUNDING * (upper - lower)
    origin = " from its trim" * bool(problem.written.trim)
    return [
        f"{names[k]} starts at {offsets[k]:.12g}{origin}, outside [{shown(lower[k])}, "
        f"{shown(upper[k])}] of initial_states"
        for k in np.flatnonzero((offsets < lower - room) | (offsets > upper + room))[:1]
    ]


def _is_bounded_from_rest(run: Run) -> bool:
    """Whether the run is one that a proved bound under the `disturbance_limit` covers."""
    wanted, status = run.design.problem.requirements, run.design.verdict.claims
    is_proved = wanted and wanted.disturbance_limit and status["meets_requirements"] == "proved"
    return bool(is_proved and not _first_offsets(run).any() and not _beyond_disturbance_limits(run))


def _beyond_disturbance_limits(run: Run) -> list[str]:
    """The limits on z are proved from rest, for disturbances within their own limits."""
    problem, sizes = run.design.problem, _disturbance_peaks(run)
    wanted = problem.requirements
    if not (wanted and wanted.output_limit and wanted.disturbance_limit):
        return []
    excess = _above(problem.outputs, run.dynamic.output_peaks, wanted.output_limit)
    if not (excess or sizes.any() or _follows(run)):
        return []
    references = run.scenario.references or Signal.constant(np.zeros(len(problem.references)))
    of_w = np.append(sizes[: -problem.m], references.peaks(run.time[-1]))
    causes = _above(problem.exogenous, of_w, wanted.disturbance_limit)
    causes += ["it does not start from rest"] * bool(_first_offsets(run).any())
    causes += ["it follows a set point"] * (_follows(run) and not problem.references)
    causes += ["a disturbance is added to an input"] * bool(sizes[-problem.m :].any())
    return causes and causes + excess


def _follows(run: Run) -> bool:
    setpoint = run.scenario.setpoint
    signal = setpoint.values if setpoint else run.scenario.references
    if setpoint and run.design.problem.written.trim:
        return True
    return bool(signal and signal.peaks(run.time[-1]).any())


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
