"""Matrices, and the tests Dominant and Robust of docs/certificate.md.

NumPy arrays only hold the entries: exact numbers, polynomials or rational functions.
"""

from itertools import product
from math import prod

import numpy as np
from flint import fmpq, fmpq_mat

from tests.second.checker.grammar import Record, need
from tests.second.checker.polynomials import (
    ONE,
    ZERO,
    Poly,
    centre,
    coefficients,
    least,
    radius,
    to_chebyshev,
    trimmed,
)

# A complex number is a row of its real and imaginary part. This matrix multiplies it by j.
TIMES_J = np.array([[0, 1], [-1, 0]], dtype=object)


def zeros(*shape):
    return np.full(shape, ZERO, dtype=object)


def eye(n):
    return np.where(np.eye(n, dtype=bool), ONE, ZERO)


def each(function, M):
    return np.frompyfunc(function, 1, 1)(M)


def sym(M):
    return M + M.T


def diagonal(*blocks):
    return np.block(
        [
            [M if i == j else zeros(len(M), len(N)) for j, N in enumerate(blocks)]
            for i, M in enumerate(blocks)
        ]
    )


def shaped(M, rows, columns):
    need(M.shape == (rows, columns), f"expected a {rows} x {columns} matrix")
    return M


def symmetric(M):
    return M.shape == M.T.shape and (M == M.T).all()


def box(lower, upper):
    return Record(lower=lower, upper=upper)


def check_box(box, rows, columns):
    shaped(box.lower, rows, columns)
    shaped(box.upper, rows, columns)
    return box


def mid(box):
    return (box.upper + box.lower) / 2


def half(box):
    return (box.upper - box.lower) / 2


def within(M, box):
    return (shaped(M, *box.lower.shape) >= box.lower).all() and (box.upper >= M).all()


def member(M, box):
    need(within(M, box), "outside the box")
    return M


def is_exact(M):
    return not any(isinstance(entry, Poly) for entry in M.flat)


def exact(M):
    return fmpq_mat(*M.shape, list(M.flat))


def inverse(M):
    need(exact(M).det() != 0, "singular matrix")
    return np.array(exact(M).inv().tolist(), dtype=object)


def solve(M, right):
    """By elimination, in which each pivot must keep clear of zero."""
    rows = np.hstack([M, right])
    for k in range(len(M)):
        best = max(range(k, len(M)), key=lambda i, k=k: least(abs(rows[i, k])))
        rows[[k, best]] = rows[[best, k]]
        need(abs(rows[k, k]) > 0, "singular matrix")
        pivot = rows[k] * (ONE / rows[k, k])
        rows = each(shortened, rows - np.outer(rows[:, k], pivot))
        rows[k] = pivot
    return rows[:, len(M) :]


def shortened(x):
    return trimmed(x, 200) if radius(x) else x


def leverrier(M):
    """The coefficients 1, c_1 ... c_n of det(sI - M), and the N with MN = -c_n I."""
    I = eye(len(M))
    found, N, MN = [ONE], I, zeros(*M.shape)
    for k in range(1, len(M) + 1):
        N = MN + I * found[-1]
        MN = M @ N
        found.append(MN.trace() * fmpq(-1, k))
    return found, N


def determinant(rows):
    if not rows:
        return ONE
    return sum(
        (-1) ** k * entry * determinant([row[:k] + row[k + 1 :] for row in rows[1:]])
        for k, entry in enumerate(rows[0])
        if entry != 0
    )


def routh(M, i):
    """The Routh polynomial f_i of M, with i counted from 1."""
    c = dict(enumerate(leverrier(M)[0]))
    if i == len(M):
        return c[i]
    return determinant([[c.get(2 * b - a + 1, 0) for b in range(i)] for a in range(i)])


def hurwitz(M):
    return all(routh(M, i + 1) > 0 for i in range(len(M)))


def not_hurwitz(M):
    return any(routh(M, i + 1) <= 0 for i in range(len(M)))


def lyapunov(A, C):
    """The P with A'P + PA + C = 0."""
    I = eye(len(A))
    return solve(np.kron(A.T, I) + np.kron(I, A.T), -C.reshape(-1, 1)).reshape(A.shape)


def lowered(M):
    """An exact matrix below each symmetric one that M stands for."""
    if is_exact(M):
        return M
    M, r = sym(each(centre, M)) / 2, sym(each(radius, M)) / 2
    s = [fmpq(2) ** ((x.p.bit_length() - x.q.bit_length()) // 2) for x in M.diagonal()]
    return M - np.diag((r * np.outer(s, ONE / np.array(s))).sum(axis=1))


def definite(M):
    """The roots of det(sI + M) are real, so all are negative if all its coefficients are > 0."""
    return symmetric(M := lowered(M)) and all(c > 0 for c in (-exact(M)).charpoly().coeffs())


def semidefinite(M):
    return symmetric(M := lowered(M)) and all(c >= 0 for c in (-exact(M)).charpoly().coeffs())


def check_terms(terms, variables, n):
    need(terms, "a matrix polynomial has no term")
    need(len({tuple(term.power) for term in terms}) == len(terms), "a power is repeated")
    for term in terms:
        need(len(term.power) == variables, "a power has the wrong length")
        need(symmetric(shaped(term.coefficient, n, n)), "a coefficient is not symmetric")


def evaluate(terms, values):
    return sum(
        term.coefficient * prod(x**k for x, k in zip(values, term.power, strict=True))
        for term in terms
    )


def dominant(F, count):
    table = coefficients(list(F.flat), count, lambda _, degree: to_chebyshev(degree))
    M, r = table[0].reshape(F.shape), abs(table[1:]).sum(axis=0).reshape(F.shape) + each(radius, F)
    if any(map(radius, F.flat)):
        M, r = sym(M) / 2, sym(r) / 2
    return definite(M - np.diag(r.sum(axis=1)))


def signs(count):
    return [np.array(choice, dtype=object) for choice in product((1, -1), repeat=count)]


def robust(F, Y, H, J, multipliers):
    a, b = H.shape
    need((H >= 0).all(), "a half-width is negative")
    if multipliers is None:
        # (s, t) and (-s, -t) give the same E.
        corners = {tuple((np.outer((1, *s), t) * H).flat) for s in signs(a - 1) for t in signs(b)}
        return all(definite(-F - sym(Y.T @ (np.reshape(E, H.shape) @ J))) for E in corners)
    need((shaped(multipliers, a, b) > 0).all(), "a multiplier is not positive")
    alpha, beta = (multipliers * H * H).sum(axis=0), (1 / multipliers).sum(axis=1)
    Y = Y if (H != 0).any() else Y * 0
    return definite(-(F + J.T * alpha @ J + Y.T * beta @ Y))
