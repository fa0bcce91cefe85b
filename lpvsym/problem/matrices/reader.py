"""The values of one problem: numbers, vectors and matrices, in any of their forms."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ...verifier.model.codec import exact
from ..expression import Declarations
from ..numbers import bounded_matrix
from ..source import place, quoted
from . import labelled, matfile
from .csvfile import CsvFile
from .entries import Entries, from_file
from .grid import Axes
from .labels import Labels, key_of
from .matlab import matrix_rows


class Reader:
    """`where` is always a key's full name, such as "plant.A". Files are looked for in `folder`."""

    def __init__(
        self, scope: Declarations, folder: Path = Path(), document: Mapping[str, Any] | None = None
    ) -> None:
        self.scope = scope
        self.warnings: list[str] = []
        self.sources: dict[Path, None] = {}
        self._folder = folder
        self.labels = Labels(document or {})
        self._grid_table = (document or {}).get("grid", {})
        self.orders: dict[str, int] = {}  # the heights of "A" and "Ac", once they have been read
        self._mat_files = matfile.MatFiles(folder, document)

    def number(self, value: object, where: str, rounding: str | None = None) -> Fraction:
        """With `rounding`, an irrational number is rounded that way, with a warning."""
        with place(where):
            return self._number(value, where, rounding)

    def _number(self, value: object, where: str, rounding: str | None) -> Fraction:
        result = self.scope.number(value, rounding)
        if rounding and self.scope.is_irrational(value):
            self.warnings.append(
                f"{where}: {quoted(self.scope.shown(value))} is taken to be {exact(result)}, "
                "and the certificate holds that number"
            )
        return result

    def entries(self, value: object, where: str, grid: Axes | None = None) -> Entries:
        """`grid` is given if the rows may yet be spread over it."""
        with place(where):
            entries = self._any_entries(value, where, grid)
            if not entries.rows or not entries.rows[0]:
                raise InputError("is empty")
            for index, row in enumerate(entries.rows, 1):
                if len(row) != entries.shape[1]:
                    raise InputError(
                        f"rows 1 and {index} differ in length: {entries.shape[1]} and {len(row)}"
                    )
        if (key := key_of(where)) in ("A", "Ac"):
            self.orders[key] = entries.shape[0]
        return entries

    def _warner(self, where: str) -> Callable[[str], None]:
        return lambda message: self.warnings.append(f"{where}: {message}")

    def _any_entries(self, value: object, where: str, grid: Axes | None) -> Entries:
        if isinstance(value, str):
            if (array := self.array(value, where)) is not None:
                if len(array.shape) != 2:
                    raise InputError(f"has {len(array.shape)} dimensions, and must have two")
                height, width = array.shape
                return from_file(
                    where, [array.entries[i * width : (i + 1) * width] for i in range(height)]
                )
            if (found := self._csv_reference(value)) and not found["heading"]:
                with self._csv_file(found, where, self.scope) as file:
                    return file.matrix(self.orders.get("A"), grid)
            if found:
                value = self._looked_up(value, where, self.scope)
            elif (rows := matrix_rows(value, self.scope, self._warner(where))) is not None:
                value = rows
        if not isinstance(value, list):
            return Entries(where, [[value]], flat=True, single=True)
        nested = [isinstance(row, list) for row in value]
        if not any(nested):
            return Entries(where, [[self._looked_up(x, where, self.scope) for x in value]], True)
        if not all(nested):
            raise InputError(f"row {nested.index(False) + 1} must be a list, as the others are")
        return Entries(where, [[self._looked_up(x, where, self.scope) for x in y] for y in value])

    def array(self, value: object, where: str) -> matfile.Array | None:
        """The array of a .mat file, if the value names one."""
        if not isinstance(value, str) or not (found := matfile.REFERENCE.fullmatch(value.strip())):
            return None
        self.sources[self._folder / found["file"]] = None
        return self._mat_files.array(found["file"], found["variable"] or where.rpartition(".")[2])

    def _csv_reference(self, value: object) -> re.Match[str] | None:
        """The file and the heading, if the value names a CSV file or one of its columns."""
        if not isinstance(value, str) or not (found := labelled.REFERENCE.fullmatch(value.strip())):
            return None
        named = any(found[0].endswith(name) and "." in name for name in self.scope.names)
        return None if named else found

    @contextmanager
    def _csv_file(
        self, reference: re.Match[str], where: str, scope: Declarations
    ) -> Iterator[CsvFile]:
        path, heading = self._folder / reference["file"], reference["heading"]
        warn = self._warner(where)
        self.sources[path] = None
        with place(path):
            yield CsvFile(path, heading, where, scope, self.labels, self._grid_table, warn)

    def formula(self, value: object, where: str) -> object:
        """One entry, which may name a column of a file."""
        return self._looked_up(value, where, self.scope)

    def _looked_up(self, value: object, where: str, scope: Declarations) -> object:
        """The formula for "FILE.csv:HEADING", and any other value as it is."""
        if not (found := self._csv_reference(value)) or not found["heading"]:
            return value
        with self._csv_file(found, where, scope) as file:
            return file.formula()

    def definitions(
        self, table: Mapping[str, object], parameters: Sequence[str]
    ) -> dict[str, object]:
        """The table [definitions], with a formula in place of each column of a file."""
        scope, found = Declarations(parameters, {}), {}
        for name, value in table.items():
            with place(where := f"definitions.{name}"):
                found[name] = self._looked_up(value, where, scope)
        return found

    def breakpoints(self, value: object, parameter: str) -> list[Fraction] | None:
        """The numbers of a column, if the value names one."""
        if not (found := self._csv_reference(value)) or not found["heading"]:
            return None
        with place(where := f"grid.{parameter}"), self._csv_file(found, where, self.scope) as file:
            return file.breakpoints(parameter)

    def on_grid(
        self, value: object, where: str, grid: Axes | None
    ) -> tuple[Axes, list[Entries]] | None:
        """The matrix at each point of a grid, if the value names a file that has breakpoints."""
        if not (found := self._csv_reference(value)) or found["heading"]:
            return None
        with place(where), self._csv_file(found, where, self.scope) as file:
            return file.on_grid(grid)

    def matrix(self, entries: Entries, rounding: str | None = None) -> Matrix:
        """The matrix of entries that hold no parameter."""
        rows = entries.read(lambda value: self._number(value, entries.where, rounding))
        with place(entries.where):
            return bounded_matrix(rows)

    def vector(
        self, entries: Entries, length: int, meaning: str, rounding: str | None = None
    ) -> tuple[Fraction, ...]:
        """The numbers of a row or a column."""
        if entries.shape not in ((1, length), (length, 1)):
            raise entries.misfit(f"a list of {length} ({meaning})")
        return tuple(self.matrix(entries, rounding).entries())

    def is_matrix(self, value: object) -> bool:
        """Whether an item of a list is a whole matrix, and not a row or an entry."""
        if not isinstance(value, str):
            return isinstance(value, list) and bool(value) and isinstance(value[0], list)
        text = value.strip()
        if found := self._csv_reference(text):
            return not found["heading"]
        if text.startswith("[") or matfile.REFERENCE.fullmatch(text):
            return True
        try:
            return matrix_rows(text, self.scope, lambda _: None) is not None
        except InputError:
            return False
