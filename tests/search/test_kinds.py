"""One small plant for each way that the search can go, with answers in closed form."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from fractions import Fraction

import numpy as np
import pytest

import lpvsym
from lpvsym.runtime.effort import Clock, Effort, OutOfTime, Oversized
from lpvsym.search import stability
from lpvsym.search.claims import frozen_stable as frozen
from lpvsym.search.draft import Draft
from lpvsym.search.final_check import checked
from lpvsym.search.steps import STEPS
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.certificate import Certificate, Claims, Dissipation, Figure, TooSlow
from tests.search.draws import contradictions, drawn_plant

PAPER = {"A": [["-r", 1], [-0.2, 1]], "B": [1, 0.5], "Q": 1, "R": 2, "parameters": {"r": (0.5, 2)}}
SPRING = {"A": [[0, 1], ["-r", -0.1]], "B": [0, 1], "Q": 1, "R": 10000, "parameters": {"r": (1, 4)}}


def certify(time_limit=60, **fields):
    problem = lpvsym.Problem.from_arrays(**fields)
    return lpvsym.certify(problem, solver="none", time_limit=time_limit)


# These draws take 10 s or more each. benchmarks/random_plants.py checks them, among 500.
SLOW_DRAWS = {3, 4, 7, 10, 17}


@pytest.mark.parametrize("seed", sorted(set(range(21)) - SLOW_DRAWS))
def test_nothing_stated_of_a_drawn_plant_is_false(seed):
    verdict = lpvsym.certify(drawn_plant(seed), solver="none")
    assert contradictions(verdict) == []
    undecided = [name for name, status in verdict.claims.items() if status == "undecided"]
    undecided = [name for name in undecided if name != "switching_stable"]
    assert all("no rational point" in verdict.reasons[name] for name in undecided)


@pytest.mark.parametrize(
    "vertices",
    [
        [[1, 0]],
        [[1, 0], [2, 0], [1, 0], [1.5, 0]],
        [[1, 0], [2, 0], [2, 0.1], [1, 0.1], [1.5, 0.05]],
    ],
    ids=["point", "flat, repeated and interior", "square"],
)
def test_any_polytope(vertices):
    verdict = certify(A=[["a + b"]], B=[1], Q=1, R=1, parameters=["a", "b"], vertices=vertices)
    top = max(map(sum, vertices))
    assert verdict.verdict == "proved"
    assert verdict.gain_max[0][0][0] <= top + (top**2 + 1) ** 0.5 <= verdict.gain_max[0][0][1]


def test_parameters_in_b():
    """x' = bu has K* = 1 for b > 0, and the slowest loop x' = -b K x."""
    verdict = certify(A=[[0]], B=["b"], Q=1, R=1, parameters={"b": (1, 3)})
    assert verdict.verdict == "proved" and verdict.box.lower[0, 0] < 1 < verdict.box.upper[0, 0]
    assert 0.95 * verdict.box.lower[0, 0] <= verdict.decay_rate <= verdict.box.lower[0, 0]


@pytest.mark.parametrize("weight", [0, [1, 0]])
def test_a_stable_plant_needs_no_weight(weight):
    verdict = certify(A=[["-a", 0], [0, -2]], B=[1, 1], Q=weight, R=1, parameters={"a": (1, 2)})
    assert verdict.verdict == "proved" and verdict.box.lower[0, 1] < 0 < verdict.box.upper[0, 1]


def test_a_stable_plant_needs_no_input():
    verdict = certify(A=[["-a", 1], [0, -2]], B=[0, 0], Q=1, R=1, parameters={"a": (1, 2)})
    assert verdict.verdict == "proved"


def test_a_mode_hidden_inside_the_range():
    verdict = certify(A=[[1]], B=["3*b - 1"], Q=1, R=1, parameters={"b": (0, 1)})
    assert "not stabilisable: at b = 1/3 the mode 1" in verdict.reasons["well_posed"]


def test_a_mode_hidden_at_one_point_of_a_square():
    ranges = {"a": (0, 1), "b": (0, 1)}
    verdict = certify(A=[[1]], B=[["7*a - 2", "11*b - 3"]], Q=1, R=1, parameters=ranges)
    assert "at a = 2/7, b = 3/11" in verdict.reasons["well_posed"]


def test_a_rational_point_is_found_on_a_curve_of_hidden_modes():
    """det [B, AB] = a^2 - b, which is zero on no edge of this triangle at a rational point."""
    triangle = {"parameters": ["a", "b"], "vertices": [[1, 2], [2, 2], [1, 3]]}
    verdict = certify(A=[[3, 1], ["b", 3]], B=[1, "a"], Q=1, R=1, **triangle)
    a, b = verdict.plant.polytope.locate(verdict.certificate.claims.well_posed.at)
    assert a**2 == b


def test_a_singular_cost_matrix_with_several_inputs():
    """Three vehicles in a row (CAREX 3.1). Q does not see their common speed, which is stable."""
    A = [
        ["-c", 0, 0, 0, 0],
        [1, 0, -1, 0, 0],
        [0, 0, "-c", 0, 0],
        [0, 0, 1, 0, -1],
        [0, 0, 0, 0, "-c"],
    ]
    verdict = certify(
        A=A, B=np.eye(5)[:, ::2], Q=[0, 10, 0, 10, 0], R=1, parameters={"c": (0.8, 1.2)}
    )
    assert verdict.verdict == "proved"


def test_a_pair_of_poles_that_is_hardly_damped():
    assert certify(A=[[0, 1], [-1, 0]], B=[0, 1], Q=1, R="1e18").verdict == "proved"


def test_a_mode_hidden_at_an_irrational_point_is_refuted():
    """det [B, AB] = r^2 - 2."""
    verdict = certify(A=[[3, 1], [2, 3]], B=[1, "r"], Q=1, R=1, parameters={"r": (1, 2)})
    assert verdict.claims["well_posed"] == "refuted"
    assert "near r = 1.4142" in verdict.reasons["well_posed"]


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        ({"A": [[0, 1], ["pi^2", 0]], "B": [0, "r"], "Q": 1}, "at r = 0 the mode 3.14 (x1, x2)"),
        ({"A": [[-1, "exp(r)"], [0, "pi"]], "B": [1, 0], "Q": 1}, "the mode 3.14 (x2)"),
        ({"A": [["pi", "sin(r)"], [0, -1]], "B": [1, 1], "Q": [0, 1]}, "not detectable"),
    ],
)
def test_an_irrational_hidden_mode_is_refuted(plant, cause):
    verdict = certify(**plant, R=1, parameters={"r": (-1, 2)})
    assert verdict.claims["well_posed"] == "refuted" and cause in verdict.reasons["well_posed"]


@pytest.mark.parametrize(
    ("wall", "status"), [("5.9681289", "proved"), ("5.9681288", "refuted"), ("5", "refuted")]
)
def test_a_wall_near_the_greatest_gain(wall, status):
    """The greatest K2 is 5.968128895..."""
    verdict = certify(**PAPER, lower=[[-1, 4]], upper=[[0, wall]])
    assert verdict.claims["gains_enclosed"] == status


def test_a_gain_on_a_wall_is_undecided():
    verdict = certify(A=[[0]], B=[1], Q=1, R=1, lower=[[1]], upper=[[2]])
    assert verdict.claims["gains_enclosed"] == "undecided"
    assert "wall" in verdict.reasons["gains_enclosed"]


def test_a_pole_exactly_on_the_axis_refutes():
    verdict = certify(A=[["1/3"]], B=[1], Q=1, R=1, lower=[["1/3"]], upper=[[2]])
    assert verdict.claims["frozen_stable"] == "refuted"


@pytest.mark.parametrize(
    ("X", "status"),
    [([1, 1], "refuted"), ([1, -1], "refuted"), ([[1, "1e-3"], ["1e-3", 1]], "proved")],
)
def test_a_given_x_at_the_edge(X, status):
    """With K1 = 0 and X = I, x'Xx stands still wherever x2 = 0."""
    box = {"lower": [[0, 1]], "upper": [["1e-9", 2]]}
    X = X if np.ndim(X) == 2 else np.diag(X)
    verdict = certify(A=[[0, 1], [-1, 0]], B=[0, 1], Q=1, R=1, X=X, **box)
    assert verdict.claims["given_lyapunov"] == status


