"""The gains that a sampled schedule applies while rho moves on (§ Held gain)."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, product

from ..algebra.matrix import Matrix
from ..algebra.polynomial import derivative, radius
from ..algebra.positivity import bounds
from ..cells import Cell
from ..errors import require
from ..plant import Plant, schedule
from ..polytope import Ranges
from ..problem import Box


def follows_rho(plant: Plant) -> bool:
    return bool(plant.uses("gain") | plant.uses("scale"))


def enclosing(box: Box, K_s: Matrix, W: Matrix) -> Box:
    """A box that holds K_s + WK for each K of `box`. W is diagonal, and entries may have radii."""
    (m, n), gains = K_s.shape, [K_s + W @ K for K in (box.lower, box.upper)]
    ends = [
        [[*chain(*(bounds(K.part([i], [j])) for K in gains))] for j in range(n)] for i in range(m)
    ]
    return Box(*(Matrix.of(map(pick, row) for row in ends) for pick in (min, max)))


def check_held(plant: Plant, box: Box, held: Sequence[Box]) -> None:
    """The convex hull of these boxes holds the gain of every rho."""
    for vertex in plant.hull(schedule):
        gains = enclosing(box, *vertex.matrices)
        inside = any(each.holds(gains.lower) and each.holds(gains.upper) for each in held)
        require(inside, "a gain of the schedule is in none of the boxes")


def _speed(top: Matrix, d: Matrix, w: Matrix, cell: Cell, rates: Matrix) -> Fraction:
    """A bound on how fast top / d moves in time, over w / d. The radius of top is left out."""
    total = Fraction(0)
    for axis, edge in enumerate(cell.edges):
        slope, turn = (Matrix([[derivative(M.rows[0][0], axis)]], M.denominator) for M in (top, d))
        along = 2 * (edge @ rates)[0, 0] / (edge @ edge.T)[0, 0]
        total += along * max(map(abs, bounds(slope @ d - top @ turn)))
    require(bounds(d @ w)[0] > 0 < bounds(w)[0], "the scale is not shown to be positive")
    return total / bounds(d @ w)[0]


def least_widening(plant: Plant, box: Box, age: Fraction) -> Matrix:
    """How far a gain of this age can lie outside the box of the present rho, as an offset."""
    (m, n), ranges = box.lower.shape, plant.polytope.bounds
    rates = Matrix.of([[Fraction(0), *(plant.problem.rates or ())]]).T
    speeds, errors = ([[Fraction(0)] * (n + 1) for _ in range(m)] for _ in range(2))
    for cell in Ranges(ranges, ranges).roots(plant.breakpoints, plant.limits):
        d, (K_s, W), _ = plant.on(cell, schedule, tuple(range(cell.axes)))
        require(not any(map(radius, chain(*d.rows, *W.rows))), "the schedule has no known slope")
        for i, j in product(range(m), range(n + 1)):  # the last column is for the scale itself
            w = W.part([i], [i])
            top = K_s.part([i], [j]) if j < n else w
            speeds[i][j] = max(speeds[i][j], _speed(top, d, w, cell, rates))
            errors[i][j] += Fraction(2 * radius(top.rows[0][0]), top.denominator) / bounds(w)[0]
    require(all(row[n] * age < 1 for row in speeds), "the scale moves too fast")

    def entry(i: int, j: int) -> Fraction:
        offset = max(-box.lower[i, j], box.upper[i, j])
        moved = age * (speeds[i][j] + speeds[i][n] * offset) + errors[i][j]
        return moved / (1 - speeds[i][n] * age)

    return Matrix.of([entry(i, j) for j in range(n)] for i in range(m))


def check_widening(plant: Plant, box: Box, age: Fraction, widening: Matrix) -> None:
    enough = min((widening - least_widening(plant, box, age)).entries()) >= 0
    require(enough, "the schedule moves further than the widening while it is held")
