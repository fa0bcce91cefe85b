"""The gain's flow in continuous time. It does not depend on x, so it is integrated alone."""

from dataclasses import dataclass

import numpy as np

from ....numerics.rounding import Array
from ..signals import Signal
from .field import Field
from .rows import Cells, collocate
from .stepwise import Path, integrate

_FEWEST_ROWS = 16  # for which collocation is worth a try


@dataclass(frozen=True, eq=False)
class Flow:
    """z(t), in pieces that follow each other."""

    pieces: tuple[Cells | Path, ...]

    @property
    def steps(self) -> Array:
        """The times of the step-by-step integrator, which crowd where the gain moves fast."""
        return np.concatenate([[], *(p.times[1:] for p in self.pieces if isinstance(p, Path))])

    def at(self, times: Array) -> Array:
        """A row of z for each of some rising times."""
        cuts = np.searchsorted(times, [piece.times[0] for piece in self.pieces[1:]])
        pairs = zip(self.pieces, np.split(times, cuts), strict=True)
        return np.concatenate([piece.at(own) for piece, own in pairs if len(own)])


def projected_flow(field: Field, parameters: Signal, start: float, end: float, z: Array) -> Flow:
    """The flow from z at `start`: many rows at once where that succeeds, and else step by step."""
    pieces: list[Cells | Path] = []
    detour = 1  # the rows to take step by step; it doubles as long as collocation gains little
    while start < end:
        edges = parameters.edges(start, end)
        if len(edges) > _FEWEST_ROWS:
            if found := collocate(field, parameters, edges, z):
                pieces += found
                start, z = found[-1].times[-1], found[-1].at(found[-1].times[-1:])[0]
            if start >= edges[_FEWEST_ROWS]:
                detour = 1
                continue
            edges, detour = parameters.edges(start, end)[: detour + 1], 2 * detour
        pieces.append(path := integrate(field, parameters, edges, z))
        start, z = edges[-1], path.nodes[-1, -1]
    return Flow(tuple(pieces))
