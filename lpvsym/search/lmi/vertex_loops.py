"""The closed loops of a region and a box, in a basis in which a Lyapunov matrix is near I."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from ...numerics.basis import adapted_basis, definite_weight, shortened
from ...numerics.nominal import nominal
from ...numerics.places import InHull, centre_of, places_of, spread
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, dyadic, floats, plus_transpose, transposed
from ...runtime.effort import SMALLER_MODEL, Clock, GaveUp, Oversized, attempt
from ...verifier.core.linalg import congruence, inverse
from ...verifier.core.matrix import Matrix
from ...verifier.core.polynomial import degrees
from ...verifier.gone import loop
from ...verifier.model.plant import Plant, Select, open_loop, schedule, weights
from ...verifier.model.problem import Box, Point, Problem
from ...verifier.model.regions.cells import Cell
from ...verifier.rules import in_basis
from .affine import Expression, sym
from .inequality import Inequality, checking_seconds, is_definite, robustly_negative
from .shortening import roundings, shortest

# The most numbers in the loops of one frame.
MAX_ENTRIES = 1_000_000

# A member of a hull that must be worked out exactly counts as so many corners.
EXACT_COST = 4

# A frame of true plants has about so many points inside the polytope.
SAMPLES = 60

# Most steps of a search ask for the same few bases.
_BASES: WeakKeyDictionary[Plant, dict[tuple[Point, Matrix, Matrix | None], Matrix]]
_BASES = WeakKeyDictionary()


def loop_basis(
    plant: Plant, rho: Point, K: Matrix, clock: Clock, half: Matrix | None = None
) -> Matrix:
    """A basis in which the cost matrix of a stabilising gain, give or take `half`, is near I.

    It starts from the basis of the LQR cost, since a large gain spoils the loop's own balance.
    """
    known = _BASES.setdefault(plant, {})
    if (rho, K, half) not in known:
        known[rho, K, half] = _loop_basis(plant, rho, K, clock, half)
    return known[rho, K, half]


def _loop_basis(plant: Plant, rho: Point, K: Matrix, clock: Clock, half: Matrix | None) -> Matrix:
    n, m = plant.problem.n, plant.problem.m
    (A, B), (K_s, W) = nominal(plant, rho, open_loop), nominal(plant, rho, schedule)
    Q, R, T = Matrix.zeros(n, n), Matrix.identity(m), Matrix.identity(n)
    if FloatPlant(plant).has_weights:
        Q, R = nominal(plant, rho, weights)
        found = attempt(lambda: adapted_basis((A, B, inverse(R), Q), clock))
        T = T if isinstance(found, GaveUp) else found
    K = K_s + W @ K
    weight = Q + congruence(R, K)
    if half is not None:  # a state that costs nothing must still be weighed against the box
        columns = (W @ half).T.fractions()
        sizes = [sum(R[i, i] * x * x for i, x in enumerate(c)) for c in columns]
        weight += Matrix.diagonal(sizes) * n
    form = in_basis((A - B @ K, B, Matrix.zeros(m, m), weight), T)
    if Q.is_zero():  # with no weight to say so, each state matters about as much as the others
        form = (*form[:3], form[3] + definite_weight(form, Fraction(1)))
    return adapted_basis(form, clock) @ T


class CoarseHull(GaveUp):
    """An inequality holds on samples of the plant, but not on the hull that the verifier checks."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "it seems to hold, but so narrowly that the plant's curvature hides the proof; "
            "narrower ranges or a longer --time-limit may settle it"
        )


def time_scales(A: Array) -> Array:
    """S with S'AS of order 1, so that a slack weighs slow and fast modes alike."""
    left, values, right = np.linalg.svd(A)
    size = left * values[:, None] @ transposed(left) + transposed(right) * values[:, None] @ right
    size = size.mean(axis=0)
    unit = np.sqrt(np.diagonal(size))
    values, vectors = np.linalg.eigh(size / np.outer(unit, unit))
    S: Array = vectors / np.sqrt(np.maximum(values, 1e-14)) @ vectors.T / unit[:, None]
    return S


def mean_point(points: Sequence[Point]) -> Point:
    return tuple(sum(values, Fraction(0)) / len(points) for values in zip(*points, strict=True))


def check_hull_size(plant: Plant, cell: Cell | None, select: Select) -> None:
    if plant.is_affine(select):
        count = 1 << cell.axes if cell else plant.polytope.corner_count()
    else:
        count, pieces = 0, 1 if cell else 1 << plant.halvings
        for each in [cell] if cell else plant.roots:
            d, tops, _ = plant.on(each, select)
            highest = degrees(x for M in (d, *tops) for row in M.rows for x in row)
            count += math.prod((k + 1) * (pieces if k > 1 else 1) for k in highest)
    if (
        count * (1 if plant.is_affine(select) else EXACT_COST) * max(plant.problem.n**2, 50)
        > MAX_ENTRIES
    ):
        raise Oversized(
            "the hull of the plant", f"{count:,} vertices, {plant.problem.n} states", SMALLER_MODEL
        )


