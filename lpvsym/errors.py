"""The error for anything that the user can put right."""

from .verifier.display.text import printable


class InputError(ValueError):
    """Bad input or usage. Each message names the file, the place and the cause, on one line.

    A problem file with several faults gives one error, with a message for each.
    """

    def __init__(self, *messages: str) -> None:
        super().__init__(*map(printable, messages))

    @property
    def messages(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.messages)
