"""A sandwich at one point, as tight as asked: residuals are exact, so precision has no limit."""

import math
from fractions import Fraction

import numpy as np

from ...numerics.basis import coefficients, proof_basis
from ...numerics.nominal import at_centre
from ...numerics.riccati import care, lyapunov
from ...numerics.rounding import Array, dyadic, floats
from ...runtime.effort import Clock, GaveUp
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Term
from ...verifier.rules import Regulator, in_basis, riccati
from .riccati_bounds import RiccatiBounds


def _whole(M: Matrix) -> Matrix:
    return Matrix([round(x) for x in row] for row in M.fractions())


def fit_point(lqr: Regulator, allowed: Array, clock: Clock) -> RiccatiBounds:
    """U and L near P* +- eps W, with A*'W + WA* = -I, refined until Ric is near -+ eps I."""
    form, widths = at_centre(lqr.form), np.array([floats(x.centre())[0] for x in lqr.widths])
    T = proof_basis(form, clock)
    moved = in_basis(form, T)
    A, S, Q = map(floats, coefficients(moved))
    n, start = len(A), care(A, S, Q)
    loop = A - S @ start
    W = lyapunov(loop, np.eye(n))
    if not np.isfinite(W).all():
        raise GaveUp("the Riccati equation has no usable solution at some point")
    G, columns = floats((moved[2] @ moved[1].T).times(lqr.factor.centre())), floats(T)
    by_input, by_state = np.diagonal(G @ W @ G.T), np.diagonal(columns.T @ W @ columns)
    by_input = np.where(by_input == 0, 1e-40 * by_state.min(), by_input)
    error = np.sqrt(np.outer(by_input, by_state)) / widths
    eps = min((allowed / error).min() / 2, 0.1 / (np.linalg.norm(W @ S @ W) + 1e-300))
    eps = min(eps, 1e-3 / np.linalg.norm(W))
    shift = math.ceil(math.log2(20 * n * np.abs(loop).sum() / eps) / 2)
    unit = Fraction(4) ** shift

    def solved(P: Matrix, sign: int) -> Matrix:
        """Newton's steps towards Ric(P) = -sign eps I, on the grid of whole numbers."""
        for _ in range(60):
            clock.check()
            miss = floats(riccati(moved, P * (1 / unit))) + sign * eps * np.eye(n)
            if np.linalg.norm(miss, 2) < eps / 2:
                return P
            P = P + _whole(dyadic(lyapunov(loop, miss), 53) * unit)
        raise GaveUp("the Riccati equation is too ill-conditioned at some point")

    P, gap = (_whole(dyadic(M, 53) * unit) for M in (start, W * eps))
    U = solved(P + gap, 1)
    L = solved(U - gap * 2, -1)
    tau = np.sqrt(by_state / by_input[:, None])
    return RiccatiBounds(T * Fraction(2) ** -shift, (Term((), U),), (Term((), L),), tau, 0.5)
