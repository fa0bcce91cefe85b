"""A plant's matrices in any algebra that has sums, products and whole powers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, lru_cache, reduce
from operator import add, mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..verifier.core.matrix import Matrix
from ..verifier.limits.caps import DEFAULT_LIMITS
from ..verifier.model.design import sources
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Local, Plant
from ..verifier.model.problem import Point, Problem, Table
from ..verifier.model.regions.cells import point_cell
from ..verifier.model.regions.polytope import Hull

Rows = Sequence[Sequence[Any]]
Array = NDArray[np.object_]


@dataclass(frozen=True)
class TableEntry:
    """One entry of a matrix on a grid. `row` and `column` count from 0."""

    matrix: str
    row: int
    column: int
    axes: tuple[int, ...]  # the indices of the grid's parameters
    breakpoints: tuple[tuple[Fraction, ...], ...]
    values: tuple[Fraction, ...]  # the last axis moves fastest


@dataclass(frozen=True)
class TransitionEntry:
    """One entry of the matrix exp(F t) that has this name."""

    matrix: str
    row: int
    column: int


# What a rational function of the parameters cannot hold: a call, or an entry of a table.
Leaf = Node | TableEntry


@lru_cache(maxsize=1)
def as_plant(source: Problem | Plant) -> Plant:
    """A verdict's plant, which has its schedule; or the plant of a problem as it stands."""
    return source if isinstance(source, Plant) else Plant(source, DEFAULT_LIMITS)


def inner_point(plant: Plant) -> Point:
    """A rho inside the polytope: the mean of its corners."""
    polytope = plant.polytope
    listed = zip(*polytope.vertices, strict=True) if isinstance(polytope, Hull) else polytope.bounds
    return tuple(sum(values, Fraction(0)) / len(values) for values in listed)


def leaf_value(plant: Plant, leaf: Leaf, rho: Point) -> float:
    """At the longest period, if it uses one."""
    if isinstance(leaf, TableEntry):
        leaf = plant.scope.node("entry", value=(leaf.matrix, leaf.row, leaf.column))
    period = plant.problem.dt[1:] if plant.problem.dt else ()
    return float(sum(Local(plant, point_cell((*rho, *period))).interval(leaf)) / 2)


def listed_terms(plant: Plant, name: str) -> Sequence[Matrix]:
    """M_0, M_1, ... with M = M_0 + sum of rho_i M_i, if the problem gives the matrix as numbers."""
    terms = getattr(plant.problem, name, None)
    return [terms] if isinstance(terms, Matrix) else terms or []


