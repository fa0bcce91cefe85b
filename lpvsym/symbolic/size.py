"""Bounds on the size of the characteristic polynomial, from the plant's shape alone."""

from math import comb, lcm, log10, perm, prod

from flint import fmpz_mat

from ..verifier.kernel.algebra.matrix import Matrix
from ..verifier.kernel.problem import Problem


def term_bound(problem: Problem) -> int:
    """No coefficient c_k of det(sI - A + BK) has more terms than this.

    A term holds at most one gain from each row and column of K. Its degree in rho_i is at most
    the rank of [A_i B_i], and in all of rho at most n.
    """
    n, m, p = problem.n, problem.m, problem.p
    gains = sum(comb(m, j) * perm(n, j) for j in range(min(m, n) + 1))
    pairs = zip(problem.A[1:], problem.B[1:], strict=True)
    ranks = (int(fmpz_mat(Matrix.blocks([pair]).rows).rank()) for pair in pairs)
    return gains * min(prod(rank + 1 for rank in ranks), comb(n + p, p))


def work_bound(problem: Problem) -> int:
    """Roughly the operations on terms that `characteristic_coefficients` takes, at most."""
    n, m = problem.n, problem.m
    entries = sum(x != 0 for M in problem.A + problem.B for row in M.rows for x in row)
    return n * n * (entries + m * n) * term_bound(problem)


def digits_per_degree(problem: Problem) -> float:
    """A number in a polynomial of degree k in the entries of A - BK has about k times this."""
    parts = problem.A + problem.B
    common = lcm(*(M.denominator for M in parts))
    largest = max(abs(x) for M in parts for row in M.over(common) for x in row)
    return log10(max(common, largest) * problem.n * (problem.m + problem.p + 1))
