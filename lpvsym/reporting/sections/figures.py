"""The figures, each in the section that it illustrates. They prove nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...control.simulation.runs import Run
from ...figures import plates
from ..common.subject import Subject
from ..typeset.document import Block, Figure, Reference, Section, paragraph
from .captions import caption

# The section of each figure, and what the text says that it shows. Any other figure goes with the
# plant, a section that every report has.
_HOMES = {
    "regions": ("region", "the stabilising gains for single parameter values"),
    "gains": ("gains", "the LQR gains"),
    "slices": ("distances", "the stability region in planes of two gains"),
    "box": ("distances", "the box"),
    "schedule": ("gains", "the schedule"),
    "poles": ("margins", "the poles over the range"),
    "nyquist": ("margins", "the loop with the least margin that was found"),
    "trajectory": ("controller", "a simulation"),
}


def illustrated(
    subject: Subject, sections: Sequence[Section], run: Run | None, column: bool
) -> Iterator[Section]:
    added: dict[str, list[Block]] = {section.label: [] for section in sections}
    for plate in plates(subject.verdict, run, column=column):
        home, topic = _HOMES.get(plate.name, ("plant", "the design"))
        if plate.name == "trajectory" and run:
            home = "simulation"
        pointer = paragraph(f"@figure shows {topic}.", figure=Reference("fig", plate.name))
        figure = Figure(plate, caption(subject, plate.caption))
        added.get(home, added["plant"]).extend((pointer, figure))
    for section in sections:
        own = sorted(added[section.label], key=lambda block: isinstance(block, Figure))
        yield replace(section, blocks=(*section.blocks, *own))
