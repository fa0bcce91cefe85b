"""The loops of the polytope in floating point, in a given basis, by coordinates in [0, 1]."""

from dataclasses import dataclass

from ..verifier.core.matrix import Matrix
from ..verifier.model.plant import Plant
from ..verifier.model.problem import Point
from .places import Places, places_of, spread
from .plant import FloatPlant
from .rounding import Array


@dataclass(frozen=True)
class Family:
    """A_s(u) - B_s(u) K and B_s(u) for the states Tx, where u are coordinates of `places`."""

    plant: FloatPlant
    places: Places
    K: Matrix | None

    @staticmethod
    def of(plant: Plant, T: Matrix, K: Matrix | None = None) -> "Family":
        return Family(FloatPlant(plant, T), places_of(plant.polytope), K)

    @property
    def columns(self) -> Array:
        """The inverse of T."""
        return self.plant.columns

    @property
    def dimension(self) -> int:
        return self.places.dimension

    def at(self, u: Array) -> tuple[Array, Array]:
        return self.plant.loop(self.places.rho(u), self.K)

    def optimal_gains(self, u: Array) -> Array:
        """K* in the user's states, and in the terms of the certificate's box."""
        return self.plant.lqr_offsets(self.places.rho(u))

    def spread(self, count: int) -> Array:
        return spread(self.places, count)

    def witness(self, u: Array, digits: int) -> Point:
        return self.places.witness(u, digits)
