"""Arrays in MATLAB files."""

import io
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from matio import save_to_mat
from scipy.io import savemat
from scipy.sparse import csc_array

from lpvsym.errors import InputError
from lpvsym.problem.matrices.matfile import MatFiles
from tests.problem.problem_files import PAPER, changed, read

A_0, A_1 = np.array([[0, 1], [-0.2, 1]]), np.array([[-1.0, 0], [0, 0]])


def an_object(name, kind):
    """A variable as MATLAB saves an instance of a class: no shape, and a reference to its data."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def flags(code):
        return element(6, struct.pack("<II", code, 0))

    numbers = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    reference = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + numbers
    names = b"".join(element(1, word) for word in (name, b"MCOS", kind))
    return element(14, flags(17) + names + element(14, reference))


def save_with_objects(path, arrays):
    stream = io.BytesIO()
    savemat(stream, arrays, do_compression=True)
    head, body = stream.getvalue()[:128], stream.getvalue()[128:]
    path.write_bytes(head + an_object(b"sys", b"ss") + body + an_object(b"log", b"table"))


def assert_causes(folder, causes):
    files = MatFiles(folder, [f"data.mat:{variable}" for variable in causes])
    for variable, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            files.array("data.mat", variable)


def test_arrays_beside_objects_and_in_structs_and_cells(tmp_path):
    cells = np.empty(2, object)
    cells[:] = ["text", np.eye(2, dtype=np.int8)]
    arrays = {
        "model": {"A0": A_0.astype(np.float32), "slopes": {"A1": csc_array(A_1)}},
        "B": [1, 0.5],
        "cells": cells,
        "R": 2.0,
        "note": "not a matrix",
    }
    file = "my data.mat"
    save_with_objects(tmp_path / file, arrays)
    A = f'["{file}:model.A0", "{file}:model.slopes.A1"]'
    text = changed(A=A, B=f'"{file}"', Q=f'"{file}:cells{{2}}"', R=f'"{file}"')
    problem = read(tmp_path, text)
    assert problem == read(tmp_path, PAPER)
    assert problem.sources == (tmp_path / "plant.toml", tmp_path / file)


def test_variables_that_are_not_plain_arrays(tmp_path):
    arrays = {"model": {"A": 1, "z": 1j}, "text": "a", "big": np.zeros((700, 700))}
    save_with_objects(tmp_path / "data.mat", arrays)
    causes = {
        "model": "is a struct: name a field, as in model.A",
        "model.B": "the fields are A, z",
        "model.A.B": "model.A is not one struct",
        "model.z": "complex",
        "text": "class char",
        "big": "above the limit",
        "modle.A": 'did you mean "model"',
        "sys": "class ss, .* get.ss.sys.., which keeps Ts, E and the delays",
        "sys.A": "class ss",
        "log": "class table",
    }
    assert_causes(tmp_path, causes)


def save_7_3(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def put(group, name, array, kind="double", **attributes):
    group[name] = np.asarray(array).T
    group[name].attrs.update(MATLAB_class=np.bytes_(kind), **attributes)


def test_format_7_3(tmp_path):
    def fill(file):
        model = file.create_group("model")
        model.attrs["MATLAB_class"] = np.bytes_("struct")
        put(model, "A0", A_0)
        sparse = model.create_group("A1")
        sparse.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=2)
        sparse.update(data=[-1.0], ir=[0], jc=[0, 1, 1])
        put(file, "B", [[1], [0.5]])
        put(file, "sys", [[0xDD000000, 2, 1, 1, 1, 1]], "ss", MATLAB_object_decode=3)
        put(file, "text", [[97]], "char")
        put(file, "z", np.zeros((1, 1), [("real", float), ("imag", float)]))

    save_7_3(tmp_path / "data.mat", fill)
    text = changed(A='["data.mat:model.A0", "data.mat:model.A1"]', B='"data.mat"')
    assert read(tmp_path, text) == read(tmp_path, PAPER)
    assert_causes(tmp_path, {"sys": "class ss", "text": "char", "z": "complex"})


def test_format_7_3_takes_nothing_from_another_file(tmp_path):
    save_7_3(tmp_path / "other.mat", lambda file: put(file, "A", A_0))
    save_7_3(tmp_path / "data.mat", lambda file: file.update(A=h5py.ExternalLink("other.mat", "A")))
    assert_causes(tmp_path, {"A": "holds a link"})


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_an_element_of_a_struct_array(tmp_path, version):
    runs = np.empty((1, 2), [("A", object), ("Ts", object)])
    runs[0, 0], runs[0, 1] = (A_0, np.array([[0.1]])), (A_1, np.zeros((1, 1)))
    B = np.arange(6.0).reshape(2, 1, 3)
    save_to_mat(str(tmp_path / "data.mat"), {"runs": runs, "s": runs[:, :1], "B": B}, version)
    files = MatFiles(tmp_path, [f"data.mat:{x}" for x in ("runs(2).A", "s(1).A", "s(2).A", "B")])
    for variable, expected in {"runs(2).A": A_1, "s(1).A": A_0, "B": B}.items():
        array = files.array("data.mat", variable)
        assert np.array_equal(np.array(array.entries, float).reshape(array.shape), expected)
    assert list(map(str, files.array("data.mat", "s(1).A").beside)) == ["s(1).Ts = 0.1"]
    with pytest.raises(InputError, match="s has no element 2"):
        files.array("data.mat", "s(2).A")


def test_format_7_3_without_the_extra(tmp_path, monkeypatch):
    save_7_3(tmp_path / "data.mat", lambda file: put(file, "A", A_0))
    (tmp_path / "matio.py").write_text("raise ModuleNotFoundError(name='matio')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match=r"the option -v7, or install mat-io.*\[hdf5\]"):
        MatFiles(tmp_path).array("data.mat", "A")


def test_a_file_that_matlab_saved_in_format_7_3():
    """SciPy's sample holds 0 : pi/4 : 2*pi."""
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    if not (folder / "testhdf5_7.4_GLNX86.mat").exists():
        pytest.skip("this SciPy has no test data")
    array = MatFiles(folder).array("testhdf5_7.4_GLNX86.mat", "testdouble")
    assert array.shape == (1, 9)
    assert list(map(float, array.entries)) == pytest.approx(np.linspace(0, 2 * np.pi, 9))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"A = [1 2; 3 4]\n" * 20, "not a MATLAB file"),
        (b"# Created by Octave 8.4.0\n# name: A\n# type: scalar\n1\n", "Octave.*save -v7"),
        (b"   1.0000000e+00   2.0000000e+00\n", "save -ascii.*.txt"),
    ],
    ids=["missing", "text", "Octave", "ascii"],
)
def test_files_that_cannot_serve(tmp_path, content, cause):
    if content:
        (tmp_path / "data.mat").write_bytes(content)
    with pytest.raises(InputError, match=f"plant.A: .*data.mat: .*{cause}"):
        read(tmp_path, changed(A='"data.mat"'))
