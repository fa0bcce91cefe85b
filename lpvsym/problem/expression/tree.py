"""An expression as a tree. Sums and products hold all their operands, so trees stay shallow."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "sqrt", "tanh")
BUILT_IN = ("pi", "interp1", *FUNCTIONS)


@dataclass(frozen=True, slots=True)
class Number:
    value: Fraction


@dataclass(frozen=True, slots=True)
class Name:
    """A parameter, a constant or a definition."""

    name: str


@dataclass(frozen=True, slots=True)
class Pi:
    pass


@dataclass(frozen=True, slots=True)
class Negative:
    operand: "Node"


@dataclass(frozen=True, slots=True)
class Sum:
    """`rest` holds each further term, after whether it is subtracted."""

    first: "Node"
    rest: tuple[tuple[bool, "Node"], ...]


@dataclass(frozen=True, slots=True)
class Product:
    """`rest` holds each further factor, after whether it divides."""

    first: "Node"
    rest: tuple[tuple[bool, "Node"], ...]


@dataclass(frozen=True, slots=True)
class Power:
    base: "Node"
    exponent: "Node"


@dataclass(frozen=True, slots=True)
class Call:
    """One of FUNCTIONS."""

    function: str
    argument: "Node"


@dataclass(frozen=True, slots=True)
class Interpolation:
    """interp1: the broken line through the points (breakpoints[k], values[k])."""

    breakpoints: tuple["Node", ...]
    values: tuple["Node", ...]
    argument: "Node"


Node = Number | Name | Pi | Negative | Sum | Product | Power | Call | Interpolation


def operands(node: Node) -> tuple[Node, ...]:
    match node:
        case Number() | Name() | Pi():
            return ()
        case Negative(operand) | Call(_, operand):
            return (operand,)
        case Sum(first, rest) | Product(first, rest):
            return (first, *(operand for _, operand in rest))
        case Power(base, exponent):
            return (base, exponent)
        case Interpolation(breakpoints, values, argument):
            return (*breakpoints, *values, argument)


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack += reversed(operands(node))


def names_in(node: Node) -> list[str]:
    return [leaf.name for leaf in walk(node) if isinstance(leaf, Name)]
