"""The kind of controller and what it measures, in words."""

from dataclasses import dataclass, replace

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
_CHOSEN = Nouns(
    "the gain K is the schedule that the certificate holds, with no adaptation",
    "the scheduled gain",
    "the scheduled gain",
    "the parameters move",
)
_LAW = Nouns(
    "the equations or matrices are those that the problem gives, and nothing adapts",
    "the given controller",
    "the given controller",
    "the parameters move",
)


def has_tolerance(problem: Problem) -> bool:
    return problem.gain_tolerance is not None and not problem.gain_tolerance.is_zero()


def is_rechecked(problem: Problem) -> bool:
    """Whether `export` checks the proofs again with its code's rounding, having no box for it."""
    has_code = problem.dt is not None or not problem.controller_states
    return has_code and not (problem.adapts or has_tolerance(problem) or problem.written.trim)


def has_gain(problem: Problem) -> bool:
    """Whether the input is -K times the state, or times an estimate of it."""
    return problem.own_gain is not None or not problem.has_own_law


def nouns(verdict: Findings) -> Nouns:
    problem = verdict.problem
    if problem.adapts:
        return _BAND if verdict.certificate.schedule else _BOX
    if not has_gain(problem):
        return _LAW
    if has_tolerance(problem):
        return _TOLERATED
    found = _GIVEN if problem.own_gain else _CHOSEN
    if not problem.has_observer:
        return found
    return replace(
        found,
        controller=f"{found.controller}, and it acts on an observer's estimate of the state",
        every_gain=f"{found.every_gain}, with its observer,",
    )


def unmeasured(problem: Problem) -> list[str]:
    known = problem.parameters if problem.measured is None else problem.measured
    return [name for name in problem.parameters if name not in known]


def followed(verdict: Findings) -> list[str]:
    """The parameters whose present values the controller uses."""
    problem, design = verdict.problem, verdict.plant.design
    used = set[int]().union(*(node.uses for node in design.inputs + design.updates))
    names = (name for k, name in enumerate(problem.parameters) if problem.adapts or k in used)
    return [name for name in names if name not in unmeasured(problem)]


def belief(verdict: Findings) -> str | None:
    """What the believed plant is, if some claim is about it."""
    problem, hidden = verdict.problem, unmeasured(verdict.problem)
    if not hidden or not problem.adapts:
        return None
    middle = dict(zip(problem.parameters, verdict.plant.believed.polytope.bounds, strict=True))
    values = listed(f"{name} = {in_full(middle[name][0])}" for name in hidden)
    return f"the believed plant has {values}"
