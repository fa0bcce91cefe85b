"""Controllers with a state, limits and a cross weight, in Python and in C, each in its loop."""

import re
import shutil

import control
import numpy as np
import pytest

from lpvsym import InputError
from lpvsym.control.controller.design import FloatDesign
from lpvsym.control.export.c99 import as_c
from tests.control import loops
from tests.control.certified import Controller, export
from tests.control.compiled import (
    CORTEX_M4,
    HOST,
    QEMU,
    Compiled,
    measured,
    self_test,
    stated_stack,
)
from tests.control.loops import ARM, ArmPid, arm_run, searched

pytestmark = [
    pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc"),
    pytest.mark.filterwarnings("ignore:no guarantee"),
    pytest.mark.filterwarnings("ignore:this code does not check"),
]
HELD, RHO_OUTSIDE, DT_OUTSIDE, U_NOT_FINITE = 1, 2, 4, 8
PERIODS = np.random.default_rng(0).uniform(0.02, 0.03, 60)


def compiled(text, folder, **options):
    problem = searched(text).problem
    export(searched(text), folder, **options)
    return Compiled(folder, (problem.m, problem.n))


def arm_states(controller):
    return arm_run(controller, PERIODS, [-0.5, 0, 0], 0.6, 0.9, lambda t: -1.2 * (t > 0.8))


def test_python_is_the_pid_in_its_loop():
    controller = Controller(searched(ARM))

    def step(y, shift, dt):
        controller.set_references([shift])
        return controller.step(y, 0.6, dt)[0]

    (x, u), (expected, _) = arm_states(step), arm_states(pid := ArmPid(0.6))
    assert x == pytest.approx(expected, abs=1e-9) and (u.min(), u.max()) == (-1.1, 3.3)
    assert controller.state == pytest.approx([pid.integral])
    assert controller.gain(0.6) == pytest.approx(np.array([[8, 3, -1]]))
    controller.reset()
    assert controller.step([0.2, 0], 0.2, 0.02) == pytest.approx([2 * np.sin(0.2)])
    assert Controller(searched(ARM), xc0=[0.25]).step([0.2, 0], 0.2, 0.02) == pytest.approx([0.25])


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-9), ("single", 1e-5)])
def test_c_is_the_pid_in_its_loop(precision, tolerance, tmp_path):
    c = compiled(ARM, tmp_path, precision=precision)

    def step(y, shift, dt):
        c.set_references([shift])
        u, flags = c.step(y, [0.6], dt)
        assert not flags
        return u[0]

    x, u = arm_states(step)
    assert x == pytest.approx(arm_states(ArmPid(0.6))[0], abs=tolerance)
    assert -1.1 <= u.min() < -1.099999 and 3.299999 < u.max() <= 3.3
    c.init([0.25])
    assert c.step([0.2, 0], [0.2], 0.02)[0] == pytest.approx([0.25])
    assert measured(tmp_path, HOST, "-O2")[1] <= stated_stack(tmp_path)


def test_a_bad_measurement_is_flagged_and_leaves_the_state_alone(tmp_path):
    c, python = compiled(ARM, tmp_path), Controller(searched(ARM))
    for value in (np.nan, np.inf):
        assert c.step([value, 0], [0.5], 0.02)[1] == HELD + U_NOT_FINITE
        with pytest.warns(UserWarning, match="is not finite: do not apply"):
            python.step([value, 0], 0.5, 0.02)
    trim = pytest.approx([2 * np.sin(0.5)])
    assert c.step([0.5, 0], [0.5], 0.03) == (trim, 0) and python.step([0.5, 0], 0.5, 0.03) == trim
    assert [c.step([0.5, 0], [0.5], dt)[1] for dt in (0.0199, 0.0301, np.nan)] == [DT_OUTSIDE] * 3
    assert c.step([0.5, 0], [0.7], 0.02)[1] == RHO_OUTSIDE
    c.set_references([np.inf])
    assert c.step([0.5, 0], [0.5], 0.02)[1] == HELD + U_NOT_FINITE
    with pytest.warns(UserWarning, match="dt is outside"):
        python.step([0.5, 0], 0.5, 0.01)


def test_the_header_states_the_clock_the_signals_and_what_is_not_covered(tmp_path):
    header = " ".join(export(searched(ARM), tmp_path)[0].read_text().replace("\n *", "").split())
    for text in (
        *("SAMPLE_TIME_MIN 0.02 ", "SAMPLE_TIME_MAX 0.03 ", "DELAY_MIN 0.01 ", "DELAY_MAX 0.01 "),
        *("y[1] is speed", "r[0] is shift", "xc[0] is integral", "sat(wanted, -1.1, 3.3)"),
        "rounding is not covered",
    ):
        assert text in header
    assert "_gain(" not in header and "allows for its rounding" not in header


