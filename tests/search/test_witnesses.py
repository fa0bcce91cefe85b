"""The witness of each figure is accepted by the verifier, and is close to the true figure."""

import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import control
import numpy as np
import pytest

from lpvsym.search.claims.meets_requirements.witnesses import witnesses_against
from lpvsym.search.witnesses.figures import witness_for
from lpvsym.search.witnesses.poles import abscissa, unstable_gain
from lpvsym.verifier.model.certificate import Diverges, Frozen, Unstable
from lpvsym.verifier.rules import FIGURES, shown_by_witness
from tests.search.drafts import draft_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

INTEGRATOR = "[plant]\nA = [[0]]\nB = [[1]]\n[controller]\n"

# With the gain [1, 1], the poles are those of s^2 + s + 1 + p.
SPRING = """
[parameters]
p = [0, 3]
[plant]
A = "[0 1; -p 0]"
B = [0, 1]
Bw = [0, 1]
Cz = [[1, 0]]
[controller]
gain = [1, 1]
"""
OMEGA = np.geomspace(0.01, 200, 40_000)


def shown(text, name, of=None):
    """The witness's figure. The verifier must not take the same witness for a worse one."""
    draft = draft_of(text)
    figure = witness_for(draft, name, of)
    if isinstance(witness := figure.witness, Frozen):
        worse = witness.bound * Fraction(99 if FIGURES[name].greater_is_better else 101, 100)
        assert not draft.accepts_figure(replace(figure, witness=replace(witness, bound=worse)))
    return float(shown_by_witness(figure))


def near(value):
    return pytest.approx(value, rel=4e-3)


def disk_margin(L):
    return 1 / np.abs(1 / (1 + L) - 0.5).max()


def status(text):
    return witnesses_against(draft_of(text)).status("meets_requirements")


def test_the_margin_is_that_of_the_delayed_loop():
    text, s = INTEGRATOR + "gain = [[10]]\ndelay = 0.095\n", 1j * OMEGA
    assert shown(text, "disk_margin") == near(disk_margin(10 * np.exp(-0.095 * s) / s))
    assert status(text + "[requirements]\nphase_margin = 80\ngain_margin = 20") == "refuted"


@pytest.mark.parametrize("key", ["sample_time", "dt"])
def test_the_margin_is_that_of_the_sampled_loop(key):
    z = np.exp(1j * np.linspace(1e-3, np.pi, 10_000))
    expected = disk_margin(0.5 * (0.7 + 0.3 / z) / (z - 1))
    text = INTEGRATOR + f"gain = [[5]]\n{key} = 0.1\ndelay = 0.03"
    assert shown(text, "disk_margin") == near(expected)


def test_the_worst_delay_need_not_be_the_longest():
    """The delay turns the phase at this resonance by a whole turn, and is worst on the way."""
    text = '[plant]\nA = "[0 1; -100 -1]"\nB = [0, 1]\n[controller]\ngain = [0, 0.6]\ndelay = 0.63'
    s = 1j * OMEGA
    L = 0.6 * s * np.exp(-np.linspace(0, 0.63, 127)[:, None] * s) / (s * s + s + 100)
    assert shown(text, "disk_margin") == near(disk_margin(L))
    assert disk_margin(L) < disk_margin(L[-1]) / 2


def test_the_margin_at_each_named_signal():
    text = SPRING.replace("Bw", 'states = ["x", "v"]\ninputs = ["u"]\nBw')
    text += '[requirements]\ndisk_margin = 0.1\nmargins_at = ["u", "x", "v"]'
    s, p = 1j * OMEGA[::10], np.linspace(0, 3, 31)[:, None]
    loops = {"u": (1 + s) / (s * s + p), "x": 1 / (s * s + s + p), "v": s / (s * s + 1 + p)}
    for name, L in loops.items():
        assert shown(text, "disk_margin", name) == near(disk_margin(L))


def test_the_l2_gain_and_the_peak_of_a_resonance():
    assert shown(SPRING, "l2_gain") == near(2 / math.sqrt(3))
    limits = "[requirements]\ndisturbance_limit = 3\noutput_limit = 1"
    assert shown(SPRING + limits, "output_peak", "z1") == near(6 / math.sqrt(3))


