"""The [controller] table: which kind of controller it is, its box of gains, and what it knows."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from typing import Any

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from ...verifier.display.text import UP, short
from ...verifier.model.problem import Box, Ends
from .. import limits
from ..faults import Faults, each
from ..matrices.reader import Reader
from ..names import read_names
from ..source import place, unknown
from .options import has_both, optional_positive
from .signals import DeclaredSignals
from .weights import asymmetry

_Table = Mapping[str, object]
_GAIN = "inputs x states"
_NO_BOX = "with your own gain nothing adapts, so there is no box"
_CONTRADICTIONS = {
    ("gain", "schedule"): "give your own gain, or let lpvsym choose a schedule",
    ("gain", "lower"): f"{_NO_BOX}; gain_tolerance says how far the gain may be off",
    ("gain", "margin"): f"{_NO_BOX} to pad; a loop's margin is disk_margin, in [requirements]",
    ("schedule", "lower"): "lower and upper give a fixed box, in place of a schedule",
    **{
        (law, key): "with your own law nothing adapts, and lpvsym chooses nothing"
        for law in ("A", "D", "equations")
        for key in ("schedule", "lower", "margin")
    },
}


def check_kind(top: Mapping[str, Any], dt: Ends | None, signals: DeclaredSignals) -> None:
    """The keys of the controller, the observer and the weights must describe one controller."""
    table, has_observer = top["controller"], "observer" in top
    own_law = table.keys() & {"gain", "A", "B", "C", "D", "equations"}
    clashes = [
        f"controller: {first} and {second} contradict: {remedy}"
        for (first, second), remedy in _CONTRADICTIONS.items()
        if first in table and second in table
    ]
    if len({"A" if key in "ABCD" else key for key in own_law}) > 1:
        clashes += ["controller: give the law once: as gain, as A, B, C and D, or as equations"]
    if not (own_law or top["weights"]):
        clashes += ["the table [weights] is missing (or a gain, in [controller])"]
    if has_observer and own_law - {"gain"}:
        clashes += [
            "[observer] serves a gain or the weights; matrices or equations must hold their own"
        ]
    if has_observer and "gain_tolerance" in table:
        clashes += ["controller.gain_tolerance is for a gain on the states, with no observer"]
    if signals.controller_states and "sample_time" in table and not dt:
        clashes += [
            "controller.sample_time: a controller with a state needs its exact period: give dt"
            + ", and its difference equations" * (not has_observer)
        ]
    if dt and dt[0] < dt[1] and (has_observer or not own_law):
        clashes += ["controller.dt: jitter needs a law of your own, with no [observer]"]
    if "X" in table and (dt or signals.controller_states):
        clashes += ["controller.X is for a continuous controller with no state"]
    if (dt or has_observer) and not own_law:
        clashes += [
            f"controller.{key}: with dt or an observer nothing adapts, so there is no box"
            for key in ("lower", "margin")
            if key in table
        ]
    if clashes:
        raise InputError(*clashes)


def read_controller(table: _Table, signals: DeclaredSignals, reader: Reader) -> dict[str, Any]:
    """The fields of a Problem that say which gains may be applied."""
    n, m = len(signals.states), len(signals.inputs)
    steps = {
        "box": lambda: _box(table, reader, n, m),
        "X": lambda: _lyapunov(table, reader, n),
        "margin": lambda: optional_positive(table, "controller", "margin", reader, UP),
        "scheduled": lambda: _scheduled(table),
        "gain_tolerance": lambda: _tolerance(table, reader, n, m),
    }
    with Faults() as faults:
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
