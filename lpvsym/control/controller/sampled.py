"""One implicit step of the projected flow. controller.c.in is the same algorithm in C.

As 1/M = 1 + (1/a + 1/b)/2 is the derivative of K + z/2, the flow is (K + z/2)' = -alpha grad f.
With h = alpha dt, g the gradient and H = 2 R (x) Y, the step solves

    dK + dz/2 + h (g + H dK) = 0,

which is the minimum of a strictly convex function on the box, whatever h is. For large h it tends
to Kleinman's iteration, held to the box.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.special import expit

from .arrays import Array
from .box import GainBox
from .cost import Cost
from .plant import Plant

# At |z| = 30 a gain is within 1e-13 of the width from its wall. To wind z up further would only
# delay the gain's return.
Z_LIMIT = 30.0
H_LIMIT = 1e60
ROUNDS = 12
ROOT_STEPS = 48
HALVINGS = 6
TOLERANCE = 1e-12


def advance(plant: Plant, box: GainBox, z: Array, rho: Array, h: float) -> Array:
    """The z after a step of length h = alpha dt, or z itself if the step cannot be trusted."""
    if not (h > 0 and np.isfinite(rho).all()):
        return z
    h = min(h, H_LIMIT)
    rho = np.clip(rho, plant.polytope.least, plant.polytope.greatest)
    with np.errstate(all="ignore"):
        cost = Cost(plant, rho, box.gain(z))
        g, G = h * cost.gradient.ravel(), np.eye(z.size) + h * cost.curvature
        if not (_is_sound(cost.Y) and np.isfinite(g).all() and np.isfinite(G).all()):
            return z
        new = _solve(box.width, z, g, G)
        for _ in range(HALVINGS):
            if not np.isfinite(new).all():
                break
            # f(K + dK) - f(K) = tr dK'(2E + R dK) Y(K + dK), with no difference of large numbers.
            dK = _moved(box.width, z, new).reshape(plant.m, plant.n) @ plant.T
            Y = Cost(plant, rho, box.gain(new)).Y
            rise = np.sum(dK * ((2 * cost.E + plant.R @ dK) @ Y))
            if _is_sound(Y) and rise <= TOLERANCE * cost.value:
                return new
            new = np.log((expit(z) + expit(new)) / (expit(-z) + expit(-new)))
    return z


def _is_sound(Y: Array) -> bool:
    return bool(np.isfinite(Y).all() and Y.diagonal().min() > 0)


def _moved(width: Array, old: Array, new: Array) -> Array:
    return np.asarray(width * (expit(new) - expit(old)))


def _solve(width: Array, old: Array, g: Array, G: Array) -> Array:
    """The z with G dK + dz/2 + g = 0, or at its limit.

    Newton's method deals with the coupling, and sweeps over single gains deal with the walls.
    """
    z = old
    for _ in range(ROUNDS):
        start = z
        z = _sweep(width, old, _newton(width, old, z, g, G), g, G)
        if np.abs(expit(z) - expit(start)).max() <= TOLERANCE:
            break
    return z


def _newton(width: Array, old: Array, z: Array, g: Array, G: Array) -> Array:
    """A Newton step in K. A gain that meets its limit stops there, and the others go on."""
    gap = width * expit(-Z_LIMIT)
    free = np.abs(z) < Z_LIMIT
    while free.any():
        a, b = width * expit(z), width * expit(-z)
        residual = G @ _moved(width, old, z) + (z - old) / 2 + g
        jacobian = G + np.diag((1 / a + 1 / b) / 2)
        unit = free / np.sqrt(jacobian.diagonal())
        scaled = jacobian * unit * unit[:, None] + np.diag(~free)
        step = unit * dgesv(scaled, -unit * residual)[2]
        room = np.maximum(np.where(step < 0, a, b) - gap, 0)
        shares = np.where(np.abs(step) > room, room / np.abs(step), 1)
        first = shares.argmin()
        share = shares[first]
        ratio = np.maximum(a + share * step, gap) / np.maximum(b - share * step, gap)
        z = np.where(free, np.log(ratio), z)
        if not share < 1:
            break
        z[first], free[first] = math.copysign(Z_LIMIT, step[first]), False
    return z


def _sweep(width: Array, old: Array, z: Array, g: Array, G: Array) -> Array:
    """Solve each gain's own equation in turn."""
    z, dK = z.copy(), _moved(width, old, z)
    for i in range(z.size):
        residual = G[i] @ dK + (z[i] - old[i]) / 2 + g[i]
        z[i] = _root(float(G[i, i] * width[i]), float(z[i]), float(residual))
        dK[i] = width[i] * (_logistic(z[i]) - _logistic(old[i]))
    return z


def _logistic(z: float) -> float:
    return 1 / (1 + math.exp(-z))


def _root(c: float, start: float, residual: float) -> float:
    """The z within the limits with c (s(z) - s(start)) + (z - start)/2 + residual = 0.

    The logistic function s is convex for z < 0, so Newton's method cannot cycle there. A root
    above 0 is found by symmetry.
    """
    side = 1 if c * (0.5 - _logistic(start)) - start / 2 + residual >= 0 else -1
    start, residual = side * start, side * residual
    z, s_start = min(start, 0), _logistic(start)
    for _ in range(ROOT_STEPS):
        s = _logistic(z)
        step = (c * (s - s_start) + (z - start) / 2 + residual) / (c * s * (1 - s) + 0.5)
        previous, z = z, min(max(z - step, -Z_LIMIT), 0)
        if abs(z - previous) <= TOLERANCE:
            break
    return side * z
