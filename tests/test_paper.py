"""The findings of docs/paper.md, recomputed with SymPy and SciPy and without lpvsym.

The runs of the controller are tested in tests/control.
"""

from itertools import product

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm, solve_continuous_are

rho, s, K1, K2, K3 = sp.symbols("rho s K1 K2 K3")


def exact(rows):
    return sp.Matrix(rows).applyfunc(lambda x: sp.nsimplify(x, rational=True))


A, B, R = exact([[-rho, 1], [-0.2, 1]]), exact([1, 0.5]), exact([2])
ENDS = exact([0.5, 2])
LOWER, UPPER = exact([[-0.94, 4.49]]), exact([[-0.23, 5.97]])
# A, B, R, and the lower and upper corner of the box. Q = I throughout.
TWO_INPUTS = (
    exact([[-4, 4], [-3, 1]]),
    exact([[1, 5], [-1, 2]]),
    exact([[100000, 70000], [70000, 50000]]),
    exact([[-0.05, -0.05], [-0.05, -0.05]]),
    exact([[1, 0.05], [0.05, 1]]),
)
ONE_INPUT = (
    exact([[-3, 1, 0], [-3, 0, 1], [-2, 0, 0]]),
    exact([1, 1, 11]),
    exact([10**6]),
    exact([[-0.001] * 3]),
    exact([[3.5, 0.001, 0.001]]),
)


def corners(lower, upper):
    return [sp.Matrix(*lower.shape, K) for K in product(*zip(lower, upper, strict=True))]


def lqr(A, B, R):
    A, B, R = (np.array(M, dtype=float) for M in (A, B, R))
    return np.linalg.solve(R, B.T @ solve_continuous_are(A, B, np.eye(len(A)), R))


def form(X, A_K):
    return A_K.T * X + X * A_K


def is_common(X, loops):
    return X.is_positive_definite and all(form(X, A_K).is_negative_definite for A_K in loops)


def lyapunov(A_K, W):
    """The exact P with A_K'P + PA_K + W = 0."""
    I = sp.eye(A_K.rows)
    operator = sp.kronecker_product(I, A_K.T) + sp.kronecker_product(A_K.T, I)
    return operator.LUsolve(-W.vec()).reshape(*W.shape)


def gradient_factors(A, B, R, K):
    """E and Y, where the gradient of the cost is 2EY."""
    A_K, I = A - B * K, sp.eye(A.rows)
    return R * K - B.T * lyapunov(A_K, I + K.T * R * K), lyapunov(A_K.T, I)


def hurwitz_minor(c, order):
    padded = dict(enumerate(c))
    return sp.Matrix(order, order, lambda i, j: padded.get(2 * j - i + 1, 0)).det().expand()


def routh(A_K):
    c = A_K.charpoly(s).all_coeffs()
    return [hurwitz_minor(c, order) for order in range(1, A_K.rows)] + [c[-1].expand()]


def test_the_printed_x_fails_and_another_works():
    printed, x = exact([[0.9, -2.2], [-2.2, 7.7]]), sp.ones(2, 1)
    assert (x.T * form(printed, A.subs(rho, 2) - B * LOWER) * x)[0] == sp.Rational(221, 200)
    loops = [A.subs(rho, end) - B * K for end in ENDS for K in corners(LOWER, UPPER)]
    assert len(loops) == 8 and is_common(exact([[2, -5], [-5, 21]]), loops)


@pytest.mark.parametrize(
    ("plant", "vertex"),
    [(TWO_INPUTS, [[1, -0.05], [-0.05, 1]]), (ONE_INPUT, [[3.5, 0.001, 0.001]])],
)
def test_a_vertex_attracts_although_the_optimum_is_inside(plant, vertex):
    A, B, R, lower, upper = plant
    assert abs(lqr(A, B, R)).max() < min(min(-lower), min(upper))
    K = exact(vertex)
    assert K in corners(lower, upper)
    E, Y = gradient_factors(A, B, R, K)
    outward = 2 * K - lower - upper
    assert all(-slope * way > 0 for slope, way in zip(2 * E * Y, outward, strict=True))


def test_the_trap_with_two_inputs_is_quadratically_stable():
    A, B, _, lower, upper = TWO_INPUTS
    assert is_common(exact([[6, -5], [-5, 8]]), [A - B * K for K in corners(lower, upper)])


def test_every_gain_of_the_trap_with_one_input_stabilises():
    A, B, _, lower, upper = ONE_INPUT
    for f in routh(A - B * sp.Matrix([[K1, K2, K3]])):
        main = f.subs({K2: 0, K3: 0})
        rest = sp.Poly(f - main, K1, K2, K3).terms()
        worst = sum(abs(a) * sp.prod(map(pow, upper, powers)) for powers, a in rest)
        assert sp.minimum(main, K1, sp.Interval(lower[0], upper[0])) > worst


def test_the_trap_with_one_input_has_no_common_x():
    # An X for F and G would serve F + t inv(G) for all t > 0, so FG + tI could not be singular.
    A, B, *_ = ONE_INPUT
    F, G = A, A - B * exact([[3.5, 0, 0]])
    assert any(root < 0 for root in (F * G).charpoly(s).real_roots())


