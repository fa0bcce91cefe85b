"""The values of one problem: numbers, vectors and matrices, in any of their forms."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.codec import exact
from ..expression import Scope
from ..numbers import bounded_matrix
from ..source import place, quoted
from . import csvfile, matfile
from .entries import Entries
from .matlab import matrix_rows


class Reader:
    """`where` is always a key's full name, such as "plant.A". Files are looked for in `folder`."""

    def __init__(
        self, scope: Scope, folder: Path = Path(), document: Mapping[str, Any] | None = None
    ) -> None:
        self.scope = scope
        self.warnings: list[str] = []
        self.sources: dict[Path, None] = {}
        self._folder = folder
        plant = document["plant"] if document else {}
        lists = map(plant.get, ("states", "inputs", "disturbances", "outputs"))
        self._signals = [names for names in lists if isinstance(names, list)]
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

    def entries(self, value: object, where: str) -> Entries:
        with place(where):
            entries = self._any_entries(value, where)
            if not entries.rows or not entries.rows[0]:
                raise InputError("is empty")
            for index, row in enumerate(entries.rows, 1):
                if len(row) != entries.shape[1]:
                    raise InputError(
                        f"rows 1 and {index} differ in length: {entries.shape[1]} and {len(row)}"
                    )
            return entries

    def _any_entries(self, value: object, where: str) -> Entries:
        def warn(message: str) -> None:
            self.warnings.append(f"{where}: {message}")

        if isinstance(value, str):
            if (array := self.array(value, where)) is not None:
                if len(array.shape) != 2:
                    raise InputError(f"has {len(array.shape)} dimensions, and must have two")
                height, width = array.shape
                return from_file(
                    where, [array.entries[i * width : (i + 1) * width] for i in range(height)]
                )
            if self._is_csv(value):
                path = self._folder / value.strip()
                self.sources[path] = None
                with place(path):
                    return from_file(where, csvfile.csv_rows(path, self.scope, self._signals, warn))
            if (rows := matrix_rows(value, self.scope, warn)) is not None:
                value = rows
        if not isinstance(value, list):
            return Entries(where, [[value]], flat=True, single=True)
        nested = [isinstance(row, list) for row in value]
        if not any(nested):
            return Entries(where, [value], flat=True)
        if not all(nested):
            raise InputError(f"row {nested.index(False) + 1} must be a list, as the others are")
        return Entries(where, value)

    def array(self, value: object, where: str) -> matfile.Array | None:
        """The array of a .mat file, if the value names one."""
        if not isinstance(value, str) or not (found := matfile.REFERENCE.fullmatch(value.strip())):
            return None
        self.sources[self._folder / found["file"]] = None
        return self._mat_files.array(found["file"], found["variable"] or where.rpartition(".")[2])

    def _is_csv(self, text: str) -> bool:
        named = any(text.strip().endswith(name) and "." in name for name in self.scope.names)
        return not named and csvfile.REFERENCE.fullmatch(text.strip()) is not None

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
        if text.startswith("[") or matfile.REFERENCE.fullmatch(text) or self._is_csv(text):
            return True
        try:
            return matrix_rows(text, self.scope, lambda _: None) is not None
        except InputError:
            return False


def from_file(where: str, rows: Sequence[Sequence[object]]) -> Entries:
    """Programs save a vector as a row or as a column, so in a file it may stand either way."""
    values = [x for row in rows for x in row]
    if len(values) > 1 and len(rows) in (1, len(values)):
        return Entries(where, [values], flat=True)
    return Entries(where, rows, single=len(values) == 1)
