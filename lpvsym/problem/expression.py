"""Arithmetic on numbers, constants and parameters. Text is parsed, and never run as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = numeral | name | "(" sum ")"
"""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..errors import InputError
from . import limits
from .numbers import TOO_LONG, bounded, decimal, number, short_enough
from .source import PLAIN_SIGNS, place, quoted, unknown

# c_0 + sum of c_i rho_i, as {i: c_i} without the zeros.
Affine = Mapping[int, Fraction]

IDENTIFIER = re.compile(r"[^\W\d]\w*")
_REMEDY = "make that term a parameter of its own, with its own range"
_OPERATORS = PLAIN_SIGNS | str.maketrans("×·⋅∗÷", "****/")
_SYNTAX = re.compile(r"[\w\s.+*/^(),;\[\]-]*")
_ZERO = Fraction(0)


class Token(NamedTuple):
    kind: str  # "numeral", "name", or the sign itself
    text: str
    start: int
    end: int


class Scope:
    """The parameters and constants that an expression may name."""

    def __init__(self, parameters: Sequence[str], constants: Mapping[str, object]) -> None:
        self.parameters = tuple(parameters)
        self.values: dict[str, Affine] = {
            name: {index: Fraction(1)} for index, name in enumerate(parameters, 1)
        }
        self.names = (*parameters, *constants)
        # A name with a character that arithmetic has no use for can be read without backticks.
        odd = [
            name
            for name in self.names
            if IDENTIFIER.match(name) and not _SYNTAX.fullmatch(name.translate(_OPERATORS))
        ]
        names = [*map(re.escape, sorted(odd, key=len, reverse=True)), IDENTIFIER.pattern]
        self._token = re.compile(
            r"(?P<numeral>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)"
            rf"|(?P<name>{'|'.join(names)})|`(?P<ticked>(?:[^`]|``)++)`|\*\*|[^ \t]"
        )
        self._define(constants)

    def _define(self, constants: Mapping[str, object]) -> None:
        needs = {}
        for name, value in constants.items():
            with place(f"constants.{name}"):
                tokens = self._expression(value) if isinstance(value, str) else []
            needs[name] = [t.text for t in tokens if t.kind == "name" and t.text in constants]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            name = quoted(error.args[1][0])
            raise InputError(f"constants: {name} is defined in terms of itself") from None
        for name in order:
            with place(f"constants.{name}"):
                self.values[name] = self.affine(constants[name])

    def tokens(self, text: str) -> list[Token]:
        """The tokens of a text, line ends among them."""
        tokens = []
        for found in self._token.finditer(text):
            kind, word = found.lastgroup, found[0]
            if kind == "ticked":
                kind, word = "name", found[kind].replace("``", "`")
            elif kind != "name":
                word = word.translate(_OPERATORS)
            if kind or word == "\n" or word.strip():
                tokens.append(Token(kind or word, word, *found.span()))
                if len(tokens) > 2 * limits.VALUES:
                    raise InputError(f"has more than the limit of {limits.VALUES} values")
        return tokens

    def _expression(self, text: str) -> list[Token]:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"is longer than the limit of {limits.EXPRESSION_LENGTH} characters")
        return [token for token in self.tokens(text) if token.kind != "\n"]

    def affine(self, value: object) -> Affine:
        """A number, or a string of arithmetic, as an affine function of the parameters."""
        if not isinstance(value, str):
            return _constant(number(value))
        try:
            form = _Parser(self, self._expression(value)).whole()
            return {index: bounded(c) for index, c in form.items()}
        except InputError as error:
            raise InputError(f"{quoted(value)}: {error}") from None

    def number(self, value: object) -> Fraction:
        """A number, or a string of arithmetic that holds no parameter."""
        form = self.affine(value)
        if _varies(form):
            name = quoted(self.parameters[max(form) - 1])
            raise InputError(f"depends on the parameter {name}, and only A and B may")
        return form.get(0, _ZERO)


def spelt(name: str) -> str:
    """The name as an expression reads it: in backticks, unless it is a plain word."""
    return name if IDENTIFIER.fullmatch(name) else f"`{name.replace('`', '``')}`"


def _constant(value: Fraction) -> Affine:
    return {0: value} if value else {}


def _varies(form: Affine) -> bool:
    return any(index > 0 for index in form)


