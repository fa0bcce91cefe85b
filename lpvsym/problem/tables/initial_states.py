"""The states from which a loop starts: a box, by position or by name, or a hull of points."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ...verifier.display.text import DOWN, UP, short
from ...verifier.model.problem import Box
from .. import limits
from ..faults import each
from ..matrices.entries import Entries
from ..matrices.reader import Reader
from ..source import known_keys, place, quoted, unknown
from .options import has_both
from .signals import DeclaredSignals

_WHERE = "requirements.initial_states"
_Ends = tuple[Sequence[Fraction], Sequence[Fraction]]
_Ways = tuple[str, str]


def read_initial_states(
    value: object, signals: DeclaredSignals, reader: Reader, lenient: bool
) -> Box | tuple[Matrix, ...]:
    """The lenient box is empty if a state is fixed at an irrational value."""
    ways, names = (UP, DOWN) if lenient else (DOWN, UP), signals.states + signals.controller_states
    if not isinstance(value, Mapping):
        lower, upper = _by_position(
            reader.entries(value, _WHERE), len(signals.states), ways, reader
        )
    elif (keys := {key.strip().casefold() for key in value}) == {"lower", "upper"}:
        lower, upper = _between(value, signals, ways, reader)
    elif keys == {"points"} and (reader.is_matrix(*value.values()) or value.keys() - names):
        (points,) = value.values()
        return _points(reader.entries(points, f"{_WHERE}.points"), signals, reader)
    elif keys <= {"lower", "upper"} and value.keys().isdisjoint(names):
        has_both(dict.fromkeys(keys), _WHERE, "lower", "upper")
        raise InputError(f"{_WHERE}: is empty")
    else:
        lower, upper = _by_name(value, signals, ways, reader)
    for index, (a, b) in enumerate(zip(lower, upper, strict=True)):
        if a > b and not lenient:
            raise InputError(
                f"{_WHERE}, state {index + 1}: the lower end {short(a)} is above the upper, "
                f"{short(b)}"
            )
    return Box(Matrix.of([lower]).T, Matrix.of([upper]).T)


def _by_position(entries: Entries, n: int, ways: _Ways, reader: Reader) -> _Ends:
    if entries.flat:
        upper = reader.vector(entries, n, "a half-width for each state", ways[1])
        if min(upper) < 0:
            raise InputError(
                f"{_WHERE}: a flat list holds half-widths, which cannot be negative; "
                "for ranges, write [[lower, upper], ...]"
            )
        return [-x for x in upper], upper
    columns = zip(*entries.shaped(n, 2, "[lower, upper] for each state").rows, strict=True)
    lower, upper = (
        tuple(reader.matrix(Entries(f"{_WHERE}, {end} ends", [column], True), way).entries())
        for column, end, way in zip(columns, ("lower", "upper"), ways, strict=True)
    )
    return lower, upper


def _length(given: int, signals: DeclaredSignals) -> int:
    """A vector has an entry for each of the plant's states, and perhaps the controller's too."""
    n = len(signals.states)
    return given if given == n + len(signals.controller_states) else n


def _between(
    table: Mapping[str, object], signals: DeclaredSignals, ways: _Ways, reader: Reader
) -> _Ends:
    with place(_WHERE):
        ends = known_keys(table, ("lower", "upper"))
    lower, upper = (reader.entries(ends[key], f"{_WHERE}.{key}") for key in ("lower", "upper"))
    n = _length(max(lower.shape), signals)
    return (
        reader.vector(lower, n, "one for each state", ways[0]),
        reader.vector(upper, n, "one for each state", ways[1]),
    )


def _by_name(
    table: Mapping[str, object], signals: DeclaredSignals, ways: _Ways, reader: Reader
) -> _Ends:
    """A state that is not named starts at its trim."""
    names = signals.states + signals.controller_states

    def ends(name: str) -> tuple[Fraction, Fraction]:
        if name not in names:
            with place(_WHERE):
                raise unknown("state", name, names)
        entries = reader.entries(table[name], where := f"{_WHERE}.{name}")
        if not entries.single:
            ((low, high),) = entries.shaped(1, 2, "[lower, upper], or a half-width").rows
            return reader.number(low, where, ways[0]), reader.number(high, where, ways[1])
        if (half := reader.number(entries.rows[0][0], where, ways[1])) < 0:
            raise InputError(
                f"{where}: one number is a half-width, which cannot be negative; to start "
                f"{quoted(name)} at one value, write [{short(half)}, {short(half)}]"
            )
        return -half, half

    given = dict(zip(table, each(ends, table), strict=True))
    listed = signals.states if given.keys() <= set(signals.states) else names
    lower, upper = zip(*(given.get(name, (Fraction(0),) * 2) for name in listed), strict=True)
    return lower, upper


def _points(entries: Entries, signals: DeclaredSignals, reader: Reader) -> tuple[Matrix, ...]:
    is_scalar = len(signals.states + signals.controller_states) == 1
    count, width = (entries.upright() if is_scalar else entries).shape
    if count > limits.VERTICES:
        raise InputError(f"{entries.where}: {count} are more than the limit of {limits.VERTICES}")
    meaning = "a row for each point, a column for each state"
    points = reader.matrix(entries.shaped(count, _length(width, signals), meaning))
    return tuple(Matrix.of([row]).T for row in points.fractions())
