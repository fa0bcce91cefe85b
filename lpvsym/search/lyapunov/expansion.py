"""The vertices of one inequality, as the verifier will form them.

For constant weights there is one for each member of a hull. For any others there is one for each
Bernstein coefficient on each cell, with each sign of each rate.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from ...numerics.polynomials import Series
from ...numerics.rounding import Array, floats
from ...runtime.effort import Clock
from ...verifier.model.problem import Point
from ...verifier.model.regions.cells import Cell
from ...verifier.rules import Product, Region, View, root_cells
from .bernstein import coordinates, elevated, interpolated, listed, multiplied, nodes
from .layout import Layout
from .patches import Patch, Summand, merged
from .spline import Spline

# A weight as a term takes it: its name, and whether the clock is at 0.
Taken = tuple[str, bool]


def _taken(term: Product) -> list[Taken]:
    return [(name, term.view is View.RESTARTED) for name in term.weights]


@dataclass(frozen=True, eq=False)
class CellGroup:
    """Root cells on which each weight is one polynomial, and each signal has one degree.

    `signals` has the Bernstein coefficients of the denominator and of each vector's numerators.
    `speeds` says how fast each variable of the drifting weight moves, unless it is constant.
    A hull is a group with no `cells`, whose coefficients have no axes.
    """

    layout: Layout
    signals: Sequence[Array]
    cells: Sequence[Cell] = ()
    roots: Sequence[int] = ()
    speeds: Mapping[int, float] = field(default_factory=dict)

    @property
    def axes(self) -> int:
        return self.signals[0].ndim - 3

    def _variables(self, taken: Taken, u: Array) -> Array:
        """rho, and then the clock or the gains, at points of the unit cube of each cell."""
        layout, p = self.layout, self.layout.view.exact.plant.problem.p
        rho = coordinates(self.cells, u[:, : self.cells[0].axes])
        if isinstance(layout.slots[taken[0]].shape, Spline):
            rho = np.concatenate([rho, np.zeros((*rho.shape[:2], 1))], axis=-1)[..., : p + 1]
            return np.asarray(rho * (np.arange(p + 1) < p + 1 - taken[1]))
        moving = floats(layout.moving).ravel()
        K = np.tile(floats(layout.inequality.box.mid).ravel(), (*rho.shape[:2], 1))
        K[..., moving > 0] += (2 * u[:, self.cells[0].axes :] - 1) * moving[moving > 0]
        return np.concatenate([rho[..., :p], K], axis=-1)

    def _inside(self, taken: Taken) -> Array:
        shape = self.layout.slots[taken[0]].shape
        if not isinstance(shape, Spline) or shape.cells == 1:
            return np.zeros(self.layout.view.exact.plant.problem.p + 1)
        first = replace(self, cells=self.cells[:1])
        return np.asarray(first._variables(taken, np.full((1, self.axes), 0.5))[0, 0])

    def numbers(self, taken: Taken) -> tuple[int, ...]:
        return self.layout.slots[taken[0]].shape.numbers(self._inside(taken))

    def own_degrees(self, taken: Taken, along: int | None = None) -> list[int]:
        return _degrees(self.layout, taken, self.cells[0], along) if self.cells else []

    def functions(self, taken: Taken, along: int | None = None) -> Array:
        """The coefficients of a weight's basis functions, or of their slopes in one variable."""
        shape, count = self.layout.slots[taken[0]].shape, len(self.signals[0])
        if not shape.indices:
            return np.ones((count, *[1] * self.axes, 1))
        degrees = self.own_degrees(taken, along)
        points = self._variables(taken, nodes(degrees))
        values = shape.functions(self._inside(taken), points.reshape(-1, points.shape[-1]), along)
        return interpolated(values.reshape(*points.shape[:2], -1), degrees)

    def _signal(self, term: Product) -> Array:
        layout, moved = self.layout, self.layout.on_state(term)[1]
        if isinstance(term.right, tuple):
            return np.asarray(self.signals[0] * layout.plain(term.right, moved))
        return self.signals[1 + layout.vectors.index((term.right, moved))]

    @cached_property
    def degrees(self) -> list[int]:
        """Those in which the verifier will expand."""
        each = (
            sum(map(self.own_degrees, _taken(term)), np.array(self._signal(term).shape[1:-2]) - 1)
            for term in self.layout.inequality.terms
        )
        drifting, d = (self.layout.inequality.drifting or "", False), self.signals[0].shape[1:-2]
        drifts = (np.add(self.own_degrees(drifting, k), d) - 1 for k in self.speeds)
        return [int(max(column)) for column in zip(*each, *drifts, strict=True)]

    def _times(self, f: Array, M: Array, cuts: Sequence[int]) -> Array:
        """Each function times the matrix, with the axes (vertex, function, row, column)."""
        found = multiplied(f[..., None, None], M[..., None, :, :], self.axes)
        return listed(elevated(found, self.degrees), self.axes, cuts)

    def _summand(self, term: Product, cuts: Sequence[int]) -> Summand:
        """The term is linear in one of its weights. The others are known, and are multiplied in."""
        layout, slots = self.layout, self.layout.slots
        others = sorted(
            _taken(term), key=lambda x: (slots[x[0]].known is None, not slots[x[0]].is_scalar)
        )
        own = others.pop() if others else None
        M = layout.placed(self._signal(term), term.copies[1]) * float(term.factor)
        for taken in others:
            slot = slots[taken[0]]
            known = slot.moved([(slot.known or ())[k] for k in self.numbers(taken)])
            W = np.tensordot(self.functions(taken), known, 1)
            if slot.is_scalar:
                M = multiplied(W, M, self.axes)
            else:
                M = multiplied(W[..., None], M[..., None, :, :], self.axes).sum(axis=-2)
        left = layout.placed(layout.plain(term.left, layout.on_state(term)[0]), term.copies[0])
        left = left[:, : layout.size]
        if own is None:
            return Summand(None, (0,), left, self._times(np.ones([1] * (M.ndim - 1)), M, cuts))
        right, T = self._times(self.functions(own), M, cuts), layout.view.rows
        trace = T @ T.T if term.view is View.TRACE and slots[own[0]].on_state else None
        return Summand(own[0], self.numbers(own), left, right, trace=trace)

    def patch(self, cuts: Sequence[int]) -> Patch:
        layout, name = self.layout, self.layout.inequality.drifting
        summands = [self._summand(x, cuts) for x in layout.inequality.terms]
        if name is not None and self.speeds:
            states, taken = np.eye(len(layout.inequality.states), layout.size), (name, False)
            M = layout.placed(self.signals[0] * states[:, : len(layout.inequality.columns)] / 2, 0)
            slopes = {
                k: self._times(self.functions(taken, k), M, cuts) * speed
                for k, speed in self.speeds.items()
            }
            if (clock := layout.view.exact.plant.problem.p) in slopes:
                summands.append(Summand(name, self.numbers(taken), states, slopes.pop(clock)))
            if slopes:
                signed = product(*((slope, -slope) for slope in slopes.values()))
                drift, signs = np.concatenate([sum(x) for x in signed]), 1 << len(slopes)
                summands = [x._replace(right=np.concatenate([x.right] * signs)) for x in summands]
                summands.append(Summand(name, self.numbers(taken), states, drift, True))
        each = layout.inequality
        return Patch(each.name, merged(summands), layout.half, layout.J, layout.blocks, self.roots)


