"""Storage matrices Z that show the return difference to be positive real, cell by cell."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ....numerics.places import cell_points
from ....numerics.plant import FloatPlant
from ....numerics.polynomials import nodes
from ....numerics.rounding import Array, decade, floats, on_grid, transposed
from ....runtime.effort import Clock, Effort
from ....verifier.core.matrix import Matrix
from ....verifier.core.positivity import Part
from ....verifier.gone import Storage, weighted_loop
from ....verifier.model.certificate import PositiveReal
from ....verifier.model.plant import Plant
from ....verifier.model.problem import Box
from ....verifier.model.regions.cells import Cell, sub_box
from ...lmi.affine import Expression, blocks, sym, symmetric, symmetric_blocks
from ...lmi.common_lyapunov import guesses
from ...lmi.inequality import Inequality, is_definite, robustly_negative
from ...lmi.sdp import NOISE, Solution, check_size, maximise_slack
from ...lmi.subdivision import branch, sways
from ...lmi.vertex_loops import Frame
from ...lqr.boxes import entrywise
from ..gains_enclosed.brackets import bound_fits, fit_gains

# The corners of one leaf may take the verifier this long. Multipliers are tried first unless the
# corners are quick.
CORNER_SECONDS, QUICK_SECONDS = 1.5, 0.02

# What halving the cell, and halving each gain, might add to the slack.
Blame = tuple[float, Array]


def _passivity(frame: Frame, box: Box, Z: Expression) -> Inequality:
    """The verifier's inequality for Z, with K in `box` and K* in the frame's box."""
    R, (m, n) = frame.members[2], box.lower.shape
    offset = R @ floats((box.mid - frame.box.mid) @ frame.T_inverse)
    F = symmetric_blocks([[sym(Z @ frame.A), Z @ frame.B - transposed(offset)], [-2 * R]])
    Y = blocks([[None, -R], [-transposed(frame.B) @ Z, R]])
    half = np.concatenate([floats(box.half), floats(frame.box.half)])
    S = np.zeros((n + m, n + m))
    S[:n, :n], S[n:, n:] = frame.time_scales(), np.linalg.inv(np.linalg.cholesky(R.mean(axis=0))).T
    return robustly_negative(F, Y, half, np.hstack([frame.J, np.zeros((n, m))])).scaled(S)


def _blame(each: Inequality, solution: Solution, storage: Array, clock: Clock) -> Blame:
    """What halving the cell, and halving each gain, might add to a slack, by the dual matrices.

    Halving a gain keeps the worst corner, so it helps only if both of its ends are to blame.
    """
    (F, Y), Z, m = each.given(solution.values).value, solution.duals[0], len(each.half) // 2
    vertices = [vertex for vertex, _ in solution.cases[0]]
    E = np.array([each.offset(case) for case in solution.cases[0]])
    costs = np.abs(2 * E * (Y[vertices] @ Z @ each.J.T))
    by_plant = np.abs(np.einsum("kij,kij->k", Z, F[vertices] - F.mean(axis=0))).sum()
    by_gain = np.minimum(*((costs * (sign * E > 0))[:, :m].sum(axis=0) for sign in (1, -1)))
    by_cell = float(by_plant + costs[:, m:].sum()) / 2
    collapsed = np.linalg.eigvalsh(storage)[0] < 0.003
    if collapsed and len(F) > 1 and by_cell < by_gain.max():
        # The duals say little where Z has collapsed, so see what the cell's centre alone allows.
        half = each.half * (np.arange(2 * m) < m)[:, None]
        centre = robustly_negative(each.F.mean(), each.Y.mean(), half, each.J)
        if maximise_slack([centre], clock).bound > -solution.bound:
            by_cell = np.inf
    return by_cell, by_gain.ravel()


def _rounded(frame: Frame, box: Box, Z: Array, multipliers: Array | None) -> Storage | None:
    """Z in short decimals, if it holds."""
    if not _passivity(frame, box, Z).slack(multipliers) > NOISE:
        return None
    short, (exact,) = frame.short(
        Z, lambda Z: [_passivity(frame, box, Z)], [multipliers], definite=False
    )
    return Storage(short, exact, None, None)


def _guessed(frame: Frame, box: Box) -> Storage | None:
    for Z, scale in product(filter(is_definite, guesses(frame)), (1, 0.25, 0.05)):
        each = _passivity(frame, box, Z * scale)
        if np.linalg.eigvalsh(each.value[0]).max() < 0:
            multipliers = each.best_multipliers() if each.corner_seconds > QUICK_SECONDS else None
            if found := _rounded(frame, box, Z * scale, multipliers):
                return found
    return None


def _solved(frame: Frame, box: Box, clock: Clock, corners: bool = True) -> Storage | Blame | None:
    """A storage matrix; or, where the corners were tried, what is to blame."""
    n = frame.problem.n
    check_size(len(frame.A), n * (n + 1) // 2, n + frame.problem.m)
    Z = symmetric("Z", np.eye(n))
    each = _passivity(frame, box, Z)
    seconds = each.corner_seconds if corners else np.inf
    for relaxed in [True] * (seconds > QUICK_SECONDS) + [False] * (seconds < CORNER_SECONDS):
        solution = maximise_slack([replace(each, relaxed=relaxed)], clock)
        (multipliers,) = solution.multipliers
        if solution.slack > NOISE and (found := _rounded(frame, box, solution[Z], multipliers)):
            return found
    return _blame(each, solution, solution[Z], clock) if seconds < CORNER_SECONDS else None


@dataclass(frozen=True)
class _Leaves:
    """Finds one leaf. K* is within `enclosed` everywhere, and T is the basis of every frame,
    unless each needs its own.
    """

    plant: Plant
    box: Box
    enclosed: Box
    T: Matrix | None
    clock: Clock

    def __call__(self, cell: Cell, part: Part) -> Storage | int:
        plant, clock, gains = self.plant, self.clock, sub_box(self.box, part)
        if plant.schedule and gains == self.box and (thin := self._on_thin_box(cell)) is not None:
            return thin
        divided = any(count > 1 for _, count in cell.part)
        optimal = self._sampled(cell) if divided else self.enclosed
        frame = Frame.of(plant, cell, optimal, clock, self.T, weighted_loop)
        whole = not divided and gains == self.box
        found = (_guessed(frame, gains) if whole else None) or _solved(frame, gains, clock)
        if isinstance(found, Storage):
            return self._with_sandwich(cell, optimal, found) if divided else found
        own = sways(frame, cell)
        if found is None:
            found = (
                own.sum(),
                sways(Frame.of(plant, cell, gains, clock, frame.T), cell)[cell.axes :],
            )
        by_cell, by_gain = found
        if cell.axes and by_cell > by_gain.max():
            return int(np.argmax(own[: cell.axes]))
        return cell.axes + int(np.argmax(by_gain))

    def _on_thin_box(self, cell: Cell) -> Storage | int | None:
        """About a schedule, K* needs no closer bounds on the cell, nor the box its corners, as long
        as the plant's own change over the cell is what stands in the way.
        """
        frame = Frame.of(self.plant, cell, self.enclosed, self.clock, self.T, weighted_loop)
        found = _guessed(frame, self.box) or _solved(frame, self.box, self.clock, corners=False)
        if isinstance(found, Storage):
            return found
        by_cell, by_gain = np.split(sways(frame, cell), [cell.axes])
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

    def _with_sandwich(self, cell: Cell, sampled: Box, found: Storage) -> Storage | int:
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
    T = Frame.of(plant, None, box, effort.clock).T if plant.is_affine() else None
    return PositiveReal(branch(plant, _Leaves(plant, box, enclosed, T, effort.clock), most, effort))
