"""How large a certificate's plant is, as the estimates of work need to know it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import prod

from ..kernel.algebra.matrix import Matrix
from ..kernel.algebra.polynomial import degrees, lift, magnitude, radius
from ..kernel.cells import Cell, box_cell
from ..kernel.ledger import Ledger
from ..kernel.plant import Plant, Select, loop
from ..kernel.rules.riccati import regulator
from .limits import Limits, bits

# One unit of an expansion's own count, in units of work.
PER_PRODUCT = 12

# What any expansion takes beside the products that it counts, in its own units.
PER_CELL = 1500

# All root cells together may take so many times the limit on the expansion of one.
ROOT_CELLS = 5

# How much longer a matrix takes if its entries have a radius.
WITH_RADIUS = 6


@dataclass(frozen=True)
class Size:
    """Of some matrices on a cell: the sides (how many exponents each axis has), the most
    terms in one of them, the length of the numbers, and the work of expanding them.
    """

    sides: list[int]
    terms: list[int]
    bits: int
    work: int
    slowdown: int


class Account:
    """`listing` is the work of listing the obligations so far."""

    def __init__(self, ledger: Ledger, limits: Limits) -> None:
        self.ledger, self.limits, self.listing = ledger, limits, 0
        self.problem, self.certificate = ledger.problem, ledger.certificate
        self._sizes: dict[object, Size] = {}
        self._sampled = 0  # the work of the cells expanded as samples
        self._lengths: dict[int, tuple[object, int]] = {}

    def length_of(self, data: object) -> int:
        """`bits`, worked out once for data that many obligations share."""
        if id(data) not in self._lengths:
            self._lengths[id(data)] = data, bits(data)
        return self._lengths[id(data)][1]

    def spend(self, work: int) -> None:
        self.listing += work
        self.limits.check("listing", self.listing)

    @cached_property
    def by_numbers(self) -> bool:
        """Whether the problem's own numbers are the whole plant, so that none need be expanded."""
        problem, others = self.problem, self.ledger.plant.functions.keys() - set("ABQCR")
        return all((problem.A, problem.B, problem.Q, problem.R)) and not others

    @cached_property
    def bits(self) -> int:
        """The length of the numbers in A and B at a corner of the polytope."""
        problem = self.problem
        if self.by_numbers:
            return bits(problem.A, problem.B) + bits(problem.ranges, problem.vertices)
        return self.size(self.ledger.plant, loop).bits

    def size(
        self, plant: Plant, select: Select, pinned: bool = False, cell: Cell | None = None
    ) -> Size:
        """Of the selected matrices on a cell; with no cell, the most on any root cell."""

        def expand(cell: Cell) -> Size:
            axes = [tuple(range(cell.axes))] if pinned else []  # as the checks ask, for the cache
            d, tops, work = plant.on(cell, select, *axes)
            return _size(cell, (d, *tops), work)

        key = plant, select, pinned
        return self._on_cell(key, expand, cell) if cell else self._on_roots(key, expand, plant)

    def riccati_size(self, plant: Plant, cell: Cell) -> Size:
        """The terms are those of A, B, W, Q, and the gain's factor, shift and widths."""

        def expand(cell: Cell) -> Size:
            form, factor, shift, widths, work = regulator(plant, cell)
            return _size(cell, (*form, factor, shift, *widths), work)

        return self._on_cell((plant, regulator), expand, cell)

    def _on_roots(self, key: object, expand: Callable[[Cell], Size], plant: Plant) -> Size:
        if key not in self._sizes:
            work, sizes = 0, []
            for root in plant.roots:
                sizes.append(expand(root))
                work += sizes[-1].work
                self.limits.check("expansion", work // PER_PRODUCT // ROOT_CELLS)
            self._sizes[key] = _largest(sizes)
        return self._sizes[key]

    def _on_cell(self, key: object, expand: Callable[[Cell], Size], cell: Cell) -> Size:
        """A function has few terms on a short cell, and just one on a cell too wide for its series.

        So one cell of each root and each width is expanded, while that is cheap. After that, the
        largest so far stands for the others.
        """
        largest = key, cell.axes
        alike = largest, cell.restricted(tuple((0, count) for _, count in cell.part))
        if alike not in self._sizes:
            if self._sampled > PER_PRODUCT * self.limits.expansion and largest in self._sizes:
                return self._sizes[largest]
            size = self._sizes[alike] = expand(cell)
            self._sizes[largest] = _largest([size, self._sizes.get(largest, size)])
            self._sampled += size.work
        return self._sizes[alike]

    def vertices(self, plant: Plant, select: Select, cell: Cell | None) -> tuple[int, int]:
        """How many members a hull has, those with a radius counting more; and its work."""
        if self.by_numbers or plant.is_affine(select):
            count = 1 << cell.axes if cell else plant.polytope.corner_count()
            each = 0 if self.by_numbers else plant.on(box_cell(plant.polytope.bounds), select).work
            return count, count * each * PER_PRODUCT
        size, cells = self.size(plant, select, cell=cell), 1 if cell else len(plant.roots)
        pieces = 1 if cell else 1 << plant.halvings
        count = cells * prod(side * (pieces if side > 2 else 1) for side in size.sides)
        entries = self.problem.n * (self.problem.n + self.problem.m)
        self.limits.check("memory", count * entries * (200 + size.bits // 3))
        each = 1000 + entries * (40 + 4 * sum(size.sides))
        return count * size.slowdown, cells * size.work + count * each


def _largest(sizes: Sequence[Size]) -> Size:
    return Size(
        [max(column) for column in zip(*(x.sides for x in sizes), strict=True)],
        [max(column) for column in zip(*(x.terms for x in sizes), strict=True)],
        *(max(getattr(x, name) for x in sizes) for name in ("bits", "work", "slowdown")),
    )


def _size(cell: Cell, found: Iterable[Matrix], work: int) -> Size:
    matrices = list(found)
    entries = [list(chain(*M.rows)) for M in matrices]
    lengths = (
        max(M.denominator, *map(magnitude, x)) for M, x in zip(matrices, entries, strict=True)
    )
    return Size(
        [degree + 1 for degree in degrees(chain(*entries), cell.axes)],
        [len({0}.union(*(lift(x).terms for x in each))) for each in entries],
        max(lengths).bit_length(),
        PER_PRODUCT * (work + PER_CELL),
        WITH_RADIUS if any(map(radius, chain(*entries))) else 1,
    )
