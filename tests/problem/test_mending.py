"""Weights that were computed in doubles."""

import numpy as np
import pytest
from flint import fmpz_mat

from lpvsym.problem import Problem
from lpvsym.verifier.core.matrix import Matrix


def with_weight(Q, R=1, inputs=1):
    return Problem.from_arrays(-np.eye(len(Q)), np.ones((len(Q), inputs)), Q, R)


def rank_if_semidefinite(W):
    """By FLINT: no eigenvalue is negative when det(sI + W) has no negative coefficient."""
    M = fmpz_mat(W.rows)
    assert M.transpose() == M and min((-M).charpoly().coeffs()) >= 0
    return M.rank()


@pytest.mark.parametrize(
    ("Q", "kernel"),
    [
        (np.outer([0.1, 0.7, 0.3], [0.1, 0.7, 0.3]), [[7, -1, 0], [3, 0, -1]]),
        (np.outer([1 / 3, 0, 1 / 7, 1], [1 / 3, 0, 1 / 7, 1]), [[3, 0, -7, 0], [0, 1, 0, 0]]),
        ([[1, 0], [0, -1e-17]], [[0, 1]]),
        ([[1, 1e-17], [1e-17, 0]], [[0, 1]]),
        ([[1, 1e-15], [1e-15, 1e-40]], [[0, 1]]),
        ([[1, 1], [1, 0.9999999999999999]], [[1, -1]]),
        ([[1, 1], [0.9999999999999999, 1]], [[1, -1]]),
    ],
)
def test_the_kernel_from_before_rounding_is_kept(Q, kernel):
    problem = with_weight(Q)
    assert (Matrix(kernel) @ problem.Q).is_zero()
    assert rank_if_semidefinite(problem.Q) == 1
    (warning,) = problem.warnings
    assert warning.startswith("Q missed")


def test_a_weight_that_is_merely_small_survives():
    Q = with_weight([[1e12, 1e12, 0], [1e12, 999999999999.9999, 0], [0, 0, 1e-12]]).Q
    assert (float(Q[2, 2]), rank_if_semidefinite(Q)) == (1e-12, 2)


def test_a_semidefinite_weight_is_left_alone():
    problem = with_weight([[1, 1], [1, 1.0000000000000002]])
    assert (rank_if_semidefinite(problem.Q), problem.warnings) == (2, ())


def test_rounded_symmetry_of_definite_weights():
    W = [[2, 0.1 + 0.2], [0.3, 1]]
    problem = with_weight(W, W, inputs=2)
    assert problem.Q == problem.R
    assert (rank_if_semidefinite(problem.R), len(problem.warnings)) == (2, 2)


@pytest.mark.parametrize(("n", "rank"), [(4, 1), (6, 2), (9, 4), (12, 6), (30, 20)])
@pytest.mark.parametrize("spread", [0, 6])
def test_products_keep_their_rank_and_stay_short(n, rank, spread):
    rng = np.random.default_rng(n)
    C = rng.normal(size=(rank, n)) * 10 ** rng.uniform(-spread, spread, n)
    C[:, 1] = 0
    Q = C.T @ C * (1 - 1e-15 * np.eye(n))  # so that it is not semidefinite by luck
    problem = with_weight(Q)
    assert problem.warnings and rank_if_semidefinite(problem.Q) == rank
    size = np.sqrt(np.outer(np.diag(Q), np.diag(Q)))
    assert np.all(abs(np.array(problem.Q.fractions(), float) - Q) <= 1e-12 * size)
    assert max(problem.Q.denominator, *map(max, problem.Q.rows)) < 10**400
