"""Where each requirement stands, by the figures that a certificate proves (§ Requirements)."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ..errors import require
from ..limits.caps import Limits
from ..model.certificate import (
    AllMet,
    Certificate,
    Diverges,
    Figure,
    OneFails,
    Refutation,
)
from ..model.codec import exact
from ..model.formulas.expansion import Expansion
from ..model.formulas.formula import Scope
from ..model.problem import Ends, Problem, Requirements
from ..model.regions.cells import point_cell
from ..model.timing import Timing
from .figures import FIGURES, margin_sites, shown_by_witness
from .ledger import Ledger
from .lyapunov.conditions import Motion

# The disk margin that each required margin asks for.
_AS_DISK = {
    "disk_margin": "{}",
    "gain_margin": "2*tanh({}*log(10)/40)",
    "phase_margin": "2*tan({}*pi/360)",
}


class Requirement(NamedTuple):
    """The problem's key asks for `value`, of one signal or of the whole loop.

    A proof must bring the figure to `strict`, and a witness must show it short of `lenient`.
    """

    key: str
    of: str | None
    value: Fraction
    figure: str
    strict: Fraction
    lenient: Fraction


class Standing(NamedTuple):
    """The figure is as good as `proved`, and no better than `shown`. None is not known."""

    requirement: Requirement
    status: str
    proved: Fraction | None
    shown: Fraction | None


def _disk_margin(key: str, value: Fraction, limits: Limits) -> Ends:
    formula = Scope((), limits).parse(_AS_DISK[key].format(exact(value)))
    return Expansion(point_cell(()), limits).interval(formula)


def requirements_of(problem: Problem, limits: Limits) -> Iterator[Requirement]:
    strict = problem.requirements or Requirements(None, None, None)
    lenient, one = strict.lenient or strict, Fraction(1)
    for key in _AS_DISK:
        if (value := getattr(strict, key)) is not None:
            ends = (
                _disk_margin(key, value, limits)[1],
                _disk_margin(key, getattr(lenient, key), limits)[0],
            )
            yield from (
                Requirement(key, of, value, "disk_margin", *ends) for of in margin_sites(problem)
            )
    for key in "decay_rate", "damping", "cost_ratio", "l2_gain":
        if (value := getattr(strict, key)) is not None:
            yield Requirement(key, None, value, key, value, getattr(lenient, key))
    if strict.has_initial_states:
        yield Requirement("initial_states", None, one, "region", one, one)
    for kind, names in ("input", problem.inputs), ("output", problem.outputs):
        key = f"{kind}_limit"
        for k, value in enumerate(getattr(strict, key) or ()):
            yield Requirement(key, names[k], value, f"{kind}_peak", value, getattr(lenient, key)[k])


def _unstable(certificate: Certificate, motion: Motion) -> bool:
    """Whether one of the stated loops with this motion is shown not to be stable."""
    claims, problem = certificate.claims, certificate.problem
    witnesses: list[tuple[object, Motion]] = [(claims.sampled_stable, Motion.stated(problem))]
    if (slow := certificate.figure("decay_rate")) and (shown_by_witness(slow) or 0) <= 0:
        witnesses.append((slow.witness, Motion.required(problem)))
    if problem.dt or Timing.of(problem).allows_continuous:
        witnesses += [(claims.frozen_stable, Motion.FROZEN)]
        witnesses += [
            (claims.switching_stable, Motion.ANY),
            (claims.rate_stable, Motion.WITHIN_RATES),
        ]
    return any(
        isinstance(witness, Refutation)
        and (
            not isinstance(witness, Diverges)
            or len(witness.legs) == 1
            or motion in (own, Motion.ANY)
        )
        for witness, own in witnesses
    )


def _proved(certificate: Certificate, name: str, figure: Figure | None) -> Fraction | None:
    """The best bound on the figure: its own, or one that another figure's proof holds too."""
    found = [figure.bound] if figure else []
    required = certificate.problem.requirements
    from_starts = [
        "input_peak",
        *(() if required and required.disturbance_limit else ["output_peak"]),
    ]
    for other in certificate.figures:
        if (name, other.name) == ("decay_rate", "decay"):
            found.append(other.bound)
        elif name == "region" and other.name in from_starts and other.proof is not None:
            found.append(Fraction(1))
    return max((x for x in found if x is not None), default=None)


def standings(certificate: Certificate, limits: Limits) -> list[Standing]:
    """Each requirement but an input's limit asks for a stable loop as well."""
    problem, found = certificate.problem, []
    for required in requirements_of(problem, limits):
        kind, figure = FIGURES[required.figure], certificate.figure(required.figure, required.of)
        proved = _proved(certificate, required.figure, figure)
        shown = shown_by_witness(figure) if figure else None
        sign = 1 if kind.greater_is_better else -1
        least = min(sign * required.lenient, sign * required.strict)
        fails = shown is not None and sign * shown < least
        fails |= required.key != "input_limit" and _unstable(certificate, kind.motion(problem))
        met = proved is not None and sign * proved >= sign * required.strict
        status = "refuted" if fails else "proved" if met else "undecided"
        found.append(Standing(required, status, proved, shown))
    return found


def all_met(ledger: Ledger, _: AllMet) -> None:
    for standing in standings(ledger.certificate, ledger.limits):
        require(standing.status == "proved", f"{standing.requirement.key} is not shown to be met")


def one_fails(ledger: Ledger, _: OneFails) -> None:
    found = standings(ledger.certificate, ledger.limits)
    require(any(x.status == "refuted" for x in found), "no requirement is shown to fail")