def test_a_first_state_that_the_code_cannot_know_is_asked_for():
    hidden = ARM.replace('measured = ["lift"]', "measured = []").replace(
        "lift + shift", "0.4 + shift"
    )
    hidden = hidden.replace('angle = "lift"', "angle = 0.4").replace("sin(lift)", "J*sin(0.4)")
    hidden = hidden.replace("2*sin(angle)", "2*J*sin(angle)")
    for text, expected in ((ARM, False), (hidden, True)):
        said = as_c(FloatDesign.of(loops.stated(text))).warnings
        assert any("depends on J, which this code does not know" in x for x in said) == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("controller->xc[k] = next[k]", "controller->xc[k] = next[k] * 1.001f"),
        ("value < low ? low", "0 < low ? low"),
    ],
)
def test_the_test_program_finds_a_fault_in_the_state_or_a_limit(old, new, tmp_path):
    _, source, _ = export(searched(ARM), tmp_path, precision="single")
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    assert self_test(tmp_path).returncode == bool(old)


@pytest.mark.skipif(not all(map(shutil.which, (CORTEX_M4[0], QEMU[0]))), reason="needs a Cortex-M4")
@pytest.mark.parametrize("text", [ARM, loops.DIGITAL_LQG, loops.CROSS], ids=["pid", "lqg", "cross"])
def test_single_precision_on_a_cortex_m4(text, tmp_path):
    export(searched(text), tmp_path, precision="single")
    assert measured(tmp_path, CORTEX_M4, "-Os")[1] <= stated_stack(tmp_path)
    assert self_test(tmp_path, on_cortex_m4=True).stdout.startswith("passed")


def test_a_digital_observer_corrects_and_then_predicts(tmp_path):
    plant = control.c2d(control.ss(loops.A, loops.B, loops.C, 0), 0.05)
    A, B, C = plant.A, plant.B, plant.C
    K = control.dlqr(A, B, np.diag([9, 1]), 0.1)[0]
    L = np.linalg.solve(A, control.dlqe(A, np.eye(2), C, np.diag([1, 4]), 0.01)[0])
    c, python = compiled(loops.DIGITAL_LQG, tmp_path), Controller(searched(loops.DIGITAL_LQG))
    assert python.gain() == pytest.approx(K, rel=1e-3) and pytest.approx(python.gain()) == c.K
    x, estimate, sensed, inputs = np.array([1.0, 0]), np.zeros(2), [], []
    for _ in range(40):
        corrected = estimate + L @ (C @ x - C @ estimate)
        sensed.append(C @ x)
        inputs.append(python.step(C @ x, (), 0.05))
        assert inputs[-1] == pytest.approx(-K @ corrected, abs=0.02)
        assert c.step(C @ x, [], 0.05) == (pytest.approx(inputs[-1], abs=1e-12), 0)
        x, estimate = (A @ each - B @ K @ corrected for each in (x, corrected))
    response = control.input_output_response(
        python.to_control(), np.arange(40) / 20, np.ravel(sensed)
    )
    assert response.outputs[0] == pytest.approx(np.ravel(inputs))
    assert self_test(tmp_path).returncode == 0


def test_a_continuous_controller_with_a_state_asks_for_dt(tmp_path):
    verdict = searched(loops.LQG)
    for use in (lambda: export(verdict, tmp_path), lambda: Controller(verdict).step([1], (), 0.1)):
        with pytest.raises(
            InputError, match=re.escape("State its period as dt under [controller]")
        ):
            use()
    assert not list(tmp_path.iterdir())
    found, K = Controller(verdict).to_control().linearize([0, 0], [0]), Controller(verdict).gain()
    L = control.lqe(loops.A, np.eye(2), loops.C, np.diag([1, 4]), 0.01)[0]
    assert pytest.approx(loops.A - loops.B @ K - L @ loops.C, rel=1e-3) == found.A


def test_the_adapting_gain_has_the_cross_weight_the_trim_and_the_limit(tmp_path):
    c, python = compiled(loops.CROSS, tmp_path, alpha=1), Controller(searched(loops.CROSS), alpha=1)
    for b in (1.01, 1.19):
        for _ in range(8):
            u, flags = c.step([1.5, 200], [b], 1e9)
            assert python.step([1.5, 200], b, 1e9) == pytest.approx(u) and not flags
        K = control.lqr(*loops.cross_matrices(b))[0]
        assert pytest.approx(K, abs=1e-8) == c.K and pytest.approx(K, abs=1e-8) == python.K
        assert np.abs(u).max() == 4
        assert c.step([1.5, 0.1], [b], 1)[0] == pytest.approx(-K @ [0.5, 0.1])
