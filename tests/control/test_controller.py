"""`lpvsym.Controller`."""

import re
import warnings

import numpy as np
import pytest

from lpvsym import InputError, Rejected
from lpvsym.numerics.rounding import exactly
from lpvsym.verifier.model.certificate import Claims
from tests.control import certified
from tests.control.certified import Controller
from tests.control.reference import Reference

pytestmark = pytest.mark.filterwarnings("ignore:no guarantee")
PLANTS = [(certified.paper, [2]), (certified.varying_b, [0.3, 0.5])]


@pytest.mark.parametrize(("make", "rho"), PLANTS)
def test_the_right_hand_side_is_the_papers(make, rho):
    controller, reference = Controller(make(), alpha=7), Reference(make())
    K = reference.inside(np.random.default_rng(0))
    expected = -7 * reference.M(K) @ reference.gradient(K, rho).ravel()
    assert controller.rhs(K.ravel(), rho) == pytest.approx(expected, rel=1e-9)
    assert controller.rhs(K, rho) == pytest.approx(expected.reshape(K.shape), rel=1e-9)


@pytest.mark.parametrize(("make", "rho"), PLANTS)
def test_the_steps_tend_to_the_flow_with_first_order(make, rho):
    reference = Reference(make())
    K0, x = reference.inside(np.random.default_rng(3)), np.ones(make().problem.n)
    _, expected, _ = reference.run(x, K0, 2, [0, 0.5], [rho])
    errors = []
    for count in (50, 200):
        controller = Controller(make(), alpha=2, K0=K0)
        for _ in range(count):
            K = controller.K
            assert controller.step(x, rho, 0.5 / count) == pytest.approx(-K @ x)
        errors.append(np.abs(controller.K - expected).max())
    assert 3 < errors[0] / errors[1] < 5 and errors[1] < 0.01 * np.abs(K0 - expected).max()
    controller.reset()
    assert pytest.approx(K0) == controller.K


@pytest.mark.parametrize("make", [certified.paper, certified.varying_b, certified.fitted])
def test_any_step_keeps_the_box_and_does_not_raise_the_cost(make):
    verdict, generator = make(), np.random.default_rng(4)
    controller, reference = Controller(verdict, alpha=1), Reference(verdict)
    corners = np.array(verdict.plant.polytope.corners(), dtype=float)
    for dt in [*10 ** generator.uniform(-9, 12, 60), 1e300, np.inf]:
        rho, before = generator.choice(corners), controller.K
        controller.step(np.ones(verdict.problem.n), rho, dt)
        assert verdict.box.holds(exactly(controller.K))
        assert reference.cost(controller.K, rho) <= reference.cost(before, rho) * (1 + 1e-10)


def test_long_steps_reach_the_lqr_gain():
    controller = Controller(certified.paper(), alpha=1)
    for rho in (2, 0.5):
        for _ in range(12):
            controller.step([0, 0], rho, 1e9)
        assert pytest.approx(Reference(certified.paper()).lqr([rho]), abs=1e-9) == controller.K


@pytest.mark.parametrize(("rho", "dt"), [(np.nan, 1), (np.inf, 1), (2, 0), (2, -1), (2, np.nan)])
@pytest.mark.filterwarnings("ignore:rho is outside")
def test_the_gain_is_held_on_bad_measurements(rho, dt):
    controller = Controller(certified.paper(), alpha=1, K0=[-0.5, 5])
    assert controller.step([2, 1], rho, dt) == pytest.approx([-4])
    assert pytest.approx(np.array([[-0.5, 5]]), abs=1e-15) == controller.K


def test_it_closes_a_loop_in_python_control():
    import control

    reference = Reference(certified.paper())

    def update(t, x, inputs, params):
        A, B = reference.plant(inputs[1:])
        return A @ x + B @ inputs[:1]

    plant = control.nlsys(update, states=2, inputs=["u1", "rho"], outputs=["x1", "x2"])
    controller = Controller(certified.paper(), alpha=3, K0=[-0.5, 5]).to_control()
    loop = control.interconnect([plant, controller], inputs="rho", outputs=["x1", "x2", "K1", "K2"])
    options = {"solve_ivp_method": "LSODA", "solve_ivp_kwargs": {"rtol": 1e-9, "atol": 1e-11}}
    response = control.input_output_response(loop, [0, 0.5, 1], 2, [10, -10, 0, 0], **options)
    x, K, _ = reference.run([10, -10], [-0.5, 5], 3, [0, 1], [2])
    assert response.outputs[:, -1] == pytest.approx(np.append(x, K), rel=1e-6)


def test_it_warns_of_each_missing_guarantee():
    with warnings.catch_warnings(record=True, action="always") as caught:
        controller = Controller(certified.switching())
    assert [str(w.message) for w in caught] == list(controller.missing_guarantees.values())
    assert "x decays however" in controller.missing_guarantees["quadratically_stable"]
    assert "frozen_stable" not in controller.missing_guarantees


def test_it_respects_alpha_max():
    assert Controller(certified.slow()).alpha == 0.3 < Controller(certified.paper()).alpha
    assert Controller(certified.slow(), alpha=0.3).alpha == 0.3
    with pytest.raises(InputError, match=r"alpha: 0.3000001 is above 0.3, .* \(alpha_max\)"):
        Controller(certified.slow(), alpha=0.3000001)


def test_it_needs_a_verified_certificate_of_frozen_stability(tmp_path):
    with pytest.raises(InputError, match="needs frozen_stable, which is undecided"):
        Controller(certified.checked(certified.case("paper-box"), Claims()))
    path = tmp_path / "wider.json"
    path.write_bytes(certified.paper().data.replace(b"4.49", b"1.49"))
    with pytest.raises(Rejected):
        Controller(path)
    with pytest.raises(InputError, match="`lpvsym certify` makes one"):
        Controller(certified.CASES / "paper.toml")
    with pytest.raises(InputError, match="not a Problem"):
        Controller(certified.case("paper"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda v: Controller(v, alpha=0), "alpha: must be positive"),
        (lambda v: Controller(v, alpha=np.nan), "alpha:"),
        (lambda v: Controller(v, K0=[-0.5, 6]), "K2 = 6 is outside the box"),
        (lambda v: Controller(v, K0=[-0.5, 5.97]), "K2 = 5.97 is on a wall"),
        (lambda v: Controller(v, K0=[1, 2, 3]), "K0: needs 2 numbers, and has 3"),
        (lambda v: Controller(v).step([1], 1, 1), "x: needs 2 numbers, and has 1"),
        (lambda v: Controller(v).step([1, 1], [], 1), "rho: needs 1 number, and has 0"),
        (lambda v: Controller(v).step([1, 1], 1, "soon"), "dt: needs 1 real number"),
        (lambda v: Controller(v).step([1, 1], 1, None), "dt: needs 1 number, and has 0"),
        (lambda v: Controller(v).rhs([[1, 2], [3]], 1), "K: needs 2 real numbers"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=re.escape(message)):
        call(certified.paper())