@dataclass(frozen=True)
class Frame:
    """A_s - B_s mid and B_s of each member of a hull, for the states Tx. A gain E acts as EJ.

    `corners` are the points at or near which the members lie. `members` has each selected matrix
    of each member in the user's states, unless the plant at the corners says it all. A frame of
    true plants has their `names` as a witness gives them.
    """

    plant: Plant
    corners: Sequence[Point]
    box: Box
    T: Matrix
    T_inverse: Matrix
    A: Array
    B: Array
    J: Array
    members: Sequence[Array] = ()
    on_plant: bool = True
    names: Sequence[Point] = ()

    @property
    def problem(self) -> Problem:
        return self.plant.problem

    @staticmethod
    def of(
        plant: Plant,
        cell: Cell | None,
        box: Box,
        clock: Clock,
        T: Matrix | None = None,
        select: Select = loop,
    ) -> "Frame":
        """The verifier's hull of a cell, or of the polytope. `select` starts with A_s and B_s."""
        check_hull_size(plant, cell, select)
        affine, members = plant.is_affine(select), list[Array]()
        if affine and select is loop:
            corners = (cell or plant.polytope).corners()
        else:
            corners, matrices = zip(*plant.hull(select, cell), strict=True)  # type: ignore[assignment]
            members = [
                np.array([floats(M.centre()) for M in each]) for each in zip(*matrices, strict=True)
            ]
        if T is None:
            middle = cell.point([Fraction(1, 2)] * cell.axes) if cell else centre_of(plant.polytope)
            T = loop_basis(
                plant, mean_point(corners) if affine else middle, box.mid, clock, box.half
            )
        empty = np.zeros(0)
        return Frame(plant, corners, box, T, T, empty, empty, empty, members, affine).in_basis(T)

    def sampled(self) -> "Frame":
        """True plants of the whole polytope, for a witness. For an affine one, its corners."""
        places, polytope = places_of(self.plant.polytope), self.plant.polytope
        names = places.corners(None if self.on_plant else SAMPLES)
        if not self.on_plant:
            near = (x for rho in self.corners[: 4 * SAMPLES] for x in places.named(rho, ()))
            inner = (places.witness(u, 2) for u in spread(places, SAMPLES))
            names = list(dict.fromkeys([*names, *near, *inner]))
        same = self.on_plant and isinstance(
            places, InHull
        )  # a hull of many vertices is slow to locate
        corners = self.corners if same else [polytope.locate(at) for at in names]
        return replace(self, corners=corners, members=(), on_plant=True, names=names).in_basis(
            self.T
        )

    def in_basis(self, T: Matrix) -> "Frame":
        moved = FloatPlant(self.plant, T)
        if self.on_plant:
            rho = np.array(self.corners, dtype=float).reshape(len(self.corners), -1)
            A, B = moved.loop(rho, self.box.mid)
        else:
            A, B = self.members[:2]
            A, B = moved.rows @ (A - B @ floats(self.box.mid)) @ moved.columns, moved.rows @ B
        return replace(self, T=T, T_inverse=moved.inverse, A=A, B=B, J=moved.columns)

    def rebased(self, X: Array) -> "Frame":
        """The frame in which X, or a definite matrix near it, is I."""
        values, vectors = np.linalg.eigh(X)
        root = vectors * np.sqrt(np.maximum(values / values[-1], 1e-5)) @ vectors.T
        factor = np.linalg.cholesky(root @ root).T
        return self.in_basis(shortened(factor) @ self.T)

    def time_scales(self) -> Array:
        return time_scales(self.A)

    @property
    def corner_seconds(self) -> float:
        """How long the verifier takes over `decrease` without multipliers."""
        return checking_seconds(len(self.A), self.problem.n, floats(self.box.half))

    def decrease(self, X: Expression, relaxed: bool = False, rate: float = 0.0) -> Inequality:
        """A_K'X + XA_K + 2 rate X < 0."""
        F, Y = sym(X @ self.A + rate * X), -transposed(self.B) @ X
        return robustly_negative(F, Y, floats(self.box.half), self.J, relaxed)

    def scaled_decrease(
        self, X: Expression, relaxed: bool = False, rate: float = 0.0
    ) -> Inequality:
        """`decrease`, with its slack relative to the time scales."""
        return self.decrease(X, relaxed, rate).scaled(self.time_scales())

    def moved(self, X: Matrix) -> Array:
        """A quadratic form in the user's states, in this frame's."""
        return floats(congruence(X, self.T_inverse))

    def restored(self, X: Array) -> Matrix:
        """A quadratic form in this frame's states, in the user's."""
        return congruence(dyadic(plus_transpose(X) / 2, 60), self.T)

    def short(
        self,
        X: Array,
        system: Callable[[Array], Sequence[Inequality]],
        multipliers: Sequence[Array | None],
        definite: bool = True,
    ) -> tuple[Matrix, list[Matrix | None]]:
        """X in the user's states and the multipliers, in the shortest decimals that serve."""
        precise = self.restored(X)
        shorter = (M for M in roundings(precise) if not definite or is_definite(self.moved(M)))
        return shortest(lambda M: system(self.moved(M)), precise, shorter, multipliers)
