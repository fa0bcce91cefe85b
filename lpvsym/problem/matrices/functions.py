"""A matrix as a function of the parameters: entries that are expressions, or a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from math import prod
from operator import add

from ...verifier.core.matrix import Matrix
from ...verifier.model.problem import Table
from ..expression import Declarations, Expression
from ..expression.algebra import ZERO
from ..faults import each
from ..numbers import bounded_matrix
from ..source import place
from .entries import Entries
from .grid import Axes
from .layers import Layers, Listed
from .reader import Reader

_Rows = Sequence[Sequence[Expression]]


@dataclass(frozen=True)
class Written:
    """One matrix of expressions, or several of constants that `meaning` combines.

    `terms` are M_0, ..., M_p with M = M_0 + sum of rho_i M_i, and empty unless that holds with
    rational numbers.
    """

    entries: Entries  # which names the place of each
    layers: Sequence[_Rows]
    meaning: Listed | None
    terms: tuple[Matrix, ...]
    scope: Declarations

    @cached_property
    def expressions(self) -> list[list[Expression]]:
        return [
            list(map(self._combined, zip(*rows, strict=True)))
            for rows in zip(*self.layers, strict=True)
        ]

    def _combined(self, values: Sequence[Expression]) -> Expression:
        """One entry, from its value in each layer."""
        first, *others = values
        terms = [] if first.text == ZERO.text else [first]
        for name, value in zip(self.scope.parameters, others, strict=False):
            if self.meaning is Listed.VERTICES and value.text != first.text:
                terms.append(self.scope.named(name) * (value - first))
            elif self.meaning is Listed.TERMS and value.text != ZERO.text:
                terms.append(self.scope.named(name) * value)
        return reduce(add, terms) if terms else ZERO

    @cached_property
    def formulas(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(x.text for x in row) for row in self.expressions)

    @cached_property
    def names(self) -> set[str]:
        """The constants and definitions that the entries name."""
        found = {name for rows in self.layers for row in rows for x in row for name in x.names}
        return found - set(self.scope.parameters)

    @property
    def constant(self) -> Matrix | None:
        """The matrix, if it is rational and the same for all parameters."""
        return self.terms[0] if self.terms and not varies_with(self) else None


Given = Written | Table


def read_function(reader: Reader, layers: Layers) -> Given:
    if isinstance(grid := layers.meaning, Axes):
        return Table(grid.parameters, grid.breakpoints, tuple(each(reader.matrix, layers.matrices)))
    scope = reader.scope

    convert = scope.expression if layers.meaning is None else scope.fixed
    read = each(lambda entries: entries.read(convert), layers.matrices)
    meaning = layers.meaning if isinstance(layers.meaning, Listed) else None
    with place(layers.where):
        terms = _terms(read, meaning, len(scope.parameters))
    first = layers.first
    entries = first if meaning is None else Entries(layers.where, first.rows)
    return Written(entries, read, meaning, terms, scope)


def constant_function(reader: Reader, where: str, M: Matrix) -> Given:
    return read_function(reader, Layers(where, [Entries(where, M.fractions())]))


def _terms(layers: Sequence[_Rows], meaning: Listed | None, p: int) -> tuple[Matrix, ...]:
    def coefficients(rows: _Rows, index: int) -> Matrix:
        return bounded_matrix([[(x.form or {}).get(index, 0) for x in row] for row in rows])

    if any(x.form is None for rows in layers for row in rows for x in row):
        return ()
    if meaning is None:
        used = {0}.union(*(x.form or () for row in layers[0] for x in row))
        zero = Matrix.zeros(len(layers[0]), len(layers[0][0]))
        return tuple(coefficients(layers[0], i) if i in used else zero for i in range(p + 1))
    first, *others = (coefficients(rows, 0) for rows in layers)
    if meaning is Listed.VERTICES:
        others = [bounded_matrix((M - first).fractions()) for M in others]
    return (first, *others)


def varies_with(given: Given) -> set[str]:
    """The parameters that the matrix depends on, or in a formula seems to."""
    if isinstance(given, Table):
        return {name for axis, name in enumerate(given.parameters) if _varies_along(given, axis)}
    if given.terms:
        pairs = zip(given.scope.parameters, given.terms[1:], strict=True)
        return {name for name, M in pairs if not M.is_zero()}
    return {name for row in given.expressions for x in row for name in x.parameters}


def _position(table: Table, axis: int, index: int) -> tuple[int, int]:
    """How far along the axis the value at this index lies, and the step in index along it."""
    stride = prod(map(len, table.breakpoints[axis + 1 :]))
    return index // stride % len(table.breakpoints[axis]), stride


def _varies_along(table: Table, axis: int) -> bool:
    for index, M in enumerate(table.values):
        position, stride = _position(table, axis, index)
        if position and table.values[index - stride] != M:
            return True
    return False


def restricted(table: Table, names: Sequence[str]) -> Table:
    """The table over these of its parameters, with the others at their first breakpoints."""
    grid = Axes(table.parameters, table.breakpoints).only(names)
    others = [axis for axis, name in enumerate(table.parameters) if name not in names]
    values = tuple(
        M
        for index, M in enumerate(table.values)
        if not any(_position(table, axis, index)[0] for axis in others)
    )
    return Table(grid.parameters, grid.breakpoints, values)
