"""A matrix in a text file, as a spreadsheet, `writematrix` or `numpy.savetxt` saves it."""

import csv
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ...errors import InputError
from .. import limits
from ..expression import Scope
from ..source import quoted
from ..text import PLAIN_SIGNS, read_text

REFERENCE = re.compile(r"[^\n]{1,4096}\.(?:csv|tsv|txt|dat)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?\d++,\d++(?:[eE][-+]?\d++)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LABEL = re.compile(r"[^\W\d]")
_NO_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|null|none|true|false|#.*", re.IGNORECASE)
# Cells that would be read as arithmetic, and are meant otherwise.
_NOT_ARITHMETIC = {
    re.compile(r"\([\d.,]+\)"): "may be a spreadsheet's way to write a negative number",
    re.compile(r"\d+([-/])\d+\1\d+"): "looks like a date",
    _NO_NUMBER: "is not a finite number",
}


def csv_rows(
    path: Path, scope: Scope, signals: Sequence[list[object]], warn: Callable[[str], None]
) -> list[list[str]]:
    """The text of each entry. A first row or column of labels is left out, with a warning.

    `signals` holds the problem's lists of names, such as that of its states.
    """

    def leave_out(side: str, labels: list[str]) -> None:
        for names in signals:
            if labels != names and sorted(labels) == sorted(map(str, names)):
                raise InputError(
                    f"its first {side} has the names {quoted(' '.join(labels))}, and the problem "
                    "lists them in another order"
                )
        warn(f"the first {side} of {path.name} is taken for labels: {quoted(' '.join(labels))}")

    rows = _cells(read_text(path).translate(PLAIN_SIGNS))
    if len(rows) > 1:
        # A table with an empty corner has labels on two sides, which may just count.
        top = rows[0][1:]
        counted = [[str(k + start) for k in range(len(top))] for start in (0, 1)]
        corner = not rows[0][0] and (top in counted or _are_labels(top, scope))
        heading = rows.pop(0) if corner or _are_labels(rows[0], scope) else None
        column = [row[0] for row in rows]
        if len(rows[0]) > 1 and (corner or _are_labels(column, scope)):
            leave_out("column", column)
            rows = [row[1:] for row in rows]
        if heading:
            leave_out("row", heading[-len(rows[0]) :])
    for i, row in enumerate(rows, 1):
        for j, cell in enumerate(row, 1):
            if not cell:
                raise InputError(f"row {i}, column {j} is empty: a matrix has a value in each cell")
            for pattern, cause in _NOT_ARITHMETIC.items():
                if pattern.fullmatch(cell) and cell not in scope.names:
                    raise InputError(f"row {i}, column {j}: {quoted(cell)} {cause}")
    return _with_decimal_points(rows)


def _cells(text: str) -> list[list[str]]:
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    lines = [
        line for line in lines if not re.match(r"\s*(```|%|#(?![A-Z/0]+[!?]|N/A)|sep=.$)", line)
    ]
    text = "\n".join(lines)
    if sum(map(text.count, ",;\t \n")) > 4 * limits.VALUES:
        raise InputError(f"has more than the limit of {limits.VALUES} values")
    delimiter = next((mark for mark in ";\t," if mark in text), None)
    try:
        if delimiter is None:
            rows = [[cell.strip('"') for cell in line.split()] for line in lines]
        else:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(f"is not valid CSV: {error}") from None
    rows = [[cell.strip() for cell in row] for row in rows]
    # Spreadsheets save the empty columns around a table too.
    used = {j for row in rows for j, cell in enumerate(row) if cell} or {0}
    first, last = min(used), max(used)
    return [row[first : last + 1] or [""] for row in rows]


def _are_labels(cells: Sequence[str], scope: Scope) -> bool:
    """Whether each is a word, and none could be meant as an entry."""
    if any(_NO_NUMBER.fullmatch(cell) or not _LABEL.match(cell) for cell in cells):
        return False
    for cell in cells:
        try:
            scope.expression(cell)
        except InputError:
            continue
        return False
    return True


def _with_decimal_points(rows: list[list[str]]) -> list[list[str]]:
    """Decimal commas as points, if some cell shows that they do not mark thousands."""
    commas = [cell for row in rows for cell in row if _DECIMAL_COMMA.fullmatch(cell)]
    if not commas:
        return rows
    if all(map(_MAYBE_THOUSANDS.fullmatch, commas)) or any("." in x for row in rows for x in row):
        raise InputError(
            f"the comma of {quoted(commas[0])} may mark decimals or thousands: "
            "save the numbers with a decimal point, and no mark for thousands"
        )
    return [
        [x.replace(",", ".") if _DECIMAL_COMMA.fullmatch(x) else x for x in row] for row in rows
    ]
