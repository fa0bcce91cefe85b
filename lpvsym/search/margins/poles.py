"""The worst poles of the frozen loops of a box, and witnesses against `frozen_stable`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...numerics.basis import balance
from ...numerics.nominal import central_form, nominal
from ...numerics.places import InHull, centre_of
from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, floats
from ...numerics.sampled_plant import Family
from ...runtime.effort import Clock, GaveUp, attempt
from ...verifier.core.matrix import Matrix
from ...verifier.core.positivity import bounds
from ...verifier.core.routh import routh_polynomial
from ...verifier.model.certificate import Unstable
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Box, Point
from ..draft import Draft
from ..lmi.vertex_loops import loop_basis
from ..lqr.boxes import corner, entrywise, gain_at


def loop_family(plant: Plant, K: Matrix, clock: Clock) -> Family:
    """The loops with the gain K, in the best basis that can be had."""
    centre = centre_of(plant.polytope)
    T = attempt(lambda: loop_basis(plant, centre, K, clock))
    if isinstance(T, GaveUp) and FloatPlant(plant).has_weights:
        T = balance(central_form(plant))[0]
    elif isinstance(T, GaveUp):
        (A, B), m = nominal(plant, centre), plant.problem.m
        T = balance((A - B @ K, B, Matrix.zeros(m, m), A * 0))[0]
    return Family.of(plant, T, K)


@dataclass(frozen=True)
class Pole:
    """The rightmost pole at the point u of the family and the gain mid + shares * half.

    `real` is its real part, and `noise` how far floating point may have moved that.
    """

    family: Family
    box: Box
    u: Array
    shares: Array
    real: float
    noise: float

    def points(self) -> Iterator[tuple[Point, Matrix]]:
        """The point as exact numbers, shortest first, and at last with walls kept exact."""
        walls = corner(self.box, self.shares)
        for digits in (1, 2, 4, 8, 13):
            at, K = self.family.witness(self.u, digits), gain_at(self.box, self.shares, digits)
            yield at, K
        yield at, entrywise(lambda x, wall, s: wall if abs(s) == 1 else x, K, walls, self.shares)


def rightmost_poles(plant: Plant, box: Box, clock: Clock) -> list[Pole]:
    """A few bad loops, the worst first, from a seeded population that favours vertices.

    Half of it is bred for the real part, and half for the damping, which sees a fast pair of
    poles nearing the axis behind a slow one.
    """
    family, half = loop_family(plant, box.mid, clock), floats(box.half)
    draw, d = np.random.default_rng(0), family.dimension
    size = max(24, min(200, 6000 // plant.problem.n**2))

    def fresh(count: int) -> Array:
        genes = np.clip(draw.uniform(-1.5, 2.5, (count, d + half.size)), 0, 1)
        if isinstance(family.places, InHull) or not plant.is_affine():
            samples = family.spread(count)[: count if plant.is_affine() else None]
            genes[:, :d] = samples[draw.integers(0, len(samples), count)]
        return genes

    def scores(genes: Array) -> Array:
        A, B = family.at(genes[:, :d])
        E = (2 * genes[:, d:] - 1).reshape(-1, *half.shape) * half
        poles = np.linalg.eigvals(A - B @ E @ family.columns)
        damping = poles.real / (np.abs(poles) + 1e-300)
        return np.stack([poles.real.max(axis=1), damping.max(axis=1), np.abs(poles).max(axis=1)], 1)

    genes = fresh(3 * size)
    found = scores(genes)
    scale = found[:, 2].max()
    for generation in range(10 + min(half.size, 20)):
        clock.check()
        best = np.argsort(-found[:, :2], axis=0, kind="stable")[: size // 12].T.ravel()
        children = genes[draw.choice(best, size)]
        near = np.clip(children + draw.normal(0, 0.3 * 0.75**generation, children.shape), 0, 1)
        changed = np.where(draw.random((size, 1)) < 0.6, fresh(size), near)
        children = np.where(draw.random(children.shape) < 2 / children.shape[1], changed, children)
        genes = np.concatenate([genes[best], children])
        found = np.concatenate([found[best], scores(children)])
    genes, first = np.unique(genes, axis=0, return_index=True)
    found = found[first]
    return [
        Pole(
            family,
            box,
            genes[k, :d],
            (2 * genes[k, d:] - 1).reshape(half.shape),
            found[k, 0],
            1e-9 * scale,
        )
        for k in np.argsort(-found[:, 0], kind="stable")[:3]
    ]


def fails(A_K: Matrix, index: int) -> bool:
    """Whether f_index <= 0 is certain."""
    return bounds(routh_polynomial(A_K, index))[1] <= 0


def failing_indices(plant: Plant, at: Point, K: Matrix, clock: Clock) -> Iterator[int]:
    """The i with f_i <= 0, the cheapest to check first."""
    A_K, n = plant.closed_loop(plant.polytope.locate(at), K), plant.problem.n
    for index in (n, *range(1, n)):
        clock.check()
        if fails(A_K, index):
            yield index


def unstable_gain(draft: Draft, box: Box, every_box: bool) -> Unstable | None:
    """A gain of `box` that does not stabilise; marked for every box, if asked and checkable."""
    plant, clock = draft.plant, draft.clock
    for pole in rightmost_poles(plant, box, clock):
        plain = None
        for at, K in dict.fromkeys(pole.points()) if pole.real > -pole.noise else ():
            for index in failing_indices(plant, at, K, clock):
                plain = plain or Unstable(at, K, index, False)
                if not every_box:
                    return plain
                if draft.accepts("frozen_stable", strong := Unstable(at, K, index, True), 0.5):
                    return strong
        if plain:
            return plain
    return None
