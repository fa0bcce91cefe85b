"""Lower ends of the distances, by halving Bernstein patches of f_i (docs/search.md, Distances).

The coefficients of a patch are control points (K, f). The gains with f <= 0 lie in the part of
their convex hull below zero, and the plane that best parts that from the box gives the leaf's w.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain

import numpy as np

from ...numerics.places import places_of
from ...numerics.polynomials import Series, halved
from ...numerics.rounding import Array, floats, root_above, significant
from ...runtime.effort import MORE_TIME, SMALLER_MODEL, Clock, Effort, Oversized
from ...verifier.core.matrix import Matrix
from ...verifier.core.polynomial import degrees, lift, radius
from ...verifier.core.positivity import WHOLE, Part
from ...verifier.limits.caps import DEFAULT_LIMITS, OverLimit
from ...verifier.limits.counter import counting
from ...verifier.model.certificate import Clearance, Separator, Unstable
from ...verifier.model.loop import ClosedLoop, loop_matrices
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Point
from ...verifier.model.regions.cells import Cell, sub_box
from ...verifier.rules import routh_on_cell, widened_gain
from ..lqr.boxes import corner
from ..refinement import Place, Refinement, children
from ..witnesses.poles import fails

# What a leaf costs beside its coefficients, in coefficients.
LEAF_COST = 150

# The verifier's work that expanding an f_i may take, for each coefficient of a tree's budget.
EXPANSION_WORK = 1000


class Touches(Exception):
    """An f_i is not positive at a gain of the box itself."""

    def __init__(self, witness: Unstable) -> None:
        super().__init__(witness)
        self.witness = witness


def patch_size(plant: Plant, index: int) -> float:
    """An estimate of the Bernstein coefficients of f_index, and of the cost of expanding it."""
    m, n, axes = plant.problem.m, plant.problem.n, plant.roots[0].axes
    degree, (A, B) = 1 if index == n else index, plant.on(plant.roots[0], loop_matrices).matrices
    rows = Matrix.blocks([[A, B]]).rows
    moving = min(sum(bool(degrees(row)) for row in rows), 2)
    in_rho = [moving * degree * max(k, 1) for k in degrees(chain(*rows), axes)]
    gains = sum(map(bool, chain(*B.rows))) if index == 1 < n else m * n
    expansion = (
        n**4 * (n + 1) ** m * max(1 + axes, len(Series.of(A, axes).powers)) / 200 * (index > 1)
    )
    return float(
        min(math.prod(k + 1 for k in in_rho) * (degree + 1) ** gains, 1 << 100) / degree + expansion
    )


def _oversized(plant: Plant, index: int) -> Oversized:
    size = f"about {patch_size(plant, index) * len(plant.roots):.1g} coefficients"
    return Oversized(f"f_{index}", size, SMALLER_MODEL)


@dataclass(frozen=True)
class SeparatedPatch:
    """f + `normal`.K / `slope` keeps the gains with f <= 0 on this part `distance` from the box.

    `nearest` is where they may come closest, in the coordinates of the whole cube.
    """

    root: int
    part: Part
    values: Array
    distance: float
    normal: Array
    slope: float
    nearest: Array
    spread: Array


class ClearanceTrees:
    """The trees of one f_i on the box widened by `reach`, refined where they are weakest."""

    def __init__(
        self, loop: ClosedLoop, index: int, reach: Fraction, budget: float, clock: Clock
    ) -> None:
        plant, box = loop.plant, loop.box
        self.loop, self.box, self.reach, self.clock = loop, box, reach, clock
        self.roots, self.places = plant.roots, places_of(plant.polytope)
        self.axes, self.half = self.roots[0].axes, floats(box.half).ravel()
        self.outer = self.half + float(reach)
        self.spent = 0.0
        self.units: list[Fraction] = []
        if patch_size(plant, index) * len(self.roots) > 30 * budget:
            raise _oversized(self.loop.plant, index)
        axes, normal = self.axes + len(self.half), np.zeros(len(self.half))
        # The coefficients of each pending place, and the normal that its search starts from.
        self.waiting = {
            (k, (WHOLE,) * axes): (self._expanded(root, index, budget / len(self.roots)), normal)
            for k, root in enumerate(self.roots)
        }
        self.trees = Refinement[SeparatedPatch](
            len(self.roots), axes, self._examine, lambda x: x.distance
        )
        self.trees.run()

    def _expanded(self, root: Cell, index: int, budget: float) -> Array:
        self.clock.check()
        K = widened_gain(self.box, self.reach, root.axes)
        try:  # no clock can stop this step, so its work is limited
            with counting(replace(DEFAULT_LIMITS, work=int(EXPANSION_WORK * budget)), "work"):
                f = routh_on_cell(self.loop, root, K, index)
        except OverLimit:
            raise _oversized(self.loop.plant, index) from None
        axes = root.axes + len(self.half)
        if axes > 30 or math.prod(k + 1 for k in degrees(f.rows[0], axes)) > budget:
            raise _oversized(self.loop.plant, index)
        largest = sum(map(abs, lift(f.rows[0][0]).terms.values())) or 1
        self.units.append(Fraction(largest, f.denominator))
        return Series.of(Matrix(f.rows, largest), axes).bernstein() - radius(f.rows[0][0]) / largest

    def _examine(self, wave: Sequence[Place]) -> Iterator[SeparatedPatch]:
        for place in wave:
            values, normal = self.waiting.pop(place)
            self.spent += values.size + LEAF_COST
            yield self._separate(*place, values, normal)

    def _separate(self, root: int, part: Part, values: Array, normal: Array) -> SeparatedPatch:
        """Gilbert's iteration for the point of the hull's lower part that is nearest the box."""
        low = np.array([2 * i / k - 1 for i, k in part])
        steps = np.array(
            [2 / k / max(side - 1, 1) for (_, k), side in zip(part, values.shape, strict=True)]
        )
        flat, used = values.ravel() - 1e-14, np.array(values.shape[self.axes :]) > 1
        best, least = (-math.inf, 0 * normal, 0.0), int(flat.argmin())
        places = [np.array(np.unravel_index(least, values.shape))]
        nearest = low + steps * places[0]
        if flat[least] > 0:
            return SeparatedPatch(root, part, values, math.inf, 0 * normal, 0, nearest, steps)

        def outside(t: Array) -> Array:
            E = t[self.axes :] * self.outer
            return (E - np.clip(E, -self.half, self.half)) * used

        grids = [low[k] + steps[k] * np.arange(side) for k, side in enumerate(values.shape)]
        for turn in range(7 if self.reach else 0):
            if turn == 1:
                normal = _downhill(values, (nearest - low) / steps)[self.axes :]
                normal /= steps[self.axes :] * self.outer
            if turn > 1 or not normal.any():
                normal = outside(nearest)
            if not normal.any():
                break
            normal = normal / np.linalg.norm(normal)
            heights, scaled = np.zeros(1), [0.0] * self.axes + (normal * self.outer).tolist()
            for grid, factor in zip(reversed(grids), reversed(scaled), strict=True):
                heights = np.add.outer(grid * factor, heights).ravel()
            height, slope, below, above, share = _lowest_crossing(flat, heights)
            best = max(
                best, (height - np.abs(normal) @ self.half, normal, slope), key=lambda x: x[0]
            )
            ends = [np.array(np.unravel_index(k, values.shape)) for k in (below, above)]
            places = [*places[-2:], *ends] if turn else ends
            point = low + steps * (ends[0] + share * (ends[1] - ends[0]))
            trials = nearest + _SHARES * (point - nearest) if turn else point[None]
            E = trials[:, self.axes :] * self.outer
            gaps = np.linalg.norm(np.maximum(np.abs(E) - self.half, 0) * used, axis=1)
            nearest = trials[gaps.argmin()]
            if best[0] >= min(float(self.reach), gaps.min() * (1 - 1e-8)):
                break
        sides = np.maximum(np.array(values.shape) - 1, 1)
        inner = ((np.array(places) % sides) > 0).any(axis=0)
        spread = np.ptp(places, axis=0) / sides + inner + 0.02
        return SeparatedPatch(
            root, part, values, max(best[0], -1e-300), best[1], best[2], nearest, spread
        )

    @property
    def weakest(self) -> SeparatedPatch:
        return self.trees.leaves[self.trees.weakest]

    def refine(self, goal: float, budget: float) -> bool:
        """Halve the weakest patch until all reach the goal. False if the budget runs out first."""
        self.trees.run(lambda: self._halving(goal, budget))
        return self.weakest.distance >= goal

    def _halving(self, goal: float, budget: float) -> Iterator[tuple[Place, int]]:
        place, patch = self.trees.weakest, self.weakest
        spent = self.spent + patch.values.size > budget or max(k for _, k in patch.part) > 2**40
        if patch.distance >= goal or spent:
            return
        self.clock.check()
        bends = [
            np.ptp(np.diff(patch.values, axis=axis)) * (side - 1) if side > 1 else -1
            for axis, side in enumerate(patch.values.shape)
        ]
        if max(bends) > 0:
            axis = int(np.argmax(patch.spread * bends))
            self.spent -= patch.values.size + LEAF_COST
            for child, half in zip(children(place, axis), halved(patch.values, axis), strict=True):
                self.waiting[child] = half, patch.normal
            yield place, axis

    def nearest(self) -> tuple[Point, Array]:
        """Where the weakest patch may come closest: a point, and an offset from the centre."""
        t = self.weakest.nearest
        u = [Fraction((x + 1) / 2) for x in t[: self.axes].tolist()]
        at = self.places.in_cell(self.roots[self.weakest.root], u)
        return at, (t[self.axes :] * self.outer).reshape(self.box.lower.shape)

    def lowest_corner(self) -> tuple[Point, Matrix]:
        """The corner of the weakest patch with the least value, for a reach of zero."""
        patch = self.weakest
        corners = patch.values[tuple(slice(None, None, max(k - 1, 1)) for k in patch.values.shape)]
        sides = np.array(np.unravel_index(corners.argmin(), corners.shape))
        u = [
            Fraction(i + int(s), k)
            for (i, k), s in zip(patch.part, sides[: self.axes], strict=False)
        ]
        signs = sides[self.axes :].reshape(self.box.lower.shape) - 0.5
        gains = sub_box(self.box, patch.part[self.axes :])
        return self.places.in_cell(self.roots[patch.root], u), corner(gains, signs)

    def clearance(self, tolerance: float) -> Clearance | None:
        """The trees as they stand, if they show anything."""
        if self.weakest.distance <= 0:
            return None
        digits, shape = math.ceil(-math.log10(tolerance)) + 2, self.box.lower.shape
        proved = min(self.weakest.distance * (1 - tolerance / 8), float(self.reach))
        distance = min(significant(proved, digits, math.floor), self.reach)
        found: dict[Place, Separator] = {}
        for place, patch in self.trees.leaves.items():
            w = Matrix.zeros(*shape)
            if patch.distance < math.inf:
                # Rounding may use up a part of what this leaf has to spare.
                spare = (patch.distance - float(distance)) / (2 * self.outer @ np.abs(patch.normal))
                places = max(2, math.ceil(-math.log10(spare)) + 2)
                slope = max(patch.slope, (patch.distance - float(distance)) / 2000)
                factor = self.units[patch.root] / Fraction(slope)
                rows = patch.normal.reshape(shape).tolist()
                w = Matrix.of(
                    [significant(Fraction(x) * factor, places) for x in row] for row in rows
                )
            squared = sum((x * x for x in w.entries()), Fraction(0))
            found[place] = Separator(w, root_above(squared, places if squared else 1))
        return Clearance(distance, self.reach, self.trees.trees(found))


_SHARES = np.concatenate([[0], np.geomspace(0.01, 1, 14)])[:, None]


def _downhill(values: Array, place: Array) -> Array:
    """Minus the differences of the control net along each axis, near a place in it."""
    index, drops = np.rint(place).astype(int), np.zeros(values.ndim)
    for axis, side in enumerate(values.shape):
        if side > 1:
            low, high = index.copy(), index.copy()
            low[axis] = min(int(place[axis]), side - 2)
            high[axis] = low[axis] + 1
            drops[axis] = values[tuple(low)] - values[tuple(high)]
    return drops


def _lowest_crossing(f: Array, heights: Array) -> tuple[float, float, int, int, float]:
    """The greatest value over s >= 0 of min(heights + s f), some f being negative.

    Returns it, with s, the two points that set it, and where f is zero between them.
    """
    below, above = int(f.argmin()), int(heights.argmin())
    if f[above] <= 0:
        return float(heights[above]), 0.0, above, above, 0.0
    for _ in range(30):
        slope = (heights[below] - heights[above]) / (f[above] - f[below])
        lines = heights + slope * f
        k = int(lines.argmin())
        if k in (below, above) or lines[k] >= min(lines[below], lines[above]):
            break
        below, above = (k, above) if f[k] <= 0 else (below, k)
    return float(lines[k]), float(slope), below, above, float(f[below] / (f[below] - f[above]))


def positive_on_box(loop: ClosedLoop, effort: Effort) -> list[Clearance]:
    """A clearance of zero for each f_i. Raises `Touches` at a gain where one is not positive."""
    plant, budget, cleared = loop.plant, 300_000 * effort.size_factor, []
    indices = range(1, plant.problem.n + 1)
    if max(patch_size(plant, index) for index in indices) * len(plant.roots) > 10 * budget:
        raise _oversized(plant, max(plant.problem.n - 1, 1))
    for index in indices:
        patches = ClearanceTrees(loop, index, Fraction(0), budget, effort.clock)
        for share in (0, 0.01, 0.1, 1):
            if patches.refine(math.inf, share * budget):
                break
            at, K = patches.lowest_corner()
            if fails(loop.matrix(plant.polytope.locate(at), K), index):
                raise Touches(Unstable(at, K, index, False))
        found = patches.clearance(0.1)
        if found is None:
            raise Oversized(
                f"the tree for f_{index}", f"over {budget:,.0f} coefficients", MORE_TIME
            )
        cleared.append(found)
    return cleared
