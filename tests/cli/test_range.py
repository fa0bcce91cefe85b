"""`lpvsym range`, mostly on x' = x + bu with Q = R = 1, whose edge is known in closed form."""

import json
import math
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import lpvsym
from lpvsym.cli import main
from lpvsym.runtime.effort import OutOfTime
from lpvsym.search.redesign import parameter_range as widest

DATA = Path(__file__).parents[1] / "data"
PLANT = '[plant]\nA = [[1]]\nB = [["b"]]\n[weights]\nQ = 1\nR = 1\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scalar(parameters, more=""):
    Path("p.toml").write_text(f"[parameters]\n{parameters}\n{PLANT}{more}")
    return "p.toml"


def run(capsys, *words, code=0):
    assert main(["range", *map(str, words), "--json", "--jobs", "1"]) == code
    return json.loads(capsys.readouterr().out)


def edge(low, high, about, rate=0):
    """The slowest loop has the least b and the least gain, which is that of the greatest b."""

    def decay(scale):
        a, b = (about + scale * (end - about) for end in (low, high))
        return a * (1 + math.hypot(1, b)) / b - 1 - rate

    return brentq(decay, 0, 100)


def assert_near(found, truth):
    assert truth / 1.021 < Fraction(found["scale"]) < truth
    assert found["complete"]
    assert Fraction(found["failed_scale"]) <= Fraction(found["scale"]) * Fraction("1.02")


@pytest.mark.parametrize(
    ("low", "high", "flags", "about"),
    [
        (0.5, 4, [], 2.25),
        (1.9, 2.3, [], 2.1),  # passes as it is
        (-1, 3, [], 1),  # not stabilisable at b = 0
        (0.5, 4, ["--about", "3"], 3),
        (0.5, 4, ["--about", "b=1/2"], 0.5),
    ],
)
def test_the_scale_is_within_two_percent(capsys, low, high, flags, about):
    found = run(capsys, scalar(f"b = [{low}, {high}]"), *flags)
    assert_near(found, edge(low, high, about))
    scale, c = Fraction(found["scale"]), Fraction(str(about))
    ends = tuple(c + scale * (Fraction(str(end)) - c) for end in (low, high))
    verdict = lpvsym.verify("p-range.cert.json", "p-range.toml")
    assert verdict.verdict == "proved"
    assert verdict.problem.ranges == (ends,) == (tuple(map(Fraction, found["ranges"][0])),)
    assert (verdict.to_json() | {"scale": found["scale"]}).items() <= found.items()


def test_vertices_stay_decimal_about_a_centre_with_thirds(capsys):
    found = run(capsys, scalar('names = ["b", "c"]\nvertices = [[1, 0], [1, 1], [5, 0], [1, 1]]'))
    assert found["about"] == ["7/3", "1/3"]
    assert_near(found, edge(1, 5, 7 / 3))
    assert "/" not in json.dumps(found["vertices"])
    first = Fraction(7, 3) - Fraction(found["scale"]) * Fraction(4, 3)
    assert lpvsym.verify("p-range.cert.json", "p-range.toml").problem.vertices[0][0] == first


def test_requirements_count(capsys):
    found = run(capsys, scalar("b = [0.5, 4]", "[requirements]\ndecay_rate = 1\n"))
    assert found["claims"]["meets_requirements"] == "proved"
    assert edge(0.5, 4, 2.25, 1) / 1.03 < Fraction(found["scale"]) < edge(0.5, 4, 2.25, 1)


def test_slow_parameters_allow_a_wider_range(capsys):
    text = (DATA / "cases/switching-unstable.toml").read_text()
    Path("slow.toml").write_text(text + "\n[rates]\nrho = 0.001\n")
    jumping, slow = run(capsys, DATA / "cases/switching-unstable.toml"), run(capsys, "slow.toml")
    assert slow["claims"]["rate_stable"] == "proved"
    assert Fraction(jumping["scale"]) < 1 <= Fraction(slow["scale"])


def test_a_given_box_is_kept(capsys):
    found = run(capsys, scalar("b = [1, 3]", "[controller]\nlower = [[1.2]]\nupper = [[1.8]]\n"))
    assert found["box"] == {"lower": [["1.2"]], "upper": [["1.8"]]}
    assert_near(found, 2 - 2 * 1.8 / (1.8**2 - 1))  # K* = k at b = 2k / (k^2 - 1)


def test_a_given_x_is_kept(capsys):
    X = np.array([[0.9, -2.2], [-2.2, 7.7]])

    def rise(scale):
        rho = (1.25 - 0.75 * scale, 1.25 + 0.75 * scale)
        loops = (
            np.array([[-r, 1], [-0.2, 1]]) - np.outer([1, 0.5], K)
            for r, *K in product(rho, (-0.94, -0.23), (4.49, 5.97))
        )
        return max(np.linalg.eigvalsh(X @ A + A.T @ X)[-1] for A in loops)

    assert_near(run(capsys, DATA / "cases/paper-printed-x.toml"), brentq(rise, 0, 1))


