"""The chosen sections of a report, in order."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from importlib.metadata import version

from ..verifier.verdict import Verdict
from .common.subject import Subject
from .guarantees import disk_margin, distances, l2_gain, lyapunov, rates, requirements, sampling
from .sections import (
    argument,
    box,
    controller,
    figures,
    gains,
    plant,
    region,
    simulation,
    summary,
    witnesses,
)
from .selection import PARTS
from .typeset.document import Document, Section
from .typeset.prose import joined
from .typeset.references import extract

_BODY: Iterable[Callable[[Subject], Section]] = (
    *(plant.section, region.section, gains.section, box.section, distances.section),
    *(lyapunov.section, lyapunov.vertices, requirements.section, rates.section),
    *(sampling.section, disk_margin.section, l2_gain.section, controller.section),
)


def build(
    verdict: Verdict,
    file_name: str,
    column: bool = False,
    parts: Collection[str] = PARTS,
    scenario: simulation.Scenario | None = None,
) -> Document:
    """The report on the certificate in that file. With `column`, the figures are narrow.

    A report always starts with the verdict: in short, if the summary is not among the `parts`.
    """
    subject = Subject(verdict)
    first = summary.section if "summary" in parts else summary.in_short
    sections = [first(subject, file_name), *(section(subject) for section in _BODY)]
    sections += [simulation.section(scenario), argument.section(subject)]
    sections += [witnesses.section(subject), summary.numbers()]
    if "signatures" in parts:
        sections[0] = replace(sections[0], blocks=(*sections[0].blocks, summary.SIGNATURES))
    sections = [section for section in sections if section.blocks]
    if "figures" in parts:
        run = scenario.run if scenario else None
        sections = list(figures.illustrated(subject, sections, run, column))
    kept = extract(sections, {sections[0].label, *parts})
    return Document(
        f"Verification of the design “{verdict.problem.name}”",
        f"Written by lpvsym {version('lpvsym')} from a certificate checked in exact arithmetic",
        tuple(replace(section, blocks=joined(section.blocks)) for section in kept),
        has_cover="summary" in parts,
    )
