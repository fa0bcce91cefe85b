"""Matrices as they are typed in MATLAB or NumPy, or pasted from MATLAB's display.

matrix  = [factor "*"] primary ["'"] [("*" | "/") factor] | first [":" step] ":" last
primary = "[" rows of entries and matrices "]" | a call of one of _BUILDERS
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

from ...errors import InputError
from ...verifier.kernel.codec import exact
from .. import limits
from ..expression import Scope
from ..expression.tokens import DEPTH, Token, closing, split_rows
from ..expression.tree import Sum
from ..source import PLAIN_SIGNS

Rows = list[list[str]]
_Tokens = Sequence[Token]

# "5%" may be meant as a percentage, so it starts no comment and is refused.
_COMMENT = re.compile(r"(?<=[\s;,\[])%[^\n]*+")
_CONTINUATION = re.compile(r"\.\.\.[^\n]*+\n")
_BARE_CONTINUATION = re.compile(r"\.\.\.[ \t]*+\n")
_MODULE = re.compile(r"\b(?:np|numpy)\.(?=(?:eye|identity|zeros|ones|linspace|diag|array)\()")
_HEADING = re.compile(r"\s*+\w++\s*+=")
_FACTOR = re.compile(r"[\s\[]*+(1\.0+e[-+]\d{2,3})[ \t]*+\*[ \t]*+\n")
_COLUMNS = re.compile(r"Columns? \d+(?: (?:through|and) \d+)?:?")
_NUMERAL = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_LONGEST_SIDE = limits.VERTICES
_FORMS = "a matrix may be multiplied or divided by a number, and transposed by '; type out others"


def matrix_rows(text: str, scope: Scope, warn: Callable[[str], None]) -> Rows | None:
    """The text of each entry, row by row; or None if the text is no matrix."""
    if not any("%" in name for name in scope.names):
        text = _COMMENT.sub("", text)
    dotted = any("..." in name for name in scope.names)
    text = (_BARE_CONTINUATION if dotted else _CONTINUATION).sub(" ", text + "\n")
    if heading := _HEADING.match(text):
        text = text if "=" in "".join(scope.names) else text[heading.end() :]
    if (rows := _displayed(text, scope, warn)) is not None:
        return rows
    text = _MODULE.sub("", text).strip().removesuffix(";").rstrip()
    return _Splitter(text, scope).matrix(scope.lexer.tokens(text), 0)


def _displayed(text: str, scope: Scope, warn: Callable[[str], None]) -> Rows | None:
    """Bare rows of numerals, perhaps under a common factor and in blocks of columns."""
    text = text.translate(PLAIN_SIGNS)
    factor = _FACTOR.match(text)
    body = text[factor.end() :].rstrip().removesuffix("]") if factor else text
    blocks = [
        [line.split() for line in block.split("\n") if line.strip()]
        for block in _COLUMNS.split(body)
        if block.strip()
    ]
    cells = [cell for block in blocks for row in block for cell in row]
    if len(cells) < 2 or "\n" not in text.strip() or not all(map(_NUMERAL.fullmatch, cells)):
        return None
    if len(cells) > limits.VALUES:
        raise InputError(f"has more than the limit of {limits.VALUES} values")
    if not factor:
        with suppress(InputError):
            scope.tree(text)  # "1\n-2" is also a subtraction, and is read as one
            return None
    rows = _side_by_side(blocks)
    if not factor:
        return rows
    places = max(len(cell.partition(".")[2]) for cell in cells)
    if places:
        error = Decimal(factor[1]).scaleb(-places) / 2
        warn(f"is a rounded display: each entry may be off by {error.normalize():g}")
    return [[f"{cell}*{factor[1]}" for cell in row] for row in rows]


def _side_by_side(blocks: Sequence[Rows]) -> Rows:
    if len(heights := {len(block) for block in blocks}) > 1:
        raise InputError(f"blocks of {min(heights)} and {max(heights)} rows stand side by side")
    return [[entry for part in parts for entry in part] for parts in zip(*blocks, strict=True)]


def _diagonal(blocks: Sequence[Rows]) -> Rows:
    rows: Rows = []
    before, width = 0, sum(len(block[0]) for block in blocks)
    for block in blocks:
        after = width - before - len(block[0])
        rows += [["0"] * before + row + ["0"] * after for row in block]
        before = width - after
    return rows


class _Splitter:
    def __init__(self, text: str, scope: Scope) -> None:
        self.text = text
        self.scope = scope
        self.made = 0

    def source(self, tokens: _Tokens) -> str:
        return self.text[tokens[0].start : tokens[-1].end] if tokens else ""

    def count(self, entries: int) -> None:
        """Called before entries are made that the text does not spell out."""
        self.made += entries
        if self.made > limits.VALUES:
            raise InputError(f"has more than the limit of {limits.VALUES} values")

    def matrix(self, tokens: _Tokens, depth: int) -> Rows | None:
        if len(parts := _arguments(tokens, ":")) in (2, 3):
            return self.steps(parts)
        if (start := self.start(tokens)) is None:
            return None
        if depth > limits.NESTING:
            raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
        bracket = tokens[start].kind == "["
        opening = start if bracket else start + 1
        if (end := closing(tokens, opening)) is None:
            raise InputError(f"a matrix in a string must end with {']' if bracket else ')'}")
        inside, after = tokens[opening + 1 : end], tokens[end + 1 :]
        if bracket:
            rows = self.concatenation(inside, depth + 1)
        else:
            arguments = _arguments(inside)
            rows = _BUILDERS[tokens[start].text](self, arguments, depth + 1)
        if after and after[0].kind == "'":
            after = after[1:]
            if len(set(map(len, rows))) == 1:
                rows = [list(column) for column in zip(*rows, strict=True)]
        return self.scaled(rows, tokens[:start], after)

    def start(self, tokens: _Tokens) -> int | None:
        """Where the matrix begins among the tokens, if there is one."""
        depth = 0
        for index, token in enumerate(tokens):
            if depth == 0 and token.kind == "[":
                return index
            if depth == 0 and token.text in _BUILDERS and token.text not in self.scope.names:
                return index if [t.kind for t in tokens[index + 1 : index + 2]] == ["("] else None
            depth += DEPTH.get(token.kind, 0)
        return None

    def scaled(self, rows: Rows, before: _Tokens, after: _Tokens) -> Rows:
        if not (before or after):
            return rows
        kinds = [token.kind for token in before if token.kind not in ("+", "-", "\n")]
        if kinds[-1:] not in ([], ["*"]) or (after and after[0].kind not in ("*", "/")):
            raise InputError(_FORMS)
        if self.start(after) is not None:
            raise InputError(_FORMS)
        left, right = self.source(before), self.source(after)
        if isinstance(self.scope.expression(f"{left}1{right}").tree, Sum):
            raise InputError(_FORMS)
        self.count(sum(entry != "0" for row in rows for entry in row) * len(left + right) // 8)
        return [[x if x == "0" else f"{left}({x}){right}" for x in row] for row in rows]

    def block(self, tokens: _Tokens, depth: int) -> Rows:
        rows = self.matrix(tokens, depth) if len(tokens) > 1 else None
        if rows == []:
            raise InputError("holds an empty matrix")
        return rows or [[self.source(tokens)]]

    def concatenation(self, tokens: _Tokens, depth: int) -> Rows:
        rows = split_rows(tokens)
        if len(rows) == 1 < len(rows[0]) and all(entry[0].kind == "[" for entry in rows[0]):
            blocks = [self.block(entry, depth) for entry in rows[0]]
            if all(len(block) == 1 for block in blocks):  # one row in MATLAB, several in Python
                raise InputError('write one pair of brackets, as in "[1 2; 3 4]", or no quotes')
            return _side_by_side(blocks)
        return [line for row in rows for line in _side_by_side([self.block(x, depth) for x in row])]

    def size(self, arguments: list[_Tokens]) -> tuple[int, int]:
        if len(arguments) == 1 and (only := arguments[0])[0].kind in "([":
            pair = closing(only, 0) == len(only) - 1 and split_rows(only[1:-1])
            arguments = [*pair[0]] if pair and len(pair) == 1 else arguments
        sizes = [self.scope.number(self.source(tokens)) for tokens in arguments]
        whole = all(size.denominator == 1 and 0 < size <= _LONGEST_SIDE for size in sizes)
        if not whole or len(sizes) not in (1, 2):
            raise InputError(f"a size is one or two whole numbers, from 1 to {_LONGEST_SIDE}")
        self.count(int(sizes[0] * sizes[-1]))
        return int(sizes[0]), int(sizes[-1])

    def steps(self, parts: list[_Tokens]) -> Rows:
        """first:last, or first:step:last."""
        first, *middle, last = (self.scope.number(self.source(part)) for part in parts)
        step = middle[0] if middle else Fraction(1)
        count = (last - first) // step + 1 if step else 0
        if not 0 < count <= _LONGEST_SIDE:
            raise InputError(f"first:step:last must give from 1 to {_LONGEST_SIDE} numbers")
        self.count(count)
        return [[exact(first + k * step) for k in range(count)]]

    def linspace(self, arguments: list[_Tokens], depth: int) -> Rows:
        if len(arguments) != 3:
            raise InputError("write linspace(first, last, count)")
        first, last = map(self.source, arguments[:2])
        count = self.scope.number(self.source(arguments[2]))
        if count.denominator != 1 or not 1 < count <= _LONGEST_SIDE:
            raise InputError(f"linspace must give from 2 to {_LONGEST_SIDE} numbers")
        self.count(int(count) * len(first + last))
        inner = (
            f"({first})+(({last})-({first}))*{k}/{count - 1}" for k in range(1, int(count) - 1)
        )
        return [[first, *inner, last]]

    def eye(self, arguments: list[_Tokens], depth: int) -> Rows:
        height, width = self.size(arguments)
        return [["1" if i == j else "0" for j in range(width)] for i in range(height)]

    def zeros(self, arguments: list[_Tokens], depth: int) -> Rows:
        height, width = self.size(arguments)
        return [["0"] * width for _ in range(height)]

    def ones(self, arguments: list[_Tokens], depth: int) -> Rows:
        height, width = self.size(arguments)
        return [["1"] * width for _ in range(height)]

    def diag(self, arguments: list[_Tokens], depth: int) -> Rows:
        rows = self.block(arguments[0], depth) if len(arguments) == 1 else []
        if not rows or len(rows) > 1 < max(map(len, rows)):
            raise InputError("diag takes one list, as in diag([1, 2])")
        entries = [entry for row in rows for entry in row]
        self.count(len(entries) ** 2)
        return _diagonal([[[entry]] for entry in entries])

    def blkdiag(self, arguments: list[_Tokens], depth: int) -> Rows:
        blocks = [self.block(tokens, depth) for tokens in arguments]
        self.count(sum(map(len, blocks)) * sum(len(block[0]) for block in blocks))
        return _diagonal(blocks)

    def array(self, arguments: list[_Tokens], depth: int) -> Rows:
        """NumPy's list of rows, in which neither a space nor a line end parts entries."""
        items = _listed(arguments[0]) if len(arguments) == 1 else None
        if not items:
            raise InputError("array takes one list of rows, as in array([[1, 2], [3, 4]])")
        rows = [_listed(item) for item in items]
        if not any(rows):
            return [list(map(self.source, items))]
        return [list(map(self.source, row or [])) for row in rows]


def _arguments(tokens: _Tokens, mark: str = ",") -> list[_Tokens]:
    """The runs of tokens between the outermost marks."""
    runs: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        if depth == 0 and token.kind == mark:
            if not runs[-1]:
                raise InputError(f'an entry is missing before "{mark}"')
            runs.append([])
        elif depth or token.kind != "\n":
            runs[-1].append(token)
        depth += DEPTH.get(token.kind, 0)
    return [run for run in runs if run]


def _listed(tokens: _Tokens) -> list[_Tokens] | None:
    whole = tokens[0].kind == "[" and closing(tokens, 0) == len(tokens) - 1
    return _arguments(tokens[1:-1]) if whole else None


_BUILDERS: dict[str, Callable[[_Splitter, list[_Tokens], int], Rows]] = {
    "eye": _Splitter.eye,
    "identity": _Splitter.eye,
    "zeros": _Splitter.zeros,
    "ones": _Splitter.ones,
    "linspace": _Splitter.linspace,
    "diag": _Splitter.diag,
    "blkdiag": _Splitter.blkdiag,
    "array": _Splitter.array,
}
