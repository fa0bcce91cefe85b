"""New formulas from old ones. Numbers are folded, so a term that is plainly zero disappears."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from math import prod

from ...limits.counter import pay
from .formula import Node, Scope


def is_zero(node: Node) -> bool:
    return node.kind == "number" and not node.value


class Builder:
    """Arithmetic on the formulas of one scope."""

    def __init__(self, scope: Scope) -> None:
        self.node = scope.node
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: Fraction | int) -> Node:
        return self.node("number", value=Fraction(value))

    def add(self, *terms: Node) -> Node:
        kept, minus_one = list(terms), self.number(-1)
        for term in (x for x in terms if x.kind == "*" and len(x.arguments) == 2):
            sign, opposite = term.arguments
            if sign is minus_one and term in kept and opposite in kept:  # x - x
                kept.remove(term)
                kept.remove(opposite)
        return self._gathered("+", kept, sum(x.value for x in kept if x.kind == "number"), 0)

    def multiply(self, *factors: Node) -> Node:
        number = prod(x.value for x in factors if x.kind == "number")
        return self._gathered("*", factors, number, 1) if number else self.zero

    def _gathered(
        self, kind: str, parts: Sequence[Node], number: Fraction | int, neutral: int
    ) -> Node:
        pay(20 * len(parts))
        kept = [x for x in parts if x.kind != "number"]
        if number != neutral or not kept:
            kept.insert(0, self.number(number))
        return self.node(kind, *kept) if len(kept) > 1 else kept[0]

    def negative(self, x: Node) -> Node:
        return self.multiply(self.number(-1), x)

    def subtract(self, x: Node, y: Node) -> Node:
        return self.add(x, self.negative(y))

    def half(self, x: Node) -> Node:
        return self.multiply(self.number(Fraction(1, 2)), x)

    def power(self, base: Node, exponent: int) -> Node:
        if exponent == 1 or (is_zero(base) and exponent > 0):
            return base
        return self.node("^", base, value=exponent) if exponent else self.one

    def divide(self, x: Node, y: Node) -> Node:
        return x if y is self.one else self.multiply(x, self.power(y, -1))

    def call(self, function: str, x: Node) -> Node:
        if is_zero(x) and function in ("sin", "tan", "tanh"):
            return self.zero
        if is_zero(x) and function in ("cos", "exp", "sinc", "exprel", "logrel"):
            return self.one
        return self.node(function, x)

    def applied(self, matrix: Iterable[Sequence[Node]], vector: Sequence[Node]) -> list[Node]:
        """The product of a matrix and a vector."""
        pairs = (zip(row, vector, strict=True) for row in matrix)
        return [self.add(*(self.multiply(*pair) for pair in row)) for row in pairs]

    def sums(self, *vectors: Sequence[Node]) -> list[Node]:
        return [self.add(*entries) for entries in zip(*vectors, strict=True)]

    def differences(self, left: Sequence[Node], right: Sequence[Node]) -> list[Node]:
        return [self.subtract(*pair) for pair in zip(left, right, strict=True)]

    def mapped(self, node: Node, change: Callable[[Node], Node]) -> Node:
        """The same operation on changed arguments."""
        arguments = [*map(change, node.arguments)]
        match node.kind:
            case "+":
                return self.add(*arguments)
            case "*":
                return self.multiply(*arguments)
            case "^":
                return self.power(arguments[0], node.value)
            case "name":
                return arguments[0]
        return self.call(node.kind, *arguments)
