"""What the certificate does not cover in one run, and what else its reader should know."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..controller.arrays import gain_names, vector
from ..controller.design import Design
from ..controller.values import named, shown
from .response import Response
from .scenario import Scenario

_AT_WALL = 1e-6  # as a share of the box's width
_ACCURACY = 1e-4


def caveats(
    design: Design,
    scenario: Scenario,
    dynamic: Response,
    fixed: Response | None,
    scheduled: Response | None,
) -> tuple[dict[str, str], tuple[str, ...]]:
    """The missing guarantees by claim, and the notes."""
    claims, box, K = design.verdict.claims, design.box, dynamic.K[-1]
    missing, notes = design.missing, list(scenario.notes)
    if fast := "; ".join(_too_fast(design, scenario)):
        if claims["quadratically_stable"] == "proved":
            notes.append(f"{fast}: quadratically_stable covers this run all the same")
        elif claims["rate_stable"] == "proved":
            missing["rate_stable"] = (
                f"no guarantee that x decays in this run (rate_stable does not cover it: {fast})"
            )
        else:
            notes.append(fast)
    if scenario.K0 is None:
        first = design.optimum(scenario.schedule.values[0])
        if first is None or not box.holds_strictly(first):
            notes.append("the box holds no LQR gain at t = 0, so K starts as near as it can")
    pressed = np.minimum(K - box.lower, box.upper - K).ravel() < _AT_WALL * box.width
    if names := list(compress(gain_names(design.problem), pressed)):
        listed = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
        notes.append(f"the run ends with {listed} against a wall of the box")
    if fixed:
        # Over a short run, a gain that lets x drift away can look the cheapest.
        used = scenario.schedule.time < scenario.duration
        time, rhos = scenario.schedule.time[used], scenario.schedule.values[used]
        for k in np.flatnonzero(design.plant.abscissa(rhos, fixed.K[0]) >= 0)[:1]:
            where = f"t = {shown(time[k])}, {named(design.problem.parameters, rhos[k])}"
            notes.append(f"the fixed LQR gain does not stabilise the plant at {where}")
    doubt = max((r.doubt / r.cost for r in (dynamic, fixed, scheduled) if r and r.cost), default=0)
    if doubt > _ACCURACY:
        notes.append(f"the costs have not settled, and may be off by {100 * doubt:.2g}% or more")
    return missing, tuple(notes)


def _too_fast(design: Design, scenario: Scenario) -> Iterator[str]:
    """For each parameter, the first time that the schedule moves it faster than its rate."""
    problem, schedule = design.problem, scenario.schedule
    if problem.rates is None:
        return
    changes, spans = np.abs(np.diff(schedule.values, axis=0)), np.diff(schedule.time)
    jumps = (spans == 0) | (not schedule.linear)
    starts = np.where(jumps, schedule.time[1:], schedule.time[:-1])
    rates = vector(problem.rates)
    for name, rate, change in zip(problem.parameters, rates, changes.T, strict=True):
        # The slack is for rounding: a schedule typed at the very rate keeps to it.
        allowed = np.where(jumps, 0, rate * spans * (1 + 1e-9))
        for k in np.flatnonzero((change > allowed) & (starts < scenario.duration))[:1]:
            motion = "jumps" if jumps[k] else f"moves at {change[k] / spans[k]:.6g}"
            yield f"at t = {shown(starts[k])}, {name} {motion}, beyond the rate {shown(rate)}"
