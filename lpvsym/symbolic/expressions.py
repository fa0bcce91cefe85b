"""A plant's formulas as SymPy expressions: as the user wrote them, or in the parameters alone."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import sympy
from sympy import Add, Expr, Function, ImmutableMatrix, Mul, Piecewise, Rational, Symbol, Tuple

from ..verifier.model.formulas.formula import Node
from .reading import Reading, Rows, TableEntry

interp1 = Function("interp1")


class Expressions(Reading):
    """The matrices in the parameters alone, so that numbers for those give numbers.

    A table is a `Piecewise`, and sin(g)/g is `sinc(g)`.
    """

    @cached_property
    def parameters(self) -> tuple[Symbol, ...]:
        return tuple(map(Symbol, self.plant.problem.parameters))

    def matrix(self, name: str) -> ImmutableMatrix | None:
        """A, B, Q, C, R, E, Bw, Cz, Dz, gain or scale, with E not divided out; None if absent."""
        rows = self.rows(name)
        return None if rows is None else ImmutableMatrix(rows)

    def number(self, value: Fraction) -> Expr:
        return Rational(value.numerator, value.denominator)

    def parameter(self, index: int) -> Expr:
        return self.parameters[index]

    def sum(self, terms: Sequence[Any]) -> Expr:
        return Add(*terms)

    def product(self, factors: Sequence[Any]) -> Expr:
        return Mul(*factors)  # all at once, or SymPy would multiply 2*(a + b)/c out

    def call(self, node: Node) -> Expr:
        arguments = [*map(self.value, node.arguments)]
        if node.kind == "pi":
            return sympy.pi
        if node.kind == "interp1":
            x, *lists = arguments
            return self.curve(x, lists[: len(lists) // 2], lists[len(lists) // 2 :])
        return getattr(sympy, node.kind)(*arguments)

    def curve(self, x: Symbol, points: Sequence[Expr], values: Sequence[Expr]) -> Expr:
        """The straight lines through the values."""
        pieces = [
            (low * ((b - x) / (b - a)) + high * ((x - a) / (b - a)), x <= b)
            for (a, b), (low, high) in zip(pairwise(points), pairwise(values), strict=True)
        ]
        last = pieces.pop()[0]
        return Piecewise(*pieces, (last, True), evaluate=False) if pieces else last

    def tabulated(self, entry: TableEntry) -> Expr:
        values = [*map(self.number, entry.values)]
        for axis, points in zip(entry.axes[::-1], entry.breakpoints[::-1], strict=True):
            x, knots, size = self.parameters[axis], [*map(self.number, points)], len(points)
            values = [
                self.curve(x, knots, values[k : k + size]) for k in range(0, len(values), size)
            ]
        return values[0]


class AsWritten(Expressions):
    """The matrices with constants and definitions by name, for a reader.

    A call of interp1 is the function `interp1(Tuple(x...), Tuple(y...), parameter)`. An entry that
    varies over a grid is a function of the grid's parameters, such as `A2_1(V, h)`.

    Examples
    --------
    >>> import lpvsym
    >>> written = AsWritten(lpvsym.verify("certificates/paper.cert.json").plant)
    >>> written.matrix("A").tolist(), written.matrix("E"), written.constants
    ([[-rho, 1], [-1/5, 1]], None, {})
    """

    @cached_property
    def constants(self) -> dict[Symbol, Expr]:
        """Each constant with its formula in earlier ones, in the order of the problem."""
        return self._names("constants")

    @cached_property
    def definitions(self) -> dict[Symbol, Expr]:
        return self._names("definitions")

    def _names(self, table: str) -> dict[Symbol, Expr]:
        names = (name for name, _ in getattr(self.plant.problem.formulas, table, ()))
        return {Symbol(x): self.value(self.plant.scope.names[x].arguments[0]) for x in names}

    def text(self, formula: str) -> Expr:
        """Any formula of the certificate, such as the end of a range."""
        return self.value(self.plant.scope.parse(formula))

    def rows(self, name: str) -> Rows | None:
        return self.formula_rows(name) or super().rows(name)

    def named(self, node: Node) -> Expr:
        return Symbol(node.value)

    def curve(self, x: Symbol, points: Sequence[Expr], values: Sequence[Expr]) -> Expr:
        return interp1(Tuple(*points), Tuple(*values), x)

    def tabulated(self, entry: TableEntry) -> Expr:
        function = Function(f"{entry.matrix}{entry.row + 1}_{entry.column + 1}")
        return function(*map(self.parameter, entry.axes))
