"""TOML files as people save them, and messages that say where a fault is."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..verifier.display.text import printable
from . import limits
from .faults import Faults
from .spelling import nearest as nearest
from .text import PLAIN_SIGNS, read_text

_LISTED = 16  # known words in a message: enough for the keys of any table
# An unclosed string matches as far as it goes, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'("""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+)",
    re.DOTALL,
)
_FIRST_WORD = re.compile(r"(?<=\n)([ \t]*+)([^\s=]++)(?=[ \t]*+=)")
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{limits.NESTING}}}")
_HINTS = (
    (r"^\s*```", "remove the lines of ``` that came with a copied example"),
    (r"[“”‘’]", 'use plain quotes (")'),
    (r'"[^"]*\\', "a backslash in double quotes starts an escape: use single quotes"),
    (r"^\s*(%|//|;)", "a comment starts with #"),
    (r"^[^=\"']*[^\x00-\x7f][^=\"']*=", 'put a key with such letters in quotes, as "ρ" = [0, 1]'),
    (r"^[^\"']*;", 'put a MATLAB-style matrix in quotes, as "[0 1; -2 -3]", with no ; after it'),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "TOML needs a digit on both sides of a decimal point"),
    (r"=\s*[-+]?\d+,\d", "the decimal mark is a point"),
    (r"^[^\"']*\d\s+[-+]?\d", "separate entries with commas"),
    (r"^[^\"']*[=\[,][\s-]*([^\W\d]|[\d.]+\s*[*/^])", 'put text and arithmetic in quotes: "1/3"'),
)


@contextmanager
def place(where: object) -> Iterator[None]:
    """Put `where` in front of each message of any InputError raised inside. None adds nothing."""
    try:
        yield
    except InputError as error:
        if where is None or not error.messages:
            raise
        raise InputError(*(f"{where}: {message}" for message in error.messages)) from None


def quoted(text: str) -> str:
    """The user's text for a message: in quotes, on one line, and cut if it is long."""
    return f'"{printable(text if len(text) <= 60 else text[:57] + "...")}"'


def unknown(kind: str, word: str, known: Sequence[str]) -> InputError:
    """The error for an unknown key or name, with the nearest known one."""
    if match := nearest(word, known):
        message = f"unknown {kind} {quoted(word)}; did you mean {quoted(match)}?"
        if unicodedata.normalize("NFKC", word) == unicodedata.normalize("NFKC", match):
            message += f" They look alike, but are {word[:60]!a} and {match[:60]!a}"
        return InputError(message)
    listed = ", ".join(map(quoted, known[:_LISTED])) + (", ..." if len(known) > _LISTED else "")
    return InputError(f"unknown {kind} {quoted(word)}" + (f"; known: {listed}" if known else ""))


def known_keys(table: object, known: Sequence[str]) -> dict[str, Any]:
    """The table with its keys spelt as in `known`, whatever their letter case. Refuses others."""
    if not isinstance(table, Mapping):
        raise InputError(f"must be a table, with the keys {', '.join(known)}")
    spellings = {key.casefold(): key for key in known}
    result: dict[str, Any] = {}
    with Faults() as faults:
        for typed, value in table.items():
            key = spellings.get(str(typed).strip().casefold())
            if key is None:
                faults.add(unknown("key", str(typed), known))
            elif key in result:
                faults.add(InputError(f"{key} is given twice (letter case does not count)"))
            else:
                result[key] = value
    return result


def parse_toml(text: str) -> dict[str, Any]:
    """The TOML document, with each float as the Decimal that was typed."""
    text = _tidy(text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not valid TOML: {_explain(str(error), text)}") from None
    except RecursionError:
        raise InputError("has brackets that are nested too deeply") from None
    except (ValueError, InvalidOperation):
        raise InputError(f"has a number of more than {limits.DIGITS} digits") from None


def load_toml(path: Path) -> dict[str, Any]:
    """Read, decode and parse a TOML file. Errors name the file."""
    with place(path):
        return parse_toml(read_text(path))


def _quoted_key(found: re.Match[str]) -> str:
    """TOML takes only ASCII in a key without quotes, and people write ρ = [0, 1]."""
    indent, key = found.groups()
    return f'{indent}"{key}"' if key.isidentifier() and not key.isascii() else found[0]


def _tidy(text: str) -> str:
    """The text without comments, with plain signs outside its strings and Greek keys in quotes."""
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[0::2] = [piece.translate(PLAIN_SIGNS) for piece in pieces[0::2]]
    pieces[1::2] = ["" if piece[0] == "#" else piece for piece in pieces[1::2]]
    bare = "".join(pieces[0::2])
    if sum(map(bare.count, ",=[")) > limits.VALUES:
        raise InputError(f"has more than the limit of {limits.VALUES} values")
    if _LONG_KEY.search(bare):  # tomllib's time is quadratic in the number of a key's parts
        raise InputError("has a key with too many dots")
    pieces[0::2] = [_FIRST_WORD.sub(_quoted_key, piece) for piece in pieces[0::2]]
    return "".join(pieces)


def _explain(message: str, text: str) -> str:
    """tomllib's message, with the line at fault and the likely remedy."""
    if text.lstrip().startswith("{"):
        return "it looks like JSON (a certificate?)"
    found = re.search(r"at line (\d+), column (\d+)\)$", message)
    message = printable(message if len(message) < 200 else f"{message[:100]}...{message[-40:]}")
    if not found:
        return message
    line = text.split("\n")[int(found[1]) - 1]
    column = int(found[2])
    excerpt = line[max(0, column - 40) : column + 15]
    if message.startswith("Cannot"):
        return f"{message}: {quoted(excerpt.strip())} is given twice"
    bare = re.sub(r'"[^"\\]*"', "0", line[: column + 15])[-55:]  # plain strings are not at fault
    hints = [hint for pattern, hint in _HINTS if re.search(pattern, bare)]
    return "; ".join([f"{message} near {printable(excerpt.strip())}", *hints[:1]])
