"""The rules for sampling, margins and disturbances: each condition stops a forgery of its own."""

import math
import re
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from lpvsym.verifier.gone import sampled_map
from scipy.integrate import solve_ivp

from lpvsym.numerics.rounding import floats
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.display.margins import in_db_and_degrees
from lpvsym.verifier.display.text import DOWN, UP
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.model.certificate import Diverges
from lpvsym.verifier.rules.channels.sampling import TWO_OVER_PI
from tests.verifier import build as b
from tests.verifier.earlier.reviewed import (
    FORGED,
    HONEST,
    MALFORMED,
    certificate,
    design,
    gain,
    proved,
)


def cases(rows):
    params = [pytest.param(cause, document, id=why) for why, cause, document in rows]
    return pytest.mark.parametrize(("cause", "document"), params)


@pytest.mark.parametrize("name", HONEST)
def test_a_sound_certificate_is_accepted(name):
    verdict = b.check(HONEST[name])
    for claim, evidence in HONEST[name]["claims"].items():
        proves = evidence["rule"] in ("sampled_x", "within_limits")
        assert verdict.claims[claim] == ("proved" if proves else "refuted")
        assert claim in verdict.counted and claim in repr(verdict)


@cases(FORGED + MALFORMED)
def test_a_forgery_is_rejected(cause, document):
    with pytest.raises(Rejected, match=re.escape(cause)):
        b.check(document)


@cases(FORGED)
def test_without_that_one_condition_it_would_pass(cause, document, monkeypatch):
    failed = set()

    def note(condition, cause):
        if not condition:
            failed.add(cause.partition(" at rho")[0])

    for name, module in list(sys.modules.items()):
        if name.startswith("lpvsym.verifier.") and hasattr(module, "require"):
            monkeypatch.setattr(module, "require", note)
    b.check(document)
    assert len(failed) == 1


def test_the_brackets_are_in_the_json():
    def shown(name, key):
        return b.check(HONEST[name]).to_json()[key]

    assert shown("the longest sample time", "sample_time_max") == ["1.57", "2.1"]
    assert shown("a disk margin", "disk_margin") == ["0.6", "0.6667"]
    assert shown("an L2 gain within rates", "l2_gain") == [None, "1.1"]
    assert shown("sampled", "disk_margin") is None


@pytest.mark.parametrize(
    ("name", "timing"),
    [
        ("sampled and delayed", "the stated sample time and delay\n"),
        ("sampled", "the stated sample time and no delay\n"),
        ("delayed", "the stated delay (in continuous time: no sample time is covered)\n"),
    ],
)
def test_only_the_timing_that_is_stated_is_said_to_be_proved(name, timing):
    """The loop that is only "delayed" diverges if it is sampled with the period 2.1 instead."""
    assert f"proved     the loop is stable with {timing}" in f"{b.check(HONEST[name])!r}\n"


def test_a_figure_for_a_delay_alone_is_not_one_of_a_sampled_loop():
    verdict = b.check(HONEST["an input limit with a delay"])
    assert "requirements (in continuous time: no sample time is covered)" in repr(verdict)
    verdict = b.check(certificate(design(delay=0.1), l2_gain=gain(None, proved(2, 2, 10))))
    assert "L2 gain from w to z of the delayed, continuous-time loop" in repr(verdict)


def test_an_input_limit_is_said_to_leave_out_the_disturbances():
    verdict = b.check(HONEST["an input limit with a delay"])
    assert "|u1| <= 3, from x1 in [-1, 1], with no disturbance" in repr(verdict)


def test_two_over_pi_is_rounded_up():
    assert 0 < TWO_OVER_PI - 2 / math.pi < 1e-6


def test_decibels_and_degrees_are_rounded_outward():
    """20 log10(2.6 / 1.4) = 5.3769, and 2 arctan(0.3) = 33.398 degrees."""
    assert in_db_and_degrees(Fraction("0.6"), DOWN) == "0.6 (5.37 dB, 33.3 degrees)"
    assert in_db_and_degrees(Fraction("0.6"), UP) == "0.6 (5.38 dB, 33.4 degrees)"


@pytest.mark.parametrize("delay", ["0", "0.1", "0.3", "0.7"])
def test_the_map_of_one_period_follows_a_simulation(delay):
    A, B, K, h = np.array([[0, 1], [2, -1.0]]), np.array([0, 1.0]), np.array([3, 2.0]), 0.3
    plant = b.check(certificate(b.plant("0 1; 2 -1", "0; 1"), ("2 1", "4 3"))).plant
    witness = Diverges(
        (), Matrix([[3, 2]]), Fraction("0.3"), Fraction(0), Fraction(0), Matrix([[1]])
    )
    found = floats(sampled_map(plant, (), replace(witness, delay=Fraction(delay))).centre())
    samples = [np.array([1, -0.5])]

    def slope(t, x):
        k = math.floor((t - float(delay)) / h)
        return A @ x - (B * (K @ samples[min(k, len(samples) - 1)]) if k >= 0 else 0)

    for k in range(4):
        run = solve_ivp(slope, (k * h, (k + 1) * h), samples[-1], rtol=1e-10, atol=1e-12)
        samples.append(run.y[:, -1])
    assert np.linalg.matrix_power(found, 4)[:2, :2] @ samples[0] == pytest.approx(
        samples[4], abs=1e-6
    )
