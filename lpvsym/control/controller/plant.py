"""The certified plant in floating point, in states that suit the arithmetic."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import matrix_balance

from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.problem import Box, Problem
from .arrays import Array, exactly, floats
from .lyapunov import Lyapunov
from .polytope import Polytope


@dataclass(frozen=True, eq=False)
class Plant:
    """The plant in the states v, with x = Tv, and under the feedback K_mid.

    A(rho) - B(rho) K_mid is A[0] + sum of (rho - centre)_i A[i] there, and B alike. All of it is
    worked out exactly and rounded once: in the user's own states, A - BK can lose every digit to
    cancellation. Gains are always given in the user's states; `KT` converts them.
    """

    A: Array
    B: Array
    Q: Array
    R: Array
    T: Array
    T_inverse: Array
    K_mid: Array
    KT_mid: Array
    polytope: Polytope

    @staticmethod
    def of(problem: Problem, box: Box | None) -> "Plant":
        """T is diagonal, with powers of two, unless the cost's level sets are needles even then."""
        K = floats(box.mid) if box else np.zeros((problem.m, problem.n))
        polytope = Polytope.of(problem)
        plant = _in_basis(problem, polytope, K, np.eye(problem.n))
        with np.errstate(invalid="ignore"):  # SciPy casts large scales to integers on the side
            _, (scale, _) = matrix_balance(plant.A[0], permute=False, separate=True)
        plant = _in_basis(problem, polytope, K, np.diag(scale))
        for _ in range(4):
            change = _rounder_basis(plant, floats(box.half)) if box else None
            if change is None:
                break
            plant = _in_basis(problem, polytope, K, plant.T @ change)
        return plant

    @property
    def n(self) -> int:
        return len(self.Q)

    @property
    def m(self) -> int:
        return len(self.R)

    @cached_property
    def identity(self) -> Array:
        """The covariance of v when x has the covariance I."""
        return self.T_inverse @ self.T_inverse.T

    def at(self, rho: Array) -> tuple[Array, Array]:
        """A(rho) - B(rho) K_mid and B(rho), for one rho or a stack of them."""
        offset, stack = rho - self.polytope.centre, rho.shape[:-1]
        A = offset @ self.A[1:].reshape(-1, self.n * self.n)
        B = offset @ self.B[1:].reshape(-1, self.n * self.m)
        return (
            self.A[0] + A.reshape(*stack, self.n, self.n),
            self.B[0] + B.reshape(*stack, self.n, self.m),
        )

    def blurred(self, unit: float, seed: int) -> "Plant":
        """The plant with a seeded relative error of up to `unit` in each number."""
        draw = np.random.default_rng(seed).uniform
        A, B, KT = (M + M * draw(-unit, unit, M.shape) for M in (self.A, self.B, self.KT_mid))
        return replace(self, A=A, B=B, KT_mid=KT)

    def KT(self, K: Array) -> Array:
        return self.KT_mid + (K - self.K_mid) @ self.T

    def loop(self, rho: Array, K: Array) -> Array:
        """The closed loop in the states v, for one rho and K or for stacks."""
        A, B = self.at(rho)
        return A - B @ ((K - self.K_mid) @ self.T)

    def abscissa(self, rho: Array, K: Array) -> Array:
        """The largest real part of a pole of A - BK, for one rho and K or for stacks."""
        return np.asarray(np.linalg.eigvals(self.loop(rho, K)).real.max(axis=-1))


def _in_basis(problem: Problem, polytope: Polytope, K_mid: Array, basis: Array) -> Plant:
    T, K = exactly(basis), exactly(K_mid)
    numerators, denominator = (fmpq_mat(T.rows).inv() * fmpq(T.denominator)).numer_denom()
    inverse = Matrix((map(int, row) for row in numerators.tolist()), int(denominator))
    central = problem.plant(tuple(map(Fraction, polytope.centre.tolist())))
    terms = [central, *zip(problem.A[1:], problem.B[1:], strict=True)]
    return Plant(
        np.array([floats(inverse @ ((A - B @ K) @ T)) for A, B in terms]),
        np.array([floats(inverse @ B) for _, B in terms]),
        floats(T.T @ problem.Q @ T),
        floats(problem.R),
        basis,
        floats(inverse),
        K_mid,
        floats(K @ T),
        polytope,
    )


def _rounder_basis(plant: Plant, half: Array) -> Array | None:
    """States in which the cost at the centre is about |v|^2, unless scaling alone would do.

    The cost includes the input that a move across the box can add, which makes it definite.
    """
    if not plant.abscissa(plant.polytope.centre, plant.K_mid) < 0:
        return None
    with np.errstate(all="ignore"):
        spread = (plant.T.T * (plant.R.diagonal() @ half**2)) @ plant.T
        P = Lyapunov(plant.A[0]).P(plant.Q + plant.KT_mid.T @ plant.R @ plant.KT_mid + spread)
        unit = 1 / np.sqrt(np.abs(P.diagonal()))
        P = P * unit * unit[:, None]
    if not np.isfinite(P).all():
        return None
    sizes, directions = np.linalg.eigh(P)
    if sizes[0] > 1e-6:
        return None
    return np.asarray(unit[:, None] * directions / np.sqrt(np.maximum(np.abs(sizes), 1e-12)))
