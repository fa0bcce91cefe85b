"""How the claims follow from one another: the rule behind each, and the size of its proof."""

import re
from collections import Counter
from collections.abc import Iterator

from ...verifier.display.claims import premises
from ...verifier.model import certificate as records
from ...verifier.model.codec import canonical
from ...verifier.rules import FIGURES
from ..common.subject import Subject
from ..evidence.table import renderer
from ..typeset.document import (
    Block,
    Code,
    Inline,
    Section,
    Text,
    listed,
    paragraph,
    table,
    text,
)

# A test holds the keys to the kernel's facts.
FACT_NAMES = {
    "enclosure": "$K^*$ on all of $𝒫$",
    "samples": "$K^*$ at single points",
    "distances": "the distances",
    "zero_exclusion": "the bound on $d_i$ by zero exclusion",
    "figures": "the margins and bounds",
}
_LONGEST_REASON = 2000


def section(subject: Subject) -> Section:
    blocks = [
        paragraph(
            "A numerical search proposed the proofs, and nothing that it computed is trusted. The "
            "verifier applied the rules below. They are proved in full in lpvsym's manual, in "
            "`proof-rules.md`."
        )
    ]
    claims = (block for claim in subject.verdict.claims for block in _claim(subject, claim))
    return Section("argument", "How the claims follow", (*blocks, *claims, *_sizes(subject)))


def _claim(subject: Subject, claim: str) -> Iterator[Block]:
    status, evidence = subject.verdict.claims[claim], subject.evidence(claim)
    heading = f"`{claim}` is {status}. | "
    if status != "proved" and claim not in subject.verdict.counted:
        heading = f"`{claim}` is not claimed, and is no part of the verdict. | "
    if shown := renderer(subject, claim):
        yield from shown.argument(subject, evidence, heading)
    elif isinstance(evidence, records.Undecided):
        reason = evidence.reason[:_LONGEST_REASON] + "…" * (len(evidence.reason) > _LONGEST_REASON)
        yield paragraph(
            heading + "The search gives this reason, which the verifier does not check: “@why”.",
            why=reason.rstrip("."),
        )
    elif status == "skipped":
        needs = listed(map(Code, premises(subject.verdict, claim)))
        yield paragraph(f"{heading}It needs @needs to be proved.", needs=needs)
    else:
        yield paragraph(f"{heading}The certificate offers no evidence on it.")


def _sizes(subject: Subject) -> Iterator[Block]:
    certificate = subject.certificate
    owners = (re.split("[: ]", name)[0] for name in subject.verdict.obligations)
    checks = Counter("figures" if name in FIGURES else name for name in owners)
    rows: list[tuple[Inline | Text | int, ...]] = [
        ("the problem", (), checks["problem"], len(canonical(subject.problem)))
    ]
    for name, meaning in FACT_NAMES.items():
        if fact := getattr(certificate, name):
            rows.append((text(meaning), (), checks[name], len(canonical(fact))))
    for claim in subject.verdict.claims:
        evidence = subject.evidence(claim)
        if evidence is not None and evidence.status != "undecided":
            rows.append((Code(claim), Code(evidence.rule), checks[claim], len(canonical(evidence))))
    yield paragraph(
        "Size of the proof. | The table counts the obligations that the verifier checked for each "
        "part, and the bytes of its data. A rule with no obligation rests on other claims alone. "
        "`lpvsym verify --explain` lists them one by one."
    )
    yield table("llrr", ("part", "rule", "obligations", "bytes"), rows)
