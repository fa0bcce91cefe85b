"""Where the parameters lie: [parameters], [grid], or the weights of the plant's vertices."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import prod
from typing import Any

from ...errors import InputError
from ...verifier.display.text import DOWN, NEAREST, UP, short
from ...verifier.model.problem import Ends, Point
from .. import limits
from ..expression import Expression
from ..expression.tokens import IDENTIFIER
from ..faults import each
from ..matrices.grid import Axes
from ..matrices.reader import Reader
from ..names import read_names
from ..source import known_keys, place, quoted, unknown

_KEYS = ("names", "vertices")


@dataclass(frozen=True)
class ParameterSet:
    """`ranges` or `vertices`. Where an end is irrational, `ranges` reach just past the `ends`."""

    ranges: tuple[Ends, ...] | None
    vertices: tuple[Point, ...] | None = None
    ends: tuple[tuple[Expression, Expression], ...] | None = None

    @property
    def bounds(self) -> tuple[Ends, ...]:
        columns = zip(*self.vertices or (), strict=True)
        return self.ranges or tuple((min(values), max(values)) for values in columns)


def parameter_names(top: Mapping[str, Any]) -> tuple[str, ...]:
    """Those of [parameters], and then any others of [grid]."""
    table, axes = top.get("parameters", {}), list(top.get("grid", {}))
    if (hull := _hull(table)) is None:
        read_names(axes, "grid", limits.PARAMETERS)
        return read_names([*dict.fromkeys([*table, *axes])], "parameters", limits.PARAMETERS)
    if not (names := read_names(hull["names"], "parameters.names", limits.PARAMETERS)):
        raise InputError("parameters.names is empty: leave the table out for a plant without any")
    for axis in axes:
        if axis not in names:
            with place("grid"):
                raise unknown("parameter", axis, names)
    return names


def weight_names(count: int) -> tuple[str, ...]:
    """The weights of so many vertices. That of the first is what the others leave of 1."""
    if count > limits.PARAMETERS + 1:
        raise InputError(
            f"plant: {count} vertices are more than the limit of {limits.PARAMETERS + 1}; "
            "if they are linearisations on a grid, use [grid]"
        )
    return tuple(f"w{index}" for index in range(2, count + 1))


def simplex(p: int) -> ParameterSet:
    """The convex weights of p + 1 vertices."""
    if p < 2:
        return ParameterSet(((Fraction(0), Fraction(1)),) * p)
    return ParameterSet(
        None, tuple(tuple(Fraction(i == j) for j in range(p)) for i in range(-1, p))
    )


def read_grid(table: Mapping[str, object], reader: Reader) -> Axes | None:
    if not table:
        return None
    axes = dict(zip(table, each(lambda name: _axis(table[name], name, reader), table), strict=True))
    rising = {name: tuple(sorted(points)) for name, points in axes.items()}
    moved = frozenset(name for name in axes if axes[name] != rising[name])
    grid = Axes(tuple(axes), tuple(rising.values()), moved)
    if prod(grid.shape) > limits.GRID_POINTS:
        raise InputError(
            f"grid: {prod(grid.shape)} points are more than the limit of {limits.GRID_POINTS}"
        )
    return grid


def _axis(value: object, name: str, reader: Reader) -> tuple[Fraction, ...]:
    """The breakpoints. Those of a file's column may repeat, and are in the file's order."""
    if (column := reader.breakpoints(value, name)) is not None:
        if len(set(column)) < 2:
            raise InputError(f"grid.{name}: the column needs two breakpoints or more")
        return tuple(dict.fromkeys(column))
    entries = reader.entries(value, f"grid.{name}")
    if entries.shape == (1, 1):
        raise InputError(
            f"{entries.where} needs a list of two breakpoints or more; "
            "a fixed value goes in [constants]"
        )
    if 1 not in entries.shape:
        raise entries.misfit("a list of breakpoints")
    values = [x for row in entries.rows for x in row]
    if len(values) > limits.GRID_POINTS:
        raise InputError(f"{entries.where}: has more than the limit of {limits.GRID_POINTS} points")
    ways = {0: DOWN, len(values) - 1: UP}  # so that the table holds the true range
    points = each(
        lambda k: reader.number(values[k], f"{entries.where}, entry {k + 1}", ways.get(k, NEAREST)),
        range(len(values)),
    )
    for index, (a, b) in enumerate(pairwise(points), 2):
        if a >= b:
            raise InputError(
                f"{entries.where}, entry {index}: the breakpoints must rise, "
                f"and {short(b)} comes after {short(a)}"
            )
    return tuple(points)


def read_region(table: Mapping[str, object], grid: Axes | None, reader: Reader) -> ParameterSet:
    axes = dict(zip(grid.parameters, grid.breakpoints, strict=True)) if grid else {}
    if (hull := _hull(table)) is not None:
        return ParameterSet(None, _vertices(hull["vertices"], reader))
    given = {name: [points[0], points[-1]] for name, points in axes.items()} | dict(table)
    read = each(lambda name: _range(given[name], name, reader), reader.scope.parameters)
    ends = tuple(pair for _, pair in read)
    exact = all(end.form is not None for pair in ends for end in pair)
    return ParameterSet(tuple(bounds for bounds, _ in read), None, None if exact else ends)


def _vertices(value: object, reader: Reader) -> tuple[Point, ...]:
    p = len(reader.scope.parameters)
    entries = reader.entries(value, "parameters.vertices")
    entries = entries.upright() if p == 1 else entries
    count = entries.shape[0]
    if count > limits.VERTICES:
        raise InputError(
            f"parameters.vertices: {count} are more than the limit of {limits.VERTICES}"
        )
    if entries.shape[1] != p:
        raise entries.misfit(f"{count} x {p} (a row for each vertex, a column for each name)")
    return tuple(map(tuple, reader.matrix(entries).fractions()))


def _hull(table: Mapping[str, object]) -> dict[str, object] | None:
    """The names and vertices, unless the table is a box."""
    if all(_is_range(value) for key, value in table.items() if key.casefold() in _KEYS):
        return None
    with place("parameters (given by names and vertices)"):
        hull = known_keys(table, _KEYS)
    for key in _KEYS:
        if key not in hull:
            raise InputError(f"parameters.{key} is missing: names and vertices go together")
    return hull


def _is_range(value: object) -> bool:
    if not isinstance(value, list) or len(value) != 2:
        return False
    return not any(
        isinstance(end, list) or (isinstance(end, str) and IDENTIFIER.match(end)) for end in value
    )


def _range(value: object, name: str, reader: Reader) -> tuple[Ends, tuple[Expression, Expression]]:
    entries = reader.entries(value, f"parameters.{name}")
    if entries.single:
        raise InputError(
            f"{entries.where} must be a range [lower, upper]; a fixed value goes in [constants]"
        )
    if entries.shape not in ((1, 2), (2, 1)):
        raise entries.misfit("a list of 2 (the lower and the upper end; breakpoints go in [grid])")
    first, last = (x for row in entries.read(reader.scope.fixed) for x in row)
    with place(entries.where):
        (lower, above), (below, upper) = map(reader.scope.enclosure, (first, last))
    if lower > upper:
        raise InputError(
            f"{entries.where}: the lower end {short(lower)} is above the upper, {short(upper)}"
        )
    if above > below:
        raise InputError(
            f"{entries.where}: the ends cannot be told apart; to fix {quoted(name)} at an "
            "irrational value, put it in [constants]"
        )
    return (lower, upper), (first, last)
