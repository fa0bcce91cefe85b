"""The sections of a report, in order."""

from dataclasses import replace
from importlib.metadata import version

from ..verifier.verdict import Verdict
from .common.subject import Subject
from .sections import (
    argument,
    controller,
    distances,
    figures,
    gains,
    lyapunov,
    margins,
    plant,
    rates,
    region,
    summary,
    witnesses,
)
from .typeset.document import Document
from .typeset.prose import joined

_BODY = (plant, region, gains, distances, lyapunov, margins, rates, controller, argument, witnesses)


def build(verdict: Verdict, file_name: str, column: bool = False) -> Document:
    """The report on the certificate in that file. With `column`, the figures are narrow."""
    subject = Subject(verdict)
    sections = [summary.section(subject, file_name), *(part.section(subject) for part in _BODY)]
    filled = figures.illustrated(subject, [x for x in sections if x.blocks], column)
    return Document(
        f"Verification of the design “{verdict.problem.name}”",
        f"Written by lpvsym {version('lpvsym')} from a certificate checked in exact arithmetic",
        tuple(replace(section, blocks=joined(section.blocks)) for section in filled),
    )
