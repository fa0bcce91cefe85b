"""The one way to the plant: at a point, as polynomials on a cell, or as matrices whose hull holds
a region. No rule reads a problem's matrices in any other way (§ Plants).

A `Select` says which matrices are wanted. It is given a `Local`, and may combine what that offers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain, product
from math import prod
from typing import Any, NamedTuple

from ..core.matrix import ONE, Matrix, between, scalar
from ..core.polynomial import degrees, is_affine, radius
from ..core.positivity import WHOLE, bernstein_coefficients, bounds
from ..errors import Rejected, require, step
from ..limits.caps import Limits, OverLimit
from ..limits.counter import capped, hold, projected
from .certificate import Certificate, Observer, Outline, Schedule
from .design import Design, Parsed, Source, sources
from .formulas.expansion import Expansion
from .formulas.formula import Node, Scope
from .formulas.ratio import Ratio, common_bottom
from .formulas.tables import check_breakpoints, check_table, interpolated
from .problem import Function, Point, Problem, Table
from .regions.cells import Cell, box_cell, point_cell
from .regions.outline import outline_cells
from .regions.polytope import Hull, Polytope, Ranges
from .signals import Dynamics
from .slopes import Slopes


class Local(Expansion):
    """The design on one cell.

    A and B are the plant's linearisation, with the mass matrix divided out. The applied gain is
    K_s + W Delta. Without a schedule K_s = 0, W = I.
    """

    def __init__(self, plant: "Plant", cell: Cell) -> None:
        super().__init__(cell, plant.limits)
        self.plant, self.problem = plant, plant.problem
        self._matrices: dict[str, Ratio] = {}

    def _evaluate(self, node: Node) -> Ratio:
        if node.kind != "entry":
            return super()._evaluate(node)
        name, row, column = node.value
        M = getattr(self, name) if name in ("Q", "R") else self._needed(name)
        return Ratio(M.top.part([row], [column]), M.bottom).cancelled(self.pay)

    def written(self, name: str) -> Ratio | None:
        """The matrix of this name as its formulas or its table give it, if it has either."""
        function = self.plant.functions.get(name)
        with step(name):
            if isinstance(function, Table):
                rho = [self.rho[self.problem.parameters.index(x)] for x in function.parameters]
                self.pay(len(function.values[0].entries()) << 2 * len(rho))
                return Ratio(interpolated(function, rho))
            if function is None:
                return None
            rows = enumerate(function, 1)
            return self.blocks([[self._entry(i, *x) for x in enumerate(row, 1)] for i, row in rows])

    def _entry(self, row: int, column: int, node: Node) -> Ratio:
        with step(f"row {row}, column {column}"):
            return self.value(node)

    def listed(self, name: str) -> Ratio | None:
        """The matrix of this name as the problem's own numbers give it, if they do."""
        terms = getattr(self.problem, name)
        if not terms or isinstance(terms, Matrix):
            return Ratio(terms) if terms else None
        if self.plant.functions:
            self.pay(prod(terms[0].shape) * sum(Ratio(rho).size for rho in self.rho))
        pairs = zip(terms[1:], self.rho[: self.problem.p], strict=True)
        return Ratio(sum((M.times(rho) for M, rho in pairs if not M.is_zero()), terms[0]))

    def _needed(self, name: str, found: Ratio | None = None) -> Ratio:
        if name not in self._matrices:
            if not (found := found or self.written(name)):
                raise Rejected(f"the problem has no {name}")
            self._matrices[name] = found
        return self._matrices[name]

    @cached_property
    def _mass_inverse(self) -> Ratio | None:
        mass = self.written("E")
        with step("E"):
            return mass and self.inverse(mass)

    def rate(self, name: str) -> Ratio:
        """The plant's own A, B or Bw, with its E divided out."""
        M = self._needed(name, None if name == "Bw" else self.listed(name))
        return self.times(self._mass_inverse, M) if self._mass_inverse else M

    @cached_property
    def A(self) -> Ratio:
        return self._linearised("A", sources("x", self.problem.n))

    @cached_property
    def B(self) -> Ratio:
        return self._linearised("B", sources("u", self.problem.m))

    def _linearised(self, name: str, columns: Sequence[Source]) -> Ratio:
        if self.problem.written.equations or self.problem.actuators:
            return self.plant.dynamics.matrix(self, columns)
        return self.rate(name)

    @cached_property
    def N(self) -> Ratio | None:
        return self.written("N")

    @cached_property
    def without_cross_weight(self) -> tuple[Ratio, Ratio, Ratio]:
        """A, Q and K_s for the input u + R^-1 N'x, whose cost has no cross term."""
        if self.N is None:
            return self.A, self.Q, self.K_s
        K = -self.times(self.inverse(self.R), self.N.T)
        A, Q = self.plus(self.A, self.times(self.B, K)), self.plus(self.Q, self.times(self.N, K))
        return A, Q, self.plus(self.K_s, K)

    @cached_property
    def Q(self) -> Ratio:
        return self._needed("Q", self.listed("Q") or self.squared_output())

    def squared_output(self) -> Ratio | None:
        C = self.written("C")
        return C and self.times(C.T, C)

    @cached_property
    def R(self) -> Ratio:
        return self._needed("R", self.listed("R"))

    @cached_property
    def K_s(self) -> Ratio:
        return self.written("gain") or Ratio(Matrix.zeros(self.problem.m, self.problem.n))

    @cached_property
    def W(self) -> Ratio:
        scale, inputs = self.written("scale"), range(self.problem.m)
        if scale is None:
            return Ratio(Matrix.identity(self.problem.m))
        positive = all(self.bounds(scale.top.part([i], [0]))[0] > 0 for i in inputs)
        require(positive, "the schedule's scale is not shown to be positive")
        rows = ([scale.top.rows[i][0] if i == j else 0 for j in inputs] for i in inputs)
        return Ratio(Matrix(rows, scale.top.denominator), scale.bottom)


