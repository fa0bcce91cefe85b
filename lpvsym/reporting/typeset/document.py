"""The document model: what a report says, apart from any format or page width."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...figures import Plate
from .formula import Formula, MatrixFormula, math


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Reference:
    """The number of the section, figure or equation with this label. `kind` says which."""

    kind: str
    label: str


# A str is plain text, whatever characters it holds.
Inline = str | Code | Strong | Reference | Formula
Text = tuple[Inline, ...]


@dataclass(frozen=True)
class Paragraph:
    text: Text
    heading: Text = ()


@dataclass(frozen=True)
class Items:
    items: tuple[Text, ...]


@dataclass(frozen=True)
class Aligned:
    """Pairs of a left side and the rest, which starts with its relation. They are aligned there.

    With `stop`, here and in `Statements`, the display ends its sentence.
    """

    rows: tuple[tuple[Formula, Formula], ...]
    label: str | None = None
    stop: bool = False


@dataclass(frozen=True)
class Statements:
    """Formulas side by side, as far as they fit. A pair is a matrix with its name."""

    parts: tuple[Formula | tuple[Formula, MatrixFormula], ...]
    label: str | None = None
    stop: bool = False


@dataclass(frozen=True)
class Tabular:
    """`align` has a letter for each column: l, r, or p for prose, which wraps."""

    align: str
    head: tuple[Text, ...]
    rows: tuple[tuple[Text, ...], ...]


@dataclass(frozen=True)
class Picture:
    """`title` is for a list of figures. One that is `in_place` does not float."""

    plate: Plate
    title: str
    caption: Text
    in_place: bool = False


@dataclass(frozen=True)
class Blanks:
    """A form to fill in by hand: each of the `rows` has a blank for each of the `fields`."""

    rows: tuple[str, ...]
    fields: tuple[str, ...]


Block = Paragraph | Items | Aligned | Statements | Tabular | Picture | Blanks


@dataclass(frozen=True)
class Section:
    label: str
    title: str
    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Document:
    """With `has_cover`, the first section has a page to itself, and is set in smaller type."""

    title: str
    subtitle: str
    sections: tuple[Section, ...]
    has_cover: bool = True

    @property
    def plates(self) -> list[Plate]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block.plate for block in blocks if isinstance(block, Picture)]


_MARKUP = re.compile(r"(\$[^$]*\$|`[^`]*`|\*\*[^*]*\*\*|\[(?:sec|eq):[a-z]+\]|@[a-z]+)")


def text(source: str, /, **values: Inline | Text | int) -> Text:
    """Our own prose, with $LaTeX$, `code`, **bold**, [sec:label], [eq:label] and @values.

    A value is put in as it is and never read as markup, so the user's text must come as one.
    """
    formulas = {k: v for k, v in values.items() if isinstance(v, Formula | int)}
    parts: list[Inline] = []
    for place, piece in enumerate(_MARKUP.split(source)):
        if place % 2 == 0:
            parts.append(piece.replace("'", "’"))
        elif piece[0] == "$":
            parts.append(math(piece[1:-1], **formulas))
        elif piece[0] == "`":
            parts.append(Code(piece[1:-1]))
        elif piece[0] == "*":
            parts.append(Strong(piece[2:-2]))
        elif piece[0] == "[":
            parts.append(Reference(*piece[1:-1].split(":")))
        else:
            value = values[piece[1:]]
            parts += value if isinstance(value, tuple) else [_inline(value)]
    return tuple(part for part in parts if part != "")


def _inline(value: Inline | int) -> Inline:
    return f"{value:,}" if isinstance(value, int) else value


def paragraph(source: str, /, **values: Inline | Text | int) -> Paragraph:
    """As `text`. What stands before a " | " is a run-in heading."""
    heading, _, body = source.rpartition(" | ")
    return Paragraph(text(body, **values), text(heading, **values))


def display(*sources: str, label: str | None = None, **values: Formula | int) -> Statements:
    return Statements(tuple(math(source, **values) for source in sources), label)


def table(
    align: str, head: Iterable[Inline | Text], rows: Iterable[Iterable[Inline | Text | int]]
) -> Tabular:
    """A str is markup in the head, and text in a cell. The last letter of `align` repeats."""

    def cell(value: Inline | Text | int) -> Text:
        return value if isinstance(value, tuple) else (_inline(value),)

    titles = tuple(text(title) if isinstance(title, str) else cell(title) for title in head)
    cells = (tuple(map(cell, line)) for line in rows)
    return Tabular(align.ljust(len(titles), align[-1]), titles, tuple(cells))


def listed(parts: Iterable[Inline | Text]) -> Text:
    """ "a", "a and b", or "a, b and c"."""
    texts = [part if isinstance(part, tuple) else (part,) for part in parts]
    joints = ["", *[", "] * (len(texts) - 2), " and "]
    pairs = zip(joints, texts, strict=False)
    return tuple(x for joint, part in pairs for x in (joint, *part) if x != "")


def count(number: int, one: str, many: str | None = None) -> str:
    words = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
    amount = words[number] if number < len(words) else f"{number:,}"
    return f"{amount} {one if number == 1 else many or one + 's'}"
