"""The verifier's conditions on a varying X, coefficient by Bernstein coefficient, in floats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from operator import mul

import numpy as np

from ....numerics.nominal import affine_coefficients
from ....numerics.rounding import Array, floats
from ....verifier.kernel.algebra.matrix import Matrix
from ....verifier.kernel.cells import WHOLE, Cell, Part, halves
from ....verifier.kernel.certificate import Multipliers, Split
from ...lmi.affine import Affine, Expression, affine, stack, sym
from ...lmi.inequality import Case, Inequality, negative, robustly_negative
from ...lmi.vertex_loops import Frame
from .polynomial_x import Shape


@dataclass(frozen=True)
class Crowded(Inequality):
    """An inequality with many vertices, of which neighbours are nearly alike."""

    batch: int = 0

    @staticmethod
    def of(each: Inequality) -> "Crowded":
        batch = each.unknowns // each.size
        return Crowded(each.F, each.Y, each.half, each.J, each.relaxed, batch)

    def worst(self, multipliers: Array | None, count: int) -> list[tuple[float, Case]]:
        """Bad cases from all over, in proportion to the unknowns, so that a few rounds do."""
        count = max(count, self.batch)
        found = super().worst(multipliers, 12 * count)
        bad = max(sum(slack < max(0.5 * found[0][0], 0) for slack, _ in found), count)
        picks = np.linspace(0, 1, count) ** 2 * (min(bad, len(found)) - 1)
        return [found[k] for k in np.unique(picks.astype(int))]


def _nodes(degree: int) -> tuple[Array, Array]:
    """Points of [0, 1], and the map from a polynomial's values there to its coefficients."""
    u, k = np.sin(np.linspace(0, np.pi / 2, degree + 1))[:, None] ** 2, np.arange(degree + 1)
    binomials = np.array([math.comb(degree, j) for j in k])
    return u.ravel(), np.linalg.inv(binomials * u**k * (1 - u) ** (degree - k))


