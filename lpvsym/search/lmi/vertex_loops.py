"""The closed loops of a region and a box, in a basis in which a Lyapunov matrix is near I."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.basis import adapted_basis, shortened
from ...numerics.rounding import Array, dyadic, floats, plus_transpose, transposed
from ...runtime.effort import Clock, GaveUp, Oversized, attempt
from ...verifier.kernel.algebra.linalg import congruence, inverse
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.cells import Cell
from ...verifier.kernel.problem import Box, Point, Problem
from ...verifier.kernel.rules.riccati import in_basis
from .affine import Expression, sym
from .inequality import Inequality, checking_seconds, is_definite, robustly_negative
from .shortening import roundings, shortest

# The most numbers in the loops of one frame.
MAX_ENTRIES = 1_000_000


def loop_basis(
    problem: Problem, rho: Point, K: Matrix, clock: Clock, half: Matrix | None = None
) -> Matrix:
    """A basis in which the cost matrix of a stabilising gain, give or take `half`, is near I.

    It starts from the basis of the LQR cost, since a large gain spoils the loop's own balance.
    """
    (A, B), R = problem.plant(rho), problem.R
    T = attempt(lambda: adapted_basis((A, B, inverse(R), problem.Q), clock))
    T = Matrix.identity(problem.n) if isinstance(T, GaveUp) else T
    weight = problem.Q + congruence(R, K)
    if half is not None:  # a state that costs nothing must still be weighed against the box
        columns = half.T.fractions()
        sizes = [sum(R[i, i] * x * x for i, x in enumerate(c)) for c in columns]
        weight += Matrix.diagonal(sizes) * problem.n
    loop = A - B @ K, B, Matrix.zeros(*R.shape), weight
    return adapted_basis(in_basis(loop, T), clock) @ T


def mean_point(points: Sequence[Point]) -> Point:
    return tuple(sum(values, Fraction(0)) / len(points) for values in zip(*points, strict=True))


@dataclass(frozen=True)
class Frame:
    """A - B mid and B at each of the `corners`, for the states Tx. A gain E acts there as EJ."""

    problem: Problem
    corners: Sequence[Point]
    box: Box
    T: Matrix
    T_inverse: Matrix
    A: Array
    B: Array
    J: Array

    @staticmethod
    def of(
        problem: Problem, region: Problem | Cell, box: Box, clock: Clock, T: Matrix | None = None
    ) -> "Frame":
        count = region.corner_count() if isinstance(region, Problem) else 1 << region.axes
        if count * max(problem.n**2, 50) > MAX_ENTRIES:
            raise Oversized("the matrix inequalities")
        corners = region.corners()
        T = T or loop_basis(problem, mean_point(corners), box.mid, clock, box.half)
        return Frame._moved(problem, corners, box, T)

    @staticmethod
    def _moved(problem: Problem, corners: Sequence[Point], box: Box, T: Matrix) -> "Frame":
        centre, T_inverse, mid = mean_point(corners), inverse(T), box.mid
        plants = [problem.plant(centre), *zip(problem.A[1:], problem.B[1:], strict=True)]
        steps = [[1, *(x - c for x, c in zip(rho, centre, strict=True))] for rho in corners]
        A = np.array([floats(T @ (A - B @ mid) @ T_inverse) for A, B in plants])
        B = np.array([floats(T @ B) for _, B in plants])
        A, B = (np.tensordot(np.array(steps, dtype=float), M, 1) for M in (A, B))
        return Frame(problem, corners, box, T, T_inverse, A, B, floats(T_inverse))

    def rebased(self, X: Array) -> "Frame":
        """The frame in which X, or a definite matrix near it, is I."""
        values, vectors = np.linalg.eigh(X)
        root = vectors * np.sqrt(np.maximum(values / values[-1], 1e-5)) @ vectors.T
        factor = np.linalg.cholesky(root @ root).T
        return Frame._moved(self.problem, self.corners, self.box, shortened(factor) @ self.T)

    def time_scales(self) -> Array:
        """S with S'AS of order 1, so that a slack weighs slow and fast modes alike."""
        left, values, right = np.linalg.svd(self.A)
        size = (
            left * values[:, None] @ transposed(left) + transposed(right) * values[:, None] @ right
        )
        size = size.mean(axis=0)
        unit = np.sqrt(np.diagonal(size))
        values, vectors = np.linalg.eigh(size / np.outer(unit, unit))
        S: Array = vectors / np.sqrt(np.maximum(values, 1e-14)) @ vectors.T / unit[:, None]
        return S

    @property
    def corner_seconds(self) -> float:
        """How long the verifier takes over `decrease` without multipliers."""
        return checking_seconds(len(self.A), self.problem.n, floats(self.box.half))

    def decrease(self, X: Expression, relaxed: bool = False, rate: float = 0.0) -> Inequality:
        """A_K'X + XA_K + 2 rate X < 0."""
        F, Y = sym(X @ self.A + rate * X), -transposed(self.B) @ X
        return robustly_negative(F, Y, floats(self.box.half), self.J, relaxed)

    def scaled_decrease(
        self, X: Expression, relaxed: bool = False, rate: float = 0.0
    ) -> Inequality:
        """`decrease`, with its slack relative to the time scales."""
        return self.decrease(X, relaxed, rate).scaled(self.time_scales())

    def moved(self, X: Matrix) -> Array:
        """A quadratic form in the user's states, in this frame's."""
        return floats(congruence(X, self.T_inverse))

    def restored(self, X: Array) -> Matrix:
        """A quadratic form in this frame's states, in the user's."""
        return congruence(dyadic(plus_transpose(X) / 2, 60), self.T)

    def short(
        self,
        X: Array,
        system: Callable[[Array], Sequence[Inequality]],
        multipliers: Sequence[Array | None],
        definite: bool = True,
    ) -> tuple[Matrix, list[Matrix | None]]:
        """X in the user's states and the multipliers, in the shortest decimals that serve."""
        precise = self.restored(X)
        shorter = (M for M in roundings(precise) if not definite or is_definite(self.moved(M)))
        return shortest(lambda M: system(self.moved(M)), precise, shorter, multipliers)
