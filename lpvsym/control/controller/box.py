"""The certified box in floating point, and the coordinates z = log(a/b) that fill it.

For each gain, a and b are its distances to the lower and the upper wall.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.special import expit

from ...numerics.rounding import Array, floats
from ...verifier.model.problem import Box


def _not_below(value: float, bound: Fraction) -> float:
    return value if value >= bound else math.nextafter(value, math.inf)


@dataclass(frozen=True, eq=False)
class GainBox:
    """The box with its bounds rounded inward. Arrays of z hold the gains row by row."""

    lower: Array
    upper: Array

    @staticmethod
    def of(box: Box) -> "GainBox":
        lower = list(map(_not_below, floats(box.lower).ravel().tolist(), box.lower.entries()))
        upper = list(map(_not_below, floats(-box.upper).ravel().tolist(), (-box.upper).entries()))
        return GainBox(np.reshape(lower, box.lower.shape), 0 - np.reshape(upper, box.lower.shape))

    @property
    def width(self) -> Array:
        return (self.upper - self.lower).ravel()

    @property
    def mid(self) -> Array:
        return np.asarray((self.lower + self.upper) / 2)

    def holds_strictly(self, K: Array) -> bool:
        return bool(np.all((self.lower < K) & (self.upper > K)))

    def nearest(self, K: Array) -> Array:
        """K, with each entry that is not strictly inside moved to 1% of the width from its wall."""
        margin = (self.upper - self.lower) / 100
        inside = (self.lower < K) & (self.upper > K)
        moved = np.where(inside, K, np.clip(K, self.lower + margin, self.upper - margin))
        return moved if self.holds_strictly(moved) else self.mid

    def coordinates(self, K: Array) -> Array:
        return np.asarray(np.log(K - self.lower) - np.log(self.upper - K)).ravel()

    def gain(self, z: Array) -> Array:
        """The K of one z or of a stack. Measured from the nearer wall, it cannot round past it."""
        z = z.reshape(*z.shape[:-1], *self.lower.shape)
        gap = (self.upper - self.lower) * expit(-np.abs(z))
        return np.asarray(np.where(z < 0, self.lower + gap, self.upper - gap))

    def slope(self, z: Array) -> Array:
        """dK/dz = ab / (a + b)."""
        return np.asarray(self.width * expit(z) * expit(-z))

    def projection(self, K: Array) -> Array:
        """The diagonal of M(K), 2ab / (2ab + a + b), in the shape of K."""
        a, b = K - self.lower, self.upper - K
        return np.asarray(2 * a * b / (2 * a * b + a + b))
