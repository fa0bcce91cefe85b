"""A key that gives several matrices: terms, vertices, or one at each point of a grid."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import prod

from ...errors import InputError
from .. import limits
from ..faults import each
from ..source import place
from .entries import Entries, from_file
from .grid import Axes
from .matfile import Array
from .reader import Reader


class Listed(Enum):
    TERMS = auto()  # M_0 + sum of rho_i M_i
    VERTICES = auto()  # M_0 + sum of rho_i (M_i - M_0)


# What several matrices under one key mean. With None they are refused.
Meaning = Axes | Listed | None


@dataclass(frozen=True)
class Layers:
    """The matrices of one key. If there is just one, `meaning` is None.

    An array whose shape fits the grid at either end has a second reading, `otherwise`.
    """

    where: str
    matrices: Sequence[Entries]
    meaning: Meaning = None
    otherwise: "Layers | None" = None

    @property
    def first(self) -> Entries:
        return self.matrices[0]

    def map(self, change: Callable[[Entries], Entries]) -> "Layers":
        first = change(self.first)  # alone, since a fault in it is likely to be in all
        if (
            isinstance(self.meaning, Axes)
            and prod(first.shape) * len(self.matrices) > limits.VALUES
        ):
            raise InputError(f"{self.where}: has more than the limit of {limits.VALUES} values")
        return replace(self, matrices=[first, *each(change, self.matrices[1:])])

    def spread(self, grid: Meaning) -> "Layers | None":
        """One matrix as a number or a flat list for each point of the grid, if it can be."""
        if self.meaning is not None or not isinstance(grid, Axes):
            return None
        if grid.sorted_axes or not self.first.spreads:
            return None
        rows = self.first.upright().rows
        if grid.shape == (len(rows), len(rows[0])):
            rows = [[value] for row in rows for value in row]
        elif grid.shape != (len(rows),):
            return None
        pairs = zip(grid.places(self.where), rows, strict=True)
        matrices = [Entries(at, [row], flat=True, single=len(row) == 1) for at, row in pairs]
        return Layers(self.where, matrices, grid)

    def fitted(self, fit: Callable[[Entries], Entries], grid: Meaning) -> "Layers":
        """As `map`, but a matrix that does not fit may still be `spread` over the grid."""
        try:
            return self.map(fit)
        except InputError:
            with suppress(InputError):
                if self.otherwise:
                    return self.otherwise.map(fit)
                # A list of numbers for a larger weight is more likely a miscounted diagonal.
                spread = self.spread(grid)
                if spread and (not spread.first.single or fit(spread.first).shape == (1, 1)):
                    return spread.map(fit)
            raise

    def shaped(self, height: int, width: int, meaning: str) -> "Layers":
        return self.map(lambda entries: entries.shaped(height, width, meaning))


def read_layers(reader: Reader, value: object, where: str, meaning: Meaning) -> Layers:
    with place(where):
        array = reader.array(value, where)
    if array is not None and len(array.shape) > 2:
        return _from_array(reader, array, where, meaning)
    grid = meaning if isinstance(meaning, Axes) else None
    if table := reader.on_grid(value, where, grid):
        return Layers(where, table[1], table[0])
    if not (isinstance(value, list) and holds_matrices(reader, value)):
        return Layers(where, [reader.entries(value, where, grid)])
    if isinstance(meaning, Axes):
        return _on_grid(reader, value, where, meaning)
    places = _places(reader, len(value), where, meaning)
    matrices = each(lambda pair: reader.entries(*pair), zip(value, places, strict=True))
    return Layers(where, matrices, meaning if len(matrices) > 1 else None)


def count_matrices(reader: Reader, value: object, where: str) -> int:
    """How many matrices a list, or an array with three dimensions, holds."""
    with place(where):
        array = reader.array(value, where)
        if array is not None:
            return prod(array.shape[2:])
        if not isinstance(value, list) or not value:
            raise InputError('must be a list of matrices, as in ["[0 1; 2 3]", "[0 1; 4 5]"]')
        return len(value)


def holds_matrices(reader: Reader, value: list[object]) -> bool:
    head = value[0][: limits.STATES] if value and isinstance(value[0], list) else []
    return any(map(reader.is_matrix, (*value[: limits.STATES], *head)))


def _on_grid(reader: Reader, value: object, where: str, grid: Axes) -> Layers:
    """Nested lists, with the grid's axes first."""
    _require_own_order(grid, where)
    items = [value]
    for name, size in zip(grid.parameters, grid.shape, strict=True):
        lists = [item for item in items if isinstance(item, list) and len(item) == size]
        if len(lists) < len(items):
            wrong = next(x for x in items if not (isinstance(x, list) and len(x) == size))
            found = f"a list of {len(wrong)}" if isinstance(wrong, list) else "no list"
            raise InputError(
                f"{where} has the wrong shape for the grid: {name} has {size} breakpoints, and "
                f"there is {found} for them. Nested lists must be {_by(grid.shape)} "
                f"({', '.join(grid.parameters)}), each item a matrix"
            )
        items = [inner for item in lists for inner in item]
    pairs = zip(items, grid.places(where), strict=True)
    return Layers(where, each(lambda pair: reader.entries(*pair), pairs), grid)


