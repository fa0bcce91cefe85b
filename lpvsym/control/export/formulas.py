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
from .program import CONSTANT_BITS, Constant, Grid, Lookup, Operator, Parameter, Program, ball

Rows = list[list[int]]


class Formulas:
    """Adds to `program` what is asked for, each part once, and returns its place there."""

    def __init__(self, plant: Plant) -> None:
        self.program, self._plant = Program(), plant.believed
        bounds, unmeasured = self._plant.polytope.bounds, plant.unmeasured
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
        self._add = partial(self.program.apply, Operator.ADD)
        self._multiply = partial(self.program.apply, Operator.MULTIPLY)

    def written(self, name: str) -> Rows | None:
        """The matrix of this name, if it has formulas or a table."""
        function = self._plant.functions.get(name)
        if isinstance(function, Table):
            return self._table(function)
        return None if function is None else [[*map(self._node, row)] for row in function]

    def matrix(self, name: str) -> Rows:
        """A, B, Q or R, however the problem gives it."""
        listed = getattr(self._plant.problem, name)
        if isinstance(listed, Matrix):
            return self._affine([listed])
        if name == "Q" and (C := self.written("C")):
            columns = list(zip(*C, strict=True))
            return [[self._dot(left, right) for right in columns] for left in columns]
        return self.written(name) or self._affine(listed)

    def _dot(self, left: Sequence[int], right: Sequence[int]) -> int:
        return reduce(self._add, map(self._multiply, left, right))

    def _affine(self, terms: Sequence[Matrix]) -> Rows:
        number, (rows, columns) = self.program.number, terms[0].shape
        factors = [number(1), *self._rho]
        return [
            [self._dot([number(M[i, j]) for M in terms], factors) for j in range(columns)]
            for i in range(rows)
        ]

    def _table(self, table: Table) -> Rows:
        axes = tuple(self._rho[self._plant.problem.parameters.index(x)] for x in table.parameters)
        breakpoints = tuple(tuple(map(ball, points)) for points in table.breakpoints)
        grid = self._grid((axes, table.breakpoints), Grid(axes, breakpoints))
        rows, columns = table.values[0].shape
        return [
            [self._lookup(grid, [ball(M[i, j]) for M in table.values]) for j in range(columns)]
            for i in range(rows)
        ]

    def _grid(self, key: object, grid: Grid) -> int:
        """Tables on the same breakpoints share the search for their cell."""
        if key not in self._grids:
            self._grids[key] = self.program.add(grid)
        return self._grids[key]

    def _lookup(self, grid: int, values: Sequence[arb]) -> int:
        if all(x.contains(values[0]) and values[0].contains(x) for x in values):
            return self.program.add(Constant(values[0]))
        return self.program.add(Lookup((grid,), tuple(values)))

    def _node(self, node: Node) -> int:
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
                return self._node(formula)
            case "+", terms:
                return reduce(self._add, map(self._node, terms))
            case "*", factors:
                return reduce(self._times, factors, self.program.number(1))
            case "^", _:
                return self._times(self.program.number(1), node)
            case "interp1", (parameter, *lists):
                numbers = [self._constant(x) for x in lists]
                count, axes = len(lists) // 2, (self._node(parameter),)
                grid = Grid(axes, (tuple(numbers[:count]),))
                return self._lookup(self._grid((axes, *lists[:count]), grid), numbers[count:])
            case function, (argument,) if function in (*FUNCTIONS, "sinc"):
                return self.program.apply(Operator(function), self._node(argument))
        raise NotImplementedError(f"a formula of the kind {node.kind!r} has no form in C")

    def _constant(self, node: Node) -> arb:
        step = self.program.steps[self._node(node)]
        assert isinstance(step, Constant)
        return step.value

    def _times(self, product: int, factor: Node) -> int:
        """A factor with a negative exponent divides."""
        if factor.kind != "^":
            return self._multiply(product, self._node(factor))
        power = self._power(self._node(factor.arguments[0]), abs(factor.value))
        operator = Operator.DIVIDE if factor.value < 0 else Operator.MULTIPLY
        return self.program.apply(operator, product, power)

    def _power(self, base: int, exponent: int) -> int:
        if exponent < 2:
            return base if exponent else self.program.number(1)
        root = self._power(base, exponent // 2)
        square = self._multiply(root, root)
        return self._multiply(square, base) if exponent % 2 else square