def test_growth_stops_at_the_cap(capsys):
    found = run(capsys, scalar("b = [1.99, 2.01]"))
    assert (found["scale"], found["scale_cap"], found["failed_scale"]) == ("10", "10", None)
    assert found["complete"]


def test_nothing_passes_about_a_point_that_is_not_well_posed(capsys):
    found = run(capsys, scalar("b = [-1, 1]"), code=1)
    assert (found["scale"], found["claims"]["well_posed"]) == (None, "refuted")
    assert main(["range", "p.toml"]) == 1
    assert capsys.readouterr().out.startswith("NO RANGE PASSES about b = 0")
    assert_near(run(capsys, "p.toml", "--about", "0.8"), edge(-1, 1, 0.8))


def test_a_point_that_passes_alone_is_not_taken_for_the_design(capsys):
    """The given box stabilises only b > 1 - 1e-9, and the range is to shrink about b = 1."""
    box = "[controller]\nlower = [1.000000001]\nupper = [3]\n"
    assert main(["range", scalar("b = [0, 2]", box), "--jobs", "1"]) == 3
    first, *lines = capsys.readouterr().out.splitlines()
    assert first.startswith("NO RANGE PASSES") and not any("Scale" in line for line in lines)
    name = "p (no range, only the point b = 1)"
    assert f"PROVED: '{name}'" in lines
    assert lpvsym.verify("p-range.cert.json").problem.name == name
    assert lpvsym.Problem.from_file("p-range.toml").name == name


def test_a_long_name_leaves_room_to_say_that_it_is_derived(capsys):
    path = Path(scalar("b = [1.99, 2.01]"))
    path.write_text(f'name = "{"n" * 200}"\n{path.read_text()}')
    run(capsys, path)
    name = lpvsym.verify("p-range.cert.json", "p-range.toml").problem.name
    assert name.endswith("nn... (range scaled by 10 about b = 2)") and len(name) == 200


def test_the_full_search_has_the_last_word(capsys, monkeypatch):
    monkeypatch.setattr(widest, "may_pass", lambda *_, **__: True)
    assert_near(run(capsys, scalar("b = [0.5, 4]")), edge(0.5, 4, 2.25))


def test_a_scale_that_takes_too_long_is_not_called_failed(capsys, monkeypatch):
    settle = widest.settle_claims

    def slow_when_wide(problem, *rest):
        if problem.ranges[0][1] > 2.5:
            raise OutOfTime
        return settle(problem, *rest)

    monkeypatch.setattr(widest, "settle_claims", slow_when_wide)
    found = run(capsys, scalar("b = [0.5, 4]"))
    assert not found["complete"]
    assert 0 < Fraction(found["scale"]) <= Fraction(1, 7)
    assert Fraction(found["failed_scale"]) > edge(0.5, 4, 2.25) * 0.999


def test_no_time_at_all_is_undecided(capsys):
    found = run(capsys, scalar("b = [0.5, 4]"), "--time-limit", "1e-9", code=3)
    assert (found["scale"], found["complete"]) == (None, False)


@pytest.mark.parametrize("name", ["flexible-satellite", "two-mass-spring", "whipple-bicycle"])
def test_a_refuted_plant_leaves_with_a_certificate(capsys, name):
    found = run(capsys, DATA / f"plants/{name}.toml", "-o", "out.json")
    assert set(lpvsym.verify("out.json", "out.toml").claims.values()) == {"proved"}
    assert found["complete"]
    assert 0.1 < Fraction(found["scale"]) < 1


def test_no_file_of_the_user_is_replaced(capsys):
    text = Path(scalar("b = [0.5, 4]")).read_text()
    Path("other.toml").write_text("mine")
    for name in ("p", "other", "other"):
        found = run(capsys, "p.toml", "-o", f"{name}.cert.json")
        assert found["problem_file"] == f"{name}-range.toml"
    assert main(["range", "p.toml", "-o", "p.toml"]) == 2
    assert main(["range", "p-range.toml", "-o", "p-range.cert.json"]) == 2
    assert (Path("p.toml").read_text(), Path("other.toml").read_text()) == (text, "mine")


@pytest.mark.parametrize(
    ("parameters", "about", "message"),
    [
        ("b = [2, 2]", "2", "no parameter varies"),
        ("b = [1, 2]", "3", "b = 3 is outside the polytope"),
        ("b = [1, 2]", "1,2", "a value for each of b"),
        ("b = [1, 2]", "c=1", 'unknown parameter "c"'),
        ("b = [1, 2]", "b=1,b=2", "each once"),
        ("b = [1, 2]", "b=", "incomplete"),
        ('names = ["b", "c"]\nvertices = [[1, 0], [2, 0], [1, 1]]', "1.6,0.5", "outside"),
    ],
)
def test_bad_input(capsys, parameters, about, message):
    assert main(["range", scalar(parameters), "--about", about]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["p.toml"]
