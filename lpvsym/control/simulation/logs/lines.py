"""A log's lines as plain text, and their cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ....errors import InputError
from ....problem.text import PLAIN_SIGNS, read_text

Row = tuple[int, list[str]]  # a line's number and its cells

SPACES = " "  # as a separator: any run of spaces and tabs


def lines_of(path: Path) -> Iterator[str]:
    return iter(read_text(path, 10**9).translate(PLAIN_SIGNS).splitlines(keepends=True))


def rows_of(lines: Iterable[str], separator: str, before: int = 0) -> Iterator[Row]:
    """The rows that are not empty. The first of `lines` has `before` lines above it."""
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield before + reader.line_num, stripped
    except csv.Error:
        line = before + reader.line_num
        raise InputError(f"line {line}: a cell is too long; is a quote open?") from None


# A spreadsheet's error, such as #N/A, #DIV/0! or #####, starts like a comment and is none.
_NO_VALUE = r"#(?:N/A|NV|[A-Z/0]+[!?]|#{3,}(?=[,;\t]))"
COMMENT = re.compile(rf"\s*(?!{_NO_VALUE})(#|%|//|```)")
NUMERIC = re.compile(r"(?i)'?[-+]?[.,]?\d|#|n/?an?$")  # a cell that holds a number, or should
