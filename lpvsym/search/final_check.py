"""From a draft to its bytes and the verifier's verdict on them."""

import json
from collections.abc import Callable, Sequence

from ..verifier.check import verify
from ..verifier.errors import Rejected
from ..verifier.model.certificate import Certificate, Figure, Undecided
from ..verifier.model.codec import encode
from ..verifier.model.file import write_certificate
from ..verifier.model.statement import given_box
from ..verifier.rules import CLAIMS, FACTS, Mapper, statuses
from ..verifier.verdict import Verdict
from .sections import with_section


def cut_short(certificates: Sequence[Certificate], reason: str) -> Certificate:
    """The last of the drafts that settle the most claims, with the reason for each open claim.

    What is refuted for a box or a schedule that lpvsym was only trying is left undecided.
    """

    def kept(certificate: Certificate) -> Certificate:
        on_trial = certificate.box is not None and given_box(certificate.problem) is None
        for name, status in statuses(certificate).items():
            if on_trial and status == "refuted":
                certificate = with_section(certificate, name, Undecided(reason))
        return certificate

    def settled(certificate: Certificate) -> int:
        return sum(status in ("proved", "refuted") for status in statuses(certificate).values())

    best = max(map(kept, reversed(certificates)), key=settled)
    for name, status in statuses(best).items():
        if status == "undecided" and getattr(best.claims, name) is None:
            best = with_section(best, name, Undecided(reason))
    return best


def checked(
    certificate: Certificate, mapper: Callable[[int], Mapper], report: Callable[[str], None]
) -> Verdict:
    """The verdict, once any section that the verifier refuses has been taken out.

    Floating point can propose a proof that is not one. Each such case is reported.
    """
    blank = Certificate(certificate.problem)
    while True:
        try:
            return verify(write_certificate(certificate), mapper=mapper)
        except Rejected as error:
            name = error.places[0] if error.places else ""
            report(f"the verifier refused a part of the search's proof ({error})")
            value: object
            if name in CLAIMS:
                value = Undecided("the verifier refused the proof that floating point proposed")
            elif (kept := _without_figure(certificate, error.places)) != certificate.figures:
                name, value = "figures", kept
            elif name in FACTS:
                value = getattr(blank, name)
            else:
                name, value = _largest_fact(certificate, error)
            certificate = with_section(certificate, name, value)


def _without_figure(certificate: Certificate, places: Sequence[str]) -> tuple[Figure, ...]:
    """The figures, but for those of the name at which the verifier stopped."""
    names = {place.partition(" of ")[0] for place in places[:2]}
    return tuple(figure for figure in certificate.figures if figure.name not in names)


def _largest_fact(certificate: Certificate, error: Rejected) -> tuple[str, object]:
    """What to give up when the file as a whole is over a limit."""
    blank = Certificate(certificate.problem)
    names = [name for name in FACTS if getattr(certificate, name)]
    if not names:
        raise error
    name = max(names, key=lambda name: len(json.dumps(encode(getattr(certificate, name)))))
    return name, getattr(blank, name)
