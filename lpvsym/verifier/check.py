"""The verifier's entry point: the kernel's check, within a budget, with its result in words."""

from collections.abc import Callable

from .budget.limits import DEFAULT_LIMITS, Limits
from .budget.meter import Budget
from .kernel.ledger import Mapper
from .kernel.problem import Problem
from .kernel.verdict import check
from .verdict import Verdict


def verify(
    data: bytes,
    problem: Problem | None = None,
    limits: Limits = DEFAULT_LIMITS,
    mapper: Callable[[int], Mapper] = lambda work: map,
) -> Verdict:
    """Check a certificate, or raise `Rejected`.

    With `problem`, the certificate must be about that problem. `mapper` is given the estimated
    work, and returns the `map` that runs the obligations.
    """
    return Verdict(**vars(check(data, problem, Budget(limits), mapper)))
