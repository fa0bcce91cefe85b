"""The chosen sections of a report, in order."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from importlib.metadata import version

from ..verifier.verdict import Verdict
from .common.subject import Subject
from .guarantees import distances, stability, vertices
from .guarantees import figures as proved
from .sections import (
    argument,
    box,
    controller,
    figures,
    gains,
    nonlinear,
    plant,
    region,
    review,
    simulation,
    summary,
    witnesses,
)
from .selection import PARTS
from .typeset.document import Document, Section
from .typeset.prose import joined
from .typeset.references import extract

_REVIEW: Iterable[Callable[[Subject], Section]] = review.loop, review.envelope, review.attraction
_DERIVATIONS: Iterable[Callable[[Subject], Section]] = (
    *(plant.section, nonlinear.section, region.section, gains.section, box.section),
    *(distances.section, stability.lyapunov, vertices.section, proved.requirements),
    *(stability.rates, stability.sampling, proved.disk_margins, proved.l2_gain),
    *(controller.section, argument.section, witnesses.section),
)


def build(
    verdict: Verdict,
    file_name: str,
    column: bool = False,
    parts: Collection[str] = PARTS,
    scenario: simulation.NamedRun | None = None,
) -> Document:
    """The report on the certificate in that file. With `column`, the figures are narrow.

    A report always starts with the verdict: in short, if the summary is not among the `parts`.
    """
    subject = Subject(verdict)
    first = summary.section if "summary" in parts else summary.in_short
    sections = [first(subject, file_name), *(section(subject) for section in _REVIEW)]
    sections += [simulation.section(scenario), *(section(subject) for section in _DERIVATIONS)]
    sections.append(summary.numbers())
    if "signatures" in parts:
        sections[0] = replace(sections[0], blocks=(*sections[0].blocks, summary.SIGNATURES))
    sections = [section for section in sections if section.blocks]
    if "figures" in parts:
        run = scenario.run if scenario else None
        sections = list(figures.illustrated(subject, sections, parts, run, column))
    kept = extract(sections, {sections[0].label, *parts})
    return Document(
        f"Verification of the design “{verdict.problem.name}”",
        f"Written by lpvsym {version('lpvsym')} from a certificate checked in exact arithmetic",
        tuple(replace(section, blocks=joined(section.blocks)) for section in kept),
        has_cover="summary" in parts,
    )