def test_stable_frozen_loops_can_be_switched_into_growth():
    A, B = exact([[0, 1], [-rho, -0.1]]), exact([0, 1])
    assert routh(A - B * sp.Matrix([[K1, K2]])) == [K2 + sp.Rational(1, 10), K1 + rho]
    assert all(abs(lqr(A.subs(rho, x), B, [[1e4]])).max() < 0.001 for x in np.linspace(1, 4, 13))
    stiff, soft = (np.array(A.subs(rho, x), dtype=float) for x in (4, 1))
    period = expm(1.6 * soft) @ expm(0.8 * stiff)
    assert abs(np.linalg.eigvals(period)).max() == pytest.approx(1.77, abs=0.005)


def test_the_gain_with_the_printed_sign_destabilises():
    K = sp.Matrix(lqr(A.subs(rho, 2), B, R))
    assert min(routh(A.subs(rho, 2) - B * K)) > 0
    assert routh(A.subs(rho, 2) + B * K)[0] == pytest.approx(-1.01, abs=0.005)


def test_the_extreme_gains_lie_on_the_walls_of_the_tight_box():
    gains = np.vstack([lqr(A.subs(rho, x), B, R) for x in np.linspace(0.5, 2, 31)])
    assert gains[0] == pytest.approx([-0.933241, 5.968129], abs=1e-6)
    assert gains[-1] == pytest.approx([-0.239299, 4.499983], abs=1e-6)
    assert (np.diff(gains, axis=0) * [1, -1] > 0).all()


def test_a_gain_that_does_not_vary():
    first = [lqr([[0, 1], [0, -x]], [[0], [1]], [[1]])[0, 0] for x in (0, 1, 7)]
    assert first == pytest.approx([1, 1, 1])


def test_the_stabilising_solution_can_be_singular():
    P = sp.Symbol("P")
    assert set(sp.solve(-2 * P - P**2, P)) == {0, -2}
    assert solve_continuous_are([[-1]], [[1]], [[0]], [[1]])[0, 0] == pytest.approx(0)


def test_a_distance_problem_can_be_infeasible():
    A, B = exact([[0, 0, 0], [0, -1, 1], [0, -1, -1]]), exact([1, 0, 0])
    assert routh(A - B * sp.Matrix([[K1, K2, K3]]))[1] == (2 * (K1 + 1) ** 2 + 2).expand()


def test_the_cost_matrix_can_rise_in_one_direction_while_its_trace_falls():
    A_half, K = A.subs(rho, ENDS[0]), exact([[-0.5, 4.5]])
    E, Y = gradient_factors(A_half, B, R, K)
    gaps = zip(K - LOWER, UPPER - K, strict=True)
    velocity = -2 * E * Y * sp.diag(*(2 * a * b / (2 * a * b + a + b) for a, b in gaps))
    change = lyapunov(A_half - B * K, velocity.T * E + E.T * velocity)
    assert change.trace() < 0 and change.det() < 0
    assert np.linalg.eigvalsh(np.array(change, dtype=float)) == pytest.approx([-2525, 5.37], 1e-3)


def test_the_vertex_inequalities_do_not_give_detectability():
    one = sp.eye(1)
    assert is_common(one, [one - K * one for K in (sp.Rational(3, 2), 3)])
    # The PBH test at the unstable mode 1, with A = 1 and Q = 0.
    assert sp.Matrix.vstack(1 * one - one, 0 * one).rank() == 0


def test_the_projection_with_the_index_mended():
    K, lower, upper = [K1, K2], list(LOWER), list(UPPER)
    g = sp.Matrix([K[i] - lower[i] if i < 2 else upper[i - 2] - K[i - 2] for i in range(4)])
    g, J = g.subs({K1: -sp.S.Half, K2: 5}), g.jacobian(K)
    M = sp.eye(2) - J.T * (2 * sp.diag(*g) + J * J.T).inv() * J
    gaps = zip(g[:2], g[2:], strict=True)
    assert sp.diag(*(2 * a * b / (2 * a * b + a + b) for a, b in gaps)) == M


@pytest.mark.parametrize("n", [3, 4, 5, 6])
def test_the_recursion_without_division_carries_extra_factors(n):
    c = [1, *sp.symbols(f"c1:{n + 1}")]
    rows = [[*c[0::2], 0, 0, 0][:4], [*c[1::2], 0, 0, 0][:4]]
    while len(rows) < n:
        above, last = rows[-2:]
        rows.append([last[0] * above[j] - above[0] * last[j] for j in (1, 2, 3)] + [0])
    factors = [1, 1, 1, c[1], c[1] * hurwitz_minor(c, 2)]
    for order in range(1, n):
        assert (rows[order][0] - factors[order - 1] * hurwitz_minor(c, order)).expand() == 0


def test_the_printed_polynomials_and_box_are_right():
    f_1, f_2 = routh(A - B * sp.Matrix([[K1, K2]]))
    assert f_1 == K1 + K2 / 2 + rho - 1
    assert f_2 == K2 * rho / 2 - K2 / 5 - rho - K1 / 2 + sp.Rational(1, 5)
    # Each f is a plane in K, and the gains with f <= 0 for some rho are those at the two ends.
    distances = [
        min(
            plane.subs({K1: K[0], K2: K[1]}) / sp.Matrix([plane]).jacobian([K1, K2]).norm()
            for plane in (f.subs(rho, end) for end in ENDS)
            for K in corners(LOWER, UPPER)
        )
        for f in (f_1, f_2)
    ]
    assert distances == [161 * sp.sqrt(5) / 500, 79 * sp.sqrt(101) / 10100]
