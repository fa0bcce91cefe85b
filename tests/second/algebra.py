"""Exact matrices and polynomials, and the three tests of docs/certificate.md.

NumPy arrays only hold the entries, which are SymPy's rationals and polynomials.
"""

from functools import cache
from itertools import product
from math import comb

import numpy as np
from sympy import QQ, chebyshevt_poly, ring
from sympy.polys.matrices import DomainMatrix

from tests.second.grammar import need


def zeros(*shape):
    return np.full(shape, QQ(0), dtype=object)


def eye(n):
    return zeros(n, n) + np.eye(n, dtype=int).astype(object)


def sym(M):
    return M + M.T


def shaped(M, rows, columns):
    need(M.shape == (rows, columns), f"expected a {rows} x {columns} matrix")
    return M


def symmetric(M):
    return M.shape == M.T.shape and (M == M.T).all()


def mid(box):
    return (box.upper + box.lower) / 2


def half(box):
    return (box.upper - box.lower) / 2


def exact(M, domain=QQ):
    return DomainMatrix([[domain.convert(entry) for entry in row] for row in M], M.shape, domain)


def inverse(M):
    need(exact(M).det() != 0, "singular matrix")
    return np.array(exact(M).inv().to_list(), dtype=object)


def definite(M):
    """The roots of det(sI + M) are real, so all are negative if all its coefficients are > 0."""
    return symmetric(M) and all(c > 0 for c in exact(-M).charpoly())


def semidefinite(M):
    return symmetric(M) and all(c >= 0 for c in exact(-M).charpoly())


def routh(M, i, domain=QQ):
    """The Routh polynomial f_i of M, with i counted from 1."""
    c = dict(enumerate(exact(M, domain).charpoly()))
    if i == len(M):
        return c[i]
    rows = [[c.get(2 * b - a, domain.zero) for b in range(1, i + 1)] for a in range(1, i + 1)]
    return DomainMatrix(rows, (i, i), domain).det()


def hurwitz(M):
    return all(routh(M, i + 1) > 0 for i in range(len(M)))


def lyapunov(A, C):
    """The P with A'P + PA + C = 0."""
    I = eye(len(A))
    return (inverse(np.kron(A.T, I) + np.kron(I, A.T)) @ -C.ravel()).reshape(A.shape)


@cache
def polynomials(count):
    return ring([f"x{k}" for k in range(count)], QQ)[0]


def check_terms(terms, variables, n):
    need(terms, "a matrix polynomial has no term")
    need(len({tuple(term.power) for term in terms}) == len(terms), "a power is repeated")
    for term in terms:
        need(len(term.power) == variables, "a power has the wrong length")
        need(symmetric(shaped(term.coefficient, n, n)), "a coefficient is not symmetric")


def evaluate(terms, values, n):
    total = zeros(n, n)
    for term in terms:
        monomial = QQ(1)
        for value, exponent in zip(values, term.power, strict=True):
            monomial = monomial * value**exponent if exponent else monomial
        total = total + term.coefficient * monomial
    return total


def monomial_coefficients(M, count):
    """An array with an axis for each variable, as long as its true degree needs, then M's axes."""
    entries = {place: polynomials(count)(entry) for place, entry in np.ndenumerate(M)}
    powers = [power for entry in entries.values() for power in entry]
    degrees = [max((power[k] for power in powers), default=0) for k in range(count)]
    table = zeros(*(degree + 1 for degree in degrees), *M.shape)
    for place, entry in entries.items():
        for power, coefficient in entry.items():
            table[power + place] = coefficient
    return table


def from_monomials(basis):
    """The matrix that takes a polynomial's coefficients of 1, x, x^2 ... to those of the basis."""
    columns = [[b.get((k,), QQ(0)) for b in basis] for k in range(len(basis))]
    return inverse(np.array(columns, dtype=object))


@cache
def to_chebyshev(degree):
    line = polynomials(1)
    return from_monomials([line(chebyshevt_poly(k, line.symbols[0])) for k in range(degree + 1)])


@cache
def to_bernstein(degree, low, high):
    s = (polynomials(1).gens[0] - low) / (high - low)
    return from_monomials(
        [comb(degree, j) * s**j * (1 - s) ** (degree - j) for j in range(degree + 1)]
    )


def rewrite(table, changes):
    """Change the basis on each leading axis, and list the coefficients."""
    for axis, change in enumerate(changes):
        table = np.moveaxis(np.tensordot(change, table, (1, axis)), 0, axis)
    return table.reshape(-1, *table.shape[len(changes) :])


def bernstein(M, part):
    """The Bernstein coefficients on a part of an array of polynomials, at their shared degrees."""
    table = monomial_coefficients(M, len(part))
    return rewrite(table, [to_bernstein(table.shape[k] - 1, *part[k]) for k in range(len(part))])


def b_positive(g, part):
    return (bernstein(np.array([g], dtype=object), part) > 0).all()


def dominant(F, count):
    table = monomial_coefficients(F, count)
    M, *others = rewrite(table, [to_chebyshev(table.shape[k] - 1) for k in range(count)])
    r = sum(map(abs, others), zeros(*M.shape))
    return definite(M - np.diag(r.sum(axis=1)))


def signs(count):
    return [np.array(choice, dtype=object) for choice in product((1, -1), repeat=count)]


def robust(F, Y, H, J, multipliers):
    a, b = H.shape
    need((H >= 0).all(), "a half-width is negative")
    if multipliers is None:
        # (s, t) and (-s, -t) give the same E.
        corners = (np.outer(s, t) * H for s in signs(a) for t in signs(b) if s[0] == 1)
        return all(definite(-(F + sym(Y.T @ E @ J))) for E in corners)
    need((shaped(multipliers, a, b) > 0).all(), "a multiplier is not positive")
    alpha, beta = (multipliers * H * H).sum(axis=0), (1 / multipliers).sum(axis=1)
    return definite(-(F + J.T @ np.diag(alpha) @ J + Y.T @ np.diag(beta) @ Y))
