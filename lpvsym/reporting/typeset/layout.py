"""Breaking formulas, matrices and tables so that they fit a width, which is given in ems."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .document import Aligned, Code, Reference, Statements, Strong, Tabular, Text
from .escaping import text_width
from .formula import EQUALS, Formula, MatrixFormula, math, row, subscripted
from .mathml import column_widths, width

# A matrix may be set this much smaller before it is broken. Tables are set at this size.
SMALLEST, TABLE_SIZE = 0.8, 0.9
TABLE_GAP = 1.1
_NARROWEST_PROSE = 15
_RELATION = r"(?:[=<>]|\\(?:le|ge|in|approx|prec|succ|preceq|succeq)) "
_BETWEEN_TERMS = rf"(?<= )(?=[-+] |{_RELATION})|(?<=, )"


@dataclass(frozen=True)
class Lines:
    """A display. Each line is one centred formula, or two formulas that meet at a common edge."""

    rows: tuple[tuple[Formula, ...], ...]
    label: str | None = None

    @property
    def is_aligned(self) -> bool:
        return len(self.rows[0]) == 2

    @property
    def width(self) -> float:
        return sum(max(map(width, column)) for column in zip(*self.rows, strict=True))


@dataclass(frozen=True)
class Columns:
    """A table that fits. A column with a width wraps; with `stacked`, the last goes below."""

    table: Tabular
    widths: tuple[float | None, ...]
    stacked: bool = False


def _is_whole(tex: str) -> bool:
    """Whether each group and each matrix that opens here also closes."""
    plain = re.sub(r"\\[{}]", "", tex)
    return plain.count("{") == plain.count("}") and tex.count(r"\begin") == tex.count(r"\end")


def _whole(parts: Iterable[str]) -> list[Formula]:
    """The parts of a formula, joined again where a group or a matrix was cut."""
    found: list[str] = []
    for part in filter(None, parts):
        found.append(found.pop() + part if found and not _is_whole(found[-1]) else part)
    return list(map(Formula, found))


def in_groups_of_digits(formula: Formula) -> list[Formula]:
    """The formula, cut after every eight digits of any number that is too long for a line."""
    cut = re.sub(r"[0-9]{25,}", lambda x: re.sub(r"(.{8})(?=.)", "\\1\0", x[0]), formula.tex)
    return _whole(cut.split("\0"))


def pieces(formula: Formula, room: float) -> list[Formula]:
    """The formula in parts that start at an operator, or at a group of digits where need be."""
    found: list[Formula] = []
    for term in _whole(re.split(_BETWEEN_TERMS, formula.tex)):
        found += in_groups_of_digits(term) if width(term) > room else [term]
    return found


def _joined(parts: Iterable[Formula], joint: str = "") -> Formula:
    return Formula(joint.join(part.tex for part in parts).strip())


def _groups(widths: Iterable[float], room: float) -> list[range]:
    """Runs of consecutive places that fit, each as long as it can be."""
    groups: list[range] = []
    used = 0.0
    for place, size in enumerate(widths):
        if groups and used + size <= room:
            groups[-1], used = range(groups[-1].start, place + 1), used + size
        else:
            groups.append(range(place, place + 1))
            used = size
    return groups


def _even_groups(widths: Sequence[float], room: float) -> list[range]:
    """As few runs as `_groups` makes, without a stub at the end."""
    fewest = len(_groups(widths, room))
    while room > 1 and len(_groups(widths, 0.97 * room)) == fewest and 1 < fewest < len(widths):
        room *= 0.97
    return _groups(widths, room)


def _closed(lines: Lines, block: Aligned | Statements) -> Lines:
    """The last lines of a display, with its number and its full stop."""
    *cells, last = lines.rows[-1]
    last = Formula(last.tex + "." * block.stop)
    return Lines((*lines.rows[:-1], (*cells, last)), block.label)


def _equations(block: Aligned, room: float) -> Lines:
    """Each right side is broken before an operator, and goes on indented."""
    room -= max(width(left) for left, _ in block.rows) + 1.5 + 2 * bool(block.label)
    lines: list[tuple[Formula, ...]] = []
    for left, right in block.rows:
        parts = pieces(right, room - 1)
        for group in _even_groups(list(map(width, parts)), room):
            line = _joined(parts[k] for k in group)
            lines.append(
                (Formula(), math(r"\quad @line", line=line)) if group.start else (left, line)
            )
    return _closed(Lines(tuple(lines)), block)


def _matrix(name: Formula, grid: MatrixFormula, room: float) -> list[Formula] | Aligned:
    """Whole, or else in blocks of columns, or else entry by entry."""
    if len(grid.rows) == len(grid.rows[0]) == 1:
        right = row(EQUALS, grid.rows[0][0])
        whole = row(name, right)
        return [whole] if width(whole) <= room else Aligned(((name, right),))
    if width(whole := row(name, EQUALS, grid.formula)) * SMALLEST <= room:
        return [whole]
    widths, room = column_widths(grid), room - width(name) - 6.5
    if max(widths) > room:
        entries = (
            (subscripted(name, math("@i,@j", i=i, j=j)), row(EQUALS, entry))
            for i, line in enumerate(grid.rows, 1)
            for j, entry in enumerate(line, 1)
        )
        return Aligned(tuple(entries))
    blocks: list[Formula] = []
    for group in _even_groups(widths, room):
        first, last = group.start + 1, group.stop
        index = f"columns {first}–{last}" if first < last else f"column {last}"
        part = MatrixFormula(
            tuple(line[group.start : group.stop] for line in grid.rows), grid.numeric
        )
        blocks.append(row(subscripted(name, Formula(rf"\text{{{index}}}")), EQUALS, part.formula))
    return blocks


def _broken(formula: Formula) -> Aligned:
    """A long statement, split at its first relation if that comes early."""
    left, *right = _whole(re.split(rf"(?<= )(?={_RELATION})", formula.tex))
    if right and width(left) < 6:
        return Aligned(((left, _joined(right)),))
    return Aligned(((Formula(), formula),))


def displays(block: Aligned | Statements, room: float) -> list[Lines]:
    return [_equations(block, room)] if isinstance(block, Aligned) else _statements(block, room)


def _statements(block: Statements, room: float) -> list[Lines]:
    """As many statements on each line as fit."""
    found: list[Lines] = []
    waiting: list[Formula] = []

    def flush() -> None:
        groups = _even_groups([width(x) + 2.5 for x in waiting], room + 2.5 - 2 * bool(block.label))
        lines = (_joined((waiting[k] for k in group), r", \qquad ") for group in groups)
        if waiting:
            found.append(Lines(tuple((line,) for line in lines)))
        waiting.clear()

    for part in block.parts:
        if isinstance(part, tuple):
            shown = _matrix(*part, room)
        else:
            is_solid = max(map(width, pieces(part, room))) > 0.6 * room
            shown = [part] if is_solid or width(part) * 0.92 <= room else _broken(part)
        if isinstance(shown, Aligned):
            flush()
            found.append(_equations(shown, room))
        else:
            waiting += shown
    flush()
    return [*found[:-1], _closed(found[-1], block)]


def _cell_width(cell: Text) -> float:
    total = 0.0
    for part in cell:
        if isinstance(part, str):
            total += text_width(part)
        elif isinstance(part, Code):
            total += max(0.6 * len(part.text), text_width(part.text))
        elif isinstance(part, Strong):
            total += 1.15 * text_width(part.text)
        else:
            total += 3 if isinstance(part, Reference) else width(part)
    return total


def columns(table: Tabular, room: float) -> list[Columns]:
    """The table, or parts of it that each repeat the first column. Prose takes what is left."""
    room /= TABLE_SIZE
    lines = (table.head, *table.rows)
    natural = [max(map(_cell_width, column)) + TABLE_GAP for column in zip(*lines, strict=True)]
    if table.align[-1] == "p":
        left = room - sum(natural[:-1])
        if left + TABLE_GAP >= natural[-1]:
            return [Columns(table, (None,) * len(natural))]
        stacked = left < _NARROWEST_PROSE
        return [Columns(table, (*[None] * (len(natural) - 1), room if stacked else left), stacked)]
    if (sum(natural) - TABLE_GAP) * 0.88 <= room:
        return [Columns(table, (None,) * len(natural))]
    first = min(natural[0], 0.55 * room)
    widths = [first, *(min(size, room - first) for size in natural[1:])]
    found = []
    for group in _even_groups(widths[1:], room / 0.95 + TABLE_GAP - first) or [range(0)]:
        kept = [0, *(k + 1 for k in group)]
        head, *rows = (tuple(line[k] for k in kept) for line in lines)
        part = Tabular("".join(table.align[k] for k in kept), head, tuple(rows))
        wraps = tuple(widths[k] - TABLE_GAP if widths[k] < natural[k] else None for k in kept)
        found.append(Columns(part, wraps))
    return found
