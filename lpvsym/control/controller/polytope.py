"""The polytope of parameters, in floating point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ...numerics.rounding import Array
from ...verifier.model.regions.polytope import Hull, Ranges
from .values import vector

# A point this near the polytope, as a share of each parameter's range, is on it: a face that is
# not parallel to an axis holds hardly any floating-point numbers.
_SLACK = 1e-9
_MOST_CORNERS = 64


@dataclass(frozen=True, eq=False)
class Polytope:
    """The hull of `corners` or, if `is_box`, all that is between `least` and `greatest`.

    Of a box with very many corners, `corners` holds a sample.
    """

    is_box: bool
    corners: Array
    centre: Array
    least: Array
    greatest: Array

    @staticmethod
    def of(exact: Ranges | Hull) -> "Polytope":
        least, greatest = (vector([ends[k] for ends in exact.bounds]) for k in (0, 1))
        if isinstance(exact, Hull):
            corners = np.array([vector(v) for v in dict.fromkeys(exact.corners())])
            centre = np.clip(corners.mean(axis=0), least, greatest)
            return Polytope(False, corners, centre, least, greatest)
        if exact.corner_count() <= _MOST_CORNERS:
            corners = np.array([vector(v) for v in exact.corners()])
        else:
            sides = np.random.default_rng(0).random((_MOST_CORNERS, len(least))) < 0.5
            corners = np.where(sides, least, greatest)
        return Polytope(True, corners, (least + greatest) / 2, least, greatest)

    def projected(self, kept: Array) -> "Polytope":
        """The values that the parameters of this mask take."""
        vectors = (self.centre[kept], self.least[kept], self.greatest[kept])
        return Polytope(self.is_box, self.corners[:, kept], *vectors)

    def holds(self, rho: Array) -> bool:
        width = self.greatest - self.least
        slack = _SLACK * width + 4 * np.spacing(np.abs(self.centre))
        if not np.all((self.least - slack <= rho) & (rho <= self.greatest + slack)):
            return False
        varies = width > 0
        if self.is_box or not varies.any():
            return True
        offsets = ((self.corners - rho)[:, varies] / width[varies]).T
        weights = np.vstack([offsets, np.ones(len(self.corners))])
        _, miss = nnls(weights, np.eye(len(weights))[-1], maxiter=100 * len(self.corners))
        return bool(miss <= np.linalg.norm(slack[varies] / width[varies]))

    def telling_corners(self, gain: Callable[[Array], Array], size: Array | None) -> Array:
        """Up to four corners: the two whose gains differ most, and those farthest from the others.

        `size` is the unit in which each gain is measured: by default, its own spread.
        """
        corners = self.corners
        corners = corners[:: 1 + len(corners) // 128]
        gains = np.array([gain(rho).ravel() for rho in corners])
        gains = (gains - gains[0]) / (np.ptp(gains, axis=0) + 1e-300 if size is None else size)
        apart = np.linalg.norm(gains[:, None] - gains, axis=2).round(6) + 1 - np.eye(len(corners))
        chosen = list(dict.fromkeys(divmod(int(apart.argmax()), len(corners))))
        while len(chosen) < min(len(corners), 4):
            chosen.append(int(apart[chosen].min(axis=0).argmax()))
        return corners[chosen]
