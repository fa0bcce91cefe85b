"""Denominators, the arguments of functions, tables, the mass matrix and the weights."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import chain, combinations
from math import floor

from ...errors import InputError
from ...verifier.core.linalg import is_positive_definite, is_positive_semidefinite
from ...verifier.core.matrix import Matrix
from ...verifier.core.polynomial import radius
from ...verifier.core.positivity import WHOLE, bernstein_coefficients
from ...verifier.display.text import short
from ...verifier.errors import Rejected
from ...verifier.limits.caps import OverLimit
from ...verifier.model.formulas.elementary import LARGEST
from ...verifier.model.formulas.expansion import Expansion
from ...verifier.model.formulas.formula import Node
from ...verifier.model.formulas.ratio import Ratio, common_bottom
from ...verifier.model.plant import Local, Plant
from ...verifier.model.problem import Problem, Table
from ...verifier.model.regions.cells import point_cell
from ...verifier.model.regions.polytope import Ranges
from ...verifier.model.statement import has_weights
from .. import limits
from ..expression.enclosure import InputLimits, as_input_error
from ..faults import each
from ..matrices.functions import Given, Written
from ..matrices.shapes import MATRICES
from ..source import place, quoted
from ..tables.weights import STRICT
from .descent import Descent, Place, small_part

# The weights of an output, [C D]'[C D], are singular together, and so may miss by rounding.
_ROUNDED_UP = 1 + Fraction(1, 10**6)
_BEYOND = f"the argument of {{}} is beyond the limit of {LARGEST}"
# For each kind of node that is not defined everywhere: the fault, and whether the domain is open.
_FAULTS = {
    "^": ("a denominator is zero", True),
    "tan": ("tan is infinite", True),
    "log": ("the argument of log is not positive", True),
    "sqrt": ("the argument of sqrt is negative", False),
    **{
        name: (_BEYOND.format(name.removesuffix("c")), False)
        for name in ("exp", "sin", "cos", "sinc")
    },
}


def check_domain(problem: Problem, given: Mapping[str, Given]) -> None:
    """Check these matrices. Of `problem`, only the polytope and the formulas are needed."""
    with as_input_error():
        checker = Checker(Plant(problem, InputLimits()))
    # The verifier cuts the range by all tables at once, so each must first be sound by itself.
    each(checker.tables, given.values())
    with as_input_error():
        _ = checker.probe
    each(lambda key: checker.matrix(key, given[key]), given)
    if "N" in given and has_weights(problem):
        checker.cross_weight()
    if "E" in given:
        with place("plant.E, divided out of A and B"):
            checker.within_limits(lambda at: (at.A, at.B))


def _where(key: str) -> str:
    return MATRICES[key].where


class Checker:
    """Looks for the faults of one problem's formulas, within one budget of work."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.parameters = plant.problem.parameters
        self.corner = Local(plant, point_cell(tuple(low for low, _ in plant.polytope.bounds)))
        self.descent = Descent(plant)
        self.arguments = Descent(plant)  # with work of its own, which slow calls cannot use up
        self.parse = cache(plant.scope.parse)
        self.faults: dict[Node, str | None] = {}
        self.covered: set[Node] = set()

    @cached_property
    def probe(self) -> Local:
        """The formulas on one small cell: their degrees are the same on all."""
        bounds = self.plant.polytope.bounds
        roots = Ranges(bounds, bounds).roots(self.plant.breakpoints, self.plant.limits)
        return Local(self.plant, small_part(roots[0]))

    @cached_property
    def pi(self) -> tuple[Fraction, Fraction]:
        return Expansion(point_cell(()), self.plant.limits).interval(self.plant.scope.node("pi"))

    def within_limits(self, evaluate: Callable[[Local], object]) -> None:
        try:
            evaluate(self.probe)
        except OverLimit as error:
            self.probe.work = 0
            raise InputError(str(error)) from None
        except Rejected:  # the cell may lie outside a hull, and `fault` names the place if not
            pass

    def entries(self, given: Written, check: Callable[[Node], None]) -> None:
        def parsed(text: object) -> None:
            with place(quoted(str(text))), as_input_error():
                check(self.parse(str(text)))

        replace(given.entries, rows=given.formulas).read(parsed)

    def tables(self, given: Given) -> None:
        if isinstance(given, Table):
            with place("grid"):
                each(
                    lambda pair: self.cover(*pair),
                    zip(given.parameters, given.breakpoints, strict=True),
                )
        else:
            self.entries(given, self.tables_in)

    def tables_in(self, node: Node) -> None:
        if node not in self.covered:
            for argument in node.arguments:
                self.tables_in(argument)
            if node.kind == "interp1":
                parameter, *lists = node.arguments
                numbers = Expansion(point_cell(()), self.plant.limits)
                points = [numbers.number(x) for x in lists[: len(lists) // 2]]
                self.cover(self.parameters[parameter.value], points)
            self.covered.add(node)

    def cover(self, name: str, points: Sequence[Fraction]) -> None:
        low, high = self.plant.polytope.bounds[self.parameters.index(name)]
        if low < points[0] or high > points[-1]:
            raise InputError(
                f"{quoted(name)} reaches {short(low if low < points[0] else high)}, beyond its "
                f"table, which runs from {short(points[0])} to {short(points[-1])}"
            )

    def matrix(self, key: str, given: Given) -> None:
        self.probe.work = 0
        if isinstance(given, Written):
            self.entries(given, self.entry)
            with place(_where(key)):
                self.common_denominator(map(self.parse, chain(*given.formulas)))
                self.within_limits(lambda at: at.written(key))
        if key == "E":
            self.mass()
        if key in ("Q", "process_noise", *STRICT) and isinstance(given, Written):
            self.symmetry(key, given)
            self.definiteness(key)

    def entry(self, node: Node) -> None:
        if fault := self.fault(node):
            raise InputError(fault)
        if node.kind == "number":
            return
        self.within_limits(lambda at: at.value(node))
        self.corner.work = 0
        with suppress(Rejected):
            if min(map(abs, self.corner.interval(node))) > 10**limits.EXPONENT:
                raise InputError(f"is larger than the limit of 1e{limits.EXPONENT}")

    def common_denominator(self, nodes: Iterable[Node]) -> None:
        """Refuse one of too high a degree before it is multiplied out, which would take long."""
        self.within_limits(
            lambda at: at.limits.check("degree", common_bottom([*map(at.value, nodes)]).total())
        )

    def fault(self, node: Node) -> str | None:
        """Why the formula is not defined everywhere. The innermost fault comes first."""
        if node not in self.faults:
            inner = next(filter(None, map(self.fault, node.arguments)), None)
            if inner and node.kind == "name":
                inner = f"in {quoted(node.value)}: {inner}"
            self.faults[node] = inner or self.own_fault(node)
        return self.faults[node]

    def own_fault(self, node: Node) -> str | None:
        if node.kind == "+":
            self.common_denominator(node.arguments)
        if node.kind not in _FAULTS or (node.kind == "^" and node.value >= 0):
            return None
        if node.kind in ("exp", "tan") and (fault := self.argument_fault(node)):
            return fault
        self.within_limits(lambda at: at.value(node))
        cause, strict = _FAULTS[node.kind]
        found = self.descent.find(
            lambda at: bool(at.value(node)),
            node.uses,
            strict=strict,
            nonzero=node.arguments[0] if node.kind == "^" else None,
        )
        return cause + found.text(self.parameters, node.uses) if found else None

    def argument_fault(self, call: Node) -> str | None:
        """A fault that shows in the argument alone. Far from 0, the call is slow to enclose."""
        (argument,) = call.arguments

        def within_limit(at: Local) -> bool:
            return max(map(abs, at.interval(argument))) <= LARGEST

        def beyond_limit(at: Local) -> bool:
            low, high = at.interval(argument)
            return low > LARGEST or high < -LARGEST

        def between_poles(at: Local) -> bool:
            branches = (x / pi + Fraction(1, 2) for x in at.interval(argument) for pi in self.pi)
            return len(set(map(floor, branches))) == 1

        self.within_limits(lambda at: at.value(argument))
        if found := self.arguments.find(within_limit, call.uses, strict=False, fails=beyond_limit):
            return _BEYOND.format(call.kind) + found.text(self.parameters, call.uses)
        if call.kind == "tan" and (
            found := self.arguments.find(between_poles, call.uses, strict=True)
        ):
            return _FAULTS["tan"][0] + found.text(self.parameters, call.uses)
        return None

    def mass(self) -> None:
        def invertible(at: Local) -> bool:
            mass = at.written("E")
            return bool(mass and at.inverse(mass))

        with place("plant.E"):
            self.within_limits(invertible)
        uses = self.plant.uses("E")
        if found := self.descent.find(invertible, uses, strict=True):
            raise InputError(
                f"plant.E is singular{found.text(self.parameters, uses)}; "
                "algebraic equations must be eliminated first"
            )

    def symmetry(self, key: str, given: Written) -> None:
        for i, j in combinations(range(len(given.formulas)), 2):
            pair = given.formulas[i][j], given.formulas[j][i]
            if pair[0] == pair[1]:
                continue
            difference = self.plant.scope.parse("({})-({})".format(*pair))
            if self.descent.anywhere(partial(_is_nonzero, difference), difference.uses):
                raise InputError(
                    f"{_where(key)} is not symmetric: row {i + 1}, column {j + 1} is "
                    f"{quoted(pair[0])}, and row {j + 1}, column {i + 1} is {quoted(pair[1])}"
                )

    def definiteness(self, key: str) -> None:
        strict, uses = key in STRICT, self.plant.uses(key)
        if found := self.indefinite(lambda at: at.written(key), uses, strict):
            raise InputError(
                f"{_where(key)} is not positive {'definite' if strict else 'semidefinite'}"
                f"{found.text(self.parameters, uses)}"
            )

    def cross_weight(self) -> None:
        def whole(at: Local) -> Ratio | None:
            Q, R = (Ratio(M.top * _ROUNDED_UP, M.bottom) for M in (at.Q, at.R))
            return at.N and at.blocks([[Q, at.N], [at.N.T, R]])

        uses = set[int]().union(*map(self.plant.uses, "QCRN"))
        if found := self.indefinite(whole, uses, strict=False):
            raise InputError(
                "weights.N is too large for Q and R: the cost is negative for some x and u, as "
                f"[Q N; N' R] is not positive semidefinite{found.text(self.parameters, uses)}"
            )

    def indefinite(
        self, select: Callable[[Local], Ratio | None], uses: set[int], strict: bool
    ) -> Place | None:
        test = is_positive_definite if strict else is_positive_semidefinite

        def passes(sign: int, at: Local) -> bool:
            """Whether each Bernstein coefficient does, with its remainder added or taken off."""
            weight = select(at)
            tops = at.enclosed([weight.top] if weight else [])
            for (M,) in bernstein_coefficients(tops, (WHOLE,) * at.axes):
                at.pay(len(M.rows) ** 3)
                rest = Matrix.diagonal([sum(map(radius, row)) for row in M.rows])
                if not test(M.centre() + rest * Fraction(sign, M.denominator)):
                    return False
            return True

        holds = partial(passes, -1 if strict else 1)
        return self.descent.find(holds, uses, strict=strict, fails=lambda at: not passes(1, at))


def _is_nonzero(node: Node, at: Local) -> bool:
    return not at.value(node).top.is_zero()
