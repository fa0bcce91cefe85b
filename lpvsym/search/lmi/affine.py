"""Matrices that are affine in named unknowns, written as they are on paper.

    X, c = symmetric("X", np.eye(n)), scalar("c", 1.0)
    F = symmetric_blocks([[sym(X @ A) + C.T @ C, X @ B], [-c * np.eye(m)]])

As in NumPy, leading axes make a stack of matrices, and they broadcast: with one A for each vertex,
F has one matrix for each vertex. An expression stores only the unknowns that it uses, so a program
with many unknowns, of which each inequality has few, stays sparse.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...numerics.rounding import Array, plus_transpose, transposed


@dataclass(frozen=True, eq=False)
class DecisionVariable:
    """A vector of real unknowns. `guess` is a value of the right size, which sets the scaling."""

    name: str
    guess: Array


Values = Mapping[DecisionVariable, Array]


@dataclass(frozen=True, eq=False)
class Affine:
    """constant + the sum of x[k] terms[..., k, :, :], over each unknown x and its terms."""

    constant: Array
    terms: Mapping[DecisionVariable, Array]

    __array_ufunc__ = None  # NumPy then leaves `array @ affine` and the like to this class

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    def at(self, values: Values) -> Array:
        """The value; an unknown that is not in `values` is at its guess."""
        parts = (np.tensordot(M, values.get(x, x.guess), (-3, 0)) for x, M in self.terms.items())
        return sum(parts, self.constant)

    def mapped(self, linear: Callable[[Array], Array]) -> "Affine":
        """The image under a linear map, of arrays with the axes (..., term, row, column)."""
        constant = linear(self.constant[..., None, :, :])[..., 0, :, :]
        return Affine(constant, {x: linear(M) for x, M in self.terms.items()})

    def broadcast(self, shape: tuple[int, ...]) -> "Affine":
        if shape == self.shape:
            return self
        return self.mapped(lambda M: np.broadcast_to(M, (*shape[:-2], M.shape[-3], *shape[-2:])))

    def __add__(self, other: "Operand") -> "Affine":
        other = affine(other)
        constant = self.constant + other.constant
        terms = dict(self.broadcast(constant.shape).terms)
        for x, M in other.broadcast(constant.shape).terms.items():
            terms[x] = terms[x] + M if x in terms else M
        return Affine(constant, terms)

    def __radd__(self, other: "Operand") -> "Affine":
        return self + other

    def __neg__(self) -> "Affine":
        return self.mapped(np.negative)

    def __sub__(self, other: "Operand") -> "Affine":
        return self + -other

    def __rsub__(self, other: "Operand") -> "Affine":
        return -self + other

    def __mul__(self, factor: Array | float) -> "Affine":
        """Entry by entry. A 1 x 1 expression broadcasts, and so scales a whole matrix."""
        return self.mapped(lambda M: M * np.atleast_2d(factor)[..., None, :, :])

    def __rmul__(self, factor: Array | float) -> "Affine":
        return self * factor

    def __truediv__(self, divisor: Array | float) -> "Affine":
        return self * (1 / divisor)

    def __matmul__(self, right: Array) -> "Affine":
        return self.mapped(lambda M: M @ right[..., None, :, :])

    def __rmatmul__(self, left: Array) -> "Affine":
        return self.mapped(lambda M: left[..., None, :, :] @ M)

    def __getitem__(self, picks: Sequence[int] | Array) -> "Affine":
        """These matrices of a stack."""
        return self.mapped(lambda M: M[np.asarray(picks, dtype=int)])

    @property
    def T(self) -> "Affine":
        return self.mapped(transposed)

    def trace(self) -> "Affine":
        return self.mapped(lambda M: np.trace(M, axis1=-2, axis2=-1)[..., None, None])

    def total(self) -> "Affine":
        """The sum of the entries of each matrix."""
        return self.mapped(lambda M: M.sum(axis=(-2, -1), keepdims=True))

    def mean(self) -> "Affine":
        """The mean of the matrices of a stack."""
        return self.stacked().mapped(lambda M: M.mean(axis=0))

    def stacked(self) -> "Affine":
        """With exactly one leading axis."""
        return self.mapped(lambda M: M.reshape(-1, *M.shape[-3:]))

    def entries(self) -> "Affine":
        """A stack of 1 x 1 matrices, one for each entry."""
        return self.mapped(lambda M: np.moveaxis(M, -3, -1).reshape(-1, M.shape[-3], 1, 1))


# A given matrix may stand wherever an unknown one does, so one function writes an inequality both
# for the solver and for the test of a rounded solution.
Expression = Affine | Array
Operand = Affine | Array | float


def affine(M: Operand) -> Affine:
    return M if isinstance(M, Affine) else Affine(np.atleast_2d(np.asarray(M, dtype=float)), {})


def combination(name: str, basis: Array, guess: Array) -> Affine:
    """An unknown weighted sum of the matrices of `basis`, with a guess of the weights."""
    return Affine(
        np.zeros(basis.shape[1:]), {DecisionVariable(name, np.asarray(guess, dtype=float)): basis}
    )


@dataclass(frozen=True, eq=False)
class Symmetric(Affine):
    """root Z root', where the upper triangle of the symmetric Z is the `unknown`."""

    unknown: DecisionVariable
    root: Array


