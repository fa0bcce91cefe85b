"""A plant's formulas as SymPy expressions: as the user wrote them, or in the parameters alone."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
import sympy
from sympy import Add, Expr, Function, ImmutableMatrix, Mul, Piecewise, Rational, Symbol, Tuple

from ..verifier.model.design import Source
from ..verifier.model.formulas.formula import Node
from .algebra import BudgetSpent
from .names import family
from .reading import Array, MatrixReading, Rows, TableEntry, TransitionEntry

interp1, sat = Function("interp1"), Function("sat")
# The derivative of a state, and its next value.
der, next_value = Function("der"), Function("next")

# The most states that one block of a mass matrix may couple, if it is inverted in symbols.
_MOST_COUPLED = 4


class Expressions(MatrixReading):
    """The matrices in the parameters alone, so that numbers for those give numbers.

    A table is a `Piecewise`, and sin(g)/g is `sinc(g)`.
    """

    @cached_property
    def parameters(self) -> tuple[Symbol, ...]:
        return tuple(map(Symbol, self.plant.problem.parameters))

    def matrix(self, name: str) -> ImmutableMatrix | None:
        """A matrix of the design as it was given, with E not divided out; None if absent."""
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

    def inverse(self, matrix: Array, /) -> Array:
        """Block by block, as the adjugate over the determinant."""
        M, found = ImmutableMatrix(matrix), np.full(matrix.shape, sympy.S.Zero, dtype=object)
        for indices in M.connected_components():
            if len(indices) > _MOST_COUPLED and M.free_symbols:
                raise BudgetSpent("the inverse of the mass matrix is too large to write out")
            block = M.extract(indices, indices)
            scale = sympy.factor_terms(block.det(method="berkowitz")) ** -1
            found[np.ix_(indices, indices)] = (block.adjugate() * scale).tolist()
        return found

    def call(self, node: Node | TransitionEntry) -> Expr:
        if isinstance(node, TransitionEntry):
            return Symbol(f"{node.matrix}{node.row + 1}_{node.column + 1}")
        match node.kind, [*map(self.value, node.arguments)]:
            case "pi", []:
                return sympy.pi
            case "parameter", []:
                found = self.plant.design.sources_in(node.uses)
                return self.variable(*found) if found else self.period
            case "interp1", [x, *lists]:
                return self.curve(x, lists[: len(lists) // 2], lists[len(lists) // 2 :])
            case "sat", arguments:
                return sat(*arguments)
            case "exprel", [x]:
                return (sympy.exp(x) - 1) / x
            case "logrel", [x]:
                return sympy.log(1 + x) / x
        return getattr(sympy, node.kind)(self.value(node.arguments[0]))

    @cached_property
    def period(self) -> Expr:
        """dt: a symbol if it varies."""
        low, high = self.plant.problem.dt or (Fraction(0), Fraction(0))
        return self.number(low) if low == high else family("dt", [""], self.taken, str)[0]

    @cached_property
    def taken(self) -> list[str]:
        """The user's names."""
        return [*self.plant.scope.names, *chain(*self._signals.values())]

    @cached_property
    def _signals(self) -> dict[str, Sequence[str]]:
        problem = self.plant.problem
        own = {"x": problem.states, "xc": problem.controller_states, "u": problem.inputs}
        return {**own, "y": problem.sensor_names, "w": problem.exogenous}

    def variable(self, source: Source) -> Expr:
        """A signal by its name; or the derivative or the next value of a state."""
        if source.group in ("dx", "dxc"):
            problem, state = self.plant.problem, Source(source.group[1:], source.number)
            is_discrete = problem.discrete if state.group == "x" else problem.dt is not None
            return (next_value if is_discrete else der)(self.variable(state))
        if source.group == "offset":
            name = f"offset_{self._signals['u'][source.number]}"
            return family(name, [""], self.taken, str)[0] if self.has_offsets else sympy.S.Zero
        return Symbol(self._signals[source.group][source.number])

    @property
    def has_offsets(self) -> bool:
        """Whether an input has a term -Kx, for a K that may be anywhere in a box."""
        return self.plant.problem.adapts or self.plant.problem.gain_tolerance is not None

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
