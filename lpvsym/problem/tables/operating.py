"""Where the loop rests, and how far its inputs can go: [trim] and the plant's saturation."""

from collections.abc import Mapping
from math import inf

from ...errors import InputError
from ...verifier.display.text import short
from ..expression import Expression
from ..faults import each
from ..matrices.reader import Reader
from ..source import known_keys, place, quoted, unknown
from .options import has_both
from .signals import DeclaredSignals

Limits = tuple[Expression, Expression]
_WHERE = "plant.saturation"


def read_trim(
    table: Mapping[str, object], signals: DeclaredSignals, has_observer: bool, reader: Reader
) -> dict[str, Expression]:
    """In the order of the signals. An observer's states are offsets, and have no trim."""
    known = signals.states + signals.inputs + (() if has_observer else signals.controller_states)

    def read(name: str) -> Expression:
        if name not in known:
            with place("trim"):
                raise unknown("state or input", name, known)
        with place(f"trim.{name}"):
            return reader.scope.expression(reader.formula(table[name], f"trim.{name}"))

    given = dict(zip(table, each(read, table), strict=True))
    return {name: given[name] for name in known if name in given}


def read_saturation(value: object, signals: DeclaredSignals, reader: Reader) -> list[Limits | None]:
    """The limits of each input, or None for a free one. The list is empty if all are free."""
    if isinstance(value, Mapping):
        with place(_WHERE):
            ends = known_keys(value, ("lower", "upper"))
        if not has_both(ends, _WHERE, "lower", "upper"):
            raise InputError(f"{_WHERE}: is empty")
        lower = _limits(ends["lower"], f"{_WHERE}.lower", -inf, signals, reader)
        upper = _limits(ends["upper"], f"{_WHERE}.upper", inf, signals, reader)
    else:
        upper = _limits(value, _WHERE, inf, signals, reader)
        lower = [x and -x for x in upper]
    found = [_pair(*x, reader) for x in zip(signals.inputs, lower, upper, strict=True)]
    return found if any(found) else []


def _limits(
    value: object, where: str, free: float, signals: DeclaredSignals, reader: Reader
) -> list[Expression | None]:
    entries, count = reader.entries(value, where), len(signals.inputs)
    if entries.shape not in ((1, 1), (1, count), (count, 1)):
        raise entries.misfit(
            f"one number, or one for each of the {count} input(s); for limits that differ either "
            "way, write saturation = {lower = ..., upper = ...}"
        )
    rows = entries.read(lambda x: None if x == free else reader.scope.fixed(x))
    return [x for row in rows for x in row] * (count if entries.shape == (1, 1) else 1)


def _pair(
    name: str, lower: Expression | None, upper: Expression | None, reader: Reader
) -> Limits | None:
    if lower is None and upper is None:
        return None
    with place(_WHERE):
        if lower is None or upper is None:
            raise InputError(
                f"{quoted(name)} needs both limits or none: in place of inf, give a number that "
                "it never reaches"
            )
        (_, low), (high, _) = map(reader.scope.enclosure, (lower, upper))
        if low >= high:
            raise InputError(
                f"the lower limit of {quoted(name)}, {short(low)}, must be below the upper, "
                f"{short(high)}; a list holds the greatest size of each input, and other limits "
                "are {lower = ..., upper = ...}"
            )
    return lower, upper
