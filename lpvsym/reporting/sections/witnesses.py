"""The counterexamples, and what to try next."""

from collections.abc import Iterator

from ...verifier.display.advice import remedies
from ...verifier.display.reasons import explanation
from ...verifier.display.text import sentence
from ..common.subject import Subject
from ..evidence.table import ShownRefutation, renderer
from ..typeset.document import Block, Code, Items, Section, paragraph


def section(subject: Subject) -> Section:
    claims = sorted(subject.verdict.claims, key=lambda claim: claim not in subject.verdict.counted)
    worked = [found for claim in claims if (found := [*_against(subject, claim)])]
    blocks = (*(block for passage in worked for block in passage), *_advice(subject))
    if subject.verdict.verdict != "refuted":  # only claims that do not count have a witness
        return Section("witnesses", "What is not claimed", blocks)
    return Section("witnesses", "The counterexample" + "s" * (len(worked) > 1), blocks)


def _against(subject: Subject, claim: str) -> Iterator[Block]:
    """The summary's own words, and then the arithmetic that bears them out."""
    shown = renderer(subject, claim)
    if isinstance(shown, ShownRefutation) and shown.worked:
        words = sentence(explanation(subject.verdict, claim).in_full)
        yield paragraph(f"Against `{claim}`. | @words", words=words)
        yield from shown.worked(subject, subject.evidence(claim))


def _advice(subject: Subject) -> Iterator[Block]:
    if subject.verdict.verdict == "refuted" and (found := remedies(subject.verdict)):
        yield paragraph("What to try. | In this order:")
        steps = (remedy.value for remedy in found)
        yield Items(tuple((Code(action.format("PROBLEM")), f": {why}.") for action, why in steps))