def test_a_margin_that_fails_is_narrowed_with_a_warning():
    with pytest.warns(UserWarning, match="the box fails with the margin 2"):
        assert certify(**PAPER, margin=2).verdict == "proved"


def test_the_default_margin_is_never_what_is_refuted():
    """The least gain, 2.4142, barely stabilises a = 2.41; 1% of the range would cross that."""
    verdict = certify(A=[["a"]], B=[1], Q=1, R=1, parameters={"a": (1, 2.41)})
    assert verdict.verdict == "proved" and verdict.box.lower[0, 0] > Fraction("2.41")


def test_a_requirement_is_not_refuted_by_the_margin():
    """The slowest loop has the rate 1 + sqrt(2) - 2 = 0.4142 without a margin, and 0.396 with."""
    fields = {"A": [["a"]], "B": [1], "Q": 1, "R": 1, "parameters": {"a": (1, 2)}}
    assert certify(**fields, requirements={"decay_rate": 0.41}).verdict == "proved"
    assert certify(**fields, requirements={"decay_rate": 0.42}).verdict == "refuted"


def test_no_common_x_beside_a_stable_mode_that_no_input_reaches():
    A = [[0, 1, 0.3], ["-r", -0.1, 1], [0, 0, -1]]
    box = {"lower": [[-0.01] * 3], "upper": [[0.01] * 3]}
    verdict = certify(**SPRING | {"A": A, "B": [0, 1, 0]}, **box)
    assert verdict.claims["frozen_stable"] == "proved"
    assert verdict.claims["quadratically_stable"] == "refuted"


