"""Formulas as small trees, which LaTeX and MathML both spell, and whose width can be estimated."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

# A "word" is a symbol of several letters, and a "name" is the user's text as it was typed.
Kind = Literal[
    "letter", "number", "operator", "relation", "sign", "mark", "function", "word", "name", "text",
    "space",
]  # fmt: skip


@dataclass(frozen=True)
class Atom:
    kind: Kind
    text: str


@dataclass(frozen=True)
class Row:
    items: tuple["Formula", ...] = ()


@dataclass(frozen=True)
class Script:
    base: "Formula"
    below: "Formula | None" = None
    above: "Formula | None" = None


@dataclass(frozen=True)
class Ratio:
    top: "Formula"
    bottom: "Formula"
    small: bool = False


@dataclass(frozen=True)
class Accent:
    """`mark` is "dot", "underline" or "overline"."""

    base: "Formula"
    mark: str


@dataclass(frozen=True)
class Grid:
    """A matrix in square brackets. A grid of numbers is set flush right."""

    rows: tuple[tuple["Formula", ...], ...]
    numeric: bool = False


Formula = Atom | Row | Script | Ratio | Accent | Grid

THIN, QUAD = Atom("space", "thin"), Atom("space", "quad")
PLUS, MINUS, NEGATIVE = Atom("operator", "+"), Atom("operator", "−"), Atom("sign", "−")
EQUALS, COMMA = Atom("relation", "="), Atom("mark", ",")
LIMITS = (Atom("function", "min"), Atom("function", "max"), Atom("function", "inf"))


def items(formula: Formula) -> Iterator[Formula]:
    """The parts that stand side by side."""
    if isinstance(formula, Row):
        yield from formula.items
    else:
        yield formula


def row(*parts: Formula) -> Row:
    return Row(tuple(item for part in parts for item in items(part)))


def fenced(*parts: Formula, fences: str = "()") -> Row:
    """The parts between two fences, with commas between them."""
    listed = [item for part in parts for item in (COMMA, part)][1:]
    return row(Atom("mark", fences[0]), *listed, Atom("mark", fences[1]))


def text_width(text: str) -> float:
    """In ems. What pdflatex has no letter for is spelt as a code point, which takes room."""

    def letter(c: str) -> float:
        if ord(c) > 0x3FF:
            return 4.8
        if c in "mwMW%&@":
            return 1.0
        return 0.33 if c in " .,:;iljft()[]'" else 0.78 if c.isupper() else 0.53

    return sum(map(letter, text))


def _atom_width(atom: Atom) -> float:
    match atom.kind:
        case "number":
            return 0.5 * len(atom.text) - 0.22 * atom.text.count(".")
        case "letter":
            return 1.08 if atom.text in "MWm" else 0.87 if atom.text.isupper() else 0.58
        case "operator":
            return 1.23
        case "relation":
            return 1.34
        case "sign":
            return 0.78
        case "mark":
            return 0.45 if atom.text in "()[],.|/:{}‖*" else 0.8 if atom.text == "×" else 1.2
        case "space":
            return 1.0 if atom == QUAD else 0.17
    return text_width(atom.text) + 0.2


def column_widths(grid: Grid) -> list[float]:
    """Each column with the gap after it."""
    return [max(map(width, column)) + 1 for column in zip(*grid.rows, strict=True)]


def width(formula: Formula | None) -> float:
    """The width in ems, a little above that of Computer Modern."""
    match formula:
        case Atom():
            return _atom_width(formula)
        case Row(parts):
            return sum(map(width, parts))
        case Script(base, below, _) if base in LIMITS:
            return max(width(base), 0.7 * width(below)) + 0.2
        case Script(base, below, above):
            return width(base) + 0.8 * max(width(below), width(above)) + 0.05
        case Ratio(top, bottom, small):
            return max(width(top), width(bottom)) * (0.8 if small else 1) + 0.25
        case Accent(base, _):
            return width(base)
        case Grid():
            return sum(column_widths(formula)) + 0.4
    return 0
