"""The convex hull of the measured parameters as linear inequalities, for the C step to check."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.spatial import ConvexHull

from ...errors import InputError
from ...numerics.rounding import Array
from ...verifier.core.matrix import Matrix
from ...verifier.model.problem import Point
from .precision import Precision

# A hull is taken to be flat along a direction in which it has this share of its greatest extent.
_FLAT = 1e-9
# A step tests every face, and each is a row of a table in the target's memory.
_MOST_FACES = 20_000
# Beyond the test's own roundings, a point of a face may come with so many of the caller's.
_CALLERS_ROUNDINGS = 8


def faces(vertices: Sequence[Point], precision: Precision) -> Array:
    """Rows (a, b) with a . rho <= b on the hull, also if rho and that sum are rounded.

    Floating point proposes each a. Its b is worked out exactly, so no point of the hull fails.
    """
    exact = Matrix.of(vertices)
    sizes = [max(map(abs, values)) for values in zip(*vertices, strict=True)]
    slack, rows = Fraction(precision.unit) * (len(sizes) + _CALLERS_ROUNDINGS), []
    for normal in _normals(np.array(vertices, dtype=float)):
        a = [Fraction(precision.nearest(x)) for x in normal.tolist()]
        reach = max((exact @ Matrix.of([a]).T).entries())
        room = slack * sum(abs(x) * size for x, size in zip(a, sizes, strict=True))
        rows.append([*map(float, a), precision.above(reach + room)])
    return np.array(rows)


def _normals(points: Array) -> Array:
    """The outward normals of the facets, and both of each direction in which the hull is flat."""
    widths = np.ptp(points, axis=0)
    widths[widths == 0] = 1
    centred = (points - points.mean(axis=0)) / widths
    _, extents, axes = np.linalg.svd(centred)
    rank = np.count_nonzero(extents > _FLAT * extents[0])
    if rank < 2:
        return np.asarray(np.vstack([axes, -axes]) / widths)
    # Qhull needs a hull that is not flat, and is most accurate on one that is round.
    to_round, across = axes[:rank] / extents[:rank, None], axes[rank:]
    normals = ConvexHull(centred @ to_round.T).equations[:, :-1]
    normals = np.unique(normals, axis=0) @ to_round  # the simplices of one facet share a normal
    if len(normals) > _MOST_FACES:
        raise InputError(
            f"the hull of the parameters has {len(normals)} faces, and the C step checks at most "
            f"{_MOST_FACES}. Certify it with ranges, or with fewer vertices"
        )
    normals /= np.abs(normals).max(axis=1, keepdims=True)
    return np.asarray(np.vstack([normals, across, -across]) / widths)
