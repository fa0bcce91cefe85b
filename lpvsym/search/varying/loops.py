"""The closed loops of a plant and a box in one basis, and an inequality to be met on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.places import centre_of
from ...numerics.plant import FloatPlant
from ...numerics.riccati import lyapunov
from ...numerics.rounding import Array, dyadic, floats, plus_transpose
from ...runtime.effort import Clock, GaveUp
from ...verifier.core.linalg import congruence, inverse
from ...verifier.core.matrix import Matrix
from ...verifier.gone import loop
from ...verifier.model.plant import Plant, Select
from ...verifier.model.problem import Box
from ..lmi.affine import Affine, Expression, Operand, affine, sym
from ..lmi.vertex_loops import loop_basis, time_scales


@dataclass(frozen=True, eq=False)
class Loops:
    """A_s - B_s K for each K of the box, with the states Tx."""

    plant: Plant
    box: Box
    T: Matrix

    @staticmethod
    def of(plant: Plant, box: Box, clock: Clock) -> "Loops":
        """In a basis in which the loop at the centre has a Lyapunov matrix near I."""
        return Loops(
            plant, box, loop_basis(plant, centre_of(plant.polytope), box.mid, clock, box.half)
        )

    @cached_property
    def T_inverse(self) -> Matrix:
        return inverse(self.T)

    @cached_property
    def J(self) -> Array:
        """A gain E acts on these states as EJ."""
        return floats(self.T_inverse)

    @cached_property
    def centre(self) -> Array:
        return np.array(centre_of(self.plant.polytope), dtype=float)

    @cached_property
    def _floats(self) -> FloatPlant:
        return FloatPlant(self.plant, self.T)

    def at(self, rho: Array) -> tuple[Array, Array]:
        """A_s - B_s K and B_s, for the K at the centre of the box."""
        return self._floats.loop(rho, self.box.mid)

    @cached_property
    def time_scales(self) -> Array:
        return time_scales(self.at(self.centre[None])[0])

    def lyapunov_at(self, rho: Array) -> Array:
        """The Lyapunov matrix of each frozen loop, for a weight that is the same for all."""
        X = lyapunov(self.at(rho)[0], np.linalg.inv(self.time_scales @ self.time_scales.T))
        if not np.isfinite(X).all():
            raise GaveUp("a frozen loop is not stable")
        return X

    def moved(self, X: Matrix) -> Array:
        """A quadratic form in the user's states, in these."""
        return floats(congruence(X, self.T_inverse))

    def restored(self, X: Array) -> Matrix:
        """A quadratic form in these states, in the user's."""
        return congruence(dyadic(plus_transpose(X) / 2, 60), self.T)


@dataclass(frozen=True, eq=False)
class Condition:
    """The verifier's `Inequality` in floating point: F + Y'EJ + J'E'Y < 0 for |E| <= half.

    `blocks(one, X, A, B, *others)` gives F and Y for stacks of matrices. As in the verifier, it is
    linear in all its arguments but X, taken together, and the derivative of X is added to the top
    left block of F. It is affine in X, and may hold unknowns of its own.

    `select` starts with A_s and B_s, which arrive as A_s - B_s K and B_s for the states Tx. Any
    others arrive as they are. `scaling` completes a congruence S for the top left block, under
    which that block is of order 1, to one for all of F.
    """

    select: Select
    blocks: Callable[..., tuple[Operand, Operand]]
    J: Array
    scaling: Callable[[Array], Array] = lambda S: S


def _decrease(one: Array, X: Expression, A: Array, B: Array) -> tuple[Affine, Affine]:
    return sym(X @ A), -B.mT @ affine(X)


def decrease(loops: Loops) -> Condition:
    """A_K'X + XA_K + X' < 0."""
    return Condition(loop, _decrease, loops.J)
