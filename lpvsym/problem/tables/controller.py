"""The [controller] table: which gains may be applied, what they know, and when."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from math import prod
from typing import Any

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ...verifier.display.text import UP, short
from ...verifier.model.problem import Box, Table
from .. import limits
from ..faults import Faults, each
from ..matrices.entries import Entries
from ..matrices.functions import Given, read_function, restricted, varies_with
from ..matrices.layers import Grid, Layers, Listed, Meaning, read_layers
from ..matrices.reader import Reader
from ..names import read_names
from ..source import place, quoted, unknown
from .options import has_both, optional_positive
from .plant import Sizes
from .weights import asymmetry

_Table = Mapping[str, object]
_GAIN = "inputs x states"
_NO_BOX = "with your own gain nothing adapts, so there is no box"
_CONTRADICTIONS = {
    ("gain", "schedule"): "give your own gain, or let lpvsym choose a schedule",
    ("gain", "lower"): f"{_NO_BOX}; gain_tolerance says how far the gain may be off",
    ("gain", "margin"): f"{_NO_BOX} to pad; a loop's margin is disk_margin, in [requirements]",
    ("schedule", "lower"): "lower and upper give a fixed box, in place of a schedule",
}


def read_controller(table: _Table, sizes: Sizes, reader: Reader) -> dict[str, Any]:
    """The fields of a Problem that this table gives, but for `measured` and the gain."""
    n, m = sizes.states, sizes.inputs
    with Faults() as faults:
        for (first, second), remedy in _CONTRADICTIONS.items():
            if first in table and second in table:
                faults.add(InputError(f"controller: {first} and {second} contradict: {remedy}"))
        steps = {
            "box": lambda: _box(table, reader, n, m),
            "X": lambda: _lyapunov(table, reader, n),
            "margin": lambda: optional_positive(table, "controller", "margin", reader, UP),
            "scheduled": lambda: _scheduled(table),
            "gain_tolerance": lambda: _tolerance(table, reader, n, m),
            "sample_time": lambda: optional_positive(
                table, "controller", "sample_time", reader, UP
            ),
            "delay": lambda: _delay(table, reader),
        }
        return {field: faults.attempt(read) for field, read in steps.items()}


def _box(table: _Table, reader: Reader, n: int, m: int) -> Box | None:
    if not has_both(table, "controller", "lower", "upper"):
        return None
    lower, upper = each(
        lambda key: reader.matrix(
            reader.entries(table[key], f"controller.{key}").shaped(m, n, _GAIN)
        ),
        ("lower", "upper"),
    )
    for i, j in product(range(m), range(n)):
        if lower[i, j] >= upper[i, j]:
            raise InputError(
                f"controller.lower, row {i + 1}, column {j + 1}: {short(lower[i, j])} must be "
                f"below controller.upper, which is {short(upper[i, j])} there"
            )
    return Box(lower, upper)


def _lyapunov(table: _Table, reader: Reader, n: int) -> Matrix | None:
    """The given X. It is never mended, since the claim is about that very matrix."""
    if "X" not in table:
        return None
    X = reader.matrix(reader.entries(table["X"], "controller.X").shaped(n, n, "states x states"))
    for i, j in combinations(range(n), 2):
        if X.rows[i][j] != X.rows[j][i]:
            raise asymmetry(X, "controller.X", i, j)
    return X


def _scheduled(table: _Table) -> bool:
    word = table.get("schedule", "auto")
    if not isinstance(word, str) or word.strip().casefold() != "auto":
        raise InputError(
            'controller.schedule must be "auto", or left out; a schedule of your own is a gain'
        )
    return "schedule" in table


def _tolerance(table: _Table, reader: Reader, n: int, m: int) -> Matrix | None:
    if "gain_tolerance" not in table:
        return None
    if "gain" not in table:
        raise InputError("controller.gain_tolerance needs gain, which is missing")
    entries = reader.entries(table["gain_tolerance"], "controller.gain_tolerance")
    if entries.single:
        tolerance = Matrix.of([reader.matrix(entries, UP).entries() * n] * m)
    else:
        tolerance = reader.matrix(entries.shaped(m, n, _GAIN), UP)
    if (least := min(tolerance.entries())) < 0:
        raise InputError(f"{entries.where} must not be negative, and holds {short(least)}")
    return None if tolerance.is_zero() else tolerance


def _delay(table: _Table, reader: Reader) -> Fraction | None:
    delay = reader.number(table.get("delay", 0), "controller.delay", UP)
    if delay < 0:
        raise InputError(f"controller.delay must not be negative, and is {short(delay)}")
    return delay or None


def read_measured(table: _Table, parameters: Sequence[str], hull: bool) -> tuple[str, ...] | None:
    """In the order of the parameters; None if all are measured."""
    if "measured" not in table:
        return None
    if not isinstance(table["measured"], list | str):
        raise InputError("controller.measured must be a list of parameters, or [] for none")
    names = read_names(table["measured"], "controller.measured", limits.PARAMETERS)
    with place("controller.measured"), Faults() as faults:
        for name in names:
            if name not in parameters:
                faults.add(unknown("parameter", name, parameters))
    if len(names) == len(parameters):
        return None
    if hull and names:
        raise InputError(
            "controller.measured: with vertices, all the parameters are measured, or none is ([])"
        )
    return tuple(name for name in parameters if name in names)


def read_gain(
    value: object, measured: Sequence[str], sizes: Sizes, reader: Reader, meaning: Meaning
) -> Given:
    """The user's own K_s, which may use the measured parameters alone."""
    layers = _gain_layers(value, measured, sizes, reader, meaning)
    gain = read_function(reader, layers.shaped(sizes.inputs, sizes.states, _GAIN))
    if not isinstance(gain, Table) and gain.meaning is None:
        gain.entries.read(
            lambda x: _require_measured(reader.scope.expression(x).parameters, measured)
        )
    with place(layers.where):
        _require_measured(varies_with(gain), measured)
    if not isinstance(gain, Table):
        return gain
    table = restricted(gain, measured)
    if table.parameters:
        return table
    constant = Entries(layers.where, table.values[0].fractions())
    return read_function(reader, Layers(layers.where, [constant]))


