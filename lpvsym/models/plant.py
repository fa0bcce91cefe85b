"""A plant in a Pyomo model. Whatever is not affine in the parameters becomes a variable of its own,
scaled to [-1, 1] and tied to its formula, so the Riccati equation stays quadratic.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from math import inf, prod
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.repn.standard_repn import generate_standard_repn

from ..errors import InputError
from ..numerics.plant import FloatPlant
from ..symbolic.reading import Leaf, Reading, Rows, TableEntry, as_plant, inner_point, leaf_value
from ..verifier.core.positivity import bounds
from ..verifier.errors import Rejected
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Plant, open_loop
from ..verifier.model.problem import Point, Problem
from .runner import NO_MODELS, has_models
from .variables import add_equations, add_polytope, parameter_spans

# tan and tanh are written in functions that more solvers know.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "pi": lambda: np.pi,
    "sin": pyo.sin,
    "cos": pyo.cos,
    "tan": lambda x: pyo.sin(x) / pyo.cos(x),
    "exp": pyo.exp,
    "log": pyo.log,
    "sqrt": pyo.sqrt,
    "tanh": lambda x: 1 - 2 / (pyo.exp(2 * x) + 1),
}

# For |g| up to the reach, so many terms of the Taylor series give sin(g)/g to 1e-11.
_SINC_REACH, _SINC_TERMS = 2.0, 8


def plant_for(problem: Problem | Plant, with_gains: bool) -> Plant:
    """The plant of a model. `with_gains` is for bounds or a box that came from a verdict."""
    if with_gains and isinstance(problem, Problem) and problem.scheduled:
        raise InputError("the gains are offsets from a schedule: give verdict.plant as the problem")
    plant = as_plant(problem)
    if not has_models(plant.problem):
        raise InputError(NO_MODELS)
    return plant


def is_zero(x: Any) -> bool:
    return isinstance(x, float | int) and x == 0


def _span(x: Any) -> tuple[float, float]:
    """Bounds on an expression, by interval arithmetic."""
    low, high = compute_bounds_on_expr(x)
    return -inf if low is None else low, inf if high is None else high


@dataclass(frozen=True)
class Scaled:
    """A quantity as middle + unit * variable."""

    middle: float
    unit: float
    variable: Any

    @property
    def value(self) -> Any:
        return self.middle + self.unit * self.variable if self.unit else self.middle


class ModelledPlant(Reading):
    """Adds the polytope to the model, and then the variables of each matrix that is read."""

    def __init__(self, plant: Plant, model: Any) -> None:
        super().__init__(plant)
        add_polytope(model, plant)
        model.lifted, model.passed = pyo.VarList(), pyo.VarList(domain=pyo.Binary)
        model.formula = pyo.ConstraintList()
        self.model, self._spans = model, parameter_spans(plant)
        self._leaves: dict[Leaf, Scaled] = {}
        self._hats: dict[tuple[int, Point], list[Any]] = {}

    def number(self, value: Fraction) -> float:
        return float(value)

    def parameter(self, index: int) -> Any:
        middle, half = self._spans[index]
        return self.model.rho[index + 1] if half else float(middle)

    def named(self, node: Node) -> Any:
        return self.linear(super().named(node))

    def call(self, node: Node) -> Any:
        return self.scaled(node).value

    def tabulated(self, entry: TableEntry) -> Any:
        return self.scaled(entry).value

    def _variable(self, middle: float, low: float, high: float) -> Scaled:
        """A new variable for a quantity within these bounds, which may be infinite."""
        variable, unit = self.model.lifted.add(), max(high - middle, middle - low, 0.0)
        variable.value = 0.0
        if unit == inf:
            return Scaled(middle, abs(middle) or 1.0, variable)
        # The room keeps the value off the bounds, which rounding could move past it.
        ends = [(end - middle) / (unit or 1) for end in (low, high)]
        variable.bounds = min(ends[0], 0) - 1e-6, max(ends[1], 0) + 1e-6
        return Scaled(middle, unit, variable)

    def _tied(self, formula: Any, middle: float, span: tuple[float, float]) -> Scaled:
        found = self._variable(middle, *((middle, middle) if isinstance(formula, float) else span))
        if found.unit:
            self.model.formula.add(found.variable == (formula - middle) / found.unit)
        return found

    def linear(self, x: Any) -> Any:
        """x as an affine expression, in a new variable if it is not one."""
        if isinstance(x, float | int):
            return x
        form = generate_standard_repn(x, quadratic=False)
        if form.nonlinear_expr is None:
            return form.to_expression() if form.linear_vars else float(form.constant)
        low, high = _span(x)
        middle = (low + high) / 2 if high - low < inf else pyo.value(x)
        return self._tied(x, middle, (low, high)).value

    def scaled(self, leaf: Leaf) -> Scaled:
        """The variable of a call or of an entry of a table. It is 0 at the polytope's centre."""
        if leaf not in self._leaves:
            formula, span = self._formula(leaf)
            middle = leaf_value(self.plant, leaf, inner_point(self.plant))
            self._leaves[leaf] = self._tied(formula, middle, span)
        return self._leaves[leaf]

    def _formula(self, leaf: Leaf) -> tuple[Any, tuple[float, float]]:
        if isinstance(leaf, TableEntry):
            return self._table(leaf.axes, leaf.breakpoints, [*map(float, leaf.values)])
        if leaf.kind == "interp1":
            parameter, *lists = leaf.arguments
            numbers, count = [*map(self.value, lists)], len(lists) // 2
            points = tuple(map(Fraction, numbers[:count]))
            return self._table([parameter.value], [points], numbers[count:])
        arguments = [self.linear(self.value(x)) for x in leaf.arguments]
        if leaf.kind == "sinc":
            return _sinc(*arguments), (-0.22, 1.0)  # its least value is -0.2172
        formula = _FUNCTIONS[leaf.kind](*arguments)
        return formula, _span(formula)

    def _table(
        self, axes: Sequence[int], breakpoints: Sequence[Point], values: Sequence[float]
    ) -> tuple[Any, tuple[float, float]]:
        hats = product(
            *(self._hat_functions(*axis) for axis in zip(axes, breakpoints, strict=True))
        )
        formula = sum(value * prod(weights) for value, weights in zip(values, hats, strict=True))
        return formula, (min(values), max(values))

    def _hat_functions(self, index: int, points: Point) -> list[Any]:
        """The weight of each breakpoint, in the incremental form of Markowitz and Manne.

        Each interval has the share of it that the parameter has passed. A binary variable lets a
        share begin only once the one before it is whole.
        """
        if (index, points) not in self._hats:
            shares = [self.model.lifted.add() for _ in points[1:]]
            for share in shares:
                share.bounds, share.value = (0, 1), 0.0
            for share, later in pairwise(shares):
                whole = self.model.passed.add()
                self.model.formula.add(later <= whole)
                self.model.formula.add(whole <= share)
            length = points[-1] - points[0]
            steps = (float((b - a) / length) for a, b in pairwise(points))
            passed = sum(step * share for step, share in zip(steps, shares, strict=True))
            self.model.formula.add(
                passed == (self.parameter(index) - float(points[0])) / float(length)
            )
            self._hats[index, points] = [a - b for a, b in pairwise([1, *shares, 0])]
        return self._hats[index, points]

    def matrix(self, name: str) -> Rows | None:
        rows = self.rows(name)
        return rows and [[*map(self.linear, row)] for row in rows]

    def open_loop(self) -> tuple[Rows, Rows]:
        """A and B, with the mass matrix divided out."""
        A, B, E = map(self.matrix, ("A", "B", "E"))
        assert A is not None and B is not None
        if E is None:
            return A, B
        solved, n = self._solved(), len(A)
        written = [[*a, *b] for a, b in zip(A, B, strict=True)]
        residuals = {
            (i + 1, j + 1): sum(E[i][k] * solved[k][j] for k in range(n)) - written[i][j]
            for i, j in np.ndindex(n, len(written[0]))
        }
        # An equation among constants holds already, but for rounding.
        kept = {key: x for key, x in residuals.items() if not generate_standard_repn(x).is_fixed()}
        add_equations(self.model, "mass", kept)
        return [row[:n] for row in solved], [row[n:] for row in solved]

    def _solved(self) -> list[list[Any]]:
        """The inverse of E times [A B], as variables that the plant's hull bounds."""
        rho = np.array(inner_point(self.plant), dtype=float)
        middle = np.hstack(FloatPlant(self.plant).open_loop(rho))
        try:
            hull = [vertex.matrices for vertex in self.plant.hull(open_loop)]
        except Rejected:
            hull = []

        def entry(i: int, j: int) -> Any:
            which, column = (0, j) if j < len(middle) else (1, j - len(middle))
            ends = [end for pair in hull for end in bounds(pair[which].part([i], [column]))]
            low, high = float(min(ends, default=-inf)), float(max(ends, default=inf))
            return low if low == high else self._variable(float(middle[i, j]), low, high).value

        return [[entry(i, j) for j in range(middle.shape[1])] for i in range(len(middle))]

    def weights(self) -> tuple[Rows, Rows]:
        """Q and R. Q = C'C is quadratic."""
        Q, R = self.matrix("Q"), self.matrix("R")
        if Q is None:
            C = np.array(self.matrix("C"), dtype=object)
            Q = (C.T @ C).tolist()
        assert Q is not None and R is not None
        return Q, R

    def applied(self, K: Rows) -> Rows:
        """The gain that is applied, K_s + WK if K is an offset."""
        K_s, w = self.matrix("gain"), self.matrix("scale") or [[1.0]] * len(K)
        if K_s is None:
            return K
        lines = zip(K_s, w, K, strict=True)
        return [
            [x + self.linear(scale * k) for x, k in zip(scheduled, offsets, strict=True)]
            for scheduled, (scale,), offsets in lines
        ]


def _sinc(g: Any) -> Any:
    """sin(g)/g, in a form that holds at 0 too."""
    low, high = _span(g)
    if low > 0 or high < 0:
        return pyo.sin(g) / g
    if (reach := max(-low, high)) == inf:
        raise InputError("the g of some sin(g)/g has no bounds that a model could use")
    if reach > _SINC_REACH:
        return pyo.cos(g / 2) * _sinc(g / 2)
    orders = range(2 * _SINC_TERMS, 0, -2)
    return reduce(lambda rest, k: 1 - g**2 / (k * (k + 1)) * rest, orders, 1.0)
