"""Matrices of formulas exactly as the user wrote them, and matrices that are given on a grid."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import product

from ...verifier.display.nonlinear import spaced
from ...verifier.model.problem import Function, Table
from ..typeset.document import Block, Code, Items, count, listed, paragraph
from ..typeset.formula import Formula, MatrixFormula, as_typed, fenced, math, subscripted
from ..typeset.numbers import exact
from . import sizes
from .subject import Subject, index, long_table, matrices

_NUMERAL = re.compile(r"-?[0-9]{1,40}(\.[0-9]{1,40})?(e-?[0-9]{1,3})?")


def functions(subject: Subject, *named: tuple[str, Function | MatrixFormula]) -> Iterator[Block]:
    """Each name is LaTeX. The blocks go on from a "with"."""
    written = [(name, x) for name, x in named if not isinstance(x, Table)]
    long: list[tuple[Formula, Code]] = []
    yield from matrices(
        *(
            (name, x if isinstance(x, MatrixFormula) else _grid(name, x, long))
            for name, x in written
        )
    )
    if long:
        yield paragraph("and with these entries, as they were written:")
        yield from long_table("lp", ("entry", "formula"), long)
    tables = [(name, x) for name, x in named if isinstance(x, Table)]
    for number, (name, table) in enumerate(tables):
        yield from _tabulated(subject, name, table, "is " * bool(written or number))


def equations(texts: Iterable[str]) -> Items:
    """Each as the user wrote it, but for its spaces."""
    return Items(tuple((Code(spaced(equation)),) for equation in texts))


def _grid(
    name: str, rows: tuple[tuple[str, ...], ...], long: list[tuple[Formula, Code]]
) -> MatrixFormula:
    """A long formula is replaced by its entry's name, and added to `long`."""
    is_large = max(len(rows), len(rows[0])) > sizes.MATRIX_SIDE
    symbol = math(name)

    def entry(i: int, j: int) -> Formula:
        formula = rows[i][j]
        if _NUMERAL.fullmatch(formula):
            return exact(Fraction(formula))
        if len(formula) <= sizes.FORMULA_IN_A_MATRIX and not is_large:
            return as_typed(formula)
        label = subscripted(symbol, index(i, j))
        long.append((label, Code(formula)))
        return label

    return MatrixFormula(
        tuple(tuple(entry(i, j) for j in range(len(x))) for i, x in enumerate(rows))
    )


def grid_of(subject: Subject, table: Table) -> Iterator[Block]:
    axes = zip(table.parameters, table.breakpoints, strict=True)
    rows = ((subject.symbol(name), listed(map(exact, points))) for name, points in axes)
    yield from long_table("lp", ("parameter", "breakpoints"), rows)


def _tabulated(subject: Subject, name: str, table: Table, verb: str) -> Iterator[Block]:
    """One row for each point of the grid, and one column for each entry that varies."""
    values, (height, width) = table.values, table.values[0].shape
    entries = list(product(range(height), range(width)))
    varying = [x for x in entries if any(M[x] != values[0][x] for M in values)]
    lead = f"${name}$ {verb}given at @points of a grid, and interpolated linearly along each axis."
    if len(values) * len(varying) > sizes.TABULATED_ENTRIES or len(values) > sizes.TABLE_ROWS:
        yield paragraph(
            f"{lead} Its values are too many to print, and are in the certificate. The grid is:",
            points=count(len(values), "point"),
        )
        yield from grid_of(subject, table)
        return
    labels = {x: math("(@i, @j)", i=x[0] + 1, j=x[1] + 1) for x in varying}
    if len(varying) < len(entries):
        yield paragraph(f"{lead} It is", points=count(len(values), "point"))
        cells = (
            (math("·") if (i, j) in labels else exact(values[0][i, j]) for j in range(width))
            for i in range(height)
        )
        yield from matrices((name, MatrixFormula(tuple(map(tuple, cells)))))
        lead = "where the dots stand for these entries, by row and column:"
    else:
        lead += " Its entries, by row and column, are:"
    if varying:
        yield paragraph(lead, points=count(len(values), "point"))
        points = zip(product(*table.breakpoints), values, strict=True)
        rows = (
            (fenced(*map(exact, at)) if at[1:] else exact(at[0]), *(exact(M[x]) for x in varying))
            for at, M in points
        )
        symbols = list(map(subject.symbol, table.parameters))
        head = fenced(*symbols) if symbols[1:] else symbols[0]
        yield from long_table("lr", [head, *labels.values()], rows)
