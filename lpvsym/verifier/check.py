"""The verifier's entry point."""

from collections.abc import Callable

from .limits.caps import DEFAULT_LIMITS, Limits
from .model.problem import Problem
from .rules import Mapper
from .upgrade.document import upgraded
from .verdict import Verdict


def verify(
    data: bytes,
    problem: Problem | None = None,
    limits: Limits = DEFAULT_LIMITS,
    mapper: Callable[[int], Mapper] = lambda work: map,
) -> Verdict:
    """Check a certificate of any format version, or raise `Rejected`.

    With `problem`, the certificate must be about that problem. `mapper` is given the work that is
    likely left, and returns the `map` that runs the obligations.
    """
    return Verdict(data, problem, limits, mapper, upgraded)
