"""Formulas as trees, from the certificate's strict grammar (§ Formulas).

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = "-" signed | atom ["^" ["-"] digits]
atom    = numeral | name | "(" sum ")" | function "(" sum ")"
        | "interp1(" list "," list "," name ")"
list    = "[" sum {"," sum} "]"
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...errors import Rejected, require
from ...limits.caps import Limits
from ...limits.counter import pay

FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "sqrt", "tanh")

_NUMERAL = re.compile(r"[0-9]+(?:\.[0-9]+)?(?:e(-?[0-9]+))?")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*|`(?:[^`]|``)++`")
_TOKEN = re.compile(f"{_NUMERAL.pattern}|{_NAME.pattern}|.", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Node:
    """Equal formulas of one scope are the same node. `uses` holds the indices of its parameters.

    | kind               | arguments                        | value          |
    | "number"           |                                  | a Fraction     |
    | "parameter"        |                                  | its index      |
    | "name"             | the constant or definition       | its name       |
    | "+", "*"           | the terms or factors             |                |
    | "^"                | the base; a/b is a * b^-1        | a whole number |
    | "pi"               |                                  |                |
    | a function, "sinc" | the argument                     |                |
    | "interp1"          | the parameter, then x..., y...   |                |
    | "within"           |                                  | a label and r  |

    No text is parsed as "within". It is an unknown number in [-r, r], such as a rounding error.
    """

    kind: str
    arguments: tuple["Node", ...]
    value: Any
    uses: frozenset[int]
    depth: int


class Scope:
    """The names that a formula may use. `tables` gathers every call of interp1."""

    def __init__(self, parameters: Sequence[str], limits: Limits) -> None:
        self.limits, self._length = limits, 0
        self._parsed: dict[str, Node] = {}
        self._factors: dict[Node, Counter[Node]] = {}
        self._nodes: dict[tuple[str, tuple[Node, ...], str], Node] = {}
        self.names = {name: self.node("parameter", value=i) for i, name in enumerate(parameters)}

    def node(self, kind: str, *arguments: Node, value: Any = None) -> Node:
        pay(80 + 5 * len(arguments))
        depth = 1 + max((x.depth for x in arguments), default=0)
        self.limits.check("depth", depth)
        uses = frozenset([value] if kind == "parameter" else ()).union(*(x.uses for x in arguments))
        node = Node(kind, arguments, value, uses, depth)
        return self._nodes.setdefault((kind, arguments, str(value)), node)  # text hashes safely

    @property
    def tables(self) -> list[Node]:
        return [node for node in self._nodes.values() if node.kind == "interp1"]

    def define(self, name: str, text: str) -> Node:
        require(name not in self.names, "a name is repeated")
        self.names[name] = self.node("name", self.parse(text), value=name)
        if name == "pi":  # the one name that can change what a text means
            self._parsed.clear()
        return self.names[name]

    def parse(self, text: str) -> Node:
        if text not in self._parsed:
            self._length += len(text)
            self.limits.check("formula", self._length)
            parser = _Parser(self, text)
            node = parser.sum(0)
            parser.expect("")
            self._parsed[text] = node
        return self._parsed[text]

    def product(self, factors: Sequence[Node]) -> Node:
        """The product, with g sinc(g) for sin(g) where that cancels a divisor."""
        plain = self.node("*", *factors) if len(factors) > 1 else factors[0]
        given = self._powers(plain)
        powers = given.copy()
        for sine in [node for node in given if node.kind == "sin"]:
            g = self._powers(sine.arguments[0])
            divisors = [-powers[node] // k for node, k in g.items() if node.uses and k > 0]
            if divisors and (times := min(powers[sine], *divisors)) > 0:
                powers.update({sine: -times, self.node("sinc", *sine.arguments): times})
                powers.update({node: k * times for node, k in g.items()})
        if powers == given:
            return plain
        kept = [self.node("^", x, value=k) if k != 1 else x for x, k in powers.items() if k]
        return self.node("*", *kept) if kept else self.node("number", value=Fraction(1))

    def _powers(self, node: Node) -> Counter[Node]:
        """The factors of a product with their exponents."""
        if node.kind not in ("*", "^"):
            return Counter({node: 1})
        if node not in self._factors:
            found = self._factors[node] = Counter()
            exponent = node.value if node.kind == "^" else 1
            for factor in node.arguments:
                found.update({x: k * exponent for x, k in self._powers(factor).items()})
        return self._factors[node]


class _Parser:
    """Recursive descent over the grammar above."""

    def __init__(self, scope: Scope, text: str) -> None:
        self.scope = scope
        self.rest = ["", *reversed([found[0] for found in _TOKEN.finditer(text)])]

    def take(self, token: str) -> bool:
        return self.rest[-1] == token and self.rest.pop() == token

    def expect(self, token: str) -> None:
        found = self.rest[-1]
        require(self.take(token), f"unexpected {found[:40]!a}" if found else "it is incomplete")

    def negative(self, node: Node) -> Node:
        return self.scope.node("*", self.scope.node("number", value=Fraction(-1)), node)

    def sum(self, depth: int) -> Node:
        terms = [self.product(depth)]
        while self.rest[-1] in ("+", "-"):
            sign: Callable[[Node], Node] = self.negative if self.rest.pop() == "-" else lambda x: x
            terms.append(sign(self.product(depth)))
        return self.scope.node("+", *terms) if len(terms) > 1 else terms[0]

    def product(self, depth: int) -> Node:
        factors = [self.signed(depth)]
        while self.rest[-1] in ("*", "/"):
            divides, factor = self.rest.pop() == "/", self.signed(depth)
            factors.append(self.scope.node("^", factor, value=-1) if divides else factor)
        return self.scope.product(factors)

    def signed(self, depth: int) -> Node:
        self.scope.limits.check("depth", depth)
        if self.take("-"):
            return self.negative(self.signed(depth + 1))
        base = self.atom(depth + 1)
        if not self.take("^"):
            return base
        sign, digits = -1 if self.take("-") else 1, self.rest.pop()
        require(bool(re.fullmatch("[0-9]{1,4}", digits)), "an exponent must be a whole number")
        return self.scope.node("^", base, value=sign * int(digits))

    def atom(self, depth: int) -> Node:
        scope, token = self.scope, self.rest[-1]
        if numeral := _NUMERAL.fullmatch(token):
            scope.limits.check("digits", len(token))
            scope.limits.check("digits", abs(int(numeral[1] or 0)))
            return scope.node("number", value=Fraction(self.rest.pop()))
        if not _NAME.fullmatch(token):
            self.expect("(")
            node = self.sum(depth)
            self.expect(")")
            return node
        name = self.rest.pop()[1:-1].replace("``", "`") if token[0] == "`" else self.rest.pop()
        if name in scope.names and self.rest[-1] != "(":
            return scope.names[name]
        if token == "pi":
            return scope.node("pi")
        if token not in (*FUNCTIONS, "interp1"):
            raise Rejected(f"unknown name {name[:40]!a}")
        self.expect("(")
        node = self.table(depth) if name == "interp1" else scope.node(name, self.sum(depth))
        self.expect(")")
        return node

    def table(self, depth: int) -> Node:
        x, y, parameter = self.numbers(depth), self.numbers(depth), self.atom(depth)
        require(parameter.kind == "parameter", "the last argument of interp1 must be a parameter")
        require(len(x) == len(y), "the two lists of interp1 differ in length")
        return self.scope.node("interp1", parameter, *x, *y)

    def numbers(self, depth: int) -> list[Node]:
        self.expect("[")
        found = [self.sum(depth)]
        while self.take(","):
            found.append(self.sum(depth))
        self.expect("]")
        self.expect(",")
        require(not any(x.uses for x in found), "a list of interp1 depends on a parameter")
        return found
