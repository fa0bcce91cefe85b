"""Hurwitz minors over any ring of polynomials with rational coefficients: SymPy's for the
derivation, and FLINT's in the solver's process.
"""

from collections.abc import Sequence
from typing import Any


class BudgetSpent(Exception):
    """A polynomial is past a limit on its size. The message, if there is one, says which."""


def hurwitz_matrix(coefficients: Sequence[Any], order: int, shift: int = 0) -> list[list[Any]]:
    """The leading block of H_ij = c_(2j-i), its last column taken from `shift` further right."""

    def c(k: int) -> Any:
        return coefficients[k] if 0 <= k < len(coefficients) else coefficients[0] * 0

    columns = [*range(1, order), order + shift]
    return [[c(2 * j - i) for j in columns] for i in range(1, order + 1)]


class HurwitzMinors:
    """Determinants of `hurwitz_matrix`, by expansion along the last column.

    Nothing is divided, so a zero pivot is no special case. Each product of two polynomials is
    charged to `budget`, by their numbers of terms, before it is made.
    """

    def __init__(self, coefficients: Sequence[Any], budget: int) -> None:
        self._coefficients = coefficients
        self._budget = budget
        self._known: dict[tuple[tuple[int, ...], int], Any] = {((), 0): coefficients[0] ** 0}

    def minor(self, order: int, shift: int = 0) -> Any:
        """Delta_order for no shift. Raises BudgetSpent once the budget is spent."""
        return self._expand(tuple(range(1, order + 1)), order + shift)

    def _expand(self, rows: tuple[int, ...], column: int) -> Any:
        if (rows, column) not in self._known:
            total = self._coefficients[0] * 0
            for place, row in enumerate(rows):
                k = 2 * column - row
                if 0 <= k < len(self._coefficients) and self._coefficients[k]:
                    rest = self._expand(rows[:place] + rows[place + 1 :], len(rows) - 1)
                    self._budget -= len(self._coefficients[k]) * len(rest) + 1
                    if self._budget < 0:
                        raise BudgetSpent
                    term = self._coefficients[k] * rest
                    total = total + term if (len(rows) - place) % 2 else total - term
            self._known[rows, column] = total
        return self._known[rows, column]
