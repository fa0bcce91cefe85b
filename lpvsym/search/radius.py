"""A lower end for every d_i at once, from a Lyapunov matrix."""

import math

import numpy as np

from ..verifier.certificate import CommonX, Radius
from .decay import in_frame
from .draft import Draft
from .lyapunov import FIXED
from .numbers import significant, transposed


def radius(draft: Draft, proof: CommonX) -> Radius | None:
    """The weight for which this X leaves the most room, by a search in one dimension."""
    found = in_frame(draft, proof)
    frame, X = found.frame, found.X
    scale = np.abs(frame.moved(proof.X)).max()
    each = frame.decrease(np.array([0 * X, X]), False)
    room = np.linalg.inv(np.linalg.cholesky(-each.matrices(FIXED, found.multipliers)))
    G, J = room @ (X @ frame.B)[:, None], room @ frame.J.T
    pushes, pulls = G @ transposed(G), J @ transposed(J)
    heaviest = 1 / max(np.linalg.eigvalsh(pushes).max(), 1e-300)

    def squared(share: float) -> float:
        rest = np.linalg.inv(np.linalg.cholesky(np.eye(len(X)) - share * heaviest * pushes))
        return float(share * heaviest / np.linalg.eigvalsh(rest @ pulls @ transposed(rest)).max())

    best, share = max((squared(share), share) for share in (0.5, 0.7, 0.85, 0.95))
    if not 0 < best < math.inf:
        return None
    distance = significant(math.sqrt(best) * 0.998, 3, math.floor)
    return Radius(distance, significant(share * heaviest / scale, 4), proof.X, proof.multipliers)
