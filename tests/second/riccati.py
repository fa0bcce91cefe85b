"""The Riccati conditions of docs/certificate.md, on a cell with d coordinates and the map rho."""

import numpy as np

from tests.second.algebra import (
    b_positive,
    check_terms,
    definite,
    dominant,
    evaluate,
    inverse,
    polynomials,
    shaped,
    sym,
)
from tests.second.grammar import need
from tests.second.plant import CENTRED, check_box, leaves, matrices, sizes


def control(problem, rho, T):
    A, B = matrices(problem, rho)
    return T @ A @ inverse(T), T @ B, inverse(problem.R), inverse(T).T @ problem.Q @ inverse(T)


def observer(problem, rho, T):
    A, _ = matrices(problem, rho)
    return T @ A.T @ inverse(T), T, problem.Q, 0


def ric(form, P):
    A, B, W, Q = form
    return sym(P @ A) + Q - (P @ B) @ W @ (P @ B).T


def supersolution(problem, proof, d, rho, kind):
    n = len(problem.states)
    form = kind(problem, rho, shaped(proof.basis, n, n))
    check_terms(proof.U, d, n)
    need(definite(evaluate(proof.U, [0] * d, n)), "U is not positive definite at the centre")
    U = evaluate(proof.U, polynomials(d).gens, n)
    need(dominant(-ric(form, U), d), "U is no supersolution")
    return form, U


def sandwich(problem, proof, d, rho, bounds):
    m, n = sizes(problem)
    check_box(bounds, m, n)
    need((shaped(proof.tau, m, n) > 0).all(), "tau is not positive")
    need(len(proof.below) == len(proof.above) == m * n, "a tree for each entry")
    form, U = supersolution(problem, proof, d, rho, control)
    check_terms(proof.L, d, n)
    L = evaluate(proof.L, polynomials(d).gens, n)
    need(dominant(ric(form, L), d), "L is no subsolution")
    T, G, D = proof.basis, form[2] @ form[1].T, (U - L) / 4
    centre, left, right = G @ (U + L) @ T / 2, G @ D @ G.T, T.T @ D @ T
    for (i, j), tau in np.ndenumerate(proof.tau):
        spread = tau * left[i, i] + right[j, j] / tau
        for g, trees in (
            (centre[i, j] - spread - bounds.lower[i, j], proof.below),
            (bounds.upper[i, j] - centre[i, j] - spread, proof.above),
        ):
            for _, part in leaves(trees[i * n + j], [CENTRED] * d):
                need(b_positive(g, part), "a bound on the gain does not hold")
