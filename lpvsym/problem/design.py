"""The formulas of a design as they were read, and the record that a certificate holds of them."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError
from ..verifier.errors import Rejected
from ..verifier.model.file import derived_numbers, twice_given
from ..verifier.model.problem import Formulas, Function, Problem, Table
from .domain.checks import check_domain
from .equations import Equation
from .expression import Declarations, Expression
from .expression.enclosure import InputLimits
from .matrices.functions import Given, Written, varies_with
from .tables.operating import Limits
from .tables.polytope import ParameterSet


@dataclass
class GatheredDesign:
    """`matrices` go by the names that a certificate has for them."""

    matrices: dict[str, Given] = field(default_factory=dict)
    plant: Sequence[Equation] = ()
    controller: Sequence[Equation] = ()
    trim: Mapping[str, Expression] = field(default_factory=dict)
    saturation: Sequence[Limits | None] = ()

    @property
    def named(self) -> list[str]:
        """The signals that the equations define."""
        return [x.signal for x in (*self.plant, *self.controller) if x.signal]

    @property
    def _scalars(self) -> list[Expression]:
        sides = (side for x in (*self.plant, *self.controller) for side in (x.left, x.right))
        return [*sides, *self.trim.values(), *(x for pair in self.saturation for x in pair or ())]

    @property
    def varies_with(self) -> set[str]:
        found = set[str]().union(*map(varies_with, self.matrices.values()))
        return found.union(*(x.parameters for x in self._scalars))

    def checked_formulas(
        self, fields: Mapping[str, Any], region: ParameterSet, declared: Declarations
    ) -> Formulas | None:
        """What the numbers in `fields` do not say, with the constants' names."""

        def matrices_alone(given: Mapping[str, Given]) -> Problem:
            numbers = {key: fields[key] for key in ("ranges", "vertices", "A", "B", "Q", "R")}
            unused: dict[str, Any] = dict.fromkeys(("box", "X", "rates", "requirements"))
            formulas = GatheredDesign(dict(given))._formulas(region, declared)
            return Problem("", declared.parameters, (), (), **numbers, **unused, formulas=formulas)

        given = self.matrices
        needed = {key: x for key, x in given.items() if not fields.get("Q" if key == "C" else key)}
        if (problem := matrices_alone(needed)).formulas is not None:
            check_domain(problem, needed)
        named = {key: x for key, x in given.items() if isinstance(x, Written) and x.names}
        if named.keys() - needed.keys():
            # These only show a reader where the numbers came from, so they never refuse a problem.
            with suppress(InputError, Rejected):
                for name in twice_given(problem := matrices_alone(needed | named)):
                    derived_numbers(problem, name, InputLimits())
                needed |= named
        return replace(self, matrices=needed)._formulas(region, declared)

    def _formulas(self, region: ParameterSet, declared: Declarations) -> Formulas | None:
        scalars = [*self._scalars, *(end for pair in region.ends or () for end in pair)]
        if not self.matrices and not scalars:
            return None
        functions: dict[str, Function] = {}
        names = {name for x in scalars for name in x.names}
        for key, matrix in self.matrices.items():
            functions[key] = matrix if isinstance(matrix, Table) else matrix.formulas
            names |= set() if isinstance(matrix, Table) else matrix.names
        named = declared.definitions(names)
        return Formulas(
            constants=tuple(pair for pair in named if not declared.values[pair[0]].parameters),
            definitions=tuple(pair for pair in named if declared.values[pair[0]].parameters),
            ranges=tuple((a.text, b.text) for a, b in region.ends or ()) or None,
            equations=tuple(x.text for x in self.plant),
            controller_equations=tuple(x.text for x in self.controller),
            trim=tuple((name, x.text) for name, x in self.trim.items()),
            saturation=tuple(x and (x[0].text, x[1].text) for x in self.saturation),
            **functions,
        )
