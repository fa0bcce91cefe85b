"""Finding where a condition fails, by halving the cells on which it is not shown to hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import takewhile
from math import ceil

from ...verifier.budget.limits import OverLimit
from ...verifier.display.text import point, printable, rounded
from ...verifier.kernel.cells import Cell, halves, point_cell
from ...verifier.kernel.errors import Rejected
from ...verifier.kernel.plant import Local, Plant
from ...verifier.kernel.polytope import Hull, Ranges
from ...verifier.kernel.problem import Point

# Pieces of an axis. The functions are enclosed to 40 bits, so finer cells would show no more.
_FINEST = 2**32
# For all the conditions of one problem, in the verifier's products of terms: a few seconds.
_WORK = 2_000_000
_OVERHEAD = 400  # what setting up one cell costs, in the same unit

Condition = Callable[[Local], bool]


@dataclass(frozen=True)
class Place:
    """A point at which a condition fails; or, unless `exact`, about which it cannot be shown."""

    rho: Point
    exact: bool
    in_box: bool = False  # and so perhaps outside the hull of the vertices

    def text(self, parameters: Collection[str], uses: Collection[int]) -> str:
        names = [name for i, name in enumerate(parameters) if i in uses]
        values = [x for i, x in enumerate(self.rho) if i in uses]
        pairs = (f"{name} = {rounded(x)}" for name, x in zip(names, values, strict=True))
        near = printable(f" near {', '.join(pairs)} (or too nearly so to tell)")
        box = "; with a table, a proof covers the whole box about the vertices" * self.in_box
        return (point(names, values) if self.exact or not names else near) + box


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
    ) -> Place | None:
        """A place where the condition fails. It depends on the parameters in `uses` alone.

        `holds` shows it on a cell. `fails` disproves it at a point; by default, by not showing it.
        A `strict` condition, such as x > 0, must be shown about each point; x >= 0 need not.
        """
        place = self._descend(self._box(uses), holds, fails, strict)
        if not (place and isinstance(self.plant.polytope, Hull) and uses):
            return place
        try:
            roots = self.plant.roots
        except OverLimit:
            return None
        place = self._descend(roots, holds, fails, strict)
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
        self, roots: list[Cell], holds: Condition, fails: Condition | None, strict: bool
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
