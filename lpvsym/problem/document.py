"""From a document, as TOML gives it, to the fields of a Problem. All input passes through here."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..verifier.display.text import printable
from ..verifier.errors import Rejected
from ..verifier.model.file import derived_numbers, twice_given
from ..verifier.model.problem import Formulas, Function, Problem, Table
from . import limits
from .domain import check_domain
from .expression import Scope
from .expression.enclosure import InputLimits
from .faults import Faults, FollowOn, each
from .matrices.functions import Given, Written, read_function, varies_with
from .matrices.layers import Grid, Listed, Meaning
from .matrices.reader import Reader
from .names import read_name, read_names, require_distinct
from .source import quoted
from .tables.controller import read_controller, read_gain, read_measured
from .tables.layout import tables
from .tables.omissions import check_omissions
from .tables.options import read_rates, read_units
from .tables.plant import plant_layers, read_plant, read_signals, read_sizes, vertex_count
from .tables.polytope import Region, parameter_names, read_grid, read_region, simplex, weight_names
from .tables.requirements import read_requirements
from .tables.weights import read_weights


def problem_fields(document: Mapping[str, object], path: Path | None = None) -> dict[str, Any]:
    """Check a whole document, and report all the faults that do not follow from another.

    `path` is the document's file, if it has one.
    """
    fields: dict[str, Any] = {"rates": None, "Q": None, "R": None}
    given: dict[str, Given] = {}
    with Faults() as faults:
        top = tables(document, faults)
        plant, controller = top["plant"], top["controller"]
        with faults.step():
            stem = printable(path.stem).strip()[: limits.NAME_LENGTH] if path else ""
            fields["name"] = read_name(top.get("name", stem or "problem"), "name")

        reader = Reader(Scope((), {}), path.parent if path else Path(), top)
        has_vertices = _declare(top, reader, faults)
        parameters = fields["parameters"] = reader.scope.parameters
        if "rates" in top:
            fields["rates"] = faults.attempt(lambda: read_rates(top["rates"], reader))
        grid = read_grid(top.get("grid", {}), reader)
        meaning: Meaning = Listed.VERTICES if has_vertices else grid or Listed.TERMS
        region = simplex(len(parameters)) if has_vertices else None
        with faults.step():
            region = region or read_region(top.get("parameters", {}), grid, reader)
        hull = region is not None and region.ranges is None
        measured = faults.attempt(lambda: read_measured(controller, parameters, hull))
        fields["measured"] = measured

        layers = plant_layers(plant, reader, meaning)
        if (sizes := faults.attempt(lambda: read_sizes(layers))) is None:
            alike = (x for x in layers.values() if len({M.shape for M in x.matrices}) == 1)
            small = (x for x in alike if max(x.first.shape) <= limits.STATES)
            each(partial(read_function, reader), small)  # the entries' faults can still be found
            raise FollowOn
        with faults.step():
            given |= read_plant(layers, sizes, reader)
        with faults.step():
            fields |= (signals := read_signals(plant, sizes, parameters))
            names = [*parameters, *(name for group in signals.values() for name in group)]
            fields["units"] = read_units(top.get("units", {}), names)
        with faults.step():
            if top["weights"]:
                for weight in read_weights(top["weights"], sizes, reader, meaning):
                    fields["R" if weight.key == "R" else "Q"] = weight.matrix
                    given |= {weight.key: weight.given} if weight.given else {}
            elif "gain" not in controller:
                raise InputError("the table [weights] is missing (or a gain, in [controller])")
        with faults.step():
            fields |= read_controller(controller, sizes, reader)
        if "gain" in controller:
            known = parameters if measured is None else measured
            with faults.step():
                given["gain"] = read_gain(controller["gain"], known, sizes, reader, meaning)
        if "delay" in fields and "A" in given:
            with faults.step():
                check_omissions(top, reader, sizes.states, fields["delay"])
        fields["requirements"] = faults.attempt(
            lambda: read_requirements(top["requirements"], sizes, reader, "rates" in top)
        )
        if region is None:
            raise FollowOn
        fields |= {"ranges": region.ranges, "vertices": region.vertices}
        for key in ("A", "B"):
            matrix = given.get(key)
            fields[key] = matrix.terms if isinstance(matrix, Written) else ()
        fields["formulas"] = _checked_formulas(given, fields, region, reader.scope)
    warnings = [*reader.warnings, *_unused(given, parameters, grid)]
    return fields | {
        "warnings": tuple(dict.fromkeys(warnings)),
        "sources": (*([path] if path else []), *reader.sources),
    }


def _declare(top: Mapping[str, Any], reader: Reader, faults: Faults) -> bool:
    """Give the reader the problem's names. Returns whether the plant is given by its vertices."""
    count = vertex_count(top["plant"], reader)
    if count is not None and (top.get("parameters") or top.get("grid")):
        raise InputError(
            "plant: with A_vertices or B_vertices the parameters are the vertices' weights: "
            "leave out [parameters] and [grid]"
        )
    parameters = parameter_names(top) if count is None else weight_names(count)
    constants, definitions = top.get("constants", {}), top.get("definitions", {})
    names = read_names([*constants, *definitions], "constants and definitions", limits.CONSTANTS)
    require_distinct(parameters + names, "parameters, constants and definitions")
    definitions = reader.definitions(definitions, parameters)
    reader.scope = Scope(parameters, constants, definitions, faults)
    return count is not None


