"""The rows and columns of one inequality, of which some are moved into the loop's basis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...numerics.loop import FloatLoop
from ...numerics.rounding import Array, floats
from ...verifier.core.matrix import Matrix
from ...verifier.model.loop import Signals as Vector
from ...verifier.rules import Inequality, Product, View
from .signals import ClosedSignals, shared
from .spline import Spline
from .weights import Slot


class Block(NamedTuple):
    """Rows and columns that are scaled together. Those `on_state` are in the loop's basis."""

    places: tuple[int, ...]
    on_state: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """A weight that acts on the state is in the basis of `view`, and so is all that it acts on."""

    inequality: Inequality
    slots: Mapping[str, Slot]
    view: FloatLoop

    def on_state(self, term: Product) -> tuple[bool, bool]:
        """Whether the term's left and its right are in the loop's basis."""
        own = [self.slots[x] for x in term.weights if self.slots[x].on_state]
        own = [] if term.view is View.TRACE else own
        return any(x.is_symmetric for x in own), bool(own)

    @cached_property
    def _moved(self) -> list[tuple[int, ...]]:
        """The groups of columns that are in the loop's basis."""
        each, loop = self.inequality, self.view.exact
        groups = [each.states] * (each.states == loop.states and loop.order > 1)
        for term in each.terms:
            sides = zip((term.left, term.right), self.on_state(term), strict=True)
            groups += [x for x, moved in sides if moved and isinstance(x, tuple)]
        return [tuple(map(each.columns.index, x)) for x in dict.fromkeys(groups)]

    @cached_property
    def blocks(self) -> list[Block]:
        width = len(self.inequality.columns)
        own = [Block(x, True) for x in self._moved]
        own += [Block((k,), False) for k in range(width) if not any(k in x for x in self._moved)]
        return [
            Block(tuple(copy * width + k for k in places), on_state)
            for copy in range(self.inequality.copies)
            for places, on_state in own
        ]

    @cached_property
    def _columns(self) -> Matrix:
        """The user's sources, from those of the program."""
        width = len(self.inequality.columns)
        found = Matrix.diagonal([int(not any(k in x for x in self._moved)) for k in range(width)])
        return sum((self.view.inverse.placed(x, x, found.shape) for x in self._moved), found)

    def plain(self, sources: Sequence[object], moved: bool) -> Array:
        places = [*map(self.inequality.columns.index, sources)]
        return (np.eye(len(self._columns.rows)) if moved else floats(self._columns))[places]

    @cached_property
    def vectors(self) -> list[tuple[Vector, bool]]:
        pairs = ((x.right, self.on_state(x)[1]) for x in self.inequality.terms)
        return list(dict.fromkeys((x, moved) for x, moved in pairs if not isinstance(x, tuple)))

    @cached_property
    def moving(self) -> Matrix:
        """The half-widths of the gains that a weight follows."""
        half, p = self.inequality.box.half, self.view.exact.plant.problem.p
        shapes = (self.slots[x].shape for x in self.inequality.weights)
        used = {k - p for x in shapes if not isinstance(x, Spline) for k in x.indices}
        rows = enumerate(half.rows)
        moving = ([x * (i * len(row) + j in used) for j, x in enumerate(row)] for i, row in rows)
        return Matrix(moving, half.denominator)

    @cached_property
    def half(self) -> Array:
        half = floats(self.inequality.used(self.inequality.box.half - self.moving))
        return np.kron(np.eye(self.inequality.copies), half)

    @property
    def size(self) -> int:
        return len(self.inequality.columns) * self.inequality.copies

    @cached_property
    def signals(self) -> ClosedSignals:
        each, rows = self.inequality, []
        identity = Matrix.identity(max(sum(map(len, each.vectors)), 1))
        for vector, moved in self.vectors:
            picked = identity.part(each.rows[vector], range(len(identity.rows)))
            rows.append([self.view.basis @ picked if moved else picked])
        gains = each.box.mid, self.moving, bool(self.half.any())
        left, plant = Matrix.blocks(rows) if rows else None, self.view.exact.plant
        return shared(ClosedSignals(plant, each.select, each.J, *gains, left, self._columns))

    @cached_property
    def rows(self) -> list[slice]:
        ends = accumulate((len(vector) for vector, _ in self.vectors), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def J(self) -> Array:
        """What the gains of the box multiply."""
        return np.kron(np.eye(self.inequality.copies), floats(self.inequality.J @ self._columns))

    def placed(self, M: Array, copy: int) -> Array:
        """Slopes on the sources and then on the offsets of one copy, among those of all copies."""
        width, copies = len(self.inequality.columns), self.inequality.copies
        found, height = np.zeros((*M.shape[:-1], self.size + len(self.half))), M.shape[-1] - width
        found[..., copy * width : (copy + 1) * width] = M[..., :width]
        start = copies * width + copy * height
        found[..., start : start + height] = M[..., width:]
        return found
