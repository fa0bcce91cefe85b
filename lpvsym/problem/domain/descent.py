"""Finding where a condition fails, by halving the cells on which it is not shown to hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise, takewhile
from math import ceil

from ...verifier.display.text import point, printable, rounded
from ...verifier.errors import Rejected
from ...verifier.limits.caps import OverLimit
from ...verifier.model.formulas.formula import Node
from ...verifier.model.plant import Local, Plant
from ...verifier.model.problem import Point
from ...verifier.model.regions.cells import Cell, halves, point_cell
from ...verifier.model.regions.polytope import Hull, Ranges

# Pieces of an axis. The functions are enclosed to 40 bits, so finer cells would show no more.
_FINEST = 2**32
# For all the conditions of one problem, in the verifier's products of terms: a few seconds.
_WORK = 2_000_000
_OVERHEAD = 400  # what setting up one cell costs, in the same unit
_LAST_LOOK = 4  # cells, of the largest and of the smallest that are left when the work is spent

Condition = Callable[[Local], bool]


@dataclass(frozen=True)
class Place:
    """A point at which a condition fails; or, unless `exact`, about which it cannot be shown."""

    rho: Point
    exact: bool
    in_box: bool = False  # and so perhaps outside the hull of the vertices
    other: Point | None = None  # if given, the condition fails somewhere between `rho` and here

    def text(self, parameters: Collection[str], uses: Collection[int]) -> str:
        names = [name for i, name in enumerate(parameters) if i in uses]
        box = "; with a table, a proof covers the whole box about the vertices" * self.in_box

        def listed(rho: Point) -> str:
            pairs = zip(names, (rho[i] for i in sorted(uses)), strict=True)
            return printable(", ".join(f"{name} = {rounded(x)}" for name, x in pairs))

        if self.other is not None:
            return f" between {listed(self.rho)} and {listed(self.other)}{box}"
        if self.exact or not names:
            return point(names, [self.rho[i] for i in sorted(uses)]) + box
        return f" near {listed(self.rho)} (or too nearly so to tell){box}"


class Descent:
    """Once its work is spent it finds nothing more, and leaves the rest to the proof."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._left = _WORK

    def find(
        self,
        holds: Condition,
        uses: Collection[int],
        *,
        strict: bool,
        fails: Condition | None = None,
        nonzero: Node | None = None,
    ) -> Place | None:
        """A place where the condition fails. It depends on the parameters in `uses` alone.

        `holds` shows it on a cell. `fails` disproves it at a point; by default, by not showing it.
        A `strict` condition, such as x > 0, must be shown about each point; x >= 0 need not.
        If it is that the formula `nonzero` is not 0, a change of sign disproves it too.
        """
        place = self._descend(self._box(uses), holds, fails, strict, nonzero)
        if not (place and isinstance(self.plant.polytope, Hull) and uses):
            return place
        try:
            roots = self.plant.roots
        except OverLimit:
            return None
        place = self._descend(roots, holds, fails, strict, nonzero)
        return place and replace(place, in_box=bool(roots[0].axes) and not roots[0].simplex)

    def anywhere(self, identity: Condition, uses: Collection[int]) -> bool:
        """Whether it holds between some breakpoints, where a small part can stand for the whole."""
        cells = takewhile(lambda _: self._left > 0, self._box(uses))
        return any(self._shows(identity, small_part(cell)) for cell in cells)

    def _box(self, uses: Collection[int]) -> list[Cell]:
        """Cells that cover the ranges of these parameters, with the others at their lower ends."""
        bounds = enumerate(self.plant.polytope.bounds)
        ends = tuple((low, high if i in uses else low) for i, (low, high) in bounds)
        return Ranges(ends, ends).roots(self.plant.breakpoints, self.plant.limits)

    def _descend(
        self,
        roots: list[Cell],
        holds: Condition,
        fails: Condition | None,
        strict: bool,
        nonzero: Node | None,
    ) -> Place | None:
        stack, tried = roots[::-1], set()
        while stack and self._left > 0:
            cell = stack.pop()
            if self._shows(holds, cell):
                continue
            if (rho := _plainest_point(cell)) not in tried:
                tried.add(rho)
                at = point_cell(rho)
                if self._shows(fails, at) if fails else self._shows(holds, at) is False:
                    return Place(rho, exact=True)
            counts = [count for _, count in cell.part]
            if min(counts, default=_FINEST) < _FINEST:
                stack += map(cell.restricted, halves(cell.part, counts.index(min(counts)))[::-1])
            elif strict and self._shows(holds, cell) is False:
                return Place(rho, exact=False)
        return self._change_of_sign(nonzero, stack) if nonzero and tried else None

    def _change_of_sign(self, formula: Node, cells: list[Cell]) -> Place | None:
        """A last look at the cells that the work did not reach, by the ends of their diagonals."""
        cells = cells[:_LAST_LOOK] + cells[-_LAST_LOOK:]
        ends = sorted({cell.point([Fraction(t)] * cell.axes) for cell in cells for t in (0, 1)})
        signs = (self._shows(lambda at: at.interval(formula)[0] > 0, point_cell(x)) for x in ends)
        for (first, before), (second, after) in pairwise(zip(ends, signs, strict=True)):
            if {before, after} == {True, False}:
                return Place(first, exact=False, other=second)
        return None

    def _shows(self, condition: Condition, cell: Cell) -> bool | None:
        """None if it is too much work to tell."""
        local = Local(self.plant, cell)
        try:
            return condition(local)
        except OverLimit:
            return None
        except Rejected:
            return False
        finally:
            self._left -= _OVERHEAD + local.work


def small_part(cell: Cell) -> Cell:
    """A part on which the series of the functions are short."""
    return cell.restricted(((_FINEST // 3, _FINEST),) * cell.axes)


def _plainest_point(cell: Cell) -> Point:
    """A point of the cell with few digits, since that is where people put singular points."""
    if cell.simplex:
        return cell.point([_plainest(Fraction(i, k), Fraction(i + 1, k)) for i, k in cell.part])
    low, high = (cell.point([Fraction(end)] * cell.axes) for end in (0, 1))
    return tuple(map(_plainest, low, high))


def _plainest(low: Fraction, high: Fraction) -> Fraction:
    if low == high:
        return low
    if low <= 0 <= high:
        return Fraction(0)
    step = Fraction(10) ** len(str(ceil(max(-low, high))))
    while (value := ceil(low / step) * step) > high:
        step /= 10
    return value
