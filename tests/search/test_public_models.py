"""Public and drawn models in their own form, with the paper's box, against sampling."""

import json
from pathlib import Path

import numpy as np
import pytest

import lpvsym
from tests.search import drawn_forms

MODELS = Path(__file__).parents[1] / "data" / "models"
EXPECTED = json.loads((MODELS / "expected.json").read_bytes())
FAILS = {"passes": None, "not-stabilisable": "well_posed", "box-not-stabilising": "frozen_stable"}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_gets_its_outcome_and_the_range_of_its_gains(name):
    verdict, expected = lpvsym.certify(MODELS / f"{name}.toml", solver="none"), EXPECTED[name]
    refuted = [claim for claim, status in verdict.claims.items() if status == "refuted"]
    assert next(iter(refuted), None) == FAILS[expected["outcome"]]
    assert "undecided" not in verdict.claims.values()
    if "gain_min" in expected:
        least, greatest = np.array(expected["gain_min"]), np.array(expected["gain_max"])
        low, high = (np.array(x, dtype=float) for x in (verdict.gain_min, verdict.gain_max))
        noise = 1e-8 * np.maximum(np.abs(least), np.abs(greatest))
        assert (low[..., 0] <= least + noise).all() and (greatest <= high[..., 1] + noise).all()
        varies = greatest - least > 1e-3 * np.abs(greatest)
        assert (high[..., 1] - low[..., 0] < 1.1 * (greatest - least))[varies].all()


@pytest.mark.parametrize("seed", range(len(drawn_forms.FORMS)), ids=drawn_forms.FORMS)
def test_sampling_agrees_on_a_drawn_plant_of_each_form(seed):
    drawn = drawn_forms.drawn_form(seed)
    verdict = lpvsym.certify(drawn.problem, solver="none")
    assert verdict.verdict != "undecided"
    assert not drawn_forms.contradictions(drawn, verdict)
