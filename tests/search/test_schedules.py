"""`schedule = "auto"`, the user's own gains and `range --rates`, against NumPy and SciPy.

The slow models are in benchmarks/rates.py, and the guides take the robot and the car.
"""

import json
import re
from fractions import Fraction
from functools import cache, reduce
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_are

import lpvsym
from lpvsym.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:no guarantee")

DATA = Path(__file__).parents[1] / "data"
AUTO = '[controller]\nschedule = "auto"\n'
SPRING = np.array([[0, 0, 0, 0], [0, 0, 0, 0], [-1, 1, 0, 0], [1, -1, 0, 0]])

# Each model's A and B, its Q, and the ranges of its parameters. R is I.
PLANTS = {
    "models/pendulum-table": (
        lambda angle: ([[0, 1], [-9.81 * np.cos(angle), -0.86]], [[0], [2]]),
        np.eye(2),
        [(0, 3.1)],
    ),
    "models/ts-two-rule": (
        lambda w: ([[2 + w / 2, -10], [1, 0]], [[1 + 24 * w], [0]]),
        np.eye(2),
        [(0, 1)],
    ),
    "models/unicycle-tracking": (
        lambda v, turn: ([[0, turn, 0], [-turn, 0, v], [0, 0, 0]], [[1, 0], [0, 0], [0, 1]]),
        np.eye(3),
        [(1, 5), (-5, 5)],
    ),
    "plants/missile-autopilot": (
        lambda Za, Ma: ([[-Za, 1], [-Ma, 0]], [[0], [1]]),
        np.eye(2),
        [(0.5, 4), (0, 106)],
    ),
    "plants/two-mass-spring": (
        lambda k: (np.eye(4, k=2) + k * SPRING, [[0], [0], [1], [0]]),
        np.diag([0, 1, 0, 0]),
        [(0.5, 2)],
    ),
}


def source(name):
    return (DATA / f"{name}.toml").read_text()


def read(text):
    with TemporaryDirectory() as folder:
        (path := Path(folder, "p.toml")).write_text(text)
        return lpvsym.Problem.from_file(path)


@cache
def certified(text):
    return lpvsym.certify(read(text), solver="none")


def not_proved(verdict):
    return {claim: status for claim, status in verdict.claims.items() if status != "proved"}


def points(name):
    low, high = np.transpose(PLANTS[name][2])
    return low + (high - low) * np.random.default_rng(0).uniform(-0.1, 1.1, (60, len(low))).clip(
        0, 1
    )


def matrices(name, rho):
    return [np.array(M, dtype=float) for M in PLANTS[name][0](*rho)]


@pytest.mark.parametrize("name", PLANTS)
def test_the_band_holds_the_lqr_gain_and_only_stabilising_ones(name):
    verdict = certified(source(name) + AUTO)
    needs_rates = name.startswith("plants")
    assert not_proved(verdict) == dict.fromkeys(
        ["quadratically_stable", "switching_stable"] * needs_rates, "refuted"
    )
    assert verdict.to_json()["box"] is None and verdict.to_json()["schedule"]
    controller, draw = lpvsym.Controller(verdict, unproved=True), np.random.default_rng(1)
    for rho in points(name):
        (A, B), (least, greatest) = matrices(name, rho), controller.gain_bounds(rho)
        K = B.T @ solve_continuous_are(A, B, PLANTS[name][1], np.eye(B.shape[1]))
        assert (least < K).all() and (greatest > K).all()
        loops = A - B @ np.where(draw.random((16, *K.shape)) < 0.5, least, greatest)
        assert np.linalg.eigvals(loops).real.max() < 0
        if not needs_rates:
            X = np.array(verdict.X.fractions(), dtype=float)
            assert np.linalg.eigvalsh(X @ loops + loops.mT @ X).max() < 0


@pytest.mark.parametrize("name", ["models/pendulum-table", "plants/missile-autopilot"])
def test_the_printed_schedule_can_be_pasted_as_a_gain(name):
    """One is a polynomial in a cosine, and the other a table with two axes."""
    chosen = certified(source(name) + AUTO)
    pasted = re.search(r"^  gain = \[.*?^  \]", repr(chosen), re.M | re.S)[0]
    own = certified(f"{source(name)}[controller]\n{pasted}\n")
    stability = "frozen_stable", "quadratically_stable", "switching_stable"
    assert own.claims == {x: chosen.claims[x] for x in stability}
    band, alone = lpvsym.Controller(chosen, unproved=True), lpvsym.Controller(own, unproved=True)
    for rho in points(name):
        least, greatest = band.gain_bounds(rho)
        assert (least < alone.gain(rho)).all() and (alone.gain(rho) < greatest).all()


def test_no_schedule_mends_a_plant_that_is_not_stabilisable():
    verdict = certified(source("models/canard-roll") + AUTO)
    assert verdict.claims["well_posed"] == "refuted" and "lift = 0" in verdict.reasons["well_posed"]


