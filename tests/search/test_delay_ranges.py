"""Digital loops whose delay may be any up to several periods, so that they have no one order."""

import math

import numpy as np
import pytest

import lpvsym
from lpvsym.cli import main
from lpvsym.search.figures.margins import greatest_region
from lpvsym.verifier.check import verify
from lpvsym.verifier.model.file import write_certificate
from tests.search.drafts import draft_of

PLANT = '[plant]\ninputs = ["u"]\ndisturbances = ["w"]\noutputs = ["x"]\n'
DISCRETE = PLANT + 'dt = 0.1\nequations = "next(x) = x + 0.1*u + 0.1*w"\n'
PHYSICAL = PLANT + 'equations = "x\' = u + w"\n'
CONTROLLER = "[controller]\ngain = [1]\ndt = 0.1\ndelay = 0.2\n"

pytestmark = pytest.mark.filterwarnings("error:the verifier refused")


@pytest.mark.parametrize("plant", [DISCRETE, PHYSICAL], ids=["discrete", "physical"])
def test_its_requirements_are_proved_and_every_command_takes_it(plant, tmp_path, monkeypatch):
    """A constant w of 0.1 takes x to 0.1."""
    monkeypatch.chdir(tmp_path)
    required = "[requirements]\nphase_margin = 30\ndisturbance_limit = 0.1\noutput_limit = 0.5\n"
    (tmp_path / "p.toml").write_text(plant + CONTROLLER + required)
    verdict = lpvsym.certify("p.toml", "p.cert.json", time_limit=600)
    assert verdict.verdict == "proved"
    assert 0.1 < verdict.certificate.figure("output_peak", "x").bound <= 0.5
    assert lpvsym.Controller("p.cert.json").step([2], [], 0.1) == pytest.approx([-2])
    for words in "export --c -o c", "simulate --format none -o run", "report -o p.html":
        command, *options = words.split()
        assert main([command, "p.cert.json", *options]) == 0


def test_its_greatest_region_is_found(tmp_path):
    """next(x) = 1.1 x + 0.1 sat(u, -2, 2) can return only from |x| < 2."""
    plant = "[plant]\ndt = 0.1\nA = [[1.1]]\nB = [[0.1]]\nsaturation = 2\n"
    text = plant + CONTROLLER.replace("[1]", "[2]") + "[requirements]\ninitial_states = [0.1]\n"
    certificate = greatest_region(draft_of(text)).certificate
    assert 10 < verify(write_certificate(certificate)).certificate.figure("region").bound < 20


def test_a_digital_loop_whose_x_follows_the_clock_has_a_decay_bound(tmp_path):
    """1.5 periods late, the poles are the roots of z^3 - z^2 + 0.05 z + 0.05."""
    (path := tmp_path / "p.toml").write_text(PHYSICAL + CONTROLLER.replace("0.2", "[0.15, 0.15]"))
    slowest = -math.log(max(abs(np.roots([1, -1, 0.05, 0.05])))) / 0.1
    assert 0.8 * slowest < lpvsym.certify(path, time_limit=600).decay_rate < slowest
