"""A table as spreadsheets, data loggers, MATLAB and NumPy save it, as rows of cells."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..text import PLAIN_SIGNS, read_text
from .numerals import NUMERAL, NUMERIC

SPACES = " "  # as a separator: any run of spaces and tabs
_SEPARATORS = (";", "\t", "|", ",", SPACES)  # of two that do equally well, the first is taken
HEAD = 200  # lines, among which the header must be
_SAMPLE = 2000  # characters of each line, by which the separator is judged
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
# A spreadsheet's error, such as #N/A, #DIV/0! or #####, starts like a comment and is none.
_NO_VALUE = r"#(?:N/A|NV|[A-Z/0]+[!?]|#{3,}(?=[,;\t]))"
_COMMENT = re.compile(rf"\s*(?!{_NO_VALUE})(#+|%+(?![,;\t])|//|```|sep=(?=.$))")
_WORD = re.compile(r'(?:"[^"]*+"|\S)++(?: ?[(\[][^()\[\]]*+[)\]])?')


class Row(NamedTuple):
    """The cells that start on a line. Those of a comment are what follows its mark."""

    line: int
    cells: list[str]
    is_comment: bool = False

    @property
    def has_numbers(self) -> bool:
        return any(map(NUMERIC.match, self.cells))


class Sheet:
    """The separator is the one that puts most of the file's first lines into cells of values."""

    def __init__(self, path: Path, limit: int, is_value: Callable[[str], object]) -> None:
        text = read_text(path, limit)
        self.text = text if text.isascii() else text.translate(PLAIN_SIGNS)
        self._head = list(islice(self._lines(), HEAD))
        sample = [line[:_SAMPLE] for line in self._head if not _COMMENT.match(line)]

        def explained(separator: str) -> int:
            rows = (_cells(line, separator) for line in sample)
            # In "1, 5" the comma parts the cells, and is no decimal mark.
            cells = (x for row in rows if len(row) > 1 for x in row if not x.endswith(","))
            return sum(len(x) + 1 for x in cells if is_value(x))

        self.separator = max(_SEPARATORS, key=explained)
        if not explained(self.separator):  # one column, or a header alone
            self.separator = next((x for x in _SEPARATORS if x in "".join(sample[-1:])), ",")

    def _lines(self) -> Iterator[str]:
        return (found[0] for found in _LINE.finditer(self.text))

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, one at a time, so that a long log is never held as cells."""
        comments: list[Row] = []

        def lines() -> Iterator[str]:
            for number, line in enumerate(self._lines(), 1):
                if mark := _COMMENT.match(line):
                    comments.append(Row(number, _cells(line[mark.end() :], self.separator), True))
                    yield "\n"
                else:
                    yield _prepared(line, self.separator)

        reader = csv.reader(lines(), delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if reader.line_num > line and self._holds_rows(cells):
                    raise _open_quote(line)
                yield from (row for row in comments if any(row.cells))
                comments.clear()
                if any(stripped := [cell.strip() for cell in cells]):
                    yield Row(line, stripped)
                line = reader.line_num + 1
        except csv.Error:  # a cell is longer than any that is meant
            raise _open_quote(line) from None

    def _holds_rows(self, cells: list[str]) -> bool:
        """Whether quotes enclose further rows of numbers, and not just a text of several lines."""
        inner = (line for cell in cells for line in cell.split("\n")[1:])
        return any(NUMERAL.fullmatch(x) for line in inner for x in _cells(line, self.separator))

    def labels(self, row: Row, width: int) -> list[str]:
        """A row of headings or units, above rows of `width` cells.

        Between spaces, a heading keeps a unit in brackets, and has several words if two spaces
        part the headings.
        """
        if self.separator != SPACES or len(row.cells) == width or row.line > HEAD:
            return row.cells
        text = self._head[row.line - 1].strip().lstrip("#%/ ")
        if len(phrases := re.split(r"\s{2,}|\t", text)) == width:
            return phrases
        return [word.replace('"', "") for word in _WORD.findall(" ".join(text.split()))]


def _prepared(line: str, separator: str) -> str:
    return " ".join(line.split()) + "\n" if separator == SPACES else line


def _cells(line: str, separator: str) -> list[str]:
    """The cells of one line, taken alone."""
    with suppress(csv.Error):
        lines = [_prepared(line, separator)]
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            return [cell.strip() for cell in row]
    return []


def _open_quote(line: int) -> InputError:
    return InputError(f'line {line}: a quote (") is left open, and takes in the rows below it')
