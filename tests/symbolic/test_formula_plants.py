"""The derivations for plants that are not affine, and for schedules."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

import lpvsym
from lpvsym import InputError
from lpvsym.cli import main
from lpvsym.symbolic import Derivation, routh
from lpvsym.symbolic.text import routh_json, routh_lines
from tests.symbolic import plants
from tests.symbolic.plants import CAR_FILE, CURVED, OWN_GAIN_FILE, read

K = np.array([[3.0, 0.5]])


def values_of(derivation, gains, rho):
    numbers = map(sp.Rational, [*np.ravel(gains), *rho])
    return dict(zip([*derivation.K, *derivation.parameters], numbers, strict=True))


def numeric(M, values):
    return np.array(sp.Matrix(M).subs(values).doit(), dtype=float)


def check_routh(derivation, values, loop):
    """Each printed f_i is the loop's own, times a power of the positive denominator."""
    printed = routh_json(derivation)
    texts = [printed["denominator"], *printed["routh"]]
    d, *found = numeric([sp.sympify(text) for text in texts], values).ravel()
    c = dict(enumerate(np.poly(loop)))
    n = len(loop)
    H = np.array([[c.get(2 * j - i + 1, 0) for j in range(n)] for i in range(n)])
    expected = [d**k * np.linalg.det(H[:k, :k]) for k in range(1, n)] + [d * c[n]]
    assert d > 0 and found == pytest.approx(expected)
    assert numeric(derivation.closed_loop, values) == pytest.approx(loop)
    assert float(derivation.routh_polynomials[-1].subs(values)) == pytest.approx(expected[-1])


@pytest.mark.parametrize("name", CURVED)
def test_the_routh_polynomials_have_a_positive_denominator_cleared(name, tmp_path):
    text, matrices, points = CURVED[name]
    derivation = Derivation(read(text, tmp_path))
    for rho in points:
        A, B, _, _ = matrices(*rho)
        check_routh(derivation, values_of(derivation, K, rho), A - B @ K)


@pytest.mark.parametrize("budget", [0, routh.MAX_PRODUCTS])
def test_a_minor_with_a_denominator_and_a_table_in_either_form(budget, monkeypatch):
    monkeypatch.setattr(routh, "MAX_PRODUCTS", budget)
    A = [["-1/c0", 1, 0], [0, "interp1([-3, -2, -1], [1, 4, 2], c0)", 1], ["1/c0^2", 0, 0]]
    problem = lpvsym.Problem.from_arrays(A, [0, 0, "1/c0"], 1, 1, parameters={"c0": (-3, -1)})
    derivation = Derivation(problem)
    assert derivation.expanded[1] == (budget > 0)
    loop = np.array([[0.4, 1, 0], [0, 2.5, 1], [0.16 + 0.4, 0.8, 1.2]])
    check_routh(derivation, values_of(derivation, [1, 2, 3], [-2.5]), loop)


def test_the_denominator_is_the_least_and_is_said(tmp_path):
    lines = routh_lines(Derivation(read(CAR_FILE, tmp_path)))
    assert "c0 = v**2*m - 5*v*m" in lines and "c0 is positive" in "".join(lines)
    assert "c0" not in "".join(routh_lines(Derivation(plants.paper())))


def test_a_schedule_gives_polynomials_in_the_offsets(tmp_path):
    derivation = Derivation(plants.scheduled_car(tmp_path))
    assert derivation.in_offsets and str(derivation.K[0]) == "Delta1"
    (A, B, _, _), (K_s, w) = plants.car(14, 1.25), plants.car_schedule(14)
    check_routh(derivation, values_of(derivation, K, (14, 1.25)), A - B @ (K_s + w * K))


@pytest.mark.parametrize("scheduled", [False, True])
def test_the_equations_with_weights_that_vary(scheduled, tmp_path):
    derivation = Derivation(
        plants.scheduled_car(tmp_path) if scheduled else read(CAR_FILE, tmp_path)
    )
    A, B, Q, R = map(np.array, plants.car(14, 1.25))
    K_s, w = plants.car_schedule(14) if scheduled else (0, 1)
    values = values_of(derivation, K, (14, 1.25))

    def cost(offset):
        G = K_s + w * offset
        return np.trace(solve_continuous_lyapunov((A - B @ G).T, -Q - G.T @ R @ G))

    slopes = [[(cost(K + h) - cost(K - h)) / 2e-6 for h in 1e-6 * np.eye(2)]]
    assert numeric(derivation.closed_form_gradient, values) == pytest.approx(np.array(slopes))
    equations = [e.subs(values) for e in derivation.cost_equations + derivation.gramian_equations]
    solved = values | sp.solve(equations)
    assert numeric(derivation.gradient, solved) == pytest.approx(np.array(slopes))
    values |= dict(zip(derivation.P, solve_continuous_are(A, B, Q, R).flat, strict=True))
    assert abs(numeric([e.lhs for e in derivation.care_equations], values)).max() < 1e-9


def test_an_own_gain_needs_no_weights(tmp_path, capsys):
    problem = read(OWN_GAIN_FILE, tmp_path)
    with pytest.raises(InputError, match="no weights"):
        _ = Derivation(problem).care_equations
    lpvsym.certify(problem, tmp_path / "plant.cert.json", solver="none")
    for name in ("plant.toml", "plant.cert.json"):
        assert main(["routh", str(tmp_path / name), "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["in_offsets"] and printed["gains"] == [["Delta1"]]
        assert sp.sympify(printed["routh"][0]) == sp.sympify("v*(Delta1 + 3 - v/2 - 1/v)").expand()


def test_formulas_with_too_many_terms_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(routh, "MAX_TERMS", 3)
    derivation = Derivation(read(plants.ARM_FILE, tmp_path))
    assert "too many terms" in derivation.obstacle and derivation.coefficients is None
