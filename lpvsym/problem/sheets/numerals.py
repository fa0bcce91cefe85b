"""The numbers in a table's cells, with a decimal point or a decimal comma."""

import re

from ...errors import InputError
from ..source import quoted

NUMERAL = re.compile(r"'?[-+]?(\d{1,400}+[.,]?+\d{0,400}+|[.,]\d{1,400}+)([eE][-+]?\d{1,3})?'?")
NUMERIC = re.compile(r"(?i)'?[-+]?[.,]?\d|#|n/?an?$")  # a cell that holds a number, or should
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Numerals:
    """Reads the numbers of one table, which must agree on their decimal mark."""

    def __init__(self) -> None:
        self._has_point = False
        self._first_comma: tuple[int, str] | None = None
        # A comma that could group thousands does not show that it is the decimal mark.
        self._comma_is_decimal = False

    def plain(self, line: int, cell: str) -> str | None:
        """The cell's number with a decimal point, or None if the cell is no number."""
        if not NUMERAL.fullmatch(cell):
            return None
        text = cell.strip("'")
        if "." in text:
            self._has_point = True
        elif "," in text:
            self._first_comma = self._first_comma or (line, cell)
            self._comma_is_decimal |= not _GROUPED.fullmatch(text)
            return text.replace(",", ".")
        return text

    def check_marks(self) -> None:
        """To be called after the last cell."""
        if self._first_comma and (self._has_point or not self._comma_is_decimal):
            line, cell = self._first_comma
            raise InputError(
                f"line {line}: the comma in {quoted(cell)} may mark decimals or thousands; "
                "save all the numbers with a decimal point, and no mark for thousands"
            )
