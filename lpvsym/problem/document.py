"""From a document, as TOML gives it, to the fields of a Problem. All input passes through here."""

from collections.abc import Mapping
from dataclasses import fields as fields_of
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..verifier.display.text import printable
from ..verifier.model.problem import Problem, Table
from . import limits
from .design import GatheredDesign
from .domain import check_loop
from .equations import EquationSet, read_system
from .expression import Declarations
from .faults import Faults, FollowOn, each
from .matrices.functions import Written, read_function
from .matrices.grid import Axes
from .matrices.layers import Listed, Meaning
from .matrices.reader import Reader
from .names import read_name, read_names, require_distinct
from .source import quoted
from .tables import laws
from .tables.controller import check_kind, read_controller, read_measured
from .tables.layout import tables
from .tables.omissions import check_omissions
from .tables.operating import read_saturation, read_trim
from .tables.options import read_rates, read_units
from .tables.plant import Sizes, plant_layers, read_plant, read_sizes, vertex_count
from .tables.polytope import (
    ParameterSet,
    parameter_names,
    read_grid,
    read_region,
    simplex,
    weight_names,
)
from .tables.requirements import read_requirements
from .tables.signals import DeclaredSignals, check_sources, read_signals
from .tables.timing import read_lag, read_period
from .tables.weights import read_weights


def problem_fields(
    document: Mapping[str, object], path: Path | None = None, source: str = ""
) -> dict[str, Any]:
    """Check a whole document, and report all the faults that do not follow from another.

    `path` is the document's file, if it has one, and `source` is that file's text.
    """
    with Faults() as faults:
        reading = _Reading(tables(document, faults), path, source, faults)
        reading.read()
    fields, reader = reading.fields, reading.reader
    record = {x.name: fields[x.name] for x in fields_of(Problem) if x.name in fields}
    check_loop(Problem(**record), reading.draft)
    return fields | {
        "warnings": tuple(dict.fromkeys([*reader.warnings, *reading.unused()])),
        "sources": (*([path] if path else []), *reader.sources),
    }


