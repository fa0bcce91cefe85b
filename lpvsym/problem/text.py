"""The one place where the bytes of a user's file become text."""

from math import inf
from pathlib import Path

from charset_normalizer import from_bytes

from ..errors import InputError
from . import limits

# What word processors and PDF viewers put in place of plain signs and spaces.
PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
)
# The lower rank is taken. Formulas are no prose: by the library's own ranking, which judges the
# language, the UTF-8 of "−1,2" passes for Windows-1252, and short texts in that for UTF-16.
_RANKS = {"utf_8": 0, "utf_16": 0, "utf_32": 0, "cp1252": 1, "utf_16_le": 2, "utf_16_be": 2}


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 10**6} MB")
    return data


def read_text(path: Path, limit: int = limits.FILE_BYTES) -> str:
    """The text of a file of at most `limit` bytes, with plain line ends."""
    matches = from_bytes(
        read_bytes(path, limit),
        cp_isolation=list(_RANKS),
        threshold=inf,
        preemptive_behaviour=False,
    )
    valid = [each for match in matches for each in (match, *match.submatch)]
    texts = map(str, sorted(valid, key=lambda match: _RANKS[match.encoding]))
    if (text := next((x for x in texts if "\0" not in x), None)) is None:
        raise InputError(
            "is not a text file: save it as text in UTF-8, and a workbook's sheet as CSV"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
