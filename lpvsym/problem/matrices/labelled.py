"""A matrix in a text file: its entries, and the labels around them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from ...errors import InputError
from .. import limits
from ..expression import Declarations
from ..sheets import NUMERIC, SPACES, Heading, Numerals, Row, Sheet
from ..sheets.headings import columns_called, listed
from ..sheets.numerals import NUMERAL
from ..source import quoted

REFERENCE = re.compile(
    r"(?P<file>[^\n]{1,4096}?\.(?:csv|tsv|txt|dat))(?::(?P<heading>[^\n]+))?", re.IGNORECASE
)
_TWO_WHOLE_NUMBERS = re.compile(r"[-+]?\d++,\d++(?:[eE][-+]?\d++)?")
_NO_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|null|none|true|false|#.*", re.IGNORECASE)
# Cells that would be read as arithmetic, and are meant otherwise.
_NOT_ARITHMETIC = {
    re.compile(r"\([\d.,]+\)"): "may be a spreadsheet's way to write a negative number",
    re.compile(r"\d+([-/])\d+\1\d+"): "looks like a date",
    _NO_NUMBER: "is not a finite number",
}


@dataclass(frozen=True)
class Labelled:
    """The text of each entry, with the labels of the rows and the columns where there are any.

    `corner` stands above the rows' labels. If `may_be_decimals`, each line is like "1,5".
    """

    cells: Sequence[Sequence[str]]
    rows: Sequence[Heading] = ()
    columns: Sequence[Heading] = ()
    corner: str = ""
    may_be_decimals: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cells), len(self.cells[0])

    def transposed(self) -> "Labelled":
        return Labelled(list(zip(*self.cells, strict=True)), self.columns, self.rows, self.corner)

    def column(self, heading: str) -> int:
        found = columns_called(heading.strip(), self.columns)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"two columns are called {quoted(heading)}")
        known = f"its headings are {listed(self.columns)}" if self.columns else "it has no header"
        raise InputError(f"no column is called {quoted(heading)}; {known}")


def read_labelled(path: Path, scope: Declarations, is_known: Callable[[Heading], bool]) -> Labelled:
    """`is_known` tells whether a label names something in the problem, as a title does not."""
    is_value = cache(partial(_is_value, scope))
    sheet = Sheet(path, limits.FILE_BYTES, is_value)
    if sum(map(sheet.text.count, ",;\t| \n")) > 4 * limits.VALUES:
        raise InputError(f"has more than the limit of {limits.VALUES} values")
    layout = _Layout(sheet, is_value, is_known)
    header, body = layout.header_and_body()
    # Spreadsheets save the empty columns around a table too.
    filled = [[x.text for x in header], *(row.cells for row in body)]
    used = {j for cells in filled for j, cell in enumerate(cells) if cell}
    first, last = min(used), max(used) + 1
    for row in body:
        if header:
            row.cells.extend([""] * (last - len(row.cells)))
        if len(row.cells) < last:
            raise InputError(
                f"the rows differ in length: line {row.line} has {max(len(row.cells) - first, 0)} "
                f"cells, and the table has {last - first} columns"
            )
    numerals = Numerals()
    cells = [[numerals.plain(row.line, x) or x for x in row.cells[first:last]] for row in body]
    numerals.check_marks()
    table = layout.with_labels(cells, header[first:last])
    if table.columns or table.rows or '"' in sheet.text or sheet.separator != ",":
        return table
    lines = sheet.text.split("\n")
    whole = (_TWO_WHOLE_NUMBERS.fullmatch(lines[row.line - 1].strip()) for row in body)
    return Labelled(table.cells, may_be_decimals=all(whole))


def is_text(cell: str, scope: Declarations) -> bool:
    """Whether a cell is empty or a remark, and no attempt at an entry."""
    return not (_is_value(scope, cell) or NUMERIC.match(cell))


def entry(cell: str, scope: Declarations, where: str) -> str:
    """The cell, unless it is empty or would be misread as arithmetic."""
    if not cell:
        raise InputError(f"{where} is empty: a matrix has a value in each cell")
    for pattern, cause in _NOT_ARITHMETIC.items():
        if pattern.fullmatch(cell) and cell not in scope.names:
            raise InputError(f"{where}: {quoted(cell)} {cause}")
    return cell


def _is_value(scope: Declarations, cell: str) -> bool:
    """Whether a cell is meant as an entry, be it a faulty one."""
    if NUMERAL.fullmatch(cell) or _NO_NUMBER.fullmatch(cell):
        return True
    try:
        return bool(cell) and scope.expression(cell) is not None
    except InputError:
        return False


@dataclass(frozen=True)
class _Layout:
    """Tells the title, the header, the units and the labels of the rows from the entries."""

    sheet: Sheet
    is_value: Callable[[str], bool]
    is_known: Callable[[Heading], bool]

    def _is_word(self, cell: str) -> bool:
        return bool(cell) and not (self.is_value(cell) or NUMERIC.match(cell))

    def _is_data(self, row: Row) -> bool:
        """Whether it has several numbers, or else no word but the row's label."""
        first, *others = filter(None, row.cells)
        if not others:
            return not self._is_word(first)
        if not any(map(self._is_word, others)):
            return True
        return _has_number(row) and sum(bool(NUMERAL.fullmatch(x)) for x in row.cells) > 1

    def header_and_body(self) -> tuple[list[Heading], list[Row]]:
        """The headings, if there are any, and the rows of entries."""
        rows = list(self.sheet.rows())
        plain = [row for row in rows if not row.is_comment]
        if not (data := list(filter(self._is_data, plain))):
            if not plain:
                raise InputError("is empty")
            return [], plain  # the faults of its entries say more than any guess here
        width = max(map(_width, data))
        start = next(row for row in data if _width(row) == width).line
        above = [row for row in rows if row.line < start]
        candidates = [row for row in above if self._spans(row, width)]
        # Of rows that name equally much, the last is the header, unless it has the units.
        candidates = [*candidates[-2:], *candidates[-3::-1]]
        header = max(candidates, key=lambda row: self._known(row, width), default=None)
        if header is None:
            return [], [row for row in plain if not self._is_remark(row, width)]
        body = [row for row in plain if row.line > header.line and row.cells != header.cells]
        body = [row for row in body if not self._is_remark(row, width) or row.line < start]
        units = []
        if body[0].line < start and not _has_number(body[0]):
            units = self._aligned(body.pop(0), width)
        return Heading.row(self._aligned(header, width), units), body

    def _aligned(self, row: Row, width: int) -> list[str]:
        """R and pandas leave out the corner above the rows' labels."""
        cells = self.sheet.labels(row, width)
        return ["", *cells] if len(cells) == width - 1 > 1 else cells

    def _spans(self, row: Row, width: int) -> bool:
        """Whether a row above the entries can be their header, which has no numbers."""
        cells = self._aligned(row, width)
        if row.is_comment and 2 * self._known(row, width) <= width:
            return False
        if self.sheet.separator == SPACES and len(cells) != width:
            return False
        values = filter(self.is_value, cells)  # a parameter's name is a value, and a heading too
        are_names = all(x.isidentifier() and self.is_known(Heading.of(x)) for x in values)
        return any(cells[width - 1 : width]) and are_names

    def _known(self, row: Row, width: int) -> int:
        return sum(map(self.is_known, Heading.row(self._aligned(row, width))))

    def _is_remark(self, row: Row, width: int) -> bool:
        """A title or a footnote: one cell of text, which between spaces has several words."""
        cells = list(filter(None, row.cells))
        if self.sheet.separator == SPACES:
            return len(cells) != width and all(map(self._is_word, cells[:2]))
        return len(cells) == 1 < width and self._is_word(cells[0])

    def with_labels(self, cells: list[list[str]], header: list[Heading]) -> Labelled:
        """The table, without a first column of labels, or a first row of numbers as labels."""
        corner, side = cells[0][0], [row[0] for row in cells[1:]]
        has_corner = bool(header) and not header[0].text
        if not header and side and len(cells[0]) > 1 and all(cells[0][1:]):
            named = self.is_known(Heading.of(corner)) and not corner[-1:].isdigit()
            crossed = self._is_word(corner) and all(map(NUMERAL.fullmatch, side))
            if not corner or (named and crossed):
                header, cells, has_corner = Heading.row(cells[0]), cells[1:], True
            elif named and all(map(self._is_word, side)):
                corner = ""  # a parameter's name above words is a label as well
        first = [row[0] for row in cells]
        are_words = all(map(self._is_word, first[1:])) and (not corner or self._is_word(first[0]))
        if len(cells[0]) > 1 and all(first) and (are_words or has_corner):
            above = header[0].text if header else ""
            return Labelled([row[1:] for row in cells], Heading.row(first), header[1:], above)
        return Labelled(cells, (), header)


def _has_number(row: Row) -> bool:
    """A 1 may be the unit of a ratio."""
    numbers = [cell for cell in row.cells if NUMERAL.fullmatch(cell)]
    return bool(numbers) and (set(numbers) != {"1"} or row.cells[0] == "1")


def _width(row: Row) -> int:
    return max(j for j, cell in enumerate(row.cells, 1) if cell)
