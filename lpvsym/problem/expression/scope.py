"""The names of one problem, and what its expressions come to."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from ...errors import InputError
from ...verifier.display.text import DOWN, NEAREST, UP, rounded
from .. import limits
from ..faults import Faults, FollowOn
from ..numbers import bounded, number
from ..source import place, quoted
from .affine import Affine, Expression, affine, constant, rational
from .enclosure import enclose
from .parser import parse, unknown_name
from .printer import Printer
from .tokens import Lexer
from .tree import Interpolation, Name, Node, Number, names_in, walk

_DIGITS = 20  # of a number that stands for an irrational one: more than a double can tell apart


class Scope:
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
        self.printer = Printer(self.parameters, self.names, self._evaluated)
        # Each name comes after those that it uses.
        self.values = {
            name: Expression(Name(name), {index: Fraction(1)}, frozenset([name]))
            for index, name in enumerate(parameters, 1)
        }
        with faults.step() if faults else nullcontext():
            self._define(given)

    def _define(self, given: Mapping[str, tuple[str, object]]) -> None:
        with Faults() as faults:
            trees = {}
            for name, (where, value) in given.items():
                with faults.step(), place(where), place(_shown(value)):
                    trees[name] = self.tree(value)
            needs = {
                name: [x for x in names_in(tree) if x in trees] for name, tree in trees.items()
            }
            try:
                order = list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                where = given[error.args[1][0]][0]
                raise InputError(f"{where} is defined in terms of itself") from None
            for name in order:
                where, value = given[name]
                with faults.step(), place(where), place(_shown(value)):
                    self.values[name] = self._checked(trees[name])

    def tree(self, value: object) -> Node:
        """A number, a string of arithmetic, or a tree that was made from SymPy."""
        if isinstance(value, str):
            if len(value) > limits.EXPRESSION_LENGTH:
                raise InputError(
                    f"is longer than the limit of {limits.EXPRESSION_LENGTH} characters"
                )
            return parse(self.lexer.tokens(value), self.names)
        if not isinstance(value, Node):
            return Number(number(value))
        for name in names_in(value):
            if name not in self.names:
                raise unknown_name(name, self.names)
        return value

    def _form(self, name: str) -> Affine | None:
        if name not in self.values:
            raise FollowOn
        return self.values[name].form

    def _evaluated(self, tree: Node) -> Expression:
        form = affine(tree, self._form)
        used = frozenset().union(*(self.values[name].parameters for name in names_in(tree)))
        return Expression(tree, form, used)

    def _checked(self, tree: Node) -> Expression:
        expression = self._evaluated(tree)
        if expression.form is None:
            text = self.printer.text(tree)  # refuses what a formula cannot hold
            if any(isinstance(node, Interpolation) for node in walk(tree)):
                # A table with a constant argument has been looked up, and may now be rational.
                expression = self._evaluated(parse(self.lexer.tokens(text), self.names))
        for coefficient in (expression.form or {}).values():
            bounded(coefficient)
        return expression

    def expression(self, value: object) -> Expression:
        if not isinstance(value, str | Node):
            exact = number(value)
            return Expression(Number(exact), constant(exact))
        with place(_shown(value)):
            return self._checked(self.tree(value))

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
        if not isinstance(value, str | Node):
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
        return isinstance(value, str | Node) and len(set(self.enclosure(self.fixed(value)))) > 1

    def enclosure(self, expression: Expression) -> tuple[Fraction, Fraction]:
        """Short decimals below and above a constant expression; or twice its rational value."""
        if (value := rational(expression.form)) is not None:
            return value, value
        definitions = self.definitions(names_in(expression.tree))
        low, high = enclose(self.printer.text(expression.tree), self.parameters, definitions)
        if low != high:
            low, high = Fraction(rounded(low, DOWN, _DIGITS)), Fraction(rounded(high, UP, _DIGITS))
        return bounded(low), bounded(high)

    def definitions(self, names: Iterable[str]) -> list[tuple[str, str]]:
        """The formulas of these constants and definitions, and of all that they use.

        They are in the order in which they were declared, but each after those that it uses.
        """
        needed: dict[str, list[str]] = {}
        stack = list(names)
        while stack:
            if (name := stack.pop()) not in needed and name not in self.parameters:
                needed[name] = names_in(self.values[name].tree)
                stack += needed[name]
        done: dict[str, str] = {}
        stack = [name for name in self.names if name in needed][::-1]
        while stack:
            waiting = [x for x in needed[stack[-1]] if x in needed and x not in done]
            if waiting:
                stack += reversed(dict.fromkeys(waiting))
            elif (name := stack.pop()) not in done:
                done[name] = self.printer.text(self.values[name].tree)
        return list(done.items())

    def shown(self, value: object) -> str:
        """The user's own text for a value, if there is one."""
        return value if isinstance(value, str) else self.printer.text(self.tree(value))


def _shown(value: object) -> str | None:
    return quoted(value) if isinstance(value, str) else None
