"""A first look at K* in floating point: its range, and the natural size of each entry."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...numerics.basis import coefficients, definite_weight, proof_basis
from ...numerics.nominal import central_form
from ...numerics.places import places_of, spread
from ...numerics.plant import FloatPlant
from ...numerics.riccati import care
from ...numerics.rounding import Array, floats
from ...runtime.effort import Clock, GaveUp
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Point
from ...verifier.rules import in_basis


@dataclass(frozen=True)
class Survey:
    """`natural` is how far each entry can move before it matters to the loop.

    `extremes` are the sampled points at which some entry is least or greatest.
    """

    least: Array
    greatest: Array
    natural: Array
    extremes: tuple[Point, ...] = ()

    def including(self, gains: Array) -> "Survey":
        least = np.fmin(self.least, np.fmin.reduce(gains))
        return replace(self, least=least, greatest=np.fmax(self.greatest, np.fmax.reduce(gains)))

    def floor(self, margin: float) -> Array:
        """The least width of the box: entries that do not vary need one too."""
        return min(margin, 0.01) * self.natural

    def widths(self, margin: float) -> Array:
        widths: Array = np.maximum(self.greatest - self.least, self.floor(margin))
        return widths


def survey(plant: Plant, clock: Clock) -> Survey:
    """With a schedule, the survey is of the offsets."""
    problem, centre = plant.problem, central_form(plant)
    T = proof_basis(centre, clock)
    moved = in_basis(centre, T)
    W, columns = floats(moved[2]), floats(T)
    model, places = FloatPlant(plant, T), places_of(plant.polytope)
    knots = min(max(map(len, plant.breakpoints), default=0), 100)
    points = spread(places, 100 + 4 * knots if problem.n <= 20 else 10)
    gains = model.lqr_offsets(places.rho(points))
    K_s, scale = model.schedule(places.rho(points[0]))

    # The size of an entry in the metric of P, and the least change in it that reaches
    # instability. Both follow the units of its state and its input.
    weight = definite_weight(centre, Fraction(1, 1024))
    A, S, Q = map(floats, coefficients(moved))
    P = care(A, S, Q + floats(in_basis((*centre[:3], weight), T)[3]))
    exact = care(A, S, Q)
    loop, B = A - S @ (exact if np.isfinite(exact).all() else P), floats(moved[1])
    poles = np.linalg.eigvals(loop)
    by_input = np.diagonal(W @ B.T @ P @ B @ W)
    by_input = np.where(by_input > 0, by_input, np.diagonal(W) * np.abs(poles).min())
    size = np.sqrt(np.outer(by_input, np.diagonal(columns.T @ P @ columns)))
    frequencies = np.concatenate([[0], np.abs(poles), np.abs(poles.imag)])
    shifted = 1j * frequencies[:, None, None] * np.eye(problem.n) - loop
    response = model.columns @ np.linalg.solve(shifted, B[None])
    # P is huge on a slow state that no input reaches, and says little of that state's gain.
    own = 3 * np.abs(K_s @ columns + scale * gains[0])
    natural = np.minimum(
        np.where(own > size / 300, np.minimum(size, own), size), 1 / np.abs(response).max(axis=0).T
    )
    found = Survey(gains[0], gains[0], natural / scale).including(gains)
    if not np.isfinite([found.least, natural]).all():
        raise GaveUp("the Riccati equation has no usable solution")
    ends = np.concatenate([np.nanargmin(gains, axis=0), np.nanargmax(gains, axis=0)]).ravel()
    ranked = np.argsort(-np.bincount(ends), kind="stable")[: len(set(ends.tolist()))]
    return replace(found, extremes=tuple(places.witness(points[k], 3) for k in ranked))
