"""Sparse polynomials with integer coefficients, in variables t_0, t_1, ... on [-1, 1]."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from .errors import require

# The exponents of a monomial are the digits of one integer, its key, so that keys add.
WIDTH = 10
MASK = (1 << WIDTH) - 1

# For each exponent k, the pairs (j, weight) that write t^k in another basis.
Table = Sequence[Sequence[tuple[int, int]]]


class Polynomial:
    """`terms` maps keys to nonzero coefficients, and `bound` is at least every exponent."""

    __slots__ = ("bound", "terms")

    def __init__(self, terms: dict[int, int], bound: int) -> None:
        require(bound <= MASK, f"a degree is above {MASK}")
        self.terms = {key: value for key, value in terms.items() if value}
        self.bound = bound

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Polynomial | int) -> Polynomial:
        if not other:
            return self
        other = lift(other)
        total = self.terms.copy()
        for key, value in other.terms.items():
            total[key] = total.get(key, 0) + value
        return Polynomial(total, max(self.bound, other.bound))

    def __mul__(self, other: Polynomial | int) -> Polynomial | int:
        if not other:
            return 0
        if isinstance(other, int):
            return Polynomial({key: x * other for key, x in self.terms.items()}, self.bound)
        total: dict[int, int] = defaultdict(int)
        for key, value in self.terms.items():
            for other_key, other_value in other.terms.items():
                total[key + other_key] += value * other_value
        return Polynomial(total, self.bound + other.bound)

    def __floordiv__(self, divisor: int) -> Polynomial:
        return Polynomial({key: x // divisor for key, x in self.terms.items()}, self.bound)

    __radd__ = __add__
    __rmul__ = __mul__


def lift(value: Polynomial | int) -> Polynomial:
    return Polynomial({0: value}, 0) if isinstance(value, int) else value


def key_of(power: Sequence[int]) -> int:
    return sum(exponent << WIDTH * axis for axis, exponent in enumerate(power))


def variable(axis: int) -> Polynomial:
    return Polynomial({1 << WIDTH * axis: 1}, 1)


def degrees(entries: Sequence[Any], axes: int) -> list[int]:
    """The highest exponent of each variable among the entries."""
    keys = {0}.union(*(lift(entry).terms for entry in entries))
    return [max(key >> WIDTH * axis & MASK for key in keys) for axis in range(axes)]


def change_basis(entry: Any, tables: Sequence[Table]) -> dict[int, int]:
    """The coefficients of the entry in the product of the tables' bases, one table an axis."""
    terms = lift(entry).terms or {0: 0}
    for axis, table in enumerate(tables):
        shift = WIDTH * axis
        moves = [[(j - k << shift, weight) for j, weight in row] for k, row in enumerate(table)]
        changed: dict[int, int] = defaultdict(int)
        for key, value in terms.items():
            for move, weight in moves[key >> shift & MASK]:
                changed[key + move] += value * weight
        terms = changed
    return terms