def _degrees(layout: Layout, taken: Taken, cell: Cell, along: int | None = None) -> list[int]:
    """The degree of a weight along each axis of a cell, and of the gains that move."""
    shape, p = layout.slots[taken[0]].shape, layout.view.exact.plant.problem.p
    on_clock = isinstance(shape, Spline) and not taken[1]
    moves = [{k for k, x in enumerate(e.rows[0][1 : p + 1 + on_clock]) if x} for e in cell.edges]
    moves = [x.union(*moves[k : cell.simplex]) for k, x in enumerate(moves)]
    gains = [k for k, x in enumerate(x for row in layout.moving.rows for x in row) if x]
    moves += [set() if isinstance(shape, Spline) else {p + k} for k in gains]
    return [shape.degree_in(x, along) for x in moves]


@dataclass(frozen=True, eq=False)
class Vertices:
    """`rates` has the speed of each parameter. With `points`, only those true plants are taken."""

    layout: Layout
    region: Region
    rates: Sequence[float]
    clock: Clock
    points: Sequence[Point] = ()

    @cached_property
    def taken(self) -> list[Taken]:
        return list(dict.fromkeys(x for term in self.layout.inequality.terms for x in _taken(term)))

    @cached_property
    def roots(self) -> list[Cell]:
        """The root cells of a cover; none where the verifier takes a hull."""
        layout, plant = self.layout, self.layout.view.exact.plant
        shapes = {name: x for name, _ in self.taken if (x := layout.slots[name].shape).indices}
        if not (shapes or layout.inequality.extras):
            return []
        tables = {k: x.outline(plant.problem) for k, x in shapes.items() if isinstance(x, Spline)}
        return root_cells(plant, self.region, layout.inequality, tables)

    @cached_property
    def _speeds(self) -> dict[int, float]:
        """The clock has the rate 1."""
        if self.layout.inequality.drifting is None:
            return {}
        shape = self.layout.slots[self.layout.inequality.drifting].shape
        speeds = [*self.rates, float(isinstance(shape, Spline))]
        return {k: speeds[k] for k in shape.indices if k < len(speeds) and speeds[k]}

    def _coefficients(self, cell: Cell, degrees: Sequence[Sequence[int]]) -> list[Array]:
        pinned = tuple(k for k in range(cell.axes) if any(x[k] for x in degrees))
        d, M = self.layout.signals.on(cell, pinned)
        self.layout.signals.check_size(math.prod((M.powers.max(axis=0) + 1).tolist()))
        found = [d.bernstein_matrices()]
        for rows in self.layout.rows:
            used = M.values[:, rows].any(axis=(1, 2)) | ~M.powers.any(axis=1)
            found.append(Series(M.powers[used], M.values[used, rows]).bernstein_matrices())
        return found

    @cached_property
    def groups(self) -> list[CellGroup]:
        layout, exact = self.layout, self.layout.signals
        if not self.roots:
            M = exact.at(self.points) if self.points else exact.hull(self.region, self.clock)
            return [CellGroup(layout, [np.ones((len(M), 1, 1)), *(M[:, x] for x in layout.rows)])]
        alike, by_edges = defaultdict(list), dict[object, list[tuple[int, ...]]]()
        exact.prepare(self.roots)
        for number, cell in enumerate(self.roots):
            self.clock.check()
            if (edges := tuple(tuple(map(bool, x.rows[0])) for x in cell.edges)) not in by_edges:
                by_edges[edges] = [tuple(_degrees(layout, x, cell)) for x in self.taken]
            degrees = by_edges[edges]
            signals = self._coefficients(cell, degrees)
            alone = CellGroup(layout, [M[None] for M in signals], [cell])
            key = *map(alone.numbers, self.taken), *degrees, *(M.shape for M in signals)
            alike[key].append((signals, cell, number))
        return [
            CellGroup(
                layout, [*map(np.array, zip(*signals, strict=True))], cells, numbers, self._speeds
            )
            for signals, cells, numbers in (zip(*x, strict=True) for x in alike.values())
        ]

    @cached_property
    def cuts(self) -> tuple[int, ...]:
        """The axes along which to halve a cell, in turn. A gain's axis comes once, and third."""
        highest = np.max([x.degrees for x in self.groups], axis=0) if self.roots else np.zeros(0)
        curved = np.flatnonzero(highest > 1).tolist()
        own = [axis for axis in curved if axis < self.roots[0].axes]
        return (*own, *own, *curved, *own * 6)

    @property
    def signs(self) -> int:
        """How many rates are taken with either sign."""
        return len(self._speeds.keys() - {len(self.rates)})

    def vertices(self, halvings: int) -> list[int]:
        """How many each group has."""
        doublings = self.signs + len(self.cuts[:halvings])
        counts = (len(x.signals[0]) * math.prod(k + 1 for k in x.degrees) for x in self.groups)
        return [count << doublings for count in counts]

    def patches(self, cuts: Sequence[int]) -> Iterator[tuple[object, Patch]]:
        """Each with a key, which is the same where the weights are the same polynomials."""
        for group in self.groups:
            self.clock.check()
            key = self.layout.inequality.name, *map(group.numbers, self.taken)
            yield key, group.patch(cuts if group.cells else ())

    def coefficients(self, name: str, halvings: int) -> Iterator[tuple[tuple[int, ...], Array]]:
        """The numbers of a weight's functions on each group, and their Bernstein coefficients."""
        for group, taken in product(self.groups, self.taken):
            if taken[0] == name:
                degrees = group.own_degrees(taken)
                cuts = [axis for axis in self.cuts[:halvings] if degrees[axis] > 1]
                yield group.numbers(taken), listed(group.functions(taken), group.axes, cuts)
