"""The verifier's robust matrix inequality in floating point, with unknowns in it."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...numerics.rounding import Array, symmetrised, transposed

# Up to so many pairs of a vertex and a corner are tried one by one.
MAX_CASES = 40_000

# A vertex, and the signs s_i t_j of a corner, row by row; no signs where multipliers stand in.
Case = tuple[int, tuple[int, ...]]


@dataclass(frozen=True)
class Inequality:
    """F + Y'EJ + J'E'Y < 0 at each vertex, for every |E| <= half.

    F and Y have the axes (vertex, term, row, column); their terms are weighted by x = (1, the
    unknowns). A `relaxed` inequality is shown by multipliers, any other corner by corner.
    """

    F: Array
    Y: Array
    half: Array
    J: Array
    relaxed: bool = False

    @staticmethod
    def plain(F: Array) -> "Inequality":
        """F < 0, with nothing uncertain."""
        size = F.shape[-1]
        return Inequality(
            F, np.zeros((*F.shape[:2], 1, size)), np.zeros((1, 1)), np.zeros((1, size))
        )

    def scaled(self, S: Array) -> "Inequality":
        """The same inequality after a congruence, which sets what its margin is relative to."""
        return replace(self, F=S.T @ self.F @ S, Y=self.Y @ S, J=self.J @ S)

    @property
    def case_count(self) -> int:
        lines = int(self.half.any(axis=0).sum() + self.half.any(axis=1).sum())
        return len(self.F) << (0 if self.relaxed else max(lines - 1, 0))

    def at(self, x: Array) -> tuple[Array, Array]:
        return np.tensordot(self.F, x, (1, 0)), np.tensordot(self.Y, x, (1, 0))

    def all_signs(self) -> Array:
        rows = [(1, -1) if used else (0,) for used in map(any, self.half)]
        columns = [(1, -1) if used else (0,) for used in map(any, self.half.T)]
        if (1, -1) in rows:
            rows[rows.index((1, -1))] = (1,)
        s, t = (np.array(list(product(*lines)), dtype=float) for lines in (rows, columns))
        signs: Array = s[:, None, :, None] * t[None, :, None, :]
        return signs.reshape(-1, *self.half.shape)

    def matrices(self, x: Array, multipliers: Array | None) -> Array:
        """All that must be negative definite, with the axes (vertex, corner, row, column)."""
        F, Y = self.at(x)
        if multipliers is None:
            shifts = self.all_signs() * self.half @ self.J
            return F[:, None] + symmetrised(transposed(Y)[:, None] @ shifts)
        on_J, on_Y = (multipliers * self.half**2).sum(axis=0), (1 / multipliers).sum(axis=1)
        bound: Array = F + self.J.T * on_J @ self.J + transposed(Y) * on_Y @ Y
        return bound[:, None]

    def margin(self, x: Array, multipliers: Array | None) -> float:
        """By how much the inequality holds; -inf if there are too many corners to tell."""
        if multipliers is None and self.case_count > MAX_CASES:
            return -np.inf
        return -float(np.linalg.eigvalsh(self.matrices(x, multipliers)).max())

    def worst(self, x: Array, multipliers: Array | None, count: int) -> list[tuple[float, Case]]:
        """Up to `count` cases with their margins, the worst first."""
        if multipliers is None and self.case_count > MAX_CASES:
            return self._climb(x, count)
        margins = -np.linalg.eigvalsh(self.matrices(x, multipliers))[..., -1]
        signs = self.all_signs() if multipliers is None else np.zeros((1, 0))
        # Near twins crowd the top of the list, so each vertex has its turn.
        ranks = margins.argsort(axis=1, kind="stable").argsort(axis=1)
        order = np.lexsort((margins.ravel(), ranks.ravel() // 2))[:count]
        places = zip(*np.unravel_index(order, margins.shape), strict=True)
        return sorted((float(margins[v, k]), _case(v, signs[k])) for v, k in places)

    def _climb(self, x: Array, count: int) -> list[tuple[float, Case]]:
        """Bad corners, by turns the worst corner for a direction and the worst direction for it."""
        F, Y = self.at(x)
        draw = np.random.default_rng(0)
        vertices = draw.permutation(max(len(F), 64))[:256] % len(F)
        F, Y, v = F[vertices], Y[vertices], draw.normal(size=(len(vertices), F.shape[-1], 1))
        for _ in range(8):
            signs = np.where((Y @ v) * transposed(self.J @ v) < 0, -1.0, 1.0)
            shift = transposed(Y) @ (signs * self.half) @ self.J
            values, vectors = np.linalg.eigh(F + symmetrised(shift))
            v = vectors[..., -1:]
        found = {
            _case(*pair): -top for *pair, top in zip(vertices, signs, values[:, -1], strict=True)
        }
        return sorted((float(margin), case) for case, margin in found.items())[:count]

    def offset(self, case: Case) -> Array:
        """The E of a corner."""
        E: Array = np.reshape(case[1], self.half.shape) * self.half
        return E

    def weights(self, x: Array) -> tuple[Array, Array]:
        """Multipliers that balance their two terms at x, and the size that each term then has."""
        by_Y = np.linalg.norm(self.at(x)[1], axis=2).max(axis=0)[:, None] + 1e-100
        by_J = np.linalg.norm(self.J, axis=1) + 1e-100
        sizes = np.maximum(self.half * by_Y * by_J, 1e-12)
        return by_Y**2 / sizes, sizes

    def best_multipliers(self, x: Array) -> Array:
        """Good multipliers for a fixed x: each balances its terms along the worst directions."""
        Y, (best, _) = self.at(x)[1], self.weights(x)
        trial, record = best, -np.inf
        along_Y, along_J = np.zeros(len(self.half)), np.zeros(len(self.J))
        for step in range(25):
            values, vectors = np.linalg.eigh(self.matrices(x, trial)[:, 0])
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


def symmetric_terms(n: int) -> Array:
    """The terms of an unknown symmetric matrix: zero, then one for each independent entry."""
    rows, columns = np.triu_indices(n)
    terms = np.zeros((len(rows) + 1, n, n))
    numbers = np.arange(1, len(terms))
    terms[numbers, rows, columns] = terms[numbers, columns, rows] = 1
    return terms


def weights_of(X: Array) -> Array:
    """The x that gives X from `symmetric_terms`."""
    return np.concatenate([[1.0], X[np.triu_indices(len(X))]])