def _require_own_order(grid: Axes, where: str) -> None:
    if grid.sorted_axes:
        raise InputError(
            f"{where}: the breakpoints of {min(grid.sorted_axes)} do not rise in their file, so "
            "it is not clear in which order these matrices follow them; sort the file"
        )


def _from_array(reader: Reader, array: Array, where: str, meaning: Meaning) -> Layers:
    if not array.entries:
        raise InputError(f"{where}: is empty")
    if isinstance(meaning, Axes):
        return _array_on_grid(array, where, meaning)
    if meaning is not Listed.VERTICES:
        raise InputError(
            f"{where}: has {len(array.shape)} dimensions: for a matrix at each point of a grid, "
            "add [grid]; for a matrix at each vertex, use A_vertices and B_vertices"
        )
    places = _places(reader, prod(array.shape[2:]), where, meaning)
    return Layers(where, _matrices(array, places, array.shape[:2], axes_first=False), meaning)


def _array_on_grid(array: Array, where: str, grid: Axes) -> Layers:
    """The grid's axes come last, as in MATLAB, or first where the shape leaves no doubt."""
    _require_own_order(grid, where)
    count, places = len(grid.shape), grid.places(where)
    ends = {False: array.shape[:-count], True: array.shape[count:]}
    readings = [
        Layers(where, _matrices(array, places, shape, axes_first), grid)
        for axes_first, shape in ends.items()
        if 0 < len(shape) <= 2
        and array.shape == ((*grid.shape, *shape) if axes_first else (*shape, *grid.shape))
    ]
    wanted = f"rows x columns x {_by(grid.shape)} ({', '.join(grid.parameters)})"
    if not readings or (len(readings) == 2 and len(ends[False]) == 1):
        fault = "fits the grid in two ways" if readings else "has the wrong shape for the grid"
        raise InputError(f"{where} {fault}: it is {_by(array.shape)}, and must be {wanted}")
    if len(readings) == 1:
        return readings[0]
    last, first = readings
    if not last.first.flat:
        return replace(last, otherwise=first)
    # Read one way, each vector is a row, and read the other, a column: so it must stand rightly.
    hint = f"the array is {_by(array.shape)}, which is read as {wanted}"
    stand = Entries.upright if ends[False][1] == 1 else lambda entries: entries
    strict = [replace(stand(entries), flat=False, hint=hint) for entries in last.matrices]
    return replace(last, matrices=strict)


def _matrices(
    array: Array, places: Sequence[str], shape: Sequence[int], axes_first: bool
) -> list[Entries]:
    size, width, matrices = prod(shape), shape[-1], []
    for index, name in enumerate(places):
        part = (
            slice(index * size, (index + 1) * size)
            if axes_first
            else slice(index, None, len(places))
        )
        values = array.entries[part]
        matrices.append(from_file(name, [values[k : k + width] for k in range(0, size, width)]))
    return matrices


def _places(reader: Reader, count: int, where: str, meaning: Listed | None) -> list[str]:
    """The name of each of so many matrices, if that is the right number."""
    wanted = len(reader.scope.parameters) + 1
    if meaning is None:
        raise InputError(
            f"{where}: is a list of matrices, which needs [grid] to say where each holds; "
            "or write one matrix of expressions"
        )
    if meaning is Listed.VERTICES:
        if count != wanted:
            raise InputError(f"{where}: has {count} matrices, and there are {wanted} vertices")
        return [f"{where}, vertex {index + 1}" for index in range(count)]
    if wanted == 1 < count:
        raise InputError(
            f"{where}: is a list of {count} matrices, but no parameters are declared. If each is "
            "the plant at one operating point, call them A_vertices and B_vertices"
        )
    if count != wanted:
        raise InputError(
            f"{where}: a list of matrices needs {wanted} (the constant term, then one for each "
            f"parameter), and this one has {count}. For operating points, use [grid] or A_vertices"
        )
    return [f"{where}_{index}" for index in range(count)]


def _by(sizes: Sequence[int]) -> str:
    return " x ".join(map(str, sizes))
