"""A matrix as it was given, before its entries are read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from ...errors import InputError
from ..faults import Faults

_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Entries:
    """Rows of one length. `where` is the key's full name, such as "plant.A".

    If `flat`, there is one row that does not say which way it stands: a list, or a `single` value.
    If it `spreads`, each row may belong to a point of a grid. `hint` follows a wrong shape.
    """

    where: str
    rows: Sequence[Sequence[object]]
    flat: bool = False
    single: bool = False
    spreads: bool = True
    hint: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    def upright(self) -> "Entries":
        """Flat entries as a column, and any others as they are."""
        return replace(self, rows=[[x] for x in self.rows[0]]) if self.flat else self

    def misfit(self, wanted: str) -> InputError:
        height, width = self.shape
        found = f"a list of {height * width}" if self.flat else f"{height} x {width}"
        return InputError(
            f"{self.where} has the wrong shape: it is {'1 x 1' if self.single else found}, "
            f"and must be {wanted}" + (f"; {self.hint}" if self.hint else "")
        )

    def shaped(self, height: int, width: int, meaning: str) -> "Entries":
        """The entries, which must have this shape."""
        entries = self.upright() if width == 1 else self
        if entries.shape != (height, width):
            raise self.misfit(f"{height} x {width} ({meaning})")
        return entries

    def place(self, i: int, j: int) -> str:
        """The name of an entry for a message. The indices start at 0."""
        entry = f", entry {max(i, j) + 1}" if self.flat else f", row {i + 1}, column {j + 1}"
        return self.where + ("" if self.single else entry)

    def read(self, convert: Callable[[object], _Entry]) -> list[list[_Entry]]:
        result: list[list[_Entry]] = []
        with Faults() as faults:
            for i, row in enumerate(self.rows):
                result.append([])
                for j, value in enumerate(row):
                    try:
                        result[-1].append(convert(value))
                    except InputError as error:
                        where = self.place(i, j)
                        faults.add(InputError(*(f"{where}: {text}" for text in error.messages)))
        return result


def from_file(where: str, rows: Sequence[Sequence[object]]) -> Entries:
    """Programs save a vector as a row or as a column, so in a file it may stand either way."""
    values = [x for row in rows for x in row]
    if len(values) > 1 and len(rows) in (1, len(values)):
        return Entries(where, [values], flat=True)
    return Entries(where, rows, single=len(values) == 1)
