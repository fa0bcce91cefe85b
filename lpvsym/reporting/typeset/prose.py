"""Joins a section's blocks into running text: no stray one-line paragraphs, and full stops."""

from collections.abc import Iterable
from dataclasses import replace

from .document import Aligned, Block, Paragraph, Statements

_SHORT = 130


def _length(paragraph: Paragraph) -> int:
    return sum(len(part) if isinstance(part, str) else 8 for part in paragraph.text)


def _goes_on(block: Block | None) -> bool:
    """Whether the block continues the sentence that a display before it is part of."""
    if isinstance(block, Paragraph):
        start = block.text[0]
        return not block.heading and isinstance(start, str) and start[0].islower()
    return isinstance(block, Aligned | Statements)


def joined(blocks: Iterable[Block]) -> tuple[Block, ...]:
    found: list[Block] = []
    for block in blocks:
        last = found[-1] if found else None
        if (
            isinstance(last, Paragraph)
            and isinstance(block, Paragraph)
            and not block.heading
            and min(_length(last), _length(block)) < _SHORT
        ):
            found[-1] = replace(last, text=(*last.text, " ", *block.text))
        else:
            found.append(block)
    return tuple(
        replace(block, stop=True)
        if isinstance(block, Aligned | Statements) and not _goes_on(after)
        else block
        for block, after in zip(found, [*found[1:], None], strict=False)
    )
