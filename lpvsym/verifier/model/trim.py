"""That a trim is an equilibrium for every rho, strictly inside every limit (§ Trim)."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from itertools import chain

from ..core.matrix import Matrix, scalar
from ..core.polynomial import MASK, Polynomial, Terms, degrees, lift
from ..errors import require, step
from .design import Design, Source, sources
from .formulas.formula import Node
from .formulas.ratio import Ratio
from .plant import Local, Plant
from .problem import Ends
from .regions.cells import Cell

_UNLESS = " (unless by an identity between functions; write each call as the equation has it)"


class _Identities(Local):
    """For identities alone: calls whose arguments have the same value are the same, and the square
    of a root is its argument.
    """

    def __init__(self, plant: Plant, cell: Cell) -> None:
        super().__init__(plant, cell)
        self._squares: dict[int, Ratio] = {}  # by the key of each root's variable

    def _new_call(self, function: str, argument: Node | None) -> Ratio:
        found = super()._new_call(function, argument)
        if function == "sqrt" and argument and not found.top.is_exact:
            (key,) = found.top.rows[0][0].terms
            self._squares[key] = self.value(argument)
        return found

    def _reduced(self, x: Polynomial, key: int) -> Polynomial:
        """A positive multiple of x, in which this root has no power above 1."""
        by_square, total = defaultdict[int, Terms](dict), Ratio(scalar(0))
        for monomial, c in x.terms.items():
            pairs = (monomial // key & MASK) // 2
            by_square[pairs][monomial - 2 * pairs * key] = c
        for pairs in range(max(by_square, default=0), -1, -1):
            own = Ratio(Matrix([[Polynomial(by_square[pairs])]]))
            total = self.plus(self.times(total, self._squares[key]), own)
        return lift(total.top.rows[0][0]) + Polynomial({}, x.radius)

    def vanishes(self, x: Ratio) -> bool:
        """The argument of a root holds only earlier ones, so the last is reduced first."""
        entries = map(lift, filter(None, chain(*x.top.rows)))
        roots = [*reversed(self._squares)]
        return not any(reduce(self._reduced, roots, y) for y in entries)

    def identity(self, argument: Node) -> object:
        x = self.value(argument)
        top = x.top.simplified()
        terms = frozenset(lift(top.rows[0][0]).terms.items())
        return terms, top.denominator, frozenset(x.bottom.items())


def cells_with_period(plant: Plant) -> list[Cell]:
    return [root.times_box([plant.problem.dt] if plant.problem.dt else []) for root in plant.roots]


def interval(plant: Plant, node: Node) -> Ends:
    """Numbers below and above a formula in the parameters."""
    if node.kind == "number":
        return node.value, node.value
    cells = cells_with_period(plant)[: None if node.uses else 1]
    ends = [*chain(*(Local(plant, cell).interval(node) for cell in cells))]
    return min(ends), max(ends)


def _check_smooth(at: Local, design: Design) -> None:
    """Each function of a signal has a derivative at the trim, even where its slope is not used."""
    stack = [*design.residuals.values(), *design.actuators, *design.sensors, *design.outputs]
    stack += design.inputs + design.updates
    seen = set(stack)
    while stack:
        node = stack.pop()
        stack += [x for x in dict.fromkeys(node.arguments) if x not in seen]
        seen.update(node.arguments)
        divides = node.kind == "tan" or (node.kind == "^" and node.value < 0)
        if design.groups_in(node) and (divides or node.kind in ("sqrt", "log")):
            a = design.at_trim(node.arguments[0])
            low, high = at.interval(design.build.call("cos", a) if node.kind == "tan" else a)
            what = "a quotient" if node.kind == "^" else node.kind
            require(low > 0 or (divides and high < 0), f"{what} has no derivative at the trim")


def check_trim(plant: Plant, cell: Cell) -> None:
    design, problem, at = plant.design, plant.problem, _Identities(plant, cell)
    build, rest = design.build, design.at_trim

    def column(nodes: Sequence[Node]) -> Ratio:
        return at.table([[rest(node)] for node in nodes])

    def require_zero(x: Ratio, cause: str) -> None:
        has_calls = any(degrees(chain(*x.top.rows))[cell.axes :])
        require(at.vanishes(x), f"the trim is no equilibrium{_UNLESS * has_calls}: {cause}")

    _check_smooth(at, design)
    with step("plant"):
        for line, residual in design.residuals.items():
            with step(f"line {line}"):
                require_zero(at.value(rest(residual)), "this equation does not hold there")
        if order := design.matrix_order:
            pushes = (("A", design.group("x")[:order]), ("B", design.actuators))
            moved = at.plus(*(at.times(at.rate(name), column(nodes)) for name, nodes in pushes))
            require_zero(at.plus(moved, -column(design.group("dx")[:order])), "Ax + Bu moves it")
    with step("controller"):
        names = problem.controller_states + problem.inputs
        variables: tuple[Source, ...] = sources("dxc", len(design.updates)) + sources(
            "u", problem.m
        )
        for name, variable, node in zip(
            names, variables, design.updates + design.inputs, strict=True
        ):
            difference = build.subtract(rest(node), rest(design.variable(variable)))
            require_zero(at.value(difference), f"{name[:40]!a} does not stay there")
    for number, node in enumerate(design.saturations, 1):
        _, low, high = node.arguments
        room = build.subtract(rest(node), low), build.subtract(high, rest(node))
        inside = all(at.interval(x)[0] > 0 for x in room)
        require(inside, f"the trim is not shown to be strictly inside the limits of sat {number}")