def test_a_schedule_follows_the_measured_parameters_alone():
    """x' = ax + bu, where the controller takes b = 2. Its LQR gain fails if b is 0.1."""
    text = '[parameters]\na = [1, 4]\nb = [{}]\n[plant]\nA = [["a"]]\nB = [["b"]]\n'
    text += f'[weights]\nQ = 1\nR = 1\n{AUTO}measured = ["a"]\n'
    verdict = certified(text.format("1.5, 2.5"))
    assert verdict.verdict == "proved"
    for a in (1, 2.2, 4):
        least, greatest = lpvsym.Controller(verdict, unproved=True).gain_bounds([a, 1.5])
        assert a / 1.5 < least.item() < (a + np.hypot(a, 2)) / 2 < greatest.item()
    claims = certified(text.format("0.1, 3.9")).claims
    assert (claims["gains_enclosed"], claims["frozen_stable"]) == ("proved", "refuted")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "lane-keeping-fixed",
            dict.fromkeys(["quadratically_stable", "switching_stable", "sampled_stable"], "proved"),
        ),
        ("wheel-leg-cubic", {"quadratically_stable": "refuted", "rate_stable": "proved"}),
    ],
)
def test_a_design_gets_the_claims_of_its_header(name, expected):
    verdict = certified(source(f"designs/{name}"))
    assert verdict.verdict == "proved"
    assert verdict.claims == {"frozen_stable": "proved"} | expected


def test_a_table_is_refuted_between_its_points():
    text = source("designs/whipple-table")
    tables = [json.loads(f"[{x}]") for x in re.findall(r"interp1\((.*?),v\)", text)]

    def abscissa(v):
        stiffness = [[9.48977, -0.571523 - 0.891198 * v**2], [11.7195, 30.9088 - 1.97172 * v**2]]
        lower = np.hstack([stiffness, v * np.array([[-0.105522, -0.330515], [3.67681, -3.08487]])])
        K = np.reshape([np.interp(v, *table) for table in tables], (2, 4))
        lower -= np.array([[0.015935, -0.124092], [-0.124092, 4.32384]]) @ K
        return np.linalg.eigvals(np.vstack([np.eye(2, 4, 2), lower])).real.max()

    reason = certified(text).reasons["frozen_stable"]
    v, pole = map(float, re.search(r"at v = ([\d.]+) .* pole ([\d.]+)", reason).groups())
    assert max(map(abscissa, tables[0][0])) < 0 < pole == pytest.approx(abscissa(v), rel=0.01)


@pytest.mark.parametrize(("tolerance", "status"), [(0.49, "proved"), (0.5, "refuted")])
def test_a_tolerance_counts_up_to_its_very_end(tolerance, status):
    """The pole is -0.5, less the gain's error."""
    text = '[parameters]\na = [1, 4]\n[plant]\nA = [["a^2"]]\nB = [1]\n[controller]\n'
    verdict = certified(f'{text}gain = ["a^2 + 0.5"]\ngain_tolerance = {tolerance}\n')
    assert verdict.claims["frozen_stable"] == status


def growth(controller, name, ends, rate):
    """The most that x grows in a period in which rho goes to and fro, and may rest at each end."""

    def loop(rho):
        A, B = matrices(name, [rho])
        return A - B @ np.mean(controller.gain_bounds([rho]), axis=0)

    steps = [expm(loop(x) * np.ptp(ends) / rate / 100) for x in np.linspace(*ends, 201)[1::2]]
    first, last = (expm(loop(x) * np.linspace(0, 2, 21)[:, None, None]) for x in ends)
    periods = first[:, None] @ reduce(np.matmul, steps) @ last @ reduce(np.matmul, steps[::-1])
    return np.abs(np.linalg.eigvals(periods)).max()


@pytest.fixture
def greatest_rates(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, code=0):
        Path("p.toml").write_text(text)
        assert main(["range", "p.toml", "--rates", "--jobs", "1", *flags]) == code
        output = capsys.readouterr().out
        return json.loads(output) if "--json" in flags else output

    return run


def test_the_greatest_rate_is_near_one_that_diverges_and_below_it(greatest_rates):
    name = "plants/two-mass-spring"
    (rate,) = map(Fraction, greatest_rates(source(name) + AUTO, "--json")["rates"])
    verdict = lpvsym.verify("p-rates.cert.json", "p-rates.toml")
    assert verdict.verdict == "proved" and verdict.problem.rates == (rate,)
    controller = lpvsym.Controller(verdict, unproved=True)
    proved, faster = (
        max(
            growth(controller, name, (0.5, top), float(rate) * factor) for top in (1.1, 1.4, 1.7, 2)
        )
        for factor in (1, 1.5)
    )
    assert proved < 1 < faster


def test_the_rates_keep_their_proportions(greatest_rates):
    """x'' + cx' + kx = 0 bears only a slow k, and c stands still."""
    text = '[parameters]\nk = [1, 4]\nc = [0.1, 0.2]\n[plant]\nA = "[0 1; -k -c]"\nB = [0, 1]\n'
    found = greatest_rates(text + "[controller]\ngain = [0, 0]\n[rates]\nk = 2\nc = 0\n", "--json")
    scale = Fraction(found["scale"])
    assert list(map(Fraction, found["rates"])) == [2 * scale, 0]
    # The energy's logarithm falls by c, and rises by about |k'| / 2k at most.
    assert 0.2 < 2 * scale < 0.6


def test_a_common_x_reaches_the_cap(greatest_rates):
    assert "stable at any rate" in greatest_rates(source("designs/swapped-order"))


def test_an_unstable_loop_has_no_rate(greatest_rates):
    text = source("designs/whipple-table")
    assert greatest_rates(text, code=1).startswith("NO RATE IS PROVED")
    assert greatest_rates(text, "--json", code=1)["rates"] is None


@pytest.mark.parametrize(
    ("rates", "flags", "message"),
    [("[rates]\nk = 0\n", [], "every multiple of it"), ("", ["--about", "1"], "give one")],
)
def test_bad_input_to_rates(tmp_path, capsys, rates, flags, message):
    (tmp_path / "p.toml").write_text(source("plants/two-mass-spring") + rates)
    assert main(["range", str(tmp_path / "p.toml"), "--rates", *flags]) == 2
    assert message in capsys.readouterr().err
