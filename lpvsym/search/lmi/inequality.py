"""The verifier's robust matrix inequality in floating point, with unknowns in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...numerics.rounding import Array, plus_transpose, transposed
from .affine import Affine, KroneckerTerm, Operand, Values, affine

# Up to so many pairs of a vertex and a corner are tried one by one.
MAX_CASES = 40_000

# A vertex, and the signs s_i t_j of a corner, row by row; no signs where multipliers stand in.
Case = tuple[int, tuple[int, ...]]


def corner_count(half: Array) -> int:
    """How many corners of the box must be tried."""
    return 1 << max(int(half.any(axis=0).sum() + half.any(axis=1).sum()) - 1, 0)


def checking_seconds(cases: int, size: int) -> float:
    """About how long the verifier takes to show that so many matrices are definite."""
    return min(cases, 10**100) * (80 + 2.5 * size**2 + 0.1 * size**3 + size**5 / 650) * 1e-6


@dataclass(frozen=True)
class RobustLMI:
    """F + Y'EJ + J'E'Y < 0 at each vertex, for every |E| <= half.

    F and Y are stacks with one matrix a vertex; `negative` and `robustly_negative` make them so.
    A `relaxed` inequality is shown by the multipliers of the S-procedure, any other corner by
    corner. The methods that evaluate it take each unknown at its guess.
    """

    F: Affine
    Y: Affine
    half: Array
    J: Array
    relaxed: bool = False

    def scaled(self, S: Array) -> "RobustLMI":
        """The same inequality after a congruence, which sets what its slack is relative to."""
        return replace(self, F=S.T @ self.F @ S, Y=self.Y @ S, J=self.J @ S)

    def given(self, values: Values) -> "RobustLMI":
        """With these values in place of the unknowns."""
        return replace(self, F=affine(self.F.at(values)), Y=affine(self.Y.at(values)))

    def picked(self, vertices: list[int]) -> tuple[Affine, Affine, list[KroneckerTerm]]:
        """F and Y at these vertices, less some products. The right of each has the columns of F,
        and then those of Y'.
        """
        return self.F[vertices], self.Y[vertices], []

    @property
    def products(self) -> list[int]:
        """The order of the unknown in each of those products."""
        return []

    @cached_property
    def value(self) -> tuple[Array, Array]:
        """F and Y."""
        return self.F.at({}), self.Y.at({})

    @property
    def vertices(self) -> int:
        return self.F.shape[0]

    @property
    def size(self) -> int:
        return self.F.shape[-1]

    @property
    def unknowns(self) -> int:
        return sum(len(x.guess) for x in {*self.F.terms, *self.Y.terms})

    @property
    def corner_seconds(self) -> float:
        return checking_seconds(self.vertices * corner_count(self.half), self.size)

    @property
    def case_count(self) -> int:
        return self.vertices * (1 if self.relaxed else corner_count(self.half))

    def all_signs(self) -> Array:
        rows = [(1, -1) if used else (0,) for used in map(any, self.half)]
        columns = [(1, -1) if used else (0,) for used in map(any, self.half.T)]
        if (1, -1) in rows:
            rows[rows.index((1, -1))] = (1,)
        s, t = (np.array(list(product(*lines)), dtype=float) for lines in (rows, columns))
        signs: Array = s[:, None, :, None] * t[None, :, None, :]
        return signs.reshape(-1, *self.half.shape)

    def matrices(self, multipliers: Array | None) -> Array:
        """All that must be negative definite, with the axes (vertex, corner, row, column)."""
        F, Y = self.value
        if multipliers is None:
            shifts = self.all_signs() * self.half @ self.J
            return F[:, None] + plus_transpose(transposed(Y)[:, None] @ shifts)
        on_J, on_Y = (multipliers * self.half**2).sum(axis=0), (1 / multipliers).sum(axis=1)
        bound: Array = F + self.J.T * on_J @ self.J + transposed(Y) * on_Y @ Y
        return bound[:, None]

    def slack(self, multipliers: Array | None) -> float:
        """By how much the inequality holds; -inf if there are too many corners to tell."""
        if multipliers is None and self.case_count > max(MAX_CASES, self.vertices):
            return -np.inf
        return -float(np.linalg.eigvalsh(self.matrices(multipliers)).max())

    def worst(self, multipliers: Array | None, count: int) -> list[tuple[float, Case]]:
        """Up to `count` cases with their slacks, the worst first."""
        if multipliers is None and self.case_count > max(MAX_CASES, self.vertices):
            return self._climb(count)
        slacks = -np.linalg.eigvalsh(self.matrices(multipliers))[..., -1]
        signs = self.all_signs() if multipliers is None else np.zeros((1, 0))
        # The most violated cases are often almost equal, so take the worst two of each vertex.
        ranks = slacks.argsort(axis=1, kind="stable").argsort(axis=1)
        order = np.lexsort((slacks.ravel(), ranks.ravel() // 2))[:count]
        places = zip(*np.unravel_index(order, slacks.shape), strict=True)
        return sorted((float(slacks[v, k]), _case(v, signs[k])) for v, k in places)

    def _climb(self, count: int) -> list[tuple[float, Case]]:
        """Bad corners: alternate the worst corner for a direction and the worst direction."""
        F, Y = self.value
        draw = np.random.default_rng(0)
        vertices = draw.permutation(max(len(F), 64))[:256] % len(F)
        F, Y, v = F[vertices], Y[vertices], draw.normal(size=(len(vertices), F.shape[-1], 1))
        for _ in range(8):
            signs = np.where((Y @ v) * transposed(self.J @ v) < 0, -1.0, 1.0)
            shift = transposed(Y) @ (signs * self.half) @ self.J
            values, vectors = np.linalg.eigh(F + plus_transpose(shift))
            v = vectors[..., -1:]
        found = {
            _case(*pair): -top for *pair, top in zip(vertices, signs, values[:, -1], strict=True)
        }
        return sorted((float(slack), case) for case, slack in found.items())[:count]

    def offset(self, case: Case) -> Array:
        """The E of a corner."""
        E: Array = np.reshape(case[1], self.half.shape) * self.half
        return E

    def balanced_multipliers(self) -> Array:
        """Multipliers that make the two terms of each entry of E equal in size."""
        by_Y = np.linalg.norm(self.value[1], axis=2).max(axis=0)[:, None] + 1e-100
        by_J = np.linalg.norm(self.J, axis=1) + 1e-100
        balanced: Array = by_Y**2 / np.maximum(self.half * by_Y * by_J, 1e-12)
        return balanced

    def best_multipliers(self) -> Array:
        """Good multipliers with no program: each balances its terms along the worst directions."""
        Y, best = self.value[1], self.balanced_multipliers()
        trial, record = best, -np.inf
        along_Y, along_J = np.zeros(len(self.half)), np.zeros(len(self.J))
        for step in range(25):
            values, vectors = np.linalg.eigh(self.matrices(trial)[:, 0])
            top = values.max()
            if -top > record:
                best, record = trial, -top
            shares = np.exp((values - top) / (abs(top) + 1e-300) * (1 + step))
            shares *= (1 + step) / shares.sum()
            along_Y = along_Y + np.einsum("vik,vk->i", (Y @ vectors) ** 2, shares)
            along_J = along_J + np.einsum("vjk,vk->j", (self.J @ vectors) ** 2, shares)
            ratio = np.sqrt((along_Y[:, None] + 1e-200) / (along_J + 1e-200))
            trial = np.where(self.half > 0, ratio / np.where(self.half > 0, self.half, 1), best)
        return best


def _case(vertex: int, signs: Array) -> Case:
    return int(vertex), tuple(signs.astype(int).ravel().tolist())


def robustly_negative(
    F: Operand, Y: Operand, half: Array, J: Array, relaxed: bool = False
) -> RobustLMI:
    """F + Y'EJ + J'E'Y < 0 for every |E| <= half, at each place of the stacks F and Y."""
    F, Y = affine(F), affine(Y)
    places = np.broadcast_shapes(F.shape[:-2], Y.shape[:-2])
    F, Y = (M.broadcast(places + M.shape[-2:]).stacked() for M in (F, Y))
    return RobustLMI(F, Y, half, J, relaxed and bool(half.any()))


def negative(F: Operand) -> RobustLMI:
    """F < 0 at each place of a stack."""
    nothing = np.zeros((1, affine(F).shape[-1]))
    return robustly_negative(F, nothing, np.zeros((1, 1)), nothing)


def is_definite(X: Array) -> bool:
    if not (np.isfinite(X).all() and np.diagonal(X).min() > 0):
        return False
    unit = np.sqrt(np.diagonal(X))
    return bool(np.linalg.eigvalsh(X / np.outer(unit, unit))[0] > 1e-12)
