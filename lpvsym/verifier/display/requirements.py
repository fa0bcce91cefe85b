"""Each stated requirement, with its own status and the figure that is proved for it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ..findings import Findings
from ..limits.caps import NO_LIMITS
from ..model.problem import Problem, Requirements
from ..rules import FIGURES, Motion, Requirement, Standing, requirements_of
from .margins import decibels, degrees
from .nonlinear import is_nonlinear
from .text import DOWN, UP, cut, in_full, listed, matrix, rounded

# Of more initial points, the rest are only counted.
_LISTED_POINTS = 16
# These are figures of the loop with its limits and nonlinear terms. All others are linearised.
NONLINEAR = ("region", "input_peak", "output_peak")


class RequirementRow(NamedTuple):
    """`key` is that of the problem file, and `about` says which loops the figure is of.

    `proved` holds for every loop. Some one loop is no better than `shown`, which may be empty.
    """

    key: str
    status: str
    limit: str
    about: str
    proved: str
    shown: str

    @property
    def asked(self) -> str:
        return ", ".join(filter(None, (self.limit, self.about)))


def _unit(problem: Problem, required: Requirement) -> str:
    if required.figure in NONLINEAR:
        return f" {dict(problem.units).get(required.of or '', '')}".rstrip()
    return {"gain_margin": " dB", "phase_margin": " degrees"}.get(required.key, "")


def asked(problem: Problem, required: Requirement, at_most: str = "<=") -> str:
    value = cut(required.value) + _unit(problem, required)
    if required.figure == "region":
        return "every solution from them returns"
    if required.figure in NONLINEAR:
        from_rest = problem.requirements is not None and problem.requirements.disturbance_limit
        other = " from rest" if required.key == "output_limit" else " with no disturbance"
        return f"|{required.of}| {at_most} {value}" + other * bool(from_rest)
    side = "least" if FIGURES[required.figure].greater_is_better else "most"
    if required.figure == "disk_margin" and required.of is None and problem.m > 1:
        return f"at {side} {value} at all inputs at once"
    return f"at {side} {value}" + f" at {required.of}" * (required.of is not None)


def is_disk_based(required: Requirement) -> bool:
    """Whether a margin of gain or of phase is required, which stands for a disk margin."""
    return required.figure == "disk_margin" != required.key


def _in_own_unit(required: Requirement, figure: Fraction | None, way: str) -> Fraction | None:
    """A disk margin in dB or in degrees, where the requirement is. None is unknown or infinite."""
    if figure is None or not is_disk_based(required):
        return figure
    convert = decibels if required.key == "gain_margin" else degrees
    found = convert(Fraction(rounded(figure, way, 12)), way)
    return found and Fraction(rounded(found, way))


def figures(standing: Standing) -> tuple[Fraction | None, Fraction | None]:
    """In the requirement's own unit: what is proved, and what the loop is no better than."""
    required = standing.requirement
    proved = _in_own_unit(required, standing.proved, DOWN)
    if standing.status == "proved" and required.figure == "disk_margin":
        proved = max(proved or required.value, required.value)  # the conversion may lose a digit
    return proved, _in_own_unit(required, standing.shown, UP)


def as_record(standing: Standing) -> dict[str, Any]:
    """An entry of `requirements` in the JSON."""
    required, (proved, shown) = standing.requirement, figures(standing)
    found = {"key": required.key, "of": required.of, "required": required.value}
    return found | {"status": standing.status, "proved": proved, "no_better_than": shown}


def multiple(scale: Fraction) -> str:
    return f"{rounded(scale, DOWN, 4)} times the initial states".removeprefix("1 times ")


def _proved(problem: Problem, standing: Standing) -> str:
    required, (proved, _) = standing.requirement, figures(standing)
    if proved is None:
        return "nothing"
    if required.figure == "region":
        return f"for {multiple(proved)}"
    side, way = ("least", DOWN) if FIGURES[required.figure].greater_is_better else ("most", UP)
    peak = "a peak of " * (required.figure in NONLINEAR)
    return f"{peak}at {side} {_beside(proved, required, way)}{_unit(problem, required)}"


def _shown(problem: Problem, standing: Standing) -> str:
    required, (_, shown) = standing.requirement, figures(standing)
    if standing.status == "refuted" and not is_shown_short(standing):
        return "a loop that is not exponentially stable"
    if shown is None or (required.figure in NONLINEAR and not shown):  # any peak is at least 0
        return ""
    way = UP if FIGURES[required.figure].greater_is_better else DOWN
    return _beside(shown, required, way) + _unit(problem, required)


