"""Margins, damping and cost of digital and dynamic loops, against independent calculations."""

import math
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

import lpvsym
from lpvsym.search.figures.bounds import with_best_bound
from lpvsym.search.witnesses.figures import witness_for
from lpvsym.verifier.check import verify
from lpvsym.verifier.model.file import write_certificate
from tests.search.drafts import draft_of

LOOPS = Path(__file__).parents[1] / "data" / "loops"

INTEGRATOR = "[plant]\nA = [[0]]\nB = [[1]]\n[controller]\n"

pytestmark = pytest.mark.filterwarnings("error:the verifier refused")


def best(text, name, of=None):
    """The bound that the search proves, once the verifier has checked it."""
    draft = draft_of(text)
    draft = draft.put_figure(witness) if (witness := witness_for(draft, name, of)) else draft
    certificate = with_best_bound(draft, name, of).certificate
    return float(verify(write_certificate(certificate)).certificate.figure(name, of).bound)


def certified(tmp_path, text, **options):
    (path := tmp_path / "p.toml").write_text(text)
    return lpvsym.certify(path, solver="none", time_limit=600, **options)


def test_the_margins_and_the_decay_count_the_delay(tmp_path):
    """L = 10 exp(-0.095s)/s has 35.6 degrees and 4.4 dB, and its slowest pole is -3.72."""
    text = INTEGRATOR + "gain = [[10]]\ndelay = 0.095\n[requirements]\n"
    assert certified(tmp_path, text + "phase_margin = 80\ngain_margin = 20").verdict == "refuted"
    verdict = certified(tmp_path, text + "phase_margin = 2")
    assert verdict.verdict == "proved" and 0 < verdict.decay_rate < 3.72


def test_the_disk_margin_of_a_digital_loop():
    """L = 0.5/(z - 1), so S - 1/2 is greatest at z = -1, where it is 5/6."""
    assert 1.15 < best(INTEGRATOR + "gain = [[5]]\ndt = 0.1", "disk_margin") < 1.2


def test_each_named_signal_has_its_own_margin():
    plant = 'inputs = ["u"]\nequations = """\nx\' = v\nv\' = u\n"""'
    text = f"[plant]\n{plant}\n[controller]\nequations = 'u = -4*x - 2*v'\n"
    text += "[requirements]\ndisk_margin = 0.1\nmargins_at = ['u', 'x']"
    s = 1j * np.geomspace(0.01, 100, 4000)
    for site, L in {"u": (4 + 2 * s) / s**2, "x": 4 / (s * (s + 2))}.items():
        margin = 1 / np.abs(1 / (1 + L) - 0.5).max()
        assert 0.98 * margin < best(text, "disk_margin", site) < margin


def test_the_delay_that_a_digital_loop_bears():
    """With a delay of k periods, next(x) = x - 0.8 x(-k) is stable for k = 1, and not for 2."""
    assert 0.1 < best(INTEGRATOR + "gain = [[8]]\ndt = 0.1", "delay") < 0.2


SPRING = "[parameters]\nk = [1, 4]\n[plant]\nA = '[0 1; -k 0]'\nB = [0, 1]\n"


def test_the_damping_of_a_range_of_springs():
    """s^2 + s + k has the damping 1/4 at k = 4."""
    assert 0.9 * 0.25 < best(SPRING + "[controller]\ngain = [0, 1]", "damping") < 0.25


def test_the_damping_of_a_digital_loop():
    """With one period of delay, the poles are the roots of z^2 - z + 0.5."""
    s = np.log(0.5 + 0.5j)
    found = best(INTEGRATOR + "gain = [[5]]\ndt = 0.1\ndelay = [0.1, 0.1]", "damping")
    assert 0.9 < found / (-s.real / abs(s)) < 1


def test_the_damping_of_a_digital_loop_in_lopsided_units(tmp_path):
    """The position is in micrometres. The poles of s^2 + s + k have the damping 1/4 at k = 4."""
    text = SPRING.replace("[0 1; -k 0]", "[0 1e6; -k/1e6 0]") + "[controller]\ngain = [0, 1]\n"
    verdict = certified(tmp_path, text + "dt = 0.01\n[requirements]\ndamping = 0.2")
    assert verdict.verdict == "proved"


def test_the_cost_ratio_of_an_own_gain():
    def ratio(k):
        A, B, K = np.array([[0, 1], [-k, 0]]), np.array([[0], [1]]), np.array([[2, 1]])
        own = solve_continuous_lyapunov((A - B @ K).T, -np.eye(2) - K.T @ K)
        return np.trace(own) / np.trace(solve_continuous_are(A, B, np.eye(2), np.eye(1)))

    worst = max(map(ratio, np.linspace(1, 4, 31)))
    text = SPRING + "[weights]\nQ = 1\nR = 1\n[controller]\ngain = [2, 1]"
    assert worst < best(text, "cost_ratio") < 1.1 * worst


def test_the_cost_ratio_of_a_stiff_motor(tmp_path):
    """The current is 30,000 times faster than the position, which alone has a weight."""
    text = (LOOPS.parent / "plants" / "dc-motor-position.toml").read_text()
    verdict = certified(tmp_path, text + "[requirements]\ncost_ratio = 1.05")
    B, Q = np.array([[0], [0], [363636]]), np.diag([1, 0, 0])

    def ratio(r, K):
        A = np.array([[0, 1, 0], [0, -1.08651, 8487.18], [0, -9963.64, -363636 * r]])
        own = solve_continuous_lyapunov((A - B @ K).T, -Q - K.T @ K)
        return np.trace(own) / np.trace(solve_continuous_are(A, B, Q, np.eye(1)))

    ends = zip(verdict.box.lower.entries(), verdict.box.upper.entries(), strict=True)
    worst = max(ratio(r, np.array([K], dtype=float)) for K in product(*ends) for r in (3, 6))
    assert verdict.verdict == "proved" and 1.015 < worst < verdict.cost_ratio[1] <= 1.05


def test_the_gain_from_a_reference_through_a_scheduled_pi(tmp_path):
    """LPVTools publishes 20.15 for a grid of six points."""
    text = (LOOPS / "scheduled-pi.toml").read_text() + "[requirements]\nl2_gain = 21"
    assert 20.1 < certified(tmp_path, text).l2_gain[1] <= 21


def test_a_hard_requirement_leaves_the_easy_ones_proved(tmp_path):
    """The input is 2 at the start, and grows by exp(0.1) before it first acts."""
    text = "[plant]\nA = [[1]]\nB = [[1]]\n[controller]\ngain = [[2]]\ndelay = 0.1\n"
    text += "[requirements]\ninput_limit = 2.1\ninitial_states = [1]\nphase_margin = 10"
    found = {x.requirement.key: x for x in certified(tmp_path, text).requirements}
    assert [found[key].status for key in ("phase_margin", "initial_states")] == ["proved"] * 2
    assert found["input_limit"].status == "undecided"
    assert 2 * math.exp(0.1) < found["input_limit"].proved < 3
