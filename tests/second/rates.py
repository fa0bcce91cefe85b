"""The rule varying_x of docs/certificate.md."""

from types import SimpleNamespace

import numpy as np

from tests.second.algebra import (
    bernstein,
    check_terms,
    definite,
    evaluate,
    eye,
    half,
    mid,
    polynomials,
    robust,
    signs,
    sym,
)
from tests.second.grammar import need
from tests.second.plant import axes_of, covered, gain_box, matrices, root_cells, sizes


def derivative(terms, k):
    return [
        SimpleNamespace(
            power=[exponent - (place == k) for place, exponent in enumerate(term.power)],
            coefficient=term.coefficient * term.power[k],
        )
        for term in terms
        if term.power[k]
    ]


def varying_x(c, e):
    problem, C = c.problem, gain_box(c)
    p, (m, n) = len(problem.parameters), sizes(problem)
    check_terms(e.X, p + m * n, n)
    followed = [k for k in range(m * n) if any(term.power[p + k] for term in e.X)]
    need(e.margin >= 0, "the margin is negative")
    need(e.alpha_max is not None or not followed, "alpha_max is missing")
    for _, cell in covered(problem, e.cover, [axes_of(C)[k] for k in followed]):
        variables = polynomials(len(cell.part)).gens
        rho, K, H = cell.root(variables[: cell.d]), mid(C), half(C)
        for k, variable in zip(followed, variables[cell.d :], strict=True):
            K.flat[k], H.flat[k] = variable, 0
        values = [*rho, *K.flat]
        (A, B), X = matrices(problem, rho), evaluate(e.X, values, n)
        D = [evaluate(derivative(e.X, i), values, n) * problem.rates[i] for i in range(p)]
        stack = np.vstack([X, sym(X @ (A - B @ K)) + eye(n) * e.margin, *D, -B.T @ X])
        for coefficient in bernstein(stack, cell.part):
            X, F, *D, Y = np.split(coefficient, range(n, (p + 3) * n, n))
            need(definite(X), "a coefficient of X is not positive definite")
            for sigma in signs(p):
                moving = F + sum(s * M for s, M in zip(sigma, D, strict=True))
                need(robust(moving, Y, H, eye(n), e.multipliers), "X does not decrease")
    if e.alpha_max is not None:
        need(e.alpha_max > 0 and e.margin > 0, "alpha_max or the margin is not positive")
        for d, root in root_cells(problem):
            need(e.alpha_max * drift(c, e, d, root) <= e.margin, "alpha_max is too large")


def drift(c, e, d, root):
    problem, C = c.problem, c.box
    p, (m, n) = len(problem.parameters), sizes(problem)
    variables = polynomials(d + m * n)

    def size(M):
        bound = np.array([[sum(map(abs, variables(x).values())) for x in row] for row in M], object)
        return max(*bound.sum(axis=0), *bound.sum(axis=1))

    rho = root([(1 + t) / 2 for t in variables.gens[:d]])
    K = mid(C) + half(C) * np.array(variables.gens[d:], dtype=object).reshape(m, n)
    values = [*rho, *K.flat]
    X, B = evaluate(e.X, values, n), matrices(problem, rho)[1]
    y = size([[X.trace()]]) / e.margin
    q = size(problem.Q + K.T @ problem.R @ K) * size(X) / e.margin
    g = 2 * (size(problem.R @ K) + size(B) * q) * y
    return g * sum(
        size(evaluate(derivative(e.X, p + k), values, n)) * h / (h + 1)
        for k, h in enumerate(half(C).flat)
    )