def test_frozen_stability_by_pieces_where_the_polynomials_are_too_large(monkeypatch):
    def too_large(*_):
        raise Oversized("f_i", "many terms", "no remedy")

    monkeypatch.setattr(frozen, "positive_on_box", too_large)
    verdict = certify(**SPRING, lower=[[-0.01, -0.01]], upper=[[0.01, 0.01]])
    assert verdict.certificate.claims.frozen_stable.rule == "pieces"
    assert contradictions(verdict) == []


def test_a_wrong_proposal_becomes_undecided_and_never_proved(monkeypatch):
    monkeypatch.setattr(stability, "guessed_x", lambda _: Dissipation(Matrix.identity(2)))
    with pytest.warns(UserWarning, match="the verifier refused"):
        verdict = certify(**SPRING, lower=[[-0.01, -0.01]], upper=[[0.01, 0.01]])
    assert verdict.claims["gains_enclosed"] == "proved"
    assert verdict.claims["quadratically_stable"] == verdict.claims["convergent"] == "undecided"


def test_a_wrong_bracket_is_dropped_with_all_that_leans_on_it():
    certificate, notes = certify(**PAPER).certificate, []
    bounds = replace(certificate.enclosure.bounds, upper=certificate.enclosure.bounds.mid)
    forged = replace(certificate, enclosure=replace(certificate.enclosure, bounds=bounds))
    verdict = checked(forged, lambda work: map, notes.append)
    assert verdict.claims["gains_enclosed"] == "undecided" and verdict.gain_max is None
    assert verdict.claims["quadratically_stable"] == "proved" and "enclosure" in notes[0]


