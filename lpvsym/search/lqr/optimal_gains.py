"""K* at sampled points of a family of loops."""

import numpy as np

from ...numerics.riccati import care
from ...numerics.rounding import Array, floats, transposed
from ...numerics.sampled_plant import Family
from ...verifier.kernel.algebra.linalg import inverse
from ...verifier.kernel.algebra.matrix import Matrix


def optimal_gains(family: Family, K: Matrix, places: Array) -> Array:
    """K* in the user's states, from the family of the loops with the gain K."""
    problem, J = family.problem, family.columns
    (loops, B), W = family.at(places), floats(inverse(problem.R))
    P = care(loops + B @ floats(K) @ J, B @ W @ transposed(B), J.T @ floats(problem.Q) @ J)
    gains: Array = W @ transposed(B) @ P @ np.linalg.inv(J)
    return gains