class Reading(ABC):
    """Walks the formulas of a plant. A subclass says what their leaves and calls become."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._values: dict[Node, Any] = {}
        self._entries: Callable[[str], Any] = cache(self.rows)

    @abstractmethod
    def number(self, value: Fraction) -> Any: ...

    @abstractmethod
    def parameter(self, index: int) -> Any: ...

    @abstractmethod
    def call(self, node: Node) -> Any:
        """pi, an elementary function, interp1, sat; or a variable that is no parameter."""

    @abstractmethod
    def tabulated(self, entry: TableEntry) -> Any: ...

    def named(self, node: Node) -> Any:
        """A constant or a definition."""
        return self.value(node.arguments[0])

    def sum(self, terms: Sequence[Any]) -> Any:
        return reduce(add, terms) if terms else self.number(Fraction(0))

    def product(self, factors: Sequence[Any]) -> Any:
        return reduce(mul, factors)

    def value(self, node: Node) -> Any:
        if node not in self._values:
            self._values[node] = self._read(node)
        return self._values[node]

    def _read(self, node: Node) -> Any:
        match node.kind:
            case "number":
                return self.number(node.value)
            case "parameter" if node.value < self.plant.problem.p:
                return self.parameter(node.value)
            case "entry":
                name, row, column = node.value
                return self._entries(name)[row][column]
            case "name":
                return self.named(node)
            case "+":
                return self.sum([*map(self.value, node.arguments)])
            case "*":
                return self.product([*map(self.value, node.arguments)])
            case "^":
                return self.value(node.arguments[0]) ** node.value
        return self.call(node)

    def rows(self, name: str) -> Rows | None:
        """A matrix of the design by its name, as it was given, or None if it was not."""
        terms = listed_terms(self.plant, name)
        return self._affine(terms) if terms else self.formula_rows(name)

    def formula_rows(self, name: str) -> Rows | None:
        function = self.plant.functions.get(name)
        if not isinstance(function, Table):
            return function and [[*map(self.value, row)] for row in function]
        axes = tuple(map(self.plant.problem.parameters.index, function.parameters))

        def entry(i: int, j: int) -> Any:
            values = tuple(M[i, j] for M in function.values)
            if len(set(values)) == 1:
                return self.number(values[0])
            return self.tabulated(TableEntry(name, i, j, axes, function.breakpoints, values))

        height, width = function.values[0].shape
        return [[entry(i, j) for j in range(width)] for i in range(height)]

    def _affine(self, terms: Sequence[Matrix]) -> Rows:
        factors = [self.number(Fraction(1)), *map(self.parameter, range(len(terms) - 1))]
        pairs, (height, width) = list(zip(terms, factors, strict=True)), terms[0].shape

        def entry(i: int, j: int) -> Any:
            return self.sum([self.number(M[i, j]) * x for M, x in pairs if M.rows[i][j]])

        return [[entry(i, j) for j in range(width)] for i in range(height)]


class MatrixReading(Reading):
    """With arrays of such values, it is an `Algebra` in which the verifier's loop can be read."""

    @abstractmethod
    def call(self, node: Node | TransitionEntry) -> Any: ...

    @abstractmethod
    def inverse(self, matrix: Array, /) -> Array: ...

    def table(self, rows: Sequence[Sequence[Node]]) -> Array:
        return np.array([[*map(self.value, row)] for row in rows], dtype=object)

    def array(self, name: str) -> Array | None:
        rows = self.rows(name)
        return None if rows is None else np.array(rows, dtype=object)

    @cached_property
    def _mass_inverse(self) -> Array | None:
        E = self.array("E")
        return None if E is None else self.inverse(E)

    def rate(self, name: str) -> Array:
        M = np.array(self.rows(name), dtype=object)
        return M if self._mass_inverse is None else self.times(self._mass_inverse, M)

    def times(self, left: Array, right: Array) -> Array:
        """Most entries are 0, and are passed over."""
        zero, columns = self.number(Fraction(0)), range(right.shape[1])

        def row(factors: Array) -> list[Any]:
            pairs = [(x, y) for x, y in zip(factors, right, strict=True) if x != zero]
            terms = ([self.product([x, y[j]]) for x, y in pairs if y[j] != zero] for j in columns)
            return [*map(self.sum, terms)]

        return np.array([*map(row, left)], dtype=object)

    def plus(self, left: Array, right: Array) -> Array:
        total: Array = left + right
        return total

    def blocks(self, grid: Sequence[Sequence[Array]]) -> Array:
        return np.block([list(row) for row in grid])


class Pattern(MatrixReading):
    """0 for what is plainly zero, and else 1. It lists the `leaves` that it reads, in order."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self.leaves: dict[Leaf | TransitionEntry, None] = {}

    def number(self, value: Fraction) -> int:
        return int(value != 0)

    def parameter(self, index: int) -> int:
        return 1

    def sum(self, terms: Sequence[Any]) -> int:
        return int(any(terms))

    def call(self, node: Leaf | TransitionEntry) -> int:
        self.leaves[node] = None
        return 1

    def tabulated(self, entry: TableEntry) -> int:
        return self.call(entry)

    def inverse(self, matrix: Array, /) -> Array:
        """An inverse is a polynomial in the matrix, by Cayley and Hamilton."""
        steps = (matrix != 0) | np.eye(len(matrix), dtype=bool)
        return np.linalg.matrix_power(steps, len(matrix)).astype(int).astype(object)


def open_loop(at: MatrixReading) -> tuple[Array, Array]:
    """A and B of the linearised plant, with any mass matrix divided out."""
    n, m = at.plant.problem.n, at.plant.problem.m
    both = at.plant.dynamics.matrix(at, sources("x", n) + sources("u", m))
    return both[:, :n], both[:, n:]
