"""`Controller` with formulas, unmeasured parameters, a schedule, and the user's own gain."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from lpvsym import InputError
from lpvsym.cli.console import loss_lines
from lpvsym.run import Outcome
from tests.control import certified, scheduled
from tests.control.certified import Controller

pytestmark = pytest.mark.filterwarnings("ignore:no guarantee")


@pytest.mark.parametrize("make", [scheduled.fixed_box, scheduled.adapting])
def test_the_gain_reaches_the_lqr_gain_of_the_believed_plant(make):
    controller = Controller(make(), alpha=1)
    assert pytest.approx(scheduled.lqr(2), abs=1e-9) == controller.K
    for v in (1, 2.6):
        for _ in range(8):
            controller.step([0, 0], v, 1e9)
        assert pytest.approx(scheduled.lqr(v), abs=1e-9) == controller.K


def test_the_offset_follows_its_own_gradient():
    v, D = 1.4, np.array([[0.1, -0.05], [0, 0.12]])
    K_s, w = scheduled.schedule(v)
    moves = 1e-6 * np.eye(4).reshape(4, 2, 2)
    slopes = [np.subtract(*(scheduled.cost(K_s + w * (D + e), v) for e in (x, -x))) for x in moves]
    a, b = scheduled.HALF + D, scheduled.HALF - D
    rate = -3 * 2 * a * b / (2 * a * b + a + b) * np.reshape(slopes, (2, 2)) / 2e-6
    K_s2, w2 = scheduled.schedule(2)
    controller = Controller(scheduled.adapting(), alpha=3, K0=K_s2 + w2 * D)
    assert controller.rhs(K_s + w * D, v) == pytest.approx(w * rate, rel=1e-5)
    assert controller.step([1, 2], v, 1e-5) == pytest.approx(-(K_s + w * D) @ [1, 2])
    assert pytest.approx(w * rate, rel=1e-3) == (controller.K - K_s - w * D) / 1e-5


def test_the_gain_keeps_to_its_bounds_as_rho_jumps():
    controller, generator = Controller(scheduled.adapting(), alpha=1e4), np.random.default_rng(0)
    for v in generator.uniform(0, 4, 30):
        (K_s, w), (least, greatest) = scheduled.schedule(v), controller.gain_bounds([v])
        assert least == pytest.approx(K_s - w * scheduled.HALF)
        assert greatest == pytest.approx(K_s + w * scheduled.HALF)
        K = controller.gain(v)
        assert (least <= K).all() and (greatest >= K).all()
        assert controller.step([1, 0], v, 1) == pytest.approx(-K[:, 0])


def test_the_bounds_of_the_papers_controller_are_its_box():
    controller = Controller(certified.paper())
    controller.gain_bounds([1])[0][:] = 0
    assert np.ravel(controller.gain_bounds([2])) == pytest.approx([-0.94, 4.49, -0.23, 5.97])


def test_an_unmeasured_parameter_is_no_argument_and_is_ignored():
    first, second = (Controller(scheduled.adapting(), alpha=1) for _ in range(2))
    first.step([1, 1], [2.5], 1)
    second.step([1, 1], [np.nan, 2.5], 1)
    assert (first.K == second.K).all() and first.to_control().input_labels == ["x1", "x2", "v"]
    with pytest.raises(InputError, match="rho: needs 1 number, and has 3"):
        first.step([1, 1], [1, 2, 3], 1)
    with pytest.raises(InputError, match="rho: must be finite"):
        first.gain_bounds([np.inf])


def test_a_schedule_stays_at_the_last_finite_rho():
    controller = Controller(scheduled.own_gain(1e-5))
    u = controller.step([1, 2], 2.5, 0.1)
    assert (controller.step([1, 2], np.nan, 0.1) == u).all()


def test_nothing_adapts_in_the_users_own_gain():
    with pytest.warns(UserWarning, match="alpha and K0 are not used"):
        controller = Controller(scheduled.own_gain(1e-5), alpha=5)
    for v in (1, 1.2, 2, 2.9):
        K = np.array(scheduled.gain(v))
        assert controller.step([1, 2], v, 10) == pytest.approx(-K @ [1, 2], rel=1e-13)
        assert controller.gain_bounds([v])[1] - K == pytest.approx(np.full((2, 2), 1e-5))
        assert controller.to_control().output(0, [], [1, 2, v])[:2] == pytest.approx(-K @ [1, 2])
    assert controller.alpha == 0 and not controller.rhs(K, 2).any()


def test_a_gain_on_a_grid():
    expected = RegularGridInterpolator(scheduled.GRID, scheduled.GRID_VALUES)([1.5, 2.75])[0]
    assert Controller(scheduled.own_grid(1e-5)).gain([1.5, 2.75]) == pytest.approx(expected)


def test_the_cost_of_the_users_gain_is_its_worst_against_lqr():
    def ratio(k, v):
        gains = np.array(scheduled.gain(v)), scheduled.lqr(v, k)
        return np.divide(*(scheduled.cost(K, v, k) for K in gains))

    outcome = Outcome(scheduled.own_gain(1e-5), None, ())
    found = outcome.to_json()
    worst = max(ratio(k, v) for k in (1, 1.5, 2) for v in np.linspace(1, 3, 21))
    assert found["gain_loss"]["ratio"] == pytest.approx(ratio(*found["gain_loss"]["at"]))
    assert found["gain_loss"]["ratio"] == pytest.approx(worst, rel=1e-3) and worst > 1.02
    assert found["fit_loss"] is None
    assert "Cost of your gain (not proved" in loss_lines(outcome.verdict, outcome.loss)[1]


def test_a_gain_needs_no_weights():
    verdict = scheduled.own_gain(gain=(("1", "0"), ("0", "v")), weights=False)
    assert Controller(verdict).step([1, 1], 2.5, 1) == pytest.approx([-1, -2.5])
    assert Outcome(verdict, None, ()).loss is None
