"""The one way in which a check fails."""


class Rejected(Exception):
    """The certificate is malformed, too large, or holds a step that does not check."""


def require(condition: bool, cause: str) -> None:
    if not condition:
        raise Rejected(cause)
