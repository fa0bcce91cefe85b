"""The bracket of the disk margin: the worst frozen loop, and a cover by storage functions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numerics.places import cell_points
from ...numerics.rounding import Array, floats, significant
from ...numerics.trees import depth
from ...runtime.effort import MORE_TIME, Clock, GaveUp, Oversized, attempt
from ...verifier.core.positivity import Part
from ...verifier.gone import DiskCover, DiskMargin, DiskPiece, at_input, required_margin
from ...verifier.limits.caps import DEFAULT_LIMITS
from ...verifier.model.certificate import Response
from ...verifier.model.problem import Problem
from ...verifier.model.regions.cells import Cell, sub_box
from ..dissipation.blocks import Rows, Supply, blocks
from ..dissipation.candidates import loops_of
from ..dissipation.frozen import FrozenLoops
from ..dissipation.loops import CONTINUOUS, Loops
from ..dissipation.responses import at_the_input
from ..dissipation.splines import linear_on_cell
from ..dissipation.storage import Storage, tried
from ..draft import Draft
from ..lmi.affine import diagonal
from ..refinement import Place, Refinement

# The goals for the lower end, as shares of the upper, each with its share of the programs. A cell
# that was proved for one goal serves the later ones.
GOALS = (
    (0.998, 0.0),
    (0.97, 0.01),
    (0.915, 1.0),
    *((x, 0.25) for x in (0.8, 0.65, 0.45, 0.25, 0.1)),
)

# The programs for four states and one input. Larger plants get fewer.
PROGRAMS = 400

# One goal may take this share of the time that is left, so that some cover is finished.
TIME_SHARE = 0.6

# A phase margin under so many degrees gets a warning.
LOW_DEGREES = 20

# Above so many states, the quick look takes the worst of its samples and does not climb from it.
CLIMB_STATES = 12

# Once a parameter's range is in so many pieces, an X that is linear in it is tried before more.
LINEAR_FROM = 2

# A cell that fails after so many halvings is taken to have less margin than the goal.
DEEPEST = 26


@dataclass(frozen=True)
class SampledMargin:
    """The least disk margin that was seen among samples of the frozen loops. Nothing proves it."""

    disk: float

    @property
    def degrees(self) -> float:
        return math.degrees(2 * math.atan(self.disk / 2))

    @property
    def decibels(self) -> float | None:
        return 20 * math.log10((2 + self.disk) / (2 - self.disk)) if self.disk < 2 else None

    def __str__(self) -> str:
        gain = "any gain" if self.decibels is None else f"{self.decibels:.3g} dB"
        return f"{self.disk:.3g} ({gain}, {self.degrees:.3g} degrees)"

    def to_json(self) -> dict[str, float | None]:
        return {
            "disk_margin": self.disk,
            "gain_margin": self.decibels,
            "phase_margin": self.degrees,
        }

    def warnings(self, problem: Problem) -> list[str]:
        """A problem that requires a margin has said how much is enough."""
        required = problem.requirements
        if self.degrees >= LOW_DEGREES or (required and required_margin(required, DEFAULT_LIMITS)):
            return []
        return [
            f"some loop has a disk-based phase margin of only {self.degrees:.3g} degrees, which is "
            f"under {LOW_DEGREES}; phase_margin in [requirements] makes the margin count"
        ]


def sampled_margin(draft: Draft) -> SampledMargin | None:
    """By a quick look, or from the bracket if there is one. None if a loop is unstable."""
    known, n = draft.certificate.disk_margin, draft.problem.n
    if draft.certificate.box is None or draft.status("frozen_stable") == "refuted":
        return None
    if known and known.above:
        return SampledMargin(min(float(known.above.bound), 2.0))

    def look() -> float:
        draft.clock.check()
        loops, channel = FrozenLoops.of(draft.plant, draft.box, draft.clock), at_the_input()
        genes = loops.worst(
            channel.score, max(8, min(40, 4000 // n**2)), 1, 3 * (n <= CLIMB_STATES)
        )
        return 1 / float(channel.peaks(loops.at(genes[None]), 4)[0][0])

    found = attempt(look)
    return SampledMargin(min(found, 2.0)) if isinstance(found, float) and found > 0 else None


def worst_margin(draft: Draft) -> Response:
    """The witness of an upper end."""
    loops = FrozenLoops.of(draft.plant, draft.box, draft.clock)
    return at_the_input().witness(loops, lambda size: significant((1 + 1e-6) / size, 4, math.ceil))


def _supply(margin: float, storage: Storage) -> Supply:
    if storage.supply.M is None:
        by_w, by_z = storage.weights_of_w_and_z()
        sizes = np.sqrt(by_w * by_z) / margin
    else:
        sizes = np.abs(storage.supply.weights[0]) + 1e-12
    D = diagonal("D", np.ones(len(sizes))) * sizes
    return Supply(M=D, N=D * margin**2)


def _rounded(storage: Storage, margin: float) -> DiskPiece:
    storage = storage.with_unit_diagonal()
    digits = 3 + math.ceil(-math.log10(storage.room))
    scalings = tuple(significant(x, digits) for x in storage.supply.weights[0].tolist())
    D = np.diag(np.array(scalings, dtype=float))
    proof, _ = replace(storage, supply=Supply(M=D, N=D * margin**2)).rounded()
    return DiskPiece(proof.X, scalings, proof.multipliers)


def _at(storage: Storage, rho: Array, E: Array) -> tuple[Array, Array]:
    """F and Y of the true plant at each rho, with each of these gains off the box's centre."""
    plant, mid = storage.loops.basis, floats(storage.loops.box.mid)
    (A, B), (K_s, w) = plant.open_loop(rho), plant.schedule(rho)
    one = np.broadcast_to(np.eye(len(mid)), (len(rho), len(mid), len(mid)))
    P, H, Pw = (np.concatenate(pair, axis=1) for pair in ((A, 0 * K_s), (B, one), (B, one / 2)))
    rows = Rows(P, H @ (K_s + w * (mid + E) @ plant.columns), H * w.mT, Pw)
    F, Y = blocks(storage.supply, np.ones((1, 1)), storage.X[0], rows)
    return F.constant, Y.constant


