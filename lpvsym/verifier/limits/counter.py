"""A counter of the operations that a check takes. A unit of work is about 50 ns."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .caps import Limits


@dataclass
class Tally:
    """The work so far, which counts against the limit of this name."""

    limits: Limits
    name: str
    work: int = 0


_TALLY = ContextVar[Tally | None]("tally", default=None)


@contextmanager
def counting(limits: Limits, name: str, work: int = 0) -> Iterator[Tally]:
    """Count the work of a block, from this much."""
    token = _TALLY.set(tally := Tally(limits, name, work))
    try:
        yield tally
    finally:
        _TALLY.reset(token)


def pay(work: int) -> None:
    """Count work before it is done. Outside `counting`, all work is free."""
    if tally := _TALLY.get():
        tally.work += work
        tally.limits.check(tally.name, tally.work)
