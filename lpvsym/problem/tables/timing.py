"""When the controller runs and its input acts: dt, sample_time and delay."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...errors import InputError
from ...verifier.display.text import DOWN, UP, short
from ...verifier.model.problem import Ends
from ..matrices.reader import Reader
from .options import optional_positive

_Table = Mapping[str, object]


def read_period(plant: _Table, controller: _Table, reader: Reader) -> tuple[Ends | None, bool]:
    """The range of dt, if there is one, and whether the plant is discrete."""
    own, shared = (_period(controller, "controller", reader), _period(plant, "plant", reader))
    if shared is None:
        return own, False
    if shared[0] != shared[1]:
        raise InputError("plant.dt must be one number: a discrete plant's period cannot vary")
    if "dt" in controller and own != shared:
        raise InputError(f"controller.dt must equal plant.dt, {short(shared[0])}, or be left out")
    return shared, True


def _period(table: _Table, name: str, reader: Reader) -> Ends | None:
    """0 is continuous time, as in MATLAB and python-control."""
    where, value = f"{name}.dt", table.get("dt", 0)
    if value is True or value == -1:
        raise InputError(f"{where} must be the period itself, as in dt = 0.01")
    low, high = _ends(reader.entries(value, where).rows, where, reader, (None, None))
    if high and not low:
        raise InputError(
            f"{where}: the shortest period must be positive; for any up to {short(high)}, give "
            "sample_time in its place"
        )
    return (low, high) if high else None


def _ends(rows: Any, where: str, reader: Reader, ways: tuple[str | None, str | None]) -> Ends:
    values = [x for row in rows for x in row]
    if len(values) > 2:
        raise InputError(f"{where} must be one number, or a pair [low, high]")
    low, high = reader.number(values[0], where, ways[0]), reader.number(values[-1], where, ways[1])
    if low < 0:
        raise InputError(f"{where} must not be negative, and is {short(low)}")
    if low > high:
        raise InputError(f"{where}: the lower end {short(low)} is above the upper, {short(high)}")
    return low, high


def read_lag(controller: _Table, dt: Ends | None, discrete: bool, reader: Reader) -> dict[str, Any]:
    """The fields of a Problem for the sample time and the delay."""
    sample_time = optional_positive(controller, "controller", "sample_time", reader, UP)
    if sample_time and dt:
        raise InputError(
            f"controller.sample_time contradicts {'plant' if discrete else 'controller'}.dt: "
            "dt is the exact period, and sample_time a bound on any period. Leave one out"
        )
    least, most = _delay(controller.get("delay", 0), reader)
    if dt and discrete and (least % dt[0] or most % dt[0]):
        raise InputError(
            f"controller.delay must be a multiple of a discrete plant's dt, {short(dt[0])}; "
            "it is a time, and no count of samples"
        )
    if dt and dt[0] < min(dt[1], most):
        raise InputError(
            f"controller.delay: with jitter it must be at most the shortest period, {short(dt[0])}"
        )
    return {"sample_time": sample_time, "least_delay": least, "delay": most or None}


def _delay(value: object, reader: Reader) -> Ends:
    where = "controller.delay"
    if isinstance(value, list) or (isinstance(value, str) and value.lstrip().startswith("[")):
        entries = reader.entries(value, where)
        if entries.shape not in ((1, 2), (2, 1)):
            raise entries.misfit("one number, or a pair [low, high] that all inputs share")
        return _ends(entries.rows, where, reader, (DOWN, UP))
    if (delay := reader.number(value, where, UP)) < 0:
        raise InputError(f"{where} must not be negative, and is {short(delay)}")
    return Fraction(0), delay
