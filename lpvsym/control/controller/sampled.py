"""One implicit step of the projected flow. The exported C takes the same step.

As 1/M = 1 + (1/a + 1/b)/2 is the derivative of K + z/2, the flow is (K + z/2)' = -alpha grad f.
With h = alpha dt, g the gradient and H = 2 R (x) Y, the step solves

    dK + dz/2 + h (g + H dK) = 0,

which is the minimum of a strictly convex function on the box, whatever h is. For large h it tends
to Kleinman's iteration, held to the box. H is never formed: a step takes n^2 memory, and n^3 time
for each input.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv
from scipy.special import expit

from ...numerics.rounding import Array
from .box import GainBox
from .cost import Cost, LqrProblem

# At |z| = 30 a gain is within 1e-13 of the width from its wall. To wind z up further would only
# delay the gain's return.
Z_LIMIT = 30.0
H_LIMIT = 1e60
ROUNDS = 12
ROOT_STEPS = 48
HALVINGS = 6
TOLERANCE = 1e-12


def advance(plant: LqrProblem, box: GainBox, z: Array, h: float) -> Array:
    """The z after a step of length h = alpha dt, or z itself if the step cannot be trusted."""
    if not h > 0:
        return z
    h = min(h, H_LIMIT)
    width, old = box.upper - box.lower, z.reshape(box.lower.shape)
    with np.errstate(all="ignore"):
        cost = Cost(plant, box.gain(z))
        g, S = h * cost.gradient, 2 * h * plant.T @ cost.Y @ plant.T.T
        if not (cost.lyapunov.is_hurwitz and np.isfinite(g).all() and np.isfinite(S).all()):
            return z
        new = _solve(width, old, g, cost.R, S)
        for _ in range(HALVINGS):
            if not np.isfinite(new).all():
                break
            # f(K + dK) - f(K) = tr dK'(2E + R dK) Y(K + dK), with no difference of large numbers.
            dK = _moved(width, old, new) @ plant.T
            then = Cost(plant, box.gain(new.ravel()))
            rise = np.sum(dK * ((2 * cost.E + cost.R @ dK) @ then.Y))
            if then.lyapunov.is_hurwitz and rise <= TOLERANCE * cost.value:
                return new.ravel()
            new = np.log((expit(old) + expit(new)) / (expit(-old) + expit(-new)))
    return z


def _moved(width: Array, old: Array, new: Array) -> Array:
    return np.asarray(width * (expit(new) - expit(old)))


def _solve(width: Array, old: Array, g: Array, R: Array, S: Array) -> Array:
    """The z with dK + dz/2 + g + R dK S = 0, or at its limit, by block Gauss-Seidel on the rows.

    Within a row, Newton's method deals with the coupling, and a sweep deals with the walls.
    """
    z = old.copy()
    for _ in range(ROUNDS):
        start = expit(z)
        for i in range(len(z)):
            others = np.where(np.arange(len(z)) == i, 0, R[i]) @ _moved(width, old, z)
            row = _Row(width[i], old[i], g[i] + others @ S, np.eye(len(S)) + R[i, i] * S)
            z[i] = row.sweep(row.newton(z[i]))
        if np.abs(expit(z) - start).max() <= TOLERANCE:
            break
    return z


@dataclass(frozen=True, eq=False)
class _Row:
    """G dK + (z - old)/2 + g = 0, for the gains of one input while the others stand still."""

    width: Array
    old: Array
    g: Array
    G: Array

    def newton(self, z: Array) -> Array:
        """A Newton step in K. A gain that meets its limit stops there, and the others go on.

        To stop a gain is a rank-one change of the inverse, so that n stops cost n^3 in all.
        """
        z, free, gap = z.copy(), np.abs(z) < Z_LIMIT, self.width * expit(-Z_LIMIT)
        a, b = self.width * expit(z), self.width * expit(-z)
        residual = self.G @ _moved(self.width, self.old, z) + (z - self.old) / 2 + self.g
        unit = free / np.sqrt(self.G.diagonal() + (1 / a + 1 / b) / 2)
        scaled = self.G * unit * unit[:, None]
        np.fill_diagonal(scaled, 1)
        inverse = dgesv(scaled, np.eye(len(z)))[2]
        step = inverse @ (-unit * residual)
        while free.any():
            change = free * unit * step
            room = np.maximum(np.where(change < 0, a, b) - gap, 0)
            shares = np.where(np.abs(change) > room, room / np.abs(change), 1)
            first = shares.argmin()
            share = shares[first]
            a, b = a + share * change, b - share * change
            if not share < 1:
                break
            z[first], free[first] = math.copysign(Z_LIMIT, change[first]), False
            column = inverse[:, first] / inverse[first, first]
            step = (1 - share) * (step - column * step[first])
            inverse = inverse - np.outer(column, inverse[first])
        return np.where(free, np.log(np.maximum(a, gap) / np.maximum(b, gap)), z)

    def sweep(self, z: Array) -> Array:
        """Solve each gain's own equation in turn."""
        values, dK = z.tolist(), _moved(self.width, self.old, z)
        terms = zip(self.width.tolist(), self.old.tolist(), self.g.tolist(), self.G, strict=True)
        for j, (width, old, g, row) in enumerate(terms):
            residual = float(row @ dK) + (values[j] - old) / 2 + g
            values[j] = _root(float(row[j]) * width, values[j], residual)
            dK[j] = width * (_logistic(values[j]) - _logistic(old))
        return np.array(values)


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
