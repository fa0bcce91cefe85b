"""The exact arithmetic of the verifier, against SymPy on seeded random data."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from math import comb, inf, prod

import pytest
from sympy import QQ, ring
from sympy.polys.matrices import DomainMatrix

from lpvsym.verifier.core import linalg
from lpvsym.verifier.core.definite import (
    Blocks,
    corner_count,
    is_negative_definite,
    rank_one_corners,
)
from lpvsym.verifier.core.linalg import is_clearly_positive
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.core.polynomial import (
    MASK,
    WIDTH,
    Polynomial,
    derivative,
    is_affine,
    key_of,
    lift,
    quotient,
    variable,
)
from lpvsym.verifier.core.positivity import (
    bernstein_coefficients,
    bernstein_sign,
    bounds,
    is_dominant,
)
from lpvsym.verifier.core.routh import is_hurwitz, is_never_hurwitz, routh_polynomial
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.certificate import Split
from lpvsym.verifier.model.formulas.ratio import Ratio, primitive
from lpvsym.verifier.model.plant import Plant
from lpvsym.verifier.model.problem import Box
from lpvsym.verifier.model.regions.cells import leaves, sub_box, varying_gain
from tests.verifier import build as b

RING, *T = ring("t0 t1 t2", QQ)


@pytest.fixture
def rng():
    return random.Random(0)


def numbers(rng, height, width=None, size=3):
    rows = ([rng.randint(-size, size) for _ in range(width or height)] for _ in range(height))
    return Matrix(rows, rng.choice([1, 2, 6]))


def polynomial(rng, axes=3, degree=3, size=9):
    powers = ([rng.randint(0, degree) for _ in range(axes)] for _ in range(rng.randrange(5)))
    return Polynomial({key_of(power): rng.randint(-size, size) for power in powers})


def theirs(M):
    def entry(x):
        terms = lift(x).terms.items()
        found = {tuple(key >> WIDTH * k & MASK for k in range(3)): c for key, c in terms}
        return RING(found) / M.denominator

    return DomainMatrix([list(map(entry, row)) for row in M.rows], M.shape, RING.to_domain())


def rational(M):
    return DomainMatrix([[QQ(x, M.denominator) for x in row] for row in M.rows], M.shape, QQ)


def test_definiteness_agrees_with_principal_minors(rng):
    seen = set()
    for _ in range(150):
        size = rng.randint(1, 4)
        F = numbers(rng, rng.randint(1, 5), size, 1)
        M = F.T @ F + Matrix.diagonal([rng.choice([0, 0, 0, 0, -1]) for _ in range(size)])
        subsets = (list(s) for k in range(size) for s in combinations(range(size), k + 1))
        least = min(rational(M).extract(s, s).det() for s in subsets)
        found = linalg.is_positive_definite(M), linalg.is_positive_semidefinite(M)
        assert found == (least > 0, least >= 0)
        seen.add(found)
    assert len(seen) == 3
    assert not linalg.is_positive_semidefinite(Matrix([[0, 1], [1, 0]]))


def test_elimination(rng):
    for _ in range(60):
        M = numbers(rng, rng.randint(1, 4), rng.randint(1, 4), 1)
        reduced, columns, _ = linalg.row_reduce(M)
        assert (rational(reduced), tuple(columns)) == rational(M).rref()
        assert reduced.denominator > 0
        M = numbers(rng, rng.randint(1, 4), size=1)
        assert str(linalg.determinant(M)) == str(rational(M).det())
        if rational(M).det():
            assert rational(linalg.inverse(M)) == rational(M).inv()


def test_lyapunov_equation(rng):
    A, F = numbers(rng, 3) - Matrix.identity(3) * 10, numbers(rng, 3)
    X = rational(linalg.solve_lyapunov(A, F.T @ F))
    half = X * rational(A)
    assert X.transpose() == X and half + half.transpose() == -rational(F.T @ F)


def test_matrices_compare_by_value_and_check_their_shapes():
    assert Matrix([[2, 4]], 4) == Matrix([[1, 2]], 2) != Matrix([[1], [2]], 2) != 1
    assert len({Matrix([[2, 4]], 4), Matrix([[1, 2]], 2)}) == 1
    assert repr(Matrix([[6, 4]], 10).reduced()) == "Matrix(((3, 2),), 5)"
    with pytest.raises(Rejected, match="do not fit"):
        Matrix([[1, 2]]) + Matrix([[1]])
    with pytest.raises(Rejected, match="do not fit"):
        Matrix([[1, 2]]) @ Matrix([[1]])


@pytest.fixture(params=[-inf, inf], ids=["packed", "term by term"])
def each_product(request, monkeypatch):
    monkeypatch.setattr("lpvsym.verifier.core.polynomial.PACKING", request.param)


@pytest.mark.parametrize("size", [1, 9, 10**30])
def test_products_of_polynomial_matrices(rng, size, each_product):
    for _ in range(15):
        left = Matrix([[polynomial(rng, size=size) for _ in range(3)] for _ in range(2)], 3)
        right = Matrix([[polynomial(rng, size=size), rng.randint(-1, 1)] for _ in range(3)], 2)
        assert theirs(left @ right) == theirs(left) * theirs(right)
        assert theirs(left - right.T) == theirs(left) - theirs(right).transpose()


def test_the_radius_of_a_product_is_reached_at_a_corner(each_product):
    x, y = Polynomial({0: 2, 1: 3}, 1), Polynomial({0: 5, key_of([0, 1]): 7}, 0)
    for left, right in (x, y), (y, x):
        ((found,),) = (Matrix([[left, 4]]) @ Matrix([[right], [x]])).rows
        assert found.radius == (2 + 3 + 1) * (5 + 7) - (2 + 3) * (5 + 7) + 4
    assert (x * x).radius >= 6**2 - 5**2


def test_only_an_affine_polynomial_is_bounded_by_its_sizes():
    s, t = variable(0), variable(2)
    assert bounds(Matrix([[s * 3 + t * -2 + Polynomial({0: -1}, 4)]], 2)) == (-5, 4)
    assert is_affine(s + t + 1) and is_affine(7)
    assert not any(map(is_affine, (s * s, t * t, s * t, Polynomial({key_of([512]): 1}))))
    assert bounds(Matrix([[s * s + s * 4]])) == (-3, 5)


def test_packed_digits_hold_the_largest_coefficients(each_product):
    t = variable(1)
    for x, y in product([1, -1, 3, -4, 7, 8, -(2**30), 2**60 - 1], repeat=2):
        assert ((t * x) * (t * y)).terms == {key_of([0, 2]): x * y}
        row = Matrix([[t * x] * 4, [0] * 4])
        assert (row @ Matrix([[y, 0]] * 4)).rows[0][0].terms == {key_of([0, 1]): 4 * x * y}


def test_an_exponent_never_spills_into_the_next_variable(each_product):
    high = Polynomial({key_of([MASK // 2]): 1})
    assert list((high * high).terms) == [key_of([MASK - 1])] == [key_of([MASK]) - 1]
    with pytest.raises(Rejected, match="a degree is above"):
        (high * variable(0)) * (high * variable(0))
    with pytest.raises(Rejected, match="a degree is above"):
        key_of([0, MASK + 1])
    high = Polynomial({key_of([1, MASK]): 1, 0: 1})
    with pytest.raises(Rejected, match=f"a degree is above {MASK // 2}$"):
        high * variable(1)


def hurwitz_minors(A):
    c, n = theirs(A).charpoly(), A.shape[0]
    at = range(1, n + 1)
    H = [[c[2 * j - i] if 0 <= 2 * j - i <= n else RING(0) for j in at] for i in at]
    minors = (DomainMatrix([r[:k] for r in H[:k]], (k, k), RING.to_domain()) for k in range(1, n))
    return [*(M.det() for M in minors), c[n]]


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_routh_polynomials(rng, n):
    constant = numbers(rng, n)
    for A in (
        constant,
        constant + Matrix.diagonal([1] + [0] * (n - 1)).times(Matrix([[variable(0)]])),
    ):
        found = [theirs(routh_polynomial(A, i + 1)).to_list()[0][0] for i in range(n)]
        assert found == hurwitz_minors(A)


def test_hurwitz_matrices_with_known_poles(rng):
    S = Matrix([[1, 2, 0], [0, 1, 3], [1, 0, 1]])
    for real, pair in product([-2, 0, 1], [-1, 0, 1]):
        poles = Matrix([[real, 0, 0], [0, pair, 5], [0, -5, pair]])
        assert is_hurwitz(S @ poles @ linalg.inverse(S)) == (real < 0 and pair < 0)


def test_each_routh_polynomial_of_two_states_counts():
    for a, c in product([-1, 0, 1], repeat=2):
        companion = Matrix([[0, 1], [-c, -a]])
        assert is_hurwitz(companion) == (a > 0 and c > 0) != is_never_hurwitz(companion)


def test_derivatives_and_quotients(rng):
    def one(entry):
        return theirs(Matrix([[entry]])).to_list()[0][0]

    divided = 0
    for _ in range(200):
        f, g, axis = polynomial(rng), polynomial(rng, degree=1, size=2), rng.randrange(3)
        assert one(derivative(f, axis)) == one(f).diff(T[axis])
        for top in (f, f * g) if g else ():
            true, rest = one(top).div(one(g))
            exact = not rest and all(c.denominator == 1 for c in true.values())
            found = quotient(top, g, abs)
            assert one(found) == true if exact else found is None
            divided += exact
    assert divided > 100


def test_a_quotient_borrows_from_no_other_variable():
    t = [variable(axis) for axis in range(3)]
    for top, bottom in product(t, repeat=2):
        assert (quotient(top, bottom, abs) is None) == (top is not bottom)


def test_a_quotient_whose_product_lacks_some_terms():
    t = variable(0)
    assert quotient(t * t + -1, t + -1, abs).terms == (t + 1).terms


def test_every_factor_that_divides_is_cancelled():
    f, g = variable(0) + 2, variable(1) + 3
    found = Ratio(Matrix([[f * g * 5]]), Counter(map(primitive, (f, g, g)))).cancelled(abs)
    assert found.top == Matrix([[5]]) and dict(found.bottom) == {primitive(g): 1}


def chebyshev(k, t):
    return t**k if k < 2 else 2 * t * chebyshev(k - 1, t) - chebyshev(k - 2, t)


def ours(f):
    return Polynomial({key_of(power): int(c) for power, c in f.items()})


def test_dominance_has_the_stated_threshold(rng):
    """Off the diagonal r = rest, so the test passes just when mean - rest > |constant|."""
    for _ in range(20):
        series = {tuple(rng.randrange(5) for _ in T): rng.randint(-9, 9) for _ in range(4)}
        series[0, 0, 0] = constant = rng.randint(-9, 9)
        f = ours(sum(c * prod(map(chebyshev, k, T)) for k, c in series.items()))
        edge = sum(map(abs, series.values()))
        for sign, mean in product((1, -1), (edge, edge + 1)):
            F = Matrix([[sign * mean, f], [f, sign * mean]], 7)
            assert is_dominant(F, 3, sign) == (mean > edge)
            assert is_dominant(Matrix([[f + (mean - abs(constant) - constant)]]), 3) == (
                mean > edge
            )


def test_bernstein_coefficients_rebuild_the_polynomial(rng):
    for _ in range(20):
        f = Matrix([[polynomial(rng, axes=2) + rng.randint(0, 9)]], 3)
        part = tuple((rng.randrange(count), count) for count in rng.choices([1, 2, 8], k=2))
        (expected,) = theirs(f).to_list()[0]
        shares = [((t + 1) * count / 2 - i) for t, (i, count) in zip(T, part, strict=False)]
        bases = [
            [comb(N, j) * prod([s] * j + [1 - s] * (N - j), start=RING(1)) for j in range(N + 1)]
            for s, N in zip(shares, (max(k, 0) for k in expected.degrees()), strict=False)
        ]
        # The coefficients come in a grid, whose order of axes is not promised.
        found = [M[0, 0] for (M,) in bernstein_coefficients([f], part)]
        orders = (
            [x * y for x in bases[0] for y in bases[1]],
            [x * y for y in bases[1] for x in bases[0]],
        )
        rebuilt = [
            sum(QQ(c.numerator, c.denominator) * x for c, x in zip(found, basis, strict=True))
            for basis in orders
        ]
        assert expected in rebuilt
        assert bernstein_sign(f, part) == (min(found) > 0) - (min(found) < 0)


def test_a_zero_bernstein_coefficient_is_not_positive():
    t, whole = variable(0), ((0, 1),)
    assert [bernstein_sign(Matrix([[t * t + c]]), whole) for c in (0, 1, 2)] == [-1, 0, 1]
    assert [bernstein_sign(Matrix([[c]]), ()) for c in (-1, 0, 1)] == [-1, 0, 1]


def all_corners(half):
    m, n = half.shape
    for signs in product((1, -1), repeat=m * n):
        rows = ([signs[i * n + j] * x for j, x in enumerate(r)] for i, r in enumerate(half.rows))
        yield Matrix(rows, half.denominator)


def test_rank_one_corners_hold_the_worst_case_for_every_vector(rng):
    for half in (
        Matrix([[1, 2, 3], [4, 5, 6]], 2),
        Matrix([[0, 0], [1, 0], [2, 0]]),
        Matrix([[0]]),
    ):
        corners = list(rank_one_corners(half))
        assert len(set(corners)) == len(corners) == corner_count(half)
        for _ in range(30):
            y, z = numbers(rng, 1, half.shape[0]), numbers(rng, half.shape[1], 1)
            sizes = (
                abs(y[0, i] * z[j, 0]) * half[i, j] for i, j in product(*map(range, half.shape))
            )
            assert max((y @ E @ z)[0, 0] for E in corners) == sum(sizes)


def is_robustly_negative(F, Y, half, J, multipliers):
    return is_negative_definite(Blocks(F, Y, half, J), (), multipliers)


def test_robust_inequality(rng):
    seen = set()
    for _ in range(25):
        F, Y, J = Matrix.identity(3) * -rng.randint(1, 60), numbers(rng, 3), numbers(rng, 2, 3)
        half, weights = (
            Matrix([[rng.randint(1, 4), rng.randint(1, 4)] for _ in range(3)], 2) for _ in range(2)
        )
        worst = (-F - Y.T @ E @ J - J.T @ E.T @ Y for E in all_corners(half))
        holds = all(map(linalg.is_positive_definite, worst))
        assert is_robustly_negative(F, Y, half, J, None) == holds
        seen.add(holds)
        # With F = -bound the test by multipliers is just on its edge.
        bound, room = Matrix.zeros(3, 3), Matrix.identity(3) * Fraction(1, 10**9)
        for i, j in product(range(3), range(2)):
            y, z = Y.part([i], range(3)), J.part([j], range(3))
            bound += z.T @ z * (weights[i, j] * half[i, j] ** 2) + y.T @ y * (1 / weights[i, j])
        assert not is_robustly_negative(-bound, Y, half, J, weights)
        assert is_robustly_negative(-bound - room, Y, half, J, weights)
        for V in (Y, J):
            F = V.T @ V * Fraction(1, 10**6) - bound - room
            assert not is_robustly_negative(F, Y, half, J, weights)
    assert seen == {True, False}


def test_the_leaves_of_a_tree_tile_the_cube():
    found = dict(leaves(Split(1, Split(0, "a", Split(0, "b", "c")), "d"), 2))
    low = (0, 2)
    assert found == {(low, low): "a", ((2, 4), low): "b", ((3, 4), low): "c", ((0, 1), (1, 2)): "d"}
    box = Box(Matrix([[0, 10], [20, 30]]), Matrix([[4, 14], [24, 34]]))
    part = sub_box(box, ((0, 1), (1, 2), (2, 4), (0, 2)))
    assert part == Box(Matrix([[0, 12], [22, 30]]), Matrix([[4, 14], [23, 32]]))
    part = sub_box(Box(Matrix([[0], [10]]), Matrix([[4], [14]])), ((0, 2), (1, 2)))
    assert part == Box(Matrix([[0], [12]]), Matrix([[2], [14]]))


def test_only_gains_that_vary_get_an_axis():
    K = varying_gain(Matrix([[1, 2, 3]]), Matrix([[0, 4, 5]], 2), 1)
    assert theirs(K).to_list() == [[1, 2 + 2 * T[1], 3 + 5 * T[2] / 2]]


def roots(**polytope):
    return Plant(b.check(b.certificate(b.plant(**polytope))).problem, DEFAULT_LIMITS).roots


def in_simplex(vertices, x):
    augmented = Matrix.of([(1, *v) for v in [*vertices, x]]).T
    reduced, columns = rational(augmented).rref()
    weights = [row[-1] for row in reduced.to_list()]
    return columns == tuple(range(len(vertices))) and min(weights) >= 0


def test_root_cells_cover_any_hull(rng):
    """On a coarse grid, flat hulls and repeated or inner vertices come up by themselves."""
    for _ in range(40):
        p, count = rng.randint(1, 3), rng.randint(1, 6)
        vertices = [tuple(rng.randint(-1, 1) for _ in range(p)) for _ in range(count)]
        simplices = [cell.corners() for cell in roots(vertices=vertices)]
        assert {v for simplex in simplices for v in simplex} <= set(vertices)
        for _ in range(5):
            weights = [Fraction(rng.randint(1, 9) ** 4) for _ in vertices]
            x = (Matrix.of([weights]) @ Matrix(vertices) * (1 / sum(weights))).entries()
            assert any(in_simplex(simplex, x) for simplex in simplices)


def test_flat_and_covered_simplices_are_left_out():
    (cell,) = roots(vertices=[(0, 0), (1, 0), (2, 0), (0, 1)])
    assert cell.corners() == [(0, 0), (2, 0), (0, 1)]
    assert len(roots(vertices=[(0, 0), (1, 0), (-1, 0), (0, 1)])) == 2


def test_the_coordinates_of_a_cell():
    (cell,) = roots(ranges=[(1, 5), (7, 7), (-2, 0)])
    assert cell.restricted(((1, 2), (0, 4))).corners() == [
        (a, 7, c) for a in (3, 5) for c in (-2, Fraction(-3, 2))
    ]
    (cell,) = roots(vertices=[(0, 0), (4, 0), (4, 8)])
    found = theirs(Matrix.blocks([cell.coordinates()])).to_list()
    assert found == [[1, 2 * (T[0] + 1), 2 * (T[0] + 1) * (T[1] + 1)]]


@pytest.mark.parametrize("scales", [(0, 0, 0), (0, 45, 300), (31, 32, 33)])
def test_short_numbers_never_pass_a_matrix_that_is_not_definite(scales):
    """V'V has rank 2. A change in its 200th bit is lost in rounding, and one in its 56th is not."""
    draw = random.Random(0)
    S = Matrix.diagonal([2**k for k in scales])
    for _ in range(200):
        V = Matrix(
            [draw.choice((-1, 1)) * draw.randint(2**99, 2**100) for _ in "xyz"] for _ in "uv"
        )
        for change, expected in ((-1, False), (0, False), (2**145, True)):
            assert is_clearly_positive(S @ (V.T @ V + Matrix.identity(3) * change) @ S) == expected
