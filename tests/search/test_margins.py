"""Sampling, disk margins and disturbances, from a problem to its verdict, against closed forms."""

import json
import math
import re
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.numerics.rounding import floats
from lpvsym.problem.writer import to_toml
from lpvsym.run import Options, Workers, run_certify
from tests.search.draws import matrices

DATA = Path(__file__).parents[1] / "data"
PAPER = str(Path(__file__).parents[2] / "certificates" / "paper.toml")

# x' = u + w with u = -x and z = x. Its L2 gain and peak gain are 1. It diverges from h = 2.
LAG = {"A": [[0]], "B": [1], "Bw": [1], "Cz": [[1]], "gain": [[1]]}

# The sensitivity less 1/2 is (s - 3) / (2s + 2): the disk margin is 2/3: 6.02 dB, 36.87 degrees.
UNSTABLE = {"A": [[1]], "B": [1], "gain": [[2]]}

# Each frozen loop is x' = -x. The gain 1, held while b jumps to 10, diverges from h = 0.2.
INVERSE = {"A": [[0]], "B": ["b"], "gain": [["1/b"]], "parameters": {"b": (1, 10)}}

pytestmark = pytest.mark.filterwarnings("error:the verifier refused")


def certify(fields, margins=False, **more):
    problem = lpvsym.Problem.from_arrays(**fields | more)
    return lpvsym.certify(problem, solver="none", margins=margins, time_limit=600)


def outcome(fields, **required):
    verdict = certify(fields, requirements=required)
    return verdict.claims["meets_requirements"], verdict.reasons.get("meets_requirements", "")


def figure(reason):
    return float(re.search(r"(?:proved (?:for \w+ )?is|sample_time =) ([\d.]+)", reason)[1])


@pytest.mark.parametrize(
    ("timing", "status"),
    [
        ({"sample_time": 1.5}, "proved"),
        ({"sample_time": 1.9}, "undecided"),
        ({"sample_time": 2.01}, "refuted"),
        ({"delay": 0.95}, "proved"),
        ({"sample_time": 0.1, "delay": 0.9}, "proved"),
        ({"sample_time": 0.1, "delay": 1.6}, "refuted"),
    ],
)
def test_the_sampled_claim_counts(timing, status):
    verdict = certify(LAG, **timing)
    assert verdict.claims["sampled_stable"] == verdict.verdict == status


def test_the_period_that_a_reason_names_is_proved():
    period = figure(certify(LAG, sample_time=1.9).reasons["sampled_stable"])
    assert 1.2 < period < math.pi / 2 and certify(LAG, sample_time=period).verdict == "proved"


def test_the_longest_sample_time_allows_for_the_delay():
    """With the delay d < h, a pole is -1 at h = 2 + 2d. So no delay is the worst one."""
    low, high = certify(LAG, True, delay=0.25).sample_time_max
    assert 0.85 * 0.75 * math.pi / 2 < low < 0.75 * math.pi / 2 and 2 <= high < 2.05


def test_a_held_schedule_needs_a_short_period_or_slow_parameters(monkeypatch):
    monkeypatch.setattr("lpvsym.run.DEFAULT_TIME_LIMIT", 600)  # the default effort, with no hurry
    assert certify(INVERSE, sample_time=0.1).verdict == "proved"
    assert certify(INVERSE, sample_time=0.5).claims["sampled_stable"] == "refuted"
    assert certify(INVERSE, sample_time=0.5, rates={"b": 0.01}).verdict == "proved"
    assert certify(INVERSE, sample_time=0.5, rates={"b": 100}).verdict != "proved"


@pytest.mark.parametrize("inputs", [1, 2])
def test_a_fixed_loop_agrees_with_python_control(inputs):
    control = pytest.importorskip("control")
    draw = np.random.default_rng(inputs)
    A, B, Bw, Cz = (np.round(draw.normal(size=x), 2) for x in ((3, 3), (3, inputs), (3, 2), (2, 3)))
    K = np.round(control.lqr(A, B, np.eye(3), np.eye(inputs))[0] * 0.8, 2)
    verdict = certify({"A": A, "B": B, "Bw": Bw, "Cz": Cz, "gain": K}, True)
    norm = control.norm(control.ss(A - B @ K, Bw, Cz, 0), "inf")
    assert verdict.l2_gain == pytest.approx((norm, norm), rel=2e-3)
    omega = np.geomspace(1e-3, 1e3, 2000)
    if inputs == 1:
        margin = control.disk_margins(control.ss(A, B, K, 0), omega)[0]
    else:  # python-control needs Slycot here. For two inputs, mu is the least scaled norm.
        M = np.eye(2) / 2 - K @ np.linalg.solve(
            1j * omega[::4, None, None] * np.eye(3) - A + B @ K, B[None]
        )
        scales = np.array([[[1, d], [1 / d, 1]] for d in np.geomspace(0.03, 30, 120)])
        margin = 1 / np.linalg.norm(M[:, None] * scales, 2, axis=(2, 3)).min(axis=1).max()
    assert verdict.disk_margin == pytest.approx((margin, margin), rel=5e-3)


