"""The least distance, by the zero exclusion principle (docs/proof-rules.md, Zero exclusion).

At one frequency and for one direction of the inputs, a pole on the axis is a linear condition on
the gain. Trees over those and the parameters show that no gain near the box meets it. They have
2m - 1 axes more than the polytope, whatever the number of states.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from ...numerics.places import places_of
from ...numerics.polynomials import Series, halved
from ...numerics.rounding import Array, decimals, floats, significant
from ...runtime.effort import SMALLER_MODEL, GaveUp, Oversized
from ...verifier.core.polynomial import degrees
from ...verifier.core.positivity import WHOLE
from ...verifier.model.certificate import Crossing, Direction, ZeroExclusion
from ...verifier.model.regions.cells import Cell
from ...verifier.rules import transfer_terms
from ..refinement import Place, Refinement, children
from .crossings import Hit, Rays
from .directions import Separation, best_separation, nearest_gain, shown

# The most Bernstein coefficients, of all the gains together, in all the leaves; and what a leaf
# counts beside its own.
BUDGET, LEAF_COST = 120_000, 500

# The exact transfer function takes n^4 products, which no clock can stop. So many are allowed for
# each coefficient of the budget, which is 40 states by default.
EXPANSION = 22

# With several inputs the trees have more axes, and stop at this share of the upper end.
SEVERAL_INPUTS = 0.77


def _inputs(m: int, largest: int) -> Array:
    """The input vectors at the corners of their cube: an axis for each, and then the inputs."""
    corners = np.array(list(product((-1, 1), repeat=2 * m - 2))).reshape(4 ** (m - 1), m - 1, 2)
    vectors: Array = np.insert(corners @ np.array([1, 1j]), largest, 1, axis=1)
    return vectors.reshape(*[2] * (2 * m - 2), m)


class _Search:
    """The trees, and the least distance that is attained at a corner of any leaf.

    The trees of the first input come first, one for each root cell.
    """

    def __init__(self, rays: Rays, tolerance: float, budget: float) -> None:
        self.rays, self.tolerance, self.budget, self.half = rays, tolerance, budget, rays.half
        self.roots, self.frequency, m = (
            rays.plant.roots,
            significant(rays.frequency, 1),
            len(rays.half),
        )
        self.axes = self.roots[0].axes + 2 * m - 1
        self.goal = 1 - tolerance / 3 if m == 1 else SEVERAL_INPUTS
        expanded = [self._expanded(root) for root in self.roots]
        values = [
            np.moveaxis(np.tensordot(each, _inputs(m, largest), (-1, -1)), each.ndim - 2, -1)
            for largest in range(m)
            for each in expanded
        ]
        whole = (WHOLE,) * self.axes
        self.waiting = {(k, whole): best_separation(x, self.half) for k, x in enumerate(values)}
        self.attained, self.index = math.inf, 1
        self.hit: Hit | None = None
        self.trees = Refinement[Separation](
            len(values), self.axes, self._examine, lambda x: x.distance
        )

    def _expanded(self, root: Cell) -> Array:
        """The Bernstein coefficients of `transfer_terms` along the cell and the frequency."""
        self.rays.clock.check()
        plant, (m, n) = self.rays.plant, self.half.shape
        A, B = plant.on(root, self.rays.loop.select).matrices
        moving = [degrees(a + b, root.axes) for a, b in zip(A.rows, B.rows, strict=True)]
        count = (n + 1) * math.prod(min(sum(x), 3 * max(x)) + 1 for x in zip(*moving, strict=True))
        count *= 4 ** (m - 1) * (m * n + 1)
        if m * count * len(self.roots) > self.budget / 6 or n**4 > EXPANSION * self.budget:
            raise Oversized("the least distance", f"{count:,} coefficients a leaf", SMALLER_MODEL)
        exact = transfer_terms(self.rays.loop, root)
        highest = np.array(degrees((x for M in exact for r in M.rows for x in r), root.axes), int)
        terms = []
        for power, M in enumerate(reversed(exact)):
            series = Series.of(M * (self.frequency ** (power - n) / math.comb(n, power)), root.axes)
            terms.append(1j**power * series.bernstein_matrices(highest))
        return np.stack(terms, axis=-3)

    def _examine(self, wave: Sequence[Place]) -> Iterator[Separation]:
        for known in map(self.waiting.pop, wave):
            yield best_separation(known.values, self.half, known)

    def _note_corner(self, place: Place, leaf: Separation) -> None:
        """A corner's coefficient is a true value, so its distance bounds the least from above."""
        ends = tuple(slice(None, None, max(k - 1, 1)) for k in leaf.values.shape[:-1])
        corners = leaf.values[ends]
        worst = shown(corners, self.half, leaf.direction[None])[0].argmin()
        sides = np.unravel_index(worst, corners.shape[:-1])
        base, move = nearest_gain(corners[sides], self.half)
        if 0 < (length := float(np.linalg.norm(move))) < self.attained:
            u = [Fraction(i + int(x), k) for (i, k), x in zip(place[1], sides, strict=True)]
            root, places = (
                self.roots[place[0] % len(self.roots)],
                places_of(self.rays.plant.polytope),
            )
            at, n = places.coordinates(places.in_cell(root, u[: root.axes])), self.half.shape[1]
            self.attained, self.hit = length, Hit(length, at, base, move / length)
            self.index = n if u[root.axes] == 0 else max(n - 1, 1)

    def halving(self, known: float) -> Iterator[tuple[Place, int]]:
        place = self.trees.weakest
        leaf, count = self.trees.leaves[place], len(self.trees.leaves)
        self._note_corner(place, leaf)
        goal = min(self.attained, known)
        cost = count * (leaf.values[..., 0].size * (self.half.size + 1) + LEAF_COST)
        spent = cost > self.budget / (1 if leaf.distance > 0 else 3)
        if leaf.distance >= goal * self.goal or spent or max(k for _, k in place[1]) > 2**40:
            return
        self.rays.clock.check()
        halves = {
            axis: [best_separation(x, self.half, leaf, 4) for x in halved(leaf.values, axis)]
            for axis in range(self.axes)
            if leaf.values.shape[axis] > 1
        }

        def merit(axis: int) -> float:
            """An axis that has been halved far more often than another must earn its turn."""
            found, scale = np.array([x.distance for x in halves[axis]]), abs(leaf.distance) + 1e-300
            gains = np.minimum(found, goal) / scale
            if leaf.distance <= 0:
                gains = np.tanh(found / min(goal, scale))
            toll = 0.1 if leaf.distance <= 0 else 0.03 * (1 - self.goal)
            return float(gains.sum()) - toll * math.log2(place[1][axis][1])

        axis = max(halves, key=merit)
        self.waiting.update(zip(children(place, axis), halves[axis], strict=True))
        yield place, axis

    def proof(self) -> ZeroExclusion:
        weakest = min(self.trees.leaves[self.trees.weakest].distance, 1e30)
        if not weakest > 0:
            raise GaveUp("the tree shows no distance")
        digits = math.ceil(-math.log10(self.tolerance)) + 2
        distance, found = significant(weakest * (1 - self.tolerance / 8), digits, math.floor), {}
        for place, leaf in self.trees.leaves.items():
            parts = np.stack([leaf.direction.real, leaf.direction.imag], axis=1)
            for places in (2, 4, 7, 15):
                direction = decimals(parts, places)
                rounded = floats(direction) @ np.array([1, 1j])
                if shown(leaf.values, self.half, rounded[None]).min() > distance * (1 + 1e-7):
                    break
            found[place] = Direction(direction)
        trees, count = self.trees.trees(found), len(self.roots)
        covers = tuple(trees[k : k + count] for k in range(0, len(trees), count))
        return ZeroExclusion(distance, self.frequency, covers)


def least_distance(
    rays: Rays, known: float, tolerance: float, size_factor: float
) -> tuple[ZeroExclusion, int, Crossing | None]:
    """A lower end for every d_i, and an upper end for one, if that beats the `known` one."""
    search = _Search(rays, tolerance, BUDGET * size_factor)
    search.trees.run(lambda: search.halving(known))
    hit = search.hit if search.attained < known * (1 - tolerance / 4) else None
    return search.proof(), search.index, rays.exact(search.index, hit, tolerance) if hit else None
