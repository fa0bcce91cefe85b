"""A counter of the operations that a check takes. A unit of work is about 100 ns.

The primitives of core/ call `pay` and `hold`, so no rule has a formula for its cost. A loop of
known length goes through `projected`, which foresees its total from the items that are done.
Outside `counting`, all of this is free.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from .caps import Limits

Item = TypeVar("Item")

# The first items of a loop may fill a cache, or be its hardest. So a projection is believed in
# proportion to the work that it rests on, and in full from this much on.
PATIENCE = 100_000_000

# The work from one look at the projections to the next.
INTERVAL = 100_000

# A product of integers of a and b bits takes a * b / SQUARE_BITS units more than a short one.
SQUARE_BITS = 45_000


@dataclass(eq=False)
class Progress:
    """A loop of `count` items, of which `begun` have taken the work since `start`."""

    count: int
    start: int = 0
    begun: int = 1

    def total(self, spent: int, expected: int, patience: int = PATIENCE) -> int:
        """The loop's work, if the items begun have taken `spent`, and will take `expected`."""
        rest = expected * max(self.count - self.begun, 0) // self.begun
        return expected + rest * min(spent, patience) // patience


class _Sampled(Exception):
    """Enough is done for an estimate, which is the argument."""


@dataclass
class Tally:
    """The work so far, which counts against the limit of this name."""

    limits: Limits
    name: str
    work: int = 0
    due: int = 0
    sample: int | None = None
    loops: list[Progress] = field(default_factory=list)

    def forecast(self, patience: int) -> int:
        """The work when the loops that are running have ended."""
        total = self.work
        for loop in reversed(self.loops):
            total = loop.start + loop.total(self.work - loop.start, total - loop.start, patience)
        return total

    def review(self) -> None:
        if self.sample is not None and self.work > self.sample:
            raise _Sampled(self.forecast(1))
        self.limits.check(self.name, self.forecast(PATIENCE))
        self.due = min(self.work + INTERVAL, getattr(self.limits, self.name))


_TALLY = ContextVar[Tally | None]("tally", default=None)


@contextmanager
def counting(limits: Limits, name: str, times: int = 1) -> Iterator[Tally]:
    """Count the work of a block on its own. It is the first of so many that are alike."""
    token = _TALLY.set(tally := Tally(limits, name, loops=[Progress(times)]))
    try:
        yield tally
    finally:
        _TALLY.reset(token)


@contextmanager
def capped(limits: Limits, name: str) -> Iterator[None]:
    """Count the work of a block against a limit of its own, and as part of the work around it."""
    with counting(limits, name) as tally:
        yield
    pay(tally.work)


def pay(work: int) -> None:
    """Count work before it is done."""
    if (tally := _TALLY.get()) is not None:
        tally.work += work
        if tally.work > tally.due:
            tally.review()


def products(count: int, length: int) -> int:
    """The work in so many products of integers of that many bits."""
    return 2 * count + count * length * length // SQUARE_BITS


def foresee(work: int) -> None:
    """Refuse now if this much more would be too much. The steps that follow pay for it."""
    if (tally := _TALLY.get()) is not None:
        tally.limits.check(tally.name, tally.work + work)


def hold(count: int, length: int = 0) -> None:
    """Refuse now if so many integers of that many bits would not fit into memory together."""
    if (tally := _TALLY.get()) is not None:
        tally.limits.check("memory", count * (80 + length // 7))


def projected(items: Iterable[Item], count: int) -> Iterable[Item]:
    """The `count` items of a loop that takes about the same work for each."""
    tally = _TALLY.get()
    return items if tally is None or count < 2 else _followed(tally, items, count)


def _followed(tally: Tally, items: Iterable[Item], count: int) -> Iterator[Item]:
    tally.loops.append(loop := Progress(count, tally.work))
    try:
        for item in items:
            yield item
            loop.begun += 1
            pay(10)
    finally:
        tally.loops.remove(loop)


def estimate(limits: Limits, check: Callable[[], object], sample: int) -> int:
    """The work of a check, projected from its first `sample` units. It may raise `Rejected`.

    Work that follows the loops of the sample is not foreseen, so the estimate can be too low.
    """
    with counting(limits, "work") as tally:
        tally.sample = sample
        try:
            check()
        except _Sampled as stopped:
            return int(stopped.args[0])
    return tally.work
