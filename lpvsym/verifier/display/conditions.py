"""The conditions under which a certificate's claims and figures hold.

The summary, the report and the C header all print this one list, so a new kind of condition is one
function here and one row of `_TOPICS`.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from ..findings import Findings
from ..model.problem import Formulas, Problem, Table
from .controller import belief, has_tolerance, sampling, unmeasured
from .margins import sampling_scope
from .problem import range_ends
from .text import DOWN, in_full, listed, matrix, rounded

# Of a hull with more vertices, the rest are only counted.
_LISTED_VERTICES = 32


class Condition(NamedTuple):
    """The sentences are plain text, and hold the user's names as they were given."""

    topic: str
    sentences: tuple[str, ...]

    @property
    def text(self) -> str:
        return " ".join(self.sentences)


def conditions(verdict: Findings) -> list[Condition]:
    found = (Condition(topic, tuple(describe(verdict))) for topic, describe in _TOPICS.items())
    return [condition for condition in found if condition.sentences]


def longest_step(verdict: Findings) -> Fraction | None:
    """The time between samples beyond which not even stability is proved for this problem.

    It is 0 if the problem states a sample time and none is proved, and None if it is silent and
    the certificate is too.
    """
    stated, proved = verdict.problem.sample_time, verdict.proved_sample_time
    return proved if stated is None else min(stated, proved or Fraction(0))


def safe_sample_time(verdict: Findings) -> Fraction | None:
    """The longest time between samples with a proof of stability and of every requirement."""
    problem, period = verdict.problem, longest_step(verdict) or None
    if problem.requirements is None:
        return period
    is_met = problem.sample_time is not None and _is_proved(verdict, "meets_requirements")
    return period if is_met else None


def _is_proved(verdict: Findings, claim: str) -> bool:
    return verdict.claims.get(claim) == "proved"


def _model(verdict: Findings) -> Iterator[str]:
    written = verdict.problem.formulas or Formulas()
    has_grid = any(isinstance(x, Table) for x in (written.A, written.B, written.E))
    between = ", also between the points of its grid" * has_grid
    mass = ", with no term in dE/dt" * (written.E is not None)
    yield f"The plant is exactly the stated model{between}{mass}."
    yield "The whole state is measured without noise, and no input saturates."


def _hull(problem: Problem, labels: list[str]) -> str:
    vertices = list(dict.fromkeys(problem.vertices or ()))
    points = [f"({', '.join(map(in_full, vertex))})" for vertex in vertices[:_LISTED_VERTICES]]
    if others := len(vertices[_LISTED_VERTICES:]):
        points.append(f"{others} more that the certificate lists")
    return (
        f"The point ({', '.join(labels)}) stays in the convex hull of the vertices "
        f"{listed(points)}."
    )


def _parameters(verdict: Findings) -> Iterator[str]:
    problem, units = verdict.problem, dict(verdict.problem.units)
    labels = [f"{name} in {units[name]}" if name in units else name for name in problem.parameters]
    if problem.p and problem.vertices:
        yield _hull(problem, labels)
    elif problem.p:
        pairs = zip(labels, range_ends(problem), strict=True)
        ranges = (f"{label} stays in [{low}, {high}]" for label, (low, high) in pairs)
        yield f"At all times, {listed(ranges)}."


def _rates(verdict: Findings) -> Iterator[str]:
    problem = verdict.problem
    if problem.rates:
        pairs = zip(problem.parameters, problem.rates, strict=True)
        limits = listed(f"|d {name}/dt| <= {in_full(rate)}" for name, rate in pairs)
        yield f"A claim or a figure that names the rates needs {limits}."


def _measurement(verdict: Findings) -> Iterator[str]:
    problem, hidden = verdict.problem, unmeasured(verdict.problem)
    if hidden:
        yield f"The controller does not measure {listed(hidden)}."
    if believed := belief(verdict):
        yield f"Here {believed}; a claim that does not name it is about the true plant."
    known = [name for name in problem.parameters if name not in hidden]
    if not known or (problem.own_gain is not None and not verdict.plant.uses("gain")):
        return
    claim = _bears_wrong_measurements(verdict)
    exactly = "" if claim else ", without error"
    yield f"The controller knows the present value of {listed(known)}{exactly}."
    if claim:
        yield (
            f"The claim {claim} holds even if rho is measured wrongly: a wrong value only moves "
            "the gain within the box."
        )


def _bears_wrong_measurements(verdict: Findings) -> str | None:
    """A proved claim that the loop as stated is stable for any motion of the gain in a fixed box.

    A wrong rho then only moves the gain to another place in that box.
    """
    if verdict.box is None:
        return None
    if verdict.problem.is_sampled:
        claims = ["sampled_stable"]
    else:
        claims = ["quadratically_stable", *["rate_stable"] * (verdict.alpha_max is None)]
    return next((claim for claim in claims if _is_proved(verdict, claim)), None)


def _timing(verdict: Findings) -> Iterator[str]:
    problem, period = verdict.problem, safe_sample_time(verdict)
    required = problem.requirements is not None
    if timing := sampling(problem):
        yield f"The stated loop has {timing}."
        yield f"No claim but sampled_stable{' and meets_requirements' * required} is about that."
    else:
        yield "The stated loop runs in continuous time, with no delay."
    if period is None:
        what = "stable and meets its requirements" if required else "stable"
        yield f"The certificate proves no sample time at which the loop is {what}."
        if problem.sample_time is None:
            yield "To cover sampling, state sample_time under [controller]."
    elif period != problem.sample_time:
        yield (
            "Stability alone, and no other claim or figure, is proved for samples at most "
            f"{in_full(period)} apart and a held input, {sampling_scope(problem)}."
        )


def _gain(verdict: Findings) -> Iterator[str]:
    problem = verdict.problem
    if problem.gain_tolerance is not None and has_tolerance(problem):
        tolerance, *others = set(problem.gain_tolerance.entries())
        shown = matrix(problem.gain_tolerance, in_full) if others else in_full(tolerance)
        yield f"Entry by entry, the gain is within {shown} of the given one, rounding included."
    elif problem.own_gain is not None:
        yield "The gain is exactly the given one, so no claim covers the controller's rounding."
    else:
        moved = "offset from the schedule" if verdict.schedule else "gain"
        yield f"The {moved} starts strictly inside the box, and rounding must not take it out."
    if verdict.alpha_max is not None:
        yield f"For rate_stable, the learning rate is at most {rounded(verdict.alpha_max, DOWN)}."
    if verdict.certificate.fit:
        yield (
            "The box is marked as fitted: the verdict does not say that it holds the LQR gain, or "
            "that the gain gets there."
        )


_TOPICS: dict[str, Callable[[Findings], Iterator[str]]] = {
    "Model": _model,
    "Parameters": _parameters,
    "Rates": _rates,
    "Measurement": _measurement,
    "Timing": _timing,
    "Gain": _gain,
}
