"""The corners of the polygon that stands in for the spiral of a digital loop's damping."""

import math
from fractions import Fraction

import numpy as np

from ...numerics.loop_basis import adapted
from ...numerics.rounding import Array, significant
from ..lyapunov import NotFound
from ..witnesses.population import FrozenLoops
from .target import Numbers, Target

# The binary places to which the verifier encloses the map of one period.
FEWEST_PLACES, MOST_PLACES = 32, 64

# Each term of the enclosure is rounded, and each axis makes about 2^this times as many terms.
PLACES_AN_AXIS = 4

# The polygon may cut off this share of the damping that the poles have to spare.
CUT_OFF = 0.5

SAMPLES, MOST_EDGES = 100, 12


def _spiral(angles: Array | float, damping: float) -> Array:
    return np.asarray(np.exp(np.multiply(angles, 1j - damping / math.sqrt(1 - damping**2))))


def _places(target: Target, room: float) -> Fraction:
    """The enclosure is in the user's units, so the condition of X magnifies it against the room
    between the poles and the polygon.
    """
    magnified = np.linalg.cond(adapted(target.loop, target.clock).rows) ** 2 / max(room, 1e-30)
    timing = target.loop.timing
    axes = target.problem.p + sum(low < high for low, high in (timing.period, timing.delay))
    places = np.log2(magnified) + PLACES_AN_AXIS * axes
    return Fraction(int(np.clip(places, FEWEST_PLACES, MOST_PLACES)))


def polygon_numbers(target: Target, damping: Fraction) -> Numbers:
    """Few corners, as each edge needs an X: each is as far from the last as the poles allow."""
    loops = FrozenLoops.of(target.loop, target.clock)
    rho, E = loops.at(loops.sample(SAMPLES, np.random.default_rng(0)))
    s = loops.view.poles(rho, E).ravel()
    z, least = np.exp(s * float(loops.period)), float((-s.real / np.abs(s)).min())
    inner = float(damping) + (1 - CUT_OFF) * max(min(least, 0.999) - float(damping), 0)
    grid = np.geomspace(min(np.abs(s).min() * float(loops.period), 0.1) / 8, math.pi, 160)
    angles = [0.0]
    while angles[-1] < 3.13:
        ahead, corner = grid[grid > 1.02 * angles[-1]], _spiral(angles[-1], inner)
        edges = _spiral(ahead, inner) - corner
        fitting = ahead[((z - corner) / edges[:, None]).imag.min(axis=1) > 0]
        if not len(fitting) or len(angles) > MOST_EDGES:
            raise NotFound
        angles.append(float(fitting[-1]))
    corners = (significant(x, 3) for x in angles[1:-1] or [math.pi / 2])
    places = _places(target, np.abs(s).min() * float(loops.period) * (inner - float(damping)))
    return {"places": places} | {f"angle {k}": x for k, x in enumerate(corners, 1)}
