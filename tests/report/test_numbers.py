"""A printed number is exact, or errs on the safe side and says so."""

import random
from fractions import Fraction

import pytest
import sympy

from lpvsym.reporting.common.definiteness import minors, pivots
from lpvsym.reporting.typeset.mathml import mathml
from lpvsym.reporting.typeset.numbers import bracket, cut, exact
from lpvsym.reporting.typeset.symbols import parameter_symbols
from lpvsym.verifier.core.matrix import Matrix
from tests.report.reading import Page, linear, value


def printed(node):
    return linear(Page(mathml(node)).root)


def numbers():
    draw = random.Random(5)
    for _ in range(150):
        top = draw.randint(-(10 ** draw.randint(1, 25)), 10 ** draw.randint(1, 25))
        yield Fraction(top, draw.choice([1, 8, 3, 7**9])) * Fraction(10) ** draw.randint(-30, 12)
    yield from map(Fraction, ("0", "1", "-1", "1e-9", "1e9", "-1000", "0.99999999999999999"))


def test_an_exact_number_reads_back():
    for x in numbers():
        assert value(printed(exact(x))) == x


def test_a_cut_number_is_marked_and_keeps_its_sign():
    for x in numbers():
        text = printed(cut(x))
        shown = value(text.replace("…", ""))
        assert ("…" in text) == (shown != x)
        assert x == 0 or Fraction(999, 1000) < shown / x <= 1


def test_a_bracket_is_rounded_outward():
    for x in numbers():
        low, high = value(printed(bracket((x, x))))
        assert x - abs(x) / 10**5 <= low <= x <= high <= x + abs(x) / 10**5
    assert value(printed(bracket((None, None)))) == [-sympy.oo, sympy.oo]


def test_a_number_is_not_too_long_to_print():
    assert printed(exact(Fraction(10**5000 + 1, 3))).count("0") == 4999


def test_minors_and_pivots_are_those_of_sympy():
    rows = [[4, 1, Fraction(1, 3), 0], [1, 3, -1, 1], [Fraction(1, 3), -1, 2, 0], [0, 1, 0, 5]]
    M = sympy.Matrix(rows)
    assert minors(Matrix.of(rows)) == [M[:k, :k].det() for k in range(1, 5)]
    assert pivots(Matrix.of(rows)) == list(M.LDLdecomposition()[1].diagonal())
    assert pivots(Matrix([[1, 1, 0], [1, 1, 0], [0, 0, 2]])) == [1, 0, 2]
    assert minors(Matrix([[1, 2, 0], [2, 1, 0], [0, 0, 2]])) == [1, -3]


@pytest.mark.parametrize(
    ("names", "symbols"),
    [
        (["rho"], [r"\rho"]),
        (["a22", "omega_n", "mass", "θ"], ["a_{22}", r"\omega_{n}", r"\textit{mass}", r"\theta"]),
        (["K1", "alpha", "s"], [rf"\textsf{{{x}}}" for x in ("K1", "alpha", "s")]),
        (["a1", "a_1"], [r"\textsf{a1}", r"\textsf{a\_1}"]),
        (["air speed", "rho1"], [r"\rho_{1}", r"\textsf{rho1}"]),
    ],
)
def test_a_parameter_is_mistaken_for_nothing_else(names, symbols):
    assert [x.tex for x in parameter_symbols(names)] == symbols
