"""The gain's flow in continuous time."""

import numpy as np

from ...numerics.rounding import Array
from .box import GainBox
from .cost import Cost, LqrProblem


def z_rate(plant: LqrProblem, box: GainBox, z: Array) -> Array:
    """dz/dt for alpha = 1: -2 grad f / (1 + 2 dK/dz), which is bounded on the whole box."""
    gradient = Cost(plant, box.gain(z)).gradient.reshape(z.shape)
    return np.asarray(-2 * gradient / (1 + 2 * box.slope(z)))
