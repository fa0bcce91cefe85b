"""The witness of each figure: the worst loop that was found, in the shortest numbers that serve."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ...numerics.rounding import significant
from ...runtime.effort import GaveUp, OutOfTime, attempt
from ...verifier.model.certificate import Figure, Witness
from ...verifier.rules import FIGURES, requirements_of
from ..draft import Draft
from .cost import greatest_cost_ratio
from .first_values import greatest_first_value
from .poles import lightly_damped, slow_poles
from .population import Candidate, FrozenLoops
from .responses import greatest_amplitude, greatest_gain, least_margin
from .timing import shortest_failing_delay, shortest_failing_period

# A witness is moved to shorter numbers while its figure stays within this share of the worst.
CLOSE = 0.002

# The verifier is shown at most so many witnesses of one figure.
TRIALS = 9

# The share by which a bound is moved from the figure: a figure may be a short number exactly, but
# mostly has round-off; and a repeated pole is known to few digits.
ROOMS = (-1e-12, 1e-7, 1e-3)


def witness_for(draft: Draft, name: str, of: str | None = None) -> Figure | None:
    """The figure with only a witness, which is a frozen loop that the verifier accepts."""
    found = attempt(lambda: accepted(draft, name, of, _witnesses(draft, name, of)))
    if isinstance(found, OutOfTime):
        raise found
    return None if isinstance(found, GaveUp) else found


def accepted(
    draft: Draft, name: str, of: str | None, witnesses: Iterable[Witness]
) -> Figure | None:
    """The figure with the first of these witnesses that the verifier accepts."""
    figures = (Figure(name, of, witness=x) for x in islice(witnesses, TRIALS))
    return next((x for x in figures if draft.accepts_figure(x, draft.clock.left() / 3)), None)


def _witnesses(draft: Draft, name: str, of: str | None) -> Iterable[Witness]:
    loops = FrozenLoops.of(draft.loop, draft.clock)
    match name:
        case "sample_time":
            return shortest_failing_period(loops)
        case "delay":
            return shortest_failing_delay(loops)
    return with_bounds(draft, name, of, [*_candidates(draft, loops, name, of)])


def _candidates(draft: Draft, loops: FrozenLoops, name: str, of: str | None) -> Iterable[Candidate]:
    problem, design = draft.problem, draft.plant.design
    required = problem.requirements and (problem.requirements.lenient or problem.requirements)
    match name:
        case "decay_rate":
            return slow_poles(loops)
        case "damping":
            return lightly_damped(loops)
        case "disk_margin":
            return least_margin(loops, of)
        case "l2_gain":
            return greatest_gain(loops)
        case "cost_ratio":
            return greatest_cost_ratio(loops)
        case "input_peak" if required and of:
            return greatest_first_value(loops, design.inputs[problem.inputs.index(of)], required)
        case "output_peak" if required and of and required.disturbance_limit:
            limits = np.array(required.disturbance_limit, dtype=float)
            return greatest_amplitude(loops, problem.outputs.index(of), limits)
        case "output_peak" if required and of:
            return greatest_first_value(loops, design.outputs[problem.outputs.index(of)], required)
    return ()


def with_bounds(
    draft: Draft, name: str, of: str | None, candidates: list[Candidate]
) -> Iterator[Witness]:
    """Witnesses from the candidates that are nearly the worst, each with a short bound.

    If the worst falls short of a requirement's lenient end, so do they, however narrowly.
    """
    sign = 1 if FIGURES[name].greater_is_better else -1
    values = [sign * max(x.value, 0) for x in candidates]
    worst = min(filter(math.isfinite, values), default=math.nan)
    required = requirements_of(draft.problem, draft.plant.limits)
    goals = (sign * x.lenient for x in required if (x.figure, x.of) == (name, of))
    goal = min((x for x in goals if worst < x), default=math.inf)
    near = [
        (value, candidate.witness)
        for value, candidate in zip(values, candidates, strict=True)
        if value <= worst + CLOSE * abs(worst) and value < goal
    ]
    seen = set()
    for room in ROOMS:
        for k, (value, witness) in enumerate(near[: TRIALS // len(ROOMS)]):
            allowance = min(room * abs(value), (goal - value) / 2)
            bounds = (significant(value + allowance, x, math.ceil) for x in range(4, 18))
            if (bound := next((x for x in bounds if x < goal), None)) is not None and (
                k,
                bound,
            ) not in seen:
                seen.add((k, bound))
                yield witness(sign * bound)
