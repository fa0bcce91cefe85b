"""Limits that keep a small file from stalling the verifier, and the estimate of work."""

from dataclasses import dataclass, is_dataclass
from fractions import Fraction
from itertools import chain

from .errors import Rejected
from .matrix import Matrix


class OverLimit(Rejected):
    """The certificate may be sound, but checking it would pass a limit."""


@dataclass(frozen=True)
class Limits:
    """docs/verifier.md says what each limit counts."""

    size: int = 16_000_000
    values: int = 600_000
    nesting: int = 200
    digits: int = 1000
    degree: int = 64
    dimension: int = 200
    polytope: int = 3_000_000
    work: int = 10_000_000_000

    def check(self, name: str, amount: int) -> None:
        limit = getattr(self, name)
        if amount > limit:
            raise OverLimit(f"over the {name} limit of {limit}; --limit {name}=N raises it")


DEFAULT_LIMITS = Limits()


def bits(data: object) -> int:
    """The length of the longest integer in a record, a sequence, a matrix or a number."""
    if isinstance(data, Matrix):
        return int(max(map(abs, chain([data.denominator], *data.rows))).bit_length())
    if isinstance(data, int | Fraction):
        return max(data.numerator.bit_length(), data.denominator.bit_length())
    if isinstance(data, tuple | list):
        return max(map(bits, data), default=0)
    return bits(list(vars(data).values())) if is_dataclass(data) else 0


def weighted(operations: int, length: int) -> int:
    """The work in so many products of integers of that length; a short product is one unit."""
    return operations * (1 + (length // 400) ** 2)


def elimination(size: int, length: int) -> int:
    """The work in a few products of size x size matrices and one elimination."""
    return 500 + weighted(4 * size**3, length) + weighted(size**3 // 2, size * length // 3)
