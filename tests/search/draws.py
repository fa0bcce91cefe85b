"""Seeded random plants, and exact changes of units."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import linalg

import lpvsym
from lpvsym.verifier.core.linalg import inverse
from lpvsym.verifier.core.matrix import Matrix
from tests.second.truth import falsehoods

SHAPES = [(1, 1), (2, 1), (2, 1), (2, 2), (3, 1), (3, 1), (3, 2), (4, 1), (4, 2), (5, 1), (6, 1)]


def drawn_plant(seed):
    """Dense or sparse; box or vertices; Q often singular; some with B(rho), a box or an X."""
    draw = np.random.default_rng(seed)
    n, m = SHAPES[draw.integers(len(SHAPES))]
    p = int(draw.choice([0, 1, 1, 1, 2, 2, 3]))

    def matrix(shape, density, size=1.0):
        return np.round(draw.normal(size=shape) * size, 2) * (draw.random(shape) < density)

    density, sway = draw.choice([0.6, 1, 1]), draw.choice([0.1, 0.3, 1])
    A = [matrix((n, n), density), *(matrix((n, n), 1.5 / n, sway) for _ in range(p))]
    B = [matrix((n, m), density), *(matrix((n, m), 0.1, sway / 2) for _ in range(p))]
    if draw.random() < 0.2:
        A[0][-1, -1] = -draw.choice([30, 300])
    weights = draw.choice([0.1, 1, 10], n) * (draw.random(n) < draw.choice([0.6, 1]))
    Q, R = np.diag(weights), np.diag(draw.choice([0.1, 1, 10], m))
    names, options = [f"r{i}" for i in range(p)], {}
    if p > 1 and draw.random() < 0.4:
        options = {"parameters": names, "vertices": matrix((draw.integers(2, p + 3), p), 1, 0.6)}
    elif p:
        options = {"parameters": dict.fromkeys(names, (-1, 1))}
    if draw.random() < 0.25 and abs(B[0]).sum(axis=1).all():
        P = linalg.solve_continuous_are(A[0], B[0], Q + np.eye(n) / 100, R)
        K = linalg.solve(R, B[0].T @ P)
        half = (abs(K) + 0.1) * draw.choice([0.05, 0.2, 0.6])
        options |= {"lower": np.round(K - half, 3), "upper": np.round(K + half, 3)}
        if draw.random() < 0.4:
            options["X"] = np.round(P + P.T, 3)
    return lpvsym.Problem.from_arrays(A, B, Q, R, name=f"seed {seed}", **options)


def matrices(problem, rho):
    """A and B of an affine plant."""
    factors = np.array([1, *rho], dtype=float)
    terms = (np.array([M.fractions() for M in x], dtype=float) for x in (problem.A, problem.B))
    return [np.tensordot(factors, each, 1) for each in terms]


def contradictions(verdict):
    """What the verdict states that SciPy finds to be false on samples."""
    return falsehoods(json.loads(verdict.data), verdict.to_json())


def in_other_units(problem, states, inputs, time, cost):
    """The same design with x' = Dx, u' = Eu, time and cost scaled: each a power of ten."""
    D, E = (Matrix.diagonal([Fraction(10) ** int(k) for k in ks]) for ks in (states, inputs))
    rate, weight = Fraction(10) ** int(time), Fraction(10) ** int(cost)
    return replace(
        problem,
        A=tuple(D @ A @ inverse(D) * rate for A in problem.A),
        B=tuple(D @ B @ inverse(E) * rate for B in problem.B),
        Q=inverse(D) @ problem.Q @ inverse(D) * weight,
        R=inverse(E) @ problem.R @ inverse(E) * weight,
    )


def in_drawn_units(problem, seed):
    draw = np.random.default_rng(seed)
    return in_other_units(
        problem, *(draw.integers(-6, 7, k) for k in (problem.n, problem.m, None, None))
    )
