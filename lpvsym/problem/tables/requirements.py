"""The [requirements] table. An irrational number is rounded so that it asks for more."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...errors import InputError
from ...verifier.display.text import DOWN, UP, short
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.problem import Box, Requirements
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


def read_requirements(
    table: _Table, sizes: Sizes, reader: Reader, has_rates: bool
) -> Requirements | None:
    fields: dict[str, Any] = dict.fromkeys(("decay_rate", "input_limit", "initial_states"))
    with Faults() as faults:
        for key in ("decay_rate", "disk_margin", "gain_margin", "phase_margin", "l2_gain"):
            with faults.step():
                fields[key] = _bound(table, key, reader)
        for key, signals in (
            ("input_limit", "inputs"),
            ("disturbance_limit", "disturbances"),
            ("output_limit", "outputs"),
        ):
            if key in table and (count := getattr(sizes, signals)):
                with faults.step():
                    fields[key] = _limits(table[key], key, count, signals[:-1], reader)
        if "initial_states" in table:
            with faults.step():
                fields["initial_states"] = _starts(table["initial_states"], reader, sizes.states)
        faults.attempt(lambda: has_both(table, _WHERE, "input_limit", "initial_states"))
        faults.attempt(lambda: has_both(table, _WHERE, "disturbance_limit", "output_limit"))
        faults.attempt(lambda: _check_together(table, sizes))
        use_rates = _use_rates(table, has_rates)
    required = any(value is not None for value in fields.values())
    return Requirements(**fields, use_rates=use_rates) if required else None


def _bound(table: _Table, key: str, reader: Reader) -> Fraction | None:
    value = optional_positive(table, _WHERE, key, reader, DOWN if key == "l2_gain" else UP)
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
    value: object, key: str, count: int, signal: str, reader: Reader
) -> tuple[Fraction, ...]:
    entries = reader.entries(value, f"{_WHERE}.{key}")
    way = UP if key == "disturbance_limit" else DOWN
    if entries.single:
        limit = tuple(reader.matrix(entries, way).entries()) * count
    else:
        limit = reader.vector(entries, count, f"one for each {signal}", way)
    require_positive(min(limit), entries.where)
    return limit


def _starts(value: object, reader: Reader, n: int) -> Box:
    where = f"{_WHERE}.initial_states"
    if isinstance(value, Mapping):
        with place(where):
            ends = known_keys(value, ("lower", "upper"))
        if not has_both(ends, where, "lower", "upper"):
            raise InputError(f"{where}: is empty")
        lower, upper = (
            reader.vector(reader.entries(ends[key], f"{where}.{key}"), n, "one for each state", way)
            for key, way in (("lower", DOWN), ("upper", UP))
        )
    elif (entries := reader.entries(value, where)).flat:
        upper = reader.vector(entries, n, "a half-width for each state", UP)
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
            for column, end, way in zip(columns, ("lower", "upper"), (DOWN, UP), strict=True)
        )
    for index, (a, b) in enumerate(zip(lower, upper, strict=True), 1):
        if a > b:
            raise InputError(
                f"{where}, state {index}: the lower end {short(a)} is above the upper, {short(b)}"
            )
    return Box(Matrix.of([lower]).T, Matrix.of([upper]).T)
