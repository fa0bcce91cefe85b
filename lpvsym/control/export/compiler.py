"""The certificate's formulas and tables as steps of a program, in the order in which they are
written. A parameter that is not measured is the constant that the controller believes in.
"""

from collections.abc import Sequence
from functools import partial, reduce

from flint import arb, ctx

from ...verifier.core.matrix import Matrix
from ...verifier.model.formulas.formula import FUNCTIONS, Node
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Table
from .program import (
    CONSTANT_BITS,
    Constant,
    Operator,
    Parameter,
    StraightLine,
    TableCell,
    TableValue,
    ball,
)

Rows = list[list[int]]


class FormulaCompiler:
    """Adds to `program` what is asked for, each part once, and returns its place there."""

    def __init__(self, plant: Plant) -> None:
        self.program, self.plant = StraightLine(), plant
        bounds, unmeasured = plant.believed.polytope.bounds, plant.unmeasured
        measured = [i for i in range(len(bounds)) if i not in unmeasured]
        self.ranges = tuple(bounds[i] for i in measured)
        self._rho = [
            self.program.add(Parameter(measured.index(i)))
            if i in measured
            else self.program.number(middle)
            for i, (middle, _) in enumerate(bounds)
        ]
        self._nodes: dict[Node, int] = {}
        self._grids: dict[object, int] = {}
        self._tables: dict[str, Rows] = {}
        self._add = partial(self.program.apply, Operator.ADD)
        self._multiply = partial(self.program.apply, Operator.MULTIPLY)

    def written(self, name: str) -> Rows | None:
        """The matrix of this name, if it has formulas or a table."""
        function = self.plant.functions.get(name)
        if isinstance(function, Table):
            if name not in self._tables:
                self._tables[name] = self._table(function)
            return self._tables[name]
        return None if function is None else [[*map(self.place, row)] for row in function]

    def matrix(self, name: str) -> Rows:
        """One of the design's matrices, however it is given."""
        listed = getattr(self.plant.problem, name, ())
        if isinstance(listed, Matrix):
            return self._affine([listed])
        if name == "Q" and (C := self.written("C")):
            columns = list(zip(*C, strict=True))
            return [[self.program.dot(left, right) for right in columns] for left in columns]
        return self.written(name) or self._affine(listed)

    def _affine(self, terms: Sequence[Matrix]) -> Rows:
        number, (rows, columns) = self.program.number, terms[0].shape
        factors = [number(1), *self._rho]
        return [
            [self.program.dot([number(M[i, j]) for M in terms], factors) for j in range(columns)]
            for i in range(rows)
        ]

    def _table(self, table: Table) -> Rows:
        axes = tuple(self._rho[self.plant.problem.parameters.index(x)] for x in table.parameters)
        breakpoints = tuple(tuple(map(ball, points)) for points in table.breakpoints)
        grid = self._grid((axes, table.breakpoints), TableCell(axes, breakpoints))
        rows, columns = table.values[0].shape
        return [
            [self._lookup(grid, [ball(M[i, j]) for M in table.values]) for j in range(columns)]
            for i in range(rows)
        ]

    def _grid(self, key: object, grid: TableCell) -> int:
        """Tables on the same breakpoints share the search for their cell."""
        if key not in self._grids:
            self._grids[key] = self.program.add(grid)
        return self._grids[key]

    def _lookup(self, grid: int, values: Sequence[arb]) -> int:
        if all(x.contains(values[0]) and values[0].contains(x) for x in values):
            return self.program.add(Constant(values[0]))
        return self.program.add(TableValue((grid,), tuple(values)))

    def bind(self, variable: Node, place: int) -> None:
        """Let a variable of the formulas stand for this step."""
        self._nodes[variable] = place

    def place(self, node: Node) -> int:
        if node not in self._nodes:
            self._nodes[node] = self._new(node)
        return self._nodes[node]

    def _new(self, node: Node) -> int:
        match node.kind, node.arguments:
            case "number", ():
                return self.program.number(node.value)
            case "pi", ():
                with ctx.workprec(CONSTANT_BITS):
                    return self.program.add(Constant(arb.pi()))
            case "parameter", ():
                return self._rho[int(node.value)]
            case "name", (formula,):
                return self.place(formula)
            case "+", terms:
                return reduce(self._add, map(self.place, terms))
            case "*", factors:
                return reduce(self._times, factors, self.program.number(1))
            case "^", _:
                return self._times(self.program.number(1), node)
            case "interp1", (parameter, *lists):
                numbers = [self._constant(x) for x in lists]
                count, axes = len(lists) // 2, (self.place(parameter),)
                grid = TableCell(axes, (tuple(numbers[:count]),))
                return self._lookup(self._grid((axes, *lists[:count]), grid), numbers[count:])
            case "entry", _:
                name, row, column = node.value
                return self.matrix(name)[int(row)][int(column)]
            case function, arguments if function in (*FUNCTIONS, "sinc", "sat"):
                return self.program.apply(Operator(function), *map(self.place, arguments))
        raise NotImplementedError(f"a formula of the kind {node.kind!r} has no form in C")

    def _constant(self, node: Node) -> arb:
        step = self.program.steps[self.place(node)]
        assert isinstance(step, Constant)
        return step.value

    def _times(self, product: int, factor: Node) -> int:
        """A factor with a negative exponent divides."""
        if factor.kind != "^":
            return self._multiply(product, self.place(factor))
        power = self._power(self.place(factor.arguments[0]), abs(factor.value))
        operator = Operator.DIVIDE if factor.value < 0 else Operator.MULTIPLY
        return self.program.apply(operator, product, power)

    def _power(self, base: int, exponent: int) -> int:
        if exponent < 2:
            return base if exponent else self.program.number(1)
        root = self._power(base, exponent // 2)
        square = self._multiply(root, root)
        return self._multiply(square, base) if exponent % 2 else square
