"""The tables [rates] and [units], and checks that several tables share."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...errors import InputError
from ...verifier.display.text import UP, short
from .. import limits
from ..faults import Faults, each
from ..matrices.reader import Reader
from ..names import read_name
from ..source import place, quoted, unknown

_Table = Mapping[str, object]


def read_rates(table: _Table, reader: Reader) -> tuple[Fraction, ...] | None:
    """The bounds on |d rho_i / dt|, in the order of the parameters."""

    def rate(name: str) -> Fraction:
        if name not in table:
            raise InputError(f"rates: {quoted(name)} is missing, and every parameter needs a bound")
        value = reader.number(table[name], f"rates.{name}", UP)
        if value < 0:
            raise InputError(f"rates.{name} must not be negative, and is {short(value)}")
        return value

    _check_names(table, "rates", "parameter", reader.scope.parameters)
    return tuple(each(rate, reader.scope.parameters)) or None


def read_units(table: _Table, names: Sequence[str]) -> tuple[tuple[str, str], ...]:
    """Each name that has a unit, with it, in the order of `names`."""

    def labelled(name: str) -> tuple[str, str]:
        if not isinstance(unit := table[name], str) or len(unit) > limits.NAME_LENGTH:
            raise InputError(f'units.{name}: a unit is a short text in quotes, such as "m/s"')
        return name, read_name(unit, f"units.{name}")

    _check_names(table, "units", "parameter or signal", names)
    return tuple(each(labelled, [x for x in dict.fromkeys(names) if table.get(x, "") != ""]))


def _check_names(table: _Table, where: str, kind: str, known: Sequence[str]) -> None:
    with place(where), Faults() as faults:
        for name in table:
            if name not in known:
                faults.add(unknown(kind, name, known))


def has_both(table: _Table, where: str, first: str, second: str) -> bool:
    if (first in table) != (second in table):
        missing = second if first in table else first
        raise InputError(f"{where}.{missing} is missing: {first} and {second} go together")
    return first in table


def optional_positive(
    table: _Table, where: str, key: str, reader: Reader, rounding: str
) -> Fraction | None:
    if key not in table:
        return None
    value = reader.number(table[key], f"{where}.{key}", rounding)
    require_positive(value, f"{where}.{key}")
    return value


def require_positive(value: Fraction, where: str) -> None:
    if value <= 0:
        raise InputError(f"{where} must be positive, and is {short(value)}")
