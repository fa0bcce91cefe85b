"""The [parameters] table: a box of ranges, or names with a list of vertices."""

from collections.abc import Mapping
from fractions import Fraction

from ...errors import InputError
from ...verifier.display.text import short
from ...verifier.kernel.problem import Point
from .. import limits
from ..expression.tokens import IDENTIFIER
from ..matrices.reader import Reader
from ..names import read_names
from ..source import known_keys, place

Ranges = tuple[tuple[Fraction, Fraction], ...]
_KEYS = ("names", "vertices")


def parameter_names(table: Mapping[str, object]) -> tuple[str, ...]:
    if (hull := _hull(table)) is None:
        return read_names(list(table), "parameters", limits.PARAMETERS)
    if names := read_names(hull["names"], "parameters.names", limits.PARAMETERS):
        return names
    raise InputError("parameters.names is empty: leave the table out for a plant without any")


def read_polytope(
    table: Mapping[str, object], reader: Reader
) -> tuple[Ranges | None, tuple[Point, ...] | None]:
    """The ranges or the vertices, and None for the other."""
    if (hull := _hull(table)) is None:
        return tuple(_range(ends, name, reader) for name, ends in table.items()), None
    p = len(reader.scope.parameters)
    entries = reader.entries(hull["vertices"], "parameters.vertices")
    entries = entries.upright() if p == 1 else entries
    count = entries.shape[0]
    if count > limits.VERTICES:
        raise InputError(
            f"parameters.vertices: {count} are more than the limit of {limits.VERTICES}"
        )
    if entries.shape[1] != p:
        raise entries.misfit(f"{count} x {p} (a row for each vertex, a column for each name)")
    return None, tuple(map(tuple, reader.matrix(entries).fractions()))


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


def _range(ends: object, name: str, reader: Reader) -> tuple[Fraction, Fraction]:
    entries = reader.entries(ends, f"parameters.{name}")
    if entries.single:
        raise InputError(
            f"{entries.where} must be a range [lower, upper]; a fixed value goes in [constants]"
        )
    lower, upper = reader.vector(entries, 2, "the lower and the upper end")
    if lower > upper:
        raise InputError(
            f"{entries.where}: the lower end {short(lower)} is above the upper, {short(upper)}"
        )
    return lower, upper
