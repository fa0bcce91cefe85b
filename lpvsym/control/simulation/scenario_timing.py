"""The keys of a scenario that say when the controller samples, and how long the run lasts."""

import math
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...problem.source import place
from ...verifier.model.problem import Problem
from ..controller.deployment import require_difference_equation
from ..controller.values import real, reals, shown
from .scenario import Sampling

_MOST_SAMPLES = 10_000_000
_WHOLE = 1e-6  # a number of periods this near a whole one is that


def read_sampling(problem: Problem, given: Mapping[str, Any]) -> Sampling | None:
    """The problem's own, unless the scenario has one. sample_time = 0 drops the delay too."""
    shortest, longest = map(float, problem.dt or (problem.sample_time or 0,) * 2)
    stated = Sampling.stated(problem)
    delay = stated.delay if stated and problem.dt else float(problem.delay or 0)
    if "sample_time" in given:
        with place("sample_time"):
            shortest, longest = _periods(problem, given["sample_time"])
        delay *= longest > 0
    if "delay" in given:
        with place("delay"):
            delay = _not_negative(real(given["delay"]))
            if problem.discrete and abs(math.remainder(delay / longest, 1)) > _WHOLE:
                raise InputError(f"for a discrete plant, must be a multiple of {shown(longest)}")
            delay = round(delay / longest) * longest if problem.discrete else delay
    return Sampling.of(shortest, longest, delay)


def _periods(problem: Problem, given: object) -> tuple[float, float]:
    """The shortest and the longest, from a number or from a pair."""
    ends = reals(given).tolist() if isinstance(given, list | tuple) else [real(given)] * 2
    if len(ends) != 2 or ends[0] > _not_negative(ends[1]) or ends[0] <= 0 < ends[1]:
        raise InputError("must be a number, or for jitter a pair [low, high] with 0 < low <= high")
    if problem.discrete and ends != [*map(float, problem.dt or ())]:
        raise InputError("a discrete plant runs at its own dt, and at no other")
    if problem.dt and not ends[1]:
        raise InputError("must be positive, as a controller with dt has no continuous form")
    if ends[1]:
        require_difference_equation(problem, "a sampled one")
    return ends[0], ends[1]


def _not_negative(value: float) -> float:
    if value < 0:
        raise InputError(f"must not be negative, and is {shown(value)}")
    return value


def checked_duration(problem: Problem, sampling: Sampling | None, duration: float) -> float:
    """The run of a discrete plant ends at a sample."""
    if sampling and duration > _MOST_SAMPLES * sampling.periods.mean():
        otherwise = ", or set sample_time = 0 for continuous time" * (not problem.dt)
        raise InputError(
            f"a sample time of {sampling.period:g} gives more than {_MOST_SAMPLES:,} samples in "
            f"{shown(duration)}; shorten the duration{otherwise}"
        )
    return sampling.next_sample(duration) if sampling and problem.discrete else duration
