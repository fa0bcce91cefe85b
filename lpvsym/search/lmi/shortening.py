"""From a solution in floating point to short decimals that keep most of its slack."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from ...numerics.rounding import Array, decade, decimals, floats, log2
from ...runtime.effort import GaveUp
from ...verifier.core.matrix import Matrix
from .inequality import RobustLMI

Exact = TypeVar("Exact")

# The share of its slack that a rounded solution keeps, which covers the error of floating point.
KEPT = 0.35

# The lengths of decimals that are tried in turn.
DIGITS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 34, 50)


def short_solutions(
    system: Callable[[Exact], Sequence[RobustLMI]],
    precise: Exact,
    shorter: Iterable[Exact],
    multipliers: Sequence[Array | None],
    keep: float = KEPT,
    slack: Callable[[RobustLMI, Array | None], float] = RobustLMI.slack,
) -> Iterator[tuple[Exact, list[Matrix | None]]]:
    """Each of `shorter` that keeps this share of the slack of `precise`, with short multipliers.

    `system` writes the inequalities for a given solution, and each has an item of `multipliers`.
    Rounding those may use half of the slack that can be spared.
    """
    inequalities = system(precise)
    slacks = [slack(each, M) for each, M in zip(inequalities, multipliers, strict=True)]
    if not all(room > 0 for room in slacks):
        return

    def short(each: RobustLMI, M: Array, room: float) -> Matrix:
        trials = (decimals(M, digits) for digits in (2, 3, 5, 8))
        enough = (rounded for rounded in trials if slack(each, floats(rounded)) > room)
        return next(enough, None) or decimals(M, 15)

    exact = [
        None if M is None else short(each, M, room * (1 + keep) / 2)
        for each, M, room in zip(inequalities, multipliers, slacks, strict=True)
    ]
    used = [None if M is None else floats(M) for M in exact]
    for candidate in shorter:
        cases = zip(system(candidate), used, slacks, strict=True)
        if all(slack(each, M) > keep * room for each, M, room in cases):
            yield candidate, exact


def shortest(
    system: Callable[[Exact], Sequence[RobustLMI]],
    precise: Exact,
    shorter: Iterable[Exact],
    multipliers: Sequence[Array | None],
) -> tuple[Exact, list[Matrix | None]]:
    """The first of `short_solutions`."""
    for found in short_solutions(system, precise, shorter, multipliers):
        return found
    raise GaveUp("the Lyapunov matrix is too ill-conditioned to round")


def roundings(X: Matrix, like: Matrix | None = None) -> Iterator[Matrix]:
    """A symmetric matrix to more and more digits, on the scale of its diagonal or of another's."""
    scale = like or X
    units = [round(log2(decade(abs(scale[i, i]) or 1)) / math.log2(10)) for i in range(len(X.rows))]
    least = min(*units, 0)

    def rounded(x: int, exponent: int, places: int) -> int:
        """x over the denominator, to a multiple of 10^exponent, in units of 10^-places."""
        top, bottom = x * 10 ** max(-exponent, 0), X.denominator * 10 ** max(exponent, 0)
        return int((2 * top + bottom) // (2 * bottom) * 10 ** (places + exponent))

    for digits in DIGITS:
        rows = (
            [
                rounded(x, (a + b) // 2 - digits, digits - least)
                for x, b in zip(row, units, strict=True)
            ]
            for row, a in zip(X.rows, units, strict=True)
        )
        yield Matrix(rows, 10 ** (digits - least)).reduced()
