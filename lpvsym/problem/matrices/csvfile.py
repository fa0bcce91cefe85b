"""What a problem's CSV files give: a matrix, a matrix at each point of a grid, or a column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ...verifier.display.functions import formulas
from ...verifier.model.problem import Table
from ..expression import Declarations
from ..sheets import Heading
from ..sheets.headings import columns_called, order_by_name
from ..source import quoted
from .entries import Entries, from_file
from .grid import Axes
from .labelled import REFERENCE, Labelled, entry, read_labelled
from .labels import Labels, key_of
from .lookup import Lookup, are_numbers, only_count, with_named_breakpoints

_ONE_COLUMN = "if it is one column with decimal commas, write decimal points"


class CsvFile:
    """A file, or its column `heading`, as the value of the key `where`.

    `grid_table` is the problem's [grid], as it was typed.
    """

    def __init__(
        self,
        path: Path,
        heading: str | None,
        where: str,
        scope: Declarations,
        labels: Labels,
        grid_table: Mapping[str, Any],
        warn: Callable[[str], None],
    ) -> None:
        self._heading = (heading or "").strip()
        self._where, self._key, self._scope = where, key_of(where), scope
        self._labels, self._warn, self._has_grid = labels, warn, bool(grid_table)
        # A parameter's column bears its name, or the heading that [grid] takes it from.
        self._headings = {name: [name] for name in scope.parameters}
        for name, value in grid_table.items():
            found = REFERENCE.fullmatch(value.strip()) if isinstance(value, str) else None
            if found and found["heading"] and name in self._headings:
                self._headings[name].insert(0, found["heading"].strip())
        known = [text for texts in self._headings.values() for text in texts]
        # Where one column is asked for, a name is a heading even if the problem defines it.
        names = Declarations((), {}) if heading else scope
        self._table = read_labelled(path, names, lambda label: labels.is_known(label, known))

    def breakpoints(self, parameter: str) -> list[Fraction]:
        """The column, in the file's order."""
        table, column = self._column()
        self._labels.require_unit(table.columns[column], parameter)
        return Lookup(table, {}, self._scope).numbers(column, self._scope)

    def formula(self) -> str:
        """The column, interpolated between the breakpoints that stand beside it."""
        table, column = self._column()
        if (lookup := self._lookup(table)) is None:
            raise InputError(
                f"has no column of breakpoints for {quoted(self._heading)} to depend on: head one "
                "with the name of a parameter"
            )
        grid, numbers = lookup.own_grid(), lookup.numbers(column, self._scope)
        values = tuple(Matrix.of([[numbers[row]]]) for row in lookup.rows(grid))
        return formulas(Table(grid.parameters, grid.breakpoints, values))[0][0]

    def on_grid(self, grid: Axes | None) -> tuple[Axes, list[Entries]] | None:
        """The matrix at each point, if the file names breakpoints."""
        table = self._table
        if any(are_numbers(side) and not only_count(side) for side in (table.rows, table.columns)):
            table = with_named_breakpoints(table, grid, self._scope)
        elif not self._parameter_columns(table):
            table = table.transposed()
        if (lookup := self._lookup(table)) is None:
            return None
        if self._key == "gain" and _refines(own := lookup.own_grid(), grid):
            grid = own
        if grid is None:
            name, column = next(iter(lookup.columns.items()))
            raise InputError(
                f"has a column of breakpoints, which needs [grid], with {name} = "
                f'"FILE.csv:{table.columns[column].name}" and this file\'s name'
            )
        rows, headings = lookup.rows(grid), [table.columns[j] for j in lookup.others]
        layout = self._labels.unfolded(headings, self._key, self._warn)
        cells = self._checked([[row[j] for j in lookup.others] for row in table.cells])
        return grid, [
            from_file(name, [[cells[row][j] for j in line] for line in layout])
            for name, row in zip(grid.places(self._where), rows, strict=True)
        ]

    def matrix(self, order: int | None, grid: Axes | None = None) -> Entries:
        """The file as one matrix. `order` is the number of states, if that is known."""
        table = self._table
        if table.may_be_decimals and self._could_be_a_list(order):
            first, second = table.cells[0]
            raise InputError(
                f'is ambiguous: "{first},{second}" may be one number with a decimal comma, or '
                f'two numbers. Write "{first}.{second}" for one, or "{first}, {second}" for two'
            )
        for side in (table.rows, table.columns):
            if are_numbers(side) and not only_count(side):
                raise InputError(
                    "its first cell is empty, so its first row and column are labels; these are "
                    "numbers, which only the breakpoints of a [grid] can be"
                )
        rows, columns = (() if are_numbers(x) else x for x in (table.rows, table.columns))
        table = Labelled(self._checked(table.cells), rows, columns)
        table = self._labels.arranged(table, self._key, self._warn)
        entries = from_file(self._where, table.cells)
        # Rows that bear other labels than breakpoints are not taken for points of the grid.
        labelled = len(table.rows) > 1 or (len(table.columns) > 1 and entries.flat)
        numbering = self._table.rows if are_numbers(self._table.rows) else ()
        if labelled or (numbering and grid and not _may_number(numbering, grid)):
            hint = "for a row at each breakpoint, put the breakpoints under the parameter's name"
            return replace(entries, spreads=False, hint=hint if grid else "")
        return replace(entries, hint=_ONE_COLUMN if self._table.may_be_decimals else "")

    def _could_be_a_list(self, order: int | None) -> bool:
        """Whether one number on each line would fit the key, as well as two."""
        count, declared = self._table.shape[0], self._labels.declared
        match self._key:
            case "B" | "Bw":
                signals = declared.get("inputs" if self._key == "B" else "disturbances", ())
                return len(signals) != 2 and order in (None, count)
            case "Cy" | "Cz" | "C" | "N" | "L" | "initial_states":
                return order in (None, count)
            case "gain":  # a row at each of two breakpoints, or one gain for two states
                return self._has_grid and count == 2
            case "Bc" | "Cc" | "Dc" | "Dy" | "Dyw" | "Dzw" | "dt" | "delay" | "saturation":
                return True
            case "Q" | "R" | "process_noise" | "measurement_noise":
                return count <= 2
        return count == 1 and self._key.endswith(("_limit", "_tolerance"))

    def _checked(self, cells: Sequence[Sequence[str]]) -> list[list[str]]:
        return [
            [entry(cell, self._scope, f"row {i}, column {j}") for j, cell in enumerate(row, 1)]
            for i, row in enumerate(cells, 1)
        ]

    def _column(self) -> tuple[Labelled, int]:
        """The table, transposed if the heading stands beside a row, and the heading's column."""
        table = self._table
        if columns_called(self._heading, table.rows):
            table = table.transposed()
        return table, table.column(self._heading)

    def _parameter_columns(self, table: Labelled) -> dict[str, int]:
        """A state may have a parameter's name, so headings that are just the states name none."""
        if any(order_by_name(table.columns, x) for x in self._labels.declared.values() if x):
            return {}
        found: dict[str, int] = {}
        texts = [heading.name for heading in table.columns]
        for name in sorted(self._headings, key=lambda name: name not in texts):
            columns = (j for x in self._headings[name] for j in columns_called(x, table.columns))
            if (column := next((j for j in columns if j not in found.values()), None)) is not None:
                found[name] = column
        return {name: found[name] for name in self._headings if name in found}

    def _lookup(self, table: Labelled) -> Lookup | None:
        columns = self._parameter_columns(table)
        if not columns or not (lookup := Lookup(table, columns, self._scope)).others:
            return None
        for name, column in columns.items():
            self._labels.require_unit(table.columns[column], name)
        return lookup


def _refines(own: Axes, grid: Axes | None) -> bool:
    """Whether a table has all the breakpoints of the problem's grid that lie between its ends."""
    given = dict(zip(grid.parameters, grid.breakpoints, strict=True)) if grid else {}
    axes = dict(zip(own.parameters, own.breakpoints, strict=True))
    if axes.items() <= given.items():
        return False  # then the problem's grid does
    inner = {
        name: {x for x in given.get(name, ()) if xs[0] < x < xs[-1]} for name, xs in axes.items()
    }
    return all(inner[name] <= set(points) for name, points in axes.items())


def _may_number(labels: Sequence[Heading], grid: Axes) -> bool:
    """Whether labels that count are the breakpoints, or pandas' index and so none at all."""
    points = grid.breakpoints[0]
    numbers = tuple(Fraction(label.text) for label in labels)
    return numbers == points or numbers[0] == 0 != points[0]
