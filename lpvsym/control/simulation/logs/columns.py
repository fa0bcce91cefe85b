"""A log's columns as arrays, with notes on how the file was read."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....numerics.rounding import Array
from ....problem.source import quoted
from .cells import SECONDS, Numerals, clock, refuse_dates
from .header import Header, find_header
from .lines import COMMENT, NUMERIC, SPACES, Row, lines_of, rows_of

_HEADER_ROWS = 200
_MOST_ROWS = 10_000_000  # a day at 100 Hz


@dataclass(frozen=True, eq=False)
class Log:
    """Times from 0, in seconds if the log names a unit, and the signals that were found."""

    time: Array
    columns: dict[str, Array]
    notes: tuple[str, ...]


def read_log(path: Path, needed: Sequence[str], optional: Sequence[str] = ()) -> Log:
    lines = lines_of(path)
    first_lines = list(islice(lines, _HEADER_ROWS))
    header = find_header(first_lines, needed, optional)
    skipped, notes = array("q"), list[str]()
    below = _uncommented(chain(first_lines[header.line :], lines), header, skipped)
    rows: Iterator[Row] = rows_of(below, header.separator, header.line)
    rows = (row for row in rows if not _repeats(header, row[1]))
    unit, first = header.time_unit, next(rows, None)
    if first and not any(map(NUMERIC.match, first[1])):
        notes.append(f"line {first[0]} of the log has no numbers, and is read as units")
        unit, first = unit or _time_unit(header, *first), next(rows, None)
    if first is None:
        raise InputError("has no rows below its header" + _skipped(skipped, ": "))
    time, values = _numbers(header, unit, chain([first], rows), notes)
    if skipped:
        notes.append(_skipped(skipped))
    return Log(time, dict(zip(header.columns, values.T, strict=True)), tuple(notes))


def _uncommented(lines: Iterable[str], header: Header, skipped: "array[int]") -> Iterator[str]:
    """The lines, with comments left empty. `skipped` gains those that could be rows."""
    for number, line in enumerate(lines, header.line + 1):
        if mark := COMMENT.match(line):
            for _, cells in rows_of([line[mark.end() :]], header.separator):
                if sum(bool(NUMERIC.match(cell)) for cell in cells) >= len(header.used):
                    skipped.append(number)
        yield "" if mark else line


def _skipped(lines: Sequence[int], before: str = "") -> str:
    if not lines:
        return ""
    which = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5} more" * (len(lines) > 5))
    return (
        f"{before}the log has rows of numbers that start with #, % or //, and were skipped as "
        f"comments (line{'s' * (len(lines) > 1)} {which}); to have one read, remove the mark"
    )


def _repeats(header: Header, cells: list[str]) -> bool:
    """Whether the row is the header again, as where logs have been joined."""
    return header.headings[0].startswith(cells[0]) and " ".join(cells) == " ".join(header.headings)


def _time_unit(header: Header, line: int, units: list[str]) -> str:
    if header.separator == SPACES and header.time > 0 and len(units) != len(header.headings):
        raise InputError(
            f"line {line}: has {len(units)} units for {len(header.headings)} columns; "
            "write - where there is none"
        )
    return "".join(units[header.time :][:1]).strip("[]() ").casefold()


def _numbers(
    header: Header, unit: str, rows: Iterable[Row], notes: list[str]
) -> tuple[Array, Array]:
    """The times and a row of values for each. Times are exact until the first is taken off."""
    numerals, heading = Numerals(header.separator), header.headings[header.time]
    times, values, jump = array("d"), array("d"), 0
    origin, factor, is_clock = Decimal(0), Decimal(1), False
    last_cell, last_values = "", list[float]()
    for line, row in rows:
        cell, *cells = header.pick(line, row)
        if not times:
            is_clock = clock(cell) is not None
        stamp = clock(cell) if is_clock else Decimal(numerals.plain(line, heading, cell))
        if stamp is None:
            raise InputError(f"line {line}: {quoted(cell)} is not a time like those above it")
        if not times:
            origin = stamp
            if not is_clock:
                factor = _in_seconds(unit, notes)
            if not (is_clock or unit):
                refuse_dates(line, heading, stamp)
            if origin:
                notes.append(f"t = 0 is the log's first row, at {quoted(cell)}")
        time = float((stamp - origin) * factor)
        pairs = zip(header.columns, cells, strict=True)
        numbers = [float(numerals.plain(line, name, text)) for name, text in pairs]
        if times and time <= times[-1]:
            if time < times[-1]:
                numerals.check_marks()
                raise InputError(
                    f"line {line}: the time {quoted(cell)} comes after {quoted(last_cell)}; "
                    "sort by time"
                )
            jump = jump or line * (numbers != last_values)
        if len(times) == _MOST_ROWS:
            raise InputError(f"has more than the limit of {_MOST_ROWS:,} rows")
        times.append(time)
        values.extend(numbers)
        last_cell, last_values = cell, numbers
    numerals.check_marks()
    if jump:
        notes.append(f"line {jump} of the log repeats a time, which is read as a jump")
    return np.frombuffer(times), np.frombuffer(values).reshape(len(times), len(header.columns))


def _in_seconds(unit: str, notes: list[str]) -> Decimal:
    factor = Decimal(SECONDS.get(unit, "1"))
    if factor != 1:
        notes.append(f"the log's times were converted from {unit} to seconds")
    elif unit not in SECONDS:
        notes.append(f"the log's times, in {quoted(unit)}, are taken as they stand")
    return factor
