"""What the kernel makes of a formula holds the formula's true values, as mpmath finds them."""

import re
from fractions import Fraction
from itertools import product
from math import prod
from random import Random

import mpmath as mp
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from lpvsym.verifier.core.linalg import is_positive_definite
from lpvsym.verifier.core.matrix import ONE, Matrix, between, scalar, truncated
from lpvsym.verifier.core.polynomial import MASK, WIDTH, Polynomial, lift, quotient
from lpvsym.verifier.core.positivity import bounds, is_dominant
from lpvsym.verifier.core.routh import is_hurwitz, is_never_hurwitz
from lpvsym.verifier.errors import Rejected
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.file import read_certificate
from lpvsym.verifier.model.formulas.elementary import Elementary
from lpvsym.verifier.model.formulas.expansion import _swept
from lpvsym.verifier.model.formulas.flows import exponential
from lpvsym.verifier.model.formulas.formula import FUNCTIONS
from lpvsym.verifier.model.formulas.tables import interpolated
from lpvsym.verifier.model.plant import Local, Plant, _over, open_loop, schedule
from lpvsym.verifier.model.problem import Table
from lpvsym.verifier.upgrade.document import upgraded
from tests.verifier import build as b
from tests.verifier.earlier.formulas import above, certificate, written

TRUE = {name: getattr(mp, name) for name in (*FUNCTIONS, "sinc")} | {"reciprocal": lambda x: 1 / x}


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workprec(600):
        yield


def real(x):
    return mp.mpf(x.numerator) / x.denominator


def ball(M, t=(), i=0, j=0):
    """The centre and the radius of an entry at t."""
    entry = lift(M.rows[i][j])
    terms = (
        c * prod(x ** (key >> WIDTH * k & MASK) for k, x in enumerate(t))
        for key, c in entry.terms.items()
    )
    return real(Fraction(sum(terms), M.denominator)), mp.mpf(entry.radius) / M.denominator


def holds(M, t, value):
    centre, radius = ball(M, t)
    return abs(centre - value) <= radius + mp.ldexp(abs(value) + abs(centre), -500)


def true_value(text, rho=()):
    python = re.sub(r"(?<![\w^.])(?<!\^-)([0-9.]+(?:e-?\d+)?)", r"mpf('\1')", text).replace(
        "^", "**"
    )
    names = {f"rho{k}": real(x) for k, x in enumerate(rho, 1)}
    return eval(python, TRUE | names | {"mpf": mp.mpf, "pi": +mp.pi})


def plant_of(problem, **parts):
    read = read_certificate(b.to_bytes(certificate(problem, **parts)), DEFAULT_LIMITS, upgraded)
    return Plant.of(read, DEFAULT_LIMITS)


def constant(text):
    return plant_of(written(text, [])).at((), open_loop)[0]


