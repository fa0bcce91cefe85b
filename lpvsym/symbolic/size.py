"""Bounds on the size of the characteristic polynomial, from the plant's shape alone."""

from math import comb, perm, prod

from flint import fmpz_mat

from ..verifier.core.matrix import Matrix
from ..verifier.model.formulas.formula import Node
from ..verifier.model.plant import Plant
from .reading import listed_terms


def affine_terms(plant: Plant) -> list[tuple[Matrix, Matrix]]:
    """Each (A_i, B_i) if the loop is A - BK with A and B affine; otherwise none."""
    A, B = listed_terms(plant, "A"), listed_terms(plant, "B")
    problem = plant.problem
    simple = problem.adapts and not problem.written.equations
    plain = A and B and simple and not plant.functions.keys() & {"E", "gain", "scale"}
    return list(zip(A, B, strict=True)) if plain else []


def term_bound(plant: Plant) -> int:
    """No coefficient c_k of det(sI - A + BK) has more terms than this, if the plant is affine.

    A term holds at most one gain from each row and column of K. Its degree in rho_i is at most
    the rank of [A_i B_i], and in all of rho at most n. For another plant only the products of
    gains are counted, and the rest is counted as the work goes on.
    """
    n, m, p = plant.problem.n, plant.problem.m, plant.problem.p
    most = min(m, n) if plant.design.fed_back else 0
    gains = sum(comb(m, j) * perm(n, j) for j in range(most + 1))
    ranks = (int(fmpz_mat(Matrix.blocks([pair]).rows).rank()) for pair in affine_terms(plant)[1:])
    return gains * min(prod(rank + 1 for rank in ranks), comb(n + p, p))


def work_bound(plant: Plant) -> int:
    """Roughly the operations on those terms that the characteristic polynomial takes, at most."""
    n, m, terms = plant.problem.n, plant.problem.m, affine_terms(plant)
    entries = sum(x != 0 for pair in terms for M in pair for row in M.rows for x in row)
    return n * n * (entries + m * n) * term_bound(plant)


def written_length(node: Node, known: dict[Node, int]) -> int:
    """The operations in a formula once its names are replaced. Each nested name may double it."""
    if node not in known:
        known[node] = 1 + sum(written_length(x, known) for x in node.arguments)
    return known[node]