def _beside(figure: Fraction, required: Requirement, way: str) -> str:
    """With enough digits to see whether the figure meets the required value."""
    sign = 1 if FIGURES[required.figure].greater_is_better else -1

    def meets(value: Fraction) -> bool:
        return sign * value >= sign * required.value

    if figure == required.value:
        return cut(figure)
    texts = (rounded(figure, way, digits) for digits in (4, 8, 16))
    return next((text for text in texts if meets(Fraction(text)) == meets(figure)), in_full(figure))


def is_shown_short(standing: Standing) -> bool:
    """Whether the figure's own witness refutes the requirement."""
    required, shown = standing.requirement, standing.shown
    sign = 1 if FIGURES[required.figure].greater_is_better else -1
    return shown is not None and sign * shown < min(sign * required.lenient, sign * required.strict)


def rows(verdict: Findings, at_most: str = "<=") -> Iterator[RequirementRow]:
    problem, local = verdict.problem, is_nonlinear(verdict)
    for standing in verdict.requirements:
        required = standing.requirement
        about = ["disk-based"] * is_disk_based(required)
        about += ["of frozen loops"] * _is_frozen(problem, required)
        about += ["linearised"] * (local and required.figure not in NONLINEAR)
        wanted = asked(problem, required, at_most), ", ".join(about)
        found = _proved(problem, standing), _shown(problem, standing)
        yield RequirementRow(required.key, standing.status, *wanted, *found)


def _is_frozen(problem: Problem, required: Requirement) -> bool:
    return FIGURES[required.figure].motion(problem) is Motion.FROZEN


def _limits(problem: Problem, names: Sequence[str], limits: Sequence[Fraction]) -> str:
    units = dict(problem.units)
    pairs = zip(names, limits, strict=True)
    return listed(f"|{x}| <= {cut(y)} {units.get(x, '')}".rstrip() for x, y in pairs)


def _initial_states(problem: Problem, required: Requirements) -> str:
    names, units = problem.states + problem.controller_states, dict(problem.units)
    if box := required.initial_states:
        sides = zip(names, box.lower.entries(), box.upper.entries(), strict=False)
        starts = [
            f"{name} in [{cut(low)}, {cut(high)}] {units.get(name, '')}".rstrip()
            for name, low, high in sides
            if low or high
        ]
        rest = f"every {'other ' * bool(starts)}state at 0"
        return listed(starts + [rest] * (len(starts) < len(names)))
    points = required.initial_points
    size, shown = len(points[0].rows), [matrix(x.T, in_full) for x in points[:_LISTED_POINTS]]
    if others := len(points[_LISTED_POINTS:]):
        shown.append(f"{others} more that the certificate lists")
    rest = ", and every other state at 0" * (size < len(names))
    return f"[{', '.join(names[:size])}] in the convex hull of {listed(shown)}{rest}"


def scope(problem: Problem) -> Iterator[str]:
    """Sentences on the solutions that the requirements are about."""
    if (required := problem.requirements) is None:
        return
    every = [*requirements_of(problem, NO_LIMITS)]
    if required.has_initial_states:
        offsets = ", as offsets from the trim," * bool(problem.written.trim)
        yield f"The initial states{offsets} have {_initial_states(problem, required)}."
        limits = ["input_limit"] * bool(required.input_limit)
        limits += ["output_limit"] * bool(required.output_limit and not required.disturbance_limit)
        if limits:
            calm = ", with no disturbance" * bool(problem.exogenous)
            yield f"The solutions from them are those that must keep to {listed(limits)}{calm}."
    if required.disturbance_limit:
        sizes = _limits(problem, problem.exogenous, required.disturbance_limit)
        yield f"For output_limit, the loop starts at rest, and {sizes}."
    moving = [*dict.fromkeys(x.key for x in every if not _is_frozen(problem, x))]
    if moving and problem.p:
        within = Motion.required(problem) is Motion.WITHIN_RATES
        motion = "keep to their rates" if within else "may jump"
        yield f"For {listed(moving)}, the parameters {motion}."
    if any(_is_frozen(problem, x) for x in every) and (problem.p or problem.adapts):
        yield "In a frozen loop the parameters, the gain, the period and the delay are constant."
