"""The layer that writes, solves and rounds matrix inequalities, against closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest

from lpvsym.numerics.rounding import exactly, floats
from lpvsym.runtime.effort import Clock, GaveUp
from lpvsym.search.lmi import conic
from lpvsym.search.lmi.affine import (
    KroneckerTerm,
    blocks,
    diagonal,
    full,
    scalar,
    sym,
    symmetric,
    symmetric_blocks,
)
from lpvsym.search.lmi.inequality import negative, robustly_negative
from lpvsym.search.lmi.sdp import maximise_slack, minimise
from lpvsym.search.lmi.shortening import roundings, shortest

FOREVER = Clock(math.inf)


def test_an_expression_has_the_value_that_numpy_gives():
    draw = np.random.default_rng(0)
    A, B, L0, X0 = (draw.normal(size=shape) for shape in ((4, 3, 3), (3, 2), (2, 3), (3, 3)))
    X0, d0 = X0 + X0.T, np.array([2.0, 5.0])
    X, L, D = symmetric("X", X0), full("L", L0), diagonal("D", d0)
    value = symmetric_blocks([[sym(X @ A) - np.eye(3), X @ B + L.T / 2], [-3 * D]]).at({})
    side = X0 @ B + L0.T / 2
    for M, found in zip(A, value, strict=True):
        top = X0 @ M + M.T @ X0 - np.eye(3)
        assert found == pytest.approx(np.block([[top, side], [side.T, -3 * np.diag(d0)]]))


def test_a_block_that_does_not_fit_is_not_broadcast():
    with pytest.raises(TypeError, match="does not fit"):
        blocks([[scalar("c", 1), np.eye(2)]])


def test_the_bounded_real_lemma_gives_the_peak_of_a_resonance():
    """1 / (s^2 + 2 z s + 1) peaks at 1 / (2 z sqrt(1 - z^2))."""
    z, A, B, C = 0.1, np.array([[0, 1], [-1, -0.2]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
    X, square = symmetric("X", np.eye(2)), scalar("square", 1)
    F = symmetric_blocks([[sym(X @ A) + C.T @ C, X @ B], [-square]])
    solution = minimise(square, [negative(F)], 1e-7, FOREVER)
    assert solution[square].item() == pytest.approx(1 / (4 * z**2 * (1 - z**2)), rel=1e-4)


@pytest.mark.parametrize("relaxed", [False, True])
def test_corners_and_multipliers_agree_on_one_uncertain_entry(relaxed):
    """-1 + 2e < 0 for |e| <= 0.3 has the slack 0.4."""
    one = np.ones((1, 1))
    each = robustly_negative(-one, one, 0.3 * one, one, relaxed)
    assert maximise_slack([each], FOREVER).slack == pytest.approx(0.4, abs=1e-6)


def test_each_inequality_of_a_chain_holds_only_its_own_unknowns():
    """X_0 >= I and X_k+1 >= X_k + I make X_59 at least 60 I."""
    X = [symmetric(f"X_{k}", np.eye(3)) for k in range(60)]
    system = [negative(a + np.eye(3) - b) for a, b in zip([np.zeros((3, 3)), *X], X, strict=False)]
    assert max(each.unknowns for each in system) == 12
    solution = minimise(X[-1].trace(), system, 1e-7, FOREVER)
    assert solution[X[-1]] == pytest.approx(60 * np.eye(3), abs=1e-3)


def test_an_infeasible_program_gives_up():
    c = scalar("c", 0)
    with pytest.raises(GaveUp):
        minimise(c, [negative(c + 1), negative(1 - c)], 1e-7, FOREVER)


def test_rounding_takes_the_fewest_digits_that_keep_the_slack():
    def system(X):
        return [negative(floats(X) - 1.2349), negative(1.2341 - floats(X))]

    precise = exactly(np.array([[1.23451]]))
    X, _ = shortest(system, precise, roundings(precise), [None, None])
    assert X[0, 0] == Fraction("1.2345")


def stable_family(count, n):
    """Loops with A + A' = -2I."""
    turns = np.random.default_rng(0).normal(size=(count, n, n))
    return turns - turns.mT - np.eye(n)


