"""The figures, each in the section that it illustrates. They prove nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...control.simulation.runs import Run
from ...figures import plates
from ..common.subject import Subject
from ..typeset.document import Block, Figure, Reference, Section, paragraph
from .captions import caption

# What the text says that each figure shows, and the sections that it suits, best first.
_PLACES = {
    "regions": ("the stabilising gains for single parameter values", "region"),
    "gains": ("the LQR gains", "gains", "box"),
    "slices": ("the stability region in planes of two gains", "distances"),
    "box": ("the box", "distances", "gains"),
    "schedule": ("the schedule", "box"),
    "poles": ("the poles over the range", "margins", "region"),
    "nyquist": ("the loop with the least margin that was found", "disk", "distances", "region"),
    "trajectory": ("a simulation", "simulation", "controller", "box"),
}


def illustrated(
    subject: Subject, sections: Sequence[Section], run: Run | None, column: bool
) -> Iterator[Section]:
    added: dict[str, list[Block]] = {section.label: [] for section in sections}
    for plate in plates(subject.verdict, run, column=column):
        topic, *suited = _PLACES[plate.name]
        place = next(label for label in (*suited, "plant") if label in added)
        pointer = paragraph(f"@figure shows {topic}.", figure=Reference("fig", plate.name))
        figure = Figure(plate, topic[0].upper() + topic[1:], caption(subject, plate.caption))
        added[place].extend((pointer, figure))
    for section in sections:
        own = sorted(added[section.label], key=lambda block: isinstance(block, Figure))
        yield replace(section, blocks=(*section.blocks, *own))
