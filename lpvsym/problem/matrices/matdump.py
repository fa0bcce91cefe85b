"""A program that prints some arrays of a .mat file as JSON. `matfile` runs it.

Usage: matdump.py FILE MOST_ENTRIES, with a JSON list of paths such as "s.A" on standard input. It
prints {"names": the file's variables, "arrays": the answer for each path whose variable is there},
or a string that says why the file cannot serve. An answer is {"shape", "entries"} with the last
index running fastest, or a string that says why the path cannot serve.
"""

import json
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import prod
from typing import Any, BinaryIO

_STEP = re.compile(r"\.(\w+)|[({](\d+)[)}]")
_MEMORY = 4 * 2**30  # bytes: a small compressed file can hold a huge struct
_NUMERIC = ("double", "single", "sparse", "int", "uint", "logical")

# A value is an array, a dict of fields or a list of cells. Each part is loaded when it is called.
_Lazy = Callable[[], Any]


class _Unusable(Exception):
    pass


def _refuse_class(kind: str) -> _Unusable:
    if kind in ("ss", "tf", "zpk", "uss", "genss"):
        return _Unusable(
            f"is an object of class {kind}, which only MATLAB can read: "
            "there, run [A, B] = ssdata(sys), and save A and B"
        )
    return _Unusable(f"is of class {kind}: save each matrix as a plain array")


def _check_size(shape: tuple[int, ...], most: int) -> None:
    if max((prod(shape), *shape)) > most:
        raise _Unusable(f"is {' x '.join(map(str, shape))}, above the limit of {most} entries")


def _classic_variables(stream: BinaryIO, version: int, most: int) -> dict[str, _Lazy]:
    """Formats 4 to 7. Each variable is read alone, so that one that SciPy fails on does no harm."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    def load(part: BinaryIO, name: str, shape: tuple[int, ...], kind: str) -> Any:
        if not kind.startswith((*_NUMERIC, "struct", "cell")):
            raise _refuse_class(kind)
        _check_size(shape, most)
        part.seek(0)
        return _classic(loadmat(part, variable_names=[name])[name])

    found: dict[str, _Lazy] = {}
    for _, part in varmats_from_mat(stream) if version else [("", stream)]:
        try:
            listed = whosmat(part)
        except TypeError:  # an object has no shape, and its name is in its first field
            part.seek(0)
            for key, value in loadmat(part).items():
                if not key.startswith("__"):
                    name = value[0]["s0"].decode() if "s0" in value.dtype.names else key
                    found[name] = partial(_classic, value)
        else:
            found |= {row[0]: partial(load, part, *row) for row in listed if row[0][:2] != "__"}
    return found


def _classic(value: Any) -> Any:
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

    if isinstance(value, MatlabOpaque):
        kind = value.ravel()[0]["s2" if "s2" in value.dtype.names else "_Class"]
        raise _refuse_class(kind.decode() if isinstance(kind, bytes) else str(kind))
    if isinstance(value, MatlabObject | MatlabFunction):
        raise _refuse_class(getattr(value, "classname", "function_handle"))
    if value.dtype.names:
        records = [
            {field: partial(_classic, record[field]) for field in value.dtype.names}
            for record in value.ravel(order="F")
        ]
        return records[0] if len(records) == 1 else [record.copy for record in records]
    if value.dtype.kind == "O":
        return [partial(_classic, cell) for cell in value.ravel(order="F")]
    if value.dtype.kind in "US":
        raise _refuse_class("char")
    return value


def _hdf5(item: Any, most: int) -> Any:
    """Format 7.3, which is HDF5 with the axes of each array reversed."""
    import h5py
    import numpy as np

    def own(group: Any, name: str) -> Any:
        """A member, unless its data are in another file."""
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise _Unusable("is a link, and not an array")
        return group[name]

    def data(dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise _Unusable("is a link, and not an array")
        _check_size(dataset.shape[::-1], most)
        return dataset[()].T

    def member(name: str) -> Any:
        return _hdf5(own(item, name), most)

    kind = item.attrs.get("MATLAB_class", b"struct" if isinstance(item, h5py.Group) else b"cell")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if not kind.startswith((*_NUMERIC, "struct", "cell")) or "MATLAB_object_decode" in item.attrs:
        raise _refuse_class(kind)
    if item.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))
    if "MATLAB_sparse" in item.attrs:
        from scipy.sparse import csc_array

        starts = data(own(item, "jc"))
        values, rows = (data(own(item, x)) if x in item else np.zeros(0) for x in ("data", "ir"))
        if values.dtype.names:
            raise _Unusable("is complex")
        shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
        matrix = csc_array((values, np.array(rows, int), starts.astype(int)), shape=shape)
        matrix.check_format()
        return matrix
    if isinstance(item, h5py.Group):
        return {name: partial(member, name) for name in item if not name.startswith("#")}
    if kind == "cell":
        return [partial(_hdf5, item.file[cell], most) for cell in data(item).ravel(order="F")]
    return data(item)


def _follow(value: Any, path: str) -> Any:
    """The value at a path such as ".s.plants{2}.A"."""
    for step in _STEP.finditer(path):
        field, index = step.groups()
        if field and not isinstance(value, dict):
            raise _Unusable(f"does not exist: {path[1 : step.start()]} is not one struct")
        if field and field not in value:
            raise _Unusable(f"does not exist: the fields are {', '.join(list(value)[:12])}")
        if index and not (isinstance(value, list) and 0 < int(index) <= len(value)):
            raise _Unusable(f"does not exist: {path[1 : step.start()]} has no element {index}")
        value = value[field or int(index) - 1]()
    return value


def _array(value: Any, path: str, most: int) -> dict[str, object]:
    if isinstance(value, dict):
        raise _Unusable(f"is a struct: name a field, as in {path}.{next(iter(value), 'A')}")
    if isinstance(value, list):
        raise _Unusable(f"has {len(value)} elements: name one, as in {path}{{1}} or {path}(1).A")
    _check_size(value.shape, most)
    array = value.toarray() if hasattr(value, "toarray") else value
    if array.dtype.kind not in "fiub":
        raise _Unusable("is complex")
    # str() of a single is its own shortest decimal form, which that of the equal double is not.
    return {"shape": array.shape, "entries": [str(x + 0) for x in array.ravel()]}


def _dump(stream: BinaryIO, paths: list[str], most: int) -> dict[str, object]:
    from scipy.io.matlab import matfile_version

    version, _ = matfile_version(stream)
    if version == 2:
        import h5py

        variables = _hdf5(h5py.File(stream, "r"), most)
    else:
        variables = _classic_variables(stream, version, most)
    arrays: dict[str, object] = {}
    for path in paths:
        if re.split(r"\W", path)[0] in variables:
            try:
                arrays[path] = _array(_follow(variables, f".{path}"), path, most)
            except _Unusable as cause:
                arrays[path] = str(cause)
    return {"names": list(variables), "arrays": arrays}


def _main() -> None:
    warnings.simplefilter("ignore")
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    answer: object
    try:
        with open(sys.argv[1], "rb") as stream:
            answer = _dump(stream, json.load(sys.stdin), int(sys.argv[2]))
    except MemoryError:
        answer = "is too large once unpacked: save the matrices in a file of their own"
    except ImportError as error:
        answer = "needs SciPy, which is not installed"
        if error.name == "h5py":
            answer = (
                "is in MATLAB's format 7.3: save it again with the option -v7, "
                "or install h5py, which is lpvsym's extra [hdf5]"
            )
    print(json.dumps(answer))


if __name__ == "__main__":
    _main()
