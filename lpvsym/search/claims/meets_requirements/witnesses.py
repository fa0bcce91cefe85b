"""Witnesses against `meets_requirements`."""

from ....verifier.model.certificate import OneFails
from ....verifier.rules import standings
from ...draft import Draft
from ...witnesses.figures import witness_for


def witnesses_against(draft: Draft) -> Draft:
    """The draft with the worst frozen loop for each requirement that is still open.

    The claim is refuted if one of them fails, or if the loop is known not to be stable.
    """
    limits = draft.plant.limits
    still_open = (x for x in standings(draft.certificate, limits) if x.status == "undecided")
    for name, of in dict.fromkeys((x.requirement.figure, x.requirement.of) for x in still_open):
        if figure := witness_for(draft, name, of):
            draft = draft.put_figure(figure)
    fails = any(x.status == "refuted" for x in standings(draft.certificate, limits))
    return draft.put(meets_requirements=OneFails()) if fails else draft