def _unused(
    given: Mapping[str, Given], parameters: tuple[str, ...], grid: Grid | None
) -> list[str]:
    used = set[str]().union(*map(varies_with, given.values()))
    warnings = [
        f"neither A nor B depends on the parameter {quoted(name)}"
        for name in parameters
        if name not in used
    ]
    if grid and not any(isinstance(matrix, Table) for matrix in given.values()):
        warnings.append("no matrix is given on [grid], so only the ends of its axes count")
    return warnings


def _checked_formulas(
    given: Mapping[str, Given], fields: Mapping[str, Any], region: Region, scope: Scope
) -> Formulas | None:
    """What the numbers in `fields` do not say: the other matrices, and the constants' names."""

    def draft(formulas: Formulas | None) -> Problem:
        numbers = {key: fields[key] for key in ("ranges", "vertices", "A", "B", "Q", "R")}
        unused: dict[str, Any] = dict.fromkeys(("box", "X", "rates", "requirements"))
        return Problem("", scope.parameters, (), (), **numbers, **unused, formulas=formulas)

    needed = {key: x for key, x in given.items() if not fields.get("Q" if key == "C" else key)}
    formulas = _formulas(needed, region, scope)
    if formulas is not None:
        check_domain(draft(formulas), needed)
    named = {key: x for key, x in given.items() if isinstance(x, Written) and x.names}
    if named.keys() <= needed.keys():
        return formulas
    # These only show a reader where the numbers came from, so no problem is refused for them.
    with suppress(InputError, Rejected):
        shown = _formulas(needed | named, region, scope)
        for name in twice_given(problem := draft(shown)):
            derived_numbers(problem, name, InputLimits())
        return shown
    return formulas


def _formulas(given: Mapping[str, Given], region: Region, scope: Scope) -> Formulas | None:
    functions: dict[str, Function] = {}
    names = {name for pair in region.ends or () for end in pair for name in end.names}
    for key, matrix in given.items():
        if isinstance(matrix, Table):
            functions[key] = matrix
        else:
            functions[key] = matrix.formulas
            names |= matrix.names
    if not functions and region.ends is None:
        return None
    named = scope.definitions(names)
    return Formulas(
        constants=tuple(pair for pair in named if not scope.values[pair[0]].parameters),
        definitions=tuple(pair for pair in named if scope.values[pair[0]].parameters),
        ranges=tuple((a.text, b.text) for a, b in region.ends or ()) or None,
        **functions,
    )
