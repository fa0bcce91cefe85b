"""Upper ends of the distances: gains near the box at which an f_i is not positive."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, log10

import numpy as np

from ...numerics.loop import Factored
from ...numerics.loop_basis import well_scaled
from ...numerics.places import places_of, spread
from ...numerics.rounding import Array, decade, floats, on_grid, root_above
from ...runtime.effort import Clock
from ...verifier.model.certificate import Crossing
from ...verifier.model.loop import ClosedLoop
from ..lqr.boxes import corner, entrywise, gain_at
from ..witnesses.poles import fails

# The slopes at one point take n^4 operations. Above so many states, rays start from fewer points.
MANY_STATES = 16


@dataclass(frozen=True)
class Hit:
    """f_i = 0 at the coordinates u of the polytope and the gain mid + base + length * direction."""

    length: float
    u: Array
    base: Array
    direction: Array


def closer(*hits: Hit | None) -> Hit | None:
    return min(filter(None, hits), key=lambda hit: hit.length, default=None)


class Rays:
    """Shoots rays from the box, in floating point, until f_index changes sign."""

    def __init__(self, loop: ClosedLoop, clock: Clock) -> None:
        plant, box = loop.plant, loop.box
        self.loop, self.plant, self.box, self.clock = loop, plant, box, clock
        self.view = well_scaled(loop, clock)
        self.places, self.half = places_of(plant.polytope), floats(box.half)
        A, B, _ = self._flow(spread(self.places, 4))
        self.frequency = np.exp(np.log(np.abs(np.linalg.eigvals(A[0])) + 1e-30).mean())
        by_input = np.linalg.norm(B, axis=1).max(axis=0) + 1e-100
        # The change in each gain that moves a pole by about its own size.
        self.natural = self.frequency / np.outer(
            by_input, np.linalg.norm(self.view.columns, axis=1)
        )

    def _flow(self, u: Array) -> Factored:
        return self.view.flow(self.places.rho(u))

    def values(self, index: int, u: Array, E: Array) -> Array:
        """f_index, up to a positive factor, at pairs of a point and an offset from the centre."""
        self.clock.check()
        n, poles = self.plant.problem.n, np.linalg.eigvals(self._flow(u).closed(E) / self.frequency)
        c = np.zeros((len(E), 2 * n + 1), dtype=complex)
        c[:, 0] = 1
        for k in range(n):
            c[:, 1 : k + 2] -= c[:, : k + 1] * poles[:, k, None]
        if index == n:
            return c[:, n].real
        places = 2 * np.arange(1, index + 1) - np.arange(1, index + 1)[:, None]
        minors: Array = np.linalg.det(c.real[:, np.where(places < 0, 2 * n, places)])
        return minors

    def _slopes(self, index: int, u: Array, E: Array) -> Array:
        steps = 1e-4 * np.minimum(self.natural, np.maximum(self.half, 1e-3 * self.natural))
        moves = np.eye(steps.size).reshape(-1, *steps.shape) * steps
        moved = E[:, None] + np.concatenate([moves, -moves])
        found = self.values(
            index, np.repeat(u, 2 * steps.size, axis=0), moved.reshape(-1, *steps.shape)
        )
        ahead, behind = np.moveaxis(found.reshape(len(E), 2, *steps.shape), 1, 0)
        noise = 1e-12 * np.maximum(np.abs(ahead), np.abs(behind))
        slopes: Array = np.where(np.abs(ahead - behind) > noise, (ahead - behind) / steps, 0)
        return slopes

    def shoot(
        self, index: int, u: Array, base: Array, direction: Array, guess: float | None
    ) -> Hit | None:
        """The nearest change of sign on any of these rays."""
        size = np.linalg.norm(direction, axis=(1, 2))
        useful = np.isfinite(size) & (size > 0)
        if not useful.any():
            return None
        u, base, direction = u[useful], base[useful], direction[useful] / size[useful, None, None]
        if guess is None:
            unit = 1 / np.abs(direction / self.natural).max(axis=(1, 2))
            lengths = unit[:, None] * np.concatenate(
                [[0], 4.0 ** np.arange(-8, 8), 4e4 * 30.0 ** np.arange(7)]
            )
        else:
            lengths = np.tile(guess * np.array([0, 0.3, 0.7, 0.95, 1.0001, 1.3]), (len(u), 1))
        for _ in range(7):
            E = base[:, None] + lengths[..., None, None] * direction[:, None]
            points = np.repeat(u, lengths.shape[1], axis=0)
            found = self.values(index, points, E.reshape(-1, *self.half.shape)).reshape(
                lengths.shape
            )
            crossed = found[:, 1:] <= 0
            rays = np.flatnonzero(crossed.any(axis=1) & (found[:, 0] > 0))
            if not len(rays):
                return None
            k = crossed[rays].argmax(axis=1)
            low, high, above, below = (
                lengths[rays, k],
                lengths[rays, k + 1],
                found[rays, k],
                found[rays, k + 1],
            )
            root = low + (high - low) * above / (above - below)
            near = np.argsort(root, kind="stable")[:3]
            rays, low, high, root = rays[near], low[near], high[near], root[near]
            u, base, direction = u[rays], base[rays], direction[rays]
            if high[0] - low[0] < 1e-5 * root[0]:
                break
            shares = np.array([1, 0.3, 0.02, 0.0005])
            left, right = (
                root[:, None] - np.outer(root - low, shares),
                root[:, None] + np.outer(high - root, shares[::-1]),
            )
            lengths = np.hstack([left, right])
        return Hit(float(root[0]), u[0], base[0], direction[0]) if np.isfinite(root[0]) else None

    def through(self, index: int, u: Array, E: Array, guess: float | None) -> Hit | None:
        """The ray from the box through the gain mid + E."""
        base = np.clip(E, -self.half, self.half)
        return self.shoot(index, u[None], base[None], (E - base)[None], guess)

    def _resonant(self, u: Array, base: Array) -> Hit | None:
        """The least change to one of these gains that puts a pair of poles on the axis. With
        several inputs it can be far from the way downhill.

        The inputs are the singular vectors of the real stability radius (Qiu et al., 1995).
        """
        flow, (m, n) = self._flow(u), self.half.shape
        A, B = flow.closed(base), flow.H
        poles = np.linalg.eigvals(A)
        sizes = np.abs(poles) + 1e-300
        grid = np.geomspace(sizes.min(axis=1) / 10, sizes.max(axis=1), 24, axis=1)
        s = 1j * np.hstack([grid, np.abs(poles.imag)])[..., None, None]
        G = self.view.columns @ np.linalg.solve(s * np.eye(n) - A[:, None], B[:, None])
        changes = []
        for skew in (1, 0.2, 0.03):
            P = np.block([[G.real, -skew * G.imag], [G.imag / skew, G.real]])
            z = np.linalg.svd(P, full_matrices=False)[2][..., 1, :]
            v = z[..., :m, None] + 1j * skew * z[..., m:, None]
            V, X = (np.concatenate([x.real, x.imag], axis=-1) for x in (v, G @ v))
            changes.append(-V @ np.linalg.pinv(X, 1e-14))
        E = np.stack(changes, axis=1).reshape(len(u), -1, m, n)
        lengths = np.linalg.norm(E, axis=(2, 3))
        points, which = np.unravel_index(lengths.argsort(axis=None)[:8], lengths.shape)
        return self.shoot(n - 1, u[points], base[points], E[points, which], lengths.min())

    def nearest(self, index: int) -> Hit | None:
        """Downhill from the corners with the least f_i, and then from the best hit, in turn."""
        u = spread(self.places, 8)[: 10 if self.plant.problem.n <= MANY_STATES else 3]
        slopes = self._slopes(index, u, np.zeros((len(u), *self.half.shape)))
        base = -np.sign(slopes) * self.half
        slopes = self._slopes(index, u, base)
        best = self.shoot(index, u, -np.sign(slopes) * self.half, -slopes, None)
        if best is None:
            axes = np.eye(self.half.size).reshape(-1, *self.half.shape)[:20]
            axes = np.concatenate(
                [
                    axes,
                    -axes,
                    np.random.default_rng(0).normal(size=(12, *self.half.shape)) * self.natural,
                ]
            )
            best = self.shoot(
                index, u[np.arange(len(axes)) % len(u)], np.sign(axes) * self.half, axes, None
            )
        found = [best]
        if len(self.half) > 1 and index == self.plant.problem.n - 1:
            found.append(self._resonant(u[:4], -np.sign(slopes[:4]) * self.half))
        return closer(*(hit and self.polished(index, hit) for hit in found))

    def polished(self, index: int, best: Hit) -> Hit:
        for step in range(8):
            E = best.base + best.length * best.direction
            (slope,) = self._slopes(index, best.u[None], E[None])
            normal = -slope / (np.linalg.norm(slope) + 1e-300)
            turns = np.array(
                [normal, (normal + best.direction) / 2, (normal + 4 * best.direction) / 5]
            )
            moves = np.eye(len(best.u))[:8]
            shifts = np.concatenate([s * moves for s in (1, -1, 0.4**step / 4, -(0.4**step) / 4)])
            u = np.concatenate(
                [np.tile(best.u, (3, 1)), np.unique(np.clip(best.u + shifts, 0, 1), axis=0)]
            )
            directions = np.concatenate([turns, np.tile(best.direction, (len(u) - 3, 1, 1))])
            bases = np.where(directions == 0, best.base, np.sign(directions) * self.half)
            hit = self.shoot(index, u, bases, directions, best.length)
            if hit is None or hit.length > best.length * (1 - 1e-5):
                return hit if hit and hit.length < best.length else best
            best = hit
        return best

    def _candidates(self, hit: Hit, tolerance: float) -> Iterator[tuple[float, int]]:
        excess = tolerance / 8
        while excess < 1:
            yield hit.length * (1 + excess), ceil(-log10(excess)) + 1
            excess *= 12

    def exact(self, index: int, hit: Hit, tolerance: float) -> Crossing | None:
        """The hit as exact numbers, a little further out so that rounding cannot undo it."""
        box, shares = self.box, hit.base / np.where(self.half > 0, self.half, 1)
        for length, digits in self._candidates(hit, tolerance) if hit.length > 0 else ():
            self.clock.check()
            at, step = self.places.witness(hit.u, digits + 1), decade(length) / 10**digits
            start = entrywise(
                lambda inside, wall, share: wall if abs(share) > 1 - 1e-9 else inside,
                gain_at(box, shares, digits),
                corner(box, shares),
                shares,
            )
            # An entry that matters much needs a finer step than the distance does.
            steps = np.minimum(self.natural / 10**digits, float(step))
            move = entrywise(
                lambda x, size: on_grid(x, decade(size)), length * hit.direction, steps
            )
            K = start + move
            if fails(self.loop.matrix(self.plant.polytope.locate(at), K), index):
                squared = sum((x * x for x in move.entries()), Fraction(0))
                return Crossing(root_above(squared, digits + 1), at, K)
        return None
