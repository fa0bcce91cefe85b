"""The default scenario on the certificates that the project ships, a stiff one among them."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

from lpvsym.control.controller.design import load
from lpvsym.control.simulation.caveats import missing_guarantees
from lpvsym.control.simulation.defaults import default_scenario
from lpvsym.control.simulation.runs import simulate
from tests.control import certified
from tests.control.reference import Reference


@pytest.mark.parametrize("name", ["paper", "dc-motor-position", "l1011-lateral"])
def test_the_default_run(name):
    design = load(certified.ROOT / "certificates" / f"{name}.cert.json")
    scenario, reference = default_scenario(design), Reference(design.verdict)
    outcome = simulate(design, scenario)
    assert not missing_guarantees(outcome) and reference.holds(outcome.dynamic.K)
    x = outcome.dynamic.x
    V = np.einsum("ti,ij,tj->t", x, certified.array(design.verdict.X), x)
    assert np.all(np.diff(V) <= 1e-12 * V[:-1])

    # While rho and K stand still, the cost is the fall of x'Px.
    x, cost, schedule = scenario.x0, 0, scenario.schedule
    spans = pairwise([*schedule.time, scenario.duration])
    for (start, end), rho in zip(spans, schedule.values, strict=True):
        (A, B), K = reference.plant(rho), reference.lqr(rho)
        before, x, P = x, expm((A - B @ K) * (end - start)) @ x, reference.P(K, rho)
        cost += before @ P @ before - x @ P @ x
    assert outcome.comparisons["scheduled"].cost == pytest.approx(cost, rel=1e-6)
    assert outcome.dynamic.cost == pytest.approx(cost, rel=0.05)
