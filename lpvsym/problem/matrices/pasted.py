"""What comes with a matrix that is pasted from MATLAB: comments, a heading, and bare rows."""

import re
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal

from ...errors import InputError
from .. import limits
from ..text import PLAIN_SIGNS

Rows = list[list[str]]

# "5%" may be meant as a percentage, so it starts no comment and is refused.
_COMMENT = re.compile(r"(?<![^\s;,\[])%[^\n]*+")
_CONTINUATION = re.compile(r"\.\.\.[^\n]*+\n")
_BARE_CONTINUATION = re.compile(r"\.\.\.[ \t]*+\n")
# The Live Editor puts the size after the name, as in "A = 2×2".
_HEADING = re.compile(r"\s*+[\w.]++\s*+=(?:[ \t]*+\d++[×x]\d++[ \ta-z]*+\n(?=\s*+\S))?")
_FACTOR = re.compile(r"[\s\[]*+(1\.0+e[-+]\d{2,3})[ \t]*+\*[ \t]*+\n")
_COLUMNS = re.compile(r"Columns? \d+(?: (?:through|and) \d+)?:?")
_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}(?: [0-9]{3})++(?:\.[0-9]*+)?")
# A decimal, or a quotient as "format rat" shows it.
NUMERAL = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?:/[0-9]++)?")


def without_remarks(text: str, names: Collection[str]) -> str:
    """The text without comments, continuations and "A =". No declared name is taken for one."""
    text = _without_block_comments(text)
    if not any("%" in name for name in names):
        text = _COMMENT.sub("", text)
    dotted = any("..." in name for name in names)
    text = (_BARE_CONTINUATION if dotted else _CONTINUATION).sub(" ", text + "\n")
    heading = _HEADING.match(text)
    return text[heading.end() :] if heading and "=" not in "".join(names) else text


def _without_block_comments(text: str) -> str:
    """As in MATLAB, %{ and %} each stand alone on a line, and blocks may be nested."""
    kept, depth = [], 0
    for line in text.split("\n"):
        mark = line.translate(PLAIN_SIGNS).strip()
        depth += mark == "%{"
        if not depth:
            kept.append(line)
        depth -= mark == "%}"
        if depth < 0:
            raise InputError("%} closes no comment: %{ must stand alone on its line")
    if depth:
        raise InputError("the comment that %{ opens is not closed: %} must stand alone on its line")
    return "\n".join(kept)


def displayed(text: str, warn: Callable[[str], None]) -> Rows | None:
    """Bare rows of numerals, perhaps under a common factor and in blocks of columns.

    A sign that touches its numeral starts an entry, so "1 -2" is a row and never a difference.
    """
    text = text.translate(PLAIN_SIGNS)
    factor = _FACTOR.match(text)
    body = text[factor.end() :].rstrip().removesuffix("]") if factor else text
    blocks = [
        [line.split() for line in block.split("\n") if line.strip()]
        for block in _COLUMNS.split(body)
        if block.strip()
    ]
    cells = [cell for block in blocks for row in block for cell in row]
    if len(cells) < 2 or not all(map(NUMERAL.fullmatch, cells)):
        return None
    if len(cells) > limits.VALUES:
        raise InputError(f"has more than the limit of {limits.VALUES} values")
    if _THOUSANDS.fullmatch(text.strip()):
        raise InputError("may be one number or a row: leave out its spaces, or put it in [ ]")
    rows = side_by_side(blocks)
    if not factor:
        return rows
    places = max(len(cell.partition(".")[2]) for cell in cells)
    if places:
        error = Decimal(factor[1]).scaleb(-places) / 2
        warn(f"is a rounded display: each entry may be off by {error.normalize():g}")
    return [[f"{cell}*{factor[1]}" for cell in row] for row in rows]


def side_by_side(blocks: Sequence[Rows]) -> Rows:
    if len(heights := {len(block) for block in blocks}) > 1:
        raise InputError(f"blocks of {min(heights)} and {max(heights)} rows stand side by side")
    return [[entry for part in parts for entry in part] for parts in zip(*blocks, strict=True)]
