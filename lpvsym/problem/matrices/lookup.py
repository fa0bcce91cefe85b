"""Tables whose rows are points of a grid. Rows are found by their breakpoints, in any order."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import prod

from ...errors import InputError
from ...verifier.display.text import NEAREST, point, short
from .. import limits
from ..expression import Declarations
from ..sheets import Heading
from ..sheets.headings import words
from ..sheets.numerals import NUMERAL
from ..source import place
from .grid import Axes
from .labelled import Labelled, entry, is_text


class Lookup:
    """`columns` has the column of each parameter, and `others` are those with values."""

    def __init__(self, table: Labelled, columns: Mapping[str, int], scope: Declarations) -> None:
        self.table, self.columns = table, columns
        rest = (j for j in range(table.shape[1]) if j not in columns.values())
        self.others = [j for j in rest if not all(is_text(row[j], scope) for row in table.cells)]
        self.values = {name: self.numbers(j, scope) for name, j in columns.items()}

    def numbers(self, column: int, scope: Declarations) -> list[Fraction]:
        found = []
        for i, row in enumerate(self.table.cells, 1):
            where = f"row {i}, column {column + 1}"
            text = entry(row[column], scope, where)
            with place(where):
                found.append(scope.number(text, NEAREST))
        return found

    def own_grid(self) -> Axes:
        """The grid of the breakpoints that occur."""
        axes = {name: tuple(sorted(set(values))) for name, values in self.values.items()}
        for name, points in axes.items():
            if len(points) < 2:
                raise InputError(f"needs two breakpoints or more for {name}")
        if prod(map(len, axes.values())) > limits.GRID_POINTS:
            raise InputError(f"has a grid of more than the limit of {limits.GRID_POINTS} points")
        return Axes(tuple(axes), tuple(axes.values()))

    def rows(self, grid: Axes) -> list[int]:
        """The row for each point of the grid. Along an axis with no column, nothing changes."""
        own = grid.only(list(self.values))
        for name in self.values.keys() - grid.parameters:
            raise InputError(f"has a column for {name}, which is no axis of its grid")
        for name, points in zip(own.parameters, own.breakpoints, strict=True):
            if set(self.values[name]) != set(points):
                raise InputError(
                    f"its breakpoints of {name} are {_listed(sorted(set(self.values[name])))}, "
                    f"and those of [grid] are {_listed(points)}"
                )
        found: dict[tuple[Fraction, ...], int] = {}
        for row, at in enumerate(zip(*map(self.values.__getitem__, own.parameters), strict=True)):
            if found.setdefault(at, row) != row:
                raise InputError(f"has two rows{point(own.parameters, at)}")
        for at in product(*own.breakpoints):
            if at not in found:
                raise InputError(f"has no row{point(own.parameters, at)}")
        axes = list(map(grid.parameters.index, own.parameters))
        return [found[tuple(at[k] for k in axes)] for at in product(*grid.breakpoints)]


def are_numbers(labels: Sequence[Heading]) -> bool:
    return bool(labels) and all(NUMERAL.fullmatch(label.text) for label in labels)


def only_count(labels: Sequence[Heading]) -> bool:
    """Whether the labels are 0, 1, 2, ... or 1, 2, 3, ..., as pandas and R write them."""
    texts = [label.text for label in labels]
    return any(texts == [str(k + start) for k in range(len(texts))] for start in (0, 1))


def with_named_breakpoints(table: Labelled, grid: Axes | None, scope: Declarations) -> Labelled:
    """A table whose labels are numbers, as one with a headed column for each parameter."""
    if grid is None:
        raise InputError(
            "row 1, column 1 has no entry, so the numbers beside and below it are labels, and "
            "there is no [grid] of which they could be breakpoints"
        )
    if are_numbers(table.rows) and are_numbers(table.columns) and len(grid.parameters) == 2:
        return _from_cross_table(table, grid, scope)
    if not are_numbers(table.rows) or only_count(table.rows):
        table = table.transposed()
    if len(grid.parameters) > 1:
        raise InputError(
            f"has one list of breakpoints, for a grid of {', '.join(grid.parameters)}: give each "
            "parameter a column under its name"
        )
    name, blank = grid.parameters[0], [Heading.of(str(j)) for j in range(table.shape[1])]
    cells = [[label.text, *row] for label, row in zip(table.rows, table.cells, strict=True)]
    axis = Heading(name, name, Heading.of(table.corner).unit)
    return Labelled(cells, (), [axis, *(table.columns or blank)])


def _from_cross_table(table: Labelled, grid: Axes, scope: Declarations) -> Labelled:
    """One number at each point. The rows follow the first axis, unless the labels say otherwise."""
    names = list(grid.parameters)
    down = {scope.number(label.text) for label in table.rows}
    if set(grid.breakpoints[0]) != set(grid.breakpoints[1]):
        swapped = down == set(grid.breakpoints[1])
    else:  # a corner such as "h\v" names the rows first
        spelt = words(names[1])
        swapped = words(table.corner)[: len(spelt)] == spelt
    cells = [
        [row.text, column.text, table.cells[i][j]]
        for (i, row), (j, column) in product(enumerate(table.rows), enumerate(table.columns))
    ]
    return Labelled(cells, (), Heading.row([*(names[::-1] if swapped else names), "value"]))


def _listed(points: Sequence[Fraction]) -> str:
    return ", ".join(map(short, points[:12])) + ", ..." * (len(points) > 12)
