"""The caps on the sizes in a certificate."""

from dataclasses import dataclass, fields, is_dataclass
from fractions import Fraction
from itertools import chain
from math import lcm

from ..core.matrix import Matrix
from ..errors import Rejected


class OverLimit(Rejected):
    """The certificate may be sound, but checking it would pass a limit."""

    limit = ""  # its name


@dataclass(frozen=True)
class Limits:
    """docs/verifier.md says what each limit counts."""

    size: int = 16_000_000
    values: int = 600_000
    nesting: int = 200
    digits: int = 1000
    degree: int = 64
    dimension: int = 200
    formula: int = 300_000
    depth: int = 100
    expansion: int = 3_000_000
    cells: int = 5000
    halvings: int = 8
    polytope: int = 15_000_000
    listing: int = 15_000_000
    memory: int = 1_000_000_000
    work: int = 10_000_000_000

    def check(self, name: str, amount: int) -> None:
        limit = getattr(self, name)
        if amount > limit:
            error = OverLimit(f"over the {name} limit of {limit}; --limit {name}=N raises it")
            error.limit = name
            raise error

    def check_cover(self, data: object, points: int, height: int, trials: int) -> None:
        self.check("polytope", 100 * points * height)  # or `bits` itself would take long
        length, rank = bits(data), min(points, height)
        self.check("polytope", weighted(50 * points * height, length))
        each = 1000 + (points + rank) * (60 + weighted(height * (2 * rank + 4), rank * length // 2))
        self.check("polytope", trials * each)


DEFAULT_LIMITS = Limits()

# For a certificate that has been checked already.
NO_LIMITS = Limits(*[1 << 60] * len(fields(Limits)))


def bits(*data: object) -> int:
    """A bound on the length of the rationals in the data, once they share one denominator."""
    stack, above, common, excess = list(data), 0, 1, 0
    while stack:
        item = stack.pop()
        if isinstance(item, Matrix):
            top, bottom = max(map(abs, chain(*item.rows))), item.denominator
        elif type(item) is Fraction:
            top, bottom = item.numerator, item.denominator
        else:
            if isinstance(item, tuple | list):
                stack += item
            elif is_dataclass(item):
                stack += [getattr(item, field.name) for field in fields(item)]
            continue
        above = max(above, top.bit_length() - bottom.bit_length() + 1)
        if common % bottom and common >> 4000:  # a longer multiple is itself slow to find
            excess += bottom.bit_length()
        elif common % bottom:
            common = lcm(common, bottom)
    return above + common.bit_length() + excess


def weighted(operations: int, length: int) -> int:
    """The work in so many products of integers of that length. A unit is about 50 ns."""
    return 2 * operations + operations * length**2 // 36_000
