"""The verifier's inequality in floating point, with its weights left open."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numerics.rounding import Array
from ..lmi.affine import Affine
from .layout import Block
from .weights import Coefficients


class Summand(NamedTuple):
    """G = the sum of left' W_j right[:, j], over the coefficients W_j of a weight that have these
    `numbers`. With no weight, W is 1; with `trace`, it is the sum of all entries of W * trace.

    The square part of G adds G + G' to F, and the other columns are Y'. A `drift` is in proportion
    to the rates.
    """

    weight: str | None
    numbers: tuple[int, ...]
    left: Array
    right: Array
    drift: bool = False
    trace: Array | None = None

    def terms(self, values: Coefficients, vertices: Array | slice = slice(None)) -> Array:
        """The terms of G, with the axes (vertex, coefficient, row, column)."""
        return np.asarray(self.left.T @ self._times(values, self.right[vertices]))

    def value(self, values: Coefficients) -> Array:
        """G at each vertex."""
        return np.asarray(self.left.T @ self._times(values, self.right).sum(axis=1))

    def sizes(self) -> Array:
        """How much each coefficient weighs at each vertex, with its sign, and a little noise."""
        flat = self.right.reshape(*self.right.shape[:2], -1)
        along = flat @ flat.sum(axis=1).mean(axis=0)
        return np.asarray(along * (1 + 0.05 * np.random.default_rng(0).random((len(flat), 1))))

    def _times(self, values: Coefficients, right: Array) -> Array:
        if self.weight is None:
            return right
        W = values[self.weight][[*self.numbers]]
        W = W if self.trace is None else (W * self.trace).sum(axis=(1, 2), keepdims=True)
        return np.asarray(W * right if W.shape[1:] == (1, 1) else W @ right)

    def affine(self, W: Sequence[Affine]) -> Affine:
        """G at each vertex, for a weight with these unknown coefficients."""
        found: list[Affine] = []
        for right, number in zip(self.right.swapaxes(0, 1), self.numbers, strict=True):
            own = W[number] if self.trace is None else (W[number] * self.trace).total()
            is_scalar = own.shape == (1, 1)
            found.append(own * (self.left.T @ right) if is_scalar else self.left.T @ own @ right)
        return sum(found[1:], found[0])


@dataclass(frozen=True)
class Patch:
    """F + Y'EJ + J'E'Y < 0 for |E| <= half, on the root cells where each weight is one polynomial.

    They share their multipliers. A patch with no `name` says that a weight is positive.
    """

    name: str | None
    summands: Sequence[Summand]
    half: Array
    J: Array
    blocks: Sequence[Block]
    roots: Sequence[int] = ()
    relaxed: bool = False

    @property
    def vertices(self) -> int:
        return len(self.summands[0].right)

    def scaled(self, S: Array) -> "Patch":
        """After a congruence."""
        both = np.eye(len(S) + len(self.half))
        both[: len(S), : len(S)] = S
        summands = [x._replace(left=x.left @ S, right=x.right @ both) for x in self.summands]
        return replace(self, summands=summands, J=self.J @ S)

    def joined(self, others: Sequence["Patch"]) -> "Patch":
        """With the vertices of others that have the same terms."""
        columns = zip(self.summands, *(x.summands for x in others), strict=True)
        summands = [x[0]._replace(right=np.concatenate([y.right for y in x])) for x in columns]
        roots = [k for patch in (self, *others) for k in patch.roots]
        return replace(self, summands=summands, roots=roots)

    def distinct(self) -> "Patch":
        """With each vertex once, though neighbouring cells share some."""
        draw, count = np.random.default_rng(0), self.vertices
        flat = (x.right.reshape(count, -1) for x in self.summands)
        units = (M / (np.abs(M).max(axis=0) + 1e-9 * np.abs(M).max() + 1e-300) for M in flat)
        marks = sum(M @ draw.normal(size=(M.shape[1], 2)) for M in units)
        kept = np.sort(np.unique(np.round(marks, 11), axis=0, return_index=True)[1])
        return replace(self, summands=[x._replace(right=x.right[kept]) for x in self.summands])


def merged(summands: Sequence[Summand]) -> list[Summand]:
    """With those added up that differ only in their `right`."""
    found: dict[object, Summand] = {}
    for x in summands:
        key = x.weight, x.numbers, x.left.tobytes(), x.right.shape, x.drift, x.trace is None
        found[key] = x._replace(right=x.right + found[key].right) if key in found else x
    return list(found.values())
