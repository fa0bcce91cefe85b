"""The figures, each in the section that it illustrates. They prove nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...figures import Plate
from ..document import Block, Reference, Section, paragraph

# The section of each figure, and what the text says that it shows. Any other figure goes with the
# LQR gains, a section that every report has.
_HOMES = {
    "regions": ("region", "the stabilising gains for single parameter values"),
    "gains": ("gains", "the LQR gains"),
    "slices": ("distances", "the stability region in planes of two gains"),
    "box": ("distances", "the box"),
    "trajectory": ("controller", "a simulation"),
}


def illustrated(sections: Sequence[Section], plates: Sequence[Plate]) -> Iterator[Section]:
    added: dict[str, list[Block]] = {section.label: [] for section in sections}
    for plate in plates:
        home, topic = _HOMES.get(plate.name, ("gains", "the design"))
        pointer = paragraph(f"@figure shows {topic}.", figure=Reference("fig", plate.name))
        added.get(home, added["gains"]).extend((pointer, plate))
    for section in sections:
        own = sorted(added[section.label], key=lambda block: isinstance(block, Plate))
        yield replace(section, blocks=(*section.blocks, *own))
