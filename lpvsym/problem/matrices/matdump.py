"""A program that prints some arrays of a .mat file as JSON. `matfile` runs it.

Usage: matdump.py FILE MOST_ENTRIES PATTERN, with a JSON list of paths such as "s.A" on standard
input. It prints {"names": the file's variables, "arrays": the answer for each path whose variable
is there}, or a string that says why the file cannot serve. An answer is a string that says why the
path cannot serve, or {"shape", "entries", "beside"}, with the last index running fastest.
"beside" holds the fields of a `companions.Companion` for each name near the array that matches
PATTERN.
"""

import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from math import prod
from typing import Any, BinaryIO

_STEP = re.compile(r"\.(\w+)|[({](\d+)[)}]")
_MEMORY = 4 * 2**30  # bytes: a small compressed file can hold a huge struct
_PLAIN = ("double", "single", "sparse", "int", "uint", "logical", "complex", "struct", "cell")

# A value is an array, a struct or a list of cells. Each part is loaded when it is called.
_Struct = dict[str, Callable[[], Any]]


class _Unusable(Exception):
    pass


def _refuse_class(kind: str) -> _Unusable:
    if kind in ("ss", "tf", "zpk"):
        return _Unusable(
            f"is an object of class {kind}, which only MATLAB can read: there, run "
            "model = get(ss(sys)), which keeps Ts, E and the delays, save it, and name model.A"
        )
    return _Unusable(f"is of class {kind}: save each matrix as a plain array")


def _check_size(shape: tuple[int, ...], most: int) -> None:
    if max((prod(shape), *shape)) > most:
        raise _Unusable(f"is {' x '.join(map(str, shape))}, above the limit of {most} entries")


def _variable(
    load: Callable[..., Any], most: int, name: str, shape: tuple[int, ...], kind: str
) -> Callable[[], Any]:
    """Each variable is read alone, so that one that the library fails on does no harm."""

    def read() -> Any:
        if not kind.startswith(_PLAIN):
            raise _refuse_class(kind)
        _check_size(shape, most)
        return _value(load(variable_names=[name])[name])

    return cache(read)


def _variables_to_7(stream: BinaryIO, version: int, most: int) -> _Struct:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    found: _Struct = {}
    for _, part in varmats_from_mat(stream) if version else [("", stream)]:
        try:
            listed = [row for row in whosmat(part) if not row[0].startswith("__")]
        except TypeError:  # an object has no shape, and its name is in its first field
            for key, value in loadmat(part).items():
                if not key.startswith("__"):
                    name = value[0]["s0"].decode() if "s0" in value.dtype.names else key
                    found[name] = partial(_value, value)
        else:
            found |= {row[0]: _variable(partial(loadmat, part), most, *row) for row in listed}
    return found


def _variables_7_3(path: str, most: int) -> _Struct:
    import h5py
    import matio

    def is_elsewhere(name: str, link: Any) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return True
        item = file[name]
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    with h5py.File(path, "r") as file:
        if file.visititems_links(is_elsewhere):  # another file's data would enter the certificate
            raise _Unusable("holds a link, which MATLAB does not write: save it again")
    load = partial(matio.load_from_mat, path, raw_data=True)
    listed = matio.whosmat(path).items()
    return {name: _variable(load, most, name, shape, str(kind)) for name, (shape, kind) in listed}


def _value(loaded: Any) -> Any:
    """From what SciPy or mat-io gives, which both have structs as records and cells as objects."""
    from scipy.io.matlab import MatlabOpaque

    if isinstance(loaded, MatlabOpaque):
        kind = loaded.ravel()[0]["s2" if "s2" in loaded.dtype.names else "_Class"]
        raise _refuse_class(kind.decode() if isinstance(kind, bytes) else str(kind))
    if hasattr(loaded, "classname") or type(loaded).__name__ == "MatlabFunction":
        raise _refuse_class(getattr(loaded, "classname", "function_handle"))
    if not hasattr(loaded, "dtype"):  # mat-io's mark for a cell or field that was never set
        return []
    if loaded.dtype.names:
        records: list[_Struct] = [
            {field: partial(_value, record[field]) for field in loaded.dtype.names}
            for record in loaded.ravel(order="F")
        ]
        return records[0] if len(records) == 1 else [record.copy for record in records]
    if loaded.dtype.kind == "O":
        return [partial(_value, cell) for cell in loaded.ravel(order="F")]
    if loaded.dtype.kind in "UST":
        raise _refuse_class("char")
    return loaded


