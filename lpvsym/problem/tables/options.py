"""The optional tables: [controller], [rates] and [requirements]."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations, product

from ...errors import InputError
from ...verifier.display.text import short
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.problem import Box, Requirements
from ..matrices.reader import Reader
from ..source import known_keys, place, quoted, unknown
from .weights import asymmetry

_Table = Mapping[str, object]


def read_box(table: _Table, reader: Reader, n: int, m: int) -> Box | None:
    if not _has_both(table, "controller", "lower", "upper"):
        return None
    lower, upper = (
        reader.matrix(
            reader.entries(table[key], f"controller.{key}").shaped(m, n, "inputs x states")
        )
        for key in ("lower", "upper")
    )
    for i, j in product(range(m), range(n)):
        if lower[i, j] >= upper[i, j]:
            raise InputError(
                f"controller.lower, row {i + 1}, column {j + 1}: {short(lower[i, j])} must be "
                f"below controller.upper, which is {short(upper[i, j])} there"
            )
    return Box(lower, upper)


def read_lyapunov(table: _Table, reader: Reader, n: int) -> Matrix | None:
    """The given X. It is never mended, since the claim is about that very matrix."""
    if "X" not in table:
        return None
    X = reader.matrix(reader.entries(table["X"], "controller.X").shaped(n, n, "states x states"))
    for i, j in combinations(range(n), 2):
        if X.rows[i][j] != X.rows[j][i]:
            raise asymmetry(X, "controller.X", i, j)
    return X


def read_margin(table: _Table, reader: Reader) -> Fraction | None:
    return _optional_positive(table, "controller", "margin", reader)


def read_rates(table: _Table, reader: Reader) -> tuple[Fraction, ...] | None:
    """The bounds on |d rho_i / dt|, in the order of the parameters."""
    parameters = reader.scope.parameters
    for name in table:
        if name not in parameters:
            with place("rates"):
                raise unknown("parameter", name, parameters)
    rates = []
    for name in parameters:
        if name not in table:
            raise InputError(f"rates: {quoted(name)} is missing, and every parameter needs a bound")
        rates.append(reader.number(table[name], f"rates.{name}"))
        if rates[-1] < 0:
            raise InputError(f"rates.{name} must not be negative, and is {short(rates[-1])}")
    return tuple(rates) or None


def read_requirements(table: _Table, reader: Reader, n: int, m: int) -> Requirements | None:
    decay_rate = _optional_positive(table, "requirements", "decay_rate", reader)
    if not _has_both(table, "requirements", "input_limit", "initial_states"):
        return None if decay_rate is None else Requirements(decay_rate, None, None)
    entries = reader.entries(table["input_limit"], "requirements.input_limit")
    if entries.single:
        limit = tuple(reader.matrix(entries).entries()) * m
    else:
        limit = reader.vector(entries, m, "one for each input")
    _require_positive(min(limit), entries.where)
    return Requirements(decay_rate, limit, _initial_states(table["initial_states"], reader, n))


def _initial_states(value: object, reader: Reader, n: int) -> Box:
    where = "requirements.initial_states"
    if isinstance(value, Mapping):
        with place(where):
            ends = known_keys(value, ("lower", "upper"))
        if not _has_both(ends, where, "lower", "upper"):
            raise InputError(f"{where}: is empty")
        lower, upper = (
            reader.vector(reader.entries(ends[key], f"{where}.{key}"), n, "one for each state")
            for key in ("lower", "upper")
        )
    elif (entries := reader.entries(value, where)).flat:
        upper = reader.vector(entries, n, "a half-width for each state")
        if min(upper) < 0:
            raise InputError(
                f"{where}: a flat list holds half-widths, which cannot be negative; "
                "for ranges, write [[lower, upper], ...]"
            )
        lower = tuple(-x for x in upper)
    else:
        pairs = reader.matrix(entries.shaped(n, 2, "[lower, upper] for each state"))
        lower, upper = map(tuple, pairs.T.fractions())
    for index, (a, b) in enumerate(zip(lower, upper, strict=True), 1):
        if a > b:
            raise InputError(
                f"{where}, state {index}: the lower end {short(a)} is above the upper, {short(b)}"
            )
    return Box(Matrix.of([lower]).T, Matrix.of([upper]).T)


def _has_both(table: _Table, where: str, first: str, second: str) -> bool:
    if (first in table) != (second in table):
        missing = second if first in table else first
        raise InputError(f"{where}.{missing} is missing: {first} and {second} go together")
    return first in table


def _optional_positive(table: _Table, where: str, key: str, reader: Reader) -> Fraction | None:
    if key not in table:
        return None
    value = reader.number(table[key], f"{where}.{key}")
    _require_positive(value, f"{where}.{key}")
    return value


def _require_positive(value: Fraction, where: str) -> None:
    if value <= 0:
        raise InputError(f"{where} must be positive, and is {short(value)}")