def _axis(failed: Storage, cell: Cell) -> int:
    """The axis whose halving should add most to the slack, by the dual matrices.

    They price each case's distance from the middle of each axis. A half keeps the cases at one end,
    so an axis counts by the cheaper of its two ends.
    """
    loops, solution, S = failed.loops, failed.solution, failed.scaling
    assert solution is not None and S is not None
    cases, hull = solution.cases[0], loops.plant.hull(loops.select, cell)
    Z = S @ solution.duals[0][:, : len(S), : len(S)] @ S.T
    signs = np.array([case[1] or (0,) * loops.half.size for case in cases])
    rho, E = (
        np.array([hull[k].near for k, _ in cases], dtype=float),
        signs.reshape(-1, *loops.half.shape) * loops.half,
    )
    (F, Y), sides, costs = _at(failed, rho, E), [], []
    ends = [cell_points(cell, sign * np.eye(cell.axes)) for sign in (-1, 1)]
    centre, steps = cell_points(cell, np.zeros((1, cell.axes))), (ends[1] - ends[0]) / 2
    for step, t in zip(steps, ((rho - centre) @ np.linalg.pinv(steps)).T, strict=True):
        sides.append(np.sign(t))
        costs.append(
            np.abs(np.einsum("kij,kij->k", Z, F - _at(failed, rho - np.outer(t, step), E)[0]))
        )
    J = loops.basis.columns @ failed.supply.error_map(len(failed.X_size))
    by_gain = np.abs(Y @ Z @ J.T)
    if failed.relaxed:  # the multipliers stand for both ends
        by_Y, by_J = (np.abs(np.einsum("...ij,...jk,...ik->...i", M, Z, M)) for M in (Y, J))
        by_gain = np.sqrt(by_Y[:, :, None] * by_J[:, None])
    cost = np.nan_to_num(np.column_stack([*costs, (2 * loops.half * by_gain).reshape(len(Z), -1)]))
    upper = (np.column_stack([*sides, signs]) + 1) / 2
    cheaper = np.minimum((cost * upper).sum(axis=0), (cost * (1 - upper)).sum(axis=0))
    return int(np.argmax(cheaper + 0.02 * cost.sum(axis=0)))


