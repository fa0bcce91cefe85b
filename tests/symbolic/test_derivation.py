import numpy as np
import pytest
import sympy as sp
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from lpvsym import InputError, Problem
from lpvsym.symbolic import Derivation
from tests.symbolic.plants import PRINTED_BOX, dense, paper


def point(derivation, seed=1):
    rng = np.random.default_rng(seed)
    symbols = (*derivation.K, *derivation.parameters)
    return {x: sp.Rational(int(rng.integers(-20, 20)), 7) for x in symbols}


def numeric(M, values):
    return np.array(M.xreplace(values), dtype=float)


def textbook_table(c):
    """Routh's recursion, with division, on numbers."""
    n = len(c) - 1
    rows = [[*c[0::2], *[0] * n], [*c[1::2], *[0] * n]]
    for _ in range(n - 1):
        a, b = rows[-2:]
        rows.append([a[j + 1] - a[0] * b[j + 1] / b[0] for j in range(n)] + [0])
    return rows


def test_the_papers_polynomials():
    expected = sp.sympify(["K1 + K2/2 + rho - 1", "rho*K2/2 - K2/5 - rho - K1/2 + 1/5"])
    assert list(Derivation(paper()).routh_polynomials) == expected


@pytest.mark.parametrize(
    ("n", "m", "names"), [(1, 1, "a"), (2, 3, "ab"), (3, 1, ""), (4, 2, "a"), (7, 1, "ab")]
)
def test_the_table_is_rouths_with_rows_scaled(n, m, names):
    derivation = Derivation(dense(n, m, names))
    values = point(derivation)
    c = derivation.closed_loop.xreplace(values).charpoly().all_coeffs()
    polynomial = derivation.characteristic_polynomial.xreplace(values)
    assert sp.Poly(polynomial, derivation.s).all_coeffs() == c
    values |= dict(zip(derivation.c, c[1:], strict=True))
    table = [[x.xreplace(values).doit() for x in row] for row in derivation.routh_table]
    assert [len(row) for row in table] == [(n - i) // 2 + 1 for i in range(n + 1)]
    for i, (row, expected) in enumerate(zip(table, textbook_table(c), strict=True)):
        factor = table[i - 1][0] if 1 < i < n else 1
        assert row == [factor * x for x in expected[: len(row)]]


def test_a_pivot_that_is_identically_zero():
    # s^5 + 2s^3 + 3s^2 + 5s + 7 + K1: no gain reaches c_1 = 0.
    A = np.eye(5, k=1, dtype=int)
    A[4] = [-7, -5, -3, -2, 0]
    derivation = Derivation(Problem.from_arrays(A, [0, 0, 0, 0, 1], 1, 1))
    values = dict.fromkeys(derivation.K[1:], 0) | {derivation.K[0]: 1}
    H = sp.Matrix([[0, 3, 8, 0], [1, 2, 5, 0], [0, 0, 3, 8], [0, 1, 2, 5]])
    expected = [H[:k, :k].det() for k in range(1, 5)] + [8]
    assert [f.subs(values) for f in derivation.routh_polynomials] == expected
    unreached = Derivation(Problem.from_arrays(A, [0] * 5, 1, 1))
    assert unreached.routh_table[:3] == ((1, 2, 5), (0, 3, 7), (-3, -7))


def test_a_large_plant_keeps_determinants_in_the_symbols():
    derivation = Derivation(dense(12, 4, "abc"))
    assert derivation.coefficients is None and not any(derivation.expanded)
    c = derivation.c
    assert derivation.routh_polynomials[1].doit() == c[0] * c[1] - c[2]
    assert derivation.routh_polynomials[::11] == (c[0], c[11])
    assert derivation.characteristic_polynomial.coeff(derivation.s, 10) == c[1]
    with pytest.raises(InputError, match="from 1 to 12"):
        derivation.hurwitz_matrix(13)


def test_the_riccati_solution_solves_the_care_equations():
    derivation = Derivation(dense(3, 2, "ab"))
    values = point(derivation)
    A, B, Q, R = (numeric(getattr(derivation, name), values) for name in "ABQR")
    P = solve_continuous_are(A, B, Q, R)
    values |= dict(zip(derivation.P, P.flat, strict=True))
    residuals = [float(equation.lhs.xreplace(values)) for equation in derivation.care_equations]
    assert residuals == pytest.approx([0] * 6, abs=1e-8)
    assert numeric(derivation.optimal_gain, values) == pytest.approx(np.linalg.solve(R, B.T @ P))


@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1)])
def test_the_gradient_is_that_of_the_cost(n, m):
    derivation = Derivation(dense(n, m, "a"))
    values = point(derivation)
    A, B, Q, R, K = (numeric(getattr(derivation, name), values) for name in "ABQRK")

    def cost(K):
        return np.trace(solve_continuous_lyapunov((A - B @ K).T, -Q - K.T @ R @ K))

    steps = 1e-6 * np.eye(m * n).reshape(-1, m, n)
    expected = np.reshape([(cost(K + h) - cost(K - h)) / 2e-6 for h in steps], (m, n))
    equations = [e.subs(values) for e in derivation.cost_equations + derivation.gramian_equations]
    solved = values | sp.solve(equations)
    assert numeric(derivation.gradient, solved) == pytest.approx(expected, rel=1e-4)
    if n > 2:
        assert derivation.closed_form_gradient is None
    else:
        assert numeric(derivation.closed_form_gradient, values) == pytest.approx(expected, rel=1e-4)


def test_the_projection_is_the_papers_formula():
    derivation = Derivation(dense(2, 2, ""))
    box = Problem.from_arrays(
        np.eye(2), np.eye(2), 1, 1, lower=[[-4, -5], [-6, -7]], upper=[[4, 6], [8, 9]]
    ).box
    values = point(derivation)
    K, lower, upper = derivation.K.vec(), sp.Matrix([-4, -6, -5, -7]), sp.Matrix([4, 8, 6, 9])
    g = sp.Matrix([K - lower, upper - K])
    J = g.jacobian(K)
    F = (2 * sp.diag(*g) + J * J.T).xreplace(values)
    assert derivation.projection(box).xreplace(values) == sp.eye(4) - J.T * F.inv() * J
    assert {x.name for x in derivation.projection()[1, 1].free_symbols} == {
        *("K2_1", "lower2_1", "upper2_1")
    }
    with pytest.raises(InputError, match="shape"):
        derivation.projection(paper(**PRINTED_BOX).box)


def test_our_symbols_give_way_to_the_users():
    derivation = Derivation(dense(2, 1, ["s", "c_1", "P1_1", "Y1_2", "sprime"]))
    ours = [derivation.s, derivation.c[1], derivation.P[0], derivation.Y[0], derivation.K[0]]
    assert list(map(str, ours)) == ["sprimeprime", "cprime2", "Pprime1_1", "Yprime1_1", "K1"]
