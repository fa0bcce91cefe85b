"""Where an algebraic mode is, to word a message. No verdict depends on it."""

from fractions import Fraction
from typing import NamedTuple

from ..core.matrix import Matrix, scalar
from ..model.certificate import AlgebraicMode
from ..model.plant import Plant
from ..model.problem import Point
from ..model.regions.cells import segment
from ..rules import polynomial_at

# The witness's interval may be wide. So many halvings leave about 38 digits of it.
_HALVINGS = 128
# A number that changes by more than this share of itself across what is left is zero at the root.
_UNRESOLVED = Fraction(1, 10**6)


class Root(NamedTuple):
    """The witness's t, rho, W and modes at a root of its g."""

    t: Fraction
    rho: Point
    W: Matrix
    modes: Matrix


def _bisected(witness: AlgebraicMode) -> tuple[Fraction, Fraction]:
    """A narrow interval with a root of g, which the kernel has seen to change its sign."""

    def g(t: Fraction) -> Fraction:
        return polynomial_at(witness.g, scalar(t))[0, 0]

    low, high = witness.interval
    at_start = g(low)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if g(middle) * at_start > 0 else (low, middle)
    return low, high


def _between(first: Matrix, second: Matrix) -> Matrix:
    """The value of a matrix at the root, from its values on both sides."""
    rows = zip(first.fractions(), second.fractions(), strict=True)
    pairs = (zip(*row, strict=True) for row in rows)
    return Matrix.of([b * (abs(a - b) < _UNRESOLVED * abs(b)) for a, b in row] for row in pairs)


def root(plant: Plant, witness: AlgebraicMode) -> Root:
    line = segment(plant.polytope.locate(witness.start), plant.polytope.locate(witness.end))

    def values(t: Fraction) -> tuple[Matrix, Matrix, Matrix]:
        c, W, modes = (polynomial_at(x, scalar(t)) for x in (witness.c, witness.W, witness.modes))
        return Matrix.of([(t, *line.point([(t + 1) / 2]))]), W, modes * (1 / c[0, 0])

    place, W, modes = map(_between, *map(values, _bisected(witness)))
    t, *rho = place.entries()
    return Root(t, tuple(rho), W, modes)