def test_the_l2_gain_of_a_discrete_plant():
    text = "[plant]\ndt = 1\nA = [[0]]\nB = [1]\nBw = [1]\nCz = [[1]]\n[controller]\ngain = [0.75]"
    assert shown(text, "l2_gain") == near(4)


def test_the_least_damping():
    assert shown(SPRING, "damping") == near(0.25)
    held = control.c2d(control.ss([[0, 1], [-3, 0]], [[0], [1]], [[1, 1]], 0), 0.2)
    poles = np.log(control.feedback(held, 1).poles())
    assert shown(SPRING + "dt = 0.2", "damping") == near(min(-poles.real / abs(poles)))


def test_the_damping_of_a_pole_on_the_negative_axis():
    expected = math.log(2) / math.hypot(math.log(2), math.pi)
    assert shown(INTEGRATOR + "gain = [[1.5]]\ndt = 1", "damping") == near(expected)


def test_the_cost_ratio():
    """With Q = R = 1, the gain k costs (1 + k^2) / 2k, and the best gain is 1."""
    text = INTEGRATOR + "gain = [[3]]\ngain_tolerance = 1\n[weights]\nQ = 1\nR = 1"
    assert shown(text, "cost_ratio") == near(17 / 8)


def test_the_decay_rate_of_a_continuous_and_of_a_sampled_loop():
    assert shown(SPRING, "decay_rate") == near(0.5)
    text = INTEGRATOR + "gain = [[1.9]]\nsample_time = 1"
    assert shown(text, "decay_rate") == near(-math.log(0.9))


def test_the_shortest_period_and_delay_that_fail():
    """Held for h, the gain 4 fails from 4h = 2 on; and a whole period late, from 4h = 1 on."""
    assert 0.5 < shown(INTEGRATOR + "gain = [[4]]", "sample_time") < 0.51
    assert 0.25 < shown(INTEGRATOR + "gain = [[4]]\ndt = 0.25", "delay") < 0.26


@pytest.mark.parametrize(("required", "expected"), [("0.5", "skipped"), ("0.500000001", "refuted")])
def test_a_witness_beats_a_requirement_however_narrowly(required, expected):
    assert status(f"{SPRING}[requirements]\ndecay_rate = {required}") == expected


@pytest.mark.parametrize(("degrees", "expected"), [("30", "skipped"), ("29.999", "refuted")])
def test_an_input_that_just_reaches_an_irrational_limit_is_no_witness(degrees, expected):
    limits = f'input_limit = "{degrees}*pi/180"\ninitial_states = ["15*pi/180"]'
    assert status(f"{INTEGRATOR}gain = [[2]]\n[requirements]\n{limits}") == expected


def test_the_first_input_is_largest_at_a_corner_of_the_gains_and_the_starts():
    text = SPRING.replace("[1, 1]", '["1 + p", -2]\ngain_tolerance = 0.5')
    text += "[requirements]\ninput_limit = 1\ninitial_states = [2, 3]"
    assert shown(text, "input_peak", "u1") == near(4.5 * 2 + 2.5 * 3)


@pytest.mark.parametrize(("clock", "kind"), [("", Unstable), ("dt = 0.01", Diverges)])
def test_a_loop_that_is_unstable_only_inside_the_range(clock, kind):
    draft = draft_of(
        '[parameters]\np = [0, 1]\n[plant]\nA = [["1.01 - 20*(p - 0.3)^2"]]\nB = [[1]]\n'
        f"[controller]\ngain = [[1]]\n{clock}"
    )
    assert abscissa(draft.loop, draft.clock) == pytest.approx(0.01, rel=0.02)
    witness = unstable_gain(draft, draft.box, every_box=False)
    assert isinstance(witness, kind) and draft.accepts("frozen_stable", witness)


@pytest.mark.parametrize(
    ("job", "name", "of", "expected"),
    [
        ("car", "disk_margin", None, 0.675),
        ("aircraft", "disk_margin", "command", 1.044),
        ("aircraft", "disk_margin", "q", 0.927),
        ("aircraft", "damping", None, 0.638),
    ],
)
def test_the_figures_that_a_job_states_in_its_header(job, name, of, expected, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "certificates")
    assert shown(Path(f"{job}.toml").read_text(encoding="utf-8"), name, of) == near(expected)
