"""What the reader of a run should know, beside the guarantees that it lacks."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ...verifier.display.nonlinear import is_nonlinear
from ..controller.values import gain_names, named, shown
from .caveats import leaves_the_proof, too_fast
from .runs import Run
from .setpoints import equilibria

_AT_WALL = 1e-6  # as a share of the box's width
_ACCURACY = 1e-4
_MOST_PLACES = 2000  # of a long log, at which the fixed gain and the set points are checked


def notes(run: Run) -> list[str]:
    return [*run.scenario.notes, *_on_the_scenario(run), *_at_walls(run), *_on_the_results(run)]


def _on_the_scenario(run: Run) -> Iterator[str]:
    design, scenario, status = run.design, run.scenario, run.design.verdict.claims
    if scenario.replay:
        reason = design.verdict.reasons.get(scenario.replay)
        yield f"this run replays the witness against {scenario.replay}" + f": {reason}" * bool(
            reason
        )
    if scenario.arbitrary_size:
        yield (
            "the size of x0 is arbitrary, as the problem has no initial_states"
            + "; x and u scale with it, and the cost with its square"
            * (not is_nonlinear(design.verdict))
        )
    if "sampled_stable" in status and not scenario.sampling:
        yield "this run is in continuous time, without the problem's sample time or delay"
    belief = design.believed(scenario.schedule.values[0])
    wrong = ~design.measured & (scenario.schedule.values != belief).any(axis=0)
    if wrong.any() and scenario.alpha:
        names = list(compress(design.problem.parameters, wrong))
        yield f"the controller believes {named(names, belief[wrong])}, and the plant differs"
    if (fast := "; ".join(too_fast(run))) and not leaves_the_proof(run):
        covered = status.get("quadratically_stable") == "proved"
        yield fast + ": quadratically_stable covers this run all the same" * covered


def _at_walls(run: Run) -> Iterator[str]:
    design, box = run.design, run.design.box
    if not run.scenario.alpha:
        return
    if run.scenario.K0 is None:
        first = design.optimum(design.believed(run.scenario.schedule.values[0]))
        if first is None or not box.holds_strictly(first):
            yield "the box holds no LQR gain at t = 0, so K starts as near as it can"
    last, sampling = run.time[-1:], run.scenario.sampling
    if sampling:
        last = sampling.samples(max(last[0] - 2 * sampling.period, 0), last[0])[-1:]
    D = design.offset(run.scenario.schedule.at(last)[0], run.dynamic.K[-1])
    pressed = np.minimum(D - box.lower, box.upper - D).ravel() < _AT_WALL * box.width
    if names := list(compress(gain_names(design.problem), pressed)):
        listed = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
        yield f"the run ends with {listed} against a wall of the box"


def _on_the_results(run: Run) -> Iterator[str]:
    design, scenario = run.design, run.scenario
    times = np.unique(
        np.concatenate([s.time[:: 1 + len(s.time) // _MOST_PLACES] for s in scenario.signals])
    )
    times = times[times < scenario.duration]
    rhos = scenario.schedule.at(times)
    if fixed := run.comparisons.get("fixed"):
        # Over a short run, a gain that lets x drift away can look the cheapest.
        unstable = design.abscissa(rhos, design.offset(rhos, fixed.K[0])) >= 0
        for k in np.flatnonzero(unstable)[:1]:
            where = f"t = {shown(times[k])}, {named(design.problem.parameters, rhos[k])}"
            yield f"the fixed LQR gain does not stabilise the plant at {where}"
    if scenario.setpoint:
        for k in np.flatnonzero(~equilibria(design, scenario.setpoint, rhos, times)[1])[:1]:
            yield (
                f"at t = {shown(times[k])}, no constant input holds the plant at the set point, "
                "so an error may remain"
            )
    for k in np.flatnonzero(~np.isfinite(run.dynamic.x).all(axis=1))[:1]:
        yield (
            f"the run cannot be followed beyond t = {run.time[k - 1]:.4g}: its states overflow, "
            "move too fast, or leave the range in which its formulas have a value"
        )
    if np.isfinite(first := run.dynamic.limited[: -design.problem.m].min(initial=np.inf)):
        yield f"one of the problem's own limits acts, first at t = {first:.4g}"
    responses = filter(None, run.responses.values())
    if (
        cost_error := max((r.cost_error / r.cost for r in responses if r.cost), default=0)
    ) > _ACCURACY:
        yield f"the costs have not settled, and may be off by {100 * cost_error:.2g}% or more"
