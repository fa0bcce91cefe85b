"""The greatest value of a polynomial bound over many cells, by halving Bernstein patches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.polynomials import Series, halved, radii
from ...numerics.rounding import Array
from ...runtime.effort import GaveUp
from ...verifier.core.matrix import Matrix
from ...verifier.core.positivity import WHOLE
from ...verifier.model.certificate import HalfSpace, Supported
from ...verifier.model.regions.cells import Cell
from ..outline import best_side
from ..refinement import Place, Refinement, children

# The most coefficients that one bound may use, and what a halving costs beside its own.
BUDGET, HALVING_COST = 60_000, 500

# On cells that reach beyond a hull, each halving takes linear programs. A bound gets so many.
WITHIN_HULL = 16


@dataclass(frozen=True)
class Extreme:
    """`bound` is above every polynomial, by `trees`; it is nearly reached in `cell`, at `u`."""

    bound: Fraction
    trees: list[Supported]
    cell: int
    u: tuple[Fraction, ...]


def _coefficients(top: Matrix, width: Matrix, axes: int, least: int) -> tuple[Array, float]:
    """The Bernstein coefficients of both, stacked on a last axis, and a bound on their error."""
    pair = Series.of(top, axes), Series.of(width, axes)
    highest = np.maximum(np.maximum(*(each.powers.max(axis=0) for each in pair)), least)
    patch = np.stack([each.bernstein(highest) for each in pair], axis=-1)
    if not patch[..., 1].min() > 0:
        raise GaveUp("a denominator comes too near zero")
    lost = radii(top).sum() + radii(width).sum() * np.abs(_ratios(patch)).max()
    return patch, float((1e-13 * pair[0].size().sum() + 2 * lost) / patch[..., 1].min())


def _ratios(patch: Array) -> Array:
    """A quotient of polynomials lies between the quotients of their Bernstein coefficients."""
    return np.asarray(patch[..., 0] / patch[..., 1])


@dataclass(frozen=True)
class Within:
    """Cells that reach beyond the hull of `vertices`, on which a value of `attained` is known."""

    vertices: Array
    cells: Sequence[Cell]
    attained: float

    def lowered(self, place: Place, patch: Array) -> tuple[float, HalfSpace]:
        """A bound on the part of a patch that is in the hull, and the half-space that shows it."""
        pairs = zip(place[1], patch.shape, strict=False)
        lines = [np.linspace(2 * i / k - 1, 2 * (i + 1) / k - 1, side) for (i, k), side in pairs]
        t = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))
        tops, widths = patch.reshape(-1, 2).T
        side, heights = best_side(self.vertices, self.cells[place[0]], t, tops)
        return float(((tops + heights) / widths).max()), side


def greatest(
    quotients: list[tuple[Matrix, Matrix]], axes: int, gap: float, within: Within | None = None
) -> Extreme:
    """Of a polynomial over a positive one on each cell.

    The worst patch is halved until the bound is within `gap` of a value, or the effort is spent.
    """
    reference = quotients[0][0].centre()[0, 0] / quotients[0][1].centre()[0, 0]
    found = [
        _coefficients(top - width * reference, width, axes, bool(within))
        for top, width in quotients
    ]
    noise = [error for _, error in found]
    patches = {(cell, (WHOLE,) * axes): patch for cell, (patch, _) in enumerate(found)}
    best: tuple[float, int, tuple[Fraction, ...]] = (-np.inf, 0, ())
    spent, sides_of = 0, dict[Place, HalfSpace]()
    if within is not None:
        best = within.attained - float(reference), 0, (Fraction(1, 2),) * axes

    def bounds(wave: Sequence[Place]) -> Iterator[float]:
        nonlocal best
        for cell, part in wave:
            patch = _ratios(patches[cell, part])
            if within is not None:
                bound = float(patch.max())
                if bound > best[0] + gap:
                    lower, side = within.lowered((cell, part), patches[cell, part])
                    if lower < bound:
                        bound, sides_of[cell, part] = lower, side
                yield bound + noise[cell]
                continue
            ends = tuple(slice(None, None, max(k - 1, 1)) for k in patch.shape)
            corners = np.asarray(patch[ends])
            if corners.max() > best[0]:
                sides = np.unravel_index(corners.argmax(), corners.shape)
                u = tuple(Fraction(i + int(s), k) for (i, k), s in zip(part, sides, strict=True))
                best = float(corners.max()), cell, u
            yield float(patch.max()) + noise[cell]

    def improve() -> Iterator[tuple[Place, int]]:
        nonlocal spent
        place = trees.weakest
        patch, loose = patches[place], trees.leaves[place] > best[0] + gap + noise[place[0]]
        if (
            loose
            and patch.size > 2
            and (len(trees.splits) < WITHIN_HULL if within else spent < BUDGET)
        ):
            axis = (_most_bent if within else _most_curved)(_ratios(patches.pop(place)))
            sides_of.pop(place, None)
            patches.update(zip(children(place, axis), halved(patch, axis), strict=True))
            spent += patch.size // 2 + HALVING_COST
            yield place, axis

    trees = Refinement[float](len(found), axes, bounds, lambda bound: -bound)
    trees.run(improve)
    bound = reference + Fraction(trees.leaves[trees.weakest])
    return Extreme(bound, list(trees.trees(sides_of)), best[1], best[2])


def _most_bent(patch: Array) -> int:
    """The axis along which the slope changes most: a half-space takes care of the slope itself."""
    bends = [
        np.ptp(np.diff(patch, axis=axis)) * (side - 1) for axis, side in enumerate(patch.shape)
    ]
    return int(np.argmax(bends))


def _most_curved(patch: Array) -> int:
    """The axis along which halving lowers the greatest coefficient most."""
    top = [int(k) for k in np.unravel_index(patch.argmax(), patch.shape)]
    gains = []
    for axis in range(patch.ndim):
        line = np.moveaxis(patch, axis, -1)[tuple(top[:axis] + top[axis + 1 :])]
        gains.append(line.max() - max(half.max() for half in halved(line, 0)))
    return int(np.argmax(gains))
