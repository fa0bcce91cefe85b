"""The [requirements] table.

An irrational figure is rounded both ways. A proof must meet the end that asks for more, and a
witness must beat the lenient one.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from fractions import Fraction
from operator import gt
from typing import Any

from ...errors import InputError
from ...verifier.display.text import DOWN, UP, short
from ...verifier.model.problem import Box, Requirements
from .. import limits
from ..faults import Faults
from ..matrices.reader import Reader
from ..names import read_names
from ..source import known_keys, place, unknown
from .initial_states import read_initial_states
from .options import optional_positive, require_positive
from .signals import DeclaredSignals

_Table = Mapping[str, object]
_WHERE = "requirements"
# At high frequency the loop's gain tends to 0, so a margin that allows an infinite gain is beyond
# any state feedback.
_BEYOND_REACH = {"disk_margin": 2, "phase_margin": 90}
# The figures that ask for more as they fall. The others do as they rise.
_CEILINGS = ("l2_gain", "cost_ratio", "input_limit", "output_limit")
_FIGURES = (
    *("decay_rate", "damping", "disk_margin", "gain_margin", "phase_margin"),
    *("l2_gain", "cost_ratio"),
)
_UNROUNDED = ("use_rates", "margins_at")
# Each of these needs one of its partners.
_PARTNERS = {
    "input_limit": ("initial_states",),
    "disturbance_limit": ("output_limit",),
    "output_limit": ("disturbance_limit", "initial_states"),
}


def read_requirements(
    table: _Table, signals: DeclaredSignals, reader: Reader, has_rates: bool
) -> Requirements | None:
    """The subtable `lenient` gives lenient ends as numbers, as a problem is written back."""
    figures = {key: value for key, value in table.items() if key != "lenient"}
    strict = _rounded(figures, signals, reader, has_rates, lenient=False)
    where = f"{_WHERE}.lenient" if "lenient" in table else None
    quiet = copy(reader)
    quiet.warnings = []  # each rounding has had its warning
    with place(where):
        ends = known_keys(table.get("lenient", {}), [x for x in figures if x not in _UNROUNDED])
        lenient = _rounded(figures | ends, signals, quiet, has_rates, lenient=True)
        if strict is None or lenient is None or lenient == strict:
            return strict
        if lenient.initial_points != strict.initial_points or _length(lenient) != _length(strict):
            raise InputError(f"initial_states must have the form of {_WHERE}.initial_states")
        for key in ends:
            if any(map(gt, _demands(lenient, key), _demands(strict, key))):
                raise InputError(f"{key} asks for more than {_WHERE}.{key} does")
    return replace(strict, lenient=lenient)


def _length(required: Requirements) -> int:
    return len(required.initial_states.lower.rows) if required.initial_states else 0


def _demands(required: Requirements, key: str) -> list[Fraction]:
    """The numbers of one requirement, with such signs that a greater one asks for more."""
    value = getattr(required, key)
    if isinstance(value, Box):
        return [*(-value.lower).entries(), *value.upper.entries()]
    numbers = value if isinstance(value, tuple) else (value or Fraction(0),)
    return [-x if key in _CEILINGS else x for x in numbers]


def _way(key: str, lenient: bool) -> str:
    return DOWN if (key in _CEILINGS) != lenient else UP


def _rounded(
    table: _Table, signals: DeclaredSignals, reader: Reader, has_rates: bool, *, lenient: bool
) -> Requirements | None:
    fields: dict[str, Any] = dict.fromkeys(("decay_rate", "input_limit", "initial_states"))
    with Faults() as faults:
        for key in _FIGURES:
            with faults.step():
                fields[key] = _bound(table, key, reader, _way(key, lenient))
        for key, names in (
            ("input_limit", signals.inputs),
            ("disturbance_limit", signals.disturbances + signals.references),
            ("output_limit", signals.outputs),
        ):
            if key in table and names:
                with faults.step():
                    fields[key] = _limits(table[key], key, len(names), reader, _way(key, lenient))
        if "initial_states" in table:
            with faults.step():
                starts = read_initial_states(table["initial_states"], signals, reader, lenient)
                fields["initial_states" if isinstance(starts, Box) else "initial_points"] = starts
        faults.attempt(lambda: _check_together(table, signals))
        sites = faults.attempt(lambda: _margin_sites(table, signals)) or ()
        use_rates = _use_rates(table, has_rates)
    required = any(value is not None for value in fields.values())
    return Requirements(**fields, use_rates=use_rates, margins_at=sites) if required else None


def _bound(table: _Table, key: str, reader: Reader, way: str) -> Fraction | None:
    value = optional_positive(table, _WHERE, key, reader, way)
    if value is not None and key in _BEYOND_REACH and value >= _BEYOND_REACH[key]:
        raise InputError(
            f"{_WHERE}.{key} must be below {_BEYOND_REACH[key]}, and is {short(value)}: "
            "no loop has more. Here disk_margin = 1 is gain_margin = 9.5 and phase_margin = 53"
        )
    if value is not None and key == "damping" and value > 1:
        raise InputError(f"{_WHERE}.damping is a ratio of at most 1, and is {short(value)}")
    if value is not None and key == "cost_ratio" and value < 1:
        raise InputError(
            f"{_WHERE}.cost_ratio must be at least 1, which is the LQR gain's own, and is "
            f"{short(value)}; for 10% more cost, write 1.1"
        )
    return value


def _check_together(table: _Table, signals: DeclaredSignals) -> None:
    if "disk_margin" in table and ("gain_margin" in table or "phase_margin" in table):
        raise InputError(
            f"{_WHERE}: give disk_margin, or gain_margin and phase_margin, which say the same"
        )
    for key, partners in _PARTNERS.items():
        if key in table and table.keys().isdisjoint(partners):
            raise InputError(f"{_WHERE}.{' or '.join(partners)} is missing: {key} needs it")
    for key in ("l2_gain", "disturbance_limit"):
        if key in table and not (signals.disturbances or signals.references):
            raise InputError(f"{_WHERE}.{key} needs disturbances: plant.Bw is missing")
    for key in ("l2_gain", "output_limit"):
        if key in table and not signals.outputs:
            raise InputError(f"{_WHERE}.{key} needs outputs: plant.Cz is missing, or plant.outputs")


def _margin_sites(table: _Table, signals: DeclaredSignals) -> tuple[str, ...]:
    where, known = f"{_WHERE}.margins_at", signals.inputs + signals.sensor_names
    sites = read_names(table.get("margins_at", []), where, limits.STATES)
    for name in (x for x in sites if x not in known):
        with place(where):
            raise unknown("input or sensor", name, known)
    if sites and table.keys() <= {"margins_at", "use_rates"}:
        raise InputError(f"{where} says where the margins must hold, and none is required")
    return sites


def _use_rates(table: _Table, has_rates: bool) -> bool:
    value = table.get("use_rates", False)
    if not isinstance(value, bool):
        raise InputError(f"{_WHERE}.use_rates must be true or false, without quotes")
    if value and not has_rates:
        raise InputError(f"{_WHERE}.use_rates needs the table [rates], which is missing")
    if value and len(table) == 1:
        raise InputError(
            f"{_WHERE}.use_rates applies to the other requirements, and there are none"
        )
    return value


def _limits(value: object, key: str, count: int, reader: Reader, way: str) -> tuple[Fraction, ...]:
    entries = reader.entries(value, f"{_WHERE}.{key}")
    if entries.single:
        limit = tuple(reader.matrix(entries, way).entries()) * count
    else:
        limit = reader.vector(entries, count, f"one for each {key.removesuffix('_limit')}", way)
    require_positive(min(limit), entries.where)
    return limit
