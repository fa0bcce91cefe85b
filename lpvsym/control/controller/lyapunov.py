"""Both Lyapunov equations of a matrix, from one real Schur form, in n^3 time and n^2 memory.

The method is that of Bartels and Stewart (1972), by LAPACK. SciPy's own solver would work the Schur
form out anew for each equation, and does not balance the matrix, which costs a stiff loop digits.
"""

import numpy as np
from scipy.linalg.lapack import dgebal, dgees, dtrsyl

from ...numerics.rounding import Array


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
