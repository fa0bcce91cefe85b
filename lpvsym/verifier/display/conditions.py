"""The conditions under which a certificate's claims and figures hold.

The summary, the report and the C header all print this one list, so a new kind of condition is one
function here and one row of `_TOPICS`.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from ..findings import Findings
from ..model.problem import Problem, Table
from .brackets import sampling_scope
from .controller import belief, followed, has_gain, has_tolerance, is_rechecked, unmeasured
from .nonlinear import is_nonlinear, limits, spaced, with_unit
from .problem import range_ends
from .requirements import NONLINEAR, scope
from .text import DOWN, in_full, listed, matrix, rounded, sentence
from .timing import duration, has_jitter, stated_timing, time_unit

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
    problem, written = verdict.problem, verdict.problem.written
    has_grid = any(isinstance(x, Table) for x in (written.A, written.B, written.E))
    between = ", also between the points of its grid" * has_grid
    mass = ", with no term in dE/dt" * (written.E is not None and not problem.discrete)
    yield f"The plant is exactly the stated model{between}{mass}."
    if problem.exogenous:
        zero = " = ".join((*problem.exogenous, "0"))
        yield f"Every result has {zero}, except an L2 gain and a bound under a disturbance_limit."
    if not is_nonlinear(verdict):
        yield "No input saturates."
        return
    yield (
        "The loop is not linear, so no result is global: claims and figures are those of its "
        "linearisation, and apply near the trim."
    )
    required = (standing.requirement for standing in verdict.requirements)
    if whole := dict.fromkeys(x.key for x in required if x.figure in NONLINEAR):
        yield f"Only for {listed(whole)} is the loop the nonlinear one."
    else:
        yield "How near is not proved: for that, state initial_states under [requirements]."


def _limits(verdict: Findings) -> Iterator[str]:
    if is_nonlinear(verdict):
        found = [*map(sentence, limits(verdict.problem))]
        yield from found
        yield "Nothing else saturates." if found else "No input saturates."


def _trim(verdict: Findings) -> Iterator[str]:
    problem, trim = verdict.problem, verdict.problem.written.trim
    if trim:
        values = listed(f"{name} = {spaced(formula)}" for name, formula in trim)
        yield f"The trim has {values}; a state that is not named rests at 0."
    used = verdict.plant.design.trim_parameters
    if followed := [name for k, name in enumerate(problem.parameters) if k in used]:
        yield f"As the trim follows them, every claim needs {listed(followed)} to be constant."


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
    problem = verdict.problem
    labels = [with_unit(problem, name) for name in problem.parameters]
    if problem.p and problem.vertices:
        yield _hull(problem, labels)
    elif problem.p:
        pairs = zip(labels, range_ends(problem), strict=True)
        ranges = (f"{label} stays in [{low}, {high}]" for label, (low, high) in pairs)
        yield f"At all times, {listed(ranges)}."


def _rates(verdict: Findings) -> Iterator[str]:
    problem = verdict.problem
    if problem.rates:
        rates = dict(zip(problem.parameters, problem.rates, strict=True))
        needs = [
            f"|d {name}/dt| <= {in_full(rate)}{_rate_unit(problem, name)}"
            for name, rate in rates.items()
            if rate
        ]
        if still := [name for name, rate in rates.items() if not rate]:
            needs.append(f"{listed(still)} to be constant")
        yield f"A claim or a figure that names the rates needs {', and '.join(needs)}."


def _rate_unit(problem: Problem, name: str) -> str:
    unit = dict(problem.units).get(name)
    return f" {unit} per{time_unit(problem) or ' unit of time'}" if unit else ""


def _sensors(verdict: Findings) -> str:
    problem, design = verdict.problem, verdict.plant.design
    names = listed(with_unit(problem, name) for name in problem.sensor_names)
    read = names if problem.sensors else "the whole state"
    is_disturbed = any("w" in design.groups_in(sensor) for sensor in design.sensors)
    noise = "no noise but the stated disturbances" if is_disturbed else "no noise"
    return f"The controller reads {read}, with {noise}."


def _measurement(verdict: Findings) -> Iterator[str]:
    hidden = unmeasured(verdict.problem)
    yield _sensors(verdict)
    if hidden:
        yield f"The controller does not measure {listed(hidden)}."
    if believed := belief(verdict):
        yield f"Here {believed}; a claim that does not name it is about the true plant."
    if not (known := followed(verdict)):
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
    if verdict.box is None or verdict.problem.written.trim:
        return None
    if verdict.problem.is_sampled:
        claims = ["sampled_stable"]
    else:
        claims = ["quadratically_stable", *["rate_stable"] * (verdict.alpha_max is None)]
    return next((claim for claim in claims if _is_proved(verdict, claim)), None)


def _clock(problem: Problem) -> Iterator[str]:
    yield f"The loop has {stated_timing(problem)}."
    others = "No claim covers another period or delay, not even a shorter one."
    if problem.discrete:
        yield f"The plant is discrete, so no claim is about the time between samples. {others}"
    else:
        yield f"Every claim is about this digital loop. {others}"
    if has_jitter(problem):
        yield "The period may change from sample to sample, except in a frozen loop."
    if problem.delay or not problem.discrete:
        yield "A run starts at a sample, with the held and waiting inputs at their trim."


def _timing(verdict: Findings) -> Iterator[str]:
    problem = verdict.problem
    yield from _clock(problem) if problem.dt else _sampling(verdict)
    if problem.units and stated_timing(problem) and not time_unit(problem):
        yield "Times are in the model's own unit; to name it, state time under [units]."


def _sampling(verdict: Findings) -> Iterator[str]:
    problem, period = verdict.problem, safe_sample_time(verdict)
    required = problem.requirements is not None
    if timing := stated_timing(problem):
        yield f"The stated loop has {timing}."
        yield f"No claim but sampled_stable{' and meets_requirements' * required} is about that."
    else:
        yield "The stated loop runs in continuous time, with no delay."
    if period is None:
        what = "stable and meets its requirements" if required else "stable"
        yield f"The certificate proves no sample time at which the loop is {what}."
        if problem.sample_time is None:
            key = "sample_time" if has_gain(problem) and not problem.has_observer else "dt"
            yield f"To cover sampling, state {key} under [controller]."
    elif period != problem.sample_time:
        yield (
            "Stability alone, and no other claim or figure, is proved for samples at most "
            f"{duration(problem, period)} apart and a held input, {sampling_scope(problem)}."
        )


def _controller(verdict: Findings) -> Iterator[str]:
    problem = verdict.problem
    if problem.gain_tolerance is not None and has_tolerance(problem):
        tolerance, *others = set(problem.gain_tolerance.entries())
        shown = matrix(problem.gain_tolerance, in_full) if others else in_full(tolerance)
        yield f"Entry by entry, the gain is within {shown} of the given one, rounding included."
    elif problem.adapts:
        moved = "offset from the schedule" if verdict.schedule else "gain"
        yield f"The {moved} starts strictly inside the box, and rounding must not take it out."
    elif problem.has_own_law:
        yield f"The {'gain' if has_gain(problem) else 'controller'} is exactly the given one."
    else:
        yield "The gain is exactly the certificate's schedule; no claim says that it is optimal."
    if problem.has_observer:
        gain = "the given gain" if problem.written.L else "its gain"
        yield f"The observer has exactly the certificate's model, and {gain}."
    yield from _first_state(verdict) if problem.controller_states else ()
    if verdict.alpha_max is not None:
        yield f"For rate_stable, the learning rate is at most {rounded(verdict.alpha_max, DOWN)}."
    if verdict.certificate.fit:
        yield (
            "The box is marked as fitted: the verdict does not say that it holds the LQR gain, or "
            "that the gain gets there."
        )


def _first_state(verdict: Findings) -> Iterator[str]:
    near = " near its trim" * is_nonlinear(verdict)
    yield f"Stability covers any first state of the controller{near}."
    if any(x.requirement.figure in (*NONLINEAR, "l2_gain") for x in verdict.requirements):
        rest = "an estimate of 0" if verdict.problem.has_observer else "its trim"
        yield f"For a bound, it starts at {rest}, unless the initial states say otherwise."


def _rounding(verdict: Findings) -> Iterator[str]:
    problem = verdict.problem
    if (problem.adapts or has_tolerance(problem)) and not problem.written.trim:
        room = "its box" if problem.adapts else "its tolerance"
        but = [
            "underflow",
            "overflow",
            *["the rounding of a limit"] * any(problem.written.saturation),
        ]
        yield (
            f"The exported code's rounding is covered while it keeps the gain in {room}, barring "
            f"{listed(but)}."
        )
    elif is_rechecked(problem):
        yield "The claims are about exact arithmetic."
        yield (
            "For a linear controller, lpvsym export checks the proofs again with its code's "
            "rounding. Only what its C header then names is covered."
        )
    else:
        yield "The claims are about exact arithmetic: the exported code's rounding is not covered."


_TOPICS: dict[str, Callable[[Findings], Iterator[str]]] = {
    "Model": _model,
    "Trim": _trim,
    "Limits": _limits,
    "Parameters": _parameters,
    "Rates": _rates,
    "Measurement": _measurement,
    "Timing": _timing,
    "Controller": _controller,
    "Rounding": _rounding,
    "Requirements": lambda verdict: scope(verdict.problem),
}
