"""Riccati and Lyapunov equations in continuous and discrete time, a whole stack at a time.

SciPy solves one equation a call, which costs far more than the arithmetic at these sizes.
"""

from collections.abc import Sequence

import numpy as np

from ..runtime.effort import Clock, GaveUp
from ..verifier.core.matrix import Matrix
from .rounding import Array, plus_transpose, transposed

# Beyond so many states, the n^6 of the packed equations costs more than a loop in Python.
_FEW_STATES, _LONG_STACK = 8, 128

# A matrix whose sign has not settled after so many steps has eigenvalues on the axis, or nearly.
_SIGN_STEPS = 40


class Lyapunov:
    """Both Lyapunov equations of a matrix A, or of each in a stack.

    Right-hand sides broadcast against A. Where A is not finite, they give NaN.
    """

    def __init__(self, A: Array) -> None:
        is_long = A.ndim == 3 and len(A) >= _LONG_STACK and A.shape[-1] <= _FEW_STATES
        self._method = _Packed(A) if is_long else _BartelsStewart(A)

    @property
    def is_hurwitz(self) -> Array:
        return self._method.is_hurwitz

    def Y(self, W: Array) -> Array:
        """The solution of AY + YA' + W = 0."""
        return self._method.Y(W)

    def P(self, W: Array) -> Array:
        """The solution of A'P + PA + W = 0."""
        return self._method.P(W)


class _Packed:
    """For a long stack of small matrices, where Python's overhead outweighs the arithmetic: all the
    equations at once, as linear systems in the upper triangle of the solution.
    """

    def __init__(self, A: Array) -> None:
        self._A = A
        self._i, self._j = i, j = np.triu_indices(n := A.shape[-1])
        self._place = np.zeros((n, n), dtype=np.intp)
        self._place[i, j] = self._place[j, i] = rows = np.arange(len(i))
        # Equation (i, j) of AY + YA' has the terms A[i, k] Y[k, j] and A[j, k] Y[k, i].
        self._operator = np.zeros((len(A), len(i), len(i)))
        self._operator[:, rows[:, None], self._place[j]] = A[:, i]
        self._operator[:, rows[:, None], self._place[i]] += A[:, j]

    @property
    def is_hurwitz(self) -> Array:
        finite = np.isfinite(self._A).all(axis=(1, 2), keepdims=True)
        return np.asarray(np.linalg.eigvals(np.where(finite, self._A, 0)).real.max(axis=-1) < 0)

    def Y(self, W: Array) -> Array:
        return self._solve(self._operator, W, np.ones(len(self._i)))

    def P(self, W: Array) -> Array:
        """This map is the adjoint of that of `Y` if entries off the diagonal count twice."""
        return self._solve(self._operator.mT, W, 1.0 + (self._i != self._j))

    def _solve(self, operator: Array, W: Array, count: Array) -> Array:
        W = np.broadcast_to(W, np.broadcast_shapes(W.shape, self._A.shape))
        sides = (W[..., self._i, self._j] * -count).reshape(-1, *operator.shape[:2])
        try:
            packed = np.linalg.solve(operator, np.moveaxis(sides, 0, -1))
        except np.linalg.LinAlgError:  # two poles add up to 0 somewhere in the stack
            packed = _inverse(operator) @ np.moveaxis(sides, 0, -1)
        return np.asarray((np.moveaxis(packed, -1, 0) / count)[..., self._place].reshape(W.shape))


class _BartelsStewart:
    """From one real Schur form (Bartels and Stewart, 1972), by LAPACK.

    A is balanced first, which saves a stiff loop's digits.
    """

    def __init__(self, A: Array) -> None:
        from scipy.linalg.lapack import dgebal, dgees

        # A = V S V^-1, with S quasi-triangular, and V a diagonal `scale` times an orthogonal U.
        self._S, U = np.full((2, *A.shape), np.nan)
        scale, real_parts = np.ones((2, *A.shape[:-1]))
        for k in map(tuple, np.argwhere(np.isfinite(A).all(axis=(-1, -2))).tolist()):
            balanced, _, _, scale[k], _ = dgebal(A[k], scale=1)
            S, _, real, _, vectors, _, failed = dgees(lambda real, imaginary: False, balanced)
            if not failed:
                self._S[k], U[k], real_parts[k] = S, vectors, real
        self._V, self._V_inverse = scale[..., None] * U, U.mT / scale[..., None, :]
        self.is_hurwitz: Array = real_parts.max(axis=-1) < 0

    def Y(self, W: Array) -> Array:
        return self._solve(W, self._V_inverse, self._V, "N", "T")

    def P(self, W: Array) -> Array:
        return self._solve(W, self._V.mT, self._V_inverse.mT, "T", "N")

    def _solve(self, W: Array, there: Array, back: Array, left: str, right: str) -> Array:
        from scipy.linalg.lapack import dtrsyl

        X = np.ascontiguousarray(there @ W @ there.mT)
        forms = self._S if X.shape == self._S.shape else np.broadcast_to(self._S, X.shape)
        stack = (-1, *X.shape[-2:])
        for S, each in zip(forms.reshape(stack), X.reshape(stack), strict=True):
            solution, scale, _ = dtrsyl(S, S, each, left, right)
            each[:] = solution / scale
        return plus_transpose(back @ X @ back.mT) / -2


def lyapunov(A: Array, Q: Array, discrete: bool = False) -> Array:
    """The X with A'X + XA + Q = 0, or A'XA - X + Q = 0; NaN where A is not stable."""
    if discrete:  # the bilinear map takes one equation to the other
        shifted = _inverse(A + np.eye(A.shape[-1]))
        A, Q = np.eye(A.shape[-1]) - 2 * shifted, 2 * shifted.mT @ Q @ shifted
    equations = Lyapunov(A)
    return np.where(equations.is_hurwitz[..., None, None], equations.P(Q), np.nan)


