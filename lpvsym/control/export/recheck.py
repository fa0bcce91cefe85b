"""Which of a certificate's proofs hold for the exported code, with its rounding.

The verifier checks them again, on the loop whose controller has the errors of `coefficients`. Its
inequalities hold at each instant for every value of an unknown number, so the errors may change at
each step. A figure of frozen loops has no such meaning, and stays that of the exact controller.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial

from ...verifier.errors import Rejected
from ...verifier.model.certificate import Certificate
from ...verifier.model.design import Design, Parsed
from ...verifier.model.formulas.formula import Scope
from ...verifier.model.plant import Plant
from ...verifier.model.trim import cells_with_period, check_trim
from ...verifier.rules import (
    CLAIMS,
    FIGURES,
    Ledger,
    Motion,
    apply_rule,
    discharge,
    owe_figure,
    standings,
)
from ...verifier.verdict import Verdict

Owe = Callable[[Ledger], None]

# The first of these that counts is the claim that the stated loop is stable.
_STABILITY = "sampled_stable", "rate_stable", "switching_stable", "quadratically_stable"


@dataclass(frozen=True, eq=False)
class _RoundedPlant(Plant):
    rounded: Design = field(kw_only=True)

    @property
    def design(self) -> Design:
        return self.rounded

    @property
    def scope(self) -> Scope:
        return self.rounded.scope

    @property
    def functions(self) -> dict[str, Parsed]:
        return dict(self.rounded.functions)


def rechecked(verdict: Verdict, rounded: Design) -> dict[str, bool]:
    """Whether each proof still holds: that of stability, and of each requirement over time."""
    own = {x.name: getattr(verdict.plant, x.name) for x in fields(Plant)}
    holds = partial(_holds, verdict.certificate, _RoundedPlant(**own, rounded=rounded))
    found, claim = (
        _requirements(verdict, holds),
        next(filter(verdict.counted.count, _STABILITY), ""),
    )
    if verdict.claims.get(claim) != "proved":
        return found
    # Near the trim, the proof that the initial states return is one of stability too.
    return {claim: found.get("initial_states") or holds(partial(_owe_claim, claim))} | found


def _requirements(verdict: Verdict, holds: Callable[[Owe], bool]) -> dict[str, bool]:
    certificate, problem, found = verdict.certificate, verdict.problem, dict[str, bool]()
    over_time = [x for x, kind in FIGURES.items() if kind.motion(problem) is not Motion.FROZEN]
    proved = (x.requirement for x in verdict.requirements if x.status == "proved")
    if not (wanted := {x for x in proved if x.figure in over_time}):
        return found
    proofs = (replace(x, witness=None) for x in certificate.figures if x.name in over_time)
    kept = tuple(x for x in proofs if holds(partial(owe_figure, figure=x)))
    for x in standings(replace(certificate, figures=kept), verdict.plant.limits):
        if (required := x.requirement) in wanted:
            found[required.key] = found.get(required.key, True) and x.status == "proved"
    return found


def _owe_claim(name: str, ledger: Ledger) -> None:
    """With the claims from which it follows."""
    apply_rule(ledger, name)
    for premise in CLAIMS[name].rules[type(getattr(ledger.certificate.claims, name))].proved:
        _owe_claim(premise, ledger)


def _holds(certificate: Certificate, plant: Plant, owe: Owe) -> bool:
    ledger = Ledger(certificate, plant)
    try:
        for cell in cells_with_period(plant):
            check_trim(plant, cell)
        owe(ledger)
        for obligation in ledger.obligations:
            discharge(plant.limits, obligation)
    except Rejected:
        return False
    return True