@pytest.mark.parametrize("name", sorted(TRUE.keys() - {"tan"}))
def test_a_function_of_a_polynomial_with_a_radius(name):
    """With few bits, a tail or a rounding that was left out would show."""
    random, checked = Random(name), 0
    for _ in range(120):
        centre = random.choice([1, 1, 5, 40]) * random.randint(-300, 1000)
        width = random.choice([0, 30, 150, 500, 9000])
        terms = {0: centre, 1: random.randint(-width, width), 2: random.randint(0, width // 3)}
        x = Matrix([[Polynomial(terms, random.choice([0, 0, width // 4]))]], 997)
        try:
            found = getattr(Elementary(random.choice([0, 4, 20])), name)(x.simplified())
        except Rejected:
            assert name in ("log", "sqrt", "reciprocal")
            continue
        checked += 1
        for t, side in product([-1, Fraction(random.randint(-9, 9), 10), 1], (-1, 1)):
            middle, radius = ball(x, [t])
            assert holds(found, [t], TRUE[name](middle + side * radius)), (terms, t)
    assert checked > 40


CONSTANTS = ["pi", "exp(700)", "exp(-700)", "sin(355)", "cos(-699.9)", "tan(1.5707963)"]
CONSTANTS += ["log(1e-300)", "log(1.5)", "log(1.51)", "sqrt(2e-99)", "tanh(161)", "tanh(-30)"]
CONSTANTS += ["sin(3)/3", "exp(sin(log(pi)))", "1/(sqrt(2)-1)"]


@pytest.mark.parametrize("text", CONSTANTS)
def test_a_constant_is_enclosed_to_thirty_digits(text):
    A, value = constant(text), true_value(text)
    assert holds(A, (), value) and ball(A)[1] < 1e-30 * abs(value)


def test_a_product_whose_factors_all_cancel_is_one():
    plant = plant_of(written("sin(rho1)/rho1/(sin(rho1)/rho1)", [(0, 1)]))
    assert plant.at((Fraction(1, 2),), open_loop)[0] == Matrix([[1]])


def test_special_angles():
    for name, k in product(("sin", "cos"), range(-3, 25)):
        text = f"{name}({k}*pi/12)"
        A, value = constant(text), true_value(text)
        assert abs(ball(A)[0] - value) < 1e-40
        assert A.is_exact == (abs(2 * value - mp.nint(2 * value)) < 1e-40), text


def drawn(random, depth):
    if not depth:
        return random.choice(["rho1", "rho1", "rho2", "pi", "0.3", "2"])
    x, y = drawn(random, depth - 1), drawn(random, random.randrange(depth))
    forms = [f"({x}+{y})", f"({x}-{y})", f"{x}*{y}", f"{x}/({y})", f"({x})^2", f"(2+{x})^-1"]
    return random.choice([*forms, f"sin({x})/({x})*{y}", *(f"{f}({x})" for f in FUNCTIONS)])


def drawn_plants(seed, count):
    """Scalar plants with a mass, each with the true (A, B) as a function of rho."""
    random = Random(seed)
    while count:
        A, B, E = drawn(random, 2), drawn(random, 1), random.choice(["1", drawn(random, 1)])
        lows = [Fraction(random.randint(-10, 20), 7) for _ in range(2)]
        ranges = [(x, x + random.choice([Fraction(1, 50), Fraction(1, 3), 2])) for x in lows]
        base = b.plant(ranges=ranges)
        if random.random() < 0.3:
            base = b.plant(
                vertices=[
                    lows,
                    [x + Fraction(1, 9) for x in lows],
                    [lows[0], lows[1] + Fraction(1, 9)],
                ]
            )
        try:
            plant = plant_of(written(A, base=base, B=B, E=E), halvings=random.randrange(2))
            plant.on(plant.roots[0], open_loop, (0, 1))
        except Rejected:
            continue
        count -= 1
        yield (
            random,
            plant,
            lambda rho, of=(A, B), E=E: [true_value(f"({x})/({E})", rho) for x in of],
        )


def test_the_polynomials_of_a_cell_hold_the_plant():
    for random, plant, true in drawn_plants(1, 25):
        cell = plant.roots[0]
        d, tops, _ = plant.on(cell, open_loop, (0, 1))
        for _ in range(3):
            u = [Fraction(random.choice([0, 101, random.randint(0, 101)]), 101) for _ in range(2)]
            t = [2 * x - 1 for x in u]
            if 0 in (rho := cell.point(u)) or rho[0] == rho[1]:  # mpmath has no 0/0
                continue
            (scale, error), values = ball(d, t), true(rho)
            assert scale > error
            for (centre, radius), value in zip((ball(M, t) for M in tops), values, strict=True):
                assert abs(centre - scale * value) <= radius + abs(value) * error + 1e-100
            for M, value in zip(plant.at(rho, open_loop), values, strict=True):
                assert abs(ball(M)[0] - value) <= ball(M)[1] + 1e-100


def test_no_plant_is_beyond_its_hull_in_any_direction():
    """Here an axis may sweep a call. Two entries show whether it does so for both at once."""
    for random, plant, true in drawn_plants(2, 20):
        hull = [[ball(M) for M in vertex.matrices] for vertex in plant.hull(open_loop)]
        shares = [Fraction(k, 1009) for k in (1, 300, 700, 1008)]
        points = [plant.roots[0].point(u) for u in product(shares, repeat=2)]
        values = [true(rho) for rho in points if rho[0] != rho[1]]
        for _ in range(6):
            p, q = random.gauss(0, 1), random.gauss(0, 1)
            most = max(p * A + q * B + abs(p) * r + abs(q) * s for (A, r), (B, s) in hull)
            assert max(p * A + q * B for A, B in values) <= most + 1e-100


def test_the_hull_of_one_call_is_its_range():
    (low,), (high,) = (
        v.matrices[:1] for v in plant_of(written("cos(rho1)", [(1, 2)])).hull(open_loop)
    )
    assert 0 < mp.cos(2) - ball(low)[0] < 1e-11 and 0 < ball(high)[0] - mp.cos(1) < 1e-11


def test_a_table_of_two_parameters_in_any_order():
    values = np.array(Random(3).choices(range(-9, 10), k=12)).reshape(3, 4)
    grid = {"parameters": ["rho2", "rho1"], "breakpoints": [["0", "1", "3"], ["0", "2", "3", "7"]]}
    A = grid | {"values": [b.mat(x) for x in values.flat]}
    plant = plant_of(written(A, [(0, 7), (0, 3)]))
    true = RegularGridInterpolator(([0, 1, 3], [0, 2, 3, 7]), values.astype(float))
    for rho in product([Fraction(k, 2) for k in range(15)], [Fraction(k, 3) for k in range(10)]):
        assert float(plant.at(rho, open_loop)[0][0, 0]) == pytest.approx(
            true([*map(float, rho[::-1])])[0]
        )


def test_a_sign_that_is_shown_holds_for_every_matrix_within_the_radii():
    random, shown = Random(4), {is_positive_definite: 0, is_hurwitz: 0, is_never_hurwitz: 0}
    for _ in range(300):
        units = np.array([1, random.choice([1, 30]), 1])
        root, errors = (np.array(random.choices(range(a, 7), k=9)).reshape(3, 3) for a in (-6, 0))
        for test in shown:
            centre, radii = 8 * root - 30 * np.eye(3, dtype=int), errors
            if test is is_positive_definite:
                centre, radii = (
                    M * np.outer(units, units) for M in (root @ root.T, (errors + errors.T) // 3)
                )
            pairs = zip(centre.tolist(), radii.tolist(), strict=True)
            if test(
                Matrix([Polynomial({0: c}, r) for c, r in zip(*x, strict=True)] for x in pairs)
            ):
                shown[test] += 1
                signs = np.array([*product((-1, 1), repeat=9)]).reshape(-1, 3, 3)
                M = centre + signs * radii
                if test is is_positive_definite:
                    assert np.linalg.eigvalsh(M + M.transpose(0, 2, 1)).min() > 0
                else:
                    assert set(np.linalg.eigvals(M).real.max(axis=1) < -1e-9) == {
                        test is is_hurwitz
                    }
    assert min(shown.values()) > 5


def test_numbers_too_long_for_python_to_print():
    with pytest.raises(Rejected, match="the inequality fails"):
        b.check(above(1, written("1e900^6*rho1^2")))


def test_a_product_of_more_calls_than_python_can_nest():
    text = "*".join(f"cos({k}/99)^64" for k in range(1, 18))
    assert b.check(above(1, written(text))).claims["quadratically_stable"] == "proved"


@pytest.mark.parametrize("rows", [[[0, 0], [-7, 9]], [[0, 1], [-5, 0]]])
def test_the_exponential_of_a_matrix(rows):
    found, true = exponential(Matrix(rows), 160), mp.expm(mp.matrix(rows))
    for i, j in product(range(2), repeat=2):
        centre, radius = ball(found, (), i, j)
        assert abs(centre - true[i, j]) <= radius < 1e-20


@pytest.mark.parametrize("places", [-3, 0, 5])
def test_dropped_digits_go_into_the_radius(places):
    x = Matrix([[Polynomial({0: -1000, 1: 777, 2: -5}, 2)]], 7)
    for t, side in product((-1, 0, 1), (-1, 1)):
        centre, radius = ball(x, [t])
        assert holds(truncated(x, places), [t], centre + side * radius)
    assert ball(truncated(x, places), [0])[1] <= 2 / 7 + 4 * 2.0**-places


@pytest.mark.parametrize(
    ("name", "centre", "width"),
    [
        *[("sinc", 0, 9), ("log", 3, 1), ("log", 3, 2), ("reciprocal", 3, 1), ("tanh", -99, 0)],
        *[("sqrt", 100, 59), ("sqrt", 10, 10)],
    ],
)
def test_each_branch_of_a_function(name, centre, width):
    found = getattr(Elementary(12), name)(Matrix([[Polynomial({0: centre, 1: width})]]))
    for t in (-1, 0, Fraction(1, 2), 1):
        assert holds(found, [t], TRUE[name](real(Fraction(centre + width * t))))


def test_a_series_goes_on_while_its_terms_may_still_grow():
    found = Elementary(12).exp(Matrix([[Polynomial({}, 5)]]))
    assert holds(found, (), mp.exp(5))


@pytest.mark.parametrize(
    ("name", "centre"), [("reciprocal", 9), ("reciprocal", 10), ("log", 10), ("sqrt", 9)]
)
def test_an_argument_is_in_the_domain_on_the_whole_cell(name, centre):
    with pytest.raises(Rejected, match="is not shown"):
        getattr(Elementary(4), name)(Matrix([[Polynomial({0: centre, 1: 10})]]))


def test_a_radius_counts_once_in_bounds_and_in_dominance():
    def F(radius):
        return Matrix([[Polynomial({0: 10, 1: 3, 2 << WIDTH: 2}, radius)]])

    assert bounds(Matrix([[Polynomial({0: 10, 1: 3}, 2)]])) == (5, 15)
    # The mean is 11, and the other Chebyshev coefficients are 3 and 1.
    assert is_dominant(F(6), 2) and not is_dominant(F(7), 2)


def test_a_quotient_is_exact_or_none():
    t, s = Polynomial({0: 1, 1: 2}), Polynomial({0: -3, 1 << WIDTH: 1, 2: 5})
    assert quotient(t * s, t, abs).terms == s.terms
    assert quotient(Polynomial({0: 1, 1: 3}), t, abs) is None
    assert quotient(Polynomial({1 << WIDTH: 1}), Polynomial({1: 1}), abs) is None


def test_the_slope_of_a_cubic_table():
    """The Bernstein coefficients 0, 0, 0, 8 on [0, 2] are those of rho^3."""
    values = tuple(Matrix([[x]]) for x in (0, 0, 0, 8))
    cube, rho = Table(("rho",), ((Fraction(0), Fraction(2)),), values, 3), [Matrix([[1]], 2)]
    assert interpolated(cube, rho)[0, 0] == Fraction(1, 8)
    assert interpolated(cube, rho, 0)[0, 0] == Fraction(3, 4)
    mirrored = Table(cube.parameters, cube.breakpoints, values[::-1], 3)  # (2 - rho)^3
    assert interpolated(mirrored, rho, 0)[0, 0] == Fraction(-27, 4)


@pytest.mark.parametrize("text", ["1+rho1-2*rho2", "rho1*rho2", "rho2^2", "1/(1+rho1)", "pi"])
def test_only_an_affine_plant_is_taken_at_its_corners(text):
    assert plant_of(written(text, [(0, 1)] * 2)).is_affine(open_loop) == (text == "1+rho1-2*rho2")


def test_a_member_of_a_hull_names_a_point_near_it():
    plant = plant_of(written("rho1^2+rho2", [(0, 4), (5, 6), (7, 9)]), halvings=1)
    found = {vertex.near: vertex.matrices[0][0, 0] for vertex in plant.hull(open_loop)}
    assert found.keys() <= set(product(range(5), (5, 6), [8])) and found[4, 5, 8] == 21


@pytest.mark.parametrize("ends", [(-1, 2), (-1, 0), (0, 1)])
def test_a_factor_that_cancels_must_still_keep_clear_of_zero(ends):
    with pytest.raises(Rejected, match="keep clear of zero"):
        list(plant_of(written("rho1/rho1", [ends])).hull(open_loop))


@pytest.mark.parametrize("slope", [1, 2])
def test_a_cleared_denominator_is_positive_on_the_whole_cube(slope):
    plant = plant_of(written("rho1"))
    with pytest.raises(Rejected, match="keep clear of zero"):
        Local(plant, plant.roots[0]).unit(Matrix([[Polynomial({0: 1, 1: slope})]]))


@pytest.mark.parametrize(("low", "high"), [(2, 2), (1, 2), (Fraction(1, 2), 1), (1, 1), (2, 4)])
def test_a_matrix_over_a_constant_with_a_radius(low, high):
    (found,) = _over(between(Fraction(low), Fraction(high)), [scalar(3)])
    assert bounds(found) == (3 / Fraction(high), 3 / Fraction(low))
    with pytest.raises(Rejected, match="keep clear of zero"):
        _over(between(Fraction(0), Fraction(high)), [ONE])


def test_a_swept_axis_reaches_both_ends():
    for low, high in product([Fraction(-1, 3), Fraction(1, 7)], [Fraction(1, 7), Fraction(5, 3)]):
        found = bounds(_swept(low, high, 0))
        assert 0 <= low - found[0] < 1e-11 and 0 <= found[1] - high < 1e-11


def test_a_scale_is_positive_on_the_whole_cell():
    gains = {"gain": b.mat(0), "scale": b.mat("rho1-0.5")}
    plant = plant_of(written("rho1", problem={"scheduled": True}), schedule=gains)
    with pytest.raises(Rejected, match="scale is not shown to be positive"):
        plant.on(plant.roots[0], schedule)


@pytest.mark.parametrize(
    "text",
    [
        "sin(pi/rho1)",
        "sin(rho1)/rho1*(1+rho1)^2",
        "sin(rho1*rho1^0*(1+rho1)^0)/rho1",
        "sin(rho1^2)/rho1^3",
    ],
)
def test_a_formula_that_only_resembles_a_special_one(text):
    plant = plant_of(written(text, [(2, 3)]))
    d, (A, _), _ = plant.on(plant.roots[0], open_loop, (0,))
    assert abs(ball(A, [0])[0] / ball(d, [0])[0] - true_value(text, [Fraction(5, 2)])) < 1e-6


def test_only_whole_arguments_of_a_sine_are_cancelled():
    """sin(x^2)/x is left as it is, and so has no value at 0. sin(x/y)/x is sinc(x/y)/y."""
    with pytest.raises(Rejected, match="denominator"):
        plant_of(written("sin(rho1^2)/rho1")).at((Fraction(0),), open_loop)
    plant = plant_of(written("sin(rho1/rho2)/rho1", [(0, 1), (1, 2)]))
    assert holds(plant.at((Fraction(0), Fraction(2)), open_loop)[0], (), mp.mpf(1) / 2)


def test_a_constant_named_pi_hides_the_number_from_then_on():
    plant = plant_of(written("pi/2", [], constants=[["pi", "pi/2"]]))
    assert holds(plant.at((), open_loop)[0], (), mp.pi / 4)


def test_each_piece_of_a_broken_line():
    plant = plant_of(written("interp1([0,1,3,4],[5,7,2,8],rho1)", [(0, 4)]))
    for x in (0, 0.5, 2, 3.25, 4):
        assert plant.at((Fraction(x),), open_loop)[0][0, 0] == np.interp(
            x, [0, 1, 3, 4], [5, 7, 2, 8]
        )
