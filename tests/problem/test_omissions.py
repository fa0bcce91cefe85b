"""A sample time, a mass matrix or a delay beside the matrices is never dropped."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from lpvsym.errors import InputError
from lpvsym.problem import Problem
from tests.problem.problem_files import read

pytestmark = pytest.mark.usefixtures("sound_mat_files")

A, B = np.array([[0.0, 1], [-2, -3]]), np.array([[0.0], [1]])
SYSTEM = {"A": A, "B": B}
MASS = np.diag([1.0, -1])


def problem_text(prefix="", plant="", controller="", suffix=""):
    matrices = "".join(f'{key} = "data.mat:{prefix}{key}{suffix}"\n' for key in "AB")
    return f"[plant]\n{matrices}{plant}\n[controller]\ngain = [0, 1]\n{controller}"


@pytest.mark.parametrize(
    ("variables", "names", "cause", "remedy"),
    [
        (
            {"sys": SYSTEM | {"Ts": 0.01}},
            {"prefix": "sys.", "controller": "sample_time = 0.01"},
            "plant.A: data.mat also holds sys.Ts = 0.01, so the matrices may be discrete-time",
            {"plant": "dt = 0"},
        ),
        ({"sys": SYSTEM, "dt": -1}, {"prefix": "sys."}, "holds dt = -1", {"plant": "Ts = 0"}),
        (
            {"A_lon": A, "B_lon": B, "E_lon": MASS, "E_lat": MASS},
            {"suffix": "_lon"},
            "holds E_lon, which may be a mass matrix",
            {"plant": 'E = "data.mat:E_lon"'},
        ),
        (
            SYSTEM | {"InputDelay": 0.02, "OutputDelay": [0.01, 0.01]},
            {"controller": "delay = 0.02"},
            "Set delay in .controller. to 0.03 or more",
            {"controller": "delay = 0.03"},
        ),
        (SYSTEM | {"delay_ms": 20}, {}, "holds delay_ms = 20", {"controller": "delay = 0.02"}),
        (SYSTEM | {"InternalDelay": 0.1}, {"controller": "delay = 1"}, "inside the plant", None),
        (SYSTEM | {"OutputDelay": [0, 0.1]}, {"controller": "delay = 1"}, "all inputs share", None),
    ],
)
def test_it_is_refused_until_it_is_stated(tmp_path, variables, names, cause, remedy):
    savemat(tmp_path / "data.mat", variables)
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, problem_text(**names))
    assert len(caught.value.messages) == 1
    if remedy:
        assert read(tmp_path, problem_text(**names | remedy)).A[0].fractions() == A.tolist()


def test_what_changes_nothing_is_no_fault(tmp_path):
    """The system's own Ts = 0 hides the workspace's, and lqr gives the poles as a column e."""
    own = {"Ts": 0, "E": np.eye(2), "e": [[-1], [-2]], "InputDelay": 0, "InternalDelay": []}
    savemat(tmp_path / "data.mat", {"sys": SYSTEM | own, "Ts": 0.01})
    assert read(tmp_path, problem_text("sys.")).formulas.E is None


def test_mass_matrices_in_a_cell_beside_vertex_systems(tmp_path):
    def cell(*matrices):
        cells = np.empty(len(matrices), object)
        cells[:] = matrices
        return cells

    savemat(tmp_path / "data.mat", {"A": cell(A, 2 * A), "E": cell(np.eye(2), MASS)})
    text = '[plant]\nA_vertices = ["data.mat:A{1}", "data.mat:A{2}"]\nB = [0, 1]\n'
    with pytest.raises(InputError, match="holds E, which may be a mass matrix"):
        read(tmp_path, text + "[controller]\ngain = [0, 1]")


def test_a_gain_that_was_saved_with_its_period(tmp_path):
    savemat(tmp_path / "data.mat", {"K": [0, 1], "Ts": 0.5})
    text = '[plant]\nA = "-eye(2)"\nB = [0, 1]\n[controller]\ngain = "data.mat:K"\n'
    with pytest.raises(InputError, match=r"holds Ts = 0\.5\. If the gain runs at that period"):
        read(tmp_path, text)
    assert read(tmp_path, text + "sample_time = 0.5").sample_time == 0.5


@pytest.mark.parametrize(
    ("attributes", "cause", "remedy"),
    [
        ({"E": MASS}, "has the mass matrix E", {"E": MASS}),
        ({"input_delay": [0.1]}, "set delay to 0.1 or more", {"delay": 0.1}),
        ({"sampling_time": 0.1}, "has dt = 0.1, and dt = 0 is given", None),
    ],
)
def test_the_attributes_of_a_system(attributes, cause, remedy):
    system = SimpleNamespace(**SYSTEM, dt=None, **attributes)
    for systems, grid in ((system, None), ([system, system], {"v": [0, 1]})):
        with pytest.raises(InputError, match=cause):
            Problem.from_statespace(systems, 1, 1, grid=grid, dt=0)
    if remedy:
        assert Problem.from_statespace(system, 1, 1, **remedy).n == 2
