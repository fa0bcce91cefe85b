"""Names: free text of a bounded length, each used once."""

from collections import Counter
from collections.abc import Iterable

from ..errors import InputError
from . import limits
from .source import quoted


def read_name(value: object, where: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{where}: a name must be text in quotes, and not blank")
    if len(value) > limits.NAME_LENGTH:
        raise InputError(
            f"{where}: {quoted(value)} is longer than the limit of {limits.NAME_LENGTH} characters"
        )
    if any("\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{where}: {quoted(value)} is not valid Unicode")
    return value


def read_names(value: object, where: str, limit: int) -> tuple[str, ...]:
    """A list of at most `limit` different names. One name may stand alone."""
    values = value if isinstance(value, list) else [value]
    if len(values) > limit:
        raise InputError(f"{where}: {len(values)} names are more than the limit of {limit}")
    names = tuple(read_name(name, where) for name in values)
    require_distinct(names, where)
    return names


def require_distinct(names: Iterable[str], where: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{where}: the name {quoted(name)} is used twice")


def derived_name(name: str, how: str) -> str:
    """The name of a problem made from the user's, so that neither is taken for the other.

    To keep within the limit, it shortens the end of `how` to half of that, and then the old name.
    """
    suffix = f" ({_shortened(how, limits.NAME_LENGTH // 2)})"
    return _shortened(name, limits.NAME_LENGTH - len(suffix)) + suffix


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."
