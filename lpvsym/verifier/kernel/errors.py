"""The one way in which a check fails."""


class Rejected(Exception):
    """The certificate is malformed, too large, or holds a step that does not check."""

    def within(self, place: str) -> "Rejected":
        """The same rejection, with the place before its cause."""
        return type(self)(f"{place}: {self}")


def require(condition: bool, cause: str) -> None:
    if not condition:
        raise Rejected(cause)
