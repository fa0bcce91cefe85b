"""The greatest value of a polynomial bound over many cells, by halving Bernstein patches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.polynomials import Series, halved
from ...numerics.rounding import Array
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.algebra.polynomial import lift
from ...verifier.kernel.cells import WHOLE
from ...verifier.kernel.certificate import Split
from ..refinement import Place, Refinement, children

# The most coefficients that one bound may use, and what a halving costs beside its own.
BUDGET, HALVING_COST = 60_000, 500


@dataclass(frozen=True)
class Extreme:
    """`bound` is above every polynomial, by `trees`; it is nearly reached in `cell`, at `u`."""

    bound: Fraction
    trees: list[Split[None] | None]
    cell: int
    u: tuple[Fraction, ...]


def greatest(polynomials: list[Matrix], axes: int, gap: float) -> Extreme:
    """Halve the worst patch until the bound is within `gap` of a value, or the effort is spent."""
    reference = Fraction(
        lift(polynomials[0].rows[0][0]).terms.get(0, 0), polynomials[0].denominator
    )
    series = [Series.of(each - Matrix.of([[reference]]), axes) for each in polynomials]
    noise = [1e-13 * float(each.size().sum()) for each in series]
    patches = {(cell, (WHOLE,) * axes): each.bernstein() for cell, each in enumerate(series)}
    best: tuple[float, int, tuple[Fraction, ...]] = (-np.inf, 0, ())
    spent = 0

    def bounds(wave: Sequence[Place]) -> Iterator[float]:
        nonlocal best
        for cell, part in wave:
            patch = patches[cell, part]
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
        if loose and spent < BUDGET and patch.size > 1:
            axis = _most_curved(patches.pop(place))
            patches.update(zip(children(place, axis), halved(patch, axis), strict=True))
            spent += patch.size + HALVING_COST
            yield place, axis

    trees = Refinement[float](len(series), axes, bounds, lambda bound: -bound)
    trees.run(improve)
    bound = reference + Fraction(trees.leaves[trees.weakest])
    return Extreme(bound, list(trees.trees(dict[Place, None]())), best[1], best[2])


def _most_curved(patch: Array) -> int:
    """The axis along which halving lowers the greatest coefficient most."""
    top = [int(k) for k in np.unravel_index(patch.argmax(), patch.shape)]
    gains = []
    for axis in range(patch.ndim):
        line = np.moveaxis(patch, axis, -1)[tuple(top[:axis] + top[axis + 1 :])]
        gains.append(line.max() - max(half.max() for half in halved(line, 0)))
    return int(np.argmax(gains))
