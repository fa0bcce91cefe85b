"""Finding a log's header, and making sure that each heading stands over its own column."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ....errors import InputError
from ....problem.source import nearest, quoted
from .cells import SECONDS
from .lines import COMMENT, NUMERIC, SPACES, Row, rows_of

_TIME_NAMES = ("time", "t", "timestamp", "elapsed", "elapsed time", "seconds", "datetime")


@dataclass(frozen=True)
class Header:
    """The headings on `line`. `time` is the time's column, and `columns` has that of each signal.

    A row needs `least` cells: with spaces between them, nothing shows which cell is missing.
    """

    line: int
    separator: str
    headings: list[str]
    time: int
    columns: dict[str, int]
    least: int = 0

    @cached_property
    def used(self) -> list[int]:
        return [self.time, *self.columns.values()]

    @property
    def time_unit(self) -> str:
        return _split(self.headings[self.time], _TIME_NAMES)[1]

    def pick(self, line: int, cells: list[str]) -> list[str]:
        """The cells of the time and the signals."""
        if len(cells) < self.least or any(cells[len(self.headings) :]):
            raise self.misfit(line, cells)
        for k in self.used:
            if k >= len(cells) or not cells[k]:
                raise InputError(f"line {line}: the cell for {quoted(self.headings[k])} is empty")
        return [cells[k] for k in self.used]

    def misfit(self, line: int, cells: list[str]) -> InputError:
        if self.separator == SPACES:
            advice = "separate the columns by commas or tabs, or join the words of a heading by _"
        elif len(cells) < len(self.headings):
            advice = f"put a heading that holds a {quoted(self.separator)} in quotes"
        elif self.separator == ",":
            advice = "with decimal commas, separate the cells by semicolons"
        else:
            advice = "give every column a heading"
        return InputError(
            f"line {line}: has {len(cells)} cells, and the header has {len(self.headings)} "
            f"({', '.join(map(quoted, self.headings[:8]))}); {advice}"
        )


def find_header(lines: list[str], needed: Sequence[str], optional: Sequence[str]) -> Header:
    """The first of `lines` that names the time and the signals, and fits the rows below it.

    If no signal is `needed`, it must name one of the `optional` ones.
    """
    names = [*needed, *optional]
    fault: InputError | None = None
    best: tuple[int, list[str], str] = (0, [], "")
    for separator in (",", ";", "\t", "|", SPACES):
        for line, headings in _readings(lines, separator):
            found: dict[str, list[int]] = {}
            for name in sorted(names, key=lambda name: name not in headings):
                found[name] = _columns(headings, [name], found)
            time = _columns(headings, _TIME_NAMES, found)  # a parameter called t is not the time
            found = {name: found[name] for name in names if found[name]}
            absent = [name for name in needed if name not in found]
            if not time or absent or (optional and not found):
                if (count := bool(time) + len(found)) > best[0]:
                    best = count, headings, (absent or optional)[0] if time else "time"
                continue
            try:
                return _fitted(lines, line, separator, headings, time, found)
            except InputError as error:
                fault = fault or error
    if fault:
        raise fault
    wanted = f"it needs a header row with the columns {', '.join(['time', *needed])}"
    if optional and not needed:
        wanted += f" and one of {', '.join(optional)}"
    count, headings, missing = best
    if not count:
        raise InputError(wanted)
    close = nearest(missing, headings)
    hint = f" (is it {quoted(close)}?)" if close else ""
    raise InputError(f"no column is called {quoted(missing)}{hint}; {wanted}")


def _readings(lines: list[str], separator: str) -> Iterator[Row]:
    """Each line as headings. Between spaces, a heading may have several words and a unit."""
    if separator != SPACES:
        yield from rows_of(lines, separator)
        return
    for line, text in enumerate(lines, 1):
        text = re.sub(r"^[#%]+\s*", "", text.strip())
        for words in (re.split(r"\s{2,}|\t", text), *(row for _, row in rows_of([text], SPACES))):
            headings: list[str] = []
            for word in words:
                last = headings[-1] if headings else ""
                unclosed = last.count("(") + last.count("[") > last.count(")") + last.count("]")
                if last and (unclosed or word.startswith(("(", "["))):
                    headings[-1] += f" {word}"
                else:
                    headings.append(word)
            yield line, headings


def _fitted(
    lines: list[str],
    line: int,
    separator: str,
    headings: list[str],
    time: list[int],
    found: dict[str, list[int]],
) -> Header:
    """The header, if the first rows below it have a cell for each heading."""
    for name, columns in [("time", time), *found.items()]:
        if len(columns) > 1:
            raise InputError(f"line {line}: two columns are called {quoted(name)}")
    columns_of = {name: columns[0] for name, columns in found.items()}
    header = Header(line, separator, headings, time[0], columns_of)
    below = rows_of(("" if COMMENT.match(x) else x for x in lines[line:]), separator, line)
    rows = [row for row in below if any(map(NUMERIC.match, row[1]))]
    named = max(k for k, heading in enumerate(headings, 1) if heading)
    full = [cells for _, cells in rows if len(cells) >= named]
    if separator != SPACES:
        # A heading that was split at a separator shifts the columns after it.
        if rows and not full and max(header.used) >= len(header.used):
            raise header.misfit(*rows[0])
        return header
    least = named
    while full and not any(NUMERIC.match(cells[least - 1]) for cells in full):
        least -= 1  # a last column of remarks may be left empty
    if rows and not least <= len(rows[0][1]) <= named:
        raise header.misfit(*rows[0])
    return replace(header, least=least)


def _columns(headings: list[str], names: Sequence[str], taken: dict[str, list[int]]) -> list[int]:
    """The columns with the first of `names` that occurs: exactly, or but for case and a unit."""
    cells = {
        k: cell.lstrip("'#% ").rstrip("'")
        for k, cell in enumerate(headings)
        if not any(k in columns for columns in taken.values())
    }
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
    if found and names is _TIME_NAMES and found[2] in SECONDS:
        return found[1].removesuffix(" in").strip(), found[2]
    return text, ""
