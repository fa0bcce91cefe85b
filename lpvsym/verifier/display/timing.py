"""When the controller samples, and when its input acts, in words."""

from fractions import Fraction

from ..model.problem import Problem
from .text import in_full


def time_unit(problem: Problem) -> str:
    """A space and the label of time, if the problem has one."""
    return f" {dict(problem.units).get('time', '')}".rstrip()


def duration(problem: Problem, time: Fraction) -> str:
    return in_full(time) + time_unit(problem)


def has_jitter(problem: Problem) -> bool:
    return problem.dt is not None and problem.dt[0] < problem.dt[1]


def untimed(problem: Problem) -> str:
    """A space and what marks a statement that leaves out the problem's timing, if it has any."""
    if not problem.is_sampled:
        return ""
    return f" (in continuous time{', without the delay' * bool(problem.delay)})"


def delays(problem: Problem) -> str:
    """The delays that the problem allows."""
    least, most = problem.least_delay, problem.delay
    if not most:
        return "no delay"
    if least == most:
        return f"a delay of exactly {duration(problem, most)}"
    start = f"at least {in_full(least)} and " * bool(least)
    return f"a constant delay of {start}at most {duration(problem, most)}"


def periods(problem: Problem) -> str | None:
    """The times between samples that the problem allows, if it has samples."""
    if problem.dt is None:
        longest = problem.sample_time
        return None if longest is None else f"samples at most {duration(problem, longest)} apart"
    low, high = problem.dt
    span = "exactly" if low == high else f"from {in_full(low)} to"
    return f"samples {span} {duration(problem, high)} apart"


def stated_timing(problem: Problem) -> str | None:
    """None for a loop that runs in continuous time, with no delay stated."""
    if (samples := periods(problem)) is None:
        return None if problem.delay is None else delays(problem)
    held = ", with the input held" * (not problem.discrete)
    return f"{samples}{held}, and {delays(problem)}"
