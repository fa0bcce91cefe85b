"""From a document, as TOML gives it, to the fields of a Problem. All input passes through here."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..verifier.display.text import gain_name, printable
from ..verifier.kernel.algebra.matrix import Matrix
from . import limits
from .expression import Scope
from .faults import Faults
from .matrices.reader import Reader
from .names import read_name, read_names, require_distinct
from .source import quoted
from .tables.layout import tables
from .tables.options import read_box, read_lyapunov, read_margin, read_rates, read_requirements
from .tables.polytope import parameter_names, read_polytope
from .tables.weights import read_weights


def problem_fields(document: Mapping[str, object], path: Path | None = None) -> dict[str, Any]:
    """Check a whole document. `path` is its file, if it has one."""
    with Faults() as faults:
        top = tables(document, faults)
        stem = printable(path.stem).strip()[: limits.NAME_LENGTH] if path else ""
        name = faults.attempt(lambda: read_name(top.get("name", stem or "problem"), "name"))
        parameters = parameter_names(top.get("parameters", {}))
        constants = top.get("constants", {})
        names = read_names(list(constants), "constants", limits.CONSTANTS)
        require_distinct(parameters + names, "parameters and constants")
        scope = Scope(parameters, constants, faults=faults)
        reader = Reader(scope, path.parent if path else Path(), top)
        fields: dict[str, Any] = {"name": name, "parameters": parameters, "rates": None}
        with faults.step():
            fields["ranges"], fields["vertices"] = read_polytope(top.get("parameters", {}), reader)
        if "rates" in top:
            fields["rates"] = faults.attempt(lambda: read_rates(top["rates"], reader))
        A, B = read_plant(top["plant"], reader)
        n, m = B[0].shape
        with faults.step():
            states = fields["states"] = _labels(top["plant"], "states", "x", n)
            inputs = fields["inputs"] = _labels(top["plant"], "inputs", "u", m)
            require_distinct(states + inputs, "states and inputs")
        for i, j in product(range(m), range(n)):
            if (gain := gain_name(m, i, j)) in parameters:
                raise InputError(f'parameters: "{gain}" is the name of a gain; choose another')
        Q, R, warnings = read_weights(top["weights"], reader, n, m)
        for parameter, A_i, B_i in zip(parameters, A[1:], B[1:], strict=True):
            if A_i.is_zero() and B_i.is_zero():
                warnings.append(f"neither A nor B depends on the parameter {quoted(parameter)}")
        return fields | {
            "A": A,
            "B": B,
            "Q": Q,
            "R": R,
            "box": read_box(top["controller"], reader, n, m),
            "X": read_lyapunov(top["controller"], reader, n),
            "margin": read_margin(top["controller"], reader),
            "requirements": read_requirements(top["requirements"], reader, n, m),
            "warnings": (*reader.warnings, *warnings),
            "sources": (*([path] if path else []), *reader.sources),
        }


def read_plant(
    table: Mapping[str, object], reader: Reader
) -> tuple[tuple[Matrix, ...], tuple[Matrix, ...]]:
    """The terms of A and of B."""
    for key in "AB":
        if key not in table:
            raise InputError(f"plant.{key} is missing")
    A = reader.terms(table["A"], "plant.A")
    n = A[0].shape[0]
    if A[0].shape[1] != n:
        raise A[0].misfit("square")
    _check_count(n, "states", limits.STATES)
    A_terms = reader.affine([term.shaped(n, n, "states x states") for term in A])
    B = reader.terms(table["B"], "plant.B")
    m = 1 if B[0].flat and n > 1 else B[0].shape[1]
    if B[0].shape[0] != n == m:  # most likely B was given transposed
        raise B[0].misfit(f"{n} x m (a row for each state, a column for each input)")
    _check_count(m, "inputs", limits.INPUTS)
    return A_terms, reader.affine([term.shaped(n, m, "states x inputs") for term in B])


def _check_count(count: int, things: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"plant: {count} {things} are more than the limit of {limit}")


def _labels(table: Mapping[str, object], key: str, letter: str, count: int) -> tuple[str, ...]:
    if key not in table:
        return tuple(f"{letter}{index + 1}" for index in range(count))
    names = read_names(table[key], f"plant.{key}", limits.STATES)
    if len(names) != count:
        raise InputError(f"plant.{key} must have {count} names, and has {len(names)}")
    return names
