"""The verifier's conditions on a varying X, coefficient by Bernstein coefficient, in floats."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain, product

import numpy as np

from ...numerics.polynomials import Series, halved
from ...numerics.rounding import Array, floats
from ...verifier.core.matrix import Matrix
from ...verifier.core.polynomial import degrees
from ...verifier.model.regions.cells import Cell, varying_gain
from ..lmi.affine import Affine, Expression, affine, stack
from .loops import Condition, Loops
from .shape import Basis, Shape


def _nodes(degree: int) -> tuple[Array, Array]:
    """Points of [0, 1], and the map from a polynomial's values there to its coefficients."""
    u, k = np.sin(np.linspace(0, np.pi / 2, degree + 1))[:, None] ** 2, np.arange(degree + 1)
    return u.ravel(), np.linalg.inv(_binomials([degree]) * u**k * (1 - u) ** (degree - k))


def _binomials(highest: Sequence[int]) -> Array:
    lines = (np.array([math.comb(d, k) for k in range(d + 1)], dtype=float) for d in highest)
    return np.asarray(reduce(np.multiply.outer, lines, np.ones(())))


def _product(f: Array, M: Array) -> Array:
    """The Bernstein coefficients of each scalar f[..., k] times the matrix M, from their own."""
    first, second = ([side - 1 for side in shape] for shape in (f.shape[:-1], M.shape[:-2]))
    total = _binomials([a + b for a, b in zip(first, second, strict=True)])
    f, M = f * _binomials(first)[..., None], M * _binomials(second)[..., None, None]
    found = np.zeros((*total.shape, f.shape[-1], *M.shape[-2:]))
    for index in np.ndindex(f.shape[:-1]):
        place = tuple(slice(i, i + d + 1) for i, d in zip(index, second, strict=True))
        found[place] += f[index][:, None, None] * M[..., None, :, :]
    scaled: Array = found / total[..., None, None, None]
    return scaled


@dataclass(frozen=True, eq=False)
class Root:
    """One root cell, times the gains that X follows."""

    loops: Loops
    shape: Shape
    condition: Condition
    cell: Cell

    @cached_property
    def basis(self) -> Basis:
        return self.shape.basis(self.cell)

    @cached_property
    def own_degrees(self) -> list[int]:
        """The degree of X along each axis."""
        cell, shape = self.cell, self.shape
        moves = [any(edge.rows[0][v.index + 1] for v in shape.parameters) for edge in cell.edges]
        if cell.simplex:
            moves = [any(moves[k:]) for k in range(cell.axes)]
        return [shape.degree * x for x in moves] + [shape.gain_degree] * len(shape.gains)

    @cached_property
    def _gain(self) -> Matrix:
        box, problem = self.loops.box, self.loops.plant.problem
        followed = {divmod(v.index - problem.p, problem.n) for v in self.shape.gains}
        rows = enumerate(box.half.rows)
        moving = ([x * ((i, j) in followed) for j, x in enumerate(row)] for i, row in rows)
        return varying_gain(box.mid, Matrix(moving, box.half.denominator), self.cell.axes)

    @cached_property
    def matrices(self) -> list[Matrix]:
        """The denominator and the selected numerators, with the loop in the user's states."""
        pinned = tuple(k for k in range(self.cell.axes) if self.own_degrees[k])
        d, (A, B, *others), _ = self.loops.plant.on(self.cell, self.condition.select, pinned)
        return [d, A - B @ self._gain, B, *others]

    @cached_property
    def plant_degrees(self) -> list[int]:
        entries = (x for M in self.matrices for x in chain(*M.rows))
        return degrees(entries, len(self.own_degrees))

    @property
    def degrees(self) -> list[int]:
        """The degree along each axis in which the verifier will expand."""
        return [a + b for a, b in zip(self.own_degrees, self.plant_degrees, strict=True)]

    @cached_property
    def plant(self) -> list[Array]:
        """The Bernstein coefficients of `matrices`, with the loop in the states Tx."""
        (d, A, B, *others), T = self.matrices, self.loops.T
        moved = (d, T @ A @ self.loops.T_inverse, T @ B, *others)
        return [
            Series.of(M, len(self.degrees)).bernstein_matrices(np.array(self.plant_degrees))
            for M in moved
        ]

    def _variables(self, u: Array) -> Array:
        """z at points u of the unit cube."""
        cell, box, p = self.cell, self.loops.box, self.loops.plant.problem.p
        reach = np.cumprod(u[:, : cell.axes], axis=1) if cell.simplex else u[:, : cell.axes]
        z, along_gains = np.zeros((len(u), len(self.basis.variables))), iter(u[:, cell.axes :].T)
        for k, v in enumerate(self.basis.variables):
            if v.index < p:
                steps = [float(v.scale * edge[0, v.index + 1]) for edge in cell.edges]
                start, moved = cell.origin[0, v.index + 1], reach @ np.array(steps)
            else:
                start, end = (M.entries()[v.index - p] for M in (box.lower, box.upper))
                moved = float(v.scale * (end - start)) * next(along_gains)
            z[:, k] = float(v.scale * (start - v.centre)) + moved
        return z

    def functions(self, along: int | None = None) -> Array:
        """The Bernstein coefficients of the basis functions, or of their slopes in one variable."""
        rules = [_nodes(degree) for degree in self.own_degrees]
        u = np.array(list(product(*(points for points, _ in rules))))
        values = self.basis.values(self._variables(u), along)
        table = values.reshape(*(k + 1 for k in self.own_degrees), -1)
        for axis, (_, change) in enumerate(rules):
            table = np.moveaxis(np.tensordot(change, table, (1, axis)), 0, axis)
        return table


