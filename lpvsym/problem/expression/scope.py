"""The names of one problem, and what its expressions come to."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from ...errors import InputError
from .. import limits
from ..faults import Faults, FollowOn
from ..numbers import bounded, number
from ..source import place, quoted
from .affine import Affine, affine, constant, rational
from .parser import parse, unknown_name
from .printer import Printer
from .tokens import Lexer
from .tree import Name, Node, Number, names_in


@dataclass(frozen=True, slots=True)
class Expression:
    """A value as it was read. `form` is None unless it is affine with rational coefficients."""

    tree: Node
    form: Affine | None
    parameters: frozenset[str] = frozenset()  # those that it names, itself or through definitions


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
        self.printer = Printer(self.names, lambda tree: rational(affine(tree, self._form)))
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
                    self.values[name] = self._evaluated(trees[name])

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
        for coefficient in (form or {}).values():
            bounded(coefficient)
        used = frozenset().union(*(self.values[name].parameters for name in names_in(tree)))
        return Expression(tree, form, used)

    def expression(self, value: object) -> Expression:
        if not isinstance(value, str | Node):
            exact = number(value)
            return Expression(Number(exact), constant(exact))
        with place(_shown(value)):
            return self._evaluated(self.tree(value))

    def affine(self, value: object) -> Affine:
        """A number, or a string of arithmetic, as an affine function of the parameters."""
        if (form := self.expression(value).form) is None:
            raise InputError("not affine in the parameters, with rational coefficients")
        return form

    def number(self, value: object) -> Fraction:
        """A number, or a string of arithmetic that holds no parameter."""
        form = self.affine(value)
        if (result := rational(form)) is None:
            name = quoted(self.parameters[max(form) - 1])
            raise InputError(f"depends on the parameter {name}, and only A and B may")
        return result


def _shown(value: object) -> str | None:
    return quoted(value) if isinstance(value, str) else None
