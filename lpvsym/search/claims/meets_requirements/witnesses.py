"""Witnesses against `meets_requirements`."""

from ....verifier.model.certificate import OneFails
from ....verifier.rules import Requirement, standings
from ...draft import Draft
from ...witnesses.figures import witness_for
from ...witnesses.runs import slow_run


def _having(draft: Draft, status: str) -> list[Requirement]:
    found = standings(draft.certificate, draft.plant.limits)
    return [x.requirement for x in found if x.status == status]


def _judged(draft: Draft) -> Draft:
    return draft.put(meets_requirements=OneFails()) if _having(draft, "refuted") else draft


def witnesses_against(draft: Draft) -> Draft:
    """The draft with the worst frozen loop for each open requirement that has none yet.

    The claim is refuted if one of them fails, or if the loop is known not to be stable.
    """
    for name, of in dict.fromkeys((x.figure, x.of) for x in _having(draft, "undecided")):
        known = draft.certificate.figure(name, of)
        if not (known and known.witness) and (figure := witness_for(draft, name, of)):
            draft = draft.put_figure(figure)
    return _judged(draft)


def run_against(draft: Draft) -> Draft:
    """The draft with a run that moves and misses the required decay rate, if that is open."""
    for required in _having(draft, "undecided"):
        if required.key == "decay_rate" and (figure := slow_run(draft, required.lenient)):
            draft = draft.put_figure(figure)
    return _judged(draft)
