"""Matrices typed as in MATLAB: "[0 1; -k -c]"."""

import re

from ..errors import InputError
from .expression import Scope, Token

# "5%" may be meant as a percentage, so it starts no comment and is refused.
_COMMENT = re.compile(r"(?<=[\s;,\[])%[^\n]*+")
_CONTINUATION = re.compile(r"\.\.\.[ \t]*+\n")
_OPERAND_ENDS = ("numeral", "name", ")")
_OPERAND_STARTS = ("numeral", "name", "(")


def split_matrix(text: str, scope: Scope) -> list[list[str]]:
    """The text of each entry, row by row. A final ' transposes."""
    if not any("%" in name for name in scope.names):
        text = _COMMENT.sub("", text)
    text = text.strip().removesuffix(";").rstrip()
    transposed = text.endswith(("'", "’"))
    text = text[:-1] if transposed else text
    if not text.endswith("]"):
        raise InputError("a matrix in a string must end with ]")
    text = _CONTINUATION.sub(" ", text[1:-1])
    tokens = scope.tokens(text)
    rows: list[list[list[Token]]] = [[[]]]
    depth = 0
    for index, token in enumerate(tokens):
        row = rows[-1]
        depth += (token.kind == "(") - (token.kind == ")")
        if token.kind in ("[", "]"):
            raise InputError('a matrix in a string has one pair of brackets, as in "[1 2; 3 4]"')
        if depth == 0 and token.kind in (";", "\n"):
            rows.append([[]])
        elif depth == 0 and token.kind == ",":
            if not row[-1]:
                raise InputError("an entry is missing before a comma")
            row.append([])
        elif depth == (token.kind == "(") and row[-1] and _starts_entry(tokens, index):
            row.append([token])
        else:
            row[-1].append(token)
    entries = [[text[run[0].start : run[-1].end] for run in row if run] for row in rows if row[0]]
    if transposed and len(set(map(len, entries))) == 1:
        return [list(column) for column in zip(*entries, strict=True)]
    return entries


def _starts_entry(tokens: list[Token], index: int) -> bool:
    """MATLAB's rule for a space: "a b" and "a -b" are two entries, and "a - b" is one."""
    before, token = tokens[index - 1], tokens[index]
    if before.kind not in _OPERAND_ENDS or before.end == token.start:
        return False
    if token.kind in ("+", "-"):
        return index + 1 < len(tokens) and tokens[index + 1].start == token.end
    return token.kind in _OPERAND_STARTS