def test_switching_is_open_for_lack_of_time_if_the_common_x_is(monkeypatch):
    def late(*_):
        raise OutOfTime

    monkeypatch.setattr(stability, "guessed_x", lambda _: None)
    monkeypatch.setattr(stability, "decide", late)
    verdict = certify(**PAPER, lower=[[-0.94, 4.49]], upper=[[-0.23, 5.97]])
    assert verdict.verdict == "undecided" and "time limit" in verdict.reasons["switching_stable"]


def test_no_time_is_undecided():
    verdict = certify(**PAPER, time_limit=1e-9)
    assert verdict.verdict == "undecided" and "time limit" in verdict.reasons["well_posed"]


@pytest.mark.parametrize(("spent", "is_timed"), [(0, False), (300, True)])
def test_time_is_set_aside_for_the_check_once_the_search_is_long(spent, is_timed):
    known, now = certify(**PAPER).certificate, time.time()
    blank = Certificate(known.problem, box=known.box)
    draft = Draft(blank, Effort(Clock(now + 600)), started=now - spent)
    draft = draft.put(quadratically_stable=known.claims.quadratically_stable)
    assert (draft.clock.deadline < now + 600) == is_timed


def test_a_figure_keeps_the_better_of_each_end():
    """x' = -Kx with K from 2 to 3 decays at the rate 2."""
    verdict = certify(A=[[0]], B=[1], gain=[2.5], gain_tolerance=0.5)
    draft = Draft(replace(verdict.certificate, figures=()), Effort(Clock(time.time() + 600)))
    proof = Dissipation(Matrix.identity(1))
    for rate in (Fraction(3, 2), Fraction(1)):
        draft = draft.put_figure(Figure("decay_rate", bound=rate, proof=proof))
    for rate in (Fraction(2), Fraction(3)):
        draft = draft.put_figure(Figure("decay_rate", witness=TooSlow((), Matrix([[-1]], 2), rate)))
    (figure,) = draft.certificate.figures
    assert (figure.bound, figure.witness.rate) == (Fraction(3, 2), 2)
    assert draft.accepts_figure(figure)
    assert not draft.accepts_figure(replace(figure, bound=Fraction(2)))


@pytest.mark.parametrize(
    "Q",
    [
        [["r^2", 0], [0, 1]],
        [["(r - 1/3)^2", "r - 1/3"], ["r - 1/3", 2]],
        [["r^2", "r"], ["r", 1]],
    ],
    ids=["a square", "singular at one point", "of rank 1"],
)
def test_a_weight_may_touch_singularity(Q):
    """The plant is stable, so every semidefinite weight is detectable."""
    verdict = certify(A=[[-1, 1], [0, -2]], B=[0, 1], Q=Q, R=1, parameters={"r": (-0.7, 1)})
    assert verdict.claims["well_posed"] == "proved"


def test_numbers_beyond_doubles_leave_the_claim_undecided_with_the_cause():
    """The plant is well posed, so no witness exists, and no double holds its Riccati solution."""
    verdict = certify(A=[["1e180", 1], [0, "-1e-180"]], B=["1e-180", 1], Q=1, R="1e-300")
    assert verdict.claims["well_posed"] == "undecided"
    assert "ill-conditioned" in verdict.reasons["well_posed"]


def test_each_claim_of_the_verifier_has_its_step():
    assert set(STEPS) == {claim.name for claim in fields(Claims)}


def test_the_decay_rate_is_the_same_from_another_process():
    sent = []

    class Recording(ProcessPoolExecutor):
        def submit(self, *task):
            sent.append(super().submit(*task))
            return sent[-1]

    problem = lpvsym.Problem.from_arrays(**PAPER)
    with Recording(1, multiprocessing.get_context("spawn")) as executor:
        there = lpvsym.certify(problem, solver="none", executor=executor)
    assert there.data == certify(**PAPER).data
    assert there.certificate.figure("decay") in [future.result() for future in sent]
