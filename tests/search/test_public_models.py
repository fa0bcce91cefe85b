"""Public and drawn models in their own form, with the paper's box, against sampling."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import lpvsym
from lpvsym import run
from lpvsym.runtime.effort import Clock, Oversized
from lpvsym.runtime.extent import extent
from lpvsym.search.distances.clearance import ClearanceTrees
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.codec import canonical
from lpvsym.verifier.model.loop import ClosedLoop
from lpvsym.verifier.model.plant import Plant
from lpvsym.verifier.model.problem import Box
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


def test_a_routh_polynomial_that_is_too_dear_is_refused():
    """The inverse of this mass matrix has 150 terms an entry, and f_4 would take half a minute."""
    plant = Plant(drawn_forms.drawn_form(146).problem, DEFAULT_LIMITS)
    box = Box(Matrix([[-1] * 4]), Matrix([[1] * 4]))
    with pytest.raises(Oversized, match="f_4"):
        ClearanceTrees(ClosedLoop.of(plant, box), 4, Fraction(1), 25_000, Clock(math.inf))
    assert extent(plant) * len(canonical(run.bare(plant.problem))) > run.SMALL
