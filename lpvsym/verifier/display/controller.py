"""The kind of controller, what it measures and when it acts, in words."""

from dataclasses import dataclass

from ..findings import Findings
from ..model.problem import Problem
from .text import in_full, listed


@dataclass(frozen=True)
class Nouns:
    """How sentences speak of one kind of controller. The kernel's statements name these fields."""

    controller: str
    box: str
    every_gain: str
    moving: str


_BOX = Nouns(
    "the gain K follows the gradient of the LQR cost inside a fixed box",
    "the box",
    "every gain of the box",
    "the parameters and the gain move",
)
_BAND = Nouns(
    "the gain K is a schedule plus an offset that follows the gradient of the LQR cost inside a "
    "box, so K stays in a band about the schedule",
    "the band about the schedule",
    "every gain of the band",
    "the parameters and the offset move",
)
_GIVEN = Nouns(
    "the gain K is the one that the problem gives, with no tolerance and no adaptation",
    "the given gain",
    "the given gain",
    "the parameters move",
)
_TOLERATED = Nouns(
    "the gain K is the one that the problem gives, up to a tolerance and with no adaptation",
    "the tolerance about the given gain",
    "every gain within the tolerance",
    "the parameters and the gain's error move",
)


def has_tolerance(problem: Problem) -> bool:
    return problem.gain_tolerance is not None and not problem.gain_tolerance.is_zero()


def nouns(verdict: Findings) -> Nouns:
    if verdict.problem.own_gain is not None:
        return _TOLERATED if has_tolerance(verdict.problem) else _GIVEN
    return _BAND if verdict.certificate.schedule else _BOX


def unmeasured(problem: Problem) -> list[str]:
    known = problem.parameters if problem.measured is None else problem.measured
    return [name for name in problem.parameters if name not in known]


def belief(verdict: Findings) -> str | None:
    """What the believed plant is, if some claim is about it."""
    problem, hidden = verdict.problem, unmeasured(verdict.problem)
    if not hidden or problem.own_gain is not None:
        return None
    middle = dict(zip(problem.parameters, verdict.plant.believed.polytope.bounds, strict=True))
    values = listed(f"{name} = {in_full(middle[name][0])}" for name in hidden)
    return f"the believed plant has {values}"


def untimed(problem: Problem) -> str:
    """A space and what marks a statement that leaves out the problem's timing, if it has any."""
    if not problem.is_sampled:
        return ""
    return f" (in continuous time{', without the delay' * bool(problem.delay)})"


def sampling(problem: Problem) -> str | None:
    """The timing that `sampled_stable` is about."""
    parts = []
    if problem.sample_time is not None:
        parts.append(f"samples at most {in_full(problem.sample_time)} apart, with the input held")
    if problem.delay is not None:
        parts.append(f"a constant delay of at most {in_full(problem.delay)}")
    return ", and ".join(parts) or None
