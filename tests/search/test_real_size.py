"""The short cuts that large problems need give what the long way does."""

import math
import pickle

import numpy as np
import pytest

import lpvsym
from lpvsym.numerics.rounding import floats
from lpvsym.runtime.effort import Clock
from lpvsym.search import mesh
from lpvsym.search.lyapunov import VertexLoops, hull_members
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.loop import ClosedLoop
from lpvsym.verifier.model.plant import Plant
from tests.search.drafts import draft_of

CLOCK = Clock(math.inf)


def table(divisor):
    """A gain table of 49 cells, on a plant whose input is divided by a formula."""
    gains = np.random.default_rng(0).integers(10, 20, (8, 8, 2)).tolist()
    grid = f"[grid]\nk = {[*range(1, 9)]}\nm = {[*range(1, 9)]}\n"
    plant = f'[plant]\nA = "[0 1; -k -1]"\nB = [0, "1/({divisor})"]\n'
    return draft_of(f"{grid}{plant}[controller]\ngain = {gains}\n").plant


@pytest.mark.parametrize(("divisor", "most"), [("m", 14), ("m + k", 50)])
def test_the_hull_of_a_table_is_the_verifiers_from_few_exact_cells(divisor, most):
    loop = ClosedLoop.of(mesh.meshed(table(divisor), CLOCK))
    before = Plant.on.cache_info().misses
    found = VertexLoops.of(loop, CLOCK, Matrix.identity(2)).A
    assert Plant.on.cache_info().misses - before <= most
    exact = hull_members(loop.plant, loop.select)[0]
    gaps = np.abs(found[:, None] - exact).max(axis=(2, 3))
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-9


def test_a_table_is_cut_only_for_a_quotient_that_is_not_bounded_as_a_whole(monkeypatch):
    assert mesh.meshed(table("(m - 4.5)^2 + 0.01"), CLOCK).cuts[1]
    monkeypatch.delattr(mesh, "_looseness")
    assert not mesh.meshed(table("m"), CLOCK).cuts


def test_the_tasks_of_a_worker_share_a_plant_only_if_it_is_the_same():
    plants = table("m"), table("m"), table("2*m")
    first, second, other = (pickle.loads(pickle.dumps(x)) for x in plants)
    assert first is second is not other


def test_an_unstable_box_of_five_states_is_refuted_without_an_enclosure():
    def plant(k, c):
        return np.array(
            [[0, 1, 0, 0, 0], [-k, -1, k, 0, 1], [0, 0, 0, 1, 0], [c, 0, -c, -1, 0], [0] * 5]
        )

    A = [plant(0, 0), plant(1, 0) - plant(0, 0), plant(0, 1) - plant(0, 0)]
    ranges, B = {"k": (0.2, 5), "c": (0.02, 20)}, np.eye(5)[:, 4:]
    problem = lpvsym.Problem.from_arrays(A, B, 1, 0.001, parameters=ranges)
    verdict = lpvsym.certify(problem, solver="none")
    assert verdict.claims["well_posed"] == "proved"
    assert "not sought, as the design fails anyway" in verdict.reasons["gains_enclosed"]
    witness = verdict.certificate.claims.frozen_stable
    loop = plant(*map(float, witness.at)) - B @ floats(witness.K)
    assert witness.every_box and np.linalg.eigvals(loop).real.max() > 0
