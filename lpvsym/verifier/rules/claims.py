"""The table of claims: what each says, when it is raised and counts, and the rules that settle it.

A rule may lean only on the premises that its row lists. `ORDER` sorts the rules by them, so this
module cannot even be imported if the reasoning is circular.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

from ..errors import require, step
from ..model import certificate as records
from ..model.certificate import Certificate
from ..model.timing import Timing
from . import figures, requirements, stability
from .ledger import Ledger
from .lqr import convergence, gains, hidden_modes, well_posed
from .routh import distances
from .witnesses import instability


@dataclass(frozen=True)
class Rule:
    """`owe` lists the obligations. The claims in `proved` and `refuted` must have that status, and
    `facts` are those that it may read.
    """

    owe: Callable[[Ledger, Any], None]
    proved: tuple[str, ...] = ()
    refuted: tuple[str, ...] = ()
    facts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Claim:
    """Without evidence a claim is skipped, unless those that it `waits_for` are proved.

    The braces of a `statement` stand for the words that go with the controller and its timing.
    """

    statement: str
    raised: Callable[[Certificate], bool]
    counts: Callable[[Certificate], bool]
    waits_for: Callable[[Certificate], tuple[str, ...]]
    rules: Mapping[type[records.Evidence], Rule]


def _always(_: object) -> bool:
    return True


def _adapts(certificate: Certificate) -> bool:
    return certificate.problem.adapts


def _as_stated(certificate: Certificate) -> bool:
    """Whether the loop without its sample time and its delay is one that the problem states."""
    return bool(certificate.problem.dt) or Timing.of(certificate.problem).allows_continuous


def _under_switching(certificate: Certificate) -> bool:
    return certificate.problem.rates is None and not certificate.asks_common_x


def _common_x_counts(certificate: Certificate) -> bool:
    return certificate.problem.rates is None and certificate.asks_common_x


def _not_fitted(certificate: Certificate) -> bool:
    return not certificate.fit


def _a_box(certificate: Certificate) -> tuple[str, ...]:
    return ("well_posed",) if certificate.box is None and _adapts(certificate) else ()


def _follows(ledger: Ledger, evidence: records.Evidence) -> None:
    """The premises are the whole argument (§ Common X, § Wider claims, § Unstable gain)."""


_BY_COMMON_X = Rule(_follows, proved=("quadratically_stable",))
_BY_UNSTABLE = Rule(_follows, refuted=("frozen_stable",))
_BY_LYAPUNOV, _BY_A_RUN = Rule(stability.by_lyapunov), Rule(stability.diverges)
_IN_A_STABLE_BOX = ("gains_enclosed", "frozen_stable")

# Facts that a certificate may state beside its claims.
FACTS = {
    "enclosure": Rule(gains.enclosure, proved=("well_posed",)),
    "samples": Rule(gains.samples, proved=("well_posed",)),
    "distances": Rule(distances.distances),
    "zero_exclusion": Rule(distances.zero_exclusion, proved=("frozen_stable",)),
    "figures": Rule(figures.owe_figures),
}

CLAIMS = {
    "well_posed": Claim(
        "the plant is stabilisable and detectable for every parameter value",
        _adapts,
        _always,
        lambda _: (),
        {
            records.Riccati: Rule(well_posed.riccati),
            records.ByFrozenStable: Rule(well_posed.by_frozen_stable, proved=("frozen_stable",)),
            records.HiddenMode: Rule(hidden_modes.hidden_mode),
            records.AlgebraicMode: Rule(hidden_modes.algebraic_mode),
        },
    ),
    "gains_enclosed": Claim(
        "the LQR gain is inside {box} for every parameter value",
        _adapts,
        _not_fitted,
        lambda _: ("well_posed",),
        {
            records.Inside: Rule(gains.inside, facts=("enclosure",)),
            records.Outside: Rule(gains.outside, facts=("samples",)),
        },
    ),
    "frozen_stable": Claim(
        "{every_gain} is stabilising for every constant parameter value",
        _always,
        _as_stated,
        _a_box,
        {
            records.ByCommonX: _BY_COMMON_X,
            records.ByWiderClaim: Rule(_follows, proved=("rate_stable",)),
            records.ByDistances: Rule(stability.by_distances, facts=("distances",)),
            records.Dissipation: _BY_LYAPUNOV,
            records.Partition: _BY_LYAPUNOV,
            records.Pieces: _BY_LYAPUNOV,
            records.Diverges: _BY_A_RUN,
            records.Unstable: Rule(instability.unstable, facts=("samples",)),
        },
    ),
    "quadratically_stable": Claim(
        "one Lyapunov matrix serves, however fast {moving}",
        _always,
        _common_x_counts,
        _a_box,
        {
            records.Dissipation: _BY_LYAPUNOV,
            records.Partition: _BY_LYAPUNOV,
            records.NoCommonX: Rule(instability.no_common_x, facts=("samples",)),
            records.ByUnstable: _BY_UNSTABLE,
        },
    ),
    "switching_stable": Claim(
        "the loop is stable however fast {moving}",
        _under_switching,
        _as_stated,
        _a_box,
        {
            records.ByCommonX: _BY_COMMON_X,
            records.Diverges: _BY_A_RUN,
            records.ByUnstable: _BY_UNSTABLE,
        },
    ),
    "convergent": Claim(
        "for constant parameters, the gain goes to the LQR gain",
        _adapts,
        _not_fitted,
        lambda _: _IN_A_STABLE_BOX,
        {
            records.ByCommonX: Rule(
                convergence.single_input, proved=(*_IN_A_STABLE_BOX, "quadratically_stable")
            ),
            records.PositiveReal: Rule(
                convergence.positive_real, proved=_IN_A_STABLE_BOX, facts=("enclosure",)
            ),
            records.Trap: Rule(convergence.trap, proved=("well_posed",)),
        },
    ),
    "given_lyapunov": Claim(
        "the given X proves quadratic stability",
        lambda certificate: certificate.problem.X is not None,
        _always,
        _a_box,
        {
            records.Dissipation: Rule(stability.given_x),
            records.Indefinite: Rule(instability.indefinite),
            records.NoDecrease: Rule(instability.no_decrease),
        },
    ),
    "rate_stable": Claim(
        "the loop is stable while the parameters keep to their rates",
        lambda certificate: certificate.problem.rates is not None,
        _as_stated,
        _a_box,
        {
            records.ByCommonX: _BY_COMMON_X,
            records.ByWiderClaim: Rule(_follows, proved=("sampled_stable",)),
            records.Dissipation: Rule(stability.within_rates),
            records.Partition: _BY_LYAPUNOV,
            records.Diverges: _BY_A_RUN,
            records.ByUnstable: _BY_UNSTABLE,
        },
    ),
    "meets_requirements": Claim(
        "the loop meets the stated requirements",
        lambda certificate: certificate.problem.requirements is not None,
        _always,
        _a_box,
        {
            records.AllMet: Rule(requirements.all_met, facts=("figures",)),
            records.OneFails: Rule(requirements.one_fails, facts=("figures",)),
        },
    ),
    "sampled_stable": Claim(
        "the loop is stable with {timing}",
        lambda certificate: certificate.problem.is_sampled,
        _always,
        _a_box,
        {
            records.Dissipation: _BY_LYAPUNOV,
            records.Partition: _BY_LYAPUNOV,
            records.Diverges: _BY_A_RUN,
            records.ByUnstable: Rule(stability.unstable_when_sampled, refuted=("frozen_stable",)),
        },
    ),
}


def _order() -> list[tuple[str, str]]:
    """Each fact, and each claim with a status, after all that its rules lean on."""
    rows = [((name, "proved"), rule) for name, rule in FACTS.items()]
    rows += [((x, kind.status), rule) for x in CLAIMS for kind, rule in CLAIMS[x].rules.items()]
    graph = TopologicalSorter[tuple[str, str]]()
    for node, rule in rows:
        graph.add(node, *((name, "proved") for name in rule.proved + rule.facts))
        graph.add(node, *((name, "refuted") for name in rule.refuted))
    return list(graph.static_order())


ORDER = _order()


def status_of(certificate: Certificate, name: str) -> str | None:
    """What the certificate says of a claim or a fact, if anything."""
    if name in FACTS:
        return "proved" if getattr(certificate, name) else None
    evidence = getattr(certificate.claims, name)
    return None if evidence is None else str(evidence.status)


def apply_rule(ledger: Ledger, name: str) -> None:
    """Owe what a fact or a claim needs, if the certificate states the one or settles the other."""
    certificate, ledger.section = ledger.certificate, name
    if status_of(certificate, name) in ("proved", "refuted"):
        evidence = getattr(certificate if name in FACTS else certificate.claims, name)
        rule = FACTS[name] if name in FACTS else CLAIMS[name].rules[type(evidence)]
        with step(name):
            for status, premises in (("proved", rule.proved), ("refuted", rule.refuted)):
                for x in premises:
                    require(status_of(certificate, x) == status, f"needs {x} {status}")
            rule.owe(ledger, evidence)


def claims_of(certificate: Certificate) -> list[str]:
    """The claims that the certificate's problem raises."""
    return [name for name, claim in CLAIMS.items() if claim.raised(certificate)]


def counted_claims(certificate: Certificate) -> tuple[str, ...]:
    """The claims that make up the verdict."""
    return tuple(x for x in claims_of(certificate) if CLAIMS[x].counts(certificate))


def statuses(certificate: Certificate) -> dict[str, str]:
    """What the certificate says of each claim. One left out is skipped or undecided."""
    found: dict[str, str] = {}
    for name in claims_of(certificate):
        ready = all(found[x] == "proved" for x in CLAIMS[name].waits_for(certificate))
        found[name] = status_of(certificate, name) or ("undecided" if ready else "skipped")
    return found
