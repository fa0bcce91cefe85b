"""The verifier's dissipation inequality in floating point (docs/proof-rules.md, Dissipation)."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...numerics.rounding import Array
from ..lmi.affine import Affine, Expression, Values, affine, sym


class Rows(NamedTuple):
    """[x.; z] = Px - (G + HE)(x - e) + Pw w, where E is the gain less the centre of its box.

    Each matrix is a stack, and the states are those of the search's basis.
    """

    P: Array
    G: Array
    H: Array
    Pw: Array

    @staticmethod
    def moved(
        T: Array, T_inverse: Array, mid: Array, P: Array, G: Array, H: Array, *Pw: Array
    ) -> "Rows":
        """From the matrices that the verifier selects, which are in the user's states."""
        rows = np.eye(P.shape[-2])
        rows[: len(T), : len(T)] = T
        pushes = Pw[0] if Pw else np.zeros((*P.shape[:-1], 0))
        return Rows(rows @ P @ T_inverse, rows @ (G + H @ mid) @ T_inverse, rows @ H, rows @ pushes)

    @property
    def loop(self) -> Array:
        """A_K."""
        return np.asarray(self.P - self.G)[..., : self.P.shape[-1], :]


@dataclass(frozen=True)
class Supply:
    """As the verifier's. M and N are diagonal, and each weight may hold unknowns."""

    rate: float = 0.0
    M: Expression | None = None
    N: Expression | None = None
    S: Expression | None = None
    gamma: float = 0.0

    def at(self, values: Values) -> "Supply":
        M, N, S = (None if D is None else affine(D).at(values) for D in (self.M, self.N, self.S))
        return replace(self, M=M, N=N, S=S)

    @property
    def weights(self) -> tuple[Array, Array]:
        """The diagonals of M and N, which are empty for a signal that is left out."""
        M, N = (np.zeros((0, 0)) if D is None else affine(D).at({}) for D in (self.M, self.N))
        return np.diagonal(M), np.diagonal(N)

    def times(self, factor: float) -> "Supply":
        M, N, S = (None if D is None else D * factor for D in (self.M, self.N, self.S))
        return replace(self, M=M, N=N, S=S)

    def picks(self, n: int) -> list[Array]:
        """The rows of the identity for each of the signals x, e, w, x. and z."""
        sizes = (0 if D is None else D.shape[-1] for D in (self.S, self.M, self.S, self.N))
        ends = [0, *accumulate(sizes, initial=n)]
        return [np.eye(ends[-1])[low:high] for low, high in pairwise(ends)]

    def error_map(self, n: int) -> Array:
        """x - e, on which the gain acts."""
        x, e, *_ = self.picks(n)
        return x if self.S is None else x - e

    def scaling(self, time_scales: Array) -> Array:
        """The congruence that brings each weight to I, with this one for the block of x."""
        x, *picks = self.picks(len(time_scales))
        total: Array = x.T @ time_scales @ x
        for D, pick in zip((self.S, self.M, self.S, self.N), picks, strict=True):
            if D is not None:
                total += pick.T @ np.linalg.inv(np.linalg.cholesky(affine(D).at({}))).T @ pick
        return total


def blocks(supply: Supply, one: Array, X: Expression, rows: Rows) -> tuple[Affine, Affine]:
    """F and Y. They are linear in `one` and the rows, taken together."""
    n, S, M, N = rows.P.shape[-1], supply.S, supply.M, supply.N
    picks = x, _, w, dx, z = supply.picks(n)
    outputs = np.eye(rows.P.shape[-2])
    left = x.T @ affine(X) @ outputs[:n]
    if S is not None:
        left += dx.T @ S @ outputs[:n] * supply.gamma
    if N is not None:
        left += z.T @ N @ outputs[n:]
    right = rows.P @ x - rows.G @ supply.error_map(n) + rows.Pw @ w
    weights = zip((X * (-2 * supply.rate), S, M, S, N), picks, strict=True)
    diagonal = sum((pick.T @ affine(D) @ pick for D, pick in weights if D is not None), affine(0.0))
    return sym(left @ right) - diagonal * one, -(left @ rows.H).T
