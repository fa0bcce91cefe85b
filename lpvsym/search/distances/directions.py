"""The geometry of zero exclusion, in floating point.

`values` end in an axis [v_1 ... v_m, x_1 ... x_n] of complex numbers. A gain that is E away from
the centre of the box has a pole on the imaginary axis where v + Ex = 0. A direction l shows that
it has none if Re l*(v + Ex) > 0.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...numerics.rounding import Array


@dataclass(frozen=True)
class Separation:
    """Seen along `direction`, the `values` keep all gains within `distance` of the box clear."""

    values: Array
    direction: Array
    distance: float


def shown(values: Array, half: Array, directions: Array) -> Array:
    """The distance that each direction (a row) shows at each of the values (a column)."""
    m, flat = len(half), values.reshape(-1, values.shape[-1])
    v, x = flat[:, :m], flat[:, m:].T
    parts = np.stack([directions.real, directions.imag], axis=-1).reshape(-1, 2)
    g = np.abs(parts @ np.stack([x.real.ravel(), x.imag.ravel()])).reshape(-1, half.size, len(v))
    slack = (directions.conj() @ v.T).real - half.ravel() @ g - 1e-13 * np.abs(v).sum(axis=1)
    return np.asarray(slack / (np.sqrt(np.einsum("dkc,dkc->dc", g, g)) + 1e-300))


@cache
def _steps(m: int, fine: bool) -> Array:
    """Steps to try: turns for one input, and for several a seeded spread of complex vectors."""
    if m == 1:
        return 1j * np.linspace(-1, 1, 9 if fine else 25)[:, None]
    steps = np.random.default_rng(0).normal(size=(4 * m, m, 2)) @ np.array([1, 1j])
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    return np.concatenate([steps[:1] * 0, steps, -steps])


def best_separation(
    values: Array, half: Array, near: Separation | None = None, rounds: int = 8
) -> Separation:
    """The direction that shows most, by ever shorter steps."""
    m, flat = len(half), values.reshape(-1, values.shape[-1])
    v = flat[:, :m]
    start = (v / (np.linalg.norm(v, axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    trials, span = np.array([start + 1e-9, *([near.direction] if near else [])]), np.pi / 2
    for count in range(rounds + 1):
        trials /= np.linalg.norm(trials, axis=1, keepdims=True)
        least = shown(flat, half, trials).min(axis=1)
        best = trials[least.argmax()]
        if m == 1:
            trials = best * np.exp(span * _steps(m, count > 0))
            span /= 4 if count else 12
        else:
            span = span / 2.5 if least.argmax() == 0 or not count else span
            trials = best + span * _steps(m, True) * np.exp(1j * count * np.arange(1, m + 1))
    return Separation(values, best, float(least.max()))


def nearest_gain(value: Array, half: Array) -> tuple[Array, Array]:
    """The E with v + Ex = 0 that is nearest to the box: a point of the box, and the rest."""
    x, bases, moves = value[len(half) :], [], []
    G = np.array([x.real, x.imag])
    back = np.linalg.pinv(G, 1e-13)
    for v, walls in zip(value, half, strict=False):
        found, z = (
            best_separation(np.array([v, *x]), walls[None], None, 11),
            np.array([v.real, v.imag]),
        )
        g = (found.direction.conj() * x).real
        base = -np.sign(g) * walls
        if found.distance <= 0:  # this row need not leave its walls
            base = np.clip(-walls * (np.linalg.pinv(G * walls, 1e-13) @ z), -walls, walls)
        else:
            # At most one gain of the nearest point is off its walls: the one that g hardly sees.
            free = int(np.argmin(np.abs(g) / (np.abs(x) + 1e-300) + (x == 0)))
            along = back @ G[:, free]
            base[free] -= along @ back @ (z + G @ base) / (along @ along + 1e-300)
            base = np.clip(base, -walls, walls)
        move = -back @ (z + G @ base)
        reaches = np.linalg.norm(z + G @ (base + move)) <= 1e-6 * np.linalg.norm(z)
        bases.append(base)
        moves.append(move if reaches else move + np.inf)
    return np.array(bases), np.array(moves)
