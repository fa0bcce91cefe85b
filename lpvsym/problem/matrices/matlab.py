"""Matrices as they are typed in MATLAB or NumPy.

matrix  = [factor "*"] primary ["'"] [("*" | "/") factor] | first [":" step] ":" last
primary = "[" rows of entries and matrices "]" | ["np."] a call of one of _BUILDERS
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ...errors import InputError
from ...verifier.model.codec import exact
from .. import limits
from ..expression import Declarations
from ..expression.algebra import Precedence
from ..expression.tokens import DEPTH, Token, closing, split_rows
from .pasted import NUMERAL, Rows, displayed, side_by_side, without_remarks

_Tokens = Sequence[Token]

_NUMPY = (["np", "."], ["numpy", "."])
_LONGEST_SIDE = limits.VERTICES
_FORMS = "a matrix may be multiplied or divided by a number, and transposed by '; type out others"


class _Array(NamedTuple):
    rows: Rows
    flat: bool = False  # one row that stands for NumPy's vector, which is neither row nor column


class _Call(NamedTuple):
    arguments: list[_Tokens]
    depth: int
    numpy: bool  # written with "np."


def matrix_rows(
    text: str, scope: Declarations, warn: Callable[[str], None]
) -> Rows | list[str] | None:
    """The text of each entry, row by row, or in one list for a vector; None if it is no matrix."""
    text = without_remarks(text, scope.names)
    if (rows := displayed(text, warn)) is not None:
        return rows
    text = text.strip().removesuffix(";").rstrip()
    splitter, tokens = _Splitter(text, scope), scope.lexer.tokens(text)
    if (array := splitter.matrix(tokens, 0)) is None:
        return splitter.bare_rows(tokens)
    return array.rows[0] if array.flat else array.rows


def _diagonal(blocks: Sequence[Rows]) -> Rows:
    rows: Rows = []
    before, width = 0, sum(len(block[0]) for block in blocks)
    for block in blocks:
        after = width - before - len(block[0])
        rows += [["0"] * before + row + ["0"] * after for row in block]
        before = width - after
    return rows


class _Splitter:
    def __init__(self, text: str, scope: Declarations) -> None:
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

    def bare_rows(self, tokens: _Tokens) -> Rows | None:
        """Lines of entries without brackets, which must not be summed as one long formula."""
        if len(_arguments(tokens)) != 1:  # a comma may be a decimal mark
            return None
        rows = [list(map(self.source, row)) for row in split_rows(tokens)]
        wide = [row for row in rows if len(row) > 1]
        numeric = any(all(map(NUMERAL.fullmatch, row)) for row in wide)
        return rows if len(rows) > 1 and (numeric or wide == rows) else None

    def matrix(self, tokens: _Tokens, depth: int) -> _Array | None:
        if len(parts := _arguments(tokens, ":")) in (2, 3):
            return _Array(self.steps(parts))
        if (start := self.start(tokens)) is None:
            return None
        if depth > limits.NESTING:
            raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
        bracket = tokens[start].kind == "["
        opening = start if bracket else start + 1
        if (end := closing(tokens, opening)) is None:
            raise InputError(f"a matrix in a string must end with {']' if bracket else ')'}")
        before, inside, after = tokens[:start], tokens[opening + 1 : end], tokens[end + 1 :]
        if bracket:
            rows, flat = self.concatenation(inside, depth + 1), False
        else:
            numpy = [token.text for token in before[-2:]] in _NUMPY
            call = _Call(_arguments(inside), depth + 1, numpy)
            before = before[:-2] if numpy else before
            rows, flat = _BUILDERS[tokens[start].text](self, call)
        if after and after[0].kind == "'":
            after, flat = after[1:], False
            if len(set(map(len, rows))) == 1:
                rows = [list(column) for column in zip(*rows, strict=True)]
        return _Array(self.scaled(rows, before, after), flat)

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
        if self.scope.expression(f"{left}1{right}").precedence is Precedence.SUM:
            raise InputError(_FORMS)
        self.count(sum(entry != "0" for row in rows for entry in row) * len(left + right) // 8)
        return [[x if x == "0" else f"{left}({x}){right}" for x in row] for row in rows]

    def block(self, tokens: _Tokens, depth: int) -> Rows:
        array = self.matrix(tokens, depth) if len(tokens) > 1 else None
        if array and not array.rows:
            raise InputError("holds an empty matrix")
        return array.rows if array else [[self.source(tokens)]]

    def concatenation(self, tokens: _Tokens, depth: int) -> Rows:
        rows = split_rows(tokens)
        if len(rows) == 1 < len(rows[0]) and all(entry[0].kind == "[" for entry in rows[0]):
            blocks = [self.block(entry, depth) for entry in rows[0]]
            if all(len(block) == 1 for block in blocks):  # one row in MATLAB, several in Python
                raise InputError('write one pair of brackets, as in "[1 2; 3 4]", or no quotes')
            return side_by_side(blocks)
        return [line for row in rows for line in side_by_side([self.block(x, depth) for x in row])]

    def sizes(self, arguments: list[_Tokens]) -> list[int]:
        if len(arguments) == 1 and (only := arguments[0])[0].kind in "([":
            pair = closing(only, 0) == len(only) - 1 and split_rows(only[1:-1])
            arguments = [*pair[0]] if pair and len(pair) == 1 else arguments
        sizes = [self.scope.number(self.source(tokens)) for tokens in arguments]
        whole = all(size.denominator == 1 and 0 < size <= _LONGEST_SIDE for size in sizes)
        if not whole or len(sizes) not in (1, 2):
            raise InputError(f"a size is one or two whole numbers, from 1 to {_LONGEST_SIDE}")
        return list(map(int, sizes))

    def steps(self, parts: list[_Tokens]) -> Rows:
        """first:last, or first:step:last."""
        first, *middle, last = (self.scope.number(self.source(part)) for part in parts)
        step = middle[0] if middle else Fraction(1)
        count = (last - first) // step + 1 if step else 0
        if not 0 < count <= _LONGEST_SIDE:
            raise InputError(f"first:step:last must give from 1 to {_LONGEST_SIDE} numbers")
        self.count(count)
        return [[exact(first + k * step) for k in range(count)]]

    def linspace(self, call: _Call) -> _Array:
        if len(call.arguments) != 3:
            raise InputError("write linspace(first, last, count)")
        first, last = map(self.source, call.arguments[:2])
        count = self.scope.number(self.source(call.arguments[2]))
        if count.denominator != 1 or not 1 < count <= _LONGEST_SIDE:
            raise InputError(f"linspace must give from 2 to {_LONGEST_SIDE} numbers")
        self.count(int(count) * len(first + last))
        inner = (
            f"({first})+(({last})-({first}))*{k}/{count - 1}" for k in range(1, int(count) - 1)
        )
        return _Array([[first, *inner, last]], call.numpy)

    def eye(self, call: _Call) -> _Array:
        sizes = self.sizes(call.arguments)
        height, width = sizes[0], sizes[-1]
        self.count(height * width)
        return _Array([["1" if i == j else "0" for j in range(width)] for i in range(height)])

    def filled(self, call: _Call, entry: str) -> _Array:
        """With one size, MATLAB gives a square and NumPy a vector. Only Python writes (n,)."""
        sizes = self.sizes(call.arguments)
        is_tuple = [token.kind for token in call.arguments[0][-2:]] == [",", ")"]
        flat = len(sizes) == 1 and (call.numpy or is_tuple)
        height, width = 1 if flat else sizes[0], sizes[-1]
        self.count(height * width)
        return _Array([[entry] * width for _ in range(height)], flat)

    def diag(self, call: _Call) -> _Array:
        rows = self.block(call.arguments[0], call.depth) if len(call.arguments) == 1 else []
        if call.numpy and rows and len(items := _listed(call.arguments[0]) or []) > 1:
            rows = [list(map(self.source, items))]  # in Python, commas alone part the entries
        if not rows or len(rows) > 1 < max(map(len, rows)):
            raise InputError("diag takes one list, as in diag([1, 2])")
        entries = [entry for row in rows for entry in row]
        self.count(len(entries) ** 2)
        return _Array(_diagonal([[[entry]] for entry in entries]))

    def blkdiag(self, call: _Call) -> _Array:
        blocks = [self.block(tokens, call.depth) for tokens in call.arguments]
        self.count(sum(map(len, blocks)) * sum(len(block[0]) for block in blocks))
        return _Array(_diagonal(blocks))

    def array(self, call: _Call) -> _Array:
        """NumPy's list of rows, in which neither a space nor a line end parts entries."""
        items = _listed(call.arguments[0]) if len(call.arguments) == 1 else None
        if not items:
            raise InputError("array takes one list of rows, as in array([[1, 2], [3, 4]])")
        rows = [_listed(item) for item in items]
        if not any(rows):
            return _Array([list(map(self.source, items))], flat=True)
        return _Array([list(map(self.source, row or [])) for row in rows])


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


_BUILDERS: dict[str, Callable[[_Splitter, _Call], _Array]] = {
    "eye": _Splitter.eye,
    "identity": _Splitter.eye,
    "zeros": partial(_Splitter.filled, entry="0"),
    "ones": partial(_Splitter.filled, entry="1"),
    "linspace": _Splitter.linspace,
    "diag": _Splitter.diag,
    "blkdiag": _Splitter.blkdiag,
    "array": _Splitter.array,
}
