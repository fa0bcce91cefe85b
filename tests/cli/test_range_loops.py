"""`lpvsym range` on loops with limits, a clock or a state, against answers in closed form."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import lpvsym
from lpvsym.cli import main

SCALAR = "[plant]\nA = [[1]]\nB = [1]\n{}[controller]\ngain = [3]\n[requirements]\n"


@pytest.fixture
def ranged(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, code=0):
        Path("p.toml").write_text(text)
        assert main(["range", "p.toml", "--jobs", "1", *flags]) == code
        output = capsys.readouterr()
        return json.loads(output.out) if "--json" in flags else output.out + output.err

    return run


@pytest.mark.parametrize("size", [0.5, 8])
def test_the_states_reach_to_where_the_limit_cannot_hold_the_plant(ranged, size):
    """x' = x + sat(u, -2, 2) returns from |x| < 2."""
    text = SCALAR.format("saturation = 2\n") + f"initial_states = [{size}]\n"
    scale = Fraction(ranged(text, "--states", "--json")["scale"])
    assert 1.96 < scale * Fraction(size) < 2
    verdict = lpvsym.verify("p-states.cert.json", "p-states.toml")
    assert verdict.verdict == "proved"
    assert verdict.problem.requirements.initial_states.upper[0, 0] == scale * Fraction(size)


def test_an_input_limit_bounds_the_states(ranged):
    """u = -3x starts at 6 from x = 2."""
    found = ranged(
        SCALAR.format("") + "initial_states = [0.5]\ninput_limit = 6\n", "--states", "--json"
    )
    assert 4 / 1.05 < Fraction(found["scale"]) <= 4 and found["complete"]


def test_a_linear_loop_returns_from_anywhere(ranged):
    assert "That is the cap" in ranged(SCALAR.format("") + "initial_states = [1]\n", "--states")


def test_an_unstable_loop_has_no_states(ranged):
    text = SCALAR.format("").replace("[3]", "[0.5]") + "initial_states = [1]\n"
    assert ranged(text, "--states", code=1).startswith("NO MULTIPLE OF THE INITIAL STATES")
    assert lpvsym.verify("p-states.cert.json", "p.toml").verdict == "refuted"


@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "give [requirements] initial_states"), (["--rates"], "give one")],
)
def test_bad_input_to_states(ranged, flags, message):
    assert message in ranged(SCALAR.format("") + "decay_rate = 1\n", "--states", *flags, code=2)


def test_the_range_of_a_digital_loop_ends_where_its_pole_leaves_the_circle(ranged):
    """x' = bu with u = -x held for 0.5 has the pole 1 - b/2, which is -1 at b = 4."""
    text = '[parameters]\nb = [2.5, 3.5]\n[plant]\nA = [[0]]\nB = ["b"]\n'
    found = ranged(text + "[controller]\ngain = [1]\ndt = 0.5\n[rates]\nb = 0\n", "--json")
    assert 2 / 1.1 < Fraction(found["scale"]) < 2


def test_the_range_of_a_controller_with_a_state(ranged):
    """x' = ax + u under u = -2x - integral is stable for a < 2."""
    text = '[parameters]\na = [0.5, 1.5]\n[plant]\nA = [["a"]]\nB = [1]\nstates = ["x"]\n'
    text += 'inputs = ["u"]\n[controller]\nequations = """\nu = -2*x - i\ni\' = x\n"""\n'
    assert 2 / 1.03 < Fraction(ranged(text + "[rates]\na = 0\n", "--json")["scale"]) < 2


def test_a_chosen_controller_is_designed_for_each_range(ranged):
    """x' = x + bu cannot be stabilised at b = 0."""
    text = '[parameters]\nb = [-1, 3]\n[plant]\ndt = 0.1\nA = [[1.1]]\nB = ["b"]\n'
    found = ranged(text + "[weights]\nQ = 1\nR = 1\n", "--json")
    assert 0.4 < Fraction(found["scale"]) < 0.5


def test_the_rates_of_a_digital_loop(ranged):
    """x'' + 0.1 x' + kx = 0 bears a slow k: the energy's logarithm falls by 0.1 a second."""
    text = '[parameters]\nk = [1, 4]\n[plant]\nA = "[0 1; -k -0.1]"\nB = [0, 1]\n'
    found = ranged(text + "[controller]\ngain = [0, 0.001]\ndt = 0.01\n", "--rates", "--json")
    (rate,) = map(Fraction, found["rates"])
    assert 0.2 < rate < 1