@pytest.mark.parametrize("solver", ["interior", "clarabel", "SCS"])
def test_each_solver_finds_the_least_trace_and_its_dual(monkeypatch, solver):
    """tr (XA + A'X) = -2 tr X, so XA + A'X <= -I needs tr X >= n/2, which X = I/2 attains.

    The dual matrices price the constant term, so their traces add up to the same.
    """
    monkeypatch.setattr(conic, "SMALL_STEP", 0 if solver == "interior" else math.inf)
    X = symmetric("X", np.eye(4))
    with conic.lmi_solver("SCS" if solver == "SCS" else None):
        system = [negative(sym(X @ stable_family(6, 4)) + np.eye(4))]
        solution = minimise(X.trace(), system, 1e-6, FOREVER)
    assert solution[X].trace() == pytest.approx(2, rel=1e-3)
    assert np.trace(solution.duals[0].sum(axis=0)) == pytest.approx(2, rel=1e-3)


def test_the_interior_point_method_gives_up_on_an_infeasible_program(monkeypatch):
    monkeypatch.setattr(conic, "SMALL_STEP", 0)
    test_an_infeasible_program_gives_up()


@pytest.mark.parametrize("half", [0.01, 0.1, 0.2, 0.3, 0.45])
def test_the_interior_point_method_finds_a_large_slack(monkeypatch, half):
    """-1 + 2e < 0 for |e| <= half has the slack 1 - 2 half."""
    monkeypatch.setattr(conic, "SMALL_STEP", 0)
    one = np.ones((1, 1))
    slack = maximise_slack([robustly_negative(-one, one, half * one, one, True)], FOREVER).slack
    assert 0.8 * (1 - 2 * half) < slack < 1 - 2 * half + 1e-9


def test_scs_stands_in_where_clarabel_breaks_down(monkeypatch):
    def broken(*_):
        raise conic.Breakdown("no answer")

    monkeypatch.setattr(conic, "_by_clarabel", broken)
    one = np.ones((1, 1))
    each = robustly_negative(-one, one, 0.3 * one, one)
    assert maximise_slack([each], FOREVER).slack == pytest.approx(0.4, abs=1e-4)


def test_the_solvers_on_offer_take_semidefinite_programs():
    assert {"CLARABEL", "SCS"} <= set(conic.lmi_solvers())
    assert "OSQP" not in conic.lmi_solvers()


def test_kept_products_act_as_if_they_were_written_out():
    """Three 3 x 3 unknowns in 5 x 5 blocks. One is there twice, and one is missing from a block."""
    draw = np.random.default_rng(0)
    unknowns = [symmetric(name, np.eye(3)).unknown for name in "XYZ"]
    rights = draw.normal(size=(4, 6, 3, 5))
    rights[1, :2] = rights[2, 2:] = 0
    products = [
        KroneckerTerm(unknowns[k % 3], draw.normal(size=(3, 5)), right)
        for k, right in enumerate(rights)
    ]
    t = scalar("t", 0.0)
    blocks = conic.Semidefinite(sym(t * draw.normal(size=(6, 5, 5))), products)
    program = conic._Program(t, [blocks], [])
    (dense,), size = program.stacks, len(program.guess)
    kept = program._stack(blocks.plain, program.kept(blocks))
    x, R, M = draw.normal(size=size), *draw.normal(size=(2, 6, 5, 5))
    assert kept.change(x) == pytest.approx(dense.change(x))
    each = np.array([R @ dense.change(unit) @ R.mT for unit in np.eye(size)]).reshape(size, -1)
    for stack in kept, dense:
        H, total = np.zeros((size, size)), np.zeros(size)
        stack.add_schur(R, H)
        stack.add_adjoint(R.mT @ (M + M.mT) @ R, total)
        assert pytest.approx(each @ each.T) == H
        assert total == pytest.approx(each @ (M + M.mT).ravel())
