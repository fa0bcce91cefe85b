"""Some sections of a document, in which a reference to one of the others names the full report."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from .document import (
    Block,
    Equations,
    Figure,
    Inline,
    Items,
    Paragraph,
    Reference,
    Section,
    Statements,
    Table,
    Text,
)


def _targets(sections: Sequence[Section]) -> Iterator[tuple[Reference, Section, str]]:
    """What can be referred to, with its section, and its name in the whole document."""
    equations = 0
    for number, section in enumerate(sections, 1):
        yield Reference("sec", section.label), section, f"Section {number}"
        for block in section.blocks:
            if isinstance(block, Equations | Statements) and block.label:
                equations += 1
                yield Reference("eq", block.label), section, f"({equations})"


def extract(sections: Sequence[Section], labels: Collection[str]) -> list[Section]:
    elsewhere: dict[Inline, Inline] = {
        reference: f"{name} of the full report"
        for reference, section, name in _targets(sections)
        if section.label not in labels
    }

    def mended(text: Text) -> Text:
        return tuple(elsewhere.get(x, x) if isinstance(x, Reference) else x for x in text)

    def mended_block(block: Block) -> Block:
        match block:
            case Paragraph():
                return replace(block, text=mended(block.text))
            case Items():
                return Items(tuple(map(mended, block.items)))
            case Table():
                return replace(block, rows=tuple(tuple(map(mended, line)) for line in block.rows))
            case Figure():
                return replace(block, caption=mended(block.caption))
        return block

    return [
        replace(section, blocks=tuple(map(mended_block, section.blocks)))
        for section in sections
        if section.label in labels
    ]
