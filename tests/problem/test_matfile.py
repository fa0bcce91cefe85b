"""Arrays in MATLAB files."""

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from lpvsym.errors import InputError
from lpvsym.problem.matfile import MatFiles
from tests.problem.problem_files import PAPER, changed, read


def test_arrays_give_the_problem_of_the_typed_file(tmp_path):
    arrays = {
        "A0": np.array([[0, 1], [-0.2, 1]], np.float32),
        "A1": csc_array([[-1.0, 0], [0, 0]]),
        "B": [1, 0.5],
        "weight": np.eye(2, dtype=np.int8),
        "R": 2.0,
        "note": "not a matrix",
    }
    savemat(tmp_path / "my data.mat", arrays, do_compression=True)
    file = "my data.mat"
    A = f'["{file}:A0", "{file}:A1"]'
    problem = read(tmp_path, changed(A=A, B=f'"{file}"', Q=f'"{file}:weight"', R=f'"{file}"'))
    assert problem == read(tmp_path, PAPER)
    assert problem.sources == (tmp_path / "plant.toml", tmp_path / file)


def test_variables_that_are_not_plain_arrays(tmp_path):
    arrays = {"model": {"A": 1}, "stack": np.ones((2, 2, 2)), "z": 1j, "big": np.zeros((400, 400))}
    savemat(tmp_path / "data.mat", arrays)
    files = MatFiles(tmp_path)
    causes = {
        "model": "class struct",
        "stack": "3 dimensions",
        "z": "complex",
        "big": "above the limit",
        "stak": 'did you mean "stack"',
    }
    for variable, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            files.rows("data.mat", variable)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"A = [1 2; 3 4]\n" * 20, "not a MATLAB file"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "-v7"),
    ],
    ids=["missing", "text", "HDF5"],
)
def test_files_that_cannot_serve(tmp_path, content, cause):
    if content:
        (tmp_path / "data.mat").write_bytes(content)
    with pytest.raises(InputError, match=f"plant.A: .*data.mat: .*{cause}"):
        read(tmp_path, changed(A='"data.mat"'))
