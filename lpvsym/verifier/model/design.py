"""The plant and the controller as formulas in their signals, however the user gave them.

This is the one place that asks what kind of controller a problem has. After it, each is a formula
for every input and for the derivative, or the next value, of every state of its own.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ..errors import Rejected, require, step
from ..limits.counter import projected
from .equations import Equations, linear_parts
from .formulas.building import Builder
from .formulas.formula import Node, Scope
from .problem import Problem, Table

# A function with its formulas parsed.
Parsed = tuple[tuple[Node, ...], ...] | Table


class Source(NamedTuple):
    """One scalar in which signals are written.

    | group   | is                                                                  |
    | x, xc   | a state of the plant, or of the controller                          |
    | dx, dxc | its derivative, or its next value                                   |
    | u       | an input, as the plant gets it; a digital loop counts on in a queue |
    | y       | a sensor, as the controller reads it                                |
    | w       | a disturbance, or a reference                                       |
    | offset  | an entry of -Kx, for the K of the certificate's box                 |
    | sat     | the result of a saturation                                          |

    A channel adds a group of its own.
    """

    group: str
    number: int

    @property
    def label(self) -> str:
        return f"{self.group}{self.number + 1}"


def sources(group: str, count: int) -> tuple[Source, ...]:
    return tuple(Source(group, k) for k in range(count))


class Design:
    """Formulas name each of the `variables` as a further parameter, from the index `first` on.

    Before those come the problem's parameters, the clock of a digital loop, and its delay.

    The first `matrix_order` states of the plant follow its matrices, with the `actuators` for u.
    The `residuals` are 0 along the others. The controller gives the `inputs` and its `updates`.
    """

    def __init__(self, problem: Problem, scope: Scope, functions: Mapping[str, Parsed]) -> None:
        self.problem, self.scope, self.functions = problem, scope, functions
        self.build, self.first = Builder(scope), problem.p + 2
        n, m, own = problem.n, problem.m, len(problem.controller_states)
        counts = {"x": n, "dx": n, "u": m, "w": len(problem.exogenous)}
        counts |= {"y": len(problem.sensor_names), "xc": own, "dxc": own, "offset": m}
        self.variables = [x for group, count in counts.items() for x in sources(group, count)]
        self._indices = {x: k for k, x in enumerate(self.variables, self.first)}
        self.saturations: list[Node] = []
        self.equations: dict[str, Equations] = {}  # by the group of their states
        with step("plant"):
            self._read_plant()
        self.plant_saturations = len(self.saturations)  # those of the controller follow
        self._read_trims()
        with step("controller"):
            self._read_controller()
        self.variables += sources("sat", len(self.saturations))
        self._indices = {x: k for k, x in enumerate(self.variables, self.first)}
        for node in self.saturations:
            argument, *limits = map(self.groups_in, node.arguments)
            require(bool(argument) and not any(limits), "sat takes a signal, and two plain limits")
            require(not argument & {"dx", "dxc"}, "a derivative inside sat is an algebraic loop")
        on_signals = any(self.groups_in(node) for node in scope.tables)
        require(not on_signals, "interp1 takes a parameter, and no signal")
        self._derive_input_trims()

    def variable(self, source: Source) -> Node:
        return self.scope.node("parameter", value=self._indices[source])

    def group(self, name: str) -> list[Node]:
        return [self.variable(x) for x in self.variables if x.group == name]

    def sources_in(self, indices: Iterable[int]) -> list[Source]:
        return [self.variables[k - self.first] for k in sorted(indices) if k >= self.first]

    def groups_in(self, node: Node) -> set[str]:
        return {x.group for x in self.sources_in(node.uses)}

    def entries(self, name: str) -> Sequence[Sequence[Node]]:
        """A matrix of the design by its name, entry by entry."""
        if name not in self.functions:
            raise Rejected(f"the design has no {name}")
        if not isinstance(table := self.functions[name], Table):
            return table
        axes, (height, width) = (
            [self.scope.names[x] for x in table.parameters],
            table.values[0].shape,
        )
        found = [[self.build.zero] * width for _ in range(height)]
        for i, j in product(range(height), range(width)):
            if any(M.rows[i][j] for M in table.values):
                found[i][j] = self.scope.node("entry", *axes, value=(name, i, j))
        return found

    def _affine(self, *terms: tuple[str, Sequence[Node]]) -> list[Node]:
        """The sum of each matrix times its vector. A matrix that is not given is zero."""
        given = [(self.entries(name), x) for name, x in terms if name in self.functions]
        return self.build.sums(*(self.build.applied(*pair) for pair in given))

    def _equations(
        self, texts: Sequence[str], group: str, names: Sequence[str], others: dict[str, Node]
    ) -> Equations:
        problem, dt = self.problem, None
        if problem.dt is not None:
            low, high = problem.dt
            dt = (
                self.build.number(low)
                if low == high
                else self.scope.node("parameter", value=problem.p)
            )
        differences = problem.discrete if group == "x" else problem.dt is not None
        states, rates = (dict(zip(names, self.group(x), strict=True)) for x in (group, f"d{group}"))
        require(not (texts and states.keys() & others.keys()), "a name is repeated")
        dt = dt if differences else None
        self.equations[group] = Equations(
            self.scope, texts, others | states, rates, differences, dt, self.saturations
        )
        return self.equations[group]

    def _read_plant(self) -> None:
        problem, build = self.problem, self.build
        w = self.group("w")[: len(problem.disturbances)]
        given = zip(problem.inputs + problem.disturbances, self.group("u") + w, strict=True)
        equations = self._equations(problem.written.equations, "x", problem.states, dict(given))
        self.residuals, self.matrix_order = equations.residuals, matrix_order(problem)
        fits = self.matrix_order + len(self.residuals) == problem.n
        require(fits, "there must be one equation with a derivative for each state")
        pairs = product(self.residuals.items(), self.group("dx"))
        for (line, residual), rate in projected(pairs, len(self.residuals) * problem.n):
            with step(f"line {line}"):
                slope, _ = linear_parts(build, residual, rate)
                require("dx" not in self.groups_in(slope), "it is not linear in the derivatives")
        x = self.group("x")[: self.matrix_order]
        self.actuators = [*map(equations.signal, problem.actuators)] or self.group("u")
        circular = any("dx" in self.groups_in(node) for node in self.actuators)
        require(not circular, "an input that depends on a derivative is an algebraic loop")

        def signals(names: Sequence[str], letter: str) -> list[Node]:
            terms = (f"C{letter}", x), (f"D{letter}", self.actuators), (f"D{letter}w", w)
            found = self._affine(*terms)
            return [*found, *map(equations.signal, names[len(found) :])]

        self.sensors = signals(problem.sensors, "y") or self.group("x")
        self.outputs = signals(problem.outputs, "z")

    def _read_trims(self) -> None:
        problem, texts = self.problem, dict(self.problem.written.trim)
        self._trims = dict.fromkeys(self.variables, self.build.zero)
        self._at_trim: dict[Node, Node] = {}
        named = {"x": problem.states, "xc": problem.controller_states, "u": problem.inputs}
        self.trim_parameters: set[int] = set()
        for group, names in named.items():
            for k, name in enumerate(names):
                if name in texts:
                    self._trims[Source(group, k)] = node = self.scope.parse(texts[name])
                    self.trim_parameters |= node.uses
        for group, differences in (("x", problem.discrete), ("xc", problem.dt is not None)):
            for source in sources(group, len(named[group]) * differences):
                self._trims[Source(f"d{group}", source.number)] = self._trims[source]

    def _derive_input_trims(self) -> None:
        """An input with no trim of its own rests where the controller puts it."""
        named = dict(self.problem.written.trim)
        found = [*map(self.at_trim, self.inputs)]
        for j, name in enumerate(self.problem.inputs):
            if name not in named:
                self._trims[Source("u", j)] = found[j]
                self.trim_parameters |= found[j].uses
        self._at_trim.clear()

    def at_trim(self, node: Node) -> Node:
        """The formula's value at the trim, where no saturation acts."""
        if max(node.uses, default=0) < self.first:
            return node
        if node not in self._at_trim:
            if node.kind == "sat":
                found = self.at_trim(node.arguments[0])
            elif node.kind != "parameter":
                found = self.build.mapped(node, self.at_trim)
            elif (source := self.variables[node.value - self.first]).group == "y":
                found = self.at_trim(self.sensors[source.number])
            else:
                found = self._trims[source]
            self._at_trim[node] = found
        return self._at_trim[node]

    def _offsets(self, signals: Sequence[Node]) -> list[Node]:
        return self.build.differences(signals, [*map(self.at_trim, signals)])

    def _read_controller(self) -> None:
        problem, y, xc = self.problem, self.group("y"), self.group("xc")
        # The states as the controller reads them, if the certificate's box acts on those.
        self.fed_back: list[Node] = []
        if problem.written.controller_equations:
            self._read_controller_equations()
        elif "Dc" in self.functions:
            self.inputs = self._limited(self._affine(("Cc", xc), ("Dc", y)))
            self.updates = self._affine(("Ac", xc), ("Bc", y))
        elif problem.has_observer:
            self._read_observer()
        else:
            self.fed_back, self.updates = [*map(self._reading, self.group("x"))], []
            box = self._affine(("scale", [self.build.one])) or [self.build.one] * problem.m
            moved = [*map(self.build.multiply, box, self.group("offset"))]
            scheduled = self._feedback(self._offsets(self.fed_back))
            self.inputs = self._limited(self.build.sums(scheduled, moved))
        require(len(self.updates) == len(xc), "each state needs one equation")
        circular = any("dxc" in self.groups_in(node) for node in self.inputs + self.updates)
        require(not circular, "a signal that depends on a derivative is an algebraic loop")

    def _reading(self, state: Node) -> Node:
        for sensor, reading in zip(self.sensors, self.group("y"), strict=True):
            while sensor.kind == "name":
                (sensor,) = sensor.arguments
            if sensor is state:
                return reading
        raise Rejected("a gain needs each state among the sensors, or an observer")

    def _feedback(self, offsets: Sequence[Node]) -> list[Node]:
        """u0 - K(x - x0), given x - x0."""
        rest, pushes = [*map(self.at_trim, self.group("u"))], self._affine(("gain", offsets))
        return self.build.differences(rest, pushes) if pushes else rest

    def _limited(self, commands: Sequence[Node]) -> list[Node]:
        """With the plant's saturation, which commutes with a hold and with a delay."""
        found = list(commands)
        for j, limits in enumerate(self.problem.written.saturation):
            if limits is not None:
                found[j] = self.scope.node("sat", found[j], *map(self.scope.parse, limits))
                require(not any(x.uses for x in found[j].arguments[1:]), "a limit is not constant")
                self.saturations.append(found[j])
        return found

    def _read_observer(self) -> None:
        build, estimate, y = self.build, self.group("xc"), self._offsets(self.group("y"))
        if "Ao" not in self.functions:  # the search ended before it chose one
            self.inputs, self.updates = self._feedback(estimate), estimate
            return
        if self.problem.dt is not None:
            require("Do" not in self.functions, "a digital observer with a D is an algebraic loop")
            error = build.differences(y, self._affine(("Co", estimate)))
            estimate = build.sums(estimate, build.applied(self.entries("L"), error))
        self.inputs = self._limited(self._feedback(estimate))
        u = build.differences(self.inputs, [*map(self.at_trim, self.group("u"))])
        self.updates = self._affine(("Ao", estimate), ("Bo", u))
        if self.problem.dt is None:
            error = build.differences(y, self._affine(("Co", estimate), ("Do", u)))
            self.updates = build.sums(self.updates, build.applied(self.entries("L"), error))

    def _read_controller_equations(self) -> None:
        problem, build, updates = self.problem, self.build, dict[Node, Node]()
        references = self.group("w")[len(problem.disturbances) :]
        names = problem.sensor_names + problem.references
        require(len(set(names)) == len(names), "a name is repeated")
        given = dict(zip(names, self.group("y") + references, strict=True))
        equations = self._equations(
            problem.written.controller_equations, "xc", problem.controller_states, given
        )
        self.inputs = self._limited([*map(equations.signal, problem.inputs)])
        for line, residual in equations.residuals.items():
            with step(f"line {line}"):
                rates = [x for x in self.group("dxc") if x.value in residual.uses]
                alone = len(rates) == 1 and rates[0] not in updates
                require(alone, "each state of a controller needs an equation of its own")
                slope, rest = linear_parts(build, residual, rates[0])
                updates[rates[0]] = build.divide(build.negative(rest), slope)
        self.updates = [updates[x] for x in self.group("dxc") if x in updates]


def matrix_order(problem: Problem) -> int:
    """How many states the plant's matrices are about."""
    A = problem.written.A
    if isinstance(A, Table):
        return len(A.values[0].rows) if A.values else 0
    return len(problem.A[0].rows if problem.A else A or ())
