"""Plants from the literature and from bug reports, against outcomes that were found elsewhere."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lpvsym
from tests.search.draws import in_drawn_units, in_other_units
from tests.second.sampling import floats

DATA = Path(__file__).parents[1] / "data"
EXPECTED = {
    DATA / folder / f"{name}.toml": expected
    for folder in ("plants", "reports")
    for name, expected in json.loads((DATA / folder / "expected.json").read_text()).items()
}
CLAIMS = ("well_posed", "gains_enclosed", "frozen_stable", "quadratically_stable", "convergent")
OUTCOMES = {
    "passes": ["proved"] * 5,
    "lmi-infeasible": ["proved", "proved", "proved", "refuted", "proved"],
    "box-not-stabilising": ["proved", "proved", "refuted", "refuted", "skipped"],
    "not-stabilisable": ["refuted"] + ["skipped"] * 4,
    "not-detectable": ["refuted"] + ["skipped"] * 4,
}


@pytest.fixture(autouse=True)
def default_effort(request, monkeypatch):
    """With time to spare. One plant needs more effort for `convergent`, as it fails anyway."""
    if "two-mass-spring" not in request.node.name:
        monkeypatch.setattr("lpvsym.run.DEFAULT_TIME_LIMIT", 180)


def certify(problem):
    return lpvsym.certify(problem, solver="none", time_limit=180)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", EXPECTED, ids=lambda path: path.stem)
def test_outcome_and_gains(path):
    expected = EXPECTED[path]
    if expected["outcome"] == "bad-input":
        with pytest.raises(lpvsym.InputError, match="Q is not positive semidefinite"):
            certify(path)
        return
    verdict = certify(path)
    claims = dict(zip(CLAIMS, OUTCOMES[expected["outcome"]], strict=True))
    # The one plant without a common X diverges under switching, too.
    assert verdict.claims == claims | {"switching_stable": claims["quadratically_stable"]}
    if verdict.box is None:
        assert verdict.reasons["well_posed"].startswith(expected["outcome"].replace("-", " "))
        return
    if verdict.verdict == "refuted":
        assert any("every box" in reason for reason in verdict.reasons.values())
    if verdict.claims["frozen_stable"] == "proved" and path.parent.name == "plants":
        low = min(low for low, _ in verdict.distances)
        high = min(high for _, high in verdict.distances if high is not None)
        wanted = {"induction-motor": 0.35}.get(path.stem, 1e-3 if verdict.problem.m == 1 else 0.25)
        assert 0 <= high - low <= wanted * high
    stated = verdict.to_json()
    least, greatest = floats(stated["gain_min"]), floats(stated["gain_max"])
    low, high = (np.array(expected.get(key, expected.get("K"))) for key in ("gain_min", "gain_max"))
    # The references have eight digits or more.
    assert (least[..., 0] <= low + 1e-7 * abs(low)).all()
    assert (greatest[..., 1] >= high - 1e-7 * abs(high)).all()
    if "at" not in expected:
        width = floats(stated["box"]["upper"]) - floats(stated["box"]["lower"])
        assert (least[..., 1] >= low - width / 20).all()
        assert (greatest[..., 0] <= high + width / 20).all()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "name",
    ["cart-pole", "cart-pole-angle-only", "dc-motor-position", "drum-boiler", "missile-autopilot"],
)
def test_units_do_not_change_the_claims(name, seed):
    path = DATA / "plants" / f"{name}.toml"
    verdict = certify(in_drawn_units(lpvsym.Problem.from_file(path), seed))
    assert list(verdict.claims.values())[:4] == OUTCOMES[EXPECTED[path]["outcome"]][:4]


@pytest.mark.parametrize("cost", [4, 6, -6])
def test_the_scale_of_the_cost_does_not_change_the_box(cost):
    problem = lpvsym.Problem.from_file(DATA / "cases" / "paper.toml")
    verdict = certify(in_other_units(problem, [0, 0], [0], 0, cost))
    assert (verdict.verdict, verdict.box) == ("proved", certify(problem).box)


def test_the_width_of_a_constant_gain_follows_its_units():
    problem = lpvsym.Problem.from_file(DATA / "plants" / "spinning-satellite.toml")
    plain, scaled = certify(problem), certify(in_other_units(problem, [3, 3], [-2, -2], 0, 0))
    for before, after in zip(plain.box.half.entries(), scaled.box.half.entries(), strict=True):
        assert after * Fraction(10**5) == pytest.approx(before, rel=0.2)
