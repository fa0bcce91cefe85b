"""The unit of a table's column, against that of its signal in [units]. Pint knows the units."""

import re
from collections.abc import Iterable
from functools import cache
from math import isclose
from typing import Any, NamedTuple

# As engineers write them, where Pint would read another unit or none.
_SPELLINGS = {
    r"^-$": "1",
    r"\bkmp?h\b": "km/h",
    r"\bdeg(?:ree)?s? ([CF])\b": r"deg\1",
    r"\b(k?N)(m|s)\b": r"\1*\2",
    r"\b(k?N)ms\b": r"\1*m*s",
    r"(?<=[a-zA-Z])[-.](?=[a-zA-Z])": "*",
    r"(?<=[a-zA-Z])(-?\d)\b": r"^\1",
}
_TOWER = re.compile(r"\d\W*(\^|\*\*)")  # Pint would work out 9^9^9


class Conversion(NamedTuple):
    """A value x in one unit is factor * x + offset in the other."""

    factor: float = 1
    offset: float = 0

    @property
    def changes(self) -> bool:
        return not (isclose(self.factor, 1) and isclose(self.offset, 0, abs_tol=1e-9))


def conversion(source: str, target: str) -> Conversion | None:
    """None if either unit is unknown, or they measure different things, as Hz and rad/s do."""
    if source.split() == target.split():
        return Conversion()
    for spelling in (source, source.lower()):  # loggers often write in capitals
        old, new = _parsed(spelling), _parsed(target)
        if old is not None and new is not None and _base(old) == _base(new):
            zero, one = (float(_registry().convert(x, old, new)) for x in (0.0, 1.0))
            return Conversion(one - zero, zero)
    return None


def clashes(unit: str, own: str, others: Iterable[str]) -> bool:
    """Whether entries in `unit` cannot relate a signal in the unit `own` to some in the `others`.

    A column may bear its signal's unit, or that of its entries. N/deg clashes with a state in rad,
    and kN/m with an input in N. So does a unit that is unknown, since nothing shows that it fits.
    """
    if own and (whole := conversion(unit, own)):
        return whole.changes
    declared = [x for x in (own, *others) if x]
    if not declared or unit in declared:
        return False
    if _parsed(unit) is None and _parsed(unit := unit.lower()) is None:
        return True
    known = {factor for x in declared for factor in _factors(x)}
    pairs = ((new, old) for new in _factors(unit) - known for old in (*known, *declared))
    return any((found := conversion(*pair)) and found.changes for pair in pairs)


def _factors(text: str) -> set[str]:
    """The names of the units that a unit is a product of."""
    unit = _parsed(text)
    if unit is None:
        return set()
    return {name for name, _ in _registry().Quantity(1, unit).unit_items()}


def _base(unit: Any) -> Any:
    """Radians count here, although they have no dimension."""
    return _registry().get_root_units(unit)[1]


def _parsed(text: str) -> Any:
    for pattern, meant in _SPELLINGS.items():
        text = re.sub(pattern, meant, text.strip())
    if len(text) > 60 or _TOWER.search(text):
        return None
    try:
        return _registry().parse_units(text)
    except Exception:  # Pint's parser raises errors of many kinds, assertions among them
        return None


@cache
def _registry() -> Any:
    """It takes a second to load, so that waits until two units differ."""
    from pint import UnitRegistry

    return UnitRegistry()
