"""Enclosures of flows and of solutions hold what mpmath finds, for seeded random matrices.

With few places, a tail or a rounding that was left out would show.
"""

from fractions import Fraction
from itertools import product
from random import Random

import mpmath as mp
import pytest

from lpvsym.verifier.core import linalg
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.core.polynomial import Polynomial, lift, radius
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.model.formulas.flows import chained, exponential, is_short, power, transition
from lpvsym.verifier.rules.lyapunov.dissipation import below_exp


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workprec(250):
        yield


def drawn(random, size, width=None, degree=0, error=0, denominator=16):
    """Sparse polynomials in t, some with a radius."""

    def entry():
        terms = {k: random.randint(-20, 20) for k in range(degree + 1)}
        return Polynomial(terms, random.choice([0, error])) if random.random() < 0.7 else 0

    rows = [[entry() for _ in range(width or size)] for _ in range(size)]
    return Matrix(rows, denominator).simplified()


def member(random, M):
    """One function of t that M stands for, at the edge of each radius."""
    signs = [[random.choice([-1, 1]) for _ in row] for row in M.rows]

    def at(t):
        found = mp.matrix(*M.shape)
        for i, j in product(*map(range, M.shape)):
            x = lift(M.rows[i][j])
            found[i, j] = sum(c * t**k for k, c in x.terms.items()) + signs[i][j] * x.radius
        return found / M.denominator

    return at


def assert_holds(M, true, t=0):
    for i, j in product(*map(range, M.shape)):
        x = lift(M.rows[i][j])
        centre = sum(c * t**k for k, c in x.terms.items())
        assert abs(centre - true[i, j] * M.denominator) <= x.radius + M.denominator * mp.eps * 1e20


def widest(M):
    return Fraction(max(radius(x) for row in M.rows for x in row), M.denominator)


@pytest.mark.parametrize(("degree", "error"), [(0, 0), (0, 1), (1, 0), (2, 1)])
def test_an_exponential(degree, error):
    random = Random(degree + error)
    for _ in range(15):
        M = drawn(random, random.randint(1, 3), None, degree, error, random.choice([16, 500]))
        found, true = exponential(M, random.choice([2, 8, 20])), member(random, M)
        for t in map(mp.mpf, (-1, 0.375, 1)):
            assert_holds(found, mp.expm(true(t)), t)


def test_an_exponential_has_about_the_places_that_were_asked():
    assert 0 < widest(exponential(Matrix([[0, 9], [-9, -1]]), 100)) < Fraction(1, 2**90)


def test_a_state_that_stands_still_stays_exact():
    found = exponential(Matrix([[-1, 0, 1], [0, 0, 0], [0, 0, 0]]), 40).simplified()
    assert found.part([1, 2], range(3)) == Matrix([[0, 1, 0], [0, 0, 1]])


@pytest.mark.parametrize("x", [-9, -1, 3])
def test_a_number_just_below_an_exponential(x):
    found = below_exp(Fraction(x))
    assert 0 < 1 - mp.mpf(found.numerator) / found.denominator / mp.exp(x) < 1e-20


def flow(M, size):
    """The map from t = -1 to 1 of x' = M(t) x for a quadratic M, by the power series of x."""
    low, middle, high = map(M, map(mp.mpf, (-1, 0, 1)))
    slopes, series = (middle, (high - low) / 2, (high + low) / 2 - middle), [mp.eye(size)]
    for k in range(1, 90):
        terms = (S * x for S, x in zip(slopes, reversed(series), strict=False))
        series.append(sum(terms, mp.zeros(size)) / k)
    ends = [sum((x * t**k for k, x in enumerate(series)), mp.zeros(size)) for t in (-1, 1)]
    return ends[1] * ends[0] ** -1


@pytest.mark.parametrize(("degree", "error"), [(0, 0), (1, 0), (2, 1)])
def test_the_flow_of_a_matrix_that_varies(degree, error):
    random, tried = Random(degree), 0
    for _ in range(10):
        size = random.randint(1, 3)
        if is_short(M := drawn(random, size, None, degree, error, random.choice([60, 200]))):
            assert_holds(transition(M, random.choice([3, 12, 40])), flow(member(random, M), size))
            tried += 1
    assert tried > 3


def test_is_short_does_not_depend_on_the_units():
    for scale in 1, 10**9:
        assert is_short(Matrix.of([[0, scale], [Fraction(-1, 5 * scale), 0]]))
        assert not is_short(Matrix.of([[0, scale], [Fraction(-1, 3 * scale), 0]]))


def test_maps_are_chained_in_the_order_of_time_and_raised_to_powers():
    random = Random(0)
    for count in range(1, 8):
        maps = [drawn(random, 2, error=1, denominator=21) for _ in range(count)]
        true, whole = [member(random, M)(0) for M in maps], mp.eye(2)
        for M in true:
            whole = M * whole
        assert_holds(chained(maps, 6), whole)
        assert_holds(power(maps[0], count, 6), true[0] ** count)


@pytest.mark.parametrize("places", [5, 12, linalg.PLACES])
def test_a_solution_with_radii(places, monkeypatch):
    monkeypatch.setattr(linalg, "PLACES", places)
    random, solved = Random(places), 0
    for _ in range(150):
        size, scale = random.randint(1, 3), random.choice([1, 10**6])
        M, right = (drawn(random, size, k, denominator=7) for k in (size, 2))
        blur = Matrix([[Polynomial({}, random.randint(0, 2)) for _ in row] for row in M.rows], 7)
        M += blur * Fraction(1, scale)
        right += blur.part(range(size), [0, 0]) * Fraction(1, scale)
        try:
            found = linalg.solve(M, right)
        except Rejected:
            continue
        for _ in range(4):
            assert_holds(found, member(random, M)(0) ** -1 * member(random, right)(0))
        solved += 1
    assert solved > 50


def test_a_matrix_that_may_be_singular_has_no_solution():
    M = Matrix([[1, 2], [2, Polynomial({0: 5}, 1)]])
    with pytest.raises(Rejected, match="nonsingular"):
        linalg.solve(M, Matrix.identity(2))
