"""A log's lines as plain text, and their cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ....errors import InputError
from ....problem.source import PLAIN_SIGNS, wide_encoding

Row = tuple[int, list[str]]  # a line's number and its cells

SPACES = " "  # as a separator: any run of spaces and tabs
_LINE_LENGTH = 1_000_000
# A byte that is not UTF-8 is read as Windows-1252, and Ctrl-Z ends the files of old programs.
_PLAIN = {
    **PLAIN_SIGNS,
    **{
        0xDC00 + byte: bytes([byte]).decode("cp1252", "replace").translate(PLAIN_SIGNS)
        for byte in range(128, 256)
    },
}
_NOT_TEXT = "is not a text file in UTF-8 or UTF-16"


def lines_of(path: Path) -> Iterator[str]:
    """The lines of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        stream = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    with stream:
        try:
            start = stream.peek(4)
            if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                raise InputError("is a workbook: save the sheet as CSV")
            wide = wide_encoding(start)
            errors = "strict" if wide else "surrogateescape"
            with io.TextIOWrapper(stream, wide or "utf-8-sig", errors) as text:
                while line := text.readline(_LINE_LENGTH):
                    if "\0" in line:
                        raise InputError(_NOT_TEXT)
                    if len(line) == _LINE_LENGTH:
                        raise InputError(f"has a line of over {_LINE_LENGTH:,} characters")
                    yield (line if line.isascii() else line.translate(_PLAIN)).removesuffix("\x1a")
        except UnicodeError:
            raise InputError(_NOT_TEXT) from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None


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
