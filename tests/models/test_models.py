from fractions import Fraction
from math import sqrt

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from lpvsym import InputError, Problem
from lpvsym.models import bound_model, distance_model, distances
from lpvsym.models.solvers import find_solver
from tests.symbolic.plants import PRINTED_BOX, dense, paper


def optimum(model):
    assert find_solver("auto").solve(model, 60) == "optimal"
    return model.objective()


@pytest.mark.parametrize("cost", [1, 1e4, 1e6, 1e-6])
def test_the_papers_bounds_at_any_scale_of_the_cost(cost):
    assert optimum(bound_model(paper(cost), 1, 2, "min")) == pytest.approx(4.49998262, abs=2e-4)
    assert optimum(bound_model(paper(cost), 1, 1, "min")) == pytest.approx(-0.93324087, abs=2e-4)


def test_a_parameter_in_b_on_a_triangle():
    # K* = (a + sqrt(a^2 + b^2)) / b grows with a / b, which is greatest at the last vertex.
    vertices = [[-1, 1], [2, 4], [1.5, 2]]
    problem = Problem.from_arrays([["a"]], [["b"]], 1, 1, parameters=["a", "b"], vertices=vertices)
    model = bound_model(problem, 1, 1, "max")
    assert optimum(model) == pytest.approx(2, abs=1e-3)
    assert [x() for x in model.at.values()] == pytest.approx([0, 0, 1], abs=1e-3)


def test_two_inputs_with_a_full_weight_and_no_parameters():
    A, B, R = [[0, 1], [2, -1]], [[1, 0], [1, 2]], [[2, 1], [1, 3]]
    K = np.linalg.solve(R, np.transpose(B) @ solve_continuous_are(A, B, np.eye(2), R))
    model = bound_model(Problem.from_arrays(A, B, 1, R), 2, 1, "min")
    optimum(model)
    assert [x() for x in model.K.values()] == pytest.approx(K.ravel(), abs=1e-4)


def test_p_may_be_singular():
    model = bound_model(Problem.from_arrays([[-1]], [[1]], 0, 1), 1, 1, "min")
    assert optimum(model) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("limit", [None, Fraction(3, 4)])
def test_the_papers_distances(limit):
    problem = paper(**PRINTED_BOX)
    found = [optimum(distance_model(problem, problem.box, i, limit)) for i in (1, 2)]
    assert found == pytest.approx([161 * sqrt(5) / 500, 79 * sqrt(101) / 10100], rel=3e-4)


@pytest.mark.parametrize(("terms", "order"), [(200, 5), (0, 5), (0, 1)])
@pytest.mark.parametrize(("least", "expected"), [(3, sqrt(1 / 5)), (0.5, 0)])
def test_each_form_of_a_minor_gives_the_distance(terms, order, least, expected, monkeypatch):
    # s^3 + 2s^2 + (a + K2)s + 5 + K1, so f_2 = 2(a + K2) - 5 - K1 is a plane. Its least value
    # on the box is 2(least + 1) - 7.
    monkeypatch.setattr(distances, "MAX_TERMS", terms)
    monkeypatch.setattr(distances, "MAX_ORDER", order)
    problem = Problem.from_arrays(
        [[0, 1, 0], [0, 0, 1], [-5, "-a", -2]],
        [0, 0, 1],
        1,
        1,
        parameters={"a": (least, least + 1)},
        lower=[[1, 1, -1e-9]],
        upper=[[2, 2, 1e-9]],
    )
    model = distance_model(problem, problem.box, 2)
    assert hasattr(model, "c_scaled") == (terms == 0 and (order == 5 or expected > 0))
    model.gap_scaled[1, 3].fix(0)
    assert optimum(model) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("a", "outcome"), [(-1, "no optimum"), (1, "optimal")])
def test_a_polynomial_that_no_gain_changes(a, outcome):
    problem = Problem.from_arrays([[a]], [[0]], 1, 1, lower=[[0]], upper=[[1]])
    assert find_solver("auto").solve(distance_model(problem, problem.box, 1), 60) == outcome


def test_bad_arguments():
    problem = paper(**PRINTED_BOX)
    for build, message in [
        (lambda: bound_model(problem, 0, 1, "min"), "no entry"),
        (lambda: bound_model(problem, 1, 1, "least"), "'min' or 'max'"),
        (lambda: distance_model(problem, problem.box, 3), "from 1 to 2"),
        (lambda: distance_model(problem, None, 1), "needs a box"),
        (lambda: distance_model(dense(3, 1, ""), problem.box, 1), "1 x 3"),
        (lambda: distance_model(problem, problem.box, 1, -1), "not negative"),
    ]:
        with pytest.raises(InputError, match=message):
            build()
