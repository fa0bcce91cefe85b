import numpy as np
import pytest
import sympy as sp

from lpvsym.symbolic.expressions import AsWritten, Expressions
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.plant import Plant
from tests.symbolic.plants import CAR_FILE, CURVED, GRID_FILE, read


def test_formulas_keep_their_names(tmp_path):
    written = AsWritten(Plant(read(CAR_FILE, tmp_path), DEFAULT_LIMITS))
    assert str(written.matrix("A")[1, 1]) == "-drag"
    assert str(written.definitions) == "{drag: 2*(Cf + Cr)/(m*v)}"
    assert str(written.constants) == "{Cf: 4, Cr: 3*Cf/2}"
    on_a_grid = AsWritten(Plant(read(GRID_FILE, tmp_path), DEFAULT_LIMITS))
    assert str(on_a_grid.matrix("A").tolist()) == "[[0, 1], [A2_1(a, b), -1]]"


@pytest.mark.parametrize("name", CURVED)
def test_numbers_for_the_parameters_give_the_plant(name, tmp_path):
    text, matrices, points = CURVED[name]
    found = Expressions(Plant(read(text, tmp_path), DEFAULT_LIMITS))
    for rho in points:
        values = dict(zip(found.parameters, map(sp.Rational, rho), strict=True))
        E, A, B, Q, R = (
            np.array((found.matrix(x) or sp.eye(2)).subs(values), dtype=float) for x in "EABQR"
        )
        given = np.linalg.solve(E, A), np.linalg.solve(E, B), Q, R
        for M, expected in zip(given, matrices(*rho), strict=True):
            assert pytest.approx(np.array(expected)) == M
