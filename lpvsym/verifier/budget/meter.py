"""The running totals of one certificate's cost. Each kind of check has an estimate in `work`."""

from collections.abc import Callable, Sequence
from typing import Any

from ..kernel.ledger import Ledger
from ..kernel.problem import Point
from .account import Account
from .limits import Limits, bits, weighted
from .work import ESTIMATES, inner_ends


class Budget:
    """`work` is the estimated work of the checks so far."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.work = limits, 0

    def start(self, ledger: Ledger) -> None:
        self.account = Account(ledger, self.limits)
        self.account.spend(inner_ends(self.account))

    def leaf(self, axes: int) -> None:
        self.account.spend(60 + 2 * axes)

    def witness(self, at: Point) -> None:
        problem = self.account.problem
        count = len(at) * (problem.p if problem.vertices else 1)
        self.account.spend(700 + weighted(30 * count, bits(at) + self.account.bits))

    def owe(self, check: Callable[..., None], arguments: Sequence[Any]) -> None:
        self.work += ESTIMATES[check](self.account, *arguments)
        self.limits.check("work", self.work)
        self.account.spend(1000 + 5 * self.account.problem.m * self.account.problem.n)
