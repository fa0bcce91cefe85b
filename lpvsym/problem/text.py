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
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]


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
    # Formulas and numbers are no prose: judged by its language, the UTF-8 of "−1,2" passes for
    # Windows-1252. With a sample of one byte, only the byte-order mark and validity count.
    match = from_bytes(
        read_bytes(path, limit),
        cp_isolation=_ENCODINGS,
        steps=1,
        chunk_size=1,
        threshold=inf,
        preemptive_behaviour=False,
    ).best()
    if match is None or "\0" in (text := str(match)):
        raise InputError(
            "is not a text file: save it as text in UTF-8, and a workbook's sheet as CSV"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
