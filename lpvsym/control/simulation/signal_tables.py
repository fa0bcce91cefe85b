"""The tables [schedule], [setpoint] and [disturbance] of a scenario: typed lists, or a log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array
from ...problem.source import known_keys, place, quoted, unknown
from ..controller.values import distinct, real, reals, shown
from .logs import read_log
from .signals import Signal

_INTERPOLATIONS = {"steps": False, "step": False, "linear": True}


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were given, by their place among the names, and the log they came from."""

    time: Array
    columns: dict[int, Array]
    linear: bool
    log: Path | None = None
    notes: tuple[str, ...] = ()

    def signal(self, otherwise: Array) -> Signal:
        """All columns, with a constant for each that was not given."""
        values = np.tile(otherwise, (len(self.time), 1))
        for k, column in self.columns.items():
            values[:, k] = column
        return Signal(self.time, values, self.linear)

    @property
    def end(self) -> float:
        """The last time or, for typed steps, one interval more: else the last is never taken."""
        if len(self.time) == 1 or self.linear or self.log:
            return float(self.time[-1])
        return float(2 * self.time[-1] - self.time[-2])


def table_keys(names: Sequence[str]) -> list[str]:
    """The key of each signal: its name, with an underscore if the table uses that itself."""
    return distinct(["time", "interpolation", *names])[2:]


def is_linear(table: Mapping[str, Any], otherwise: bool = False) -> bool:
    if "interpolation" not in table:
        return otherwise
    word = str(table["interpolation"])
    if word.strip().casefold() not in _INTERPOLATIONS:
        raise unknown("interpolation", word, ["steps", "linear"])
    return _INTERPOLATIONS[word.strip().casefold()]


def read_table(
    given: object, names: Sequence[str], needed: Sequence[int], folder: Path, linear: bool
) -> Table:
    """A table with some of `names`, among them those `needed`. A log's path starts at `folder`."""
    keys = table_keys(names)
    log = distinct([*keys, "log"])[-1]
    if isinstance(given, str | Path):
        given = {log: given}
    if not isinstance(given, Mapping):
        raise InputError("must be a table of lists, or the name of a CSV file")
    # Names may differ in case alone, so the exact ones are taken first.
    table = {key: value for key, value in given.items() if key in keys}
    rest = {key: value for key, value in given.items() if key not in keys}
    table |= known_keys(rest, ["time", "interpolation", log, *(k for k in keys if k not in table)])
    linear = is_linear(table, linear)
    if log not in table:
        return _typed(table, keys, needed, linear)
    if "time" in table:
        raise InputError(f"has both time and {log}; the log holds the times")
    if not isinstance(table[log], str | Path):
        raise InputError(f"{log}: must be the name of a CSV file")
    path = folder / str(table[log]).replace("\\", "/")  # it may have been typed on Windows
    return _logged(table, keys, needed, linear, path)


def _typed(table: dict[str, Any], keys: list[str], needed: Sequence[int], linear: bool) -> Table:
    with place("time"):
        time = reals(table.get("time", 0))
        if not len(time) or time[0] != 0:
            raise InputError("must start at 0")
        for k in np.flatnonzero(np.diff(time) <= 0)[:1]:
            raise InputError(f"must rise, and {shown(time[k + 1])} follows {shown(time[k])}")
    columns = {}
    for k, key in enumerate(keys):
        if key in table:
            with place(key):
                columns[k] = reals(table[key])
                is_list = isinstance(table[key], list | tuple) or getattr(table[key], "ndim", 0)
                if is_list and len(columns[k]) != len(time):
                    raise InputError(f"has {len(columns[k])} values for {len(time)} times")
        elif k in needed:
            raise InputError(f"the parameter {quoted(key)} has no list")
    return Table(time, columns, linear)


def _logged(
    table: dict[str, Any], keys: list[str], needed: Sequence[int], linear: bool, path: Path
) -> Table:
    """The log's columns, and the constants that the table gives beside it."""
    columns = {}
    for k, key in enumerate(keys):
        if key in table:
            with place(f"{key}, beside a log"):
                columns[k] = np.array([real(table[key])])
    wanted = [key for k, key in enumerate(keys) if k in needed and key not in table]
    optional = [key for key in keys if key not in wanted and key not in table]
    with place(path):
        log = read_log(path, wanted, optional)
    columns |= {keys.index(key): column for key, column in log.columns.items()}
    return Table(log.time, dict(sorted(columns.items())), linear, path, log.notes)