def _symmetric_terms(left: Array, right: Array) -> Array:
    """Those of left' Z right, for each matrix of the stack `right`."""
    rows, columns = np.triu_indices(len(left))
    found = left[rows, :, None] * right[..., columns, None, :]
    mirrored = left[columns] * (rows != columns)[:, None]
    return np.asarray(found + mirrored[:, :, None] * right[..., rows, None, :])


def symmetric(name: str, guess: Array, root: Array | None = None) -> Symmetric:
    """In units in which root root' is I."""
    root = np.eye(len(guess)) if root is None else root
    own = np.linalg.solve(root, np.linalg.solve(root, guess).T)
    x = DecisionVariable(name, own[np.triu_indices(len(guess))])
    return Symmetric(np.zeros(guess.shape), {x: _symmetric_terms(root.T, root.T)}, x, root)


class KroneckerTerm(NamedTuple):
    """left' Z right[k] and its transpose, for the Z of a `Symmetric`. It is not written out."""

    unknown: DecisionVariable
    left: Array
    right: Array

    def written_out(self) -> Affine:
        terms = plus_transpose(_symmetric_terms(self.left, self.right))
        return Affine(np.zeros_like(terms[:, 0]), {self.unknown: terms})


def full(name: str, guess: Array) -> Affine:
    return combination(name, np.eye(guess.size).reshape(-1, *guess.shape), guess.ravel())


def diagonal(name: str, guess: Array) -> Affine:
    """`guess` is the vector of the diagonal."""
    return full(name, guess[:, None]) * np.eye(len(guess))


def scalar(name: str, guess: float) -> Affine:
    return full(name, np.full((1, 1), guess))


def sym(M: Operand) -> Affine:
    """M + M'."""
    return affine(M).mapped(lambda M: M + transposed(M))


def blocks(rows: Sequence[Sequence[Operand | None]]) -> Affine:
    """A block matrix. None is a block of zeros, of the size that its neighbours give it."""
    given = {
        (i, j): affine(M) for i, row in enumerate(rows) for j, M in enumerate(row) if M is not None
    }
    heights = {i: M.shape[-2] for (i, _), M in given.items()}
    widths = {j: M.shape[-1] for (_, j), M in given.items()}
    tops = [0, *accumulate(heights[i] for i in range(len(rows)))]
    lefts = [0, *accumulate(widths[j] for j in range(len(rows[0])))]
    stack = np.broadcast_shapes(*(M.shape[:-2] for M in given.values()))
    constant, terms = np.zeros((*stack, tops[-1], lefts[-1])), dict[DecisionVariable, Array]()
    for (i, j), M in given.items():
        if M.shape[-2:] != (heights[i], widths[j]):
            raise TypeError(f"block ({i}, {j}) does not fit its row and column")
        place = (..., slice(tops[i], tops[i + 1]), slice(lefts[j], lefts[j + 1]))
        constant[place] = M.constant
        for x, own in M.terms.items():
            if x not in terms:
                terms[x] = np.zeros((*stack, len(x.guess), tops[-1], lefts[-1]))
            terms[x][place] = own
    return Affine(constant, terms)


def symmetric_blocks(upper: Sequence[Sequence[Operand | None]]) -> Affine:
    """A symmetric block matrix from its upper triangle: each row starts at the diagonal."""

    def mirrored(M: Operand | None) -> Affine | None:
        return None if M is None else affine(M).T

    return blocks(
        [[*(mirrored(upper[j][i - j]) for j in range(i)), *row] for i, row in enumerate(upper)]
    )


def stack(parts: Sequence[Operand]) -> Affine:
    """The matrices of all the parts, which are of one size, in one stack."""
    flat = [affine(M).stacked() for M in parts]

    def terms(M: Affine, x: DecisionVariable) -> Array:
        return M.terms[x] if x in M.terms else np.zeros((M.shape[0], len(x.guess), *M.shape[1:]))

    unknowns = dict.fromkeys(x for M in flat for x in M.terms)
    return Affine(
        np.concatenate([M.constant for M in flat]),
        {x: np.concatenate([terms(M, x) for M in flat]) for x in unknowns},
    )
