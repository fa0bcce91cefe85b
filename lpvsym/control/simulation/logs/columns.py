"""A log's columns as arrays in the problem's units, with notes on how the file was read."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....numerics.rounding import Array
from ....problem.sheets import NUMERIC, SPACES, Heading, Numerals, Row, Sheet
from ....problem.sheets.numerals import NUMERAL
from ....problem.sheets.rows import HEAD
from ....problem.source import quoted
from ....problem.units import conversion
from .header import Column, Header, find_header
from .times import clock, require_seconds, seconds_in, time_unit

_MOST_ROWS = 10_000_000  # a day at 100 Hz
_MOST_BYTES = 1_000_000_000


@dataclass(frozen=True, eq=False)
class Log:
    """Times from 0, in seconds if the log names a unit, and the signals that were found."""

    time: Array
    columns: dict[Column, Array]
    notes: tuple[str, ...]


def read_log(path: Path, wanted: Sequence[Column], time: str = "") -> Log:
    """`time` is the time's heading, if that is not one of the usual ones."""
    sheet = Sheet(path, _MOST_BYTES, lambda cell: NUMERAL.fullmatch(cell) or clock(cell))
    all_rows = sheet.rows()
    head = list(islice(all_rows, HEAD))
    header = find_header(sheet, head, wanted, time)
    skipped, notes = array("q"), list[str]()
    rows = _below(header, chain(head, all_rows), skipped)
    if (first := next(rows, None)) and _has_units(first, header):
        notes.append(f"line {first.line} of the log has no numbers, and is read as units")
        header, first = _with_units(header, sheet, first), next(rows, None)
    if first is None:
        raise InputError(
            "has no rows below its header" + (f": {_skipped(skipped)}" * bool(skipped))
        )
    unit = time_unit(_with_given_unit(header.headings[header.time], time), header.headings)
    times, values = _numbers(header, unit, chain([first], rows), notes)
    columns = {
        column: _converted(numbers, header.headings[k], column, notes)
        for (column, k), numbers in zip(header.columns.items(), values.T, strict=True)
    }
    return Log(times, columns, (*notes, _skipped(skipped)) if skipped else tuple(notes))


def _below(header: Header, rows: Iterable[Row], skipped: "array[int]") -> Iterator[Row]:
    """The rows under the header. `skipped` gains the comments that could be rows."""
    for row in rows:
        # Where logs have been joined, the header comes again.
        if row.line <= header.row.line or row.cells == header.row.cells:
            continue
        if not row.is_comment:
            yield row
        elif sum(bool(NUMERIC.match(cell)) for cell in row.cells) >= len(header.used):
            skipped.append(row.line)


def _skipped(lines: Sequence[int]) -> str:
    which = ", ".join(map(str, lines[:5])) + (f" and {len(lines) - 5} more" * (len(lines) > 5))
    return (
        "the log has rows of numbers that start with #, % or //, and were skipped as "
        f"comments (line{'s' * (len(lines) > 1)} {which}); to have one read, remove the mark"
    )


def _has_units(row: Row, header: Header) -> bool:
    """Units such as 1/s start like numbers, so only the time's cell tells."""
    return not any(map(NUMERIC.match, row.cells[header.time :][:1] or row.cells)) and not any(
        NUMERAL.fullmatch(cell) and cell != "1" for cell in row.cells
    )


def _with_units(header: Header, sheet: Sheet, row: Row) -> Header:
    units, count = sheet.labels(row, len(header.headings)), len(header.headings)
    if header.separator == SPACES and len(units) != count:
        raise InputError(
            f"line {row.line}: has {len(units)} units for {count} columns; "
            "write - where there is none"
        )
    return replace(header, headings=Heading.row([x.text for x in header.headings], units))


def _with_given_unit(heading: Heading, typed: str) -> Heading:
    """The scenario may state a column's unit, unless the log states another."""
    given = Heading.of(typed).unit
    if (
        given
        and heading.unit
        and ((found := conversion(heading.unit, given)) is None or found.changes)
    ):
        raise InputError(
            f"{quoted(heading.name)} is in {quoted(heading.unit)} in the log, and in "
            f"{quoted(given)} in the scenario"
        )
    return replace(heading, unit=heading.unit or given)


def _converted(values: Array, heading: Heading, column: Column, notes: list[str]) -> Array:
    """The column in the problem's unit."""
    unit, name = _with_given_unit(heading, column.heading).unit, quoted(heading.name)
    suffix = heading.name.rpartition("_")[2]
    if not unit and column.is_mapped and column.unit and conversion(suffix, column.unit):
        unit = suffix if "_" in heading.name else ""  # as in speed_kmh
    if unit in ("", "-"):
        return values
    if not column.unit:
        notes.append(f"{name} is taken as it stands, in {quoted(unit)}: [units] gives it no unit")
        return values
    if (found := conversion(unit, column.unit)) is None:
        raise InputError(
            f"{name} is in {quoted(unit)}, which cannot be converted to the problem's "
            f"{quoted(column.unit)}; give the column in that unit, and head it so"
        )
    if found.changes:
        notes.append(f"{name} was converted from {quoted(unit)} to {quoted(column.unit)}")
        return found.factor * values + found.offset
    return values


def _numbers(
    header: Header, unit: str, rows: Iterable[Row], notes: list[str]
) -> tuple[Array, Array]:
    """The times and a row of values for each. Times are exact until the first is taken off."""
    numerals = Numerals()
    heading, *names = (header.headings[k].text for k in header.used)

    def number(line: int, column: str, cell: str) -> str:
        if (text := numerals.plain(line, cell)) is None or abs(float(text)) > 1e300:
            raise _no_number(line, column, cell)
        return text

    times, values, jump = array("d"), array("d"), 0
    origin, factor, is_clock = Decimal(0), Decimal(1), False
    last_cell, last_values = "", list[float]()
    for row in rows:
        line, (cell, *cells) = row.line, header.pick(row)
        if not times:
            is_clock = clock(cell) is not None
        stamp = clock(cell) if is_clock else Decimal(number(line, heading, cell))
        if stamp is None:
            raise InputError(f"line {line}: {quoted(cell)} is not a time like those above it")
        if not times:
            origin = stamp
            if unit and not is_clock and (factor := seconds_in(unit)) != 1:
                notes.append(f"the log's times were converted from {unit} to seconds")
            if origin:
                notes.append(f"t = 0 is the log's first row, at {quoted(cell)}")
        time = float((stamp - origin) * factor)
        numbers = [float(number(line, *pair)) for pair in zip(names, cells, strict=True)]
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
    if not (is_clock or unit):
        require_seconds(heading, origin, np.frombuffer(times))
    if jump:
        notes.append(f"line {jump} of the log repeats a time, which is read as a jump")
    return np.frombuffer(times), np.frombuffer(values).reshape(len(times), len(names))


def _no_number(line: int, column: str, cell: str) -> InputError:
    hint = ""
    if re.search(r"\d[/.-]\d+[/.-]\d|\d:\d", cell):
        hint = "; write a date as 2024-01-31 12:00:00"
    elif re.search(r"\d[, ']\d", cell):
        hint = "; use one decimal mark throughout, and no grouping of thousands"
    return InputError(f"line {line}: {quoted(cell)} under {quoted(column)} is not a number{hint}")
