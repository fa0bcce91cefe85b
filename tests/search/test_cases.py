"""The paper's example and the counterexamples to its theorems."""

from fractions import Fraction
from pathlib import Path

import pytest

import lpvsym
from lpvsym.verifier.core.matrix import Matrix
from tests.search.draws import contradictions

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "data" / "cases"

# K* at the two ends of the range, where each entry has its extremes (docs/paper.md).
LEAST = [Fraction("-0.933240872346055"), Fraction("4.499982620157332")]
GREATEST = [Fraction("-0.239298571838762"), Fraction("5.968128895408589")]


def certify(name, **options):
    return lpvsym.certify(CASES / f"{name}.toml", solver="none", **options)


@pytest.mark.parametrize(
    ("name", "refuted"),
    [
        ("paper", []),
        ("paper-box", []),
        ("paper-printed-x", ["given_lyapunov"]),
        ("switching-unstable", ["quadratically_stable", "switching_stable"]),
        ("trapped-one-input", ["quadratically_stable", "switching_stable", "convergent"]),
        ("trapped-two-inputs", ["convergent"]),
    ],
)
def test_claims(name, refuted):
    verdict = certify(name, time_limit=120)
    assert verdict.claims == {c: "refuted" if c in refuted else "proved" for c in verdict.claims}
    assert set(refuted) <= set(verdict.claims)
    assert contradictions(verdict) == []


def test_a_refuted_design_does_not_wait_for_convergence():
    verdict = certify("switching-unstable")
    assert (verdict.verdict, verdict.claims["convergent"]) == ("refuted", "undecided")
    assert "a longer --time-limit" in verdict.reasons["convergent"]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_the_papers_box_and_brackets(tolerance):
    verdict = certify("paper", tolerance=tolerance)
    for j in range(2):
        width = 2 * verdict.box.half[0, j]
        assert width <= Fraction(103, 100) * (GREATEST[j] - LEAST[j])
        for (low, high), value in (
            (verdict.gain_min[0][j], LEAST[j]),
            (verdict.gain_max[0][j], GREATEST[j]),
        ):
            assert low <= value <= high
            assert high - low <= tolerance * width


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_the_distances_of_the_printed_box(tolerance):
    squares = [Fraction(161, 500) ** 2 * 5, Fraction(79, 10100) ** 2 * 101]
    for (low, high), square in zip(
        certify("paper-box", tolerance=tolerance).distances, squares, strict=True
    ):
        assert low**2 <= square <= high**2
        assert high - low <= tolerance * low


def test_the_decay_rate_is_near_the_best_that_a_common_x_gives():
    import cvxpy as cp
    import numpy as np

    from tests.second.sampling import box_corners

    def is_feasible(rate):
        X, B = cp.Variable((2, 2), symmetric=True), np.array([[1], [0.5]])
        gains = box_corners(np.array([[-0.94, 4.49]]), np.array([[-0.23, 5.97]]))
        loops = [np.array([[-rho, 1], [-0.2, 1]]) - B @ K for rho in (0.5, 2) for K in gains]
        limits = [X >> np.eye(2), *(X @ A + A.T @ X + 2 * rate * X << 0 for A in loops)]
        return cp.Problem(cp.Minimize(0), limits).solve(cp.CLARABEL) == 0

    rate = float(certify("paper-box").decay_rate)
    assert is_feasible(rate) and not is_feasible(rate / 0.95)


def test_the_same_input_gives_the_same_bytes():
    assert certify("trapped-two-inputs").data == certify("trapped-two-inputs").data


def test_a_given_x_is_the_one_that_is_used():
    problem = lpvsym.Problem.from_file(CASES / "paper-box.toml")
    X = Matrix([[2, -5], [-5, 21]])
    verdict = lpvsym.certify(type(problem)(**vars(problem) | {"X": X}), solver="none")
    assert (verdict.verdict, verdict.claims["given_lyapunov"], verdict.X) == ("proved", "proved", X)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "certificates").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_stored_certificates_are_about_their_problems(path):
    refuted = {"cart-pole-angle-only", "missile-autopilot", "two-mass-spring", "whipple-table"}
    verdict = lpvsym.verify(path.with_suffix(".cert.json"), path)
    assert verdict.verdict == ("refuted" if path.stem in refuted else "proved")
