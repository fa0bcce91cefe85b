"""The gradient, the projection and the gain's flow, against the paper's own formulas."""

import numpy as np
import pytest
from scipy.optimize import brentq

from lpvsym import Problem
from lpvsym.control.controller.cost import Cost
from lpvsym.control.controller.design import FloatDesign, load
from lpvsym.control.simulation.motion import flow
from lpvsym.control.simulation.motion.field import Field
from lpvsym.control.simulation.signals import Signal
from lpvsym.figures.flows import _paths
from lpvsym.figures.scene import Scene
from lpvsym.numerics.rounding import exactly
from lpvsym.verifier.model.certificate import Claims
from tests.control import certified
from tests.control.reference import Reference

PLANTS = [(certified.paper, [0.7]), (certified.varying_b, [0.3, 0.5])]
K_LOW = np.array([[-0.933240872346055, 5.968128895408589]])  # the paper's K*(0.5)


def differences(function, K, step=1e-6):
    moves = step * np.eye(K.size).reshape(-1, *K.shape)
    return np.array([(function(K + move) - function(K - move)) / (2 * step) for move in moves])


def constant(*rho):
    return Signal(np.zeros(1), np.array([rho], dtype=float))


def projected_flow(design, K0, alpha, rho, duration):
    return flow.projected_flow(Field(design, alpha), rho, 0, duration, design.box.coordinates(K0))


def f_2(K):
    """The paper's second Routh polynomial at rho = 0.5."""
    return K[..., 1] / 20 - K[..., 0] / 2 - 0.3


@pytest.mark.parametrize(("make", "rho"), PLANTS)
def test_the_derivatives_agree_with_finite_differences_of_the_trace(make, rho):
    design, reference = FloatDesign.of(make()), Reference(make())
    generator = np.random.default_rng(1)
    for _ in range(5):
        K = reference.inside(generator)
        cost = Cost(design.frozen(np.array(rho)), K)
        assert cost.value == pytest.approx(reference.cost(K, rho), rel=1e-10)
        expected = differences(lambda K: reference.cost(K, rho), K)
        assert cost.gradient.ravel() == pytest.approx(expected, rel=1e-5, abs=1e-7)
        expected = differences(lambda K: reference.gradient(K, rho).ravel(), K)
        assert cost.hessian == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(("make", "rho"), PLANTS)
def test_the_projection_is_the_papers_general_formula(make, rho):
    box, reference = FloatDesign.of(make()).box, Reference(make())
    for K in (reference.inside(np.random.default_rng(2)), box.lower, box.mid):
        assert np.diag(box.projection(K).ravel()) == pytest.approx(reference.M(K), abs=1e-14)


@pytest.mark.parametrize(("make", "rho"), PLANTS)
def test_the_lqr_gain_is_scipys(make, rho):
    design = FloatDesign.of(make())
    assert design.optimum(np.array(rho)) == pytest.approx(Reference(make()).lqr(rho), rel=1e-10)


def test_there_is_no_lqr_gain_where_no_input_reaches_an_unstable_mode():
    problem = Problem.from_arrays([[1]], [["b"]], 1, 1, parameters={"b": (-1, 2)}, lower=1, upper=3)
    design = FloatDesign.of(certified.checked(problem, Claims()))
    assert design.optimum(np.zeros(1)) is None
    assert design.optimum(np.ones(1)) == pytest.approx(np.array([[1 + 2**0.5]]))


def test_the_gradient_survives_states_in_which_the_closed_loop_cancels():
    """The paper's plant in the states Sx, against the exact solution of both Lyapunov equations."""
    from sympy import Matrix, Rational, eye, kronecker_product

    def lyapunov(A, W):
        operator = kronecker_product(A, eye(2)) + kronecker_product(eye(2), A)
        return operator.LUsolve(-W.reshape(4, 1)).reshape(2, 2)

    S = Matrix([[1, 1], [1, 1 + Rational(1, 10**6)]])
    A, B = S * Matrix([[-1, 1], [Rational(-1, 5), 1]]) * S.inv(), S * Matrix([1, Rational(1, 2)])
    Q, K = S.inv().T * S.inv(), Matrix([[Rational(-1, 2), 5]]) * S.inv()
    one = Matrix([[1, 1]])
    problem = Problem.from_sympy(A, B, Q, 2, lower=K - one, upper=K + one)
    P, Y = lyapunov((A - B * K).T, Q + 2 * K.T * K), lyapunov(A - B * K, eye(2))
    design = FloatDesign.of(certified.checked(problem, Claims()))
    cost = Cost(design.frozen(np.zeros(0)), np.array(K, dtype=float))
    expected = np.array(2 * (2 * K - B.T * P) * Y, dtype=float)
    assert cost.gradient == pytest.approx(expected, rel=1e-7)


