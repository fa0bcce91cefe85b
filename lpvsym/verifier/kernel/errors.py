"""The one way in which a check fails, and the limits that may turn a file away unchecked."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol


class Rejected(Exception):
    """The certificate is malformed, too large, or holds a step that does not check.

    `places` says where, from the outside in.
    """

    places: tuple[str, ...] = ()

    def within(self, place: str) -> "Rejected":
        """The same rejection, with the place before its cause."""
        error = type(self)(f"{place}: {self}")
        vars(error).update(vars(self), places=(place, *self.places))
        return error


def require(condition: bool, cause: str) -> None:
    if not condition:
        raise Rejected(cause)


@contextmanager
def step(name: str) -> Iterator[None]:
    """Put the name of the step before the cause of a rejection."""
    try:
        yield
    except Rejected as error:
        raise error.within(name) from None


class Limits(Protocol):
    """Each method may raise `Rejected`, and has no other effect. So no proof rests on one."""

    def check(self, name: str, amount: int) -> None:
        """A count that has a limit of this name."""

    def check_cover(self, data: object, points: int, height: int, trials: int) -> None:
        """So many trials for root cells, among points with `height` coordinates."""
