"""The loops at the members of the verifier's hull, for programs that choose a gain or a box."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.loop_basis import adapted
from ...numerics.rounding import Array, floats
from ...runtime.effort import SMALLER_MODEL, Clock, GaveUp, Oversized
from ...verifier.core.matrix import Matrix
from ...verifier.core.polynomial import degrees
from ...verifier.model.loop import ClosedLoop
from ...verifier.model.plant import Plant, Select
from ...verifier.rules import Region
from .scaling import time_scales
from .signals import ClosedSignals, shared

# The most numbers in a hull whose members are worked out exactly.
MAX_ENTRIES = 500_000


class CoarseHull(GaveUp):
    """An inequality holds on samples of the plant, but not on the hull that the verifier checks."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "it seems to hold, but so narrowly that the plant's curvature hides the proof; "
            "narrower ranges or a longer --time-limit may settle it"
        )


def check_hull_size(plant: Plant, select: Select) -> None:
    count = plant.polytope.corner_count() if plant.is_affine(select) else 0
    for cell in () if count else plant.roots:
        d, tops, _ = plant.on(cell, select)
        highest = degrees(x for M in (d, *tops) for row in M.rows for x in row)
        count += math.prod((k + 1) << plant.halvings * (k > 1) for k in highest)
    if count * max(plant.problem.n**2, 50) > MAX_ENTRIES:
        size = f"{count:,} vertices, {plant.problem.n} states"
        raise Oversized("the hull of the plant", size, SMALLER_MODEL)


def hull_members(plant: Plant, select: Select) -> list[Array]:
    """Each selected matrix of the verifier's hull, as a stack."""
    check_hull_size(plant, select)
    columns = zip(*(vertex.matrices for vertex in plant.hull(select)), strict=True)
    return [np.array([floats(M.centre()) for M in column]) for column in columns]


@dataclass(frozen=True, eq=False)
class VertexLoops:
    """Stacks A and B for the states Tx, where a continuous loop is A - BEJ for the gain mid + E."""

    view: FloatLoop
    clock: Clock

    @staticmethod
    def of(loop: ClosedLoop, clock: Clock, T: Matrix | None = None) -> "VertexLoops":
        """By default in a basis in which the central loop has a Lyapunov matrix near I."""
        loop = loop.continuous
        return VertexLoops(adapted(loop, clock) if T is None else FloatLoop(loop, T), clock)

    @property
    def T(self) -> Matrix:
        return self.view.basis

    @property
    def T_inverse(self) -> Matrix:
        return self.view.inverse

    @cached_property
    def _reads(self) -> Matrix:
        return self.view.exact.reads.forms.numbers(self.view.exact.states)

    @cached_property
    def _members(self) -> Array:
        loop, mid = self.view.exact, self.view.exact.gains.mid
        closing = self._reads, mid, mid * 0, True, self.T, self.T_inverse
        return shared(ClosedSignals(loop.plant, loop.select, *closing)).hull(Region(), self.clock)

    @property
    def A(self) -> Array:
        return self._members[..., : self.view.order]

    @property
    def B(self) -> Array:
        return -self._members[..., self.view.order :]

    @property
    def J(self) -> Array:
        return floats(self._reads @ self.T_inverse)

    def time_scales(self) -> Array:
        return time_scales(self.A)

    def moved(self, X: Matrix) -> Array:
        return self.view.moved(X)
