"""Riccati and Lyapunov equations, a whole stack at a time, by the matrix sign function.

SciPy solves one equation a call, which costs far more than the arithmetic at these sizes.
"""

from collections.abc import Sequence

import numpy as np

from ..runtime.effort import Clock, GaveUp
from ..verifier.core.matrix import Matrix
from .rounding import Array, plus_transpose, transposed


def _size(M: Array) -> Array:
    size: Array = np.abs(M).max(axis=(-1, -2), keepdims=True)
    return size


def _sign(H: Array, Q: Array | None = None) -> tuple[Array, Array | None]:
    """sign(H) by Newton's iteration, carrying Q along; NaN where H has no sign."""
    identity = np.eye(H.shape[-1])
    lost = np.zeros((*H.shape[:-2], 1, 1), dtype=bool)
    settled = False
    for _ in range(70):
        volume = np.linalg.slogdet(H)[1][..., None, None]
        lost |= ~np.isfinite(volume)
        H = np.where(lost, identity, H)
        scale = np.where(lost, 1, np.exp(-volume / H.shape[-1]))
        inverse = np.linalg.inv(H)
        if Q is not None:
            Q = (scale * Q + transposed(inverse) @ Q @ inverse / scale) / 2
        previous, H = H, (scale * H + inverse / scale) / 2
        if settled:
            break
        settled = bool(np.all(_size(H - previous) <= 1e-6 * _size(H)))
    return np.where(lost, np.nan, H), Q


def lyapunov(A: Array, Q: Array) -> Array:
    """The X with A'X + XA + Q = 0; NaN where A is not Hurwitz."""
    sign, doubled = _sign(A, np.broadcast_to(Q, A.shape))
    assert doubled is not None
    stable = _size(sign + np.eye(A.shape[-1])) < 1e-3
    return np.where(stable, plus_transpose(doubled) / 4, np.nan)


def residual(A: Array, S: Array, Q: Array, P: Array) -> Array:
    value: Array = plus_transpose(P @ A) + Q - P @ S @ P
    return value


def care(A: Array, S: Array, Q: Array) -> Array:
    """The stabilising P with A'P + PA - PSP + Q = 0; NaN where none is found."""
    A, S, Q = np.broadcast_arrays(A, S, Q)
    n = A.shape[-1]
    sign, _ = _sign(np.block([[A, -S], [-Q, -transposed(A)]]))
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
