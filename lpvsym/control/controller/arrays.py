"""Exact matrices as arrays of floats, and back."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...verifier.display.text import gain_name, rounded
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.problem import Problem

Array = NDArray[np.floating[Any]]


def exactly(M: Array) -> Matrix:
    return Matrix.of(map(Fraction, row) for row in M.tolist())


def floats(M: Matrix) -> Array:
    try:
        return np.array(M.fractions(), dtype=float)
    except OverflowError:
        largest = rounded(max(M.entries(), key=abs))
        raise InputError(f"the certificate's number {largest} is beyond floating point") from None


def vector(values: tuple[Fraction, ...]) -> Array:
    return floats(Matrix.of([values])).ravel()


def gain_names(problem: Problem) -> list[str]:
    """The names of the entries of K, row by row."""
    return [gain_name(problem.m, i, j) for i in range(problem.m) for j in range(problem.n)]