def _inverse(M: Array) -> Array:
    """NaN for each matrix that has none."""
    with np.errstate(invalid="ignore"):
        regular = np.isfinite(np.linalg.slogdet(M)[1])[..., None, None]
    return np.where(regular, np.linalg.inv(np.where(regular, M, np.eye(M.shape[-1]))), np.nan)


def _size(M: Array) -> Array:
    size: Array = np.abs(M).max(axis=(-1, -2), keepdims=True)
    return size


def _sign(H: Array) -> Array:
    """The matrix sign function, by Newton's iteration; NaN where H has no sign.

    The error is squared in each step, so a matrix is done once its step is small.
    """
    size = H.shape[-1]
    rest = H.reshape(-1, size, size)
    found, places = np.full(rest.shape, np.nan), np.arange(len(rest))
    for _ in range(_SIGN_STEPS):
        volume = np.linalg.slogdet(rest)[1]
        if not (regular := np.isfinite(volume)).all():
            rest, places, volume = rest[regular], places[regular], volume[regular]
        scale = np.exp(-volume / size)[:, None, None]
        found[places] = new = (scale * rest + np.linalg.inv(rest) / scale) / 2
        if not (moving := (_size(new - rest) > 1e-7 * _size(new)).ravel()).any():
            break
        rest, places = new[moving], places[moving]
    return found.reshape(H.shape)


def residual(A: Array, S: Array, Q: Array, P: Array) -> Array:
    value: Array = plus_transpose(P @ A) + Q - P @ S @ P
    return value


def care(A: Array, S: Array, Q: Array) -> Array:
    """The stabilising P with A'P + PA - PSP + Q = 0; NaN where none is found."""
    A, S, Q = np.broadcast_arrays(A, S, Q)
    n = A.shape[-1]
    sign = _sign(np.block([[A, -S], [-Q, -transposed(A)]]))
    kernel = sign + np.eye(2 * n)
    basis, triangle = np.linalg.qr(np.nan_to_num(kernel[..., n:]))
    solvable = np.isfinite(np.linalg.slogdet(triangle)[1])[..., None, None]
    P = -np.linalg.solve(
        np.where(solvable, triangle, np.eye(n)), transposed(basis) @ kernel[..., :n]
    )
    P = plus_transpose(P) / 2
    for _ in range(4):
        correction = lyapunov(A - S @ P, residual(A, S, Q, P))
        P = P + correction
        unsettled = _size(correction) > 1e-8 * np.maximum(_size(P), 1)
        if not unsettled.any():
            break
    return np.where(_size(correction) > 1e-4 * np.maximum(_size(P), 1), np.nan, P)


def dare(A: Array, S: Array, Q: Array) -> Array:
    """The stabilising P with A'P (I + SP)^-1 A - P + Q = 0; NaN where none is found.

    The bilinear map of the symplectic pencil is a Hamiltonian matrix with the same solution.
    """
    A, S, Q = np.broadcast_arrays(A, S, Q)
    n = A.shape[-1]
    one, zero = np.broadcast_to(np.eye(n), A.shape), np.zeros(A.shape)
    now, then = np.block([[A, zero], [-Q, one]]), np.block([[one, S], [zero, A.mT]])
    H = _inverse(now + then) @ (now - then)
    return care(H[..., :n, :n], *(plus_transpose(M) / -2 for M in (H[..., :n, n:], H[..., n:, :n])))


def lqr(
    A: Array, B: Array, Q: Array, R: Array, N: Array | None = None, discrete: bool = False
) -> tuple[Array, Array]:
    """The gain K of u = -Kx that makes the integral or the sum of x'Qx + 2x'Nu + u'Ru least, and
    the matrix P of that cost. Both are NaN where the Riccati equation has no usable solution.
    """
    if N is not None:  # the input u + R^-1 N'x has a cost with no cross term
        shift = np.linalg.solve(R, N.mT)
        K, P = lqr(A - B @ shift, B, Q - N @ shift, R, discrete=discrete)
        return K + shift, P
    G = np.linalg.solve(R, B.mT)
    P = (dare if discrete else care)(A, B @ G, Q)
    return _inverse(R + B.mT @ P @ B) @ B.mT @ P @ A if discrete else G @ P, P


def precise_factor(matrices: Sequence[Matrix], clock: Clock) -> Array:
    """F with F'F the stabilising solution for exact (A, S, Q > 0), computed with mpmath."""
    import mpmath

    A, S, Q = matrices
    n = len(A.rows)
    exact = Matrix.blocks([[A, -S], [-Q, -A.T]])
    context = mpmath.mp.clone()
    context.dps = 90
    try:
        H = context.matrix(exact.rows) / exact.denominator
        for _ in range(100):
            clock.check()
            inverse = context.inverse(H)
            scale = context.sqrt(context.mnorm(inverse, "f") / context.mnorm(H, "f"))
            previous, H = H, (scale * H + inverse / scale) / 2
            if context.mnorm(H - previous, 1) < context.mpf(10) ** -35 * context.mnorm(H, 1):
                break
        kernel = H + context.eye(2 * n)
        left, right = kernel[:, :n], kernel[:, n:]
        P = -context.inverse(right.T * right) * (right.T * left)
        return np.array(context.cholesky((P + P.T) / 2).T.tolist(), dtype=float)
    except (ValueError, ZeroDivisionError):
        raise GaveUp("the Riccati equation has no usable solution at some point") from None
