"""Text as tokens, and MATLAB's rules for where one entry of a list ends."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...errors import InputError
from .. import limits
from ..text import PLAIN_SIGNS

IDENTIFIER = re.compile(r"[^\W\d]\w*")
_OPERATORS = PLAIN_SIGNS | str.maketrans("×·⋅∗÷", "****/")
_SYNTAX = re.compile(r"[\w\s.+*/^(),;\[\]-]*")
_OPERAND_ENDS = ("numeral", "name", ")", "]", "'")
_OPERAND_STARTS = ("numeral", "name", "(", "[")
DEPTH = {"(": 1, "[": 1, ")": -1, "]": -1}


class Token(NamedTuple):
    kind: str  # "numeral", "name", or the sign itself
    text: str
    start: int
    end: int

    @property
    def is_ticked(self) -> bool:
        """Whether it is a name in backticks, which means that name and nothing else."""
        return self.kind == "name" and self.end - self.start > len(self.text)


class Lexer:
    """Splits the texts of a problem that declares these names."""

    def __init__(self, names: Collection[str]) -> None:
        # A name with a character that arithmetic has no use for can be read without backticks.
        odd = [
            name
            for name in names
            if IDENTIFIER.match(name) and not _SYNTAX.fullmatch(name.translate(_OPERATORS))
        ]
        words = [*map(re.escape, sorted(odd, key=len, reverse=True)), IDENTIFIER.pattern]
        self._token = re.compile(
            r"(?P<numeral>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)"
            rf"|(?P<name>{'|'.join(words)})|`(?P<ticked>(?:[^`]|``)++)`|\*\*|\.[*/^']|[^ \t]"
        )

    def tokens(self, text: str) -> list[Token]:
        """The tokens of a text, line ends among them."""
        tokens = []
        for found in self._token.finditer(text):
            kind, word = found.lastgroup, found[0]
            if kind == "ticked":
                kind, word = "name", found[kind].replace("``", "`")
            elif kind != "name":
                word = word.translate(_OPERATORS).replace("’", "'")
                word = word if kind else word.removeprefix(".") or word  # MATLAB's .* ./ .^ .'
            if kind or word == "\n" or word.strip():
                tokens.append(Token(kind or word, word, *found.span()))
                if len(tokens) > 2 * limits.VALUES:
                    raise InputError(f"has more than the limit of {limits.VALUES} values")
        return tokens


def closing(tokens: Sequence[Token], opening: int) -> int | None:
    """The index of the bracket that closes the one at `opening`."""
    depth = 0
    for index in range(opening, len(tokens)):
        depth += DEPTH.get(tokens[index].kind, 0)
        if not depth:
            return index if tokens[opening].kind + tokens[index].kind in ("()", "[]") else None
    return None


def split_rows(tokens: Sequence[Token]) -> list[list[list[Token]]]:
    """The tokens of each entry between a pair of square brackets, row by row."""
    rows: list[list[list[Token]]] = [[[]]]
    depth = 0
    for index, token in enumerate(tokens):
        row = rows[-1]
        if depth == 0 and token.kind in (";", "\n"):
            rows.append([[]])
        elif depth == 0 and token.kind == ",":
            if not row[-1]:
                raise InputError("an entry is missing before a comma")
            row.append([])
        elif depth == 0 and row[-1] and _starts_entry(tokens, index):
            row.append([token])
        else:
            row[-1].append(token)
        depth += DEPTH.get(token.kind, 0)
    return [[entry for entry in row if entry] for row in rows if row[0]]


def _starts_entry(tokens: Sequence[Token], index: int) -> bool:
    """MATLAB's rule for a space: "a b" and "a -b" are two entries, and "a - b" is one."""
    before, token = tokens[index - 1], tokens[index]
    if before.kind not in _OPERAND_ENDS or before.end == token.start:
        return False
    if token.kind in ("+", "-"):
        return index + 1 < len(tokens) and tokens[index + 1].start == token.end
    return token.kind in _OPERAND_STARTS
