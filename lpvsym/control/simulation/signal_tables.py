"""The tables [schedule], [setpoint] and [disturbance] of a scenario: typed lists, or a log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array
from ...problem.source import known_keys, place, quoted, unknown
from ..controller.design import FloatDesign
from ..controller.values import distinct, real, reals, shown
from .logs import Column, read_log
from .signals import Signal

_INTERPOLATIONS = {"steps": False, "step": False, "linear": True}


@dataclass(frozen=True, eq=False)
class GivenTable:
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


@dataclass(frozen=True)
class SignalNames:
    """What one table may hold: each signal's key there, its heading in a log, and its unit."""

    keys: list[str]
    headings: list[str]
    units: list[str]
    needed: tuple[int, ...] = ()


def signals_of(design: FloatDesign) -> dict[str, SignalNames]:
    """The signals of each table.

    A log often holds the measured states and inputs, so its set points and input disturbances
    have a suffix, as they have in trajectory.csv. A gain on the state takes set points for the
    states and the outputs, and a controller of equations for its references.
    """
    problem = design.problem
    units = dict(problem.units)

    def signals(names: Sequence[str], headings: Sequence[str], *needed: int) -> SignalNames:
        return SignalNames(_keys(names), _keys(headings), [units.get(x, "") for x in names], needed)

    parameters, aims = problem.parameters, problem.states + problem.outputs
    aims, references = aims * design.feeds_back_state, problem.references
    pushes = [*problem.disturbances, *(f"{name}_disturbance" for name in problem.inputs)]
    return {
        "schedule": signals(parameters, parameters, *np.flatnonzero(design.measured).tolist()),
        "setpoint": signals(aims + references, [*(f"{x}_setpoint" for x in aims), *references]),
        "disturbance": signals(problem.disturbances + problem.inputs, pushes),
    }


def _keys(names: Sequence[str]) -> list[str]:
    """Each name, with an underscore if a table uses that itself."""
    return distinct(["time", "interpolation", *names])[2:]


def is_linear(table: Mapping[str, Any], otherwise: bool = False) -> bool:
    if "interpolation" not in table:
        return otherwise
    word = str(table["interpolation"])
    if word.strip().casefold() not in _INTERPOLATIONS:
        raise unknown("interpolation", word, ["steps", "linear"])
    return _INTERPOLATIONS[word.strip().casefold()]


def read_table(given: object, signals: SignalNames, folder: Path, linear: bool) -> GivenTable:
    """A table with some of the signals. A log's path starts at `folder`."""
    keys = signals.keys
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
        return _typed(table, signals, linear)
    if not isinstance(table.get("time", ""), str):
        raise InputError(f"has both time and {log}; beside a log, time is a column's heading")
    if not isinstance(table[log], str | Path):
        raise InputError(f"{log}: must be the name of a CSV file")
    path = folder / str(table[log]).replace("\\", "/")  # it may have been typed on Windows
    return _logged(table, signals, linear, path)


def _typed(table: dict[str, Any], signals: SignalNames, linear: bool) -> GivenTable:
    with place("time"):
        time = reals(table.get("time", 0))
        if not len(time) or time[0] != 0:
            raise InputError("must start at 0")
        for k in np.flatnonzero(np.diff(time) <= 0)[:1]:
            raise InputError(f"must rise, and {shown(time[k + 1])} follows {shown(time[k])}")
    columns = {}
    for k, key in enumerate(signals.keys):
        if key in table:
            with place(key):
                columns[k] = reals(table[key])
                is_list = isinstance(table[key], list | tuple | np.ndarray)
                if is_list and len(columns[k]) != len(time):
                    raise InputError(f"has {len(columns[k])} values for {len(time)} times")
        elif k in signals.needed:
            raise InputError(f"the parameter {quoted(key)} has no list")
    return GivenTable(time, columns, linear)


def _logged(table: dict[str, Any], signals: SignalNames, linear: bool, path: Path) -> GivenTable:
    """The log's columns. Beside it, the table may give a signal a constant or another heading."""
    columns, wanted = {}, {}
    for k, key in enumerate(signals.keys):
        if key not in table:
            wanted[k] = Column(signals.headings[k], k in signals.needed, signals.units[k])
        elif _is_heading(table[key]):
            wanted[k] = Column(table[key].strip(), True, signals.units[k], is_mapped=True)
        else:
            with place(f"{key}, beside a log"):
                columns[k] = np.array([real(table[key])])
    with place(path):
        log = read_log(path, list(wanted.values()), table.get("time", "").strip())
    columns |= {k: log.columns[column] for k, column in wanted.items() if column in log.columns}
    return GivenTable(log.time, dict(sorted(columns.items())), linear, path, log.notes)


def _is_heading(value: object) -> bool:
    """Whether it is text, and no arithmetic such as "pi/4"."""
    try:
        real(value)
    except InputError:
        return isinstance(value, str)
    return False
