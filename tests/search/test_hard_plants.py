"""Small problems that call for a way of their own. Sampling must agree with each verdict."""

from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import lpvsym
from lpvsym.numerics.rounding import floats
from tests.search.draws import matrices

DATA = Path(__file__).parents[1] / "data"


def certified(name, folder="hard"):
    return lpvsym.certify(DATA / folder / f"{name}.toml", solver="none")


def test_round_off_changes_no_claim_and_no_wall():
    clean, noisy = certified("cart-pole", "plants"), certified("round-off")
    assert set(noisy.claims.values()) == {"proved"}
    for wall in ("lower", "upper"):
        gap = floats(getattr(noisy.box, wall) - getattr(clean.box, wall))
        assert (np.abs(gap) < 0.5 * floats(clean.box.half)).all()


def test_a_mode_that_is_hidden_at_the_root_of_two():
    verdict = certified("irrational-mode")
    assert verdict.claims["well_posed"] == "refuted"
    assert "near rho = 1.4142 the mode 1.41" in verdict.reasons["well_posed"]


def test_the_box_of_a_cloud_of_points_holds_their_gains_closely():
    verdict = certified("point-cloud")
    assert verdict.verdict == "proved" and verdict.certificate.outline is not None
    plants = (matrices(verdict.problem, rho) for rho in verdict.problem.vertices)
    gains = np.array([B.T @ linalg.solve_continuous_are(A, B, np.eye(2), 1) for A, B in plants])
    lower, upper = floats(verdict.box.lower), floats(verdict.box.upper)
    assert (lower < gains).all() and (gains < upper).all()
    assert (upper - lower < 1.15 * np.ptp(gains, axis=0)).all()


def test_a_hull_in_eight_parameters_is_refuted_for_every_box():
    verdict = certified("hull-lane-keeping")
    witness = verdict.certificate.claims.frozen_stable
    assert verdict.claims["well_posed"] == "proved" and witness.every_box
    A, B = matrices(verdict.problem, verdict.plant.polytope.locate(witness.at))
    assert np.linalg.eigvals(A - B @ floats(witness.K)).real.max() > 0


def test_an_open_cover_leaves_well_posed_to_the_stable_box(monkeypatch):
    from lpvsym.runtime.effort import GaveUp
    from lpvsym.search.claims.gains_enclosed import position

    def no_cover(*_):
        raise GaveUp("no cover")

    monkeypatch.setattr(position, "_prove", no_cover)
    verdict = certified("paper-box", "cases")
    assert verdict.certificate.claims.well_posed.rule == "by_frozen_stable"
    assert verdict.claims["gains_enclosed"] == "undecided"


@pytest.mark.parametrize("states", [1, 5])
def test_a_plant_that_is_unstable_only_within_1e_4_of_one_value(states):
    peak = "-1 + 3/(1 + (2e4*(r - 0.6180339))^2)"  # above the gain of 1 within 3.6e-5
    A = [
        [peak if i == j == 0 else -(i == j) + (j == i + 1) for j in range(states)]
        for i in range(states)
    ]
    first = [1] + [0] * (states - 1)
    problem = lpvsym.Problem.from_arrays(A, first, gain=first, parameters={"r": (0, 1)})
    verdict = lpvsym.certify(problem, solver="none")
    assert verdict.claims["frozen_stable"] == "refuted"
    assert abs(verdict.certificate.claims.frozen_stable.at[0] - 0.6180339) < 3.6e-5
