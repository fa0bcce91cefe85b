"""Formulas on one cell, as polynomials in its coordinates t.

A formula is first worked out exactly, as a rational function of t and of one further variable for
each call of an elementary function. Only then does `enclosed` put polynomials in place of those
variables, so that terms cancel as they would on paper (§ Denominators, § Remainders).
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import chain
from math import prod
from typing import cast

from ...core.linalg import inverse
from ...core.matrix import ONE, Matrix, Number, between, scalar, truncated
from ...core.polynomial import MASK, WIDTH, Polynomial, Terms, degrees, lift, variable
from ...core.positivity import bounds
from ...core.routh import faddeev_leverrier
from ...errors import require
from ...limits.caps import Limits
from ...limits.counter import pay
from ..regions.cells import Cell
from .elementary import HALF, Elementary
from .flows import exponential
from .formula import Node
from .ratio import Factor, Ratio, common_bottom, divided, primitive
from .tables import weights

# The relative precision of a function on a cell, where each bit costs degree, and of a number.
CELL_BITS, NUMBER_BITS = 40, 160

# With each so many variables, a term takes as long again to handle.
VARIABLES = 16

# The units of work around each product of terms, beside those that the arithmetic pays.
HANDLING = 3

# sin(k pi / 6), where it is rational.
_SINES: dict[int, Number] = {0: 0, 1: HALF, 3: 1, 5: HALF, 6: 0, 7: -HALF, 9: -1, 11: -HALF}


class Expansion:
    """The values of formulas on a cell. `work` counts the products of terms so far."""

    def __init__(self, cell: Cell, limits: Limits) -> None:
        self.axes, self.limits, self.work = cell.axes, limits, 0
        self._values: dict[Node, Ratio] = {}
        self._calls: dict[tuple[str, object], Ratio] = {}
        # For the variable of each call: its enclosure, and the axes of the cell that it moves with.
        self._enclosures: dict[int, Matrix] = {}
        self._moves: dict[int, set[int]] = {}
        self._positive: dict[Factor, None] = {}
        self.pay(cell.simplex << cell.simplex)
        self.rho = [x.simplified() for x in cell.coordinates()[1:]]

    def pay(self, work: int) -> None:
        work *= 1 + (self.axes + len(self._enclosures)) // VARIABLES
        self.work += work
        self.limits.check("expansion", self.work)
        pay(HANDLING * work)

    def _pay(self, left: Ratio, right: Ratio) -> None:
        a, b = (x.size + sum(map(len, x.bottom.elements())) for x in (left, right))
        handling = min(self.axes, VARIABLES) ** 2 // 3  # each term begets more along each axis
        handling *= not (left.top.is_exact or right.top.is_exact)
        self.pay(40 + a * b // right.top.shape[0] + (a + b) * handling)

    def over(self, x: Ratio, bottom: Counter[Factor]) -> Matrix:
        """The numerator of x over a multiple of its denominator."""
        if not bottom:
            return x.top
        top = Ratio(x.top)
        for factor in (bottom - x.bottom).elements():
            scale = Matrix([[Polynomial(dict(factor))]])
            self.pay(top.size * Ratio(scale).size)
            top = Ratio(top.top.times(scale))
        return top.top

    def unit(self, d: Matrix) -> Fraction:
        """What brings an enclosed denominator to 1 at the centre. It is positive on the cube."""
        require(bounds(self._counted(d))[0] > 0, "a denominator is not shown to keep clear of zero")
        return 1 / d.centre()[0, 0]

    def times(self, left: Ratio, right: Ratio) -> Ratio:
        self._pay(left, right)
        found = Ratio(left.top @ right.top, left.bottom + right.bottom).cancelled(self.pay)
        self.limits.check("degree", max(degrees(chain(*found.top.rows), 1)))
        self.limits.check("degree", found.bottom.total())
        return found

    def plus(self, left: Ratio, right: Ratio) -> Ratio:
        common = common_bottom([left, right])
        self.pay(40 + left.size + right.size)
        return Ratio(self.over(left, common) + self.over(right, common), common).cancelled(self.pay)

    def _product(self, left: Matrix, right: Matrix) -> Matrix:
        self._pay(Ratio(left), Ratio(right))
        return left @ right

    def blocks(self, grid: Sequence[Sequence[Ratio]]) -> Ratio:
        self.pay(20 * sum(map(len, grid)))
        common = common_bottom([*chain(*grid)])
        return Ratio(Matrix.blocks([[self.over(x, common) for x in row] for row in grid]), common)

    def table(self, rows: Sequence[Sequence[Node]]) -> Ratio:
        """The matrix with these entries."""
        if all(node.kind == "number" for node in chain(*rows)):
            return Ratio(Matrix.of([node.value for node in row] for row in rows))
        return self.blocks([[*map(self.value, row)] for row in rows])

    def value(self, node: Node) -> Ratio:
        if node not in self._values:
            self._values[node] = self._evaluate(node)
        return self._values[node]

    def number(self, node: Node) -> Fraction:
        if node.kind == "number":
            return cast(Fraction, node.value)
        top = self.value(node).top
        require(top.is_exact and not self.value(node).bottom, "a breakpoint must be rational")
        self.limits.check(
            "digits", max(abs(top.rows[0][0]), top.denominator).bit_length() * 3 // 10
        )
        return top[0, 0]

    def interval(self, node: Node) -> tuple[Fraction, Fraction]:
        """Numbers below and above the formula on the cell."""
        x = self.value(node)
        top, bottom = self.bounds(x.top), self.bounds(self.over(Ratio(ONE), x.bottom))
        require(bottom[0] > 0, "a denominator is not shown to keep clear of zero")
        ends = [a / b for a in top for b in bottom]
        return min(ends), max(ends)

    def _evaluate(self, node: Node) -> Ratio:
        match node.kind, node.arguments:
            case "number", ():
                return Ratio(scalar(node.value))
            case "parameter", ():
                return Ratio(self.rho[node.value])
            case "name", (formula,):
                return self.value(formula)
            case "+", terms:
                return reduce(self.plus, map(self.value, terms))
            case "*", factors:
                return reduce(self.times, map(self.value, factors))
            case "^", (base,):
                factor = self.value(base) if node.value >= 0 else self._reciprocal(base)
                return reduce(self.times, (factor for _ in range(abs(node.value))), Ratio(ONE))
            case "interp1", (parameter, *lists):
                self.pay(5 * len(lists))
                x, y = lists[: len(lists) // 2], lists[len(lists) // 2 :]
                pairs = weights([*map(self.number, x)], self.rho[parameter.value])
                return self.plus(*(self.times(self.value(y[k]), Ratio(w)) for k, w in pairs))
            case "within", ():
                return self._variable(between(-node.value[1], node.value[1]), set())
            case "tan", (angle,):
                return self.times(self._call("sin", angle), self.inverse(self._call("cos", angle)))
        return self._call(node.kind, *node.arguments)

    def _reciprocal(self, node: Node) -> Ratio:
        """1 / node, factor by factor, so that equal factors of denominators are recognised."""
        if node.kind in ("*", "name"):
            self._pay(self.value(node), Ratio(ONE))
            return reduce(self.times, map(self._reciprocal, node.arguments))
        return self.inverse(self.value(node))

    def inverse(self, M: Ratio) -> Ratio:
        """The inverse of a square matrix, whose determinant is shown to keep clear of zero."""
        cleared, n = self.over(Ratio(ONE), M.bottom), len(M.top.rows)
        if M.top.is_exact:
            self._pay(Ratio(Matrix.zeros(n, n)), M)
            require(n > 1 or not M.top.is_zero(), "a denominator is zero")
            return Ratio(inverse(M.top).times(cleared)).cancelled(self.pay)
        for c, adjugate in faddeev_leverrier(M.top):  # noqa: B007
            self._pay(M, Ratio(adjugate))
        require(bool(c), "a denominator is zero")
        top, rest = adjugate.times(cleared) * -M.top.denominator, Matrix([[c]])
        hints = [x.rows[0][0] for x in self.rho] + [row[i] for i, row in enumerate(M.top.rows)]
        bottom = Counter[Factor]()
        for factor in [*self._positive, *(primitive(x) for x in hints if degrees([x])), None]:
            while degrees(rest.rows[0]):
                chosen = factor or primitive(rest.rows[0][0])
                if not divided(rest, chosen, self.pay):
                    break
                chosen = self._oriented(chosen)
                rest = divided(rest, chosen, self.pay) or rest
                bottom[chosen] += 1
        return Ratio(top * (1 / rest.simplified()[0, 0]), bottom).cancelled(self.pay)

    def _oriented(self, factor: Factor) -> Factor:
        """The factor or its negative, whichever is shown to be positive on the cell."""
        if factor not in self._positive:
            low, high = self.bounds(Matrix([[Polynomial(dict(factor))]]))
            require(low > 0 or high < 0, "a denominator is not shown to keep clear of zero")
            factor = factor if low > 0 else frozenset((key, -x) for key, x in factor)
            self._positive[factor] = None
        return factor

    def bounds(self, x: Matrix) -> tuple[Fraction, Fraction]:
        """Numbers below and above a 1 x 1 numerator on the cell."""
        return bounds(self._counted(self._substituted(x, self._enclosures)))

    def _counted(self, x: Matrix) -> Matrix:
        """x, once the Bernstein coefficients of it are paid for."""
        self.pay(20 * prod(degree + 1 for degree in degrees(x.rows[0])))
        return x

    def _call(self, function: str, argument: Node | None = None) -> Ratio:
        """A variable that stands for the call, or its value if that is plainly rational."""
        key = function, argument and self.identity(argument)
        if key not in self._calls:
            self._calls[key] = self._new_call(function, argument)
        return self._calls[key]

    def identity(self, argument: Node) -> object:
        """Calls of one function share a variable if this is equal for their arguments."""
        return argument

    def _new_call(self, function: str, argument: Node | None) -> Ratio:
        if argument is None:
            moves, exact = set[int](), Elementary(NUMBER_BITS)
            found = exact.shortened(exact.pi())
        else:
            x = self.value(argument)
            if function in ("sin", "cos") and (known := self._at_special_angle(function, x)):
                return known
            parts = x.top, self.over(Ratio(ONE), x.bottom)
            moves = self.moves_with(parts)
            tools = Elementary(CELL_BITS if moves else NUMBER_BITS, self._product)
            top, bottom = (self._counted(self._substituted(M, self._enclosures)) for M in parts)
            inner = tools.shortened(self._product(top, tools.reciprocal(bottom)))
            found = tools.shortened(getattr(tools, function)(self._counted(inner)))
            self.pay(sum(k**3 for k in degrees(found.rows[0])) // 8)  # for its Bernstein basis
        return self._variable(found, moves)

    def _variable(self, enclosure: Matrix, moves: set[int]) -> Ratio:
        if enclosure.is_exact:
            return Ratio(enclosure)
        axis = self.axes + len(self._enclosures)
        self._enclosures[axis], self._moves[axis] = enclosure, moves
        return Ratio(Matrix([[variable(axis)]]))

    def _polynomial(self, x: Ratio, tools: Elementary) -> Matrix:
        """x as polynomials in t, with radii."""
        top, bottom = (
            self._substituted(M, self._enclosures) for M in (x.top, self.over(Ratio(ONE), x.bottom))
        )
        return top.times(tools.reciprocal(self._counted(bottom)))

    def exponential(self, M: Ratio, places: int) -> Ratio:
        """exp(M) to so many binary places, with a variable for each entry that is not rational."""
        moves = self.moves_with([M.top, self.over(Ratio(ONE), M.bottom)])
        found = exponential(self._polynomial(M, Elementary(places, self._product)), places)
        entries = (
            [Matrix([[x]], found.denominator).simplified() for x in row] for row in found.rows
        )
        return self.blocks([[self._variable(x, moves) for x in row] for row in entries])

    def _at_special_angle(self, function: str, x: Ratio) -> Ratio | None:
        pi = self._calls.get(("pi", None))
        terms = lift(x.top.rows[0][0]).terms
        if not pi or x.bottom or terms.keys() != pi.top.rows[0][0].terms.keys():
            return None
        sixths, left = divmod(6 * sum(terms.values()), x.top.denominator)
        sine = None if left else _SINES.get((sixths + 3 * (function == "cos")) % 12)
        return None if sine is None else Ratio(scalar(sine))

    def moves_with(self, matrices: Iterable[Matrix]) -> set[int]:
        """The axes of the cell on which these numerators depend, directly or through a call."""
        return set[int]().union(*(self._moves.get(k, {k}) for k in _variables(matrices)))

    def enclosed(self, matrices: Sequence[Matrix], pinned: Iterable[int] = ()) -> list[Matrix]:
        """These numerators as polynomials in t alone, for use together.

        An axis that enters through one call alone, and is not pinned, sweeps that call's range in
        place of its own. So t then names no particular rho (§ One call).
        """
        used, values = _variables(matrices), dict(self._enclosures)
        users = Counter(chain(pinned, *(self._moves.get(k, {k}) for k in used)))
        for k in used & values.keys():
            if len(self._moves[k]) == 1 and users[axis := min(self._moves[k])] == 1:
                values[k] = _swept(*bounds(self._counted(values[k])), axis)
        return [self._substituted(M, values) for M in matrices]

    def _substituted(self, M: Matrix, values: Mapping[int, Matrix]) -> Matrix:
        if not values or M.is_exact:
            return M
        shift, monomials = WIDTH * self.axes, {0: ONE}
        tools = Elementary(CELL_BITS if self.moves_with([M]) else NUMBER_BITS)

        def monomial(key: int) -> Matrix:
            done = 0
            for k in range(key.bit_length() // WIDTH + 1):
                for _ in range(key >> WIDTH * k & MASK):
                    before, done = done, done + (1 << WIDTH * k)
                    if done not in monomials:
                        found = self._product(monomials[before], values[self.axes + k])
                        monomials[done] = tools.shortened(found) if before else found
            return monomials[key]

        # A row for each entry of M, with what multiplies each monomial of the calls.
        entries = [*map(lift, chain(*M.rows))]
        columns = defaultdict[int, list[Terms]](lambda: [{} for _ in entries])
        for k, entry in enumerate(entries):
            for key, c in entry.terms.items():
                columns[key >> shift][k][key % (1 << shift)] = c
        if not any(columns):
            return M.simplified()
        factors = Matrix((map(Polynomial, x) for x in columns.values()), M.denominator).T
        found = self._product(factors, Matrix.blocks([[monomial(key)] for key in columns]))
        return found.reshaped(len(M.rows)).simplified()


def _variables(matrices: Iterable[Matrix]) -> set[int]:
    found = degrees(x for M in matrices for row in M.rows for x in row)
    return {k for k, degree in enumerate(found) if degree}


def _swept(low: Fraction, high: Fraction, axis: int) -> Matrix:
    """A line along the axis that passes through [low, high], in short numbers."""
    width = high - low or Fraction(1)
    places = CELL_BITS + width.denominator.bit_length() - width.numerator.bit_length()
    low, high = (
        bounds(truncated(scalar(low), places))[0],
        bounds(truncated(scalar(high), places))[1],
    )
    return (scalar(low + high) + Matrix([[variable(axis)]]) * (high - low)) * HALF
