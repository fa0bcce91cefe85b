"""The caps on the sizes in a certificate."""

from dataclasses import dataclass, fields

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
    polytope: int = 60_000_000
    listing: int = 100_000_000
    memory: int = 1_000_000_000
    work: int = 10_000_000_000

    def check(self, name: str, amount: int) -> None:
        limit = getattr(self, name)
        if amount > limit:
            error = OverLimit(f"over the {name} limit of {limit}; --limit {name}=N raises it")
            error.limit = name
            raise error


DEFAULT_LIMITS = Limits()

# For a certificate that has been checked already.
NO_LIMITS = Limits(*[1 << 60] * len(fields(Limits)))
