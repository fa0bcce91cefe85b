"""A text as equations: comments, several on one line, and one over several lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...errors import InputError
from .. import limits
from ..expression import Declarations
from ..expression.declarations import is_sympy
from ..expression.tokens import DEPTH, Token
from ..source import place, quoted

_OPERATORS = ("+", "-", "*", "/", "^", "**", "=")
_CONTINUATION = re.compile(r"(\.\.\.|\\)\s*$")


@dataclass(frozen=True)
class Line:
    """The tokens of one equation. `where` names it in a message, with its place and its text."""

    where: str
    tokens: Sequence[Token]


@dataclass
class _Statement:
    offset: int  # of its first line in the text
    text: str
    tokens: list[Token]
    continued: bool = False

    @property
    def is_open(self) -> bool:
        kinds = [token.kind for token in self.tokens]
        inside_brackets = sum(DEPTH.get(kind, 0) for kind in kinds) > 0
        return self.continued or inside_brackets or kinds[-1] in _OPERATORS

    @property
    def has_equals(self) -> bool:
        return any(token.kind == "=" for token in self.tokens)

    def goes_on_with(self, other: "_Statement") -> bool:
        if self.has_equals and other.has_equals:
            return False
        return self.is_open or other.tokens[0].kind in _OPERATORS


def read_lines(value: object, where: str, names: Declarations, source: str) -> list[Line]:
    """From a text, a list of texts, or SymPy's equations. `source` is the text of their file."""
    lines: list[Line] = []
    with place(where):
        texts = list(_texts(value, names))
        if sum(map(len, texts)) > limits.EQUATIONS_LENGTH:
            raise InputError(f"is longer than the limit of {limits.EQUATIONS_LENGTH} characters")
    for text in texts:
        first = _first_line(text, source)
        for statement in _statements(text, names):
            at = f"line {first + statement.offset}" if first else f"equation {len(lines) + 1}"
            lines.append(Line(f"{where}, {at}: {quoted(statement.text)}", statement.tokens))
    if not lines:
        raise InputError(f"{where}: is empty")
    return lines


def _texts(value: object, names: Declarations) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item, names)
    elif is_sympy(value):
        from .from_sympy import equation_texts

        yield from equation_texts(value, names)
    elif isinstance(value, bool):
        raise InputError(f"holds {value}: an equation is a text, or SymPy's Eq(left, right)")
    else:
        raise InputError("must be text in triple quotes, with one equation on each line")


def _first_line(text: str, source: str) -> int | None:
    """The line of the file on which a string begins, unless it was written with escapes."""
    starts = (source.find(f"{before}{text}{mark}") for mark in "\"'" for before in (mark, "\n"))
    start = next((x for x in starts if x >= 0), None)
    return None if start is None else source.count("\n", 0, start + 1) + 1


def _statements(text: str, names: Declarations) -> list[_Statement]:
    found: list[_Statement] = []
    for offset, line in enumerate(text.split("\n")):
        for index, part in enumerate(_parts(line, offset, names)):
            if found and not index and found[-1].goes_on_with(part):
                found[-1].text += f" {part.text}"
                found[-1].tokens += part.tokens
                found[-1].continued = part.continued
            else:
                found.append(part)
    return found


def _parts(line: str, offset: int, names: Declarations) -> Iterator[_Statement]:
    """What stands between the semicolons of one line, up to its comment.

    % and // are also operators, so they start a comment only where no equation is under way.
    """
    comment = next((x.start for x in names.lexer.tokens(line) if x.kind == "#"), len(line))
    line, continued = _CONTINUATION.subn("", line[:comment])
    groups: list[list[Token]] = [[]]
    depth = 0
    for token in names.lexer.tokens(line):
        if not groups[-1] and line.startswith(("%", "//"), token.start):
            break
        depth += DEPTH.get(token.kind, 0)
        if token.kind == ";" and depth <= 0:
            groups.append([])
        else:
            groups[-1].append(token)
    for tokens in filter(None, groups):
        text = line[tokens[0].start : tokens[-1].end]
        yield _Statement(offset, text, tokens, bool(continued) and tokens is groups[-1])
