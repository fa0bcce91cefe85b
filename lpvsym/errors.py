"""The error for anything that the user can put right."""

from .verifier.display.text import printable


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause, on one line."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))
