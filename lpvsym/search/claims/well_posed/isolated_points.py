"""An isolated point at which a mode becomes hidden, by Gauss-Newton from a nearby one."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ....numerics.basis import balance
from ....numerics.nominal import central_form
from ....numerics.places import places_of
from ....numerics.plant import FloatPlant
from ....numerics.rounding import Array
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Point
from ....verifier.model.regions.cells import Cell
from .segments import Irrational


def _descend(model: FloatPlant, u: Array, unseen: bool) -> Array | None:
    """A point where the input, or else the weight, misses an unstable mode that it saw at u."""

    def seen(u: Array, near: complex | None) -> tuple[complex, Array]:
        rho = places_of(model.exact.polytope).rho(u)
        A, B = model.open_loop(rho)
        weight = model.weights(rho)[0] if unseen else None
        modes, vectors = np.linalg.eig(A.T if weight is None else A)
        outputs = (B.T if weight is None else weight) @ (vectors / (mixer @ vectors))
        sizes = np.where(modes.real > 0, np.abs(outputs).max(axis=0), np.inf)
        k = sizes.argmin() if near is None else np.abs(modes - near).argmin()
        return modes[k], np.concatenate([outputs[:, k].real, outputs[:, k].imag])

    mixer = np.random.default_rng(0).normal(size=len(model.columns))
    mode, first = seen(u, None)
    miss = first
    for _ in range(25):
        slopes = np.array([seen(u + 1e-7 * e, mode)[1] - miss for e in np.eye(len(u))]).T / 1e-7
        u = np.clip(u - np.linalg.lstsq(slopes, miss, rcond=1e-6)[0], 0, 1)
        mode, miss = seen(u, mode)
    return u if mode.real > 0 and np.abs(miss).max() < 1e-9 * np.abs(first).max() else None


def points_near(plant: Plant, cell: Cell, unseen: bool) -> Iterator[Point]:
    """Rational candidates near a cell that no proof closes; after them, `Irrational`."""
    places = places_of(plant.polytope)
    start = places.in_cell(cell, [Fraction(1, 2)] * cell.axes)
    model = FloatPlant(plant, balance(central_form(plant, plant.polytope.locate(start)))[0])
    u = _descend(model, places.coordinates(start), unseen)
    if u is None:
        return
    at = places.witness(u, 15)
    for bound in (100, 10_000, 1_000_000):
        simple = tuple(x.limit_denominator(bound) for x in at)
        if places.holds(simple):
            yield simple
    raise Irrational.near(plant, at, unseen)
