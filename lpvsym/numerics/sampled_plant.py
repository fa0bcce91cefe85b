"""The plants of the polytope in floating point, in a given basis, by coordinates in [0, 1]."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from ..verifier.kernel.algebra.linalg import inverse
from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.problem import Point, Problem
from .rounding import Array, floats, on_grid


@dataclass(frozen=True)
class Family:
    """A(u) - B(u) K and B(u) for the states Tx. `columns` is the inverse of T.

    For a box, u holds each parameter's share of its range. For a list of vertices, u holds
    their weights, which need not add up to 1.
    """

    problem: Problem
    A: Array
    B: Array
    columns: Array

    @staticmethod
    def of(problem: Problem, T: Matrix, K: Matrix | None = None) -> "Family":
        if problem.ranges is None:
            plants = [problem.plant(vertex) for vertex in problem.corners()]
        else:
            plants = [problem.plant(tuple(low for low, _ in problem.ranges))]
            for A, B, (low, high) in zip(problem.A[1:], problem.B[1:], problem.ranges, strict=True):
                plants.append((A * (high - low), B * (high - low)))
        columns = inverse(T)
        loops = [floats(T @ (A if K is None else A - B @ K) @ columns) for A, B in plants]
        inputs = [floats(T @ B) for _, B in plants]
        return Family(problem, np.array(loops), np.array(inputs), floats(columns))

    @property
    def is_box(self) -> bool:
        return self.problem.ranges is not None

    @property
    def dimension(self) -> int:
        return len(self.A) - self.is_box

    def at(self, u: Array) -> tuple[Array, Array]:
        if self.is_box:
            weights = np.concatenate([np.ones((len(u), 1)), u], axis=1)
        else:
            weights = (u + 1e-300) / (u + 1e-300).sum(axis=1, keepdims=True)
        return np.tensordot(weights, self.A, 1), np.tensordot(weights, self.B, 1)

    def vertices(self) -> Array:
        if self.problem.ranges is None:
            return np.eye(self.dimension)
        sides = [(0.0, 1.0) if low < high else (0.0,) for low, high in self.problem.ranges]
        return np.array(list(product(*sides))).reshape(self.problem.corner_count(), -1)

    def spread(self, count: int) -> Array:
        """The centre, up to `count` vertices, and `count` other points: the same ones each time."""
        draw = np.random.default_rng(0)
        if self.dimension == 0:
            return np.zeros((1, 0))
        if self.problem.corner_count() <= count:
            ends = self.vertices()
        elif self.is_box:
            ends = draw.integers(0, 2, (count, self.dimension)).astype(float)
        else:
            ends = np.eye(self.dimension)[draw.choice(self.dimension, count, replace=False)]
        inner = np.clip(draw.uniform(-0.2, 1.2, (count, self.dimension)), 0, 1)
        centre = np.full((1, self.dimension), 0.5)
        return np.concatenate([centre, ends, inner if self.is_box else inner**4])

    def witness(self, u: Array, digits: int) -> Point:
        """The exact point for u, rounded to so many decimal places, as a witness names it."""
        step = Fraction(1, 10**digits)
        if self.problem.ranges is not None:
            pairs = zip(np.clip(u, 0, 1).tolist(), self.problem.ranges, strict=True)
            return tuple(low + on_grid(x, step) * (high - low) for x, (low, high) in pairs)
        u = np.maximum(u, 0) + 1e-300
        totals = [on_grid(x, step) for x in (np.cumsum(u) / u.sum()).tolist()[:-1]]
        return tuple(
            b - a for a, b in zip([Fraction(0), *totals], [*totals, Fraction(1)], strict=True)
        )

    def coordinates(self, at: list[float]) -> Array:
        """The u of a point that is named as a witness is."""
        if self.problem.ranges is None:
            return np.array(at)
        pairs = zip(at, self.problem.ranges, strict=True)
        return np.array([(x - a) / (b - a) if a < b else 0 for x, (a, b) in pairs], dtype=float)
