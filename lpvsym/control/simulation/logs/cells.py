"""The numbers and the times in a log's cells."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from ....errors import InputError
from ....problem.source import quoted

SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), "1"),
    **dict.fromkeys(("ms", "msec", "milliseconds"), "1e-3"),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), "1e-6"),
    **dict.fromkeys(("ns", "nanoseconds"), "1e-9"),
    **dict.fromkeys(("min", "minutes"), "60"),
    **dict.fromkeys(("h", "hr", "hours"), "3600"),
    **dict.fromkeys(("d", "day", "days"), "86400"),
}
_NUMERAL = re.compile(r"[-+]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d{1,18})?)")


class Numerals:
    """Reads the numbers of one log, which must agree on their decimal mark."""

    def __init__(self, separator: str) -> None:
        self._point = False
        self._comma: tuple[int, str, str] | None = None
        # A comma that could group thousands does not show that it is the decimal mark.
        self._comma_is_decimal = separator == ";"

    def plain(self, line: int, column: str, cell: str) -> str:
        """The cell's number, with a decimal point."""
        text = cell.strip("'")
        if "." in text:
            self._point = True
        elif "," in text:
            self._comma = self._comma or (line, column, cell)
            self._comma_is_decimal |= not _GROUPED.fullmatch(text)
            text = text.replace(",", ".")
        if not _NUMERAL.fullmatch(text) or abs(float(text)) > 1e300:
            raise _no_number(line, column, cell)
        return text

    def check_marks(self) -> None:
        """To be called after the last cell."""
        if self._comma and self._point:
            raise _no_number(*self._comma)
        if self._comma and not self._comma_is_decimal:
            line, _, cell = self._comma
            raise InputError(
                f"line {line}: the comma in {quoted(cell)} may mark decimals or thousands; "
                "save the numbers with a decimal point and without grouping"
            )


def _no_number(line: int, column: str, cell: str) -> InputError:
    hint = ""
    if re.search(r"\d[/.-]\d+[/.-]\d|\d:\d", cell):
        hint = "; write a date as 2024-01-31 12:00:00"
    elif re.search(r"\d[, ']\d", cell):
        hint = "; use one decimal mark throughout, and no grouping of thousands"
    return InputError(f"line {line}: {quoted(cell)} under {quoted(column)} is not a number{hint}")


def clock(cell: str) -> Decimal | None:
    """Seconds for hh:mm:ss or for an ISO 8601 date and time, and None for anything else."""
    if found := _CLOCK.fullmatch(cell):
        return 3600 * int(found[1]) + 60 * int(found[2]) + Decimal(found[3].replace(",", "."))
    if not re.match(r"\d{4}[-/]\d\d[-/]\d\d", cell):
        return None
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
    except ValueError:
        return None
    since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return Decimal(since // timedelta(microseconds=1)) / 10**6


def refuse_dates(line: int, column: str, first: Decimal) -> None:
    """Numbers that are likely to be dates of this century, in another unit than seconds."""
    units: tuple[str, ...]
    if 36_526 <= first < 73_051:
        kinds, units = "seconds, or a spreadsheet's date in days", ("s", "days")
    elif first >= 10**11:
        kinds, units = "a Unix time in ms, us or ns", ("ms", "us", "ns")
    else:
        return
    headers = " or ".join(quoted(f"{column} ({unit})") for unit in units)
    raise InputError(f"line {line}: the time {first} may be {kinds}; call the column {headers}")
