"""The counterexamples, and what to try next."""

from collections.abc import Iterator

from ...verifier.display.advice import remedies
from ..common.subject import Subject
from ..evidence.table import Refutation, renderer
from ..typeset.document import Block, Code, Items, Section, paragraph


def section(subject: Subject) -> Section:
    worked = [
        shown.worked(subject, subject.evidence(claim), f"Against `{claim}`. | ")
        for claim in subject.verdict.claims
        if isinstance(shown := renderer(subject, claim), Refutation) and shown.worked
    ]
    blocks = (*(block for passage in worked for block in passage), *_advice(subject))
    return Section("witnesses", "The counterexample" + "s" * (len(worked) > 1), blocks)


def _advice(subject: Subject) -> Iterator[Block]:
    if subject.verdict.verdict == "refuted" and (found := remedies(subject.verdict)):
        yield paragraph("What to try. | In this order:")
        steps = (remedy.value for remedy in found)
        yield Items(tuple((Code(action.format("PROBLEM")), f": {why}.") for action, why in steps))
