"""Which halving of a piece would help a program that has no solution, by its dual matrices."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from ...numerics.rounding import Array
from ...runtime.effort import Clock
from ...verifier.model.certificate import Dissipation
from ...verifier.model.regions.cells import Cell
from ...verifier.model.signals import Vector
from ..lyapunov import Program, Solution, tried
from ..lyapunov.patches import Patch
from ..lyapunov.posed import Posed

# The share of its whole price that an axis keeps, even if all of that lies at one end.
BOTH_ENDS = 0.02

# The dual matrices are priced at the corners of a cell with up to so many axes.
PRICED_AXES = 6


def _by_parameters(own: Posed, corners: Posed, vertices: list[int], Z: Array) -> list[Array]:
    """For each case and axis, the price of its distance from the other end, and its side.

    A vertex of the hull stands for the corner of the cell to which its matrix is nearest.
    """
    F, at_corners = own.value[0][vertices], corners.value[0]
    nearest = np.linalg.norm(F[:, None] - at_corners, axis=(2, 3)).argmin(axis=1)[:, None]
    bits = 1 << np.arange(len(at_corners).bit_length() - 1)[::-1]
    changes = at_corners[nearest] - at_corners[nearest ^ bits]
    return [np.abs(np.einsum("kij,kaij->ka", Z, changes)) / 2, (nearest & bits) > 0]


def _by_halving(own: Posed, halves: Posed, vertices: list[int], Z: Array) -> float:
    """What the worse half of an axis gains, from the Bernstein coefficients on each."""
    F = own.value[0]
    changes = (F - halves.value[0].reshape(2, *F.shape))[:, vertices]
    gains = np.abs(np.einsum("kij,hkij->hk", Z, changes)).sum(axis=1)
    return float(gains.min() + BOTH_ENDS * gains.sum())


def _by_gains(
    own: Posed, cases: list[tuple[int, ...]], vertices: list[int], Z: Array
) -> list[Array]:
    """The same for each entry of the gain. Multipliers stand for both ends."""
    Y, J = own.value[1][vertices], own.J
    if own.relaxed:
        by_Y, by_J = (np.abs(np.einsum("...ij,...jk,...ik->...i", M, Z, M)) for M in (Y, J))
        prices = np.sqrt(by_Y[:, :, None] * by_J[:, None])
    else:
        prices = np.abs(Y @ Z @ J.T)
    signs = np.array([x or (0,) * own.half.size for x in cases]).reshape(prices.shape)
    return [2 * own.half * prices, (signs + 1) / 2]


def _worth(prices: Array, upper: Array) -> Array:
    """A half keeps the cases at one end, so an axis counts by the cheaper of its two ends."""
    ends = (prices * upper).sum(axis=0), (prices * (1 - upper)).sum(axis=0)
    return np.asarray(np.minimum(*ends) + BOTH_ENDS * prices.sum(axis=0))


def _others(program: Program, cell: Cell) -> list[list[Patch]]:
    """The patches at the corners of a hull; or those on the halves along each axis."""
    if any(x.roots for x in program.expansions):
        return [program.grouped(axis) for axis in range(cell.axes)]
    points = [cell.point([*map(Fraction, u)]) for u in product((0, 1), repeat=cell.axes)]
    return [replace(program, points=points, basis=program.view.T).patches]


def axis_prices(units: Solution, failed: Solution, cell: Cell) -> Array:
    """For each axis of the cell and then of the box. The program was solved in these `units`."""
    program, (m, n) = failed.program, failed.program.loop.box.half.shape
    others, is_hull = _others(program, cell), not any(x.roots for x in program.expansions)
    by_parameter, by_gain = np.zeros(cell.axes), np.zeros((m, n))
    inequalities = {x.name: x for x in program.conditions.inequalities}
    for k, patch in enumerate(x for x in program.patches if x.name):
        own, *moved = (
            Posed.of(x.scaled(units.congruences[k]), failed.values, 1.0)
            for x in (patch, *(patches[k] for patches in others))
        )
        vertices, signs = map(list, zip(*failed.cases[k], strict=True))
        Z, each = failed.duals[k][:, : own.size, : own.size], inequalities[str(patch.name)]
        if is_hull and moved[0].vertices == 1 << cell.axes:
            by_parameter += _worth(*_by_parameters(own, moved[0], vertices, Z))
        elif not is_hull and all(x.vertices == 2 * own.vertices for x in moved):
            by_parameter += [_by_halving(own, x, vertices, Z) for x in moved]
        if own.half.any():
            rows = [x.number for x in each.offsets]
            copies = _worth(*_by_gains(own, signs, vertices, Z))
            copies = copies.reshape(each.copies, len(rows), each.copies, -1).sum(axis=(0, 2))
            by_gain[rows] += copies[:, :n]
    return np.asarray(np.nan_to_num(np.concatenate([by_parameter, by_gain.ravel()])))


def proof_or_prices(program: Program, clock: Clock, cell: Cell) -> Dissipation | Array | None:
    """The proof; or else, if the dual matrices tell, how much each axis is to blame."""
    if guess := tried(program.guessed):
        return guess.rounded()
    for units, found in program.first().attempts(clock, 2):  # noqa: B007
        if found.holds:
            return found.rounded()
    vectors = (x for each in program.conditions.inequalities for x in each.vectors)
    has_prices = cell.axes <= PRICED_AXES and all(isinstance(x, Vector) for x in vectors)
    return axis_prices(units, found, cell) if has_prices else None
