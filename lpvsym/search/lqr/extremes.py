"""The greatest value of a polynomial bound over many cells, by halving Bernstein patches."""

import heapq
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numerics.polynomials import Series, halved
from ...numerics.rounding import Array
from ...numerics.trees import grow
from ...verifier.kernel.algebra.matrix import Matrix
from ...verifier.kernel.algebra.polynomial import lift
from ...verifier.kernel.cells import WHOLE, Part, halves
from ...verifier.kernel.certificate import Split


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
    heap: list[tuple[float, int, Part, float, Array]] = []
    splits: list[dict[Part, int]] = [{} for _ in polynomials]
    best: tuple[float, int, tuple[Fraction, ...]] = (-np.inf, 0, ())

    def push(cell: int, part: Part, noise: float, patch: Array) -> None:
        nonlocal best
        heapq.heappush(heap, (-float(patch.max()) - noise, cell, part, noise, patch))
        corners = np.asarray(patch[tuple(slice(None, None, max(k - 1, 1)) for k in patch.shape)])
        if corners.max() > best[0]:
            sides = np.unravel_index(corners.argmax(), corners.shape)
            u = tuple(
                Fraction(i + int(s), count) for (i, count), s in zip(part, sides, strict=True)
            )
            best = float(corners.max()), cell, u

    for cell, polynomial in enumerate(polynomials):
        series = Series.of(polynomial - Matrix.of([[reference]]), axes)
        push(cell, (WHOLE,) * axes, 1e-13 * float(series.size().sum()), series.bernstein())
    spent = 0
    while -heap[0][0] > best[0] + gap + heap[0][3] and spent < 60_000 and heap[0][4].size > 1:
        _, cell, part, noise, patch = heapq.heappop(heap)
        axis = splits[cell][part] = _most_curved(patch)
        for half, coefficients in zip(halves(part, axis), halved(patch, axis), strict=True):
            push(cell, half, noise, coefficients)
        spent += patch.size + 500
    trees = [grow(found, dict[Part, None](), axes) for found in splits]
    return Extreme(reference + Fraction(-heap[0][0]), trees, best[1], best[2])


def _most_curved(patch: Array) -> int:
    """The axis along which halving lowers the greatest coefficient most."""
    top = [int(k) for k in np.unravel_index(patch.argmax(), patch.shape)]
    gains = []
    for axis in range(patch.ndim):
        line = np.moveaxis(patch, axis, -1)[tuple(top[:axis] + top[axis + 1 :])]
        gains.append(line.max() - max(half.max() for half in halved(line, 0)))
    return int(np.argmax(gains))
