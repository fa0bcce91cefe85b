"""Stacks of Riccati and Lyapunov equations, against SciPy's solvers of one."""

import control
import numpy as np
import pytest
from scipy import linalg

from lpvsym.numerics.riccati import Lyapunov, lqr, lyapunov

DRAW = np.random.default_rng(0)
A, B, N = DRAW.normal(size=(3, 4, 4)), DRAW.normal(size=(3, 4, 2)), DRAW.normal(size=(4, 2)) / 5
Q, R = np.diag([1.0, 2, 3, 4]), np.diag([1.0, 2])


@pytest.mark.parametrize(("discrete", "reference"), [(False, control.lqr), (True, control.dlqr)])
def test_the_lqr_gain_with_a_cross_weight(discrete, reference):
    for k, found in enumerate(zip(*lqr(A, B, Q, R, N, discrete), strict=True)):
        assert np.allclose(np.vstack(found), np.vstack(reference(A[k], B[k], Q, R, N)[:2]))


def test_a_discrete_plant_may_have_poles_at_0_and_at_minus_1():
    A, B = np.diag([0.0, -1]), np.ones((2, 1))
    expected = linalg.solve_discrete_are(A, B, np.eye(2), 1)
    assert np.allclose(lqr(A, B, np.eye(2), np.eye(1), discrete=True)[1], expected)


@pytest.mark.parametrize("discrete", [False, True])
def test_only_the_plant_that_cannot_be_stabilised_has_no_gain(discrete):
    K, _ = lqr(
        np.array([[2.0]]), np.array([[[0.0]], [[1.0]]]), np.eye(1), np.eye(1), None, discrete
    )
    assert np.isnan(K).ravel().tolist() == [True, False]


def test_both_lyapunov_equations_for_stacks_of_right_hand_sides():
    equations, sides = Lyapunov(A), np.array([Q, Q @ Q])[:, None]
    assert np.allclose(equations.P(sides)[1, 2], linalg.solve_continuous_lyapunov(A[2].T, -Q @ Q))
    assert np.allclose(equations.Y(sides)[0, 1], linalg.solve_continuous_lyapunov(A[1], -Q))


def test_only_a_stable_loop_has_a_lyapunov_matrix():
    poles = np.array([-0.5, 0.5, -2, np.nan]).reshape(4, 1, 1)
    assert lyapunov(poles, np.eye(1)).ravel() == pytest.approx(
        [1, np.nan, 0.25, np.nan], nan_ok=True
    )
    found = lyapunov(poles, np.eye(1), discrete=True).ravel()
    assert found == pytest.approx([4 / 3, 4 / 3, np.nan, np.nan], nan_ok=True)


def test_a_long_stack_has_the_same_solutions_beside_a_matrix_that_has_none():
    stack = np.concatenate([A, np.zeros((1, 4, 4)), DRAW.normal(size=(200, 4, 4))])
    equations = Lyapunov(stack)
    assert np.allclose(equations.P(Q)[2], linalg.solve_continuous_lyapunov(A[2].T, -Q))
    assert np.allclose(equations.Y(Q)[1], linalg.solve_continuous_lyapunov(A[1], -Q))
    assert equations.is_hurwitz.tolist() == [max(linalg.eigvals(M).real) < 0 for M in stack]
