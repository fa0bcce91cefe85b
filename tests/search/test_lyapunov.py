"""The one Lyapunov search: the verifier takes its proofs, and it finds none beyond a true limit."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from lpvsym.runtime.effort import GaveUp
from lpvsym.search.claims.sampled_stable import sampled_proof
from lpvsym.search.claims.timing_hints import greatest_proved, slower_rates
from lpvsym.search.lyapunov import (
    AffineSpline,
    Axis,
    Form,
    NotFound,
    Program,
    Spline,
    prove,
    signals,
)
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.certificate import Figure, Partition
from lpvsym.verifier.rules import conditions_for, goal_of, stability_goal
from tests.search.drafts import draft_of

LOOPS = Path(__file__).parents[1] / "data" / "loops"


def proof_of(text, claim):
    draft = draft_of(text)
    proof = prove(stability_goal(draft.problem, claim), draft.loop, draft.effort)
    assert draft.accepts(claim, proof, 60)
    return proof


def plant(A, B, gain, more=""):
    return f"[plant]\nA = {A}\nB = {B}\n[controller]\ngain = {gain}\n{more}\n"


def longest_period(A, B, K):
    """The first even period at which the held loop has a pole on the unit circle."""
    n, flow = len(A), np.block([[np.array(A), np.array(B)[:, None]], [np.zeros((1, len(A) + 1))]])

    def excess(period):
        step = expm(flow * period)
        return np.abs(np.linalg.eigvals(step[:n, :n] - np.outer(step[:n, n], K))).max() - 1

    high = next(x for x in np.geomspace(1e-4, 10, 200) if excess(x) > 0)
    return brentq(excess, high / 1.07, high)


HELD = {
    "double integrator": ([[0, 1], [0, 0]], [0, 1], [1, 1.7]),
    "unstable": ([[0, 1], [20, 0]], [0, 1], [45, 9]),
    "stiff": ([[0, 1, 0], [0, -1, 8], [0, -2, -300]], [0, 0, 300], [3, 0.8, 0]),
}


@pytest.mark.parametrize("matrices", HELD.values(), ids=HELD)
def test_a_digital_loop_is_proved_near_its_longest_period_and_not_beyond(matrices):
    limit = longest_period(*matrices)
    proof_of(plant(*matrices, f"dt = {0.8 * limit:.3g}"), "quadratically_stable")
    with pytest.raises(GaveUp):
        proof_of(plant(*matrices, f"dt = {1.02 * limit:.3g}"), "quadratically_stable")


def test_uneven_samples_are_proved():
    proof_of((LOOPS / "uneven-samples.toml").read_text(), "quadratically_stable")


def test_a_pure_delay_is_proved_by_its_second_multiplier():
    assert "P" in proof_of((LOOPS / "long-delay.toml").read_text(), "sampled_stable").weights


def test_a_delay_of_several_periods_is_cut_at_each():
    text = plant([[0]], [1], [1], "dt = 0.1\ndelay = 0.25")
    proof = proof_of(text, "frozen_stable")
    assert isinstance(proof, Partition)
    assert (proof.along, proof.at) == (1, Fraction("0.2"))


def test_x_follows_the_clock_where_only_the_denominator_follows_rho():
    text = """
    [parameters]
    m = [1.2, 2]
    [plant]
    A = "-0.02/m"
    B = "1/m"
    [controller]
    dt = 0.1
    A = 1
    B = -0.01
    C = 1
    D = -0.8
    """
    proof_of(text, "quadratically_stable")


SPRING = (
    "[parameters]\nk = [1, 4]\n[plant]\nA = {A}\nB = [0, 1]\n{more}\n[controller]\ngain = [0, 0]\n"
)


def test_x_of_a_discrete_plant_follows_rho_within_its_rate():
    text = SPRING.format(A='"[1 0.1; -0.1*k 0.99-0.01*k]"', more="dt = 0.1")
    assert "k" in proof_of(text + "[rates]\nk = 0.05", "rate_stable").X.parameters
    with pytest.raises(NotFound):
        proof_of(text, "quadratically_stable")


def test_a_table_keeps_a_lower_degree_along_one_axis():
    draft = draft_of(SPRING.format(A='"[0 1; -k -0.3]"', more="") + "dt = 0.1\n[rates]\nk = 0.1")
    conditions = conditions_for(stability_goal(draft.problem, "rate_stable"), draft.loop, {})
    shape = Spline((Axis(0, tuple(map(Fraction, (1, 2, 4)))),))
    found = Program(conditions, draft.loop, Form(shape, clock_degree=3)).central(draft.clock)
    assert (found.rounded().X.degree, len(found.values["X"])) == (3, 3 * 4)
    assert draft.accepts("rate_stable", found.rounded())


def test_an_affine_x_is_written_as_the_table_with_the_same_values():
    """X = 1 + 2a - b, from its values at the centre and at the middle of the upper faces."""
    axes = Axis(0, (Fraction(0), Fraction(2))), Axis(1, (Fraction(1), Fraction(5)))
    plane, points = AffineSpline(axes, 2), np.random.default_rng(0).random((5, 2)) * [2, 4] + [0, 1]
    values = 1 + plane.grid(np.zeros(2)) @ [2, -1]
    assert plane.functions(points[0], points) @ values == pytest.approx(1 + points @ [2, -1])
    assert plane.functions(points[0], points, 1) @ values == pytest.approx([-1] * 5)
    problem = SimpleNamespace(parameters=("a", "b"))
    table = plane.written([Matrix([[int(x)]]) for x in values], problem)
    assert [M[0, 0] for M in table.values] == [0, -4, 4, 0]


def test_a_given_weight_is_minimised():
    """1 / (s^2 + 2 z s + 1) peaks at 1 / (2 z sqrt(1 - z^2)), whatever the units."""
    text = plant([[0, 1e4], [-1e-4, -0.2]], [0, 1], [0, 0])
    draft = draft_of(text.replace("[controller]", "Bw = [0, 1e-4]\nCz = [[1, 0]]\n[controller]"))

    def conditions(bound):
        return conditions_for(goal_of(draft.problem, "l2_gain", bound), draft.loop, {})

    least = Program(conditions(Fraction(1)), draft.loop).minimise("square", draft.clock)
    assert least.value("square") == pytest.approx(1 / (4 * 0.01 * 0.99), rel=0.01)
    proof = least.under(conditions(bound := Fraction("5.1"))).rounded()
    assert draft.accepts_figure(Figure("l2_gain", None, bound, proof))


def test_interpolated_cells_are_the_exact_ones(monkeypatch):
    k, b = np.arange(1, 9), np.arange(1, 8)
    gain = [[[int(x * y % 5), 2] for y in b] for x in k]
    text = f"[grid]\nk = {k.tolist()}\nb = {b.tolist()}\n"
    draft = draft_of(text + plant('"[0 1; -k -1]"', [0, "b"], gain))
    goal = stability_goal(draft.problem, "quadratically_stable")

    def vertices():
        signals.shared.cache_clear()
        program = Program(conditions_for(goal, draft.loop, {}), draft.loop)
        return program.expansions[0].groups[0].signals[1]

    interpolated = vertices()
    monkeypatch.setattr(signals, "MANY_CELLS", 1000)
    assert interpolated == pytest.approx(vertices(), abs=1e-8)


def test_an_undecided_timing_names_the_rate_that_passes():
    text = (LOOPS.parent / "hard" / "bicycle-late-schedule.toml").read_text()
    draft = draft_of(text)
    draft = replace(draft, budget=replace(draft.budget, size_factor=0.05))
    words = greatest_proved(draft, "sampled_stable", slower_rates)
    rate = Fraction(words.removeprefix("the rates v = "))
    assert rate >= Fraction("0.1")
    slower = replace(draft.problem, rates=(rate,))
    slow = replace(draft, certificate=replace(draft.certificate, problem=slower))
    assert slow.accepts("sampled_stable", sampled_proof(slow))


def test_an_undecided_sample_time_suggests_dt():
    """The loop diverges at an even period above 1.7294 (Zhang, Branicky and Phillips, 2001)."""
    matrices = [[0, 1], [0, -0.1]], [0, 0.1], [3.75, 11.5]
    draft = draft_of(plant(*matrices, "sample_time = 1.6"))
    with pytest.raises(GaveUp, match=r"sample_time = 1\.[0-3].*write dt = 1.6 in place"):
        sampled_proof(draft)
