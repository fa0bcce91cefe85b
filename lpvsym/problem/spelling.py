"""Which known word a mistyped one was meant to be."""

import re
import unicodedata
from collections.abc import Iterable

from . import limits

# The letters of a word that may hold a slip: B and Bw, or Cf and Cr, are different things.
_SHORTEST = 3
_SEPARATOR = re.compile(r"[\s_-]+")


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that `word` is a slip of the keys for, if there is just one.

    A word that is only similar is not offered. It may mean something else, and the user who took
    the hint would solve another problem.
    """
    typed = _parts(word)
    spelt = {name: _parts(name) for name in known}
    same = [name for name, parts in spelt.items() if "".join(parts) == "".join(typed)]
    found = same or [name for name, parts in spelt.items() if _is_slip(typed, parts)]
    return found[0] if len(found) == 1 else None


def _parts(text: str) -> list[str]:
    return _SEPARATOR.split(unicodedata.normalize("NFKC", text[: limits.NAME_LENGTH]).casefold())


def _is_slip(typed: list[str], meant: list[str]) -> bool:
    if len(typed) != len(meant):
        return False
    return all(a == b or _one_slip(a, b) for a, b in zip(typed, meant, strict=True))


def _one_slip(a: str, b: str) -> bool:
    """Whether one letter was changed, added or dropped, or two neighbours were swapped."""
    if min(len(a), len(b)) < _SHORTEST:
        return False
    if re.search(r"\d", b) and re.sub(r"\d", "", a) == re.sub(r"\d", "", b):
        return False  # mass1 is not mass2
    while a and a[:1] == b[:1]:
        a, b = a[1:], b[1:]
    return a[1:] in (b[1:], b) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])
