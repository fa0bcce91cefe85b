"""Every way to give a matrix or a vector, read into exact numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

from ..errors import InputError
from ..verifier.kernel.algebra.matrix import Matrix
from . import limits
from .expression import Scope
from .matfile import REFERENCE, MatFiles
from .matlab import split_matrix
from .numbers import bounded_matrix
from .source import place

_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Grid:
    """Entries as they were given, in rows of one length.

    A `flat` grid is one row that does not say which way it stands: a list, or a single number.
    """

    where: str
    rows: Sequence[Sequence[object]]
    flat: bool = False
    single: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.rows[0])

    def upright(self) -> "Grid":
        """A flat grid as a column, and any other as it is."""
        return replace(self, rows=[[x] for x in self.rows[0]]) if self.flat else self

    def misfit(self, wanted: str) -> InputError:
        height, width = self.shape
        found = f"a list of {height * width}" if self.flat else f"{height} x {width}"
        return InputError(
            f"{self.where} has the wrong shape: it is {'1 x 1' if self.single else found}, "
            f"and must be {wanted}"
        )

    def shaped(self, height: int, width: int, meaning: str) -> "Grid":
        """The grid, which must have this shape."""
        grid = self.upright() if width == 1 else self
        if grid.shape != (height, width):
            raise self.misfit(f"{height} x {width} ({meaning})")
        return grid

    def read(self, convert: Callable[[object], _Entry]) -> list[list[_Entry]]:
        result: list[list[_Entry]] = []
        try:
            for row in self.rows:
                result.append([])
                for value in row:
                    result[-1].append(convert(value))
        except InputError as error:
            i, j = len(result), len(result[-1]) + 1
            entry = f", entry {max(i, j)}" if self.flat else f", row {i}, column {j}"
            raise InputError(f"{self.where}{'' if self.single else entry}: {error}") from None
        return result


@dataclass(frozen=True)
class Reader:
    """Reads the values of one problem. `where` is a key's full name, such as "plant.A"."""

    scope: Scope
    files: MatFiles

    def number(self, value: object, where: str) -> Fraction:
        with place(where):
            return self.scope.number(value)

    def grid(self, value: object, where: str) -> Grid:
        with place(where):
            grid = self._any_grid(value, where)
            if not grid.rows or not grid.rows[0]:
                raise InputError("is empty")
            for index, row in enumerate(grid.rows, 1):
                if len(row) != grid.shape[1]:
                    raise InputError(
                        f"rows 1 and {index} differ in length: {grid.shape[1]} and {len(row)}"
                    )
            return grid

    def _any_grid(self, value: object, where: str) -> Grid:
        if isinstance(value, str):
            if reference := REFERENCE.fullmatch(value.strip()):
                variable = reference["variable"] or where.rpartition(".")[2]
                rows = self.files.rows(reference["file"], variable)
                entries = [x for row in rows for x in row]
                if len(entries) > 1 and len(rows) in (1, len(entries)):
                    return Grid(where, [entries], flat=True)
                return Grid(where, rows, single=len(entries) == 1)
            if value.lstrip().startswith("["):
                return Grid(where, split_matrix(value, self.scope))
            if re.match(r"\s*(\w+\s*\*\s*)?(np\.)?(eye|diag)\(", value):
                raise InputError("for a weight, give a number (times I) or a list (the diagonal)")
        if not isinstance(value, list):
            return Grid(where, [[value]], flat=True, single=True)
        nested = [isinstance(row, list) for row in value]
        if not any(nested):
            return Grid(where, [value], flat=True)
        if not all(nested):
            raise InputError(f"row {nested.index(False) + 1} must be a list, as the others are")
        return Grid(where, value)

    def matrix(self, grid: Grid) -> Matrix:
        """The matrix of a grid that holds no parameter."""
        rows = grid.read(self.scope.number)
        with place(grid.where):
            return bounded_matrix(rows)

    def vector(self, grid: Grid, length: int, meaning: str) -> tuple[Fraction, ...]:
        """The entries of a row or a column."""
        if grid.shape not in ((1, length), (length, 1)):
            raise grid.misfit(f"a list of {length} ({meaning})")
        return tuple(self.matrix(grid).entries())

    def terms(self, value: object, where: str) -> list[Grid]:
        """One grid of expressions, or a grid for the constant term and for each parameter."""
        if not (isinstance(value, list) and any(map(self._is_matrix, value[: limits.STATES]))):
            return [self.grid(value, where)]
        count = len(self.scope.parameters) + 1
        if count == 1 < len(value):
            raise InputError(
                f"{where}: is a list of {len(value)} matrices, but no parameters are declared: "
                "each matrix after the first needs one, with its range"
            )
        if len(value) != count:
            raise InputError(
                f"{where}: a list of matrices needs {count} (the constant term, then one for each "
                f"parameter), and this one has {len(value)}"
            )
        return [self.grid(term, f"{where}_{index}") for index, term in enumerate(value)]

    def _is_matrix(self, value: object) -> bool:
        if isinstance(value, str):
            text = value.strip()
            return text.startswith("[") or REFERENCE.fullmatch(text) is not None
        return isinstance(value, list) and bool(value) and isinstance(value[0], list)

    def affine(self, terms: Sequence[Grid]) -> tuple[Matrix, ...]:
        """M_0, ..., M_p with M(rho) = M_0 + sum of rho_i M_i."""
        if len(terms) > 1:
            return tuple(map(self.matrix, terms))
        forms = terms[0].read(self.scope.affine)
        with place(terms[0].where):
            return tuple(
                bounded_matrix([[form.get(index, 0) for form in row] for row in forms])
                for index in range(len(self.scope.parameters) + 1)
            )