@pytest.mark.parametrize(
    ("required", "status"),
    [
        ({"disk_margin": 0.66}, "proved"),
        ({"disk_margin": 0.67}, "refuted"),
        ({"gain_margin": 6, "phase_margin": 36.8}, "proved"),
        ({"gain_margin": 6.1, "phase_margin": 30}, "refuted"),
        ({"gain_margin": 3, "phase_margin": 37}, "refuted"),
    ],
)
def test_a_required_margin(required, status):
    assert outcome(UNSTABLE, **required)[0] == status


def test_an_unstable_loop_has_no_margin():
    verdict = certify(UNSTABLE, True, gain=[[0.5]], requirements={"disk_margin": 0.1})
    assert verdict.disk_margin == (0, 0) and verdict.claims["meets_requirements"] == "refuted"


def test_a_required_gain_is_that_of_the_sampled_loop():
    assert outcome(LAG, l2_gain=1.01)[0] == "proved" and outcome(LAG, l2_gain=0.99)[0] == "refuted"
    status, reason = outcome(LAG | {"sample_time": 1.4}, l2_gain=1.01)
    assert status == "undecided"
    assert outcome(LAG | {"sample_time": 1.4}, l2_gain=figure(reason))[0] == "proved"
    assert outcome(LAG | {"sample_time": 2.1}, l2_gain=100)[0] == "refuted"


def test_a_required_decay_is_that_of_the_sampled_loop():
    """With the period 1.9, x is multiplied by -0.9, which is the rate 0.055."""
    assert outcome(LAG | {"sample_time": 0.1}, decay_rate=0.8)[0] == "proved"
    assert outcome(LAG | {"sample_time": 1.9}, decay_rate=0.1)[0] == "refuted"


def test_a_peak_bound():
    assert outcome(LAG, disturbance_limit=2, output_limit=2.02)[0] == "proved"
    assert outcome(LAG, disturbance_limit=2, output_limit=1.98)[0] == "refuted"


def test_a_held_input_in_an_output():
    """z = x + u is 0 in continuous time. Sampled, it is the change of x, up to about 2h."""
    fields = LAG | {"Dz": [[1]]}
    assert outcome(fields, disturbance_limit=1, output_limit=0.01)[0] == "proved"
    status, reason = outcome(fields | {"sample_time": 0.1}, disturbance_limit=1, output_limit=0.15)
    assert status == "undecided" and 0.2 < figure(reason) < 0.25
    again = outcome(fields | {"sample_time": 0.1}, disturbance_limit=1, output_limit=figure(reason))
    assert again[0] == "proved"


def test_an_input_limit_allows_for_the_time_before_the_first_input():
    """x grows by exp(0.1) with no input, and is then sampled."""
    late = UNSTABLE | {"sample_time": 0.01, "delay": 0.1}
    assert outcome(UNSTABLE, input_limit=2.1, initial_states=[1])[0] == "proved"
    status, reason = outcome(late, input_limit=2.1, initial_states=[1])
    assert status == "undecided" and 2 * math.exp(0.1) < figure(reason) < 2.6
    assert outcome(late, input_limit=figure(reason), initial_states=[1])[0] == "proved"


def test_an_input_limit_follows_the_schedule():
    assert outcome(INVERSE, input_limit=1.01, initial_states=[1])[0] == "proved"
    assert outcome(INVERSE, input_limit=0.99, initial_states=[1])[0] == "refuted"
    assert outcome(INVERSE, input_limit=0.01, initial_states=[0])[0] == "proved"


def test_the_gain_of_a_swapped_order_under_jumps():
    verdict = lpvsym.certify(DATA / "designs" / "swapped-order.toml", solver="none", margins=True)
    assert 1 <= verdict.l2_gain[1] <= Fraction("1.0024")


