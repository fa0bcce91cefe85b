"""The figures for a review are about the loop with its timing, and agree with textbook results."""

import numpy as np
import pytest

from lpvsym.figures import plates
from lpvsym.figures.frozen import classical_margins
from tests.control import certified
from tests.display import loops
from tests.verifier.build import check
from tests.verifier.rules import documents as d


def drawn(problem, name):
    verdict = problem if hasattr(problem, "claims") else check(d.certificate(problem))
    return next(iter(plates(verdict, names=[name])), None)


def test_the_classical_margins_of_a_delayed_integrator():
    """L = exp(-s/2)/s crosses 0 dB at 1 rad/s, and -180 degrees at pi rad/s."""
    caption = drawn(d.scalar(delay="0.5", units=[["time", "s"]]), "bode").caption
    expected = f"{20 * np.log10(np.pi):.3g} dB of gain, {90 - np.degrees(0.5):.3g}° of phase"
    assert f"{expected} and {np.pi / 2 - 0.5:.3g} s of further delay" in caption


@pytest.mark.parametrize("timing", [{"dt": (1, 1)}, {"sample_time": 1}])
def test_the_gain_margin_of_a_sampled_integrator(timing):
    """L = 0.5/(z - 1) is -0.25 at the Nyquist frequency."""
    assert "12 dB of gain" in drawn(d.scalar(0, "0.5", **timing), "bode").caption


def test_a_gain_that_may_not_fall_is_a_margin_too():
    """L = 2/(s - 1) is stable down to half its gain, and has 60 degrees at sqrt(3) rad/s."""
    omega = np.append(0, np.geomspace(1e-3, 1e3, 2000))
    expected = 20 * np.log10(2), 60, np.pi / 3 / 3**0.5
    assert classical_margins(omega, 2 / (1j * omega - 1)) == pytest.approx(expected, rel=1e-3)


def test_the_map_has_the_margin_of_the_digital_loop_and_what_is_required():
    """L = r/(z - 1) has its greatest |S - 1/2| at z = -1."""
    problem = d.scalar(0, "r", r=("0.5", 1), dt=(1, 1), required=d.requiring(disk_margin="0.5"))
    plate = drawn(problem, "margins")
    sampled, required = plate.figure.axes[0].lines
    r, margins = sampled.get_data()
    assert (
        margins == pytest.approx(2 * (2 - r) / (2 + r)) and list(required.get_ydata()) == [0.5] * 2
    )
    assert plate.figure.get_suptitle() == "sampled, not proved"


def test_a_map_of_two_parameters_shows_the_worst_of_a_third():
    problem = d.scalar(0, "a*b*c", dt=(1, 1))
    problem |= {"parameters": [*"abc"], "ranges": [["0.5", "1"]] * 2 + [["0.99", "1"]]}
    axes = drawn(problem, "margins").figure.axes[0]
    r = np.multiply.outer(*[np.linspace(0.5, 1, len(shown := axes.collections[0].get_array()))] * 2)
    assert {axes.get_xlabel(), axes.get_ylabel()} == {"a", "b"}
    assert np.asarray(shown) == pytest.approx(2 * (2 - r) / (2 + r))


@pytest.mark.parametrize("timing", [{"delay": 2}, {"dt": (3, 3)}, {"sample_time": 3}])
def test_a_loop_that_its_timing_makes_unstable_is_shown_no_margin(timing):
    verdict = check(d.certificate(d.scalar(**timing)))
    (plate,) = plates(verdict, names=["margins", "bode", "nyquist", "steps", "poles"])
    assert np.nanmax(plate.figure.axes[0].collections[0].get_offsets()[:, 0]) > 0


def test_the_poles_of_a_digital_loop_and_the_required_damping():
    problem = d.scalar(0, 5, dt=("0.1", "0.1"), required=d.requiring(damping="0.6"))
    axes = drawn(problem, "poles").figure.axes[0]
    assert np.nanmax(axes.collections[0].get_offsets()[:, 0]) == pytest.approx(np.log(0.5) / 0.1)
    x, y = axes.lines[-1].get_data()
    assert -x / np.hypot(x, y) == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("timing", "exact"),
    [({}, lambda t: 1 - np.exp(-t)), ({"dt": ("0.5", "0.5")}, lambda t: 1 - 0.5 ** (2 * t))],
)
def test_the_response_to_a_step_of_the_disturbance(timing, exact):
    state, command = drawn(d.scalar(Bw=1, disturbances="w", **timing), "steps").figure.axes
    t, x = state.lines[0].get_data()
    assert x == pytest.approx(exact(t)) and command.lines[0].get_ydata() == pytest.approx(-x)
    assert x[-1] > 0.98


def test_the_region_is_the_proofs_ellipse_and_its_runs_return():
    plate = drawn(loops.returning(), "attraction")
    (axes,) = plate.figure.axes
    x, y = axes.patches[0].get_xy().T
    assert x**2 / 0.81 + y**2 / 4 == pytest.approx(1)
    *runs, box, low, high = axes.lines
    assert len(runs) == 8 and all(np.abs(run.get_xydata()[-1]).max() < 0.01 for run in runs)
    assert np.abs(box.get_xydata()).tolist() == [[0.4, 0.2]] * 5
    assert sorted(line.get_xy1()[0] for line in (low, high)) == [-0.5, 0.5]
    assert "does not return" not in plate.caption


def test_a_limit_is_drawn_in_the_users_own_states():
    """The states differ so much in scale that the figures' arithmetic has its own units."""
    given = {"A": "-1 4096; 0 -1", "B": "0; 1", "gain": "0.0001 1", "saturation": [(-1, 1)]}
    starts = d.requiring(initial_states=("-1; -1", "1; 1"))
    weights = {"T1 in flow": "0.0001"}
    proof = d.proof("0.000000000001 0; 0 0.0001", weights)
    problem = d.design("x v", required=starts, **given)
    (axes,) = drawn(
        check(d.certificate(problem, d.figure("region", 1, proof))), "attraction"
    ).figure.axes
    for line in axes.lines[-2:]:
        inputs = np.array([line.get_xy1(), line.get_xy2()]) @ [0.0001, 1]
        assert np.abs(inputs) == pytest.approx([1, 1])


def test_a_run_that_does_not_return_is_marked_as_not_proved():
    plate = drawn(loops.too_far(), "attraction")
    assert "does not return; that is not proved" in plate.caption
    assert "does not return (not proved)" in [x.get_text() for x in plate.figure.legends[0].texts]
    assert max(np.abs(line.get_xdata()).max() for line in plate.figure.axes[0].lines) > 4


def test_a_diverging_run_is_replayed():
    axes = drawn(loops.switching(), "replay").figure.axes[0]
    x = np.abs(axes.lines[0].get_ydata())
    assert x.max() > 20 * x[: len(x) // 10].max()
    assert drawn(loops.returning(), "replay") is None


def test_the_diagram_names_the_sensors_and_the_timing():
    problem = d.scalar(dt=("0.1", "0.1"), least_delay="0.2", delay="0.2", sensors="x")
    words = " ".join(
        " ".join(x.get_text().split()) for x in drawn(problem, "diagram").figure.axes[0].texts
    )
    assert "Sensors x samples exactly 0.1 apart" in words and "held delay of exactly 0.2" in words


def test_no_default_run_adapts_a_gain_that_would_take_minutes(monkeypatch):
    monkeypatch.setattr("lpvsym.figures.flows._MOST_WORK", 7)
    assert drawn(certified.paper(), "trajectory") is None
    assert "paths" not in drawn(certified.paper(), "box").caption
