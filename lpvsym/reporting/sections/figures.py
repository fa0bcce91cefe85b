"""The figures, each in the section that it illustrates. They prove nothing."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ...control.simulation.runs import Run
from ...figures import plates
from ..common.subject import Subject
from ..typeset.document import Block, Picture, Reference, Section, Strong, paragraph
from . import review
from .captions import caption

# What the text says that each figure shows, and the sections that it suits, best first.
_PLACES = {
    "diagram": ("the loop as a block diagram", "loop"),
    "margins": ("the margins over the envelope", "envelope"),
    "bode": ("the loop's frequency response where it is cut", "envelope"),
    "nyquist": ("the loop with the least margin that was found", "envelope"),
    "poles": ("the poles over the range", "envelope"),
    "steps": ("the responses to steps", "envelope"),
    "attraction": ("the region on planes of two states", "attraction"),
    "regions": ("the stabilising gains for single parameter values", "region"),
    "gains": ("the LQR gains", "gains", "box"),
    "slices": ("the stability region in planes of two gains", "distances"),
    "box": ("the box", "distances", "gains"),
    "schedule": ("the schedule", "box"),
    "trajectory": ("a simulation", "simulation", "controller", "box"),
    "replay": ("the run of the counterexample", "witnesses"),
}
# These say themselves which of their parts are samples, if any are.
_OF_THE_PROOF = ("diagram", "attraction", "replay")


def illustrated(
    subject: Subject,
    sections: Sequence[Section],
    chosen: Collection[str],
    run: Run | None,
    column: bool,
) -> Iterator[Section]:
    """Only the sections with the `chosen` labels get their figures, which take time to draw."""
    added: dict[str, list[Block]] = {section.label: [] for section in sections}
    places = {
        name: next(label for label in (*suited, "plant") if label in added)
        for name, (_, *suited) in _PLACES.items()
    }
    names = [name for name, place in places.items() if place in chosen]
    for plate in plates(subject.verdict, run, column=column, names=names):
        topic, place = _PLACES[plate.name][0], places[plate.name]
        mark = (Strong("Sampled, not proved."), " ") * (plate.name not in _OF_THE_PROOF)
        words = (*mark, *caption(subject, plate.caption))
        figure = Picture(plate, topic[0].upper() + topic[1:], words, place in review.LABELS)
        pointer = paragraph(f"@figure shows {topic}.", figure=Reference("fig", plate.name))
        added[place].extend((pointer, figure))
    for section in sections:
        own = sorted(added[section.label], key=lambda block: isinstance(block, Picture))
        yield replace(section, blocks=(*section.blocks, *own))
