"""The models of plants that are not affine, and of schedules, against sampling."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

import lpvsym
from lpvsym import InputError, Problem
from lpvsym.cli import main
from lpvsym.models import bound_model, distance_model
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.problem import Box
from tests.models.test_models import optimum
from tests.symbolic import plants
from tests.symbolic.plants import CURVED, OWN_GAIN_FILE, read

BOX = Box(Matrix.of([[6, 1]]), Matrix.of([[7, 2]]))


def lqr(A, B, Q, R):
    return np.linalg.solve(R, np.transpose(B) @ solve_continuous_are(A, B, Q, R))


def samples(problem, count):
    axes = [np.linspace(float(low), float(high), count) for low, high in problem.ranges]
    return itertools.product(*axes)


def at(model, rho):
    """The model with its parameters held."""
    for k, x in enumerate(rho, 1):
        middle = model.rho[k]()
        model.rho_scaled[k].value = 1
        model.rho_scaled[k].fix((x - middle) / (model.rho[k]() - middle or 1))
    return model


@pytest.mark.parametrize("name", CURVED)
def test_at_one_point_a_bound_model_holds_the_lqr_gain(name, tmp_path):
    text, matrices, points = CURVED[name]
    model = at(bound_model(read(text, tmp_path), 1, 1, "min"), points[0])
    optimum(model)
    expected = lqr(*matrices(*points[0])).ravel()
    assert [x() for x in model.K.values()] == pytest.approx(expected, abs=1e-3)


def test_the_greatest_gain_at_a_breakpoint_inside_a_table():
    A = [["interp1([0, 1, 3, 4], [-1, 0.75, -2, 0], a)"]]
    problem = Problem.from_arrays(A, [[1]], 1, 1, parameters={"a": (0, 4)})
    model = bound_model(problem, 1, 1, "max")
    assert (optimum(model), model.rho[1]()) == pytest.approx((2, 1), abs=1e-3)


def test_a_bound_model_is_of_the_believed_plant_and_in_the_offsets(tmp_path):
    model = at(bound_model(plants.scheduled_car(tmp_path), 1, 2, "max"), [14])
    optimum(model)
    K_s, w = plants.car_schedule(14)
    expected = (lqr(*plants.car(14, 1.5)) - K_s).ravel() / w
    assert [x() for x in model.K.values()] == pytest.approx(expected, abs=1e-3)


def least_distance(loops):
    """For one input, the determinant of A - BK is a - b.K, so the distance to 0 is a formula."""
    found = []
    for A, B in loops:
        a, *ends = (np.linalg.det(A - B @ K[None]) for K in np.array([[0, 0], [1, 0], [0, 1]]))
        b = np.array(ends) - a
        found.append((a + np.minimum(b * [6, 1], b * [7, 2]).sum()) / np.linalg.norm(b))
    return min(found)


@pytest.mark.parametrize("name", CURVED)
def test_the_distance_agrees_with_sampling(name, tmp_path):
    text, matrices, _ = CURVED[name]
    problem = read(text, tmp_path)
    points = samples(problem, 7 if problem.p == 2 else 400)
    expected = least_distance(matrices(*rho)[:2] for rho in points)
    assert optimum(distance_model(problem, BOX, 2, 20)) == pytest.approx(expected, rel=2e-3)


def test_a_distance_is_of_the_true_plant_and_in_the_offsets(tmp_path):
    def loop(v, m):
        (A, B, _, _), (K_s, w) = plants.car(v, m), plants.car_schedule(v)
        return A - B @ K_s, w * np.array(B)

    plant = plants.scheduled_car(tmp_path)
    expected = least_distance(loop(*rho) for rho in samples(plant.problem, 21))
    assert optimum(distance_model(plant, BOX, 2, 20)) == pytest.approx(expected, rel=2e-3)
    with pytest.raises(InputError, match=r"give verdict\.plant"):
        distance_model(plant.problem, BOX, 2)


@pytest.mark.parametrize(("terms", "order"), [(200, 5), (0, 5), (0, 1)])
def test_each_form_of_a_minor_with_a_denominator(terms, order, monkeypatch):
    # s^3 + 2s^2 + (12/a + K2)s + 5 + K1, so f_2 = 2(12/a + K2) - 5 - K1 is at least 1 on the box.
    monkeypatch.setattr("lpvsym.models.distances.MAX_TERMS", terms)
    monkeypatch.setattr("lpvsym.models.distances.MAX_ORDER", order)
    A = [[0, 1, 0], [0, 0, 1], [-5, "-12/a", -2]]
    problem = Problem.from_arrays(A, [0, 0, 1], 1, 1, parameters={"a": (3, 4)})
    model = distance_model(problem, Box(Matrix.of([[1, 1, 0]]), Matrix.of([[2, 2, 0]])), 2, 1)
    model.gap_scaled[1, 3].fix(0)
    assert optimum(model) == pytest.approx(5**-0.5, abs=2e-3)


def test_an_own_gain_has_distance_models_alone(tmp_path, capsys):
    # The pole is 1/v - 3 + v/2 - Delta, which is -1.5 - Delta at worst.
    problem = read(OWN_GAIN_FILE, tmp_path)
    assert main(["models", str(tmp_path / "plant.toml"), "-o", str(tmp_path / "out")]) == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["d1.nl"]
    with pytest.raises(InputError, match="no weights"):
        bound_model(problem, 1, 1, "min")
    capsys.readouterr()
    words = [str(tmp_path / "plant.toml"), "-o", str(tmp_path / "a.json")]
    assert main(["certify", *words, "--solver", "scip_direct"]) == 0
    out, err = capsys.readouterr()
    row = out[out.index("Global solver") :].splitlines()[2].split()
    assert (row[0], Fraction(row[-1]), err) == ("d_1", pytest.approx(1.25, abs=1e-3), "")


@pytest.mark.parametrize("a", [0, 7])
def test_sin_over_its_argument_holds_at_zero_and_far_from_it(a):
    problem = Problem.from_arrays([["sin(a)/a"]], [[1]], 1, 1, parameters={"a": (-1, 9)})
    x = np.sinc(a / np.pi)
    assert optimum(at(bound_model(problem, 1, 1, "min"), [a])) == pytest.approx(x + np.hypot(x, 1))


def test_a_model_that_cannot_be_built_is_skipped_with_a_note():
    # Interval arithmetic does not see that this denominator keeps clear of zero.
    A = [["sin(g)/g - 2"]]
    problem = Problem.from_arrays(
        A, [[1]], 1, 1, parameters={"a": (0, 1)}, definitions={"g": "a/(a^2 - a + 0.75)"}
    )
    with pytest.warns(UserWarning, match="no answer for 3 of the models: the g of some sin"):
        assert lpvsym.certify(problem, solver="scip_direct").verdict == "proved"


@pytest.mark.parametrize(("format", "code"), [("nl", 0), ("gams", 0), ("bar", 2)])
def test_the_files_of_a_plant_with_a_cosine(format, code, tmp_path, capsys):
    read(OWN_GAIN_FILE.replace("1/v", "cos(v)"), tmp_path)
    words = [str(tmp_path / "plant.toml"), "-o", str(tmp_path / "out"), "--format", format]
    assert main(["models", *words]) == code
    assert len(list((tmp_path / "out").iterdir())) == (code == 0)
    assert ("BARON knows no sine" in capsys.readouterr().err) == (code == 2)
