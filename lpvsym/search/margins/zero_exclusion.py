"""The least distance for one input, by the zero exclusion principle.

det(jwI - A_K) is affine in K, so the gains within a distance of the box map to a convex set of
the plane. A tree over the frequency and the parameters shows that this set misses zero, and has
one axis more than the polytope whatever the number of states.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.places import places_of
from ...numerics.polynomials import Series, halved
from ...numerics.rounding import Array, decimals, floats, significant
from ...runtime.effort import SMALLER_MODEL, GaveUp, Oversized
from ...verifier.kernel.algebra.polynomial import degrees
from ...verifier.kernel.cells import WHOLE, Cell
from ...verifier.kernel.certificate import Crossing, Direction, ZeroExclusion
from ...verifier.kernel.plant import loop
from ...verifier.kernel.rules.distances import characteristic_rows
from ..refinement import Place, Refinement, children
from .distance_upper import Hit, Rays

# The most Bernstein coefficients in all the leaves, and in one; and what a leaf counts beside them.
BUDGET, MOST_IN_A_LEAF, LEAF_COST = 30_000, 3_000, 40

_FIRST, _NEXT = np.linspace(-1, 1, 25), np.linspace(-1, 1, 9)


@dataclass(frozen=True)
class _Leaf:
    """`values` are Bernstein coefficients of [a, b_1 ... b_n] in the complex plane. Seen along
    `angle`, they keep the gains within `distance` of the box clear of zero.
    """

    values: Array
    angle: float
    distance: float


def _distances(values: Array, half: Array, angles: Array) -> Array:
    """What each direction (a row) shows at each coefficient (a column)."""
    g = (np.exp(-1j * angles)[:, None, None] * values.reshape(-1, values.shape[-1])).real
    slack = g[..., 0] - np.abs(g[..., 1:]) @ half - 1e-13 * np.abs(values[..., 0]).ravel()
    return np.asarray(slack / (np.sqrt((g[..., 1:] ** 2).sum(axis=-1)) + 1e-300))


def _best(values: Array, half: Array, rounds: int = 7) -> _Leaf:
    """The direction that shows most, by ever finer grids of angles."""
    nominal = values[..., 0].ravel()
    angle, span = float(np.angle((nominal / (np.abs(nominal) + 1e-300)).sum())), np.pi / 2
    for grid in (_FIRST, *[_NEXT] * rounds):
        shown = _distances(values, half, angle + span * grid).min(axis=1)
        angle, span = angle + span * grid[shown.argmax()], span * (grid[1] - grid[0])
    return _Leaf(values, angle, float(shown.max()))


class _Search:
    """The trees, and the least distance that is attained at a corner of any leaf."""

    def __init__(self, rays: Rays, tolerance: float, budget: float) -> None:
        self.rays, self.tolerance, self.budget, self.half = rays, tolerance, budget, rays.half[0]
        self.roots, self.frequency = rays.plant.roots, significant(rays.pace, 1)
        self.axes = self.roots[0].axes + 1
        whole = (WHOLE,) * self.axes
        self.waiting = {(k, whole): self._expanded(root) for k, root in enumerate(self.roots)}
        self.attained, self.where = math.inf, (0, (Fraction(0),) * self.axes, np.zeros(0))
        self.trees = Refinement[_Leaf](
            len(self.roots), self.axes, self._examine, lambda x: x.distance
        )

    def _expanded(self, root: Cell) -> Array:
        self.rays.clock.check()
        plant, n = self.rays.plant, self.rays.plant.problem.n
        A, B = plant.on(root, loop).matrices
        moving = [degrees(a + b, root.axes) for a, b in zip(A.rows, B.rows, strict=True)]
        count = (n + 1) * math.prod(min(sum(x), 3 * max(x)) + 1 for x in zip(*moving, strict=True))
        if count > MOST_IN_A_LEAF or count * len(self.roots) > self.budget / 4:
            raise Oversized("the least distance", f"{count:,} coefficients a leaf", SMALLER_MODEL)
        rows = characteristic_rows(plant, self.rays.box, root)
        highest = np.array(degrees((x for M in rows for x in M.rows[0]), root.axes), dtype=int)
        terms = []
        for power, row in enumerate(reversed(rows)):
            series = Series.of(
                row * (self.frequency ** (power - n) / math.comb(n, power)), root.axes
            )
            entries = (Series(series.powers, series.values[..., [k]]) for k in range(n + 1))
            terms.append(1j**power * np.stack([x.bernstein(highest) for x in entries], axis=-1))
        return np.stack(terms, axis=-2)

    def _examine(self, wave: Sequence[Place]) -> Iterator[_Leaf]:
        return (_best(self.waiting.pop(place), self.half) for place in wave)

    def _note_corner(self, place: Place, leaf: _Leaf) -> None:
        """A corner's coefficient is a true value, so its distance bounds the least from above."""
        corners = leaf.values[
            tuple(slice(None, None, max(k - 1, 1)) for k in leaf.values.shape[:-1])
        ]
        shown = _distances(corners, self.half, np.array([leaf.angle]))[0]
        sides = np.unravel_index(shown.argmin(), corners.shape[:-1])
        found = _best(corners[sides], self.half, 10)
        if 0 < found.distance < self.attained:
            u = tuple(Fraction(i + int(x), k) for (i, k), x in zip(place[1], sides, strict=True))
            self.attained, self.where = found.distance, (place[0], u, found.values)

    def halving(self, known: float) -> Iterator[tuple[Place, int]]:
        place = self.trees.weakest
        leaf, count = self.trees.leaves[place], len(self.trees.leaves)
        self._note_corner(place, leaf)
        goal = min(self.attained, known)
        spent = count * (leaf.values[..., 0].size + LEAF_COST) > self.budget
        if (
            leaf.distance >= goal * (1 - self.tolerance / 3)
            or spent
            or max(k for _, k in place[1]) > 2**40
        ):
            return
        self.rays.clock.check()

        def merit(axis: int) -> float:
            """Halves with no distance yet are judged by how far their values turn."""
            found = [_best(half, self.half, 4) for half in halved(leaf.values, axis)]
            if leaf.distance > 0:
                return sum(min(x.distance, goal) for x in found) / leaf.distance
            return sum(
                float(np.tanh(x.distance / min(goal, -leaf.distance + 1e-300))) for x in found
            )

        axes = [axis for axis in range(self.axes) if leaf.values.shape[axis] > 1]
        # An axis that has been halved far more often than another must earn its turn.
        axis = (
            axes[0]
            if len(axes) == 1
            else max(axes, key=lambda a: merit(a) - 1e-5 * math.log2(place[1][a][1]))
        )
        self.waiting.update(zip(children(place, axis), halved(leaf.values, axis), strict=True))
        yield place, axis

    def proof(self) -> ZeroExclusion:
        weakest = min(self.trees.leaves[self.trees.weakest].distance, 1e30)
        if not weakest > 0:
            raise GaveUp("the tree shows no distance")
        digits = math.ceil(-math.log10(self.tolerance)) + 2
        distance, found = significant(weakest * (1 - self.tolerance / 8), digits, math.floor), {}
        for place, leaf in self.trees.leaves.items():
            for places in (2, 4, 7, 15):
                direction = decimals(
                    np.array([[math.cos(leaf.angle), math.sin(leaf.angle)]]), places
                )
                angle = np.arctan2(*floats(direction)[:, ::-1].T)
                if _distances(leaf.values, self.half, angle).min() > float(distance) * (1 + 1e-7):
                    break
            found[place] = Direction(direction)
        return ZeroExclusion(distance, self.frequency, self.trees.trees(found))

    def crossing(self) -> tuple[int, Crossing | None]:
        """The index of the f_i that vanishes at the nearest gain found, and a witness near it."""
        (root, (*u, frequency), values), n = self.where, len(self.half)
        index = n if frequency == 0 else max(n - 1, 1)
        if not len(values):
            return index, None
        G = np.array([values[1:].real, values[1:].imag])
        back, z = np.linalg.pinv(G, 1e-13), np.array([values[0].real, values[0].imag])
        g = (np.exp(-1j * _best(values, self.half, 12).angle) * values[1:]).real
        base = -np.sign(g) * self.half
        # At most one gain of the nearest point is off its walls: the one that g hardly sees.
        free = int(
            np.argmin(np.abs(g) / (np.linalg.norm(G, axis=0) + 1e-300) + (G == 0).all(axis=0))
        )
        along = back @ G[:, free]
        base[free] -= along @ back @ (z + G @ base) / (along @ along + 1e-300)
        base = np.clip(base, -self.half, self.half)
        move, places = -back @ (z + G @ base), places_of(self.rays.plant.polytope)
        at, length = places.in_cell(self.roots[root], u), float(np.linalg.norm(move))
        hit = Hit(length, places.coordinates(at), base[None], move[None] / (length + 1e-300))
        return index, self.rays.exact(index, hit, self.tolerance)


def least_distance(
    rays: Rays, known: float, tolerance: float, generosity: float
) -> tuple[ZeroExclusion, int, Crossing | None]:
    """A lower end for every d_i, and an upper end for one, if that beats the `known` one."""
    search = _Search(rays, tolerance, BUDGET * generosity)
    search.trees.run(lambda: search.halving(known))
    better = search.attained < known * (1 - tolerance / 4)
    return search.proof(), *(search.crossing() if better else (1, None))
