"""Vectors of signals as matrices over the sources, in any arithmetic.

The verifier works them out exactly, and the search and the report use the same code in floating
point and in symbols.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

from ..core.matrix import Matrix
from .design import Source, sources
from .formulas.formula import Node
from .slopes import Form, Slopes

M = TypeVar("M")


class Algebra(Protocol[M]):
    """Matrices that depend on the parameters."""

    def table(self, rows: Sequence[Sequence[Node]]) -> M: ...

    def rate(self, name: str) -> M:
        """The plant's own A, B or Bw, with its E divided out."""

    def times(self, left: M, right: M) -> M: ...

    def plus(self, left: M, right: M) -> M: ...

    def inverse(self, matrix: M, /) -> M: ...

    def blocks(self, grid: Sequence[Sequence[M]]) -> M: ...


@dataclass(frozen=True)
class Forms:
    """Linear forms, which can be hashed."""

    rows: tuple[tuple[tuple[Source, Node], ...], ...]
    zero: Node

    @staticmethod
    def of(slopes: Slopes, forms: Iterable[Form]) -> "Forms":
        return Forms(tuple(tuple(form.items()) for form in forms), slopes.build.zero)

    @cached_property
    def sources(self) -> frozenset[Source]:
        return frozenset(source for row in self.rows for source, _ in row)

    @cached_property
    def uses(self) -> frozenset[int]:
        return frozenset[int]().union(*(slope.uses for row in self.rows for _, slope in row))

    def numbers(self, columns: Sequence[Source]) -> Matrix:
        """The slopes on these sources, where all are numbers."""
        return Matrix.of(
            [row.get(x, self.zero).value for x in columns] for row in map(dict, self.rows)
        )

    def matrix(self, at: Algebra[M], columns: Sequence[Source]) -> M:
        return at.table([[row.get(x, self.zero) for x in columns] for row in map(dict, self.rows)])


@dataclass(frozen=True)
class Dynamics:
    """What each of the plant's matrices multiplies, and the residuals of its equations."""

    operands: tuple[tuple[str, Forms], ...]
    residuals: Forms
    negated: Forms
    order: int

    @staticmethod
    def of(slopes: Slopes) -> "Dynamics":
        design, minus = slopes.design, slopes.build.number(-1)
        given = {"A": design.group("x")[: design.matrix_order], "B": design.actuators}
        if "Bw" in design.functions:
            given["Bw"] = design.group("w")[: len(design.problem.disturbances)]
        operands = [(name, Forms.of(slopes, map(slopes.form, x))) for name, x in given.items()]
        residuals = [*map(slopes.form, design.residuals.values())]
        return Dynamics(
            tuple(pair for pair in operands if design.matrix_order and pair[1].sources),
            Forms.of(slopes, residuals),
            Forms.of(slopes, (slopes.combined([(minus, form)]) for form in residuals)),
            design.problem.n,
        )

    @property
    def forms(self) -> list[Forms]:
        return [self.residuals, *(forms for _, forms in self.operands)]

    def matrix(self, at: Algebra[M], columns: Sequence[Source]) -> M:
        """x', or next(x): by the matrices, and then by solving the equations."""
        rates, split = sources("dx", self.order), self.order - len(self.residuals.rows)
        found = [
            at.times(at.rate(name), forms.matrix(at, columns)) for name, forms in self.operands
        ]
        while len(found) > 1:
            found.append(at.plus(found.pop(), found.pop()))
        if not self.residuals.rows:
            return found[0]
        right = self.negated.matrix(at, columns)
        if found and self.negated.sources & {*rates[:split]}:
            right = at.plus(right, at.times(self.negated.matrix(at, rates[:split]), found[0]))
        solved = at.times(at.inverse(self.residuals.matrix(at, rates[split:])), right)
        return at.blocks([[x] for x in (*found, solved)])


@dataclass(frozen=True)
class Vector:
    """Signals of a loop. The plant's derivatives among their sources follow from its dynamics."""

    forms: Forms
    dynamics: Dynamics

    def __len__(self) -> int:
        return len(self.forms.rows)

    @cached_property
    def _parts(self) -> list[Forms]:
        has_rates = any(x.group == "dx" for x in self.forms.sources)
        return [self.forms, *(self.dynamics.forms if has_rates else ())]

    @cached_property
    def sources(self) -> frozenset[Source]:
        return frozenset(x for forms in self._parts for x in forms.sources if x.group != "dx")

    @cached_property
    def uses(self) -> frozenset[int]:
        """The parameters in the slopes. Those in the plant's own matrices are not among them."""
        return frozenset[int]().union(*(forms.uses for forms in self._parts))

    @property
    def is_constant(self) -> bool:
        return len(self._parts) == 1 and not self.uses

    @cached_property
    def _is_rate(self) -> bool:
        units = ([(x.group, x.number, y.kind, y.value) for x, y in row] for row in self.forms.rows)
        return [*units] == [[("dx", k, "number", 1)] for k in range(self.dynamics.order)]

    def matrix(self, at: Algebra[M], columns: Sequence[Source]) -> M:
        """The slopes on these sources."""
        if len(self._parts) == 1:
            return self.forms.matrix(at, columns)
        rates = self.dynamics.matrix(at, columns)
        if self._is_rate:
            return rates
        through = at.times(self.forms.matrix(at, sources("dx", self.dynamics.order)), rates)
        return at.plus(self.forms.matrix(at, columns), through)