def test_a_plain_run_shows_the_sampled_margin_and_warns(tmp_path, capsys):
    """The worst corner of the paper's box has the disk margin 0.124."""
    command = ["certify", PAPER, "-o", str(tmp_path / "c.json"), "--solver", "none", "--jobs", "1"]
    assert main(command) == 0
    shown = capsys.readouterr()
    assert re.search(r"not proved.*\n  0\.124 \(1\.08 dB, 7\.\d+ degrees\)", shown.out)
    assert "phase margin of only 7." in shown.err
    assert main([*command, "--margins", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    low, high = map(Fraction, found["disk_margin"])
    assert 0.9 * high < low < found["sampled_margin"]["disk_margin"] < 0.1245
    low, high = map(Fraction, found["sample_time_max"])
    assert high / 4 < low < high and found["l2_gain"] is None


def test_python_logs_the_warning_unless_a_margin_is_required(caplog):
    """The disk margin of x' = x + u with u = -1.1x is 2/21, or 5.45 degrees."""
    certify(UNSTABLE, gain=[[1.1]], requirements={"phase_margin": 5})
    certify(UNSTABLE)
    assert not caplog.records
    certify(UNSTABLE, gain=[[1.1]])
    assert "phase margin of only 5.45 degrees" in caplog.text


def test_the_gain_of_a_swapped_order_within_rates(tmp_path):
    """On a grid, a cubic X gives 0.662 at the rate 1."""
    path, text = tmp_path / "p.toml", (DATA / "designs" / "swapped-order.toml").read_text()
    text += "[rates]\ndelta = 1\n[requirements]\nl2_gain = 0.7\n"
    path.write_text(text + "use_rates = true\n")
    assert lpvsym.certify(path, solver="none").verdict == "proved"
    path.write_text(text)
    verdict = lpvsym.certify(path, solver="none")
    assert verdict.verdict == "undecided" and verdict.l2_gain[1] >= 1


# A stiffness that jumps makes this loop diverge, so it has no common X.
SWING = {"A": [[0, 1], ["-k", 0]], "B": [0, 1], "Bw": [0, 1], "Cz": [[1, 0]], "gain": [[0, 0.3]]}
SWING |= {"parameters": {"k": (1, 4)}, "rates": {"k": 0.02}, "sample_time": 0.02, "delay": 0.01}


def test_requirements_within_rates_need_no_common_x():
    required = {"decay_rate": 0.05, "input_limit": 1.5, "initial_states": [1, 1], "l2_gain": 8}
    required |= {"disturbance_limit": 1, "output_limit": 20}
    verdict = certify(SWING, requirements=required | {"use_rates": True})
    assert verdict.verdict == "proved" and verdict.claims["quadratically_stable"] == "refuted"
    assert outcome(SWING, **required)[0] == "refuted"


def test_a_requirement_that_covers_jumps_needs_a_common_x():
    """Zelentsovsky's loop is stable under every switching up to p = 6.98, with no X beyond 3.82."""
    fields = {"A": [[0, 1], ["-p", 0]], "B": [0, 1], "gain": [[2, 1]], "parameters": {"p": (0, 5)}}
    status, reason = outcome(fields | {"rates": {"p": 0.1}}, decay_rate=0.001)
    assert status == "undecided" and "use_rates = true asks less" in reason


WIDE = {"A": [["a"]], "B": [1], "Q": 1, "R": 1, "parameters": {"a": (1, 2.3)}}


def test_a_fitted_box_and_a_schedule_meet_a_margin_that_the_papers_box_lacks():
    """The paper's box holds K = 2.414, which barely stabilises a = 2.3."""
    required = {"requirements": {"phase_margin": 30}}
    assert certify(WIDE, **required).claims["meets_requirements"] == "refuted"
    assert certify(WIDE, schedule="auto", **required).verdict == "proved"
    problem = lpvsym.Problem.from_arrays(**WIDE, **required, sample_time=0.05)
    assert lpvsym.certify(problem, solver="none", fit=True).verdict == "proved"


def test_the_widest_range_keeps_the_sample_time(tmp_path):
    """x' = bu with u = -x and the period 1 is proved for b < pi/2, and diverges from b = 2."""
    fields = {"parameters": {"b": (0.9, 1.1)}, "gain": [[1]], "sample_time": 1}
    path = tmp_path / "p.toml"
    path.write_text(to_toml(lpvsym.Problem.from_arrays([[0]], ["b"], **fields)))
    assert main(["range", str(path), "-o", str(tmp_path / "wide.cert.json"), "--jobs", "1"]) == 0
    ((_, high),) = lpvsym.Problem.from_file(tmp_path / "wide.toml").ranges
    assert 1.4 < high < math.pi / 2


def test_the_sampled_margin_of_a_stiff_loop():
    """Its poles span five decades. The reference is the worst corner on a grid of frequencies."""
    path = DATA / "plants" / "dc-motor-position.toml"
    outcome = run_certify(lpvsym.Problem.from_file(path), Options(solver="none"), Workers())
    problem, box, peak = outcome.verdict.problem, outcome.verdict.box, 0
    s = 1j * np.geomspace(1, 1e4, 400)[:, None, None]
    for rho, signs in product(product(*problem.ranges), product((-1, 1), repeat=3)):
        (A, B), K = matrices(problem, rho), floats(box.mid) + signs * floats(box.half)
        peak = max(peak, np.abs(0.5 - K @ np.linalg.solve(s * np.eye(3) - A + B @ K, B)).max())
    assert outcome.sampled_margin.disk == pytest.approx(1 / peak, rel=0.01)


def test_two_designs_with_their_sample_times(tmp_path):
    apollo = tmp_path / "apollo.toml"
    text = (DATA / "models" / "apollo-3747.toml").read_text()
    apollo.write_text(text + "\n[controller]\nsample_time = 0.01\n")
    for path in (apollo, DATA / "designs" / "lane-keeping-fixed.toml"):
        verdict = lpvsym.certify(path, solver="none")
        assert (verdict.verdict, verdict.claims["sampled_stable"]) == ("proved", "proved")
