"""The user's numbers, from a file or from Python, as finite floats of the right shape."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...numerics.rounding import Array
from ...problem.expression import Declarations
from ...problem.source import place
from ...verifier.display.conditions import longest_step
from ...verifier.display.text import NEAREST, gain_name, rounded
from ...verifier.model.problem import Ends, Problem
from ...verifier.verdict import Verdict


def real(value: object) -> float:
    """A number, or a string of arithmetic."""
    return float(Declarations((), {}).number(value, NEAREST))


def positive(value: object) -> float:
    result = real(value)
    if not result > 0:
        raise InputError(f"must be positive, not {result:g}")
    return result


def reals(values: object) -> Array:
    """A list of numbers; a single number is a list of one."""
    if (
        isinstance(values, np.ndarray)
        and values.dtype == float
        and values.ndim == 1
        and np.isfinite(values).all()
    ):
        return values.copy()
    result = []
    for k, value in enumerate(_items(values), 1):
        with place(f"entry {k}"):
            result.append(real(value))
    return np.array(result, dtype=float)


def shaped(values: object, height: int, width: int) -> Array:
    """A matrix as a list of rows. A single row or column may be given as either, or flat."""
    items = _items(values)
    if any(isinstance(item, list | tuple) for item in items):
        rows = []
        for k, item in enumerate(items, 1):
            with place(f"row {k}"):
                rows.append(reals(item))
    else:
        rows = [reals(items)]
    if len({len(row) for row in rows}) > 1:
        raise InputError("its rows differ in length")
    M = np.array(rows)
    if M.shape == (height, width) or (1 in (height, width) and M.shape == (width, height)):
        return M.reshape(height, width)
    if 1 in (height, width) and 1 in M.shape:
        raise InputError(f"needs {height * width} numbers, and has {M.size}")
    raise InputError(f"must be {height} x {width}, and is {M.shape[0]} x {M.shape[1]}")


def _items(values: object) -> list[object]:
    values = values.tolist() if isinstance(values, np.ndarray) else values
    return list(values) if isinstance(values, list | tuple) else [values]


def vector(values: Sequence[Fraction]) -> Array:
    try:
        return np.array(values, dtype=float)
    except OverflowError:
        largest = rounded(max(values, key=abs))
        raise InputError(f"the certificate's number {largest} is beyond floating point") from None


def proved_periods(verdict: Verdict) -> Ends | None:
    """The least and the greatest dt of a step. None if the certificate says nothing of it."""
    longest = longest_step(verdict)
    return verdict.problem.dt or (None if longest is None else (Fraction(0), longest))


def gain_names(problem: Problem) -> list[str]:
    """The names of the entries of K, row by row."""
    return [gain_name(problem.m, i, j) for i in range(problem.m) for j in range(problem.n)]


def shown(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")


def listed(values: Iterable[float]) -> str:
    return f"[{', '.join(map(shown, values))}]"


def named(names: Sequence[str], values: Iterable[float]) -> str:
    return ", ".join(f"{name} = {shown(x)}" for name, x in zip(names, values, strict=True))


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with underscores added to any that has come before."""
    seen: list[str] = []
    for name in names:
        while name in seen:
            name += "_"
        seen.append(name)
    return seen
