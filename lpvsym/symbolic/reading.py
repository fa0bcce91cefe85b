"""A plant's matrices in any algebra that has sums, products and whole powers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add, mul
from typing import Any

import numpy as np

from ..numerics.plant import FloatPlant, evaluated
from ..verifier.core.matrix import Matrix
from ..verifier.limits.caps import DEFAULT_LIMITS
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Point, Problem, Table
from ..verifier.model.regions.polytope import Hull

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class TableEntry:
    """One entry of a matrix on a grid. `row` and `column` count from 0."""

    matrix: str
    row: int
    column: int
    axes: tuple[int, ...]  # the indices of the grid's parameters
    breakpoints: tuple[tuple[Fraction, ...], ...]
    values: tuple[Fraction, ...]  # the last axis moves fastest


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
    at = np.array(rho, dtype=float)
    if isinstance(leaf, Node):
        return float(evaluated(leaf, at, {}))
    return float(FloatPlant(plant).written(leaf.matrix, at)[leaf.row, leaf.column])


def listed_terms(plant: Plant, name: str) -> Sequence[Matrix]:
    """M_0, M_1, ... with M = M_0 + sum of rho_i M_i, if the problem gives the matrix as numbers."""
    terms = getattr(plant.problem, name, None)
    return [terms] if isinstance(terms, Matrix) else terms or []


class Reading(ABC):
    """Walks the formulas of a plant. A subclass says what their leaves and calls become."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._values: dict[Node, Any] = {}

    @abstractmethod
    def number(self, value: Fraction) -> Any: ...

    @abstractmethod
    def parameter(self, index: int) -> Any: ...

    @abstractmethod
    def call(self, node: Node) -> Any:
        """pi, an elementary function, sinc or interp1."""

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
            case "parameter":
                return self.parameter(node.value)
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
        """A, B, Q, C, R, E, Bw, Cz, Dz, gain or scale as it was given, or None if it was not."""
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
