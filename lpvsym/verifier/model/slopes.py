"""Each signal's offset from its trim, as a linear form in the loop's sources (§ Slopes).

For a nonlinear formula, f(a) - f(a0) = slope(a, a0) (a - a0) holds exactly. The slopes then use the
offsets of some variables as further parameters. At a = a0 they are derivatives, and the forms are
the linearisation.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..errors import Rejected, require
from .design import Design, Source
from .formulas.building import is_zero
from .formulas.formula import Node

# The sum of slope * source over its items.
Form = Mapping[Source, Node]


class Saturation(NamedTuple):
    """The argument of a sat, and how far each of its limits is from the trim."""

    argument: Form
    room: tuple[Node, Node]


class Slopes:
    """The forms of an open loop, in which each input is a source.

    If `nonlinear`, a saturation is its argument less a source of the group "deadzone". Unless
    `disturbed`, w is 0.
    """

    def __init__(self, design: Design, nonlinear: bool = False, disturbed: bool = False) -> None:
        self.design, self.build = design, design.build
        self.nonlinear, self.disturbed = nonlinear, disturbed
        self.saturations: dict[Source, Saturation] = {}
        self._forms: dict[Node, Form | None] = {}  # None while it is being formed
        self._values: dict[Node, Node] = {}

    def unit(self, source: Source) -> Form:
        return {source: self.build.one}

    def combined(self, terms: Iterable[tuple[Node, Form]]) -> Form:
        """The sum of factor * form."""
        parts: dict[Source, list[Node]] = {}
        for factor, form in terms:
            for source, slope in form.items():
                parts.setdefault(source, []).append(self.build.multiply(factor, slope))
        sums = {source: self.build.add(*slopes) for source, slopes in parts.items()}
        return {source: slope for source, slope in sums.items() if not is_zero(slope)}

    def bound(self, source: Source) -> Form:
        """What a variable stands for."""
        if source.group == "y":
            return self.form(self.design.sensors[source.number])
        return self.unit(source) if source.group != "w" or self.disturbed else {}

    def form(self, node: Node) -> Form:
        if max(node.uses, default=0) < self.design.first:
            return {}
        if node not in self._forms:
            self._forms[node] = None
            self._forms[node] = self._new_form(node)
        if (found := self._forms[node]) is None:
            raise Rejected("a sensor reads an input that depends on it, which is an algebraic loop")
        return found

    def _new_form(self, node: Node) -> Form:
        match node.kind, node.arguments:
            case "parameter", ():
                return self.bound(*self.design.sources_in(node.uses))
            case "+" | "name", terms:
                return self.combined((self.build.one, self.form(x)) for x in terms)
            case "*", factors:
                return self._product(list(factors))
            case "sat", (argument, _, _):
                return self.saturated(node, self.form(argument))
        (argument,) = node.arguments
        form = self.form(argument)
        return self.combined([(self._slope(node), form)]) if form else {}

    def saturated(self, node: Node, argument: Form) -> Form:
        if not self.nonlinear:
            return argument
        build, (_, low, high), rest = self.build, node.arguments, self.design.at_trim(node)
        deadzone = Source("deadzone", self.design.saturations.index(node))
        require(deadzone not in self.saturations, "a limit that acts both now and late needs dt")
        room = build.subtract(rest, low), build.subtract(high, rest)
        self.saturations[deadzone] = Saturation(argument, room)
        return {**argument, deadzone: build.number(-1)}

    def _product(self, factors: list[Node]) -> Form:
        """Move one factor after another from its trim to its value.

        The slopes then hold the value of each factor but the first. So derivatives, disturbances,
        inputs and linear terms go first, and few variables become parameters.
        """

        def rank(node: Node) -> list[bool]:
            groups, slopes = self.design.groups_in(node), self.form(node).values()
            curved = any(map(self.design.groups_in, slopes))
            return [*(group not in groups for group in ("dx", "w", "u")), not groups, curved]

        terms = []
        factors.sort(key=rank)
        for k, factor in enumerate(factors):
            before = self.build.multiply(*map(self.design.at_trim, factors[:k]))
            if self.form(factor) and not is_zero(before):
                slope = self.build.multiply(before, *map(self.value, factors[k + 1 :]))
                terms.append((slope, self.form(factor)))
        return self.combined(terms)

    def _slope(self, node: Node) -> Node:
        """(f(a) - f(a0)) / (a - a0) for a power or a function f."""
        b, call = self.build, self.build.call
        a, a0 = self.value(node.arguments[0]), self.design.at_trim(node.arguments[0])
        step, middle = b.subtract(a, a0), a if a is a0 else b.half(b.add(a, a0))
        match node.kind:
            case "^":
                k = abs(node.value)
                self.design.scope.limits.check("degree", k)
                terms = (b.multiply(b.power(a, i), b.power(a0, k - 1 - i)) for i in range(k))
                total = b.add(*terms)
                inverse = (b.power(x, node.value) for x in (a, a0))
                return total if node.value > 0 else b.negative(b.multiply(total, *inverse))
            case "sin" if is_zero(a0):
                return call("sinc", a)
            case "sin":
                return b.multiply(call("cos", middle), call("sinc", b.half(step)))
            case "cos":
                return b.negative(b.multiply(call("sin", middle), call("sinc", b.half(step))))
            case "tan":
                return b.divide(call("sinc", step), b.multiply(call("cos", a), call("cos", a0)))
            case "exp":
                return b.multiply(call("exp", a0), call("exprel", step))
            case "log":
                return b.divide(call("logrel", b.divide(step, a0)), a0)
            case "sqrt":
                return b.divide(b.one, b.add(call("sqrt", a), call("sqrt", a0)))
            case "tanh":  # tanh(a) - tanh(a0) = (1 - tanh(a) tanh(a0)) tanh(a - a0)
                twice = b.multiply(b.number(2), step)
                ratio = b.divide(call("exprel", twice), b.half(b.add(call("exp", twice), b.one)))
                return b.multiply(
                    ratio, b.subtract(b.one, b.multiply(call("tanh", a), call("tanh", a0)))
                )
        raise Rejected(f"{node.kind} of a signal has no known slope")

    def value(self, node: Node) -> Node:
        """The formula with each variable as its trim plus the parameter of its offset."""
        design = self.design
        if not self.nonlinear or max(node.uses, default=0) < design.first:
            return design.at_trim(node)
        if node not in self._values:
            if node.kind == "sat":
                offset = design.variable(Source("sat", design.saturations.index(node)))
                found = self.build.add(design.at_trim(node), offset)
            elif node.kind != "parameter":
                found = self.build.mapped(node, self.value)
            else:
                found = self._variable_value(node, *design.sources_in(node.uses))
            self._values[node] = found
        return self._values[node]

    def _variable_value(self, node: Node, source: Source) -> Node:
        if source.group == "y":
            return self.value(self.design.sensors[source.number])
        if source.group == "w" and not self.disturbed:
            return self.build.zero
        require(source.group in ("x", "xc", "u", "w"), "it is not linear in the derivatives")
        return self.build.add(self.design.at_trim(node), node)
