"""What a polynomial and a spline X have in common: unknown matrices times basis functions."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from ...numerics.rounding import Array, decade, on_grid, significant
from ...verifier.core.matrix import Matrix
from ...verifier.model.certificate import Term
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Problem, Table
from ...verifier.model.regions.cells import Cell


@dataclass(frozen=True)
class Variable:
    """z = scale (v - centre) spans about [-1, 1], for entry `index` of v = (rho, K row by row)."""

    index: int
    centre: Fraction
    scale: Fraction

    @staticmethod
    def over(index: int, low: Fraction, high: Fraction) -> "Variable":
        """With short decimals, so that a polynomial in z is a short one in v."""
        centre = on_grid((low + high) / 2, decade((high - low) / 5))
        return Variable(index, centre, significant(2 / (high - low), 2, math.floor))


@dataclass(frozen=True)
class Basis:
    """The basis functions that do not vanish on a cell, which are polynomials in `variables`.

    `numbers` are their places among all. `values(z, along)` has a row for each point z and a column
    for each function; with `along`, it holds the derivatives in that variable.
    """

    numbers: tuple[int, ...]
    variables: tuple[Variable, ...]
    values: Callable[[Array, int | None], Array]


class Shape(Protocol):
    """X has `degree` in each of the `parameters`, and `gain_degree` in each of the `gains`."""

    @property
    def parameters(self) -> tuple[Variable, ...]: ...

    @property
    def degree(self) -> int: ...

    @property
    def gains(self) -> tuple[Variable, ...]: ...

    @property
    def gain_degree(self) -> int: ...

    @property
    def count(self) -> int:
        """How many basis functions there are."""

    def roots(self, plant: Plant) -> list[Cell]:
        """The verifier's root cells for such an X."""

    def basis(self, root: Cell) -> Basis: ...

    def guess(self, lyapunov_at: Callable[[Array], Array], centre: Array, n: int) -> Array:
        """Coefficients of about the right size, in a frame that suits the loop at the centre."""

    def roundings(self, precise: Sequence[Matrix]) -> Iterator[tuple[Matrix, ...]]:
        """The coefficients to more and more digits."""

    def written(self, coefficients: Sequence[Matrix], problem: Problem) -> tuple[Term, ...] | Table:
        """X as a certificate holds it."""
