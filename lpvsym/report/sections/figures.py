"""The figures, each in the section that it illustrates. They prove nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...figures import Plate
from ..document import Reference, Section, listed, paragraph

# A figure that is not named here goes with the LQR gains, a section that every report has.
_HOMES = {
    "regions": "region",
    "slices": "distances",
    "box": "distances",
    "trajectory": "controller",
}


def illustrated(sections: Sequence[Section], plates: Sequence[Plate]) -> Iterator[Section]:
    present = {section.label for section in sections}
    homes = [home if (home := _HOMES.get(plate.name)) in present else "gains" for plate in plates]
    for section in sections:
        own = [plate for plate, home in zip(plates, homes, strict=True) if home == section.label]
        pointer = paragraph(
            f"@figures {'illustrates' if len(own) == 1 else 'illustrate'} this section.",
            figures=listed(Reference("fig", plate.name) for plate in own),
        )
        yield replace(section, blocks=(*section.blocks, pointer, *own)) if own else section