def test_the_plain_flow_leaves_the_stabilising_gains_for_a_while():
    design = FloatDesign.of(certified.paper())
    path = flow.plain_flow(Field(design, 1), K_LOW, np.array([2.0]), 10, 1e-7)
    margins = f_2(path(np.linspace(0, 10, 20001)).T)
    assert margins.min() == pytest.approx(-0.066365, abs=1e-6)
    ends = [brentq(lambda t: f_2(path(t)), *span) for span in ((0, 1), (1, 10))]
    assert ends == pytest.approx([0.419904, 2.593792], abs=5e-6)


def test_the_projected_flow_does_not():
    design = FloatDesign.of(certified.paper())
    path = projected_flow(design, K_LOW, 1, constant(2), 5000)
    K = design.box.gain(path.at(np.geomspace(1e-3, 5000, 20001)))[:, 0]
    assert f_2(K).min() == pytest.approx(0.040586, abs=1e-6)
    assert K[-1] == pytest.approx([-0.239298571838762, 4.499982620157332], abs=1e-6)


@pytest.mark.parametrize("alpha", [1e-3, 1, 1e3, 1e6])
@pytest.mark.parametrize("make", [certified.paper, certified.fitted])
def test_the_gain_never_leaves_the_exact_box(make, alpha):
    design = FloatDesign.of(make())
    schedule = Signal(np.arange(4.0), np.array([[2], [0.5], [2], [0.5]]))
    path = projected_flow(design, design.start(np.ones(1)), alpha, schedule, 4)
    K = design.box.gain(np.vstack([path.at(path.steps), path.at(np.linspace(0, 4, 4001))]))
    assert make().box.holds(exactly(K.min(axis=0))) and make().box.holds(exactly(K.max(axis=0)))
    assert np.ptp(K) > 0 and set(schedule.time[1:]) <= set(path.steps)


def test_a_gain_leaves_a_wall_faster_than_the_spacing_of_the_numbers_near_t():
    """Only alpha t counts, so the gain ends where it does for a small alpha and a long time."""
    design, ends = FloatDesign.of(certified.fitted()), []
    for alpha, stay in ((1e18, 1.0), (1.0, 1e7)):
        schedule = Signal(np.array([0, stay]), np.array([[0.5], [2.0]]))
        path = projected_flow(design, design.box.mid, alpha, schedule, 1e3 * stay)
        ends.append(design.box.gain(path.at(np.array([1e3 * stay]))))
    assert ends[0] == pytest.approx(ends[1], abs=1e-6)


def test_the_bounds_are_rounded_inward():
    for verdict in (certified.paper(), certified.varying_b(), certified.fitted()):
        box, exact = FloatDesign.of(verdict).box, verdict.box
        for wall, outward in ((box.lower, -np.inf), (box.upper, np.inf)):
            assert exact.holds(exactly(wall))
            for k in range(wall.size):
                beyond = wall.copy()
                beyond.flat[k] = np.nextafter(wall.flat[k], outward)
                assert not exact.holds(exactly(beyond))


@pytest.mark.parametrize(
    ("make", "K0", "stuck"),
    [
        (certified.trapped_two_inputs, [[0.99, -0.049], [-0.049, 0.99]], [1, -0.05, -0.05, 1]),
        (certified.trapped_one_input, [[3.49, 0, 0]], [3.5]),
    ],
)
def test_the_gain_sticks_at_a_vertex_although_the_lqr_gain_is_inside(make, K0, stuck):
    design, reference = FloatDesign.of(make()), Reference(make())
    path = projected_flow(design, np.array(K0), 1, constant(), 100)
    K = design.box.gain(path.at(np.array([100.0]))[0])
    assert K.ravel()[: len(stuck)] == pytest.approx(stuck, abs=1e-12)
    assert np.all(np.minimum(K - reference.lower, reference.upper - K) < 1e-12)
    assert np.all(reference.gradient(K, []) * (K - design.box.mid) < 0)
    assert design.box.holds_strictly(reference.lqr([]))


def test_both_flows_settle_where_rounding_blurs_the_gradient():
    """The motor's gains settle over times from 1 to 1e13."""
    design = load(certified.ROOT / "certificates" / "dc-motor-position.cert.json")
    paths = _paths(Scene(design.verdict, design, False))
    assert [name for name, _ in paths] == ["projected flow", "plain flow"] * 2
    for (_, projected), (_, plain) in zip(paths[::2], paths[1::2], strict=True):
        assert np.all(np.abs(projected[-1] - plain[-1]) < 0.02 * design.box.width)
