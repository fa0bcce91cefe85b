"""What the certificate does not cover in one run, and what else its reader should know."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...numerics.rounding import floats
from ..controller.values import gain_names, named, shown, vector
from .runs import Run
from .setpoints import equilibria

_AT_WALL = 1e-6  # as a share of the box's width
_ACCURACY = 1e-4
_MOST_PLACES = 2000  # of a long log, at which the fixed gain and the set points are checked
_STABILITY = ("frozen_stable", "quadratically_stable", "rate_stable", "sampled_stable")


@dataclass(frozen=True)
class _Departure:
    """A way in which a run leaves the premises of some claims."""

    claims: tuple[str, ...]
    guarantee: str
    cause: str


def missing_guarantees(run: Run) -> dict[str, str]:
    """For each claim that is not proved, or does not cover this run, what is lost and why."""
    missing, status = dict(run.design.missing), run.design.verdict.claims
    for departure in _departures(run):
        proved = [claim for claim in departure.claims if status.get(claim) == "proved"]
        absent = [claim for claim in departure.claims if claim not in status]
        lost = f"no guarantee that {departure.guarantee} in this run"
        if proved:
            verb = "does" if len(proved) == 1 else "do"
            sentence = f"{lost} ({', '.join(proved)} {verb} not cover it: {departure.cause})"
        else:
            sentence = f"{lost} ({departure.cause})"
        for claim in proved or (absent if len(absent) == len(departure.claims) else ()):
            missing[claim] = "; ".join(filter(None, (missing.get(claim), sentence)))
    return missing


def _departures(run: Run) -> Iterator[_Departure]:
    status = run.design.verdict.claims
    fast = "; ".join(_too_fast(run))
    if fast and status["quadratically_stable"] != "proved":
        yield _Departure(("rate_stable",), "x decays", fast)
    if np.isfinite(first := run.dynamic.saturated.min()):
        name = run.design.problem.inputs[int(run.dynamic.saturated.argmin())]
        cause = f"{name} saturates at t = {first:.4g}, and the proofs are about the linear loop"
        yield _Departure((*_STABILITY, "meets_requirements"), "x decays", cause)
    if run.scenario.sampling:
        cause = "the problem has no sample_time, so its proofs are about continuous time"
        yield _Departure(("sampled_stable",), "the sampled loop is stable", cause)
    if causes := "; ".join(_beyond_initial_states(run)):
        yield _Departure(("meets_requirements",), "the inputs keep to their limits", causes)


def _beyond_initial_states(run: Run) -> Iterator[str]:
    """The limits on u are proved for the free motion from `initial_states`."""
    problem, scenario = run.design.problem, run.scenario
    wanted = problem.requirements
    if not (wanted and wanted.input_limit and wanted.initial_states):
        return
    box, causes = wanted.initial_states, []
    ends = zip(floats(box.lower).ravel(), floats(box.upper).ravel(), strict=True)
    for name, x, (low, high) in zip(problem.states, scenario.x0, ends, strict=True):
        if not low <= x <= high:
            interval = f"[{shown(low)}, {shown(high)}]"
            causes.append(f"{name} starts at {shown(x)}, outside {interval} of initial_states")
    del causes[1:]
    if scenario.setpoint and scenario.setpoint.values.values.any():
        causes.append("it follows a set point")
    if scenario.disturbance and scenario.disturbance.values.any():
        causes.append("it has a disturbance")
    yield from causes
    if causes and (peaks := run.dynamic.peaks) is not None:
        for name, peak, limit in zip(
            problem.inputs, peaks, vector(wanted.input_limit), strict=True
        ):
            if peak > limit:
                yield f"|{name}| reaches {peak:.5g}, above its limit {shown(limit)}"


def _too_fast(run: Run) -> Iterator[str]:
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


def notes(run: Run) -> list[str]:
    return list(_notes(run))


def _notes(run: Run) -> Iterator[str]:
    scenario, status = run.scenario, run.design.verdict.claims
    yield from scenario.notes
    if scenario.arbitrary_size:
        yield (
            "the size of x0 is arbitrary, as the problem has no initial_states; "
            "x and u scale with it, and the cost with its square"
        )
    if fast := "; ".join(_too_fast(run)):
        if status["quadratically_stable"] == "proved":
            yield f"{fast}: quadratically_stable covers this run all the same"
        elif status["rate_stable"] != "proved":
            yield fast
    yield from _at_walls(run)
    yield from _unsteady(run)
    responses = filter(None, run.responses.values())
    if (doubt := max((r.doubt / r.cost for r in responses if r.cost), default=0)) > _ACCURACY:
        yield f"the costs have not settled, and may be off by {100 * doubt:.2g}% or more"


def _at_walls(run: Run) -> Iterator[str]:
    design, box, K = run.design, run.design.box, run.dynamic.K[-1]
    if run.scenario.K0 is None:
        first = design.optimum(run.scenario.schedule.values[0])
        if first is None or not box.holds_strictly(first):
            yield "the box holds no LQR gain at t = 0, so K starts as near as it can"
    pressed = np.minimum(K - box.lower, box.upper - K).ravel() < _AT_WALL * box.width
    if names := list(compress(gain_names(design.problem), pressed)):
        listed = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
        yield f"the run ends with {listed} against a wall of the box"


def _unsteady(run: Run) -> Iterator[str]:
    design, scenario = run.design, run.scenario
    times = np.unique(np.concatenate([signal.time for signal in scenario.signals]))
    times = times[times < scenario.duration]
    times = times[:: 1 + len(times) // _MOST_PLACES]
    rhos = scenario.schedule.at(times)
    if fixed := run.comparisons.get("fixed"):
        # Over a short run, a gain that lets x drift away can look the cheapest.
        for k in np.flatnonzero(design.plant.abscissa(rhos, fixed.K[0]) >= 0)[:1]:
            where = f"t = {shown(times[k])}, {named(design.problem.parameters, rhos[k])}"
            yield f"the fixed LQR gain does not stabilise the plant at {where}"
    if scenario.setpoint:
        for k in np.flatnonzero(~equilibria(design, scenario.setpoint, rhos, times)[2])[:1]:
            yield (
                f"at t = {shown(times[k])}, no constant input holds the plant at the set point, "
                "so an error may remain"
            )
