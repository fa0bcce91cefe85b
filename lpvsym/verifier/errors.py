"""The one way in which a check fails."""

from collections.abc import Iterator
from contextlib import contextmanager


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