@dataclass(frozen=True)
class BernsteinConditions:
    """The root cells times the gains that X follows, halved along each axis of `cuts` in turn."""

    frame: Frame
    shape: Shape
    roots: Sequence[Cell]
    cuts: tuple[int, ...] = ()

    @property
    def tree(self) -> Split[Multipliers | None] | None:
        node = None
        for axis in reversed(self.cuts):
            node = Split[Multipliers | None](axis, node, node)
        return node

    @property
    def parts(self) -> list[Part]:
        parts = [(WHOLE,) * (self.roots[0].axes + len(self.shape.gains))]
        for axis in self.cuts:
            parts = [half for part in parts for half in halves(part, axis)]
        return parts

    def _combined(self, row: Sequence[Fraction | int]) -> list[Matrix]:
        """A and B at a point (1, rho), or their change along an edge (0, step)."""
        terms = affine_coefficients(self.frame.plant)
        return [sum(map(mul, each, row), each[0] * 0) for each in terms]

    @cached_property
    def degrees(self) -> list[list[int]]:
        """For each root cell, the degree along each axis in which the verifier will expand."""
        shape = self.shape

        def along(edges: Sequence[Matrix]) -> int:
            steps = [tuple(edge.entries()[1:]) for edge in edges]
            varies = any(step[v.index] for step in steps for v in shape.parameters)
            moves = any(not M.is_zero() for step in steps for M in self._combined([0, *step]))
            return shape.degree * varies + moves

        return [
            [along(root.edges[k : None if root.simplex else k + 1]) for k in range(root.axes)]
            + [shape.gain_degree + 1] * len(shape.gains)
            for root in self.roots
        ]

    @property
    def count(self) -> int:
        """How many Bernstein coefficients there are."""
        return sum(math.prod(k + 1 for k in row) for row in self.degrees) << len(self.cuts)

    @property
    def rates(self) -> Array:
        """The bound on z' for each parameter of the shape."""
        rates = self.frame.problem.rates or ()
        return np.array([float(rates[v.index] * v.scale) for v in self.shape.parameters])

    @property
    def free_half(self) -> Array:
        """The half-widths of the gains that X does not follow."""
        half = floats(self.frame.box.half)
        half.flat[[v.index - self.frame.problem.p for v in self.shape.gains]] = 0
        return half

    def _at(self, root: Cell, u: Array) -> tuple[Array, Array, Array]:
        """z, A_K and B at points u of the unit cube, with the other gains at their centres."""
        frame, problem, mid = self.frame, self.frame.problem, self.frame.box.mid
        reach = np.cumprod(u[:, : root.axes], axis=1) if root.simplex else u[:, : root.axes]
        weights = np.concatenate([np.ones((len(u), 1)), reach], axis=1)
        rows = [row.entries() for row in (root.origin, *root.edges)]
        A, B, z = [], [], []
        for row in rows:
            A_k, B_k = self._combined(row)
            A.append(floats(frame.T @ (A_k - B_k @ mid) @ frame.T_inverse))
            B.append(floats(frame.T @ B_k))
            z.append(
                [v.scale * (row[v.index + 1] - v.centre * row[0]) for v in self.shape.parameters]
            )
        loops, inputs, columns = (
            np.tensordot(weights, np.array(M, dtype=float), 1) for M in (A, B, z)
        )
        E = np.zeros((len(u), problem.m, problem.n))
        for v, t in zip(self.shape.gains, 2 * u[:, root.axes :].T - 1, strict=True):
            i, j = divmod(v.index - problem.p, problem.n)
            E[:, i, j] = float(frame.box.half[i, j]) * t
            z_k = float(v.scale * (mid[i, j] - v.centre)) + float(v.scale) * E[:, i, j]
            columns = np.column_stack([columns, z_k])
        return columns, loops - inputs @ E @ frame.J, inputs

    @cached_property
    def coefficients(self) -> list[Array]:
        """Those of each product of the shape, of it times A_K and times B, and of its slopes.

        The first two axes are the Bernstein coefficient and the product.
        """
        shape, found = self.shape, []
        for root, degrees in zip(self.roots, self.degrees, strict=True):
            rules = [_nodes(degree) for degree in degrees]
            grid = np.array(list(product(*(u for u, _ in rules))))
            u = np.concatenate(
                [
                    (grid + [i for i, _ in part]) / [count for _, count in part]
                    for part in self.parts
                ]
            )
            z, A, B = self._at(root, u)
            values = shape.values(z)[..., None, None]
            slopes = np.zeros((*values.shape[:2], len(shape.parameters)))
            for k in range(len(shape.parameters)):
                slopes[..., k] = shape.values(z, k)
            row = []
            for M in (values[..., 0, 0], values * A[:, None], values * B[:, None], slopes):
                table = M.reshape(len(self.parts), *(k + 1 for k in degrees), *M.shape[1:])
                for axis, (_, change) in enumerate(rules, 1):
                    table = np.moveaxis(np.tensordot(change, table, (1, axis)), 0, axis)
                row.append(table.reshape(M.shape))
            found.append(row)
        return [np.concatenate(column) for column in zip(*found, strict=True)]

    @cached_property
    def anchors(self) -> list[int]:
        """As many Bernstein coefficients as there are products, far enough apart to fix X."""
        from scipy.linalg import qr  # slow to load, and most problems never come here

        values = self.coefficients[0]
        order: list[int] = qr(values.T, mode="r", pivoting=True)[1].tolist()
        return order[: values.shape[1]]

    def system(
        self, X: Sequence[Expression] | Array, share: float, relaxed: bool
    ) -> list[Inequality]:
        """Decrease at this share of the rates, and X > 0. X has a matrix for each product."""
        values, loops, inputs, slopes = self.coefficients

        def times_x(M: Array) -> Affine:
            return sum((affine(X_k) @ M[:, k] for k, X_k in enumerate(X)), affine(0.0))

        identity = np.eye(self.frame.problem.n)
        signed = list(product(*((r, -r) if r else (0.0,) for r in self.rates * share)))
        drifts = ((slopes @ drift)[..., None, None] * identity / 2 for drift in signed)
        F = stack([sym(times_x(loops + drift)) for drift in drifts])
        Y = stack([-times_x(inputs).T] * len(signed))
        decrease = robustly_negative(F, Y, self.free_half, self.frame.J, relaxed)
        positive = negative(-times_x(values[..., None, None] * identity))
        return [Crowded.of(decrease.scaled(self.frame.time_scales())), Crowded.of(positive)]

    def mean(self, X: Array) -> Array:
        """The mean of X over the polytope and the box, roughly."""
        return np.tensordot(self.coefficients[0].mean(axis=0), X, 1)

    def cut(self, count: int) -> "BernsteinConditions":
        """With only the first so many halvings."""
        return replace(self, cuts=self.cuts[:count])