@dataclass(frozen=True)
class _Leaves:
    """Finds one leaf, or the axis along which to halve its cell."""

    loops: Loops
    margin: float
    clock: Clock

    def __call__(self, cell: Cell, part: Part) -> DiskPiece | int:
        loops = replace(self.loops, cell=cell, box=sub_box(self.loops.box, part))
        supply = partial(_supply, self.margin)
        for guess in Storage.guesses(loops, 0.05):
            found = guess.central(supply, self.clock, 2)
            if found.holds and (piece := tried(partial(_rounded, found, self.margin))):
                return piece
        axis = _axis(found, cell)
        if axis < cell.axes and not cell.simplex and cell.part[axis][1] >= LINEAR_FROM:
            linear = tried(lambda: linear_on_cell(guess, axis).central(supply, self.clock, 3))
            if linear and linear.holds and (piece := tried(partial(_rounded, linear, self.margin))):
                return piece
        return axis


def margin_cover(draft: Draft, goals: Sequence[tuple[Fraction, float]]) -> DiskCover:
    """A cover for the first of these falling goals that its share of the programs reaches."""
    loops, effort, problem = loops_of(draft, at_input, CONTINUOUS), draft.effort, draft.problem
    loops = replace(loops, basis=replace(loops.basis, exact=draft.plant.frozen))
    roots, remaining = draft.plant.roots, iter(goals)
    axes, size = roots[0].axes, (problem.n + 2 * problem.m) / 6
    programs = effort.generosity * max(PROGRAMS / max(size, 1) ** 3, 12)
    goal, left, deepest, until = Fraction(0), 0.0, DEEPEST, effort.clock

    def examine(wave: Sequence[Place]) -> Iterator[DiskPiece | int]:
        nonlocal goal, left, deepest, until
        if left <= 0 or until.left() <= 0 or depth(wave[0][1]) > deepest:
            goal, share = next(remaining, (Fraction(0), 0))
            left, until = (
                share * programs + len(wave) + len(trees.pending),
                effort.clock.share(TIME_SHARE),
            )
            deepest = max(deepest, depth(wave[0][1]) + 2)
        if not goal:
            raise Oversized("the proof of the disk margin", "too many pieces", MORE_TIME)
        left -= len(wave)
        effort.progress(f"disk margin: {len(trees.leaves)} cells done")
        leaves = _Leaves(loops, float(goal), effort.clock)
        tasks = [partial(leaves, roots[k].restricted(part), part[axes:]) for k, part in wave]
        for outcome in effort.run(tasks, 0.05 * (len(wave) + len(trees.splits))):
            if isinstance(outcome, GaveUp):
                raise outcome
            yield outcome

    trees = Refinement[DiskPiece](len(roots), axes + problem.m * problem.n, examine)
    trees.run(width=lambda: 4)
    return DiskCover(goal, trees.trees(trees.leaves))


def with_disk_margin(draft: Draft, required: Fraction | None = None) -> Draft:
    """The draft with the bracket `disk_margin`. The lower end stops at a required margin."""
    known = draft.certificate.disk_margin or DiskMargin(None, None)
    if draft.status("frozen_stable") == "refuted":
        return draft.put(disk_margin=known)
    above = known.above or worst_margin(draft)
    draft = draft.put(disk_margin=replace(known, above=above))
    top = min(above.bound, Fraction(2))
    goals = [(significant(top * Fraction(x), 4, math.floor), share) for x, share in GOALS]
    if required is not None and required < top:
        goals = [(required, 1.0), *(x for x in goals if x[0] < required)]
    goals = [x for x in goals if x[0] > (known.below.bound if known.below else 0)]

    def below(draft: Draft) -> Draft:
        return draft.put(disk_margin=DiskMargin(margin_cover(draft, goals), above))

    return draft.improved("disk margin", below) if goals else draft
