"""A program that prints the arrays of a .mat file as JSON. `matfile` runs it.

Usage: matdump.py FILE MOST_ENTRIES. It prints an object that gives each variable's rows, or why
it cannot serve; or a string that says why the file cannot.
"""

import json
import sys
from math import prod

_NUMERIC = ("double", "single", "sparse", "int", "uint")


def _variables(path: str, most_entries: int) -> dict[str, object]:
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    found: dict[str, object] = {}
    for name, shape, kind in whosmat(path):
        if not kind.startswith(_NUMERIC):
            found[name] = f"is of class {kind}: save each matrix as a plain array of its own"
        elif len(shape) != 2:
            found[name] = f"has {len(shape)} dimensions: save each matrix as an array of its own"
        elif max(prod(shape), *shape) > most_entries:
            found[name] = f"is {shape[0]} x {shape[1]}, above the limit of {most_entries} entries"
        else:
            found[name] = None
    wanted = [name for name, cause in found.items() if cause is None]
    arrays = loadmat(path, variable_names=wanted) if wanted else {}
    for name in wanted:
        array = arrays[name].toarray() if issparse(arrays[name]) else arrays[name]
        real = array.dtype.kind in "fiu"
        found[name] = [list(map(str, row)) for row in array] if real else "is complex"
    return found


def _main() -> None:
    try:
        print(json.dumps(_variables(sys.argv[1], int(sys.argv[2]))))
    except NotImplementedError:
        print(json.dumps("is in MATLAB's format 7.3: save it again with the option -v7"))
    except ImportError:
        print(json.dumps("needs SciPy, which is not installed"))


if __name__ == "__main__":
    _main()
