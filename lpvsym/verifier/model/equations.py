"""The equations of a plant or of a controller, as formulas in its variables (§ The loop).

equation = sum "=" sum
atom     = ... | name "'" | "next(" name ")" | "sat(" sum "," sum "," sum ")" | "dt"

A variable is a parameter node whose index lies beyond the problem's own parameters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from ..errors import Rejected, require, step
from .formulas.building import Builder
from .formulas.formula import Node, Scope
from .formulas.formula import _Parser as Parser


def _unquoted(token: str) -> str:
    return token[1:-1].replace("``", "`") if token.startswith("`") else token


@dataclass
class Equations:
    """`variables` may be used and not defined, and `rates` has each state's derivative.

    For `differences`, that is its next value. `saturations` gathers each call of sat.
    """

    scope: Scope
    texts: Sequence[str]
    variables: Mapping[str, Node]
    rates: Mapping[str, Node]
    differences: bool
    dt: Node | None
    saturations: list[Node]
    residuals: dict[int, Node] = field(default_factory=dict)  # left less right, by line
    _lines: dict[str, int] = field(default_factory=dict)
    _signals: dict[str, Node | None] = field(default_factory=dict)  # None while it is being read

    def __post_init__(self) -> None:
        self.scope.limits.check("formula", sum(map(len, self.texts)))
        taken = self.variables.keys() & self.scope.names.keys()
        require(not (taken and self.texts), "a signal has the name of a parameter or a constant")
        for line, text in enumerate(self.texts, 1):
            *_, second, first = ["", *Parser(self.scope, text).rest]
            if second == "=" and not first[0].isdigit():
                name = _unquoted(first)
                known = name in self._lines or name in self.variables or name in self.scope.names
                require(not known, f"line {line}: {name[:40]!a} cannot be defined here")
                self._lines[name] = line
        for name in self._lines:
            self.signal(name)
        for line in sorted({*range(1, len(self.texts) + 1)} - {*self._lines.values()}):
            with step(f"line {line}"):
                parser = _EquationParser(self, self.texts[line - 1])
                left = parser.sum(0)
                parser.expect("=")
                self.residuals[line] = Builder(self.scope).subtract(left, parser.sum(0))
                parser.expect("")

    def __contains__(self, name: str) -> bool:
        return name in self.variables or name in self._lines

    def signal(self, name: str, depth: int = 0) -> Node:
        """A variable, or the formula of a named signal."""
        if name in self.variables:
            return self.variables[name]
        require(name in self._lines, f"{name[:40]!a} is never defined")
        if name not in self._signals:
            self._signals[name] = None
            with step(f"line {self._lines[name]}"):
                parser = _EquationParser(self, self.texts[self._lines[name] - 1])
                del parser.rest[-2:]
                self._signals[name] = self.scope.node("name", parser.sum(depth), value=name)
                parser.expect("")
        if (found := self._signals[name]) is None:
            raise Rejected(f"{name[:40]!a} depends on itself, which is an algebraic loop")
        return found


class _EquationParser(Parser):
    def __init__(self, equations: Equations, text: str) -> None:
        super().__init__(equations.scope, text)
        self.equations = equations

    def atom(self, depth: int) -> Node:
        equations, (*_, following, token) = self.equations, ["", *self.rest[-2:]]
        name = _unquoted(token)
        if (token, following) == ("sat", "("):
            return self._saturation(depth)
        if (token, following) == ("next", "("):
            require(equations.differences, "next belongs in a difference equation")
            del self.rest[-2:]
            node = self._rate()
            self.expect(")")
            return node
        if following == "'":
            require(not equations.differences, "a difference equation has no derivative")
            node = self._rate()
            self.expect("'")
            return node
        if name in equations and following != "(":
            self.rest.pop()
            return equations.signal(name, depth)
        if token == "dt" and token not in self.scope.names and equations.dt is not None:
            self.rest.pop()
            return equations.dt
        return super().atom(depth)

    def _rate(self) -> Node:
        name = _unquoted(self.rest.pop())
        require(name in self.equations.rates, f"{name[:40]!a} is no state")
        return self.equations.rates[name]

    def _saturation(self, depth: int) -> Node:
        del self.rest[-2:]
        arguments = []
        for separator in ",,)":
            arguments.append(self.sum(depth))
            self.expect(separator)
        node = self.scope.node("sat", *arguments)
        if node not in self.equations.saturations:
            self.equations.saturations.append(node)
        return node


def linear_parts(build: Builder, formula: Node, variable: Node) -> tuple[Node, Node]:
    """The a and b without the variable for which the formula is a * variable + b."""

    @cache
    def parts(node: Node) -> tuple[Node, Node]:
        holders = [k for k, x in enumerate(node.arguments) if variable.value in x.uses]
        if node is variable:
            return build.one, build.zero
        if not holders:
            return build.zero, node
        if node.kind in ("+", "name"):
            slopes, rests = zip(*map(parts, node.arguments), strict=True)
            return build.add(*slopes), build.add(*rests)
        require(node.kind == "*" and len(holders) == 1, "it is not linear in the derivatives")
        others = [x for k, x in enumerate(node.arguments) if k not in holders]
        slope, rest = parts(node.arguments[holders[0]])
        return build.multiply(*others, slope), build.multiply(*others, rest)

    return parts(formula)