Select = Callable[[Local], Sequence[Ratio]]


def open_loop(at: Local) -> Sequence[Ratio]:
    return at.A, at.B


def weights(at: Local) -> Sequence[Ratio]:
    return at.Q, at.R


def schedule(at: Local) -> Sequence[Ratio]:
    """K_s and W. The applied gain is K_s + WK for a K of the certificate's box."""
    return at.K_s, at.W


def design_matrices(
    problem: Problem, schedule: Schedule | None, observer: Observer | None
) -> dict[str, Function]:
    """By name, each matrix of the problem and of a certificate's choices that is a function."""
    chosen = dict(vars(schedule)) if schedule else {}
    if observer is not None:
        chosen |= {name if name == "L" else f"{name}o": M for name, M in vars(observer).items()}
    return {name: M for name, M in chosen.items() if M is not None} | problem.written.matrices


class Cleared(NamedTuple):
    """Matrices on a cell: `matrices` over `d`, which is positive there and 1 at the centre."""

    d: Matrix
    matrices: list[Matrix]
    work: int  # what the expansion took, for the budget


class Vertex(NamedTuple):
    """One member of a hull. It is the plant at `near` if the plant is affine, else close to it."""

    near: Point
    matrices: tuple[Matrix, ...]


@dataclass(frozen=True, eq=False)
class Plant:
    """A problem's matrices with a certificate's schedule, cuts, halvings, outline and observer.

    If `as_believed`, the parameters that are not measured are held at the middle of their range.
    """

    problem: Problem
    limits: Limits
    schedule: Schedule | None = None
    cuts: tuple[tuple[Fraction, ...], ...] = ()
    halvings: int = 0
    outline: Outline | None = None
    observer: Observer | None = None
    as_believed: bool = False

    @staticmethod
    def of(certificate: Certificate, limits: Limits) -> "Plant":
        c = certificate
        return Plant(c.problem, limits, c.schedule, c.cuts, c.halvings, c.outline, c.observer)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def believed(self) -> "Plant":
        """The plant that the controller believes in."""
        return replace(self, as_believed=True) if self.unmeasured else self

    @cached_property
    def unscheduled(self) -> "Plant":
        return replace(self, schedule=None) if self.schedule else self

    @cached_property
    def unmeasured(self) -> set[int]:
        names, measured = self.problem.parameters, self.problem.measured
        return {i for i, name in enumerate(names) if measured is not None and name not in measured}

    @cached_property
    def scope(self) -> Scope:
        scope, formulas = Scope(self.problem.parameters, self.limits), self.problem.formulas
        for table in ("constants", "definitions"):
            for name, text in getattr(formulas, table, ()):
                with step(table), step(ascii(name[:40])):
                    node = scope.define(name, text)
                    require(table != "constants" or not node.uses, "it depends on a parameter")
        return scope

    @cached_property
    def functions(self) -> dict[str, Parsed]:
        """Each matrix that has formulas or a table, with the schedule's and the observer's."""
        given = design_matrices(self.problem, self.schedule, self.observer)
        return {name: self._parsed(name, function) for name, function in given.items()}

    def _parsed(self, name: str, function: Function) -> Parsed:
        with step(name):
            if not isinstance(function, Table):
                return tuple(tuple(map(self.scope.parse, row)) for row in function)
            check_table(function, self.problem.parameters)
            require(function.degree == 1, "only a Lyapunov matrix may have a degree")
            return function

    @cached_property
    def design(self) -> Design:
        return Design(self.problem, self.scope, self.functions)

    @cached_property
    def dynamics(self) -> Dynamics:
        """Of the linearised plant, with each input as a source."""
        return Dynamics.of(Slopes(self.design))

    def uses(self, name: str) -> set[int]:
        """The indices of the parameters in one of the `functions`."""
        function = self.functions.get(name, ())
        if isinstance(function, Table):
            return set(map(self.problem.parameters.index, function.parameters))
        return set[int]().union(*(node.uses for node in chain(*function)))

    @cached_property
    def polytope(self) -> Polytope:
        ranges, vertices = self.problem.ranges, self.problem.vertices or ()
        if ranges is None and not self.as_believed:
            return Hull(vertices)
        if ranges is None:
            mean = (sum(x, Fraction(0)) / len(vertices) for x in zip(*vertices, strict=True))
            point = tuple((x, x) for x in mean)
            return Ranges(point, point)
        outer, inner = list(ranges), list(ranges)
        numbers = Expansion(point_cell(()), self.limits)
        for i, texts in enumerate(self.problem.written.ranges or ()):
            nodes = [*map(self.scope.parse, texts)]
            require(not nodes[0].uses | nodes[1].uses, "a range depends on a parameter")
            (a, b), (c, d) = (numbers.interval(node) for node in nodes)
            require(ranges[i][0] <= a and b <= c and d <= ranges[i][1], "a range is not covered")
            inner[i] = b, c
        for i in self.unmeasured if self.as_believed else ():
            middle = (ranges[i][0] + ranges[i][1]) / 2
            require(inner[i][0] <= middle <= inner[i][1], "the middle of a range is outside it")
            outer[i] = inner[i] = middle, middle
        return Ranges(tuple(outer), tuple(inner))

    @cached_property
    def breakpoints(self) -> list[list[Fraction]]:
        """For each parameter, the cuts and the breakpoints of every table."""
        found = [list(values) for values in self.cuts or [()] * self.problem.p]
        for table in self.functions.values():
            if isinstance(table, Table):
                for name, points in zip(table.parameters, table.breakpoints, strict=True):
                    found[self.problem.parameters.index(name)] += points
        numbers = Expansion(point_cell(()), self.limits)
        written = self.problem.written
        has_equations = written.equations or written.controller_equations or written.trim
        for node in (self.design.scope if has_equations else self.scope).tables:
            parameter, *lists = node.arguments
            x = [*map(numbers.number, lists[: len(lists) // 2])]
            check_breakpoints(x)
            found[parameter.value] += x
        return found

    @cached_property
    def roots(self) -> list[Cell]:
        return self.cells()

    def cells(self, tables: Iterable[Table] = (), within: Polytope | None = None) -> list[Cell]:
        """Cells that cover the polytope, or a part of it. These tables are polynomials on each."""
        cuts, names = [list(points) for points in self.breakpoints], self.problem.parameters
        for table in tables:
            for name, points in zip(table.parameters, table.breakpoints, strict=True):
                if name in names:
                    cuts[names.index(name)] += points
        polytope = within or self.polytope
        if self.outline and isinstance(polytope, Hull) and not any(cuts):
            with capped(self.limits, "polytope"):
                return outline_cells(polytope.vertices, self.outline)
        return polytope.roots(cuts, self.limits)

    @lru_cache(maxsize=1024)  # noqa: B019
    def on(self, cell: Cell, select: Select, pinned: tuple[int, ...] = ()) -> Cleared:
        """For each rho of the cell there is a t at which these matrices are those at rho.

        Along the `pinned` axes, that t is the cell's own coordinate of rho.
        """
        local = Local(self, cell)
        ratios = select(local)
        bottom = common_bottom(ratios)
        d, *tops = local.enclosed([local.over(x, bottom) for x in (Ratio(ONE), *ratios)], pinned)
        scale = local.unit(d)
        return Cleared(d * scale, [M * scale for M in tops], local.work)

    def at(self, rho: Point, select: Select) -> tuple[Matrix, ...]:
        """The matrices at one rho. An entry that is irrational has a radius."""
        d, tops, _ = self.on(point_cell(rho), select)
        return _over(d, tops)

    @lru_cache(maxsize=16)  # noqa: B019
    def is_affine(self, select: Select) -> bool:
        cell = box_cell(self.polytope.bounds)
        try:
            d, tops, _ = self.on(cell, select, tuple(range(cell.axes)))
        except Rejected as error:
            if isinstance(error, OverLimit) and error.limit in ("listing", "work"):
                raise  # the check is over its limit, which says nothing of the plant
            return False
        entries = (x for M in tops for x in chain(*M.rows))
        return d.is_exact and all(is_affine(x) and not radius(x) for x in entries)

    @lru_cache(maxsize=8)  # noqa: B019
    def hull(self, select: Select, cell: Cell | None = None) -> list[Vertex]:
        """The matrices at each rho of the cell, or of the polytope, are a convex combination of
        these (§ Hulls).
        """
        if self.is_affine(select):
            corners = (cell or self.polytope).corners()
            return [*_kept(Vertex(x, self.at(x, select)) for x in projected(corners, len(corners)))]
        cells, halvings = ([cell], 0) if cell else (self.roots, self.halvings)
        found = chain.from_iterable(
            self._coefficients(x, select, halvings) for x in projected(cells, len(cells))
        )
        return list({tuple(map(_key, x.matrices)): x for x in _kept(found)}.values())

    def _coefficients(self, cell: Cell, select: Select, halvings: int) -> Iterator[Vertex]:
        d, tops, _ = self.on(cell, select)
        highest = degrees((x for M in (d, *tops) for x in chain(*M.rows)), cell.axes)
        pieces = [(i, 1 << halvings) for i in range(1 << halvings)]
        sides = [pieces if degree > 1 else [WHOLE] for degree in highest]
        for part in projected(product(*sides), prod(map(len, sides))):
            shares = [
                [
                    (i + (Fraction(j, degree) if degree else Fraction(1, 2))) / count
                    for j in range(degree + 1)
                ]
                for (i, count), degree in zip(part, highest, strict=True)
            ]
            coefficients = bernstein_coefficients([d, *tops], part)
            for u, (d_k, *tops_k) in zip(product(*shares[::-1]), coefficients, strict=True):
                yield Vertex(cell.point(u[::-1]), _over(d_k, tops_k))


@lru_cache(maxsize=4)
def _unpickled(*given: Any) -> Plant:
    """The tasks of one worker share a plant, and so what it has parsed and expanded."""
    return Plant(*given)


def _kept(members: Iterable[Vertex]) -> Iterator[Vertex]:
    """The members of a hull, which must fit into memory together."""
    for count, member in enumerate(members, 1):
        hold(count * sum(4 + prod(M.shape) // 2 for M in member.matrices))
        yield member


def _key(M: Matrix) -> object:
    """The same for constant matrices in lowest terms only if they and their radii are equal."""
    return M.centre().rows, M.denominator, *map(radius, chain(*M.rows))


def _over(d: Matrix, tops: Sequence[Matrix]) -> tuple[Matrix, ...]:
    """Constant matrices over a constant d."""
    low, high = bounds(d)
    require(low > 0, "a denominator is not shown to keep clear of zero")
    factor = scalar(1 / low) if low == high else between(1 / high, 1 / low)
    return tuple((M if low == high == 1 else M.times(factor)).simplified() for M in tops)
