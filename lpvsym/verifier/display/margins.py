"""The brackets of the disk margin, the longest sample time and the L2 gain, as text."""

from fractions import Fraction

from ..core.matrix import scalar
from ..core.positivity import bounds
from ..findings import Bracket, Findings
from ..model.formulas.elementary import Elementary
from ..model.problem import Problem
from ..rules import FIGURES, Motion
from .text import DOWN, UP, in_full, listed, rounded

_FUNCTIONS = Elementary(48)


def _ratio(top: tuple[Fraction, Fraction], bottom: tuple[Fraction, Fraction], way: str) -> Fraction:
    """A bound on the quotient of two intervals that are not negative."""
    return max(top[0], Fraction(0)) / bottom[1] if way == DOWN else top[1] / bottom[0]


def decibels(margin: Fraction, way: str) -> Fraction | None:
    """A bound on 20 log10((2 + a) / (2 - a)), below it if `way` is DOWN. None is infinite."""
    if margin >= 2:
        return None
    top, bottom = (bounds(_FUNCTIONS.log(scalar(x))) for x in ((2 + margin) / (2 - margin), 10))
    return 20 * _ratio(top, bottom, way)


def degrees(margin: Fraction, way: str) -> Fraction:
    """A bound on 2 arctan(a / 2) in degrees, by Euler's series, whose terms at least halve."""
    x = min(margin, Fraction(2)) / 2
    total, term = Fraction(0), x / (1 + x * x)
    for k in range(1, 30):
        total, term = total + term, term * 2 * k * x * x / ((2 * k + 1) * (1 + x * x))
    return 360 * _ratio((total, total + 2 * term), bounds(_FUNCTIONS.pi()), way)


def in_db_and_degrees(margin: Fraction, way: str) -> str:
    """A disk margin with the gain and the phase that it allows, each rounded in one direction."""
    if not margin:
        return "0"
    # Finer than what is shown, so that a margin that just meets a requirement is seen to.
    close = Fraction(rounded(margin, way, 9))
    gain = decibels(close, way)
    allowed = "any gain" if gain is None else f"{rounded(gain, way, 3)} dB"
    return f"{rounded(margin, way, 4)} ({allowed}, {rounded(degrees(close, way), way, 3)} degrees)"


def _ends(title: str, ends: Bracket, disk: bool = False) -> list[str]:
    def shown(x: Fraction | None, way: str) -> str:
        if x is None:
            return "no bound is proved"
        return in_db_and_degrees(x, way) if disk else rounded(x, way)

    return ["", title, f"  at least: {shown(ends[0], DOWN)}", f"  at most:  {shown(ends[1], UP)}"]


def margin_scope(problem: Problem) -> str:
    """The loops whose least disk margin is bracketed."""
    if not problem.is_sampled:
        return "of the frozen, continuous-time loops"
    timing = ["sampling"] * bool(problem.sample_time) + ["delay"] * (problem.delay is not None)
    return f"of the frozen loops with the stated {listed(timing)}"


def sampling_scope(problem: Problem) -> str:
    """What the bracket of the longest sample time is for."""
    delay = f"a delay of up to {in_full(problem.delay)}" if problem.delay else "no delay"
    return f"with {delay}{', within the stated rates' * bool(problem.rates)}"


def l2_scope(problem: Problem) -> str:
    """The loop whose L2 gain is bracketed."""
    unsampled = "delayed, continuous-time" if problem.delay else "continuous-time"
    loop = "sampled" if problem.sample_time else unsampled
    motion = (
        "within the stated rates"
        if FIGURES["l2_gain"].motion(problem) is Motion.WITHIN_RATES
        else "however the parameters move"
    )
    return f"the {loop} loop{f', {motion}' * bool(problem.p)}"


def bracket_lines(verdict: Findings) -> list[str]:
    problem, lines = verdict.problem, []
    if verdict.disk_margin:
        title = f"Least disk margin at the plant's input, {margin_scope(problem)}"
        lines += _ends(title, verdict.disk_margin, disk=True)
    if verdict.sample_time_max:
        title = f"Longest time between samples for stability alone, {sampling_scope(problem)}"
        lines += _ends(title, verdict.sample_time_max)
        if problem.requirements:
            lines.append("  This says nothing of the requirements, which may fail much sooner.")
    if verdict.l2_gain:
        lines += _ends(f"L2 gain from w to z of {l2_scope(problem)}", verdict.l2_gain)
    return lines