class _Reading:
    """One document on its way. A fault in a step is noted, and the reading goes on."""

    def __init__(self, top: dict[str, Any], path: Path | None, source: str, faults: Faults) -> None:
        self.top, self.source, self.faults = top, source, faults
        self.reader = Reader(Declarations((), {}), path.parent if path else Path(), top)
        self.fields: dict[str, Any] = {"rates": None, "Q": None, "R": None}
        self.draft = GatheredDesign()
        self.has_sensors = False  # until the plant's signals are known to be sound
        self.meaning: Meaning = Listed.TERMS
        with faults.step():
            stem = printable(path.stem).strip()[: limits.NAME_LENGTH] if path else ""
            self.fields["name"] = read_name(top.get("name", stem or "problem"), "name")

    def read(self) -> None:
        top, fields, faults, reader = self.top, self.fields, self.faults, self.reader
        region = self._parameters()
        with faults.step():
            fields["dt"], fields["discrete"] = read_period(top["plant"], top["controller"], reader)
            fields |= read_lag(top["controller"], fields["dt"], fields["discrete"], reader)
        if "dt" not in fields and any("equations" in top[x] for x in ("plant", "controller")):
            raise FollowOn  # the period decides what they mean
        signals = self._controller(self._plant())
        fields |= vars(signals)
        with faults.step():
            self.draft.trim = read_trim(top.get("trim", {}), signals, "observer" in top, reader)
        with faults.step():
            names = [*fields["parameters"], *(x for group in vars(signals).values() for x in group)]
            fields["units"] = read_units(top.get("units", {}), [*names, *self.draft.named, "time"])
        if "delay" in fields and (self.draft.plant or "A" in self.draft.matrices):
            with faults.step():
                check_omissions(top, reader, fields)
        fields["requirements"] = faults.attempt(
            lambda: read_requirements(top["requirements"], signals, reader, "rates" in top)
        )
        if region is None:
            raise FollowOn
        fields |= {"ranges": region.ranges, "vertices": region.vertices}
        for key in ("A", "B"):
            matrix = self.draft.matrices.get(key)
            fields[key] = matrix.terms if isinstance(matrix, Written) else ()
        fields["formulas"] = self.draft.checked_formulas(fields, region, reader.scope)

    def _parameters(self) -> ParameterSet | None:
        top, fields, faults, reader = self.top, self.fields, self.faults, self.reader
        has_vertices = self._declare()
        parameters = fields["parameters"] = reader.scope.parameters
        if "rates" in top:
            fields["rates"] = faults.attempt(lambda: read_rates(top["rates"], reader))
        grid = read_grid(top.get("grid", {}), reader)
        self.meaning = Listed.VERTICES if has_vertices else grid or Listed.TERMS
        region = simplex(len(parameters)) if has_vertices else None
        with faults.step():
            region = region or read_region(top.get("parameters", {}), grid, reader)
        hull = region is not None and region.ranges is None
        with faults.step():
            fields["measured"] = read_measured(top["controller"], parameters, hull)
        return region

    def _declare(self) -> bool:
        """Give the reader the problem's names. Returns whether the plant is given by vertices."""
        top, reader = self.top, self.reader
        count = vertex_count(top["plant"], reader)
        if count is not None and (top.get("parameters") or top.get("grid")):
            raise InputError(
                "plant: with A_vertices or B_vertices the parameters are the vertices' weights: "
                "leave out [parameters] and [grid]"
            )
        parameters = parameter_names(top) if count is None else weight_names(count)
        constants, definitions = top.get("constants", {}), top.get("definitions", {})
        where = "constants and definitions"
        names = read_names([*constants, *definitions], where, limits.CONSTANTS)
        require_distinct(parameters + names, f"parameters, {where}")
        definitions = reader.definitions(definitions, parameters)
        reader.scope = Declarations(parameters, constants, definitions, self.faults)
        return count is not None

    def _system(self, table: str, differences: object) -> EquationSet:
        given, where = self.top[table].get("equations"), f"{table}.equations"
        return read_system(given, where, self.reader.scope, bool(differences), self.source)

    def _plant(self) -> DeclaredSignals:
        table, draft, faults, reader = self.top["plant"], self.draft, self.faults, self.reader
        system = self._system("plant", self.fields.get("discrete"))
        layers = plant_layers(table, reader, self.meaning)
        if (sizes := faults.attempt(lambda: read_sizes(layers) if layers else Sizes())) is None:
            alike = (x for x in layers.values() if len({M.shape for M in x.matrices}) == 1)
            small = (x for x in alike if max(x.first.shape) <= limits.STATES)
            each(partial(read_function, reader), small)  # the entries' faults can still be found
            raise FollowOn
        with faults.step():
            draft.matrices |= read_plant(layers, sizes, reader)
        signals = read_signals(table, sizes, system, reader.scope.parameters, faults)
        if system:
            reader.labels.declare(states=signals.states, inputs=signals.inputs)
        if "sensors" in table or (not signals.sensors and "states" in reader.labels.declared):
            reader.labels.declare(sensors=signals.sensor_names)
        with faults.step():
            variables = signals.states + signals.inputs + signals.disturbances
            draft.plant = system.equations(reader.scope, variables)
            check_sources(signals, sizes, draft.plant)
            self.has_sensors = True
        if "saturation" in table:
            with faults.step():
                draft.saturation = read_saturation(table["saturation"], signals, reader)
        return signals

    def _controller(self, signals: DeclaredSignals) -> DeclaredSignals:
        top, fields, draft, faults = self.top, self.fields, self.draft, self.faults
        table, reader, measured = top["controller"], self.reader, fields.get("measured")
        known = fields["parameters"] if measured is None else measured
        law = laws.LawReader(reader, self.meaning, known)
        with faults.step():
            for weight in read_weights(top["weights"], signals, reader, self.meaning):
                fields |= {weight.field: weight.matrix} if weight.field else {}
                draft.matrices |= {weight.name: weight.given} if weight.given else {}
        system = self._system("controller", fields.get("dt"))
        signals = laws.with_controller(signals, table, system, "observer" in top, law)
        with faults.step():
            check_kind(top, fields.get("dt"), signals)
        with faults.step():
            fields |= read_controller(table, signals, reader)
        with faults.step():
            draft.matrices |= laws.read_matrices(table, signals, law)
        if self.has_sensors:
            with faults.step():
                draft.controller = laws.read_equations(system, signals, law)
        if "observer" in top:
            with faults.step():
                draft.matrices |= laws.read_observer(top["observer"], signals, law)
        return signals

    def unused(self) -> list[str]:
        used, plant = self.draft.varies_with, self.draft.plant
        subject = "no equation depends" if plant else "neither A nor B depends"
        warnings = [
            f"{subject} on the parameter {quoted(name)}"
            for name in self.fields["parameters"]
            if name not in used
        ]
        pushing = {*self.fields["actuators"]}.union(*(x.parameters for x in plant))
        if plant and (self.fields["actuators"] or "B" not in self.draft.matrices):
            idle = (name for name in self.fields["inputs"] if name not in pushing)
            warnings += [f"no equation of the plant uses the input {quoted(x)}" for x in idle]
        tabulated = any(isinstance(matrix, Table) for matrix in self.draft.matrices.values())
        if isinstance(self.meaning, Axes) and not tabulated:
            warnings.append("no matrix is given on [grid], so only the ends of its axes count")
        return warnings
