"""The figures that a certificate brackets beside its claims, and the loops that they are about."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ..findings import Bracket, Findings
from ..model.problem import Problem
from ..rules import FIGURES, Motion, margin_sites
from .margins import classical, in_db_and_degrees
from .nonlinear import linearised
from .text import DOWN, UP, in_full, listed, rounded
from .timing import delays, periods, time_unit


class Bracketed(NamedTuple):
    """A figure of the certificate. Its `ends` are rounded outward, and None if not proved.

    `title` is a noun phrase that names the loops too, and `remark` a sentence on what follows.
    """

    name: str
    of: str | None
    title: str
    ends: tuple[str | None, str | None]
    remark: str = ""

    @property
    def safe_end(self) -> str | None:
        """What holds for every loop: "at least ..." or "at most ..."."""
        low, high = self.ends
        if FIGURES[self.name].greater_is_better:
            return low and f"at least {low}"
        return high and f"at most {high}"


def site(problem: Problem, name: str | None) -> str:
    """Where a margin is taken."""
    if name is None:
        return "at the plant's input" if problem.m == 1 else "at all of the plant's inputs at once"
    return f"at the {'input' if name in problem.inputs else 'sensor'} {name}"


def frozen_scope(problem: Problem) -> str:
    if not (problem.dt or problem.is_sampled):
        return "of the frozen, continuous-time loops"
    timing = ["sampling"] * bool(periods(problem)) + ["delay"] * (problem.delay is not None)
    return f"of the frozen loops with the stated {listed(timing)}"


def sampling_scope(problem: Problem) -> str:
    """What the bracket of the longest sample time is for."""
    return f"with {delays(problem)}{', within the stated rates' * bool(problem.rates)}"


def motion_scope(problem: Problem, figure: str) -> str:
    """A comma and how the parameters may move, for a figure that is not of frozen loops."""
    within = FIGURES[figure].motion(problem) is Motion.WITHIN_RATES
    words = "within the stated rates" if within else "however the parameters move"
    return f", {words}" * bool(problem.p)


def _l2_scope(problem: Problem) -> str:
    unsampled = "delayed, continuous-time" if problem.delay else "continuous-time"
    loop = "discrete" if problem.discrete else "sampled" if periods(problem) else unsampled
    return f"the {loop} loop{motion_scope(problem, 'l2_gain')}"


def _delay_margin(problem: Problem, longest: Fraction | None) -> str:
    if longest is None or (spare := longest - (problem.delay or 0)) <= 0:
        return ""
    beyond = " beyond the stated delay" * bool(problem.delay)
    return f"So the delay margin is at least {rounded(spare, DOWN)}{time_unit(problem)}{beyond}."


def _decimals(ends: Bracket, unit: str = "") -> tuple[str | None, str | None]:
    low, high = (
        None if x is None else rounded(x, way) + unit
        for x, way in zip(ends, (DOWN, UP), strict=True)
    )
    return low, high


def _disk_margins(verdict: Findings) -> Iterator[Bracketed]:
    problem = verdict.problem
    for of in margin_sites(problem):
        if ends := verdict.disk_margin_at(of):
            low, high = (
                None if x is None else in_db_and_degrees(x, way)
                for x, way in zip(ends, (DOWN, UP), strict=True)
            )
            title = f"least disk margin {site(problem, of)}, {frozen_scope(problem)}"
            remark = f"Classically, that gives {classical(ends[0])}." if ends[0] else ""
            yield Bracketed("disk_margin", of, title, (low, high), remark)


def _others(verdict: Findings) -> Iterator[Bracketed]:
    problem, unit = verdict.problem, time_unit(verdict.problem)
    alone = "This says nothing of the requirements, which may fail much sooner."
    alone *= problem.requirements is not None
    if ends := verdict.delay_max:
        start = f", from {in_full(problem.least_delay)} on," * bool(problem.least_delay)
        title = f"longest constant delay{start} for stability alone, of the frozen loops"
        title += " with the stated sampling" * bool(periods(problem))
        remark = f"{_delay_margin(problem, ends[0])} {alone}".strip()
        yield Bracketed("delay", None, title, _decimals(ends, unit), remark)
    if ends := verdict.sample_time_max:
        title = f"longest time between samples for stability alone, {sampling_scope(problem)}"
        yield Bracketed("sample_time", None, title, _decimals(ends, unit), alone)
    for name, ends, title in (
        ("damping", verdict.damping, f"least damping ratio {frozen_scope(problem)}"),
        (
            "cost_ratio",
            verdict.cost_ratio,
            "greatest ratio of a frozen loop's cost to the LQR cost",
        ),
        ("l2_gain", verdict.l2_gain, f"L2 gain from w to z of {_l2_scope(problem)}"),
    ):
        if ends:
            yield Bracketed(name, None, title, _decimals(ends))


def brackets(verdict: Findings) -> list[Bracketed]:
    found, local = (*_disk_margins(verdict), *_others(verdict)), linearised(verdict)
    return [x._replace(title=x.title + local) for x in found]
