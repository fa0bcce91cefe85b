"""Matrices that depend on the parameters, as text: to read, and to paste into a problem file."""

import json
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

from ..model.formulas.formula import FUNCTIONS
from ..model.problem import Function, Table
from .text import in_full, matrix, point

# A longer matrix of formulas is listed row by row. Of a larger table, the rest is only counted.
_ONE_LINE, _LISTED_POINTS = 80, 64
# The most characters of a schedule that the summary prints.
_LONGEST_SCHEDULE = 10_000


def grid(table: Table) -> str:
    axes = zip(table.parameters, table.breakpoints, strict=True)
    return " and ".join(f"{name} = [{', '.join(map(in_full, points))}]" for name, points in axes)


def function_lines(name: str, function: Function) -> list[str]:
    if not isinstance(function, Table):
        rows = [", ".join(row) for row in function]
        if len(whole := f"{name} = [{'; '.join(rows)}]") <= _ONE_LINE or len(rows) == 1:
            return [whole]
        return [f"{name} = [", *(f"    {row};" for row in rows[:-1]), f"    {rows[-1]}]"]
    lines = [f"{name} is interpolated linearly along each axis of the grid {grid(function)}"]
    points = zip(product(*function.breakpoints), function.values[:_LISTED_POINTS], strict=False)
    lines += [f"   {point(function.parameters, at)}: {matrix(M, in_full)}" for at, M in points]
    if rest := len(function.values[_LISTED_POINTS:]):
        lines.append(f"    and at {rest} more points, which the certificate lists")
    return lines


def _name(name: str) -> str:
    """A parameter as a formula names it."""
    is_plain = re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", name) and name not in (*FUNCTIONS, "pi")
    return name if is_plain else f"`{name.replace('`', '``')}`"


def _interpolation(axes: Sequence[tuple[str, Sequence[Fraction]]], values: list[Fraction]) -> str:
    """One entry of a table as a formula: interp1 along the last axis, times hat functions."""
    if len(set(values)) == 1:
        return in_full(values[0])
    (name, points), *others = axes

    def along(heights: Sequence[Fraction | int]) -> str:
        x, y = (", ".join(in_full(Fraction(v)) for v in side) for side in (points, heights))
        return f"interp1([{x}], [{y}], {_name(name)})"

    if not others:
        return along(values)
    size, places = len(values) // len(points), range(len(points))
    slices = (_interpolation(others, values[k * size : (k + 1) * size]) for k in places)
    return " + ".join(f"{along([j == k for j in places])}*({x})" for k, x in enumerate(slices))


def formulas(function: Function) -> tuple[tuple[str, ...], ...]:
    """The same function, with a formula for each entry."""
    if not isinstance(function, Table):
        return function
    axes = list(zip(function.parameters, function.breakpoints, strict=True))
    rows, columns = map(range, function.values[0].shape)
    return tuple(
        tuple(_interpolation(axes, [M[i, j] for M in function.values]) for j in columns)
        for i in rows
    )


def is_too_long_to_print(schedule: Function) -> bool:
    return sum(len(entry) for row in formulas(schedule) for entry in row) > _LONGEST_SCHEDULE


def as_toml(key: str, function: Function) -> Iterator[str]:
    """The lines of `key = ...` in a problem file, with one entry on each."""
    yield f"{key} = ["
    for row in formulas(function):
        for j, entry in enumerate(row):
            quoted = json.dumps(entry, ensure_ascii=not entry.isprintable())
            yield f"  {' ' if j else '['}{quoted}{']' * (j == len(row) - 1)},"
    yield "]"
