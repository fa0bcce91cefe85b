"""The gains that a late schedule applies while rho moves on (§ Held gain).

They go into the box of gains, so this channel needs no supply.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, product

from ...core.matrix import Matrix
from ...core.polynomial import derivative, radius
from ...core.positivity import bounds
from ...errors import require
from ...model.loop import ClosedLoop
from ...model.problem import Box
from ...model.regions.cells import Cell
from ...model.regions.polytope import Ranges
from ...model.wiring import Drive
from ..ledger import Ledger
from ..lyapunov.conditions import Conditions, Motion


def holds_schedule(loop: ClosedLoop, motion: Motion) -> bool:
    """Whether the gain in use may be that of another rho."""
    late = bool(loop.timing.age) and motion is not Motion.FROZEN
    return late and bool(loop.schedule.vectors[0].uses)


def loops(c: Conditions, loop: ClosedLoop) -> list[ClosedLoop]:
    """Loops whose gains, at the present rho, hold each gain that this one can apply."""
    if not holds_schedule(loop, c.goal.motion):
        return [loop]
    c.holds_gain, gains = loop, loop.gains
    if c.widening is not None:
        require(
            c.goal.motion is Motion.WITHIN_RATES,
            "the claim covers jumps, but the proof uses the rates",
        )
        return [replace(loop, box=Box(gains.lower - c.widening, gains.upper + c.widening))]
    require(bool(c.held), "a late schedule needs a widening, or boxes that hold it")
    fits = all(K.shape == gains.lower.shape for box in c.held for K in (box.lower, box.upper))
    require(fits, "a box that holds the schedule has the wrong shape")
    return [replace(loop, box=box).connected(drive=Drive.BOX) for box in c.held]


def owe_held_gain(ledger: Ledger, where: str, c: Conditions) -> None:
    if c.holds_gain is None:
        require(c.widening is None and not c.held, "no schedule is held")
    elif c.widening is None:
        ledger.owe(f"{where}the boxes hold the schedule", check_held, c.holds_gain, c.held)
    else:
        ledger.owe(
            f"{where}the widening covers a held schedule", check_widening, c.holds_gain, c.widening
        )


def enclosing(box: Box, K_s: Matrix, W: Matrix) -> Box:
    """A box that holds K_s + WK for each K of `box`. W is diagonal, and entries may have radii."""
    (m, n), gains = K_s.shape, [K_s + W @ K for K in (box.lower, box.upper)]
    ends = [
        [[*chain(*(bounds(K.part([i], [j])) for K in gains))] for j in range(n)] for i in range(m)
    ]
    return Box(*(Matrix.of(map(pick, row) for row in ends) for pick in (min, max)))


def check_held(loop: ClosedLoop, held: Sequence[Box]) -> None:
    """The convex hull of these boxes holds the gain of every rho."""
    for vertex in loop.plant.hull(loop.schedule):
        gains = enclosing(loop.gains, *vertex.matrices)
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


def least_widening(loop: ClosedLoop) -> Matrix:
    """How far the gain in use can lie outside the box of the present rho, as an offset."""
    plant, box, age = loop.plant, loop.gains, loop.timing.age
    (m, n), ranges = box.lower.shape, plant.polytope.bounds
    rates = Matrix.of([[Fraction(0), *(plant.problem.rates or ())]]).T
    speeds, errors = ([[Fraction(0)] * (n + 1) for _ in range(m)] for _ in range(2))
    for cell in Ranges(ranges, ranges).roots(plant.breakpoints, plant.limits):
        d, (K_s, W), _ = plant.on(cell, loop.schedule, tuple(range(cell.axes)))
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


def check_widening(loop: ClosedLoop, widening: Matrix) -> None:
    enough = min((widening - least_widening(loop)).entries()) >= 0
    require(enough, "the schedule moves further than the widening while it is held")
