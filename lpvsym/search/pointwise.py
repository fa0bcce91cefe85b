"""A sandwich at one point, as tight as asked: residuals are exact, so precision has no limit."""

import math
from fractions import Fraction

import numpy as np

from ..verifier.certificate import Term
from ..verifier.linalg import is_positive_definite
from ..verifier.matrix import Matrix
from ..verifier.rules.gains import Form, in_basis, riccati
from .basis import adapted_basis, coefficients
from .effort import Clock, GaveUp
from .interpolate import Fit
from .numbers import Array, dyadic, floats
from .riccati import care, lyapunov


def _whole(M: Matrix) -> Matrix:
    return Matrix([round(x) for x in row] for row in M.fractions())


def fit_point(form: Form, allowed: Array, clock: Clock) -> Fit:
    """U and L = P +- eps W, with A*'W + WA* = -I, and P refined until its residual is below eps."""
    T = adapted_basis(form, clock)
    moved = in_basis(form, T)
    A, S, Q = map(floats, coefficients(moved))
    n, start = len(A), care(A, S, Q)
    loop = A - S @ start
    W = lyapunov(loop, np.eye(n))
    if not np.isfinite(W).all():
        raise GaveUp("the Riccati equation has no usable solution at some point")
    G, columns = floats(moved[2] @ moved[1].T), floats(T)
    by_input, by_state = np.diagonal(G @ W @ G.T), np.diagonal(columns.T @ W @ columns)
    by_input = np.where(by_input == 0, 1e-40 * by_state.min(), by_input)
    error = np.sqrt(np.outer(by_input, by_state))
    eps = min((allowed / error).min() / 2, 0.1 / (np.linalg.norm(W @ S @ W) + 1e-300))
    eps = min(eps, 1e-3 / np.linalg.norm(W))
    shift = math.ceil(math.log2(20 * n * np.abs(loop).sum() / eps) / 2)
    unit = Fraction(4) ** shift
    P = _whole(dyadic(start, 53) * unit)
    for _ in range(40):
        clock.check()
        residual = floats(riccati(moved, P * (1 / unit)))
        if np.linalg.norm(residual) < eps / 4:
            gap = _whole(dyadic(W * eps, 53) * unit)
            U, L = P + gap, P - gap
            if is_positive_definite(-riccati(moved, U * (1 / unit))) and is_positive_definite(
                riccati(moved, L * (1 / unit))
            ):
                tau = np.sqrt(by_state / by_input[:, None])
                return Fit(T * Fraction(2) ** -shift, (Term((), U),), (Term((), L),), tau, 0.5)
            break
        P = P + _whole(dyadic(lyapunov(loop, residual), 53) * unit)
    raise GaveUp("the Riccati equation is too ill-conditioned at some point")
