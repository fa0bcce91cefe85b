"""Reading on after a fault, so that one run reports all the faults of a file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from ..errors import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST = 20  # messages: more would not be read, and a large file of faults would be slow to refuse
_MORE = "there are more faults than these"


class FollowOn(InputError):
    """A value cannot be read because of a fault elsewhere, which has its own message."""


class Faults:
    """A `with` block that collects the errors of its steps, and raises them together at its end.

    An error outside a step ends the block, and is raised with those before it.
    """

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}
        self._failed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            self._note(error)
        elif error is not None:
            return
        if self._failed:
            messages = [message for message in self._messages if not message.endswith(_MORE)]
            if len(self._messages) > _MOST:
                messages = [*messages[:_MOST], _MORE]
            raise (InputError(*messages) if messages else FollowOn()) from None

    def _note(self, error: InputError) -> None:
        self._failed = True
        self._messages |= dict.fromkeys(error.messages)

    def add(self, error: InputError) -> None:
        self._note(error)
        if len(self._messages) > _MOST:
            raise FollowOn

    @contextmanager
    def step(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(error)

    def attempt(self, read: Callable[[], _Result]) -> _Result | None:
        """The result of a step, or None if it fails."""
        with self.step():
            return read()
        return None


def each(read: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """The result for each item, or one error with the faults of all."""
    results = []
    with Faults() as faults:
        for item in items:
            try:
                results.append(read(item))
            except InputError as error:
                faults.add(error)
    return results
