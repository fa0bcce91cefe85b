"""The exported step as an exact controller whose coefficients are a little off.

Cut at its limits, a linear controller reads some signals s_j: the sensors, its state, the
references and the results of its limits. Each result of the code is then the exact formula plus the
sum of e_j s_j, where e_j changes from step to step within a bound that holds on the whole range.
"""

from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from functools import cache
from itertools import chain

import numpy as np
from flint import arb

from ...numerics.rounding import Array
from ...verifier.model.design import Design, Source
from ...verifier.model.formulas.building import is_zero
from ...verifier.model.formulas.formula import Node
from .compiler import FormulaCompiler
from .error import Rounded, evaluate
from .fit import figure
from .law import Law
from .precision import Precision
from .program import Argument, Operation, Operator, Step, StraightLine, ball, operands
from .statements import rounded_inward
from .subdivision import Subdivision, upper_end

_SIGNALS = "y", "xc", "r", "sat"


class NotCovered(Exception):
    """The code's rounding is no error of coefficients. The message says why."""


def _is_linear(step: Step, signals: set[int]) -> bool:
    """Whether a step on some signal is a sum of signals, or a multiple of one."""
    if not isinstance(step, Operation):
        return False
    found = [k in signals for k in step.operands]
    if step.operator in (Operator.ADD, Operator.SUBTRACT, Operator.NEGATE):
        return all(found)
    if step.operator is Operator.MULTIPLY:
        return not all(found)
    return step.operator is Operator.DIVIDE and not found[1]


class CoefficientErrors:
    """`bounds` has, for the place of each result and each signal that it reads, the bound on e_j.

    `gains` are the places of the gains that the law takes as its argument K.
    """

    def __init__(
        self, compiler: FormulaCompiler, law: Law, gains: Sequence[int], precision: Precision
    ) -> None:
        self._law, self._precision, self._ranges = law, precision, compiler.ranges
        self._design, self._program = compiler.plant.design, StraightLine()
        self._limits = dict(enumerate(law.saturations, self._design.plant_saturations))
        self._program.steps = steps = list(law.program.steps)
        for place, step in enumerate(steps):
            if isinstance(step, Argument) and step.name == "K":
                steps[place] = steps[gains[step.index or 0]]
        for k, place in self._limits.items():
            steps[place] = Argument("sat", k)
        inner = (x for place in law.saturations for x in operands(law.program.steps[place]))
        self._results = sorted({*law.inputs, *law.updates, *inner} - {*law.saturations})
        self._places = self._program.needed(self._results)
        self._reads = self._signals()
        self.bounds = self._bounds()

    def _signals(self) -> dict[int, Argument]:
        """The signals that are read, by their places. The code must be linear in them."""
        reads, signals = {}, set[int]()
        for place in self._places:
            step = self._program.steps[place]
            if isinstance(step, Argument) and step.name in _SIGNALS:
                reads[place] = step
            elif not signals & {*operands(step)}:
                continue
            elif not _is_linear(step, signals):
                raise NotCovered("the controller has a constant or a nonlinear term")
            signals.add(place)
        law = self._law
        limited = [operands(law.program.steps[place])[:1] for place in law.saturations]
        if not all(limited):
            raise NotCovered("the argument of a limit is constant")
        plain = {*law.inputs, *law.updates, *chain(*limited)} - signals - {*law.saturations}
        trims = (self._design.at_trim(self._node(read)) for read in reads.values())
        if not (all(map(self._program.is_zero, plain)) and all(map(is_zero, trims))):
            raise NotCovered("the controller's signals are not 0 at the trim")
        return reads

    def _node(self, read: Argument) -> Node:
        design, k = self._design, read.index or 0
        if read.name == "sat":
            return design.saturations[k]
        if read.name == "r":
            return design.variable(Source("w", len(design.problem.disturbances) + k))
        return design.variable(Source(read.name, k))

    def _bounds(self) -> dict[int, dict[Argument | None, Fraction]]:
        """The errors at s_j = 1, with every other signal 0. A limit reads no signal, or None."""
        program, unit = self._program, arb(self._precision.unit)
        low, high = map(ball, self._design.problem.dt or (Fraction(0), Fraction(0)))
        rest = dict.fromkeys(self._reads.values(), Rounded(arb(0), arb(0)))
        rest[Argument("dt")] = Rounded(low.union(high), high * unit)
        pairs: list[tuple[int, Argument | None]] = []
        for place in self._results:
            reads = [self._reads[x] for x in program.needed([place]) if x in self._reads]
            pairs += [(place, read) for read in reads] if reads else [(place, None)]
        cases = {x: rest | ({x: Rounded(arb(1), unit)} if x else {}) for _, x in pairs}

        def errors(rho: Sequence[arb]) -> Array:
            found = {
                read: evaluate(program, self._places, rho, arguments, self._precision)
                for read, arguments in cases.items()
            }
            return np.array([[upper_end(found[read][place].error) for place, read in pairs]])

        steps = [program.steps[place] for place in self._places] * len(cases)
        (found,) = Subdivision(steps, self._ranges, errors).run()
        if not np.isfinite(found).all():
            raise NotCovered("a coefficient overflows, or comes too near a pole")
        bounds: dict[int, dict[Argument | None, Fraction]] = {x: {} for x in self._results}
        for (place, read), bound in zip(pairs, found.tolist(), strict=True):
            bounds[place][read] = Fraction(figure(bound))
        return bounds

    @property
    def greatest(self) -> Fraction:
        bounds = (x for row in self.bounds.values() for read, x in row.items() if read)
        return max(bounds, default=Fraction(0))

    def design(self) -> Design:
        """The design with these errors as unknown numbers, and with the code's own limits."""
        exact, build, law = self._design, self._design.build, self._law
        places = {exact.saturations[k]: place for k, place in self._limits.items()}

        def error(place: int, read: Argument | None) -> Node:
            return build.node("within", value=((place, read), self.bounds[place][read]))

        def result(node: Node, place: int) -> Node:
            reads = filter(None, self.bounds.get(place, ()))
            errors = (build.multiply(error(place, x), rounded(self._node(x))) for x in reads)
            return build.add(rounded(node), *errors)

        def limit(node: Node, place: int, is_lower: bool) -> Node:
            if (value := law.program.constant(place)) is None:
                return build.add(node, error(place, None))
            return build.number(Fraction(rounded_inward(value, is_lower, self._precision)))

        @cache
        def rounded(node: Node) -> Node:
            if node.kind == "parameter" or not exact.groups_in(node):
                return node
            if node.kind != "sat":
                return build.mapped(node, rounded)
            argument, low, high = zip(
                node.arguments, operands(law.program.steps[places[node]]), strict=True
            )
            return build.node("sat", result(*argument), limit(*low, True), limit(*high, False))

        found = copy(exact)
        found.inputs = [*map(result, exact.inputs, law.inputs)]
        found.updates = [*map(result, exact.updates, law.updates)]
        found.saturations = [rounded(x) if x in places else x for x in exact.saturations]
        return found
