"""Signals as linear forms in sources, with the slopes of docs/proof-rules.md.

A slope is a node of a formula, which a cell works out. Beside those of formulas.py there are
("plus", a, b), ("times", a, b), ("over", a), ("place", a further axis), ("entry", function, i, j),
("scale", i) and ("inverse", Mass, i, j). A source is a tuple, such as ("x", 0).
"""

from dataclasses import dataclass, field
from functools import reduce

from flint import fmpq

from tests.second.checker.grammar import Declined


def number(x):
    return "number", fmpq(x)


NOUGHT, UNIT, HALF = number(0), number(1), number(fmpq(1, 2))


def plus(a, b):
    if a[0] == b[0] == "number":
        return number(a[1] + b[1])
    return b if a == NOUGHT else a if b == NOUGHT else ("plus", a, b)


def times(a, b):
    if a[0] == b[0] == "number":
        return number(a[1] * b[1])
    if NOUGHT in (a, b):
        return NOUGHT
    return b if a == UNIT else a if b == UNIT else ("times", a, b)


def minus(a, b):
    return NOUGHT if a == b else plus(a, times(number(-1), b))


def over(a):
    return number(1 / a[1]) if a[0] == "number" and a[1] else ("over", a)


def call(function, a):
    return "call", function, a


@dataclass(eq=False)
class Mass:
    rows: tuple


def inner(node):
    """The node and all within it, with names not expanded."""
    found, waiting = {}, [node]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Mass):
            waiting.append(item.rows)
        elif isinstance(item, tuple) and id(item) not in found:
            found[id(item)] = item
            waiting.extend(item)
    return [item for item in found.values() if item and isinstance(item[0], str)]


def places(nodes):
    """The further axes that these nodes hold."""
    return {node[1] for node in inner(tuple(nodes)) if node[0] == "place"}


@dataclass
class Signal:
    """value = trim + the sum of slope * source. `sat` is the call that it is, if it is one."""

    slopes: dict = field(default_factory=dict)
    trim: tuple = NOUGHT
    value: tuple = NOUGHT
    sat: int | None = None

    def __add__(self, other):
        slopes = dict(self.slopes)
        for key, slope in other.slopes.items():
            slopes[key] = plus(slopes.get(key, NOUGHT), slope)
        return Signal(slopes, plus(self.trim, other.trim), plus(self.value, other.value))

    def __sub__(self, other):
        return self + other.scaled(number(-1))

    def scaled(self, node):
        """Times a node that holds no variable."""
        return Signal(self.chained(node), times(node, self.trim), times(node, self.value))

    def chained(self, slope):
        return {} if slope == NOUGHT else {key: times(slope, x) for key, x in self.slopes.items()}

    def __mul__(self, other):
        """The slopes do not hold the value of the first factor."""
        both = Signal(self.chained(other.value)) + Signal(other.chained(self.trim))
        return Signal(both.slopes, times(self.trim, other.trim), times(self.value, other.value))

    def reciprocal(self):
        trim, value = over(self.trim), over(self.value)
        return Signal(self.chained(minus(NOUGHT, times(trim, value))), trim, value)

    def offset(self):
        return Signal(self.slopes, NOUGHT, minus(self.value, self.trim))

    def holds(self, *kinds):
        return any(key[0] in kinds for key in self.slopes)

    def through(self, function):
        slope = slope_of(function, self.value, self.trim)
        return Signal(self.chained(slope), call(function, self.trim), call(function, self.value))


def slope_of(function, a, a0):
    delta = minus(a, a0)
    middle = a0 if a == a0 else times(HALF, plus(a, a0))
    chord = UNIT if a == a0 else call("sinc", times(HALF, delta))
    match function:
        case "sin":
            return times(call("cos", middle), chord)
        case "cos":
            return minus(NOUGHT, times(call("sin", middle), chord))
        case "tan":
            return times(call("sinc", delta), over(times(call("cos", a), call("cos", a0))))
        case "sqrt":
            return over(plus(call("sqrt", a), call("sqrt", a0)))
        case "exp" if a == a0:
            return call("exp", a0)
        case "log" if a == a0:
            return over(a0)
        case "tanh" if a == a0:
            return minus(UNIT, times(call("tanh", a0), call("tanh", a0)))
    raise Declined(f"the slope of {function} on a slab")


def constant(node):
    return Signal({}, node, node)


def source(*key):
    return Signal({key: UNIT})


def sources(kind, count):
    return [source(kind, i) for i in range(count)]


def total(signals):
    return reduce(Signal.__add__, signals, Signal())


def mapped(rows, signals):
    """A matrix of nodes times a list of signals."""
    return [total(x.scaled(node) for node, x in zip(row, signals, strict=True)) for row in rows]


def slopes_on(signals, keys):
    return tuple(tuple(x.slopes.get(key, NOUGHT) for key in keys) for x in signals)
