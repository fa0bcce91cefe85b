"""The float plant as the controller sees it: about the middle of the box, in well-scaled states.

The box holds the gain itself or, with a schedule, its offset: the applied gain is K_s + w * D for a
point D of the box. Everything here but `gain` and `offset` takes and gives points of the box.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, exactly, floats
from ...verifier.core.linalg import inverse
from ...verifier.core.matrix import Matrix
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box
from .lyapunov import Lyapunov
from .polytope import Polytope

_MOST_CHANGES = 4  # of the basis: each can mend a condition number of 1e12


class Frozen(NamedTuple):
    """An LQR problem in the states v, whose inputs are in units of w. A is the loop closed by KT.

    In these units a change of D is the same change of the gain.
    """

    A: Array
    B: Array
    Q: Array
    R: Array
    KT: Array


@dataclass(frozen=True, eq=False)
class CentredPlant:
    """`in_v` is the plant in the states v, with x = Tv, and `K_mid` is the middle of the box.

    In the user's own states, A - BK can lose every digit to cancellation, so the loop is closed at
    K_mid before it is rounded. Each rho lists all the parameters, and may be a stack.
    """

    in_v: FloatPlant
    K_mid: Array
    polytope: Polytope

    @staticmethod
    def of(exact: Plant, box: Box | None) -> "CentredPlant":
        """T is diagonal, with powers of two, unless the cost's level sets are needles even then."""
        K = floats(box.mid) if box else np.zeros((exact.problem.m, exact.problem.n))
        plant = CentredPlant(FloatPlant(exact), K, Polytope.of(exact.polytope))
        A, _ = plant.at(plant.polytope.centre)
        with np.errstate(invalid="ignore"):  # SciPy casts large scales to integers on the side
            _, (scale, _) = matrix_balance(A, permute=False, separate=True)
        plant = replace(plant, in_v=FloatPlant(exact, exactly(np.diag(1 / scale))))
        for _ in range(_MOST_CHANGES):
            change = _rounder_states(plant, floats(box.half)) if box else None
            if change is None:
                break
            plant = replace(plant, in_v=FloatPlant(exact, exactly(change @ plant.T_inverse)))
        return plant

    @property
    def n(self) -> int:
        return int(self.K_mid.shape[1])

    @property
    def m(self) -> int:
        return len(self.K_mid)

    @property
    def T(self) -> Array:
        return self.in_v.columns

    @property
    def T_inverse(self) -> Array:
        return self.in_v.rows

    @cached_property
    def identity(self) -> Array:
        """The covariance of v when x has the covariance I."""
        return self.T_inverse @ self.T_inverse.T

    @cached_property
    def is_scheduled(self) -> bool:
        return "gain" in self.in_v.exact.functions

    @cached_property
    def _exact_mid(self) -> Matrix:
        return exactly(self.K_mid)

    @cached_property
    def _KT_mid(self) -> Array:
        return floats(self._exact_mid @ inverse(exactly(self.T_inverse)))

    @cached_property
    def _in_x(self) -> FloatPlant:
        return FloatPlant(self.in_v.exact)

    @cached_property
    def _constant_weights(self) -> tuple[Array, Array] | None:
        problem = self.in_v.exact.problem
        if not self.in_v.has_weights:
            return self.T.T @ self.T, np.zeros((self.m, self.m))
        return self.in_v.weights(self.polytope.centre) if problem.Q and problem.R else None

    def weights(self, rho: Array) -> tuple[Array, Array]:
        """Q in the states v, and R: one matrix if constant. Without weights, the cost is x'x."""
        return self._constant_weights or self.in_v.weights(rho)

    def at(self, rho: Array) -> tuple[Array, Array]:
        """The loop at K_mid, and B diag(w)."""
        return self.in_v.loop(rho, self._exact_mid)

    def frozen(self, rho: Array) -> Frozen:
        return self._frozen(rho) if np.ndim(rho) > 1 else self._frozen_at(tuple(rho))

    @lru_cache(maxsize=4)  # noqa: B019
    def _frozen_at(self, rho: tuple[float, ...]) -> Frozen:
        """An implicit integrator asks for one rho many times, and formulas are slow to evaluate."""
        return self._frozen(np.array(rho, dtype=float))

    def _frozen(self, rho: Array) -> Frozen:
        (A, B), (Q, R) = self.at(rho), self.weights(rho)
        if not self.is_scheduled:
            return Frozen(A, B, Q, R, self._KT_mid)
        KT_s, w = self.in_v.schedule(rho)
        return Frozen(A, B, Q, w * R * w.mT, KT_s / w + self._KT_mid)

    def schedule(self, rho: Array) -> tuple[Array, Array]:
        """K_s in the user's states, and the column w."""
        return self._in_x.schedule(rho)

    def gain(self, rho: Array, D: Array) -> Array:
        """The gain that the point D of the box applies at rho."""
        if not self.is_scheduled:
            return D
        K_s, w = self.schedule(rho)
        return np.asarray(K_s + w * D)

    def offset(self, rho: Array, K: Array) -> Array:
        """The D that applies the gain K at rho."""
        K_s, w = self.schedule(rho)
        return np.asarray((K - K_s) / w)

    def KT(self, D: Array) -> Array:
        """D T, with no cancellation near the middle of the box."""
        return np.asarray(self._KT_mid + (D - self.K_mid) @ self.T)

    def loop(self, rho: Array, D: Array) -> Array:
        """The closed loop in the states v."""
        A, B = self.at(rho)
        return np.asarray(A - B @ ((D - self.K_mid) @ self.T))

    def abscissa(self, rho: Array, D: Array) -> Array:
        """The largest real part of a pole of the closed loop."""
        return np.asarray(np.linalg.eigvals(self.loop(rho, D)).real.max(axis=-1))


def _rounder_states(plant: CentredPlant, half: Array) -> Array | None:
    """The map to states v in which the cost at the centre is about |v|^2, unless scaling would do.

    The cost includes the input that a move across the box can add, which makes it definite.
    """
    with np.errstate(all="ignore"):
        A, _, Q, R, KT = plant.frozen(plant.polytope.centre)
        spread, equations = (plant.T.T * (R.diagonal() @ half**2)) @ plant.T, Lyapunov(A)
        P = equations.P(Q + KT.T @ R @ KT + spread)
        size = np.sqrt(np.abs(P.diagonal()))
        P = P / size / size[:, None]
    if not (equations.is_hurwitz and np.isfinite(P).all()):
        return None
    sizes, directions = np.linalg.eigh(P)
    if sizes[0] > 1e-6:
        return None
    return np.asarray(np.sqrt(np.maximum(np.abs(sizes), 1e-12))[:, None] * directions.T * size)
