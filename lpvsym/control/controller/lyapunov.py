"""Both Lyapunov equations of a matrix, from one real Schur form, in n^3 time and n^2 memory.

The method is that of Bartels and Stewart (1972), by LAPACK. SciPy's own solver would work the Schur
form out anew for each equation, and does not balance the matrix, which costs a stiff loop digits.
"""

import numpy as np
from scipy.linalg.lapack import dgebal, dgees, dtrsyl

from ...numerics.rounding import Array

_FEW_STATES = 8  # beyond this, the n^6 of the packed equations costs more than a Python loop


class Lyapunov:
    """The equations of A. Right-hand sides may be stacks. If A is not finite, solutions are NaN."""

    def __init__(self, A: Array) -> None:
        # A = V S V^-1, with S quasi-triangular.
        self._S = self._V = self._V_inverse = A * np.nan
        self.is_hurwitz = False
        if np.isfinite(A).all():
            balanced, _, _, scale, _ = dgebal(A, scale=1)
            S, _, real_parts, _, U, _, failed = dgees(lambda real, imaginary: False, balanced)
            if not failed:
                self._S, self._V, self._V_inverse = S, scale[:, None] * U, U.T / scale
                self.is_hurwitz = bool(real_parts.max() < 0)

    def Y(self, W: Array) -> Array:
        """The solution of AY + YA' + W = 0."""
        return self._solve(W, self._V_inverse, self._V, "N", "T")

    def P(self, W: Array) -> Array:
        """The solution of A'P + PA + W = 0."""
        return self._solve(W, self._V.T, self._V_inverse.T, "T", "N")

    def _solve(self, W: Array, there: Array, back: Array, left: str, right: str) -> Array:
        if W.ndim > 2:
            return np.array([self._solve(each, there, back, left, right) for each in W])
        X, scale, _ = dtrsyl(self._S, self._S, there @ W @ there.T, left, right)
        X = back @ X @ back.T
        return np.asarray((X + X.T) / (-2 * scale))


class StackedLyapunov:
    """The same equations for a stack of matrices. Right-hand sides may be stacks of those.

    For few states, Python's overhead outweighs the arithmetic, so the equations are solved all at
    once, as linear systems in the upper triangle of the solution.
    """

    def __init__(self, A: Array) -> None:
        self._A = A
        self._i, self._j = i, j = np.triu_indices(n := A.shape[-1])
        self._each = [Lyapunov(each) for each in A] if n > _FEW_STATES else []
        if not self._each:
            self._place = np.zeros((n, n), dtype=np.intp)
            self._place[i, j] = self._place[j, i] = rows = np.arange(len(i))
            # Equation (i, j) of AY + YA' has the terms A[i, k] Y[k, j] and A[j, k] Y[k, i].
            self._operator = np.zeros((len(A), len(i), len(i)))
            self._operator[:, rows[:, None], self._place[j]] = A[:, i]
            self._operator[:, rows[:, None], self._place[i]] += A[:, j]

    @property
    def is_hurwitz(self) -> bool:
        return bool(np.linalg.eigvals(self._A).real.max() < 0)

    def Y(self, W: Array) -> Array:
        if self._each:
            return np.array([each.Y(W) for each in self._each])
        packed = np.linalg.solve(self._operator, -W[self._i, self._j, None])
        return np.asarray(packed[:, self._place, 0])

    def P(self, W: Array) -> Array:
        """This map is the adjoint of that of `Y` if entries off the diagonal count twice."""
        if self._each:
            return np.stack([each.P(W[..., k, :, :]) for k, each in enumerate(self._each)], -3)
        count = 1 + (self._i != self._j)
        sides = (W[..., self._i, self._j] * count).reshape(-1, *self._operator.shape[:2])
        packed = np.linalg.solve(self._operator.mT, -np.moveaxis(sides, 0, -1))
        return np.asarray((np.moveaxis(packed, -1, 0) / count)[..., self._place].reshape(W.shape))
