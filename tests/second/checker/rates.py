"""The rule varying_x of docs/certificate.md."""

import numpy as np

from tests.second.checker.algebra import (
    check_terms,
    each,
    evaluate,
    eye,
    half,
    mid,
    sym,
    symmetric,
)
from tests.second.checker.grammar import Record, need
from tests.second.checker.inequality import beside, check_x, chosen, on_parts, tabulated
from tests.second.checker.polynomials import extent, size, variables


def derivative(terms, k):
    return [
        Record(
            power=[max(exponent - (place == k), 0) for place, exponent in enumerate(term.power)],
            coefficient=term.coefficient * term.power[k],
        )
        for term in terms
    ]


def varying_x(c, e):
    C, rates, listed = c.gain_box(), c.problem.rates, isinstance(e.X, list)
    if listed:
        check_terms(e.X, c.p + c.m * c.n, c.n)
    else:
        check_x(c, e.X)
    followed = [
        k
        for k, width in enumerate(half(C).flat)
        if listed and width and any(term.power[c.p + k] for term in e.X)
    ]
    need(e.margin >= 0, "the margin is negative")
    need(e.alpha_max is not None or not followed, "alpha_max is missing")
    for cell, found in beside(c, e.X).trees(e.cover, len(followed)):
        K, H = mid(C), half(C)
        for k, t in zip(followed, variables(cell.d + len(followed))[cell.d :], strict=True):
            K.flat[k], H.flat[k] = K.flat[k] + H.flat[k] * t, 0
        if listed:
            values = [*cell.rho, *K.flat]
            X = evaluate(e.X, values)
            motions = [evaluate(derivative(e.X, i), values) * rates[i] for i in range(c.p)]
        else:
            X, motions = tabulated(c, cell, e.X, rates)

        def blocks(X, d, N, M, K=K):
            return sym(X @ (N - M @ K)) + eye(c.n) * (d * e.margin), -M.T @ X

        on_parts(cell, chosen(found, e.multipliers), X, motions, "As Bs", blocks, H, eye(c.n))
    if e.alpha_max is not None:
        need(listed and "Ks" not in c.functions and len(c.measured) == c.p, "no alpha_max here")
        need(e.alpha_max > 0 and e.margin > 0, "alpha_max or the margin is not positive")
        for cell in beside(c, e.X).root_cells():
            need(all(map(symmetric, cell.matrices("Q R"))), "a weight is not symmetric")
            need(e.alpha_max * drift(c, e, cell) <= e.margin, "alpha_max is too large")


def norm(M):
    bound = each(size, np.atleast_2d(M))
    return max(*bound.sum(axis=0), *bound.sum(axis=1))


def drift(c, e, cell):
    C, t = c.box, np.array(variables(cell.d + c.m * c.n)[cell.d :])
    K = mid(C) + half(C) * t.reshape(c.m, c.n)
    values = [*cell.rho, *K.flat]
    X, (d, B, Q, R) = evaluate(e.X, values), cell.numerators("B Q R")
    least = extent(d, cell.d)[0]
    y = norm(X.trace()) / e.margin
    q = norm(Q + K.T @ R @ K) * norm(X) / (least * e.margin)
    g = 2 * (norm(R @ K) + norm(B) * q) * y / least
    return g * sum(
        norm(evaluate(derivative(e.X, c.p + k), values)) * h / (h + 1)
        for k, h in enumerate(half(C).flat)
    )