def _follow(value: Any, path: str) -> tuple[Any, dict[str, _Struct]]:
    """The value at a path such as ".s.plants{2}.A", and each struct on the way, by its path."""
    structs = {}
    for step in _STEP.finditer(path):
        (field, index), parent = step.groups(), path[1 : step.start()]
        if field:
            if not isinstance(value, dict):
                raise _Unusable(f"does not exist: {parent} is not one struct")
            if field not in value:
                raise _Unusable(f"does not exist: the fields are {', '.join(list(value)[:12])}")
            structs[path[1 : step.start() + 1]] = value
            value = value[field]()
        else:
            elements = [value.copy] if isinstance(value, dict) else value  # s(1) is s
            if not (isinstance(elements, list) and 0 < int(index) <= len(elements)):
                raise _Unusable(f"does not exist: {parent} has no element {index}")
            value = elements[int(index) - 1]()
    return value, structs


def _real_array(value: Any, path: str, most: int) -> Any:
    if isinstance(value, dict):
        raise _Unusable(f"is a struct: name a field, as in {path}.{next(iter(value), 'A')}")
    if isinstance(value, list):
        raise _Unusable(f"has {len(value)} elements: name one, as in {path}{{1}} or {path}(1).A")
    _check_size(value.shape, most)
    array = value.toarray() if hasattr(value, "toarray") else value
    if array.dtype.kind not in "fiub":
        raise _Unusable("is complex")
    return array


def _numerals(array: Any) -> list[str]:
    """str() of a single is its own shortest decimal form, which that of the equal double is not."""
    return [str(x + 0) for x in array.ravel()]


def _arrays_in(value: Any, most: int) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for load in value.values() if isinstance(value, dict) else value:
            yield from _arrays_in(load(), most)
    elif prod(value.shape):
        yield _real_array(value, "", most)


def _mass_orders(array: Any) -> set[int]:
    """Each n for which it could be n x n matrices, on its first or last axes, not all I."""
    import numpy as np

    stacks = (array.reshape(-1, 1, 1), array, array.T)
    squares = (x for x in stacks if x.ndim > 1 and x.shape[-1] == x.shape[-2])
    return {x.shape[-1] for x in squares if (x != np.eye(x.shape[-1])).any()}


def _described(load: Callable[[], Any], most: int) -> dict[str, object]:
    import numpy as np

    try:
        arrays = list(_arrays_in(load(), most))
    except _Unusable:
        return {"extremes": None, "orders": []}
    ends = {text for x in arrays for text in _numerals(np.array([x.min(), x.max()]))}
    return {
        "extremes": sorted(ends, key=float),
        "orders": [n for array in arrays for n in _mass_orders(array)],
    }


def _beside(path: str, structs: dict[str, _Struct], pattern: str, most: int) -> list[object]:
    """Of each kind, those in the innermost struct that has any. Ts_lon goes with A_lon."""
    suffix = re.findall(r"\.\w(\w*)", f".{path}")[-1]
    found: dict[str | None, list[object]] = {}
    for prefix, struct in reversed(structs.items()):
        inner = set(found)
        for name, load in struct.items():
            match = re.fullmatch(pattern, name) or re.fullmatch(pattern, name.removesuffix(suffix))
            if match and (kind := match.lastgroup) not in inner:
                companion = {"kind": kind, "path": prefix + name, **_described(load, most)}
                found.setdefault(kind, []).append(companion)
    return [companion for companions in found.values() for companion in companions]


def _dump(stream: BinaryIO, paths: list[str], most: int, pattern: str) -> dict[str, object]:
    from scipy.io.matlab import matfile_version

    version, _ = matfile_version(stream)
    if version == 2:
        variables = _variables_7_3(stream.name, most)
    else:
        variables = _variables_to_7(stream, version, most)
    arrays: dict[str, object] = {}
    for path in paths:
        if re.split(r"\W", path)[0] in variables:
            try:
                value, structs = _follow(variables, f".{path}")
                array = _real_array(value, path, most)
            except _Unusable as cause:
                arrays[path] = str(cause)
            else:
                beside = _beside(path, structs, pattern, most)
                arrays[path] = {"shape": array.shape, "entries": _numerals(array), "beside": beside}
    return {"names": list(variables), "arrays": arrays}


def _main() -> None:
    warnings.simplefilter("ignore")
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    answer: object
    try:
        with open(sys.argv[1], "rb") as stream:
            answer = _dump(stream, json.load(sys.stdin), int(sys.argv[2]), sys.argv[3])
    except _Unusable as cause:
        answer = str(cause)
    except MemoryError:
        answer = "is too large once unpacked: save the matrices in a file of their own"
    except ImportError as error:
        answer = "needs SciPy, which is not installed"
        if error.name in ("h5py", "matio"):
            answer = (
                "is in MATLAB's format 7.3: save it again with the option -v7, "
                "or install mat-io, which is lpvsym's extra [hdf5]"
            )
    print(json.dumps(answer))


if __name__ == "__main__":
    _main()
