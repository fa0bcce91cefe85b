"""The closed loops of a region and a box, in a basis in which a Lyapunov matrix is near I."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.basis import adapted_basis, shortened
from ...numerics.rounding import Array, decade, dyadic, floats, on_grid, symmetrised, transposed
from ...runtime.effort import Clock, GaveUp, Oversized, attempt
from ...verifier.kernel.algebra.linalg import congruence, inverse
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.cells import Cell
from ...verifier.kernel.problem import Box, Point, Problem
from ...verifier.kernel.rules.gains import in_basis
from .inequality import Inequality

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
        """S with S'AS of order 1, so that a margin weighs slow and fast modes alike."""
        left, values, right = np.linalg.svd(self.A)
        size = (
            left * values[:, None] @ transposed(left) + transposed(right) * values[:, None] @ right
        )
        size = size.mean(axis=0)
        unit = np.sqrt(np.diagonal(size))
        values, vectors = np.linalg.eigh(size / np.outer(unit, unit))
        S: Array = vectors / np.sqrt(np.maximum(values, 1e-14)) @ vectors.T / unit[:, None]
        return S

    def decrease(self, terms: Array, relaxed: bool, rate: float = 0.0) -> Inequality:
        """A_K'X + XA_K + 2 rate X < 0, for X a weighted sum of the terms."""
        F = symmetrised(terms @ self.A[:, None]) + 2 * rate * terms
        Y = -transposed(self.B)[:, None] @ terms
        return Inequality(F, Y, floats(self.box.half), self.J, relaxed)

    def moved(self, X: Matrix) -> Array:
        """A quadratic form in the user's states, in this frame's."""
        return floats(congruence(X, self.T_inverse))

    def restored(self, X: Array) -> Matrix:
        """A quadratic form in this frame's states, in the user's."""
        return congruence(dyadic(symmetrised(X) / 2, 60), self.T)

    def short(self, X: Array, holds: Callable[[Array], bool]) -> Matrix:
        """X in the user's states, with the fewest digits at which it `holds` in this frame."""
        for rounded in roundings(self.restored(X)):
            if holds(self.moved(rounded)):
                return rounded
        raise GaveUp("the Lyapunov matrix is too ill-conditioned to round")


def roundings(X: Matrix) -> Iterator[Matrix]:
    """A symmetric matrix with a positive diagonal, to more and more decimal digits."""
    entries = X.fractions()
    units = [decade(abs(row[i]) or 1) for i, row in enumerate(entries)]
    steps = [[_root(a * b) for b in units] for a in units]
    for digits in (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 34, 50):
        rows = (zip(*pair, strict=True) for pair in zip(entries, steps, strict=True))
        yield Matrix.of([on_grid(x, step / 10**digits) for x, step in row] for row in rows)


def _root(power: Fraction) -> Fraction:
    """The power of ten at or below the square root of one."""
    return Fraction(10) ** ((len(str(power.numerator)) - len(str(power.denominator))) // 2)
