"""Python's objects (NumPy, SciPy, SymPy) as the values that a problem file would give."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from ...errors import InputError
from ...verifier.core.matrix import Matrix
from .. import limits
from ..expression.declarations import is_sympy

_MOST_ENTRIES = (limits.PARAMETERS + 1) * limits.STATES**2


def name_of(value: object) -> object:
    """A symbol's name, and anything else as it is."""
    return getattr(value, "name", value)


def plain(value: Any, depth: int = 0) -> Any:
    """The value in lists, dicts, numbers, strings and SymPy's scalars."""
    if depth > limits.NESTING:
        raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, Number) or is_sympy(value):
        return value
    if isinstance(value, Mapping):
        keys = [str(name_of(key)) for key in value]
        if len(set(keys)) < len(keys):
            raise InputError("two of its keys have the same name")
        return {key: plain(x, depth + 1) for key, x in zip(keys, value.values(), strict=True)}
    if isinstance(value, Matrix):
        return value.fractions()
    if hasattr(value, "shape"):
        return _plain_array(value, depth)
    if isinstance(value, list | tuple | range):
        return [plain(x, depth + 1) for x in value]
    return value  # the reader refuses it, and says where it stood


def _plain_array(value: Any, depth: int) -> Any:
    if np.prod(value.shape, dtype=float) > _MOST_ENTRIES:
        raise InputError(f"an array of shape {value.shape} is larger than any limit")
    if hasattr(value, "free_symbols"):
        if not hasattr(value, "tolist"):
            raise InputError("a matrix expression must be written out, with as_explicit()")
        return plain(value.tolist(), depth + 1)
    if np.ma.is_masked(value):
        raise InputError("has masked entries")
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    if array.dtype.kind in "fiu" and array.ndim:
        # Not tolist(), which would turn a float32 0.1 into the double 0.10000000149.
        return list(array) if array.ndim == 1 else [plain(row, depth + 1) for row in array]
    return plain(array.tolist(), depth + 1)
