"""Storage matrices Z that show the return difference to be positive real, cell by cell."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ....numerics.loop_basis import adapted
from ....numerics.places import cell_points
from ....numerics.plant import FloatPlant
from ....numerics.polynomials import nodes
from ....numerics.rounding import Array, decade, floats, on_grid
from ....runtime.effort import Clock, Effort
from ....verifier.core.matrix import Matrix
from ....verifier.core.positivity import Part
from ....verifier.model.certificate import Passivity, PositiveReal
from ....verifier.model.loop import ClosedLoop, loop_matrices
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Box
from ....verifier.model.regions.cells import Cell, sub_box
from ....verifier.rules import Region, passivity
from ...lqr.boxes import entrywise
from ...lyapunov import Program, Solution
from ...lyapunov.pieces import blame, branch
from ...lyapunov.sensitivity import centre_in
from ..gains_enclosed.brackets import bound_fits, fit_gains

# The corners of one leaf may take the verifier this long. Multipliers are tried first unless the
# corners are quick.
CORNER_SECONDS, QUICK_SECONDS = 1.5, 0.02

# What halving the cell, and halving each gain, might add to the slack.
Blame = tuple[float, Array]


def _blame(posed: Solution, found: Solution, clock: Clock) -> Blame:
    """What halving the cell, and halving each gain, might add to a slack, by the dual matrices.

    Halving a gain keeps the worst corner, so it helps only if both of its ends are to blame.
    """
    each, Z, program = posed.system(found.values)[0], found.duals[0], found.program
    (F, Y), m = each.value, len(each.half) // 2
    vertices = [vertex for vertex, _ in found.cases[0]]
    E = np.array([each.offset(case) for case in found.cases[0]])
    costs = np.abs(2 * E * (Y[vertices] @ Z @ each.J.T))
    by_plant = np.abs(np.einsum("kij,kij->k", Z, F[vertices] - F.mean(axis=0))).sum()
    by_gain = np.minimum(*((costs * (sign * E > 0))[:, m:].sum(axis=0) for sign in (1, -1)))
    by_cell = float(by_plant + costs[:, :m].sum()) / 2
    collapsed = np.linalg.eigvalsh(found.values["X"][0])[0] < 0.003
    if collapsed and len(F) > 1 and by_cell < by_gain.max():
        # The duals say little where Z has collapsed, so see what the cell's centre alone allows.
        both, loop = program.conditions.inequalities[0].box, program.loop
        gains = Box(*(K.part(range(m, 2 * m), range(loop.order)) for K in (both.lower, both.upper)))
        conditions = passivity(replace(loop, box=gains), Box(loop.box.mid, loop.box.mid))
        centre = [centre_in(loop.plant, program.region)]
        alone = replace(program, conditions=conditions, points=centre, basis=program.view.T)
        if next(alone.first().attempts(clock))[1].bound > -found.bound:
            by_cell = np.inf
    return by_cell, by_gain.ravel()


def _guessed(program: Program) -> Passivity | None:
    found = program.guessed(QUICK_SECONDS)
    return Passivity(found.rounded()) if found else None


def _solved(program: Program, clock: Clock, corners: bool = True) -> Passivity | Blame | None:
    """A storage matrix; or, where the corners were tried, what is to blame."""
    seconds = program.corner_seconds if corners else np.inf
    for relaxed in [True] * (seconds > QUICK_SECONDS) + [False] * (seconds < CORNER_SECONDS):
        each = program.checked_as(replace(program.form, relaxed=relaxed))
        posed, found = next(each.first().attempts(clock))
        if found.holds:
            return Passivity(found.rounded())
    return _blame(posed, found, clock) if seconds < CORNER_SECONDS else None


@dataclass(frozen=True)
class _PassivitySearch:
    """Finds one leaf. K* is within `enclosed` everywhere, and T is the basis of every frame,
    unless each needs its own.
    """

    plant: Plant
    box: Box
    enclosed: Box
    T: Matrix | None
    clock: Clock

    def _program(self, cell: Cell, gains: Box, optimal: Box) -> Program:
        conditions = passivity(ClosedLoop.of(self.plant, gains).continuous, optimal)
        loop = ClosedLoop.of(self.plant, optimal).continuous
        return Program(conditions, loop, region=Region(cell), deadline=self.clock, basis=self.T)

    def __call__(self, cell: Cell, part: Part) -> Passivity | int:
        plant, gains = self.plant, sub_box(self.box, part)
        if plant.schedule and gains == self.box and (thin := self._on_thin_box(cell)) is not None:
            return thin
        divided = any(count > 1 for _, count in cell.part)
        optimal = self._sampled(cell) if divided else self.enclosed
        program, whole = self._program(cell, gains, optimal), not divided and gains == self.box
        found = (_guessed(program) if whole else None) or _solved(program, self.clock)
        if isinstance(found, Passivity):
            return self._with_sandwich(cell, optimal, found) if divided else found
        own = blame(program.view, cell)
        if found is None:
            of_gains = program.view.of(replace(program.loop, box=gains))
            found = own.sum(), blame(of_gains, cell)[cell.axes :]
        by_cell, by_gain = found
        if cell.axes and by_cell > by_gain.max():
            return int(np.argmax(own[: cell.axes]))
        return cell.axes + int(np.argmax(by_gain))

    def _on_thin_box(self, cell: Cell) -> Passivity | int | None:
        """About a schedule, K* needs no closer bounds on the cell, nor the box its corners, as long
        as the plant's own change over the cell is what stands in the way.
        """
        program = self._program(cell, self.box, self.enclosed)
        found = _guessed(program) or _solved(program, self.clock, corners=False)
        if isinstance(found, Passivity):
            return found
        by_cell, by_gain = np.split(blame(program.view, cell), [cell.axes])
        return int(by_cell.argmax()) if 4 * by_cell.sum() > by_gain.sum() else None

    def _sampled(self, cell: Cell) -> Box:
        """Likely bounds on K* in the cell. The sandwich is sought only once they have served."""
        axes = cell.axes
        points = np.array([*product((-1, 1), repeat=axes), *nodes(8 * axes, axes)])
        K = FloatPlant(self.plant, self.T).lqr_offsets(cell_points(cell, points))
        if not np.isfinite(K).all():
            return self.enclosed
        pad = np.ptp(K, axis=0) / 20 + floats(self.box.half) / (30 * max(k for _, k in cell.part))
        ends = (K.min(axis=0) - pad, K.max(axis=0) + pad)
        return Box(
            *(entrywise(lambda x, size: on_grid(x, decade(size / 10)), M, pad) for M in ends)
        )

    def _with_sandwich(self, cell: Cell, sampled: Box, found: Passivity) -> Passivity | int:
        if sampled is self.enclosed:
            return found
        error = floats(sampled.half) / 20
        outcome = fit_gains(self.plant, cell, lambda low, high: error, error, self.clock)
        if outcome.fit is not None:
            bounds, (sandwich,), _ = bound_fits(
                self.plant, [(cell, outcome.fit)], error, self.clock
            )
            if sampled.holds(bounds.lower) and sampled.holds(bounds.upper):
                return replace(found, bounds=sampled, sandwich=sandwich)
        return outcome.axis


def positive_real(plant: Plant, box: Box, enclosed: Box, most: int, effort: Effort) -> PositiveReal:
    loop = ClosedLoop.of(plant, box).continuous
    T = adapted(loop, effort.clock).T if plant.is_affine(loop_matrices) else None
    return PositiveReal(
        branch(plant, _PassivitySearch(plant, box, enclosed, T, effort.clock), most, effort)
    )
