"""Finding a log's header, and making sure that each heading stands over its own column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ....errors import InputError
from ....problem.sheets import NUMERIC, SPACES, Heading, Row, Sheet
from ....problem.sheets.headings import columns_called, listed
from ....problem.source import nearest, quoted
from .times import time_columns


@dataclass(frozen=True)
class Column:
    """A signal to look for: its `heading`, and the `unit` that the problem has for it.

    A heading that the scenario gives `is_mapped`, and may add the log's unit, as in "speed (km/h)".
    """

    heading: str
    is_needed: bool = True
    unit: str = ""
    is_mapped: bool = False


@dataclass(frozen=True)
class Header:
    """The headings of `row`. `time` is the time's column, and `columns` has that of each signal.

    A row needs `least` cells: with spaces between them, nothing shows which cell is missing.
    """

    row: Row
    separator: str
    headings: list[Heading]
    time: int
    columns: dict[Column, int]
    least: int = 0

    @cached_property
    def used(self) -> list[int]:
        return [self.time, *self.columns.values()]

    def pick(self, row: Row) -> list[str]:
        """The cells of the time and the signals."""
        cells = row.cells
        if len(cells) < self.least or any(cells[len(self.headings) :]):
            raise self.misfit(row)
        for k in self.used:
            if k >= len(cells) or not cells[k]:
                name = quoted(self.headings[k].text)
                raise InputError(f"line {row.line}: the cell for {name} is empty")
        return [cells[k] for k in self.used]

    def misfit(self, row: Row) -> InputError:
        if self.separator == SPACES:
            advice = "separate the columns by commas or tabs, or join the words of a heading by _"
        elif len(row.cells) < len(self.headings):
            advice = f"put a heading that holds a {quoted(self.separator)} in quotes"
        elif self.separator == ",":
            advice = "with decimal commas, separate the cells by semicolons"
        else:
            advice = "give every column a heading"
        return InputError(
            f"line {row.line}: has {len(row.cells)} cells, and the header has "
            f"{len(self.headings)} ({listed(self.headings)}); {advice}"
        )


def find_header(sheet: Sheet, rows: list[Row], wanted: Sequence[Column], time: str) -> Header:
    """The first of `rows` that names the time and the signals, and fits the rows below it.

    If no signal is needed, it must name one of the others. `time` is the time's heading, or "".
    """
    data = [row for row in rows if row.has_numbers and not row.is_comment]
    width = len(data[-1].cells) if data else 0
    fault: InputError | None = None
    best: tuple[tuple[int, bool], list[Heading], str] = ((0, False), [], "")
    for row in rows:
        headings = Heading.row(sheet.labels(row, width))
        found = _columns(headings, wanted)
        taken = {k for places in found.values() for k in places}  # a parameter t is not the time
        free = [Heading("", "") if k in taken else x for k, x in enumerate(headings)]
        times = _called(time, free) if time else time_columns(free)
        absent = [x.heading for x in wanted if x.is_needed and x not in found]
        if not times or absent or (wanted and not found):
            score = bool(times) + len(found), len(headings) == width and not row.has_numbers
            if score > best[0]:
                missing = (absent or [wanted[0].heading])[0] if times else time or "time"
                best = score, headings, missing
            continue
        named = {"time": times} | {x.heading: places for x, places in found.items()}
        for name in (name for name, places in named.items() if len(places) > 1):
            raise InputError(f"line {row.line}: two columns are called {quoted(name)}")
        columns = {x: found[x][0] for x in wanted if x in found}
        header = Header(row, sheet.separator, headings, times[0], columns)
        try:
            return _fitted(header, [x for x in data if x.line > row.line])
        except InputError as error:
            fault = fault or error
    raise fault or _missing(best[2], best[1], wanted)


def _missing(name: str, headings: list[Heading], wanted: Sequence[Column]) -> InputError:
    needed = [x.heading for x in wanted if x.is_needed]
    needs = f"it needs a header row with the columns {', '.join(['time', *needed])}"
    if wanted and not needed:
        needs += f" and one of {', '.join(x.heading for x in wanted)}"
    if not headings:
        return InputError(needs)
    close = nearest(name, [x.text for x in headings])
    return InputError(
        f"no column is called {quoted(name)}{f' (is it {quoted(close)}?)' if close else ''}; "
        f"{needs}, and has {listed(headings)}. To take a signal or the time from another column, "
        'write NAME = "HEADING" beside log = "FILE" in the scenario'
    )


def _called(heading: str, headings: list[Heading]) -> list[int]:
    return columns_called(heading, headings) or columns_called(Heading.of(heading).name, headings)


def _columns(headings: list[Heading], wanted: Sequence[Column]) -> dict[Column, list[int]]:
    """The columns of each signal that has any. Names may differ in case, so exact ones go first."""
    exact = {x.name for x in headings} & {x.heading for x in wanted}
    found = {}
    for column in wanted:
        places = _called(column.heading, headings)
        if places := [k for k in places if headings[k].name not in exact - {column.heading}]:
            found[column] = places
    return found


def _fitted(header: Header, rows: list[Row]) -> Header:
    """The header, if the first rows below it have a cell for each heading."""
    named = max(k for k, heading in enumerate(header.headings, 1) if heading.text)
    full = [row.cells for row in rows if len(row.cells) >= named]
    if header.separator != SPACES:
        # A heading that was split at a separator shifts the columns after it.
        if rows and not full and max(header.used) >= len(header.used):
            raise header.misfit(rows[0])
        return header
    least = named
    while full and not any(NUMERIC.match(cells[least - 1]) for cells in full):
        least -= 1  # a last column of remarks may be left empty
    if rows and not least <= len(rows[0].cells) <= named:
        raise header.misfit(rows[0])
    return replace(header, least=least)
