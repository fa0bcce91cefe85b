"""K* at sampled points of a family of loops."""

import numpy as np

from ..verifier.linalg import inverse
from ..verifier.matrix import Matrix
from .family import Family
from .numbers import Array, floats, transposed
from .riccati import care


def optimal_gains(family: Family, K: Matrix, places: Array) -> Array:
    """K* in the user's states, from the family of the loops with the gain K."""
    problem, J = family.problem, family.columns
    (loops, B), W = family.at(places), floats(inverse(problem.R))
    P = care(loops + B @ floats(K) @ J, B @ W @ transposed(B), J.T @ floats(problem.Q) @ J)
    gains: Array = W @ transposed(B) @ P @ np.linalg.inv(J)
    return gains