@dataclass(frozen=True, eq=False)
class Patch:
    """The root cells on which X is one polynomial, halved along each axis of `cuts` in turn.

    They share one inequality, and so their multipliers.
    """

    roots: Sequence[Root]
    cuts: tuple[int, ...]

    @property
    def numbers(self) -> tuple[int, ...]:
        return self.roots[0].basis.numbers

    @property
    def count(self) -> int:
        """How many Bernstein coefficients there are."""
        return sum(math.prod(k + 1 for k in root.degrees) for root in self.roots) << len(self.cuts)

    @cached_property
    def rates(self) -> dict[int, float]:
        """The bound on z' for each variable that moves, by its place."""
        root = self.roots[0]
        rates, variables = root.loops.plant.problem.rates or (), root.basis.variables
        moving = (
            (k, v) for k, v in enumerate(variables) if v.index < len(rates) and rates[v.index]
        )
        return {k: float(rates[v.index] * v.scale) for k, v in moving}

    def _listed(self, tables: Sequence[Array]) -> Array:
        """The coefficients on every part of every root, from those on the roots, in one stack."""
        for axis in self.cuts:
            tables = [half for table in tables for half in halved(table, axis)]
        axes = len(self.roots[0].degrees)
        return np.concatenate([table.reshape(-1, *table.shape[axes:]) for table in tables])

    @cached_property
    def values(self) -> Array:
        """The basis functions, with the axes (Bernstein coefficient, function)."""
        return self._listed([root.functions() for root in self.roots])

    @cached_property
    def _products(self) -> tuple[list[Array], list[Array]]:
        """Each of the plant's matrices times each function, and then times 1 less their sum; and
        the denominator times each function's slope in each variable that moves.
        """
        tables = []
        for root in self.roots:
            f = root.functions()
            f = np.concatenate([f, 1 - f.sum(axis=-1, keepdims=True)], axis=-1)
            slopes = (_product(root.functions(k), root.plant[0]) for k in self.rates)
            tables.append([*(_product(f, M) for M in root.plant), *slopes])
        found = [self._listed(column) for column in zip(*tables, strict=True)]
        split = len(found) - len(self.rates)
        return found[:split], found[split:]

    @property
    def loops(self) -> Array:
        """The Bernstein coefficients of the closed loop."""
        found: Array = self._products[0][1].sum(axis=1)
        return found

    @property
    def weights(self) -> Array:
        """As `values`, for the coefficients of the whole inequality."""
        found: Array = self._products[0][0][:, :-1, 0, 0]
        return found

    def lyapunov(self, X: Sequence[Expression] | Array) -> Affine:
        """The Bernstein coefficients of X, which has a matrix for each function of the shape."""
        return self._combined(X, self.values[..., None, None])

    def _combined(self, X: Sequence[Expression] | Array, weights: Array) -> Affine:
        terms = (affine(X[number]) * weights[:, k] for k, number in enumerate(self.numbers))
        return sum(terms, affine(0.0))

    def blocks(
        self, X: Sequence[Expression] | Array, condition: Condition
    ) -> tuple[Affine, Affine, Affine]:
        """F, the derivative of X, and Y: for each coefficient, with each sign of each rate."""
        matrices, slopes = self._products
        n, size = condition.J.shape
        own = [*(X[number] for number in self.numbers), np.zeros((n, n))]
        parts = [
            condition.blocks(matrices[0][:, k], X_k, *(M[:, k] for M in matrices[1:]))
            for k, X_k in enumerate(own)
        ]
        F, Y = (sum(map(affine, column), affine(0.0)) for column in zip(*parts, strict=True))
        corner, still = np.eye(n, size), np.zeros_like(matrices[0][:, :-1])
        drifts = [
            corner.T @ self._combined(X, sum(map(np.multiply, slopes, signed), still)) @ corner
            for signed in product(*((rate, -rate) for rate in self.rates.values()))
        ]
        return stack([F] * len(drifts)), stack(drifts), stack([Y] * len(drifts))


def patches(roots: Sequence[Root], cuts: tuple[int, ...]) -> list[Patch]:
    groups = defaultdict(list)
    for root in roots:
        groups[root.basis.numbers].append(root)
    return [Patch(group, cuts) for group in groups.values()]


def free_half(loops: Loops, shape: Shape) -> Array:
    """The half-widths of the gains that X does not follow."""
    half = floats(loops.box.half)
    half.flat[[v.index - loops.plant.problem.p for v in shape.gains]] = 0
    return half
