from math import sqrt

import numpy as np
import pyscipopt
import pytest
from scipy.linalg import solve_continuous_are

from lpvsym import Problem, certify
from lpvsym.cli import main
from lpvsym.models.ranges import floats, proved_spans
from lpvsym.symbolic.reading import as_plant
from tests.symbolic.plants import PAPER_FILE, chain_file

BOX = "[controller]\nlower = [[-0.94, 4.49]]\nupper = [[-0.23, 5.97]]\n"
OPTIMA = {
    "K1_min": -0.93324087,
    "K1_max": -0.23929857,
    "K2_min": 4.49998262,
    "K2_max": 5.96812890,
    "d1": 161 * sqrt(5) / 500,
    "d2": 79 * sqrt(101) / 10100,
}


def export(tmp_path, text, *options):
    (tmp_path / "plant.toml").write_text(text)
    code = main(["models", str(tmp_path / "plant.toml"), "-o", str(tmp_path / "out"), *options])
    return code, sorted(tmp_path.glob("out/*"))


def test_scip_reads_the_files_and_finds_the_optima(tmp_path):
    code, paths = export(tmp_path, PAPER_FILE + BOX)
    found = {}
    for path in paths:
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        model.setParam("limits/gap", 1e-5)
        model.optimize()
        found[path.name] = model.getObjVal()
    assert code == 0
    assert found == pytest.approx({f"{name}.nl": x for name, x in OPTIMA.items()}, abs=1e-4)


@pytest.mark.parametrize(
    ("format", "suffix", "word"), [("gams", ".gms", "SOLVE"), ("bar", ".bar", "OBJ:")]
)
def test_the_other_formats(format, suffix, word, tmp_path):
    code, paths = export(tmp_path, PAPER_FILE, "--format", format)
    assert code == 0 and {path.name for path in paths} == {name + suffix for name in OPTIMA}
    assert all(word in path.read_text() for path in paths)


def test_without_a_box_the_bound_models_are_still_written(tmp_path, capsys):
    code, paths = export(tmp_path, "[plant]\nA = [[1]]\nB = [[0]]\n[weights]\nQ = 1\nR = 1\n")
    assert (code, [path.stem for path in paths]) == (2, ["K1_max", "K1_min"])
    assert "give lower and upper" in capsys.readouterr().err


def test_a_plant_that_is_too_large_is_refused_at_once(tmp_path, capsys):
    assert export(tmp_path, chain_file(60, 10)) == (2, [])
    assert "too large" in capsys.readouterr().err


def test_the_bounds_from_a_certificate_hold_the_riccati_solutions():
    problem = Problem.from_arrays(
        [[0, 100], ["-k", -0.1]], [[0], ["b"]], [1, 50], 1, parameters={"k": (1, 3), "b": (1, 2)}
    )
    enclosure = certify(problem, solver="none").certificate.enclosure
    (middle, half), _ = proved_spans(as_plant(problem), enclosure)
    solutions = [
        solve_continuous_are([[0, 100], [-k, -0.1]], [[0], [b]], floats(problem.Q), [[1]])
        for k in np.linspace(1, 3, 9)
        for b in np.linspace(1, 2, 9)
    ]
    assert (abs(solutions - middle) < half).all()
    assert (half < np.ptp(solutions, axis=0)).all()
