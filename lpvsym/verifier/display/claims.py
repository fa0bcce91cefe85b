"""Each claim's statement for one design: the kernel's sentence, with all that narrows it."""

from collections.abc import Callable

from ..findings import Findings
from ..rules import CLAIMS, FIGURES, Motion
from .controller import nouns, unmeasured
from .nonlinear import is_nonlinear
from .text import DOWN, rounded
from .timing import has_jitter, untimed

Qualifier = Callable[[Findings], str]


def _believed(verdict: Findings) -> str:
    return " (of the believed plant only)" if unmeasured(verdict.problem) else ""


def _continuous(verdict: Findings) -> str:
    return untimed(verdict.problem)


def _linearised(verdict: Findings) -> str:
    return " (of the linearisation at the trim)" * is_nonlinear(verdict)


def _each_period(verdict: Findings) -> str:
    return " and every constant period" * has_jitter(verdict.problem)


def _timing(verdict: Findings) -> str:
    if verdict.problem.sample_time is None:
        return "the stated delay"
    return f"the stated sample time and {'delay' if verdict.problem.delay else 'no delay'}"


def _delay_alone(verdict: Findings) -> str:
    alone = verdict.problem.is_sampled and verdict.problem.sample_time is None
    return " (in continuous time: no sample time is covered)" if alone else ""


def _slow_gain(verdict: Findings) -> str:
    limit = verdict.alpha_max
    return "" if limit is None else f" and the learning rate is at most {rounded(limit, DOWN)}"


def _at_the_rates(verdict: Findings) -> str:
    return "" if verdict.problem.rates is None else ", while the parameters keep to their rates"


def _requirements_use_rates(verdict: Findings) -> bool:
    required = verdict.problem.requirements
    return required is not None and required.use_rates and verdict.problem.rates is not None


def _if_rates_are_used(verdict: Findings) -> str:
    """A margin is of frozen loops, and must not seem to cover parameters that move."""
    problem, figures = verdict.problem, (x.requirement.figure for x in verdict.requirements)
    frozen = {FIGURES[name].motion(problem) is Motion.FROZEN for name in figures}
    if not _requirements_use_rates(verdict) or False not in frozen:
        return ""
    return _at_the_rates(verdict) + "; those on frozen loops need them constant" * (True in frozen)


# What each statement leaves unsaid. A test holds the keys to the kernel's claims.
QUALIFIERS: dict[str, tuple[Qualifier, ...]] = {
    "well_posed": (_believed, _linearised),
    "gains_enclosed": (_believed, _linearised),
    "frozen_stable": (_each_period, _continuous, _linearised),
    "quadratically_stable": (_continuous, _linearised),
    "switching_stable": (_continuous, _linearised),
    "convergent": (_believed, _continuous, _linearised),
    "given_lyapunov": (_continuous, _linearised),
    "rate_stable": (_slow_gain, _continuous, _linearised),
    "meets_requirements": (_if_rates_are_used, _delay_alone),
    "sampled_stable": (_at_the_rates, _delay_alone, _linearised),
}


def statement(verdict: Findings, claim: str) -> str:
    """What the claim says of this design, whether or not it is proved."""
    sentence = CLAIMS[claim].statement.format(**vars(nouns(verdict)), timing=_timing(verdict))
    narrowed = "".join(qualifier(verdict) for qualifier in QUALIFIERS[claim])
    return sentence + narrowed.replace(") (", ", ")


def premises(verdict: Findings, claim: str) -> tuple[str, ...]:
    """The claims for want of which this one is skipped."""
    return CLAIMS[claim].waits_for(verdict.certificate)


def leans_on_rates(verdict: Findings) -> bool:
    """Whether something that is proved would not be if the parameters could jump."""
    proved = {name for name, status in verdict.claims.items() if status == "proved"}
    return verdict.problem.rates is not None and (
        "sampled_stable" in proved
        or bool(proved and verdict.plant.design.trim_parameters)
        or ("rate_stable" in proved and "quadratically_stable" not in proved)
        or ("meets_requirements" in proved and _requirements_use_rates(verdict))
    )


def _place(verdict: Findings) -> str:
    """Where the verdict on a nonlinear loop applies."""
    required = verdict.problem.requirements
    refuted = {name for name in verdict.counted if verdict.claims[name] == "refuted"}
    unmet = {x.requirement.key for x in verdict.requirements if x.status == "refuted"}
    fails_at_trim = refuted - {"meets_requirements"} or unmet - {"input_limit", "output_limit"}
    if required and required.has_initial_states and not fails_at_trim:
        return "from the stated initial states"
    return "near the trim"


def headline(verdict: Findings) -> str:
    """The verdict, and what sets it apart from one on all claims, states and rates of change."""
    found = [verdict.verdict]
    if is_nonlinear(verdict):
        found.append(_place(verdict))
    if verdict.certificate.fit:
        found.append("with a fitted box, so gains_enclosed and convergent do not count")
    if leans_on_rates(verdict):
        found.append("for the stated rates")
    if slow := _slow_gain(verdict):
        found.append(f"if {slow.removeprefix(' and ')}")
    return ", ".join(found)
