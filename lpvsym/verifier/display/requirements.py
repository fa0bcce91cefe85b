"""Each stated requirement, beside the figure that is proved for it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..findings import Findings
from ..model.problem import Problem
from .margins import in_db_and_degrees
from .text import DOWN, UP, in_full, interval, rounded


class Requirement(NamedTuple):
    """`key` is that of the problem file."""

    key: str
    asked: str


def _limits(problem: Problem, names: Sequence[str], limits: Sequence[Fraction], sign: str) -> str:
    units = dict(problem.units)
    pairs = zip(names, limits, strict=False)
    return ", ".join(f"|{x}| {sign} {in_full(y)} {units.get(x, '')}".rstrip() for x, y in pairs)


def requirements(problem: Problem, at_most: str = "<=") -> Iterator[Requirement]:
    required = problem.requirements
    if required is None:
        return
    for key, wording in (
        ("decay_rate", "at least {}"),
        ("disk_margin", "at least {}, of frozen loops"),
        ("gain_margin", "at least {} dB, disk-based, of frozen loops"),
        ("phase_margin", "at least {} degrees, disk-based, of frozen loops"),
        ("l2_gain", "at most {}"),
    ):
        if (value := getattr(required, key)) is not None:
            yield Requirement(key, wording.format(in_full(value)))
    if required.input_limit and (box := required.initial_states):
        sides = zip(problem.states, box.lower.entries(), box.upper.entries(), strict=True)
        starts = [f"{name} in {interval(low, high)}" for name, low, high in sides if low or high]
        rest = ["the other states 0"] * (0 < len(starts) < problem.n)
        limits = _limits(problem, problem.inputs, required.input_limit, at_most)
        asked = f"{limits}, from {', '.join(starts + rest) or 'rest'}"
        yield Requirement(
            "input_limit", asked + ", with no disturbance" * bool(problem.disturbances)
        )
    if required.output_limit and required.disturbance_limit:
        outputs = _limits(problem, problem.outputs, required.output_limit, at_most)
        disturbances = _limits(problem, problem.disturbances, required.disturbance_limit, at_most)
        yield Requirement("output_limit", f"{outputs}, from rest, while {disturbances}")


def _figure(verdict: Findings, key: str, is_met: bool) -> str | None:
    """The bound that the certificate states beside its claims, if it is one on this requirement."""
    problem, unknown = verdict.problem, (None, None)
    rate = verdict.decay_rate
    required = problem.requirements and problem.requirements.decay_rate
    # Within rates, the requirement can be met although the rate that covers jumps is lower.
    if key == "decay_rate" and rate and required and (rate >= required or not is_met):
        return f"at least {rounded(rate, DOWN)}"
    margin, gain = (verdict.disk_margin or unknown)[0], (verdict.l2_gain or unknown)[1]
    if key in ("disk_margin", "gain_margin", "phase_margin") and margin:
        return f"disk of {in_db_and_degrees(margin, DOWN)}"
    return f"at most {rounded(gain, UP)}" if key == "l2_gain" and gain else None


def proved_figure(verdict: Findings, key: str) -> str:
    """What the certificate shows of one requirement. It is called met only if all of them are."""
    if verdict.claims["meets_requirements"] == "proved":
        return ": ".join(filter(None, ("met", _figure(verdict, key, True))))
    return _figure(verdict, key, False) or "not proved"
