"""The loops that a storage function must serve, with the gains that a sampled schedule may hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array, decade, floats, on_grid, significant
from ...runtime.effort import GaveUp, attempt
from ...verifier.core.linalg import congruence
from ...verifier.core.matrix import Matrix
from ...verifier.gone import Closed, follows_rho, undisturbed
from ...verifier.model.loop import Signals
from ...verifier.model.plant import Plant, Select, schedule
from ...verifier.model.problem import Box
from ...verifier.model.regions.cells import Cell
from ...verifier.model.timing import Timing
from ...verifier.rules import enclosing, least_widening
from ..lmi.vertex_loops import check_hull_size
from ..lqr.boxes import entrywise
from .blocks import Rows

# The most pairs of a member of the plant's hull and a box of held gains. Beyond that, one box
# holds the whole schedule.
MOST_PAIRS = 600

CONTINUOUS = Timing(Fraction(0), Fraction(0))


def members(plant: Plant, select: Select, cell: Cell | None = None) -> list[Array]:
    """Each selected matrix of the verifier's hull, as a stack."""
    check_hull_size(plant, cell, select)
    columns = zip(*(vertex.matrices for vertex in plant.hull(select, cell)), strict=True)
    return [np.array([floats(M.centre()) for M in column]) for column in columns]


@dataclass(frozen=True)
class Loops:
    """The plant on a cell, or on the polytope, with each gain of `box`, in the states of `basis`.

    `widening` and `held` are as in the certificate's `Dissipation`. The held boxes are of one size.
    """

    basis: FloatPlant
    box: Box
    signals: Signals
    timing: Timing = CONTINUOUS
    cell: Cell | None = None
    widening: Matrix | None = None
    held: tuple[Box, ...] = ()

    @property
    def plant(self) -> Plant:
        return self.basis.exact

    @property
    def select(self) -> Closed:
        return Closed(self.signals, bool(self.held))

    @cached_property
    def boxes(self) -> tuple[Box, ...]:
        room = self.widening or self.box.half * 0
        return self.held or (Box(self.box.lower - room, self.box.upper + room),)

    @cached_property
    def half(self) -> Array:
        return floats(self.boxes[0].half)

    def rows_of(self, box: Box, *selected: Array) -> Rows:
        return Rows.moved(self.basis.rows, self.basis.columns, floats(box.mid), *selected)

    @cached_property
    def rows(self) -> Rows:
        """At each member of the hull, with each box."""
        selected = members(self.plant, self.select, self.cell)
        each = (self.rows_of(box, *selected) for box in self.boxes)
        return Rows(*map(np.concatenate, zip(*each, strict=True)))

    @cached_property
    def unforced(self) -> "Loops":
        """The plant with no input, as it runs before the first sample acts."""
        zero = self.box.half * 0
        return replace(self, signals=undisturbed, widening=None, held=(Box(zero, zero),))

    def moved(self, X: Matrix) -> Array:
        """A quadratic form in the user's states, in these."""
        return floats(congruence(X, self.basis.inverse))

    def restored(self, X: Array) -> Matrix:
        """A quadratic form in these states, in the user's."""
        exact = Matrix.of(map(Fraction, row) for row in ((X + X.T) / 2).tolist())
        return congruence(exact, self.basis.T or Matrix.identity(len(X)))

    def with_held_gains(self, within_rates: bool) -> Iterator["Loops"]:
        """Each way to cover a schedule that is held while rho moves, the tighter one first."""
        if not (self.timing.age and follows_rho(self.plant)):
            yield self
            return
        if within_rates:
            least = attempt(lambda: least_widening(self.plant, self.box, self.timing.age))
            if not isinstance(least, GaveUp):
                yield replace(
                    self, widening=entrywise(lambda x: significant(x, 3, math.ceil), least)
                )
        yield replace(self, held=self._held_boxes())

    def _held_boxes(self) -> tuple[Box, ...]:
        check_hull_size(self.plant, None, schedule)
        boxes = [enclosing(self.box, *vertex.matrices) for vertex in self.plant.hull(schedule)]
        lower = entrywise(lambda *x: min(x), *(box.lower for box in boxes))
        whole = Box(lower, entrywise(lambda *x: max(x), *(box.upper for box in boxes)))
        if len(boxes) * len(members(self.plant, Closed(self.signals, True))[0]) > MOST_PAIRS:
            boxes = [whole]
        # Centres and half-widths are rounded to this share of each entry's size.
        step = entrywise(
            lambda a, b: decade(max(-a, b) or 1) / 10**5 * bool(a or b), whole.lower, whole.upper
        )
        half = entrywise(lambda *x: max(x), *(box.half for box in boxes))
        half = entrywise(lambda x, s: s and on_grid(x, s, math.ceil) + s, half, step)
        mids = (entrywise(lambda x, s: s and on_grid(x, s), box.mid, step) for box in boxes)
        return tuple(Box(mid - half, mid + half) for mid in dict.fromkeys(mids))