def _gain_layers(
    value: object, measured: Sequence[str], sizes: Sizes, reader: Reader, meaning: Meaning
) -> Layers:
    where = "controller.gain"
    if not isinstance(meaning, Grid):
        return read_layers(reader, value, where, meaning if meaning is Listed.VERTICES else None)
    # A table of gains needs no axis for a parameter that is not measured, and may have one.
    grids = [grid for grid in dict.fromkeys((meaning.only(measured), meaning)) if grid.parameters]
    errors = []
    for grid in grids:
        try:
            layers = read_layers(reader, value, where, grid)
            meant = _GAIN if layers.meaning else f"{_GAIN}; or {_table_shape(grid, sizes)}"
            fit = partial(Entries.shaped, height=sizes.inputs, width=sizes.states, meaning=meant)
            return layers.fitted(fit, grid)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _table_shape(grid: Grid, sizes: Sizes) -> str:
    """The shape of a table of gains that would fit."""
    points, names = prod(grid.shape), " and ".join(grid.parameters)
    headed = f"{points} x {len(grid.shape) + sizes.inputs * sizes.states} in a CSV file"
    if len(grid.shape) == 1 and 1 in (sizes.inputs, sizes.states) and not grid.sorted_axes:
        plain = f"{points} x {sizes.inputs * sizes.states}, a row for each breakpoint"
        return f"{plain}; or {headed} that heads its breakpoints {names}"
    return f"{headed} that heads its breakpoints {names}, and its gains K1_1, K1_2, ..."


def _require_measured(used: frozenset[str] | set[str], measured: Sequence[str]) -> None:
    if unmeasured := used - set(measured):
        raise InputError(
            f"uses the parameter {quoted(min(unmeasured))}, which is not in controller.measured"
        )
