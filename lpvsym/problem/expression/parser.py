"""Tokens to an expression, by recursive descent. Text is parsed, and never run as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = numeral | name | "pi" | "(" sum ")" | function "(" sum ")"
        | "interp1(" list "," list "," sum ")"
list    = "[" sum {("," | ";" | space) sum} "]"

A declared name hides a built-in one, and a call has no space before its parenthesis.
"""

from collections.abc import Collection, Sequence
from typing import Protocol

from ...errors import InputError
from .. import limits
from ..numbers import decimal
from ..source import quoted, unknown
from .algebra import PI, Expression, call, literal
from .interpolation import interpolation
from .printer import CALLS
from .tokens import Token, closing, split_rows

_INTERP1 = "write interp1([x1, x2, ...], [y1, y2, ...], parameter), which interpolates linearly"
# What to write for other functions that MATLAB and NumPy have.
_REWRITES = {
    "ln": "log(x)",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "sind": "sin(x*pi/180)",
    "cosd": "cos(x*pi/180)",
    "tand": "tan(x*pi/180)",
    "deg2rad": "x*pi/180",
    "rad2deg": "x*180/pi",
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "cot": "cos(x)/sin(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "abs": "interp1([-a, 0, b], [a, 0, b], x), if x is a parameter between -a and b",
}


class Names(Protocol):
    """What an expression may name."""

    @property
    def names(self) -> Collection[str]: ...

    @property
    def parameters(self) -> Sequence[str]: ...

    def named(self, name: str) -> Expression: ...


class UnknownName(InputError):
    """`name` is not declared."""

    name = ""


def parse(tokens: Sequence[Token], declared: Names, depth: int = 0) -> Expression:
    return Parser(tokens, declared).whole(depth)


def unknown_name(name: str, names: Collection[str]) -> InputError:
    if name.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹") in names:
        return InputError(f"unknown name {quoted(name)}: write a power with ^")
    if name in CALLS:
        return InputError(f"write {name}(...), with no space before the parenthesis")
    if name in ("np", "numpy", "math", "sp", "sympy"):
        return InputError(f'unknown name "{name}": leave out "{name}.", as in sin(pi/6)')
    undeclared = f"unknown name {quoted(name)}: declare it in [parameters] or [constants]"
    error = UnknownName(str(unknown("name", name, list(names))) if names else undeclared)
    error.name = name
    return error


class Parser:
    def __init__(self, tokens: Sequence[Token], declared: Names) -> None:
        self.tokens = [*(token for token in tokens if token.kind != "\n"), Token("end", "", 0, 0)]
        self.at = 0
        self.declared = declared

    def whole(self, depth: int = 0) -> Expression:
        expression = self.sum(depth)
        self.expect("end")
        return expression

    def take(self, *kinds: str) -> Token | None:
        token = self.tokens[self.at]
        if token.kind not in kinds:
            return None
        self.at += 1
        return token

    def expect(self, kind: str) -> None:
        if not self.take(kind):
            raise self.unexpected()

    def unexpected(self) -> InputError:
        token = self.tokens[self.at]
        if token.kind == "end":
            return InputError("the expression is incomplete")
        hints = dict.fromkeys(("name", "numeral", "("), "; write * for a product")
        hints[","] = "; the decimal mark is a point"
        return InputError(f"unexpected {quoted(token.text)}{hints.get(token.kind, '')}")

    def sum(self, depth: int) -> Expression:
        total = self.product(depth)
        while operator := self.take("+", "-"):
            term = self.product(depth)
            total = total + term if operator.kind == "+" else total - term
        return total

    def product(self, depth: int) -> Expression:
        result = self.signed(depth)
        while operator := self.take("*", "/"):
            factor = self.signed(depth)
            result = result * factor if operator.kind == "*" else result / factor
        return result

    def signed(self, depth: int, in_exponent: bool = False) -> Expression:
        if depth > limits.NESTING:
            raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign.kind == "-"
        value = self.atom(depth)
        if operator := self.take("^", "**"):
            if in_exponent and operator.kind == "^":  # MATLAB groups to the left, Python right
                raise InputError("a^b^c is ambiguous: add parentheses")
            value **= self.signed(depth + 1, in_exponent=True)
        return -value if negative else value

    def atom(self, depth: int) -> Expression:
        if token := self.take("numeral"):
            return literal(decimal(token.text))
        if token := self.take("name"):
            return self.named(token, depth)
        self.expect("(")
        value = self.sum(depth + 1)
        self.expect(")")
        return value

    def named(self, token: Token, depth: int) -> Expression:
        name, after = token.text, self.tokens[self.at]
        called = after.kind == "(" and after.start == token.end
        if name in self.declared.names:
            if called and name in CALLS:
                raise hidden(name)
            return self.declared.named(name)
        if name in ("pi", "π"):
            return PI
        if not called:
            raise unknown_name(name, self.declared.names)
        if name in _REWRITES:
            raise InputError(f'the function "{name}" is not known: write {_REWRITES[name]}')
        if name not in CALLS:
            raise InputError(f"the function {quoted(name)} is not known; known: {', '.join(CALLS)}")
        self.expect("(")
        if name == "interp1":
            return self.table(depth + 1)
        argument = self.sum(depth + 1)
        if self.take(","):
            raise InputError(f"{name} takes one argument, and the decimal mark is a point")
        self.expect(")")
        return call(name, argument)

    def table(self, depth: int) -> Expression:
        breakpoints, values, argument = self.listed(depth), self.listed(depth), self.sum(depth)
        if not self.take(")"):
            raise InputError(_INTERP1)
        return interpolation(breakpoints, values, argument, self.declared.parameters)

    def listed(self, depth: int) -> tuple[Expression, ...]:
        """A list of interp1, with the comma after it."""
        start = self.at
        end = closing(self.tokens, start) if self.take("[") else None
        if end is None or self.tokens[end + 1].kind != ",":
            raise InputError(_INTERP1)
        rows = split_rows(self.tokens[start + 1 : end])
        if len(rows) > 1 < max(map(len, rows), default=0):
            raise InputError(_INTERP1)
        self.at = end + 2
        return tuple(parse(entry, self.declared, depth) for row in rows for entry in row)


def hidden(name: str) -> InputError:
    return InputError(
        f'the built-in {name} is needed, and your own "{name}" hides it: rename yours'
    )
