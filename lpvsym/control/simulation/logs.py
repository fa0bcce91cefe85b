"""Logged schedules: tables of text, as spreadsheets and data loggers save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...problem.source import PLAIN_SIGNS, decode, nearest, quoted, read_bytes
from ..controller.arrays import Array

Row = tuple[int, list[str]]  # a line's number and its cells

_FILE_BYTES = 100_000_000
_HEADER_ROWS = 200
_TIME_NAMES = ("time", "t", "timestamp", "elapsed", "elapsed time", "seconds", "datetime")
_SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), "1"),
    **dict.fromkeys(("ms", "msec", "milliseconds"), "1e-3"),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), "1e-6"),
    **dict.fromkeys(("ns", "nanoseconds"), "1e-9"),
    **dict.fromkeys(("min", "minutes"), "60"),
    **dict.fromkeys(("h", "hr", "hours"), "3600"),
    **dict.fromkeys(("d", "day", "days"), "86400"),
}
# A spreadsheet's error, such as #N/A, #DIV/0! or #####, starts like a comment and is none.
_NO_VALUE = r"#(?:N/A|NV|[A-Z/0]+[!?]|#{3,}(?=[,;\t]))"
_COMMENT = re.compile(rf"\s*(?!{_NO_VALUE})(#|%|//|```)")
_NUMERAL = re.compile(r"[-+]?(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d{1,18})?)")


def read_log(path: Path, parameters: Sequence[str]) -> tuple[Array, Array, list[str]]:
    """Times from 0, a row of parameter values for each, and notes on how the file was read."""
    data = read_bytes(path, _FILE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("is a workbook: save the sheet as CSV")
    text = decode(data)
    if re.search("[\udc80-\udcff]", text):
        text = decode(data.decode("cp1252", "replace").encode())
    header, columns, rows, delimiter = _table(text.translate(PLAIN_SIGNS), parameters)
    notes = []
    unit = _split(header[columns[0]], _TIME_NAMES)[1]
    if rows and not any(re.match(r"(?i)[-+.,]?\d|#|n/?an?$", cell) for cell in rows[0][1]):
        line, units = rows.pop(0)
        notes.append(f"line {line} of the log has no numbers, and is read as units")
        unit = unit or "".join(units[columns[0] :][:1]).strip("[]() ").casefold()
    if not rows:
        raise InputError("has no rows below its header")
    table = [(line, _pick(header, columns, line, cells)) for line, cells in rows]
    comma = _has_decimal_comma(table, delimiter)

    lines = [line for line, _ in table]
    clocks = [_clock(cells[0]) for _, cells in table]
    stamps = [clock for clock in clocks if clock is not None]
    if len(stamps) < len(table):
        if stamps and clocks[0] is not None:
            line, cells = table[clocks.index(None)]
            raise InputError(f"line {line}: {quoted(cells[0])} is not a time like those above it")
        stamps = [_number(line, header[columns[0]], cells[0], comma) for line, cells in table]
        if not unit:
            _refuse_dates(lines[0], header[columns[0]], stamps[0])
        factor = Decimal(_SECONDS.get(unit, "1"))
        stamps = [stamp * factor for stamp in stamps]
        if factor != 1:
            notes.append(f"the log's times were converted from {unit} to seconds")
        elif unit not in _SECONDS:
            notes.append(f"the log's times, in {quoted(unit)}, are taken as they stand")
    if stamps[0]:
        notes.append(f"t = 0 is the log's first row, at {quoted(table[0][1][0])}")
    time = np.array([float(stamp - stamps[0]) for stamp in stamps])
    for k in np.flatnonzero(np.diff(time) < 0)[:1]:
        earlier, later = (quoted(table[row][1][0]) for row in (k, k + 1))
        raise InputError(
            f"line {lines[k + 1]}: the time {later} comes after {earlier}; sort by time"
        )
    values = np.empty((len(table), len(parameters)))
    for k, (line, cells) in enumerate(table):
        pairs = zip(parameters, cells[1:], strict=True)
        values[k] = [float(_number(line, name, cell, comma)) for name, cell in pairs]
    for k in np.flatnonzero((np.diff(time) == 0) & np.diff(values, axis=0).any(axis=1))[:1]:
        notes.append(f"line {lines[k + 1]} of the log repeats a time, which is read as a jump")
    return time, values, notes


def _refuse_dates(line: int, column: str, first: Decimal) -> None:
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


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are neither empty nor, below the header, comments."""
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", re.sub(r"(?m)^[ \t]*(?:[#%][ \t]*(?=\w))?", "", text))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error:
        raise InputError(f"line {reader.line_num}: a cell is too long; is a quote open?") from None


def _table(text: str, parameters: Sequence[str]) -> tuple[list[str], list[int], list[Row], str]:
    """The first row that names the time and every parameter, their columns, and the rows below."""
    wanted = [_TIME_NAMES, *([name] for name in parameters)]
    best: tuple[int, list[str], list[list[int]]] = (-1, [], [])
    lines = text.split("\n")
    for delimiter in ",;\t| ":
        for line, header in _rows("\n".join(lines[:_HEADER_ROWS]), delimiter):
            found: list[list[int]] = []
            for names in wanted[::-1]:  # a parameter called t is not the time
                taken = [k for columns in found for k in columns]
                found.insert(0, _columns(header, names, taken))
            if all(found):
                for names, columns in zip(wanted, found, strict=True):
                    if len(columns) > 1:
                        raise InputError(f"line {line}: two columns are called {quoted(names[0])}")
                below = ["" if _COMMENT.match(x) else x for x in lines[line:]]
                rows = _rows("\n".join([""] * line + below), delimiter)
                body = [row for row in rows if row[1] != header]
                return header, [columns[0] for columns in found], body, delimiter
            if sum(map(bool, found)) > best[0]:
                best = sum(map(bool, found)), header, found
    count, header, found = best
    needed = f"it needs a header row with the columns {', '.join(names[0] for names in wanted)}"
    if count <= 0:
        raise InputError(needed)
    absent = wanted[found.index([])][0]
    close = nearest(absent, header)
    hint = f" (is it {quoted(close)}?)" if close else ""
    raise InputError(f"no column is called {quoted(absent)}{hint}; {needed}")


def _columns(header: list[str], names: Sequence[str], taken: list[int]) -> list[int]:
    """The columns with the first of `names` that occurs: exactly, or but for case and a unit."""
    cells = {k: cell.lstrip("'#% ").rstrip("'") for k, cell in enumerate(header) if k not in taken}
    for name in names:
        exact = [k for k, cell in cells.items() if cell == name]
        if loose := exact or [k for k in cells if _split(cells[k], names)[0] == _fold(name)]:
            return loose
    return []


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def _split(cell: str, names: Sequence[str]) -> tuple[str, str]:
    """The name and the unit in "time (s)", "v [m/s]" or, for the time alone, "time_ms"."""
    text = _fold(cell).lstrip("'#% ")
    if found := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]", text):
        return found[1].strip(), found[2].strip()
    found = re.fullmatch(r"(.*\w)(?:_| ?/ ?| in |,? )(\w+)", text[:80])
    if found and names is _TIME_NAMES and found[2] in _SECONDS:
        return found[1].removesuffix(" in"), found[2]
    return text, ""


def _pick(header: list[str], columns: list[int], line: int, cells: list[str]) -> list[str]:
    if any(cells[len(header) :]):
        raise InputError(
            f"line {line}: has {len(cells)} cells, and the header has {len(header)}; "
            "with decimal commas, separate the cells by semicolons"
        )
    for k in columns:
        if k >= len(cells) or not cells[k]:
            raise InputError(f"line {line}: the cell for {quoted(header[k])} is empty")
    return [cells[k] for k in columns]


def _has_decimal_comma(table: list[Row], delimiter: str) -> bool:
    """Whether the decimal mark is a comma. A mark that could group thousands does not decide."""
    cells = [(line, cell) for line, row in table for cell in row if ":" not in cell]
    marked = {mark: [pair for pair in cells if mark in pair[1]] for mark in ".,"}
    if marked["."] or not marked[","]:
        return False  # a comma beside points is then refused as no number
    if delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in marked[","]):
        line, cell = marked[","][0]
        raise InputError(
            f"line {line}: the comma in {quoted(cell)} may mark decimals or thousands; "
            "save the numbers with a decimal point and without grouping"
        )
    return True


def _number(line: int, column: str, cell: str, comma: bool) -> Decimal:
    text = cell.strip("'").replace(",", ".") if comma else cell.strip("'")
    if not _NUMERAL.fullmatch(text) or abs(value := Decimal(text)) > Decimal("1e300"):
        hint = ""
        if re.search(r"\d[/.-]\d+[/.-]\d|\d:\d", cell):
            hint = "; write a date as 2024-01-31 12:00:00"
        elif re.search(r"\d[, ']\d", cell):
            hint = "; use one decimal mark throughout, and no grouping of thousands"
        raise InputError(
            f"line {line}: {quoted(cell)} under {quoted(column)} is not a number{hint}"
        )
    return value


def _clock(cell: str) -> Decimal | None:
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
