"""From the bytes of a certificate to a verdict: read, derive every obligation, check them all."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from .budget.limits import DEFAULT_LIMITS, Limits
from .kernel import certificate as records
from .kernel.certificate import Certificate, Claims
from .kernel.codec import read_certificate
from .kernel.errors import require
from .kernel.ledger import Ledger, Mapper, discharge, step
from .kernel.problem import Problem
from .kernel.rules import (
    convergence,
    distances,
    gains,
    instability,
    rates,
    requirements,
    stability,
    statement,
    well_posed,
)
from .verdict import Verdict

Rule = Callable[[Ledger, Any], None]

# Facts that a certificate may state beside its claims.
FACTS: dict[str, Rule] = {
    "enclosure": gains.enclosure,
    "samples": gains.samples,
    "distances": distances.distances,
    "radius": stability.radius,
    "decay": stability.decay,
}

# The rules that may settle each claim.
RULES: dict[str, dict[type, Rule]] = {
    "well_posed": {
        records.Riccati: well_posed.riccati,
        records.HiddenMode: well_posed.hidden_mode,
    },
    "gains_enclosed": {records.Inside: gains.inside, records.Outside: gains.outside},
    "frozen_stable": {
        records.ByCommonX: stability.by_common_x,
        records.ByDistances: stability.by_distances,
        records.Pieces: stability.pieces,
        records.Unstable: instability.unstable,
    },
    "quadratically_stable": {
        records.CommonX: stability.common_x,
        records.NoCommonX: instability.no_common_x,
        records.ByUnstable: instability.by_unstable,
    },
    "convergent": {
        records.ByCommonX: convergence.single_input,
        records.PositiveReal: convergence.positive_real,
        records.Trap: convergence.trap,
    },
    "given_lyapunov": {
        records.CommonX: stability.given_x,
        records.Indefinite: instability.indefinite,
        records.NoDecrease: instability.no_decrease,
    },
    "rate_stable": {
        records.ByCommonX: stability.by_common_x,
        records.VaryingX: rates.varying_x,
        records.ByUnstable: instability.by_unstable,
    },
    "meets_requirements": {
        records.WithinLimits: requirements.within_limits,
        records.TooSlow: requirements.too_slow,
        records.TooLarge: requirements.too_large,
    },
}


def claims_of(problem: Problem) -> list[str]:
    """The claims that the problem raises."""
    optional = {
        "given_lyapunov": problem.X,
        "rate_stable": problem.rates,
        "meets_requirements": problem.requirements,
    }
    return [claim.name for claim in fields(Claims) if optional.get(claim.name, True) is not None]


def counted_claims(certificate: Certificate) -> tuple[str, ...]:
    """The claims that make up the verdict."""
    left_out = {"gains_enclosed", "convergent"} if certificate.fit else set()
    if certificate.problem.rates is not None:
        left_out.add("quadratically_stable")
    return tuple(name for name in claims_of(certificate.problem) if name not in left_out)


def statuses(certificate: Certificate) -> dict[str, str]:
    """What the certificate says of each claim. One left out is skipped or undecided."""
    found: dict[str, str] = {}
    for name in claims_of(certificate.problem):
        needs = ["well_posed"] if name == "gains_enclosed" or certificate.box is None else []
        if name == "convergent":
            needs = ["gains_enclosed", "frozen_stable"]
        ready = name == "well_posed" or all(found[premise] == "proved" for premise in needs)
        evidence = getattr(certificate.claims, name)
        found[name] = evidence.status if evidence else "undecided" if ready else "skipped"
    return found


def derive(certificate: Certificate, limits: Limits) -> Ledger:
    """Every obligation of the certificate, with an estimate of the work. None is checked yet."""
    problem = certificate.problem
    limits.check("dimension", max(problem.n, problem.m, problem.p))
    statement.check_shapes(certificate)
    with step("problem"):
        statement.check_problem(problem)
    ledger = Ledger(certificate, limits)
    statement.weights(ledger)
    with step("box"):
        statement.check_box(certificate)
    steps = [(name, rule, getattr(certificate, name)) for name, rule in FACTS.items()]
    for name, rules in RULES.items():
        evidence = getattr(certificate.claims, name)
        if evidence is not None:
            require(name in claims_of(problem), f"{name}: the problem has no such claim")
            if evidence.status != "undecided":
                steps.append((name, rules[type(evidence)], evidence))
    for name, rule, evidence in steps:
        if evidence is not None:
            with step(name):
                ledger.section = name
                rule(ledger, evidence)
    return ledger


def verify(
    data: bytes,
    problem: Problem | None = None,
    limits: Limits = DEFAULT_LIMITS,
    mapper: Callable[[int], Mapper] = lambda work: map,
) -> Verdict:
    """Check a certificate, or raise `Rejected`.

    With `problem`, the certificate must be about that problem. `mapper` is given the estimated
    work, and returns the `map` that runs the obligations.
    """
    certificate = read_certificate(data, limits)
    if problem is not None:
        with step("another problem"):
            statement.check_same_problem(certificate.problem, problem)
    ledger = derive(certificate, limits)
    done = list(mapper(ledger.work)(discharge, ledger.obligations))
    require(len(done) == len(ledger.obligations), "an obligation was not checked")
    names = tuple(name for name, _ in ledger.obligations)
    return Verdict(certificate, statuses(certificate), counted_claims(certificate), names, data)
