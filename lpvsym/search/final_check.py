"""From a draft to its bytes and the verifier's verdict on them."""

import json
from collections.abc import Callable

from ..verifier.check import FACTS, RULES, verify
from ..verifier.kernel.certificate import FORMAT, VERSION, Certificate, Undecided
from ..verifier.kernel.codec import encode
from ..verifier.kernel.errors import Rejected
from ..verifier.kernel.ledger import Mapper
from ..verifier.verdict import Verdict
from .draft import with_section


def to_bytes(certificate: Certificate) -> bytes:
    """One line for each field, so that the head of a large file can be read."""
    document = {"format": FORMAT, "version": VERSION} | encode(certificate)
    lines = (
        f'"{key}":{json.dumps(value, separators=(",", ":"))}' for key, value in document.items()
    )
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def checked(
    certificate: Certificate, mapper: Callable[[int], Mapper], report: Callable[[str], None]
) -> Verdict:
    """The verdict, once any section that the verifier refuses has been taken out.

    Floating point can propose a proof that is not one. Each such case is reported.
    """
    blank = Certificate(certificate.problem)
    while True:
        try:
            return verify(to_bytes(certificate), mapper=mapper)
        except Rejected as error:
            name = str(error).partition(":")[0]
            report(f"the verifier refused a part of the search's proof ({error})")
            value: object
            if name in RULES:
                value = Undecided("the verifier refused the proof that floating point proposed")
            elif name in FACTS:
                value = getattr(blank, name)
            else:
                name, value = _largest_fact(certificate, error)
            certificate = with_section(certificate, name, value)


def _largest_fact(certificate: Certificate, error: Rejected) -> tuple[str, object]:
    """What to give up when the file as a whole is over a limit."""
    blank = Certificate(certificate.problem)
    names = [name for name in FACTS if getattr(certificate, name)]
    if not names:
        raise error
    name = max(names, key=lambda name: len(json.dumps(encode(getattr(certificate, name)))))
    return name, getattr(blank, name)