def _scaled(form: Affine, factor: Fraction) -> Affine:
    return {index: short_enough(c * factor) for index, c in form.items()} if factor else {}


def _not_affine(cause: str) -> InputError:
    return InputError(f"not affine in the parameters, since it {cause}; {_REMEDY}")


def _power(base: Affine, exponent: Affine) -> Affine:
    if _varies(exponent):
        raise _not_affine("has a parameter in an exponent")
    times = exponent.get(0, _ZERO)
    if times in (0, 1):
        return base if times else _constant(Fraction(1))
    if _varies(base):
        raise _not_affine("has a power of a parameter")
    if times.denominator != 1:
        raise InputError("an exponent must be a whole number; type a root as a decimal")
    value = base.get(0, _ZERO)
    if not value and times < 0:
        raise InputError("division by zero")
    bits = max(abs(value.numerator), value.denominator).bit_length() - 1
    if bits * abs(times) > 4 * limits.DIGITS:
        raise InputError(TOO_LONG)
    return _constant(short_enough(value**times.numerator))


class _Parser:
    """Recursive descent over the grammar above."""

    def __init__(self, scope: Scope, tokens: list[Token]) -> None:
        self.scope = scope
        self.rest = [Token("end", "", 0, 0), *reversed(tokens)]

    def take(self, *kinds: str) -> Token | None:
        return self.rest.pop() if self.rest[-1].kind in kinds else None

    def unexpected(self) -> InputError:
        token = self.rest[-1]
        if token.kind == "end":
            return InputError("the expression is incomplete")
        hints = dict.fromkeys(("name", "numeral", "("), "; write * for a product")
        hints[","] = "; the decimal mark is a point"
        return InputError(f"unexpected {quoted(token.text)}{hints.get(token.kind, '')}")

    def whole(self) -> Affine:
        value = self.sum(0)
        if not self.take("end"):
            raise self.unexpected()
        return value

    def sum(self, depth: int) -> Affine:
        total = dict(self.product(depth))
        while self.rest[-1].kind in ("+", "-"):  # the sign is read as part of the next term
            for index, c in self.product(depth).items():
                total[index] = short_enough(total[index] + c) if index in total else c
        return {index: c for index, c in total.items() if c}

    def product(self, depth: int) -> Affine:
        left = self.signed(depth)
        while operator := self.take("*", "/"):
            right = self.signed(depth)
            if operator.kind == "/":
                if _varies(right):
                    raise _not_affine("divides by a parameter")
                if not right:
                    raise InputError("division by zero")
                right = {0: 1 / right[0]}
            if _varies(right):
                if _varies(left):
                    raise _not_affine("multiplies parameters")
                left, right = right, left
            left = _scaled(left, right.get(0, _ZERO))
        return left

    def signed(self, depth: int, in_exponent: bool = False) -> Affine:
        if depth > limits.NESTING:
            raise InputError(f"is nested deeper than the limit of {limits.NESTING}")
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign.kind == "-"
        value = self.atom(depth)
        if operator := self.take("^", "**"):
            if in_exponent and operator.kind == "^":  # MATLAB groups to the left, Python right
                raise InputError("a^b^c is ambiguous: add parentheses")
            value = _power(value, self.signed(depth + 1, in_exponent=True))
        return {index: -c for index, c in value.items()} if negative else value

    def atom(self, depth: int) -> Affine:
        if token := self.take("numeral"):
            return _constant(decimal(token.text))
        if token := self.take("name"):
            return self.named(token.text, depth)
        if self.take("("):
            value = self.sum(depth + 1)
            if self.take(")"):
                return value
        raise self.unexpected()

    def named(self, name: str, depth: int) -> Affine:
        if name in self.scope.values:
            return self.scope.values[name]
        if self.take("("):
            if _varies(self.sum(depth + 1)):
                raise _not_affine(f"applies {quoted(name)} to a parameter")
            raise InputError(f"the function {quoted(name)} is not known: type out its value")
        if name.rstrip("⁰¹²³⁴⁵⁶⁷⁸⁹") in self.scope.values:
            raise InputError(f"unknown name {quoted(name)}: write a power with ^")
        if name == "pi":
            raise InputError('unknown name "pi": give it as many digits as you need in [constants]')
        if not self.scope.names:
            raise InputError(
                f"unknown name {quoted(name)}: declare it in [parameters] or [constants]"
            )
        raise unknown("name", name, self.scope.names)
