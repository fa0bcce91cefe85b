"""The counterexamples, and what to try next."""

from collections.abc import Iterator

from ..common.subject import Subject
from ..evidence.table import Refutation, renderer
from ..typeset.document import Block, Section, paragraph


def section(subject: Subject) -> Section:
    worked = [
        shown.worked(subject, subject.evidence(claim), f"Against `{claim}`. | ")
        for claim in subject.verdict.claims
        if isinstance(shown := renderer(subject, claim), Refutation) and shown.worked
    ]
    blocks = (*(block for passage in worked for block in passage), *_advice(subject))
    return Section("witnesses", "The counterexample" + "s" * (len(worked) > 1), blocks)


def _advice(subject: Subject) -> Iterator[Block]:
    verdict, problem = subject.verdict, subject.problem
    stability = ("frozen_stable", "quadratically_stable")
    failed = any(verdict.claims[x] == "refuted" for x in stability if x in verdict.counted)
    if failed and problem.p and problem.box is None and not subject.certificate.fit:
        yield paragraph(
            "What to try. | `lpvsym range` looks for a smaller polytope that passes, and "
            "`lpvsym certify --fit` for a box that is stable without holding every $K^*$."
        )
