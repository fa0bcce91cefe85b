"""The kernel's functions for a bare affine problem, until the search takes a `Plant`."""

from collections.abc import Iterator
from typing import Any

from ..verifier.budget.limits import DEFAULT_LIMITS, Limits
from ..verifier.kernel.algebra.matrix import ONE, Matrix
from ..verifier.kernel.cells import Cell
from ..verifier.kernel.plant import Plant
from ..verifier.kernel.problem import Problem
from ..verifier.kernel.rules import gains, rates, riccati


def root_cells(problem: Problem, limits: Limits) -> list[Cell]:
    return Plant(problem, limits).roots


def control_form(problem: Problem, cell: Cell) -> riccati.Form:
    return riccati.control_form(Plant(problem, DEFAULT_LIMITS), cell)


def observer_form(problem: Problem, cell: Cell) -> riccati.Form:
    return riccati.observer_form(Plant(problem, DEFAULT_LIMITS), cell)


def gain_drift(problem: Problem, *others: Any) -> Any:
    return rates.gain_drift(Plant(problem, DEFAULT_LIMITS), *others)


def gain_bounds(problem: Problem, cell: Cell, *others: Matrix) -> Iterator[tuple[Matrix, Matrix]]:
    lqr = riccati.regulator(Plant(problem, DEFAULT_LIMITS), cell)
    return ((low, high) for low, high, width in gains.gain_bounds(lqr, *others) if width == ONE)
