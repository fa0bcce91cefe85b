"""The numbers of sections, equations and figures, and references to those that are left out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count

from .document import (
    Aligned,
    Block,
    Inline,
    Items,
    Paragraph,
    Picture,
    Reference,
    Section,
    Statements,
    Tabular,
    Text,
)


def numbered(sections: Sequence[Section]) -> Iterator[tuple[Reference, str, Section]]:
    """What can be referred to, with its name in print, and the section in which it stands."""
    equations, figures = count(1), count(1)
    for number, section in enumerate(sections, 1):
        yield Reference("sec", section.label), f"Section {number}", section
        for block in section.blocks:
            if isinstance(block, Aligned | Statements) and block.label:
                yield Reference("eq", block.label), f"({next(equations)})", section
            elif isinstance(block, Picture):
                yield Reference("fig", block.plate.name), f"Figure {next(figures)}", section


def extract(sections: Sequence[Section], labels: Collection[str]) -> list[Section]:
    """The chosen sections, in which a reference to any other names the full report."""
    elsewhere: dict[Inline, Inline] = {
        reference: f"{name} of the full report"
        for reference, name, section in numbered(sections)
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
            case Tabular():
                return replace(block, rows=tuple(tuple(map(mended, line)) for line in block.rows))
            case Picture():
                return replace(block, caption=mended(block.caption))
        return block

    return [
        replace(section, blocks=tuple(map(mended_block, section.blocks)))
        for section in sections
        if section.label in labels
    ]
