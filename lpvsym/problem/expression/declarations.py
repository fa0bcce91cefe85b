"""The names of one problem, and what its expressions come to."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from ...errors import InputError
from ...verifier.display.text import DOWN, NEAREST, UP, rounded
from .. import limits
from ..faults import Faults, FollowOn
from ..numbers import bounded, number
from ..source import place, quoted
from .algebra import Expression, literal, named, parameter
from .enclosure import enclose
from .parser import hidden, parse, unknown_name
from .printer import BUILT_IN
from .tokens import Lexer, Token

_DIGITS = 20  # of a number that stands for an irrational one: more than a double can tell apart


class Declarations:
    """The parameters, constants and definitions that an expression may name.

    With `faults`, a constant that cannot be read is noted there, and the others can be used.
    """

    def __init__(
        self,
        parameters: Sequence[str],
        constants: Mapping[str, object],
        definitions: Mapping[str, object] | None = None,
        faults: Faults | None = None,
    ) -> None:
        self.parameters = tuple(parameters)
        given = {
            name: (f"{table}.{name}", value)
            for table, values in (("constants", constants), ("definitions", definitions or {}))
            for name, value in values.items()
        }
        self.names = dict.fromkeys((*parameters, *given)).keys()
        self.lexer = Lexer(self.names)
        self._hidden = self.names & set(BUILT_IN)
        self.values = {name: parameter(name, index) for index, name in enumerate(parameters, 1)}
        with faults.step() if faults else nullcontext():
            self._define(given)

    def with_signals(self, signals: Mapping[str, Expression]) -> "Declarations":
        """The names that an equation may use."""
        wider = copy(self)
        wider.names = dict.fromkeys((*signals, *self.names)).keys()
        wider.values = self.values | dict(signals)
        wider._hidden = wider.names & set(BUILT_IN)
        return wider

    def _define(self, given: Mapping[str, tuple[str, object]]) -> None:
        with Faults() as faults:
            needs = {}
            for name, (where, value) in given.items():
                with faults.step(), place(where), place(_shown(value)):
                    needs[name] = [x for x in self._names_in(value) if x in given]
            try:
                order = list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                where = given[error.args[1][0]][0]
                raise InputError(f"{where} is defined in terms of itself") from None
            for name in filter(needs.__contains__, order):
                where, value = given[name]
                with faults.step(), place(where):
                    self.values[name] = self.expression(value)

    def _tokens(self, text: str) -> list[Token]:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"is longer than the limit of {limits.EXPRESSION_LENGTH} characters")
        return self.lexer.tokens(text)

    def _names_in(self, value: object) -> list[str]:
        if is_sympy(value):
            from .from_sympy import symbol_names

            return symbol_names(value)
        tokens = self._tokens(value) if isinstance(value, str) else []
        return [token.text for token in tokens if token.kind == "name"]

    def named(self, name: str) -> Expression:
        if name not in self.names:
            raise unknown_name(name, self.names)
        if name not in self.values:
            raise FollowOn
        return named(name, self.values[name])

    def expression(self, value: object) -> Expression:
        """From a number, a string of arithmetic, or an expression of SymPy's."""
        if not _is_formula(value):
            return literal(number(value))
        with place(_shown(value)):
            if isinstance(value, str):
                expression = parse(self._tokens(value), self)
            else:
                from .from_sympy import Translator

                expression = Translator(self.named, self.parameters).read(value)
            if "interp1" in self._names_in(value):
                # Stored hashes rest on this: with a table, the names are those of the final text.
                expression = parse(self.lexer.tokens(self.checked(expression).text), self)
            return self.checked(expression)

    def checked(self, expression: Expression) -> Expression:
        """The expression, if its numbers are bounded and it needs no built-in that is hidden."""
        for coefficient in (expression.form or {}).values():
            bounded(coefficient)
        # In the text, a declared name that is also a built-in one stands in backticks.
        for token in self.lexer.tokens(expression.text) if self._hidden else ():
            if (word := expression.text[token.start : token.end]) in self._hidden:
                raise hidden(word)
        return expression

    def varies_with(self, expression: Expression) -> frozenset[str]:
        """The parameters that the expression depends on, or in a formula seems to."""
        if expression.form is None:
            return expression.parameters
        return frozenset(self.parameters[index - 1] for index in expression.form if index)

    def fixed(self, value: object) -> Expression:
        """An expression that holds no parameter."""
        expression = self.expression(value)
        if names := self.varies_with(expression):
            raise InputError(f"must be constant, and depends on the parameter {quoted(min(names))}")
        return expression

    def number(self, value: object, rounding: str | None = None) -> Fraction:
        """The value of a constant expression. An irrational one needs a direction to round in."""
        if not _is_formula(value):
            return number(value)
        expression = self.fixed(value)
        with place(_shown(value)):
            low, high = self.enclosure(expression)
            if low == high:
                return low
            if rounding is None:
                raise InputError(
                    f"a rational number is needed: type it as a decimal, {rounded(low, digits=17)}"
                )
        middle = Fraction(rounded((low + high) / 2, digits=_DIGITS))
        return {DOWN: low, UP: high, NEAREST: middle}[rounding]

    def is_irrational(self, value: object) -> bool:
        """Whether a constant expression has to be rounded."""
        return _is_formula(value) and len(set(self.enclosure(self.fixed(value)))) > 1

    def enclosure(self, expression: Expression) -> tuple[Fraction, Fraction]:
        """Short decimals below and above a constant expression; or twice its rational value."""
        if (value := expression.rational) is not None:
            return value, value
        definitions = self.definitions(expression.names)
        low, high = enclose(expression.text, self.parameters, definitions)
        if low != high:
            low, high = Fraction(rounded(low, DOWN, _DIGITS)), Fraction(rounded(high, UP, _DIGITS))
        return bounded(low), bounded(high)

    def definitions(self, names: Iterable[str]) -> list[tuple[str, str]]:
        """The formulas of these constants and definitions, and of all that they use.

        They are in the order in which they were declared, but each after those that it uses.
        """
        needed: dict[str, Sequence[str]] = {}
        stack = [name for name in names if name in self.names]  # an equation's signals are not
        while stack:
            if (name := stack.pop()) not in needed and name not in self.parameters:
                needed[name] = self.values[name].names
                stack += needed[name]
        done: dict[str, str] = {}
        stack = [name for name in self.names if name in needed][::-1]
        while stack:
            waiting = [x for x in needed[stack[-1]] if x in needed and x not in done]
            if waiting:
                stack += reversed(dict.fromkeys(waiting))
            elif (name := stack.pop()) not in done:
                done[name] = self.values[name].text
        return list(done.items())

    def shown(self, value: object) -> str:
        """The user's own text for a value, if there is one."""
        return value if isinstance(value, str) else self.expression(value).text


def is_sympy(value: object) -> bool:
    """Whether it is a scalar of SymPy's, which is slow to import."""
    return hasattr(type(value), "free_symbols") and not hasattr(value, "shape")


def _is_formula(value: object) -> bool:
    return isinstance(value, str) or is_sympy(value)


def _shown(value: object) -> str | None:
    return quoted(value) if isinstance(value, str) else None
