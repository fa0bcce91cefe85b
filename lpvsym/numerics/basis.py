"""Coordinates in which floating point can do its work, whatever the user's units.

A basis T is an exact matrix: the plant is moved into it exactly, and only then rounded.
"""

import math
from fractions import Fraction

import numpy as np

from ..runtime.effort import Clock, GaveUp
from ..verifier.core.linalg import congruence
from ..verifier.core.matrix import Matrix
from ..verifier.rules import Form, in_basis
from .riccati import care, lyapunov, precise_factor
from .rounding import Array, dyadic, floats, log2

# An entry so many binary digits below the greatest is taken for round-off.
ROUND_OFF = 34

# mpmath needs minutes beyond this many states.
PRECISE_STATES = 16

# Above so many states, a diagonal basis is used if |A*| |W| is below MILD, A*'W + WA* being -I.
DENSE_STATES = 12
MILD = 1e5


def coefficients(form: Form) -> tuple[Matrix, Matrix, Matrix]:
    """A, S = BWB' and Q."""
    A, B, W, Q = form
    return A, congruence(W, B.T), Q


def _significant(system: Array, logs: Array) -> Array:
    """Which entries are more than round-off, once the states are scaled to make the greatest small.

    That is Osborne's balancing, which the small entries cannot sway as they do least squares.
    """
    for _ in range(30):
        for column in system.T:
            up, down = column > 0, column < 0
            if up.any() and down.any():
                ends = [np.logaddexp2.reduce(logs[side]) for side in (down, up)]
                logs = logs + column * (ends[0] - ends[1]) / (column.max() - column.min())
    return np.asarray(logs > logs.max() - ROUND_OFF)


def balance(form: Form) -> tuple[Matrix, Fraction]:
    """Powers of two for the states, and a rate, that bring the entries of A, S and Q near 1.

    Least squares on the logarithms follows any change of units exactly, up to the rounding.
    Round-off in place of a zero, which a numerical linearisation leaves, is kept out of it.
    """
    n, equations, sizes = len(form[0].rows), [], []
    for M, signs in zip(coefficients(form), ((1, -1), (1, 1), (-1, -1)), strict=True):
        for i, row in enumerate(M.rows):
            for j, x in enumerate(row):
                if x and (i == j or signs[0] != signs[1]):
                    equations.append((i, j, *signs))
                    sizes.append(math.log2(abs(x)) - math.log2(M.denominator))
    i, j, first, second = np.array(equations, dtype=int).reshape(-1, 4).T
    unit, logs = np.eye(n + 1), np.array(sizes)
    system = unit[i] * first[:, None] + unit[j] * second[:, None] - unit[n]
    fitted = np.linalg.lstsq(system.T @ system, -system.T @ logs)[0]
    if np.ptp(np.append(system @ fitted + logs, 0)) > ROUND_OFF:
        kept = _significant(system[:, :n], system @ fitted + logs)
        fitted = np.linalg.lstsq(system[kept].T @ system[kept], -system[kept].T @ logs[kept])[0]
    powers = [Fraction(2) ** round(x) for x in fitted.tolist()]
    return Matrix.diagonal(powers[:n]), powers[n]


def definite_weight(form: Form, share: Fraction) -> Matrix:
    """A positive definite weight, in proportion to the form's own in balanced units."""
    D, rate = balance(form)
    Q = in_basis(form, D)[3]
    sizes = [Q[i, i] for i in range(len(Q.rows)) if Q[i, i]]
    return D @ D * (share * Fraction(2) ** round(log2(min(sizes, default=rate))))


def shortened(F: Array) -> Matrix:
    """(I + D) F in short binary fractions, for a small D."""
    reach = np.abs(np.linalg.inv(F)).max(axis=1) * np.abs(F).max(axis=0)
    if not reach.max() < 1e30:
        raise GaveUp("the Riccati solution is too ill-conditioned")
    bits = np.minimum(5 + np.ceil(np.log2(reach * len(F))).astype(int), 53).tolist()
    return Matrix.blocks([[dyadic(F[:, [j]], count) for j, count in enumerate(bits)]])


def proof_basis(form: Form, clock: Clock) -> Matrix:
    """A basis for a certificate. The inverse of a dense one has n times as many digits, so a
    large plant gets a diagonal one if its conditioning allows.
    """
    if len(form[0].rows) > DENSE_STATES:
        D, _ = balance(form)
        weight = form[3] + definite_weight(form, Fraction(1, 1024))
        A, S, Q = map(floats, coefficients(in_basis((*form[:3], weight), D)))
        P = care(A, S, Q)
        if np.isfinite(P).all() and np.diagonal(P).min() > 0:
            unit = 2.0 ** np.rint(np.log2(np.diagonal(P)) / 2)
            loop = (A - S @ P) * unit[:, None] / unit
            spread = np.linalg.norm(loop, 2) * np.linalg.norm(lyapunov(loop, np.eye(len(P))), 2)
            if spread < MILD:
                return Matrix.diagonal([Fraction(x) for x in unit.tolist()]) @ D
    return adapted_basis(form, clock)


def adapted_basis(form: Form, clock: Clock) -> Matrix:
    """A basis in which P* of a constant form is near I and the time scales lie along the axes."""
    A, B, W, Q = form
    D, _ = balance(form)
    balanced = in_basis((A, B, W, Q + definite_weight(form, Fraction(1, 1024))), D)
    n = len(A.rows)
    T, precise = Matrix.identity(n), False
    for _ in range(5):
        exact = coefficients(in_basis(balanced, T))
        A_t, S_t, Q_t = map(floats, exact)
        P = care(A_t, S_t, Q_t)
        spectrum = np.linalg.eigvalsh(P) if np.isfinite(P).all() else np.zeros(1)
        if spectrum[0] <= 1e-14 * spectrum[-1]:
            if precise or n > PRECISE_STATES:
                break
            T, precise = shortened(precise_factor(exact, clock) @ floats(T)), True
            continue
        F = np.linalg.cholesky(P).T
        if spectrum[0] < 1e-8 * spectrum[-1]:
            T = shortened(F @ floats(T))
            continue
        loop = F @ (A_t - S_t @ P) @ np.linalg.inv(F)
        axes = np.linalg.eigh(lyapunov(loop.T, np.eye(n)))[1]
        return shortened(axes.T @ F @ floats(T)) @ D
    raise GaveUp("the Riccati equation has no usable solution at some point")
