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
from ...verifier.core.matrix import Matrix
from ...verifier.display.text import DOWN, UP, short
from ...verifier.model.problem import Box, Requirements
from ..faults import Faults
from ..matrices.entries import Entries
from ..matrices.reader import Reader
from ..source import known_keys, place
from .options import has_both, optional_positive, require_positive
from .plant import Sizes

_Table = Mapping[str, object]
_WHERE = "requirements"
# At high frequency the loop's gain tends to 0, so a margin that allows an infinite gain is beyond
# any state feedback.
_BEYOND_REACH = {"disk_margin": 2, "phase_margin": 90}
# The figures that ask for more as they fall. The others do as they rise.
_CEILINGS = ("l2_gain", "input_limit", "output_limit")


def read_requirements(
    table: _Table, sizes: Sizes, reader: Reader, has_rates: bool
) -> Requirements | None:
    """The subtable `lenient` gives lenient ends as numbers, as a problem is written back."""
    figures = {key: value for key, value in table.items() if key != "lenient"}
    strict = _rounded(figures, sizes, reader, has_rates, lenient=False)
    where = f"{_WHERE}.lenient" if "lenient" in table else None
    quiet = copy(reader)
    quiet.warnings = []  # each rounding has had its warning
    with place(where):
        ends = known_keys(table.get("lenient", {}), [key for key in figures if key != "use_rates"])
        lenient = _rounded(figures | ends, sizes, quiet, has_rates, lenient=True)
        if strict is None or lenient is None or lenient == strict:
            return strict
        for key in ends:
            if any(map(gt, _demands(lenient, key), _demands(strict, key))):
                raise InputError(f"{key} asks for more than {_WHERE}.{key} does")
    return replace(strict, lenient=lenient)


def _demands(required: Requirements, key: str) -> list[Fraction]:
    """The numbers of one requirement, with such signs that a greater one asks for more."""
    value = getattr(required, key)
    if isinstance(value, Box):
        return [*(-value.lower).entries(), *value.upper.entries()]
    numbers = value if isinstance(value, tuple) else (value,)
    return [-x if key in _CEILINGS else x for x in numbers]


def _way(key: str, lenient: bool) -> str:
    return DOWN if (key in _CEILINGS) != lenient else UP


def _rounded(
    table: _Table, sizes: Sizes, reader: Reader, has_rates: bool, *, lenient: bool
) -> Requirements | None:
    fields: dict[str, Any] = dict.fromkeys(("decay_rate", "input_limit", "initial_states"))
    with Faults() as faults:
        for key in ("decay_rate", "disk_margin", "gain_margin", "phase_margin", "l2_gain"):
            with faults.step():
                fields[key] = _bound(table, key, reader, _way(key, lenient))
        for key, signals in (
            ("input_limit", "inputs"),
            ("disturbance_limit", "disturbances"),
            ("output_limit", "outputs"),
        ):
            if key in table and (count := getattr(sizes, signals)):
                with faults.step():
                    fields[key] = _limits(
                        table[key], key, count, signals[:-1], reader, _way(key, lenient)
                    )
        if "initial_states" in table:
            with faults.step():
                fields["initial_states"] = _starts(
                    table["initial_states"], reader, sizes.states, lenient
                )
        faults.attempt(lambda: has_both(table, _WHERE, "input_limit", "initial_states"))
        faults.attempt(lambda: has_both(table, _WHERE, "disturbance_limit", "output_limit"))
        faults.attempt(lambda: _check_together(table, sizes))
        use_rates = _use_rates(table, has_rates)
    required = any(value is not None for value in fields.values())
    return Requirements(**fields, use_rates=use_rates) if required else None


def _bound(table: _Table, key: str, reader: Reader, way: str) -> Fraction | None:
    value = optional_positive(table, _WHERE, key, reader, way)
    if value is not None and key in _BEYOND_REACH and value >= _BEYOND_REACH[key]:
        raise InputError(
            f"{_WHERE}.{key} must be below {_BEYOND_REACH[key]}, and is {short(value)}: "
            "no loop has more. Here disk_margin = 1 is gain_margin = 9.5 and phase_margin = 53"
        )
    return value


def _check_together(table: _Table, sizes: Sizes) -> None:
    if "disk_margin" in table and ("gain_margin" in table or "phase_margin" in table):
        raise InputError(
            f"{_WHERE}: give disk_margin, or gain_margin and phase_margin, which say the same"
        )
    for key in ("l2_gain", "disturbance_limit", "output_limit"):
        if key in table and not sizes.disturbances:
            raise InputError(f"{_WHERE}.{key} needs disturbances: plant.Bw is missing")
        if key in table and not sizes.outputs:
            raise InputError(f"{_WHERE}.{key} needs outputs: plant.Cz is missing")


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


def _limits(
    value: object, key: str, count: int, signal: str, reader: Reader, way: str
) -> tuple[Fraction, ...]:
    entries = reader.entries(value, f"{_WHERE}.{key}")
    if entries.single:
        limit = tuple(reader.matrix(entries, way).entries()) * count
    else:
        limit = reader.vector(entries, count, f"one for each {signal}", way)
    require_positive(min(limit), entries.where)
    return limit


def _starts(value: object, reader: Reader, n: int, lenient: bool) -> Box:
    """The lenient box is empty if a state is fixed at an irrational value."""
    where = f"{_WHERE}.initial_states"
    ways = (UP, DOWN) if lenient else (DOWN, UP)
    if isinstance(value, Mapping):
        with place(where):
            ends = known_keys(value, ("lower", "upper"))
        if not has_both(ends, where, "lower", "upper"):
            raise InputError(f"{where}: is empty")
        lower, upper = (
            reader.vector(reader.entries(ends[key], f"{where}.{key}"), n, "one for each state", way)
            for key, way in zip(("lower", "upper"), ways, strict=True)
        )
    elif (entries := reader.entries(value, where)).flat:
        upper = reader.vector(entries, n, "a half-width for each state", ways[1])
        if min(upper) < 0:
            raise InputError(
                f"{where}: a flat list holds half-widths, which cannot be negative; "
                "for ranges, write [[lower, upper], ...]"
            )
        lower = tuple(-x for x in upper)
    else:
        columns = zip(*entries.shaped(n, 2, "[lower, upper] for each state").rows, strict=True)
        lower, upper = (
            tuple(reader.matrix(Entries(f"{where}, {end} ends", [column], True), way).entries())
            for column, end, way in zip(columns, ("lower", "upper"), ways, strict=True)
        )
    for index, (a, b) in enumerate(zip(lower, upper, strict=True), 1):
        if a > b and not lenient:
            raise InputError(
                f"{where}, state {index}: the lower end {short(a)} is above the upper, {short(b)}"
            )
    return Box(Matrix.of([lower]).T, Matrix.of([upper]).T)
