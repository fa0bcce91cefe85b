"""Pieces of C text. Whatever a user wrote stays inside a comment."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache
from hashlib import sha256

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import ArrayLike

WIDTH = 100


def filled(template: str, fields: dict[str, object]) -> str:
    return _templates().get_template(f"{template}.in").render(fields)


@cache
def _templates() -> Environment:
    """A field is written ${field}, since C's own initialisers have doubled braces."""
    environment = Environment(
        variable_start_string="${",
        variable_end_string="}",
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
        loader=PackageLoader(__package__),
    )
    environment.filters["harmless"] = harmless
    return environment


def identifier(name: str) -> str:
    """The name as a C identifier. If that drops letters, a hash of the name tells it from others.

    The hash ends within the 31 characters that C99 holds significant.
    """
    unaccented = unicodedata.normalize("NFKD", name)
    plain = unaccented.encode("ascii", "ignore").decode()
    words = "_".join(re.findall("[a-z0-9]+", plain.lower()))
    start = words if words[:1].isalpha() else f"lpv_{words}".rstrip("_")
    if 0 < len(words) <= 32 and all(c.isascii() for c in unaccented if c.isalnum()):
        return start
    return f"{start[:24].rstrip('_')}_{sha256(name.encode(errors='replace')).hexdigest()[:6]}"


def harmless(text: str) -> str:
    """ASCII on one line that cannot end a comment, open one, or form a trigraph."""
    plain = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def _lines(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)


def paragraphs(texts: Iterable[str]) -> str:
    """Further paragraphs of a comment that is open."""
    wrapped = (_lines(harmless(text), WIDTH - 3) for text in texts)
    return "".join(" *\n" + "".join(f" * {line}\n" for line in lines) for lines in wrapped)


def comment(text: str, indent: str = "") -> str:
    lines = _lines(harmless(text), WIDTH - 6 - len(indent))
    return f"{indent}/* " + f"\n{indent} * ".join(lines) + " */"


def statement(text: str) -> str:
    """A line of a function's body, folded at its spaces."""
    return "    " + "\n        ".join(_lines(text, WIDTH - 8)) + "\n"


def initialiser(values: ArrayLike, numeral: Callable[[float], str]) -> str:
    """An array's initialiser, with each row of a matrix on lines of its own."""
    array = np.asarray(values, dtype=float)
    rows = (", ".join(map(numeral, row)) for row in array.reshape(-1, array.shape[-1]).tolist())
    lines = (line for row in rows for line in _lines(f"{row},", WIDTH - 4))
    return "{\n" + "".join(f"    {line}\n" for line in lines) + "}"
